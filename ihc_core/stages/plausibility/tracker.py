"""The default method: every light is tracked, weighed, and grouped with the others of its vehicle.

A sure one is confirmed. A doubtful one is passed on with its probability, for the planner to weigh.
"""

import numpy as np

from ihc_core.arrays import Bools, Floats
from ihc_core.config.led_layout import read_layout
from ihc_core.grouping import horizon
from ihc_core.grouping.directions import Directions, directions
from ihc_core.grouping.identities import Identities
from ihc_core.grouping.pairs import LAMP_GAP_M, LAMP_HEIGHT_M, Pairing, Pairs
from ihc_core.records import Aim, Beam, Candidates, LightKind, Lights, Objects
from ihc_core.stages.plausibility import probe, terms, verdict, votes
from ihc_core.stages.plausibility.appearance import logit_shifts, remember_appearance
from ihc_core.stages.plausibility.following import Following
from ihc_core.stages.plausibility.foretold import remember_glow
from ihc_core.stages.plausibility.memory import Memory, logit
from ihc_core.stages.plausibility.params import PlausibilityParams
from ihc_core.stages.plausibility.terms import View
from ihc_core.stages.plausibility.tracks import as_lamp

#: A faint spot that the classifier is sure is nothing is not worth a track.
_MIN_PEAK = 0.2
_MIN_SCORE = 0.02
#: Most vehicles are in sight within this time from the start.
_FIRST_FRAMES_S = 0.09
#: Only so many lights, the likeliest and brightest, are tried as pairs.
_MOST_PAIRED = 24
#: A light must be seen for this long, so that no single frame confirms it.
_CONFIRMS_AFTER_S = 0.06
#: A confirmed light is let go below this probability.
_RELEASED = 0.1
#: A light under this probability is not passed on.
_NEGLIGIBLE = 0.02
#: An unseen light needs this probability to be passed on.
_WORTH_HOLDING = 0.15
#: How long an unseen light is waited for: any light, one that may be flashing, and one in our own shadow.
_PATIENCE_S = 0.2
_FLASH_S = 0.6
_SHADOW_S = 1.3
#: A lamp has gone out if the logarithm of its summed light falls by this.
_GONE_OUT = 0.7
#: Above this logarithm of our beam on a light, our own dimming cannot be the cause.
_FULLY_LIT = -0.05
#: A light that is no lamp is passed on as a sign from this peak and this age.
_SIGN_PEAK = 0.95
_SIGN_AGE_S = 0.1


class Tracker:
    #: For training: the last frame's [light, measurement], what they were taken from, and those lights' rows.
    measured: Floats
    view: View
    rows: Floats

    def __init__(self, params: PlausibilityParams) -> None:
        self._params, self._model = params, verdict.evidence_model(params.model)
        self.reset()

    def reset(self) -> None:
        self._aim, self._beam = Aim(), probe.OwnBeam(read_layout(self._params.layout))
        self.following, self._pairing, self._identities = Following(), Pairing(), Identities()
        self._horizon = horizon.Horizon(is_aimed=False)
        self._watched_s = 0.0
        #: The last verdicts, by light id, which a light keeps while it is unseen.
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
        is_worth = (lights.peak > _MIN_PEAK) | (lights.vehicle_score > _MIN_SCORE)
        (self.rows,) = (is_worth | (lights.kind != LightKind.OTHER)).nonzero()
        frame, count = Candidates.of(lights).take(self.rows), len(self.rows)
        tracked = self.following.advance(frame.plain(), self._patience_s(), dt)
        every, seen = self.following.memory, self.following.seen
        where = directions(tracked)
        self._horizon = self._horizon.as_aimed(frame.scene.camera, self._aim)
        size_rad = np.sqrt(where.size[:count, 0] * where.size[:count, 1])
        score = self._remember(frame, where.at[:count, 0], size_rad, seen, dt)
        remember_glow(tracked, seen, dt)
        pairs = self._pair(tracked, where, every)
        view = self._view(frame, where, size_rad, score, pairs)
        votes.count(view, seen, params, dt)
        self.measured, self.view = terms.measure(view, seen), view
        judged = verdict.judge(self._model, self.measured)
        is_backstop = verdict.needs_backstop(view, seen, judged) & params.backstop
        self._decide(frame, judged, is_backstop, seen, dt)
        objects = self._report(tracked, judged, pairs, every, dt)
        self._learn_horizon(objects, where, pairs, dt)
        is_probed = (
            probe.is_dimmed_now(seen) & (frame.peak > 0) & params.probe & params.lamps_follow
        )
        self._objects = objects.changed(
            probe_rad=view.azimuth[is_probed], snow=votes.snowfall(view, seen)
        )
        return self._objects

    def _patience_s(self) -> Floats:
        """The longer a vehicle was seen, the longer it is waited for. Losing it proves nothing."""
        memory = self.following.memory
        # A flashing lamp is off for a few times as long as it was on.
        is_likely = memory.confidence > _WORTH_HOLDING
        flash_s = np.where(is_likely, 6.0, 3.0) * memory.seen_s
        flash_s = np.minimum(np.maximum(flash_s, _PATIENCE_S / 2), _FLASH_S)
        patience_s = np.where(
            memory.confidence > _NEGLIGIBLE, flash_s, np.minimum(flash_s, _PATIENCE_S)
        )
        patience_s[(memory.last_beam < -0.5) & (memory.seen_s > _PATIENCE_S)] = _SHADOW_S
        held_s = np.minimum(flash_s + 2 * memory.confirmed_s, self._params.hold_s)
        return np.where(memory.is_vehicle + memory.is_glow > 0, held_s, patience_s)

    def _remember(
        self, frame: Candidates, azimuth: Floats, size_rad: Floats, memory: Memory, dt: float
    ) -> Floats:
        """Adds this frame to each seen light's memory, and gives the classifier's log-odds."""
        params, light = self._params, np.log(frame.flux + 1e-3)
        beam = self._beam.on(azimuth, self._aim.yaw_sigma_rad, frame.scene.t)
        beam = beam if params.probe else probe.Lighting(*np.zeros((3, len(light))))
        memory.forget_evidence(probe.is_taken_over(memory, light, beam) & (frame.peak > 0))
        probe.weigh_answers(memory, light, beam, dt)
        shifts = logit_shifts(params.neutral_score, params.neutral_far_score)
        is_late, is_tail = self._watched_s > _FIRST_FRAMES_S, as_lamp(frame) == LightKind.TAILLIGHT
        self.following.memory.age_s += dt
        self._watched_s += dt
        return remember_appearance(frame, size_rad, memory, *shifts, is_late, dt, is_tail)

    def _pair(self, tracked: Lights, where: Directions, memory: Memory) -> Pairs:
        merit = np.maximum(memory.confidence, tracked.vehicle_score) + tracked.peak / 100
        is_spot = (tracked.peak > 0) & ((tracked.unseen_s == 0) | (memory.is_vehicle > 0))
        (rows,) = is_spot.nonzero()
        if len(rows) > _MOST_PAIRED:
            rows = rows[(-merit[rows]).argsort(kind="stable")[:_MOST_PAIRED]]
            rows.sort()
        is_sure = np.maximum(memory.is_vehicle, tracked.vehicle_score > 0.9)
        lamps = tracked.changed(kind=memory.tailness > 0, confidence=is_sure).take(rows)
        found = self._pairing.pair(lamps, where.take(rows), self._horizon)
        pairs = Pairs(np.arange(len(merit)), np.zeros(len(merit)))
        pairs.row[rows], pairs.cost[rows] = rows[found.row], found.cost
        return pairs

    def _view(
        self, frame: Lights, where: Directions, size_rad: Floats, score: Floats, pairs: Pairs
    ) -> View:
        count, level = len(score), self._horizon
        azimuth, elevation = where.at[:count].T
        sigma = self._aim.pitch_sigma_rad if level.is_aimed else level.sigma_rad
        twin = np.where(pairs.row[:count] < count, pairs.row[:count], np.arange(count))
        seen_pairs = Pairs(twin, pairs.cost[:count])
        elevation = elevation - level.elevation_rad * (not level.is_aimed)
        return View(
            frame, azimuth, elevation, sigma, size_rad, score, self.following.motion, seen_pairs
        )

    def _decide(
        self,
        frame: Candidates,
        judged: verdict.Verdict,
        is_backstop: Bools,
        memory: Memory,
        dt: float,
    ) -> None:
        needed, is_spot = self._params.confirm_evidence, frame.peak > 0
        memory.probability[:] = judged.explanations[:, 2:].sum(axis=1) * is_spot
        least = verdict.BACKSTOP_CONFIDENCE * (is_backstop & is_spot)
        least = np.maximum(least, self._while_it_is_off(frame, memory))
        memory.confidence[:] = np.maximum(memory.probability, least)
        is_sure = (logit(memory.probability) >= needed) & (memory.seen_s > _CONFIRMS_AFTER_S)
        stays = (memory.probability > _RELEASED) | (memory.body > 0)
        is_sure |= memory.body >= needed + votes.EXTRA_VOTES
        memory.is_vehicle[:] = is_sure | ((memory.is_vehicle > 0) & stays)
        memory.confirmed_s[:] = (memory.confirmed_s + dt) * (memory.is_vehicle + memory.is_glow > 0)

    @staticmethod
    def _while_it_is_off(frame: Candidates, memory: Memory) -> Floats:
        """A flashing lamp's track passes to any dim spot beside it, which must not clear it."""
        light = np.log(frame.flux + 1e-3)
        is_off = (light < memory.shone_light - _GONE_OUT) & (memory.last_beam > _FULLY_LIT)
        is_off &= memory.age_s - memory.shone_at_s < _FLASH_S
        memory.shone_probability[~is_off] = memory.probability[~is_off]
        memory.shone_light[~is_off], memory.shone_at_s[~is_off] = (
            light[~is_off],
            memory.age_s[~is_off],
        )
        return memory.shone_probability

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
        self, tracked: Lights, judged: verdict.Verdict, pairs: Pairs, memory: Memory, dt: float
    ) -> Objects:
        explanations, shares = self._verdicts(tracked, judged)
        is_vehicle, is_glow = memory.is_vehicle > 0, memory.is_glow > 0
        least = np.where(tracked.unseen_s > 0, _WORTH_HOLDING, _NEGLIGIBLE)
        is_doubt = (memory.confidence > least) & (tracked.unseen_s <= _FLASH_S)
        is_fresh = tracked.unseen_s <= _PATIENCE_S
        is_street = (memory.street >= votes.STREET_CONFIRMED) & is_fresh
        is_sign = (tracked.peak > _SIGN_PEAK) & (memory.age_s > _SIGN_AGE_S) & is_fresh
        is_sign &= tracked.kind == LightKind.OTHER
        # Each line overrules those before it.
        kind = np.full(len(tracked.id), LightKind.OTHER, np.uint8)
        kind[is_street] = LightKind.STREETLIGHT
        kind[is_glow] = LightKind.REFLECTION
        kind[is_vehicle] = (explanations[:, 3] > explanations[:, 2])[is_vehicle]
        kind[is_vehicle & (tracked.kind == LightKind.BODY)] = LightKind.BODY
        confidence = np.where(is_vehicle, 1, np.minimum(memory.confidence, 0.999) * is_doubt)
        lights = tracked.changed(kind=kind, confidence=confidence)
        is_sure = is_vehicle | (is_glow & ~is_doubt)
        (sure,) = is_sure.nonzero()
        partner = sure.searchsorted(np.where(is_sure[pairs.row[sure]], pairs.row[sure], sure))
        object_id, is_main = np.zeros((2, len(kind)), int)
        object_id[sure], is_main[sure] = self._identities.assign(lights.take(sure), partner, dt)
        return Objects(
            **vars(lights),
            is_reported=is_vehicle | is_doubt | is_glow | is_street | is_sign,
            object_id=object_id,
            is_main=is_main,
            partner_id=np.where(pairs.row == np.arange(len(kind)), 0, tracked.id[pairs.row]),
            pair_cost=pairs.cost,
            explanations=explanations,
            shares=shares,
            is_backstop=memory.confidence
            > np.maximum(memory.probability, memory.shone_probability),
            is_grouped=True,
            horizon_rad=self._horizon.elevation_rad,
            horizon_sigma_rad=self._horizon.sigma_rad,
        )

    def _learn_horizon(self, objects: Objects, where: Directions, pairs: Pairs, dt: float) -> None:
        """A near car's lamp gap gives its distance, and so how far under the horizon its lamps lie."""
        azimuth, elevation = where.at.T
        nearness = np.abs(azimuth - azimuth[pairs.row]) / LAMP_GAP_M
        is_telling = (
            (objects.is_main > 0) & (objects.unseen_s == 0) & (nearness > 1 / horizon.REACH_M)
        )
        implied = elevation + (objects.scene.camera.height_m - LAMP_HEIGHT_M) * nearness
        self._horizon.update(implied[is_telling & (objects.is_main[pairs.row] > 0)].tolist(), dt)
