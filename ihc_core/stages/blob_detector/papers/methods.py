"""The papers' extractors and descriptors, in the form that the stage calls."""

import numpy as np

from ihc_core.arrays import Floats
from ihc_core.records import Scene, Spots
from ihc_core.stages.blob_detector.measure import measure
from ihc_core.stages.blob_detector.papers import crops, extractors, features
from ihc_core.stages.blob_detector.params import BlobDetectorParams
from ihc_core.vision.pyramid import Pyramid


class PaperExtractor:
    def extract(self, scene: Scene, pyramid: Pyramid, params: BlobDetectorParams) -> Spots:
        return measure(scene, pyramid, getattr(extractors, params.extractor)(pyramid, params))


class PaperDescriptor:
    def __init__(self) -> None:
        #: The last frame's spots, from which Li measures motion.
        self._earlier: Floats = np.zeros((0, 2))

    def describe(
        self, spots: Spots, pyramid: Pyramid, params: BlobDetectorParams, dt: float
    ) -> Spots:
        earlier, self._earlier = self._earlier, spots.centre
        if params.descriptor == "ewecker":
            return crops.with_views(spots, pyramid)
        return spots.changed(features=features.describe(spots, pyramid, params, earlier, dt))
