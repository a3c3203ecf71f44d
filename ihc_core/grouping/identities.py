"""Joins confirmed lights into vehicles, each of which keeps its identity while its lights change."""

from dataclasses import dataclass

import numpy as np

from ihc_core.arrays import Bools, Floats, Ints
from ihc_core.grouping.pairs import members_of, outlines
from ihc_core.records import LightKind, Lights
from ihc_core.vision import boxes
from ihc_core.vision.kernels import twin

#: Where a vehicle's other lights lie around its outline, in that outline's widths: a truck's flank
#: and roof markers, and the lamps' images in the road.
_REACH = np.array([-0.5, -2.0, 0.5, 1.2])
#: Far lights closer together than this cannot be told apart for long.
_REACH_RAD = 0.005
#: A light of another kind is part of a vehicle only if it is lower than this share of its lamps.
_LESSER = 0.7
#: A lost vehicle is recognised for this long, within so much more each second.
_REMEMBERED_S = 4.0
_WANDERS_RPS = 0.02


@dataclass
class _Known:
    box: Floats
    kind: int
    unseen_s: float = 0.0


@twin
def find_leaders(lights: Lights, members: Ints, outline: Floats) -> Ints:
    """For each group, the group whose vehicle it is a part of, which may be itself."""
    outline = outline.astype(float)
    (one, other), (width, height) = members.T, boxes.sizes(outline).T
    kind, margin = lights.kind[one], _REACH_RAD * lights.scene.camera.fx
    is_lamp = kind <= LightKind.TAILLIGHT
    reach = boxes.grown(outline + (width * is_lamp)[:, None] * _REACH, 0, margin)
    middle = boxes.centres(outline)
    is_above_or_below = (outline[:, :1] <= middle[:, 0]) & (middle[:, 0] <= outline[:, 2:3])
    is_lesser = height < _LESSER * height[:, None]
    # An oncoming car often lies just beside the one that we follow.
    fits = (kind[:, None] == kind) | (is_above_or_below & is_lesser)
    owns = boxes.contains(reach, middle) & fits
    unseen_s = np.minimum(lights.unseen_s[one], lights.unseen_s[other])
    leader = np.full(len(members), -1)
    # The largest of those in sight chooses first.
    for group in np.lexsort((-width * height, unseen_s > 0)).tolist():
        if leader[group] < 0:
            leader[owns[group] & (leader < 0)] = leader[group] = group
    return leader


def _main_groups(lights: Lights, members: Ints, leader: Ints) -> list[int]:
    """The group that gives each vehicle's distance. That is its leader, or else a brighter pair in sight.

    Lamps' image in the road is often larger than they are, but it is one patch, and dimmer.
    """
    groups, peak, unseen_s = members.tolist(), lights.peak.tolist(), lights.unseen_s.tolist()
    mains = {first: first for first in leader.tolist()}
    for group, first in enumerate(leader.tolist()):
        (one, other), (main, its_twin) = groups[group], groups[mains[first]]
        is_pair_in_sight = one != other and unseen_s[one] == unseen_s[other] == 0
        if is_pair_in_sight and main == its_twin and min(peak[one], peak[other]) > peak[main]:
            mains[first] = group
    return list(mains.values())


class Identities:
    def __init__(self) -> None:
        self._next_id = 1
        self._vehicles: dict[int, _Known] = {}
        #: Light id: the vehicle that it last belonged to.
        self._owners: dict[int, int] = {}

    def assign(self, lights: Lights, partner: Ints, dt: float) -> tuple[Ints, Bools]:
        """For each of these confirmed lights: its vehicle's id, and whether it is a main lamp."""
        for known in self._vehicles.values():
            known.unseen_s += dt
        self._vehicles = {n: k for n, k in self._vehicles.items() if k.unseen_s < _REMEMBERED_S}
        members = members_of(partner)
        outline, light_ids = outlines(lights, members), lights.id[members].tolist()
        leader = find_leaders(lights, members, outline)
        claims: dict[int, set[int]] = {group: set() for group in leader.tolist()}
        for group, pair in zip(leader.tolist(), light_ids, strict=True):
            claims[group] |= {self._owners.get(light, 0) for light in pair} & self._vehicles.keys()
        ids: dict[int, int] = {}
        for group in sorted(claims, key=lambda group: min(claims[group], default=np.inf)):
            kind = int(lights.kind[members[group, 0]])
            free = claims[group].difference(ids.values())
            lost = self._vehicles.keys() - set().union(*claims.values(), ids.values())
            ids[group] = min(free, default=0) or self._recognised(
                outline[group], kind, lost, lights
            )
            self._vehicles[ids[group]] = _Known(outline[group], kind)
        object_id, is_main = np.zeros(len(partner), int), np.zeros(len(partner), bool)
        object_id[members.T] = [ids[group] for group in leader.tolist()]
        is_main[members.take(_main_groups(lights, members, leader), 0)] = True
        self._owners = dict(zip(lights.id.tolist(), object_id.tolist(), strict=True))
        return object_id, is_main

    def _recognised(self, box: Floats, kind: int, lost: set[int], lights: Lights) -> int:
        """The nearest lost vehicle that may have come here, or else a new identity."""
        misses = []
        for number in lost:
            known = self._vehicles[number]
            reach = (_REACH_RAD + _WANDERS_RPS * known.unseen_s) * lights.scene.camera.fx
            reach += known.box[2] - known.box[0] + box[2] - box[0]
            # Few lamps pass for the other kind, so such a vehicle must be nearer.
            miss = np.abs(box - known.box).mean() * (1 if known.kind == kind else 3)
            misses += [(miss, number)] * bool(miss < reach)
        if misses:
            return min(misses)[1]
        self._next_id += 1
        return self._next_id - 1
