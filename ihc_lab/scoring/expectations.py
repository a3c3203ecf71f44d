"""What a user expects of one recording, as a small YAML file. docs/drive_tests.md describes it."""

import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ihc_core.config.reasons import REASONS
from ihc_core.config.schema import (
    NUMBER,
    anything,
    each,
    keys,
    pairs,
    read_declared,
    text,
    version,
    within,
    word,
)
from ihc_core.config.typed_values import number
from ihc_core.errors import InputError
from ihc_core.outputs.calm import CALM_FIGURES
from ihc_core.records import BEAMS
from ihc_core.settings import Settings
from ihc_lab.runs.request import Request

FORMAT = 1
FIGURES = (*CALM_FIGURES, "shaded", "kept", "found", "identities", "range_jumps")
_FROM_LABELS = FIGURES[len(CALM_FIGURES) :]
_KINDS = ("shaded", "lit", "beam", "reason", "figure")
_OF_FRAMES, _OF_FIGURES = ("from_s", "to_s", "share"), ("at_least", "at_most")

_EXPECTATION = keys(
    {},
    {
        **dict.fromkeys(("shaded", "lit"), anything),
        "beam": each(word(BEAMS)),
        "reason": each(text),
        "figure": word(FIGURES),
        **dict.fromkeys(("from_s", "to_s", *_OF_FIGURES), NUMBER),
        "share": within(0, 1, above=True),
    },
    "an expectation",
)
_FILE = keys(
    {"recording": text, "expect": each(anything)},
    {
        "format": version(FORMAT),
        "start_s": within(0, 1e9),
        "duration_s": within(0, 1e9, ": leave it out to replay to the end", above=True),
        **dict.fromkeys(("preset", "labels"), text),
        "params": each(text),
        "set": pairs(),
    },
)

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


def _place(value: object, kind: str) -> tuple[Pixel, ...] | int | tuple[str, ...]:
    if kind == "shaded" and str(value).strip().isdigit():
        return int(str(value))
    if kind == "lit" and isinstance(value, str):
        return (word(("ahead",))(value, "place"),)
    points: Any = (
        value if isinstance(value, list) and value and isinstance(value[0], list) else [value]
    )
    if not all(isinstance(point, list) and len(point) == 2 for point in points):
        other = "a labelled vehicle's id" if kind == "shaded" else "ahead"
        raise InputError(
            f"{kind} must be a pixel [x, y], a list of such, or {other}, not {value!r}"
        )
    return tuple((number(x, "x"), number(y, "y")) for x, y in points)


def _expectation(given: Any, request: Request) -> Expectation:
    entry, start_s = _EXPECTATION(given, ""), request.start_s
    name = ", ".join(f"{key}: {value}" for key, value in given.items())
    if len(kinds := [kind for kind in _KINDS if kind in entry]) != 1:
        raise InputError(f"'{name}' must have exactly one of {', '.join(_KINDS)}")
    (kind,) = kinds
    numbers = {key: value for key, value in entry.items() if key != kind}
    allowed = _OF_FIGURES if kind == "figure" else _OF_FRAMES
    if numbers.keys() - set(allowed):
        raise InputError(f"'{name}': {kind} takes only {', '.join(allowed)}")
    if kind == "figure":
        if not numbers:
            raise InputError(f"'{name}' needs at_least or at_most")
        return Expectation(name, kind, (entry[kind],), **numbers)
    share = numbers.pop("share", 1.0)
    if numbers.setdefault("from_s", start_s) < start_s:
        raise InputError(
            f"'{name}' begins before the replay's start_s of {start_s:g}: "
            "its times count from the start of the recording"
        )
    if numbers["from_s"] > numbers.get("to_s", math.inf):
        raise InputError(f"'{name}' needs from_s before to_s")
    if kind in ("shaded", "lit"):
        subject = _place(entry[kind], kind)
    else:
        subject = tuple(one.lower() for one in entry[kind])
        # A planner of the user's own may give reasons of its own.
        if kind == "reason" and not request.settings.plug_ins():
            subject = tuple(word(REASONS)(reason, kind) for reason in subject)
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


def _assignments(file: Path, given: dict[str, Any], prefix: str = "") -> list[str]:
    """A value that names a file beside this one means that file."""
    found = []
    for key, value in given.items():
        if isinstance(value, dict):
            found += _assignments(file, value, f"{prefix}{key}.")
            continue
        typed = os.path.expandvars("" if value is None else str(value))
        is_file = Path(typed).suffix and (file.parent / typed).is_file()
        found.append(f"{prefix}{key}={_beside(file, typed) if is_file else typed}")
    return found


def _request(path: Path, content: Mapping[str, Any], overriding: Request) -> Request:
    arguments = (
        content.get("preset", ""),
        [str(_beside(path, name)) for name in content.get("params", ())],
        _assignments(path, content.get("set") or {}),
    )
    start_s = content.get("start_s", 0.0)
    settings = Settings.load(*arguments, stages=overriding.settings.stages())
    request = Request(settings, settings.names_given(*arguments), start_s, overriding.staged)
    values = {"camera.source": _beside(path, content["recording"])}
    values |= {"camera.duration_s": content["duration_s"]} if "duration_s" in content else {}
    return request.with_values(values | overriding.values())


def read_drive_test(path: Path, overriding: Request) -> DriveTest:
    """The parameters that `overriding` names win over the file's."""
    content = read_declared(path, _FILE)
    try:
        if not content["expect"]:
            raise InputError("it needs something to expect")
        request = _request(path, content, overriding)
        expectations = tuple(_expectation(entry, request) for entry in content["expect"])
        labels = _beside(path, content["labels"]) if content.get("labels") else None
        for one in () if labels else expectations:
            if isinstance(one.subject, int) or one.subject[0] in _FROM_LABELS:
                raise InputError(f"'{one.name}' needs labels")
        return DriveTest(path, request, labels, expectations)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
