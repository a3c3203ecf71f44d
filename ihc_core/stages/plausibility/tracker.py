"""The default: every light is tracked, and has a probability of being a vehicle's at all times.

A sure one is confirmed. A doubtful one is passed on with its probability, for the planner to weigh.
"""

import math

import numpy as np

from ihc_core.arrays import Floats
from ihc_core.config.led_layout import read_layout
from ihc_core.errors import InputError
from ihc_core.records import Aim, Beam, LightKind, Lights
from ihc_core.stages.plausibility import probe, rules, terms, votes
from ihc_core.stages.plausibility.association import DOUBT_PATIENCE_S, Association
from ihc_core.stages.plausibility.memory import Memory, follow, logit
from ihc_core.stages.plausibility.params import PlausibilityParams
from ihc_core.stages.plausibility.terms import View
from ihc_core.stages.plausibility.tracks import as_lamp
from ihc_core.vision import boxes
from ihc_core.vision.onnx_model import OnnxModel
from ihc_core.vision.rays import angles

#: A faint spot that the classifier is sure is nothing is not worth a track.
_MIN_PEAK, _MIN_SCORE = 0.3, 0.02
_LOOK_LIMIT, _FIRST_LOOK_S = 7.0, 0.09
_RECENT_S, _LASTING_S, _MOTION_S, _BEST_FADES_PER_S = 0.15, 1.5, 0.3, 1.5
#: In log-odds: what fading with our beam takes away, where a confirmed vehicle is let go, and
#: what is too unlikely to pass on.
_REFLECTS, _RELEASED, _NEGLIGIBLE, _IMPOSSIBLE = 5.0, -1.5, -3.9, -20.0
#: A lamp that comes out from behind a reflector takes over its track. So whatever that has shown,
#: this look, a score of 97%, is an even chance.
_PLAIN_LOOK = 3.5
#: The least log-odds of a light that comes suddenly, and looks more like a lamp than not.
_SUDDEN = -0.4
#: A vehicle on a steep hill may be where signs or road markings are, so its looks can outweigh this.
_MISPLACED = 2.0
_STEADY_PAIR, _LEVEL_RAD = 2.5, math.radians(1)
#: In log-odds: what is passed on from its first frame, and also while it is unseen.
_WORTH_HASTE = -1.0
#: A pale speck is a sign or a car, both far off.
_SPECK_RAD, _PALE = 0.0072, 0.35
_SIGN_PEAK, _SIGN_AGE_S = 0.95, 0.1
_USUAL_NEUTRALS = PlausibilityParams.neutral_score, PlausibilityParams.neutral_far_score


def evidence_model(name: str) -> OnnxModel:
    model = OnnxModel(name, "evidence")
    if tuple(model.contract.get("terms", ())) != terms.NAMES:
        raise InputError(f"model {name} weighs other terms than this tracker has: train it again")
    return model


class Tracker:
    #: The last frame's [light, term], and those lights' rows in the frame that was given.
    terms: Floats
    rows: Floats

    def __init__(self, params: PlausibilityParams) -> None:
        #: Without a model the classifier's word stands, which is how the model's examples are made.
        self.model: OnnxModel | None = evidence_model(params.model)
        self.aim = Aim()
        self._association = Association()
        self._beam = probe.OwnBeam(read_layout(params.layout))
        self._watched_s = 0.0

    @property
    def yaw_rate_rps(self) -> float:
        return self._association.yaw_rate_rps

    def configure(self, params: PlausibilityParams) -> None:
        if self.model and params.model != self.model.name:
            self.model = evidence_model(params.model)

    def hear(self, news: object) -> None:
        if isinstance(news, Beam):
            self._beam.hear(news)
        elif isinstance(news, Aim):
            self.aim = news

    def resume(self) -> None:
        """After a gap a lamp may stand where a reflector stood, so no probe's answer holds."""
        memory = self._association.memory
        memory.reflects[:] = memory.lit_peak[:] = 0

    def levels(self) -> tuple[Floats, Floats]:
        memory = self._association.memory
        return self._association.tracks.box, np.maximum(memory.evidence, memory.glow) / 6

    def update(self, lights: Lights, params: PlausibilityParams, dt: float) -> Lights:
        is_worth = (lights.peak > _MIN_PEAK) | (lights.vehicle_score > _MIN_SCORE)
        (self.rows,) = (is_worth | (lights.kind != LightKind.OTHER)).nonzero()
        frame = lights.take(self.rows)
        tracked, step = self._association.advance(frame, params.hold_s, dt)
        every, count = self._association.memory, len(self.rows)
        seen = Memory.of(self._association.tracks.state[:count])
        azimuth, elevation = angles(frame.scene.camera, tracked.centre).T
        view = self._view(frame, azimuth[:count], elevation[:count])
        self._remember(frame, step, view, seen, dt)
        if params.probe and params.lamps_follow:
            is_seen = tracked.unseen_s == 0
            beam, is_lamplike = self._beam.on(azimuth, frame.scene.t), tracked.vehicle_score > 0.5
            probe.observe(
                every,
                tracked.peak * is_seen,
                is_lamplike & is_seen,
                beam,
                frame.scene.brightness,
                dt,
            )
        votes.count(frame, seen, rules.passes_overhead(view, seen), params, dt)
        least = self._weigh(frame, view, seen, params)
        every.earlier[:] = np.where(every.age_s > 0, every.evidence, _IMPOSSIBLE)
        every.evidence[:] = every.modelled - _REFLECTS * (every.reflects > 0)
        np.maximum(seen.evidence, least, out=seen.evidence)
        stays = (every.is_vehicle > 0) & (every.evidence > _RELEASED)
        every.is_vehicle[:] = (every.evidence >= params.confirm_evidence) | stays
        seen.confirmed_s[:] = (seen.confirmed_s + dt) * (seen.is_vehicle + seen.is_glow > 0)
        return self._reported(tracked, every)

    def _view(self, frame: Lights, azimuth: Floats, elevation: Floats) -> View:
        scene = frame.scene
        width, height = boxes.sizes(frame.box).T.astype(float, order="C") / scene.camera.fx
        reach = np.minimum(frame.centre - frame.box[:, :2], frame.box[:, 2:] - frame.centre)
        return View(
            azimuth,
            elevation,
            np.sqrt(width * height),
            np.minimum(reach[:, 0], reach[:, 1]) * (2 / scene.camera.fx),
            frame.peak.astype(float),
            logit(frame.vehicle_score.astype(float)).clip(-_LOOK_LIMIT, _LOOK_LIMIT),
            max(0.0, scene.ego.speed_mps),  # Unknown counts as standing.
            self.yaw_rate_rps,
            not math.isnan(scene.ego.yaw_rate_rps),
            self.aim.pitch_sigma_rad,
        )

    def _remember(self, frame: Lights, step: Floats, view: View, memory: Memory, dt: float) -> None:
        is_new, age_s = memory.anchor_x + memory.anchor_y == 0, memory.age_s
        leftwards, upwards = -step.T / frame.scene.camera.fx
        follow(memory.leftwards, leftwards, _MOTION_S, age_s, dt)
        follow(memory.upwards, upwards, _MOTION_S, age_s, dt)
        age_s += dt * ~is_new
        memory.is_newcomer[is_new] = self._watched_s > _FIRST_LOOK_S
        self._watched_s += dt
        follow(memory.recent_look, view.look, _RECENT_S, age_s, dt)
        follow(memory.lasting_look, view.look, _LASTING_S, age_s, dt)
        faded = np.where(is_new, -_LOOK_LIMIT, memory.best_look - _BEST_FADES_PER_S * dt)
        memory.best_look[:] = np.maximum(faded, memory.recent_look)
        follow(memory.redness, frame.redness, _RECENT_S, age_s, dt)
        is_tail = as_lamp(frame) == LightKind.TAILLIGHT
        follow(
            memory.tailness, (2 * is_tail - 1) * (frame.vehicle_score + 0.01), _MOTION_S, age_s, dt
        )
        rules.note_stillness(frame.centre, view, memory, dt)

    def _weigh(
        self, frame: Lights, view: View, memory: Memory, params: PlausibilityParams
    ) -> Floats:
        """Sets `modelled`, and gives the least that each light's evidence may be."""
        paired = terms.twins(view, memory)
        self.terms = terms.table(view, memory, paired)
        if not frame.redness.any():  # In grey, tail lamps and headlamps look much alike.
            memory.tailness[rules.keeps_its_distance(view, memory, paired)] = 1
        has_model = self.model is not None and len(self.terms)
        modelled = (
            self.model.run({"terms": self.terms})["log_odds"]
            if self.model and has_model
            else memory.recent_look
        )
        if (neutrals := (params.neutral_score, params.neutral_far_score)) != _USUAL_NEUTRALS:
            usual, far = logit(np.array(neutrals)) - logit(np.array(_USUAL_NEUTRALS))
            is_speck = (view.size_rad < _SPECK_RAD) & (memory.redness < _PALE)
            modelled = modelled - np.where(is_speck, far, usual)
        is_climbing = rules.climbs(view, memory)
        is_misplaced = rules.is_a_sign(view, memory, is_climbing) | rules.lies_on_the_road(view)
        is_pair = rules.is_a_steady_pair(memory, paired) & (np.abs(view.elevation) < _LEVEL_RAD)
        modelled = modelled - _MISPLACED * is_misplaced + _STEADY_PAIR * is_pair
        is_none = rules.is_off_the_road(view) | (frame.peak == 0)
        is_none |= rules.is_part_of_the_camera(view, memory, frame.scene.camera.fx)
        # An outline is confirmed and let go by its votes alone.
        body = np.where(memory.body > 0, memory.body, _IMPOSSIBLE)
        memory.modelled[:] = np.where(
            frame.kind == LightKind.BODY, body, np.where(is_none, _IMPOSSIBLE, modelled)
        )
        is_cleared = is_none | is_misplaced | is_climbing | (not params.backstop)
        is_sudden = rules.comes_suddenly(view, memory)
        plain = np.maximum(view.look - _PLAIN_LOOK, np.where(is_sudden, _SUDDEN, -np.inf))
        plain[is_none | is_misplaced | (view.look < 0)] = -np.inf
        return np.asarray(np.maximum(plain, rules.backstop(view, memory, paired, is_cleared)))

    @staticmethod
    def _reported(tracked: Lights, memory: Memory) -> Lights:
        is_vehicle, is_body = memory.is_vehicle > 0, tracked.kind == LightKind.BODY
        is_fresh = tracked.unseen_s <= DOUBT_PATIENCE_S
        # One frame may mismatch two reflectors, so an unlikely light counts as far as two frames agree.
        agreed = np.minimum(memory.evidence, memory.earlier)
        believed = np.where(memory.evidence > _WORTH_HASTE, memory.evidence, agreed)
        is_doubt = (believed > _NEGLIGIBLE) & is_fresh & ~is_vehicle & ~is_body
        is_doubt &= (believed > _WORTH_HASTE) | (tracked.unseen_s == 0)
        is_glow, is_street = (
            memory.is_glow > 0,
            (memory.street >= votes.STREET_CONFIRMED) & is_fresh,
        )
        is_sign = (tracked.peak > _SIGN_PEAK) & (memory.age_s > _SIGN_AGE_S) & is_fresh
        is_sign &= tracked.kind == LightKind.OTHER
        scenery = np.where(
            is_glow,
            LightKind.REFLECTION,
            np.where(is_street, LightKind.STREETLIGHT, LightKind.OTHER),
        )
        kind = np.where(is_vehicle, np.where(is_body, LightKind.BODY, memory.tailness > 0), scenery)
        confidence = np.where(is_vehicle, 1, is_doubt / (1 + np.exp(-believed)))
        (shown,) = (is_vehicle | is_doubt | is_glow | is_street | is_sign).nonzero()
        return tracked.changed(kind=kind, confidence=confidence).take(shown)
