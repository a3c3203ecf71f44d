"""Writes one page for many drives: their hours, beams and reasons, and their moments, the worst first.

A second call with the same --out looks only at the drives that are new or have grown.

example:
  ihc overview logbook --out out/overview --jobs 4
"""

import argparse
from functools import partial
from pathlib import Path

from plotly.offline import get_plotlyjs

from ihc_core.config.text_files import write_whole
from ihc_core.errors import InputError
from ihc_lab.cli import options as shared
from ihc_lab.overview import page
from ihc_lab.overview.clips import PLOTLY_FILE
from ihc_lab.overview.digest import DRIVES, digest, known_digest
from ihc_lab.runs import batch, reading

_OURS = ".ihc-overview"


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "drives", nargs="+", type=Path, metavar="DRIVES", help="drives or runs, or folders of them"
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("out/overview"),
        metavar="DIR",
        help="default: out/overview",
    )
    shared.add_batch(parser)


def _runs_in(folder: Path, depth: int = 2) -> list[Path]:
    """A logbook holds drives, and a fleet's folder holds logbooks."""
    if reading.is_run(folder):
        return [folder.resolve()]
    inner = sorted(folder.glob("*/")) if depth and not (folder / _OURS).exists() else []
    return [run for each in inner for run in _runs_in(each, depth - 1)]


def _claim(out: Path) -> None:
    names = () if (out / _OURS).exists() else (page.FILE, PLOTLY_FILE, DRIVES)
    for path in (out / name for name in names if (out / name).exists()):
        raise InputError(f"{path} is no result of ihc, and is in the way: choose another --out")
    (out / DRIVES).mkdir(parents=True, exist_ok=True)
    (out / _OURS).touch()
    write_whole(out / PLOTLY_FILE, get_plotlyjs())


def execute(options: argparse.Namespace) -> int:
    found = {given: _runs_in(given.expanduser()) for given in options.drives}
    for given in (given for given, runs in found.items() if not runs):
        raise InputError(
            f"{given} is no drive and holds none: give a logbook, or a replay's folder"
        )
    _claim(out := options.out.expanduser().resolve())
    known = {run: known_digest(run, out) for runs in found.values() for run in runs}
    new = [run for run, made in known.items() if made is None]
    work = batch.Batch(options.jobs, options.scheduler)
    results = work.run(partial(digest, out=out), new, "Reading drives") if new else []
    for name, made in batch.successes([str(run) for run in new], results):
        known[Path(name)] = made
    digests = [made for made in known.values() if made]
    page.write_overview(out, digests)
    driven = page.clock(sum(page.summed(digests, "beam_s").values()))
    moments = sum(len(each["moments"]) for each in digests)
    print(f"{len(digests)} drives ({len(new)} new), {driven} driven, {moments} moments")
    print(f"open {out / page.FILE}")
    return batch.status(results)
