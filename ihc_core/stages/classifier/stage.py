import math
from typing import Any

import numpy as np

from ihc_core.arrays import Floats, Pixels
from ihc_core.records import LightKind, Lights, Scene, Spots
from ihc_core.stages.base import Stage
from ihc_core.stages.classifier.attention import Attention
from ihc_core.stages.classifier.contract import as_learnt, check_contract
from ihc_core.stages.classifier.flux import summed_light
from ihc_core.stages.classifier.glow import GlowFinder
from ihc_core.stages.classifier.horizon import horizon_input, zoom_input
from ihc_core.stages.classifier.params import ClassifierParams
from ihc_core.stages.classifier.readers import chosen_reader
from ihc_core.vision import boxes
from ihc_core.vision.onnx_model import OnnxModel
from ihc_core.vision.rays import angles

_MIN_EMERGENCE = 0.1
_MEASURED = ("box", "centre", "spread", "peak", "redness")


def _regions(scene: Scene, box: Floats, kind: int, score: Floats) -> Lights:
    """Lights that are no spots, and so have no peak."""
    blank: dict[str, Any] = {
        name: np.zeros(len(box)) for name in ("peak", "redness", "vehicle_score", "confidence")
    }
    return Lights(
        scene,
        box=box,
        centre=boxes.centres(box),
        spread=boxes.sizes(box) / 4,
        kind=np.full(len(box), kind),
        score=score,
        **blank,
        flux=np.zeros(len(box)),
    )


class Classifier(Stage[ClassifierParams, Spots, Lights]):
    name = "classifier"
    output = Lights
    model: OnnxModel
    #: The blob detector's, once known.
    descriptor: str | None = None
    #: The last frame's [spot, kind] probabilities.
    scores: Floats
    #: All that the model gave for that frame.
    outputs: dict[str, Floats]

    def __init__(self, params: ClassifierParams) -> None:
        self._loaded: tuple[str, ...] = ()
        self._glow: GlowFinder | None = None
        super().__init__(params)

    def configure(self, params: ClassifierParams) -> None:
        if (wanted := (params.model, params.glow_model, params.provider)) != self._loaded:
            model = OnnxModel(params.model, "classifier", params.provider)
            check_contract(model, self.descriptor)
            glow = params.glow_model and OnnxModel(params.glow_model, "glow", params.provider)
            self.model, self._glow, self._loaded = model, GlowFinder(glow) if glow else None, wanted
            self._attention = Attention()
        self._reader, self.params = chosen_reader(self.model, params), params

    def reset(self) -> None:
        self._attention = Attention()
        if self._glow:
            self._glow = GlowFinder(self._glow.model)

    def resume(self) -> None:
        self.reset()

    def expect(self, descriptor: str) -> None:
        """Raises `InputError` if the model cannot take spots that are described in this way."""
        self.descriptor = descriptor
        if descriptor != self.model.contract["descriptor"]:
            check_contract(self.model, descriptor)

    def step(self, given: Spots, dt: float) -> Lights:
        self.expect(given.descriptor)
        flux = summed_light(given) if given.descriptor == "context" and len(given.box) else None
        lights = self._classify(given, flux) if len(given.box) else Lights(given.scene)
        lights = self._with_hidden_vehicle(lights, given.thumbnail)
        if len(score := given.body_score):
            confidence = np.interp(score, [0.25, 0.6], [0, 1.5])
            bodies = _regions(given.scene, given.body_box, LightKind.BODY, score)
            lights = lights.joined(
                bodies.changed(vehicle_score=score, overlap=score, confidence=confidence)
            )
        return lights

    def _classify(self, spots: Spots, flux: Floats | None) -> Lights:
        """Without a summed light, as with a paper's descriptor, every spot goes to the model."""
        outputs = self._run(spots) if flux is None else self._run_where_needed(spots, flux)
        scores, weight = self._reader.read(outputs)
        self.outputs, self.scores, (head, tail) = outputs, scores, scores.T[:2]
        vehicle_score = np.minimum(head + tail, 1)
        if flux is not None:
            self._attention.remember(spots, outputs, vehicle_score)
        kind = np.where(vehicle_score > 0.5, tail > head, scores.argmax(axis=1))
        measured = {name: getattr(spots, name) for name in _MEASURED}
        measured |= {} if flux is None else {"flux": flux}
        if (votes := outputs.get("votes")) is not None:
            vote = spots.centre[:, (0, 1, 0, 1)] + votes[:, :4] * (-1, -1, 1, 1)
            measured |= {"vote": vote, "overlap": votes[:, 4], "has_votes": True}
        return Lights(
            spots.scene,
            kind=kind,
            score=scores[np.arange(len(kind)), kind],
            vehicle_score=vehicle_score,
            confidence=np.maximum(weight * spots.peak, self.params.min_confidence),
            spot_count=len(kind),
            fog=float(outputs.get("fog", [0])[0]),
            **measured,
        )

    def _run_where_needed(self, spots: Spots, flux: Floats) -> dict[str, Floats]:
        recalled, earlier = self._attention.recall(spots, flux)
        if not len(recalled):
            return self._run(spots)
        rows, outputs = np.delete(np.arange(len(flux)), recalled), dict(self.outputs)
        if len(rows):
            described = {
                name: getattr(spots, name).take(rows, 0) for name in ("features", "patches")
            }
            outputs = self._run(spots.take(rows).changed(**described))
        for name, values in earlier.items():
            whole = np.empty((len(flux), values.shape[1]), np.float32)
            whole[recalled], whole[rows] = values, outputs[name][: len(rows)]
            outputs[name] = whole
        return outputs

    def _run(self, spots: Spots) -> dict[str, Floats]:
        inputs = as_learnt(spots, self.model)
        if "horizon" in self.model.inputs:
            inputs = inputs | {"horizon": self._against_horizon(spots)}
        if "zoom" in self.model.inputs:
            inputs = inputs | {"zoom": zoom_input(len(spots.box), spots.scene.camera.width or 960)}
        return self.model.run(inputs)

    def _against_horizon(self, spots: Spots) -> Floats:
        camera = spots.scene.camera
        if not camera.width or not (
            camera.calibrated or self.aim.state not in ("unknown", "fixed")
        ):
            return horizon_input(spots.peak, math.inf)
        below = angles(camera, spots.centre)[:, 1] * (-camera.fy / camera.width)
        return horizon_input(below, self.aim.pitch_sigma_rad * camera.fy / camera.width)

    def _with_hidden_vehicle(self, lights: Lights, thumbnail: Pixels) -> Lights:
        """Adds the place where one will appear, as a reflection with a peak of zero: it is no spot."""
        if self._glow is None or not thumbnail.size:
            return lights
        # A headlamp in sight explains any glow.
        is_explained = ((lights.kind == LightKind.HEADLIGHT) & (lights.vehicle_score > 0.9)).any()
        box, score = self._glow.find(thumbnail, lights.scene, bool(is_explained))
        if score < _MIN_EMERGENCE:
            return lights
        box = box * ((lights.scene.camera.width, lights.scene.camera.height) * 2)
        return lights.joined(_regions(lights.scene, box, LightKind.REFLECTION, np.array([score])))
