"""Follows each light through a whole recording, and joins the tracks that the tracker broke off."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ihc_core.arrays import Bools, Floats
from ihc_core.pipeline import Result
from ihc_core.records import FIRST_DOUBT_ID, LightKind, VehicleKind
from ihc_core.vision import boxes
from ihc_core.vision.placement import Placement

#: A light in one frame. `owner` is its confirmed vehicle or 0, and `outline` the box of that.
SIGHTING = np.dtype(
    [
        *((name, int) for name in ("frame", "track", "owner")),
        *((name, float) for name in ("t", "clock_s")),
        *((name, np.float32) for name in ("probability", "flux", "peak", "aside")),
        *((name, np.float32, 4) for name in ("box", "outline")),
    ]
)
#: The longest time for which a light may be hidden between two of its tracks.
_HIDDEN_S = 1.0
#: How far it may then lie from where either track points, in picture widths.
_GATE = 0.006
#: And the factor by which its summed light may have changed.
_MOST_CHANGE = 4.0
#: A track's speed at either end is taken from this many sightings.
_END_SIGHTINGS = 6
#: A track that never reached this probability is not kept once nothing can follow on from it.
_PLAIN, _KEPT_S = 0.005, 20.0


@dataclass(frozen=True)
class Lives:
    #: Each light's sightings, in their order. Boxes are in the input's pixels.
    lights: list[Floats]
    #: The frames that were decided, and the width of the input's pictures.
    frames: list[int]
    width_px: float


def _sightings(result: Result, box_to_input: Callable[[Floats], Floats], clock_s: float) -> Floats:
    lights, hazards, scene = result.objects, result.hazards, result.objects.scene
    is_spot = (lights.unseen_s == 0) & (lights.peak > 0) & (lights.kind != LightKind.BODY)
    lights = lights.take(np.flatnonzero(is_spot))
    is_real = hazards.is_confirmed & (hazards.kind != VehicleKind.EXPECTED)
    owns = (lights.owner[:, None] == hazards.id) & is_real & (hazards.id < FIRST_DOUBT_ID)
    row = np.argmax(np.column_stack([owns, np.ones(len(owns))]), axis=1)
    found = np.zeros(len(row), SIGHTING)
    found["frame"], found["t"], found["clock_s"] = scene.index, scene.t, clock_s
    found["track"], found["owner"] = lights.id, np.append(hazards.id, 0)[row]
    found["probability"] = lights.probability if lights.is_grouped else found["owner"] > 0
    found["flux"], found["peak"] = lights.flux, lights.peak
    found["aside"] = lights.centre[:, 0] / max(scene.camera.width, 1) - 0.5
    outline = np.vstack([hazards.box, np.zeros(4)])[row]
    for name, box in (("box", lights.box), ("outline", outline)):
        found[name] = box_to_input(box * scene.input_scale)
    return found


def _tracks(sightings: Floats) -> list[Floats]:
    """A stage that was reset gives its numbers out again, so a long silence also ends a track."""
    ordered = sightings[np.argsort(sightings["track"], kind="stable")]
    is_new = (np.diff(ordered["track"]) != 0) | (np.diff(ordered["clock_s"]) > _KEPT_S / 2)
    return np.split(ordered, np.flatnonzero(is_new) + 1) if len(ordered) else []


def _without_plain(sightings: list[Floats], now_s: float) -> Iterator[tuple[bool, Floats]]:
    """Each track that is worth keeping, and whether it has ended."""
    for track in _tracks(np.concatenate(sightings)):
        has_ended = now_s - track["clock_s"][-1] > _KEPT_S
        if not has_ended or track["probability"].max() > _PLAIN or track["owner"].any():
            yield has_ended, track


def _end(track: Floats) -> Floats:
    """The time, centre, velocity, size and log of the light at a track's last sighting."""
    own = track[-_END_SIGHTINGS:]
    centre, passed_s = boxes.centres(own["box"]), own["clock_s"][-1] - own["clock_s"][0]
    velocity = (centre[-1] - centre[0]) / (passed_s or 1)
    size, light = boxes.sizes(own["box"]).min(axis=1).mean(), np.log(own["flux"].mean() + 1e-3)
    return np.array([own["clock_s"][-1], *centre[-1], *velocity, size, light])


def _joined(tracks: list[Floats], width_px: float) -> list[Floats]:
    """A track goes on in a later one if it leads forwards to that, or that leads backwards to it."""
    if not tracks:
        return []
    ends, starts = (np.array([_end(track[::way]) for track in tracks]) for way in (1, -1))
    order = np.argsort(starts[:, 0])
    reach = np.searchsorted(starts[order, 0], ends[:, :1] + (1e-6, _HIDDEN_S))
    links: list[tuple[float, int, int]] = []
    for earlier, (end, (first, last)) in enumerate(zip(ends, reach, strict=True)):
        start = starts[later := order[first:last]]
        gap_s, step = start[:, :1] - end[0], start[:, 1:3] - end[1:3]
        miss = np.minimum(*(np.hypot(*(step - v * gap_s).T) for v in (end[3:5], start[:, 3:5])))
        miss = miss / (_GATE * width_px + np.minimum(end[5], start[:, 5]) / 2)
        change = np.abs(start[:, 6] - end[6]) / np.log(_MOST_CHANGE)
        fits: Bools = (miss < 1) & (change < 1)
        cost = miss + change + gap_s[:, 0] / _HIDDEN_S
        links += zip(cost[fits], [earlier] * fits.sum(), later[fits].tolist(), strict=True)
    follower: dict[int, int] = {}
    followed: set[int] = set()
    for _, earlier, next_one in sorted(links):
        if earlier not in follower and next_one not in followed:
            follower[earlier] = next_one
            followed.add(next_one)
    lives = []
    for number in sorted(set(range(len(tracks))) - followed):
        chain = [number]
        while chain[-1] in follower:
            chain.append(follower[chain[-1]])
        lives.append(np.concatenate([tracks[each] for each in chain]))
    return lives


def follow(results: Iterable[tuple[Result, Placement]]) -> Lives:
    ended: list[Floats] = []
    recent: list[Floats] = [np.zeros(0, SIGHTING)]
    frames: list[int] = []
    clock_s = sorted_s = 0.0
    earlier_s, width_px = 0.0, 1.0
    for result, placement in results:
        scene = result.objects.scene
        # This clock runs on when a recording loops, with a gap that no track survives.
        clock_s += scene.t - earlier_s if scene.t >= earlier_s else _KEPT_S
        earlier_s, width_px = scene.t, scene.camera.width * scene.input_scale or width_px
        frames.append(scene.index)
        recent.append(_sightings(result, placement.boxes_to_input, clock_s))
        if clock_s - sorted_s > _KEPT_S:
            kept, sorted_s = list(_without_plain(recent, clock_s)), clock_s
            ended += [track for has_ended, track in kept if has_ended]
            recent = [np.zeros(0, SIGHTING), *(track for has_ended, track in kept if not has_ended)]
    return Lives(_joined(ended + _tracks(np.concatenate(recent)), width_px), frames, width_px)
