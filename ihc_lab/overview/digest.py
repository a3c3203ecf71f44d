"""All that the overview shows of one drive. It is made once, and again only when the drive has changed."""

import hashlib
import json
import shutil
from pathlib import Path
from typing import Any

import yaml

from ihc_core.config.package_files import version
from ihc_core.config.text_files import write_whole
from ihc_core.errors import InputError
from ihc_core.outputs.tally import Tally
from ihc_core.recordings.logbook import MARKS
from ihc_core.settings import differences
from ihc_lab.overview.clips import AFTER_S, BEFORE_S, clips_for, write_clips
from ihc_lab.overview.moments import Moment, moments_of
from ihc_lab.runs import reading
from ihc_lab.runs.traced import traced_at
from ihc_lab.scoring import expectations
from ihc_lab.scoring.beam_view import recording_of

DRIVES, _DIGEST = "drives", "digest.json"


def _folder_name(run: Path) -> str:
    """Two cars may have drives of one name."""
    return f"{run.name[:100]}-{hashlib.sha256(bytes(run)).hexdigest()[:8]}"


def _state(run: Path) -> str:
    files = [run / MARKS, *(part / "frames.jsonl" for part in reading.parts(run))]
    stamps = [(str(f), f.stat().st_size, f.stat().st_mtime_ns) for f in files if f.is_file()]
    return hashlib.sha256(repr((version(), stamps)).encode()).hexdigest()


def known_digest(run: Path, out: Path) -> dict[str, Any] | None:
    file = out / DRIVES / _folder_name(run) / _DIGEST
    known: dict[str, Any] = json.loads(file.read_bytes()) if file.is_file() else {}
    return known if known.get("state") == _state(run) else None


def _expectation_file(moment: Moment, recording: Path, summary: dict[str, Any]) -> str:
    start_s = round(max(moment.t - BEFORE_S, 0), 2)
    content: dict[str, Any] = {
        "format": expectations.FORMAT,
        "recording": str(recording.resolve()),
        "start_s": start_s,
    }
    content["duration_s"] = round(moment.until_s + AFTER_S - start_s, 2)
    if not traced_at(recording):  # A trace holds its own parameters.
        content["set"] = differences(summary["parameters"] | {"recorder": {}})
        for node, key in (("camera", "source"), ("camera", "duration_s"), ("headlamp", "log")):
            content["set"].get(node, {}).pop(key, None)
    told = "# A first draft of what this moment should have been. Correct it, and run ihc test.\n"
    return told + yaml.safe_dump(content | {"expect": [moment.expect]}, sort_keys=False)


def digest(run: Path, out: Path) -> dict[str, Any]:
    state, summary = _state(run), reading.read_summary(run)
    if "led_layout" not in summary:
        raise InputError(f"{run} has no summary.json: a logbook's drives always have one")
    folder, layout = out / DRIVES / _folder_name(run), reading.layout_of(summary)
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    tally, recording = Tally(layout), recording_of(run, summary)
    for entry in reading.read_commands(run):
        tally.add(entry)
    clips = clips_for(moments_of(run, layout, bool(recording)) if tally.frames else [], folder)
    write_clips(run, summary, clips, bool(recording))
    listed = []
    for clip, moment in ((each, own) for each in clips for own in each.moments):
        files = {"still": clip.still(moment), "report": clip.folder / "report.html"}
        if recording:
            files["expectation"] = clip.still(moment).with_suffix(".expect.yaml")
            write_whole(files["expectation"], _expectation_file(moment, recording, summary))
        links = {name: str(file.relative_to(out)) for name, file in files.items() if file.exists()}
        listed.append(vars(moment) | links)
    made = {"name": run.name, "state": state, **tally.figures(), "moments": listed}
    write_whole(folder / _DIGEST, json.dumps(made))
    return made
