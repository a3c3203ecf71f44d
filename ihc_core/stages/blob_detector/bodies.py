"""Finds whole vehicles by day and at dusk, when their lamps may be off."""

import cv2
import numpy as np

from ihc_core.arrays import Floats, Ints, Pixels
from ihc_core.stages.blob_detector.papers import haar_scan
from ihc_core.vision import boxes
from ihc_core.vision.channels import in_colour
from ihc_core.vision.onnx_model import OnnxModel
from ihc_core.vision.pyramid import Pyramid

DENSE_WIDTH = 480
DENSE_STRIDE = 8
WINDOW = 16
WINDOW_STEP = 2
#: A window is this much larger than the vehicle, so that it holds the outline.
WINDOW_MARGIN = 0.1
WINDOW_ASPECT = 1.2
#: Vehicle widths scanned, and the band scanned, as fractions of the image.
_WIDTHS = 0.04 * 1.25 ** np.arange(10)
_BAND = (0.15, 0.3, 0.85, 0.7)
_MIN_SCORE = 0.05
_MAX_BOXES = 32


def merged(box: Floats, score: Floats, overlap: float) -> tuple[Floats, Floats]:
    """The best box of each overlapping group, moved to the mean of its closest rivals."""
    order = np.argsort(-score, kind="stable")[:400]
    box, score = box[order], score[order]
    shared = boxes.iou(box, box)
    free = np.ones(len(box), bool)
    kept: list[int] = []
    while free.any() and len(kept) < _MAX_BOXES:
        kept.append(int(free.argmax()))
        free &= shared[kept[-1]] < overlap
        free[kept[-1]] = False
    votes = (shared[kept] > 0.6) * score
    return votes @ box / np.maximum(votes.sum(axis=1, keepdims=True), 1e-9), score[kept]


def _dense(model: OnnxModel, pyramid: Pyramid) -> tuple[Floats, Floats]:
    size = (DENSE_WIDTH, min(max(round(pyramid.height * DENSE_WIDTH / pyramid.width), 32), 512))
    source = pyramid.half if pyramid.width >= 2 * DENSE_WIDTH else pyramid.image
    image = in_colour(cv2.resize(source, size))
    outputs = model.run({"image": np.ascontiguousarray(image.transpose(2, 0, 1))})
    score, reach = outputs["score"], outputs["reach"]
    row, column = np.nonzero(score > _MIN_SCORE)
    centre = (np.array([column, row]).T + 0.5) * DENSE_STRIDE
    box = np.tile(centre, 2) + reach[:, row, column].T * (-1, -1, 1, 1)
    return merged(
        box * np.tile(np.divide((pyramid.width, pyramid.height), size), 2), score[row, column], 0.55
    )


def window_planes(image: Pixels) -> Floats:
    """Grey, and how far red exceeds it, which is what shows tail lamps."""
    colour = in_colour(image)
    grey = cv2.cvtColor(colour, cv2.COLOR_BGR2GRAY)
    return np.array([grey, cv2.subtract(cv2.extractChannel(colour, 2), grey)], np.float32)


def scan_levels(image: Pixels) -> list[tuple[Floats, Floats, Ints]]:
    """For each scale: the planes to scan, input pixels per cell, and the band's corner."""
    size, levels = np.array(image.shape[1::-1]), []
    for width in _WIDTHS * size[0]:
        window = np.array([width, width / WINDOW_ASPECT]) * (1 + 2 * WINDOW_MARGIN)
        low = np.maximum(size * _BAND[:2] - window / 2, 0).astype(int)
        high = np.minimum(size * _BAND[2:] + window / 2, size).astype(int)
        cells = np.round((high - low) / window * WINDOW).astype(int)
        if cells.min() >= WINDOW:
            band = cv2.resize(
                image[low[1] : high[1], low[0] : high[0]],
                cells.tolist(),
                interpolation=cv2.INTER_AREA,
            )
            levels.append((window_planes(band), (high - low) / cells, low))
    return levels


def window_boxes(row: Ints, column: Ints, cell: Floats, corner: Ints) -> Floats:
    centre = (np.array([column, row]).T * WINDOW_STEP + WINDOW / 2) * cell + corner
    return boxes.around(
        centre, np.broadcast_to(cell * WINDOW / (1 + 2 * WINDOW_MARGIN), centre.shape)
    )


def _scanned(model: OnnxModel, pyramid: Pyramid) -> tuple[Floats, Floats]:
    """For a sliding-window model of release 0.1.0, which takes `planes`."""
    found: list[Floats] = [np.zeros((0, 4))]
    scores: list[Floats] = [np.zeros(0)]
    for planes, cell, corner in scan_levels(pyramid.half):
        score = model.run({"planes": planes})["score"]
        row, column = np.nonzero(score > _MIN_SCORE)
        found.append(2 * window_boxes(row, column, cell, corner))
        scores.append(score[row, column])
    return merged(np.vstack(found), np.concatenate(scores), 0.2)


def _slid(model: OnnxModel, pyramid: Pyramid) -> tuple[Floats, Floats]:
    """Acunzo et al.: a boosted classifier in a window that slides over every scale."""
    found: list[Floats] = [np.zeros((0, 4))]
    scores: list[Floats] = [np.zeros(0)]
    for level in haar_scan.levels(pyramid.half):
        window, score = model.run({"channels": level.planes}).values()
        found.append(2 * level.boxes(window[score > _MIN_SCORE].astype(int)))
        scores.append(score[score > _MIN_SCORE])
    return merged(np.vstack(found), np.concatenate(scores), 0.2)


def find_bodies(model: OnnxModel, pyramid: Pyramid) -> tuple[Floats, Floats]:
    """Boxes and scores from 0 to 1."""
    finder = {"channels": _slid, "planes": _scanned}.get(next(iter(model.inputs)), _dense)
    return finder(model, pyramid)
