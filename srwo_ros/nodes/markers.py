"""RViz markers: the estimate, its ellipse, and the sources coloured by weight."""

import math
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from srwo_ros.core.estimators.base import Estimator
from srwo_ros.core.estimators.estimate import Estimate
from srwo_ros.core.estimators.places import places
from srwo_ros.logs.csv.cells import printable
from srwo_ros.messages.frames import Frames
from srwo_ros.messages.spatial import fill_header, fill_pose, pose_of, twelve_axes

_INTERVAL = 0.2
_MAX_SHOWN = 100
_ELLIPSE_95 = math.sqrt(5.991)


class Markers:
    """Built only while someone listens, five times a second at most."""

    def __init__(self, node: Any, estimator: Estimator, frames: Frames) -> None:
        self.publisher = node.create_publisher(MarkerArray, "markers", 1)
        self._estimator, self._frames, self._names = estimator, frames, estimator.model.state_names
        self._places: dict[str, Sequence[float]] = {}
        self._due = 0.0

    def publish(self, estimate: Estimate) -> None:
        """Take the next tick."""
        if not self.publisher.get_subscription_count():
            return
        self._places |= places(estimate, self._names)
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + _INTERVAL
        sources = [source for source in self._estimator.sources() if source.source_id in self._places]
        self._places = {source.source_id: self._places[source.source_id] for source in sources}
        markers = [Marker(action=Marker.DELETEALL), *self._estimate_markers(estimate)]
        level = float(pose_of(estimate, self._names).translation[2])
        for number, source in enumerate(sorted(sources, key=lambda each: each.weight)[:_MAX_SHOWN]):
            colour = (1 - source.weight, 0.8 * source.weight, 0.1, 0.25 if source.status == "silent" else 0.9)
            dot = self._marker("sources", number, Marker.SPHERE, (0.25, 0.25, 0.25), colour)
            label = self._marker("labels", number, Marker.TEXT_VIEW_FACING, (0.0, 0.0, 0.25), colour)
            label.text = printable(f"{source.source_id}:{source.reason}" if source.reason else source.source_id)
            for marker, height in ((dot, 0.0), (label, 0.4)):
                marker.pose.position.x, marker.pose.position.y = self._places[source.source_id]
                marker.pose.position.z = height + level
            markers += dot, label
        for marker in markers:
            fill_header(marker.header, estimate.stamp, self._frames.world)
        self.publisher.publish(MarkerArray(markers=markers))

    def _estimate_markers(self, estimate: Estimate) -> list[Any]:
        pose, blue = pose_of(estimate, self._names), (0.1, 0.4, 1.0)
        shape, size = (Marker.ARROW, (0.6, 0.12, 0.12)) if "yaw" in self._names else (Marker.SPHERE, (0.3, 0.3, 0.3))
        body = self._marker("estimate", 0, shape, size, (*blue, 1.0))
        fill_pose(body.pose.position, body.pose.orientation, pose)
        variances, axes = np.linalg.eigh(twelve_axes(estimate, self._names)[1][:2, :2])
        minor, major = (2 * _ELLIPSE_95 * np.sqrt(np.maximum(variances, 1e-12))).tolist()
        ellipse = self._marker("ellipse", 0, Marker.CYLINDER, (major, minor, 0.01), (*blue, 0.3))
        half_turn = math.atan2(axes[1, 1], axes[0, 1]) / 2
        ellipse.pose.position = body.pose.position
        ellipse.pose.orientation.z, ellipse.pose.orientation.w = math.sin(half_turn), math.cos(half_turn)
        return [body, ellipse]

    @staticmethod
    def _marker(group: str, number: int, shape: int, size: Sequence[float], colour: Sequence[float]) -> Any:
        marker = Marker(ns=group, id=number, type=shape, color=ColorRGBA(**dict(zip("rgba", colour, strict=True))))
        marker.scale.x, marker.scale.y, marker.scale.z = size
        return marker
