"""The plausibility stage, with a picture of its accumulation space for whoever subscribes."""

from sensor_msgs.msg import Image

from ihc_core.records import Record
from ihc_core.stages.plausibility.stage import Plausibility
from ihc_nodes.nodes.handover import Handover
from ihc_nodes.nodes.stage_node import StageNode
from ihc_nodes.nodes.viewer import image_message


class PlausibilityNode(StageNode):
    def __init__(self, name: str, handover: Handover) -> None:
        super().__init__(name, handover)
        self._space = self.publisher(Image, "accumulation", 1)

    def on_record(self, given: Record) -> None:
        super().on_record(given)
        is_wanted = self._space.get_subscription_count() and not given.scene.fault
        if is_wanted and isinstance(self.stage, Plausibility):
            picture = self.stage.picture(given.scene.camera)
            self._space.publish(image_message(picture, given.scene, self.frame_id))
