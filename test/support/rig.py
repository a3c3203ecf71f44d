"""The live graph on a bench: real processes and DDS, a camera topic, and a car on an slcan line."""

import contextlib
import itertools
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import can
import psutil
import pytest
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import Image

from ihc_core.canbus import protocol
from ihc_core.canbus.bus import open_bus, waiting_frames
from ihc_core.canbus.receiver import Receiver
from ihc_core.graph import COMPOSED, COMPOSED_STAGES
from ihc_core.records import Scene
from ihc_lab.sim.live.null_modem import NullModem
from ihc_nodes.nodes.viewer import image_message
from support.scenes import LAYOUT, following_pictures

IHC = str(Path(sys.executable).with_name("ihc"))
TOPIC = "/test/image_raw"
#: The options of each form of the graph.
FORMS = [pytest.param([], id="separate"), pytest.param(["--composed"], id="composed")]


def wait_for(condition, what, timeout_s=20):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"never saw {what}"
        time.sleep(0.005)
    return result


def ihc_process(*arguments, timeout_s=90):
    return subprocess.run(
        [IHC, *map(str, arguments)], capture_output=True, text=True, timeout=timeout_s
    )


class Rig:
    """Change `pictures`, `speed_kmh` or `stalk` while it runs. None stops that input."""

    def __init__(self, folder, *options, reliable=True, command=None):
        self.out, self.modem = folder / "out", NullModem(folder)
        self.command = command or [
            IHC,
            "run",
            TOPIC,
            "--duration",
            "600",
            "--out",
            str(self.out),
            *options,
        ]
        self.qos = 2 if reliable else qos_profile_sensor_data
        self.pictures, self.speed_kmh, self.stalk = self.drive(), 80.0, "auto"
        #: (monotonic time, Beam signal) of each command, as cantools decodes it at the far end.
        self.commands = []
        self.diagnostics = []
        self.lamp = Receiver(LAYOUT)
        self._stop = threading.Event()

    @staticmethod
    def drive():
        pictures = following_pictures()
        return itertools.cycle(pictures + pictures[-2:0:-1])

    def __enter__(self):
        self.plug_in()
        self.context = rclpy.Context()
        self.context.init()
        self.node = rclpy.create_node("rig", context=self.context)
        self._images = self.node.create_publisher(Image, TOPIC, self.qos)
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 50)
        self.node.create_timer(0.05, self._camera)
        self._executor = SingleThreadedExecutor(context=self.context)
        self._executor.add_node(self.node)
        bus = f"slcan:{self.modem.ports[1]}"
        self.process = subprocess.Popen(
            [*self.command, *(["--can", bus] if self.command[0] == IHC else [f"can:={bus}"])]
        )
        self._threads = [
            threading.Thread(target=work, daemon=True) for work in (self._spin, self._car)
        ]
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_):
        self.stop()
        self._stop.set()
        for thread in self._threads:
            thread.join()
        self.node.destroy_node()
        self.context.try_shutdown()
        self.unplug()

    def stop(self):
        """Ctrl-C, and the exit status."""
        self.process.send_signal(signal.SIGINT)
        try:
            return self.process.wait(40)
        finally:
            self.process.kill()

    def plug_in(self):
        self.modem.__enter__()
        self._bus = open_bus(f"slcan:{self.modem.ports[0]}")

    def unplug(self):
        bus, self._bus = self._bus, None
        time.sleep(0.05)
        with contextlib.suppress(can.CanError):
            bus.shutdown()
        self.modem.__exit__()

    def pid(self, stage):
        if stage in COMPOSED_STAGES and {"--composed", "composed:=true"} & {*self.command}:
            stage = COMPOSED

        def find():
            for child in psutil.Process(self.process.pid).children():
                with contextlib.suppress(psutil.Error):
                    if stage in child.cmdline():
                        return child.pid

        return wait_for(find, f"a process for {stage}")

    def signal(self, stage, number):
        os.kill(self.pid(stage), number)

    def wait_for_beam(self, *beams, steady=1, after_s=None):
        """The time of the next of `steady` commands in a row that ask for one of these beams."""
        after_s = after_s or time.monotonic()

        def first():
            fresh = [command for command in self.commands[-500:] if command[0] > after_s]
            runs = (fresh[i : i + steady] for i in range(len(fresh) - steady + 1))
            return next((run[0][0] for run in runs if all(beam in beams for _, beam in run)), None)

        return wait_for(first, f"{beams} on the bus")

    def _on_diagnostics(self, message):
        self.diagnostics += [(status.name, status.message) for status in message.status]

    def _camera(self):
        if (pictures := self.pictures) is not None:
            image = next(pictures)
            if self.qos is qos_profile_sensor_data:
                # Best effort loses pictures that outgrow Fast DDS's 512 kB of shared memory.
                image = image.max(axis=2)
            self._images.publish(image_message(image, Scene(stamp_ns=time.time_ns())))

    def _spin(self):
        while not self._stop.is_set():
            self._executor.spin_once(0.05)

    def _car(self):
        database = protocol.database()
        motion, stalk, command = map(
            database.get_message_by_name, ("Car_Motion", "Car_Stalk", "IHC_Command")
        )
        for step in itertools.count():
            if self._stop.wait(0.004):
                return
            if (bus := self._bus) is None:
                continue
            for frame in waiting_frames(bus):
                self.lamp.receive(frame, time.monotonic())
                if frame.arbitration_id == command.frame_id and protocol.is_intact(frame):
                    self.commands.append(
                        (time.monotonic(), str(command.decode(frame.data)["Beam"]))
                    )
            if step % 4 == 0:
                bus.send(protocol.frame_of(stalk, stalk.encode({"Stalk": self.stalk})))
                if (speed := self.speed_kmh) is not None:
                    signals = {"Speed": speed, "SteeringAngle": 0, "YawRate": 0}
                    bus.send(protocol.frame_of(motion, motion.encode(signals)))
