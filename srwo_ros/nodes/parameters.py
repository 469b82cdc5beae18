"""Every key of the schema as a ROS parameter."""

from array import array
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor, SetParametersResult
from rclpy.parameter import Parameter

from srwo_ros.config import tree
from srwo_ros.config.build import build_model, build_sources
from srwo_ros.config.keys import ConfigError, IncompleteError, Key
from srwo_ros.config.load import blaming, filled_config, make_config
from srwo_ros.config.parameter_file import is_ros_own, read_parameters
from srwo_ros.config.schema import Config
from srwo_ros.config.teams import ConfiguredTeam
from srwo_ros.core.errors import SrwoError
from srwo_ros.core.readings.catalogue import DEFAULT
from srwo_ros.nodes.params_file import flattened
from srwo_ros.nodes.runtime import ThrottledLog


class Parameters:
    """`config` is the file that the `config` parameter names, with `their_files`, under the ROS parameters.

    `on_change` is set while the observer runs. It takes the new configuration, and only live keys may change then.
    """

    def __init__(self, node: Any, log: ThrottledLog, their_files: Sequence[Path]) -> None:
        self._log = log
        self.on_change: Callable[[Config], None] | None = None
        about = ParameterDescriptor(description="A YAML file of these parameters.", read_only=True)
        named = node.declare_parameter("config", str(their_files[0]) if their_files else "", about).value
        paths = list(dict.fromkeys([Path(named).expanduser()] * bool(named) + [*their_files]))
        path = " with ".join(map(str, paths))
        # rclpy has no public view of the overrides for names that are not declared yet, as a source's are not.
        overrides = _plain(list(node._parameter_overrides.values()))
        place = f"{path}, or a parameter set beside it" if overrides.keys() - {"config", "use_sim_time"} else path
        with blaming(place) if path else nullcontext():
            found = read_parameters(paths, node.get_fully_qualified_name(), overrides)
        self._values, self.config = found.values, make_config(found.values)
        for note in found.notes:
            log.info(note)
        for warning in found.warnings:
            log.notice(warning)
        if found.use_sim_time and "use_sim_time" not in overrides:
            node.set_parameters([Parameter("use_sim_time", value=True)])
        keys = tree.keys_of(Config)
        values = {name: key.default for name, key in keys.items() if tree.ANY_NAME not in name}
        for name, value in (
            values | {name: value for name, value in self._values.items() if value is not None}
        ).items():
            descriptor = _describe(keys[tree.locate(Config, name)[0]])
            plain = flattened(value) if isinstance(value, tuple) else value
            node.declare_parameter(name, plain, descriptor, ignore_override=True)
        node.add_on_set_parameters_callback(self._on_set)

    def _on_set(self, parameters: list[Any]) -> Any:
        try:
            changes = tree.check(
                Config, {name: value for name, value in _plain(parameters).items() if not is_ros_own(name)}
            )
            config, waiting = filled_config(self._values | changes), ""
            # While unconfigured, keys may pass through any combination; configuring checks the whole.
            if self.on_change:
                self._require_live(changes)
                config, waiting = self._complete(config)
                ConfiguredTeam(config)
                self.on_change(config)
        except SrwoError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self._values, self.config = self._values | changes, config
        if waiting:
            self._log.notice(waiting)
        return SetParametersResult(successful=True)

    def _require_live(self, changes: tree.Values) -> None:
        for name, value in changes.items():
            key = tree.keys_of(Config)[tree.locate(Config, name)[0]]
            if not key.live and flattened(value) != flattened(self._values.get(name, key.default)):
                raise ConfigError(
                    f"{name} cannot change while the observer runs; deactivate and clean up the node first"
                )

    def _complete(self, config: Config) -> tuple[Config, str]:
        """The configuration with each half-described source as it was before, and what those still need."""
        sources, waiting, model = dict(config.sources), "", build_model(config.model)
        for name, source in config.sources.items():
            if source != (before := self.config.sources.get(name)):
                try:
                    built = build_sources(replace(config, sources={name: source}), model)[name]
                    served_by_default = before is None and DEFAULT in self.config.sources and not source.topic
                    if served_by_default and (built.sensor is None or built.covariance is None):
                        raise IncompleteError(
                            f"sources.{name} needs its own model and covariance to replace the default"
                        )
                except IncompleteError as error:
                    waiting = f"kept, but not in force yet: {error}"
                    del sources[name]
                    sources |= {name: before} if before else {}
        return replace(config, sources=sources), waiting


def _plain(parameters: list[Any]) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        if isinstance(value, array | list | tuple):
            # rcl reads the state name y as true.
            return (
                list(value)
                if all(isinstance(item, bool) for item in value) and len(value) > 1
                else ["y" if item is True else item for item in value]
            )
        return value

    return {each.name: plain(each.value) for each in parameters}


def _describe(key: Key) -> Any:
    # Dynamic, so that 10 passes for 10.0, and one variance for a matrix.
    about = ParameterDescriptor(description=key.text, dynamic_typing=True)
    limits = [f"One of {', '.join(key.choices)}."] if key.choices else []
    about.additional_constraints = " ".join(limits + ([] if key.live else ["Set it while unconfigured."]))
    if key.bounds and key.kind == "integer":
        about.integer_range = [IntegerRange(from_value=int(key.bounds[0]), to_value=int(key.bounds[1]), step=1)]
    elif key.bounds:
        about.floating_point_range = [
            FloatingPointRange(from_value=float(key.bounds[0]), to_value=float(key.bounds[1]))
        ]
    return about
