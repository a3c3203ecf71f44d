"""One segment's working frames as H.264, each at the time at which it came."""

from fractions import Fraction
from pathlib import Path

import cv2

from ihc_core.arrays import Pixels
from ihc_core.recordings.video_packets import import_av
from ihc_core.vision.channels import in_colour

#: 3.5 Mbit/s at 30 frames/s, which is 1.6 GB an hour. No frame waits in the encoder.
_ENCODING = {"preset": "ultrafast", "tune": "zerolatency", "crf": "18", "g": "60"}
_ENCODING |= {"maxrate": "3500k", "bufsize": "3500k"}
#: A file that is cut off loses at most one cluster.
_MUXING = {"live": "1", "cluster_time_limit": "250", "flush_packets": "1"}
_MILLISECOND = Fraction(1, 1000)


class PictureFile:
    def __init__(self, path: Path, first_key: int, shape: tuple[int, ...]) -> None:
        self.shape, self._first_key, self._last_key = shape, first_key, first_key - 1
        self._video = import_av().open(f"file:{path}", "w", "matroska", container_options=_MUXING)
        self._video.metadata.update(FIRST_MS=str(first_key), COLOUR=str(int(len(shape) == 3)))
        self._stream = self._video.add_stream("libx264", 30, _ENCODING)
        self._size = shape[1] + shape[1] % 2, shape[0] + shape[0] % 2
        codec = self._stream.codec_context
        (codec.width, codec.height), codec.pix_fmt = self._size, "yuv420p"
        codec.time_base, codec.thread_count = _MILLISECOND, 1

    def write(self, image: Pixels, key: int) -> None:
        if key <= self._last_key:
            return
        if image.shape[1::-1] != self._size:
            image = cv2.resize(image, self._size)
        planes = cv2.cvtColor(in_colour(image), cv2.COLOR_BGR2YUV_I420)
        frame = import_av().VideoFrame.from_ndarray(planes, "yuv420p")
        frame.pts, frame.time_base, self._last_key = key - self._first_key, _MILLISECOND, key
        self._video.mux(self._stream.encode(frame))

    def close(self) -> None:
        with self._video:
            self._video.mux(self._stream.encode())
