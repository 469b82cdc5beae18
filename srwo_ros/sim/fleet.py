"""Robots that drive about and sight one another. Each tick follows from the seed alone, so any process can play any."""

import cmath
import math
import zlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from srwo_ros.config.build import build_model, build_sources
from srwo_ros.config.keys import ConfigError
from srwo_ros.config.robots import sources_of
from srwo_ros.core.arrays import Floats, as_covariance, wrap_angle
from srwo_ros.core.models.sensor import SensorModel
from srwo_ros.core.models.sighting import Sighting, Target
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.core.time.ticks import TickGrid
from srwo_ros.inputs.nuisance import DISPLACING, SILENT, Nuisance
from srwo_ros.logs.csv.truth import Truth
from srwo_ros.sim.scenario import Scenario
from srwo_ros.sim.schema import LIVE_FAULTS, GroupConfig, span_at
from srwo_ros.sim.world import Sinusoids

_RADIUS, _BEND = 1.7, 0.3
"""Metres, of a robot's loop and of the epicycle that varies its speed and its turn rate."""
_NEAREST = 0.3
"""Metres. A camera sees nothing that is nearer."""
_POSITION_RATE = 2.0
_WHEEL_SCALES = 0.04
_SOUND = GroupConfig()


class _SetFault(NamedTuple):
    """A fault that was set during the run, `start` seconds into it."""

    kind: str
    size: float
    start: float
    nuisance: Nuisance


class Fleet:
    """Each robot loops round its own cell of a grid. `step` is of the one with the number `robot`.

    `names` are the robots', and `bodies` those and then the targets'.
    """

    def __init__(self, scenario: Scenario, seed: int, start: int = 1000 * NANOSECONDS, robot: int = 0) -> None:
        config, self._seed, self._robot = scenario.observer, seed, robot
        self.model, self.grid, self.names = build_model(config.model), TickGrid(config.rate), list(config.robots)
        self.bodies = [*self.names, *config.targets]
        self.first_tick, self._groups, self._config = self.grid.tick_of(start), scenario.keys.groups, config
        self._keys, self._sources, count = scenario.keys.fleet, build_sources(config, self.model), len(self.names)
        if config.model.type != "planar" or any(
            not each.sensor or each.covariance is None for each in self._sources.values()
        ):
            raise ConfigError(
                f"{scenario.observer_path}: a fleet is planar, and each source needs a model and a covariance"
            )
        if config.targets and len(scenario.keys.truth.amplitudes or ()) != 2:
            raise ConfigError(f"{scenario.path}: the observer's targets need a path; give truth.amplitudes in x and y")
        random, columns = np.random.default_rng(seed), math.ceil(math.sqrt(count))
        self._centres = self._keys.spacing * (np.arange(count) % columns + 1j * (np.arange(count) // columns))
        self._rates = random.uniform(0.2, 0.3, count) * random.choice([-1, 1], count)
        self._phases = random.uniform(0, math.tau, (3, count))
        self._scales = random.normal(1, _WHEEL_SCALES, (count, 6))
        turns = np.linspace(0, math.tau, len(config.targets), endpoint=False)
        self._paths = [Sinusoids(scenario.keys.truth, self.model, turn) for turn in turns]
        self._seen: tuple[int, Floats, dict[str, Floats]] | None = None
        self._faults: dict[str, _SetFault] = {}
        self._copies: dict[str, str] = {}
        """For each added source, the configured one that it is like."""
        self.sensors = {source_id: self._sensor_of(source_id) for source_id in sources_of(config, self.names[robot])}
        """The model and the declared covariance of each source of the robot that `step` plays."""

    def kinds_of(self, source_id: str) -> list[str]:
        """The faults that a source can be given. In a fleet it is a body or a landmark that is moved, or a decoy."""
        return [kind for kind in LIVE_FAULTS if kind not in DISPLACING]

    def set_fault(self, source_id: str, kind: str, size: float, seconds: float) -> None:
        """From this time on, the source has this fault in place of the scenario's."""
        random = np.random.default_rng([self._seed, zlib.crc32(source_id.encode())])
        self._faults[source_id] = _SetFault(kind, size, seconds, Nuisance(0.0, random))

    def add_source(self, source_id: str, like: str) -> None:
        """Give the robot that `step` plays a sound source, like one that it has."""
        self._copies[source_id], self.sensors[source_id] = self._copies.get(like, like), self.sensors[like]

    def states(self, tick: int) -> Floats:
        """A row for each of `bodies`. A robot's rates are their means over the tick."""
        seconds, period = tick * self.grid.period, self.grid.period
        carried = np.array([self._size(name, "moved", seconds) for name in self.names])
        angles = np.outer([seconds - period, seconds], self._rates) + self._phases[0] + (carried > 0)
        loops = _RADIUS * np.exp(1j * angles), _BEND * np.exp(1j * (self._phases[1] - 2 * angles))
        places = self._centres + carried * np.exp(1j * self._phases[2]) + loops[0] + loops[1]
        headings = np.angle(1j * self._rates * (loops[0] - 2 * loops[1]))
        rates = np.abs(places[1] - places[0]), 0 * carried, wrap_angle(headings[1] - headings[0])
        robots = np.column_stack([places[1].real, places[1].imag, headings[1], *np.divide(rates, period)])

        middle = self._centres.mean()
        targets = np.array([path(seconds) for path in self._paths]).reshape(-1, robots.shape[1])
        targets[:, :2] += middle.real, middle.imag
        targets[:, 0] += [self._size(name, "moved", seconds) for name in self._config.targets]
        return np.vstack([robots, targets])

    def step(self, tick: int) -> tuple[Floats, list[Measurement], list[Measurement]]:
        """Its state, its readings and the valid ones among them, as a `Simulation` gives them."""
        readings, seconds = self.readings(tick, self._robot), tick * self.grid.period
        valid = [each for each in readings if self._fault_of(each.source_id, seconds)[0] == "none"]
        return self._scene(tick)[0][self._robot], readings, valid

    def readings(self, tick: int, robot: int) -> list[Measurement]:
        """What one robot sends in this tick."""
        name, state, found = self.names[robot], self._scene(tick)[0][robot], []
        stamp, seconds = self.grid.stamp_of(self.first_tick + tick), tick * self.grid.period
        random = np.random.default_rng([self._seed, robot, tick])
        sources = sources_of(self._config, name)
        if robot == self._robot:
            sources |= {source_id: sources[like] for source_id, like in self._copies.items()}
        for source_id, keys in sources.items() if self.is_present(name, tick) else ():
            if self._fault_of(source_id, seconds)[0] == SILENT:
                continue
            sensor, noise = self._sensor_of(self._copies.get(source_id, source_id))
            deviations = np.sqrt(noise.diagonal())
            read: list[tuple[Floats, Target | None]] = []
            if isinstance(sensor, Sighting):
                for label, pose in self._in_view(tick, robot):
                    if random.random() < self._keys.sighting_rate * self.grid.period:
                        read.append((_sight(sensor, keys.mount.xyz or (0, 0), state, pose), Target(label)))
            elif "x" not in sensor.value_names or random.random() < _POSITION_RATE * self.grid.period:
                read.append((sensor.observe(np.append(state[:3], (state * self._scales[robot])[3:]))[0], None))
            for values, target in read:
                noisy = self._with_errors(source_id, seconds, values, deviations, random.normal(0, deviations))
                found.append(Measurement(stamp, source_id, tuple(noisy.tolist()), None, target))
        return found

    def run(self, duration: float) -> tuple[list[Measurement], dict[str, Truth]]:
        """All the robots' readings, and each body's true place once a second, but for when that cannot be known."""
        ticks, robots = range(round(duration / self.grid.period)), range(len(self.names))
        measurements = [each for tick in ticks for robot in robots for each in self.readings(tick, robot)]
        return measurements, self.truths(ticks)

    def truths(self, ticks: range) -> dict[str, Truth]:
        """Without a body's first ten seconds, and as many after it is carried off."""
        chosen, settling = np.array(ticks[:: max(round(1 / self.grid.period), 1)]), 10.0
        states, seconds, found = np.array([self.states(each) for each in chosen]), chosen * self.grid.period, {}
        stamps = np.array([self.grid.stamp_of(self.first_tick + each) for each in chosen.tolist()])
        for body, name in enumerate(self.bodies):
            group = self._groups.get(name, _SOUND)
            kept = (seconds >= group.present[0] + settling) & (seconds < group.present[1])
            for time in group.during if group.fault == "moved" else ():
                kept &= (seconds < time) | (seconds >= time + settling)
            found[name] = Truth(["x", "y"], stamps[kept], states[kept, body, :2])
        return found

    def is_present(self, name: str, tick: int) -> bool:
        """Whether a body or a landmark is there."""
        return bool(span_at(self._groups.get(name, _SOUND).present, tick * self.grid.period))

    def _sensor_of(self, source_id: str) -> tuple[SensorModel, Floats]:
        source = self._sources[source_id]
        assert source.sensor
        return source.sensor, as_covariance(source.covariance or 0, source.sensor.dimension, "covariance")

    def _fault_of(self, source_id: str, seconds: float) -> tuple[str, float]:
        """Its kind and size."""
        if fault := self._faults.get(source_id):
            return fault.kind, fault.size
        group = self._groups.get(source_id, _SOUND)
        return (group.fault, group.size) if span_at(group.during, seconds) else ("none", 0.0)

    def _with_errors(self, source_id: str, seconds: float, values: Floats, deviations: Floats, noise: Floats) -> Floats:
        """A bias is in every value, and a slip in the first alone. A scenario's sources have no other faults."""
        kind, size = self._fault_of(source_id, seconds)
        offset = size * deviations
        if kind == "slip":
            offset[1:] = 0
        if kind in ("bias", "slip"):
            return values + offset + noise
        fault = self._faults.get(source_id)
        if not fault or not fault.nuisance.strikes(kind):
            return values + noise
        added = noise if kind == "wave" else noise * (size - 1)
        reading = fault.nuisance.spoiled(kind, values + noise, offset, added, seconds - fault.start, math.inf)
        return fault.nuisance.reported(kind, reading)

    def _in_view(self, tick: int, robot: int) -> Iterator[tuple[str, Floats]]:
        """The labels that lie ahead of a robot, each with the pose of what bears it."""
        states, poses = self._scene(tick)
        x, y, yaw = states[robot, :3]
        for label, pose in poses.items():
            if label != self.names[robot] and abs(pose[0] - x) < self._keys.reach:
                offset = complex(pose[0] - x, pose[1] - y) * cmath.exp(-1j * yaw)
                if _NEAREST < abs(offset) < self._keys.reach and abs(cmath.phase(offset)) < self._keys.view:
                    yield label, pose

    def _scene(self, tick: int) -> tuple[Floats, dict[str, Floats]]:
        """The bodies' states, and the pose of what bears each label. Decoys bear one another's."""
        if not self._seen or self._seen[0] != tick:
            seconds, states = tick * self.grid.period, self.states(tick)
            poses = dict(zip(self.bodies, states[:, :3], strict=True))
            for name, each in self._config.landmarks.items():
                x, y, *_ = each.position or ()
                poses[name] = np.array([x + self._size(name, "moved", seconds), y, each.yaw or 0.0])
            decoys = [name for name in poses if self._size(name, "decoy", seconds)]
            poses |= {name: poses[decoys[place - 1]] for place, name in enumerate(decoys)}
            self._seen = tick, states, {name: each for name, each in poses.items() if self.is_present(name, tick)}
        return self._seen[1:]

    def _size(self, name: str, fault: str, seconds: float) -> float:
        group = self._groups.get(name, _SOUND)
        return group.size if group.fault == fault and span_at(group.during, seconds) else 0.0


def _sight(sensor: Sighting, lever: tuple[float, ...], own: Floats, other: Floats) -> Floats:
    """What a sensor on a robot at one pose reads of a marker at another, with no error."""
    facing = own[2] + sensor.yaw
    place = complex(own[0], own[1]) + complex(lever[0], lever[1]) * cmath.exp(1j * own[2])
    offset = (complex(other[0], other[1]) - place) * cmath.exp(-1j * facing)
    values = {
        "range": abs(offset),
        "bearing": cmath.phase(offset),
        "x": offset.real,
        "y": offset.imag,
        "yaw": math.remainder(other[2] - facing, math.tau),
    }
    return np.array([values[name] for name in sensor.value_names])
