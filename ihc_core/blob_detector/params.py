from dataclasses import dataclass

from ihc_core.parameters import param


@dataclass(frozen=True)
class BlobDetectorParams:
    min_contrast: int = param(
        12, "How far a lamp must stand out from its surroundings", "grey levels", (3, 128)
    )
    min_glow_contrast: int = param(3, "The same for a soft glow", "grey levels", (2, 64))
    max_spots: int = param(160, "Spots kept per frame, the clearest first", "", (1, 512))
    max_glows: int = param(10, "Soft glows kept per frame; 0 looks for none", "", (0, 64))
    bonnet_fraction: float = param(
        0.0, "Ignore spots in this bottom part of the image", "of the height", (0, 0.6)
    )
    mask: str = param("", "An image of any size; spots where it is black are ignored")
