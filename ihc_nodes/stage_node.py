"""The node of each stage between `camera` and `headlamp`: convert, call, publish."""

from typing import Any

from ihc_core.graph import AIM, HEARS, STAGES, build_stage
from ihc_core.records import Record
from ihc_nodes.handover import Handover
from ihc_nodes.node import LATCHED, IhcNode


class StageNode(IhcNode):
    def __init__(self, name: str, handover: Handover) -> None:
        super().__init__(name, handover)
        self.stage = build_stage(name, self.params)
        takes, gives = STAGES[name]
        assert takes is not None
        self.send = self.sender(gives, depth=4 if name == "blob_detector" else 16)
        for link in HEARS.get(name, ()):
            if link is AIM or self.params.lamps_follow:
                self.subscribe(link, self.stage.hear, LATCHED if link is AIM else 4)
        # Last, so that news which waits beside a frame is taken first.
        self.depend_on(takes, self.on_record)

    def configure(self, params: Any) -> None:
        self.stage.configure(params)

    def on_record(self, given: Record) -> None:
        self.send(self.stage.process(given))
        self.report(self.stage.failure)
