"""Tracks whole vehicles. Each owns its lights, its box, its kind and one probability of existence.

A frame takes two steps, so that the evidence about a light can count its company in between.
`gather` gives each light to the vehicle that its vote agrees with, and `weigh` pools the evidence.
docs/stages/plausibility.md describes the model.
"""

import inspect
from typing import Any, NamedTuple

import numpy as np

from ihc_core.arrays import Bools, Floats, Ints
from ihc_core.grouping.identities import Identities
from ihc_core.grouping.votes import SAME_VEHICLE, Votes, agreement, leaders, mean_boxes
from ihc_core.records import FIRST_DOUBT_ID, LightKind, Lights, VehicleKind
from ihc_core.vision import boxes

#: Added to a vote's agreement with a vehicle: for the one that had its light, for the one that its
#: light leads, and for one whose lamps are of the other colour.
_STAYS, _LEADS, _OTHER_COLOUR = 0.25, 1.0, -0.25
#: A vehicle's size, and its colour from -1 for headlamps to 1 for tail lamps, follow in these times.
_SIZE_S, _COLOUR_S = 0.15, 0.4
#: Its log-odds follow the evidence in these times: upwards, and downwards the slower the longer it was likely.
_RISES_S, _FALLS_S = 0.015, (0.12, 1.0)
MOST_LOG_ODDS = 6.0
#: A doubt is passed on from the first log-odds, and down to the second. An unseen one needs the third.
_STARTS, _CONTINUES, _WORTH_HOLDING = -2.0, -3.0, -1.7
#: A doubt's lights count as likely down to this much under its own log-odds.
_AS_LIKELY = 1.5
#: No single frame confirms a vehicle, and a confirmed one is let go below these log-odds.
_CONFIRMS_AFTER_S, _RELEASED = 0.06, -2.0
#: What lies within this share of a confirmed vehicle's size stays a doubt for that long: it may be a part.
_BESIDE, _APART_S = 0.25, 0.7
#: In a box's own widths and heights: where its glints lie, and where the road mirrors its lamps.
_ON_IT, _UNDER_IT = np.array([-0.1, -0.1, 0.1, 0.1]), np.array([-0.2, 0.9, 0.2, 1.5])
#: A box that is expected to overlap this well is a vehicle of its own, even within another's.
_OWN_OUTLINE = 0.5
#: So is what moves apart by this much each second, and by this many of the other's widths.
_APART_RPS, _APART_WIDTHS = 0.03, 0.7


class _Columns:
    number: Floats
    #: Given when it is first confirmed.
    identity: Floats
    #: The id of the light with its weightiest vote, on whose track it rides, and where that was.
    lead: Floats
    lead_x: Floats
    lead_y: Floats
    overlap: Floats
    colour: Floats
    is_glow: Floats
    log_odds: Floats
    seen_s: Floats
    unseen_s: Floats
    #: For how long it has been likely in all, and for how long sure without a break.
    likely_s: Floats
    sure_s: Floats
    is_reported: Floats
    is_confirmed: Floats
    #: Another vehicle explains it, so it is no hazard of its own.
    is_covered: Floats


class Table(_Columns):
    """A row for each vehicle. All attributes are views, to be changed in place."""

    _NAMES = tuple(inspect.get_annotations(_Columns))
    WIDTH = len(_NAMES) + 14

    def __init__(self, rows: Floats) -> None:
        self.rows = rows
        vars(self).update(zip(self._NAMES, rows[:, 14:].T, strict=True))
        #: In pixels: its outline, its two main lamps' centres, and the box around its lights' centres.
        self.box, self.lamps, self.span = rows[:, :4], rows[:, 4:8], rows[:, 8:12]
        self.velocity = rows[:, 12:14]


class Evidence(NamedTuple):
    """For each light that was gathered."""

    log_odds: Floats
    #: From -1 for a headlamp to 1 for a tail lamp.
    colour: Floats
    #: The row of the other lamp of its pair, or its own.
    partner: Ints


def _best_of_each(group: Ints, merit: Floats, count: int) -> Ints:
    """The row with the most merit in each group, or -1."""
    best, order = np.full(count, -1), merit.argsort(kind="stable")
    best[group[order]] = order
    return best


class VehicleTracker:
    def __init__(self) -> None:
        self.table, self._identities = Table(np.zeros((0, Table.WIDTH))), Identities()
        self._next_number = 1
        #: By a light's id: the number of the vehicle that last had it.
        self._owners: dict[int, int] = {}
        #: For each vehicle: the row of the one that it is reported as, which is mostly its own.
        self._whole: Ints = np.zeros(0, int)

    def gather(self, tracked: Lights, rows: Ints, votes: Votes, weight: Floats, dt: float) -> Ints:
        """Gives each of these rows of the tracked lights its vehicle's row in `table`."""
        lights = self._lights = tracked.take(rows)
        has_lead = self._ride(tracked, dt)
        agreeing, vehicle = agreement(votes.box, votes.box), self._joined(lights, votes)
        (free,) = (vehicle < 0).nonzero()
        count = len(has_lead)
        if len(free):
            first, group = np.unique(
                leaders(agreeing[free][:, free], weight[free]), return_inverse=True
            )
            vehicle[free], count = count + group, count + len(first)
        lead = _best_of_each(vehicle, weight, count)
        stays = lead >= 0
        # A vehicle goes on unseen for as long as its leading light's track does, unless another has that.
        stays[: len(has_lead)] |= has_lead & (self.table.unseen_s > 0)
        fresh = np.zeros((count - len(has_lead), Table.WIDTH))
        self.table = Table(np.concatenate([self.table.rows, fresh])[stays])
        self._vehicle = np.asarray((stays.cumsum() - 1)[vehicle])
        self._lead = lead[stays]
        is_agreed = agreeing[np.arange(len(rows)), lead[vehicle]] >= SAME_VEHICLE
        self._outline(votes, weight**2 * is_agreed, dt)
        numbers = self.table.number[self._vehicle].astype(int).tolist()
        self._owners = {each: self._owners.get(each, 0) for each in tracked.id.tolist()}
        self._owners.update(zip(lights.id.tolist(), numbers, strict=True))
        return self._vehicle

    def _ride(self, tracked: Lights, dt: float) -> Bools:
        """Moves each vehicle as its leading light has moved. Gives which of those are still tracked."""
        table = self.table
        rows, lead = (table.lead[:, None] == tracked.id).nonzero()
        has_lead: Bools = np.zeros(len(table.rows), bool)
        step = table.velocity * dt
        has_lead[rows], table.unseen_s[rows] = True, tracked.unseen_s[lead]
        table.velocity[rows], (x, y) = tracked.velocity[lead], tracked.centre[lead].T
        step[rows, 0], step[rows, 1] = x - table.lead_x[rows], y - table.lead_y[rows]
        table.lead_x[rows], table.lead_y[rows] = x, y
        table.rows[:, :12] += step[:, (0, 1) * 6]
        return has_lead

    def _joined(self, lights: Lights, votes: Votes) -> Ints:
        """The vehicle that each light continues, or -1."""
        table = self.table
        if not len(table.rows):
            return np.full(len(lights.id), -1)
        earlier = np.array([self._owners.get(each, 0) for each in lights.id.tolist()])
        bond = _STAYS * (earlier[:, None] == table.number) + _LEADS * (
            lights.id[:, None] == table.lead
        )
        colour = (lights.kind == LightKind.TAILLIGHT) * 1.0 - (lights.kind == LightKind.HEADLIGHT)
        fit = agreement(votes.box, table.box) + _OTHER_COLOUR * (
            colour[:, None] * table.colour < -0.7
        )
        # A covered vehicle keeps only the lights that fit no other.
        fit = np.where(table.is_covered, np.minimum(fit + bond, SAME_VEHICLE), fit + bond)
        fit *= (lights.kind == LightKind.REFLECTION)[:, None] == table.is_glow
        return np.where(fit.max(axis=1) >= SAME_VEHICLE, fit.argmax(axis=1), -1)

    def _outline(self, votes: Votes, weight: Floats, dt: float) -> None:
        table, lights = self.table, self._lights
        (seen,) = (self._lead >= 0).nonzero()
        lead, is_new = self._lead[seen], table.number[seen] == 0
        voted = mean_boxes(votes.box, weight, self._vehicle, len(table.rows))[seen]
        gain = np.where(is_new, 1, dt / (_SIZE_S + dt))
        size = boxes.sizes(table.box[seen])
        size += gain[:, None] * (boxes.sizes(voted) - size)
        table.box[seen] = boxes.around(boxes.centres(voted), size)
        table.overlap[seen] += gain * (votes.overlap[lead] - table.overlap[seen])
        table.lead[seen], table.unseen_s[seen] = lights.id[lead], lights.unseen_s[lead]
        table.lead_x[seen], table.lead_y[seen] = lights.centre[lead].T
        table.is_glow[seen] = lights.kind[lead] == LightKind.REFLECTION
        table.number[seen[is_new]] = self._next_number + np.arange(is_new.sum())
        self._next_number = (self._next_number + int(is_new.sum())) % FIRST_DOUBT_ID or 1

    def weigh(
        self, evidence: Evidence, confirms_at: float, dt: float, is_given: bool = False
    ) -> None:
        """With `is_given`, another tracker has already decided, and the evidence counts at once."""
        table, lights, vehicle = self.table, self._lights, self._vehicle
        (seen,) = (self._lead >= 0).nonzero()
        # A vehicle's lights err alike, so together they prove no more than the likeliest of them.
        likeliest = _best_of_each(vehicle, evidence.log_odds, len(table.rows))[seen]
        pooled = evidence.log_odds[likeliest].clip(-MOST_LOG_ODDS, MOST_LOG_ODDS)
        age_s = table.seen_s[seen] * (not is_given)
        falls_s = (table.likely_s[seen] / 2).clip(*_FALLS_S)
        memory_s = np.minimum(np.where(pooled > table.log_odds[seen], _RISES_S, falls_s), age_s)
        table.log_odds[seen] += (pooled - table.log_odds[seen]) * dt / (memory_s + dt)
        colour = evidence.colour[likeliest] - table.colour[seen]
        table.colour[seen] += colour * dt / (np.minimum(age_s, _COLOUR_S) + dt)
        table.seen_s[seen] += dt
        table.likely_s += dt * (table.log_odds > 0)

        is_paired = evidence.partner != np.arange(len(vehicle))
        main = _best_of_each(vehicle, evidence.log_odds + 100 * is_paired, len(table.rows))[seen]
        self._main = np.concatenate([main, evidence.partner[main]])
        table.lamps[seen] = np.hstack([lights.centre[main], lights.centre[evidence.partner[main]]])
        table.velocity[seen] = (lights.velocity[main] + lights.velocity[evidence.partner[main]]) / 2

        least = np.where(table.is_reported, _CONTINUES, _STARTS)
        table.is_reported[:] = table.log_odds > np.where(table.unseen_s > 0, _WORTH_HOLDING, least)
        table.is_confirmed[:] *= table.log_odds > (0 if is_given else _RELEASED)
        self._cover()
        is_sure = (table.log_odds >= confirms_at) & (table.is_covered == 0)
        table.sure_s[:] = (table.sure_s + dt) * is_sure
        if not is_given and (is_sure > table.is_confirmed).any():
            others = boxes.grown(
                table.box[(table.is_confirmed > table.is_covered) & (table.is_glow == 0)], _BESIDE
            )
            is_beside = boxes.iou(table.box, others).any(axis=1)
            is_sure &= np.where(
                is_beside, table.sure_s > _APART_S, table.seen_s > _CONFIRMS_AFTER_S
            )
        np.maximum(table.is_confirmed, is_sure, out=table.is_confirmed)
        np.maximum(table.is_reported, table.is_confirmed, out=table.is_reported)
        self._span(evidence.log_odds > np.minimum(table.log_odds - _AS_LIKELY, 0)[vehicle], seen)
        self._identities.give(table, lights.scene.camera.fx, dt)

    def _cover(self) -> None:
        """Finds what is a second track of one vehicle, or its plate, its glint or its mirror image."""
        table = self.table
        self._whole, table.is_covered[:] = np.arange(len(table.rows)), False
        (rows,) = ((table.is_reported + table.is_confirmed > 0) & (table.is_glow == 0)).nonzero()
        if len(rows) < 2:
            return
        own = Table(table.rows[rows])
        size, middle = boxes.sizes(own.box), boxes.centres(own.lamps)
        around, area = size[:, (0, 1, 0, 1)], size[:, 0] * size[:, 1]
        rank = own.is_confirmed * 1e3 + np.where(
            own.is_confirmed, np.minimum(own.seen_s, 999), own.log_odds
        )
        rank += (
            1e-5 * np.log1p(area) - 1e-9 * rows
        )  # Among equals, the larger and then the earlier.
        # [whole, part]
        slip = np.abs(own.velocity[:, :1] - own.velocity[:, 0])
        goes_along = slip < _APART_RPS * self._lights.scene.camera.fx + _APART_WIDTHS * size[:, :1]
        goes_along &= (own.colour[:, None] * own.colour > -0.5) | (own.log_odds < 0)
        is_twice = agreement(own.box, own.box) >= SAME_VEHICLE
        is_on = boxes.contains(own.box + around * _ON_IT, middle) & (own.overlap < _OWN_OUTLINE)
        is_part = (is_on & goes_along) | boxes.contains(own.box + around * _UNDER_IT, middle)
        is_part &= (area[:, None] > area) & (
            (own.is_confirmed[:, None] > 0) | (rank[:, None] > rank)
        )
        covers = np.where(is_twice, goes_along & (rank[:, None] > rank), is_part)
        covers &= (own.unseen_s[:, None] == 0) | (own.unseen_s > 0)
        covers[covers.any(axis=0)] = False
        parts = np.flatnonzero(covers.any(axis=0))
        self._whole[rows[parts]], table.is_covered[rows[parts]] = (
            rows[covers.argmax(axis=0)[parts]],
            True,
        )

    def _span(self, is_likely: Bools, seen: Ints) -> None:
        """A vehicle's shadow covers all its likely lights, in case one is another vehicle's after all."""
        table, (rows,) = self.table, is_likely.nonzero()
        low, high = table.span[:, :2], table.span[:, 2:]
        low[seen] = np.minimum(table.lamps[seen, :2], table.lamps[seen, 2:])
        high[seen] = np.maximum(table.lamps[seen, :2], table.lamps[seen, 2:])
        whole, centre = self._whole[self._vehicle[rows]], self._lights.centre[rows]
        np.minimum.at(low, whole, centre)
        np.maximum.at(high, whole, centre)

    def report(self, tracked: Lights, rows: Ints) -> dict[str, Any]:
        """The fields of `Objects` that tell of the vehicles. `rows` are those that were gathered."""
        table = self.table
        is_shown = (table.is_reported > 0) & (table.is_covered == 0)
        ids = np.where(table.is_confirmed, table.identity, FIRST_DOUBT_ID + table.number) * is_shown
        by_number = dict(zip(table.number.tolist(), ids[self._whole].tolist(), strict=True))
        owner = np.array([by_number.get(self._owners[each], 0) for each in tracked.id.tolist()])
        is_main, own = np.zeros(len(owner), bool), Table(table.rows[is_shown])
        is_main[rows[self._main]] = is_shown[self._vehicle[self._main]]
        return {
            "owner": owner,
            "object_id": owner * (owner < FIRST_DOUBT_ID),
            "is_main": is_main,
            "vehicle_id": ids[is_shown],
            "vehicle_kind": np.where(own.is_glow, VehicleKind.EXPECTED, own.colour >= 0),
            "vehicle_probability": 1 / (1 + np.exp(-own.log_odds)),
            "vehicle_box": own.box,
            "vehicle_overlap": own.overlap,
            "vehicle_lamps": own.lamps,
            "vehicle_span": own.span,
            "vehicle_velocity": own.velocity,
            "vehicle_unseen_s": own.unseen_s,
        }
