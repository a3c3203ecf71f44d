"""A folder of pictures, timed by a list beside it, by their names, or else at a fixed rate."""

import itertools
import logging
import re
import statistics
from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime
from decimal import Decimal, InvalidOperation
from pathlib import Path

from ihc_core.config.text_files import read_text
from ihc_core.errors import InputError
from ihc_core.recordings.image_files import numbers_in_names, read_image
from ihc_core.recordings.picture import Picture, Source

#: As KITTI names them, in the folder or in the one above.
_LISTS = ("timestamps.txt", "times.txt")
#: A count of seconds since 1970 lies between these from 2001 to 2128.
_DATES_S = (10**9, 5 * 10**9)
#: Numbers that step by less or more than this are no frames' times.
_STEPS_NS = (10**6, 6 * 10**8)

log = logging.getLogger("ihc")


def _listed_ns(line: str) -> int:
    """Seconds, or a date and time, which counts as UTC unless it says otherwise."""
    if ":" not in line:
        return int(Decimal(line.replace(",", ".")) * 10**9)
    moment = datetime.fromisoformat(line)
    whole_s = moment.replace(microsecond=0, tzinfo=moment.tzinfo or UTC).timestamp()
    return int(whole_s) * 10**9 + moment.microsecond * 1000


def _from_list(folder: Path, count: int) -> tuple[list[int], str]:
    places = (place / name for place in (folder, folder.resolve().parent) for name in _LISTS)
    if (path := next(filter(Path.is_file, places), None)) is None:
        return [], ""
    lines = [line.strip() for line in read_text(path).splitlines()]
    try:
        stamps = [_listed_ns(line) for line in lines if line and line[0] != "#"]
    except (ValueError, OverflowError, InvalidOperation):
        log.warning("%s is not used: each line must be seconds, or a date and time", path)
        return [], ""
    if len(stamps) != count or any(b <= a for a, b in itertools.pairwise(stamps)):
        log.warning(
            "%s is not used: it must have a rising time for each of %d pictures", path, count
        )
        return [], ""
    return stamps, f"the times in {path.name}"


def _from_names(files: list[Path]) -> tuple[list[int], str]:
    """Dates since 1970 in any unit from seconds to nanoseconds, or seconds with a fraction."""
    numbers = numbers_in_names(files)
    if len(numbers) < 2:
        return [], ""
    per_second = next(
        (n for n in (1, 10**3, 10**6, 10**9) if _DATES_S[0] < numbers[0] / n < _DATES_S[1]), 0
    )
    if not (per_second or any(number % 1 for number in numbers)):
        return [], ""
    stamps = [int(number * 10**9 / (per_second or 1)) for number in numbers]
    step_ns = statistics.median(b - a for a, b in itertools.pairwise(stamps))
    return (
        (stamps, "the times in their names")
        if _STEPS_NS[0] <= step_ns <= _STEPS_NS[1]
        else ([], "")
    )


def _pictures(files: list[Path], stamps: list[int]) -> Iterator[Picture]:
    for path, stamp_ns in zip(files, stamps, strict=True):
        try:
            yield Picture(stamp_ns, read_image(path))
        except InputError as error:
            yield Picture(stamp_ns, None, str(error))


def _require_one_series(folder: Path, files: list[Path]) -> None:
    """Two cameras give the same numbers under two names."""
    series = defaultdict(set)
    for path in files:
        number = max(re.findall(r"\d+", path.stem)[::-1], key=len, default="")
        series["*".join(path.stem.rsplit(number, 1)) if number else path.stem].add(number)
    for (name, own), (other, theirs) in itertools.combinations(list(series.items())[:8], 2):
        if len(own & theirs) > max(len(own) / 2, len(theirs) / 2, 2):
            raise InputError(
                f"{folder} holds two series of pictures, {name} and {other}: give each camera a folder"
            )


def open_images(path: Path, files: list[Path], fps: float, fps_is_given: bool) -> Source:
    _require_one_series(path, files)
    stamps, clock = ([], "") if fps_is_given or not path.is_dir() else _from_list(path, len(files))
    if not (stamps or fps_is_given):
        stamps, clock = _from_names(files)
    if stamps:
        log.info("%s goes by %s (--fps overrides them)", path, clock)
        return Source(_pictures(files, stamps), len(files), "image files", clock)
    if not fps_is_given and len(files) > 1:
        log.info("%s has no times: assuming %g frames/s (set it with --fps)", path, fps)
    stamps = [round(index / fps * 1e9) for index in range(len(files))]
    clock = "as given" if fps_is_given else "assumed: set it with --fps"
    return Source(_pictures(files, stamps), len(files), "image files", clock)
