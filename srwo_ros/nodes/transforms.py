"""TF by REP-105: odom -> base, or world -> odom when another node owns the first."""

from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

from geometry_msgs.msg import TransformStamped
from scipy.spatial.transform import Rotation

from srwo_ros.core.estimators.estimate import Estimate
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.messages.frames import TF_MESSAGE, Frames, Transform, stamp_of, transform_of
from srwo_ros.messages.spatial import fill_header, fill_pose, is_spatial, pose_of
from srwo_ros.nodes.available import message_class
from srwo_ros.nodes.runtime import ThrottledLog

_HISTORY = 1000
_STALE = NANOSECONDS


class Transforms:
    """`problem` says why nothing is being published, when something should be."""

    def __init__(
        self, node: Any, frames: Frames, names: Sequence[str], log: ThrottledLog, wanted: Callable[[], bool]
    ) -> None:
        self._frames, self._names, self._wanted = frames, names, wanted
        self._message = message_class(TF_MESSAGE)
        self._odometry: deque[tuple[int, Transform]] = deque(maxlen=_HISTORY)
        self.publisher = (
            node.create_publisher(self._message, "/tf", 100) if self._message and is_spatial(names) else None
        )
        self.problem = ""
        if not self._message and is_spatial(names):
            log.info("TF is off, because tf2_msgs is not installed: none is published, and /tf_static is not read")

    def needs_odometry(self) -> bool:
        """Whether another node's odom -> base has to be heard."""
        frames = self._frames
        return bool(self.publisher and self._wanted() and frames.world_is_configured and frames.world != frames.odom)

    def add(self, message: Any) -> None:
        """Take a TFMessage from /tf."""
        frames = self._frames
        for link in message.transforms:
            if link.header.frame_id.lstrip("/") == frames.odom:
                moving, rest = (
                    transform_of(link.transform),
                    frames.between(link.child_frame_id.lstrip("/"), frames.base),
                )
                if moving and rest:
                    if self._odometry and self._odometry[-1][0] >= stamp_of(link.header):
                        self.clear()
                    self._odometry.append((stamp_of(link.header), moving.then(rest)))

    def clear(self) -> None:
        """Forget what was heard, because time went back."""
        self._odometry.clear()

    def publish(self, estimate: Estimate) -> None:
        """Publish this tick's transform, if it is ours to publish."""
        frames, self.problem = self._frames, ""
        # A world that was only adopted, such as AMCL's map, already has an owner.
        if not self.publisher or not self._wanted() or not (frames.world_is_configured or frames.world == frames.odom):
            return
        link, transform = TransformStamped(child_frame_id=frames.base), pose_of(estimate, self._names)
        if frames.world != frames.odom:
            odometry = self._odometry_at(estimate.stamp)
            if odometry is None:
                self.problem = (
                    f"no {frames.odom} -> {frames.base} on /tf, so {frames.world} -> {frames.odom} is not published; "
                    "start the node that owns it, or set frames.odom to the world"
                )
                return
            link.child_frame_id, transform = frames.odom, transform.then(odometry.inverse())
        fill_header(link.header, estimate.stamp, frames.world)
        fill_pose(link.transform.translation, link.transform.rotation, transform)
        self.publisher.publish(self._message(transforms=[link]))

    def _odometry_at(self, stamp: int) -> Transform | None:
        history = self._odometry
        if not history or not history[0][0] - _STALE < stamp < history[-1][0] + _STALE:
            return None
        if len(history) == 1:
            return history[0][1]
        index = min(max(bisect_left(history, stamp, key=lambda entry: entry[0]), 1), len(history) - 1)
        (start, before), (end, after) = history[index - 1], history[index]
        # Odometry is usually a little behind the tick, so up to one interval is extrapolated.
        share = min(max((stamp - start) / (end - start), 0), 2)
        step = before.inverse().then(after)
        turn = Rotation.from_rotvec(share * Rotation.from_matrix(step.rotation).as_rotvec()).as_matrix()
        return before.then(Transform(turn, share * step.translation))
