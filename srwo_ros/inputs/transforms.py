"""Each robot's frames, from the topics of transforms that are meant for it."""

from collections.abc import Mapping

from srwo_ros.config.robots import frames_of, owner_of
from srwo_ros.config.schema import Config
from srwo_ros.core.limits import MAX_TOPICS
from srwo_ros.core.readings.drops import Drops
from srwo_ros.core.team.setting import LONE
from srwo_ros.frames.tree import Frames, is_static_topic

_UNCOUNTED = Drops()
"""For a bad transform, which has been counted once already."""


class Transforms:
    """Robots that each have /NAME/tf_static often use the same frame IDs, so none may take another's.

    A namespace is a robot's if it has the robot's name, or one of its sources' topics.
    """

    def __init__(self, config: Config, drops: Drops) -> None:
        self._config, self._drops = config, drops
        self.frames = {LONE: Frames(config.frames)}
        self._topics: set[str] = set()
        self._homes: dict[str, list[str]] = {}
        self._static: list[tuple[str, bytes]] = []
        self._verdicts: dict[tuple[str, str], bool] = {}

    @property
    def topics(self) -> set[str]:
        """Those whose messages are transforms."""
        return self._topics

    @topics.setter
    def topics(self, topics: set[str]) -> None:
        self._topics, self._verdicts = topics, {}

    def configure(self, config: Config, source_topics: Mapping[str, str]) -> None:
        """`source_topics` has the full name of each source's."""
        self._config, self._verdicts = config, {}
        self._homes = {robot: [f"/{robot}/"] for robot in config.robots}
        for source_id, topic in source_topics.items():
            self._homes.setdefault(owner_of(config, source_id), []).append(topic)

    def frames_of(self, robot: str) -> Frames:
        """They have had the static transforms so far."""
        if robot not in self.frames:
            self.frames[robot] = Frames(frames_of(self._config, robot))
            for topic, raw in self._static:
                if self._is_for(robot, topic):
                    self.frames[robot].add(topic, raw, _UNCOUNTED)
        return self.frames[robot]

    def add(self, topic: str, raw: bytes) -> None:
        """Take a TFMessage."""
        drops = self._drops
        for robot, frames in self.frames.items():
            if self._is_for(robot, topic):
                frames.add(topic, raw, drops)
                drops = _UNCOUNTED
        if is_static_topic(topic) and len(self._static) < MAX_TOPICS:
            self._static.append((topic, raw))

    def _is_for(self, robot: str, topic: str) -> bool:
        """One that is in nobody's namespace is for those that have none of their own."""
        if (key := (robot, topic)) not in self._verdicts:
            is_spare = not any(self._is_within(other, topic) for other in self._homes)
            has_own = any(self._is_within(robot, each) for each in self._topics if each.count("/") > 1)
            self._verdicts[key] = topic.count("/") < 2 or self._is_within(robot, topic) or (is_spare and not has_own)
        return self._verdicts[key]

    def _is_within(self, robot: str, topic: str) -> bool:
        namespace = topic.rpartition("/")[0] + "/"
        return any(home.startswith(namespace) for home in self._homes.get(robot, [f"/{robot}/"]))
