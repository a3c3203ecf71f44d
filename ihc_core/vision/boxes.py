"""Arithmetic on arrays of boxes, each `[x0, y0, x1, y1]` with pixel i covering [i, i + 1)."""

import numpy as np

from ihc_core.arrays import Bools, Floats, Ints


def centres(boxes: Floats) -> Floats:
    return np.asarray((boxes[:, :2] + boxes[:, 2:]) / 2)


def sizes(boxes: Floats) -> Floats:
    return boxes[:, 2:] - boxes[:, :2]


def around(centre: Floats, size: Floats) -> Floats:
    return np.concatenate([centre - size / 2, centre + size / 2], axis=1)


def grown(boxes: Floats, fraction: float = 0.0, margin: float = 0.0) -> Floats:
    """Each side moved out by a fraction of the box's size, plus a margin."""
    extra = sizes(boxes) * fraction + margin
    return np.asarray(boxes + np.concatenate([-extra, extra], axis=1))


def union(first: Floats, second: Floats) -> Floats:
    """The box around both, row by row."""
    return np.concatenate(
        [np.minimum(first, second)[:, :2], np.maximum(first, second)[:, 2:]], axis=1
    )


def contains(boxes: Floats, points: Floats) -> Bools:
    """[box, point]: whether the box holds the point."""
    x, y = points[:, 0], points[:, 1]
    x0, y0, x1, y1 = boxes.T[:, :, None]
    inside: Bools = (x >= x0) & (x <= x1) & (y >= y0) & (y <= y1)
    return inside


def iou(first: Floats, second: Floats) -> Floats:
    """[first, second]: intersection over union."""
    (x0, y0, x1, y1), (left, top, right, bottom) = first.T[:, :, None], second.T
    across = np.maximum(np.minimum(x1, right) - np.maximum(x0, left), 0)
    shared = across * np.maximum(np.minimum(y1, bottom) - np.maximum(y0, top), 0)
    union = (x1 - x0) * (y1 - y0) + (right - left) * (bottom - top) - shared
    ratio: Floats = shared / np.maximum(union, 1e-9)
    return ratio


def greedy_pairs(cost: Floats, limit: float) -> tuple[Ints, Ints]:
    """Rows and columns matched one to one, cheapest first, among costs below the limit."""
    rows, columns = (cost < limit).nonzero()
    order = cost[rows, columns].argsort(kind="stable")
    matched: dict[int, int] = {}
    taken: set[int] = set()
    for row, column in zip(rows[order].tolist(), columns[order].tolist(), strict=True):
        if row not in matched and column not in taken:
            matched[row] = column
            taken.add(column)
    return np.array(list(matched), np.intp), np.array(list(matched.values()), np.intp)
