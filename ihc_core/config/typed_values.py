"""Values as people type them. Every file and option reads its truths and numbers here."""

import math
from typing import Any

from ihc_core.errors import InputError

TRUTHS = {
    **dict.fromkeys(("true", "yes", "on", "1", "1.0"), True),
    **dict.fromkeys(("false", "no", "off", "0", "0.0"), False),
}


def truth(value: object, name: str) -> bool:
    word = str(value).strip().lower()
    if word not in TRUTHS:
        raise InputError(f"{name} must be true or false, not {value!r}")
    return TRUTHS[word]


def number(value: object, name: str, example: str = "") -> float:
    """A finite number, which may be written in hexadecimal."""
    text = str(value).strip().lower().replace("−", "-")
    try:
        read = float(int(text, 16) if text.startswith("0x") else text)
    except (ValueError, OverflowError):
        read = math.nan
    if not math.isfinite(read):
        such_as = f" such as {example}" if example else ""
        raise InputError(f"{name} must be a number{such_as}, not {value!r}")
    return read


def listed(value: object) -> list[Any]:
    """One item stands for a list of one, and none for an empty list."""
    return value if isinstance(value, list) else [] if value is None else [value]
