"""Estimates the camera's pitch and yaw from a straight stretch, and writes mounting.yaml.

With --can-log, frames in which the car turns are left out.

With --lamps it instead lights each LED in turn, high beam included, while the car stands square to
a wall in the dark, and writes layout.yaml with each lamp's true aim. Keep people out of the beam.
It exits with 1 for swapped lamps, a mirrored order or dead LEDs.

examples:
  ihc calibrate drive.mcap --camera-info front.yaml --start 30 --duration 50 --out out/car
  ihc calibrate /dev/video0 --lamps --wall 8 --can socketcan:can0 --params car.yaml --out out/car
  ihc calibrate --lamps --sim wall
"""

import argparse
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from shlex import quote

from ihc_core.config.led_layout import read_layout
from ihc_core.config.text_files import write_whole
from ihc_core.errors import InputError
from ihc_core.settings import Settings, ros_yaml
from ihc_core.stages.camera.aim_file import read_aim
from ihc_lab.cli import options as shared
from ihc_lab.fitting import wall, wall_bench
from ihc_lab.fitting.mounting import Mounting
from ihc_lab.runs.replay import Replay
from ihc_lab.sim.lamps.car import on_simulated_car
from ihc_lab.sim.scenario import FIRST_SCORING_SEED
from ihc_lab.sim.suites import read_scenario
from ihc_nodes.starting.message_build import ensure_messages

_WALL_M = (4.0, 40.0)
#: At the latest, on a busy computer.
_SIMULATOR_STARTS_S = 60.0


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input",
        nargs="?",
        metavar="INPUT",
        help="a video, image folder or bag; with --lamps, a V4L2 device",
    )
    parser.add_argument(
        "--start", type=shared.seconds, default=0.0, metavar="S", help="skip this much of it"
    )
    group = parser.add_argument_group("lamps")
    group.add_argument("--lamps", action="store_true", help="calibrate the lamps before a wall")
    group.add_argument(
        "--wall", type=float, metavar="M", help="the wall's distance from the camera"
    )
    shared.add_buses(parser)
    group.add_argument(
        "--sim", metavar="SCENARIO", help="a simulated car, in a scenario with wall_m"
    )
    group.add_argument(
        "--live", action="store_true", help="reach that car over ROS and CAN, in real time"
    )
    shared.add_input(parser)
    shared.add_settings(parser)
    shared.add_output(parser)


def _camera(options: argparse.Namespace, settings: Settings, path: Path) -> int:
    if not options.input or options.wall or options.can or options.sim or options.live:
        raise InputError(
            "give a recording as INPUT; --wall, --can, --sim and --live belong to --lamps"
        )
    # Saturation is the context in which the later stages rest.
    resting = {
        "camera.source": options.input,
        "camera.context": "saturation",
        "camera.estimate_aim": False,
    }
    mounting = Mounting()
    for result in Replay(shared.request_from(options).with_values(resting)).results(True):
        mounting.add(result.frame)
    found = mounting.estimate()
    sigma_deg = max(found.yaw_sigma_deg, found.pitch_sigma_deg)
    values = {"pitch_deg": found.pitch_deg, "yaw_deg": found.yaw_deg, "aim_sigma_deg": sigma_deg}
    path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(path, ros_yaml({"camera": values}))
    print(f"{found}, from {mounting.frames} frames\nload it with --params {quote(str(path))}")
    return 0


@contextmanager
def _bench(options: argparse.Namespace, settings: Settings) -> Iterator[tuple[wall.Show, float]]:
    if not options.sim:
        if not _WALL_M[0] <= (options.wall or 0) <= _WALL_M[1]:
            raise InputError(
                "--lamps needs --wall, the wall's distance from the camera: {:g} to {:g} m".format(
                    *_WALL_M
                )
            )
        if settings.camera.aim_sigma_deg >= 1 and not read_aim(settings.camera.aim_file):
            raise InputError(
                "the camera's own aim is not calibrated, and its error would count as the lamps': "
                "give --params with the mounting.yaml of ihc calibrate"
            )
        settings = settings.with_values({"camera.source": options.input} if options.input else {})
        if not settings.camera.source:
            ensure_messages()
        with wall_bench.on_a_car(settings) as show:
            yield show, options.wall
        return
    scenario, settings = (
        read_scenario(options.sim).draw(FIRST_SCORING_SEED)[0],
        on_simulated_car(settings),
    )
    if not scenario.wall_m:
        raise InputError(f"the scenario {options.sim} has no wall: add wall_m")
    if not options.live:
        yield wall_bench.simulated(settings, scenario), options.wall or scenario.wall_m
        return
    from ihc_lab.sim.live import graph
    from ihc_lab.sim.live.null_modem import NullModem
    from ihc_nodes.starting.supervisor import Supervisor

    ensure_messages()
    with tempfile.TemporaryDirectory(prefix="ihc-") as scratch, NullModem(Path(scratch)) as modem:
        *_, simulator = graph.plan(settings, options.sim, FIRST_SCORING_SEED, modem, Path(scratch))
        with (
            Supervisor([simulator]),
            wall_bench.on_a_car(
                graph.wired(settings, scenario, modem), _SIMULATOR_STARTS_S
            ) as show,
        ):
            yield show, options.wall or scenario.wall_m


def _lamps(options: argparse.Namespace, settings: Settings, path: Path) -> int:
    layout = read_layout(settings.headlamp.layout)
    with _bench(options, settings) as (show, wall_m):
        if not show(0.0 * layout.is_low).scene.camera.calibrated:
            raise InputError("--lamps needs the camera's calibration: give --camera-info")
        lamps = wall.measure(show, layout, wall_m)
    faults = [fault for lamp in lamps for fault in lamp.faults]
    too_high = [lamp.side for lamp in lamps if layout.low_cutoff_rad > lamp.pitch_rad]
    faults += [
        f"the {side} lamp's low beam goes over the horizon, and dazzles" for side in too_high
    ]
    print(*lamps, *faults, sep="\n")
    if too_high or any(lamp.is_swapped or lamp.is_mirrored for lamp in lamps):
        print("no layout was written: mend that, and calibrate again")
    else:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, wall.aimed_layout(layout, lamps))
        print(f"load it with --set {quote(f'headlamp.layout={path}')}")
    return int(bool(faults))


def execute(options: argparse.Namespace) -> int:
    path = Path(options.out or "out") / ("layout.yaml" if options.lamps else "mounting.yaml")
    if path.exists() and not options.overwrite:
        raise InputError(f"{path} exists: choose another --out, or add --overwrite")
    return (_lamps if options.lamps else _camera)(options, shared.settings_from(options), path)
