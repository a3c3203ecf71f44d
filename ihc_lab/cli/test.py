"""Replays recordings, and holds each to the expectations in its file. Exits with 1 on a miss.

A folder is searched for *.expect.yaml. Parameters that you give win over each file's own, so one
command tries a change on every drive. docs/drive_tests.md describes the files.

examples:
  ihc test drives --jobs 4 --junit results.xml
  ihc test drives/crest.expect.yaml --set beam_planner.dazzle_cost=20 --report
"""

import argparse
import os
import re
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
from ihc_lab.scoring.expectations import DriveTest, read_drive_test
from ihc_lab.scoring.judging import Outcome, judge

_SUFFIXES = (".expect.yaml", ".expect.yml")
#: A file's name may hold characters that XML does not allow even when escaped.
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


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


def _names(files: Sequence[Path]) -> list[str]:
    """Each file's path below the folder that holds them all, without its suffixes."""
    shared_folder = os.path.commonpath([file.parent for file in files])
    return [str(file.relative_to(shared_folder).with_suffix("").with_suffix("")) for file in files]


def _read(file: Path, overriding: Request) -> DriveTest | InputError:
    try:
        return read_drive_test(file, overriding)
    except InputError as error:
        return error


def _one(
    task: tuple[DriveTest | InputError, Path], extras: Extras, overwrite: bool
) -> list[Outcome]:
    """It is replayed every time, since the code may have changed."""
    test, out = task
    if isinstance(test, InputError):
        raise test
    replay = Replay(test.request)
    with folder.replacing(out, "", extras.files(), overwrite):
        replay.write(out, extras)
    return judge(test, out)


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
    text = ElementTree.tostring(root, "unicode")
    return '<?xml version="1.0" encoding="utf-8"?>\n' + _NOT_IN_XML.sub("?", text) + "\n"


def execute(options: argparse.Namespace) -> int:
    files = [file.resolve() for given in options.inputs for file in _files(given)]
    overriding, extras = shared.request_from(options), shared.extras_from(options)
    tests = [_read(file, overriding) for file in files]
    root = Path(options.out or folder.unused("test")).resolve()
    folders = folder.one_each(root, [Path(file.stem).stem for file in files])
    readable = [test for test in tests if isinstance(test, DriveTest)]
    folder.protect_inputs(
        (path for test in readable for path in test.request.settings.inputs()),
        folders,
        extras.files(),
    )
    has_results = (root / "junit.xml").exists() and any(root.glob("**/summary.json"))
    if has_results and not options.overwrite:
        raise InputError(f"{root} already holds results: choose another --out, or add --overwrite")
    work = partial(_one, extras=extras, overwrite=options.overwrite)
    tasks = list(zip(tests, folders, strict=True))
    results = batch.Batch(options.jobs, options.scheduler).run(work, tasks, "Testing")
    junit, names = options.junit or root / "junit.xml", _names(files)
    junit.parent.mkdir(parents=True, exist_ok=True)
    write_whole(junit, _junit(names, results))
    judged = [
        (name, each) for name, outcomes in batch.successes(names, results) for each in outcomes
    ]
    misses = [f"{name}: missed {each.name}: {each.miss}" for name, each in judged if each.miss]
    tally = f"{len(judged) - len(misses)} of {len(judged)} expectations hold"
    if broken := sum(isinstance(result, InputError) for result in results):
        tally += f", and {broken} of {len(files)} files could not be run"
    print(*misses, tally, f"results are in {root}", sep="\n")
    return batch.status(results) or int(bool(misses))
