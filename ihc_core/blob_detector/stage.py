import dataclasses

import cv2
import numpy as np

from ihc_core import boxes
from ihc_core.arrays import Floats, Pixels
from ihc_core.blob_detector import patches, peaks
from ihc_core.blob_detector.measure import measure
from ihc_core.blob_detector.params import BlobDetectorParams
from ihc_core.blob_detector.pyramid import Pyramid
from ihc_core.errors import InputError
from ihc_core.records import Frame, Spots
from ihc_core.stage import Stage


class BlobDetector(Stage[BlobDetectorParams, Frame, Spots]):
    name = "blob_detector"
    output = Spots

    def configure(self, params: BlobDetectorParams) -> None:
        mask = cv2.imread(params.mask, cv2.IMREAD_GRAYSCALE) if params.mask else None
        if params.mask and mask is None:
            raise InputError(f"blob_detector.mask {params.mask} is not a readable image")
        self._mask: Pixels | None = mask
        self.params = params

    def step(self, given: Frame, dt: float) -> Spots:
        pyramid = Pyramid(given.image)
        found = self._unmasked(peaks.extract(pyramid, self.params), pyramid)
        spots = patches.with_context(measure(given.scene, pyramid, found), pyramid)
        return dataclasses.replace(spots, descriptor="context")

    def _unmasked(self, found: Floats, pyramid: Pyramid) -> Floats:
        place = np.clip(boxes.centres(found) / (pyramid.width, pyramid.height), 0, 0.9999)
        keep = place[:, 1] < 1 - self.params.bonnet_fraction
        if self._mask is not None:
            x, y = (place * self._mask.shape[::-1]).astype(int).T
            keep &= self._mask[y, x] > 0
        kept: Floats = found[keep]
        return kept
