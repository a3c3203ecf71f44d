"""Runs hindsight over a recording, and writes the folder of its labels. All are model-labelled."""

import dataclasses
import json
from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import cv2
import numpy as np

from ihc_core.config.model_files import licences_of
from ihc_core.config.text_files import write_whole
from ihc_core.errors import InputError
from ihc_core.graph import REPLACEABLE
from ihc_core.outputs.run_files import FORMAT, write_summary
from ihc_core.settings import Settings
from ihc_lab.hindsight import lives, verdicts
from ihc_lab.hindsight.pictures import close_up, contact_sheet
from ihc_lab.hindsight.verdicts import Hindsight, Label
from ihc_lab.runs.reading import read_summary
from ihc_lab.runs.replay import Replay
from ihc_lab.runs.request import Request
from ihc_lab.scoring.beam_view import recording_of, settings_of, working_frames
from ihc_lab.scoring.drive_labels import mot_line

LABELS, UNKNOWN, LAMPS, SHEET, CVAT = (
    "labels.txt",
    "unknown.txt",
    "lamps.json",
    "contact_sheet.jpg",
    "cvat",
)
FILES = (
    LABELS,
    UNKNOWN,
    LAMPS,
    SHEET,
    f"{CVAT}/annotations.xml",
    f"{CVAT}/frame_*.jpg",
    "summary.json",
)
#: What a person exports from CVAT goes here. Nothing of ours ever replaces it.
CORRECTED = "corrected.xml"
#: A person gets at most so many frames, at least so many frames apart, and the sheet so many of each kind.
_REVIEWED, _APART, _TILES = 60, 15, 36


def request_for(run: Path) -> Request:
    """To replay a run's recording with our own stages, which a paper's or a user's may not be."""
    summary = read_summary(run)
    settings = settings_of(summary)
    if not (recording := recording_of(run, summary)):
        raise InputError(
            f"{run} was made from '{settings.camera.source or settings.camera.topic}', which is no "
            "recording here: work in the folder in which it was replayed"
        )
    chosen: frozenset[str] = frozenset()
    if settings.plausibility.method != "tracker":
        settings = Settings(camera=settings.camera, headlamp=settings.headlamp)
        chosen = frozenset(name for name in settings.names() if name.startswith(REPLACEABLE))
    settings = settings.with_values({"camera.source": recording, "camera.aim_file": ""})
    return Request(settings, chosen, summary.get("start_s", 0.0), frozenset(REPLACEABLE))


def _of_replay(replay: Replay, show_progress: bool) -> Hindsight:
    results = (
        (result, replay.pipeline.camera.placement) for result in replay.results(show_progress)
    )
    return verdicts.decide(lives.follow(results))


def hindsight_of(request: Request) -> Hindsight:
    return _of_replay(Replay(request), False)


def _worth_a_look(found: Hindsight) -> list[int]:
    """The frames in which hindsight overrules the run most, and then those that leave it in most doubt."""
    worth = Counter(label.frame for label in found.unknown)
    for label in (*found.vehicles, *found.scenery):
        worth[label.frame] += 10 * label.overrules + 1
    chosen: list[int] = []
    for frame, _ in worth.most_common():
        if len(chosen) < _REVIEWED and all(abs(frame - other) >= _APART for other in chosen):
            chosen.append(frame)
    return sorted(chosen)


def _shown(found: Hindsight) -> dict[int, list[tuple[str, Label]]]:
    """By frame, for the sheet: the middle of the longest lives of each kind, and each vehicle's start."""
    tiles = defaultdict(list)
    for kind, labels in (
        ("vehicle", found.vehicles),
        ("scenery", found.scenery),
        ("unknown", found.unknown),
    ):
        each = defaultdict(list)
        for label in labels:
            each[label.number].append(label)
        for life in sorted(each.values(), key=len, reverse=True)[
            : _TILES // (1 + (kind != "vehicle"))
        ]:
            for label in [life[0]] * (kind == "vehicle") + [life[len(life) // 2]]:
                tiles[label.frame].append((kind, label))
    return tiles


def _write_for_a_person(settings: Settings, found: Hindsight, out: Path) -> int:
    """The frames for CVAT are at the input's size. Gives their number."""
    (out / CVAT).mkdir(exist_ok=True)
    reviewed, shown, tiles = _worth_a_look(found), _shown(found), []
    root = ElementTree.Element("annotations")
    ElementTree.SubElement(root, "version").text = "1.1"
    root.append(ElementTree.Comment(" These boxes are model-labelled. "))
    last = max([*reviewed, *shown], default=-1)
    for frame, placement in working_frames(settings.camera):
        index, scale = frame.scene.index, frame.scene.input_scale
        if index > last:
            break
        for kind, label in shown.get(index, ()) if frame.image.size else ():
            box = placement.boxes_from_input(np.array([label.box]))[0] / scale
            caption = f"{kind} {label.number}, {label.t:.1f} s" + ", overrules" * label.overrules
            tiles.append(
                ((kind != "vehicle", kind, label.number), close_up(frame.image, box, caption))
            )
        if index in reviewed and frame.image.size:
            corners = np.array([[0, 0], [1, 0], [0, 1]], np.float32)
            matrix = cv2.getAffineTransform(
                corners, placement.to_input(corners * scale).astype(np.float32)
            )
            whole = np.array([[0, 0, *frame.image.shape[1::-1]]]) * scale
            size = placement.boxes_to_input(whole)[0, 2:].round().astype(int).tolist()
            name, picture = f"frame_{index:06}.jpg", cv2.warpAffine(frame.image, matrix, size)
            (out / CVAT / name).write_bytes(cv2.imencode(".jpg", picture)[1])
            about = {"id": len(root) - 2, "name": name, "width": size[0], "height": size[1]}
            image = ElementTree.SubElement(root, "image", {k: str(v) for k, v in about.items()})
            for label in (label for label in found.vehicles if label.frame == index):
                edges = zip(
                    ("xtl", "ytl", "xbr", "ybr"), (f"{edge:.1f}" for edge in label.box), strict=True
                )
                ElementTree.SubElement(
                    image, "box", dict(edges), label="vehicle", occluded="0", source="auto"
                )
    ElementTree.indent(root)
    write_whole(
        out / CVAT / "annotations.xml", ElementTree.tostring(root, "utf-8", xml_declaration=True)
    )
    title = "Model-labelled by hindsight: vehicles at their start and middle, and then the doubtful lights"
    sheet = contact_sheet([tile for _, tile in sorted(tiles, key=lambda each: each[0])], title)
    write_whole(out / SHEET, bytes(cv2.imencode(".jpg", sheet)[1]))
    return len(root) - 2


def _mot(labels: Iterable[Label]) -> str:
    return "".join(mot_line(label.frame, label.number, label.box) for label in labels)


def write_labels(request: Request, out: Path, show_progress: bool = False) -> dict[str, Any]:
    """Gives the summary."""
    replay = Replay(request)
    found, settings = _of_replay(replay, show_progress), replay.settings
    settings = settings.with_values(
        {"camera.source": Path(settings.camera.source).expanduser().resolve()}
    )
    write_whole(out / LABELS, _mot(found.vehicles))
    write_whole(out / UNKNOWN, _mot(found.unknown))
    write_whole(out / LAMPS, json.dumps([label for label in found.vehicles if label.lamps]))
    summary = {
        "format": FORMAT,
        "labels": "model-labelled",
        "frames": len(found.frames),
        "first_frame": min(found.frames),
        "last_frame": max(found.frames),
        **{
            kind: len({label.number for label in getattr(found, kind)})
            for kind in ("vehicles", "unknown", "scenery")
        },
        "boxes": len(found.vehicles),
        "boxes_that_the_run_missed": sum(label.overrules for label in found.vehicles),
        "frames_for_cvat": _write_for_a_person(settings, found, out),
        "licences": sorted(
            {each for name in settings.models().values() for each in licences_of(name)}
        ),
        "camera": dataclasses.asdict(settings.camera),
    }
    write_summary(out, summary)
    return summary


def read_lamps(folder: Path) -> list[Label]:
    return [Label(*row) for row in json.loads((folder / LAMPS).read_bytes())]
