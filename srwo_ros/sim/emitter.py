"""One simulated source: a valid sensor, or a nuisance."""

import math
import zlib
from typing import NamedTuple

import numpy as np

from srwo_ros.core.arrays import Floats, as_covariance, as_vector
from srwo_ros.core.errors import SrwoError
from srwo_ros.core.models.sensor import SensorModel
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.inputs.nuisance import DISPLACING, SILENT, Nuisance, slipped
from srwo_ros.messages.axes import TWIST
from srwo_ros.sim.probe import Probe
from srwo_ros.sim.schema import FAULTS, GroupConfig, span_at


class _Fault(NamedTuple):
    """`size` is in standard deviations, or in metres for a source that is moved. The times are the scenario's."""

    kind: str
    size: float
    start: float
    end: float


_SOUND = _Fault("none", 0.0, 0.0, math.inf)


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
        self._nuisance = Nuisance(shared.uniform(0, math.tau), self._random)
        self._direction = shared.standard_normal(sensor.dimension)
        self._direction_length = np.linalg.norm(self._direction)
        self._overrides: list[_Fault] = []
        self._error, self._last = np.zeros(sensor.dimension), -math.inf
        self._speeds = np.array([name in TWIST[:3] for name in sensor.value_names])

    def reports(self, tick: int, rate: float) -> list[float]:
        """For each report that falls in this tick, how many seconds before its end."""
        own = self._group.rate
        if not own:
            return [0.0]
        first, last = (math.floor(each * own / rate + 1e-9) for each in (tick - 1, tick))
        return [max(tick / rate - number / own, 0.0) for number in range(max(first + 1, 0), last + 1)]

    def set_fault(self, kind: str, size: float | None, seconds: float) -> None:
        """From this time of the scenario on, the source has this fault in place of the scenario's.

        `kind` is one of `FAULTS`, or "silent", and "none" mends it. With no `size`, the group's is used.
        """
        if kind not in (*FAULTS, SILENT):
            raise SrwoError(f"there is no fault {kind!r:.60}; give one of {', '.join((*FAULTS, SILENT))}")
        self._overrides.append(_Fault(kind, self._group.size if size is None else size, seconds, math.inf))

    def emit(self, stamp: int, seconds: float, state: Floats) -> tuple[list[Measurement], bool]:
        """One report's readings, if any, and whether they are valid."""
        group, fault = self._group, self._fault_at(seconds)
        absent = not span_at(group.present, seconds) or span_at(group.silent, seconds) or fault.kind == SILENT
        if absent or self._random.random() >= group.activity:
            return [], True
        self._wander(seconds)
        if not self._nuisance.strikes(fault.kind):
            fault = _SOUND
        name = f"{self._id}-{stamp // 1_000_000}" if group.fresh_ids else self._id
        readings = [self._read(fault, seconds, state) for _ in range(group.repeats)]
        return [Measurement(stamp, name, tuple(reading.tolist())) for reading in readings], fault.kind == "none"

    def _fault_at(self, seconds: float) -> _Fault:
        for fault in reversed(self._overrides):
            if fault.start <= seconds:
                return fault
        span = span_at(self._group.during, seconds)
        return _Fault(self._group.fault, self._group.size, *span) if span else _SOUND

    def _read(self, fault: _Fault, seconds: float, state: Floats) -> Floats:
        kind, elapsed, nuisance = fault.kind, seconds - fault.start, self._nuisance
        offset = fault.size * self._noise_root @ self._direction / self._direction_length
        if kind in DISPLACING:
            distance = fault.size if kind == "moved" else float(np.linalg.norm(offset))
            state = state.copy()
            state[:2] += nuisance.displacement(kind, distance, elapsed)[: len(state)]
        noise = self._noise_root @ self._random.standard_normal(len(self._error))
        true = self._probe.read(state)
        if kind == "slip":
            true = slipped(true, self._speeds)
        reading: Floats = self._scale * true + self._known_offset + self._error + noise
        if kind != "none":
            # A wave replaces the reading, noise and all. Any other reading has its usual noise already.
            added = noise if kind == "wave" else noise * (fault.size - 1)
            reading = nuisance.spoiled(kind, reading, offset, added, elapsed, fault.end - fault.start)
        if self._group.encoder:
            reading[(true == 0) & (self._speeds | (not true.any()))] = 0
        return nuisance.reported(kind, reading)

    def _wander(self, seconds: float) -> None:
        if self._slow.any():
            kept = math.exp((self._last - seconds) / self._group.slow_seconds)
            fresh = np.sqrt(np.abs(self._slow) * (1 - kept * kept)) * self._random.standard_normal(len(self._slow))
            self._error, self._last = kept * self._error + fresh, seconds


def _per_value(numbers: tuple[float, ...], sensor: SensorModel, name: str) -> Floats:
    return as_vector(numbers * sensor.dimension if len(numbers) == 1 else numbers, sensor.dimension, name)
