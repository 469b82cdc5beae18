"""The operator's services, and the poses that are given on `initialpose` and `set_pose`."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.serialization import serialize_message
from std_srvs.srv import Empty, Trigger

from srwo_ros.config.build import build_sensor
from srwo_ros.config.schema import MountConfig, SourceConfig
from srwo_ros.core.algebra.rotations import UP, matrix_of
from srwo_ros.core.errors import SrwoError
from srwo_ros.core.models.motion import tilts
from srwo_ros.core.models.spatial import ATTITUDE
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.core.team.team import Team
from srwo_ros.inputs.feed import converter_for
from srwo_ros.messages.axes import ANGLES, FORCES, POSE, SPATIAL_ONLY, TWIST
from srwo_ros.messages.base import RefusalError
from srwo_ros.messages.poses import POSE_WITH_COVARIANCE
from srwo_ros.nodes.available import message_class
from srwo_ros.nodes.geodesy import Geodesy
from srwo_ros.nodes.pipeline import Pipeline
from srwo_ros.nodes.runtime import ThrottledLog
from srwo_ros.srv import ManageSource, SetState


class Controls:
    """Each acts through the timeline, so that a late measurement does not undo it."""

    def __init__(self, node: Any, pipeline: Pipeline, log: ThrottledLog) -> None:
        self._node, self._pipeline, self._log = node, pipeline, log
        self._timeline, self._estimator = pipeline.timeline, pipeline.estimator
        handlers: dict[str, tuple[Any, Callable[[Any], str]]] = {
            "reset": (Trigger, self._reset),
            "set_state": (SetState, self._set_state),
            "trust_source": (ManageSource, partial(self._manage, self._estimator.trust, "trusted")),
            "ban_source": (ManageSource, partial(self._manage, self._estimator.ban, "banned")),
            "forget_source": (ManageSource, partial(self._manage, self._estimator.forget, "forgotten")),
        }
        self._services = [
            node.create_service(kind, f"~/{name}", partial(self._answer, handler))
            for name, (kind, handler) in handlers.items()
        ]
        model = self._estimator.model
        self._pose_names = tuple(
            name for name in POSE if name in model.state_names and (tilts(model) or name not in SPATIAL_ONLY)
        ) * (not isinstance(self._estimator, Team))
        self._subscriptions = [
            node.create_subscription(PoseWithCovarianceStamped, topic, partial(self._set_pose, topic), 1)
            for topic in (("initialpose", "set_pose") if self._pose_names else ())
        ]
        theirs = Geodesy(pipeline, log).services() if pipeline.is_geodetic else {}
        theirs["reset"] = Empty, self._answer_reset
        if self._pose_names and (kind := message_class("robot_localization/srv/SetPose")):
            theirs["set_pose"] = kind, self._answer_set_pose
        self._services += [node.create_service(kind, name, callback) for name, (kind, callback) in theirs.items()]

    def close(self) -> None:
        """Give up the services and the subscriptions."""
        for service in self._services:
            self._node.destroy_service(service)
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)

    def _answer(self, handler: Callable[[Any], str], request: Any, response: Any) -> Any:
        try:
            response.message, response.success = handler(request), True
            self._log.info(response.message)
        except SrwoError as error:
            response.message, response.success = str(error), False
        return response

    def _reset(self, _: Any) -> str:
        self._timeline.reset()
        self._pipeline.follow_estimate()
        return "reset to the initial state, with every source forgotten"

    def _set_state(self, request: Any) -> str:
        if isinstance(self._estimator, Team):
            raise SrwoError("a team's robots are placed by their readings; set robots.NAME.initial_state instead")
        self._timeline.apply(partial(self._estimator.set_state, list(request.state), list(request.covariance) or 1.0))
        self._pipeline.follow_estimate()
        return f"the state is set to {list(request.state)}"

    def _manage(self, action: Callable[[str], bool | None], outcome: str, request: Any) -> str:
        if self._timeline.apply(partial(action, request.source_id)) is False:
            raise SrwoError(f"{request.source_id!r:.200} has no record; the known IDs are on the weights topic")
        return f"{request.source_id!r} is {outcome}"

    def _answer_reset(self, request: Any, response: Any) -> Any:
        self._log.info(self._reset(request))
        return response

    def _answer_set_pose(self, request: Any, response: Any) -> Any:
        self._set_pose("set_pose", request.pose)
        return response

    def _measured(self, topic: str, message: Any, names: tuple[str, ...]) -> Measurement:
        kind, inputs = POSE_WITH_COVARIANCE, self._pipeline.inputs
        (block,) = kind.reader.blocks([serialize_message(message)])
        assert block is not None
        if not inputs.frames.is_settled:
            if block.frame not in ("", inputs.frames.world) and self._only_dead_reckons():
                raise RefusalError(f"it is in {block.frame!r}, and the estimate in {inputs.frames.world!r}")
            # An operator's click should not decide which frame the sources must be in.
            block = block._replace(frame="")
        source = SourceConfig(measures=names, message=kind.name, mount=MountConfig(xyz=(0, 0, 0)))
        (outcome,) = converter_for(topic, source, inputs.around).convert(block)
        if isinstance(outcome, RefusalError):
            raise RefusalError(outcome.args[1])
        return outcome

    def _only_dead_reckons(self) -> bool:
        """Whether every source is known to give no position, so that the estimate stays in the odometry frame."""
        sensors = [build_sensor(source, self._estimator.model) for source in self._pipeline.config.sources.values()]
        relative = {*ANGLES, *TWIST, *FORCES}
        return bool(sensors) and all(sensor and {*sensor.value_names} <= relative for sensor in sensors)

    def _set_pose(self, topic: str, message: Any) -> None:
        estimator = self._estimator
        assert not isinstance(estimator, Team)
        names, spatial, given = self._pose_names, tilts(estimator.model), message.pose.pose
        unset = given.position.z, given.orientation.x, given.orientation.y, *message.pose.covariance[14:29:7]
        if spatial and not any(unset):
            # RViz's tool knows nothing of height or tilt.
            names = "x", "y", "yaw"
        try:
            pose = self._measured(topic, message, names)
            states = estimator.model.indices(names)
            state, covariance = estimator.current()
            covariance[states], covariance[:, states] = 0, 0
            state[states], covariance[np.ix_(states, states)] = pose.value, pose.covariance
            if spatial and "roll" in names:
                # A reading's covariance is about the axes of its heading, and the state's about the world's.
                turn = np.eye(len(state))
                turn[ATTITUDE, ATTITUDE] = matrix_of(state[ATTITUDE][2] * UP)
                covariance = turn @ covariance @ turn.T
            self._timeline.apply(partial(estimator.set_state, state, covariance))
        except (RefusalError, SrwoError) as error:
            self._log.warn(topic, f"{topic} is refused: {error.args[-1]}")
        else:
            self._pipeline.follow_estimate()
            self._log.info(f"{topic} sets {', '.join(names)} to {state[states].round(3).tolist()}")
