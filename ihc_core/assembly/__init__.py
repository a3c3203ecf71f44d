"""Makes each stage from its parameters: ours, with a paper's methods and a user's class on top.

Papers and users take the same way in. Each is a subclass that replaces some of a stage's methods.
"""

import importlib
import pkgutil
from functools import cache
from typing import Any

from ihc_core.assembly.plug_ins import plug_in_of
from ihc_core.errors import InputError


def our_class(name: str) -> Any:
    """Imports the stage only now, so that each process loads just its own libraries."""
    module = importlib.import_module(f"ihc_core.stages.{name}.stage")
    return getattr(module, name.title().replace("_", ""))


@cache
def _combined(classes: tuple[type, ...]) -> Any:
    """The first class's methods win."""
    return classes[0] if len(classes) == 1 else type(classes[0].__name__, classes, {})


def stage_class(name: str, params: Any) -> Any:
    ours, plug_in = our_class(name), plug_in_of(params)
    papers = tuple(map(pkgutil.resolve_name, getattr(ours, "papers", lambda _: ())(params)))
    if plug_in is None:
        return _combined(papers or (ours,))
    if plug_in.stage is None:
        raise InputError(f"--stage {name}=external needs a live graph: use ihc run")
    papers = papers if issubclass(plug_in.stage, ours) else ()
    return _combined((plug_in.stage, *papers))


def build_stage(name: str, params: Any) -> Any:
    return stage_class(name, params)(params)


def reconfigured(stage: Any, params: Any) -> Any:
    """The stage with these parameters, or its successor if they choose another method.

    On `InputError` it stays as it was.
    """
    if (wanted := stage_class(stage.name, params)) is type(stage):
        stage.configure(params)
        return stage
    successor = wanted(params)
    successor.take_over(stage)
    return successor
