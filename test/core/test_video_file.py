import time

import av
import numpy as np
import psutil

from ihc_core.outputs.video import FPS, VideoFile


def playable_frames(path):
    try:
        with av.open(str(path)) as container:
            return sum(1 for _ in container.decode(video=0))
    except (av.FFmpegError, IndexError):
        return 0


def test_a_video_plays_though_its_encoder_was_killed_in_the_first_second(tmp_path):
    path, others = tmp_path / "overlay.mp4", set(psutil.Process().children())
    video = VideoFile(path)
    for number in range(25):
        video.write(np.full((120, 160, 3), 10 * number, np.uint8), number / FPS)
    (encoder,) = set(psutil.Process().children()) - others
    deadline = time.monotonic() + 20
    while playable_frames(path) < 12 and time.monotonic() < deadline:
        time.sleep(0.05)
    encoder.kill()
    video.close()
    assert playable_frames(path) >= 12
