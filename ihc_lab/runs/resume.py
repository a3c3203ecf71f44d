"""Lets a rerun of a batch skip what is done, and only that."""

import hashlib
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ihc_core.config.text_files import write_whole
from ihc_core.errors import InputError
from ihc_core.outputs import folder
from ihc_core.settings import Settings

_MARKER = ".ihc-task"


def fingerprint(settings: Settings, *rest: object) -> str:
    """Changes with the parameters, and with any file that one of them names."""
    values = [value for section in settings.as_dict().values() for value in section.values()]
    paths = [Path(value) for value in (*values, *rest) if isinstance(value, str | Path) and value]
    files = [(path.stat().st_size, path.stat().st_mtime_ns) for path in paths if path.exists()]
    return hashlib.sha256(repr((settings, files, rest)).encode()).hexdigest()


def once(
    out: Path,
    task: str,
    writes: tuple[str, ...],
    overwrite: bool,
    work: Callable[[], dict[str, Any]],
    keeps_done: bool = False,
) -> dict[str, Any]:
    """The summary in `out` if this very task finished there, and otherwise what `work` gives.

    The task's own unfinished files are replaced. Anything else there needs `overwrite`, which also
    does a finished task again unless it `keeps_done`.
    """
    marker = out / _MARKER
    state = marker.read_text() if marker.is_file() else ""
    if (
        state == f"{task} done"
        and (keeps_done or not overwrite)
        and (out / "summary.json").is_file()
    ):
        try:
            return dict(json.loads((out / "summary.json").read_text()), skipped=True)
        except ValueError as error:
            raise InputError(f"{out}/summary.json is damaged: add --overwrite") from error
    with folder.replacing(out, "", writes, overwrite or state.startswith(task)):
        write_whole(marker, task)
        summary = work()
    write_whole(marker, f"{task} done")
    return summary
