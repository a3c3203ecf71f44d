"""Checks a run's settings before anything starts, and fills in what a recording lacks."""

import logging
from collections.abc import Sequence
from pathlib import Path

from ihc_core.assembly import our_class
from ihc_core.canbus.bus import parse_bus
from ihc_core.errors import InputError
from ihc_core.recordings.picture import is_bag
from ihc_core.recordings.sources import is_device
from ihc_core.recordings.vehicle_messages import TOPIC_TYPES
from ihc_core.settings import Settings
from ihc_core.stages.camera.source import open_input
from ihc_core.stages.headlamp.params import HeadlampParams

OPEN_ROAD_KMH = 100.0
_BUSES = ("can", "vehicle_can")

log = logging.getLogger("ihc")


def _with(settings: Settings, **values: object) -> Settings:
    return settings.with_values({f"headlamp.{key}": value for key, value in values.items()})


def _reset(settings: Settings, *keys: str) -> Settings:
    return _with(settings, **{key: getattr(HeadlampParams, key) for key in keys})


def offline(settings: Settings) -> Settings:
    """Without a real car's buses, identifiers, topics and aim, which the simulator does not have."""
    settings = settings.with_values(
        {"beam_planner.objects_topic": "", "beam_planner.objects_bag": "", "camera.aim_file": ""}
    )
    return _reset(settings, *_BUSES, *TOPIC_TYPES, "vehicle_bag", "base_id")


def without_buses(settings: Settings) -> Settings:
    """A car's parameter file may name them."""
    for key in _BUSES:
        if bus := getattr(settings.headlamp, key):
            log.info("headlamp.%s is not used: a replay does not open %s", key, bus)
    return _reset(settings, *_BUSES)


def for_replay(settings: Settings) -> Settings:
    """The settings for replaying `camera.source`."""
    recorded = without_buses(settings).with_values({"plausibility.lamps_follow": False})
    return with_speed(recorded, is_live=False)


def with_speed(settings: Settings, is_live: bool = True) -> Settings:
    """Finds the vehicle data. With none, and no lamps to command, assumes the open road."""
    settings = _with_objects_bag(_with_bag_topics(settings, is_live), is_live)
    lamp = settings.headlamp
    frames = lamp.can_topic or lamp.can_log or lamp.vehicle_can or lamp.can
    source = lamp.twist_topic or frames
    uses = {
        "can_channel": ("--can-log", lamp.can_log),
        "can_offset_s": ("recorded vehicle data", lamp.can_log or (lamp.vehicle_bag and source)),
        "vehicle": ("CAN data", frames),
    }
    for key, (need, is_met) in uses.items():
        if not is_met and getattr(lamp, key) != getattr(HeadlampParams, key):
            log.warning("headlamp.%s is not used without %s", key, need)
    if lamp.speed_kmh >= 0:
        if source:
            log.info("the fixed speed of %g km/h replaces any from %s", lamp.speed_kmh, source)
    elif lamp.vehicle_bag and (lamp.twist_topic or lamp.can_topic):
        log.info("speed comes from %s in %s", source, lamp.vehicle_bag)
    elif not source:
        log.info(
            "no vehicle data: assuming %g km/h (set it with --speed or --can-log)", OPEN_ROAD_KMH
        )
        return _with(settings, speed_kmh=OPEN_ROAD_KMH)
    return settings


def _is_bag(name: str) -> bool:
    path = Path(name).expanduser()
    unpacked = path.with_suffix("") if path.suffix == ".zstd" and path.is_file() else path
    return bool(name) and path.exists() and is_bag(unpacked)


def _with_objects_bag(settings: Settings, is_live: bool) -> Settings:
    planner, source = settings.beam_planner, settings.camera.source
    if not planner.objects_topic or planner.objects_bag:
        return settings
    if _is_bag(source):
        from ihc_core.recordings.bag_messages import Bag  # As below.

        # Live, somebody may publish what the bag lacks.
        if not is_live or planner.objects_topic in Bag(Path(source).expanduser()).topics:
            return settings.with_values({"beam_planner.objects_bag": source})
    if not is_live:
        log.warning("beam_planner.objects_topic is not used: %s is no bag", source)
    return settings


def _has_a_picture(settings: Settings) -> bool:
    return any(picture.image is not None for picture in open_input(settings.camera).pictures)


def _with_bag_topics(settings: Settings, is_live: bool) -> Settings:
    if _is_bag(settings.headlamp.can_log):
        settings = _with(settings, vehicle_bag=settings.headlamp.can_log, can_log="")
    lamp, source = settings.headlamp, settings.camera.source
    path = lamp.vehicle_bag or (source if _is_bag(source) else "")
    named = {key: topic for key in TOPIC_TYPES if (topic := getattr(lamp, key))}
    found: dict[str, str] = {}
    if path:
        # Bags are slow to import, and a car never needs them.
        from ihc_core.recordings.bag_messages import Bag
        from ihc_core.settings.vehicle_source import named_topics, speed_topic

        bag = Bag(Path(path).expanduser())
        found = named_topics(bag, lamp)
        if is_live and named and not found and not lamp.vehicle_bag:
            return settings  # Somebody may publish them.
        others = lamp.speed_kmh >= 0 or lamp.can_log or lamp.can or lamp.vehicle_can
        if not (others or found.keys() - {"steering_topic"}):
            try:
                found |= speed_topic(bag, lamp)
            except InputError:
                # A bag without one usable picture has a worse fault, which the run will name.
                if path != source or _has_a_picture(settings):
                    raise
        if lamp.vehicle_bag and not (found or others):
            raise InputError(
                f"{path} holds no vehicle data; its topics are {', '.join(bag.topics)}"
            )
    elif is_live:
        return settings
    for key in named.keys() - found.keys():
        log.warning("headlamp.%s is not used: %s has no %s", key, path or source, named[key])
    topics = dict.fromkeys(TOPIC_TYPES, "") | found
    return _with(settings, vehicle_bag=path if found or lamp.can_log else "", **topics)


def check_stages(settings: Settings) -> None:
    """Refuses a planner that would drop the objects of another stack."""
    planner = settings.plug_ins().get("beam_planner")
    if (
        planner
        and settings.beam_planner.objects_topic
        and not issubclass(planner.stage or object, our_class("beam_planner"))
    ):
        raise InputError(
            f"{planner.name} is no BeamPlanner, and so would not shade what "
            "beam_planner.objects_topic gives: take that parameter out"
        )


def check_input(settings: Settings) -> None:
    """Refuses an input that cannot be opened, before any output is made."""
    camera = settings.camera
    check_stages(settings)
    for bus in filter(None, (settings.headlamp.can, settings.headlamp.vehicle_can)):
        parse_bus(bus)
    if not camera.source and not camera.topic:
        raise InputError("there is no input: give a video, folder, bag or device, or a topic")
    if camera.source and not is_device(camera.source):
        open_input(camera)


def require_clocks(settings: Settings, sources: Sequence[str | Path]) -> None:
    """Refuses one log for several recordings, unless each has stamps that find its part of it."""
    log_file = settings.headlamp.can_log
    if log_file and len(sources) > 1 and not all(_is_bag(str(source)) for source in sources):
        raise InputError(
            f"a video has no clock, so each would get the first speeds of {log_file}: replay them "
            "singly, the later ones with --can-offset -SECONDS_INTO_THE_LOG"
        )
