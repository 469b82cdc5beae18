"""The encounters that a peer exchanges with observers in other processes."""

from collections.abc import Iterator
from typing import Any

from srwo_ros.config.keys import ConfigError
from srwo_ros.config.robots import is_robot_name, names_of
from srwo_ros.config.schema import Config
from srwo_ros.core.limits import MAX_CARD_SECONDS, MAX_MESSAGE_BYTES
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.drops import Drops
from srwo_ros.core.readings.encounter import Encounter, Key
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.core.team.setting import LONE
from srwo_ros.core.team.team import Team, as_mail
from srwo_ros.inputs.topics import Message
from srwo_ros.messages.encounters import decode_encounter, encode_encounter, encounter_type
from srwo_ros.nodes.available import message_class

_DEPTH = 100
_MOST_PUBLISHERS = 100
_REMEMBERED = 3 * MAX_CARD_SECONDS * NANOSECONDS


def own_robot(node: Any, config: Config) -> str:
    """A peer's is its namespace. Empty for an observer that runs every robot."""
    if config.cooperation == "joint" or LONE in names_of(config):
        return ""
    name = str(node.get_namespace()).strip("/")
    if name in config.targets or name in config.landmarks:
        raise ConfigError(f"{name} is no robot, and needs no observer; start one in each robot's namespace")
    if config.cooperation == "peer" and not is_robot_name(name):
        raise ConfigError("with cooperation: peer, start an observer in each robot's namespace, as in -r __ns:=/robot1")
    return name if is_robot_name(name) else ""


class Mail:
    """Each letter goes to one robot or target, so a peer's traffic goes with those that it meets.

    `topics` has the type of those to listen to: a peer's own, and those of the targets that it hosts.
    """

    def __init__(self, node: Any, team: Team, drops: Drops) -> None:
        self._node, self._team, self._drops = node, team, drops
        self._type = encounter_type(team.model)
        self.topics: dict[str, str] = {}
        self._publishers: dict[str, Any] = {}
        """By recipient, with the one that was written to longest ago first."""
        self._sent: dict[tuple[Key, bool], None] = {}
        if team.setting.own and team.setting.cooperation == "peer":
            if message_class(self._type) is None:
                raise ConfigError(f"peers of this model exchange {self._type}; install srwo_ros again to build it")
            self.topics = {_topic_of(name): self._type for name in team.setting.names}
            team.post.send = self._send

    def opened(self, messages: list[Message], now: int) -> Iterator[Measurement]:
        """Those of these that are letters. They count as they come, so no tick is run again for them."""
        for _, topic, raw in messages:
            if topic in self.topics and (letter := self._read(topic, raw)):
                yield as_mail(now + 1, letter)

    def close(self) -> None:
        """Give up the publishers."""
        while self._publishers:
            self._node.destroy_publisher(self._publishers.popitem()[1])

    def _read(self, topic: str, raw: bytes) -> Encounter | None:
        if len(raw) > MAX_MESSAGE_BYTES:
            self._drops.add("too_large", topic)
            return None
        try:
            letter = decode_encounter(raw, self._type)
        except ValueError:
            self._drops.add("bad_message", topic)
            return None
        if _topic_of(letter.recipient) != topic:
            self._drops.add("wrong_topic", letter.source_id, detail=f"sent on {topic}")
        elif not self._team.setting.has_sightings:
            self._drops.add("no_model", letter.source_id, detail="this observer has no source of sightings")
        else:
            return letter
        return None

    def _send(self, letter: Encounter) -> None:
        """Once, however often its tick is run. One to a name that has no topic ends as `unanswered`."""
        if (letter.key, letter.is_answer) in self._sent or not is_robot_name(letter.recipient):
            return
        while self._sent and (oldest := next(iter(self._sent)))[0][0] < letter.stamp - _REMEMBERED:
            del self._sent[oldest]
        self._sent[letter.key, letter.is_answer] = None
        self._publisher_to(letter.recipient).publish(encode_encounter(letter, self._type))

    def _publisher_to(self, name: str) -> Any:
        publisher = self._publishers.pop(name, None)
        if publisher is None:
            if len(self._publishers) >= _MOST_PUBLISHERS:
                self._node.destroy_publisher(self._publishers.pop(next(iter(self._publishers))))
            publisher = self._node.create_publisher(message_class(self._type), _topic_of(name), _DEPTH)
        self._publishers[name] = publisher
        return publisher


def _topic_of(name: str) -> str:
    return f"/{name}/encounters"
