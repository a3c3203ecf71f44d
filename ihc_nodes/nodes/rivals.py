"""Notices a second publisher on a link of the chain, such as a user's planner beside ours."""

import logging
import math
import time
from typing import Any

from ihc_core.graph import STAGES
from ihc_core.records import Scene

#: What DDS calls a node whose name it has not yet learnt.
UNKNOWN_NODE = "_NODE_NAME_UNKNOWN_"
_CHECK_S = 0.2
#: Two nodes of one name count as two for this long after they have both answered a frame.
_TWICE_S = 1.0

log = logging.getLogger("ihc")


class Rivals:
    def __init__(self, node: Any) -> None:
        self._node = node
        self._topics = {
            name: node.resolve_topic_name(gives.topic)
            for name, (_, gives) in STAGES.items()
            if name != "headlamp"
        }
        self._last: tuple[int, float] | None = None
        self._twice_at_s = self._checked_at_s = -math.inf
        self._names = ""

    def names(self, scene: Scene) -> str:
        """Takes each plan's scene. Gives the nodes that should not be there, with spaces between them."""
        now_s, frame = time.monotonic(), (scene.index, scene.arrival_s)
        if frame == self._last and not scene.fault:
            self._twice_at_s = now_s
        self._last = frame
        if now_s - self._checked_at_s > _CHECK_S or self._twice_at_s == now_s:
            self._checked_at_s = now_s
            self._check(now_s - self._twice_at_s < _TWICE_S)
        return self._names

    def _check(self, was_answered_twice: bool) -> None:
        """A node that was killed stays listed for a while beside its successor, and is no rival."""
        found = {}
        for stage, topic in self._topics.items():
            names = [
                f"{each.node_namespace.rstrip('/')}/{each.node_name}"
                for each in self._node.get_publishers_info_by_topic(topic)
                if each.node_name != UNKNOWN_NODE
            ]
            if len(names if was_answered_twice else set(names)) > 1:
                ours = f"{self._node.get_namespace()}/{stage}"
                found[stage] = sorted(set(names) - {ours}) or [ours]
        names = sorted({name for each in found.values() for name in each})
        for stage, rivals in found.items() if " ".join(names) != self._names else ():
            log.error(
                "low beam, since %s has a second publisher: stop %s, or leave our stage out with %s",
                *(self._topics[stage], " and ".join(rivals), f"--stage {stage}=external"),
            )
        self._names = " ".join(names)
