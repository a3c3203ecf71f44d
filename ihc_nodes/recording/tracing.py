"""Sends a stage's trace to a recorder that writes a bag, and to the logbook."""

import json
from typing import Any

from std_msgs.msg import String

from ihc_core.recordings.logbook import packed
from ihc_core.records import Lights, Scene
from ihc_core.trace import Entry, Tracer
from ihc_nodes.nodes.node import HISTORY, IhcNode
from ihc_nodes.recording import spool
from ihc_nodes.starting.processes import logbook_spool


def trace_topic(stage: str) -> str:
    """It carries JSON: the frame's number, and the entry."""
    return f"_trace/{stage}"


class TraceOutlet:
    def __init__(self, node: IhcNode) -> None:
        self._name = node.get_name()
        self._publisher = node.publisher(String, trace_topic(self._name), HISTORY)
        self._spool = logbook_spool(spool.TRACE, self._name)
        #: The entries so far, merged. With it a drive replays after its earlier segments are deleted.
        self._standing: Entry = {}

    @property
    def is_wanted(self) -> bool:
        return bool(self._spool or self._publisher.get_subscription_count())

    def send(self, scene: Scene, entry: Entry | None, lights: Lights | None = None) -> None:
        """A frame without a picture has no entry, but shows the recorder that it hears this stage."""
        if self._publisher.get_subscription_count():
            self._publisher.publish(String(data=json.dumps([scene.index, entry])))
        if entry is not None and self._spool:
            self._standing |= entry
            line = {"arrival_s": scene.arrival_s, "stage": self._name, "entry": entry}
            line |= {"lights": packed(lights)} if lights else {}
            line |= {"standing": self._standing} if (is_due := self._spool.is_due) else {}
            self._spool.write(json.dumps(line, default=float) + "\n", is_due)


class Tracing:
    """For a stage that runs in its node's own process."""

    def __init__(self, node: IhcNode, stage: Any) -> None:
        self.tracer, self._outlet = Tracer(stage), TraceOutlet(node)
        self.hear = self.tracer.hear

    def took(self, scene: Scene, lights: Lights | None = None) -> None:
        self._outlet.send(scene, self.tracer.took(scene, self._outlet.is_wanted), lights)
