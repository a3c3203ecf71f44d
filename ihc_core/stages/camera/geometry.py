"""The lens and the mounting of the working frame, from the parameters and from the source."""

import dataclasses
import logging
import math
from pathlib import Path
from typing import Any, NamedTuple

from ihc_core.config.parameters import declarations
from ihc_core.errors import InputError
from ihc_core.recordings import calibration
from ihc_core.recordings.mounting import TF_STATIC, Mounting
from ihc_core.recordings.picture import Picture
from ihc_core.records import CameraModel
from ihc_core.stages.camera.params import CameraParams

_PLACE = ("height_m", "left_m", "pitch_deg", "yaw_deg", "roll_deg")

log = logging.getLogger("ihc")


class Origin(NamedTuple):
    """What is known of a picture's geometry as it comes in."""

    size: tuple[int, int]
    lens: CameraModel | None
    mounting: Mounting | None

    def as_json(self) -> dict[str, Any]:
        lens, mounting = (part and vars(part) for part in (self.lens, self.mounting))
        return {"size": self.size, "lens": lens, "mounting": mounting}

    @classmethod
    def from_json(cls, told: dict[str, Any]) -> "Origin":
        lens, mounting = told["lens"], told["mounting"]
        return cls(
            tuple(told["size"]),
            lens and CameraModel(**lens | {"distortion": tuple(lens["distortion"])}),
            mounting and Mounting(**mounting),
        )


class Geometry:
    def __init__(self) -> None:
        self._params = CameraParams()
        #: The calibration file's lens, for a raw and for a rectified picture.
        self._from_file: dict[bool, CameraModel] = {}
        self._fitted: tuple[Origin, CameraModel] | None = None
        self._input_size: tuple[int, int] | None = None
        self._said: set[str] = set()

    def configure(self, params: CameraParams) -> None:
        """On `InputError` nothing has changed."""
        path = Path(params.calibration).expanduser()
        kinds = (False, True) if params.calibration else ()
        from_file = {
            rectified: calibration.read_calibration(path, rectified) for rectified in kinds
        }
        if from_file and self._input_size:
            calibration.resized(from_file[False], *self._input_size)
        self._params, self._from_file, self._fitted = params, from_file, None

    def origin_of(self, picture: Picture) -> Origin:
        """A calibration file overrides the source's own lens."""
        assert picture.image is not None
        height, width = picture.image.shape[:2]
        if picture.calibration_problem and not self._from_file:
            raise InputError(picture.calibration_problem)
        lens = self._from_file.get(picture.rectified) or picture.calibration
        return Origin((width, height), lens, picture.mounting)

    def with_own_lens(self, recorded: Origin) -> Origin:
        return recorded._replace(lens=self._from_file.get(False) or recorded.lens)

    def fit(self, origin: Origin) -> CameraModel:
        """Raises `InputError` if the calibration cannot be true for the picture."""
        if self._fitted and self._fitted[0] == origin:
            return self._fitted[1]
        ((width, height), lens, mounting), params = origin, self._params
        if lens is None:
            self._say(f"no calibration: assuming a {params.field_of_view_deg:g}° field of view")
            lens = calibration.assumed(width, height, params.field_of_view_deg)
        shrink = min(params.max_width_px / max(width, height), 1.0)
        size = max(round(width * shrink), 1), max(round(height * shrink), 1)
        place = {name: getattr(params, name) for name in _PLACE}
        if mounting and params.use_tf_static:
            place |= self._from_transforms(mounting)
        camera = dataclasses.replace(
            calibration.resized(calibration.resized(lens, width, height), *size),
            height_m=place["height_m"],
            left_m=place["left_m"],
            pitch_rad=math.radians(place["pitch_deg"]),
            yaw_rad=math.radians(place["yaw_deg"]),
            roll_rad=math.radians(place["roll_deg"]),
        )
        self._fitted, self._input_size = (origin, camera), (width, height)
        return camera

    def _from_transforms(self, mounting: Mounting) -> dict[str, float]:
        """What they give of the mounting, for the parameters that are left at their default."""
        declared, taken = declarations(self._params), {}
        for name in _PLACE:
            if getattr(self._params, name) != declared[name].default:
                continue
            try:
                taken[name] = float(declared[name].check(name, getattr(mounting, name)))
            except InputError as error:
                # A base frame above the road spoils only the height.
                ignored = "that" if name == "height_m" else "its mounting"
                self._say(f"{TF_STATIC}: {error}; not using {ignored}", logging.WARNING)
                if name != "height_m":
                    return {}
        if taken:
            values = ", ".join(f"{name} {value:.2f}" for name, value in taken.items())
            self._say(f"the mounting on {mounting.base} comes from {TF_STATIC}: {values}")
        return taken

    def _say(self, text: str, level: int = logging.INFO) -> None:
        if text not in self._said:
            self._said.add(text)
            log.log(level, "%s", text)
