"""The heartbeat that Nav2's lifecycle manager expects of an active node."""

from typing import Any
from uuid import uuid4

from srwo_ros.nodes.available import message_class
from srwo_ros.nodes.loop import Loop, Timer
from srwo_ros.nodes.runtime import ThrottledLog

_PERIOD, _TIMEOUT = 0.1, 4.0


class Bond:
    """Our half of a bond. bondpy's own destroys its subscription under the executor, so only its message is used."""

    def __init__(self, node: Any, loop: Loop, log: ThrottledLog) -> None:
        self._node, self._log, self._kind = node, log, message_class("bond/msg/Status")
        self._publisher = node.create_publisher(self._kind, "bond", 5) if self._kind else None
        self._loop = loop
        self._timer: Timer | None = None
        self._instance = ""

    def start(self) -> None:
        """Form it."""
        if not self._publisher:
            self._log.info("no bond is offered, since bondpy is not installed; set Nav2's bond_timeout to 0.0")
            return
        self._instance = str(uuid4())
        # The manager times it by a steady clock, so it must go on while a simulator is paused.
        self._timer = self._loop.add_timer(_PERIOD, self._beat)

    def stop(self) -> None:
        """Break it."""
        if self._timer:
            self._loop.remove_timer(self._timer)
            self._timer = None
            self._beat()

    def _beat(self) -> None:
        timing = {"heartbeat_period": _PERIOD, "heartbeat_timeout": _TIMEOUT}
        status = self._kind(id=self._node.get_name(), instance_id=self._instance, active=bool(self._timer), **timing)
        status.header.stamp = self._node.get_clock().now().to_msg()
        if self._publisher:
            self._publisher.publish(status)
