"""The observers that a team's configuration describes."""

from functools import partial

import numpy as np

from srwo_ros.config.build import build_estimator, build_model, build_sources
from srwo_ros.config.keys import ConfigError
from srwo_ros.config.robots import AT_THE_ORIGIN, UNPLACED, config_of, is_team, origin_of, require_names
from srwo_ros.config.schema import Config, RobotConfig
from srwo_ros.config.sources import is_sighting
from srwo_ros.core.arrays import as_covariance, as_vector
from srwo_ros.core.errors import ModelError
from srwo_ros.core.estimators.base import Estimator
from srwo_ros.core.limits import MAX_JOINT_ROBOTS, MAX_ROBOTS
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.planar import Planar
from srwo_ros.core.team.observer import Observer, Setting
from srwo_ros.core.team.roster import Member
from srwo_ros.core.team.solo import Solo
from srwo_ros.core.team.team import Team, Unit


def build_observer(config: Config, *, from_messages: bool = False) -> Estimator | Team:
    """Of one robot or of a team."""
    return (
        build_team(config, from_messages=from_messages)
        if is_team(config)
        else build_estimator(config, from_messages=from_messages)
    )


def build_team(config: Config, own: str = "", *, from_messages: bool = False) -> "ConfiguredTeam":
    """Of all its robots, or of the one whose `own` it is."""
    require_names(config)
    sighted = any(map(is_sighting, config.sources.values()))
    joint = sighted and config.cooperation == "joint"
    if len(config.robots) > (most := MAX_JOINT_ROBOTS if joint else MAX_ROBOTS):
        remedy = "give each robot its own, with cooperation: peer" if joint else "split the team"
        raise ConfigError(f"{len(config.robots)} robots are listed, and one observer takes at most {most}; {remedy}")
    if sighted and (config.model.type != "planar" or config.estimator != "adaptive"):
        raise ConfigError("a team with sightings needs model.type: planar, and the default estimator")
    setting = _setting(config, from_messages=from_messages)
    for name in config.robots:
        try:
            setting.member(name, False) if sighted else build_estimator(config_of(config, name))
        except ModelError as error:
            raise ConfigError(f"robots.{name}: {error}") from None

    def unit_for(setting: Setting, name: str) -> Unit:
        if sighted:
            return Observer(setting, name, exchanges=config.cooperation == "peer")
        return Solo(name, build_estimator(config_of(team.config, name), from_messages=from_messages))

    team = ConfiguredTeam(setting, unit_for, joint=joint, own=own)
    team.config = config
    return team


class ConfiguredTeam(Team):
    """One that can take new values of the live keys, and robots that were not listed."""

    config: Config

    def reconfigure(self, config: Config) -> None:
        """Its sources come as messages."""
        if any(map(is_sighting, config.sources.values())) != any(map(is_sighting, self.config.sources.values())):
            raise ConfigError("a team takes its first source of sightings at the start only; configure the node again")

        def renew(name: str, unit: Solo) -> None:
            unit.estimator.set_sources(build_sources(config_of(config, name), self.model, from_messages=True))

        self.config = config
        self.change(_setting(config, from_messages=True), renew)


def _setting(config: Config, *, from_messages: bool) -> Setting:
    model, landmarks = build_model(config.model), {}
    sources = build_sources(config, model, from_messages=from_messages)
    if any(map(is_sighting, config.sources.values())):
        if felt := [name for name, each in build_sources(config, model).items() if each.sensor and each.sensor.forces]:
            raise ConfigError(
                f"sources.{felt[0]}: a team with sightings takes no accelerometer; list the rest in measures"
            )
        for name, each in config.landmarks.items():
            if len(each.position or ()) not in (2, 3):
                raise ConfigError(f"landmarks.{name:.200}.position must be x and y")
            landmarks[name] = np.array([*(each.position or ())[:2], each.yaw])
    return Setting(model, config.rate, sources, landmarks, list(config.robots), partial(_member, config, model))


def _member(config: Config, usual: MotionModel, name: str, has_left: bool) -> Member:
    """`model.initial_covariance` is for the robots that are told where they start."""
    keys, own = config_of(config, name).model, config.robots.get(name, RobotConfig())
    model = build_model(keys) if own.process_noise is not None else usual
    assert isinstance(model, Planar)
    start = as_vector(keys.initial_state or np.zeros(6), 6, "initial_state")
    if has_left or (keys.initial_state is None and keys.initial_covariance is None):
        return Member(model, start, np.diag(AT_THE_ORIGIN if not has_left and name == origin_of(config) else UNPLACED))
    given = 1.0 if keys.initial_covariance is None else keys.initial_covariance
    return Member(model, start, as_covariance(given, 6, "initial_covariance", definite=False))
