"""Programs that call the library. Each runs in a process of its own."""

import numpy as np

from srwo_ros import tables
from srwo_ros.core import AdaptiveEstimator, ConstantVelocity, LinearSensor, Measurement, Planar, Source
from timing.inputs import crowd_readings

TICK = 100_000_000


def step_robot(ticks: int) -> None:
    """It drives in a circle, with wheels, a gyro and fixes."""
    model, random = Planar(), np.random.default_rng(0)
    reads = {"wheels": (["vx", "yaw_rate"], 0.03), "gyro": (["yaw_rate"], 0.01), "fix": (["x", "y"], 0.5)}
    sources = {name: Source(LinearSensor.measuring(model, states), noise**2) for name, (states, noise) in reads.items()}
    estimator, turn = AdaptiveEstimator(model, sources), 0.1
    for tick, noise in enumerate(random.normal(size=(ticks, 5)) * [0.03, 0.03, 0.01, 0.5, 0.5], 1):
        angle = turn * tick / 10
        values = (noise + np.array([1, turn, turn, np.sin(angle) / turn, (1 - np.cos(angle)) / turn])).tolist()
        readings = zip(reads, (values[:2], values[2:3], values[3:]), strict=True)
        estimator.step(tick * TICK, [Measurement(tick * TICK, name, value) for name, value in readings])


def step_crowd(sources: int, ticks: int) -> None:
    model, names = ConstantVelocity(3, [0, 0, 0, 0.05, 0.05, 0.05]), [f"s{number}" for number in range(sources)]
    estimator = AdaptiveEstimator(model, {"default": Source(LinearSensor.measuring(model, ["x", "y", "z"]), 0.09)})
    for tick, values in enumerate(crowd_readings(sources, ticks), 1):
        estimator.step_arrays(tick * TICK, names, values)


def replay_table(sources: int, ticks: int) -> None:
    """It needs the crowd's config.yaml."""
    values = np.concatenate(list(crowd_readings(sources, ticks)))
    readings = {
        "stamp": np.repeat(1000 + np.arange(ticks) / 10, sources),
        "source_id": np.tile([f"s{number}" for number in range(sources)], ticks),
    }
    tables.replay("config.yaml", readings | {f"y{axis}": values[:, axis] for axis in range(3)})
