"""Passes plans and vehicle data to the bus process, and publishes what that has sent."""

import time

import numpy as np
from sensor_msgs.msg import Image

from ihc_core.config.led_layout import read_layout
from ihc_core.graph import COMMAND, VEHICLE_STATE, ZONES
from ihc_core.lamps.zones import as_pixels
from ihc_core.records import Zones
from ihc_core.stages.headlamp.params import HeadlampParams
from ihc_core.stages.headlamp.transmitter import PERIOD_S
from ihc_nodes.bus.errands import Answered, Command, Plan, Status, VehicleReading
from ihc_nodes.bus.process import BusProcess
from ihc_nodes.nodes.node import IhcNode
from ihc_nodes.nodes.rivals import Rivals
from ihc_nodes.nodes.vehicle_topics import VehicleTopics
from ihc_nodes.nodes.viewer import image_message
from ihc_nodes.recording.tracing import TraceOutlet


class HeadlampNode(IhcNode):
    def __init__(self, name: str, bus: BusProcess) -> None:
        super().__init__(name)
        params: HeadlampParams = self.params
        self._bus, self._trace, self._rivals = bus, TraceOutlet(self), Rivals(self)
        bus.ask(params)
        self._publish(next(bus.news(None)))  # It has opened the bus, or says why not.
        self._send_command = self.sender(COMMAND)
        self._send_state = self.sender(VEHICLE_STATE, depth=1)
        self.depend_on(ZONES, self._on_plan)
        self._grid = read_layout(params.layout).pixels
        self._pixels = self.publisher(Image, "pixels", 1) if self._grid else None
        self.every(PERIOD_S, self._publish_news)
        if not params.vehicle_bag:
            VehicleTopics(self, lambda reading: bus.ask(VehicleReading(reading, time.monotonic())))

    def configure(self, params: HeadlampParams) -> None:
        self._bus.ask(params)

    def close(self) -> None:
        for news in self._bus.last_news():
            self._publish(news)

    def _on_plan(self, zones: Zones) -> None:
        self._bus.ask(Plan(zones, self._rivals.names(zones.scene), self._trace.is_wanted))
        for news in self._bus.news(PERIOD_S / 2):
            self._publish(news)
            if isinstance(news, Answered):
                return

    def _publish_news(self) -> None:
        for news in self._bus.news():
            self._publish(news)

    def _publish(self, news: object) -> None:
        if isinstance(news, Command):
            self._send_command(news.beam)
            if news.shown and self._grid and self._pixels and self._pixels.get_subscription_count():
                # As the driver sees them, with the left lamp's above the right's.
                picture = np.vstack(list(255 * as_pixels(news.shown, self._grid)[:, ::-1, ::-1]))
                message = image_message(picture.astype(np.uint8), news.beam.scene, self.frame_id)
                self._pixels.publish(message)
        elif isinstance(news, Answered):
            self._trace.send(*news)
        elif isinstance(news, Status):
            self.report(*news)
        else:
            self._send_state(news)
