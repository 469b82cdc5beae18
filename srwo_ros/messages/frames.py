"""Frame names, and the static transforms between frames."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from srwo_ros.config.schema import FramesConfig, MountConfig
from srwo_ros.core.arrays import Floats

TF_MESSAGE = "tf2_msgs/msg/TFMessage"
_MAX_FRAMES = 10_000


class Transform(NamedTuple):
    """Takes a point in a child frame to its parent."""

    rotation: Floats
    translation: Floats

    def then(self, inner: "Transform") -> "Transform":
        """From `inner`'s child to our parent."""
        return Transform(self.rotation @ inner.rotation, self.rotation @ inner.translation + self.translation)

    def inverse(self) -> "Transform":
        """From the parent to the child."""
        return Transform(self.rotation.T, -self.rotation.T @ self.translation)


IDENTITY = Transform(np.eye(3), np.zeros(3))


def vector_of(point: Any) -> Floats:
    """A Point or Vector3."""
    return np.array([point.x, point.y, point.z])


def rotation_of(quaternion: Any) -> Floats | None:
    """A Quaternion's matrix. None if it holds no orientation, as when it is all zeros."""
    parts = [quaternion.x, quaternion.y, quaternion.z, quaternion.w]
    return Rotation.from_quat(parts).as_matrix() if 1e-3 < math.hypot(*parts) < 1e3 else None


def transform_of(message: Any) -> Transform | None:
    """A geometry_msgs Transform, if it is usable."""
    rotation, translation = rotation_of(message.rotation), vector_of(message.translation)
    return Transform(rotation, translation) if rotation is not None and (np.abs(translation) < 1e15).all() else None


def mount_transform(mount: MountConfig) -> Transform | None:
    """A configured mount, if there is one."""
    if mount.xyz is None and mount.rpy is None:
        return None
    return Transform(Rotation.from_euler("xyz", mount.rpy or (0, 0, 0)).as_matrix(), np.array(mount.xyz or (0.0, 0, 0)))


def stamp_of(header: Any) -> int:
    """A Header's stamp in nanoseconds."""
    return int(header.stamp.sec) * 1_000_000_000 + int(header.stamp.nanosec)


class Frames:
    """The world, odometry and base frames of REP-105, and what /tf_static has said."""

    def __init__(self, config: FramesConfig) -> None:
        def own(frame: str) -> str:
            return "/".join(filter(None, (config.prefix.strip("/"), frame.lstrip("/"))))

        self.base = own(config.base)
        self.odom = config.odom if config.odom == config.world != "odom" else own(config.odom)
        self.world = self.odom if config.world in ("", config.odom) else config.world.lstrip("/")
        self.world_is_configured = self.is_settled = bool(config.world)
        self._parents: dict[str, tuple[str, Transform]] = {}
        self._found: dict[tuple[str, str], Transform] = {}

    def add_static(self, message: Any) -> None:
        """Take a TFMessage from /tf_static."""
        for link in message.transforms:
            child, transform = link.child_frame_id.lstrip("/"), transform_of(link.transform)
            if transform and (child in self._parents or len(self._parents) < _MAX_FRAMES):
                self._parents[child] = link.header.frame_id.lstrip("/"), transform
        self._found.clear()

    def adopt(self, frame: str) -> None:
        """Take the frame of the first position heard as the world, unless one was configured."""
        if frame and not self.is_settled:
            self.world, self.is_settled = frame.lstrip("/"), True

    def between(self, parent: str, child: str) -> Transform | None:
        """The static transform that links two frames, if there is one. An empty `child` means `parent`."""
        child = child.lstrip("/")
        if child in ("", parent):
            return IDENTITY
        if (parent, child) not in self._found:
            (root, to_parent), (other_root, to_child) = self._from_root(parent), self._from_root(child)
            if root != other_root:
                return None
            self._found[parent, child] = to_parent.inverse().then(to_child)
        return self._found[parent, child]

    def _from_root(self, frame: str) -> tuple[str, Transform]:
        transform, visited = IDENTITY, set()
        while frame in self._parents and frame not in visited:
            visited.add(frame)
            frame, step = self._parents[frame]
            transform = step.then(transform)
        return frame, transform
