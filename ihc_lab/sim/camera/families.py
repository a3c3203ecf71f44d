"""Kinds of camera. A seed draws one camera from its family's ranges."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

#: The camera of a scenario that names no family.
CLASSIC = "classic"
#: Nothing is trained or tuned on these, so that they show what a new camera can expect.
UNSEEN = ("action", "lowlight_mono")


@dataclass(frozen=True)
class Look:
    """One camera. In a family, a tuple is a range and a list is a choice."""

    width: Any = 1280
    aspect: Any = 16 / 9
    field_of_view_deg: Any = 55.0
    fps: Any = 30.0
    sensor: Any = "colour"
    #: How far down the picture the horizon lies, which the mounting's pitch brings about.
    horizon: Any = 0.5
    #: From 0 for a pinhole to 1 for an equidistant fisheye.
    barrel: Any = 0.0

    curve: Any = "gamma"
    gamma: Any = 2.2
    #: The grey of asphalt in a low beam, which sets the exposure.
    road_grey: Any = 40.0
    #: Grey levels added to black. Below zero, blacks are crushed.
    black: Any = 2.0
    #: By how many times automatic exposure may change the gain. White balance comes with it.
    auto_gain: Any = 1.0
    warmth: Any = 0.0
    green: Any = 0.0
    #: Over 1 a red lamp stays red when it clips, and under 1 it turns white.
    purity: Any = 1.0
    #: A lamp's blue is divided by this, so that it clips to orange.
    orange: Any = 1.0

    blur_px: Any = 0.6
    #: The share of a lamp's light that is scattered, and how far that reaches, in picture widths.
    bloom: Any = 0.0
    bloom_reach: Any = 0.1
    #: The shares that go into rays and into a ghost. One ray is a streak, and several are a star.
    flare: Any = 0.0
    rays: Any = 1
    ghost: Any = 0.0
    shutter_s: Any = 0.0
    dirt: Any = 0.0
    drops: Any = 0

    noise: Any = 1.0
    column_noise: Any = 0.0
    hot_pixels: Any = 0
    sharpening: Any = 0.0
    #: The share of the picture below the horizon that our own bonnet covers.
    bonnet: Any = 0.0
    text: Any = False
    codec: Any = "none"
    #: From 0 for the worst to 1 for the best that such a camera has.
    quality: Any = 1.0


FAMILIES = {
    # A driver-assistance sensor, with a short exposure and almost no bloom.
    "automotive_mono": Look(
        width=[752, 960, 1280], aspect=[4 / 3, 1.6, 16 / 9], field_of_view_deg=(35, 55),
        fps=[20.0, 30.0], sensor="mono", horizon=(0.42, 0.55), gamma=[1.0, (1.2, 2.2), (1.6, 2.2)],
        road_grey=(9, 50), black=(0, 12), blur_px=(0.3, 0.9), bloom=[0.0, (0, 0.003)],
        noise=(0.4, 2), column_noise=[0.0, (0, 2.5)], hot_pixels=[0, 0, 3],
    ),
    # A clean industrial colour camera.
    "plain_colour": Look(
        width=[640, 960, 1280], field_of_view_deg=(40, 70), fps=[20.0, 30.0], horizon=(0.4, 0.6),
        barrel=(0, 0.4), gamma=[1.0, (1.6, 2.4), (1.8, 2.4)], road_grey=(12, 60), black=(-2, 6),
        warmth=(-0.1, 0.25), purity=(0.7, 1.6), blur_px=(0.35, 1.3), bloom=[0.0, (0, 0.01)],
        noise=(0.4, 2), codec=["none", "none", "jpeg"], quality=(0.6, 1),
    ),
    # A high-dynamic-range sensor behind the mirror, logged small and compressed.
    "hdr": Look(
        width=[480, 526, 640, 960], aspect=[1.6, 16 / 9], field_of_view_deg=(38, 62), fps=20.0,
        horizon=(0.27, 0.5), barrel=(0, 0.3), curve=["hdr", "hdr", "log"], road_grey=(28, 70),
        black=(2, 18), auto_gain=(1.3, 2.5), warmth=(-0.15, 0.1), green=(0, 0.3),
        purity=(0.9, 1.7), blur_px=(0.45, 0.9), bloom=(0.001, 0.012), shutter_s=(0, 0.012),
        noise=(0.5, 1.5), bonnet=[0.0, (0.25, 0.42), (0.25, 0.42)], codec="h264", quality=(0.3, 0.9),
    ),
    "dashcam": Look(
        width=[640, 848, 1280], field_of_view_deg=(65, 105), fps=[25.0, 30.0], horizon=(0.35, 0.65),
        barrel=(0.4, 1), gamma=(1.7, 2.6), road_grey=(35, 95), black=(-10, 10), auto_gain=(1.5, 3),
        warmth=(-0.15, 0.35), green=(-0.05, 0.1), purity=(0.55, 1.2), orange=[1.0, (1, 2.5)],
        blur_px=(0.6, 1.3), bloom=(0.015, 0.08), flare=[0.0, (0.001, 0.02)], rays=[1, 2, 3],
        ghost=[0.0, (0, 3e-4)], shutter_s=(0.005, 0.03), dirt=[0.0, (0, 0.8)], drops=[0, 0, 0, 8],
        noise=(1, 3), hot_pixels=[0, 0, 2], sharpening=(0, 1.2), bonnet=[0.0, (0.1, 0.3)],
        text=[True, True, False], codec=["h264", "jpeg"], quality=(0.2, 0.8),
    ),
    # A telephone behind the windscreen: crushed blacks, poor focus and heavy flare.
    "phone": Look(
        width=[640, 640, 960], field_of_view_deg=(45, 72), horizon=(0.45, 0.76), gamma=(1.3, 2.2),
        road_grey=(10, 45), black=(-14, 0), auto_gain=(1, 1.8), warmth=(0, 0.35), purity=(0.8, 1.6),
        blur_px=(0.7, 2), bloom=(0.005, 0.08), flare=(0.001, 0.02), rays=[1, 1, 2],
        ghost=[0.0, (0, 5e-4)], shutter_s=(0.01, 0.033), dirt=[0.0, (0.3, 1)], noise=(0.4, 1.2),
        sharpening=(0, 0.5), codec="h264", quality=(0.4, 1),
    ),
    # A video camera set for daylight, in which the night is dark and every lamp orange.
    "camcorder": Look(
        width=[640, 640, 1280], field_of_view_deg=(55, 85), horizon=(0.45, 0.62), barrel=(0, 0.4),
        gamma=(1.4, 2.2), road_grey=(14, 45), black=(-3, 5), warmth=(0.2, 0.5), purity=(0.6, 1.1),
        orange=(1.5, 5), blur_px=(0.4, 0.9), bloom=(0, 0.015), shutter_s=(0.01, 0.03),
        noise=(0.3, 1), sharpening=(0, 0.6), codec="h264", quality=(0.5, 1),
    ),
    # Very wide and very sharp, with a flat curve.
    "action": Look(
        width=[1280, 1920], field_of_view_deg=(95, 110), horizon=(0.3, 0.7), barrel=(0.8, 1),
        curve="log", road_grey=(45, 90), black=(8, 25), auto_gain=(1.5, 3), warmth=(-0.25, 0),
        purity=(0.5, 0.8), blur_px=(0.5, 0.9), bloom=(0.01, 0.04), flare=(0.01, 0.03), rays=[3, 4],
        ghost=(1e-4, 6e-4), shutter_s=(0.02, 0.033), drops=[0, 14], noise=(1.5, 3),
        sharpening=(0.8, 1.6), bonnet=(0.1, 0.35), codec="jpeg", quality=(0.4, 0.9),
    ),
    # A surveillance sensor with a long exposure, in which every lamp is a wide disc.
    "lowlight_mono": Look(
        width=[480, 720, 1024], aspect=4 / 3, field_of_view_deg=(50, 80), fps=[20.0, 25.0],
        sensor="mono", horizon=(0.25, 0.6), barrel=(0.3, 0.8), gamma=(1.6, 2.2),
        road_grey=(70, 120), black=(8, 25), auto_gain=(2, 4), blur_px=(0.8, 1.6),
        bloom=(0.04, 0.1), flare=(0.005, 0.03), shutter_s=(0.025, 0.04), dirt=(0.2, 0.8),
        noise=(2, 4), hot_pixels=[2, 6], text=True, codec="jpeg", quality=(0.2, 0.7),
    ),
}  # fmt: skip
SEEN = tuple(name for name in FAMILIES if name not in UNSEEN)

#: Each paper's own camera. A comment gives what the paper says; the rest is our assumption.
PAPER_CAMERAS = {
    # 752×480 in colour over more than 40°. A tail lamp at 400 m covers 4 to 10 pixels, and 45
    # frames last about 2 s.
    "lopez": Look(
        width=752, aspect=752 / 480, field_of_view_deg=(40.5, 43), fps=22.5, gamma=1.0,
        road_grey=(7, 10), black=(1, 4), warmth=(0, 0.15), blur_px=(0.6, 0.8),
        bloom=(0.002, 0.005), noise=(0.6, 1.2),
    ),
    # 640×480 in colour over 42°, at 35 frames/s, with a logarithmic curve that lamps seldom clip.
    "li": Look(
        width=640, aspect=4 / 3, field_of_view_deg=42.0, fps=35.0, curve="wide_log",
        road_grey=(18, 24), black=(1, 4), warmth=(0, 0.15), blur_px=(0.5, 0.7),
        bloom=(0.001, 0.003), noise=(0.8, 1.5),
    ),
    # 30 frames/s, and lamps that clip.
    "rebut": Look(
        width=752, aspect=752 / 480, field_of_view_deg=(38, 42), gamma=2.0, road_grey=(22, 30),
        black=(1, 4), warmth=(0, 0.15), blur_px=(0.55, 0.75), bloom=(0.002, 0.005),
        noise=(0.6, 1.2),
    ),
    # 1280×960 in grey at 18 frames/s, on the shorter of two exposures.
    "ewecker": Look(
        width=1280, aspect=4 / 3, field_of_view_deg=(43, 47), fps=18.0, sensor="mono",
        gamma=(1.8, 2.2), road_grey=(28, 40), black=(2, 8), blur_px=(0.6, 0.9),
        bloom=(0.001, 0.003), noise=(0.6, 1.2), column_noise=(0.3, 1),
    ),
}  # fmt: skip
#: Every name that `family` takes.
CAMERAS = (CLASSIC, *FAMILIES, *PAPER_CAMERAS)


def _drawn(value: Any, rng: np.random.Generator) -> Any:
    if isinstance(value, list):
        return _drawn(value[rng.integers(len(value))], rng)
    if not isinstance(value, tuple):
        return value
    low, high = value
    # A range that spans a multiple is drawn evenly in its logarithm.
    if 0 < 3 * low < high:
        return math.exp(rng.uniform(math.log(low), math.log(high)))
    return rng.uniform(low, high)


def draw_look(family: str, rng: np.random.Generator) -> Look:
    ranges = vars((FAMILIES | PAPER_CAMERAS)[family])
    return dataclasses.replace(Look(), **{key: _drawn(v, rng) for key, v in ranges.items()})
