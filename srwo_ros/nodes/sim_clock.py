"""Simulated time, without the executor. A simulator may send /clock a thousand times a second."""

from typing import Any

from rosgraph_msgs.msg import Clock

from srwo_ros.nodes.inbox import Unexecuted


class SimClock:
    """Polls the subscription that rclpy makes for `use_sim_time`, and passes each message on to the node's clock."""

    def __init__(self, node: Any) -> None:
        self._node, self._clock = node, node.get_clock()
        self._subscription: Any = None
        self._own_group: Any = None

    def now(self) -> int:
        """The node's time in nanoseconds, with the newest message taken in."""
        # rclpy replaces the subscription when the parameter changes.
        if self._subscription not in self._node.subscriptions:
            self._take_over()
        if (subscription := self._subscription) and (taken := subscription.handle.take_message(Clock, False)):
            subscription.callback(taken[0])
        return int(self._clock.now().nanoseconds)

    def release(self) -> None:
        """Leave it to the executor again, until `now` is next called."""
        if self._subscription:
            _regroup(self._subscription, self._own_group)
            self._subscription = None

    def _take_over(self) -> None:
        self._subscription = next((each for each in self._node.subscriptions if each.msg_type is Clock), None)
        if self._subscription:
            self._own_group = self._subscription.callback_group
            _regroup(self._subscription, Unexecuted())


def _regroup(subscription: Any, group: Any) -> None:
    """With its handlers of QoS events, which would otherwise wake the executor for as long as a message is unread."""
    for entity in (subscription, *subscription.event_handlers):
        entity.callback_group = group
