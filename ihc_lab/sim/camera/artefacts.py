"""What a family's camera does to a finished picture, in the order in which it happens."""

from fractions import Fraction
from typing import Any

import cv2
import numpy as np

from ihc_core.arrays import Pixels
from ihc_lab.sim.camera.families import Look

_SPARE_ROWS = 61


class _H264:
    """Each picture goes through a real encoder and decoder, with the ones before as references."""

    def __init__(self, size: tuple[int, int], quality: float) -> None:
        import av

        self._frame, self._count = av.VideoFrame, 0
        self._encoder: Any = av.CodecContext.create("libx264", "w")
        self._decoder: Any = av.CodecContext.create("h264", "r")
        self._encoder.width, self._encoder.height = size
        self._encoder.pix_fmt, self._encoder.time_base = "yuv420p", Fraction(1, 30)
        self._encoder.thread_count = self._decoder.thread_count = 1
        self._encoder.gop_size = 30
        quantiser = str(round(33 - 13 * quality))
        self._encoder.options = {
            "preset": "ultrafast",
            "tune": "zerolatency",
            "qp": quantiser,
            "deblock": "0:0",
        }

    def __call__(self, image: Pixels) -> Pixels:
        frame = self._frame.from_ndarray(cv2.cvtColor(image, cv2.COLOR_BGR2YUV_I420), "yuv420p")
        frame.pts, self._count = self._count, self._count + 1
        (packet,) = self._encoder.encode(frame)
        (decoded,) = self._decoder.decode(packet)
        return np.asarray(cv2.cvtColor(decoded.to_ndarray(), cv2.COLOR_YUV2BGR_I420))


class Artefacts:
    def __init__(
        self, look: Look, size: tuple[int, int], horizon: float, rng: np.random.Generator
    ) -> None:
        self._look, self._frames = look, 0
        width, height = size
        self._horizon_row = round(horizon * height)
        self._bonnet_row = height - round(look.bonnet * (height - self._horizon_row))
        self._gloss, self._edge_grey = rng.uniform(0.25, 0.8), rng.uniform(0, 70)
        radii = rng.uniform(0.004, 0.014, (look.drops, 1)) * width
        self._drops = np.hstack([rng.uniform(0.06, 0.94, (look.drops, 2)) * size, radii]).astype(
            int
        )
        self._hot = (rng.random((look.hot_pixels, 3)) * (width, height, 160) + (0, 0, 60)).astype(
            int
        )
        self._text_at = (
            round(rng.uniform(0.02, 0.4) * width),
            round(rng.choice([0.06, 0.97]) * height),
        )
        self._text_colour = [(255, 255, 255), (60, 230, 250)][rng.integers(2)]
        # Noise is stored above a pedestal, which is taken off again together with the black level.
        noise = look.noise * rng.standard_normal((height + _SPARE_ROWS, width), np.float32)
        noise += look.column_noise * rng.standard_normal(width, np.float32) + look.black
        planes = [np.roll(noise, 17 * n, axis=0) + noise for n in range(3)]
        noise = noise if look.sensor == "mono" else cv2.merge(planes) / 2
        self._up, self._down = (
            np.round(sign * noise).clip(0, 255).astype(np.uint8) for sign in (1, -1)
        )
        self._h264 = (
            _H264(size, look.quality) if look.codec == "h264" and look.sensor != "mono" else None
        )

    def apply(self, image: Pixels, t: float) -> Pixels:
        look = self._look
        self._bonnet(image)
        self._wet_glass(image)
        for x, y, grey in self._hot.tolist():
            image[y : y + 2, x : x + 2] = np.maximum(image[y : y + 2, x : x + 2], grey)
        self._frames += 1
        rows = slice(start := self._frames * 23 % _SPARE_ROWS, start + len(image))
        cv2.add(cv2.subtract(image, self._down[rows], dst=image), self._up[rows], dst=image)
        if look.black < 0:
            image = cv2.convertScaleAbs(image, alpha=255 / (255 + look.black))
        if look.sharpening:
            soft = cv2.GaussianBlur(image, (5, 5), 0)
            image = cv2.addWeighted(image, 1 + look.sharpening, soft, -look.sharpening, 0)
        if look.text:
            size = image.shape[1] / 1500
            text = f"2031/03/08 22:14:{int(t) % 60:02d}  N52.10 E5.18"
            cv2.putText(
                image, text, self._text_at, 0, size, self._text_colour, round(0.6 + 1.5 * size)
            )
        if self._h264:
            return self._h264(image)
        if look.codec != "none":
            quality = [cv2.IMWRITE_JPEG_QUALITY, round(40 + 55 * look.quality)]
            image = cv2.imdecode(cv2.imencode(".jpg", image, quality)[1], cv2.IMREAD_UNCHANGED)
        return image

    def _bonnet(self, image: Pixels) -> None:
        """It mirrors the picture, squeezed, with the horizon just under its edge."""
        edge, width = self._bonnet_row, image.shape[1]
        if edge < len(image) - 2:
            above = image[: self._horizon_row + (edge - self._horizon_row) // 4][::-1]
            mirrored = cv2.resize(above, (width, len(image) - edge), interpolation=cv2.INTER_AREA)
            image[edge:] = cv2.convertScaleAbs(mirrored, alpha=self._gloss)
            image[edge : edge + 2, width // 3 :] = self._edge_grey

    def _wet_glass(self, image: Pixels) -> None:
        """A drop shows its surroundings small, blurred and upside down."""
        for x, y, radius in self._drops.tolist():
            around = image[
                max(y - 4 * radius, 0) : y + 4 * radius + 1,
                max(x - 4 * radius, 0) : x + 4 * radius + 1,
            ]
            patch = image[y - radius : y + radius + 1, x - radius : x + radius + 1]
            inside = (
                cv2.circle(np.zeros(patch.shape[:2], np.uint8), (radius, radius), radius, 1, -1) > 0
            )
            seen = cv2.resize(around[::-1, ::-1], patch.shape[1::-1], interpolation=cv2.INTER_AREA)
            patch[inside] = cv2.addWeighted(
                cv2.blur(seen, (3, 3)), 0.7, cv2.blur(patch, (5, 5)), 0.6, 0
            )[inside]
