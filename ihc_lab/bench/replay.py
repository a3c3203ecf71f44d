"""A replay's time against that of its two halves, decoding and the pipeline, each on its own."""

import itertools
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path

from ihc_core.arrays import Pixels
from ihc_core.outputs.video import FPS, VideoFile
from ihc_core.pipeline import Pipeline
from ihc_core.settings import Settings
from ihc_core.stages.camera.source import open_input
from ihc_core.vision.channels import in_colour
from ihc_lab.bench.offline import yardstick
from ihc_lab.runs.extras import Extras
from ihc_lab.runs.replay import Replay
from ihc_lab.runs.request import Request

_CHUNK = 30


def _parts_s(settings: Settings) -> tuple[float, float, float]:
    """Decoding, the pipeline and the yardstick."""
    pipeline, pictures = Pipeline(settings), open_input(settings.camera).pictures
    decoding_s = pipeline_s = yardstick_s = 0.0
    while True:
        started = time.perf_counter()
        chunk = list(itertools.islice(pictures, _CHUNK))
        decoded = time.perf_counter()
        for picture in chunk:
            pipeline.process(picture)
        decoding_s += decoded - started
        pipeline_s += time.perf_counter() - decoded
        processed = time.perf_counter()
        for picture in chunk:
            if picture.image is not None:
                yardstick(picture.image)
        yardstick_s += time.perf_counter() - processed
        if not chunk:
            return decoding_s, pipeline_s, yardstick_s


def replay_time(settings: Settings, images: Iterable[Pixels]) -> dict[str, float]:
    """Of the images as an H.264 video. The replay writes its usual files."""
    with tempfile.TemporaryDirectory(prefix="ihc-") as scratch:
        path = Path(scratch, "drive.mp4")
        video = VideoFile(path)
        for index, image in enumerate(images):
            video.write(in_colour(image), index / FPS)
        video.close()
        settings = settings.with_values({"camera.source": path})
        decoding_s, pipeline_s, yardstick_s = _parts_s(settings)
        replay, started = Replay(Request(settings)), time.perf_counter()
        frames = replay.write(Path(scratch), Extras())["frames"]
        replay_s = time.perf_counter() - started
    times = {"decoding": decoding_s, "pipeline": pipeline_s, "replay": replay_s}
    return {f"{name}_mean_ms": round(1e3 * s / frames, 2) for name, s in times.items()} | {
        "over_the_slower": round(replay_s / max(decoding_s, pipeline_s), 2),
        "yardsticks_less_decoding": round((replay_s - decoding_s) / yardstick_s, 2),
    }
