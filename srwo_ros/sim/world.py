"""The simulated truth. It follows from the seed and the tick alone, so separate processes agree on it."""

import math
from collections.abc import Callable

import numpy as np

from srwo_ros.config.keys import ConfigError
from srwo_ros.core.algebra.least_squares import square_root
from srwo_ros.core.arrays import Floats, as_vector, wrap_angle
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.planar import Planar
from srwo_ros.core.models.spatial import Spatial
from srwo_ros.sim.drive import Drive
from srwo_ros.sim.schema import ScenarioConfig, TruthConfig
from srwo_ros.sim.voyage import Voyage


class Sinusoids:
    """A path in the first states. A model's velocities and heading follow from it."""

    def __init__(self, truth: TruthConfig, model: MotionModel, turn: float = 0.0) -> None:
        self._names = model.state_names
        self._amplitudes = np.array(truth.amplitudes)[: len(self._names)]
        size = len(self._amplitudes)
        self._offsets, self._frequencies, self._phases = (
            as_vector(values * size if len(values) == 1 else values, size, f"truth.{name}")
            for name, values in (
                ("offsets", truth.offsets),
                ("frequencies", truth.frequencies),
                ("phases", truth.phases),
            )
        )
        self._phases += turn

    def __call__(self, seconds: float) -> Floats:
        angles = self._frequencies * seconds + self._phases
        wave = self._amplitudes * np.sin(angles)
        velocity = self._amplitudes * self._frequencies * np.cos(angles)
        state = dict(zip(self._names, self._offsets + wave, strict=False))
        if "yaw_rate" in self._names and len(wave) == 2:
            (vx, vy), (ax, ay) = velocity, -(self._frequencies**2) * wave
            speed = max(math.hypot(vx, vy), 1e-9)
            state |= {"yaw": math.atan2(vy, vx), "vx": speed, "yaw_rate": (vx * ay - vy * ax) / speed**2}
        else:
            state = {f"v{name}": rate for name, rate in zip(self._names, velocity, strict=False)} | state
        return np.array([state.get(name, 0.0) for name in self._names])


class World:
    """One robot's true state: a path, a random drive, or a draw from the observer's own motion model."""

    def __init__(
        self, keys: ScenarioConfig, model: MotionModel, rate: float, start: Floats, seed: int, robot: int
    ) -> None:
        truth, size = keys.truth, len(model.state_names)
        self._model, self._rate = model, rate
        self._path: Callable[[float], Floats] | None = None
        self._state = as_vector(truth.initial_state or start, size, "truth.initial_state")
        self._jump = as_vector(truth.jump or np.zeros(size), size, "truth.jump")
        self._jump_tick = round(truth.jump_at * rate)
        self._random = np.random.default_rng([seed, robot])
        self._tick = -1
        self.is_inertial = truth.vehicle != "ground"
        if self.is_inertial:
            if not isinstance(model, Spatial) or not truth.speed:
                raise ConfigError(f"a {truth.vehicle} needs truth.speed, and an observer with a spatial model")
            self._path = Voyage(truth, self._state, model.gravity, [seed, robot]).at
        elif truth.speed:
            if not isinstance(model, Planar):
                raise ConfigError("truth.speed drives a ground robot; give the observer a planar model")
            slips = [time for group in keys.groups.values() if group.fault == "slip" for time in group.during]
            self._path = Drive(truth, self._state, slips, [seed, robot], 1 / rate).at
        elif truth.amplitudes:
            self._path = Sinusoids(truth, model, math.tau * robot / keys.robots)

    def at(self, tick: int, early: float = 0.0) -> Floats:
        """The state this many ticks after the start, or on a path `early` seconds before. Ticks must not go back.

        If it `is_inertial`, the specific force and the angular acceleration follow.
        """
        if self._path:
            state = self._path(tick / self._rate - early).copy()
            state[: len(self._jump)] += self._jump * (tick >= self._jump_tick)
        else:
            while self._tick < tick:
                self._tick += 1
                moved, _, noise = self._model.predict(self._state, 1 / self._rate, round(self._tick * 1e9 / self._rate))
                moved += square_root(noise) @ self._random.standard_normal(len(moved))
                self._state = moved + self._jump * (self._tick == self._jump_tick)
            state = self._state.copy()
        for index in self._model.angle_indices:
            state[index] = wrap_angle(state[index])
        return state
