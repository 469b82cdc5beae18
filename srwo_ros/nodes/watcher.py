"""The live view's node. It subscribes only while a page asks for frames, so the observers otherwise publish nothing."""

import os
import time
from collections.abc import Callable, Mapping
from threading import Lock
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from srwo_ros.core.errors import SrwoError
from srwo_ros.frames.tree import stamp_of
from srwo_ros.nodes.available import message_class
from srwo_ros.nodes.buttons import Buttons
from srwo_ros.nodes.heard import findings_in, places_in, sources_in, state_in
from srwo_ros.nodes.inbox import Unexecuted
from srwo_ros.nodes.source import LATCHED, played_in
from srwo_ros.nodes.survey import Feed, Survey, survey
from srwo_ros.watch.body import Body
from srwo_ros.watch.frame import Finding, Player, frame_of

_FRAME_SECONDS = 0.1
"""A frame that is younger than this is given again, so that more pages cost no more."""
_SURVEY_SECONDS = 1.0
_IDLE_SECONDS = 3.0
"""With no frame asked for in this time, nobody is looking."""
_QUEUES = {
    "truth": QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT),
    "diagnostics": 100,
    "faults": LATCHED,
}
"""Of any other topic, only the newest message is wanted. Best effort hears a truth of either reliability."""


class Watcher:
    """What the server serves. In a demo, `demo` gives what the page says of that, and `end` ends it."""

    def __init__(
        self, demo: Callable[[], Mapping[str, Any]] | None = None, end: Callable[[], None] | None = None
    ) -> None:
        self._demo, self._end = demo, end
        self._node = Node(f"watch_{os.getpid()}", start_parameter_services=False, enable_rosout=False)
        self._lock, self._group = Lock(), Unexecuted()
        self._buttons = Buttons(self._node, self._lock)
        self._subscriptions: dict[Feed, Any] = {}
        self._observers: list[str] = []
        self._bodies: dict[str, Body] = {}
        self._players: dict[str, Player] = {}
        self._findings: dict[str, list[Finding]] = {}
        self._frame: Mapping[str, Any] = {}
        self._framed_at = self._surveyed_at = 0.0
        self._unreadable = 0
        self._is_closed = False

    @property
    def has_been_seen(self) -> bool:
        """Whether a page has ever been open."""
        return bool(self._framed_at)

    def frame(self) -> Mapping[str, Any]:
        """All that the page shows of the present moment."""
        with self._lock:
            now = time.monotonic()
            if now - self._framed_at < _FRAME_SECONDS or self._is_closed:
                return self._frame
            if now - self._surveyed_at >= _SURVEY_SECONDS:
                self._follow(survey(self._node))
                self._surveyed_at = now
            for feed, subscription in self._subscriptions.items():
                self._read(feed, subscription, now)
            findings = [each for own in self._findings.values() for each in own]
            self._frame = frame_of(list(self._bodies.values()), findings, list(self._players.values()), now) | {
                "observers": self._observers,
                "domain": self._node.context.get_domain_id(),
                "discovery": os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE", ""),
                "unreadable": self._unreadable,
                "demo": self._demo() if self._demo else None,
            }
            self._framed_at = time.monotonic()
            return self._frame

    def act(self, request: Mapping[str, Any]) -> str:
        """Do what a button asks, and say what came of it."""
        if request.get("action") != "end":
            return self._buttons.press(request, dict(self._players))
        if not self._end:
            raise SrwoError("there is no demo to end")
        self._end()
        return "the demo is ending; its results are in the terminal"

    def rest(self) -> None:
        """Let go of every topic once nobody looks."""
        with self._lock:
            if self._subscriptions and time.monotonic() - self._framed_at > _IDLE_SECONDS:
                self._follow(Survey([], {}, [], set()))

    def close(self) -> None:
        """Leave the graph."""
        with self._lock:
            self._follow(Survey([], {}, [], set()))
            self._is_closed = True
            self._node.destroy_node()

    def _follow(self, found: Survey) -> None:
        for feed in self._subscriptions.keys() - found.feeds:
            self._node.destroy_subscription(self._subscriptions.pop(feed))
        for feed in found.feeds - self._subscriptions.keys():
            if kind := message_class(feed.kind):
                self._subscriptions[feed] = self._node.create_subscription(
                    kind, feed.topic, lambda _: None, _QUEUES.get(feed.role, 1), callback_group=self._group
                )
        kept = {(body.name, body.observer): body for body in self._bodies.values()}
        self._bodies = {name: kept.get((name, by)) or Body(name, by) for name, by in sorted(found.bodies.items())}
        rivals = {(feed.owner, feed.label) for feed in found.feeds}
        for body in self._bodies.values():
            body.rivals = {label: each for label, each in body.rivals.items() if (body.name, label) in rivals}
        self._observers = found.observers
        self._findings = {name: self._findings.get(name, []) for name in found.observers}
        self._players = {name: each for name, each in self._players.items() if name in found.players}
        self._buttons.follow(found.observers, found.players)

    def _read(self, feed: Feed, subscription: Any, now: float) -> None:
        # The count is bounded, since a fast publisher could otherwise keep this going.
        for _ in range(subscription.qos_profile.depth):
            try:
                with subscription.handle:
                    taken = subscription.handle.take_message(subscription.msg_type, False)
                if not taken:
                    return
                self._take(feed, taken[0], now)
            except (ValueError, RuntimeError):
                self._unreadable += 1

    def _take(self, feed: Feed, message: Any, now: float) -> None:
        if feed.role == "diagnostics":
            self._findings |= {name: own for name, own in findings_in(message).items() if name in self._findings}
        elif feed.role == "faults":
            namespace = feed.owner.rpartition("/")[0].lstrip("/")
            sources = {each.source_id: each for each in played_in(message)}
            self._players[feed.owner] = Player(feed.owner, namespace, stamp_of(message.header), sources)
        elif body := self._bodies.get(feed.owner):
            if feed.role == "state":
                body.state, body.heard_at = state_in(message, feed.kind), now
            elif feed.role == "rival":
                body.rivals[feed.label] = state_in(message, feed.kind)
            elif feed.role == "truth":
                body.add_truth(state_in(message, feed.kind))
            elif feed.role == "weights":
                body.sources, body.sources_stamp = sources_in(message), stamp_of(message.header)
            else:
                body.source_places, body.landmarks = places_in(message, bool(body.name))
                body.has_markers = True
