"""Latency, dropped frames, CPU and memory of the live graph, fed from a topic like a real camera's."""

import contextlib
import dataclasses
import http.client
import json
import os
import socket
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import rclpy
from sensor_msgs.msg import Image

from ihc_core.arrays import Pixels
from ihc_core.canbus import protocol
from ihc_core.errors import InputError
from ihc_core.graph import STAGES
from ihc_core.records import Scene
from ihc_core.settings import Settings
from ihc_lab.progress import progress_bar
from ihc_lab.runs.live import planned_graph
from ihc_nodes.dds import transport
from ihc_nodes.nodes.viewer import image_message
from ihc_nodes.starting.supervisor import Supervisor

_TOPIC = "/bench/image_raw"
_START_S, _WARM_S, _PAGE_PERIOD_S = 30.0, 2.0, 0.2


def _messages(images: Sequence[Pixels]) -> list[Any]:
    """There and back again, so that the drive never jumps."""
    made = [image_message(image, Scene()) for image in images]
    return made + made[-2:0:-1]


def _usage(supervisor: Supervisor) -> tuple[float, float]:
    """The graph's CPU seconds, and its memory (PSS) in MB."""
    members = [psutil.Process(process.pid) for process in supervisor.running.values()]
    members += [child for member in members for child in member.children()]
    return sum(sum(p.cpu_times()[:2]) for p in members), sum(
        p.memory_full_info().pss for p in members
    ) / 1e6


def _feed(
    node: Any, supervisor: Supervisor, images: Sequence[Pixels], fps: float, seconds: float
) -> dict[str, Any]:
    publisher, messages = node.create_publisher(Image, _TOPIC, 2), _messages(images)
    deadline = time.monotonic() + _START_S
    while not publisher.get_subscription_count() or {*STAGES, "recorder"} - {
        *node.get_node_names()
    }:
        if time.monotonic() > deadline:
            raise InputError("the live graph did not start")
        time.sleep(0.1)
    time.sleep(_WARM_S)
    count, usage, started = round(seconds * fps), [], time.monotonic()
    for index in progress_bar(range(count), f"Live at {fps:g}/s", unit="frame", mininterval=5):
        time.sleep(max(started + index / fps - time.monotonic(), 0))
        message = messages[index % len(messages)]
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(time.time_ns(), 10**9)
        publisher.publish(message)
        if index == count // 10:
            # Reading memory maps takes a while, and a camera would not send a burst afterwards.
            paused = time.monotonic()
            usage.append(_usage(supervisor))
            started += time.monotonic() - paused
    time.sleep(0.3)
    (cpu_before, early_mb), (cpu_after, late_mb) = usage[0], _usage(supervisor)
    cores = (cpu_after - cpu_before) / (0.9 * seconds)
    return {
        "sent": count,
        "cpu_cores": round(cores, 2),
        "memory_mb": [round(early_mb), round(late_mb)],
    }


def _camera_driver() -> Any:
    os.environ.setdefault("ROS_DOMAIN_ID", str(20 + os.getpid() % 80))
    with transport.configured():
        context = rclpy.Context()
        context.init()
        return rclpy.create_node("bench", context=context)


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return int(server.getsockname()[1])


@contextlib.contextmanager
def _watching(port: str) -> Iterator[None]:
    """Asks for what the passenger's page does, as often."""
    ended = threading.Event()

    def watch() -> None:
        while port and not ended.wait(_PAGE_PERIOD_S):
            for path in ("/state", "/picture"):
                connection = http.client.HTTPConnection("127.0.0.1", int(port), timeout=2)
                with contextlib.suppress(OSError), contextlib.closing(connection):
                    connection.request("GET", path)
                    connection.getresponse().read()

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        ended.set()


def live_run(
    settings: Settings, images: Sequence[Pixels], fps: float, seconds: float, form: str = "separate"
) -> dict[str, Any]:
    """`form` is separate, composed, empty, or logbook: composed, with the passenger's page open."""
    node = _camera_driver()
    with tempfile.TemporaryDirectory(prefix="ihc-") as out:
        wiring = {
            "camera.source": "",
            "camera.topic": _TOPIC,
            "headlamp.can": "",
            "recorder.out": out,
        }
        if form == "logbook":
            wiring |= {"recorder.logbook": f"{out}/logbook", "recorder.view": str(_free_port())}
        settings, is_composed = settings.with_values(wiring), form in ("composed", "logbook")
        with planned_graph(settings, composed=is_composed) as planned:
            if form == "empty":
                planned = [
                    dataclasses.replace(
                        p, command=[*p.command[:2], "ihc_lab.bench.empty_node", p.name]
                    )
                    for p in planned
                ]
            started = time.time()
            with Supervisor(planned) as supervisor, _watching(settings.recorder.view):
                fed = _feed(node, supervisor, images, fps, seconds)
        node.context.try_shutdown()
        if logged := sum(file.stat().st_size for file in Path(out).glob("logbook/*/*/*")):
            fed["gigabytes_per_hour"] = round(logged / 1e9 * 3600 / seconds, 2)
        summary = json.loads(Path(out, "summary.json").read_text())
        marker = f" {protocol.database().get_message_by_name(protocol.COMMAND).frame_id:03X}#"
        with Path(out, "can.log").open() as log:
            commands = np.array(
                [float(line[1 : line.index(")")]) for line in log if marker in line]
            )
    return {
        "frames_per_s": fps,
        "seconds": seconds,
        "latency": summary["timings"]["latency"],
        "dropped_frames": fed["sent"] - summary["frames"],
        **fed,
        "first_command_s": round(commands[0] - started, 2),
        "longest_command_gap_ms": round(1e3 * np.diff(commands).max(), 1),
    }
