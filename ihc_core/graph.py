"""The graph, described once. The launch files, `ihc run` and offline replay all read this."""

import importlib
from dataclasses import dataclass
from typing import Any

NAMESPACE = "/ihc"


@dataclass(frozen=True)
class Link:
    topic: str
    #: The name of both the record and its ROS message.
    record: str


FRAME = Link("frame", "Frame")
SPOTS = Link("spots", "Spots")
LIGHTS = Link("lights", "Lights")
CONFIRMED = Link("confirmed", "Lights")
VEHICLES = Link("vehicles", "Vehicles")
PLAN = Link("plan", "Beam")
COMMAND = Link("command", "Beam")
VEHICLE_STATE = Link("vehicle_state", "VehicleState")

#: Stage: what it takes and gives. The camera takes from outside the graph.
STAGES: dict[str, tuple[Link | None, Link]] = {
    "camera": (None, FRAME),
    "blob_detector": (FRAME, SPOTS),
    "classifier": (SPOTS, LIGHTS),
    "plausibility": (LIGHTS, CONFIRMED),
    "distance": (CONFIRMED, VEHICLES),
    "beam_planner": (VEHICLES, PLAN),
    "headlamp": (PLAN, COMMAND),
}


def build_stage(name: str, params: Any) -> Any:
    """Imports the stage only now, so that each process loads just its own libraries."""
    module = importlib.import_module(f"ihc_core.stages.{name}.stage")
    return getattr(module, name.title().replace("_", ""))(params)
