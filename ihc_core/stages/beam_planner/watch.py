"""After a start or a fault, the beam stays low until the road has been watched."""

from ihc_core.records import Hazards

#: Among street lights, or this many possible vehicles, it takes longer to tell whether it is a town.
_AMONG_LAMPS_S, _CROWD = 0.9, 12
#: While we swing round a corner, most lights are lost in each frame, and nothing is learnt of them.
_ENOUGH_TO_TELL = 8
#: A scene that never calms down is not waited for beyond this.
_PATIENCE_S = 2.0


class Watch:
    def __init__(self) -> None:
        self._age_s = self._watched_s = 0.0
        self._ids: set[int] = set()

    def goes_on(self, hazards: Hazards, watch_s: float, dt: float) -> bool:
        if self._age_s > _PATIENCE_S + watch_s:
            return False
        ids, before = set(hazards.id.tolist()), self._ids
        is_among_lamps = len(hazards.streetlight_rad) > 0 or len(ids) >= _CROWD
        goes_on = self._watched_s < max(watch_s, _AMONG_LAMPS_S * is_among_lamps) - 1e-6
        is_lost = len(before) >= _ENOUGH_TO_TELL and len(ids & before) < len(before) / 2
        self._watched_s = 0.0 if goes_on and is_lost else self._watched_s + dt
        self._age_s, self._ids = self._age_s + dt, ids
        return goes_on
