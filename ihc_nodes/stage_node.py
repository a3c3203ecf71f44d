"""The node of each stage between `camera` and `headlamp`: convert, call, publish."""

from typing import Any

from ihc_core.graph import STAGES, build_stage
from ihc_core.records import Record
from ihc_nodes.node import IhcNode


class StageNode(IhcNode):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.stage = build_stage(name, self.params)
        takes, gives = STAGES[name]
        assert takes is not None
        self._send = self.sender(gives, depth=4 if name == "blob_detector" else 16)
        self.subscribe(takes, self.on_record)

    def configure(self, params: Any) -> None:
        self.stage.configure(params)

    def on_record(self, given: Record) -> None:
        self._send(self.stage.process(given))
        self.report(self.stage.failure)
