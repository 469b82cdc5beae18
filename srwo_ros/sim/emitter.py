"""One simulated source: a valid sensor, or a nuisance."""

import math
import zlib

import numpy as np

from srwo_ros.core.arrays import Floats, as_covariance, as_vector
from srwo_ros.core.models.sensor import SensorModel
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.messages.axes import TWIST
from srwo_ros.sim.drive import GRIP
from srwo_ros.sim.probe import Probe
from srwo_ros.sim.schema import GroupConfig, span_at

_SPIKE_CHANCE = 0.03
_DRIFT_SECONDS = 100.0
_DECOY_TURN_RATE = 0.2


class Emitter:
    """Sources that share a `group_name` and a seed err in the same direction, as colluders would."""

    def __init__(
        self, source_id: str, group_name: str, group: GroupConfig, probe: Probe, noise: Floats, seed: list[int]
    ) -> None:
        self._id, self._group, self._probe, sensor = source_id, group, probe, probe.sensor
        self._slow, self._known_offset, self._scale = (
            _per_value(getattr(group, name), sensor, f"groups.{group_name}.{name}")
            for name in ("slow", "offset", "scale")
        )
        if group.noise:
            noise = as_covariance(group.noise, sensor.dimension, f"groups.{group_name}.noise")
        self._noise_root = np.linalg.cholesky(noise)
        self._random = np.random.default_rng([*seed, zlib.crc32(source_id.encode())])
        shared = np.random.default_rng([seed[0], zlib.crc32(group_name.encode()), 1])
        self._angle = shared.uniform(0, math.tau)
        direction = shared.standard_normal(sensor.dimension)
        self._offset = group.size * self._noise_root @ direction / np.linalg.norm(direction)
        self._wave = self._random.uniform([0.3, 0], [1.0, math.tau]), self._random.choice([-1, 1])
        self._frozen: Floats | None = None
        self._error, self._last = np.zeros(sensor.dimension), -math.inf
        self._speeds = np.array([name in TWIST[:3] for name in sensor.value_names])

    def reports(self, tick: int, rate: float) -> list[float]:
        """For each report that falls in this tick, how many seconds before its end."""
        own = self._group.rate
        if not own:
            return [0.0]
        first, last = (math.floor(each * own / rate + 1e-9) for each in (tick - 1, tick))
        return [max(tick / rate - number / own, 0.0) for number in range(max(first + 1, 0), last + 1)]

    def emit(self, stamp: int, seconds: float, state: Floats) -> tuple[list[Measurement], bool]:
        """One report's readings, if any, and whether they are valid."""
        group, random = self._group, self._random
        absent = not span_at(group.present, seconds) or span_at(group.silent, seconds)
        if absent or random.random() >= group.activity:
            return [], True
        span = span_at(group.during, seconds)
        fault, (start, end) = group.fault if span else "none", span or (0, 1)
        self._wander(seconds)
        if fault == "spikes" and random.random() >= _SPIKE_CHANCE:
            fault = "none"
        name = f"{self._id}-{stamp // 1_000_000}" if group.fresh_ids else self._id
        readings = [self._read(fault, seconds - start, end - start, state) for _ in range(group.repeats)]
        return [Measurement(stamp, name, tuple(reading.tolist())) for reading in readings], fault == "none"

    def _read(self, fault: str, elapsed: float, length: float, state: Floats) -> Floats:
        """A reading, `elapsed` seconds into a fault of this length."""
        group = self._group
        if fault in ("moved", "decoy"):
            angle = self._angle + _DECOY_TURN_RATE * elapsed * (fault == "decoy")
            distance = group.size if fault == "moved" else float(np.linalg.norm(self._offset))
            state = state.copy()
            state[:2] += (distance * np.array([math.cos(angle), math.sin(angle)]))[: len(state)]
        noise = self._noise_root @ self._random.standard_normal(len(self._error))
        true = self._probe.read(state)
        if fault == "slip":
            true = np.where(self._speeds, true / GRIP, true)
        reading: Floats = self._scale * true + self._known_offset + self._error + noise
        if fault == "bias":
            reading += self._offset
        elif fault == "drift":
            reading += self._offset * min(elapsed / min(length, _DRIFT_SECONDS), 1)
        elif fault in ("noisy", "spikes"):
            reading += noise * (group.size - 1)
        elif fault == "wave":
            (frequency, phase), side = self._wave
            reading = side * self._offset * (1 + 0.3 * math.sin(frequency * elapsed + phase)) + noise
        if group.encoder:
            reading[(true == 0) & (self._speeds | (not true.any()))] = 0
        if fault != "stuck" or self._frozen is None:
            self._frozen = reading if fault == "stuck" else None
            return np.zeros_like(reading) if fault == "dead" else reading
        return self._frozen

    def _wander(self, seconds: float) -> None:
        if self._slow.any():
            kept = math.exp((self._last - seconds) / self._group.slow_seconds)
            fresh = np.sqrt(np.abs(self._slow) * (1 - kept * kept)) * self._random.standard_normal(len(self._slow))
            self._error, self._last = kept * self._error + fresh, seconds


def _per_value(numbers: tuple[float, ...], sensor: SensorModel, name: str) -> Floats:
    return as_vector(numbers * sensor.dimension if len(numbers) == 1 else numbers, sensor.dimension, name)
