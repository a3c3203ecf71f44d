"""Frames of resource/ihc.dbc, with their AUTOSAR counter and checksum."""

import zlib
from collections.abc import Mapping
from functools import cache, lru_cache
from typing import Any

import can
import cantools
from e2e import p05, p11

from ihc_core.arrays import Ints
from ihc_core.config.package_files import share

COMMAND, STATUS = "IHC_Command", "IHC_Status"
MASKS = {False: ("IHC_MaskLeft", "IHC_MaskRight"), True: ("IHC_MaskLeftFd", "IHC_MaskRightFd")}
LEDS_PER_FRAME = {False: 12, True: 120}
LED_SIGNALS = tuple(f"Led{index}" for index in range(120))
_UNPROTECTED = {"Counter": 0, "Checksum": 0}


@cache
def database() -> Any:
    return cantools.database.load_file(share() / "resource" / "ihc.dbc")


def mask_crc(levels: Ints) -> int:
    """`levels` is [lamp, LED] bytes."""
    return zlib.crc32(levels.tobytes())


def frame_of(definition: Any, data: bytes | bytearray) -> can.Message:
    return can.Message(
        arbitration_id=definition.frame_id,
        is_extended_id=definition.is_extended_frame,
        is_fd=definition.is_fd,
        bitrate_switch=definition.is_fd,
        data=data,
        is_rx=False,
    )


@cache
def _definition(name: str) -> Any:
    return database().get_message_by_name(name)


# A payload lacks its counter and checksum. Most repeat, and encoding costs more than all else.
@lru_cache(maxsize=256)
def _payload(name: str, signals: tuple[tuple[str, float | str], ...]) -> int:
    return int.from_bytes(_definition(name).encode({**dict(signals), **_UNPROTECTED}))


@lru_cache(maxsize=1024)
def _mask_payload(name: str, segment: int, levels: bytes) -> int:
    """Every value that fits these signals is valid, so only one that does not fit needs refusing."""
    definition = _definition(name)
    signals = dict(
        zip(LED_SIGNALS, levels.ljust(LEDS_PER_FRAME[definition.is_fd], b"\0"), strict=False)
    )
    signals |= {"Segment": segment, **_UNPROTECTED}
    return int.from_bytes(definition.encode(signals, scaling=False, strict=False))


@cache
def _counter_bits(name: str, counter: int) -> int:
    raw = dict.fromkeys((signal.name for signal in _definition(name).signals), 0)
    return int.from_bytes(
        _definition(name).encode(raw | {"Counter": counter}, scaling=False, strict=False)
    )


class Packer:
    """Raises on a value that its signal cannot hold."""

    def __init__(self) -> None:
        self._counters: dict[str, int] = {}

    def pack(self, name: str, signals: Mapping[str, float | str]) -> can.Message:
        return self._protected(name, _payload(name, tuple(signals.items())))

    def pack_mask(self, name: str, segment: int, levels: bytes) -> can.Message:
        return self._protected(name, _mask_payload(name, segment, levels))

    def _protected(self, name: str, payload: int) -> can.Message:
        definition = _definition(name)
        counter = self._counters.get(name, 0)
        self._counters[name] = (counter + 1) % (256 if definition.is_fd else 15)
        bits = payload | _counter_bits(name, counter)
        data = bytearray(bits.to_bytes(definition.length))
        if definition.is_fd:
            p05.e2e_p05_protect(data, definition.frame_id, increment_counter=False)
        else:
            p11.e2e_p11_protect(data, definition.frame_id, increment_counter=False)
        return frame_of(definition, data)


def is_intact(frame: can.Message) -> bool:
    definition = database().get_message_by_frame_id(frame.arbitration_id)
    if len(frame.data) != definition.length:
        return False
    if definition.is_fd:
        return p05.e2e_p05_check(bytearray(frame.data), definition.frame_id)
    # The library raises on the one counter value that profile 11 forbids.
    counter = definition.decode(frame.data)["Counter"]
    return counter < 15 and p11.e2e_p11_check(bytearray(frame.data), definition.frame_id)
