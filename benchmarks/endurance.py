"""A million fresh IDs, and a million ticks: python benchmarks/endurance.py"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import resource

import numpy as np

from srwo_ros.core import AdaptiveEstimator, LinearSensor, Measurement, Planar, Source, Timeline

TICK = 100_000_000


def megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def run(ticks: int, fresh_per_tick: int) -> None:
    """A robot that circles, with three valid sources, a biased one, and after a while the flood."""
    model, random = Planar([1e-4, 1e-4, 1e-4, 0.01, 0.01, 0.01]), np.random.default_rng(0)
    estimator = AdaptiveEstimator(model, {"default": Source(LinearSensor.measuring(model, ["x", "y"]), 0.01)})
    timeline, state, least = Timeline(estimator), np.array([0, 0, 0, 1, 0, 0.2]), np.inf
    for tick in range(ticks):
        state = model.predict(state, 0.1, 0)[0]
        for name in ("a", "b", "c", "biased"):
            timeline.add(Measurement(tick * TICK, name, random.normal(state[:2] + (name == "biased"), 0.1)))
        for index in range(fresh_per_tick * (tick >= 100)):
            timeline.add(Measurement(tick * TICK, f"{tick}/{index}", state[:2] + 0.3))
        (estimate,) = timeline.advance(tick * TICK)
        if np.abs(estimate.covariance - estimate.covariance.T).max() > 1e-12 * estimate.covariance.max():
            raise SystemExit(f"the covariance is not symmetric at tick {tick}")
        least = min(least, np.linalg.eigvalsh(estimate.covariance)[0])
        if tick == ticks // 5:
            early = megabytes()
    sources = estimator.sources()
    print(
        f"  peak memory {early:.0f} MB after a fifth, and {megabytes():.0f} MB at the end; least eigenvalue {least:.2g}"
    )
    print(f"  error {np.linalg.norm(estimate.state[:2] - state[:2]):.3f}; {len(sources)} sources are listed")
    print("  records:", {each.source_id: each.status for each in sources if each.tick_count == ticks})


if __name__ == "__main__":
    print("1,000,000 ticks")
    run(1_000_000, 0)
    print("1,000,000 fresh IDs")
    run(1100, 1000)
