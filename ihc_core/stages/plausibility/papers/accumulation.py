"""López's confidence accumulation spaces, one for headlamps and one for tail lamps.

The paper keeps image-sized arrays. After cleaning they are zero outside a few boxes, and level
within each, so a list of those boxes holds the same information.
"""

import numpy as np

from ihc_core.arrays import Bools, Floats
from ihc_core.records import CameraModel, LightKind, Lights
from ihc_core.stages.plausibility.papers.method import PaperTracker
from ihc_core.stages.plausibility.params import PlausibilityParams
from ihc_core.stages.plausibility.tracks import as_lamp
from ihc_core.vision import boxes
from ihc_core.vision.rays import horizon_row

FULL = 2.0
_PAPER_SIZE = (752, 480)


def spread_radii(camera: CameraModel, centre: Floats, is_tail: Bools) -> Floats:
    """How far a light may move in a frame: little near the vanishing point, much at the edges."""
    horizon = horizon_row(camera)
    out = (2 * centre[:, 0] / camera.width - 1) ** 2
    down = np.clip((centre[:, 1] - horizon) / (camera.height - horizon), 0, 1) ** 2
    at_horizon = np.where(is_tail, 3 + 2 * out, 2 + 5 * out)
    at_bottom = np.where(is_tail, 30 + 20 * out, 20 + 50 * out)
    across = at_horizon + (at_bottom - at_horizon) * down
    up = np.where(is_tail, 5 - 3 * down, 2)
    return np.asarray(np.stack([across, up], axis=1) * camera.width / _PAPER_SIZE[0])


def cells(box: Floats) -> Floats:
    return np.hstack([np.floor(box[:, :2]), np.ceil(box[:, 2:])])


class Accumulation(PaperTracker):
    def reset(self) -> None:
        self._lights: Lights | None = None
        self._level = np.zeros(0)
        self._confirmed = np.zeros(0, bool)
        self._next_id = 1

    def update(self, lights: Lights, params: PlausibilityParams, dt: float) -> Lights:
        voters = lights.take(np.flatnonzero(lights.confidence > 0))
        is_tail = as_lamp(voters) == LightKind.TAILLIGHT
        voters = voters.changed(kind=as_lamp(voters))
        old = self._lights or voters.take(np.zeros(0, int))
        level = self._level - FULL * dt / np.where(self._confirmed, params.hold_s, params.doubt_s)
        alive = level > 1e-9

        reached = self._reach(voters, old, is_tail) & alive
        same_space = reached & (is_tail[:, None] == (old.kind == LightKind.TAILLIGHT))
        inherited = np.where(same_space, level, 0).max(axis=1, initial=0)
        new_level = np.minimum(inherited + voters.confidence, FULL)
        confirmed = (new_level >= FULL / 2) | (same_space & self._confirmed).any(axis=1)
        # Either space may vouch for a light, since head and tail are easily confused.
        vouched = confirmed | (reached & self._confirmed).any(axis=1)

        # Cleaning keeps what is under a light, and a confirmed level that no light took over.
        held = np.flatnonzero(alive & self._confirmed & ~same_space.any(axis=0))
        missed = old.take(held)
        missed = missed.changed(unseen_s=missed.unseen_s + dt, velocity=0 * missed.velocity)
        self._lights = self._identified(voters, old, reached, dt).joined(missed)
        self._level = np.concatenate([new_level, level[held]])
        self._confirmed = np.concatenate([confirmed, self._confirmed[held]])
        shown = np.concatenate([vouched, ~reached.any(axis=0)[held]])
        scenery = (lights.confidence == 0) & np.isin(
            lights.kind, (LightKind.STREETLIGHT, LightKind.OTHER)
        )
        return self._lights.take(np.flatnonzero(shown)).joined(lights.take(np.flatnonzero(scenery)))

    def levels(self) -> tuple[Floats, Floats]:
        return np.zeros((0, 4)) if self._lights is None else self._lights.box, self._level / FULL

    @staticmethod
    def _reach(voters: Lights, old: Lights, is_tail: Bools) -> Bools:
        """[voter, old box]: whether the old box's level spreads as far as the voter."""
        radii = np.round(spread_radii(voters.scene.camera, voters.centre, is_tail))
        return boxes.iou(cells(voters.box) + np.hstack([-radii, radii]), cells(old.box)) > 0

    def _identified(self, voters: Lights, old: Lights, reached: Bools, dt: float) -> Lights:
        """The spaces need no identities, but the distance filter does."""
        step = voters.centre[:, None] - old.centre
        new, known = boxes.greedy_pairs(np.where(reached, np.abs(step).sum(axis=2), np.inf), np.inf)
        ids = np.arange(len(voters.box)) + self._next_id
        self._next_id = (self._next_id + len(ids)) % 2**31
        ids[new] = old.id[known]
        velocity = np.zeros_like(voters.centre)
        velocity[new] = (
            old.velocity[known] + step[new, known] / (dt + old.unseen_s[known, None])
        ) / 2
        return voters.changed(id=ids, velocity=velocity)
