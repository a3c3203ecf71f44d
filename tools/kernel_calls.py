"""Records each call of the C kernels on a drive, or repeats those calls on another processor.

Repeating needs nothing but Python and a `_compiled` module, so arrays and records are stored as plain data.
"""

import marshal
import struct
import sys
from types import ModuleType, SimpleNamespace
from typing import Any

#: The two processors' mathematics libraries may round a twin's last digit differently.
_TOLERANCE = 1e-6


def _plain(value: Any) -> Any:
    """An array becomes a list of its type, shape and bytes, and any other object a dictionary."""
    import numpy as np

    if isinstance(value, np.ndarray):
        return [value.dtype.char, value.shape, value.tobytes()]
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, (int, float, str)):
        return value
    if type(value) is tuple:
        return tuple(map(_plain, value))
    if isinstance(value, ModuleType):
        return {name: _plain(part) for name, part in vars(value).items() if _is_read(name, part)}
    parts = {name: getattr(value, name, None) for name in dir(value) if name[0] != "_"}
    return {name: _plain(part) for name, part in parts.items() if not callable(part)}


def _is_read(name: str, part: Any) -> bool:
    """Whether a twin may read this part of its module: a constant, or another module of its stage."""
    if isinstance(part, ModuleType):
        return part.__name__.startswith("ihc_core.stages")
    return name.isupper() and not isinstance(part, dict)


def _restored(value: Any) -> Any:
    if isinstance(value, list):
        kind, shape, content = value
        view = memoryview(bytearray(content))
        return view.cast(kind, shape) if content else view
    if isinstance(value, dict):
        return SimpleNamespace(**{name: _restored(part) for name, part in value.items()})
    return value


def _zeros(shape: tuple[int, ...], kind: str) -> Any:
    return _restored([kind, shape, bytes(struct.calcsize(kind) * shape[0] * (*shape, 1)[1])])


def _is_alike(here: Any, there: Any, tolerance: float) -> bool:
    if isinstance(there, dict):
        return "table" not in there or _is_alike(here.table, there["table"], tolerance)
    if isinstance(there, list):
        if bytes(here) == there[2]:
            return True
        numbers = (
            memoryview(content).cast(there[0]).tolist() for content in (bytes(here), there[2])
        )
        return _is_alike(*map(tuple, numbers), tolerance)
    if isinstance(there, tuple):
        return len(here) == len(there) and all(
            map(_is_alike, here, there, [tolerance] * len(there))
        )
    return bool(here == there or abs(here - there) <= tolerance * (abs(there) + 1e-3))


def record(path: str) -> None:
    import cv2

    from ihc_core import Picture, Pipeline, Settings
    from ihc_core.records import LightKind, VehicleKind
    from ihc_core.stages.plausibility.memory import Memory
    from ihc_core.vision import kernels
    from support.scenes import following_pictures

    compiled, calls = kernels.compiled, []

    class Recorder:
        def __getattr__(self, name: str) -> object:
            def call(*arguments: Any) -> object:
                before = _plain(arguments)
                result = getattr(compiled, name)(*arguments)
                # Python's own arrays cannot be empty, and there are no tracks before the first frame.
                if index > 2:
                    calls.append((name, before, _plain(result), _plain(arguments)))
                return result

            return call

    kernels.compiled = Recorder()
    colour = following_pictures()[:8]
    odd_grey = [cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)[1:, 3:] for image in colour]
    for images in (colour, odd_grey):
        pipeline = Pipeline(Settings.load(assignments=["headlamp.speed_kmh=80"]))
        for index, image in enumerate(images):
            pipeline.process(Picture(index * 33_000_000, image))
    if unused := {n for n in dir(compiled) if n[0] != "_"} - {name for name, *_ in calls}:
        sys.exit(f"the drive never calls {', '.join(unused)}")
    names = {kind.__name__: _plain(kind()) for kind in (LightKind, VehicleKind)}
    with open(path, "wb") as file:
        marshal.dump((calls, names | {"Memory": {"COLUMNS": Memory.COLUMNS}}), file)


def repeat(path: str) -> None:
    import _compiled

    with open(path, "rb") as file:
        calls, names = marshal.load(file)
    differing = set()
    for name, before, result, after in calls:
        arguments, is_twin = tuple(map(_restored, before)), isinstance(before[0], dict)
        if is_twin:
            vars(arguments[0]).update(vars(_restored(names)), np=SimpleNamespace(zeros=_zeros))
        given = getattr(_compiled, name)(*arguments)
        if not _is_alike((given, arguments), (result, after), _TOLERANCE * is_twin):
            differing.add(name)
    if differing:
        sys.exit(f"these kernels give other results here: {', '.join(sorted(differing))}")
    print(f"{len(calls)} kernel calls give the same results on both processors")


if __name__ == "__main__":
    {"record": record, "repeat": repeat}[sys.argv[1]](sys.argv[2])
