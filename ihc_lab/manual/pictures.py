"""Drives the demo's road, and draws the manual's pictures from it: `make pictures`."""

import io
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import cv2
from matplotlib.figure import Figure
from PIL import Image

from ihc_core.config.led_layout import LedLayout, read_layout
from ihc_core.graph import COMMAND, FRAME, HAZARDS, OBJECTS
from ihc_core.outputs import overlay
from ihc_core.pipeline import Result
from ihc_core.settings import Settings
from ihc_lab.manual import figures, stage_pictures
from ihc_lab.sim.drive import Drive, run_drive
from ihc_lab.sim.suites import read_scenario

_SEED = 1
#: Then a car comes out of the bend, between a post and a sign.
_MOMENT_S = 7.8
_ANIMATION_WIDTH_PX, _ANIMATION_FPS = 720, 10


def _drive(settings: Settings) -> list[Result]:
    results: list[Result] = []
    (scenario,) = read_scenario("demo").draw(_SEED, 1)
    with tempfile.TemporaryDirectory(prefix="ihc-") as folder:
        run_drive(Drive(scenario, settings, Path(folder), watcher=results.append))
    return results


def _figure(height_in: float) -> Figure:
    return Figure((8, height_in), dpi=100, layout="constrained")


def _save(figure: Figure, path: Path) -> None:
    drawn = io.BytesIO()
    figure.savefig(drawn, format="png", bbox_inches="tight")
    Image.open(drawn).save(path, quality=90)


def _animate(results: Sequence[Result], layout: LedLayout, path: Path) -> None:
    frames, step = [], round(len(results) / results[-1].frame.scene.t / _ANIMATION_FPS)
    for result in results[::step]:
        records = {
            FRAME: result.frame,
            OBJECTS: result.objects,
            HAZARDS: result.hazards,
            COMMAND: result.command,
        }
        image = overlay.draw({link.topic: record for link, record in records.items()}, layout)
        assert image is not None
        scale = _ANIMATION_WIDTH_PX / image.shape[1]
        small = cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
        frames.append(Image.fromarray(small[..., ::-1]))
    frames[0].save(
        path, save_all=True, append_images=frames[1:], duration=1000 // _ANIMATION_FPS, quality=45
    )


def draw_all(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    settings = Settings()
    layout, results = read_layout(settings.headlamp.layout), _drive(settings)
    moment = next(result for result in results if result.frame.scene.t >= _MOMENT_S)
    for draw in stage_pictures.STAGES:
        figure = _figure(4.5 if draw is stage_pictures.camera else 2.6)
        draw(figure.subplots(), moment, layout)
        _save(figure, folder / f"{draw.__name__}.webp")
    figure, planner = _figure(3.4), settings.beam_planner
    figures.shadow_geometry(
        figure.subplots(), moment, layout, planner.latency_s, planner.distance_sigmas
    )
    _save(figure, folder / "shadow.webp")
    figure = _figure(3.2)
    figures.tracker_model(figure, results)
    _save(figure, folder / "tracker.webp")
    _animate(results, layout, folder / "demo.webp")


if __name__ == "__main__":
    draw_all(Path(sys.argv[1]))
