from dataclasses import dataclass

from ihc_core.config.parameters import param
from ihc_core.vision.providers import PROVIDERS


@dataclass(frozen=True)
class BlobDetectorParams:
    extractor: str = param(
        "peaks", "How spots are found", choices=("peaks", "lopez", "li", "rebut", "ewecker")
    )
    descriptor: str = param(
        "context",
        "How they are described; the classifier's model must take it",
        choices=("context", "lopez", "li", "rebut", "ewecker"),
    )
    daylight_model: str = param("bodies", "The vehicle detector by day; empty for none")
    low_light_model: str = param("bodies", "The vehicle detector at dusk; empty for none")
    provider: str = param("cpu", "Where onnxruntime runs those", choices=tuple(PROVIDERS))
    min_contrast: int = param(
        12, "How far a lamp must stand out from its surroundings", "grey levels", (3, 128)
    )
    min_glow_contrast: int = param(3, "The same for a soft glow", "grey levels", (2, 64))
    max_spots: int = param(400, "Spots kept per frame, the clearest first", "", (1, 512))
    max_glows: int = param(10, "Soft glows kept per frame; 0 looks for none", "", (0, 64))
    threshold: float = param(
        0.3, "`lopez`: least grey of a spot; `li`: of its halo", "of full", (0.02, 1)
    )
    core_threshold: float = param(0.5, "`li`: least grey of a spot's core", "of full", (0.02, 1))
    min_area: float = param(1e-5, "`li`: smallest spot", "of the image", (0, 0.01))
    max_area: float = param(0.02, "`li`: largest spot", "of the image", (1e-4, 1))
    sensitivity: float = param(0.4, "`ewecker`: k of the dynamic threshold", "", (0.05, 2))
    window_px: int = param(19, "`ewecker`: w, at a width of 640", "px", (3, 63))
    gap_px: int = param(4, "`ewecker`: d, the gap joined, at a width of 640", "px", (1, 15))
    min_deviation: float = param(
        0.01, "`ewecker`: s, a box's least mean deviation", "of full", (0, 0.2)
    )
    bonnet_fraction: float = param(
        0.0, "Ignore spots in this bottom part of the image", "of the height", (0, 0.6)
    )
    mask: str = param("", "An image of any size; spots where it is black are ignored")
