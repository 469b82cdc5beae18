"""A team's configuration, as each of its robots and targets sees it."""

from dataclasses import fields, replace

from srwo_ros.config.build import build_model
from srwo_ros.config.keys import ConfigError
from srwo_ros.config.robots import frames_of, names_of, sources_of
from srwo_ros.config.schema import Config, ModelConfig, RobotConfig, TargetConfig
from srwo_ros.config.sources import has_sightings, is_sighting, kind_of
from srwo_ros.core.limits import UNKNOWN_VARIANCE
from srwo_ros.core.readings.catalogue import DEFAULT
from srwo_ros.core.readings.encounter import EVERY, robot_of
from srwo_ros.core.team.setting import LONE

_AT_THE_ORIGIN = {"x": 0.0, "y": 0.0, "z": 0.0, "roll": 10.0, "pitch": 10.0, "yaw": 0.0}
"""The variances of a robot whose start says where the world is."""


def config_of(config: Config, name: str) -> Config:
    """As if it were alone, with the other robots among its targets.

    One that is not told where it starts takes no `model.initial_covariance`.
    """
    if name == LONE:
        if config.model.initial_covariance is None and _origin_of(config) == LONE:
            return replace(config, model=replace(config.model, initial_covariance=_origin_variances(config)))
        return config
    view = replace(config, robots={}, frames=frames_of(config, name), targets=_others(config, name))
    if name in config.targets:
        return replace(view, model=_target_model(config, name), sources={}, datum=None)
    own, usual = config.robots.get(name, RobotConfig()), config.model
    start = own.initial_state or usual.initial_state
    spread = usual.initial_covariance if own.initial_covariance is None and start else own.initial_covariance
    if spread is None and name == _origin_of(config):
        spread = _origin_variances(config)
    noise = usual.process_noise if own.process_noise is None else own.process_noise
    model = replace(usual, initial_state=start, initial_covariance=spread, process_noise=noise)
    sources = {key: each for key, each in config.sources.items() if key == DEFAULT} | sources_of(config, name)
    return replace(view, model=model, sources=sources)


def only(config: Config, robot: str) -> Config:
    """For the inputs of an observer in that robot's namespace, which hears no other robot's topics."""
    if not robot:
        return config
    sources = {
        name: each for name, each in config.sources.items() if name == DEFAULT or robot_of(name) in (EVERY, robot)
    }
    robots = {robot: config.robots.get(robot, RobotConfig())}
    return replace(config, robots=robots, targets=_others(config, robot), sources=sources)


def is_anchored(config: Config) -> bool:
    """Whether a landmark or a source says where the world is."""
    return bool(config.landmarks) or "x" in _read_in_the_world(config)


def _others(config: Config, name: str) -> dict[str, TargetConfig]:
    robots = {robot: TargetConfig(marker=each.marker) for robot, each in config.robots.items()}
    return {other: each for other, each in (robots | config.targets).items() if other != name}


def _target_model(config: Config, name: str) -> ModelConfig:
    keys = ModelConfig(**{each.name: getattr(config.targets[name], each.name) for each in fields(ModelConfig)})
    if keys.type not in ("constant_velocity", config.model.type):
        raise ConfigError(f"targets.{name}.type must be constant_velocity, or the robots' {config.model.type}")
    return replace(keys, dimensions={"planar": 2, "spatial": 3}.get(config.model.type, config.model.dimensions))


def _origin_of(config: Config) -> str | None:
    """The robot whose start says where the world is, if there are sightings and nothing else could say that.

    Without one, all would be unsure of their heading together, and none could place another.
    """
    if not has_sightings(config) or is_anchored(config):
        return None
    robots = {name: config.robots.get(name, RobotConfig()) for name in names_of(config)}
    placed = [name for name, each in robots.items() if each.initial_state or config.model.initial_state]
    if any(robots[name].initial_covariance or config.model.initial_covariance for name in placed):
        return None
    return next(iter(placed or robots), None)


def _origin_variances(config: Config) -> tuple[float, ...]:
    """A compass or a barometer has its own zero, so the heading or the height that it reads is left to it."""
    read, names = _read_in_the_world(config) & {"z", "yaw"}, build_model(config.model).state_names
    return tuple(UNKNOWN_VARIANCE if name in read else _AT_THE_ORIGIN.get(name, 1.0) for name in names)


def _read_in_the_world(config: Config) -> set[str]:
    """The states that some source reads; a source that is `differential` reads only their changes."""
    found: set[str] = set()
    for each in config.sources.values():
        if is_sighting(each) or each.ignored or each.differential:
            continue
        offered = kind_of(each).measures if each.message and each.type == "linear" else ()
        found.update(each.measures or offered)
        if each.position or each.paths.latitude or each.paths.x:
            found.add("x")
    return found
