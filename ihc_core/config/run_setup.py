"""Checks a run's settings before anything starts, and fills in what a recording lacks."""

import logging

from ihc_core.canbus.bus import parse_bus
from ihc_core.config.settings import Settings
from ihc_core.errors import InputError
from ihc_core.recordings.sources import is_device, open_source

OPEN_ROAD_KMH = 100.0

log = logging.getLogger("ihc")


def offline(settings: Settings) -> Settings:
    """A car's parameter file may name a bus and topics, which a desk does not have."""
    return settings.with_values(
        dict.fromkeys(("headlamp.can", "headlamp.twist_topic", "headlamp.steering_topic"), "")
    )


def with_speed(settings: Settings) -> Settings:
    """With no source of vehicle data, and so no lamps to command, assume the open road."""
    lamp = settings.headlamp
    if lamp.speed_kmh >= 0 or lamp.can or lamp.can_log or lamp.twist_topic:
        return settings
    log.info("no vehicle data: assuming %g km/h (set it with --speed or --can-log)", OPEN_ROAD_KMH)
    return settings.with_values({"headlamp.speed_kmh": OPEN_ROAD_KMH})


def check_input(settings: Settings) -> None:
    """Refuses an input that cannot be opened, before any output is made."""
    camera = settings.camera
    if settings.headlamp.can:
        parse_bus(settings.headlamp.can)
    if not camera.source and not camera.topic:
        raise InputError("there is no input: give a video, folder, bag or device, or a topic")
    if camera.source and not is_device(camera.source):
        open_source(camera.source, camera.topic, camera.fps)
