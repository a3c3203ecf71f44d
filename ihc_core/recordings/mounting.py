"""Where the camera sits on the car, from the transforms on `/tf_static`."""

import logging
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ihc_core.arrays import Floats

TF_STATIC = "/tf_static"
#: On the road under the car's centre line (REP 120), or else what most cars use as that.
_BASES = ("base_footprint", "base_link")
#: The axes of an optical frame (right, down, forward) as columns in those of REP 103.
OPTICAL = np.array([[0.0, 0, 1], [-1, 0, 0], [0, -1, 0]])

log = logging.getLogger("ihc")


@dataclass(frozen=True)
class Mounting:
    """The first five fields mean what the camera's parameters of the same names do."""

    height_m: float
    left_m: float
    pitch_deg: float
    yaw_deg: float
    roll_deg: float
    base: str
    #: False where a driver names a frame whose x, not z, looks ahead.
    optical: bool


def pose_matrix(q: Any, shift: Any) -> Floats:
    """From a quaternion and a vector, as ROS messages have them. It holds NaN if either is invalid."""
    norm = math.hypot(q.x, q.y, q.z, q.w) or math.nan
    x, y, z = q.x / norm, q.y / norm, q.z / norm
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    matrix = np.eye(4)
    matrix[:3, :3] += 2 * q.w / norm * cross + 2 * cross @ cross
    matrix[:3, 3] = shift.x, shift.y, shift.z
    return matrix


class StaticTransforms:
    def __init__(self, base: str = "") -> None:
        self._base = base.strip("/")
        #: Frame: its parent, and its pose there.
        self._parents: dict[str, tuple[str, Floats]] = {}
        self._found: dict[str, Mounting | None] = {}
        self._warned = False

    def add(self, message: Any) -> None:
        """Takes a `tf2_msgs/TFMessage`."""
        for link in message.transforms:
            parent, child = link.header.frame_id.strip("/"), link.child_frame_id.strip("/")
            self._parents[child] = (
                parent,
                pose_matrix(link.transform.rotation, link.transform.translation),
            )
        self._found.clear()

    def mounting(self, frame: str) -> Mounting | None:
        """None if no transforms lead from the car to this frame."""
        if frame not in self._found:
            found = self._found[frame] = self._look_up(frame.strip("/"))
            if self._base and not found and not self._warned:
                self._warned = True
                log.warning("%s does not lead from %s to '%s'", TF_STATIC, self._base, frame)
        return self._found[frame]

    def _to_root(self, frame: str) -> tuple[str, Floats]:
        pose = np.eye(4)
        for _ in self._parents:  # No chain is longer, unless it is a circle.
            if frame in self._parents:
                frame, step = self._parents[frame]
                pose = step @ pose
        return frame, pose

    def _look_up(self, frame: str) -> Mounting | None:
        base, pose = self.on_the_car(frame)
        return _from_pose(pose, base) if base not in ("", frame) else None

    def on_the_car(self, frame: str) -> tuple[str, Floats]:
        """The car's base frame, and this frame's pose in it. The name is empty if no chain joins them."""
        root, pose = self._to_root(frame.strip("/"))
        frames = sorted({*self._parents, *(parent for parent, _ in self._parents.values())})
        # The frames of one car among several carry a prefix.
        usual = [name for base in _BASES for name in frames if name.rpartition("/")[2] == base]
        for base in [self._base] if self._base else usual:
            base_root, base_pose = self._to_root(base)
            if base_root == root and np.isfinite(base_pose + pose).all():
                return base, np.linalg.inv(base_pose) @ pose
        return "", np.eye(4)


def _from_pose(pose: Floats, base: str) -> Mounting:
    # Whichever axis lies along the car is the one that the camera looks along.
    optical = bool(abs(pose[0, 2]) > abs(pose[0, 0]))
    axes = pose[:3, :3] @ OPTICAL.T if optical else pose[:3, :3]
    pitch = math.atan2(-axes[2, 0], math.hypot(axes[0, 0], axes[1, 0]))
    yaw, roll = math.atan2(axes[1, 0], axes[0, 0]), math.atan2(axes[2, 1], axes[2, 2])
    numbers = (pose[2, 3], pose[1, 3], *map(math.degrees, (pitch, yaw, roll)))
    height, left, pitch, yaw, roll = (round(float(number), 6) + 0.0 for number in numbers)
    return Mounting(height, left, pitch, yaw, roll, base, optical)
