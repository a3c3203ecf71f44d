"""The node of each stage between `camera` and `headlamp`: convert, call, publish."""

from typing import Any

from ihc_core.assembly import build_stage, reconfigured
from ihc_core.graph import AIM, COMMAND, HEARS, STAGES
from ihc_nodes.nodes.handover import Handover
from ihc_nodes.nodes.node import LATCHED, IhcNode
from ihc_nodes.recording.tracing import Tracing


class StageNode(IhcNode):
    def __init__(self, name: str, handover: Handover) -> None:
        super().__init__(name, handover)
        self.stage = build_stage(name, self.params)
        self._tracing = Tracing(self, self.stage)
        takes, gives = STAGES[name]
        assert takes is not None
        self.send = self.sender(gives, depth=4 if name == "blob_detector" else 16)
        for link in HEARS.get(name, ()):
            if link is not COMMAND or self.params.lamps_follow:
                self.subscribe(link, self._tracing.hear, LATCHED if link is AIM else 4)
        # Last, so that news which waits beside a frame is taken first.
        self.depend_on(takes, self.on_record)

    def configure(self, params: Any) -> None:
        self.stage = self._tracing.tracer.stage = reconfigured(self.stage, params)

    def on_record(self, given: Any) -> Any:
        """Gives the result, which has been sent."""
        result = self.stage.process(given)
        self.send(result)
        self._tracing.took(given.scene, result if self.stage.name == "classifier" else None)
        self.report(self.stage.failure)
        return result
