"""A DBC's messages, signals and values, by the names that a map gives them."""

import re
from typing import Any

from ihc_core.config.typed_values import number, truth
from ihc_core.errors import InputError, unknown

#: What makers call a raw value that stands for no reading.
_NO_VALUE = re.compile(
    r"fault|fehler|error|invalid|init|unknown|undefined|no.?data|no.?value|kein.?wert"
    r"|not.?avail|unavail|nicht.?verf|(?<![a-z])(sna|n/?a)(?![a-z])",
    re.IGNORECASE,
)


class Absent(InputError):
    """The map or the DBC lacks something."""


def named(wanted: object, items: list[Any], what: str) -> Any:
    """Exact case wins, as a DBC may hold names that differ in case alone."""
    name = str(wanted).strip()
    matches = [item for item in items if item.name.lower() == name.lower()]
    if not matches:
        raise Absent(str(unknown(what, name, [item.name for item in items][:400])))
    return max(matches, key=lambda item: item.name == name)


def is_no_value(signal: Any, raw: int) -> bool:
    """Whether the DBC names this raw value as a fault, or as not available."""
    name = str((signal.choices or {}).get(raw, ""))
    return bool(_NO_VALUE.search(re.sub("(?i)default|finit|no.?(fault|error)", "", name)))


def raw_by_name(signal: Any, value: object) -> int | None:
    """YAML has made `on` and `off` true and false, but a DBC may have values of those names."""
    words = {True: ("on", "yes", "true"), False: ("off", "no", "false")}
    names = words[value] if isinstance(value, bool) else (str(value).strip().lower(),)
    choices = (signal.choices or {}).items()
    return next((int(raw) for raw, name in choices if str(name).lower() in names), None)


def value_of(signal: Any, given: object) -> float:
    """A number, a truth value, or a name that the DBC gives to a value."""
    raw = None if type(given) in (int, float) else raw_by_name(signal, given)
    if raw is not None:
        return float(raw * signal.scale + signal.offset)
    for read in (number, truth):
        try:
            return float(read(given, signal.name))
        except InputError:
            continue
    raise InputError(f"{signal.name} has no value '{given}'")
