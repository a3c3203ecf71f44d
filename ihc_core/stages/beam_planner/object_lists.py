"""Reads another stack's list of objects, as directions and distances from our camera."""

import itertools
import math
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ihc_core.arrays import Floats
from ihc_core.config.class_names import is_road_user
from ihc_core.recordings.mounting import TF_STATIC, StaticTransforms, pose_matrix
from ihc_core.stages.beam_planner.params import BeamPlannerParams

OBJECT_TYPES = ("vision_msgs/Detection3DArray", "ihc/Vehicles")
#: Columns by the names of `Hazards`. Every list has the first two. In the others, NaN is not given.
Columns = dict[str, Floats]
_NEEDED = ("distance_m", "azimuth_rad")
_MORE = (
    *("kind", "distance_sigma_m", "range_rate_mps"),
    *("elevation_rad", "half_width_rad", "azimuth_rate_rps"),
)
#: A box without a size is a car's.
_CAR_M = np.array([4.5, 1.8, 1.5])
_CORNERS = np.array(list(itertools.product((-0.5, 0.5), repeat=3)))
#: A shadow reaches from an object's lamps to more than this above them, which covers a face on top.
_UNDER_THE_TOP_M = 0.9
#: Frames that by their names do not have the car's axes (REP 103 and 105).
_FOREIGN_FRAME = re.compile(r"(.*/)?(map|odom|world|earth|utm)|.*optical.*", re.IGNORECASE)
#: No road climbs more steeply than this, and no road user is taller.
_STEEPEST, _TALLEST_M = 0.3, 6.0


@dataclass
class Frames:
    """What is known of how the car's frames lie to each other."""

    transforms: StaticTransforms = field(default_factory=StaticTransforms)
    camera: str = ""
    camera_left_m: float = 0.0

    def to_camera(self, frame: str, params: BeamPlannerParams) -> Floats:
        """Takes a point in this frame to the car's axes, from the road under the camera."""
        base, pose = self.transforms.on_the_car(frame)
        camera_base, camera = self.transforms.on_the_car(self.camera)
        if frame and not base and (camera_base or _FOREIGN_FRAME.fullmatch(frame)):
            raise ValueError(f"{TF_STATIC} does not lead from the car to its frame '{frame}'")
        if params.objects_forward_m:
            pose[0, 3] = -params.objects_forward_m
        elif base and base == camera_base:
            pose[0, 3] -= camera[0, 3]
        pose[1, 3] -= self.camera_left_m
        pose[2, 3] = params.objects_origin_height_m or pose[2, 3]
        return pose


def columns_of(message: Any, frames: Frames, params: BeamPlannerParams) -> Columns:
    """From a message of one of `OBJECT_TYPES`, live or from a bag. Raises `ValueError`."""
    if hasattr(message, "detections"):
        columns = _from_detections(message, frames, params)
    else:
        given = {name: np.array(list(getattr(message, name)), float) for name in _NEEDED + _MORE}
        columns = {name: v for name, v in given.items() if len(v) or name in _NEEDED}
    if len({len(values) for values in columns.values()}) > 1:
        raise ValueError(
            "its arrays differ in length: leave one empty, or give it for every object"
        )
    distance_m, azimuth = (columns[name] for name in _NEEDED)
    if not (np.isfinite(distance_m + azimuth) & (distance_m > 0)).all():
        raise ValueError("an object lacks its distance or its direction")
    if (np.abs(azimuth) > 2 * math.pi + 1e-3).any():
        raise ValueError("an azimuth is beyond 2π: give radians")
    columns["azimuth_rad"] = (azimuth + math.pi) % (2 * math.pi) - math.pi
    is_ahead = np.abs(columns["azimuth_rad"]) < math.pi / 2
    return {
        name: np.where(np.isfinite(values), values, math.nan)[is_ahead]
        for name, values in columns.items()
    }


def _has_eyes(detection: Any) -> bool:
    guesses = [getattr(result, "hypothesis", result) for result in detection.results]
    scores = [guess.score for guess in guesses if math.isfinite(guess.score)]
    likeliest = [guess for guess in guesses if not guess.score < max(scores, default=0)]
    return not guesses or any(is_road_user(getattr(guess, "class_id", "")) for guess in likeliest)


def _corners(box: Any) -> Floats:
    """A box whose orientation is not given may lie any way."""
    size = np.abs([box.size.x, box.size.y, box.size.z])
    size = np.where(np.isfinite(size) & (size > 0), size, _CAR_M)
    pose = pose_matrix(box.center.orientation, box.center.position)
    if not np.isfinite(pose[:3, :3]).all():
        pose[:3, :3], size[:2] = np.eye(3), size[:2].max()
    return np.asarray((_CORNERS * size) @ pose[:3, :3].T + pose[:3, 3])


def _from_detections(message: Any, frames: Frames, params: BeamPlannerParams) -> Columns:
    found = []
    for detection in filter(_has_eyes, message.detections):
        pose = frames.to_camera(message.header.frame_id or detection.header.frame_id, params)
        found.append(_corners(detection.bbox) @ pose[:3, :3].T + pose[:3, 3])
    corners = np.reshape(found, (-1, len(_CORNERS), 3))
    x, y, z = corners.mean(axis=1).T
    distance_m, azimuth = np.hypot(x, y), np.arctan2(y, x)
    if (np.abs(z) > _TALLEST_M + _STEEPEST * distance_m).any():
        raise ValueError(f"an object is far above or below the road: give its frame on {TF_STATIC}")
    across_m = (
        corners[..., 1] * np.cos(azimuth)[:, None] - corners[..., 0] * np.sin(azimuth)[:, None]
    )
    return {
        "distance_m": distance_m,
        "azimuth_rad": azimuth,
        "half_width_rad": np.arctan2(across_m.max(axis=1), distance_m),
        "height_m": corners[..., 2].max(axis=1) - _UNDER_THE_TOP_M,
    }
