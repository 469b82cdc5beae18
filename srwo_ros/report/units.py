"""The units of what the pages show."""

from collections.abc import Iterable, Mapping

from srwo_ros.config.build import build_model, build_sources
from srwo_ros.config.robots import general_name
from srwo_ros.config.schema import Config
from srwo_ros.core.readings.catalogue import DEFAULT, known_calibration
from srwo_ros.messages.axes import ANGLES, FORCES, POSITION, RATES, TWIST

_NAMES_BY_UNIT = {
    "m": (*POSITION, "range", "distance"),
    "rad": (*ANGLES, "bearing", "iron"),
    "m/s": TWIST[:3],
    "rad/s": RATES,
    "m/s²": FORCES,
    "s": ("delay",),
}
_UNITS = {name: unit for unit, names in _NAMES_BY_UNIT.items() for name in names}


def unit_of(name: str) -> str:
    """Of a state or a value. Empty if its name does not say."""
    return _UNITS.get(name.removeprefix("world_"), "")


def shared_unit(names: Iterable[str]) -> str:
    """Empty unless they all have the same."""
    units = {unit_of(name) for name in names}
    return units.pop() if len(units) == 1 else ""


def with_unit(number: float, unit: str, digits: int = 3) -> str:
    """To so many significant digits, and with no exponent for a large one."""
    rounded = float(f"{number:.{digits}g}")
    return f"{rounded:g}\N{NO-BREAK SPACE}{unit}" if unit else f"{rounded:g}"


class GivenScales:
    """The scales that a configuration gives.

    What is learned of a source is in the units that it sends, such as degrees. Over its scale, that is in ours.
    """

    def __init__(self, config: Config) -> None:
        self._scales: dict[str, Mapping[str, float]] = {}
        for name, source in build_sources(config, build_model(config.model)).items():
            self._scales[name] = {}
            if source.sensor and source.scale is not None:
                _, scales = known_calibration(source)
                self._scales[name] = dict(zip(source.sensor.value_names, scales.tolist(), strict=True))

    def of(self, source_id: str, value: str) -> float:
        """It is 1 where none is given."""
        for name in (source_id, general_name(source_id), DEFAULT):
            if name in self._scales:
                return self._scales[name].get(value, 1.0)
        return 1.0
