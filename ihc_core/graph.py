"""The graph, described once. The launch files, `ihc run` and offline replay all read this."""

import importlib
import re
from dataclasses import dataclass
from typing import Any

from ihc_core.errors import InputError

NAMESPACE = "/ihc"
#: At the camera, with the car's axes. Our messages name it unless the camera has a frame of its own.
FRAME_ID = "ihc_camera"


def namespace_under(outer: str) -> str:
    """The nodes' namespace in a car's own: `/car1` gives `/car1/ihc`, and so does that itself."""
    parts = [part for part in outer.strip().split("/") if part]
    if not all(re.fullmatch(r"[A-Za-z_]\w*", part, re.ASCII) for part in parts):
        raise InputError(f"the namespace '{outer}' must be names such as car1, with / between them")
    return "".join(f"/{part}" for part in parts).removesuffix(NAMESPACE) + NAMESPACE


@dataclass(frozen=True)
class Link:
    topic: str
    #: The name of both the record and its ROS message.
    record: str


FRAME = Link("frame", "Frame")
SPOTS = Link("spots", "Spots")
LIGHTS = Link("lights", "Lights")
CANDIDATES = Link("candidates", "Candidates")
OBJECTS = Link("objects", "Objects")
CONFIRMED = Link("confirmed", "Lights")
VEHICLES = Link("vehicles", "Vehicles")
HAZARDS = Link("hazards", "Hazards")
PLAN = Link("plan", "Beam")
ZONES = Link("zones", "Zones")
COMMAND = Link("command", "Beam")
VEHICLE_STATE = Link("vehicle_state", "VehicleState")
AIM = Link("aim", "Aim")

#: Stage: what it takes and gives. The camera takes from outside the graph.
STAGES: dict[str, tuple[Link | None, Link]] = {
    "camera": (None, FRAME),
    "blob_detector": (FRAME, SPOTS),
    "classifier": (SPOTS, CANDIDATES),
    "plausibility": (CANDIDATES, OBJECTS),
    "distance": (OBJECTS, HAZARDS),
    "beam_planner": (HAZARDS, ZONES),
    "headlamp": (ZONES, COMMAND),
}
#: A link of the chain: the link that carries its record's `plain()` form. A stage gives both, and
#: takes the plain one too where that comes from outside the graph.
PLAIN = {CANDIDATES: LIGHTS, OBJECTS: CONFIRMED, HAZARDS: VEHICLES, ZONES: PLAN}
#: Stage: what it also hears, from beside the chain. The newest record counts.
HEARS = {
    "classifier": (AIM,),
    "plausibility": (AIM, COMMAND),
    "distance": (AIM,),
    "beam_planner": (AIM, OBJECTS),
}
#: The process that a composed graph has in place of these stages' own. `headlamp` must outlive it.
COMPOSED = "composed"
COMPOSED_STAGES = tuple(name for name in STAGES if name != "headlamp")


def build_stage(name: str, params: Any) -> Any:
    """Imports the stage only now, so that each process loads just its own libraries."""
    module = importlib.import_module(f"ihc_core.stages.{name}.stage")
    return getattr(module, name.title().replace("_", ""))(params)
