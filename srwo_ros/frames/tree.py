"""Frame names, and the transforms between frames."""

from collections import deque
from typing import Any, NamedTuple

from srwo_ros.config.schema import FramesConfig
from srwo_ros.core.arrays import Ints
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.drops import Drops
from srwo_ros.frames.joint import STALE, Joint
from srwo_ros.frames.pose import ORIGIN, Pose, pose_of
from srwo_ros.frames.transform import IDENTITY, Transform, is_usable, transform_of, transforms_of
from srwo_ros.messages.transforms import Links, decode_links

_MAX_FRAMES = 10_000
HISTORY = 2000
"""How many messages of /tf are kept."""
_MAX_FOLLOWED = 200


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
    """The world, odometry and base frames of REP-105, and what /tf_static and /tf have said.

    /tf may carry a hundred joints, of which a sensor hangs from one. So only the frames that have been asked about are
    followed, and one that is new catches up from the recent messages.
    """

    def __init__(self, config: FramesConfig) -> None:
        def own(frame: str) -> str:
            return "/".join(filter(None, (config.prefix.strip("/"), frame.lstrip("/"))))

        self.base, self.output_base = own(config.base), own(config.output_base or config.base)
        self.odom = config.odom if config.odom == config.world != "odom" else own(config.odom)
        self.world = self.odom if config.world in ("", config.odom) else config.world.lstrip("/")
        self.world_is_configured = self.is_settled = bool(config.world)
        self._parents: dict[str, tuple[str, Pose]] = {}
        self._found: dict[tuple[str, str], Transform] = {}
        self._joints: dict[str, Joint] = {}
        """The link above each frame that is followed."""
        self._moving: set[str] = set()
        """All the frames that /tf has placed."""
        self._unread: deque[tuple[str, bytes, Drops]] = deque(maxlen=HISTORY)
        self._recent: deque[Links] = deque(maxlen=HISTORY)

    def add(self, topic: str, raw: bytes, drops: Drops) -> None:
        """Take a TFMessage. One from /tf is decoded only once a transform is asked for."""
        if not is_static_topic(topic):
            self._unread.append((topic, raw, drops))
            return
        try:
            links = decode_links(raw)
        except ValueError:
            drops.add("bad_message", topic)
            return
        for link in links:
            if is_usable(link.numbers) and (link.child in self._parents or len(self._parents) < _MAX_FRAMES):
                self._parents[link.child] = link.parent, pose_of(link.numbers)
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
            self._found[parent, child] = transform_of(to_parent.inverse().then(to_child))
        return self._found[parent, child]

    def link_to(self, frame: str) -> SensorLink:
        """The link to change so as to move this frame, and not the base. If /tf_static has none, one from the base."""
        if frame in ("", self.world, self.odom, *self._chain(self.base, ())):
            return SensorLink(self.base, "")
        if placed := self.between(self.base, frame):
            parent, step = self._parents[frame]
            return SensorLink(parent, frame, placed.then(transform_of(step.inverse())), placed)
        return SensorLink(self.base, frame)

    def span(self, parent: str, child: str) -> tuple[int, int] | None:
        """The first and last stamp at which moving links join two frames, if any do."""
        self._read()
        joints = self._joints_between(self._sensor_chain(parent), self._sensor_chain(child))
        if not joints:
            return None
        return max(each.stamps[0] for each in joints), min(each.stamps[-1] for each in joints)

    def at(self, parent: str, child: str, stamps: Ints) -> Transform:
        """The transform at each stamp, between frames that have a `span`."""
        parents, children = _unshared(self._sensor_chain(parent), self._sensor_chain(child))
        return transforms_of([self._across(parents, children, stamp, most=1.0) for stamp in stamps.tolist()])

    def odometry(self, stamp: int) -> Pose | None:
        """Other nodes' odom -> base, by any chain. It is usually a little behind, so one interval is extrapolated."""
        self._read()
        chains = self._chain(self.odom, (self.odom,)), self._chain(self.base, (self.odom,))
        joints = self._joints_between(*chains)
        if not joints or not all(each.stamps[0] - STALE < stamp < each.stamps[-1] + STALE for each in joints):
            return None
        return self._across(*_unshared(*chains), stamp, most=2.0)

    def _across(self, parents: list[str], children: list[str], stamp: int, most: float) -> Pose:
        """From the first frame of one chain to that of the other, where both hang from the same frame."""
        return self._along(parents, stamp, most).inverse().then(self._along(children, stamp, most))

    def _along(self, chain: list[str], stamp: int, most: float) -> Pose:
        pose = ORIGIN
        for frame in chain:
            step = self._parents[frame][1] if frame in self._parents else self._joints[frame].at(stamp, most)
            pose = step.then(pose)
        return pose

    def _read(self) -> None:
        """Bring the joints up to date."""
        while self._unread:
            topic, raw, drops = self._unread.popleft()
            try:
                links = Links(raw)
            except ValueError:
                drops.add("bad_message", topic)
                continue
            self._recent.append(links)
            if len(self._moving) < _MAX_FRAMES:
                self._moving.update(links.by_child)
            for joint in self._joints.values():
                joint.take_from(links)

    def _joint_above(self, frame: str) -> Joint | None:
        """If /tf has placed this frame. It is followed from now on."""
        if frame not in self._joints and frame in self._moving and len(self._joints) < _MAX_FOLLOWED:
            self._joints[frame] = joint = Joint(frame)
            for links in self._recent:
                joint.take_from(links)
        return self._joints.get(frame)

    def _joints_between(self, first: list[str], second: list[str]) -> list[Joint]:
        """The moving links between two chains. None if the chains do not meet."""
        apart = {*first} ^ {*second} if first[-1] == second[-1] else ()
        return [self._joints[frame] for frame in apart if frame not in self._parents]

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
            elif frame not in ends and (joint := self._joint_above(frame)) and joint.stamps:
                frame = joint.parent
        return chain

    def _from_root(self, frame: str) -> tuple[str, Pose]:
        pose, visited = ORIGIN, set()
        while frame in self._parents and frame not in visited:
            visited.add(frame)
            frame, step = self._parents[frame]
            pose = step.then(pose)
        return frame, pose


def _unshared(first: list[str], second: list[str]) -> tuple[list[str], list[str]]:
    """Each chain, up to where they meet."""
    return [frame for frame in first if frame not in second], [frame for frame in second if frame not in first]
