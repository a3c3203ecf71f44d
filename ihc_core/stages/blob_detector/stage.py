from pathlib import Path

import numpy as np

from ihc_core.arrays import Floats, Pixels
from ihc_core.recordings.image_files import read_image
from ihc_core.records import Frame, Scene, Spots
from ihc_core.stages.base import Stage
from ihc_core.stages.blob_detector.bodies import find_bodies
from ihc_core.stages.blob_detector.fixed_pattern import FixedPattern
from ihc_core.stages.blob_detector.params import BlobDetectorParams
from ihc_core.stages.blob_detector.patches import with_context
from ihc_core.stages.blob_detector.peaks import Peaks
from ihc_core.vision import boxes
from ihc_core.vision.channels import brightest_channel
from ihc_core.vision.onnx_model import OnnxModel
from ihc_core.vision.pyramid import Pyramid


class BlobDetector(Stage[BlobDetectorParams, Frame, Spots]):
    name = "blob_detector"
    output = Spots

    def __init__(self, params: BlobDetectorParams) -> None:
        self._models: dict[tuple[str, str], OnnxModel] = {}
        super().__init__(params)

    @staticmethod
    def papers(params: BlobDetectorParams) -> list[str]:
        names = ["PaperExtractor"] * (params.extractor != "peaks")
        names += ["PaperDescriptor"] * (params.descriptor != "context")
        return [f"{__package__}.papers.methods:{name}" for name in names]

    def configure(self, params: BlobDetectorParams) -> None:
        mask = brightest_channel(read_image(Path(params.mask))) if params.mask else None
        wanted = {
            (name, params.provider)
            for name in (params.daylight_model, params.low_light_model)
            if name
        }
        self._models = {
            key: self._models.get(key) or OnnxModel(key[0], "detector", key[1]) for key in wanted
        }
        self._mask: Pixels | None = mask
        self.params = params
        self.reset()

    def reset(self) -> None:
        self._peaks, self._fixed = Peaks(), FixedPattern()

    def resume(self) -> None:
        self.reset()

    def step(self, given: Frame, dt: float) -> Spots:
        """Lamps at night, whole vehicles by day, both at dusk, and nothing against the sun."""
        pyramid, params, context = Pyramid(given.image), self.params, given.scene.context
        spots = Spots(given.scene, descriptor=params.descriptor)
        if context in ("night", "low_light"):
            spots = self._lamps(given, pyramid, dt)
        name = {"daylight": params.daylight_model, "low_light": params.low_light_model}.get(context)
        if name:
            box, score = find_bodies(self._models[name, params.provider], pyramid)
            keep = self._is_unmasked(box, pyramid)
            spots = spots.changed(body_box=box[keep], body_score=score[keep])
        return spots

    def _lamps(self, given: Frame, pyramid: Pyramid, dt: float) -> Spots:
        params = self.params
        spots = self.extract(given.scene, pyramid)
        if self._mask is not None or params.bonnet_fraction:
            spots = spots.take(self._is_unmasked(spots.box, pyramid).nonzero()[0])
        return self.describe(spots, pyramid, dt).changed(descriptor=params.descriptor)

    def extract(self, scene: Scene, pyramid: Pyramid) -> Spots:
        spots = self._peaks.extract(scene, pyramid, self.params)
        is_fixed = self._fixed.holds(spots, pyramid)
        return spots.take((~is_fixed).nonzero()[0]) if is_fixed.any() else spots

    def describe(self, spots: Spots, pyramid: Pyramid, dt: float) -> Spots:
        return with_context(spots, pyramid)

    def _is_unmasked(self, found: Floats, pyramid: Pyramid) -> Floats:
        place = np.clip(boxes.centres(found) / (pyramid.width, pyramid.height), 0, 0.9999)
        keep = place[:, 1] < 1 - self.params.bonnet_fraction
        if self._mask is not None:
            x, y = (place * self._mask.shape[::-1]).astype(int).T
            keep &= self._mask[y, x] > 0
        return np.asarray(keep)
