"""The node of each stage between `camera` and `headlamp`: convert, call, publish."""

from functools import partial
from typing import Any

from ihc_core.graph import AIM, COMMAND, HEARS, PLAIN, STAGES, Link, build_stage
from ihc_core.records import Record
from ihc_nodes.handover import Handover
from ihc_nodes.messages import message_type, to_message
from ihc_nodes.node import LATCHED, IhcNode
from ihc_nodes.plain_input import PlainInput
from ihc_nodes.tracing import Tracing


class StageNode(IhcNode):
    def __init__(self, name: str, handover: Handover) -> None:
        super().__init__(name, handover)
        self.stage = build_stage(name, self.params)
        self._tracing = Tracing(self, self.stage)
        takes, gives = STAGES[name]
        assert takes is not None
        self.send = self.sender(gives, depth=4 if name == "blob_detector" else 16)
        plain = PLAIN.get(gives)
        self._plain_output = plain and self.publisher(message_type(plain), plain.topic, 16)
        for link in HEARS.get(name, ()):
            if link is not COMMAND or self.params.lamps_follow:
                self.subscribe(link, self._tracing.hear, LATCHED if link is AIM else 4)
        # Last, so that news which waits beside a frame is taken first.
        self.depend_on(takes, self.on_record)
        if takes in PLAIN:
            self.take_plain(takes)

    def configure(self, params: Any) -> None:
        self.stage.configure(params)

    def on_record(self, given: Record) -> None:
        result = self.stage.process(given)
        self.send(result)
        self._tracing.took(given.scene)
        if self._plain_output and self._plain_output.get_subscription_count():
            self._plain_output.publish(to_message(result.plain(), None, self.frame_id))
        self.report(self.stage.failure)

    def take_plain(self, link: Link) -> None:
        PlainInput(self, link, partial(self.subscribe, PLAIN[link], self.on_record))
