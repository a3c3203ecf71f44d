"""The errors that users are shown without a traceback."""

import difflib
from collections.abc import Iterable


class InputError(Exception):
    """Bad input or usage. The message is one line: the thing, the cause and the way out."""


class MustRestart(Exception):
    """A live node cannot go on, and ends to be started again. The message says why."""


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """An error for a name that does not exist, which suggests the nearest one that does."""
    names = sorted(known)
    nearest = difflib.get_close_matches(str(name).lower(), names, n=1, cutoff=0.5)
    way_out = f"did you mean {nearest[0]}?" if nearest else f"choose from {', '.join(names)}"
    return InputError(f"unknown {what} '{name}': {way_out}")


def one_line(error: BaseException) -> str:
    """A library's error as one short line, to quote as a cause."""
    return " ".join(str(error).split())[:240] or type(error).__name__
