"""What the default estimator promises, through the library's API."""

import numpy as np
import pytest

from srwo_ros.core import (
    AdaptiveEstimator,
    ConstantVelocity,
    LinearSensor,
    Measurement,
    Planar,
    RandomWalk,
    RangeBearingSensor,
    RangeSensor,
    Source,
    Spatial,
)
from srwo_ros.core.arrays import wrap_angle
from srwo_ros.core.models.inertial_sensor import InertialSensor

TICK = 100_000_000


class Network:
    """Sources that read a fixed point with a standard deviation of 0.1, which they declare themselves."""

    def __init__(self):
        model = RandomWalk(["x", "y"], 0.01)
        self.estimator = AdaptiveEstimator(model, {"default": Source(LinearSensor(model, np.eye(2)))})
        self.random, self.tick = np.random.default_rng(0), 0

    def run(self, ticks, offsets, declared=None, noise=None):
        for _ in range(ticks):
            self.tick += 1
            readings = [
                Measurement(
                    self.tick * TICK,
                    name,
                    self.random.normal((offset, 0), (noise or {}).get(name, 0.1)),
                    (declared or {}).get(name, 0.01),
                )
                for name, offset in offsets.items()
            ]
            estimate = self.estimator.step(self.tick * TICK, readings)
        return estimate.state[0]

    def status(self):
        return {each.source_id: (each.status, each.reason) for each in self.estimator.sources()}


def group(prefix, count, offset=0.0):
    return {f"{prefix}{index}": offset for index in range(count)}


def test_a_reformed_source_is_taken_back():
    network = Network()
    network.run(100, group("good", 3) | {"flaky": 5})
    assert network.status()["flaky"] == ("distrusted", "biased")
    network.run(60, group("good", 3) | {"flaky": 0})
    assert network.status()["flaky"] == ("trusted", "")


@pytest.mark.parametrize("offset", [0.2, 0.5, 20])
def test_a_late_crowd_does_not_outvote_a_record(offset):
    network = Network()
    network.run(60, group("old", 3))
    assert abs(network.run(200, group("old", 3) | group("crowd", 100, offset))) < 0.08


def test_a_bias_that_is_usual_in_the_crowd_is_excused():
    network, offsets = Network(), {f"s{index}": 0.09 * (-1) ** index for index in range(12)}
    network.run(200, offsets | {"wrong": 0.5})
    assert [name for name, (status, _) in network.status().items() if status == "distrusted"] == ["wrong"]


def test_sources_that_have_long_been_wrong_do_not_win_when_others_leave():
    network, wrong = Network(), group("wrong", 5, 3.0)
    network.run(300, group("good", 8) | wrong)
    assert abs(network.run(150, group("good", 4) | wrong)) < 0.1


def test_a_newcomer_is_called_new_and_earns_its_weight():
    network = Network()
    network.run(60, group("old", 3))
    network.run(1, group("old", 3) | {"young": 0})
    assert network.status()["young"] == ("new", "new")
    network.run(15, group("old", 3) | {"young": 0})
    assert network.status()["young"] == ("trusted", "")


@pytest.mark.parametrize(("offset", "noise"), [(0.3, 1e-4), (0.3, 0.1), (0, 0.3)])
def test_a_tiny_declared_covariance_buys_no_belief(offset, noise):
    network = Network()
    assert abs(network.run(150, group("good", 4) | {"boaster": offset}, {"boaster": 1e-8}, {"boaster": noise})) < 0.08
    assert network.status()["boaster"][0] == "distrusted"


def test_a_source_that_drifts_with_a_tiny_covariance_is_left_behind():
    network = Network()
    places = [
        network.run(1, group("a", 8) | {"drifter": 0.005 * tick}, {"drifter": 1e-6}, {"drifter": 0.001})
        for tick in range(300)
    ]
    assert network.status()["drifter"][0] == "distrusted"
    assert np.abs(places[150:]).max() < 0.12


@pytest.mark.parametrize("declared", [1e-9, 1.0])
def test_a_crowd_s_placeholder_covariances_are_replaced(declared):
    network, sources = Network(), group("a", 8) | {"liar": 0.5}
    assert network.run(300, sources, dict.fromkeys(sources, declared)) == pytest.approx(0, abs=0.1)
    assert [name for name, (status, _) in network.status().items() if status == "distrusted"] == ["liar"]
    learned = [each.variance for each in network.estimator.calibrations() if each.source_id != "liar"]
    assert learned == pytest.approx([0.01] * 16, rel=0.6)


def test_a_first_heading_is_not_taken_for_a_turn():
    model = Planar()
    estimator = AdaptiveEstimator(model, {"compass": Source(LinearSensor.measuring(model, ["yaw"]), 1e-4)})
    for stamp in range(0, 5 * TICK, TICK):
        estimate = estimator.step(stamp, [Measurement(stamp - TICK // 4, "compass", [2.0])])
        assert estimate.state[[2, 5]] == pytest.approx([2, 0], abs=0.01)


def test_landmarks_out_of_view_do_not_lock_out_those_in_view():
    model, random = RandomWalk(["x", "y", "z"], 1e-4), np.random.default_rng(0)
    measures = {"default": ["x", "y"], "height": ["z"]}
    sources = {name: Source(LinearSensor.measuring(model, states), 0.01) for name, states in measures.items()}
    estimator = AdaptiveEstimator(model, sources)
    for tick in range(780):
        # Six are seen now and then. Out of their sight the robot slips by a metre, and meets six others.
        seen = group("old", 6) if tick < 700 and tick % 200 < 10 else group("new", 6, 1.0) if tick >= 700 else {}
        readings = [Measurement(tick * TICK, name, random.normal((at, 0), 0.1)) for name, at in seen.items()]
        estimate = estimator.step(tick * TICK, [*readings, Measurement(tick * TICK, "height", [0])])
    assert estimate.state[0] == pytest.approx(1, abs=0.1)


def test_a_source_that_really_is_precise_is_used():
    assert abs(Network().run(100, group("good", 4) | {"rtk": 0}, {"rtk": 1e-6}, {"rtk": 1e-3})) < 0.005


def test_the_first_wrong_source_after_a_gap_does_not_keep_the_estimate():
    network = Network()
    network.run(60, group("good", 3) | {"wrong": 0})
    network.run(3000, {})
    assert network.run(100, {"wrong": 2}) == pytest.approx(2, abs=0.2)
    assert abs(network.run(40, group("good", 3) | {"wrong": 2})) < 0.1
    assert [name for name, (status, _) in network.status().items() if status == "distrusted"] == ["wrong"]


def test_the_many_overturn_inverted_trust():
    network = Network()
    network.run(2, group("wrong", 2, 3))
    assert abs(network.run(60, group("wrong", 2, 3) | group("good", 5))) < 0.1


def test_a_lone_source_is_followed_through_a_jump_and_never_blamed():
    network = Network()
    network.run(100, {"only": 0}, noise={"only": 0.25})
    assert network.run(10, {"only": 50}) == pytest.approx(50, abs=0.5)
    assert network.status() == {"only": ("unchecked", "")}


def test_the_only_position_source_is_not_locked_out_by_wrong_dead_reckoning():
    model = Planar([0.001, 0.001, 0.001, 0.5, 0.5, 1])
    reads = {"gnss": ["x", "y"], "compass": ["yaw"], "wheels": ["vx", "vy"], "gyro": ["yaw_rate"]}
    sources = {name: Source(LinearSensor.measuring(model, states), 0.01) for name, states in reads.items()}
    estimator = AdaptiveEstimator(model, sources)
    for tick in range(300):
        values = {"gnss": [tick / 10, 0], "compass": [2], "wheels": [1, 0], "gyro": [0]}
        estimate = estimator.step(tick * TICK, [Measurement(tick * TICK, *each) for each in values.items()])
    assert estimate.state[:2] == pytest.approx([30, 0], abs=1.5)


def test_silence_is_reported_and_does_not_clear_a_bad_record():
    network = Network()
    network.run(60, group("good", 3) | {"liar": 3, "quiet": 0})
    network.run(30, group("good", 3))
    assert (network.status()["quiet"], network.status()["liar"]) == (("silent", "silent"), ("silent", "biased"))


def test_the_operator_can_trust_ban_and_forget():
    network, everyone = Network(), group("good", 3) | {"odd": 1}
    network.estimator.trust("odd")
    assert network.run(5, everyone) > 0.15
    network.estimator.ban("odd")
    assert abs(network.run(60, everyone)) < 0.08
    assert network.status()["odd"] == ("banned", "banned")
    assert [network.estimator.forget("odd"), network.estimator.forget("odd")] == [True, False]


def test_a_process_noise_far_too_small_does_not_leave_it_behind():
    model, random = ConstantVelocity(1, [0, 1e-6]), np.random.default_rng(0)
    estimator, errors = AdaptiveEstimator(model, {"default": Source(LinearSensor(model, [1, 0]), 0.01)}), []
    for tick in range(600):
        place = 3 * np.sin(tick / 50)
        readings = [Measurement(tick * TICK, name, [random.normal(place, 0.1)]) for name in "abc"]
        errors.append(estimator.step(tick * TICK, readings).state[0] - place)
    assert np.std(errors) < 0.15


@pytest.mark.parametrize("heading", [0.5, 3.1, -2])
@pytest.mark.parametrize("kind", [RangeBearingSensor, RangeSensor])
def test_a_robot_finds_itself_from_landmarks_seen_one_at_a_time_and_turns_through_pi(kind, heading):
    model, random = Planar([1e-4, 1e-4, 1e-4, 0.01, 0.01, 0.01]), np.random.default_rng(0)
    places = {"a": [20, 9], "b": [8, 14], "c": [9, 2], "d": [17, 1]}
    sources = {name: Source(kind(model, place), 1e-3) for name, place in places.items()}
    sources["wheels"] = Source(LinearSensor.measuring(model, ["vx", "vy", "yaw_rate"]), 1e-4, trusted=True)
    estimator, state = AdaptiveEstimator(model, sources), np.array([14, 7, heading, 0.5, 0, 0.3])
    for tick in range(400):
        state = model.predict(state, 0.1, 0)[0]
        name = "abcd"[tick % 4]
        value = wrap_angle(sources[name].sensor.observe(state)[0] * [0, 1][: sources[name].sensor.dimension])
        value[0] = sources[name].sensor.observe(state)[0][0]
        readings = [
            Measurement(tick * TICK, name, random.normal(value, 0.03)),
            Measurement(tick * TICK, "wheels", state[3:]),
        ]
        estimate = estimator.step(tick * TICK, readings)
        assert -np.pi <= estimate.state[2] < np.pi
    assert estimate.state[:2] == pytest.approx(state[:2], abs=0.1)
    assert abs(wrap_angle(estimate.state[2] - state[2])) < 0.1


@pytest.mark.parametrize("modelled", [0, 12])
@pytest.mark.parametrize("centre", [0, 1000])
def test_hundreds_of_anchors_place_a_robot_from_a_cold_start_and_once_it_is_carried_off(monkeypatch, modelled, centre):
    monkeypatch.setattr("srwo_ros.core.estimators.enrolment.MAX_MODELLED_VALUES", modelled)
    model, random = Planar(), np.random.default_rng(0)
    anchors = centre + random.uniform(-30, 30, (200, 2))
    names = [f"a{index}" for index in range(len(anchors))]
    sources = {name: Source(RangeSensor(model, at), 0.01) for name, at in zip(names, anchors, strict=True)}
    estimator, errors = AdaptiveEstimator(model, sources), []
    for tick in range(80):
        place = centre + np.array([0.1 * tick - 10, 5 + 15 * (tick >= 40)])
        ranges = random.normal(np.linalg.norm(anchors - place, axis=1), 0.1)
        errors.append(np.linalg.norm(estimator.step_arrays(tick * TICK, names, ranges[:, None]).state[:2] - place))
    assert max(errors[5:40] + errors[60:]) < 0.1
    assert max(errors[40:]) < 16


def test_the_height_follows_the_first_fix_though_a_barometer_was_heard_before():
    model, random = Spatial(), np.random.default_rng(0)
    reads = {"barometer": ["z"], "gnss": ["x", "y", "z"]}
    sources = {name: Source(LinearSensor.measuring(model, states), 0.01) for name, states in reads.items()}
    estimator = AdaptiveEstimator(model, sources)
    for tick in range(30):
        readings = {"barometer": [135]} | ({"gnss": [0, 0, 15]} if tick > 5 else {})
        estimate = estimator.step(
            tick * TICK, [Measurement(tick * TICK, name, random.normal(at, 0.1)) for name, at in readings.items()]
        )
    assert estimate.state[2] == pytest.approx(15, abs=0.5)
    assert not any(each.distrusted for each in estimator.sources())


def test_an_accelerometer_may_be_added_to_a_planar_robot_that_is_running():
    model = Planar()
    sources = {"wheels": Source(LinearSensor.measuring(model, ["vx", "yaw_rate"]), 1e-4)}
    estimator = AdaptiveEstimator(model, sources)
    for tick in range(20):
        estimator.step(tick * TICK, [Measurement(tick * TICK, "wheels", [1, 0])])
    estimator.set_sources(sources | {"imu": Source(InertialSensor(model, ["ax", "ay"]), 1e-4)})
    for tick in range(20, 60):
        # The wheels fall silent, and the robot speeds up.
        readings = {"imu": [0, 0], "wheels": [1, 0]} if tick < 50 else {"imu": [1, 0]}
        estimate = estimator.step(tick * TICK, [Measurement(tick * TICK, *each) for each in readings.items()])
    assert estimate.state[3] == pytest.approx(2, abs=0.2)
