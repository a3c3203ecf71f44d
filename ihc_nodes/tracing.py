"""Sends a stage's trace to a recorder that writes a bag."""

import json
from typing import Any

from std_msgs.msg import String

from ihc_core.records import ENDED, STARTING, Scene
from ihc_core.trace import Tracer
from ihc_nodes.node import HISTORY, IhcNode


def trace_topic(stage: str) -> str:
    """It carries JSON: the frame's number, and the entry."""
    return f"_trace/{stage}"


class Tracing:
    def __init__(self, node: IhcNode, stage: Any) -> None:
        self.tracer = Tracer(stage)
        self._publisher = node.publisher(String, trace_topic(node.get_name()), HISTORY)
        self.hear = self.tracer.hear

    def took(self, scene: Scene) -> None:
        """A frame without a picture gets no entry, but shows the recorder that it hears this stage."""
        is_real = scene.fault not in (STARTING, ENDED)
        if self._publisher.get_subscription_count():
            told = [scene.index, self.tracer.entry() if is_real else None]
            self._publisher.publish(String(data=json.dumps(told)))
        elif is_real:
            self.tracer.skip()
