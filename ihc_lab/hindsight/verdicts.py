"""Decides from a light's whole life whether it was a vehicle's, and gives each vehicle its boxes."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ihc_core.arrays import Floats
from ihc_core.vision import boxes
from ihc_lab.hindsight.lives import Lives

VEHICLE, SCENERY, UNKNOWN = "vehicle", "scenery", "unknown"
#: A light is judged where it was seen best: in this share of its life, in which it was brightest.
_BEST_SHARE = 1 / 3
#: There, a vehicle's light has at least the first mean probability, and scenery at most the second.
_SURE, _UNLIKELY = 0.6, 0.06
#: What was never confirmed and has passed us is scenery up to this.
_DOUBTFUL = 0.25
#: A light also counts as a vehicle's if it was this certain for a while, and never cleared.
_CERTAIN = 0.9
#: A vehicle's light also belonged to a confirmed vehicle for this long.
_CONFIRMED_S = 0.3
#: Scenery passes us: it moves outwards by this share of the picture's width, and is cleared at last.
_PASSED, _LAST_SIGHTINGS = 0.03, 4
#: A vehicle's box is carried over a gap of up to this many frames.
_LONGEST_GAP = 30
#: A box lies this share of its lamps' extent around them, where the run gave it none.
_AROUND_LAMPS = 0.3


class Label(NamedTuple):
    frame: int
    t: float
    #: Vehicles count from 1. An unknown light has a number of its own.
    number: int
    box: list[float]
    #: Where the run confirmed no vehicle on it, or for scenery, where it did.
    overrules: bool
    #: The centres of its lamps that this frame shows.
    lamps: tuple[list[float], ...] = ()


@dataclass(frozen=True)
class Hindsight:
    """Every other light is scenery too: the list has only those that the run took for vehicles."""

    vehicles: list[Label]
    unknown: list[Label]
    scenery: list[Label]
    frames: list[int]


def verdict(life: Floats) -> str:
    probability = life["probability"]
    best = np.argsort(-life["flux"])[: max(round(len(life) * _BEST_SHARE), 1)]
    steps_s = np.diff(life["clock_s"], prepend=life["clock_s"][0]).clip(max=0.1)
    has_passed = abs(life["aside"][-1]) - abs(life["aside"][0]) > _PASSED
    is_cleared = probability[-_LAST_SIGHTINGS:].max() < _UNLIKELY
    if has_passed and is_cleared and probability[best].mean() < _SURE:
        return SCENERY
    # Lamps that merge with others, or dazzle the camera, are clearer at another time.
    was_sure = (
        probability[best].mean() >= _SURE or steps_s[probability > _CERTAIN].sum() >= _CONFIRMED_S
    )
    if was_sure and steps_s[life["owner"] > 0].sum() >= _CONFIRMED_S:
        return VEHICLE
    chance = max(probability[best].mean(), probability.mean())
    is_unlikely = chance < (_DOUBTFUL if has_passed else _UNLIKELY)
    return SCENERY if is_unlikely and not life["owner"].any() else UNKNOWN


def _vehicle_labels(number: int, sightings: Floats) -> Iterator[Label]:
    sightings = sightings[np.argsort(sightings["clock_s"], kind="stable")]
    earlier: Label | None = None
    for own in np.split(sightings, np.flatnonzero(np.diff(sightings["clock_s"])) + 1):
        lamps = np.hstack([own["box"][:, :2].min(axis=0), own["box"][:, 2:].max(axis=0)])
        owned = own[own["owner"] > 0]
        box = owned["outline"][owned["flux"].argmax()] if len(owned) else None
        box = boxes.grown(lamps[None], _AROUND_LAMPS, 1)[0] if box is None else box
        main = own[own["peak"] >= 0.7 * own["peak"].max()]
        shown = tuple(boxes.centres(main["box"]).tolist())
        label = Label(
            int(own["frame"][0]), float(own["t"][0]), number, box.tolist(), not len(owned), shown
        )
        if earlier and (gap := label.frame - earlier.frame) <= _LONGEST_GAP:
            ends = [earlier.t, *earlier.box], [label.t, *label.box]
            for step, (t, *between) in enumerate(
                np.linspace(*ends, max(gap, 0) + 1)[1:-1].tolist(), 1
            ):
                yield Label(earlier.frame + step, t, number, between, False)
        yield (earlier := label)


def _light_labels(lives: list[Floats], only_owned: bool) -> list[Label]:
    return sorted(
        Label(
            int(seen["frame"]), float(seen["t"]), number, seen["box"].tolist(), bool(seen["owner"])
        )
        for number, life in enumerate(lives, 1)
        for seen in (life[life["owner"] > 0] if only_owned else life)
    )


def decide(lives: Lives) -> Hindsight:
    judged, by_owner = defaultdict(list), defaultdict(list)
    for life in lives.lights:
        judged[verdict(life)].append(life)
    for life in judged[VEHICLE]:
        ((owner, _),) = Counter(life["owner"][life["owner"] > 0].tolist()).most_common(1)
        by_owner[owner].append(life)
    each = sorted(map(np.concatenate, by_owner.values()), key=lambda own: own["clock_s"].min())
    vehicles = sorted(label for n, own in enumerate(each, 1) for label in _vehicle_labels(n, own))
    unknown, scenery = (_light_labels(judged[kind], kind == SCENERY) for kind in (UNKNOWN, SCENERY))
    return Hindsight(vehicles, unknown, scenery, lives.frames)
