"""The time per tick, beside filterpy and from 10 to 10,000 sources: python benchmarks/speed.py"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import time
from collections.abc import Callable
from statistics import median

import numpy as np
from filterpy.kalman import KalmanFilter

from srwo_ros.core import AdaptiveEstimator, ConstantVelocity, LinearSensor, Measurement, PaperEstimator, Source

MODEL = ConstantVelocity(3, [0, 0, 0, 0.05, 0.05, 0.05])
SENSOR = LinearSensor.measuring(MODEL, ["x", "y", "z"])
VARIANCE = 0.09
WARM_UP, TIMED = 60, 100

Arrays = tuple[list[str], np.ndarray]
Step = Callable[[int, list[Measurement], Arrays], object]


def readings(random: np.random.Generator, stamp: int, count: int) -> tuple[list[Measurement], Arrays]:
    """One from each source. A fifth of the sources are biased."""
    values = random.normal(0, VARIANCE**0.5, (count, 3)) + (np.arange(count) % 5 == 0)[:, None]
    ids = [f"s{index:05d}" for index in range(count)]
    return [Measurement(stamp, name, value) for name, value in zip(ids, values, strict=True)], (ids, values)


def kalman_filter() -> KalmanFilter:
    """filterpy, set up for the same problem."""
    peer = KalmanFilter(6, 3)
    _, peer.F, peer.Q = MODEL.predict(np.zeros(6), 0.1, 0)
    peer.H, peer.R = SENSOR.observation, VARIANCE * np.eye(3)
    return peer


def contenders() -> dict[str, Step]:
    peer = kalman_filter()

    def peer_step(_: int, measurements: list[Measurement], __: Arrays) -> None:
        peer.predict()
        for measurement in measurements:
            peer.update(measurement.value)

    sources, steps = {"default": Source(SENSOR, VARIANCE)}, {"filterpy": peer_step}
    for name, kind in (("paper", PaperEstimator), ("adaptive", AdaptiveEstimator)):
        one, other = kind(MODEL, sources), kind(MODEL, sources)
        steps[name] = lambda stamp, measurements, _, one=one: one.step(stamp, measurements)
        steps[f"{name}, arrays"] = lambda stamp, _, arrays, other=other: other.step_arrays(stamp, *arrays)
    return steps


def seconds_per_tick(count: int) -> dict[str, float]:
    """Medians. The contenders take turns of ten ticks on the same readings, so that they share the machine's moods."""
    random, steps = np.random.default_rng(0), contenders()
    times: dict[str, list[float]] = {name: [] for name in steps}
    for first in range(0, WARM_UP + TIMED * max(1, 100 // count), 10):
        ticks = [(tick * 100_000_000, readings(random, tick * 100_000_000, count)) for tick in range(first, first + 10)]
        for name, step in steps.items():
            for stamp, forms in ticks[: 1 if name == "filterpy" and count > 1000 else None]:
                started = time.perf_counter()
                step(stamp, *forms)
                times[name] += [time.perf_counter() - started] * (first >= WARM_UP)
    return {name: median(each) for name, each in times.items()}


if __name__ == "__main__":
    print(f"| sources | {' | '.join(contenders())} |\n" + "|---" * 6 + "|")
    for sources_heard in (10, 100, 1000, 10_000):
        peer_time, *ours = seconds_per_tick(sources_heard).values()
        cells = [f"{1e3 * each:.3g} ms ({peer_time / each:.1f})" for each in ours]
        print(f"| {sources_heard:,} | {1e3 * peer_time:.3g} ms | {' | '.join(cells)} |", flush=True)
