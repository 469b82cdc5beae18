"""Frame names, and the transforms between frames."""

from bisect import bisect_left
from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from srwo_ros.config.schema import FramesConfig
from srwo_ros.core.arrays import Ints
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.drops import Drops
from srwo_ros.frames.transform import IDENTITY, Transform, is_usable, transforms_of
from srwo_ros.messages.transforms import Link, decode_links

STALE = NANOSECONDS
"""How far beyond its first and last transform a moving link still stands."""
_MAX_FRAMES = 10_000
HISTORY = 2000
"""How many messages of /tf are kept."""
_MAX_MOVING = 200


def stamp_of(header: Any) -> int:
    """A Header's stamp in nanoseconds."""
    return int(header.stamp.sec) * NANOSECONDS + int(header.stamp.nanosec)


def is_static_topic(topic: str) -> bool:
    """Whether this is /tf_static, in any namespace."""
    return topic.endswith("/tf_static")


class SensorLink(NamedTuple):
    """The static link that places a sensor. `child` is empty if its messages name no frame of their own."""

    parent: str
    child: str
    parent_in_base: Transform = IDENTITY
    child_in_base: Transform = IDENTITY


class Frames:
    """The world, odometry and base frames of REP-105, and what /tf_static and /tf have said."""

    def __init__(self, config: FramesConfig) -> None:
        def own(frame: str) -> str:
            return "/".join(filter(None, (config.prefix.strip("/"), frame.lstrip("/"))))

        self.base, self.output_base = own(config.base), own(config.output_base or config.base)
        self.odom = config.odom if config.odom == config.world != "odom" else own(config.odom)
        self.world = self.odom if config.world in ("", config.odom) else config.world.lstrip("/")
        self.world_is_configured = self.is_settled = bool(config.world)
        self._parents: dict[str, tuple[str, Transform]] = {}
        self._found: dict[tuple[str, str], Transform] = {}
        self._moving: dict[str, list[Link]] = {}
        self._unread: deque[tuple[str, bytes, Drops]] = deque(maxlen=HISTORY)

    def add(self, topic: str, raw: bytes, drops: Drops) -> None:
        """Take a TFMessage. One from /tf is decoded only once a transform is asked for."""
        if not is_static_topic(topic):
            self._unread.append((topic, raw, drops))
            return
        for link in _links(topic, raw, drops):
            if link.child in self._parents or len(self._parents) < _MAX_FRAMES:
                rotations, translations = transforms_of([link.numbers])
                self._parents[link.child] = link.parent, Transform(rotations[0], translations[0])
        self._found.clear()

    def adopt(self, frame: str) -> None:
        """Take the frame of the first position heard as the world, unless one was configured."""
        if frame and not self.is_settled:
            self.world, self.is_settled = frame, True

    def between(self, parent: str, child: str) -> Transform | None:
        """The static transform that links two frames, if there is one. An empty `child` means `parent`."""
        if child in ("", parent):
            return IDENTITY
        if (parent, child) not in self._found:
            (root, to_parent), (other_root, to_child) = self._from_root(parent), self._from_root(child)
            if root != other_root:
                return None
            self._found[parent, child] = to_parent.inverse().then(to_child)
        return self._found[parent, child]

    def link_to(self, frame: str) -> SensorLink:
        """The link to change so as to move this frame, and not the base. If /tf_static has none, one from the base."""
        if frame in ("", self.world, self.odom, *self._chain(self.base, ())):
            return SensorLink(self.base, "")
        if placed := self.between(self.base, frame):
            parent, step = self._parents[frame]
            return SensorLink(parent, frame, placed.then(step.inverse()), placed)
        return SensorLink(self.base, frame)

    def span(self, parent: str, child: str) -> tuple[int, int] | None:
        """The first and last stamp at which moving links join two frames, if any do."""
        self._read()
        links = self._joints(self._sensor_chain(parent), self._sensor_chain(child))
        if not links:
            return None
        return max(each[0].stamp for each in links), min(each[-1].stamp for each in links)

    def at(self, parent: str, child: str, stamps: Ints) -> Transform:
        """The transform at each stamp, between frames that have a `span`."""
        return self._along(self._sensor_chain(parent), self._sensor_chain(child), stamps, most=1.0)

    def odometry(self, stamp: int) -> Transform | None:
        """Other nodes' odom -> base, by any chain. It is usually a little behind, so one interval is extrapolated."""
        self._read()
        chains = self._chain(self.odom, (self.odom,)), self._chain(self.base, (self.odom,))
        histories = self._joints(*chains)
        if not histories or not all(each[0].stamp - STALE < stamp < each[-1].stamp + STALE for each in histories):
            return None
        rotations, translations = self._along(*chains, np.array([stamp]), most=2.0)
        return Transform(rotations[0], translations[0])

    def _along(self, parents: list[str], children: list[str], stamps: Ints, most: float) -> Transform:
        """From the first frame of one chain to that of the other."""
        shared, ends = {*parents} & {*children}, []
        for chain in (parents, children):
            transform = IDENTITY
            for frame in (each for each in chain if each not in shared):
                if frame in self._parents:
                    transform = self._parents[frame][1].then(transform)
                else:
                    transform = _interpolated(self._moving[frame], stamps, most).then(transform)
            ends.append(transform)
        return ends[0].inverse().then(ends[1])

    def _read(self) -> None:
        while self._unread:
            for link in _links(*self._unread.popleft()):
                if link.child in self._moving or len(self._moving) < _MAX_MOVING:
                    history = self._moving.setdefault(link.child, [])
                    if history and (history[-1].parent != link.parent or history[-1].stamp > link.stamp + STALE):
                        history.clear()
                    if not history or history[-1].stamp < link.stamp:
                        history.append(link)
                    if len(history) > 2 * HISTORY:
                        del history[:HISTORY]

    def _joints(self, first: list[str], second: list[str]) -> list[list[Link]]:
        """The histories of the moving links between two chains. None if the chains do not meet."""
        apart = {*first} ^ {*second} if first[-1] == second[-1] else ()
        return [self._moving[frame] for frame in apart if frame not in self._parents]

    def _sensor_chain(self, frame: str) -> list[str]:
        """A link that an estimator publishes would feed its estimate back to it, so those are not followed."""
        return self._chain(frame, (self.odom, self._from_root(self.base)[0]))

    def _chain(self, frame: str, ends: tuple[str, ...]) -> list[str]:
        """The frame, and those above it. No moving link is followed from one of `ends`."""
        chain = []
        while frame not in chain:
            chain.append(frame)
            if frame in self._parents:
                frame = self._parents[frame][0]
            elif frame in self._moving and frame not in ends:
                frame = self._moving[frame][-1].parent
        return chain

    def _from_root(self, frame: str) -> tuple[str, Transform]:
        transform, visited = IDENTITY, set()
        while frame in self._parents and frame not in visited:
            visited.add(frame)
            frame, step = self._parents[frame]
            transform = step.then(transform)
        return frame, transform


def _links(topic: str, raw: bytes, drops: Drops) -> Iterator[Link]:
    try:
        yield from (link for link in decode_links(raw) if is_usable(link.numbers))
    except ValueError:
        drops.add("bad_message", topic)


def _interpolated(history: list[Link], stamps: Ints, most: float) -> Transform:
    pairs, shares = [], []
    for stamp in stamps.tolist():
        index = min(max(bisect_left(history, stamp, key=lambda link: link.stamp), 1), len(history) - 1)
        before, after = history[index - 1], history[index]
        pairs.append((before.numbers, after.numbers))
        shares.append(min(max((stamp - before.stamp) / max(after.stamp - before.stamp, 1), 0.0), most))
    befores, afters = map(transforms_of, zip(*pairs, strict=True))
    return befores.towards(afters, np.array(shares))
