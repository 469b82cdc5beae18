"""The ways in which an operator puts one robot or target somewhere."""

from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from numpy.typing import ArrayLike
from rclpy.serialization import serialize_message

from srwo_ros.config.build import build_model, build_sensor
from srwo_ros.config.schema import MountConfig, SourceConfig
from srwo_ros.config.views import config_of
from srwo_ros.core.algebra.rotations import UP, matrix_of
from srwo_ros.core.errors import SrwoError
from srwo_ros.core.models.motion import tilts
from srwo_ros.core.models.spatial import ATTITUDE
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.inputs.feed import converter_for
from srwo_ros.messages.axes import ANGLES, FORCES, POSE, SPATIAL_ONLY, TWIST
from srwo_ros.messages.base import RefusalError
from srwo_ros.messages.poses import POSE_WITH_COVARIANCE
from srwo_ros.nodes.available import message_class
from srwo_ros.nodes.pipeline import Pipeline
from srwo_ros.nodes.runtime import ThrottledLog
from srwo_ros.outputs.team import topic_of


class PoseControl:
    """`initialpose` and `set_pose`, in the robot's namespace, if its model has a pose."""

    def __init__(self, node: Any, pipeline: Pipeline, log: ThrottledLog, robot: str) -> None:
        self._node, self._pipeline, self._log, self._robot = node, pipeline, log, robot
        self._model = model = build_model(config_of(pipeline.team.config, robot).model)
        self._pose_names = tuple(
            name for name in POSE if name in model.state_names and (tilts(model) or name not in SPATIAL_ONLY)
        )
        self._subscriptions: list[Any] = []
        self._service: Any = None
        if not self._pose_names:
            return
        for topic in (topic_of(robot, "initialpose"), topic_of(robot, "set_pose")):
            take = partial(self._set_pose, topic)
            self._subscriptions.append(node.create_subscription(PoseWithCovarianceStamped, topic, take, 1))
        if kind := message_class("robot_localization/srv/SetPose"):
            self._service = node.create_service(kind, topic_of(robot, "set_pose"), self._answer_set_pose)

    def set_state(self, state: ArrayLike, covariance: ArrayLike) -> None:
        """Through the timeline, so that a late measurement does not undo it."""
        team = self._pipeline.team
        # The estimator is looked up each time, since running a robot's first tick again makes it anew.
        self._pipeline.timeline.apply(lambda: team.estimator_of(self._robot).set_state(state, covariance))
        self._pipeline.publications.of(self._robot).follow_estimate()

    def close(self) -> None:
        """Give up the service and the subscriptions."""
        if self._service:
            self._node.destroy_service(self._service)
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)

    def _answer_set_pose(self, request: Any, response: Any) -> Any:
        self._set_pose(topic_of(self._robot, "set_pose"), request.pose)
        return response

    def _set_pose(self, topic: str, message: Any) -> None:
        names, spatial, given = self._pose_names, tilts(self._model), message.pose.pose
        unset = given.position.z, given.orientation.x, given.orientation.y, *message.pose.covariance[14:29:7]
        if spatial and not any(unset):
            # RViz's tool knows nothing of height or tilt.
            names = "x", "y", "yaw"
        try:
            pose = self._measured(topic, message, names)
            states = self._model.indices(names)
            state, covariance = self._pipeline.team.estimator_of(self._robot).current()
            covariance[states], covariance[:, states] = 0, 0
            state[states], covariance[np.ix_(states, states)] = pose.value, pose.covariance
            if spatial and "roll" in names:
                # A reading's covariance is about the axes of its heading, and the state's about the world's.
                turn = np.eye(len(state))
                turn[ATTITUDE, ATTITUDE] = matrix_of(state[ATTITUDE][2] * UP)
                covariance = turn @ covariance @ turn.T
            self.set_state(state, covariance)
        except (RefusalError, SrwoError) as error:
            self._log.warn(topic, f"{topic} is refused: {error.args[-1]}")
        else:
            self._log.info(f"{topic} sets {', '.join(names)} to {state[states].round(3).tolist()}")

    def _measured(self, topic: str, message: Any, names: tuple[str, ...]) -> Measurement:
        kind, inputs = POSE_WITH_COVARIANCE, self._pipeline.inputs
        frames = inputs.frames_of(self._robot)
        (block,) = kind.reader.blocks([serialize_message(message)])
        assert block is not None
        if not frames.is_settled:
            if block.frame not in ("", frames.world) and self._only_dead_reckons():
                raise RefusalError(f"it is in {block.frame!r}, and the estimate in {frames.world!r}")
            # An operator's click should not decide which frame the sources must be in.
            block = block._replace(frame="")
        source = SourceConfig(measures=names, message=kind.name, mount=MountConfig(xyz=(0, 0, 0)))
        around = inputs.around._replace(model=self._model, frames=frames)
        (outcome,) = converter_for(topic, source, around).convert(block)
        if isinstance(outcome, RefusalError):
            raise RefusalError(outcome.args[1])
        return outcome

    def _only_dead_reckons(self) -> bool:
        """Whether every source is known to give no position, so that the estimate stays in the odometry frame."""
        sources = config_of(self._pipeline.team.config, self._robot).sources
        sensors = [build_sensor(source, self._model) for source in sources.values()]
        relative = {*ANGLES, *TWIST, *FORCES}
        return bool(sensors) and all(sensor and {*sensor.value_names} <= relative for sensor in sensors)
