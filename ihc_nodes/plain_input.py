"""Listens to a link's plain topic while an older bag, or a node of the user's own, publishes it."""

from collections.abc import Callable
from typing import Any

from ihc_core.graph import PLAIN, Link
from ihc_nodes.node import IhcNode


class PlainInput:
    def __init__(self, node: IhcNode, link: Link, subscribe: Callable[[], Any]) -> None:
        self._node, self._subscribe = node, subscribe
        self._topics = [node.resolve_topic_name(each.topic) for each in (link, PLAIN[link])]
        self._subscription: Any = None
        node.every(0.2, self._choose)

    def _choose(self) -> None:
        """Our own nodes publish both topics, and so are known."""
        full, plain = map(self._node.get_publishers_info_by_topic, self._topics)
        ours = {publisher.node_name for publisher in full}
        is_fed = any(publisher.node_name not in ours for publisher in plain)
        if is_fed and self._subscription is None:
            self._subscription = self._subscribe()
        elif not is_fed and self._subscription is not None:
            self._node.destroy_subscription(self._subscription)
            self._subscription = None
