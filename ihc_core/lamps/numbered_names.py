"""The shorthand of a lamp map for names that differ only in a number."""

import re
from typing import Any

from ihc_core.config.typed_values import listed
from ihc_core.errors import InputError

_RANGE = re.compile(r"\{(\d+)\.\.(\d+)\}")


def _numbers(first: str, last: str) -> list[str]:
    """Up or down, and with leading zeros if an end has them."""
    step, width = (1 if int(last) >= int(first) else -1), len(first) * (len(first) == len(last))
    if abs(int(last) - int(first)) > 1000:
        raise InputError(f"the range {first}..{last} is too long")
    return [str(n).zfill(width) for n in range(int(first), int(last) + step, step)]


def expanded(names: object) -> list[str]:
    """`Led{1..3}` stands for Led1, Led2 and Led3."""
    found = []
    for name in map(str, listed(names)):
        span = _RANGE.search(name)
        found += (
            expanded([name.replace(span[0], n, 1) for n in _numbers(*span.groups())])
            if span
            else [name]
        )
    return found


def numbered(value: Any, n: str) -> Any:
    """With `n` in place of each `{n}`."""
    if isinstance(value, dict):
        return {numbered(key, n): numbered(item, n) for key, item in value.items()}
    return value.replace("{n}", n) if isinstance(value, str) else value
