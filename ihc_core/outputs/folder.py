"""The output folder, in which earlier results are never overwritten unasked."""

import itertools
from collections.abc import Iterable
from pathlib import Path

from ihc_core.errors import InputError

RESULT_FILES = (
    *("frames.jsonl", "can.log", "summary.json", "overlay.mp4", "report.html", "run.mcap"),
    *("glare.png", "truth.jsonl", "commands.jsonl", "calibration.png", "evidence.jsonl.gz"),
)


def unused(name: str) -> Path:
    """A new folder under ./out."""
    folders = (Path("out", name + (f"-{n}" if n > 1 else "")) for n in itertools.count(1))
    return next(folder for folder in folders if not folder.exists())


def one_each(root: Path, names: list[str]) -> list[Path]:
    """A folder for each input of a batch. A single input gets `root` itself."""
    repeats = [names[:index].count(name) for index, name in enumerate(names)]
    folders = [
        root / (f"{name}.{n + 1}" if n else name) for name, n in zip(names, repeats, strict=True)
    ]
    return folders if len(names) > 1 else [root]


def protect_inputs(inputs: Iterable[Path], folders: Iterable[Path]) -> None:
    """Refuses to write results over a file that the run reads. A bag may be given as its folder."""
    read = {(path / "run.mcap" if path.is_dir() else path).resolve() for path in inputs}
    for result in (folder / file for folder in folders for file in RESULT_FILES):
        if result.is_file() and result.resolve() in read:
            raise InputError(
                f"{result} is an input, and the results would replace it: choose another --out"
            )


def prepare(
    out: str | Path | None, name: str, overwrite: bool = False, inputs: Iterable[Path] = ()
) -> Path:
    """Without `out`, a new folder that is named after the input."""
    folder = Path(out).expanduser() if out else unused(name)
    protect_inputs(inputs, [folder])
    earlier = [folder / file for file in RESULT_FILES if (folder / file).is_file()]
    if earlier and not overwrite:
        raise InputError(
            f"{folder} already holds results: choose another --out, or add --overwrite"
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for file in earlier:
            file.unlink()
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from error
    return folder


def prepare_batch(out: str | Path | None, name: str, overwrite: bool = False) -> Path:
    """A batch may run again in its own folder, where each of its runs guards its own results."""
    marker = ".ihc-batch"
    folder = prepare(out, name, overwrite or bool(out and Path(out, marker).is_file()))
    (folder / marker).touch()
    return folder
