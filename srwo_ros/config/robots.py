"""The robots of a configuration, with their sources and their frames."""

import re
from collections.abc import Iterable
from dataclasses import replace

from srwo_ros.config.keys import ConfigError
from srwo_ros.config.schema import Config, FramesConfig, RobotConfig, SourceConfig
from srwo_ros.core.readings.catalogue import DEFAULT
from srwo_ros.core.readings.encounter import EVERY, robot_of
from srwo_ros.core.team.setting import LONE

_NAME = re.compile(r"[A-Za-z_]\w*", re.ASCII)


def names_of(config: Config) -> list[str]:
    """The robots that are listed. It has one with no name, unless it lists some or describes a source on every one."""
    if config.robots or any(name.startswith(f"{EVERY}/") for name in config.sources):
        return list(config.robots)
    return [LONE]


def owner_of(config: Config, source_id: str) -> str:
    """The robot that has this source."""
    return LONE if LONE in names_of(config) else robot_of(source_id)


def full_id(config: Config, source_id: str, topic: str) -> str:
    """For an ID that names no robot, that of the robot in whose namespace it was sent. Empty if it needs none."""
    if not source_id or topic.count("/") < 2 or LONE in names_of(config):
        return ""
    return f"{topic.split('/')[-2]}/{source_id}"


def shared_topics(config: Config) -> tuple[str, ...]:
    """Those of Measurements. Unless `topics` is set, a robot with a name has one in its namespace too."""
    if config.topics != Config.topics or LONE in names_of(config):
        return config.topics
    return *config.topics, f"{EVERY}/{Config.topics[0]}"


def general_name(source_id: str) -> str:
    """The entry that describes this source on every robot."""
    return f"{EVERY}/{source_id.partition('/')[2]}"


def is_robot_name(name: str) -> bool:
    """Whether it can be a namespace."""
    return bool(_NAME.fullmatch(name))


def require_names(config: Config) -> None:
    """Raises ConfigError unless each robot can have a namespace, and each source has a robot."""
    for section, names in (("robots", config.robots), ("targets", config.targets)):
        for name in names:
            if not is_robot_name(name) or name in config.landmarks or name in config.robots.keys() & config.targets:
                raise ConfigError(
                    f"{section}.{name:.200}: a name has letters, digits and _, and is no landmark's or other body's"
                )
    for name in () if LONE in names_of(config) else config.sources.keys() - {DEFAULT}:
        # If none is listed, the robots are yet to be found by their topics.
        is_awaited = not config.robots and general_name(name) in config.sources
        if "/" not in name or not (is_awaited or robot_of(name) in (EVERY, *config.robots)):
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
    if LONE in names_of(config):
        return config.sources
    others = {name: replace(each, topic="") for name, each in config.sources.items() if not each.message}
    return others | {name: each for robot in config.robots for name, each in sources_of(config, robot).items()}


def frames_of(config: Config, robot: str) -> FramesConfig:
    """Unless it names them, its frames have its name as their prefix."""
    if robot == LONE:
        return config.frames
    frames, own = config.frames, config.robots.get(robot, RobotConfig())
    odom, base = own.odom or f"{robot}/{frames.odom}", own.base or f"{robot}/{frames.base}"
    output_base = frames.output_base and f"{robot}/{frames.output_base}"
    # A lone robot's target is in that robot's world.
    world = own.world or frames.world or ("map" if config.robots or robot not in config.targets else frames.odom)
    return replace(frames, world=world, odom=odom, base=base, output_base=output_base, prefix="")


def with_robots_of(config: Config, topics: Iterable[str]) -> Config:
    """With each robot that has, in its namespace, the topic of a source that is on every robot."""
    ends = {each.topic for name, each in config.sources.items() if robot_of(name) == EVERY and each.topic}
    found = (topic[1:].partition("/") for topic in sorted(topics)) if ends else ()
    taken = {*config.robots, *config.landmarks, *config.targets}
    new = {name: RobotConfig() for name, _, end in found if end in ends and name not in taken}
    return replace(config, robots=config.robots | new) if new else config
