"""One simulated source: a valid sensor, or a nuisance."""

import math
import zlib

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.core.models.sensor import SensorModel
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.sim.schema import GroupConfig

_SPIKE_CHANCE = 0.03
_DRIFT_SECONDS = 100.0
_DECOY_TURN_RATE = 0.2


class Emitter:
    """Sources that share a `group_name` and a seed err in the same direction, as colluders would."""

    def __init__(
        self, source_id: str, group_name: str, group: GroupConfig, sensor: SensorModel, noise: Floats, seed: list[int]
    ) -> None:
        self._id, self._group, self._sensor = source_id, group, sensor
        self._noise_root = np.linalg.cholesky(noise)
        self._random = np.random.default_rng([*seed, zlib.crc32(source_id.encode())])
        shared = np.random.default_rng([seed[0], zlib.crc32(group_name.encode()), 1])
        self._angle = shared.uniform(0, math.tau)
        direction = shared.standard_normal(sensor.dimension)
        self._offset = group.size * self._noise_root @ direction / np.linalg.norm(direction)
        self._wave = self._random.uniform([0.3, 0], [1.0, math.tau]), self._random.choice([-1, 1])
        self._frozen: Floats | None = None

    def emit(self, stamp: int, seconds: float, state: Floats) -> tuple[list[Measurement], bool]:
        """This tick's readings, if any, and whether they are valid."""
        group, random = self._group, self._random
        absent = not _within(group.present, seconds) or _within(group.silent, seconds)
        if absent or random.random() >= group.activity:
            return [], True
        fault = group.fault if _within(group.during, seconds) else "none"
        if fault == "spikes" and random.random() >= _SPIKE_CHANCE:
            fault = "none"
        name = f"{self._id}-{stamp // 1_000_000}" if group.fresh_ids else self._id
        readings = [self._read(fault, seconds - group.during[0], state) for _ in range(group.repeats)]
        return [Measurement(stamp, name, tuple(reading.tolist())) for reading in readings], fault == "none"

    def _read(self, fault: str, elapsed: float, state: Floats) -> Floats:
        """A reading, `elapsed` seconds into the fault."""
        group = self._group
        if fault in ("moved", "decoy"):
            angle = self._angle + _DECOY_TURN_RATE * elapsed * (fault == "decoy")
            distance = group.size if fault == "moved" else float(np.linalg.norm(self._offset))
            state = state.copy()
            state[:2] += (distance * np.array([math.cos(angle), math.sin(angle)]))[: len(state)]
        noise = self._noise_root @ self._random.standard_normal(self._sensor.dimension)
        reading: Floats = self._sensor.observe(state)[0] + noise
        if fault == "bias":
            reading += self._offset
        elif fault == "drift":
            reading += self._offset * min(elapsed / min(group.during[1] - group.during[0], _DRIFT_SECONDS), 1)
        elif fault in ("noisy", "spikes"):
            reading += noise * (group.size - 1)
        elif fault == "wave":
            (frequency, phase), side = self._wave
            reading = side * self._offset * (1 + 0.3 * math.sin(frequency * elapsed + phase)) + noise
        elif fault == "stuck":
            reading = self._frozen = reading if self._frozen is None else self._frozen
        return reading


def _within(times: tuple[float, ...], seconds: float) -> bool:
    return times[0] <= seconds < times[1]
