"""Opens the device or the recording that the camera's parameters name."""

from ihc_core.recordings.picture import Source
from ihc_core.recordings.sources import is_device, open_recording
from ihc_core.recordings.v4l2.capture import Capture, Wishes
from ihc_core.recordings.v4l2.controls import parse_controls
from ihc_core.recordings.v4l2.stream import Mode
from ihc_core.stages.camera.params import CameraParams

#: Other tools' names for V4L2's formats.
_SPELLINGS = {"MJPEG": "MJPG", "YUY2": "YUYV", "GRAY": "GREY", "I420": "YU12"}


def device_wishes(params: CameraParams) -> Wishes:
    parse_controls(params.device_controls)
    name = params.device_format.upper()
    mode = Mode(
        params.device_width_px,
        params.device_height_px,
        _SPELLINGS.get(name, name),
        params.device_fps,
    )
    return Wishes(mode, params.device_exposure_ms, params.device_gain, params.device_controls)


def open_input(params: CameraParams) -> Source:
    if is_device(params.source):
        return Capture(params.source, device_wishes(params)).source()
    return open_recording(
        params.source, params.topic, params.fps, params.force_fps, params.base_frame
    )
