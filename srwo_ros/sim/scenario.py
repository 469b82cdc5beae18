"""A scenario file, with its observer's configuration and the cast of sources."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from srwo_ros.config import tree
from srwo_ros.config.keys import ConfigError, suggest
from srwo_ros.config.load import blaming, load_config
from srwo_ros.config.schema import Config, RobotConfig
from srwo_ros.config.yaml_file import read_yaml
from srwo_ros.core.share import share_folder
from srwo_ros.sim.schema import GroupConfig, ScenarioConfig

_MAX_PAIRS = 15


@dataclass(frozen=True)
class Scenario:
    """`cast` has each source's group name and behaviour, by ID."""

    path: Path
    keys: ScenarioConfig
    observer_path: Path
    observer: Config
    cast: dict[str, tuple[str, GroupConfig]]

    def robot_names(self) -> list[str]:
        """The namespace of each observer: one per robot, or the root alone."""
        return [f"robot{index + 1}" for index in range(self.keys.robots)] if self.keys.layout == "each" else [""]

    def nuisance(self) -> list[str]:
        """The sources that are wrong throughout. Spikes spoil single readings, and not a source."""
        return [
            name
            for name, (_, group) in self.cast.items()
            if group.fault not in ("none", "spikes") and group.during[-1] >= self.keys.duration
        ]


def shipped_scenarios() -> dict[str, Path]:
    """The scenarios that come with the package, by name."""
    return {path.stem: path for path in sorted((share_folder() / "config/scenarios").glob("*.yaml"))}


def load_scenario(name: str, robots: int = 0, settings: Sequence[str] = (), duration: float | None = None) -> Scenario:
    """A shipped scenario by name, or any by path. `settings` changes its observer."""
    shipped = shipped_scenarios()
    path = shipped.get(name, Path(name)).expanduser().absolute()
    if not path.is_file():
        raise ConfigError(
            f"{name!r} is not a file or one of the scenarios {', '.join(shipped)}{suggest(name, shipped)}"
        )
    with blaming(path):
        values = tree.check(ScenarioConfig, read_yaml(path))
        if robots and values.get("layout", "shared") == "shared":
            raise ConfigError(
                "it has no robots to count; leave that option out, or use team, fleet, watchers or beacons"
            )
        chosen = {name: value for name, value in (("robots", robots), ("duration", duration)) if value}
        keys = tree.build(ScenarioConfig, values | tree.check(ScenarioConfig, chosen))
        if not keys.observer or not keys.groups:
            raise ConfigError("a scenario needs `observer`, the path of a configuration, and `groups` of sources")
        cast = _cast(keys)
    observer_path = path.parent / keys.observer
    observer = load_config(observer_path, settings)
    return Scenario(
        path, keys, observer_path, crewed(observer, keys.robots) if keys.layout == "fleet" else observer, cast
    )


def crewed(config: Config, count: int) -> Config:
    """With at least so many robots listed."""
    return replace(config, robots={f"robot{number + 1}": RobotConfig() for number in range(count)} | config.robots)


def _cast(keys: ScenarioConfig) -> dict[str, tuple[str, GroupConfig]]:
    groups = dict(keys.groups)
    if keys.layout in ("each", "fleet") and keys.robots > _MAX_PAIRS:
        raise ConfigError(f"each robot takes two processes, and DDS finds 32 on one host; ask for {_MAX_PAIRS} at most")
    if keys.layout == "team":
        first, *others = groups
        parts = sum(groups[name].count or 1 for name in others)
        if keys.robots <= parts:
            raise ConfigError(f"its story has parts for {parts} robots beside the healthy ones; ask for more than that")
        groups[first] = replace(groups[first], count=keys.robots - parts)
    cast: dict[str, tuple[str, GroupConfig]] = {}
    for name, group in groups.items():
        if any(len(times) % 2 for times in (group.during, group.present, group.silent)):
            raise ConfigError(f"groups.{name}: during, present and silent each take pairs of times, from and until")
        if group.fault == "slip" and not keys.truth.speed and keys.layout != "fleet":
            raise ConfigError(f"groups.{name}: only a robot that drives can slip; set truth.speed")
        for _ in range(1 if group.count is None else group.count):
            # Numbered, so that an ID does not give its group away.
            numbered = f"robot{len(cast) + 1}" if keys.layout == "team" else f"s{len(cast):02d}"
            cast[name if group.count is None else numbered] = name, group
    return cast
