"""Keeps the estimated aim from one start to the next."""

import logging
import math
from pathlib import Path

from ihc_core.config.text_files import read_yaml, write_whole
from ihc_core.errors import InputError, one_line
from ihc_core.records import Aim

FORMAT = 1
#: The load may have changed since, so a stored aim is less sure than it was.
_STORED_SIGMA_RAD = math.radians(0.15)

log = logging.getLogger("ihc")


def read_aim(name: str) -> Aim | None:
    """None before the first drive. A damaged file costs only the head start."""
    path = Path(name).expanduser()
    if not name or not path.exists():
        return None
    try:
        content = read_yaml(path)
        if content["format"] > FORMAT:
            raise InputError("a newer ihc wrote it")
        yaw, pitch = (math.radians(content[key]) for key in ("yaw_deg", "pitch_deg"))
        if not abs(yaw) + abs(pitch) < 1.5:
            raise InputError("its angles are out of range")
    except (InputError, KeyError, TypeError, OverflowError) as error:
        log.warning(
            "%s holds no aim (%s): starting without, and leaving it as it is", name, one_line(error)
        )
        return None
    return Aim("settled", yaw, pitch, _STORED_SIGMA_RAD, _STORED_SIGMA_RAD)


def write_aim(name: str, aim: Aim, may_replace: bool) -> None:
    path = Path(name).expanduser()
    if path.exists() and not (may_replace and read_aim(name)):
        return
    angles = (
        f"yaw_deg: {math.degrees(aim.yaw_rad):.3f}\npitch_deg: {math.degrees(aim.pitch_rad):.3f}\n"
    )
    try:
        write_whole(path, f"format: {FORMAT}\n{angles}")
    except InputError as error:
        log.warning("%s; the aim is not kept", error)
