"""Calls a model's constructor with the keys that it has parameters for."""

from collections.abc import Callable
from functools import cache
from inspect import Parameter, signature
from typing import Any

from srwo_ros.config.keys import ConfigError, suggest
from srwo_ros.config.schema import ModelConfig, SourceConfig
from srwo_ros.core.errors import ModelError, describe

_signature = cache(signature)


class Constructor:
    """A parameter gets the `leading` values, then the section's argument of its name, else its key of that name.

    `prefix` is put before a key in an error.
    """

    def __init__(
        self, kind: Callable[..., Any], section: ModelConfig | SourceConfig, prefix: str, *leading: Any
    ) -> None:
        self._kind, self._section, self._prefix, self._leading = kind, section, prefix, leading
        parameters = list(_signature(kind).parameters.values())
        if len(parameters) < len(leading):
            raise ConfigError(f"the constructor of {kind.__name__} must take the motion model as its first argument")
        self._takes_any = any(each.kind is Parameter.VAR_KEYWORD for each in parameters)
        self._is_required = {
            each.name: each.default is Parameter.empty
            for each in parameters[len(leading) :]
            if each.kind not in (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)
        }
        keys = {name: getattr(section, name, None) for name in self._is_required}
        self._given = {name: value for name, value in keys.items() if value is not None} | dict(section.arguments)
        for name, _ in section.arguments:
            if not (self.takes(name) or self._takes_any):
                hint = suggest(name, self._is_required) or f"; it takes {', '.join(self._is_required) or 'none'}"
                raise ConfigError(f"{prefix}arguments.{name:.200} is no argument of {kind.__name__}{hint}")

    def takes(self, name: str) -> bool:
        """Whether it has a parameter of this name."""
        return name in self._is_required

    def give_if_needed(self, name: str, value: Any) -> None:
        """A value for a parameter that has no default, unless it has been given one."""
        if self._is_required.get(name):
            self._given.setdefault(name, value)

    def missing(self) -> str:
        """The key to set for the first parameter that lacks a value, if any does."""
        for name, is_required in self._is_required.items():
            if is_required and name not in self._given:
                return name if hasattr(self._section, name) else f"arguments.{name}"
        return ""

    def call(self) -> Any:
        """The model."""
        name = self._kind.__name__
        try:
            model = self._kind(*self._leading, **self._given)
        except ModelError as error:
            # Our own checks mostly start with the key that is at fault.
            is_built_in = self._kind.__module__.startswith("srwo_ros.")
            raise ConfigError(f"{self._prefix if is_built_in else f'{name}: '}{error}") from None
        except Exception as error:
            raise ConfigError(
                f"the constructor of {name} raised {describe(error)}; check the keys that it is given"
            ) from error
        if not (hasattr(model, "angle_indices") or hasattr(model, "dimension")):
            raise ConfigError(f"the constructor of {name} must call super().__init__")
        return model
