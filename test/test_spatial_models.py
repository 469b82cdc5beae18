"""The algebra of three dimensions, against numerical derivatives and scipy's rotations."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from srwo_ros.core import AdaptiveEstimator, LinearSensor, Measurement, RangeSensor, Source, Spatial, SrwoError
from srwo_ros.core.algebra import rotations
from srwo_ros.core.models.attitude_sensor import fit_for
from srwo_ros.core.models.inertial_sensor import InertialSensor
from srwo_ros.core.models.magnetometer import Magnetometer, level_heading
from srwo_ros.core.models.mounted_sensor import MountedSensor
from support.calculus import derivative

SPATIAL = Spatial()
ATTITUDES = {"leaning": [0.3, -0.5, 2], "nose up": [0.2, -np.pi / 2, 1], "upside down": [np.pi, 0.1, -3]}
angles = st.lists(st.floats(-np.pi, np.pi) | st.sampled_from([np.pi / 2, -np.pi / 2]), min_size=3, max_size=3)


def state_at(attitude):
    return np.array([1, -2, 3, *attitude, 2, -0.5, 0.3, 0.4, -0.9, 1.2])


@settings(max_examples=50)
@given(angles)
def test_rotations_are_scipy_s_at_any_pitch(given_angles):
    rotation = Rotation.from_euler("xyz", given_angles)
    matrix = rotations.matrix_of(np.array(given_angles))
    assert matrix == pytest.approx(rotation.as_matrix(), abs=1e-12)
    assert rotations.matrix_of(rotations.angles_of(matrix)) == pytest.approx(matrix, abs=1e-9)
    assert rotations.exp(rotation.as_rotvec()) == pytest.approx(matrix, abs=1e-9)
    assert rotations.exp(rotations.log(matrix[None]))[0] == pytest.approx(matrix, abs=1e-9)


@pytest.mark.parametrize("attitude", ATTITUDES.values(), ids=ATTITUDES)
def test_a_model_s_jacobian_is_its_derivative(attitude):
    state = state_at(attitude)
    numeric = derivative(lambda each: SPATIAL.predict(each, 0.1, 0)[0], SPATIAL, state, SPATIAL.minus)
    assert SPATIAL.predict(state, 0.1, 0)[1] == pytest.approx(numeric, abs=1e-6)


@pytest.mark.parametrize("attitude", ATTITUDES.values(), ids=ATTITUDES)
@pytest.mark.parametrize(
    "sensor",
    [
        LinearSensor(SPATIAL, np.eye(12)),
        LinearSensor.measuring(SPATIAL, ["roll", "pitch"]),
        LinearSensor.measuring(SPATIAL, ["z", "vx", "vy", "vz"]),
        RangeSensor(SPATIAL, [3, 1, 2]),
    ],
)
def test_a_mounted_sensor_s_jacobian_is_its_residual_s_derivative(sensor, attitude):
    sensor, state = MountedSensor(SPATIAL, sensor, [0.5, -0.2, 1]), state_at(attitude)
    reading = sensor.observe(state)[0][None]
    # With the nose straight up, the axes of the residual are arbitrary. Each state's Jacobian must use its own.
    steps = 1e-6 * np.vstack([np.eye(12), np.zeros(12)])
    residuals, jacobians = sensor.compare(SPATIAL.plus(state[None].repeat(len(steps), 0), steps), reading)
    assert residuals == pytest.approx(-rotations.turned(jacobians, steps), abs=1e-10)


def test_so_is_that_of_one_angle_by_itself():
    sensor, state = fit_for(SPATIAL, LinearSensor.measuring(SPATIAL, ["yaw", "roll"])), state_at(ATTITUDES["leaning"])
    assert sensor.observe(state)[1] == pytest.approx(
        derivative(lambda x: sensor.observe(x)[0], SPATIAL, state), abs=1e-6
    )


@pytest.mark.parametrize("attitude", ATTITUDES.values(), ids=ATTITUDES)
def test_a_magnetometer_gives_the_turn_about_the_vertical(attitude):
    truth = Rotation.from_euler("z", 0.2) * Rotation.from_euler("xyz", attitude)
    field = truth.inv().apply([0, 0.4, -0.9])
    residual, _ = Magnetometer(SPATIAL).compare(state_at(attitude)[None], np.array([[level_heading(field), *field]]))
    assert residual.item() == pytest.approx(0.2)


@pytest.mark.parametrize("lever", [(0, 0, 0), (0.5, -0.3, 0.2)])
def test_an_imu_s_samples_integrate_to_the_true_motion_however_it_swings(lever):
    lever = np.array(lever, dtype=float)

    def rates(t):
        return np.array([2 * np.sin(9 * t), 2 * np.cos(9 * t), 0.5])

    def force(t):
        return np.array([3 * np.cos(9 * t), 2 * np.sin(7 * t), 9.8])

    def felt(t):
        spin_up = (rates(t + 1e-6) - rates(t - 1e-6)) / 2e-6
        return force(t) + np.cross(spin_up, lever) + np.cross(rates(t), np.cross(rates(t), lever))

    def slopes(t, y):
        attitude = y[3:].reshape(3, 3)
        return np.append(attitude @ force(t) - [0, 0, SPATIAL.gravity], attitude @ rotations.skew(rates(t)))

    truth = solve_ivp(slopes, (0, 2), np.append(np.zeros(3), np.eye(3)), rtol=1e-9, atol=1e-9).y[:, -1]
    imu = MountedSensor(SPATIAL, InertialSensor(SPATIAL, [*SPATIAL.state_names[9:], "ax", "ay", "az"]), lever)
    # One fix at the start, without which an IMU's velocity would be held near zero.
    sources = {"imu": Source(imu, 1e-4, calibrate=False), "fix": Source(LinearSensor.measuring(SPATIAL, ["x"]), 1.0)}
    start = np.append(np.zeros(9), rates(0))
    estimator = AdaptiveEstimator(SPATIAL, sources, initial_state=start, initial_covariance=[0] * 9 + [1] * 3)
    for step, own in enumerate((np.arange(1, 801) / 400).reshape(20, -1), 1):
        # A sample stands for the interval that it ends.
        samples = [Measurement(round(t * 1e9), "imu", [*rates(t - 1 / 800), *felt(t - 1 / 800)]) for t in own]
        state = estimator.step(step * 10**8, samples + [Measurement(0, "fix", [0])] * (step == 1)).state
    attitude = rotations.matrix_of(state[3:6])
    assert attitude.ravel() == pytest.approx(truth[3:], abs=1e-3)
    assert attitude @ state[6:9] == pytest.approx(truth[:3], abs=0.05)


@pytest.mark.parametrize("gravity", [-1, float("nan"), float("inf")])
def test_a_bad_gravity_is_refused(gravity):
    with pytest.raises(SrwoError, match="gravity must be"):
        Spatial(gravity=gravity)


@pytest.mark.parametrize("short", [0.1, 1e-3, 1e-9, 0])
def test_the_logarithm_holds_up_to_half_a_turn(short):
    axes = np.vstack([np.eye(3), np.random.default_rng(0).normal(size=(20, 3))])
    turns = rotations.exp(axes / np.linalg.norm(axes, axis=1)[:, None] * (np.pi - short))
    assert rotations.exp(rotations.log(turns)) == pytest.approx(turns, abs=1e-12)
    assert rotations.exp(rotations.log(turns[5])) == pytest.approx(turns[5], abs=1e-12)
