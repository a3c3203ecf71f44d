"""Decides where a run's vehicle data comes from, and says so. No setting goes unused in silence."""

import itertools
import logging

import can

from ihc_core.canbus.filters import Filter
from ihc_core.canbus.signal_map import SignalMap
from ihc_core.errors import InputError
from ihc_core.recordings.bag_messages import Bag
from ihc_core.recordings.vehicle_messages import (
    MEASURED_TWISTS,
    OTHER_SOURCES,
    TOPIC_TYPES,
    reading_of,
    wrong_type,
)
from ihc_core.stages.headlamp.params import HeadlampParams

#: Several seconds of a busy bus.
_FRAMES_SEARCHED = 20_000

log = logging.getLogger("ihc")


def _with_data(bag: Bag, types: tuple[str, ...]) -> list[str]:
    return sorted(n for n, topic in bag.topics.items() if topic.type in types and topic.count != 0)


def _carries_speed(bag: Bag, topic: str, signal_map: SignalMap) -> bool:
    messages = itertools.islice(bag.messages([topic]), _FRAMES_SEARCHED)
    frames = (reading_of(m.content) for m in messages if not isinstance(m.content, InputError))
    wanted = Filter.of(signal_map.speed_message)
    return any(isinstance(frame, can.Message) and wanted.takes(frame) for frame in frames)


def named_topics(bag: Bag, params: HeadlampParams) -> dict[str, str]:
    """The parameters whose topics are in the bag, each with the bag's spelling."""
    spelling = {name.strip("/"): name for name, topic in bag.topics.items() if topic.count != 0}
    found = {}
    for parameter in TOPIC_TYPES:
        if topic := spelling.get(getattr(params, parameter).strip("/")):
            if complaint := wrong_type(parameter, topic, bag.topics[topic].type):
                raise InputError(complaint)
            found[parameter] = topic
    if "can_topic" in found and "twist_topic" not in found and params.speed_kmh < 0:
        signal_map = SignalMap(params.vehicle, params.dbc)
        if not _carries_speed(bag, found["can_topic"], signal_map):
            name = signal_map.speed_message.name
            raise InputError(f"{found['can_topic']} has no {name} frame: is --vehicle right?")
    return found


def speed_topic(bag: Bag, params: HeadlampParams) -> dict[str, str]:
    """The parameter for the one topic that gives a speed. Empty if there is none."""
    candidates = [("twist_topic", name) for name in _with_data(bag, MEASURED_TWISTS)]
    if buses := _with_data(bag, TOPIC_TYPES["can_topic"]):
        signal_map = SignalMap(params.vehicle, params.dbc)
        fitting = [("can_topic", name) for name in buses if _carries_speed(bag, name, signal_map)]
        lack = (
            f"{', '.join(buses)} has no {signal_map.speed_message.name} frame: is --vehicle right?"
        )
        names_a_car = params.vehicle != HeadlampParams.vehicle
        if not fitting and names_a_car and not candidates:
            raise InputError(lack)
        if not fitting and (names_a_car or not candidates):
            log.warning("%s", lack)
        candidates = fitting if fitting and names_a_car else candidates + fitting
    for types in OTHER_SOURCES:
        candidates = candidates or [("twist_topic", name) for name in _with_data(bag, types)]
    listing = ", ".join(f"headlamp.{parameter}={name}" for parameter, name in candidates)
    missing = params.twist_topic or params.can_topic
    if candidates and (missing or len(candidates) > 1):
        problem = f"no data on {missing}" if missing else f"{len(candidates)} sources of speed"
        raise InputError(
            f"{bag.path} has {problem}: choose with --set ({listing}), or give --speed"
        )
    return dict(candidates)
