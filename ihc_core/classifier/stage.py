import numpy as np

from ihc_core import boxes
from ihc_core.arrays import Floats
from ihc_core.classifier import lopez
from ihc_core.classifier.contract import check_contract
from ihc_core.classifier.params import ClassifierParams
from ihc_core.onnx_model import OnnxModel
from ihc_core.records import LightKind, Lights, Scene, Spots
from ihc_core.stage import Stage

_MIN_EMERGENCE = 0.1


def _lights(scene: Scene, box: Floats, kind: Floats, score: Floats, **known: Floats) -> Lights:
    """Whatever is not `known` is zero."""
    zeros = np.zeros(len(box))
    blank: dict[str, Floats] = dict.fromkeys(
        ("peak", "redness", "vehicle_score", "confidence", "id", "unseen_s"), zeros
    )
    blank |= {
        "centre": boxes.centres(box),
        "spread": boxes.sizes(box) / 4,
        "velocity": 0 * box[:, :2],
    }
    return Lights(scene, box=box, kind=kind + zeros, score=score, **(blank | known))  # type: ignore[arg-type]


class Classifier(Stage[ClassifierParams, Spots, Lights]):
    name = "classifier"
    output = Lights
    #: The blob detector's, once known.
    descriptor: str | None = None
    #: The last frame's [spot, kind] probabilities.
    scores: Floats

    def __init__(self, params: ClassifierParams) -> None:
        self.model = self._load(params)
        super().__init__(params)

    def configure(self, params: ClassifierParams) -> None:
        if (params.model, params.provider) != (self.params.model, self.params.provider):
            self.model = self._load(params)
        self.params = params

    def expect(self, descriptor: str) -> None:
        """Raises `InputError` if the model cannot take spots that are described in this way."""
        self.descriptor = descriptor
        if descriptor != self.model.contract["descriptor"]:
            check_contract(self.model, descriptor)

    def _load(self, params: ClassifierParams) -> OnnxModel:
        model = OnnxModel(params.model, "classifier", params.provider)
        check_contract(model, self.descriptor)
        return model

    def step(self, given: Spots, dt: float) -> Lights:
        self.expect(given.descriptor)
        lights = self._classify(given) if len(given.box) else Lights(given.scene)
        if len(score := given.body_score):
            confidence = np.interp(score, [0.25, 0.6], [0, 1.5])
            body = np.array(LightKind.BODY)
            lights = lights.joined(
                _lights(
                    given.scene,
                    given.body_box,
                    body,
                    score,
                    vehicle_score=score,
                    confidence=confidence,
                )
            )
        return lights

    def _classify(self, spots: Spots) -> Lights:
        outputs = self.model.run(vars(spots))
        scores = self.scores = (
            outputs["scores"] if "scores" in outputs else lopez.scores(outputs["margins"])
        )
        vehicle_score = np.minimum(scores[:, :2].sum(axis=1), 1)
        kind = np.where(vehicle_score > 0.5, scores[:, :2].argmax(axis=1), scores.argmax(axis=1))
        if "margins" in outputs:
            refitted = self.params.thresholds == "refitted"
            table = (
                np.array(self.model.contract["thresholds"]) if refitted else lopez.PAPER_THRESHOLDS
            )
            weight = lopez.weights(outputs["margins"], table)
        else:
            weight = np.interp(vehicle_score, [0.3, 0.6, 0.95], [0, 0.4, 1.5])
        measured = {name: getattr(spots, name) for name in ("centre", "spread", "peak", "redness")}
        confidence = np.maximum(weight * spots.peak, self.params.min_confidence)
        score = scores[np.arange(len(kind)), kind]
        lights = _lights(
            spots.scene,
            spots.box,
            kind,
            score,
            vehicle_score=vehicle_score,
            confidence=confidence,
            **measured,
        )
        if "emergence" in outputs and outputs["emergence"].max() > _MIN_EMERGENCE:
            lights = lights.joined(self._emergence(spots.scene, outputs["emergence"]))
        return lights.changed(spot_count=len(kind), fog=float(outputs.get("fog", [0])[0]))

    @staticmethod
    def _emergence(scene: Scene, heat: Floats) -> Lights:
        """The place where the glow in the picture says that a hidden vehicle will appear.

        It is a reflection with a peak of zero, since it is no spot.
        """
        row, column = np.unravel_index(heat.argmax(), heat.shape)
        top, left = max(row - 2, 0), max(column - 3, 0)
        near = heat[top : row + 3, left : column + 4] ** 2
        offset = [near.sum(axis) @ np.arange(near.shape[1 - axis]) / near.sum() for axis in (0, 1)]
        cell = np.array([scene.camera.width, scene.camera.height]) / heat.shape[::-1]
        box = boxes.around((np.array([[left, top]]) + offset + 0.5) * cell, cell * (2.0, 1.0))
        return _lights(scene, box, np.array(LightKind.REFLECTION), heat[row, column][None])
