"""Small bright things: lamps and retroreflectors, a row each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ihc_core.arrays import Floats, Ints

#: Blue, green and red responses to one unit of light.
WHITE, HALOGEN, LED = (1.0, 1.0, 1.0), (0.6, 0.95, 1.25), (1.2, 1.0, 0.9)
RED, AMBER, SODIUM = (0.14, 0.25, 2.6), (0.08, 0.85, 1.7), (0.25, 0.85, 1.6)
GREEN = (0.9, 1.35, 0.1)


@dataclass(frozen=True)
class Emitters:
    position: Floats
    #: Towards the camera.
    candela: Floats
    #: Candela returned per lux of our own beam.
    retro: Floats
    colour: Floats
    size_m: Floats
    kind: Ints
    #: The number of the vehicle that it belongs to, or -1.
    owner: Ints

    @classmethod
    def of(
        cls,
        position: Floats,
        kind: int,
        colour: Sequence[float] | Floats,
        size_m: Sequence[float] | Floats,
        candela: Floats | float = 0.0,
        retro: Floats | float = 0.0,
        owner: int = -1,
    ) -> Self:
        position = np.reshape(position, (-1, 3))
        ones = np.ones(len(position))
        column = ones[:, None]
        return cls(
            position,
            ones * candela,
            ones * retro,
            column * colour,
            column * size_m,
            ones * kind,
            ones * owner,
        )

    @classmethod
    def joined(cls, parts: Sequence["Emitters"]) -> Self:
        parts = parts or [cls.of(np.zeros((0, 3)), 0, WHITE, (0, 0))]
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def take(self, rows: Ints | slice) -> Self:
        return type(self)(*(values[rows] for values in vars(self).values()))
