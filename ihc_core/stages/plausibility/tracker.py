"""The default method. Lights are followed and weighed, and their votes gather them into vehicles.

A sure vehicle is confirmed. A doubtful one is passed on with its probability, for the planner to weigh.
"""

from functools import partial

import numpy as np

from ihc_core.arrays import Bools, Floats, Ints
from ihc_core.config.led_layout import read_layout
from ihc_core.grouping.directions import Directions, directions
from ihc_core.grouping.horizon import Horizon
from ihc_core.grouping.lamps import Pairs, main_lamps
from ihc_core.grouping.pairs import Pairing, as_votes
from ihc_core.grouping.vehicles import MOST_LOG_ODDS, Evidence, VehicleTracker
from ihc_core.grouping.votes import Votes
from ihc_core.records import (
    FIRST_DOUBT_ID,
    Aim,
    Beam,
    LightKind,
    Lights,
    Objects,
    VehicleKind,
)
from ihc_core.stages.plausibility import flashing, probe, tallies, terms, verdict
from ihc_core.stages.plausibility.appearance import logit_shifts, remember_appearance
from ihc_core.stages.plausibility.following import Following
from ihc_core.stages.plausibility.foretold import remember_glow
from ihc_core.stages.plausibility.memory import Memory
from ihc_core.stages.plausibility.params import PlausibilityParams
from ihc_core.stages.plausibility.strobes import Strobes
from ihc_core.stages.plausibility.terms import View
from ihc_core.stages.plausibility.tracks import as_lamp

#: A faint spot that the classifier is sure is nothing is not worth a track.
_MIN_PEAK = 0.2
#: A light votes if the classifier or the evidence gives it this chance, or if it is saturated.
_NEGLIGIBLE, _SATURATED = 0.02, 0.95
#: Most vehicles are in sight within this time from the start.
_FIRST_FRAMES_S = 0.09
#: From this probability on, a light that goes out may be flashing.
_WORTH_HOLDING = 0.15
#: How long an unseen light is waited for: any light, one that may be flashing, and one in our own shadow.
_PATIENCE_S = 0.2
_FLASH_S = 0.6
_SHADOW_S = 1.3
#: A saturated light that is no lamp is passed on as a sign from this age.
_SIGN_AGE_S = 0.1


class Tracker:
    #: For training: the last frame's terms, and the rows of the lights that they were taken of.
    terms: dict[str, terms.Term]
    rows: Ints

    def __init__(self, params: PlausibilityParams) -> None:
        self._params, self._model = params, verdict.evidence_model(params.model)
        self.reset()

    def reset(self) -> None:
        self._aim, self._beam = Aim(), probe.OwnBeam(read_layout(self._params.layout))
        self.following, self._vehicles, self._pairing = Following(), VehicleTracker(), Pairing()
        self._horizon, self._strobes = Horizon(is_aimed=False), Strobes()
        self._watched_s = 0.0
        #: The last verdicts, which a light keeps while it is unseen.
        self._objects: Objects | None = None

    def configure(self, params: PlausibilityParams) -> None:
        if params.model != self._model.name:
            self._model = verdict.evidence_model(params.model)
        self._params = params

    def hear(self, news: object) -> None:
        if isinstance(news, Beam) and self._params.lamps_follow:
            self._beam.hear(news)
        elif isinstance(news, Aim):
            self._aim = news

    def resume(self) -> None:
        """After a gap a lamp may stand where a reflector stood, so what cleared a light is forgotten."""
        self.following.memory.forget_evidence(self.following.memory.confidence < 0.5)
        self._watched_s = 0.0

    def levels(self) -> tuple[Floats, Floats]:
        memory = self.following.memory
        return self.following.tracks.box, np.maximum(memory.confidence, memory.glow / 6)

    def update(self, lights: Lights, params: PlausibilityParams, dt: float) -> Objects:
        is_worth = (lights.peak > _MIN_PEAK) | (lights.vehicle_score > _NEGLIGIBLE)
        (self.rows,) = (is_worth | (lights.kind != LightKind.OTHER)).nonzero()
        frame = lights.take(self.rows)
        tracked = self.following.advance(frame, self._patience_s(), dt)
        seen, where = self.following.seen, directions(tracked)
        view = self._look(frame.changed(id=tracked.id[: len(frame.id)]), where, seen, dt)
        remember_glow(tracked, seen, dt)
        tallies.count(view, seen, params, dt)

        is_marked = self._strobes.marked(
            view, partial(self._beam.is_steady, self._aim.yaw_sigma_rad, frame.scene.t), dt
        )
        voters, is_glow, partners = self._gather(frame, tracked, where, is_marked, dt)
        view.pairs.row[voters], view.pairs.cost[voters] = voters[partners.row], partners.cost

        self.terms = terms.measure(view, seen)
        measured = terms.as_input(self.terms, self._model.contract["terms"], len(self.rows))
        judged = verdict.judge(self._model, measured)
        is_backstop = verdict.needs_backstop(view, seen, judged) | is_marked
        is_backstop &= (judged.log_odds < 0) & params.backstop
        seen.probability[:] = judged.explanations[:, 2:].sum(axis=1) * (frame.peak > 0)
        log_odds, colour = self._evidence(frame, judged, is_backstop, is_glow, seen)
        evidence = Evidence(log_odds[voters], colour[voters], partners.row)
        self._vehicles.weigh(evidence, params.confirm_evidence, dt)

        objects = self._report(tracked, voters, judged, view.pairs, is_backstop, dt)
        partner = np.append(view.pairs.row, np.arange(len(self.rows), len(tracked.id)))
        self._horizon.learn(objects, where, partner, dt)
        is_probed = (
            probe.is_dimmed_now(seen) & (frame.peak > 0) & (params.probe and params.lamps_follow)
        )
        self._objects = objects.changed(
            probe_rad=view.azimuth[is_probed], snow=tallies.snowfall(view, seen)
        )
        if self.following.motion.is_reversed:
            return Objects(lights.scene.changed(fault="yaw_rate_reversed"))
        return self._objects

    def _patience_s(self) -> Floats:
        """The longer a vehicle was seen, the longer it is waited for. Losing it proves nothing."""
        memory = self.following.memory
        # A flashing lamp is off for a few times as long as it was on.
        flash_s = np.where(memory.confidence > _WORTH_HOLDING, 6.0, 3.0) * memory.seen_s
        flash_s = flash_s.clip(_PATIENCE_S / 2, np.where(memory.confidence, _FLASH_S, _PATIENCE_S))
        is_in_shadow = (memory.last_beam < -0.5) & (memory.seen_s > _PATIENCE_S)
        # Waiting for a bright light that casts no shadow costs nothing, and shows whether it flashes.
        may_flash = (memory.confidence < _WORTH_HOLDING) | (memory.flashes > 0.5)
        may_flash &= self.following.tracks.peak > flashing.LEAST_PEAK
        flash_s = np.where(may_flash, flashing.LONGEST_S, flash_s)
        held_s = np.minimum(flash_s + 2 * memory.confirmed_s, self._params.hold_s)
        return np.where(memory.is_vehicle, held_s, np.where(is_in_shadow, _SHADOW_S, flash_s))

    def _look(self, frame: Lights, where: Directions, memory: Memory, dt: float) -> View:
        """Adds this frame to each seen light's memory. In the view, no light has a partner yet."""
        params, count, light = self._params, len(frame.id), np.log(frame.flux + 1e-3)
        azimuth, elevation = where.at[:count].T
        size_rad = np.sqrt(where.size[:count, 0] * where.size[:count, 1])
        beam = self._beam.on(azimuth, self._aim.yaw_sigma_rad, frame.scene.t)
        beam = beam if params.probe else probe.Lighting(*np.zeros((3, count)))
        memory.forget_evidence(probe.is_taken_over(memory, light, beam) & (frame.peak > 0))
        probe.weigh_answers(memory, light, beam, dt)
        shifts = logit_shifts(params.neutral_score, params.neutral_far_score)
        is_late, is_tail = self._watched_s > _FIRST_FRAMES_S, as_lamp(frame) == LightKind.TAILLIGHT
        self.following.memory.age_s += dt
        self.following.memory.dark_s += dt
        flashing.count_flashes(memory, light, frame.peak, beam.rise, dt)
        self._watched_s += dt
        score = remember_appearance(frame, size_rad, memory, *shifts, is_late, dt, is_tail)
        level = self._horizon = self._horizon.as_aimed(frame.scene.camera, self._aim)
        sigma = self._aim.pitch_sigma_rad if level.is_aimed else level.sigma_rad
        elevation = elevation - level.elevation_rad * (not level.is_aimed)
        alone = Pairs(np.arange(count), np.zeros(count))
        flashers = float(np.minimum(self.following.memory.flashes, 1).sum())
        motion = self.following.motion
        return View(frame, azimuth, elevation, sigma, size_rad, score, motion, alone, flashers)

    def _gather(
        self, frame: Lights, tracked: Lights, where: Directions, is_marked: Bools, dt: float
    ) -> tuple[Ints, Bools, Pairs]:
        """The rows of the lights that vote, which lights are glows, and the voters' partners."""
        memory = self.following.seen
        chance = np.maximum(frame.vehicle_score, memory.probability)
        is_glow = (memory.is_glow > 0) & (chance < 0.5)
        is_voter = (chance > _NEGLIGIBLE) | (frame.peak > _SATURATED) | (memory.confidence > 0)
        is_voter |= is_marked
        (voters,) = (
            is_glow | (is_voter & ((frame.peak > 0) | (frame.kind == LightKind.BODY)))
        ).nonzero()
        kind = tracked.kind.copy()
        kind[: len(chance)] = np.where(
            frame.kind == LightKind.REFLECTION, LightKind.OTHER, frame.kind
        )
        kind[is_glow.nonzero()[0]] = LightKind.REFLECTION
        tracked = tracked.changed(kind=kind)
        lights, votes = tracked.take(voters), Votes(frame.vote, frame.overlap).take(voters)
        if not frame.has_votes:
            lamps = lights.changed(
                kind=np.where(lights.peak > 0, memory.tailness[voters] > 0, lights.kind),
                confidence=np.maximum(memory.is_vehicle, frame.vehicle_score > 0.9)[voters],
            )
            votes = as_votes(lamps, self._pairing.pair(lamps, where.take(voters), self._horizon))
        weight = (votes.overlap + _NEGLIGIBLE) * (chance[voters] + _NEGLIGIBLE)
        vehicle = self._vehicles.gather(tracked, voters, votes, weight, dt)
        return voters, is_glow, main_lamps(lights, vehicle, self._vehicles.table.box)

    @staticmethod
    def _evidence(
        frame: Lights,
        judged: verdict.Verdict,
        is_backstop: Bools,
        is_glow: Bools,
        memory: Memory,
    ) -> tuple[Floats, Floats]:
        """Each light's log-odds of a vehicle, and its colour. An outline does not show which way it faces."""
        oncoming, preceding = judged.explanations.T[2:]
        log_odds = np.where(is_backstop, 0, judged.log_odds)
        log_odds = np.where(
            frame.kind == LightKind.BODY, memory.body - tallies.EXTRA_POINTS, log_odds
        )
        log_odds[is_glow] = 2 * MOST_LOG_ODDS
        return log_odds, (preceding - oncoming) / (preceding + oncoming + 1e-12) * (frame.peak > 0)

    def _verdicts(self, tracked: Lights, judged: verdict.Verdict) -> tuple[Floats, Floats]:
        """The explanations and the shares of every track. An unseen one keeps its last."""
        count, earlier = len(judged.shares), self._objects
        is_spot = tracked.peak[:count, None] > 0
        explanations, shares = judged.explanations * is_spot, judged.shares * is_spot
        if earlier is None or count == len(tracked.id):
            return explanations, shares
        rows = (tracked.id[count:, None] == earlier.id).argmax(axis=1)
        return (
            np.concatenate([explanations, earlier.explanations.take(rows, 0)]),
            np.concatenate([shares, earlier.shares.take(rows, 0)]),
        )

    def _report(
        self,
        tracked: Lights,
        voters: Ints,
        judged: verdict.Verdict,
        pairs: Pairs,
        is_backstop: Bools,
        dt: float,
    ) -> Objects:
        """A light has the kind and the probability of the vehicle that owns it."""
        memory, vehicles = self.following.memory, self._vehicles.report(tracked, voters)
        owned, row = (vehicles["owner"][:, None] == vehicles["vehicle_id"]).nonzero()
        is_confirmed = vehicles["vehicle_id"][row] < FIRST_DOUBT_ID
        memory.confidence[:] = 0
        memory.confidence[owned] = np.where(is_confirmed, 1, vehicles["vehicle_probability"][row])
        memory.is_vehicle[:] = memory.confidence >= 1
        memory.confirmed_s[:] = (memory.confirmed_s + dt) * memory.is_vehicle
        is_fresh = tracked.unseen_s <= _PATIENCE_S
        is_street = (memory.street >= tallies.STREET_CONFIRMED) & is_fresh
        is_sign = (tracked.peak > _SATURATED) & (memory.age_s > _SIGN_AGE_S) & is_fresh
        kind = np.where(is_street, LightKind.STREETLIGHT, LightKind.OTHER)
        sure, faces = owned[is_confirmed], vehicles["vehicle_kind"][row[is_confirmed]]
        kind[sure] = np.where(faces == VehicleKind.EXPECTED, LightKind.REFLECTION, faces)
        kind[(memory.is_vehicle > 0) & (tracked.kind == LightKind.BODY)] = LightKind.BODY
        explanations, shares = self._verdicts(tracked, judged)
        partner_id, pair_cost, backstopped = np.zeros((3, len(kind)))
        seen = slice(len(is_backstop))
        partner_id[seen] = tracked.id[pairs.row] * (pairs.row != np.arange(len(is_backstop)))
        pair_cost[seen], backstopped[seen] = pairs.cost, is_backstop
        confidence = memory.confidence * (kind != LightKind.REFLECTION)
        return Objects(
            **vars(tracked.changed(kind=kind, confidence=confidence)),
            **vehicles,
            is_reported=(memory.confidence > 0)
            | is_street
            | (is_sign & (tracked.kind == LightKind.OTHER)),
            partner_id=partner_id,
            pair_cost=pair_cost,
            explanations=explanations,
            shares=shares,
            is_backstop=backstopped,
            is_grouped=True,
            horizon_rad=self._horizon.elevation_rad,
            horizon_sigma_rad=self._horizon.sigma_rad,
        )
