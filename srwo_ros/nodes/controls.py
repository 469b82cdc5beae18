"""The operator's services."""

from collections.abc import Callable
from functools import partial
from typing import Any

from std_srvs.srv import Empty, Trigger

from srwo_ros.core.errors import SrwoError
from srwo_ros.core.team.setting import LONE
from srwo_ros.nodes.geodesy import Geodesy, is_geodetic
from srwo_ros.nodes.pipeline import Pipeline
from srwo_ros.nodes.poses import PoseControl
from srwo_ros.nodes.runtime import ThrottledLog
from srwo_ros.outputs.team import topic_of
from srwo_ros.srv import ManageSource, SetState


class Controls:
    """Each acts through the timeline, so that a late measurement does not undo it."""

    def __init__(self, node: Any, pipeline: Pipeline, log: ThrottledLog) -> None:
        self._node, self._pipeline, self._log, team = node, pipeline, log, pipeline.team
        self._services: list[Any] = []
        self._poses: dict[str, PoseControl] = {}
        self._home = LONE if LONE in team.setting.names else node.get_namespace().strip("/")
        """The robot that `~/set_state` is for, if there is one of this name."""
        self._offer("~/reset", Trigger, self._reset)
        self._offer("~/set_state", SetState, partial(self._set_state, self._home))
        self._offer("~/trust_source", ManageSource, partial(self._manage, team.trust, "trusted"))
        self._offer("~/ban_source", ManageSource, partial(self._manage, team.ban, "banned"))
        self._offer("~/forget_source", ManageSource, partial(self._manage, team.forget, "forgotten"))
        theirs = Geodesy(pipeline, log).services() if is_geodetic(team.config, team.model) else {}
        theirs["reset"] = Empty, self._answer_reset
        self._services += [node.create_service(kind, name, callback) for name, (kind, callback) in theirs.items()]
        for robot in pipeline.outputs.robots:
            self._add(robot)
        pipeline.outputs.on_joining = self._add

    def close(self) -> None:
        """Give up the services and the subscriptions."""
        for service in self._services:
            self._node.destroy_service(service)
        for each in self._poses.values():
            each.close()

    def _add(self, robot: str) -> None:
        self._poses[robot] = PoseControl(self._node, self._pipeline, self._log, robot)
        if robot != self._home:
            self._offer(self._set_state_name(robot), SetState, partial(self._set_state, robot))

    def _set_state_name(self, robot: str) -> str:
        """It is the same whether the robot has an observer of its own or shares one."""
        return topic_of(robot, f"{self._node.get_name()}/set_state")

    def _offer(self, name: str, kind: Any, handler: Callable[[Any], str]) -> None:
        self._services.append(self._node.create_service(kind, name, partial(self._answer, handler)))

    def _answer(self, handler: Callable[[Any], str], request: Any, response: Any) -> Any:
        try:
            response.message, response.success = handler(request), True
            self._log.info(response.message)
        except SrwoError as error:
            response.message, response.success = str(error), False
        return response

    def _reset(self, _: Any) -> str:
        self._pipeline.timeline.reset()
        self._pipeline.publications.follow_estimates()
        return "reset to the initial state, with every source forgotten"

    def _answer_reset(self, request: Any, response: Any) -> Any:
        self._log.info(self._reset(request))
        return response

    def _set_state(self, robot: str, request: Any) -> str:
        if robot not in self._poses:
            raise SrwoError(f"each robot of a team has a state of its own; call {self._set_state_name('ROBOT')}")
        self._poses[robot].set_state(list(request.state), list(request.covariance) or 1.0)
        whose = f"{robot}'s" if robot else "the"
        return f"{whose} state is set to {list(request.state)}"

    def _manage(self, action: Callable[[str], bool | None], outcome: str, request: Any) -> str:
        if self._pipeline.timeline.apply(partial(action, request.source_id)) is False:
            raise SrwoError(f"{request.source_id!r:.200} has no record; the known IDs are on the weights topic")
        return f"{request.source_id!r} is {outcome}"
