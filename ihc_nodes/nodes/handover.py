"""Records that pass from node to node within one process, without becoming messages."""

from collections.abc import Callable, Sequence
from typing import Any

from ihc_core.graph import AIM, STAGES, Link

#: Takes a record and its `frame_id`.
Taker = Callable[[Any, str], None]


class Handover:
    def __init__(self, stages: Sequence[str] = ()) -> None:
        """`stages` share this process."""
        taken = {STAGES[name][0] for name in stages}
        links = [gives for name in stages if (gives := STAGES[name][1]) in taken]
        links += [AIM] * ("camera" in stages)
        self._takers: dict[Link, list[Taker]] = {link: [] for link in links}

    def carries(self, link: Link) -> bool:
        return link in self._takers

    def listen(self, link: Link, taker: Taker) -> None:
        self._takers[link].append(taker)

    def give(self, link: Link, record: Any, frame_id: str) -> None:
        for taker in self._takers.get(link, ()):
            taker(record, frame_id)


#: For a node that has its process to itself.
ALONE = Handover()
