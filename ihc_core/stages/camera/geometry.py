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
from ihc_core.stages.camera.upright import Upright
from ihc_core.vision.placement import Placement

#: Beyond this, lenses differ too much for a field of view to stand in for a calibration.
_WIDE_DEG = 90.0
_PLACE = ("height_m", "left_m", "pitch_deg", "yaw_deg", "roll_deg")

log = logging.getLogger("ihc")


class Origin(NamedTuple):
    """What is known of a picture's geometry as it comes in."""

    size: tuple[int, int]
    lens: CameraModel | None
    mounting: Mounting | None
    pixel_aspect: float

    def as_json(self) -> dict[str, Any]:
        lens, mounting = (part and vars(part) for part in (self.lens, self.mounting))
        return {
            "size": self.size,
            "lens": lens,
            "mounting": mounting,
            "pixel_aspect": self.pixel_aspect,
        }

    @classmethod
    def from_json(cls, told: dict[str, Any]) -> "Origin":
        lens, mounting = told["lens"], told["mounting"]
        return cls(
            tuple(told["size"]),
            lens and CameraModel(**lens | {"distortion": tuple(lens["distortion"])}),
            mounting and Mounting(**mounting),
            told["pixel_aspect"],
        )


def _lens_of_input(lens: CameraModel, origin: Origin) -> CameraModel:
    """A video with oblong pixels may have been calibrated as it is stored, or as it is shown."""
    (width, height), aspect = origin.size, origin.pixel_aspect
    if aspect != 1 and math.isclose(
        lens.width / lens.height, aspect * width / height, rel_tol=0.01
    ):
        cx, fx = (lens.cx + 0.5) / aspect - 0.5, lens.fx / aspect
        lens = dataclasses.replace(lens, width=round(lens.width / aspect), fx=fx, cx=cx)
    return calibration.resized(lens, width, height)


class Fit(NamedTuple):
    camera: CameraModel
    upright: Upright
    placement: Placement


class Geometry:
    def __init__(self) -> None:
        self._params = CameraParams()
        #: The calibration file's lens, for a raw and for a rectified picture.
        self._from_file: dict[bool, CameraModel] = {}
        self._fitted: tuple[Origin, Fit] | None = None
        self._origin: Origin | None = None
        self._said: set[str] = set()

    def configure(self, params: CameraParams) -> None:
        """On `InputError` nothing has changed."""
        path = Path(params.calibration).expanduser()
        kinds = (False, True) if params.calibration else ()
        from_file = {
            rectified: calibration.read_calibration(path, rectified) for rectified in kinds
        }
        if from_file and self._origin:
            _lens_of_input(from_file[False], self._origin)
        self._params, self._from_file, self._fitted = params, from_file, None

    def origin_of(self, picture: Picture) -> Origin:
        """A calibration file overrides the source's own lens."""
        assert picture.image is not None
        height, width = picture.image.shape[:2]
        if picture.calibration_problem and not self._from_file:
            raise InputError(picture.calibration_problem)
        lens = self._from_file.get(picture.rectified) or picture.calibration
        return Origin((width, height), lens, picture.mounting, picture.pixel_aspect)

    def with_own_lens(self, recorded: Origin) -> Origin:
        return recorded._replace(lens=self._from_file.get(False) or recorded.lens)

    def fit(self, origin: Origin) -> Fit:
        """Raises `InputError` if the calibration cannot be true for the picture."""
        if self._fitted and self._fitted[0] == origin:
            return self._fitted[1]
        params, mounting = self._params, origin.mounting
        place = {name: getattr(params, name) for name in _PLACE}
        if mounting and params.use_tf_static:
            place |= self._from_transforms(mounting)
        lens = origin.lens and _lens_of_input(origin.lens, origin)
        aspect = lens.fy / lens.fx if lens else origin.pixel_aspect
        upright = Upright(origin.size, aspect, place["roll_deg"], params.max_width_px)
        camera = dataclasses.replace(
            upright.lens(lens) if lens else self._guessed(upright),
            height_m=place["height_m"],
            left_m=place["left_m"],
            pitch_rad=math.radians(place["pitch_deg"]),
            yaw_rad=math.radians(place["yaw_deg"]),
            roll_rad=math.radians(place["roll_deg"] - upright.turned_deg),
        )
        placement = Placement(
            upright.to_input() or Placement.matrix,
            math.radians(upright.turned_deg),
            mounting.optical if mounting else True,
        )
        self._fitted, self._origin = (origin, Fit(camera, upright, placement)), origin
        return self._fitted[1]

    def _guessed(self, upright: Upright) -> CameraModel:
        view_deg = self._params.field_of_view_deg
        self._say(f"no calibration: assuming a {view_deg:g}° field of view")
        if view_deg > _WIDE_DEG:
            kind = "fisheye" if view_deg > calibration.FISHEYE_FROM_DEG else "pinhole"
            self._say(
                f"so wide a lens is taken for an ideal {kind}, which may misplace shadows by "
                "degrees: calibrate it, and give --camera-info",
                logging.WARNING,
            )
        width, height = upright.size
        if not (upright.is_on_its_side and height > width):
            return calibration.guessed(width, height, view_deg)
        # The field of view is the sensor's long side's, which now stands upright.
        lens = calibration.guessed(height, width, view_deg)
        return dataclasses.replace(lens, width=width, height=height, cx=lens.cy, cy=lens.cx)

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
