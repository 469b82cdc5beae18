"""Robots that drive about and sight one another. Each tick follows from the seed alone, so any process can play any."""

import math
from typing import Any

import numpy as np

from srwo_ros.config.build import build_model, build_sources
from srwo_ros.config.keys import ConfigError
from srwo_ros.config.robots import sources_of
from srwo_ros.core.arrays import Floats, as_covariance, wrap_angle
from srwo_ros.core.models.sighting import Sighting, Target
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.core.time.ticks import TickGrid
from srwo_ros.logs.csv.truth import Truth
from srwo_ros.sim.scenario import Scenario
from srwo_ros.sim.schema import GroupConfig, span_at

_SPACING, _RADIUS, _BEND = 4.0, 1.7, 0.3
_REACH, _VIEW, _SIGHTING_RATE = 5.5, 1.3, 2.5
"""Metres, radians to either side, and sightings of each target in a second."""
_POSITION_RATE = 2.0
_WHEEL_SCALES = 0.04
_SOUND = GroupConfig()


class Fleet:
    """Each robot loops round its own cell of a grid. `step` is of the one with the number `robot`."""

    def __init__(self, scenario: Scenario, seed: int, start: int = 1000 * NANOSECONDS, robot: int = 0) -> None:
        config, self._seed, self._robot = scenario.observer, seed, robot
        self.model, self.grid, self.names = build_model(config.model), TickGrid(config.rate), list(config.robots)
        self.first_tick, self._groups, self._config = self.grid.tick_of(start), scenario.keys.groups, config
        self._sources, count = build_sources(config, self.model), len(self.names)
        if config.model.type != "planar" or any(
            not each.sensor or each.covariance is None for each in self._sources.values()
        ):
            raise ConfigError(
                f"{scenario.observer_path}: a fleet is planar, and each source needs a model and a covariance"
            )
        random, columns = np.random.default_rng(seed), math.ceil(math.sqrt(count))
        self._centres = _SPACING * (np.arange(count) % columns + 1j * (np.arange(count) // columns))
        self._rates = random.uniform(0.2, 0.3, count) * random.choice([-1, 1], count)
        self._phases, self._scales = (
            random.uniform(0, math.tau, (3, count)),
            random.normal(1, _WHEEL_SCALES, (count, 6)),
        )
        self._seen: tuple[int, Floats, dict[str, Floats]] | None = None

    def states(self, tick: int) -> Floats:
        """A row for each robot. Its rates are their means over the tick."""
        seconds, period = tick * self.grid.period, self.grid.period
        carried = np.array([self._size(name, "moved", seconds) for name in self.names])
        angles = np.outer([seconds - period, seconds], self._rates) + self._phases[0] + (carried > 0)
        loops = _RADIUS * np.exp(1j * angles), _BEND * np.exp(1j * (self._phases[1] - 2 * angles))
        places = self._centres + carried * np.exp(1j * self._phases[2]) + loops[0] + loops[1]
        headings = np.angle(1j * self._rates * (loops[0] - 2 * loops[1]))
        rates = np.abs(places[1] - places[0]), 0 * carried, wrap_angle(headings[1] - headings[0])
        return np.column_stack([places[1].real, places[1].imag, headings[1], *np.divide(rates, period)])

    def step(self, tick: int) -> tuple[Floats, list[Measurement], list[Measurement]]:
        """Its state and its readings, as a `Simulation` gives them. None is said to be valid."""
        return self._scene(tick)[0][self._robot], self.readings(tick, self._robot), []

    def readings(self, tick: int, robot: int) -> list[Measurement]:
        """What one robot sends in this tick."""
        (states, targets), name, found = self._scene(tick), self.names[robot], []
        stamp, seconds = self.grid.stamp_of(self.first_tick + tick), tick * self.grid.period
        random, state = np.random.default_rng([self._seed, robot, tick]), states[robot]
        for source_id in sources_of(self._config, name) if self.is_present(name, tick) else ():
            source = self._sources[source_id]
            assert source.sensor
            deviations = np.sqrt(
                as_covariance(source.covariance or 0, source.sensor.dimension, "covariance").diagonal()
            )
            lie = self._size(source_id, "bias", seconds) * deviations
            lie[0] += self._size(source_id, "slip", seconds) * deviations[0]
            read: list[tuple[Any, Target | None]] = []
            if isinstance(source.sensor, Sighting):
                for label, pose in targets.items():
                    offset = (
                        complex(*(pose[:2] - state[:2])) * np.exp(-1j * state[2])
                        if abs(pose[0] - state[0]) < _REACH
                        else 0j
                    )
                    in_view = 0.3 < abs(offset) < _REACH and abs(np.angle(offset)) < _VIEW and label != name
                    if in_view and random.random() < _SIGHTING_RATE * self.grid.period:
                        read.append((source.sensor.observe(np.concatenate([state[:3], pose]))[0], Target(label)))
            elif "x" not in source.sensor.value_names or random.random() < _POSITION_RATE * self.grid.period:
                read.append((source.sensor.observe(np.append(state[:3], (state * self._scales[robot])[3:]))[0], None))
            for values, target in read:
                noisy = values + lie + random.normal(0, deviations)
                found.append(Measurement(stamp, source_id, tuple(noisy.tolist()), None, target))
        return found

    def run(self, duration: float) -> tuple[list[Measurement], dict[str, Truth]]:
        """All the robots' readings, and each one's true place once a second, but for when it cannot know that."""
        ticks, robots = range(round(duration / self.grid.period)), range(len(self.names))
        measurements = [each for tick in ticks for robot in robots for each in self.readings(tick, robot)]
        return measurements, self.truths(ticks)

    def truths(self, ticks: range) -> dict[str, Truth]:
        """Without a robot's first ten seconds, and as many after it is carried off."""
        chosen, settling = np.array(ticks[:: max(round(1 / self.grid.period), 1)]), 10.0
        states, seconds, found = np.array([self.states(each) for each in chosen]), chosen * self.grid.period, {}
        stamps = np.array([self.grid.stamp_of(self.first_tick + each) for each in chosen.tolist()])
        for robot, name in enumerate(self.names):
            group = self._groups.get(name, _SOUND)
            kept = (seconds >= group.present[0] + settling) & (seconds < group.present[1])
            for time in group.during if group.fault == "moved" else ():
                kept &= (seconds < time) | (seconds >= time + settling)
            found[name] = Truth(["x", "y"], stamps[kept], states[kept, robot, :2])
        return found

    def is_present(self, name: str, tick: int) -> bool:
        """Whether a robot or a landmark is there."""
        return bool(span_at(self._groups.get(name, _SOUND).present, tick * self.grid.period))

    def _scene(self, tick: int) -> tuple[Floats, dict[str, Floats]]:
        """The robots' states, and the pose of what bears each label. Decoys bear one another's."""
        if not self._seen or self._seen[0] != tick:
            seconds, states = tick * self.grid.period, self.states(tick)
            targets = dict(zip(self.names, states[:, :3], strict=True))
            for name, each in self._config.landmarks.items():
                x, y, *_ = each.position or ()
                targets[name] = np.array([x + self._size(name, "moved", seconds), y, each.yaw])
            decoys = [name for name in targets if self._size(name, "decoy", seconds)]
            targets |= {name: targets[decoys[place - 1]] for place, name in enumerate(decoys)}
            self._seen = tick, states, {name: each for name, each in targets.items() if self.is_present(name, tick)}
        return self._seen[1:]

    def _size(self, name: str, fault: str, seconds: float) -> float:
        group = self._groups.get(name, _SOUND)
        return group.size if group.fault == fault and span_at(group.during, seconds) else 0.0
