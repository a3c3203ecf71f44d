"""Records each call of the C kernels on a drive, or repeats those calls on another processor.

Repeating needs nothing but Python and a `_compiled` module.
"""

import marshal
import sys


def _plain(arguments: tuple[object, ...]) -> list[object]:
    """Arrays as bytes, and NumPy's numbers as Python's."""
    return [
        a.tobytes() if getattr(a, "ndim", 0) else a.item() if hasattr(a, "item") else a
        for a in arguments
    ]


def record(path: str) -> None:
    import cv2

    from ihc_core import Picture, Pipeline, Settings
    from ihc_core.vision import kernels
    from support.scenes import following_pictures

    compiled, calls = kernels.compiled, []

    class Recorder:
        def __getattr__(self, name: str) -> object:
            def call(*arguments: object) -> object:
                before = _plain(arguments)
                result = getattr(compiled, name)(*arguments)
                calls.append((name, before, result, _plain(arguments)))
                return result

            return call

    kernels.compiled = Recorder()
    colour = following_pictures()[:5]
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
        arguments = [bytearray(a) if isinstance(a, bytes) else a for a in before]
        if getattr(_compiled, name)(*arguments) != result or arguments != after:
            differing.add(name)
    if differing:
        sys.exit(f"these kernels give other results here: {', '.join(sorted(differing))}")
    print(f"{len(calls)} kernel calls give the same bytes on both processors")


if __name__ == "__main__":
    {"record": record, "repeat": repeat}[sys.argv[1]](sys.argv[2])
