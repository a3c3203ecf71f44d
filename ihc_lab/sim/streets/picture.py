"""One picture of a street, from its seed, through a camera of a seen family."""

import dataclasses
import math
from typing import NamedTuple

import cv2
import numpy as np

from ihc_core.arrays import Floats, Pixels
from ihc_lab.sim.camera.artefacts import Artefacts
from ihc_lab.sim.camera.families import SEEN, Look, draw_look
from ihc_lab.sim.camera.sensor import MONO_RESPONSE
from ihc_lab.sim.camera.tone import Tone
from ihc_lab.sim.streets.ground import add_reflections, grain, sky_and_road
from ihc_lab.sim.streets.painting import Lamps, Painting, Viewpoint
from ihc_lab.sim.streets.roadside import add_roadside
from ihc_lab.sim.streets.setting import Setting, draw_setting, spread
from ihc_lab.sim.streets.vehicles import add_traffic
from ihc_lab.sim.streets.windscreen import add_bonnet, through_the_glass

#: Most recordings that users have come from such cameras.
_FAMILIES = (*SEEN, "dashcam", "dashcam", "phone", "phone", "phone", "hdr")
_WIDEST = 960
#: Asphalt in a low beam.
_ROAD_CD_M2 = 0.6
#: The median grey that automatic exposure reaches, when there is light enough.
_MEDIAN_GREY = {"dusk": (35, 90), "day": (65, 140)}


class Street(NamedTuple):
    image: Pixels
    #: Each pixel's `Part`.
    parts: Pixels
    lamps: Lamps
    horizon_row: float
    #: A box around what can be seen of each vehicle.
    vehicles: Floats


def _viewpoint(look: Look, setting: Setting) -> Viewpoint:
    rng, width = setting.rng, min(look.width, _WIDEST) // 4 * 4
    height = round(width / look.aspect / 4) * 4
    return Viewpoint(
        *(width, height),
        focal=width / 2 / math.tan(math.radians(min(look.field_of_view_deg, 85)) / 2),
        horizon_row=height * float(rng.choice([look.horizon, rng.uniform(0.35, 0.6)])),
        height_m=rng.uniform(1.1, 1.6),
        yaw_rad=rng.normal(0, rng.choice([0.05, 0.05, 0.2])),
        curvature=rng.normal(0, rng.choice([0, 0.0005, 0.002])),
    )


def _grey_levels(image: Floats, look: Look, setting: Setting) -> Pixels:
    tone = Tone(look.curve, look.gamma)
    if span := _MEDIAN_GREY.get(setting.time_of_day):
        gain = tone.exposure(round(spread(setting.rng, *span))) / np.median(image[::8, ::8])
    else:
        gain = tone.exposure(round(look.road_grey + max(-look.black, 0))) / _ROAD_CD_M2
        gain *= spread(setting.rng, 0.7, 3)
        # A bright street closes the aperture.
        gain = min(gain, tone.exposure(70) / np.median(image[::8, ::8]))
    balance = (
        np.array([1 - look.warmth, 1 + look.green, 1 + 0.6 * look.warmth]) ** setting.rng.random()
    )
    mixing = MONO_RESPONSE[None] if look.sensor == "mono" else np.diag(balance)
    exposure = cv2.max(cv2.transform(image, mixing * gain), 0)
    return np.asarray(cv2.convertScaleAbs(tone.grey(exposure)))


def draw_street(seed: int, time_of_day: str = "night") -> Street:
    rng = np.random.default_rng(seed)
    look, setting = draw_look(str(rng.choice(_FAMILIES)), rng), draw_setting(rng, time_of_day)
    view, painting = _viewpoint(look, setting), Painting()
    pools = add_roadside(painting, setting) + add_traffic(painting, setting)
    image, size = sky_and_road(setting, view, pools), (view.width, view.height)
    parts = np.zeros(image.shape[:2], np.uint8)
    lamps, vehicles = painting.paint(view, image, parts)
    texture = sum(grain(rng, size, (n, n * 2 // 3)) * rng.uniform(0, 0.25) for n in (25, 90, 300))
    image *= np.exp(texture)[..., None]
    add_reflections(image, parts, lamps, setting)
    if rng.random() < 0.65:
        add_bonnet(image, parts, view, rng)
    grey = _grey_levels(through_the_glass(image, look, rng), look, setting)
    plain = dataclasses.replace(look, bonnet=0.0, codec="none" if look.codec == "none" else "jpeg")
    artefacts = Artefacts(plain, size, view.horizon_row / view.height, rng)
    return Street(artefacts.apply(grey, 0), parts, lamps, view.horizon_row, vehicles)
