"""Loads a user's own stage, which only a command line or a launch may name.

A stage's parameters know its plug-in by their class. So it goes wherever they go, and no value of
a parameter can bring one in.
"""

import dataclasses
import hashlib
import importlib
import importlib.util
import inspect
import sys
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from ihc_core import records
from ihc_core.assembly.watched import Watched, described
from ihc_core.config.parameters import declarations
from ihc_core.errors import InputError, unknown
from ihc_core.graph import REPLACEABLE, STAGES
from ihc_core.stages.base import Stage

#: In place of a class: a node of the user's own, and our stage, whatever a drive was recorded with.
EXTERNAL, DEFAULT = "external", "default"


class PlugIn(NamedTuple):
    #: What loads it again, from any folder.
    source: str
    #: Without its folder.
    name: str
    sha256: str = ""
    #: None for an external one.
    stage: Any = None


def plug_in_of(params: object) -> PlugIn | None:
    return getattr(params, "plug_in", None)


def read_choices(choices: Iterable[str]) -> dict[str, str]:
    """From `NODE=FILE_OR_MODULE:CLASS`, by node."""
    chosen = {}
    for choice in choices:
        node, equals, source = (part.strip() for part in choice.partition("="))
        if not (equals and (":" in source or source in (EXTERNAL, DEFAULT))):
            raise InputError(
                f"the stage '{choice}' must look like beam_planner=mine.py:MyPlanner, "
                f"or beam_planner={EXTERNAL}"
            )
        if node in STAGES.keys() - REPLACEABLE:
            raise InputError(f"{node} cannot be replaced: choose from {', '.join(REPLACEABLE)}")
        if node not in REPLACEABLE:
            raise unknown("stage", node, REPLACEABLE)
        if node in chosen:
            raise InputError(f"{node} is replaced twice: give it one stage")
        chosen[node] = source
    return chosen


@cache
def _module_in(file: Path, sha256: str) -> Any:
    """It may import the files beside it, as a script does."""
    spec = importlib.util.spec_from_file_location(f"{file.stem}_{sha256[:8]}", file)
    assert spec and spec.loader
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    sys.path.append(str(file.parent))
    spec.loader.exec_module(module)
    return module


def _digest(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()


def _load(node: str, source: str) -> PlugIn:
    place, _, name = source.rpartition(":")
    file = Path(place).expanduser().resolve() if place.endswith(".py") else None
    if file and not file.is_file():
        raise InputError(f"{place}: no such file")
    try:
        module = _module_in(file, _digest(file)) if file else importlib.import_module(place)
    except (Exception, SystemExit) as error:
        raise InputError(f"{place} could not be loaded: {described(error)}") from error
    stages = {
        key: value
        for key, value in vars(module).items()
        if isinstance(value, type) and issubclass(value, Stage) and not inspect.isabstract(value)
    }
    if name not in stages:
        if hasattr(module, name) or not stages:
            raise InputError(
                f"{source} must be a subclass of an ihc_core.Stage, with a step method"
            )
        raise unknown(f"class of {place}", name, stages)
    if (made_for := getattr(stages[name], "name", node)) != node:
        raise InputError(f"{name} is a {made_for} stage, and cannot stand in for {node}")
    members = {"name": node, "output": getattr(records, STAGES[node][1].record), "label": name}
    return PlugIn(
        f"{file or place}:{name}",
        f"{file.name if file else place}:{name}",
        _digest(Path(inspect.getfile(stages[name]))),
        type(name, (Watched, stages[name]), members),
    )


def _params_class(ours: type, plug_in: PlugIn, node: str) -> type:
    """Our parameters and the plug-in's. Its name holds the hash, so that a batch notices a change."""
    own = [
        vars(each)["Params"]
        for each in inspect.getmro(plug_in.stage or object)
        if "Params" in vars(each)
    ]
    bases = [
        c if "__dataclass_fields__" in vars(c) else dataclasses.dataclass(frozen=True)(c)
        for c in own
    ]
    members = {
        "plug_in": plug_in,
        # For a worker of a batch, which loads it again.
        "__reduce__": lambda self: (_restored, (ours, node, plug_in.source, vars(self))),
    }
    title = f"Params_{plug_in.sha256}_{plug_in.name.rpartition(':')[2]}"
    try:
        made = dataclasses.make_dataclass(
            title, (), bases=(*bases, ours), namespace=members, frozen=True
        )
    except TypeError as error:
        raise InputError(f"the Params of {plug_in.name} cannot be used: {error}") from error
    for name in vars(made()).keys() - declarations(made).keys():
        raise InputError(f"Params.{name} of {plug_in.name} must be declared with ihc_core.param")
    return made


def _restored(ours: type, node: str, source: str, values: dict[str, Any]) -> Any:
    return dataclasses.replace(plugged(ours(), node, source), **values)


def plugged(params: Any, node: str, source: str) -> Any:
    """These parameters of our own stage, with the plug-in's beside them."""
    if source == DEFAULT:
        return params
    plug_in = PlugIn(source, source) if source == EXTERNAL else _load(node, source)
    return _params_class(type(params), plug_in, node)(**vars(params))
