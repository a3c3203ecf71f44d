"""Reads a run's folder or a logbook's drive, finished or interrupted."""

import heapq
import json
from collections.abc import Iterator
from operator import itemgetter
from pathlib import Path
from typing import Any

from ihc_core.config.led_layout import LedLayout
from ihc_core.config.text_files import read_text
from ihc_core.errors import InputError
from ihc_core.outputs.run_files import FORMAT
from ihc_core.outputs.tally import Tally
from ihc_core.recordings import logbook


def is_run(folder: Path) -> bool:
    return (folder / "frames.jsonl").is_file() or logbook.is_drive(folder)


def parts(folder: Path) -> list[Path]:
    """The folders that hold a run's lines, in their order."""
    return logbook.segments(folder) if logbook.is_drive(folder) else [folder]


def _entries(path: Path, key: str) -> Iterator[dict[str, Any]]:
    """A last line that was cut off is left out."""
    if not path.is_file():
        return
    with path.open("rb") as lines:
        for number, line in enumerate(lines, 1):
            try:
                entry = json.loads(line)
                entry["t"], entry[key]
            except (ValueError, KeyError, TypeError) as error:
                # After a power cut, what never reached the disk may read as zeros.
                if line.strip() and line.endswith(b"\n") and b"\0" not in line:
                    raise InputError(f"{path}, line {number}: not a {path.stem[:-1]}") from error
            else:
                yield entry


def read_frames(folder: Path) -> Iterator[dict[str, Any]]:
    if not is_run(folder):
        raise InputError(f"{folder} is not a run's folder: it has no frames.jsonl")
    entry = None
    for entry in (e for part in parts(folder) for e in _entries(part / "frames.jsonl", "beam")):
        yield entry
    if entry is None:
        raise InputError(f"{folder} holds no frames")


def read_commands(folder: Path) -> Iterator[dict[str, Any]]:
    """The frames, with the changes of the command between them."""
    for part in parts(folder):
        both = (_entries(part / name, "beam") for name in ("frames.jsonl", "commands.jsonl"))
        yield from heapq.merge(*both, key=itemgetter("frame"))


def read_marks(folder: Path) -> list[dict[str, Any]]:
    return list(_entries(folder / logbook.MARKS, "kind"))


def layout_of(summary: dict[str, Any]) -> LedLayout:
    """The LEDs of a run, even if the file that described them is on another computer."""
    return LedLayout.from_degrees(summary["led_layout"], summary.get("separate_low_beam", False))


def read_summary(folder: Path) -> dict[str, Any]:
    """Empty if a run was killed before it wrote one. A drive that was cut off is counted now."""
    path = folder / "summary.json"
    try:
        summary: dict[str, Any] = json.loads(read_text(path)) if path.is_file() else {}
    except ValueError as error:
        raise InputError(f"{path} is not valid JSON") from error
    if summary.get("format", FORMAT) > FORMAT:
        raise InputError(f"{path} was written by a newer ihc: upgrade this one")
    if summary.get("counted", True):
        return summary
    tally = Tally(layout_of(summary))
    for entry in read_commands(folder):
        tally.add(entry)
    return summary | tally.figures()
