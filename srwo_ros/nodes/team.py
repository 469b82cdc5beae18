"""What a team's observer does beside what one robot's does: it publishes for each robot, and writes to its peers."""

from collections.abc import Iterator
from typing import Any

from srwo_ros.config.keys import ConfigError
from srwo_ros.config.robots import is_robot_name
from srwo_ros.config.schema import Config
from srwo_ros.config.teams import ConfiguredTeam
from srwo_ros.core.estimators.estimate import Estimate
from srwo_ros.core.limits import MAX_CARD_SECONDS, MAX_MESSAGE_BYTES, MAX_ROBOTS
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.drops import Drops
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.core.team.encounters import Encounter, Key
from srwo_ros.core.team.readings import robot_of
from srwo_ros.core.team.team import RobotView, TeamEstimate, as_mail
from srwo_ros.inputs.topics import Inputs, Message
from srwo_ros.messages.encounters import ENCOUNTER, decode_encounter, encode_encounter
from srwo_ros.nodes.available import message_class
from srwo_ros.nodes.outputs import Outputs
from srwo_ros.nodes.runtime import ThrottledLog
from srwo_ros.outputs.team import publication_of

_DEPTH = 100


def own_robot(node: Any, config: Config) -> str:
    """A peer's is its namespace. Empty for an observer of the whole team."""
    name = str(node.get_namespace()).strip("/")
    if config.cooperation == "peer" and not is_robot_name(name):
        raise ConfigError("with cooperation: peer, start an observer in each robot's namespace, as in -r __ns:=/robot1")
    return name * (config.cooperation != "joint" and is_robot_name(name))


class TeamOutputs:
    """It stands in for one robot's `Outputs`."""

    def __init__(self, node: Any, team: ConfiguredTeam, inputs: Inputs, log: ThrottledLog) -> None:
        self._node, self._team, self._inputs, self._log = node, team, inputs, log
        self._robots: dict[str, tuple[Outputs, RobotView]] = {}
        self._present: list[str] = []
        for name in [team.own] if team.own else team.config.robots:
            self._add(name)

    def problems(self) -> dict[str, str]:
        """Why something is not being published."""
        return {
            f"{name} {key}": text
            for name in self._present
            for key, text in self._robots[name][0].problems(name).items()
        }

    def failures(self) -> list[str]:
        """Why what is being published cannot be steered by."""
        return [text for name in self._present for text in self._robots[name][0].failures(name)]

    def note_latecomer(self, source_id: str) -> None:
        """A reading has come for a tick that is past."""
        if found := self._robots.get(robot_of(source_id)):
            found[0].note_latecomer(source_id)

    def needs_odometry(self) -> bool:
        """Whether another node's odom -> base has to be heard."""
        return any(each.needs_odometry() for each, _ in self._robots.values())

    def look_for_listeners(self) -> None:
        """Only their topics are published from now on."""
        for each, _ in self._robots.values():
            each.look_for_listeners()

    def publish(self, estimate: Estimate) -> None:
        """Everything of a tick but the weights."""
        for outputs, own in self._each(estimate):
            outputs.publish(own)

    def publish_state(self, estimate: Estimate) -> None:
        """The states alone."""
        for outputs, own in self._each(estimate):
            outputs.publish_state(own)

    def publish_weights(self, stamp: int) -> None:
        """The sources as they stand now."""
        sources = self._team.sources()
        for outputs, view in map(self._robots.__getitem__, self._present):
            view.show(sources)
            outputs.publish_weights(stamp)

    def publish_calibration(self, stamp: int) -> None:
        """What has been learned of the sources so far."""
        for name in self._present:
            self._robots[name][0].publish_calibration(stamp)

    def close(self) -> None:
        """Give up the publishers."""
        for each, _ in self._robots.values():
            each.close()

    def _each(self, estimate: Estimate) -> Iterator[tuple[Outputs, Estimate]]:
        assert isinstance(estimate, TeamEstimate)
        robots = estimate.tick.robots
        self._present = [name for name in robots if name in self._robots or self._add(name)]
        return ((self._robots[name][0], robots[name]) for name in self._present)

    def _add(self, name: str) -> bool:
        if not is_robot_name(name) or len(self._robots) >= MAX_ROBOTS:
            self._log.warn("robot", f"nothing is published for {name!r}; a robot's name has letters, digits and _")
            return False
        team, inputs = self._team, self._inputs
        publication, view = publication_of(team.config, team, name, inputs.frames_of(name), inputs.origin, alone=False)
        self._robots[name] = Outputs(self._node, publication, self._log, name), view
        return True


class Post:
    """A peer's letters. Each goes to one robot, so a peer's traffic goes with those that it meets."""

    def __init__(self, node: Any, own: str, drops: Drops) -> None:
        self._node, self._drops, self.topic = node, drops, f"/{own}/encounters"
        self._publishers: dict[str, Any] = {}
        self._sent: dict[tuple[Key, bool], None] = {}

    def send(self, letter: Encounter) -> None:
        """Once, however often its tick is run."""
        name = letter.recipient
        if (letter.key, letter.is_answer) in self._sent or not is_robot_name(name):
            return
        while (
            self._sent and (oldest := next(iter(self._sent)))[0][0] < letter.stamp - 3 * MAX_CARD_SECONDS * NANOSECONDS
        ):
            del self._sent[oldest]
        self._sent[letter.key, letter.is_answer] = None
        if name not in self._publishers:
            if len(self._publishers) >= _DEPTH:
                self._node.destroy_publisher(self._publishers.pop(next(iter(self._publishers))))
            self._publishers[name] = self._node.create_publisher(
                message_class(ENCOUNTER), f"/{name}/encounters", _DEPTH
            )
        self._publishers[name] = publisher = self._publishers.pop(name)
        publisher.publish(encode_encounter(letter))

    def opened(self, messages: list[Message], now: int) -> Iterator[Measurement]:
        """Those of these that are letters. They count as they come, so no tick is run again for them."""
        for _, _, raw in (each for each in messages if each[1] == self.topic):
            try:
                if len(raw) > MAX_MESSAGE_BYTES:
                    raise ValueError
                yield as_mail(now + 1, decode_encounter(raw))
            except ValueError:
                self._drops.add("bad_message", self.topic)

    def close(self) -> None:
        """Give up the publishers."""
        while self._publishers:
            self._node.destroy_publisher(self._publishers.popitem()[1])
