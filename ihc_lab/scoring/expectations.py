"""What a user expects of one recording, as a small YAML file. docs/drive_tests.md describes it."""

import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ihc_core.config.text_files import read_yaml
from ihc_core.config.typed_values import keyed, listed, number
from ihc_core.errors import InputError, unknown
from ihc_core.outputs.calm import CALM_FIGURES
from ihc_core.records import BEAMS
from ihc_core.settings import Settings
from ihc_lab.runs.request import Request

FORMAT = 1
FIGURES = (*CALM_FIGURES, "shaded", "kept", "found", "identities", "range_jumps")
_FROM_LABELS = FIGURES[len(CALM_FIGURES) :]
_KEYS = (
    "format",
    "recording",
    "start_s",
    "duration_s",
    "preset",
    "params",
    "set",
    "labels",
    "expect",
)
_KINDS = ("shaded", "lit", "beam", "reason", "figure")
_OF_FRAMES, _OF_FIGURES = ("from_s", "to_s", "share"), ("at_least", "at_most")

Pixel = tuple[float, float]


@dataclass(frozen=True)
class Expectation:
    #: The entry as it was written, which names it in the results.
    name: str
    kind: str
    #: Pixels at even steps from `from_s` to `to_s`, a labelled vehicle's id, or words.
    subject: tuple[Pixel, ...] | int | tuple[str, ...]
    from_s: float = 0.0
    to_s: float = math.inf
    #: Of the figure, or of the share of frames in which it holds.
    at_least: float = -math.inf
    at_most: float = math.inf


@dataclass(frozen=True)
class DriveTest:
    path: Path
    request: Request
    labels: Path | None
    expectations: tuple[Expectation, ...]


def _word(value: object, known: tuple[str, ...], what: str) -> str:
    if (word := str(value).strip().lower()) not in known:
        raise unknown(what, value, known)
    return word


def _place(value: object, kind: str) -> tuple[Pixel, ...] | int | tuple[str, ...]:
    if kind == "shaded" and str(value).strip().isdigit():
        return int(str(value))
    if kind == "lit" and isinstance(value, str):
        return (_word(value, ("ahead",), "place"),)
    points: Any = (
        value if isinstance(value, list) and value and isinstance(value[0], list) else [value]
    )
    if not all(isinstance(point, list) and len(point) == 2 for point in points):
        other = "a labelled vehicle's id" if kind == "shaded" else "ahead"
        raise InputError(
            f"{kind} must be a pixel [x, y], a list of such, or {other}, not {value!r}"
        )
    return tuple((number(x, "x"), number(y, "y")) for x, y in points)


def _expectation(given: object, start_s: float) -> Expectation:
    entry = keyed(given, (*_KINDS, *_OF_FRAMES, *_OF_FIGURES), "an expectation")
    name = ", ".join(f"{key}: {value}" for key, value in entry.items())
    if len(kinds := [kind for kind in _KINDS if kind in entry]) != 1:
        raise InputError(f"'{name}' must have exactly one of {', '.join(_KINDS)}")
    (kind,) = kinds
    numbers = {key: number(value, key) for key, value in entry.items() if key != kind}
    allowed = _OF_FIGURES if kind == "figure" else _OF_FRAMES
    if numbers.keys() - set(allowed):
        raise InputError(f"'{name}': {kind} takes only {', '.join(allowed)}")
    if kind == "figure":
        if not numbers:
            raise InputError(f"'{name}' needs at_least or at_most")
        return Expectation(name, kind, (_word(entry[kind], FIGURES, "figure"),), **numbers)
    share = numbers.pop("share", 1.0)
    if not 0 < share <= 1:
        raise InputError(f"'{name}' needs a share above 0 and up to 1")
    if numbers.setdefault("from_s", start_s) < start_s:
        raise InputError(
            f"'{name}' begins before the replay's start_s of {start_s:g}: "
            "its times count from the start of the recording"
        )
    if numbers["from_s"] > numbers.get("to_s", math.inf):
        raise InputError(f"'{name}' needs from_s before to_s")
    if kind in ("shaded", "lit"):
        subject = _place(entry[kind], kind)
    elif kind == "beam":
        subject = tuple(_word(beam, BEAMS, "beam") for beam in listed(entry[kind]))
    else:
        subject = tuple(str(reason).strip().lower() for reason in listed(entry[kind]))
    is_path = kind in ("shaded", "lit") and isinstance(subject, tuple) and len(subject) > 1
    if is_path and "to_s" not in numbers:
        raise InputError(f"'{name}' moves, so it needs to_s")
    return Expectation(name, kind, subject, at_least=share, **numbers)


def _beside(file: Path, name: object) -> Path:
    """Relative to the file. It may begin with an environment variable."""
    expanded = os.path.expandvars(str(name).strip())
    path = file.parent / Path(expanded).expanduser()
    if not path.exists():
        if unset := re.search(r"\$\{?(\w+)", expanded):
            raise InputError(f"{name}: the variable {unset[1]} is not set")
        raise InputError(f"{name}: no such file or folder")
    return path.resolve()


def _assignments(file: Path, given: object, prefix: str = "") -> list[str]:
    """A value that names a file beside this one means that file."""
    if not isinstance(given, dict):
        raise InputError(f"set must hold 'node.parameter: value' pairs, not {given!r}")
    found = []
    for key, value in given.items():
        if isinstance(value, dict):
            found += _assignments(file, value, f"{prefix}{key}.")
            continue
        text = os.path.expandvars("" if value is None else str(value))
        is_file = Path(text).suffix and (file.parent / text).is_file()
        found.append(f"{prefix}{key}={_beside(file, text) if is_file else text}")
    return found


def _request(path: Path, content: Mapping[str, Any], overriding: Request) -> Request:
    arguments = (
        str(content.get("preset") or "").strip(),
        [str(_beside(path, name)) for name in listed(content.get("params"))],
        _assignments(path, content.get("set") or {}),
    )
    start_s = number(content.get("start_s", 0), "start_s")
    if start_s < 0:
        raise InputError("start_s must not be negative")
    if number(content.get("duration_s", 1), "duration_s") <= 0:
        raise InputError("duration_s must be above 0: leave it out to replay to the end")
    settings = Settings.load(*arguments, stages=overriding.settings.stages())
    request = Request(settings, settings.names_given(*arguments), start_s, overriding.staged)
    values = {"camera.source": _beside(path, content["recording"])}
    values |= {"camera.duration_s": content["duration_s"]} if "duration_s" in content else {}
    return request.with_values(values | overriding.values())


def read_drive_test(path: Path, overriding: Request) -> DriveTest:
    """The parameters that `overriding` names win over the file's."""
    content = read_yaml(path)
    try:
        if number(content.get("format", FORMAT), "format") > FORMAT:
            raise InputError("a newer ihc wrote it: upgrade this one")
        keyed(content, _KEYS, "it")
        if not (content.get("recording") and content.get("expect")):
            raise InputError("it needs a recording, and something to expect")
        request = _request(path, content, overriding)
        expectations = tuple(
            _expectation(entry, request.start_s) for entry in listed(content["expect"])
        )
        labels = _beside(path, content["labels"]) if content.get("labels") else None
        for each in () if labels else expectations:
            if isinstance(each.subject, int) or each.subject[0] in _FROM_LABELS:
                raise InputError(f"'{each.name}' needs labels")
        return DriveTest(path, request, labels, expectations)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
