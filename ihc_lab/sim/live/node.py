"""The simulator as a ROS node: pictures out on a topic, and the car on a real CAN bus."""

import json
import sys
import time
from pathlib import Path
from typing import Any

from sensor_msgs.msg import CameraInfo, Image

from ihc_core.arrays import Floats
from ihc_core.canbus.bus import open_bus, waiting_frames
from ihc_core.canbus.receiver import LampSetting
from ihc_core.config.led_layout import read_layout
from ihc_core.config.text_files import write_whole
from ihc_core.graph import COMMAND, VEHICLES
from ihc_core.recordings.calibration import camera_info_topic
from ihc_core.records import STARTING, Beam, Scene, Vehicles
from ihc_core.stages.headlamp.stage import lamp_map_for
from ihc_lab.sim.camera.renderer import Renderer
from ihc_lab.sim.lamps.car import Car
from ihc_lab.sim.lamps.photometry import Headlamps
from ihc_lab.sim.live.graph import SCORES_FILE, TOPIC
from ihc_lab.sim.scoring.presentation import table
from ihc_lab.sim.scoring.scores import Scorer
from ihc_lab.sim.scoring.truth import Truth, truth_at
from ihc_lab.sim.suites import read_scenario
from ihc_lab.sim.world.scene import World
from ihc_nodes.main import spin
from ihc_nodes.nodes.node import IhcNode
from ihc_nodes.nodes.viewer import image_message
from ihc_nodes.starting.processes import graph_settings

#: A step is scored when the graph has had this long to answer its picture.
_ANSWERED_NS = 300_000_000


class SimulatorNode(IhcNode):
    def __init__(self, name: str, scenario: str, seed: int, bus: str) -> None:
        super().__init__(name)
        self._settings = graph_settings()
        self._world = World(read_scenario(scenario).draw(seed)[0])
        self._lamps = Headlamps(
            read_layout(self._settings.headlamp.layout), self._world.scenario.lamps
        )
        self._renderer = Renderer(self._world, self._lamps)
        layout = self._lamps.layout
        self._car = Car(self._world, layout, lamp_map_for(self._settings.headlamp, layout))
        self._scorer = Scorer(self._world.scenario, self._lamps, self._settings.beam_planner.mode)
        #: By its picture's stamp: each step that is not yet scored, and the vehicles found in it.
        self._unscored: dict[int, tuple[Truth, LampSetting, dict[int, Floats]]] = {}
        self._found: dict[int, Vehicles] = {}
        self.subscribe(VEHICLES, lambda found: self._found.update({found.scene.stamp_ns: found}), 8)
        self._bus = open_bus(bus)
        self._images = self.create_publisher(Image, TOPIC, 2)
        self._infos = self.create_publisher(CameraInfo, camera_info_topic(TOPIC), 2)
        self._end_s = float(self._world.times()[-1])
        self._started_s: float | None = None
        # A wall calibration commands the lamps with no graph.
        self._ready, self._is_commanded = self._world.scenario.wall_m > 0, False
        self._steps = 0
        self._answers = self.subscribe(COMMAND, self._on_command)
        self.every(1 / self._world.scenario.camera.fps, self._step)

    def close(self) -> None:
        self._bus.shutdown()
        self._score(time.time_ns())
        if self._steps and not self._world.scenario.wall_m:
            scores = self._scorer.result() | {"curves": self._scorer.curves()}
            if self._settings.recorder.out:
                write_whole(Path(self._settings.recorder.out, SCORES_FILE), json.dumps(scores))
            else:
                print(table([scores]))

    def _on_command(self, command: Beam) -> None:
        self._ready |= command.answers_a_frame and command.scene.fault != STARTING

    def _step(self) -> None:
        """The car stands at the start until the graph and its bus answer, then drives in real time."""
        if self._started_s is None and self._ready and self._is_commanded:
            self._started_s = time.monotonic()
            self.destroy_subscription(self._answers)
        t = 0.0 if self._started_s is None else time.monotonic() - self._started_s
        self.done = t >= self._end_s
        for frame in waiting_frames(self._bus):
            self._car.receive(frame, t)
            self._is_commanded = True
        moment, setting = self._world.at(t), self._car.lamps(t)
        for frame in self._car.frames(moment):
            self._bus.send(frame)
        shot, stamp_ns = self._renderer.render(moment, setting), time.time_ns()
        self._publish(shot.image, stamp_ns)
        if self._started_s is not None:
            truth = truth_at(self._world, moment, self._lamps.layout.position_m)
            self._unscored[stamp_ns] = truth, setting, shot.vehicle_lights
            self._steps += 1
        self._score(stamp_ns - _ANSWERED_NS)
        self.report("")

    def _score(self, until_ns: int) -> None:
        for stamp_ns in [stamp_ns for stamp_ns in self._unscored if stamp_ns <= until_ns]:
            truth, setting, lights = self._unscored.pop(stamp_ns)
            self._scorer.add(truth, setting, self._found.get(stamp_ns), lights)
        self._found = {stamp: found for stamp, found in self._found.items() if stamp > until_ns}

    def _publish(self, pixels: Any, stamp_ns: int) -> None:
        lens = self._renderer.camera
        image = image_message(pixels, Scene(stamp_ns=stamp_ns))
        matrix = [lens.fx, 0.0, lens.cx, 0.0, lens.fy, lens.cy, 0.0, 0.0, 1.0]
        if self._world.scenario.camera.calibrated:
            size, distortion = {"height": lens.height, "width": lens.width}, list(lens.distortion)
            self._infos.publish(
                CameraInfo(
                    header=image.header, **size, k=matrix, d=distortion, distortion_model=lens.model
                )
            )
        self._images.publish(image)


if __name__ == "__main__":
    _, scenario_name, seed_text, bus_name, *ros_arguments = sys.argv
    sys.exit(
        spin(
            "simulator",
            ros_arguments,
            lambda name: SimulatorNode(name, scenario_name, int(seed_text), bus_name),
        )
    )
