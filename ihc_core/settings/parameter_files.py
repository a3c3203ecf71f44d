"""Which of a parameter file's entries are for which of our nodes.

A ROS 2 file may serve a whole car. Its sections name nodes, with `*` for any one name and `**` for
any number of them. What is meant for others is passed over, and a slip in ours is refused.
"""

import difflib
import logging
import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from ihc_core.errors import unknown
from ihc_core.graph import NAMESPACE, namespace_under

#: ROS's own, which `ros2 param dump` writes.
ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides")
_SECTION = "ros__parameters"

#: Node: the names of its parameters.
Known = Mapping[str, Collection[str]]
Assignments = Iterator[tuple[str, object]]

log = logging.getLogger("ihc")


def _slip_for(name: str, names: Collection[str]) -> str:
    return next(iter(difflib.get_close_matches(name, names, n=1, cutoff=0.85)), "")


def _matches(pattern: list[str], name: str) -> bool:
    wildcards = {"*": r"/\w+", "**": r"(/\w+)*"}
    expression = "".join(wildcards.get(part, f"/{re.escape(part)}") for part in pattern)
    return bool(re.fullmatch(expression, name.lower()))


def _flat(values: Mapping[str, Any], prefix: str = "") -> Assignments:
    for key, value in values.items():
        if key.startswith(ROS_OWN):
            continue
        if isinstance(value, dict) and value:
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _holds_section(content: object) -> bool:
    return isinstance(content, dict) and any(
        key == _SECTION or _holds_section(value) for key, value in content.items()
    )


class ParameterFile:
    def __init__(self, name: str, known: Known, namespace: str = "") -> None:
        self._name, self._known = name, known
        #: A section for /ihc holds in any namespace, so that one tuning serves every car.
        self._homes = {NAMESPACE, namespace_under(namespace).lower()}

    def assignments(self, content: Mapping[str, Any], path: tuple[str, ...] = ()) -> Assignments:
        """`NODE.PARAM` and value, in the file's order. A name that is not known is a slip."""
        for key, value in content.items():
            parts = (*path, *filter(None, key.split("/")))
            if key == _SECTION:
                yield from self._section(list(path), value if isinstance(value, dict) else {})
            elif _holds_section(value):
                yield from self.assignments(value, parts)
            elif not key.startswith(ROS_OWN):
                yield from self._plain(parts, value)

    def _plain(self, parts: tuple[str, ...], value: object) -> Assignments:
        """An entry outside any `ros__parameters`, which can only be meant for us."""
        own = {part for home in self._homes for part in home.split("/")}
        names = [part for part in parts if part not in {"*", "**", *own}]
        if not names:
            yield from self.assignments(value, parts) if isinstance(value, dict) else ()
        elif len(names) == 1 and isinstance(value, dict | None):
            if names[0] not in self._known:
                raise unknown("node", names[0], self._known)
            yield from ((f"{names[0]}.{key}", item) for key, item in _flat(value or {}))
        else:
            name = ".".join(names)
            yield from ((owned, value) for owned in self._owned(name, self._known) or [name])

    def _owned(self, key: str, nodes: Collection[str]) -> list[str]:
        node, _, rest = key.partition(".")
        if node in nodes and rest in self._known[node]:
            return [key]
        return [f"{node}.{key}" for node in nodes if key in self._known[node]]

    def _section(self, pattern: list[str], content: Mapping[str, Any]) -> Assignments:
        values, name = dict(_flat(content)), "/" + "/".join(pattern)
        is_home = not pattern or name in self._homes
        nodes = [
            node
            for node in self._known
            if is_home or any(_matches(pattern, f"{home}/{node}") for home in self._homes)
        ]
        if not nodes and len(pattern) == 1 and self._is_about(pattern[0], values):
            nodes = pattern  # Our node's bare name.
        if not nodes:
            self._pass_over(pattern, values)
            return
        is_ours_alone = is_home or (len(pattern) > 1 and pattern[-2] == NAMESPACE[1:])
        for key, value in values.items():
            if owned := self._owned(key, nodes):
                yield from ((each, value) for each in owned)
                continue
            meant = _slip_for(key, {key for node in nodes for key in self._known[node]})
            # A camera driver may well be called camera too.
            is_named = len(nodes) == 1 and (meant or nodes != ["camera"])
            if (
                is_ours_alone
                or is_named
                or key.partition(".")[0] in self._known.keys() - {"camera"}
            ):
                yield f"{nodes[0]}.{key}" if len(nodes) == 1 else key, value
            elif meant:
                log.warning(
                    "%s: no ihc node has %s of %s: did you mean %s?", self._name, key, name, meant
                )

    def _is_about(self, node: str, keys: Collection[str]) -> bool:
        """Whether the keys are that node's of ours, rather than some namesake's."""
        known = self._known.get(node, ())
        if known and node != "camera":
            return True
        return bool(known) and all(key in known or _slip_for(key, known) for key in keys)

    def _pass_over(self, pattern: list[str], values: Mapping[str, object]) -> None:
        *folder, node = pattern
        name = "/" + "/".join(pattern)
        meant = _slip_for(node, self._known)
        is_inside = "/" + "/".join(folder) in self._homes
        fits = bool(meant and values and values.keys() <= set(self._known[meant]))
        if meant and node != meant and (is_inside or (fits and set(folder) <= {"*", "**"})):
            raise unknown("node", name, self._known)
        if folder[-1:] == [NAMESPACE[1:]] and (meant or "*" in node):
            log.warning(
                "%s: %s is not in this graph's namespace, and is left out: is --namespace right?",
                *(self._name, name),
            )
        elif node in self._known:
            log.info("%s: %s is taken for another node than ours", self._name, name)
