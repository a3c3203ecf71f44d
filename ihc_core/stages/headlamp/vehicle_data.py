"""Our own car's speed, steering and stalk, each forgotten when it grows old."""

import dataclasses
import logging
import math

import can
import cantools

from ihc_core.canbus.signal_map import Rule, SignalMap
from ihc_core.recordings.vehicle_messages import Reading
from ihc_core.records import VehicleState
from ihc_core.stages.headlamp.motion_check import MotionCheck
from ihc_core.stages.headlamp.params import HeadlampParams
from ihc_core.stages.headlamp.speed import Pace, Velocity

#: Many cars send the stalk once a second.
_STALK_STALE_S = 2.5
_STEERING_STALE_S = 0.5
_PATIENCE_S = 3.0
#: No road vehicle exceeds these, but a failed sensor sends all ones: 655 km/h, or 1,677°.
_POSSIBLE = {"speed": 400.5 / 3.6, "steering": math.radians(1500), "yaw_rate": math.radians(200)}

log = logging.getLogger("ihc")


def want_of_speed(without: int, frames: int) -> str:
    """What to say at the end of a run, if most of its frames had no speed."""
    if 2 * without <= frames:
        return ""
    return (
        f"the beam was low for want of speed (no_speed) in {without / frames:.0%} of the frames: "
        "ihc check says why, and --speed gives a fixed one"
    )


class VehicleData:
    def __init__(self, signal_map: SignalMap) -> None:
        self._map = signal_map
        #: By name and by whether a topic gave it: the value and its time.
        self._values: dict[tuple[str, bool], tuple[float, float]] = {}
        #: By message and signal: the value and its time. A multiplexed frame brings only some.
        self._signals: dict[tuple[str, str], tuple[float, float]] = {}
        self._first_s: float | None = None
        self._paces, self._velocity = {True: Pace(), False: Pace()}, Velocity()
        self.check, self._complaint = MotionCheck(), ""
        #: By message: the identifier that it is taken from, and when that last came.
        self._senders: dict[str, tuple[int, float]] = {}
        #: In the replay of a drive's trace, this stands in for all that the car sends.
        self.recorded: VehicleState | None = None

    def forget(self) -> None:
        self._values.clear()
        self._signals.clear()
        self._first_s = math.inf

    def note(self, name: str, value: float, now_s: float, from_topic: bool = True) -> None:
        possible = abs(value) <= _POSSIBLE[name]
        self._values[name, from_topic] = value if possible else math.nan, now_s
        if name == "speed":
            self._paces[from_topic].note(now_s)
        elif name == "yaw_rate":
            self.check.of_turn(
                self._fresh("speed", now_s), value if possible or from_topic else 0, now_s
            )

    def take(self, reading: Reading, now_s: float) -> None:
        if isinstance(reading, can.Message):
            self.receive(reading, now_s)
        else:
            values = dict(reading)
            if "sideways" in values:
                self.check.of_twist(values, now_s)
                values["speed"] = self._velocity.speed_mps(values["speed"], values["sideways"])
            for name in (name for name in _POSSIBLE if name in values):
                self.note(name, values[name], now_s)

    def receive(self, frame: can.Message, now_s: float) -> None:
        message = self._map.message_of(frame)
        if message is None or frame.is_error_frame or frame.is_remote_frame:
            return
        try:
            values = message.decode(frame.data, decode_choices=False)
        except cantools.database.DecodeError:
            return
        read = {
            quantity.name: quantity.read(values)
            for quantity in self._map.quantities
            if quantity.message is message and values.keys() >= quantity.signals.keys()
        }
        # In J1939 several units may send one group, some with every value marked as not available.
        sender, heard_s = self._senders.get(message.name, (frame.arbitration_id, now_s))
        if sender != frame.arbitration_id and abs(now_s - heard_s) < _STEERING_STALE_S:
            return
        if not read or not all(map(math.isnan, read.values())):
            self._senders[message.name] = frame.arbitration_id, now_s
        for name, value in read.items():
            self.note(name, value, now_s, from_topic=False)
        self._signals |= {(message.name, name): (value, now_s) for name, value in values.items()}
        self._warn_of_silence(now_s)

    def state(self, params: HeadlampParams, now_s: float) -> VehicleState:
        if self.recorded:
            speed = params.speed_kmh / 3.6 if params.speed_kmh >= 0 else self.recorded.speed_mps
            return dataclasses.replace(self.recorded, speed_mps=speed)
        speed = self._fresh("speed", now_s)
        speed = -abs(speed) if self._is_in_reverse(now_s) else speed
        if params.speed_kmh >= 0:
            speed = params.speed_kmh / 3.6
        if problem := self.check.problem(now_s):
            if problem != self._complaint and not (params.can_log or params.vehicle_bag):
                log.warning("low beam, since the vehicle data cannot be true: %s", problem)
            speed, self._complaint = math.nan, problem
        steering = self._fresh("steering", now_s)
        yaw_rate = self._fresh("yaw_rate", now_s)
        if math.isnan(yaw_rate):
            yaw_rate = speed * math.tan(steering / params.steering_ratio) / params.wheelbase_m
        return VehicleState(speed, steering, yaw_rate, self._stalk(params, now_s))

    def _fresh(self, name: str, now_s: float) -> float:
        """A topic's value goes before the bus's, so that the two never alternate."""
        for from_topic in (True, False):
            value, at_s = self._values.get((name, from_topic), (math.nan, now_s))
            limit_s = self._paces[from_topic].valid_s if name == "speed" else _STEERING_STALE_S
            if abs(now_s - at_s) <= limit_s and math.isfinite(value):
                return value
        return math.nan

    def _signal_of(self, rule: Rule, now_s: float) -> float | None:
        value, at_s = self._signals.get((rule.message.name, rule.signal), (None, now_s))
        return value if abs(now_s - at_s) <= _STALK_STALE_S else None

    def _is_in_reverse(self, now_s: float) -> bool:
        rule = self._map.reverse
        return bool(
            rule and (gear := self._signal_of(rule, now_s)) is not None and rule.holds(gear)
        )

    def _stalk(self, params: HeadlampParams, now_s: float) -> str:
        """The first rule that holds. A stalk that is unheard, silent or faulty is lost."""
        if not (self._signals or params.expects_a_car):
            return "auto"
        is_faulty = False
        for rule in self._map.stalk:
            if rule.message is None:
                return "lost" if is_faulty else rule.position
            if (value := self._signal_of(rule, now_s)) is None:
                return "lost"
            if rule.holds(value):
                return rule.position
            is_faulty |= rule.is_faulty(value)
        return "lost" if is_faulty else "auto"

    def _warn_of_silence(self, now_s: float) -> None:
        if self._first_s is None:
            self._first_s = now_s
        if now_s - self._first_s > _PATIENCE_S:
            self._first_s = math.inf
            heard = {message for message, _ in self._signals}
            stalk = {(rule.message.name, rule.signal) for rule in self._map.stalk if rule.message}
            for key in sorted(stalk - self._signals.keys()):
                log.warning(
                    "the car sends no %s, so the stalk is unknown and the beam low", ".".join(key)
                )
            for name in {m.name for m in self._map.messages.values()} - heard - dict(stalk).keys():
                log.warning("the car sends no %s: going without its signals", name)
