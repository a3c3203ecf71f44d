"""Reads and sets a running graph's parameters through ROS 2's standard services."""

import os
import time
from typing import Any, Self

import rclpy
from rcl_interfaces.srv import GetParameters, ListParameters, SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter, parameter_value_to_python

from ihc_core.config.parameters import Value
from ihc_core.errors import InputError
from ihc_core.graph import NAMESPACE, namespace_under
from ihc_core.settings.parameter_files import ROS_OWN
from ihc_nodes.dds import dds_ports
from ihc_nodes.dds.shared_memory import other_users

#: After these numbers of lost answers we may be on a dead node's port (see `dds_ports`). There are
#: few, since discovery on one computer reaches only 32 participants.
_MOVE_AFTER_LOST = (2, 4, 6)


class ParameterClient:
    def __init__(self, timeout_s: float, namespace: str = "") -> None:
        self._timeout_s, self._namespace = timeout_s, namespace_under(namespace)

    def __enter__(self) -> Self:
        os.environ.setdefault("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
        self._left: set[str] = set()
        self._join()
        return self

    def __exit__(self, *_: object) -> None:
        self._leave()
        dds_ports.remove_unused(self._left)

    def names(self, node: str) -> list[str]:
        """With those of a user's own stage, and without ROS's."""
        names = self._call(node, "list_parameters", ListParameters).result.names
        return [name for name in names if not name.startswith(ROS_OWN)]

    def get(self, node: str, names: list[str]) -> dict[str, Any]:
        answer = self._call(node, "get_parameters", GetParameters, names=names)
        return dict(zip(names, map(parameter_value_to_python, answer.values), strict=True))

    def set(self, node: str, name: str, value: Value) -> None:
        parameter = Parameter(name, value=value).to_parameter_msg()
        (result,) = self._call(
            node, "set_parameters", SetParameters, parameters=[parameter]
        ).results
        if not result.successful:
            raise InputError(f"{node}.{name} stays as it was: {result.reason}")

    def _join(self) -> None:
        self._context = rclpy.Context()
        with dds_ports.avoiding(self._left):
            self._context.init()
            self._node = rclpy.create_node(f"_ihc_params_{os.getpid()}", context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self._node)

    def _leave(self) -> None:
        self._node.destroy_node()
        self._context.try_shutdown()

    def _move_to_other_ports(self) -> None:
        """We leave first, since Fast DDS can hang as it ends one of a process's two participants."""
        held = set(dds_ports.locks_of_this_process())
        self._leave()
        self._left |= held - set(dds_ports.locks_of_this_process())
        self._join()

    def _call(self, node: str, service: str, kind: Any, **fields: Any) -> Any:
        name = f"{self._namespace}/{node}/{service}"
        client, lost = self._node.create_client(kind, name), 0
        deadline = time.monotonic() + self._timeout_s
        # An answer can be lost while discovery is still under way, and both requests may repeat.
        while time.monotonic() < deadline:
            if client.wait_for_service(0.2):
                future = client.call_async(kind.Request(**fields))
                self._executor.spin_until_future_complete(future, 2.0)
                if future.done():
                    return future.result()
                lost += 1
                if lost in _MOVE_AFTER_LOST:
                    self._move_to_other_ports()
                    client = self._node.create_client(kind, name)
        raise InputError(f"{self._namespace}/{node} does not answer: {self._why_not(node)}")

    def _why_not(self, node: str) -> str:
        elsewhere = {
            namespace.removesuffix(NAMESPACE) or "/"
            for name, namespace in self._node.get_node_names_and_namespaces()
            if name == node and namespace.endswith(NAMESPACE) and namespace != self._namespace
        }
        if elsewhere:
            return f"give --namespace {' or '.join(sorted(elsewhere))}"
        domain = os.environ.get("ROS_DOMAIN_ID", "0")
        return other_users() or f"is a graph running in ROS domain {domain}?"
