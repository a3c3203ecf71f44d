"""The bookkeeping that every tracker shares: rows that continue, coast or begin."""

import numpy as np

from ihc_core.arrays import Bools, Floats, Ints
from ihc_core.records import LightKind, Lights


def family(lights: Lights) -> Ints:
    """Only like kinds are matched: spot, body box or glow."""
    return np.asarray(lights.kind * (lights.peak == 0))


def comparable(lights: Lights, tracked: Lights) -> Bools:
    """[light, track]: whether they are of one family."""
    return np.asarray(family(lights)[:, None] == family(tracked))


def as_lamp(lights: Lights) -> Ints:
    """The kind that each light has if it is a vehicle's."""
    is_known = (lights.kind <= LightKind.TAILLIGHT) | (lights.kind == LightKind.BODY)
    return np.where(is_known, lights.kind, lights.redness > 0.15)


class Tracks:
    """After `advance`, the frame's lights come first, in their order, and coasting tracks follow."""

    def __init__(self, columns: int) -> None:
        self.lights: Lights | None = None
        #: The tracker's own numbers for each row, zero for a new one.
        self.state: Floats = np.zeros((0, columns))
        self._next_id = 1

    @property
    def box(self) -> Floats:
        return np.zeros((0, 4)) if self.lights is None else self.lights.box

    @property
    def peak(self) -> Floats:
        return np.zeros(0) if self.lights is None else self.lights.peak

    def predicted(self, frame: Lights, dt: float) -> Lights:
        old = self.lights or frame.take(np.zeros(0, int))
        step = old.velocity * dt
        box = old.box + np.concatenate([step, step], axis=1)
        return old.changed(centre=old.centre + step, box=box, unseen_s=old.unseen_s + dt)

    def advance(
        self,
        frame: Lights,
        predicted: Lights,
        match: tuple[Ints, Ints],
        velocity: Floats,
        coasts: Bools,
    ) -> Lights:
        """`match` pairs rows of the frame with tracks. Unmatched tracks stay where `coasts` allows."""
        seen, known = match
        count, camera = len(frame.box), frame.scene.camera
        ids = np.arange(count) + self._next_id
        self._next_id = (self._next_id + count) % 2**31
        ids[seen] = predicted.id[known]
        state = np.zeros((count, self.state.shape[1]))
        state[seen] = self.state.take(known, 0)
        x, y = predicted.centre.T
        coasts = coasts & (x > 0) & (y > 0) & (x < camera.width) & (y < camera.height)
        coasts[known] = False
        (rows,) = coasts.nonzero()
        self.state = np.concatenate([state, self.state.take(rows, 0)])
        self.lights = frame.changed(id=ids, velocity=velocity).joined(predicted.take(rows))
        return self.lights
