"""From votes to one hazard for each vehicle, through `plausibility` and `distance`."""

import math
from itertools import pairwise

import numpy as np
import pytest

from ihc_core.grouping.votes import Votes, merged
from ihc_core.records import Aim, LightKind, VehicleKind
from ihc_core.settings import Settings
from ihc_core.stages.distance.stage import Distance
from ihc_core.stages.plausibility.stage import Plausibility
from support.scenes import lights, pixel, scene

SETTLED = Aim("settled", 0, 0, math.radians(0.1), math.radians(0.1))
HEAD, TAIL = LightKind.HEADLIGHT, LightKind.TAILLIGHT


def outline(x, y, width=1.8, height=1.5):
    return [*pixel(x, y + width / 2, height), *pixel(x, y - width / 2, 0)]


def spot(place, vote, kind=TAIL, size=6.0, overlap=0.7, score=0.999):
    return pixel(*place), vote, kind, size, overlap, score


def car(x, y, kind=TAIL):
    return [spot((x, y + side, 0.8), outline(x, y), kind, 3 + 300 / x) for side in (0.68, -0.68)]


class Road:
    def __init__(self):
        self.stages = Plausibility(Settings().plausibility), Distance(Settings().distance)
        for stage in self.stages:
            stage.hear(SETTLED)
        self.t = 0.0

    def watch(self, frames, spots):
        """The hazards of every frame. `spots` may be a function of the frame's number."""
        found = []
        for frame in range(frames):
            self.t += 1 / 30
            shown = spots(frame) if callable(spots) else spots
            centre, vote, kind, size, overlap, score = map(np.array, zip(*shown, strict=True))
            seen = lights(
                scene(self.t), centre, kind, size[:, None], score, redness=0.5 * (kind == TAIL)
            )
            voted = seen.changed(vote=vote, overlap=overlap, has_votes=True)
            self.objects = self.stages[0].process(voted)
            found.append(self.stages[1].process(self.objects))
            assert not found[-1].scene.fault
        return found


def test_votes_that_overlap_merge_and_a_neighbours_do_not():
    votes = np.array([[0, 0, 40, 30], [2, 0, 42, 30], [36, 0, 76, 30]], float)
    box, overlap = merged(Votes(votes, np.array([0.8, 0.8, 0.5])))
    assert box == pytest.approx(np.array([[1, 0, 41, 30], votes[2]]))
    assert overlap.tolist() == [0.8, 0.5]


def test_a_truck_with_plate_and_roof_markers_is_one_hazard_at_a_trucks_distance():
    box = outline(50, 0, 2.5, 3.5)
    lamps = [spot((50, side, 1.0), box, size=9) for side in (0.95, -0.95)]
    others = [spot(place, box, size=4) for place in ((50, 0, 0.6), (50, 1.1, 3.3), (50, -1.1, 3.3))]
    road = Road()
    hazards = road.watch(20, lamps + others)[-1]
    assert (hazards.id.tolist(), hazards.lamps.tolist()) == ([1], [2])
    assert hazards.distance_m[0] == pytest.approx(50, rel=0.1)
    assert road.objects.object_id.tolist() == [1] * 5
    assert road.objects.is_main.tolist() == [1, 1, 0, 0, 0]


def test_a_queue_stays_several_far_cars():
    hazards = Road().watch(20, car(100, 0) + car(115, 2.3) + car(130, 5))[-1]
    assert sorted(hazards.distance_m) == pytest.approx([100, 115, 130], rel=0.15)


def test_a_glint_on_a_car_and_its_lamps_image_in_the_road_are_no_hazards():
    glint = spot((40, 3.6, 1.2), outline(150, 13.5), HEAD, 4, overlap=0.2)
    image = spot(
        (40, 3.6, -0.9), [*pixel(40, 4, -0.6), *pixel(40, 3.2, -1.2)], HEAD, 8, overlap=0.2
    )
    hazards = Road().watch(20, [*car(40, 3.6, HEAD), glint, image])[-1]
    assert hazards.kind.tolist() == [VehicleKind.ONCOMING]


def test_a_headlamp_that_shows_within_the_outline_of_the_car_ahead_is_a_vehicle_of_its_own():
    def spots(frame):
        x = 300 - frame * 50 / 30
        return [*car(40, 0), spot((x, 5.5, 0.8), outline(x, 5.5), HEAD, 8, overlap=0.4)]

    assert sorted(Road().watch(20, spots)[-1].confirmed().kind) == [0, 1]


def test_a_distance_does_not_jump_when_the_votes_and_the_pairs_do():
    def spots(frame):
        if frame // 5 % 2:
            return car(100, 0)
        return [spot((100, y, 0.8), outline(100, 1.5, 6, 4)) for y in (0.68, -0.68, 4)]

    ranges = [dict(zip(each.id, each.distance_m, strict=True)) for each in Road().watch(60, spots)]
    steps = [now[1] / earlier[1] for earlier, now in pairwise(ranges[5:])]
    assert 0.8 < min(steps) <= max(steps) < 1.25


def test_a_weak_light_continues_a_vehicle_but_starts_none():
    weak = [(*each[:5], 0.01) for each in car(150, 0)[:1]]
    assert not len(Road().watch(5, weak)[-1].id)
    road = Road()
    road.watch(20, car(150, 0))
    hazards = road.watch(5, weak)[-1]
    assert (hazards.id.tolist(), hazards.unseen_s.tolist()) == ([1], [0])


def test_a_faint_lamp_that_drifts_fast_is_much_nearer_than_its_vote_says():
    def spots(frame):
        x = 90 - frame * 30 / 30
        return [spot((x, 4.6, 0.9), outline(200, 4.6 * 200 / x), HEAD, 5, overlap=0.2)]

    assert Road().watch(45, spots)[-1].distance_m[0] < 110
