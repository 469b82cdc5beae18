"""The paper's observer, held to algebra written out here."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag
from scipy.optimize import minimize

from srwo_ros.core import (
    AllActiveEstimator,
    LinearModel,
    LinearSensor,
    Measurement,
    OracleEstimator,
    PaperEstimator,
    PaperSettings,
    RandomWalk,
    Source,
    SrwoError,
)


def random_covariance(random, size):
    factor = random.normal(size=(size, size))
    return factor @ factor.T + 0.1 * np.eye(size)


@given(st.integers(0, 2**32), st.sampled_from(["constant_gain", "average"]), st.booleans())
def test_closed_form_innovation_form_and_minimiser_agree_with_the_estimator(seed, memory, self_described):
    random = np.random.default_rng(seed)
    size = random.integers(1, 5)
    transition, prior, push = (
        random.normal(size=(size, size)) / 2,
        random_covariance(random, size),
        random.normal(size=size),
    )
    model = LinearModel([f"x{i}" for i in range(size)], transition, 0.1, push)
    rows = {f"s{i}": random.normal(size=(random.integers(1, 4), size)) for i in range(6)}
    noise = {name: random_covariance(random, len(matrix)) for name, matrix in rows.items()}
    sources = {} if self_described else {name: Source(LinearSensor(model, rows[name]), noise[name]) for name in rows}
    state = random.normal(size=size)
    estimator = PaperEstimator(
        model, sources, settings=PaperSettings(prior, 5, memory, 0.3, 0.4, 7, 0.6), initial_state=state
    )
    scores, counts = dict.fromkeys(rows, 0.6), dict.fromkeys(rows, 0)

    for tick in range(4):
        values = {name: random.normal(size=len(rows[name])) for name in rows if random.random() < 0.7 or name == "s3"}
        prediction, weights = transition @ state + push, {}
        for name, value in values.items():
            residual = value - rows[name] @ prediction
            counts[name] += 1
            gain = 0.3 if memory == "constant_gain" else 1 / counts[name]
            scores[name] += gain * (np.exp(-residual @ np.linalg.inv(noise[name]) @ residual / 5) - scores[name])
            weights[name] = 1 / (1 + np.exp(-7 * (scores[name] - 0.4)))
        h, y = np.vstack([rows[name] for name in values]), np.concatenate(list(values.values()))
        w, inverse = block_diag(*(weights[name] * np.linalg.inv(noise[name]) for name in values)), np.linalg.inv(prior)
        s = inverse + h.T @ w @ h
        state = np.linalg.solve(s, inverse @ prediction + h.T @ w @ y)
        innovation_form = prediction + np.linalg.inv(s) @ h.T @ w @ (y - h @ prediction)

        estimate = estimator.step(
            tick, [Measurement(tick, name, values[name], noise[name], rows[name]) for name in values]
        )
        assert estimate.state == pytest.approx(state, abs=1e-9)
        assert estimate.state == pytest.approx(innovation_form, abs=1e-9)
        assert estimate.covariance == pytest.approx(np.linalg.inv(s), abs=1e-9)
        assert dict(zip(estimate.source_ids, estimate.weights, strict=True)) == pytest.approx(weights)
    direct = minimize(
        lambda x: (x - prediction) @ inverse @ (x - prediction) + (y - h @ x) @ w @ (y - h @ x), prediction
    )
    assert estimate.state == pytest.approx(direct.x, abs=1e-3)
    assert {each.source_id: each.score for each in estimator.sources()} == pytest.approx(
        {n: scores[n] for n in rows if counts[n]}
    )


def scalar(kind, **options):
    model = RandomWalk(["x"], 0)
    sources = {
        "default": Source(LinearSensor(model, [1]), 1),
        "anchor": Source(LinearSensor(model, [1]), 1, trusted=True),
    }
    return kind(model, sources, settings=PaperSettings(prior_covariance=1), **options)


def test_an_empty_tick_keeps_the_prediction():
    estimator = PaperEstimator(LinearModel(["x"], 0.5, 1, [1]), initial_state=[4])
    assert [estimator.step(tick).state[0] for tick in range(2)] == [3, 2.5]


def test_all_active_and_oracle_differ_only_in_their_weights():
    readings = [Measurement(0, "good", [1]), Measurement(0, "bad", [11])]
    assert scalar(AllActiveEstimator).step(0, readings).state == pytest.approx([12 / 3])
    assert scalar(OracleEstimator, valid=["good"]).step(0, readings).state == pytest.approx([1 / 2])


def test_a_source_is_taken_at_its_newest_and_the_rest_are_counted():
    estimate = scalar(AllActiveEstimator).step(9, [Measurement(stamp, "a", [stamp]) for stamp in (4, 8, 2)])
    assert estimate.state == pytest.approx([4])
    assert estimate.dropped == [("superseded", "a")] * 2


def test_a_trusted_source_keeps_weight_one():
    estimator = scalar(PaperEstimator)
    for tick in range(20):
        estimate = estimator.step(tick * 10**8, [Measurement(tick * 10**8, "anchor", [(-1) ** tick * 100])])
    assert (estimate.weights[0], round(estimate.scores[0])) == (1, 0)


def test_the_configuration_wins_over_what_a_measurement_declares():
    assert scalar(AllActiveEstimator).step(0, [Measurement(0, "a", [2], 1e-9, [5])]).state == pytest.approx([1])


@pytest.mark.parametrize("setting", [{"temperature": 0}, {"memory": "long"}, {"memory_gain": 2}, {"threshold": 1}])
def test_a_setting_out_of_range_is_refused_by_name(setting):
    with pytest.raises(SrwoError, match=next(iter(setting))):
        PaperSettings(**setting)
