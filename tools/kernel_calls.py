"""Records each call of the C kernels on a drive, or repeats those calls on another processor.

Repeating needs nothing but Python and a `_compiled` module, so arrays are stored as their bytes.
"""

import marshal
import sys
from typing import Any


def _plain(arguments: tuple[Any, ...]) -> list[Any]:
    return [value.tobytes() if hasattr(value, "tobytes") else value for value in arguments]


def record(path: str) -> None:
    import cv2

    from ihc_core import Picture, Pipeline, Settings
    from ihc_core.vision import kernels
    from support.scenes import following_pictures

    compiled, calls = kernels.compiled, []

    class Recorder:
        def __getattr__(self, name: str) -> object:
            def call(*arguments: Any) -> object:
                before = _plain(arguments)
                result = getattr(compiled, name)(*arguments)
                calls.append((name, before, result, _plain(arguments)))
                return result

            return call

    kernels.compiled = Recorder()  # type: ignore[assignment]
    colour = following_pictures()[:8]
    odd_grey = [cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)[1:, 3:] for image in colour]
    for images in (colour, odd_grey):
        pipeline = Pipeline(Settings.load(assignments=["headlamp.speed_kmh=80"]))
        for index, image in enumerate(images):
            pipeline.process(Picture(index * 33_000_000, image))
    if unused := {n for n in dir(compiled) if n[0] != "_"} - {name for name, *_ in calls}:
        sys.exit(f"the drive never calls {', '.join(unused)}")
    with open(path, "wb") as file:
        marshal.dump(calls, file)


def repeat(path: str) -> None:
    import _compiled

    with open(path, "rb") as file:
        calls = marshal.load(file)
    differing = set()
    for name, before, result, after in calls:
        arguments = [bytearray(value) if isinstance(value, bytes) else value for value in before]
        if (getattr(_compiled, name)(*arguments), arguments) != (result, after):
            differing.add(name)
    if differing:
        sys.exit(f"these kernels give other results here: {', '.join(sorted(differing))}")
    print(f"{len(calls)} kernel calls give the same results on both processors")


if __name__ == "__main__":
    {"record": record, "repeat": repeat}[sys.argv[1]](sys.argv[2])
