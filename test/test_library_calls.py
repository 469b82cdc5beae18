"""What a program may hand to the library: its own stamps, and its own models."""

import numpy as np
import pytest

from srwo_ros.core import (
    AdaptiveEstimator,
    ConstantVelocity,
    LinearModel,
    LinearSensor,
    Measurement,
    MotionModel,
    PaperEstimator,
    SensorModel,
    Source,
    SrwoError,
    Timeline,
)
from support.files import SECOND


def tracker(kind=AdaptiveEstimator, model=None, **options):
    model = model or ConstantVelocity(1, [0, 0.01])
    return kind(model, {"default": Source(LinearSensor.measuring(model, ["x"]), 1e-4)}, **options)


@pytest.mark.parametrize("rate", [1, 10, 50])
@pytest.mark.parametrize("intervals", [[1.0], [0.01], [0.03, 0.25, 0.1]])
def test_step_predicts_to_the_stamp_that_it_is_given(rate, intervals):
    estimator = tracker(rate=rate)
    for time in np.cumsum(intervals * round(10 / sum(intervals))):
        stamp = round(time * SECOND)
        estimate = estimator.step(stamp, [Measurement(stamp, "a", [time])])
    assert estimate.state == pytest.approx([time, 1.0], abs=0.02)


@pytest.mark.parametrize("kind", [AdaptiveEstimator, PaperEstimator])
def test_a_model_that_is_given_per_tick_is_taken_through_the_ticks_left_out(kind):
    estimator = tracker(kind, LinearModel(["x"], [1], 0.01, known_input=[0.1]), initial_state=[0])
    estimator.step(SECOND)
    assert estimator.step(2 * SECOND).state == pytest.approx([1.1])


@pytest.mark.parametrize(
    "call",
    [
        lambda estimator: estimator.step(1.5),
        lambda estimator: estimator.step(SECOND, [Measurement(1.0, "a", [0])]),
        lambda estimator: estimator.step_arrays(1.5, ["a"], [[0]]),
        lambda estimator: (estimator.step(1), estimator.step(2)),
        lambda estimator: (estimator.step(2 * SECOND), estimator.step(SECOND)),
        lambda estimator: Timeline(estimator).add(Measurement(1.5, "a", [0])),
        lambda estimator: Timeline(estimator).advance(60.0),
    ],
)
def test_stamps_in_seconds_or_out_of_order_are_refused(call):
    with pytest.raises(SrwoError, match="nanoseconds"):
        call(tracker())


class Spoilt(MotionModel):
    def __init__(self, spoil=lambda *parts: parts):
        super().__init__(["a", "b", "c", "d"])
        self._spoil = spoil

    def predict(self, state, period, stamp):
        return self._spoil(state, np.eye(4), np.eye(4))


class First(SensorModel):
    def __init__(self, spoil=lambda *parts: parts):
        super().__init__(1)
        self._spoil = spoil

    def observe(self, state):
        return self._spoil(state[:1], np.eye(4)[:1])


class TooWide(First):
    def observe_each(self, states):
        return states[:, :1], np.ones((len(states), 1, 400))

    @classmethod
    def observe_many(cls, sensors, state):
        return np.ones((len(sensors), 1)), np.ones((len(sensors), 1, 400))


def run(kind, model, sensor):
    estimator = kind(model, {"default": Source(sensor, 1.0)}, initial_state=[1, 0, 0, 0])
    for stamp in range(0, 3 * SECOND, SECOND // 10):
        estimate = estimator.step(stamp, [Measurement(stamp, "one", [1.0])])
    return estimate.state


@pytest.mark.parametrize("kind", [AdaptiveEstimator, PaperEstimator])
@pytest.mark.parametrize(
    ("model", "sensor", "cause"),
    [
        (Spoilt(lambda x, a, q: (np.append(x, 0), a, q)), First(), r"Spoilt.predict.*state.*\(5,\)"),
        (Spoilt(lambda x, a, q: (x, a, np.eye(2))), First(), "covariance Q"),
        (Spoilt(lambda x, a, q: (x, a, -q)), First(), "negative"),
        (Spoilt(lambda x, a, q: (x, a * np.nan, q)), First(), "NaN"),
        (Spoilt(lambda x, a, q: x), First(), "must return"),
        (Spoilt(lambda x, a, q: None), First(), "must return"),
        (Spoilt(), First(lambda y, h: (y, h.T)), "First.observe.*Jacobian"),
        (Spoilt(), First(lambda y, h: ("one", h)), "First.observe"),
        (Spoilt(), TooWide(), "TooWide.observe_.*Jacobian"),
    ],
)
def test_a_model_that_returns_the_wrong_thing_is_named(kind, model, sensor, cause):
    with pytest.raises(SrwoError, match=cause):
        run(kind, model, sensor)


@pytest.mark.parametrize("kind", [AdaptiveEstimator, PaperEstimator])
@pytest.mark.parametrize("dtype", [np.float32, int])
def test_a_model_may_return_arrays_of_any_kind_of_number(kind, dtype):
    def cast(*parts):
        return [np.asfortranarray(each.round().astype(dtype)) for each in parts]

    class Stacked(Spoilt):
        def predict_each(self, states, period, stamp):
            return cast(states, np.eye(4), np.eye(4))

    for model in (Spoilt(cast), Stacked(cast)):
        assert run(kind, model, First(cast)) == pytest.approx([1, 0, 0, 0])
