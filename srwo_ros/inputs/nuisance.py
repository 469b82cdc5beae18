"""The ways in which a source's readings go wrong, for simulated sources and for recorded ones alike."""

import math

import numpy as np

from srwo_ros.core.arrays import Flags, Floats

KINDS = ("bias", "drift", "noisy", "stuck", "spikes", "wave", "decoy", "moved", "dead", "slip")
DISPLACING = ("moved", "decoy")
"""The kinds that give a true reading of a wrong place."""
SILENT = "silent"
"""A source that sends nothing. That is a gap in the data rather than a wrong reading."""
GRIP = 0.1
"""The share of a slipping wheel's speed that moves the robot."""
LONGEST_DRIFT = 100.0
"""The seconds after which a drift has reached its size, unless it ends sooner."""
_SPIKE_CHANCE = 0.03
_DECOY_TURN_RATE = 0.2  # rad/s
_WAVE_FREQUENCIES = 0.3, 1.0  # rad/s
_WAVE_DEPTH = 0.3


class Nuisance:
    """One source's faults. `bearing` is the direction in which it is moved, and `random` is the source's own."""

    def __init__(self, bearing: float, random: np.random.Generator) -> None:
        self._bearing, self._random = bearing, random
        slowest, fastest = _WAVE_FREQUENCIES
        self._frequency, self._phase = random.uniform([slowest, 0], [fastest, math.tau])
        self._side = random.choice([-1, 1])
        self._frozen: Floats | None = None

    def strikes(self, kind: str) -> bool:
        """Whether this fault affects the next report. Spikes affect only a few."""
        return kind != "spikes" or self._random.random() < _SPIKE_CHANCE

    def displacement(self, kind: str, distance: float, elapsed: float) -> Floats:
        """How far in x and y the source is out, for one of `DISPLACING`. A decoy circles the truth."""
        angle = self._bearing + _DECOY_TURN_RATE * elapsed * (kind == "decoy")
        return np.array([distance * math.cos(angle), distance * math.sin(angle)])

    def spoiled(
        self, kind: str, reading: Floats, offset: Floats, noise: Floats, elapsed: float, length: float
    ) -> Floats:
        """The reading with an error, `elapsed` seconds into a fault that lasts for `length`.

        `offset` is the error of a bias, and `noise` the random error that is added to a noisy reading or a wave.
        """
        if kind == "bias":
            return reading + offset
        if kind == "drift":
            return reading + offset * min(elapsed / min(length, LONGEST_DRIFT), 1)
        if kind in ("noisy", "spikes"):
            return reading + noise
        if kind == "wave":
            swell = 1 + _WAVE_DEPTH * math.sin(self._frequency * elapsed + self._phase)
            wave: Floats = self._side * offset * swell + noise
            return wave
        return reading

    def reported(self, kind: str, reading: Floats) -> Floats:
        """What the driver sends. A stuck one repeats the fault's first reading, and a dead one sends zeros."""
        if kind != "stuck":
            self._frozen = None
            return np.zeros_like(reading) if kind == "dead" else reading
        if self._frozen is None:
            self._frozen = reading
        return self._frozen


def slipped(reading: Floats, is_speed: Flags) -> Floats:
    """What wheels read while they slip."""
    return np.where(is_speed, reading / GRIP, reading)
