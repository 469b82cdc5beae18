"""RViz markers: the estimate, its ellipse, and the sources coloured by weight."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from srwo_ros.core.algebra.rotations import UP, matrix_of
from srwo_ros.core.arrays import Floats
from srwo_ros.core.estimators.base import Estimator
from srwo_ros.core.estimators.estimate import Estimate
from srwo_ros.core.estimators.places import places
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.text import printable
from srwo_ros.frames.transform import IDENTITY, Transform
from srwo_ros.outputs.encoding import Writer

MARKERS = "visualization_msgs/msg/MarkerArray"
_INTERVAL = NANOSECONDS // 5
_MAX_SHOWN = 100
_ELLIPSE_95 = math.sqrt(5.991)
_ARROW, _SPHERE, _CYLINDER, _TEXT = 0, 2, 3, 9
_ADD, _DELETE_ALL = 0, 3
_BLUE = 0.1, 0.4, 1.0


class _Marker(NamedTuple):
    group: str = ""
    number: int = 0
    shape: int = _ARROW
    pose: Transform = IDENTITY
    size: Sequence[float] = (0, 0, 0)
    colour: Sequence[float] = (0, 0, 0, 0)
    text: str = ""


class Markers:
    """Five times a second at most."""

    def __init__(self, estimator: Estimator) -> None:
        self._estimator, self._names = estimator, estimator.model.state_names
        self._places: dict[str, Sequence[float]] = {}
        self._period: int | None = None

    def encode(self, estimate: Estimate, frame: str, pose: Transform, covariance: Floats) -> bytes | None:
        """Take the next tick, and give a MarkerArray if one is due."""
        self._places |= places(estimate, self._names)
        if estimate.stamp // _INTERVAL == self._period:
            return None
        self._period = estimate.stamp // _INTERVAL
        sources = [source for source in self._estimator.sources() if source.source_id in self._places]
        self._places = {source.source_id: self._places[source.source_id] for source in sources}
        markers = [_Marker(), *self._of_estimate(pose, covariance)]
        for number, source in enumerate(sorted(sources, key=lambda each: each.weight)[:_MAX_SHOWN]):
            colour = (1 - source.weight, 0.8 * source.weight, 0.1, 0.25 if source.status == "silent" else 0.9)
            text = printable(f"{source.source_id}:{source.reason}" if source.reason else source.source_id)
            place = np.array([*self._places[source.source_id], pose.translation[2]])
            dot, above = (Transform(IDENTITY.rotation, place + height * UP) for height in (0.0, 0.4))
            markers.append(_Marker("sources", number, _SPHERE, dot, (0.25, 0.25, 0.25), colour))
            markers.append(_Marker("labels", number, _TEXT, above, (0.0, 0.0, 0.25), colour, text))
        writer = Writer().words("I", len(markers))
        for marker in markers:
            _write(writer.header(estimate.stamp, frame), marker)
        return writer.done()

    def _of_estimate(self, pose: Transform, covariance: Floats) -> list[_Marker]:
        shape, size = (_ARROW, (0.6, 0.12, 0.12)) if "yaw" in self._names else (_SPHERE, (0.3, 0.3, 0.3))
        variances, axes = np.linalg.eigh(covariance[:2, :2])
        minor, major = (2 * _ELLIPSE_95 * np.sqrt(np.maximum(variances, 1e-12))).tolist()
        flat = Transform(matrix_of(math.atan2(axes[1, 1], axes[0, 1]) * UP), pose.translation)
        return [
            _Marker("estimate", 0, shape, pose, size, (*_BLUE, 1.0)),
            _Marker("ellipse", 0, _CYLINDER, flat, (major, minor, 0.01), (*_BLUE, 0.3)),
        ]


def _write(writer: Writer, marker: _Marker) -> None:
    """What follows the header, as it has been since Humble."""
    writer.text(marker.group).words("3i", marker.number, marker.shape, _ADD if marker.group else _DELETE_ALL)
    writer.pose(marker.pose).doubles(marker.size).words("4f", *marker.colour)
    # No lifetime, lock, points, colours or texture; then the text; and no mesh.
    writer.words("2iB3x2I", *[0] * 5).text("").header(0, "").text("").words("2I", 0, 0)
    writer.text(marker.text).text("").text("").words("IB", 0, 0)
