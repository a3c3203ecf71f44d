"""After a start or a fault, the beam stays low until the road has been watched."""

from ihc_core.arrays import Ints
from ihc_core.records import Hazards

#: Among street lights, or this many possible vehicles, it takes longer to tell whether it is a town.
_AMONG_LAMPS_S = 0.9
_CROWD = 12
#: While we swing round a corner, lights are lost in each frame, and nothing is learnt of them. That
#: can be told from so many a frame and such a share of them: of the hazards, and of all lights.
_HAZARDS_LOST = (4, 0.5)
_LIGHTS_LOST = (30, 0.4)
#: A scene that never calms down is not waited for beyond this.
_PATIENCE_S = 2.0


class _Losses:
    """Counted over the whole watch."""

    def __init__(self, enough: int, share: float) -> None:
        self._enough, self._share = enough, share
        self._ids: set[int] = set()
        self._frames = self._lights = self._lost = 0

    def add(self, ids: Ints) -> None:
        now = set(ids.tolist())
        self._frames += bool(self._ids)
        self._lights, self._lost = self._lights + len(self._ids), self._lost + len(self._ids - now)
        self._ids = now

    @property
    def are_many(self) -> bool:
        return (
            self._lights >= self._enough * self._frames and self._lost > self._share * self._lights
        )


class Watch:
    def __init__(self) -> None:
        self._age_s = self._watched_s = 0.0
        self._is_over = self._is_among_lamps = False
        self._hazards, self._lights = _Losses(*_HAZARDS_LOST), _Losses(*_LIGHTS_LOST)

    def goes_on(self, hazards: Hazards, watch_s: float, dt: float) -> bool:
        if self._is_over:
            return False
        self._is_among_lamps |= len(hazards.streetlight_rad) > 0 or len(hazards.id) >= _CROWD
        needed_s = max(watch_s, _AMONG_LAMPS_S * self._is_among_lamps)
        self._is_over = self._watched_s >= needed_s - 1e-6 or self._age_s > _PATIENCE_S + watch_s
        self._hazards.add(hazards.id)
        self._lights.add(hazards.light_id)
        is_blurred = self._hazards.are_many or self._lights.are_many
        self._watched_s, self._age_s = (self._watched_s + dt) * (not is_blurred), self._age_s + dt
        return not self._is_over
