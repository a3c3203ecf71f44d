"""Everything that `ihc eval` measures on labelled pictures."""

from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import cv2

from ihc_core.arrays import Pixels
from ihc_core.records import CONTEXTS, LightKind
from ihc_core.settings import Settings
from ihc_lab.datasets.augment import View, exposed, moved
from ihc_lab.datasets.examples import KINDS, Example
from ihc_lab.scoring.daytime import Daytime
from ihc_lab.scoring.pictures import ContactSheet, plot_night_curve
from ihc_lab.scoring.stills import StillScores


def _shifted(image: Pixels, share: float) -> View:
    return moved(image, 1.0, (0, round(share * len(image))), image.shape[1::-1])


#: Other people's cameras, as changes to the night images.
VARIANTS: dict[str, Callable[[Pixels], View]] = {
    "grey": lambda image: View(
        image if image.ndim == 2 else cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
    ),
    "horizon_up": lambda image: _shifted(image, -0.15),
    "horizon_down": lambda image: _shifted(image, 0.15),
    # Halving the grey levels, which is harsher than halving the light.
    "half_exposure": lambda image: View(exposed(image, 0.5)),
}


def evaluate(
    settings: Settings, examples: Sequence[Example], out: Path, variants: bool
) -> dict[str, Any]:
    scores, sheet = StillScores(), ContactSheet()
    daytime = {"day": Daytime(), "dusk": Daytime()}
    contexts: Counter[tuple[str, str]] = Counter()
    for seen in scores.run(settings, examples):
        sheet.add(seen)
        time_of_day, is_body = seen.example.time_of_day, seen.lights.kind == LightKind.BODY
        contexts[time_of_day, seen.lights.scene.context] += 1
        if time_of_day in daytime:
            found = seen.box[is_body], seen.lights.vehicle_score[is_body]
            daytime[time_of_day].add(seen.labels.vehicles, seen.image.shape[1], *found)
    wrong = contexts["day", "night"] + contexts["night", "daylight"]
    result: dict[str, Any] = {
        "input": "simulated" if all(example.simulated for example in examples) else "real",
        "images": len(examples),
        "median_ms_per_image": {
            name: times["median_ms"] for name, times in scores.timings.summary().items()
        },
        "context": {
            t: {c: contexts[t, c] for c in CONTEXTS} for t in sorted({t for t, _ in contexts})
        },
        "day_and_night_confused": wrong / len(examples),
        **{
            f"{t}_recall_at_1_false_alarm": found.recall()
            for t, found in daytime.items()
            if found.frames
        },
        "per_spot": scores.per_spot.figures(),
        "spot_confusion": {
            LightKind.NAMES[kind]: scores.per_spot.confusion[kind].tolist() for kind in KINDS
        },
    }
    if scores.night.frames:
        result["night"] = scores.night.at() | scores.night.outlined()
        result["night_curve"] = [scores.night.at(budget) for budget in (0.3, 1, 3, 10, 30)]
        plot_night_curve(scores.night, out / "night_curve.png")
        sheet.save(out / "worst_errors.jpg")
        for name, change in VARIANTS.items() if variants else ():
            changed = StillScores()
            for _ in changed.run(
                settings, [e for e in examples if e.time_of_day == "night"], change
            ):
                pass
            result[f"night_{name}"] = changed.night.at()
    return result
