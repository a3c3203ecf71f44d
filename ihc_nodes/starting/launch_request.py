"""How a launcher gets its plan from the nodes' Python. This needs only the standard library."""

import json
import os
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ihc_core.config.package_files import share

PYTHON_VARIABLE = "IHC_PYTHON"
ANSWER_FILE = "plan.json"


def nodes_python() -> str:
    """The user's choice, or the Python that the package was built with, or else this one."""
    built = share() / "python"
    recorded = built.read_text(encoding="utf-8").strip() if built.is_file() else ""
    return os.environ.get(PYTHON_VARIABLE) or recorded or sys.executable


def ask_for_plan(planner: str, given: Mapping[str, str], scratch: Path) -> dict[str, Any]:
    """`planner` is a `module:function`. Raises `RuntimeError`, which launch shows as one line."""
    python, answer = nodes_python(), scratch / ANSWER_FILE
    command = [
        python,
        "-m",
        "ihc_nodes.starting.launch_plan",
        planner,
        json.dumps(dict(given)),
        scratch,
    ]
    way_out = f"set {PYTHON_VARIABLE} to the Python that has ihc's libraries"
    try:
        done = subprocess.run(list(map(str, command)), check=False)
    except OSError as error:
        raise RuntimeError(f"{python}: {error.strerror}: {way_out}") from None
    if done.returncode or not answer.is_file():
        raise RuntimeError(f"{python} could not plan the graph: {way_out}")
    plan: dict[str, Any] = json.loads(answer.read_text(encoding="utf-8"))
    if "error" in plan:
        raise RuntimeError(plan["error"])
    return plan
