"""Subscriptions that are polled for raw messages.

An executor spends far longer waking for a message than the estimator spends on it, and lets a flood starve the timer.
"""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from rclpy.callback_groups import CallbackGroup
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from srwo_ros.core.limits import MAX_TOPICS, QUEUE_DEPTH
from srwo_ros.core.readings.drops import Drops
from srwo_ros.frames.tree import is_static_topic
from srwo_ros.inputs.topics import Message
from srwo_ros.nodes.available import message_class
from srwo_ros.nodes.runtime import ThrottledLog
from srwo_ros.nodes.transit import Transit

_TURN = 200
_OVERLAP_SECONDS = 2.0
_MAX_PUBLISHERS = 10_000


class Unexecuted(CallbackGroup):  # type: ignore[misc]
    """Keeps its subscriptions out of the executor."""

    def can_execute(self, entity: Any) -> bool:
        return False

    def beginning_execution(self, entity: Any) -> bool:
        return False

    def ending_execution(self, entity: Any) -> None:
        pass


@dataclass
class _Topic:
    kind: str
    subscriptions: list[Any]
    """Two while a reliable one is being replaced."""
    reliable: bool = True
    slow: bool = False
    transit: Transit = field(default_factory=Transit)
    replaced_at: float = 0.0
    seen_in_overlap: set[tuple[int, bytes]] = field(default_factory=set)
    sequence_numbers: dict[bytes, int] = field(default_factory=dict)


class _Queue(NamedTuple):
    """One subscription to a topic. `take` is given `message_class`, and whether to give raw bytes."""

    name: str
    topic: _Topic
    take: Callable[[Any, bool], Any]
    message_class: Any


class Inbox:
    """A topic is read reliably until a best-effort publisher turns up, since only best effort hears both kinds.

    The same goes once a message spends over `patience` nanoseconds in transit: on a lossy link, waiting for what was
    lost holds back all that follows.
    """

    def __init__(self, node: Any, log: ThrottledLog, drops: Drops) -> None:
        self._node, self._log, self._drops = node, log, drops
        self._group = Unexecuted()
        self.patience = math.inf
        self._topics: dict[str, _Topic] = {}
        self._queues: list[_Queue] = []
        self.problems: dict[str, str] = {}
        """Why a topic gives nothing."""

    def listen(self, topics: Mapping[str, str]) -> None:
        """Subscribe to just these topics, of these types, and look over their publishers."""
        self._queues = []
        for name in [name for name, topic in self._topics.items() if topics.get(name) != topic.kind]:
            for subscription in self._topics.pop(name).subscriptions:
                self._node.destroy_subscription(subscription)
        self.problems = {}
        for name, kind in topics.items():
            if message_class(kind) is None:
                self.problems[name] = f"cannot subscribe to {name}: {kind} is not installed; install its package"
                continue
            if name not in self._topics and len(self._topics) >= MAX_TOPICS:
                self.problems["topics"] = f"over {MAX_TOPICS} topics match; split the network over observers"
                continue
            try:
                self._review(name, kind)
            except Exception as error:  # Whatever the middleware refuses; the next review tries again.
                self.problems[name] = f"cannot subscribe to {name} as {kind}: {error!s:.200}"
                self._log.warn("subscribe", self.problems[name])
        self._queues = [
            _Queue(name, topic, each.handle.take_message, each.msg_type)
            for name, topic in self._topics.items()
            for each in topic.subscriptions
        ]

    def drain(self, now: int) -> list[Message]:
        """What has arrived, as if `now`. Topics take turns, and a flood is cut off after one queue's worth."""
        messages: list[Message] = []
        waiting = self._queues
        for _ in range(QUEUE_DEPTH // _TURN):
            busy, began = [], time.time_ns()
            for queue in waiting:
                if self._take(queue, now, messages):
                    queue.topic.transit.found_empty(began)
                else:
                    busy.append(queue)
            if not busy:
                break
            waiting = busy
        return messages

    def _take(self, queue: _Queue, now: int, messages: list[Message]) -> bool:
        """Add a turn's worth to `messages`. Returns whether that was all."""
        name, topic, take, kind = queue
        for _ in range(_TURN):
            if not (taken := take(kind, True)):
                return True
            raw, about = taken
            sent = about["source_timestamp"]
            if len(topic.subscriptions) > 1:
                # Both subscriptions hear a reliable publisher.
                if (sent, raw) in topic.seen_in_overlap:
                    continue
                topic.seen_in_overlap.add((sent, raw))
            # Distributions before Kilted do not say who sent a message, so its losses cannot be told.
            elif (sender := about.get("publisher_gid")) and (number := about["publication_sequence_number"]):
                lost = number - 1 - topic.sequence_numbers.get(sender["data"], number)
                topic.sequence_numbers[sender["data"]] = number
                if lost > 0:
                    self._drops.add("lost", name, lost)
            messages.append((now, name, raw))
            if topic.transit.at_least(sent) > self.patience:
                topic.slow = not is_static_topic(name)
        return False

    def _review(self, name: str, kind: str) -> None:
        publishers = self._node.get_publishers_info_by_topic(name)
        ours = [publisher.qos_profile for publisher in publishers if publisher.topic_type == kind]
        reliable = all(qos.reliability != ReliabilityPolicy.BEST_EFFORT for qos in ours)
        topic = self._topics.get(name)
        if topic is None:
            topic = self._topics[name] = _Topic(kind, [self._subscribe(name, kind, reliable=reliable)], reliable)
        elif topic.reliable and (topic.slow or not reliable):
            topic.subscriptions.append(self._subscribe(name, kind, reliable=False))
            topic.reliable, topic.replaced_at = False, time.monotonic()
            topic.sequence_numbers.clear()
            cause = (
                "comes over a lossy link, or from a clock that is behind" if reliable else "has a best-effort publisher"
            )
            self._log.info(f"{name} {cause}, so it is now read best effort")
        elif len(topic.subscriptions) > 1 and time.monotonic() - topic.replaced_at > _OVERLAP_SECONDS:
            self._node.destroy_subscription(topic.subscriptions.pop(0))
            topic.seen_in_overlap.clear()
        if len(topic.sequence_numbers) > _MAX_PUBLISHERS:
            topic.sequence_numbers.clear()

        if len(ours) < len(publishers):
            others = sorted({publisher.topic_type for publisher in publishers} - {kind})
            self.problems[name] = f"{name} is published as {others[0]}, and read as {kind}; set the source's `message`"
        elif not publishers:
            self.problems[name] = f"no publisher on {name}; check the name, the namespace and ROS_DOMAIN_ID"
        elif is_static_topic(name) and any(qos.durability == DurabilityPolicy.VOLATILE for qos in ours):
            self.problems[name] = f"incompatible QoS on {name}: a publisher is volatile; make it transient local"

    def _subscribe(self, name: str, kind: str, *, reliable: bool) -> Any:
        qos = QoSProfile(
            depth=QUEUE_DEPTH,
            reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
            durability=DurabilityPolicy.TRANSIENT_LOCAL if is_static_topic(name) else DurabilityPolicy.VOLATILE,
        )
        return self._node.create_subscription(
            message_class(kind), name, lambda _: None, qos, callback_group=self._group, raw=True
        )
