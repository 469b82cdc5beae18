"""A scenario in motion."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter

import numpy as np

from srwo_ros.config.build import build_model, build_sources
from srwo_ros.config.keys import ConfigError
from srwo_ros.config.schema import Config, SourceConfig
from srwo_ros.core.arrays import Flags, Floats, Ints, as_covariance
from srwo_ros.core.models.sensor import SensorModel
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.catalogue import DEFAULT
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.core.time.ticks import TickGrid
from srwo_ros.inputs.nuisance import DISPLACING
from srwo_ros.messages.axes import TWIST
from srwo_ros.sim.emitter import Emitter
from srwo_ros.sim.probe import Probe
from srwo_ros.sim.scenario import Scenario
from srwo_ros.sim.schema import LIVE_FAULTS, GroupConfig
from srwo_ros.sim.world import World

_STAMP = attrgetter("stamp")
_OFFLINE_START = 1000 * NANOSECONDS


@dataclass(frozen=True)
class Run:
    """A whole simulation. `valid` is what an oracle would be given."""

    measurements: list[Measurement]
    valid: list[Measurement]
    stamps: Ints
    truth: Floats


class Simulation:
    """One robot's world and sources, from the stamp `start` on."""

    def __init__(self, scenario: Scenario, seed: int, start: int = _OFFLINE_START, robot: int = 0) -> None:
        config = scenario.observer
        self.model = build_model(config.model)
        self.grid = TickGrid(config.rate)
        self.first_tick = self.grid.tick_of(start)
        initial = np.array(config.model.initial_state or [0.0] * len(self.model.state_names))
        self.world = World(scenario.keys, self.model, config.rate, initial, seed, robot)
        sources = build_sources(config, self.model)
        self._rate, self._done = config.rate, 0.0
        self._cast, self._seed = dict(scenario.cast), [seed, robot]
        self._emitters: dict[str, Emitter] = {}
        self.sensors: dict[str, tuple[SensorModel, Floats]] = {}
        """Each source's model and declared covariance."""
        for name in scenario.cast:
            source = sources.get(name) or sources.get(DEFAULT)
            if not source or not source.sensor or source.covariance is None:
                raise ConfigError(
                    f"{scenario.observer_path} does not say what {name!r} measures and how noisy it is; "
                    "list it under sources, or add sources.default"
                )
            if source.sensor.forces and not self.world.is_inertial:
                raise ConfigError(f"{name!r} is an accelerometer, which is simulated on a drone or a submarine only")
            noise = as_covariance(source.covariance, source.sensor.dimension, "covariance")
            self._enrol(name, source.sensor, noise)

    def kinds_of(self, source_id: str) -> list[str]:
        """The faults that would change what this source sends."""
        values = set(self.sensors[source_id][0].value_names)
        ruled_out = [] if values.intersection(TWIST[:3]) else ["slip"]
        if not values.intersection([*self.model.state_names[:2], "range", "bearing"]):
            ruled_out += DISPLACING
        return [kind for kind in LIVE_FAULTS if kind not in ruled_out]

    def set_fault(self, source_id: str, kind: str, size: float, seconds: float) -> None:
        """From this time on, the source has this fault in place of the scenario's."""
        self._emitters[source_id].set_fault(kind, size, seconds)

    def add_source(self, source_id: str, like: str) -> None:
        """Add a sound source with another's sensor, rate and noise. It has no calibration error."""
        model = self._cast[like][1]
        group = GroupConfig(
            activity=model.activity,
            rate=model.rate,
            noise=model.noise,
            slow=model.slow,
            slow_seconds=model.slow_seconds,
            encoder=model.encoder,
        )
        self._cast[source_id] = source_id, group
        self._enrol(source_id, *self.sensors[like])

    def _enrol(self, name: str, sensor: SensorModel, noise: Floats) -> None:
        self.sensors[name] = sensor, noise
        self._emitters[name] = Emitter(name, *self._cast[name], Probe(sensor, self.model), noise, self._seed)

    def step(self, tick: int) -> tuple[Floats, list[Measurement], list[Measurement]]:
        """The truth this many ticks after the start, the readings of that tick, and the valid ones among them."""
        state, stamp = self.world.at(tick), self.grid.stamp_of(self.first_tick + tick)
        measurements, valid = [], []
        for emitter in self._emitters.values():
            for early in emitter.reports(tick, self._rate):
                seen = self.world.at(tick, early) if early else state
                readings, is_valid = emitter.emit(stamp - round(early * NANOSECONDS), tick / self._rate - early, seen)
                measurements += readings
                valid += readings if is_valid else []
        return state[: len(self.model.state_names)], measurements, valid

    def progress(self) -> float:
        """How much of `run` is done, from 0 to 1."""
        return self._done

    def run(self, duration: float, on_tick: Callable[[], None] = lambda: None) -> Run:
        """Every tick of this many seconds."""
        ticks, steps = range(max(1, round(duration * self._rate))), []
        for tick in ticks:
            steps.append(self.step(tick))
            self._done = tick / len(ticks)
            on_tick()
        states, measurements, valid = zip(*steps, strict=True)
        return Run(
            [measurement for tick in measurements for measurement in sorted(tick, key=_STAMP)],
            [measurement for tick in valid for measurement in sorted(tick, key=_STAMP)],
            np.array([self.grid.stamp_of(self.first_tick + tick) for tick in ticks]),
            np.array(states),
        )


def trusting(config: Config) -> Config:
    """The same observer with every weight held at 1: all-active on all readings, the oracle on the valid ones."""
    # The default entry covers the sources that are not listed, and describe themselves.
    sources = config.sources | {DEFAULT: config.sources.get(DEFAULT, SourceConfig())}
    return replace(config, sources={name: replace(source, trusted=True) for name, source in sources.items()})


def scored(scenario: Scenario, names: Sequence[str], seconds: Floats) -> tuple[Flags, list[int]]:
    """The ticks and states that an error is measured on: positions, after a first twelfth for learning.

    The two seconds after a jump are left out, since not even the oracle can follow one at once.
    """
    truth = scenario.keys.truth
    ticks = seconds >= seconds[-1] / 12
    if truth.jump:
        ticks &= (seconds < truth.jump_at) | (seconds >= truth.jump_at + 2)
    return ticks, [index for index, name in enumerate(names) if name in ("x", "y", "z")] or list(range(len(names)))
