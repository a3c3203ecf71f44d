"""The node of each stage between `camera` and `headlamp`: convert, call, publish."""

from typing import Any

from ihc_core.graph import AIM, COMMAND, HEARS, PLAIN, STAGES, build_stage
from ihc_core.records import Record
from ihc_nodes.handover import Handover
from ihc_nodes.messages import message_type, to_message
from ihc_nodes.node import LATCHED, IhcNode


class StageNode(IhcNode):
    def __init__(self, name: str, handover: Handover) -> None:
        super().__init__(name, handover)
        self.stage = build_stage(name, self.params)
        takes, gives = STAGES[name]
        assert takes is not None
        self._takes = takes
        self.send = self.sender(gives, depth=4 if name == "blob_detector" else 16)
        plain = PLAIN.get(gives)
        self._plain_output = plain and self.publisher(message_type(plain), plain.topic, 16)
        self._plain_input: Any = None
        for link in HEARS.get(name, ()):
            if link is not COMMAND or self.params.lamps_follow:
                self.subscribe(link, self.stage.hear, LATCHED if link is AIM else 4)
        # Last, so that news which waits beside a frame is taken first.
        self.depend_on(takes, self.on_record)
        if takes in PLAIN:
            self.every(0.2, self._choose_input)

    def configure(self, params: Any) -> None:
        self.stage.configure(params)

    def on_record(self, given: Record) -> None:
        result = self.stage.process(given)
        self.send(result)
        if self._plain_output and self._plain_output.get_subscription_count():
            self._plain_output.publish(to_message(result.plain(), None, self.frame_id))
        self.report(self.stage.failure)

    def _choose_input(self) -> None:
        """An older bag that is played, or a node of the user's own, gives only the plain topic."""
        plain, publishers = PLAIN[self._takes], self.get_publishers_info_by_topic
        full, given = (
            publishers(self.resolve_topic_name(link.topic)) for link in (self._takes, plain)
        )
        ours = {publisher.node_name for publisher in full}
        is_fed = any(publisher.node_name not in ours for publisher in given)
        if is_fed and self._plain_input is None:
            self._plain_input = self.subscribe(plain, self.on_record)
        elif not is_fed and self._plain_input is not None:
            self.destroy_subscription(self._plain_input)
            self._plain_input = None
