"""What is published of each robot and target of a team, in its own namespace."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from srwo_ros.config.build import build_model
from srwo_ros.config.schema import Config
from srwo_ros.config.teams import ConfiguredTeam
from srwo_ros.config.views import config_of
from srwo_ros.core.estimators.estimate import Suspicion
from srwo_ros.core.team.setting import LONE
from srwo_ros.core.team.team import Tick
from srwo_ros.frames.origin import Origin
from srwo_ros.frames.tree import Frames
from srwo_ros.outputs.first_fix import FirstFix
from srwo_ros.outputs.publication import Publication
from srwo_ros.outputs.view import RobotView


def topic_of(robot: str, topic: str) -> str:
    """The name of one of its topics or services. A lone robot's is relative to the node."""
    return topic if robot == LONE or topic.startswith("/") else f"/{robot}/{topic}"


class Publications:
    """Each robot's and target's `Publication`. `show` it each tick before any of that tick's messages is made.

    `frames_of` gives a robot's frames, the same ones each time. `alone` is as for `Publication`.
    """

    def __init__(
        self, team: ConfiguredTeam, frames_of: Callable[[str], Frames], origin: Origin, *, alone: bool
    ) -> None:
        self._team, self._frames_of, self._origin, self._alone = team, frames_of, origin, alone
        self._made: dict[str, Publication] = {}
        self._suspicions: Mapping[str, Suspicion] = {}

    def show(self, tick: Tick) -> None:
        """Take what the robots hold against each other."""
        self._suspicions = tick.suspicions
        if self._team.setting.targets and LONE in tick.robots:
            # A lone robot may adopt the frame of the first position that it hears, and its targets are in that too.
            for name in self._team.setting.targets:
                self._frames_of(name).world = self._frames_of(LONE).world

    def of(self, name: str) -> Publication:
        """It is made if there is none yet."""
        if name not in self._made:
            self._made[name] = self._make(name)
        return self._made[name]

    def reconfigure(self) -> None:
        """The team has taken new values of the live keys."""
        for name, each in self._made.items():
            each.config = self._config_of(name)

    def follow_estimates(self) -> None:
        """They have all been moved or reset."""
        for each in self._made.values():
            each.follow_estimate()

    def await_places(self, datum: Sequence[float]) -> None:
        """The world has been moved to this datum, so where each robot was told that it starts no longer holds."""
        for name, each in self._made.items():
            unplaced = replace(each.config.model, initial_state=None, initial_covariance=None)
            each.first_fix = _first_fix(name, replace(each.config, datum=tuple(datum), model=unplaced))
        self.follow_estimates()

    def _config_of(self, name: str) -> Config:
        config = config_of(self._team.config, name)
        if name in self._team.setting.targets:
            return replace(config, frames=replace(config.frames, smooth_odom=False))
        return config

    def _make(self, name: str) -> Publication:
        setting, config = self._team.setting, self._config_of(name)
        is_target = name in setting.targets
        view = RobotView(self._team, name, build_model(config.model), lambda: self._suspicions)
        publication = Publication(config, view, self._frames_of(name), self._origin, alone=self._alone)
        publication.has_odometry = not is_target
        publication.markers.name = name
        if setting.has_sightings and not is_target:
            publication.markers.landmarks = setting.landmarks
        publication.first_fix = _first_fix(name, config)
        return publication


def _first_fix(name: str, config: Config) -> FirstFix:
    model = build_model(config.model)
    first_fix = FirstFix(config, model)
    if name != LONE:
        # It shares its world with others, so where it starts is not the origin.
        first_fix.awaited = "x" in model.state_names
    return first_fix
