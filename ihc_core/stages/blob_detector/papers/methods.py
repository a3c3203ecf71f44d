"""The papers' extractors and descriptors. Either goes with any of the other."""

import numpy as np

from ihc_core.arrays import Floats
from ihc_core.records import Scene, Spots
from ihc_core.stages.blob_detector.measure import measure
from ihc_core.stages.blob_detector.papers import crops, extractors, features
from ihc_core.stages.blob_detector.stage import BlobDetector
from ihc_core.vision.pyramid import Pyramid


class PaperExtractor(BlobDetector):
    def extract(self, scene: Scene, pyramid: Pyramid) -> Spots:
        found = getattr(extractors, self.params.extractor)(pyramid, self.params)
        return measure(scene, pyramid, found)


class PaperDescriptor(BlobDetector):
    def reset(self) -> None:
        super().reset()
        #: The last frame's spots, from which Li measures motion.
        self._earlier: Floats = np.zeros((0, 2))

    def describe(self, spots: Spots, pyramid: Pyramid, dt: float) -> Spots:
        earlier, self._earlier = self._earlier, spots.centre
        if self.params.descriptor == "ewecker":
            return crops.with_views(spots, pyramid)
        return spots.changed(features=features.describe(spots, pyramid, self.params, earlier, dt))
