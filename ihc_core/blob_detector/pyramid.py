"""A frame at the few sizes that the extractors and descriptors share, each made once."""

from functools import cached_property

import cv2
import numpy as np

from ihc_core.arrays import Pixels

THUMBNAIL_WIDTH = 320


def brightest_channel(image: Pixels) -> Pixels:
    """max(B, G, R): unlike luminance, it keeps a red tail lamp as bright as it is."""
    if image.ndim == 2:
        return image
    blue, green, red = cv2.split(image)
    value: Pixels = cv2.max(cv2.max(blue, green, dst=blue), red, dst=blue)
    return value


def in_colour(image: Pixels) -> Pixels:
    colour: Pixels = image if image.ndim == 3 else cv2.cvtColor(image, cv2.COLOR_GRAY2BGR)
    return colour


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
    def half(self) -> Pixels:
        size = (max(self.width // 2, 1), max(self.height // 2, 1))
        half: Pixels = cv2.resize(self.image, size, interpolation=cv2.INTER_AREA)
        return half

    @cached_property
    def thumbnail(self) -> Pixels:
        """In colour and `THUMBNAIL_WIDTH` wide, whatever the camera."""
        rows = min(max(round(self.height * THUMBNAIL_WIDTH / self.width), 16), 2 * THUMBNAIL_WIDTH)
        source = self.half if self.width >= 2 * THUMBNAIL_WIDTH else self.image
        return in_colour(
            cv2.resize(source, (THUMBNAIL_WIDTH, rows), interpolation=cv2.INTER_LINEAR)
        )

    @cached_property
    def thumbnail_planes(self) -> Pixels:
        """[channel, row, column]"""
        return np.array(cv2.split(self.thumbnail))
