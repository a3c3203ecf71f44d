"""Lights single LEDs for the wall calibration, on a car that stands still, and fetches their pictures.

No graph runs meanwhile, so this is its own safety gate: anything but a standstill gives low beam.
"""

import math
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import can

from ihc_core.arrays import Floats
from ihc_core.errors import InputError
from ihc_core.recordings.picture import Picture
from ihc_core.recordings.sources import is_device
from ihc_core.records import Frame, Scene, VehicleState, Zones
from ihc_core.settings import Settings
from ihc_core.stages.camera.params import CameraParams
from ihc_core.stages.camera.source import open_input
from ihc_core.stages.camera.stage import Camera
from ihc_core.stages.headlamp.stage import Headlamp
from ihc_core.stages.headlamp.transmitter import PERIOD_S, Transmitter
from ihc_core.stages.headlamp.wiring import Wiring
from ihc_lab.fitting.wall import Show
from ihc_lab.sim.camera.renderer import Renderer
from ihc_lab.sim.lamps.car import Car, in_scenario
from ihc_lab.sim.lamps.photometry import Headlamps
from ihc_lab.sim.scenario import Scenario
from ihc_lab.sim.world.scene import World

_STANDING_MPS = 0.1
#: From a command to a picture that surely shows it. The frames are for a driver that buffers some.
_SETTLE_S, _SETTLE_FRAMES = 0.25, 3
_PATIENCE_S = 10.0


def _command(headlamp: Headlamp, duty: Floats, now_s: float) -> Zones | None:
    """None while the speed is unknown."""
    speed_mps = headlamp.state(now_s).speed_mps
    if speed_mps > _STANDING_MPS:
        raise InputError(
            f"the car moves at {speed_mps * 3.6:.0f} km/h: calibrate the lamps at a standstill"
        )
    return (
        None
        if math.isnan(speed_mps)
        else Zones(Scene(), "adaptive", "matrix", ("calibrating",), math.nan, *duty)
    )


def _service_frames(headlamp: Headlamp, command: Zones, now_s: float) -> list[can.Message]:
    if not isinstance(headlamp.transmitter, Transmitter) or headlamp.layout.has_separate_low_beam:
        raise InputError(
            "--lamps lights each LED alone, which needs our own frames and a low-beam row"
        )
    return headlamp.transmitter.frames(command, "", now_s, periodic=True, is_service=True)


def _framed(camera: Camera, picture: Picture) -> Frame:
    """A wall in one LED's light is featureless, which is no fault here."""
    camera.forget()
    frame = camera.admit(picture, VehicleState(), 0.0)
    assert frame is not None
    return frame


def simulated(settings: Settings, scenario: Scenario) -> Show:
    world, headlamp = World(scenario), Headlamp(settings.headlamp)
    renderer, car = (
        Renderer(world, Headlamps(headlamp.layout, scenario.lamps)),
        Car(world, headlamp.layout),
    )
    camera, now_s = Camera(in_scenario(settings, scenario, renderer.mounting_pitch_deg).camera), 0.0

    def show(duty: Floats) -> Frame:
        nonlocal now_s
        moment = world.at(now_s)
        for _ in range(round(_SETTLE_S / PERIOD_S / 2)):
            now_s += PERIOD_S
            for frame in car.frames(moment):
                headlamp.vehicle.receive(frame, now_s)
            command = _command(headlamp, duty, now_s)
            for frame in _service_frames(headlamp, command, now_s) if command else ():
                car.receive(frame, now_s)
        image = renderer.render(moment, car.lamps(now_s)).image
        return _framed(camera, Picture(0, image, calibration=renderer.camera))

    return show


@contextmanager
def _live_pictures(params: CameraParams) -> Iterator[Callable[[], list[Picture]]]:
    """Gives a function that waits briefly, and returns the pictures that have come."""
    if is_device(params.source):
        pictures = open_input(params).pictures
        yield lambda: [next(pictures)]
        return
    import rclpy

    from ihc_nodes.nodes.image_topic import ImageTopic
    from ihc_nodes.nodes.node import IhcNode

    os.environ.setdefault("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    rclpy.init(args=[])
    try:
        node, come = IhcNode("_calibrate"), []
        ImageTopic(node, params, lambda picture, _: come.append(picture))

        def fetch() -> list[Picture]:
            come.clear()
            rclpy.spin_once(node, timeout_sec=PERIOD_S)
            return come

        yield fetch
    finally:
        rclpy.try_shutdown()


@contextmanager
def on_a_car(settings: Settings, patience_s: float = _PATIENCE_S) -> Iterator[Show]:
    params = settings.headlamp
    if not params.can or params.listen_only or params.speed_kmh >= 0 or params.can_log:
        raise InputError(
            "--lamps needs the lamps' bus in --can, and the car's own speed from a bus"
        )
    if not (
        is_device(settings.camera.source) or (settings.camera.topic and not settings.camera.source)
    ):
        raise InputError("--lamps needs a live camera: give a V4L2 device, or --topic")
    headlamp, camera = Headlamp(params), Camera(settings.camera)

    def show(duty: Floats) -> Frame:
        started_s = since_s = time.monotonic()
        count, sent_s, obstacle = 0, 0.0, ""
        while (now_s := time.monotonic()) < started_s + patience_s:
            for frame in wiring.received():
                headlamp.vehicle.receive(frame, now_s)
            command = _command(headlamp, duty, now_s)
            obstacle = wiring.problem or (
                "" if command else "the car gives no speed: is --vehicle right?"
            )
            if (
                obstacle or now_s - sent_s > 4 * PERIOD_S
            ):  # The lamps may have fallen back to low beam.
                since_s, count = now_s, 0
            if now_s - sent_s >= PERIOD_S:
                wiring.send(
                    _service_frames(headlamp, command, now_s)
                    if command
                    else headlamp.shut_down(now_s)
                )
                sent_s = now_s
            for picture in (picture for picture in fetch() if picture.image is not None):
                count += 1
                if count > _SETTLE_FRAMES and (picture.captured_s or now_s) > since_s + _SETTLE_S:
                    return _framed(camera, picture)
        raise InputError(obstacle or "the camera gives no pictures, or too few")

    with _live_pictures(settings.camera) as fetch:
        wiring = Wiring(headlamp)
        try:
            yield show
        finally:
            wiring.send(headlamp.shut_down(time.monotonic()))
            wiring.close()
