"""The motion and sensor models that a configuration can name: those built in, and those of other packages.

A package offers a class under a `type` through an entry point. A configuration never names a module, since anyone on
the DDS domain can set a parameter, and importing a module runs it.
"""

from collections.abc import Callable, Mapping, Sequence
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
        self._entries: list[EntryPoint] = []

    def installed(self, wanted: str) -> list[str]:
        """The types that other packages offer. None of those is imported."""
        self._find(wanted)
        return sorted({entry.name for entry in self._entries})

    def class_of(self, name: str) -> Callable[..., Any]:
        """A plug-in is imported when it is first asked for, so a broken one troubles only those who name it."""
        if name not in self._classes:
            self._classes[name] = self._load(self._only_entry(name))
        return self._classes[name]

    def refuse_shadow(self, name: str) -> None:
        """Raise if a package offers a class under this built-in type, by which it can never be reached."""
        if entries := self._find(name):
            raise ConfigError(
                f"the package {_package(entries[0])} offers the type {name!r}, which is built in; "
                f"give it another name in the package's {self._group} entry points, and install that again"
            )

    def _find(self, name: str) -> list["EntryPoint"]:
        """It looks again for a name that it lacks, whose package may have been installed while a notebook was open."""
        if all(entry.name != name for entry in self._entries):
            # This reads every installed package's metadata, which a run with built-in types need not wait for.
            from importlib.metadata import entry_points

            self._entries = list(entry_points(group=self._group))
        return [entry for entry in self._entries if entry.name == name]

    def _only_entry(self, name: str) -> "EntryPoint":
        entries = self._find(name)
        if not entries:
            raise ConfigError(f"no installed package offers the type {name!r:.200}")
        if len(entries) > 1:
            packages = " and ".join(sorted(map(_package, entries)))
            raise ConfigError(
                f"the packages {packages} each offer the type {name!r}; uninstall one, or rename its type"
            )
        # Whoever uses this package may well mean its class by a built-in name too, and would get ours unawares.
        for other in self._entries:
            if other.name in self.built_in and _package(other) == _package(entries[0]):
                self.refuse_shadow(other.name)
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
