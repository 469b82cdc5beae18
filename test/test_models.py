import numpy as np
import pytest

from srwo_ros import core
from srwo_ros.core import ConstantVelocity, LinearSensor, Planar, RandomWalk, RangeBearingSensor, RangeSensor, SrwoError
from srwo_ros.core.estimators.observability import unobserved_states
from srwo_ros.core.models.mounted_sensor import MountedSensor
from support.calculus import derivative

PLANAR = Planar(0.1)
STATE = np.array([1.0, -2.0, 0.7, 0.8, 0.1, -0.3])


@pytest.mark.parametrize(
    "sensor",
    [
        RangeSensor(PLANAR, [3, 1, 2]),
        RangeBearingSensor(PLANAR, [3, 1]),
        MountedSensor(PLANAR, RangeBearingSensor(PLANAR, [3, 1]), [0.5, -0.2, 1]),
        MountedSensor(PLANAR, LinearSensor(PLANAR, np.eye(6)), [0.5, -0.2, 1]),
    ],
)
def test_a_sensor_s_jacobian_is_its_derivative(sensor):
    numeric = derivative(lambda state: sensor.observe(state)[0], core.Planar(), STATE)
    assert sensor.observe(STATE)[1] == pytest.approx(np.atleast_2d(numeric), abs=1e-5)


@pytest.mark.parametrize("model", [PLANAR, ConstantVelocity(3, 0.1)])
def test_a_model_s_jacobian_is_its_derivative(model):
    numeric = derivative(lambda state: model.predict(state, 0.1, 0)[0], model, STATE)
    assert model.predict(STATE, 0.1, 0)[1] == pytest.approx(numeric, abs=1e-5)


def test_process_noise_is_per_second():
    assert RandomWalk(["x"], 2).predict(np.zeros(1), 0.25, 0)[2] == pytest.approx(np.array([[0.5]]))
    noise = ConstantVelocity(1, [0, 3]).predict(np.zeros(2), 2, 0)[2]
    assert noise == pytest.approx(3 * np.array([[8 / 3, 2], [2, 2]]))


def test_planar_velocity_is_in_the_body_frame():
    moved = PLANAR.predict(np.array([0, 0, np.pi / 2, 2, 1, 0]), 0.5, 0)[0]
    assert moved[:2] == pytest.approx([-0.5, 1])


@pytest.mark.parametrize("noise", [-1, [1, 2, 3], [[1, 2], [2, 1]], float("nan"), "much"])
def test_a_bad_process_noise_is_refused(noise):
    with pytest.raises(SrwoError, match="process_noise must be"):
        RandomWalk(["x", "y"], noise)


def test_a_state_is_observed_directly_or_through_the_dynamics():
    transition = ConstantVelocity(2, 1).predict(np.zeros(4), 0.1, 0)[1]
    assert unobserved_states(np.diag([1.0, 1, 0, 0]), transition) == []
    assert unobserved_states(np.diag([1.0, 0, 0, 1]), transition) == [1]
    assert unobserved_states(np.zeros((4, 4)), transition) == [0, 1, 2, 3]


@pytest.mark.parametrize("bad", [np.zeros(0), np.zeros(40), np.zeros((2, 3, 7)), "x", None])
def test_a_state_of_the_wrong_shape_is_our_error_in_every_public_method(bad):
    planar, spatial = core.Planar(), core.Spatial()
    models = [planar, spatial, core.ConstantVelocity(2, 1), core.RandomWalk("ab", 1), core.LinearModel("a", [1], 1)]
    sensors = [core.LinearSensor.measuring(planar, "x"), core.InertialSensor(spatial, ["yaw", "ax"])]
    sensors += [core.RangeSensor(planar, (1, 2)), core.RangeBearingSensor(planar, (1, 2))]
    calls = [(method, bad, 0.1, 0) for each in models for method in (each.predict, each.predict_each)]
    calls += [(method, bad, np.zeros(len(each.state_names))) for each in models for method in (each.plus, each.minus)]
    calls += [(method, bad) for each in sensors for method in (each.observe, each.observe_each)]
    calls += [(each.observe_many, [each], bad) for each in sensors]
    for method, *arguments in calls:
        with pytest.raises(core.SrwoError, match="give the state as"):
            method(*arguments)
