"""A measurement's description is checked once, and recognised afterwards."""

import tracemalloc

import numpy as np
import pytest

from srwo_ros.core import AdaptiveEstimator, LinearSensor, Measurement, PaperEstimator, RandomWalk, Source
from srwo_ros.core.covariances import positive_definite, whiteners_of
from srwo_ros.core.readings.averaging import one_per_source
from srwo_ros.core.readings.catalogue import Catalogue

MODEL = RandomWalk(["x", "y"], 0.3)
BOTH = LinearSensor(MODEL, np.eye(2))
TICK = 100_000_000


def checked(catalogue, *measurements):
    drops = []
    return catalogue.checked(measurements, drops), drops


@pytest.mark.parametrize("kind", [list, np.array])
def test_a_covariance_that_is_changed_in_place_is_checked_again(kind):
    catalogue, covariance = Catalogue(MODEL, {}), kind([1.0, 4.0])
    measurement = Measurement(0, "a", [1, 2], covariance, BOTH)
    assert checked(catalogue, measurement)[0].batch().covariances()[0] == pytest.approx(np.diag([1, 4]))
    covariance[1] = 9.0
    assert checked(catalogue, measurement)[0].batch().covariances()[0] == pytest.approx(np.diag([1, 9]))
    covariance[1] = -1.0
    assert checked(catalogue, measurement)[1] == [("bad_covariance", "a")]


def test_a_refusal_is_counted_each_time_and_for_each_source():
    catalogue = Catalogue(MODEL, {"known": Source(BOTH, 1.0)})
    measurements = [Measurement(0, name, [1, 2], None, BOTH) for name in ("a", "known", "b")]
    for _ in range(2):
        readings, drops = checked(catalogue, *measurements)
        assert (readings.source_ids, drops) == (["known"], [("no_covariance", "a"), ("no_covariance", "b")])


def test_sources_that_describe_themselves_alike_keep_what_is_given_for_each():
    catalogue = Catalogue(MODEL, {"scaled": Source(offset=[1, 1], scale=[2, 2]), "trusted": Source(trusted=True)})
    measurements = [Measurement(0, name, [3, 5], 4.0, BOTH) for name in ("scaled", "trusted", "other")]
    for _ in range(2):
        batch = checked(catalogue, *measurements)[0].batch()
        assert batch.values.T.tolist() == [[1, 2], [3, 5], [3, 5]]
        assert batch.covariances()[:, 0, 0] == pytest.approx([1, 4, 4])
        assert batch.trusted.tolist() == [False, True, False]


def test_only_readings_that_are_about_as_precise_as_the_newest_are_averaged():
    variances = {1: 100.0, 2: 1.5, 4: 1.0}
    measurements = [Measurement(stamp, "a", [stamp, 0], variance, BOTH) for stamp, variance in variances.items()]
    readings, drops = checked(Catalogue(MODEL, {}), *reversed(measurements), measurements[1])
    means, _ = one_per_source(readings, np.zeros(4, np.int64), drops, average=True)
    assert (means.stamps.tolist(), means.batch().values.T.tolist()) == ([3], [[3, 0]])
    assert sorted(drops) == [("duplicate", "a"), ("superseded", "a")]


@pytest.mark.parametrize("kind", [AdaptiveEstimator, PaperEstimator])
def test_memory_stays_flat_while_every_covariance_is_new(kind):
    estimator, random = kind(MODEL), np.random.default_rng(0)

    def peak_over(ticks):
        tracemalloc.reset_peak()
        for tick in ticks:
            measurement = Measurement(tick * TICK, "a", random.normal(size=2), 1 + random.random(), BOTH)
            assert estimator.step(tick * TICK, [measurement]).source_ids == ["a"]
        return tracemalloc.get_traced_memory()[1]

    tracemalloc.start()
    try:
        early, late = peak_over(range(500)), peak_over(range(500, 1500))
    finally:
        tracemalloc.stop()
    assert late < 1.3 * early


@pytest.mark.parametrize("size", [1, 2, 3, 6])
def test_a_covariance_is_judged_by_its_correlations_and_whitened_whatever_its_units(size):
    random = np.random.default_rng(size)
    roots = random.normal(size=(300, size, size))
    stack = roots @ roots.swapaxes(1, 2) - random.random((300, 1, 1)) * 0.3 * np.eye(size)
    is_definite = np.linalg.eigvalsh(stack)[:, 0] > 0
    units = 10 ** random.uniform(-6, 6, (300, size))
    stack *= units[:, :, None] * units[:, None, :]
    assert 0 < is_definite.sum() < 300
    assert positive_definite(stack).tolist() == is_definite.tolist()
    whiteners = whiteners_of(stack[is_definite]).transpose(2, 0, 1)
    assert np.abs(whiteners @ stack[is_definite] @ whiteners.swapaxes(1, 2) - np.eye(size)).max() < 1e-8


@pytest.mark.parametrize(
    ("lower", "upper", "is_usable"),
    [(1 - 2e-10, 1 - 2e-10, True), (1 - 5e-11, 1 - 5e-11, False), (0.5, 0.500009, True), (0.5, 0.500011, False)],
)
def test_a_covariance_may_be_all_but_singular_and_all_but_symmetric(lower, upper, is_usable):
    assert positive_definite(np.array([[[1e6, upper], [lower, 1e-6]]])).tolist() == [is_usable]
