"""The graph, described once. The launch files, `ihc run` and offline replay all read this."""

import re
from dataclasses import dataclass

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
OBJECTS = Link("objects", "Objects")
HAZARDS = Link("hazards", "Hazards")
ZONES = Link("zones", "Zones")
COMMAND = Link("command", "Beam")
VEHICLE_STATE = Link("vehicle_state", "VehicleState")
AIM = Link("aim", "Aim")
#: The list that other stacks read and write. It is no link of the chain.
VEHICLES = Link("vehicles", "Vehicles")

#: Stage: what it takes and gives. The camera takes from outside the graph.
STAGES: dict[str, tuple[Link | None, Link]] = {
    "camera": (None, FRAME),
    "blob_detector": (FRAME, SPOTS),
    "classifier": (SPOTS, LIGHTS),
    "plausibility": (LIGHTS, OBJECTS),
    "distance": (OBJECTS, HAZARDS),
    "beam_planner": (HAZARDS, ZONES),
    "headlamp": (ZONES, COMMAND),
}
#: Stage: what it also hears, from beside the chain. The newest record counts.
HEARS = {
    "classifier": (AIM,),
    "plausibility": (AIM, COMMAND),
    "distance": (AIM,),
    "beam_planner": (AIM,),
}
#: The process that a composed graph has in place of these stages' own. `headlamp` must outlive it.
COMPOSED = "composed"
COMPOSED_STAGES = tuple(name for name in STAGES if name != "headlamp")
#: The stages that a user may replace. The gate is not among them.
REPLACEABLE = COMPOSED_STAGES[1:]
