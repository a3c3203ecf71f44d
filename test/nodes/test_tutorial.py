"""The tutorial's commands, as they stand on its page."""

import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

from ihc_core.config.package_files import share


def test_the_tutorial_runs_as_written(tmp_path):
    page = (share() / "docs/tutorial.md").read_text()
    setting_up, *blocks = re.findall(r"```sh\n(.*?)```", page, re.DOTALL)
    assert "make setup" in setting_up
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    shell = subprocess.Popen(
        ["bash", "-e", "-c", "".join(blocks)],
        cwd=tmp_path,
        env=os.environ | {"PATH": path},
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )
    try:
        printed = shell.communicate(timeout=240)[0]
    finally:
        subprocess.run(
            ["kill", f"-{signal.SIGKILL}", "--", f"-{shell.pid}"], stderr=subprocess.DEVNULL
        )
    assert shell.returncode == 0, printed
    # Numbers may move a little between processors, but the quoted lines must keep their words.
    words = re.sub(r"[\d.+-]+", "", printed)
    for quoted in re.findall(r"```text\n(.*?)```", page, re.DOTALL):
        assert re.sub(r"[\d.+-]+", "", quoted.splitlines()[0]) in words
    (change,) = json.loads((tmp_path / "out/live/summary.json").read_text())["parameter_changes"]
    assert (change["name"], change["value"]) == ("beam_planner.margin_deg", 4)
    assert (tmp_path / "out/first/report.html").is_file()
