"""The motion and sensor models that a configuration can name: those built in, and those of other packages.

A package offers a class under a `type` through an entry point. A configuration never names a module, since anyone on
the DDS domain can set a parameter, and importing a module runs it.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from inspect import isabstract
from typing import TYPE_CHECKING, Any

from srwo_ros.config.keys import ConfigError
from srwo_ros.core.errors import describe
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.registry import MOTION_TYPES, SENSOR_TYPES
from srwo_ros.core.models.sensor import SensorModel
from srwo_ros.core.models.sighting import KINDS

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint


class Types:
    """The classes of one base, by `type`. Of the `built_in` types, those that are not in `classes` have none."""

    def __init__(
        self, group: str, base: type, classes: Mapping[str, Callable[..., Any]], built_in: Sequence[str]
    ) -> None:
        self.built_in = tuple(dict.fromkeys(built_in))
        self._group, self._base, self._classes = group, base, dict(classes)

    def installed(self) -> list[str]:
        """The types that other packages offer. None of those is imported."""
        return sorted({entry.name for entry in self._entries})

    def class_of(self, name: str) -> Callable[..., Any]:
        """A plug-in is imported when it is first asked for, so a broken one troubles only those who name it."""
        if name not in self._classes:
            self._classes[name] = self._load(self._only_entry(name))
        return self._classes[name]

    def refuse_shadows(self, suspects: Callable[["EntryPoint"], bool]) -> None:
        """Raise if one of the `suspects` has a built-in type's name, under which it can never be reached."""
        for entry in filter(suspects, self._entries):
            if entry.name in self.built_in:
                raise ConfigError(
                    f"the package {_package(entry)} offers the type {entry.name!r}, which is built in; "
                    f"give it another name in the package's {self._group} entry points, and install that again"
                )

    @cached_property
    def _entries(self) -> list["EntryPoint"]:
        # This reads every installed package's metadata, which a run with built-in types need not wait for.
        from importlib.metadata import entry_points

        return list(entry_points(group=self._group))

    def _only_entry(self, name: str) -> "EntryPoint":
        entries = [entry for entry in self._entries if entry.name == name]
        if not entries:
            raise ConfigError(f"no installed package offers the type {name!r:.200}")
        if len(entries) > 1:
            packages = " and ".join(sorted(map(_package, entries)))
            raise ConfigError(
                f"the packages {packages} each offer the type {name!r}; uninstall one, or rename its type"
            )
        self.refuse_shadows(lambda other: _package(other) == _package(entries[0]))
        return entries[0]

    def _load(self, entry: "EntryPoint") -> Callable[..., Any]:
        plugin = f"the plug-in {entry.name!r} ({entry.value}, of the package {_package(entry)})"
        try:
            loaded = entry.load()
        except (Exception, SystemExit) as error:
            raise ConfigError(f"{plugin} failed to load: {describe(error)}; mend or reinstall that package") from error
        if not (isinstance(loaded, type) and issubclass(loaded, self._base)):
            raise ConfigError(f"{plugin} must be a subclass of srwo_ros.core.{self._base.__name__}")
        if isabstract(loaded):
            raise ConfigError(f"{plugin} must define {', '.join(sorted(vars(loaded)['__abstractmethods__']))}")
        return loaded


def _package(entry: "EntryPoint") -> str:
    return entry.dist.name if entry.dist else entry.module


MODELS = Types("srwo_ros.models", MotionModel, MOTION_TYPES, [*MOTION_TYPES])
SENSORS = Types("srwo_ros.sensors", SensorModel, SENSOR_TYPES, ["linear", *SENSOR_TYPES, *KINDS])
