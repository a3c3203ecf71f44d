"""After a start or a fault, the beam stays low until the road has been watched."""

from ihc_core.records import Hazards

#: Among street lights, or this many possible vehicles, it takes longer to tell whether it is a town.
_AMONG_LAMPS_S, _CROWD = 0.9, 12
#: While we swing round a corner, most lights are lost in each frame, and nothing is learnt of them.
#: That can be told from this many lights a frame, over the whole watch.
_ENOUGH_TO_TELL = 4
#: A scene that never calms down is not waited for beyond this.
_PATIENCE_S = 2.0


class Watch:
    def __init__(self) -> None:
        self._age_s = self._watched_s = 0.0
        self._is_over = self._is_among_lamps = False
        self._ids: set[int] = set()
        self._frames = self._lights = self._followed = 0

    def goes_on(self, hazards: Hazards, watch_s: float, dt: float) -> bool:
        if self._is_over:
            return False
        ids = set(hazards.id.tolist())
        self._is_among_lamps |= len(hazards.streetlight_rad) > 0 or len(ids) >= _CROWD
        needed_s = max(watch_s, _AMONG_LAMPS_S * self._is_among_lamps)
        self._is_over = self._watched_s >= needed_s - 1e-6 or self._age_s > _PATIENCE_S + watch_s
        self._watched_s = 0.0 if self._loses_most(ids) else self._watched_s + dt
        self._age_s += dt
        return not self._is_over

    def _loses_most(self, ids: set[int]) -> bool:
        self._frames += bool(self._ids)
        self._lights += len(self._ids)
        self._followed += len(ids & self._ids)
        self._ids = ids
        return self._lights >= _ENOUGH_TO_TELL * self._frames and self._followed < self._lights / 2
