"""The checksums that a lamp map may ask for: AUTOSAR's end-to-end profiles, and a plain CRC-8."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

from e2e import p01, p02, p04, p05, p06, p07, p11

from ihc_core.canbus.dbc_names import named, needed
from ihc_core.config.typed_values import keyed, listed, number
from ihc_core.errors import InputError, one_line, unknown

#: Fills in a payload's checksum.
Protect = Callable[[bytearray], None]
_KEYS = ("signal", "profile", "data_id", "data_id_mode", "polynomial", "start", "final_xor")
#: Profile: its function, the bits of its checksum, and the byte of its header at which that begins.
_PROFILES: dict[str, tuple[Any, int, int]] = {
    "1": (p01.e2e_p01_protect, 8, 0),
    "2": (p02.e2e_p02_protect, 8, 0),
    "4": (p04.e2e_p04_protect, 32, 8),
    "5": (p05.e2e_p05_protect, 16, 0),
    "6": (p06.e2e_p06_protect, 16, 0),
    "7": (p07.e2e_p07_protect, 64, 0),
    "11": (p11.e2e_p11_protect, 8, 0),
}
_ID_MODES = {
    "1": {
        "both": p01.E2E_P01_DATAID_BOTH,
        "alternating": p01.E2E_P01_DATAID_ALT,
        "low": p01.E2E_P01_DATAID_LOW,
        "nibble": p01.E2E_P01_DATAID_NIBBLE,
    },
    "11": {"both": p11.E2E_P11_DATAID_BOTH, "nibble": p11.E2E_P11_DATAID_NIBBLE},
}


def _whole(value: object, name: str, most: int) -> int:
    if not ((read := number(value, name)).is_integer() and 0 <= read <= most):
        raise InputError(f"{name} must be a whole number from 0 to {most}, not {value}")
    return int(read)


@cache
def _crc8_table(polynomial: int) -> bytes:
    table = list(range(256))
    for _ in range(8):
        table = [(value << 1 ^ polynomial * (value >> 7)) & 0xFF for value in table]
    return bytes(table)


def _crc8(place: int, polynomial: int, start: int, final_xor: int, data: bytearray) -> None:
    """Over every other byte, with the most significant bit first."""
    crc, table = start, _crc8_table(polynomial)
    for byte in data[:place] + data[place + 1 :]:
        crc = table[crc ^ byte]
    data[place] = crc ^ final_xor


def read_checksum(given: object, message: Any) -> tuple[Protect, Any, int | None]:
    """The function, its signal, and the counts that the profile allows a counter, if it limits them."""
    entry, what = keyed(given, _KEYS, "checksum"), f"the checksum of {message.name}"
    signal = named(needed(entry, "signal", what), message.signals, "signal")
    profile = str(needed(entry, "profile", what)).strip().lower().lstrip("0")
    if profile not in (*_PROFILES, "crc8"):
        raise unknown("checksum profile", profile, (*_PROFILES, "crc8"))
    function, bits, header_byte = _PROFILES.get(profile, (None, 8, 0))
    place, bit = divmod(signal.start, 8)
    if signal.length != bits or bit != (7 if signal.byte_order == "big_endian" else 0):
        raise InputError(
            f"{signal.name} must be {bits} bits that begin on a byte, for profile {profile}"
        )
    if profile == "crc8":
        usual = {"polynomial": 0x1D, "start": 0xFF, "final_xor": 0xFF}
        polynomial, start, final_xor = (
            _whole(entry.get(key, value), key, 0xFF) for key, value in usual.items()
        )
        return partial(_crc8, place, polynomial, start, final_xor), signal, None
    ids = [_whole(each, "data_id", 2**32 - 1) for each in listed(needed(entry, "data_id", what))]
    if len(ids) != (16 if profile == "2" else 1) or (profile == "2" and place):
        raise InputError(
            f"{signal.name}: profile 2 takes 16 data_id values and the first byte, and the others one value"
        )
    options: dict[str, Any] = {} if profile == "2" else {"offset": place - header_byte}
    if "data_id_mode" in entry:
        mode, modes = str(entry["data_id_mode"]).lower(), _ID_MODES.get(profile, {})
        if mode not in modes:
            raise InputError(f"profile {profile} has no data_id_mode '{mode}'")
        options["data_id_mode"] = modes[mode]

    def protect(data: bytearray) -> None:
        function(data, bytes(ids) if profile == "2" else ids[0], increment_counter=False, **options)

    try:
        protect(bytearray(message.length))
    except (ValueError, OverflowError) as error:
        raise InputError(
            f"{signal.name}: profile {profile} does not fit: {one_line(error)}"
        ) from error
    return protect, signal, 15 if profile in _ID_MODES else None
