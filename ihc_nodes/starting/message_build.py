"""Builds our messages with colcon and rosidl where ROS 2 comes from wheels.

The result depends on the Python and ROS at hand, so it is made in the environment that uses it:
by `make setup`, or on the first live run after `pip install`.
"""

import ctypes
import fcntl
import hashlib
import importlib.util
import logging
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import numpy as np

from ihc_core.config.package_files import share
from ihc_core.errors import InputError

_PREFIX = Path(sys.prefix)
_STAMP = _PREFIX / "share" / "ihc" / "messages.sha256"

log = logging.getLogger("ihc")


def _fingerprint() -> str:
    files = sorted([*share().glob("msg/*.msg"), *share().glob("srv/*.srv")])
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def _repair_cmake_exports() -> None:
    """The message wheels name the Python and NumPy headers of the computer that built them."""
    for file in _PREFIX.glob("share/*/cmake/*generator_pyExport.cmake"):
        text = file.read_text()
        text = re.sub(r'(?<=[";])/[^";]*/numpy/_?core/include', np.get_include(), text)
        file.write_text(re.sub(r'(?<=[";])/[^";]*/include/python3\.\d+', _python_headers(), text))


def _python_headers() -> str:
    return sysconfig.get_path("include")


def colcon_build(source: Path, work: Path, install: Path, *cmake_options: str) -> None:
    for tool, package in ((os.environ.get("CXX", "c++"), "g++"), ("make", "make")):
        if not shutil.which(tool):
            raise InputError(f"building the ROS messages needs {tool}: install {package}")
    if not Path(_python_headers(), "Python.h").is_file():
        raise InputError("building the ROS messages needs Python's headers: install python3-dev")
    _repair_cmake_exports()
    # CMake refuses headers inside the source folder, and .venv is there. So build a copy.
    left_out = shutil.ignore_patterns(".*", "out", "build", "install", "log", "__pycache__", "*.so")
    source = Path(shutil.copytree(source, work / "source", ignore=left_out))
    environment = os.environ | {
        "AMENT_PREFIX_PATH": str(_PREFIX),
        "CMAKE_PREFIX_PATH": str(_PREFIX),
        "PATH": f"{_PREFIX / 'bin'}{os.pathsep}{os.environ.get('PATH', '')}",
    }
    command = [sys.executable, "-m", "colcon", "build", "--merge-install", "--paths", str(source)]
    command += ["--install-base", str(install), "--cmake-args", "-DBUILD_TESTING=OFF"]
    command += [f"-DPython3_EXECUTABLE={sys.executable}", *cmake_options]
    done = subprocess.run(command, cwd=work, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.stderr.write(done.stdout[-2000:] + done.stderr[-4000:])
        raise InputError("colcon could not build the ROS messages: its output is above")


def build() -> None:
    log.info("building the ROS messages, once; it takes under a minute")
    with tempfile.TemporaryDirectory(prefix="ihc-messages-") as folder:
        work, install = Path(folder), Path(folder, "install")
        colcon_build(share(), work, install, "-DIHC_MESSAGES_ONLY=ON")
        # pip has its own record of a package named ihc.
        skipped = shutil.ignore_patterns("*.egg-info", "colcon-core")
        for part in ("lib", "share"):
            shutil.copytree(install / part, _PREFIX / part, ignore=skipped, dirs_exist_ok=True)
    _STAMP.write_text(_fingerprint())
    importlib.invalidate_caches()


def _require_middleware() -> None:
    """rclpy would end each node as it starts, and the node would be started again."""
    if name := os.environ.get("RMW_IMPLEMENTATION"):
        try:
            ctypes.CDLL(f"lib{name}.so")
        except OSError as error:
            raise InputError(
                f"RMW_IMPLEMENTATION names {name}, which is not installed here: unset it, or "
                f"install ros-$ROS_DISTRO-{name.replace('_', '-')} in a ROS installation"
            ) from error


def ensure_messages() -> None:
    """Makes sure that `rclpy` and `ihc.msg` can be imported, or says what is missing."""
    if not importlib.util.find_spec("rclpy"):
        raise InputError("this needs ROS 2: source an installation, or install ihc's 'ros' extra")
    _require_middleware()
    found = importlib.util.find_spec("ihc")
    if found and found.origin and not Path(found.origin).is_relative_to(_PREFIX):
        return  # From a colcon workspace.
    if not importlib.util.find_spec("ros_wheels_bootstrapper"):
        if not found:
            raise InputError(
                "the ihc messages are missing: build with colcon, and source the result"
            )
        return
    if _STAMP.is_file() and _STAMP.read_text() == _fingerprint():
        return
    with (_PREFIX / "share" / ".ihc-build-lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not _STAMP.is_file() or _STAMP.read_text() != _fingerprint():
            build()


if __name__ == "__main__":
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    try:
        build()
    except InputError as problem:
        sys.exit(f"ihc: {problem}")
