"""Recall of lit vehicles against false lights per frame, on single night images."""

from dataclasses import dataclass, field

import numpy as np

from ihc_core.arrays import Bools, Floats
from ihc_core.vision import boxes

FAR_WIDTH_PX = 32
HEADLINE_FALSE_LIGHTS = 3.0
#: A vehicle is seen end on if it is at least this wide, and its width over its height is within these.
_OUTLINED_WIDTH_PX, _END_ON = 16, (0.9, 1.7)


@dataclass
class NightStills:
    """Collects each frame's result, then gives the curve."""

    frames: int = 0
    best_scores: list[float] = field(default_factory=list)
    far: list[bool] = field(default_factory=list)
    false_scores: list[float] = field(default_factory=list)
    is_outlined: list[bool] = field(default_factory=list)
    outlines: int = 0

    def add_outlines(self, lit_vehicles: Floats, box: Floats, score: Floats) -> None:
        width, height = boxes.sizes(lit_vehicles).T
        is_end_on = (
            (width >= _OUTLINED_WIDTH_PX)
            & (width >= _END_ON[0] * height)
            & (width <= _END_ON[1] * height)
        )
        overlaps = boxes.iou(lit_vehicles[is_end_on], box[score >= 0.5])
        self.is_outlined += [bool((each >= 0.5).any()) for each in overlaps]
        self.outlines += int((score >= 0.5).sum())

    def outlined(self) -> dict[str, float]:
        share = sum(self.is_outlined) / max(len(self.is_outlined), 1)
        return {"outlined": share, "boxes_per_picture": self.outlines / self.frames}

    def add(self, vehicles: Floats, is_lit: Bools, centre: Floats, score: Floats) -> None:
        """Boxes and centres are in pixels of a 1280×720 image."""
        self.frames += 1
        inside = boxes.contains(vehicles[is_lit], centre)
        self.best_scores += np.where(inside, score, -1).max(axis=1, initial=-1).tolist()
        self.far += (boxes.sizes(vehicles[is_lit])[:, 0] < FAR_WIDTH_PX).tolist()
        self.false_scores += score[is_false_light(vehicles, centre)].tolist()

    def threshold(self, false_lights: float = HEADLINE_FALSE_LIGHTS) -> float:
        """The lowest score above which no more than this many false lights a frame remain."""
        ranked = sorted(self.false_scores, reverse=True)
        allowed = int(false_lights * self.frames)
        return ranked[allowed] if allowed < len(ranked) else -0.5

    def at(self, false_lights: float = HEADLINE_FALSE_LIGHTS) -> dict[str, float]:
        threshold = self.threshold(false_lights)
        found = np.array(self.best_scores) > threshold
        far = found[np.array(self.far, bool)]
        return {
            "recall": float(found.sum() / max(len(found), 1)),
            "far_recall": float(far.sum() / max(len(far), 1)),
            "false_lights": float((np.array(self.false_scores) > threshold).sum() / self.frames),
            "threshold": max(threshold, 0.0),
        }


def is_false_light(vehicles: Floats, centre: Floats) -> Bools:
    return np.asarray(~boxes.contains(boxes.grown(vehicles, 0.1, 2), centre).any(axis=0))
