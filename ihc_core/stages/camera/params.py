from dataclasses import dataclass

from ihc_core.config.parameters import param


@dataclass(frozen=True)
class CameraParams:
    source: str = param(
        "", "A video, image folder, bag or V4L2 device; empty to subscribe to `topic`", live=False
    )
    topic: str = param("", "The image topic, live or in a bag", live=False)
    topic_wait_s: float = param(
        0.0, "Give up if nobody publishes the topic by then; 0 waits", "s", (0, 3600), live=False
    )
    fps: float = param(
        30.0, "Frame rate of an image folder or a raw stream", "1/s", (0.1, 1000), live=False
    )
    force_fps: bool = param(
        False, "Even an `fps` of 30 overrides a raw stream's own rate; set by `--fps`", live=False
    )
    duration_s: float = param(0.0, "Stop after this long; 0 runs on", "s", (0, 1e7), live=False)
    lockstep: bool = param(
        False, "Hold each recorded frame back until the one before is decided", live=False
    )
    wait_for_recorder: bool = param(
        False,
        "Hold the first frame back until the recorder listens; set with `recorder.out`",
        live=False,
    )
    calibration: str = param("", "A ROS, Kalibr or OpenCV calibration file; overrides CameraInfo")
    field_of_view_deg: float = param(
        60.0, "Horizontal field of view, assumed without a calibration", "deg", (10, 150)
    )
    height_m: float = param(1.3, "Camera height above the road", "m", (0.3, 4))
    left_m: float = param(0.0, "Camera offset to the left of the centre line", "m", (-1.5, 1.5))
    pitch_deg: float = param(0.0, "Camera pitch; positive looks down (REP 103)", "deg", (-30, 30))
    yaw_deg: float = param(0.0, "Camera yaw; positive looks left", "deg", (-30, 30))
    roll_deg: float = param(
        0.0, "Camera roll; positive leans right, and 180 is upside down", "deg", (-180, 180)
    )
    use_tf_static: bool = param(
        True, "Take from /tf_static whatever of the mounting is left at its default"
    )
    base_frame: str = param(
        "", "The car's frame, on the road; empty tries base_footprint and base_link", live=False
    )
    count_stamp_age: bool = param(
        True,
        "Count a topic's frames as old as their stamps say; false for a camera whose clock is off",
        live=False,
    )
    device_width_px: int = param(0, "V4L2 width; 0 keeps the device's", "px", (0, 8192), live=False)
    device_height_px: int = param(0, "V4L2 height, likewise", "px", (0, 8192), live=False)
    device_fps: float = param(0.0, "V4L2 frame rate, likewise", "1/s", (0, 1000), live=False)
    device_format: str = param(
        "", "V4L2 pixel format, such as YUYV or MJPG; empty keeps the device's", live=False
    )
    device_exposure_ms: float = param(
        0.0, "A fixed V4L2 exposure time; 0 leaves the exposure alone", "ms", (0, 1000)
    )
    device_gain: int = param(
        -1, "A fixed V4L2 gain in the driver's units; -1 leaves it alone", "", (-1, 2**31 - 1)
    )
    device_controls: str = param("", "Other V4L2 controls, as in `gamma=100,hue=0`")
    estimate_aim: bool = param(
        True, "Estimate pitch and yaw while driving, starting from the configured ones"
    )
    aim_sigma_deg: float = param(
        1.0,
        "How well the configured pitch and yaw are known; shadows cover twice this",
        "deg",
        (0, 10),
    )
    aim_file: str = param(
        "", "Where the settled estimate is saved, and read at the next start", live=False
    )
    context: str = param(
        "auto",
        "`clusters` is Acunzo's switch alone; a context's name fixes it",
        choices=("auto", "clusters", "daylight", "low_light", "night", "saturation"),
    )
    context_model: str = param(
        "context", "A shipped model's name, or a file from `ihc train context`"
    )
    darken_s: float = param(
        3.0, "How long it must be darker before the context follows", "s", (0, 60)
    )
    brighten_s: float = param(1.0, "The same when it gets brighter", "s", (0, 60))
    max_width_px: int = param(1280, "Wider frames are scaled down to this", "px", (320, 1920))
    bit_depth: int = param(
        0,
        "Bits used in 16-bit images; 0 takes the source's word, or infers it",
        "bit",
        (0, 16),
    )
