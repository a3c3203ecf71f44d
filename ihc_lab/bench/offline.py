"""Pipeline time against the yardstick, and how it grows with pixels, spots and length."""

import itertools
import statistics
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import cv2
import numpy as np
import psutil

from ihc_core.arrays import Pixels
from ihc_core.config.led_layout import read_layout
from ihc_core.graph import STAGES
from ihc_core.outputs.timings import Timings
from ihc_core.pipeline import Pipeline
from ihc_core.recordings.picture import Picture
from ihc_core.settings import Settings
from ihc_core.stages.camera import context
from ihc_core.vision.onnx_model import OnnxModel
from ihc_lab.sim.camera.renderer import Renderer
from ihc_lab.sim.lamps.photometry import Headlamps
from ihc_lab.sim.scenario import draw_scenario
from ihc_lab.sim.scoring.controllers import fixed
from ihc_lab.sim.suites import read_scenario
from ihc_lab.sim.world.scene import World

_PERIOD_NS = 33_333_333
_CHUNK = 60


def yardstick(image: Pixels) -> None:
    """A plain OpenCV blob pass."""
    grey = cv2.GaussianBlur(
        image if image.ndim == 2 else cv2.cvtColor(image, cv2.COLOR_BGR2GRAY), (5, 5), 0
    )
    cv2.connectedComponentsWithStats(
        cv2.compare(grey, cv2.add(cv2.blur(grey, (19, 19)), 15), cv2.CMP_GT)
    )


def _seconds(work: Callable[..., object], *arguments: object) -> float:
    started = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - started


def pipeline_time(settings: Settings, images: Iterable[Pixels]) -> dict[str, Any]:
    """Yardstick and pipeline take turns of two seconds, so that both meet the same computer."""
    pipeline, timings, spots = Pipeline(settings), Timings(), []
    numbered = enumerate(images)
    while chunk := list(itertools.islice(numbered, _CHUNK)):
        for _, image in chunk:
            timings.add("yardstick", _seconds(yardstick, image))
        for index, image in chunk:
            started = time.perf_counter()
            result = pipeline.process(Picture(index * _PERIOD_NS, image))
            timings.add("pipeline", time.perf_counter() - started)
            assert result is not None
            spots.append(len(result.spots.box))
            for name, seconds in zip(STAGES, result.command.scene.stage_s, strict=False):
                timings.add(name, seconds)
    times = timings.summary()
    ratio = {
        key[:-3]: round(value / times["yardstick"]["median_ms"], 2)
        for key, value in times["pipeline"].items()
    }
    return {
        "frames": len(spots),
        "median_spots": statistics.median(spots),
        "yardsticks": ratio,
        **times,
    }


def rendered(size: tuple[int, int], count: int) -> Iterator[Pixels]:
    """The demo drive, for a benchmark without a recording."""
    content = dict(read_scenario("demo").scenarios["demo"])
    content["camera"] = {
        "width": size[0],
        "height": size[1],
        "field_of_view_deg": 60,
        "sensor": "colour",
    }
    world, lamps = World(draw_scenario(content, "demo", 0)), Headlamps(read_layout("matrix84"))
    renderer = Renderer(world, lamps)
    for t in np.linspace(0, world.scenario.duration_s, count):
        yield renderer.render(world.at(t), fixed("high", lamps)).image


def render_rate() -> dict[str, float]:
    count = 300
    return {
        "frames_per_s_at_1280x720": round(
            count / _seconds(lambda: sum(1 for _ in rendered((1280, 720), count))), 1
        )
    }


def context_time(settings: Settings, images: Sequence[Pixels]) -> dict[str, float]:
    model, switch = OnnxModel(settings.camera.context_model, "context"), context.ContextSwitch()

    def decide(image: Pixels) -> None:
        histogram, cues = context.statistics(context.glance(image))
        switch.update(model.run({"histogram": histogram, "cues": cues}), settings.camera, 0.03)

    return {
        "median_ms": round(1e3 * statistics.median(_seconds(decide, image) for image in images), 3)
    }


def _starry(spots: int, count: int) -> Iterator[Pixels]:
    rng = np.random.default_rng(0)
    places = rng.uniform((20, 20), (1260, 700), (spots, 2)).astype(int).tolist()
    for _ in range(count):
        image = rng.integers(0, 4, (720, 1280, 3), dtype=np.uint8)
        for place in places:
            cv2.circle(image, place, 2, (255, 255, 255), -1)
        yield image


def scaling(settings: Settings, images: Sequence[Pixels]) -> dict[str, float]:
    def median_ms(pictures: Iterable[Pixels]) -> float:
        return float(pipeline_time(settings, pictures)["pipeline"]["median_ms"])

    small, large = (
        [cv2.resize(image, size) for image in images] for size in ((640, 360), (1280, 720))
    )
    rng, pipeline, marks = np.random.default_rng(0), Pipeline(settings), []
    noise = (rng.integers(0, 256, large[0].shape, dtype=np.uint8) for _ in range(30))
    started, length = time.perf_counter(), 3 * len(small)
    for index, image in enumerate(itertools.islice(itertools.cycle(small), 10 * length)):
        pipeline.process(Picture(index * _PERIOD_NS, image))
        if index + 1 in (length, 10 * length):
            marks.append((time.perf_counter() - started, psutil.Process().memory_info().rss))
    return {
        "time_for_4x_pixels": round(median_ms(large) / median_ms(small), 2),
        "time_for_10x_spots": round(median_ms(_starry(150, 60)) / median_ms(_starry(15, 60)), 2),
        "time_for_10x_length": round(marks[1][0] / marks[0][0], 2),
        "memory_for_10x_length": round(marks[1][1] / marks[0][1], 3),
        "pure_noise_ms": pipeline_time(settings.with_values({"camera.context": "night"}), noise)[
            "pipeline"
        ]["p99_ms"],
    }
