"""Stands in for the sources that send nothing while the robot stands still."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.limits import MAX_MAGNITUDE
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.quantity import RATES
from srwo_ros.core.models.sensor import SensorModel, Source, quantities_of
from srwo_ros.core.readings.catalogue import known_calibration
from srwo_ros.core.readings.measurement import Measurement


class _Last(NamedTuple):
    measurement: Measurement
    interval: float
    """The usual nanoseconds between its readings, or zero until that is known."""


class Silence(NamedTuple):
    """What each such source last said. It is never changed in place."""

    last: Mapping[str, _Last] = {}

    def filled(
        self, model: MotionModel, sources: Mapping[str, Source], measurements: Sequence[Measurement], stamp: int
    ) -> tuple["Silence", Sequence[Measurement]]:
        """With a tick's measurements taken in. And those, with a reading at rest for each source that is overdue."""
        last = {name: each for name, each in self.last.items() if name in sources}
        own = (each for each in measurements if each.source_id in sources)
        for measurement in sorted(own, key=lambda each: each.stamp):
            interval = 0.0
            if before := last.get(measurement.source_id):
                seen, usual = measurement.stamp - before.measurement.stamp, before.interval
                interval = usual + (min(seen, 2 * usual) - usual) / tuning.RECENT_MEMORY if usual else seen
            last[measurement.source_id] = _Last(measurement, interval)
        overdue = (each for each, usual in last.values() if 0 < usual * tuning.OVERDUE_INTERVALS < stamp - each.stamp)
        resting = (_at_rest(model, each, sources[each.source_id], stamp) for each in overdue)
        return Silence(last), [*measurements, *filter(None, resting)]


def _at_rest(model: MotionModel, last: Measurement, source: Source, stamp: int) -> Measurement | None:
    sensor, values = source.sensor or last.observation, np.array(last.value, dtype=float)
    if not isinstance(sensor, SensorModel) or values.shape != (sensor.dimension,):
        return None
    rates = [
        quantity in RATES or name.endswith("_rate")
        for name, quantity in zip(sensor.value_names, quantities_of(sensor.value_names, sensor, model), strict=True)
    ]
    zeros = known_calibration(source)[0] if source.offset is not None else 0.0
    values = np.where(rates, zeros, values) if np.size(zeros) in (1, len(values)) else values
    return last._replace(stamp=stamp, value=values) if (np.abs(values) <= MAX_MAGNITUDE).all() else None
