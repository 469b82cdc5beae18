"""A team's configuration, as each of its robots sees it."""

import re
from collections.abc import Iterable
from dataclasses import replace

from srwo_ros.config.keys import ConfigError
from srwo_ros.config.schema import Config, FramesConfig, RobotConfig, SourceConfig
from srwo_ros.core.limits import UNKNOWN_ANGLE_VARIANCE, UNKNOWN_VARIANCE
from srwo_ros.core.readings.catalogue import DEFAULT
from srwo_ros.core.team.readings import EVERY, robot_of
from srwo_ros.messages.registry import type_of

AT_THE_ORIGIN = 0.0, 0.0, 0.0, 1.0, 1.0, 1.0
UNPLACED = UNKNOWN_VARIANCE, UNKNOWN_VARIANCE, UNKNOWN_ANGLE_VARIANCE, 1.0, 1.0, 1.0
"""The variances that a planar robot starts with."""
_NAME = re.compile(r"[A-Za-z_]\w*", re.ASCII)


def is_team(config: Config) -> bool:
    """Whether it lists robots, or describes a source on every one."""
    return bool(config.robots) or any(name.startswith(f"{EVERY}/") for name in config.sources)


def is_robot_name(name: str) -> bool:
    """Whether it can be a namespace."""
    return bool(_NAME.fullmatch(name))


def require_names(config: Config) -> None:
    """Raises ConfigError unless each robot can have a namespace, and each source has a robot."""
    for name in config.robots:
        if not is_robot_name(name) or name in config.landmarks:
            raise ConfigError(f"robots.{name:.200}: a robot's name has letters, digits and _, and is no landmark's")
    for name in config.sources.keys() - {DEFAULT}:
        if "/" not in name or robot_of(name) not in (EVERY, *config.robots):
            raise ConfigError(
                f"sources.{name:.200}: in a team, name a source ROBOT/NAME with that robot under `robots`, "
                f"or '{EVERY}/NAME' if every robot has it"
            )


def sources_of(config: Config, robot: str) -> dict[str, SourceConfig]:
    """Its own, by their IDs. A relative topic is in its namespace."""
    every = {robot + name[1:]: each for name, each in config.sources.items() if robot_of(name) == EVERY}
    own = every | {name: each for name, each in config.sources.items() if robot_of(name) == robot}
    return {
        name: replace(each, topic=f"/{robot}/{each.topic}") if each.topic[:1] not in ("", "/") else each
        for name, each in own.items()
    }


def listed_sources(config: Config) -> dict[str, SourceConfig]:
    """One that is on every robot is a source for each that is listed. For the rest, it has no topic."""
    if not is_team(config):
        return config.sources
    others = {name: replace(each, topic="") for name, each in config.sources.items() if not each.message}
    return others | {name: each for robot in config.robots for name, each in sources_of(config, robot).items()}


def frames_of(config: Config, robot: str) -> FramesConfig:
    """Unless it names them, its frames have its name as their prefix."""
    frames, own = config.frames, config.robots.get(robot, RobotConfig())
    odom, base = own.odom or f"{robot}/{frames.odom}", own.base or f"{robot}/{frames.base}"
    output_base = frames.output_base and f"{robot}/{frames.output_base}"
    return replace(
        frames, world=own.world or frames.world or "map", odom=odom, base=base, output_base=output_base, prefix=""
    )


def config_of(config: Config, robot: str) -> Config:
    """As if it were alone. One that is not told where it starts takes no `model.initial_covariance`."""
    own, usual = config.robots.get(robot, RobotConfig()), config.model
    start = own.initial_state or usual.initial_state
    spread = usual.initial_covariance if own.initial_covariance is None and start else own.initial_covariance
    noise = usual.process_noise if own.process_noise is None else own.process_noise
    model = replace(usual, initial_state=start, initial_covariance=spread, process_noise=noise)
    sources = {name: each for name, each in config.sources.items() if name == DEFAULT} | sources_of(config, robot)
    return replace(config, robots={}, model=model, frames=frames_of(config, robot), sources=sources)


def only(config: Config, robot: str) -> Config:
    """For an observer in that robot's namespace, which hears no other robot's topics."""
    sources = {
        name: each for name, each in config.sources.items() if name == DEFAULT or robot_of(name) in (EVERY, robot)
    }
    own = config.robots.get(robot, RobotConfig())
    is_told = own.initial_covariance is not None or own.initial_state or config.model.initial_state
    if config.model.type == "planar" and not is_told:
        own = replace(own, initial_covariance=AT_THE_ORIGIN if robot == origin_of(config) else UNPLACED)
    return replace(config, robots={robot: own}, sources=sources)


def origin_of(config: Config) -> str:
    """The first robot, if nothing else could say where the world is."""
    placed = (
        config.landmarks or config.model.initial_state or any(each.initial_state for each in config.robots.values())
    )
    for each in config.sources.values():
        is_pose = (
            "x" in each.measures if each.measures else bool(each.message) and "x" in type_of(each.message).measures
        )
        placed = placed or each.position or each.paths.latitude or each.paths.x or (is_pose and not each.differential)
    return "" if placed else next(iter(config.robots), "")


def with_robots_of(config: Config, topics: Iterable[str]) -> Config:
    """With each robot that has, in its namespace, the topic of a source that is on every robot."""
    ends = {each.topic for name, each in config.sources.items() if robot_of(name) == EVERY and each.topic}
    found = (topic[1:].partition("/") for topic in sorted(topics)) if ends else ()
    new = {
        name: RobotConfig() for name, _, end in found if end in ends and name not in (*config.robots, *config.landmarks)
    }
    return replace(config, robots=config.robots | new) if new else config
