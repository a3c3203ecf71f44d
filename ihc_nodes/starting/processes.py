"""The processes of a live graph. `ihc run` and the launch files start exactly these."""

import json
import logging
import os
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from ihc_core.assembly.plug_ins import EXTERNAL, read_choices
from ihc_core.graph import COMPOSED, NAMESPACE, STAGES, namespace_under
from ihc_core.settings import Settings, ros_yaml
from ihc_nodes.dds import transport
from ihc_nodes.recording.spool import SpoolWriter
from ihc_nodes.recording.view_address import view_address

#: The graph's whole parameter file, from which the recorder reports the parameters used.
SETTINGS_VARIABLE = "IHC_SETTINGS"
#: A node ends when the process with this id is no longer its parent.
PARENT_VARIABLE = "IHC_PARENT"
#: The folder in which each node keeps what its successor needs: live tuning, and DDS ports.
FOLDER_VARIABLE = "IHC_GRAPH_FOLDER"
#: The user's own stages, as a JSON list. Only who starts the graph sets it.
STAGES_VARIABLE = "IHC_STAGES"
#: Set where the nodes keep their trace for a logbook.
LOGBOOK_VARIABLE = "IHC_LOGBOOK"
#: In the graph's folder, a link to the logbook's drive.
DRIVE_FILE = "drive"
_LARGE_BYTES = str(256 * 2**20)

log = logging.getLogger("ihc")


@dataclass(frozen=True)
class Process:
    name: str
    command: list[str]
    parameter_file: Path
    environment: dict[str, str]
    namespace: str = NAMESPACE


def graph_folder() -> Path | None:
    """None for a node that runs on its own."""
    return Path(folder) if (folder := os.environ.get(FOLDER_VARIABLE)) else None


def logbook_spool(kind: str, node: str) -> SpoolWriter | None:
    folder = graph_folder()
    return SpoolWriter(folder, kind, node) if folder and os.environ.get(LOGBOOK_VARIABLE) else None


def chosen_stages(only: str = "") -> list[str]:
    """As `Settings.load` takes them. A node asks only for its own, and so loads no other's code."""
    chosen: list[str] = json.loads(os.environ.get(STAGES_VARIABLE, "[]"))
    return [choice for choice in chosen if not only or choice.startswith(f"{only}=")]


def external_stages() -> set[str]:
    return {node for node, source in read_choices(chosen_stages()).items() if source == EXTERNAL}


def graph_settings() -> Settings:
    files = filter(None, [os.environ.get(SETTINGS_VARIABLE)])
    return Settings.load(files=files, stages=chosen_stages())


def tuned_environment() -> dict[str, str]:
    """What makes frames cheap to pass on, except where the user has already chosen."""
    tuned = {
        # Otherwise glibc maps each frame's buffer afresh, and page faults cost more than the work.
        "MALLOC_MMAP_THRESHOLD_": str(32 * 2**20),
        "MALLOC_TRIM_THRESHOLD_": _LARGE_BYTES,
        "OMP_NUM_THREADS": "1",
        "OPENBLAS_NUM_THREADS": "1",
    }
    return {name: value for name, value in tuned.items() if name not in os.environ}


def plan(
    settings: Settings,
    scratch: Path,
    namespace: str = "",
    composed: bool = False,
    network: bool = False,
) -> list[Process]:
    """The headlamp comes first, so that low beam is on the bus as early as can be."""
    if not network:
        transport.require_loopback()
    names = ["headlamp", COMPOSED, "recorder"] if composed else [*reversed(STAGES), "recorder"]
    names = [name for name in names if name not in settings.external()]
    for name in sorted(settings.external()):
        takes, gives = (
            f"{namespace_under(namespace)}/{link.topic}" for link in STAGES[name] if link
        )
        log.info("%s is left out: your node must answer each of %s on %s", name, takes, gives)
    recorder = settings.recorder
    if recorder.view:
        view_address(recorder.view)
    if recorder.out:
        can_log = str(Path(recorder.out, "can.log"))
        settings = settings.with_values({"headlamp.log": can_log, "camera.wait_for_recorder": True})
    camera, lamps = settings.camera, settings.headlamp
    is_live = not camera.source or camera.source.startswith("/dev/")
    if recorder.logbook and not is_live:
        settings = settings.with_values({"camera.wait_for_recorder": True})
    is_sent = bool(lamps.can) and not (lamps.listen_only or lamps.can_log)
    follow = is_live and (is_sent or settings.plausibility.lamps_follow)
    settings = settings.with_values({"plausibility.lamps_follow": follow})
    file = scratch / "parameters.yaml"
    namespace = namespace_under(namespace)
    file.write_text(ros_yaml(settings.as_dict(), f"/**{NAMESPACE}"), encoding="utf-8")
    shared = {
        SETTINGS_VARIABLE: str(file),
        STAGES_VARIABLE: json.dumps(settings.stages()),
        PARENT_VARIABLE: str(os.getpid()),
        FOLDER_VARIABLE: tempfile.mkdtemp(prefix="graph-", dir=scratch),
        transport.NETWORK_VARIABLE: "1" * network,
        LOGBOOK_VARIABLE: "1" * bool(recorder.logbook),
    }
    loads = {"camera": "frames", "headlamp": "small"}
    if recorder.video or recorder.bag or recorder.logbook or recorder.view:
        loads[COMPOSED] = "frames"
    return [
        Process(
            name,
            [sys.executable, "-m", "ihc_nodes", name],
            file,
            tuned_environment() | shared | {transport.LOAD_VARIABLE: loads.get(name, "overlay")},
            namespace,
        )
        for name in names
    ]
