"""Where did we dazzle someone? A car is obvious once it is near, so its lamps are followed back.

The recording is read again for its bright spots, with no classifier. Spots are linked from frame to
frame into paths. A path on which the run reported a vehicle for long enough was one from its start.
"""

import dataclasses
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from ihc_core.arrays import Floats, Pixels
from ihc_core.config.text_files import write_whole
from ihc_core.records import Spots
from ihc_core.stages.blob_detector.params import BlobDetectorParams
from ihc_core.stages.blob_detector.peaks import Peaks
from ihc_core.vision import boxes
from ihc_core.vision.channels import in_colour
from ihc_core.vision.placement import Placement
from ihc_core.vision.pyramid import Pyramid
from ihc_lab.scoring.beam_view import (
    SHADED_DUTY,
    BeamView,
    Entry,
    frames_with_pictures,
    recorded_frames,
)
from ihc_lab.scoring.drive_labels import mot_line

LABELS_FILE, CLOSE_UPS = "late_shadows.txt", "late_shadows"
_SURE_S, _HIDDEN_S = 0.25, 0.35
#: A reported box also holds fainter spots, which are not its lamps.
_OF_BRIGHTEST = 0.7
#: How far a lamp may lie from where it was expected, in picture widths.
_GATE = 0.004
#: A lamp brightens slowly. A spot whose peak differs by more is something else.
_PEAK_STEP = 0.4
_SAME_EVENT_S = 0.5
_CLOSE_UP_PX = (240, 135)


@dataclass(frozen=True)
class Moment:
    frame: int
    t: float
    vehicle: int
    box: list[float]


@dataclass
class _Path:
    t: float
    centre: Floats
    peak: float
    velocity: Floats = field(default_factory=lambda: np.zeros(2))
    steps: int = 0
    #: For how long, and until when, the run reported a vehicle on it, and under which ids.
    reported_s: float = 0.0
    reported_until_s: float = 0.0
    ids: Counter[int] = field(default_factory=Counter)
    lit: list[Moment] = field(default_factory=list)

    def move_to(self, t: float, centre: Floats, peak: float) -> None:
        self.steps += 1
        self.velocity += max(1 / self.steps, 0.3) * (
            (centre - self.centre) / (t - self.t) - self.velocity
        )
        self.t, self.centre, self.peak = t, centre, self.peak + 0.3 * (peak - self.peak)

    def late_moments(self) -> list[Moment]:
        if self.reported_s < _SURE_S:
            return []
        ((vehicle, _),) = self.ids.most_common(1)
        return [
            dataclasses.replace(m, vehicle=vehicle)
            for m in self.lit
            if m.t <= self.reported_until_s
        ]


def _spots(run: Path, placement: Placement) -> Iterator[tuple[Entry, Spots]]:
    """In the input's pixels."""
    peaks, params = Peaks(), BlobDetectorParams(max_glows=0)
    for entry, frame in frames_with_pictures(run):
        if frame:
            spots = peaks.extract(frame.scene, Pyramid(frame.image), params)
            box = placement.boxes_to_input(spots.box * frame.scene.input_scale)
            centre = placement.to_input(spots.centre * frame.scene.input_scale)
            yield entry, spots.changed(box=box, centre=centre)


def _continued(paths: list[_Path], spots: Spots, t: float, width: float) -> list[_Path]:
    """The path of each spot, which is a new one where none leads to it."""
    own = [
        _Path(t, centre, peak)
        for centre, peak in zip(spots.centre, spots.peak.tolist(), strict=True)
    ]
    if paths:
        step = np.array([path.velocity * (t - path.t) for path in paths])
        miss = spots.centre[:, None] - (np.array([path.centre for path in paths]) + step)
        gate = _GATE * width * np.array([1 + (path.steps < 2) for path in paths]) + 0.5 * np.hypot(
            *step.T
        )
        far = np.hypot(miss[..., 0], miss[..., 1]) / (
            gate + 0.5 * boxes.sizes(spots.box).min(axis=1)[:, None]
        )
        change = np.abs(spots.peak[:, None] - [path.peak for path in paths]) / _PEAK_STEP
        unseen = np.array([t - path.t for path in paths]) / _HIDDEN_S
        cost = np.where((far < 1) & (change < 1), far + change + unseen, np.inf)
        for row, number in zip(*boxes.greedy_pairs(cost, np.inf), strict=True):
            paths[number].move_to(t, spots.centre[row], float(spots.peak[row]))
            own[row] = paths[number]
    return own


def lit_moments(run: Path) -> list[Moment]:
    """Each frame in which the beam was on a lamp of a vehicle that the run was sure of later."""
    view, earlier_s = BeamView(run), 0.0
    paths: list[_Path] = []
    moments: list[Moment] = []
    for entry, spots in _spots(run, view.placement):
        t = entry["t"]
        moments += [m for p in paths if not 0 < t - p.t <= _HIDDEN_S for m in p.late_moments()]
        paths = [path for path in paths if 0 < t - path.t <= _HIDDEN_S]
        own = _continued(paths, spots, t, view.size[0])
        paths += [path for path in own if not path.steps]
        for vehicle in (
            v for v in entry["vehicles"] if v["kind"] != "expected" and not v["unseen_s"]
        ):
            (inside,) = boxes.contains(np.array([vehicle["box"]]), spots.centre)
            for row in np.flatnonzero(
                inside & (spots.peak >= _OF_BRIGHTEST * spots.peak[inside].max(initial=0))
            ):
                own[row].reported_s += min(
                    max(t - max(earlier_s, own[row].reported_until_s), 0), 0.1
                )
                own[row].reported_until_s = t
                own[row].ids[vehicle["id"]] += 1
        for row in np.flatnonzero(view.duty_towards(entry, spots.centre) > SHADED_DUTY):
            own[row].lit.append(Moment(entry["frame"], t, 0, spots.box[row].tolist()))
        earlier_s = t
    return _one_per_vehicle(moments + [m for path in paths for m in path.late_moments()])


def _one_per_vehicle(moments: list[Moment]) -> list[Moment]:
    lamps = defaultdict(list)
    for moment in moments:
        lamps[moment.vehicle, moment.frame].append(moment)
    corners = {key: np.array([m.box for m in group]) for key, group in lamps.items()}
    return [
        dataclasses.replace(
            lamps[key][0], box=[*box[:, :2].min(axis=0).tolist(), *box[:, 2:].max(axis=0).tolist()]
        )
        for key, box in sorted(corners.items())
    ]


def episodes(moments: list[Moment]) -> list[list[Moment]]:
    found: list[list[Moment]] = []
    for moment in moments:
        last = found[-1][-1] if found else None
        if last and last.vehicle == moment.vehicle and 0 <= moment.t - last.t <= _SAME_EVENT_S:
            found[-1].append(moment)
        else:
            found.append([moment])
    return sorted(found, key=lambda episode: episode[0].frame)


def _close_up(image: Pixels, box: Floats) -> Pixels:
    scale = _CLOSE_UP_PX[0] / max(image.shape[1] / 8, 3 * (box[2] - box[0]))
    shift = np.divide(_CLOSE_UP_PX, 2) - boxes.centres(box[None])[0] * scale
    tile = cv2.warpAffine(
        in_colour(image), np.column_stack([np.eye(2) * scale, shift]), _CLOSE_UP_PX
    )
    x0, y0, x1, y1 = np.round(box * scale + np.tile(shift, 2)).astype(int).tolist()
    return np.asarray(cv2.rectangle(tile, (x0 - 4, y0 - 4), (x1 + 4, y1 + 4), (85, 85, 255)))


def late_shadows(run: Path, out: Path) -> list[dict[str, Any]]:
    """The events. Writes a close-up of each into `out`, and all their moments as MOT labels."""
    found, events = episodes(lit_moments(run)), []
    lines = (mot_line(m.frame, m.vehicle, m.box) for episode in found for m in episode)
    write_whole(out / LABELS_FILE, "".join(sorted(lines, key=lambda line: int(line.split(",")[0]))))
    shown, placement = defaultdict(list), BeamView(run).placement
    for number, episode in enumerate(found, 1):
        first, middle, last = episode[0], episode[len(episode) // 2], episode[-1]
        name = f"{CLOSE_UPS}/{number}.jpg"
        shown[middle.frame].append((name, placement.boxes_from_input(np.array([middle.box]))[0]))
        events.append({"t": first.t, "until_s": last.t, "vehicle": first.vehicle, "close_up": name})
    for frame in recorded_frames(run) if shown else ():
        for name, box in shown.pop(frame.scene.index, ()) if frame.image.size else ():
            (out / CLOSE_UPS).mkdir(exist_ok=True)
            picture = _close_up(frame.image, box / frame.scene.input_scale)
            (out / name).write_bytes(cv2.imencode(".jpg", picture)[1])
        if not shown:
            break
    return events
