"""Replays recordings, and holds each to the expectations in its file. Exits with 1 on a miss.

A folder is searched for *.expect.yaml. Parameters that you give win over each file's own, so one
command tries a change on every drive. docs/drive_tests.md describes the files.

examples:
  ihc test drives --jobs 4 --junit results.xml
  ihc test drives/crest.expect.yaml --set beam_planner.dazzle_cost=20 --report
"""

import argparse
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

from ihc_core.config.text_files import write_whole
from ihc_core.errors import InputError
from ihc_core.outputs import folder
from ihc_lab.cli import options as shared
from ihc_lab.runs import batch
from ihc_lab.runs.extras import Extras
from ihc_lab.runs.replay import Replay
from ihc_lab.runs.request import Request
from ihc_lab.scoring.expectations import read_drive_test
from ihc_lab.scoring.judging import Outcome, judge

_SUFFIXES = (".expect.yaml", ".expect.yml")


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", type=Path, metavar="FILE_OR_FOLDER")
    shared.add_settings(parser)
    output = shared.add_extras(parser)
    output.add_argument("--junit", type=Path, metavar="FILE", help="default: junit.xml in --out")
    shared.add_batch(parser)


def _files(given: Path) -> list[Path]:
    if not given.exists():
        raise InputError(f"{given}: no such file or folder")
    if given.is_file():
        return [given]
    found = sorted(path for path in given.rglob("*") if path.name.lower().endswith(_SUFFIXES))
    if not found:
        raise InputError(f"{given} holds no file whose name ends in {_SUFFIXES[0]}")
    return found


def _one(
    task: tuple[Path, Path], overriding: Request, extras: Extras, overwrite: bool
) -> list[Outcome]:
    """It is replayed every time, since the code may have changed."""
    test = read_drive_test(task[0], overriding)
    replay = Replay(test.request)
    replay.write(folder.prepare(task[1], "", overwrite), extras)
    return judge(test, task[1])


def _junit(names: Sequence[str], results: Sequence[list[Outcome] | InputError]) -> str:
    root = ElementTree.Element("testsuites")
    for name, result in zip(names, results, strict=True):
        is_error = isinstance(result, InputError)
        outcomes = [Outcome("replay", str(result))] if isinstance(result, InputError) else result
        misses = sum(bool(outcome.miss) for outcome in outcomes)
        counts = {
            "tests": len(outcomes),
            "failures": misses * (not is_error),
            "errors": int(is_error),
        }
        suite = ElementTree.SubElement(
            root, "testsuite", {k: str(n) for k, n in counts.items()}, name=name
        )
        for outcome in outcomes:
            case = ElementTree.SubElement(suite, "testcase", classname=name, name=outcome.name)
            if outcome.miss:
                ElementTree.SubElement(
                    case, "error" if is_error else "failure", message=outcome.miss
                )
    ElementTree.indent(root)
    return ElementTree.tostring(root, "unicode", xml_declaration=True) + "\n"


def execute(options: argparse.Namespace) -> int:
    files = [file.resolve() for given in options.inputs for file in _files(given)]
    names = [Path(file.stem).stem for file in files]
    overriding, root = (
        shared.request_from(options),
        Path(options.out or folder.unused("test")).resolve(),
    )
    junit = options.junit or root / "junit.xml"
    if (root / "junit.xml").exists() and not options.overwrite:
        raise InputError(f"{root} already holds results: choose another --out, or add --overwrite")
    work = partial(
        _one, overriding=overriding, extras=shared.extras_from(options), overwrite=options.overwrite
    )
    tasks = list(zip(files, folder.one_each(root, names), strict=True))
    results = batch.Batch(options.jobs, options.scheduler).run(work, tasks, "Testing")
    junit.parent.mkdir(parents=True, exist_ok=True)
    write_whole(junit, _junit(names, results))
    judged = [
        (name, each) for name, outcomes in batch.successes(names, results) for each in outcomes
    ]
    misses = [f"{name}: missed {each.name}: {each.miss}" for name, each in judged if each.miss]
    print(*misses, f"{len(judged) - len(misses)} of {len(judged)} expectations hold", sep="\n")
    print(f"results are in {root}")
    return batch.status(results) or int(bool(misses))
