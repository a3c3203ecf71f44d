"""The output folder. A run notes which files are its own, and only those are ever replaced.

Earlier results wait in a hidden folder until the new run has something to show, so a run that is
refused at its start costs nothing. This needs only the standard library, since a launcher uses it.
"""

import contextlib
import itertools
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path

from ihc_core.errors import InputError

#: What every run writes, and what its options add. Each is a pattern for `Path.glob`.
RUN_FILES = (
    "frames.jsonl",
    "commands.jsonl",
    "evidence.jsonl.gz",
    "can.log",
    "summary.json",
    "marks.jsonl",
)
VIDEO_FILES = ("overlay.mp4", "overlay-[0-9]*.mp4")
BAG_FILES = ("run.mcap", "run-[0-9]*.mcap")
_OWN, _EARLIER = ".ihc-files", ".ihc-earlier"
#: A CAN log of about half a minute is a result, even if the recorder never worked.
_DRIVEN_BYTES = 200_000


def run_files(video: bool, bag: bool) -> tuple[str, ...]:
    return RUN_FILES + VIDEO_FILES * video + BAG_FILES * bag


def next_part(path: Path) -> Path:
    """This name if it is free, and else the first free one of NAME-2, NAME-3 and so on."""
    parts = (path.with_stem(f"{path.stem}-{n}") if n > 1 else path for n in itertools.count(1))
    return next(part for part in parts if not part.exists())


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


def _found(folder: Path, patterns: Iterable[str]) -> list[Path]:
    return sorted({file for pattern in patterns for file in folder.glob(pattern)})


def _own(folder: Path, writes: Iterable[str] = ()) -> list[Path]:
    """The files of the earlier run. One of release 0.1.0 left no note, and is known by its results."""
    if (note := folder / _OWN).is_file():
        patterns = note.read_text(encoding="utf-8").splitlines()
        return _found(folder, (p for p in patterns if p and ".." not in p and p[0] != "/"))
    summary = folder / "summary.json"
    if (folder / "frames.jsonl").is_file():
        return _found(folder, (*RUN_FILES, *writes))
    is_ours = summary.is_file() and summary.read_bytes().startswith(b'{\n "format"')
    return _found(folder, {*writes} - {*RUN_FILES} | {summary.name}) if is_ours else []


def protect_inputs(inputs: Iterable[Path], folders: Iterable[Path], writes: Iterable[str]) -> None:
    """Refuses to replace a file that the run reads. A bag may be given as its folder."""
    read = {path.resolve() for path in inputs}
    for folder in folders:
        for file in (*_own(folder, writes), *_found(folder, writes)):
            is_in_folder = file.parent != folder or file.suffix == ".mcap"
            if file.resolve() in read or (is_in_folder and file.parent.resolve() in read):
                raise InputError(
                    f"{file} is an input, and the results would replace it: choose another --out"
                )


def _move(files: Iterable[Path], source: Path, target: Path) -> None:
    for file in files:
        moved = target / file.relative_to(source)
        moved.parent.mkdir(exist_ok=True)
        file.replace(moved)
        if file.parent != source:
            with contextlib.suppress(OSError):  # It still holds something.
                file.parent.rmdir()


def prepare(
    out: str | Path | None,
    name: str,
    writes: tuple[str, ...],
    overwrite: bool = False,
    inputs: Iterable[Path] = (),
) -> Path:
    """For a run that writes these files. Without `out`, a new folder that is named after the input.

    The run then calls `settle` when it has a result, or `undo` if it ends without one.
    """
    folder = Path(out).expanduser() if out else unused(name)
    try:
        undo(folder)
        protect_inputs(inputs, [folder], writes)
        earlier = _own(folder, writes)
        if earlier and not overwrite:
            raise InputError(
                f"{folder} already holds results: choose another --out, or add --overwrite"
            )
        for file in sorted({*_found(folder, writes)} - {*earlier}):
            raise InputError(f"{file} is no result of ihc, and is in the way: choose another --out")
        (folder / _EARLIER).mkdir(parents=True)
        _move([*earlier, *folder.glob(_OWN)], folder, folder / _EARLIER)
        (folder / _OWN).write_text("\n".join(writes) + "\n", encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from error
    return folder


def settle(folder: Path) -> None:
    """The new run has a result, so the earlier ones go."""
    shutil.rmtree(folder / _EARLIER, ignore_errors=True)


def undo(folder: Path) -> None:
    """Unless the run has settled: removes the little that it wrote, and brings back what was there."""
    earlier, log = folder / _EARLIER, folder / "can.log"
    if log.is_file() and log.stat().st_size > _DRIVEN_BYTES:
        settle(folder)
    if earlier.is_dir():
        for file in (*_own(folder), folder / _OWN) if (folder / _OWN).is_file() else ():
            file.unlink()
        _move([file for file in earlier.rglob("*") if not file.is_dir()], earlier, folder)
        shutil.rmtree(earlier)


@contextlib.contextmanager
def replacing(
    out: str | Path | None,
    name: str,
    writes: tuple[str, ...],
    overwrite: bool = False,
    inputs: Iterable[Path] = (),
) -> Iterator[Path]:
    """`prepare`, for a run that ends within this context."""
    folder = prepare(out, name, writes, overwrite, inputs)
    try:
        yield folder
    finally:
        undo(folder)
