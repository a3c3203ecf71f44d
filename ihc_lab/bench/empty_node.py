"""A node of the empty graph: the same topics and messages, and no work on the picture."""

import sys
from typing import Any

from ihc_core.records import Frame, Record
from ihc_core.stages.base import Stage
from ihc_core.stages.camera.stage import Camera
from ihc_nodes.main import make_node, spin


def _idle_node(name: str, **shared: Any) -> Any:
    node = make_node(name, **shared)
    stage = getattr(node, "stage", None)
    if isinstance(stage, Camera):
        stage.step = lambda given, dt: Frame(given.scene, given.image)  # type: ignore[method-assign]
    elif isinstance(stage, Stage):
        low = stage.layout.is_low if hasattr(stage, "layout") else None

        def pass_on(given: Record, dt: float) -> Record:
            empty: Record = stage.output(given.scene)
            return empty if low is None else empty.changed(left=low[0], right=low[1])

        stage.step = pass_on  # type: ignore[method-assign]
    return node


if __name__ == "__main__":
    sys.exit(spin(sys.argv[1], sys.argv[1:], _idle_node))
