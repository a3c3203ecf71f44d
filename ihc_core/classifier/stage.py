import numpy as np

from ihc_core import boxes
from ihc_core.classifier.params import ClassifierParams
from ihc_core.errors import InputError
from ihc_core.onnx_model import OnnxModel
from ihc_core.records import LightKind, Lights, Spots
from ihc_core.stage import Stage


class Classifier(Stage[ClassifierParams, Spots, Lights]):
    name = "classifier"
    output = Lights

    def configure(self, params: ClassifierParams) -> None:
        self.model = OnnxModel(params.model, "classifier", params.provider)
        self.params = params

    def step(self, given: Spots, dt: float) -> Lights:
        count = len(given.box)
        if not count:
            return Lights(given.scene)
        outputs = self.model.run(vars(given))
        scores = outputs["scores"]
        vehicle_score = scores[:, :2].sum(axis=1)
        kind = np.where(vehicle_score > 0.5, scores[:, :2].argmax(axis=1), scores.argmax(axis=1))
        weight = np.interp(vehicle_score, [0.2, 0.5, 0.9], [0, 0.4, 1.5])
        return Lights(
            given.scene,
            box=given.box,
            centre=given.centre,
            spread=given.spread,
            peak=given.peak,
            redness=given.redness,
            kind=kind,
            score=scores[np.arange(count), kind],
            vehicle_score=vehicle_score,
            confidence=weight * given.peak,
            id=np.zeros(count),
            velocity=np.zeros((count, 2)),
            unseen_s=np.zeros(count),
            spot_count=count,
            fog=float(outputs["fog"][0]),
        )
