"""What the class names of other people's labels and detectors stand for. Only whole names count."""

import re

_SIGNS = {
    "sign",
    "trafficsign",
    "roadsign",
    "stopsign",
    "streetsign",
    "trafficlight",
    "trafficsignal",
}
_OTHER_THINGS = {
    *("cone", "trafficcone", "constructioncone", "barrel", "constructionbarrel", "bollard"),
    *("barrier", "guardrail", "fence", "wall", "building", "pole", "post", "reflector"),
    *("light", "streetlight", "streetlamp", "lamppost", "tree", "vegetation", "debris"),
}


def _plain(name: object) -> str:
    """nuScenes puts a group before the name, as in `movable_object.trafficcone`."""
    return re.sub(r"[^a-z0-9]", "", str(name).lower().rpartition(".")[2])


def is_road_user(name: object) -> bool:
    """A class that we do not know may have eyes."""
    return _plain(name) not in _SIGNS | _OTHER_THINGS
