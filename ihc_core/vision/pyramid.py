"""A frame at the few sizes that the extractors and descriptors share, each made once."""

from functools import cached_property

import cv2
import numpy as np

from ihc_core.arrays import Pixels
from ihc_core.vision import kernels
from ihc_core.vision.channels import brightest_channel, in_colour

THUMBNAIL_WIDTH = 320


class Pyramid:
    def __init__(self, image: Pixels) -> None:
        self.image = image
        self.height, self.width = image.shape[:2]

    @cached_property
    def value(self) -> Pixels:
        return brightest_channel(self.image)

    @cached_property
    def grey(self) -> Pixels:
        if self.image.ndim == 2:
            return self.image
        grey: Pixels = cv2.cvtColor(self.image, cv2.COLOR_BGR2GRAY)
        return grey

    @cached_property
    def smoothed(self) -> Pixels:
        """Ask for this before `half`, which the same pass then makes."""
        smoothed, self.half = kernels.smooth_and_halve(self.image)
        return smoothed

    @cached_property
    def half(self) -> Pixels:
        return kernels.halve(self.image)

    @cached_property
    def thumbnail(self) -> Pixels:
        """In colour and `THUMBNAIL_WIDTH` wide, whatever the camera."""
        rows = min(max(round(self.height * THUMBNAIL_WIDTH / self.width), 16), 2 * THUMBNAIL_WIDTH)
        source = self.half if self.width >= 2 * THUMBNAIL_WIDTH else self.image
        if source.shape[:2] == (2 * rows, 2 * THUMBNAIL_WIDTH):
            return in_colour(kernels.halve(source))
        return in_colour(
            cv2.resize(source, (THUMBNAIL_WIDTH, rows), interpolation=cv2.INTER_LINEAR)
        )

    @cached_property
    def thumbnail_planes(self) -> Pixels:
        """[channel, row, column]"""
        planes = np.empty((3, *self.thumbnail.shape[:2]), np.uint8)
        cv2.split(self.thumbnail, list(planes))
        return planes
