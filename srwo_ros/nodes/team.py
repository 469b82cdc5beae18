"""The publishers of every robot and target that an observer runs."""

from collections.abc import Callable
from typing import Any

from srwo_ros.config.robots import is_robot_name
from srwo_ros.core.limits import MAX_ROBOTS
from srwo_ros.core.team.setting import LONE
from srwo_ros.core.team.team import Team, Tick
from srwo_ros.nodes.outputs import Outputs
from srwo_ros.nodes.runtime import ThrottledLog
from srwo_ros.outputs.team import Publications

_LONGEST_NAME = 100
"""The middleware refuses a topic's name of some 250 characters."""


class TeamOutputs:
    """`robots` has the `Outputs` of those that are listed, and of each other from its first tick on."""

    def __init__(self, node: Any, team: Team, publications: Publications, log: ThrottledLog) -> None:
        self._node, self._team, self._publications, self._log = node, team, publications, log
        self.on_joining: Callable[[str], None] = lambda _: None
        self.robots: dict[str, Outputs] = {}
        for name in team.setting.names:
            self._add(name)
        self._present = {name: each for name, each in self.robots.items() if name in team.estimators}

    def problems(self) -> dict[str, str]:
        """Why something is not being published."""
        return {f"{name} {key}": text for name, each in self._present.items() for key, text in each.problems().items()}

    def failures(self) -> list[str]:
        """Why what is being published cannot be steered by."""
        return [text for each in self._present.values() for text in each.failures()]

    def note_latecomer(self, source_id: str) -> None:
        """A reading has come for a tick that is past."""
        if outputs := self.robots.get(self._team.setting.owner_of(source_id)):
            outputs.note_latecomer(source_id)

    def needs_odometry(self) -> bool:
        """Whether another node's odom -> base has to be heard."""
        return any(each.needs_odometry() for each in self.robots.values())

    def look_for_listeners(self) -> None:
        """Only their topics are published from now on."""
        for each in self.robots.values():
            each.look_for_listeners()

    def publish(self, tick: Tick) -> None:
        """Everything of a tick but the weights."""
        self._take(tick)
        for name, outputs in self._present.items():
            outputs.publish(tick.robots[name])

    def publish_state(self, tick: Tick) -> None:
        """The states alone."""
        self._take(tick)
        for name, outputs in self._present.items():
            outputs.publish_state(tick.robots[name])

    def publish_weights(self, stamp: int) -> None:
        """The sources as they stand now."""
        for each in self._present.values():
            each.publish_weights(stamp)

    def publish_calibration(self, stamp: int) -> None:
        """What has been learned of the sources so far."""
        for each in self._present.values():
            each.publish_calibration(stamp)

    def close(self) -> None:
        """Give up the publishers."""
        for each in self.robots.values():
            each.close()

    def _take(self, tick: Tick) -> None:
        self._publications.show(tick)
        if tick.robots.keys() != self._present.keys():
            self._present = {name: self.robots[name] for name in tick.robots if name in self.robots or self._add(name)}

    def _add(self, name: str) -> bool:
        if name != LONE and not (is_robot_name(name) and len(name) <= _LONGEST_NAME):
            rule = f"a robot's name has up to {_LONGEST_NAME} letters, digits and _"
            self._log.warn("robot", f"nothing is published for {name!r:.200}; {rule}")
            return False
        if len(self.robots) >= MAX_ROBOTS:
            self._log.warn(
                "robot", f"nothing is published for {name!r}; one observer takes at most {MAX_ROBOTS} robots"
            )
            return False
        self.robots[name] = Outputs(self._node, name, self._publications.of(name), self._log)
        self.on_joining(name)
        return True
