"""An H.264 file that browsers play, and that stays playable if the run is killed."""

import contextlib
import subprocess
from pathlib import Path

import cv2

from ihc_core.arrays import Pixels
from ihc_core.errors import InputError

FPS = 30
_MAX_REPEATS = 2 * FPS
#: So many frames reach the disk as a whole, in case the encoder is killed too. Each such fragment
#: begins with a key frame, since a player that jumps takes it for one.
_FRAGMENT_FRAMES = FPS // 3


def encoder() -> str:
    try:
        import imageio_ffmpeg
    except ImportError as error:
        raise InputError("video needs imageio-ffmpeg: install ihc's 'lab' extra") from error
    return str(imageio_ffmpeg.get_ffmpeg_exe())


class VideoClock:
    """Frames are repeated or skipped so that the video's time is the run's. A long gap is cut out."""

    def __init__(self) -> None:
        self._next_t = 0.0
        #: The video's frames so far.
        self.frames = 0

    def repeats(self, t: float) -> int:
        """How often the picture of this time goes into the video."""
        repeats = round((t - self._next_t) * FPS) + 1
        if not -FPS < repeats <= _MAX_REPEATS:
            repeats, self._next_t = 1, t
        repeats = max(repeats, 0)
        self._next_t, self.frames = self._next_t + repeats / FPS, self.frames + repeats
        return repeats


class VideoFile:
    def __init__(self, path: Path) -> None:
        self._path, self._encoder = path, encoder()
        self._process: subprocess.Popen[bytes] | None = None
        self._size, self._clock = (0, 0), VideoClock()

    def write(self, image: Pixels, t: float) -> None:
        if self._process is None:
            self._size = image.shape[1], image.shape[0]
            self._process = self._start()
        if image.shape[1::-1] != self._size:
            image = cv2.resize(image, self._size)
        assert self._process.stdin is not None
        for _ in range(self._clock.repeats(t)):
            try:
                self._process.stdin.write(image.tobytes())
                self._process.stdin.flush()
            except BrokenPipeError as error:
                raise InputError(f"cannot write {self._path}: is the disk full?") from error

    def close(self) -> None:
        if self._process and self._process.stdin:
            with contextlib.suppress(BrokenPipeError):
                self._process.stdin.close()
            self._process.wait()

    def _start(self) -> subprocess.Popen[bytes]:
        options = (
            f"-v quiet -n -probesize 32 -f rawvideo -pix_fmt bgr24 -s {self._size[0]}x{self._size[1]} -r {FPS} "
            f"-i - -c:v libx264 -threads 1 -preset ultrafast -crf 24 -g {_FRAGMENT_FRAMES} "
            "-pix_fmt yuv420p -tune zerolatency -flush_packets 1 "
            "-movflags frag_keyframe+empty_moov+default_base_moof+global_sidx"
        )
        command = [self._encoder, *options.split(), str(self._path.resolve())]
        # A session of its own, so that Ctrl-C lets it finish the file.
        return subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True)
