"""The team that a configuration describes, which may be of one robot."""

from srwo_ros.config.build import build_estimator, build_landmarks, build_model, build_sources, paper_settings
from srwo_ros.config.keys import ConfigError
from srwo_ros.config.robots import names_of, require_names
from srwo_ros.config.schema import Config
from srwo_ros.config.sources import has_sightings
from srwo_ros.config.views import config_of, is_anchored
from srwo_ros.core.errors import ModelError
from srwo_ros.core.estimators.base import Estimator
from srwo_ros.core.estimators.paper import PaperEstimator
from srwo_ros.core.limits import MAX_ROBOTS
from srwo_ros.core.team.setting import LONE, Setting
from srwo_ros.core.team.team import Team


class ConfiguredTeam(Team):
    """Of all its robots, or of the one whose `own` it is. The first robot's observer also has the targets.

    With `from_messages`, a standard message's source is described by its converter.
    """

    def __init__(self, config: Config, own: str = "", *, from_messages: bool = False) -> None:
        require_names(config)
        if len(config.robots) > MAX_ROBOTS:
            raise ConfigError(f"{len(config.robots)} robots are listed, and one observer takes at most {MAX_ROBOTS}")
        self.config, self._from_messages = config, from_messages
        for name in [*config.robots, *config.targets]:
            try:
                self._build(name)
            except ModelError as error:
                raise ConfigError(f"{'targets' if name in config.targets else 'robots'}.{name}: {error}") from None
        super().__init__(self._setting(own))

    def reconfigure(self, config: Config) -> None:
        """Take new values of the live keys, and robots that were not listed. If that fails, nothing changes."""
        views = {name: config_of(config, name) for name in self.estimators}
        sources = {
            name: build_sources(views[name], each.model, from_messages=self._from_messages)
            for name, each in self.estimators.items()
        }
        settings = paper_settings(config)
        self.config = config
        self.setting = self._setting(self.setting.own)
        for name, estimator in self.estimators.items():
            estimator.set_sources(sources[name])
            if isinstance(estimator, PaperEstimator):
                estimator.settings = settings

    def _setting(self, own: str) -> Setting:
        config, robots = self.config, names_of(self.config)
        names = [own] if own else robots
        if not own or robots[:1] == [own]:
            names = [*names, *config.targets]
        cooperation = "joint" if LONE in robots else config.cooperation
        told = config.targets, build_landmarks(config), has_sightings(config), cooperation, own, is_anchored(config)
        return Setting(build_model(config.model), config.rate, self._build, dict.fromkeys(names), *told)

    def _build(self, name: str) -> Estimator:
        view = config_of(self.config, name)
        return build_estimator(view, name, from_messages=self._from_messages)
