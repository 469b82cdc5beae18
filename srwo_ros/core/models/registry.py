"""The built-in models that a configuration can name. config/plugins.py adds those of other packages.

A file in this folder offers one by listing its class, by `type`, in `MOTION_TYPES` or `SENSOR_TYPES`. The class is
given those keys of `model`, or of the source, that its constructor has parameters for.
"""

from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules
from typing import Any

from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.sensor import SensorModel


def _offered(table: str) -> dict[str, Any]:
    names = [each.name for each in iter_modules([str(Path(__file__).parent)]) if each.name != Path(__file__).stem]
    tables = [getattr(import_module(f"{__package__}.{name}"), table, {}) for name in names]
    return dict(sorted(item for each in tables for item in each.items()))


MOTION_TYPES: dict[str, Callable[..., MotionModel]] = _offered("MOTION_TYPES")
SENSOR_TYPES: dict[str, Callable[..., SensorModel]] = _offered("SENSOR_TYPES")
