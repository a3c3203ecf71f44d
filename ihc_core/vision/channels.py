"""Lets grey and colour pictures be treated alike."""

import cv2

from ihc_core.arrays import Pixels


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
