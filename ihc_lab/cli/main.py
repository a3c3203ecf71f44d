"""The `ihc` command."""

import argparse
import importlib
import logging
import os
import signal
import sys
from typing import NoReturn

from ihc_core.canbus.light_import import import_can_without_mf4
from ihc_core.config.package_files import version
from ihc_core.errors import InputError, unknown

COMMANDS = {
    "run": "the live graph of ROS 2 nodes",
    "replay": "the same stages offline, every frame, as fast as they go",
    "detect": "the lights in single images, as JSON lines",
    "sim": "a closed-loop simulated drive, scored in lux",
    "track": "score lux readings from a real track, in the glare report",
    "params": "list, get and set the parameters of a running graph",
    "check": "say what a recording would use, or whether camera and buses are ready",
    "dbc": "write the DBC of our frames, at the identifiers in use",
    "calibrate": "find the camera's aim in a recording, or the lamps' at a wall",
    "overview": "one page for a logbook or a fleet, with the worst moments first",
    "explain": "say why the beam was as it was at one moment of a run",
    "test": "hold recordings to what you expect of them",
    "compare": "show where two runs, or their scores, differ",
    "eval": "score the detector on labelled pictures, or a run against the driver",
    "tune": "search for better parameters",
    "label": "label a recording with hindsight",
    "adapt": "fit the classifier to your camera, from your own drives",
    "train": "fit a model and export it to ONNX",
    "stamp": "check an ONNX model of your own, and give it its contract",
    "bench": "measure speed, latency and memory",
}
_EXTRAS = {
    **dict.fromkeys(("torch", "sklearn"), "train"),
    **dict.fromkeys(("matplotlib", "onnx", "plotly", "optuna", "distributed", "psutil"), "lab"),
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


class _NotesOnce(logging.Filter):
    """A command that builds many pipelines would repeat what each one assumes."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        if record.levelno != logging.INFO:
            return True
        is_new = record.getMessage() not in self._said
        self._said.add(record.getMessage())
        return is_new


def _usage() -> str:
    listing = "".join(f"  {name:<10} {purpose}\n" for name, purpose in COMMANDS.items())
    return (
        f"usage: ihc COMMAND [options]\n\nIntelligent headlight control.\n\n{listing}\n"
        "example: ihc replay drive.mp4 --video --out out/drive\n"
        "`ihc COMMAND --help` describes each command, and `ihc --version` names this release."
    )


def _dispatch(arguments: list[str]) -> int:
    if not arguments:
        raise InputError(f"give a command: {', '.join(COMMANDS)}")
    name, *rest = arguments
    if name in ("-h", "--help"):
        print(_usage())
        return 0
    if name == "--version":
        print("ihc", version())
        return 0
    if name not in COMMANDS:
        raise unknown("command", name, COMMANDS)
    import_can_without_mf4()
    command = importlib.import_module(f"ihc_lab.cli.{name}")
    parser = _Parser(
        f"ihc {name}",
        description=command.__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    command.add_options(parser)
    if "cv2" in sys.modules:
        importlib.import_module("ihc_core.process_tuning").tune_process()
    status: int = command.execute(parser.parse_intermixed_args(rest))
    return status


def main(arguments: list[str] | None = None) -> int:
    """Exit status: 0 done, 1 a scored run failed, 2 bad input or usage."""
    os.environ.setdefault("OPENCV_LOG_LEVEL", "SILENT")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    logging.basicConfig(level=logging.WARNING, format="ihc: %(message)s")
    logging.getLogger("ihc").setLevel(logging.INFO)
    for handler in logging.getLogger().handlers:
        if type(handler) is logging.StreamHandler:
            handler.filters = [_NotesOnce()]
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return _dispatch(sys.argv[1:] if arguments is None else arguments)
    except InputError as error:
        problem = str(error)
    except ModuleNotFoundError as error:
        if error.name not in _EXTRAS:
            raise
        problem = f"this needs {error.name}: install ihc's '{_EXTRAS[error.name]}' extra"
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        problem = f"{error.filename or 'output'}: {error.strerror or error}"
    except KeyboardInterrupt:
        print("ihc: interrupted", file=sys.stderr)
        return 130
    print(f"ihc: {problem}", file=sys.stderr)
    return 2
