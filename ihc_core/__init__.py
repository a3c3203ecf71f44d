"""The algorithms. Nothing here imports ROS.

The names in `__all__` are the public Python interface. Everything else is internal.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ihc_core.errors import InputError
    from ihc_core.pipeline import Pipeline, Result
    from ihc_core.recordings.picture import Picture, Source
    from ihc_core.recordings.sources import open_source
    from ihc_core.records import LightKind, VehicleKind
    from ihc_core.settings import Settings

__all__ = [
    "InputError",
    "LightKind",
    "Picture",
    "Pipeline",
    "Result",
    "Settings",
    "Source",
    "VehicleKind",
    "open_source",
]
_MODULES = (
    *("errors", "records", "settings"),
    *("recordings.picture", "recordings.sources", "pipeline"),
)


def __getattr__(name: str) -> Any:
    """Imports on first use, so that a node loads only its own stage's libraries."""
    for module in _MODULES if name in __all__ else ():
        if found := getattr(importlib.import_module(f"{__name__}.{module}"), name, None):
            return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
