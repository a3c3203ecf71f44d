import subprocess
import sys

import can
import pytest

SCRIPT = """
import sys
from ihc_core.canbus.light_import import import_can_without_mf4, mf4_reader
import_can_without_mf4()
import can
print("pandas" in sys.modules, [frame.arbitration_id for frame in mf4_reader()(sys.argv[1])])
"""


def test_mf4s_libraries_load_only_once_such_a_log_is_read(tmp_path):
    pytest.importorskip("asammdf", reason="needs the lab extra")
    with can.MF4Writer(tmp_path / "drive.mf4") as log:
        log.on_message_received(can.Message(arbitration_id=7, data=b"a", channel=1))
    command = [sys.executable, "-c", SCRIPT, tmp_path / "drive.mf4"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert done.stdout.split() == ["False", "[7]"], done.stderr
