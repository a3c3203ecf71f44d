"""The simulated car's side of the CAN bus: its lamps obey our frames, and it reports its motion."""

import dataclasses
import math
from collections import deque

import can
import numpy as np

from ihc_core.canbus import protocol
from ihc_core.canbus.receiver import LampSetting, Receiver
from ihc_core.config.led_layout import SIDES, LedLayout
from ihc_core.lamps.lamp_map import LampMap
from ihc_core.lamps.receiver import MappedReceiver
from ihc_core.settings import Settings
from ihc_core.settings.run_setup import offline
from ihc_lab.sim.scenario import Scenario
from ihc_lab.sim.world.scene import Moment, World

_WHEELBASE_M, _STEERING_RATIO = 2.8, 15.0


def on_simulated_car(settings: Settings) -> Settings:
    """Drops what a parameter file says about a real car's bus and lens, and keeps its tuning."""
    cleared = ("camera.calibration", "camera.aim_file", "headlamp.dbc", "headlamp.can_log")
    own = {"headlamp.vehicle": "ihc", "headlamp.listen_only": False}
    return offline(settings).with_values(dict.fromkeys(cleared, "") | own)


def in_scenario(settings: Settings, scenario: Scenario, mounting_pitch_deg: float) -> Settings:
    """Adds what an engineer would tell the controller about the scenario's camera."""
    pitch_deg = settings.camera.pitch_deg + mounting_pitch_deg * scenario.camera.calibrated
    return settings.with_values(
        {
            "camera.pitch_deg": pitch_deg,
            "plausibility.lamps_follow": scenario.filmed_with == "our_beam",
        }
    )


def _stepped(value: float, step: float) -> float:
    return float(round(value / step) * step if step else value)


class Car:
    def __init__(self, world: World, layout: LedLayout, lamp_map: LampMap | None = None) -> None:
        self._world = world
        self._receiver = MappedReceiver(lamp_map) if lamp_map else Receiver(layout)
        self._noise = world.scenario.rng("car sensors")
        self._travelling: deque[tuple[float, can.Message]] = deque()
        faults = world.scenario.lamps
        #: [lamp, LED]: whose duty each LED takes, and whether it lights at all.
        self._obeys = np.arange(layout.is_low.size).reshape(2, -1)[:: -1 if faults.swapped else 1]
        for lamp, side in enumerate(SIDES):
            if faults.mirrored in (side, "both"):
                self._obeys[lamp] = self._obeys[lamp, layout.mirrored(lamp)]
        self._works = np.arange(layout.is_low.size).reshape(2, -1) != faults.dead_left_led

    def receive(self, frame: can.Message, at_s: float) -> None:
        self._travelling.append((at_s + self._world.scenario.actuator_delay_s, frame))

    def lamps(self, t: float) -> LampSetting:
        while self._travelling and self._travelling[0][0] <= t:
            effective_s, frame = self._travelling.popleft()
            self._receiver.receive(frame, effective_s)
        setting = self._receiver.setting(t)
        return dataclasses.replace(setting, duty=setting.duty.ravel()[self._obeys] * self._works)

    def reported_motion(self, t: float) -> tuple[float, float]:
        """The speed in km/h and the yaw rate in °/s, as the car's sensors have them."""
        car, noise = self._world.scenario.car, self._noise.standard_normal(2)
        speed = self._world.speed_mps * 3.6 * (1 + car.speed_error) + car.speed_noise_kmh * noise[0]
        yaw_rate = math.degrees(self._world.yaw_rate_rps(t - car.delay_s)) * (
            1 + car.yaw_rate_error
        )
        yaw_rate += car.yaw_rate_bias_dps + car.yaw_rate_noise_dps * noise[1]
        return max(_stepped(speed, car.speed_step_kmh), 0), _stepped(
            yaw_rate, car.yaw_rate_step_dps
        )

    def frames(self, moment: Moment) -> list[can.Message]:
        speed_kmh, yaw_rate_dps = self.reported_motion(moment.t)
        turn_per_m = math.radians(yaw_rate_dps) / max(speed_kmh / 3.6, 0.1)
        signals: dict[str, dict[str, float | str]] = {
            "Car_Motion": {
                "Speed": speed_kmh,
                "SteeringAngle": math.degrees(math.atan(turn_per_m * _WHEELBASE_M))
                * _STEERING_RATIO,
                "YawRate": min(max(yaw_rate_dps, -180), 180),
            },
            "Car_Stalk": {"Stalk": self._world.stalk(moment.t)},
        }
        definitions = {name: protocol.database().get_message_by_name(name) for name in signals}
        return [protocol.frame_of(d, d.encode(signals[name])) for name, d in definitions.items()]
