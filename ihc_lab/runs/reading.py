"""Reads a finished, or interrupted, run's folder."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ihc_core.config.text_files import open_text, read_text
from ihc_core.errors import InputError
from ihc_core.outputs.run_files import FORMAT


def is_run(folder: Path) -> bool:
    return (folder / "frames.jsonl").is_file()


def read_frames(folder: Path) -> Iterator[dict[str, Any]]:
    """A last line that was cut off is left out."""
    if not is_run(folder):
        raise InputError(f"{folder} is not a run's folder: it has no frames.jsonl")
    count = 0
    with open_text(folder / "frames.jsonl") as lines:
        for number, line in enumerate(lines, 1):
            try:
                entry = json.loads(line)
                entry["t"], entry["beam"]
            except (ValueError, KeyError, TypeError) as error:
                if line.strip() and line.endswith("\n"):
                    raise InputError(
                        f"{folder}/frames.jsonl, line {number}: not a frame"
                    ) from error
            else:
                count += 1
                yield entry
    if not count:
        raise InputError(f"{folder}/frames.jsonl holds no frames")


def read_summary(folder: Path) -> dict[str, Any]:
    """Empty if the run was killed before it wrote one."""
    path = folder / "summary.json"
    try:
        summary: dict[str, Any] = json.loads(read_text(path)) if path.is_file() else {}
    except ValueError as error:
        raise InputError(f"{path} is not valid JSON") from error
    if summary.get("format", FORMAT) > FORMAT:
        raise InputError(f"{path} was written by a newer ihc: upgrade this one")
    return summary
