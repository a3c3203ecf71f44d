"""The plots and the contact sheet of `ihc eval`."""

import heapq
from pathlib import Path

import cv2
import numpy as np

from ihc_core.arrays import Floats, Pixels
from ihc_core.records import LightKind
from ihc_core.vision import boxes
from ihc_core.vision.channels import in_colour
from ihc_lab.datasets.examples import BoxLabels, lit
from ihc_lab.scoring.night_stills import NightStills, is_false_light
from ihc_lab.scoring.stills import Seen

_TILE, _COLUMNS, _PER_KIND = 160, 8, 24


def plot_night_curve(scores: NightStills, path: Path) -> None:
    from matplotlib.figure import Figure

    points = [scores.at(budget) for budget in np.geomspace(0.1, 60, 40)]
    figure = Figure(figsize=(6.5, 4.2), layout="constrained")
    axes = figure.subplots()
    for key in ("recall", "far_recall"):
        axes.plot(
            [p["false_lights"] for p in points],
            [p[key] for p in points],
            label=key.replace("_", " "),
        )
    axes.axvline(3, color="grey", linestyle=":")
    axes.set(
        xscale="log",
        ylim=(0, 1),
        xlabel="false lights per frame",
        title=f"{scores.frames} real night images",
    )
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=110)


def _tile(image: Pixels, box: Floats, caption: str, colour: tuple[int, int, int]) -> Pixels:
    scale = _TILE / max(2.0 * boxes.sizes(box[None]).max(), 80)
    shift = _TILE / 2 - boxes.centres(box[None])[0] * scale
    tile = cv2.warpAffine(
        in_colour(image), np.array([[scale, 0, shift[0]], [0, scale, shift[1]]]), (_TILE, _TILE)
    )
    x0, y0, x1, y1 = np.round(box * scale + np.tile(shift, 2)).astype(int).tolist()
    cv2.rectangle(tile, (x0 - 2, y0 - 2), (x1 + 2, y1 + 2), colour)
    cv2.putText(tile, caption, (3, 13), cv2.FONT_HERSHEY_SIMPLEX, 0.42, colour, 1, cv2.LINE_AA)
    return np.asarray(tile)


class ContactSheet:
    """The surest false lights, and the most thoroughly missed vehicles."""

    def __init__(self) -> None:
        self._worst: dict[str, list[tuple[float, int, Pixels]]] = {"false": [], "missed": []}
        self._count = 0

    def add(self, seen: Seen) -> None:
        if not isinstance(seen.labels, BoxLabels) or seen.example.time_of_day != "night":
            return
        vehicles, centre = seen.labels.vehicles, boxes.centres(seen.box)
        score = seen.lights.vehicle_score * (seen.lights.kind != LightKind.BODY)
        false_score = score * is_false_light(vehicles, centre)
        if false_score.any():
            row = false_score.argmax()
            self._keep(
                "false",
                score[row],
                _tile(seen.image, seen.box[row], f"false {score[row]:.2f}", (80, 80, 255)),
            )
        for box in vehicles[lit(seen.image, vehicles)]:
            best = (boxes.contains(box[None], centre) * score).max(initial=0)
            if best < 0.5:
                badness = (0.5 - best) * np.sqrt(box[2] - box[0])
                self._keep(
                    "missed", badness, _tile(seen.image, box, f"missed {best:.2f}", (80, 255, 80))
                )

    def _keep(self, kind: str, badness: float, tile: Pixels) -> None:
        self._count += 1
        push = heapq.heappush if len(self._worst[kind]) < _PER_KIND else heapq.heappushpop
        push(self._worst[kind], (float(badness), self._count, tile))

    def save(self, path: Path) -> None:
        tiles = [
            entry[2] for worst in self._worst.values() for entry in sorted(worst, reverse=True)
        ]
        if tiles:
            tiles += [np.zeros_like(tiles[0])] * (-len(tiles) % _COLUMNS)
            sheet = np.vstack(
                [np.hstack(tiles[i : i + _COLUMNS]) for i in range(0, len(tiles), _COLUMNS)]
            )
            path.write_bytes(cv2.imencode(".jpg", sheet)[1])
