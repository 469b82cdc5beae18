"""What the observer publishes at each tick."""

import math
from typing import Any

from nav_msgs.msg import Odometry

from srwo_ros.config.schema import Config
from srwo_ros.core.estimators.base import Estimator
from srwo_ros.core.estimators.estimate import Estimate
from srwo_ros.messages.first_fix import FirstFix
from srwo_ros.messages.frames import Frames
from srwo_ros.messages.spatial import fill_header, fill_odometry, is_spatial
from srwo_ros.messages.wire import encode_state, encode_weights
from srwo_ros.msg import Calibration, SourceWeights, StateEstimate, ValueCalibration
from srwo_ros.nodes.markers import Markers
from srwo_ros.nodes.runtime import ThrottledLog
from srwo_ros.nodes.transforms import Transforms

_DEPTH = 100


class Outputs:
    """`state`, `weights` and `calibration`, and for a model with x and y also odometry, TF and markers."""

    def __init__(self, node: Any, config: Config, estimator: Estimator, frames: Frames, log: ThrottledLog) -> None:
        self._node, self._estimator, self._frames, self.config = node, estimator, frames, config
        self._names = estimator.model.state_names
        self._state = node.create_publisher(StateEstimate, "state", _DEPTH)
        self._weights = node.create_publisher(SourceWeights, "weights", _DEPTH // 10)
        self._calibration = node.create_publisher(Calibration, "calibration", 1)
        self.first_fix = FirstFix(config, estimator.model)
        spatial = is_spatial(self._names)
        self._odometry = node.create_publisher(Odometry, "odometry/filtered", _DEPTH) if spatial else None
        self._markers = Markers(node, estimator, frames) if spatial else None
        self.transforms = Transforms(node, frames, self._names, log, lambda: self.config.frames.publish_tf)

    def publish(self, estimate: Estimate) -> None:
        """Everything but the weights, the state first."""
        self.publish_state(estimate)
        if not self.first_fix.has_come(estimate):
            return
        self.transforms.publish(estimate)
        if self._odometry and self._odometry.get_subscription_count():
            self._odometry.publish(fill_odometry(Odometry(), estimate, self._names, self._frames))
        if self._markers:
            self._markers.publish(estimate)

    def publish_state(self, estimate: Estimate) -> None:
        """The state alone."""
        frame = self._frames.world
        self._state.publish(encode_state(estimate.stamp, frame, self._names, estimate.state, estimate.covariance))

    def publish_weights(self, stamp: int) -> None:
        """The sources as they stand now."""
        if self._weights.get_subscription_count():
            self._weights.publish(encode_weights(stamp, self._frames.world, self._estimator.sources()))

    def publish_calibration(self, stamp: int) -> None:
        """What has been learned of the sources so far."""
        if self._calibration.get_subscription_count():
            message = Calibration()
            fill_header(message.header, stamp, self._frames.world)
            message.values = [
                ValueCalibration(**{name: math.nan if part is None else part for name, part in each._asdict().items()})
                for each in self._estimator.calibrations()
            ]
            self._calibration.publish(message)

    def close(self) -> None:
        """Give up the publishers."""
        markers = self._markers and self._markers.publisher
        always = self._state, self._weights, self._calibration
        for publisher in filter(None, (*always, self._odometry, markers, self.transforms.publisher)):
            self._node.destroy_publisher(publisher)
