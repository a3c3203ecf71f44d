"""Numbers the confirmed vehicles. One that was lost for a few seconds gets its number back."""

from typing import TYPE_CHECKING, NamedTuple

from ihc_core.vision import boxes

if TYPE_CHECKING:
    from ihc_core.grouping.vehicles import Table

#: A lost vehicle is recognised for this long, within its width, this angle, and that much more each second.
_REMEMBERED_S, _REACH_RAD, _WANDERS_RPS = 4.0, 0.01, 0.03


class _Known(NamedTuple):
    x: float
    y: float
    width: float
    colour: float
    seen_at_s: float


class Identities:
    def __init__(self) -> None:
        self._known: dict[float, _Known] = {}
        self._given, self._now_s = 0, 0.0

    def give(self, table: "Table", focal_px: float, dt: float) -> None:
        self._now_s += dt
        (rows,) = ((table.is_confirmed > 0) & (table.is_covered == 0)).nonzero()
        places = (*boxes.centres(table.lamps[rows]).T, boxes.sizes(table.box[rows])[:, 0])
        columns = (
            rows,
            table.unseen_s[rows],
            *places,
            table.colour[rows] * (table.is_glow[rows] == 0),
        )
        vehicles = zip(*(column.tolist() for column in columns), strict=True)
        # Those that have a number come first, so that none of theirs passes for lost.
        for row, unseen_s, *state in sorted(vehicles, key=lambda each: not table.identity[each[0]]):
            now = _Known._make([*state, self._now_s - unseen_s])
            if not table.identity[row]:
                identity = self._recognised(now, focal_px)
                is_former = table.identity == identity
                table.is_reported[is_former] = table.is_confirmed[is_former] = 0
                table.identity[is_former], table.log_odds[is_former] = 0, -3
                table.identity[row] = identity
            self._known[table.identity[row]] = now

    def _recognised(self, now: _Known, focal_px: float) -> float:
        """The nearest lost vehicle that may have come here, or else a new identity."""
        misses = []
        for identity, known in list(self._known.items()):
            if (lost_s := self._now_s - known.seen_at_s) > _REMEMBERED_S:
                del self._known[identity]
                continue
            reach_px = max(known.width, now.width) + (_REACH_RAD + _WANDERS_RPS * lost_s) * focal_px
            # Few lamps pass for the other colour, so such a vehicle must be nearer.
            miss_px = abs(now.x - known.x) + abs(now.y - known.y)
            miss_px *= 3 if now.colour * known.colour < 0 else 1
            misses += [(miss_px, identity)] * (lost_s > 1e-6 and miss_px < reach_px)
        self._given += not misses
        return min(misses)[1] if misses else self._given
