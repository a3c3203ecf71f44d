"""Between a mask and zones: each is the other's form for another kind of lamp."""

import math

import numpy as np

from ihc_core.arrays import Floats, Ints
from ihc_core.config.led_layout import LedLayout, PixelGrid
from ihc_core.records import Beam, Zones

#: A lamp that can only shade shows a lesser duty as a shadow.
DARK_DUTY = 0.5
_TOUCH_RAD = 1e-6


def zones_for(beam: Beam, bounds_rad: Floats, duty: Floats | float = 0.0) -> Zones:
    """The beam with just these zones, which belong to no vehicle."""
    bounds_rad = np.reshape(bounds_rad, (-1, 2, 4))
    duties = np.zeros(len(bounds_rad)) + duty
    return Zones(**vars(beam.narrowed_to(Beam)), bounds_rad=bounds_rad, duty=duties)


def _overlap(low: Floats, high: Floats, bounds: Floats) -> Floats:
    """[lamp, LED, zone]: the share of each LED's span that lies within each zone's."""
    least, most = bounds.T[:, :, None]
    shared = np.minimum(high[..., None], most) - np.maximum(low[..., None], least)
    return np.asarray(np.maximum(shared, 0) / (high - low)[..., None])


def covered_share(bounds_rad: Floats, layout: LedLayout) -> Floats:
    """[lamp, LED, zone]: how much of each high-beam LED's light falls into each zone."""
    right, left, bottom, top = layout.cells_rad.transpose(2, 0, 1)
    share = _overlap(right, left, bounds_rad[..., :2]) * _overlap(bottom, top, bounds_rad[..., 2:])
    return np.asarray(share * ~layout.is_low[..., None])


def _runs(cells: Floats, lamps: Ints) -> Floats:
    """The bounds of each run of these LEDs. It is empty for the other lamp."""
    runs: list[tuple[int, list[float]]] = []
    for lamp, (right, left, bottom, top) in zip(lamps.tolist(), cells.tolist(), strict=True):
        if (
            runs
            and runs[-1][0] == lamp
            and math.dist(runs[-1][1][1:], (right, bottom, top)) < _TOUCH_RAD
        ):
            runs[-1][1][1] = left
        else:
            runs.append((lamp, [right, left, bottom, top]))
    nothing = [0.0] * 4
    return np.array([(nothing, bounds) if lamp else (bounds, nothing) for lamp, bounds in runs])


def completed(zones: Zones, layout: LedLayout) -> Zones:
    """With a further zone wherever the mask is dark outside the shadows.

    Those are LEDs that wait to return, that shine where the camera cannot see, or that lie above a
    cut-off. A plan from outside the graph has no other zones.
    """
    duty = np.array([zones.left, zones.right])
    if zones.beam == "low":
        return zones
    lamps, leds = ((duty < (1 if zones.mode == "cutoff" else DARK_DUTY)) & ~layout.is_low).nonzero()
    if not len(lamps):
        return zones
    cells, shadows = (
        layout.cells_rad[lamps, leds],
        zones.bounds_rad[zones.duty < DARK_DUTY][:, lamps],
    )
    # [shadow, LED, axis]
    meets = np.minimum(cells[:, 1::2], shadows[..., 1::2]) > np.maximum(
        cells[:, ::2], shadows[..., ::2]
    )
    (rows,) = np.nonzero(~(meets[..., 0] & meets[..., 1]).any(axis=0))
    return zones.joined(zones_for(zones, _runs(cells[rows], lamps[rows]))) if len(rows) else zones


def as_mask(zones: Zones, layout: LedLayout) -> Floats:
    """[lamp, LED]: what a lamp shows that takes these zones out of its full beam.

    An LED that reaches into a zone takes its duty. A pixel lamp's cell gives the mean of its pixels.
    """
    if zones.beam == "low":
        return layout.is_low.astype(float)
    share = covered_share(zones.bounds_rad, layout)
    if layout.pixels:
        return np.asarray(np.maximum(1 - share @ (1 - zones.duty), 0))
    return np.asarray(np.where(share > _TOUCH_RAD, zones.duty, 1).min(axis=2, initial=1))


def as_pixels(zones: Zones, grid: PixelGrid) -> Floats:
    """[lamp, row, column], from the bottom right. A pixel that reaches into a zone takes its duty."""
    shape = 2, len(grid.elevation_rad) - 1, len(grid.azimuth_rad) - 1
    image = np.full(shape, float(zones.beam != "low"), np.float32)
    for bounds, duty in zip(zones.bounds_rad, zones.duty.tolist(), strict=True):
        for lamp, (right, left, bottom, top) in enumerate(bounds.tolist()):
            if left > right:
                part = image[
                    lamp,
                    _span(grid.elevation_rad, bottom, top),
                    _span(grid.azimuth_rad, right, left),
                ]
                np.minimum(part, duty, out=part)
    return image


def _span(edges: Floats, low: float, high: float) -> slice:
    step = float(edges[1] - edges[0])
    first, last = ((angle - float(edges[0])) / step for angle in (low, high))
    return slice(max(math.floor(first + 1e-3), 0), max(math.ceil(last - 1e-3), 0))
