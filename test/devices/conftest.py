"""These tests reconfigure the kernel's devices, so they run only in `make test-devices`' guest."""

import os
import subprocess
from pathlib import Path

import pytest

collect_ignore_glob = [] if os.environ.get("IHC_GUEST") else ["test_*.py"]


@pytest.fixture(scope="session")
def shell():
    """Runs a command as the guest's root, and gives its output."""

    def run(command):
        done = subprocess.run(command, shell=True, capture_output=True, text=True, timeout=60)
        assert done.returncode == 0, f"{command}: {done.stderr}"
        return done.stdout

    return run


@pytest.fixture(scope="session")
def modprobe(shell):
    """`modprobe("vivid n_devs=1")` loads a module of tools/test_devices.sh, and `-r` removes it."""
    return lambda arguments: shell(f"modprobe -d /guest {arguments}")


@pytest.fixture(scope="session")
def data():
    if not os.environ.get("IHC_DATA"):
        pytest.skip("needs real recordings: set IHC_DATA")
    return Path(os.environ["IHC_DATA"])
