"""Pictures and records for tests, from geometry or from the simulator."""

import json
from functools import cache

import numpy as np

from ihc_core.config.led_layout import read_layout
from ihc_core.records import CameraModel, Hazards, LightKind, Lights, Scene, VehicleState
from ihc_core.vision import boxes
from ihc_lab.sim.camera.renderer import Renderer
from ihc_lab.sim.lamps.photometry import Headlamps
from ihc_lab.sim.scenario import draw_scenario
from ihc_lab.sim.scoring.controllers import fixed
from ihc_lab.sim.world.scene import World

FOCAL = 1000.0
CAMERA = CameraModel(752, 480, FOCAL, FOCAL, 375.5, 239.5, calibrated=True)
LAYOUT = read_layout("matrix84")
FOLLOWING = {
    "speed_kmh": 80,
    "camera": {"width": 640, "height": 360, "field_of_view_deg": 60, "sensor": "colour"},
    "vehicles": [{"role": "preceding", "distance_m": 60, "speed_kmh": 80}],
}


def render(content, times, seed=1, beam="low"):
    world, lamps = World(draw_scenario(content, "test", seed)), Headlamps(LAYOUT)
    renderer = Renderer(world, lamps)
    return [renderer.render(world.at(t), fixed(beam, lamps)) for t in times]


@cache
def following_pictures():
    return [shot.image for shot in render(FOLLOWING, np.arange(40) / 30)]


def scene(t=0.0, speed_kmh=90.0, camera=CAMERA, yaw_rate=0.0, steering=0.0, **more):
    return Scene(t=t, camera=camera, ego=VehicleState(speed_kmh / 3.6, steering, yaw_rate), **more)


def pixel(x, y, z=0.7):
    """Of a point ahead, to the left and above the road, for the level test camera."""
    return 376 - FOCAL * y / x, 240 - FOCAL * (z - 1.3) / x


def lights(at, centres, kind=LightKind.HEADLIGHT, size=4.0, score=0.999, **columns):
    centre = np.array(centres, float).reshape(-1, 2)
    ones = np.ones(len(centre))
    is_lamp = np.isin(kind, (LightKind.HEADLIGHT, LightKind.TAILLIGHT, LightKind.BODY))
    values = {"kind": kind, "peak": 1, "redness": 0, "score": score, "confidence": 1.5}
    values |= {"vehicle_score": score * is_lamp, "unseen_s": 0, "id": 1 + np.arange(len(centre))}
    values = {name: ones * value for name, value in (values | columns).items()}
    side = np.ones_like(centre) * size
    geometry = {"box": boxes.around(centre, side), "spread": side / 4, "velocity": 0 * centre}
    return Lights(at, centre=centre, spot_count=len(centre), **geometry, **values)


def vehicles(at, *placed, **more):
    """Each vehicle is (kind, x, y), with its lamps 0.7 m high unless a fourth number says otherwise."""
    if not placed:
        return Hazards(at, **more)
    kind, x, y, z = np.array([(*place, 0.7)[:4] for place in placed], float).T
    distance, zeros = np.hypot(x, y), np.zeros(len(x))
    columns = dict.fromkeys(
        ("range_rate_mps", "azimuth_rate_rps", "elevation_rate_rps", "unseen_s"), zeros
    )
    columns |= {"id": 1 + np.arange(len(x)), "box": np.zeros((len(x), 4)), "lamps": zeros + 2}
    columns |= {
        "distance_m": distance,
        "distance_sigma_m": distance / 10,
        "half_width_rad": 0.68 / distance,
    }
    columns |= {"azimuth_rad": np.arctan2(y, x), "elevation_rad": np.arctan2(z - 1.3, distance)}
    return Hazards(at, kind=kind, **(columns | more))


def frames_of(folder):
    return [json.loads(line) for line in (folder / "frames.jsonl").read_text().splitlines()]


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text())
