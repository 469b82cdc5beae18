"""What the live view's buttons do: they call an observer's services, or set a source node's parameters."""

import time
from collections.abc import Mapping, Sequence
from itertools import count
from threading import Lock
from typing import Any

from rcl_interfaces.srv import SetParametersAtomically
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter

from srwo_ros.core.errors import SrwoError
from srwo_ros.core.text import printable
from srwo_ros.srv import ManageSource
from srwo_ros.watch.frame import Player

_OF_OBSERVER = {"ban": "ban_source", "trust": "trust_source", "forget": "forget_source"}
_SET = "set_parameters_atomically"
_PATIENCE_SECONDS = 10.0
_POLL_SECONDS = 0.02


class Buttons:
    """Only nodes that were found can be called. `lock` guards the node, which the frames are read from too."""

    def __init__(self, node: Any, lock: Lock) -> None:
        self._node, self._lock = node, lock
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        self._clients: dict[str, Any] = {}

    def follow(self, observers: Sequence[str], players: Sequence[str]) -> None:
        """Have clients of just these nodes. They are made early, since the answer to a new one can be lost."""
        wanted = {f"{node}/{service}": ManageSource for node in observers for service in _OF_OBSERVER.values()}
        wanted |= {f"{node}/{_SET}": SetParametersAtomically for node in players}
        for name in self._clients.keys() - wanted.keys():
            self._node.destroy_client(self._clients.pop(name))
        for name in wanted.keys() - self._clients.keys():
            self._clients[name] = self._node.create_client(wanted[name], name)

    def press(self, request: Mapping[str, Any], players: Mapping[str, Player]) -> str:
        """The request has an `action`, a `node` and a `source`; that to set a fault has `fault`, and perhaps `size`."""
        action, node, source_id = (_text(request, key) for key in ("action", "node", "source"))
        if action in _OF_OBSERVER:
            answer = self._call(node, _OF_OBSERVER[action], source_id=source_id)
            if not answer.success:
                raise SrwoError(printable(answer.message))
            return printable(answer.message)
        if node not in players or source_id not in players[node].sources:
            raise SrwoError(f"no source node plays {source_id!r:.200}")
        if action == "fault":
            return self._set_fault(players[node], source_id, _text(request, "fault"), request.get("size"))
        if action == "add":
            taken = players[node].sources
            new_id = next(name for number in count(2) if (name := f"{source_id}_{number}") not in taken)
            self._set(node, {f"sources.{new_id}.like": source_id})
            return f"{new_id!r} is added"
        raise SrwoError(f"there is no action {action!r:.60}")

    def _set_fault(self, player: Player, source_id: str, fault: str, size: object) -> str:
        prefix = f"sources.{source_id}." if len(player.sources) > 1 else ""
        values: dict[str, object] = {f"{prefix}fault": fault}
        if size is not None:
            # It goes as text, so that the source node is the one to check it.
            values[f"{prefix}size"] = str(size)
        self._set(player.node, values)
        return f"{source_id!r} is mended" if fault == "none" else f"{source_id!r} now has the fault {fault}"

    def _set(self, node: str, values: Mapping[str, object]) -> None:
        parameters = [Parameter(name, value=value).to_parameter_msg() for name, value in values.items()]
        result = self._call(node, _SET, parameters=parameters).result
        if not result.successful:
            raise SrwoError(printable(result.reason))

    def _call(self, node: str, service: str, **fields: Any) -> Any:
        deadline, future = time.monotonic() + _PATIENCE_SECONDS, None
        while time.monotonic() < deadline:
            with self._lock:
                if not (client := self._clients.get(f"{node}/{service}")):
                    raise SrwoError(f"{node!r:.200} is not on the graph")
                if future is None and client.service_is_ready():
                    future = client.call_async(client.srv_type.Request(**fields))
                self._executor.spin_once(timeout_sec=0)
                if future is not None and future.done():
                    return future.result()
            time.sleep(_POLL_SECONDS)
        raise SrwoError(f"{node} did not answer within {_PATIENCE_SECONDS:g} s; check that it still runs")


def _text(request: Mapping[str, Any], key: str) -> str:
    value = request.get(key)
    # JSON can hold half of a surrogate pair, and ROS cannot.
    if not isinstance(value, str) or any("\ud800" <= each <= "\udfff" for each in value):
        raise SrwoError(f"the request needs a text for `{key}`")
    return value
