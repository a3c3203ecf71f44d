"""Frames of resource/ihc.dbc, with their AUTOSAR counter and checksum."""

import re
import zlib
from collections.abc import Mapping
from functools import cache, lru_cache
from typing import Any

import can
import cantools
from e2e import p05, p11

from ihc_core.arrays import Ints
from ihc_core.config.package_files import share
from ihc_core.errors import InputError

#: A CAN identifier, and whether it has 29 bits.
Identifier = tuple[int, bool]

COMMAND, STATUS = "IHC_Command", "IHC_Status"
MASKS = {False: ("IHC_MaskLeft", "IHC_MaskRight"), True: ("IHC_MaskLeftFd", "IHC_MaskRightFd")}
LEDS_PER_FRAME = {False: 12, True: 120}
LED_SIGNALS = tuple(f"Led{index}" for index in range(120))
_UNPROTECTED = {"Counter": 0, "Checksum": 0}
#: The frames that we send, which have consecutive identifiers from `BASE_ID` or `headlamp.base_id`.
_OURS = (COMMAND, *MASKS[False], *MASKS[True], STATUS)
BASE_ID = 0x320
#: As the `Cutoff` of a matrix command, this marks a service mask, which may darken the low beam.
SERVICE_CUTOFF_DEG = -90
_CAR_IDS = (0x330, 0x331)
_DBC_EXTENDED = 1 << 31


def identifier_of(frame: can.Message) -> Identifier:
    return frame.arbitration_id, frame.is_extended_id


def identifiers(base_id: int = BASE_ID) -> dict[str, Identifier]:
    extended = base_id + len(_OURS) > 0x800
    if any(0 <= taken - base_id < len(_OURS) for taken in _CAR_IDS):
        raise InputError(
            f"headlamp.base_id 0x{base_id:X} runs into Car_Motion and Car_Stalk, "
            "at 0x330 and 0x331: choose another"
        )
    return {name: (base_id + place, extended) for place, name in enumerate(_OURS)}


def dbc_text(base_id: int = BASE_ID) -> str:
    """resource/ihc.dbc, with our frames moved."""
    text = (share() / "resource" / "ihc.dbc").read_text(encoding="utf-8")
    moved = dict(enumerate(identifiers(base_id).values(), BASE_ID))

    def renumbered(match: re.Match[str]) -> str:
        number, extended = moved.get(int(match[2]), (int(match[2]), False))
        return f"{match[1]} {number | _DBC_EXTENDED * extended}"

    if moved[BASE_ID][1]:  # Each entry of VFrameFormat is followed by its extended twin.
        classic = [n for n, name in enumerate(_OURS, BASE_ID) if name not in MASKS[True]]
        formats = "".join(f'BA_ "VFrameFormat" BO_ {number} 1;\n' for number in classic)
        text = re.sub(r'(BA_ "VFrameFormat" BO_ \d+) 14;', r"\1 15;", text)
        text = text.replace('\nBA_ "VFrameFormat"', f'\n{formats}BA_ "VFrameFormat"', 1)
    return re.sub(r"(BO_|CM_ SG_|VAL_) (\d+)", renumbered, text)


def database(base_id: int = BASE_ID) -> Any:
    return _database(base_id)


@cache
def _database(base_id: int) -> Any:
    return cantools.database.load_string(dbc_text(base_id), "dbc")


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
def _definition(name: str, base_id: int = BASE_ID) -> Any:
    return database(base_id).get_message_by_name(name)


# A payload lacks its counter and checksum. Most repeat, and encoding costs more than all else.
@lru_cache(maxsize=256)
def _payload(name: str, signals: tuple[tuple[str, float | str], ...]) -> int:
    return int.from_bytes(_definition(name).encode({**dict(signals), **_UNPROTECTED}))


@cache
def _bits(name: str, signal: str, raw: int) -> int:
    """A frame that is zero but for this signal. Every value that fits a mask's signal is valid."""
    values = dict.fromkeys((each.name for each in _definition(name).signals), 0) | {signal: raw}
    return int.from_bytes(_definition(name).encode(values, scaling=False, strict=False))


@lru_cache(maxsize=1024)
def _mask_payload(name: str, segment: int, levels: bytes) -> int:
    leds = (_bits(name, *led) for led in zip(LED_SIGNALS, levels, strict=False))
    return sum(leds, _bits(name, "Segment", segment))


def _data_id(definition: Any) -> int:
    return int(definition.frame_id) & 0xFFFF


class Packer:
    """Raises on a value that its signal cannot hold."""

    def __init__(self, base_id: int = BASE_ID) -> None:
        self._base_id = base_id
        self._counters: dict[str, int] = {}

    def pack(self, name: str, signals: Mapping[str, float | str]) -> can.Message:
        return self._protected(name, _payload(name, tuple(signals.items())))

    def pack_mask(self, name: str, segment: int, levels: bytes) -> can.Message:
        return self._protected(name, _mask_payload(name, segment, levels))

    def _protected(self, name: str, payload: int) -> can.Message:
        definition = _definition(name, self._base_id)
        counter = self._counters.get(name, 0)
        self._counters[name] = (counter + 1) % (256 if definition.is_fd else 15)
        bits = payload | _bits(name, "Counter", counter)
        data = bytearray(bits.to_bytes(definition.length))
        if definition.is_fd:
            p05.e2e_p05_protect(data, _data_id(definition), increment_counter=False)
        else:
            p11.e2e_p11_protect(data, _data_id(definition), increment_counter=False)
        return frame_of(definition, data)


def is_intact(frame: can.Message, base_id: int = BASE_ID) -> bool:
    """For a frame with one of our identifiers."""
    definition = _definition(_OURS[frame.arbitration_id - base_id], base_id)
    if len(frame.data) != definition.length:
        return False
    if definition.is_fd:
        return p05.e2e_p05_check(bytearray(frame.data), _data_id(definition))
    # The library raises on the one counter value that profile 11 forbids.
    counter = definition.decode(frame.data)["Counter"]
    return counter < 15 and p11.e2e_p11_check(bytearray(frame.data), _data_id(definition))
