from dataclasses import dataclass

from ihc_core.config.parameters import param
from ihc_core.records import MODES


@dataclass(frozen=True)
class BeamPlannerParams:
    mode: str = param("matrix", "What the headlamps can do", choices=MODES)
    policy: str = param(
        "default",
        "`li` is for mode `switch`, and `lopez` and `rebut` for `cutoff`; other modes ignore it",
        choices=("default", "li", "lopez", "rebut"),
    )
    provident: bool = param(True, "Dim for a vehicle that is known only by its glow")
    layout: str = param("matrix84", "LED layout, by name or file; shared with headlamp", live=False)
    left_hand_traffic: bool = param(False, "We drive on the left")
    min_speed_kmh: float = param(32.0, "Low beam below this speed", "km/h", (0, 200))
    speed_hysteresis_kmh: float = param(
        5.0, "Once slow, how much faster we must drive again", "km/h", (0, 50)
    )
    return_s: float = param(0.4, "How long the road must be clear before high beam", "s", (0, 30))
    watch_s: float = param(
        0.2, "Low beam for this long after a start, a fault or a gap in the frames", "s", (0, 10)
    )
    dazzle_cost: float = param(
        10.0,
        "How much worse dazzling is than a needless dip; 0 ignores doubtful lights",
        "",
        (0, 1000),
    )
    divided_road: bool = param(
        True, "Keep the far carriageway dark while traffic keeps coming there"
    )
    lamp_aim_deg: float = param(0.3, "How far a lamp may be aimed off its layout", "deg", (0, 3))
    latency_s: float = param(
        0.12, "From exposure to changed light; shadows lead by this much", "s", (0, 1)
    )
    margin_deg: float = param(0.3, "Added to each side of a shadow", "deg", (0, 10))
    margin_m: float = param(0.3, "Added to each side of a vehicle", "m", (0, 5))
    distance_sigmas: float = param(1.5, "Distance uncertainty that a shadow covers", "σ", (0, 5))
    cutoff_margin_deg: float = param(
        0.2, "Margin under the lowest lamp, beside those for the aim", "deg", (0, 3)
    )
    min_cutoff_deg: float = param(
        -4.6, "Lowest levelling, where the gate's floor allows it", "deg", (-10, 0)
    )
    low_row_floor: float = param(
        0.0,
        "Least duty of the low beam where it meets eyes on a crest; 1 never dims, in any mode",
        "",
        (0, 1),
    )
    dark_hold_s: float = param(0.2, "How long an LED stays down before it rises", "s", (0.05, 5))
    ramp_s: float = param(0.25, "Time for an LED to rise from dark to full", "s", (0.05, 5))
    streetlights: int = param(3, "This many street lights make a lit street", "", (1, 50))
    urban_speed_kmh: float = param(
        62.0, "Below this speed, one street light is enough", "km/h", (0, 200)
    )
    ambient_limit: float = param(0.22, "Low beam when the sky is brighter", "of full", (0, 1))
    fog_probability: float = param(0.6, "Low beam when fog is likelier; 1 never", "", (0, 1))
    town_spots: int = param(15, "`li`: more spots than this make a town", "", (0, 600))
    town_texture: float = param(
        0.006, "`li`: so does brightness times edge energy above this", "", (0, 1)
    )
    bend_steering_deg: float = param(
        20.0, "`li`: steering beyond this holds what was seen", "deg", (0, 720)
    )
    sign_duty: float = param(0.6, "Duty on a bright sign; 1 never dims", "", (0, 1))
    bend_swing: float = param(0.3, "How much the outside of a tight bend is dimmed", "", (0, 1))
    objects_topic: str = param(
        "",
        "A vision_msgs/Detection3DArray or ihc/Vehicles topic with more objects to shade",
        live=False,
    )
    objects_bag: str = param(
        "", "The bag that holds that topic; a replayed bag fills this in", live=False
    )
    objects_hold_s: float = param(
        0.6, "How long a list of external objects counts without a newer one", "s", (0.05, 30)
    )
    objects_forward_m: float = param(
        0.0, "How far the camera is ahead of the origin of the detections' frame", "m", (-10, 10)
    )
    objects_origin_height_m: float = param(
        0.0, "How high that origin is above the road", "m", (-5, 5)
    )
