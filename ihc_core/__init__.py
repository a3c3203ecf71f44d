"""The algorithms. Nothing here imports ROS.

The names in `__all__` are the public Python interface. Everything else is internal.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ihc_core.config.parameters import param
    from ihc_core.errors import InputError
    from ihc_core.pipeline import Pipeline, Result
    from ihc_core.recordings.picture import Picture, Source
    from ihc_core.recordings.sources import open_source
    from ihc_core.records import (
        Frame,
        Hazards,
        LightKind,
        Lights,
        Objects,
        Spots,
        VehicleKind,
        Zones,
    )
    from ihc_core.settings import Settings
    from ihc_core.stages.base import Stage
    from ihc_core.stages.beam_planner.stage import BeamPlanner
    from ihc_core.stages.blob_detector.stage import BlobDetector
    from ihc_core.stages.classifier.stage import Classifier
    from ihc_core.stages.distance.stage import Distance
    from ihc_core.stages.plausibility.stage import Plausibility

__all__ = [
    "BeamPlanner", "BlobDetector", "Classifier", "Distance", "Frame", "Hazards", "InputError",
    "LightKind", "Lights", "Objects", "Picture", "Pipeline", "Plausibility", "Result", "Settings",
    "Source", "Spots", "Stage", "VehicleKind", "Zones", "open_source", "param",
]  # fmt: skip
_STAGES = {
    name.title().replace("_", ""): [f"stages.{name}.stage"]
    for name in ("blob_detector", "classifier", "plausibility", "distance", "beam_planner")
}
_MODULES = (
    *("errors", "records", "config.parameters", "stages.base", "settings"),
    *("recordings.picture", "recordings.sources", "pipeline"),
)


def __getattr__(name: str) -> Any:
    """Imports on first use, so that a node loads only its own stage's libraries."""
    for module in _STAGES.get(name, _MODULES) if name in __all__ else ():
        if found := getattr(importlib.import_module(f"{__name__}.{module}"), name, None):
            return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
