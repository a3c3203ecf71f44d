"""Every reason that a command can give, in plain words."""

#: The reasons of a graph that works.
_SOUND = {
    "clear": "The road is clear",
    "oncoming": "A vehicle comes towards us",
    "preceding": "A vehicle drives ahead",
    "expected": "A glow shows a vehicle that is still hidden",
    "doubt": "A light may be a vehicle",
    "divided_road": "The far carriageway is kept dark",
    "watching": "The road is watched before the beam rises",
    "returning": "The beam is on its way back",
    "sign": "A bright sign is dimmed",
    "probe": "A light is dimmed, to see whether it is a reflector",
    "bend_exit": "The place where the road comes out of a bend is dimmed",
    "low_speed": "We drive too slowly for high beam",
    "lit_street": "The street is lit",
    "ambient_light": "The sky is still bright",
    "daylight": "It is day",
    "saturation": "The sun blinds the camera",
    "fog": "It is foggy",
    "snow": "It snows",
    "many_spots": "There are many lights",
    "bend": "We are in a bend",
    "manual_high": "The driver has chosen high beam",
    "flash": "The driver flashes",
    "manual_low": "The driver has chosen low beam",
    "automatic_off": "The automatic beam is switched off",
    "starting": "The input has not begun",
    "ended": "The input has ended",
    "shutdown": "ihc is ending",
}
_FAULTS = {
    "no_plan": "No picture has been decided yet",
    "stale_plan": "The pictures have stopped, or the computer is too slow for them",
    "invalid_plan": "The planner asks for something impossible",
    "second_publisher": "Two nodes publish on one link",
    "no_speed": "The car's speed is not heard",
    "yaw_rate_reversed": "The car's yaw rate turns the other way than the pictures",
    "unknown_stalk": "The stalk is not heard",
    "objects_not_understood": "A list of objects from another stack cannot be placed",
    "cutoff_too_low": "The cut-off would leave too little light",
    "low_beam_too_dim": "Too little of the low beam would stay on",
    "lamp_cannot_express": "The lamp's signals cannot hold the plan",
    "camera_blind": "The camera is covered",
    "camera_frozen": "The camera repeats one picture",
    "camera_misaligned": "The camera points far from where it should",
    "camera_resolution_changed": "The camera has changed its resolution",
    "camera_two_views": "Each picture holds two views",
    "camera_wrong_encoding": "The pictures are not in the encoding that they claim",
    "camera_upside_down": "The camera is upside down",
    **{
        f"{stage}_failed": f"The stage {stage} has failed"
        for stage in (
            "camera",
            "blob_detector",
            "classifier",
            "plausibility",
            "distance",
            "beam_planner",
        )
    },
}
REASONS = _SOUND | _FAULTS


def is_fault(reason: str) -> bool:
    """A fault may be followed by the name of what caused it."""
    return reason.partition(" ")[0] in _FAULTS


def is_broken_stage(reason: str) -> bool:
    return reason == "invalid_plan" or (reason in _FAULTS and reason.endswith("_failed"))


def in_words(reason: str) -> str:
    """A reason of a user's own planner stays as it is."""
    name, _, cause = reason.partition(" ")
    return REASONS[name] + f": {cause}" * bool(cause) if name in REASONS else reason
