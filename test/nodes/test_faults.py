"""Faults injected into the live graph. `pytest -s` prints each one's time to low beam."""

import itertools
import json
import signal
import statistics
import time
from functools import partial

import cv2
import numpy as np
import psutil
import pytest

from ihc import msg
from ihc_core.config.package_files import share
from ihc_core.graph import COMPOSED_STAGES
from ihc_nodes.parameter_client import ParameterClient
from support.rig import FORMS, Rig, wait_for
from support.scenes import following_pictures


@pytest.fixture(scope="module", params=FORMS)
def rig(tmp_path_factory, request):
    # With use_sim_time and no /clock, ROS time stands still throughout.
    with Rig(tmp_path_factory.mktemp("faults"), "--use-sim-time", *request.param) as running:
        yield running


@pytest.fixture(scope="module")
def parameters(rig):
    with ParameterClient(20) as client:
        yield client


def check(rig, name, inject, repair, reason, limit_s=0.2):
    """A late result is measured twice more and the median counts, as the computer may be busy."""
    times = []
    while len(times) < (3 if times and times[0] > limit_s else 1):
        rig.wait_for_beam("adaptive", steady=15)
        rig.diagnostics.clear()
        try:
            inject()
            injected_s = time.monotonic()
            low_s = rig.wait_for_beam("low", after_s=injected_s)
            wait_for(
                lambda: ("/ihc/headlamp", reason) in rig.diagnostics, f"{reason} in /diagnostics"
            )
        finally:
            repair()
        times.append(low_s - injected_s)
        rig.wait_for_beam("adaptive", steady=5)
    print(f"\n{name}: low beam after {1e3 * statistics.median(times):.0f} ms")
    assert statistics.median(times) <= limit_s


def feed(rig, pictures):
    return lambda: setattr(rig, "pictures", pictures()), lambda: setattr(
        rig, "pictures", rig.drive()
    )


def upstream(rig):
    """A stage of each process before the headlamp's."""
    return list({rig.pid(stage): stage for stage in COMPOSED_STAGES}.values())


def test_each_frozen_process(rig):
    for stage in upstream(rig):
        freeze, thaw = (partial(rig.signal, stage, n) for n in (signal.SIGSTOP, signal.SIGCONT))
        check(rig, f"{stage} frozen", freeze, thaw, "stale_plan")


def test_each_killed_process(rig):
    for stage in upstream(rig):
        kill = partial(rig.signal, stage, signal.SIGKILL)
        check(rig, f"{stage} killed", kill, lambda: None, "stale_plan")


def test_stage_that_raises(rig, parameters):
    inject, repair = (
        lambda d=name: parameters.set("blob_detector", "descriptor", d)
        for name in ("li", "context")
    )
    check(rig, "stage raises", inject, repair, "classifier_failed")


def test_stage_that_yields_nan(rig, parameters, tmp_path):
    onnx = pytest.importorskip("onnx", reason="needs the train extra")
    model = onnx.load(share() / "resource/models/lights.onnx")
    # On the output, since an 8-bit layer would turn NaN back into a number.
    next(node for node in model.graph.node if "scores" in node.output).output[0] = "sound"
    model.graph.initializer.append(onnx.numpy_helper.from_array(np.full(5, np.nan, "f"), "nan"))
    model.graph.node.append(onnx.helper.make_node("Mul", ["sound", "nan"], ["scores"]))
    onnx.save(model, tmp_path / "nan.onnx")
    inject, repair = (
        lambda m=name: parameters.set("classifier", "model", m)
        for name in (str(tmp_path / "nan.onnx"), "lights")
    )
    check(rig, "stage yields NaN", inject, repair, "classifier_failed")


def test_unplugged_camera(rig):
    check(rig, "camera unplugged", *feed(rig, lambda: None), "stale_plan")


def test_camera_that_repeats_one_picture(rig):
    check(
        rig,
        "camera repeats",
        *feed(rig, lambda: itertools.repeat(following_pictures()[0])),
        "camera_frozen",
    )


def test_camera_that_changes_resolution(rig):
    smaller = feed(rig, lambda: (cv2.resize(image, (480, 270)) for image in rig.drive()))
    check(rig, "resolution changes", *smaller, "camera_resolution_changed")


def test_covered_lens(rig):
    rng = np.random.default_rng(0)
    covered = feed(
        rig, lambda: (rng.integers(2, 6, image.shape, dtype=np.uint8) for image in rig.drive())
    )
    check(rig, "lens covered", *covered, "camera_blind", limit_s=2)


def test_lost_speed(rig):
    inject, repair = (lambda s=speed: setattr(rig, "speed_kmh", s) for speed in (None, 80.0))
    check(rig, "speed lost", inject, repair, "no_speed")


def test_the_bus_goes_on_and_the_stalk_wins_while_dds_blocks_headlamp(rig):
    rig.wait_for_beam("adaptive", steady=15)
    rig.signal("headlamp", signal.SIGSTOP)
    try:
        stopped_s = time.monotonic()
        print(f"\nheadlamp frozen: low beam after {rig.wait_for_beam('low') - stopped_s:.3f} s")
        rig.wait_for_beam("low", steady=50)
        rig.stalk = "flash"
        rig.wait_for_beam("high", steady=5)
    finally:
        rig.stalk = "auto"
        rig.signal("headlamp", signal.SIGCONT)
    rig.wait_for_beam("adaptive", steady=5)


def test_a_killed_headlamp_leaves_low_beam_and_no_bus_process(rig):
    rig.wait_for_beam("adaptive", steady=15)
    (bus,) = psutil.Process(rig.pid("headlamp")).children()
    killed_s = time.monotonic()
    rig.signal("headlamp", signal.SIGKILL)
    print(
        f"\nheadlamp killed: low after {rig.wait_for_beam('low', after_s=killed_s) - killed_s:.3f} s"
    )
    wait_for(lambda: not bus.is_running() or bus.status() == psutil.STATUS_ZOMBIE, "it end")
    rig.wait_for_beam("adaptive", steady=5)


@pytest.mark.parametrize("number", [signal.SIGSTOP, signal.SIGKILL])
def test_lamp_falls_back_when_the_bus_process_hangs_or_dies(rig, number):
    rig.wait_for_beam("adaptive", steady=15)
    (bus,) = psutil.Process(rig.pid("headlamp")).children()
    bus.send_signal(number)
    started = time.monotonic()
    wait_for(lambda: rig.lamp.setting(time.monotonic()).beam == "low", "the lamp fall back")
    print(f"\nbus {number.name}: low beam after {1e3 * (time.monotonic() - started):.0f} ms")
    assert time.monotonic() - rig.commands[-1][0] > 0.09
    if number == signal.SIGSTOP:
        bus.resume()
    rig.wait_for_beam("adaptive", steady=5)


def test_unplugged_adapter_is_found_again(rig):
    rig.wait_for_beam("adaptive")
    pid = rig.pid("headlamp")
    rig.unplug()
    wait_for(
        lambda: any(text.startswith("can_bus") for _, text in rig.diagnostics), "the bus fault"
    )
    rig.plug_in()
    wait_for(lambda: rig.lamp.setting(time.monotonic()).beam == "adaptive", "a whole mask again")
    assert rig.pid("headlamp") == pid


def test_stalk_wins_even_without_a_camera(rig):
    rig.pictures = None
    for stalk, beam in (("high", "high"), ("low", "low"), ("flash", "high"), ("off", "low")):
        rig.stalk = stalk
        rig.wait_for_beam(beam, steady=5)
    rig.pictures, rig.stalk = rig.drive(), "auto"
    rig.wait_for_beam("adaptive")


def test_the_command_topic_and_the_recording_follow_the_watchdog_and_the_stalk(rig):
    def recorded():
        lines = (rig.out / "commands.jsonl").read_text().splitlines()
        return [json.loads(line)["reasons"] for line in lines]

    heard = []
    rig.node.create_subscription(msg.Beam, "/ihc/command", heard.append, 50)
    wait_for(lambda: heard and heard[-1].beam == "adaptive", "an adaptive command")
    rig.pictures = None
    try:
        for stalk, reason in (("auto", "stale_plan"), ("flash", "flash"), ("auto", "stale_plan")):
            rig.stalk = stalk
            wait_for(lambda r=reason: list(heard[-1].reasons) == [r], f"{reason} on the topic")
        wait_for(lambda: recorded()[-2:] == [["flash"], ["stale_plan"]], "both in the recording")
    finally:
        rig.pictures, rig.stalk = rig.drive(), "auto"
