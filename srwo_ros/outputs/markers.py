"""RViz markers: the estimate, its ellipse, and the sources coloured by weight."""

import math
from collections.abc import Mapping, Sequence
from itertools import islice

import numpy as np

from srwo_ros.core.estimators.base import Estimator
from srwo_ros.core.estimators.estimate import Estimate, SourceStatus
from srwo_ros.core.estimators.places import places
from srwo_ros.core.models.sighting import Landmark
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.encounter import robot_of
from srwo_ros.core.text import printable
from srwo_ros.frames.pose import Pose, pose_at
from srwo_ros.messages.markers import ARROW, CYLINDER, SPHERE, TEXT, Marker, encode_markers
from srwo_ros.outputs.spatial import Covariance
from srwo_ros.outputs.view import RobotView

_INTERVAL = NANOSECONDS // 5
_MAX_SHOWN = 100
_ELLIPSE_95 = math.sqrt(5.991)
_BLUE = 0.1, 0.4, 1.0


class Markers:
    """Five times a second at most."""

    def __init__(self, estimator: Estimator | RobotView) -> None:
        self._estimator, self._names = estimator, estimator.model.state_names
        self._places: dict[str, Sequence[float]] = {}
        self._period: int | None = None
        self.name = ""
        """The robot's or the target's, if it has one."""
        self.landmarks: Mapping[str, Landmark] = {}

    def encode(self, estimate: Estimate, frame: str, pose: Pose, covariance: Covariance) -> bytes | None:
        """Take the next tick, and give a MarkerArray if one is due."""
        self._places |= places(estimate, self._names)
        if estimate.stamp // _INTERVAL == self._period:
            return None
        self._period = estimate.stamp // _INTERVAL
        statuses = self._estimator.sources()
        sources = [source for source in statuses if source.source_id in self._places]
        self._places = {source.source_id: self._places[source.source_id] for source in sources}
        markers = self._of_estimate(pose, covariance)
        for number, source in enumerate(sorted(sources, key=lambda each: each.weight)[:_MAX_SHOWN]):
            colour = (1 - source.weight, 0.8 * source.weight, 0.1, 0.25 if source.status == "silent" else 0.9)
            text = printable(f"{source.source_id}:{source.reason}" if source.reason else source.source_id)
            place, height = self._places[source.source_id], pose.translation[2]
            dot, above = (*place, height, 0, 0, 0, 1), (*place, height + 0.4, 0, 0, 0, 1)
            markers.append(Marker("sources", number, SPHERE, dot, (0.25, 0.25, 0.25), colour))
            markers.append(Marker("labels", number, TEXT, above, (0.0, 0.0, 0.25), colour, text))
        return encode_markers(estimate.stamp, frame, markers + self._names_shown(pose, statuses))

    def _names_shown(self, pose: Pose, statuses: list[SourceStatus]) -> list[Marker]:
        """Those of the landmarks and of the robot, or else what each is blamed for."""
        places = {name: (*each.position, 0.0)[:3] for name, each in islice(self.landmarks.items(), _MAX_SHOWN)}
        if self.name:
            x, y, z = pose.translation
            places[self.name] = x, y, z + 0.5
        markers = []
        for number, (name, place) in enumerate(places.items()):
            blamed = [each for each in statuses if robot_of(each.source_id) == name and each.distrusted]
            text = printable(" ".join(f"{each.source_id}:{each.reason}" for each in blamed) or name)
            colour = (0.9, 0.1, 0.1, 1.0) if blamed else (0.6, 0.6, 0.6, 1.0)
            markers.append(Marker("team", number, TEXT, (*place, 0, 0, 0, 1), (0.0, 0.0, 0.35), colour, text))
        return markers

    def _of_estimate(self, pose: Pose, covariance: Covariance) -> list[Marker]:
        shape, size = (ARROW, (0.6, 0.12, 0.12)) if "yaw" in self._names else (SPHERE, (0.3, 0.3, 0.3))
        variances, axes = np.linalg.eigh(np.reshape(covariance, (6, 6))[:2, :2])
        minor, major = (2 * _ELLIPSE_95 * np.sqrt(np.maximum(variances, 1e-12))).tolist()
        flat = pose_at(pose.translation, (0.0, 0.0, math.atan2(axes[1, 1], axes[0, 1])))
        return [
            Marker("estimate", 0, shape, pose.numbers(), size, (*_BLUE, 1.0)),
            Marker("ellipse", 0, CYLINDER, flat.numbers(), (major, minor, 0.01), (*_BLUE, 0.3)),
        ]
