"""Where did we dazzle someone? In the frames in which our beam was on a vehicle that hindsight knows."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from ihc_core.config.text_files import write_whole
from ihc_lab.hindsight.labelling import hindsight_of, request_for
from ihc_lab.hindsight.pictures import close_up
from ihc_lab.hindsight.verdicts import Label
from ihc_lab.runs.reading import read_frames
from ihc_lab.scoring.beam_view import SHADED_DUTY, BeamView, recorded_frames
from ihc_lab.scoring.drive_labels import mot_line

LABELS_FILE, CLOSE_UPS = "late_shadows.txt", "late_shadows"
_SAME_EVENT_S = 0.5


def lit_labels(run: Path, vehicles: Iterable[Label] | None = None) -> list[Label]:
    """The labels whose lamps lay in the run's beam, each vehicle's in their order."""
    view = BeamView(run)
    by_frame: dict[tuple[int, float], list[Label]] = defaultdict(list)
    for label in hindsight_of(request_for(run)).vehicles if vehicles is None else vehicles:
        by_frame[label.frame, round(label.t, 3)] += [label] * bool(label.lamps)
    lit = [
        label
        for entry in read_frames(run)
        for label in by_frame.get((entry["frame"], round(entry["t"], 3)), ())
        if (view.duty_towards(entry, np.array(label.lamps)) > SHADED_DUTY).any()
    ]
    return sorted(lit, key=lambda label: label.number)


def episodes(moments: list[Label]) -> list[list[Label]]:
    found: list[list[Label]] = []
    for moment in moments:
        last = found[-1][-1] if found else None
        if last and last.number == moment.number and 0 <= moment.t - last.t <= _SAME_EVENT_S:
            found[-1].append(moment)
        else:
            found.append([moment])
    return sorted(found, key=lambda episode: episode[0].frame)


def late_shadows(run: Path, out: Path) -> list[dict[str, Any]]:
    """The events. Writes a close-up of each into `out`, and all their moments as MOT labels."""
    found, events = episodes(lit_labels(run)), []
    lines = (mot_line(m.frame, m.number, m.box) for episode in found for m in episode)
    write_whole(out / LABELS_FILE, "".join(sorted(lines, key=lambda line: int(line.split(",")[0]))))
    shown, placement = defaultdict(list), BeamView(run).placement
    for number, episode in enumerate(found, 1):
        first, middle, last = episode[0], episode[len(episode) // 2], episode[-1]
        name = f"{CLOSE_UPS}/{number}.jpg"
        shown[middle.frame].append((name, placement.boxes_from_input(np.array([middle.box]))[0]))
        events.append({"t": first.t, "until_s": last.t, "vehicle": first.number, "close_up": name})
    for frame in recorded_frames(run) if shown else ():
        for name, box in shown.pop(frame.scene.index, ()) if frame.image.size else ():
            (out / CLOSE_UPS).mkdir(exist_ok=True)
            picture = close_up(frame.image, box / frame.scene.input_scale)
            (out / name).write_bytes(cv2.imencode(".jpg", picture)[1])
        if not shown:
            break
    return events
