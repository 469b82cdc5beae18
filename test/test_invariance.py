"""The result does not depend on the rate, on names or order, on the origin, or on the direction of the world's axes."""

import math

import numpy as np
import pytest

from srwo_ros.core import AdaptiveEstimator, Body, LinearSensor, Measurement, MotionModel, Planar, Source, Timeline
from srwo_ros.replay.replay import MemoryLog, Replay
from srwo_ros.sim.scenario import load_scenario
from srwo_ros.sim.simulation import Simulation
from support.files import SECOND

SECONDS = {"robot": 35, "bias": 12, "turncoat": 50}


def simulated(name, seed):
    return Simulation(load_scenario(name), seed).run(SECONDS[name]).measurements


def outcome(name, measurements, settings=()):
    """The states at each whole second, and who was blamed."""
    replay = Replay(MemoryLog(measurements), load_scenario(name, settings=settings).observer, print)
    states = [each.state for each in replay.estimates() if each.stamp % SECOND == 0]
    named = {each.source_id for each in replay.history.accounts(replay.estimator.sources()) if each.notable}
    return np.array(states[2 : SECONDS[name] - 1]), named


@pytest.fixture(scope="module", params=[("robot", 0), ("robot", 1), ("bias", 2), ("turncoat", 3)], ids=str)
def usual(request):
    measurements = simulated(*request.param)
    states, named = outcome(request.param[0], measurements)
    assert named
    return request.param[0], measurements, states, named


@pytest.mark.parametrize("rate", [1, 5, 30, 100])
def test_the_rate_only_says_how_often_to_publish(usual, rate):
    name, measurements, states, named = usual
    theirs, blamed = outcome(name, measurements, [f"rate={rate}"])
    assert theirs == pytest.approx(states, abs=0.02)
    assert blamed == named


def test_nor_does_the_order_of_readings_with_one_stamp_matter(usual):
    name, measurements, states, named = usual
    theirs, blamed = outcome(name, measurements[::-1])
    assert theirs == pytest.approx(states, abs=1e-3)
    assert blamed == named


class Prefixed(MotionModel):
    """Planar robots side by side, whose states have names that say nothing."""

    any_period = True

    def __init__(self, count):
        blocks = [[f"r{robot}_{index}" for index in range(6)] for robot in range(count)]
        bodies = [Body(each[:2], each[2:3], each[3:5], each[5:]) for each in blocks]
        super().__init__([name for each in blocks for name in each], [each[2] for each in blocks], bodies=bodies)
        self._one = Planar()

    def predict(self, state, period, stamp):
        moved, jacobian, noise = state.copy(), *np.zeros((2, len(state), len(state)))
        for own in (slice(first, first + 6) for first in range(0, len(state), 6)):
            moved[own], jacobian[own, own], noise[own, own] = self._one.predict(state[own], period, stamp)
        return moved, jacobian, noise


READS = {
    "wheels": ([3, 4, 5], [1e-3, 1e-3, 2.5e-3]),
    "gyro": ([5], 1e-4),
    "compass": ([2], 2.5e-3),
    "gnss": ([0, 1], 0.4),
}


def estimated(model, measurements, names=None, first=0):
    """The estimator after a run whose sources are renamed, and read the states from `first` on."""
    names = names or {name: name for name in READS}
    sources = {
        names[name]: Source(LinearSensor.measuring(model, [model.state_names[first + each] for each in states]), noise)
        for name, (states, noise) in READS.items()
    }
    timeline = Timeline(AdaptiveEstimator(model, sources), 0, live=False)
    for each in measurements:
        timeline.advance(each.stamp)
        timeline.add(each._replace(source_id=names[each.source_id]))
    timeline.finish()
    return timeline.estimator


@pytest.fixture(scope="module", params=[4, 5])
def drive(request):
    measurements = [each for each in simulated("robot", request.param) if each.stamp < 1028 * SECOND]
    return measurements, estimated(Planar(), measurements)


def distrusted(estimator):
    return {each.source_id for each in estimator.sources() if each.distrusted}


def test_nor_do_the_sources_names(drive):
    measurements, usual = drive
    renamed = estimated(Planar(), measurements, {"wheels": "a", "gyro": "wheels", "compass": "gnss", "gnss": "z"})
    assert renamed.current()[0] == pytest.approx(usual.current()[0], abs=1e-3)
    assert (distrusted(usual), distrusted(renamed)) == ({"compass"}, {"gnss"})


@pytest.mark.parametrize(("origin", "turn"), [(4e5 - 6e6j, 0.0), (0, 2.0), (-300 + 70j, -0.6)])
def test_nor_the_world_s_origin_and_axes(drive, origin, turn):
    def moved(each):
        if each.source_id == "gnss":
            place = complex(*each.value) * np.exp(1j * turn) + origin
            return each._replace(value=(place.real, place.imag))
        return each._replace(value=(each.value[0] + turn,)) if each.source_id == "compass" else each

    measurements, usual = drive
    theirs = estimated(Planar(), map(moved, measurements))
    ours, state = usual.current()[0], theirs.current()[0]
    assert abs(complex(*ours[:2]) * np.exp(1j * turn) + origin - complex(*state[:2])) < 0.3
    assert math.remainder(ours[2] + turn - state[2], math.tau) == pytest.approx(0, abs=0.02)
    assert distrusted(theirs) == distrusted(usual)


@pytest.mark.parametrize(("robots", "first"), [(1, 0), (2, 6)])
def test_calibration_and_blame_follow_from_a_model_s_bodies_and_not_from_its_names(drive, robots, first):
    measurements, usual = drive
    estimator = estimated(Prefixed(robots), measurements, first=first)
    learned = {(each.source_id, each.value[-1]): each for each in estimator.calibrations()}
    assert learned["gyro", "5"].offset == pytest.approx(0.03, abs=0.005)
    assert learned["wheels", "5"].scale == pytest.approx(1.3, abs=0.08)
    assert distrusted(estimator) == {"compass"}
    assert estimator.current()[0][first : first + 2] == pytest.approx(usual.current()[0][:2], abs=0.7)


def test_a_reading_may_join_two_bodies():
    model, random = Prefixed(2), np.random.default_rng(0)
    gap = np.zeros((2, 12))
    gap[:, :2], gap[:, 6:8] = -np.eye(2), np.eye(2)
    fix = LinearSensor.measuring(model, model.state_names[:2])
    estimator = AdaptiveEstimator(model, {"fix": Source(fix, 0.01), "gap": Source(LinearSensor(model, gap), 0.01)})
    for stamp in range(0, 5 * SECOND, SECOND // 10):
        readings = {"fix": random.normal([1, 2], 0.1), "gap": random.normal([3, -1], 0.1)}
        estimate = estimator.step(stamp, [Measurement(stamp, *each) for each in readings.items()])
    assert estimate.state[6:8] == pytest.approx([4, 1], abs=0.3)
    assert estimate.covariance[0, 6] > 0.3 * estimate.covariance[0, 0]


def test_a_few_wrong_sources_that_came_first_lose_to_many_at_any_rate():
    random, model = np.random.default_rng(0), Planar()
    source = Source(LinearSensor.measuring(model, ["x", "y"]), 0.01)
    readings = [
        Measurement(stamp, f"s{index}", random.normal(3 * (index < 3), 0.1, 2))
        for stamp in range(0, 8 * SECOND, SECOND // 50)
        for index in range(3 if stamp < 2 * SECOND else 12)
    ]
    for rate in (10, 50):
        timeline = Timeline(AdaptiveEstimator(model, {"default": source}, rate=rate), 0, live=False)
        for each in readings:
            timeline.advance(each.stamp)
            timeline.add(each)
        assert timeline.finish()[-1].state[:2] == pytest.approx([0, 0], abs=0.1)
