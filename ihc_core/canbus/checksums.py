"""The checksums that a lamp map may ask for: AUTOSAR's end-to-end profiles, and a plain CRC-8."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

from e2e import p01, p02, p04, p05, p06, p07, p11

from ihc_core.canbus.dbc_names import named
from ihc_core.config.schema import anything, keys, text
from ihc_core.config.typed_values import listed, number
from ihc_core.errors import InputError, unknown

#: Fills in a payload's checksum.
Protect = Callable[[bytearray], None]
_CRC8_KEYS = {"polynomial": 0x1D, "start": 0xFF, "final_xor": 0xFF}
_PROFILE_KEYS = ("data_id", "data_id_mode")


class _Profile(NamedTuple):
    function: Any
    checksum_bits: int
    counter_bits: int
    data_id_bits: int
    #: The byte of its header at which the checksum begins, and the header's length.
    checksum_byte: int
    header_bytes: int


_PROFILES = {
    "1": _Profile(p01.e2e_p01_protect, 8, 4, 16, 0, 2),
    "2": _Profile(p02.e2e_p02_protect, 8, 4, 8, 0, 2),
    "4": _Profile(p04.e2e_p04_protect, 32, 16, 32, 8, 12),
    "5": _Profile(p05.e2e_p05_protect, 16, 8, 16, 0, 3),
    "6": _Profile(p06.e2e_p06_protect, 16, 8, 16, 0, 5),
    "7": _Profile(p07.e2e_p07_protect, 64, 32, 32, 0, 20),
    "11": _Profile(p11.e2e_p11_protect, 8, 4, 16, 0, 2),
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


def _with_checksum_first(protect: Protect, place: int, data: bytearray) -> None:
    """The library wants its byte first. A CRC over all other bytes is the same wherever it stands."""
    moved = bytearray(1) + data[:place] + data[place + 1 :]
    protect(moved)
    data[place] = moved[0]


def _autosar(name: str, entry: dict[str, Any], message: Any, place: int, counter: Any) -> Protect:
    profile, what = _PROFILES[name], f"profile {name} in {message.name}"
    mode, modes = str(entry.get("data_id_mode", "both")).lower(), _ID_MODES.get(name, {})
    if "data_id_mode" in entry and mode not in modes:
        raise InputError(f"profile {name} has no data_id_mode '{mode}'")
    most = 2 ** (12 if mode == "nibble" else profile.data_id_bits) - 1
    ids = [_whole(each, f"the data_id of {what}", most) for each in listed(entry.get("data_id"))]
    if len(ids) != (16 if name == "2" else 1):
        raise InputError(f"{what} takes {'16 data_id values' if name == '2' else 'one data_id'}")
    if counter is None or counter.length != profile.counter_bits:
        raise InputError(f"{what} needs a 'counter' of {profile.counter_bits} bits")
    options: dict[str, Any] = {"data_id_mode": modes[mode]} if modes else {}

    def protect(data: bytearray, counts_on: bool = False) -> None:
        data_id = bytes(ids) if name == "2" else ids[0]
        profile.function(data, data_id, increment_counter=counts_on, **options)

    if modes and mode in ("both", "low"):
        return partial(_with_checksum_first, protect, place)
    offset = place - profile.checksum_byte
    if not 0 <= offset <= (message.length - profile.header_bytes) * (name != "2"):
        raise InputError(f"{what} has no room for its header around a checksum in byte {place}")
    options |= {"offset": offset} if offset else {}
    protect(counted := bytearray(message.length), counts_on=True)
    if _raw(counter, counted) != 1:
        raise InputError(f"{what} keeps its counter elsewhere than in {counter.name}")
    return protect


def _raw(signal: Any, data: bytearray) -> int:
    if signal.byte_order == "little_endian":
        return int(int.from_bytes(data, "little") >> signal.start) % int(2**signal.length)
    end = signal.start // 8 * 8 + 7 - signal.start % 8 + signal.length
    return int(int.from_bytes(data, "big") >> 8 * len(data) - end) % int(2**signal.length)


CHECKSUM = keys(
    {"signal": text, "profile": text}, dict.fromkeys((*_PROFILE_KEYS, *_CRC8_KEYS), anything)
)


def read_checksum(
    entry: dict[str, Any], message: Any, counter: Any
) -> tuple[Protect, Any, int | None]:
    """The function, its signal, and the counts that the profile allows a counter, if it limits them."""
    what = f"the checksum of {message.name}"
    signal = named(entry["signal"], message.signals, "signal")
    profile = entry["profile"].lower().lstrip("0")
    if profile not in (*_PROFILES, "crc8"):
        raise unknown("checksum profile", profile, (*_PROFILES, "crc8"))
    for key in sorted(entry.keys() & set(_PROFILE_KEYS if profile == "crc8" else _CRC8_KEYS)):
        raise InputError(f"{what} has profile {profile}, which takes no {key}")
    bits = _PROFILES[profile].checksum_bits if profile in _PROFILES else 8
    place, bit = divmod(signal.start, 8)
    if signal.length != bits or bit != (7 if signal.byte_order == "big_endian" else 0):
        raise InputError(
            f"{signal.name} must be {bits} bits that begin on a byte, for profile {profile}"
        )
    if profile == "crc8":
        polynomial, start, final_xor = (
            _whole(entry.get(key, usual), key, 0xFF) for key, usual in _CRC8_KEYS.items()
        )
        return partial(_crc8, place, polynomial, start, final_xor), signal, None
    protect = _autosar(profile, entry, message, place, counter)
    return protect, signal, 15 if profile in _ID_MODES else 2**counter.length
