"""Notices vehicle data that no car can give, whatever it came from."""

import math
from collections.abc import Mapping

#: A contradiction counts once it has lasted this long, and for this long after it has ended.
_LASTING_S, _HELD_S = 0.3, 5.0
#: No tyre holds more sideways than this, and no road is so steep.
_MOST_SIDEWAYS_MPS2, _STEEPEST = 12.0, 1.0
_WALKING_MPS = 2.0
#: A pose is compared with that of so long ago.
_POSE_S = 0.5
_WAYS_OUT = {
    "turn": "its yaw rate is more than any car's at that speed: is it in degrees, where radians are expected?",
    "axes": "its velocity points upwards: give it in the car's axes, with x forward",
    "pose": "its speed is zero while its pose moves: choose a topic whose twist is filled in",
}


class MotionCheck:
    def __init__(self) -> None:
        self._since_s: dict[str, float] = {}
        self._pose: tuple[float, tuple[float, ...]] | None = None
        self._problem, self._problem_s = "", -math.inf

    def problem(self, now_s: float) -> str:
        return self._problem if abs(now_s - self._problem_s) < _HELD_S else ""

    def of_turn(self, speed_mps: float, yaw_rate_rps: float, now_s: float) -> None:
        self._note("turn", abs(speed_mps * yaw_rate_rps) > _MOST_SIDEWAYS_MPS2, now_s)

    def of_twist(self, values: Mapping[str, float], now_s: float) -> None:
        level_mps = math.hypot(values["speed"], values["sideways"])
        upwards_mps = abs(values.get("upwards", 0))
        self._note("axes", upwards_mps > max(_STEEPEST * level_mps, _WALKING_MPS), now_s)
        if "x" in values and not (self._pose and 0 <= now_s - self._pose[0] < _POSE_S):
            place = values["x"], values["y"], values["z"]
            moves = self._pose and math.dist(place, self._pose[1]) > _WALKING_MPS * abs(
                now_s - self._pose[0]
            )
            self._note("pose", bool(moves) and not level_mps and not upwards_mps, now_s)
            self._pose = now_s, place

    def _note(self, kind: str, is_wrong: bool, now_s: float) -> None:
        if not is_wrong:
            self._since_s.pop(kind, None)
        elif abs(now_s - self._since_s.setdefault(kind, now_s)) >= _LASTING_S:
            self._problem, self._problem_s = _WAYS_OUT[kind], now_s
