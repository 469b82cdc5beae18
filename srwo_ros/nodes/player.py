"""Publishes recorded messages at their own pace, or a multiple of it."""

import time
from collections.abc import Callable, Iterable, Mapping
from itertools import chain
from threading import Event
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rosgraph_msgs.msg import Clock

from srwo_ros.core.limits import MAX_IDLE_TICKS, QUEUE_DEPTH
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.time.ticks import TickGrid
from srwo_ros.frames.tree import is_static_topic
from srwo_ros.nodes.available import RosError, message_class
from srwo_ros.wire.steps import split_stamp

_CLOCK_INTERVAL = 0.005
_PATIENCE = 10.0
_SETTLING = 1.0
_LINGER = 0.5


class Player:
    """With `clock`, /clock follows the recording, and never runs ahead of the messages already sent."""

    def __init__(self, types: Mapping[str, str], rate: float, stop: Event, *, clock: bool) -> None:
        self._node, self._rate, self._stop = Node("player"), rate, stop
        self._publishers = {
            topic: self._node.create_publisher(message_class(kind), topic, _qos(topic)) for topic, kind in types.items()
        }
        self._clock = self._node.create_publisher(Clock, "/clock", 1) if clock else None
        self._clock_sent = 0.0

    def wait_for_listeners(self) -> bool:
        """Wait until discovery has settled. Returns whether anyone listens."""
        publishers = [*self._publishers.values(), *filter(None, [self._clock])]
        deadline, matched = time.monotonic() + _PATIENCE, 0
        while time.monotonic() < deadline and not self._stop.wait(0.05):
            if (count := sum(publisher.get_subscription_count() for publisher in publishers)) > matched:
                deadline, matched = time.monotonic() + _SETTLING, count
        return matched > 0

    def play(
        self, records: Iterable[tuple[int, str, bytes]], grid: TickGrid, restamp: Callable[[str, bytes, int], bytes]
    ) -> None:
        """Publish each (time, topic, message). The clock ends on the last one's tick of `grid`.

        Without a clock, `restamp` moves each message's stamp on by as much as the wall clock is ahead of its time.
        """
        records = iter(records)
        first = next(records, None)
        if first is None:
            return
        now = first[0]
        self._hold(now)
        due, wall_offset = time.monotonic(), time.time() - time.monotonic()
        for recorded, topic, raw in chain([first], records):
            # A recording whose time jumps back, as a restarted simulator's does, or leaps far ahead, goes straight on.
            if grid.tick_of(recorded) - grid.tick_of(now) <= MAX_IDLE_TICKS:
                due += max(recorded - now, 0) / NANOSECONDS / self._rate
            else:
                self._hold(grid.stamp_of(grid.tick_of(now)))
                self._tell_time(now := recorded - 1, at_once=True)
                due = time.monotonic()
            while (wait := due - time.monotonic()) > 0 and not self._stop.wait(min(wait, _CLOCK_INTERVAL)):
                self._tell_time(
                    max(recorded - 1 - round(max(due - time.monotonic(), 0) * self._rate * NANOSECONDS), now)
                )
            if self._stop.is_set():
                return
            if recorded != now:
                self._tell_time(min(now, recorded), at_once=recorded < now)
            now = recorded
            shift = round((due + wall_offset) * NANOSECONDS) - recorded
            self._send(topic, raw if self._clock else restamp(topic, raw, shift))
        for publisher in self._publishers.values():
            publisher.wait_for_all_acked(Duration(seconds=5))
        self._hold(grid.stamp_of(grid.tick_of(now)))

    def close(self) -> None:
        """Leave the graph."""
        self._node.destroy_node()

    def _send(self, topic: str, raw: bytes) -> None:
        """The middleware refuses a message while a listener's queue is full, so wait for it to catch up."""
        deadline = time.monotonic() + _PATIENCE
        while not self._stop.is_set():
            try:
                self._publishers[topic].publish(raw)
                return
            except RuntimeError:
                if time.monotonic() > deadline:
                    raise RosError(f"a listener on {topic} has stopped reading; end it, or lower --rate") from None

    def _hold(self, now: int) -> None:
        """Repeat one time, since /clock is read best effort."""
        until = time.monotonic() + _LINGER
        while time.monotonic() < until and not self._stop.wait(0.02):
            self._tell_time(now)

    def _tell_time(self, now: int, *, at_once: bool = False) -> None:
        if self._clock and (at_once or time.monotonic() - self._clock_sent >= _CLOCK_INTERVAL):
            message, self._clock_sent = Clock(), time.monotonic()
            message.clock.sec, message.clock.nanosec = split_stamp(now)
            self._clock.publish(message)


def _qos(topic: str) -> Any:
    latched = is_static_topic(topic)
    return QoSProfile(
        depth=QUEUE_DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE
    )
