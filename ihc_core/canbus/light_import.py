"""Where asammdf is installed, python-can loads it and pandas at once: a second, and 70 MB."""

import importlib
import sys
from typing import Any


def import_can_without_mf4() -> None:
    """For our own programs only, since it also takes MF4 from anyone else in the process."""
    if "asammdf" not in sys.modules:
        sys.modules["asammdf"] = None  # type: ignore[assignment]  # So that importing it fails.
        try:
            importlib.import_module("can")
        finally:
            del sys.modules["asammdf"]


def mf4_reader() -> Any:
    """python-can's class, with asammdf loaded if it is installed."""
    module = importlib.import_module("can.io.mf4")
    return (module if module.asammdf else importlib.reload(module)).MF4Reader
