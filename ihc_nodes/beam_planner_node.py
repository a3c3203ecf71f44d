"""The beam planner, which also plans for plain vehicles that come from outside the graph."""

from typing import Any

from ihc_core.graph import HAZARDS, VEHICLES
from ihc_nodes.handover import Handover
from ihc_nodes.stage_node import StageNode


class BeamPlannerNode(StageNode):
    def __init__(self, name: str, handover: Handover) -> None:
        super().__init__(name, handover)
        self._vehicles: Any = None
        self.every(0.2, self._choose_input)

    def _choose_input(self) -> None:
        """A played bag of format 1, or a detector of the user's own, has only /ihc/vehicles."""
        hazards, vehicles = (self.resolve_topic_name(link.topic) for link in (HAZARDS, VEHICLES))
        publishers = self.get_publishers_info_by_topic
        ours = {publisher.node_name for publisher in publishers(hazards)}
        is_fed = any(publisher.node_name not in ours for publisher in publishers(vehicles))
        if is_fed and self._vehicles is None:
            self._vehicles = self.subscribe(VEHICLES, self.on_record)
        elif not is_fed and self._vehicles is not None:
            self.destroy_subscription(self._vehicles)
            self._vehicles = None
