"""Vehicles in three dimensions, from their standard messages."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from srwo_ros.config.build import build_estimator
from srwo_ros.config.keys import ConfigError
from srwo_ros.logs.state_file import load_records, save_records
from support.files import config_of
from support.flight import DATUM, GRAVITY, Flight, Sensor, configuration, loop, weave

XYZ = "measures: [x, y, z]"
BIASES = [0.03, -0.02, 0.05, 0.1, -0.2, 0.15]
angles = st.floats(-math.pi, math.pi)


def places(size):
    return st.tuples(*[st.floats(-size, size)] * 3)


def positioned(path=weave, **imu):
    return [Sensor("imu", "imu", 50, path, **imu), Sensor("position", "pose", 5, path, keys=XYZ)]


def test_it_levels_itself_finds_its_heading_and_learns_the_biases():
    sensors = positioned(errors=lambda _: BIASES)
    flight = Flight(sensors, 30)
    assert (flight.worst(20) < [0.15, 0.08]).all()
    assert 0.3 < np.square(flight.errors / flight.deviations[:, :6])[100:].mean() < 3
    learned = list(flight.offsets("imu").values())
    assert learned[:3] == pytest.approx(BIASES[:3], abs=0.003)
    assert learned[3:] == pytest.approx(BIASES[3:], abs=0.08)
    assert not [*flight.blamed("imu"), *flight.blamed("position"), *flight.dropped]


@pytest.mark.parametrize("oriented", [False, True])
def test_it_flies_loops(oriented):
    flight = Flight(positioned(loop, oriented=oriented), 14)
    assert flight.attitudes.as_matrix()[:, 2, 2].min() < -0.99
    assert (flight.worst(9) < [0.2, 0.08]).all()
    assert not [*flight.blamed("imu"), *flight.blamed("position")]


def test_it_starts_upside_down():
    def flipped(t):
        position, attitude = weave(t)
        return position, attitude * Rotation.from_euler("x", math.pi)

    assert (Flight(positioned(flipped), 14).worst(11) < [0.2, 0.1]).all()


def test_without_an_accelerometer_it_runs_on_velocities_and_rates():
    sensors = [Sensor("twist", "twist", 20, loop), Sensor("pose", "pose", 2, loop, until=5)]
    assert (Flight(sensors, 10).worst(4) < [0.3, 0.07]).all()


def test_the_rate_of_ticks_hardly_matters():
    slow, fast = (Flight(positioned(oriented=True), 6, top=f"rate: {rate}") for rate in (1, 40))
    assert slow.states[-1, :9] == pytest.approx(fast.states[-1, :9], abs=0.02)


@pytest.mark.parametrize(
    ("imu", "model"),
    [
        ({"gravity": 0, "keys": "gravity_removed: true"}, "type: spatial"),
        ({"gravity": 3.71}, "type: spatial, gravity: 3.71"),
    ],
)
def test_gravity_may_be_removed_or_another_planet_s(imu, model):
    flight = Flight(positioned(oriented=True, **imu), 8, model=model)
    assert (flight.worst(6) < [0.2, 0.06]).all()
    assert flight.offsets("imu")["az"] == pytest.approx(0, abs=0.05)


@pytest.fixture(scope="module")
def plain_flight():
    return Flight([Sensor("imu", "imu", 50, weave), Sensor("pose", "pose", 5, weave)], 4)


@settings(max_examples=4)
@given(angles, places(1e5))
def test_turning_and_moving_the_world_does_the_same_to_the_answer(plain_flight, yaw, shift):
    turn = Rotation.from_euler("z", yaw)

    def moved(t):
        position, attitude = weave(t)
        return turn.apply(position) + shift, turn * attitude

    flight = Flight([Sensor("imu", "imu", 50, moved), Sensor("pose", "pose", 5, moved)], 4)
    errors = turn.inv().apply(flight.errors[-1].reshape(2, 3)).ravel()
    # Noise is learned axis by axis, so the two runs weigh their readings a little differently.
    assert (np.abs(errors - plain_flight.errors[-1]) < 0.5 * plain_flight.deviations[-1, :6]).all()


@settings(max_examples=4)
@given(st.tuples(angles, angles, angles), places(1), st.tuples(angles, angles, angles))
def test_remounting_the_sensors_does_not_change_the_answer(plain_flight, imu_rpy, imu_xyz, pose_rpy):
    imu, pose = (
        Sensor("imu", "imu", 50, weave, rpy=imu_rpy, xyz=imu_xyz),
        Sensor("pose", "pose", 5, weave, rpy=pose_rpy),
    )
    change = Flight([imu, pose], 4).errors[-1] - plain_flight.errors[-1]
    assert (np.abs(change) < 0.2 * plain_flight.deviations[-1, :6]).all()


def test_a_faulty_imu_is_dropped_without_a_jump_and_forgiven():
    fault = {"errors": lambda t: np.array([0.3, 0, 0, 0, 2, 0]) * (6 < t < 10)}
    sensors = [*positioned(oriented=True, **fault), Sensor("spare", "imu", 50, weave, xyz=(0.2, 0, 0), rpy=(3, 0, 1))]
    flight = Flight(sensors, 14)
    blamed = flight.blamed("imu")
    assert (blamed.min(), blamed.max()) == pytest.approx((6.3, 10.3), abs=0.6)
    assert not [*flight.blamed("spare"), *flight.blamed("position")]
    assert (flight.worst(5) < [0.15, 0.04]).all()


def test_it_carries_on_when_its_only_imu_falls_silent():
    flight = Flight(positioned(oriented=True, until=6), 14)
    assert flight.worst(5)[0] < 0.4
    assert (np.abs(flight.errors) < 4 * flight.deviations[:, :6])[50:].all()
    assert {each.source_id: each.status for each in flight.estimator.sources()}["imu"] == "silent"


def test_a_drone_learns_the_offsets_of_its_barometer_and_its_magnetometer():
    sensors = [
        Sensor("imu", "imu", 50, weave),
        Sensor("gnss", "fix", 5, weave, xyz=(0, 0.2, 0.3)),
        Sensor("barometer", "pressure", 10, weave, weather=70),
        Sensor("magnetometer", "field", 10, weave, rpy=(1, 2, 3), declination=0.15),
    ]
    flight = Flight(sensors, 25, top=f"datum: {list(DATUM)}")
    assert (flight.worst(18) < [0.25, 0.06]).all()
    assert flight.offsets("barometer")["z"] == pytest.approx(70, abs=0.2)
    # It hardly turns, so some of the offset passes for iron.
    assert flight.offsets("magnetometer")["yaw"] == pytest.approx(0.15, abs=0.12)
    assert not any(len(flight.blamed(each.name)) for each in sensors)


def test_a_submarine_dead_reckons_on_a_doppler_log_and_a_depth():
    def dive(t):
        position, attitude = weave(t)
        return position - weave(0)[0] - [0, 0, 20], attitude

    sensors = [
        Sensor("imu", "imu", 50, dive, oriented=True),
        Sensor("log", "twist", 5, dive, keys="measures: [vx, vy, vz]", xyz=(0.5, 0, -0.2), rpy=(math.pi, 0, 0.8)),
        Sensor("depth", "pressure", 10, dive, keys="fluid: sea_water", xyz=(-0.6, 0, 0), density=1025),
    ]
    assert (Flight(sensors, 12).worst(2) < [0.35, 0.03]).all()


def test_ranges_to_anchors_place_it():
    anchors = [(8, 0, 0), (-6, 7, 9), (-5, -8, 1), (1, 1, 12), (7, -7, 8)]
    keys = "type: range, covariance: 0.0025, position: {}"
    sensors = [
        Sensor(f"a{n}", "range", 5, weave, keys=keys.format(list(at)), anchor=at) for n, at in enumerate(anchors)
    ]
    assert (Flight([*sensors, Sensor("imu", "imu", 50, weave)], 16).worst(12) < [0.25, 0.1]).all()


def test_an_imu_alone_gives_the_tilt():
    def rocking(t):
        return np.zeros(3), weave(t)[1]

    flight = Flight([Sensor("imu", "imu", 50, rocking, errors=lambda _: [0.01, -0.01, 0, 0, 0, 0])], 20)
    ups = Rotation.from_euler("xyz", flight.states[:, 3:6]).as_matrix()[:, 2], flight.attitudes.as_matrix()[:, 2]
    assert np.abs(ups[0] - ups[1])[100:].max() < 0.04


def test_late_readings_give_the_same_answer():
    sensors = [*positioned(), Sensor("magnetometer", "field", 10, weave)]
    replayed, live = Flight(sensors, 3), Flight(sensors, 3, delay={"/position": 0.25, "/imu": 0.03})
    stamp = live.estimates[-1].stamp
    for tick in range(replayed.estimates[-1].stamp + 10**8, stamp + 1, 10**8):
        replayed.estimator.step(tick)
    for ours, theirs in zip(live.estimator.current(), replayed.estimator.current(), strict=True):
        assert ours == pytest.approx(theirs, abs=1e-9)


def test_the_biases_survive_a_restart(tmp_path):
    sensors = positioned(oriented=True, errors=lambda _: BIASES)
    flight = Flight(sensors, 6)
    save_records(tmp_path / "state.json", flight.estimator)
    restarted = build_estimator(config_of(configuration(sensors)))
    load_records(tmp_path / "state.json", restarted, print)
    assert {each.value: each.offset for each in restarted.calibrations()}["yaw_rate"] == pytest.approx(0.05, abs=0.005)


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"top": "estimator: paper"}, "takes no accelerometer"),
        ({"model": "type: planar"}, "'az' needs a spatial model"),
        ({"model": "type: spatial, gravity: -9.8"}, "gravity must be from"),
    ],
)
def test_what_cannot_work_is_refused(keys, complaint):
    with pytest.raises(ConfigError, match=complaint):
        config_of(configuration([Sensor("imu", "imu", 50, weave, keys="measures: [ax, ay, az]")], **keys))


def drive(slope=0.0, ramp=False):
    """A robot that weaves about on a plane which rises towards x, or which starts to at x = 3."""

    def path(t):
        s = 0.8 * t + 0.4 * math.sin(0.8 * t)
        heading = math.atan(1.2 * math.cos(0.6 * s))
        pitch = slope * (1 + math.tanh(4 * (s - 3))) / 2 if ramp else slope
        height = math.tan(slope) * (np.logaddexp(0, 8 * (s - 3)) / 8 if ramp else s)
        return np.array([s, 2 * math.sin(0.6 * s), height]), Rotation.from_euler("zy", [heading, -pitch])

    return path


def test_on_flat_ground_spatial_agrees_with_planar():
    def sensors(imu):
        wheels = Sensor("wheels", "twist", 20, drive(), keys="measures: [vx, yaw_rate]")
        return [wheels, Sensor("imu", "imu", 50, drive(), keys=imu), Sensor("gnss", "fix", 2, drive())]

    top = f"datum: {list(DATUM)}"
    flat, full = (
        Flight(sensors("measures: [yaw_rate]"), 20, top=top, model="type: planar"),
        Flight(sensors(""), 20, top=top),
    )
    shared = [0, 1, 5, 6, 7, 11]
    gaps = (full.states[:, shared] - flat.states) / np.hypot(full.deviations[:, shared], flat.deviations)
    assert np.abs(gaps[100:, :4]).max() < 3


def indoors(path, measures, seconds, lean=0.0):
    wheels = Sensor("wheels", "twist", 20, path, keys="measures: [vx, yaw_rate]")
    imu = Sensor("imu", "imu", 50, path, keys=f"measures: {measures}", errors=lambda _: [0, 0, 0, lean * GRAVITY, 0, 0])
    start = f"type: planar, initial_state: [0, 0, {math.atan(1.2)}, 0, 0, 0], initial_covariance: [0, 0, 0, 9, 9, 9]"
    flight = Flight([wheels, imu], seconds, model=start)
    return flight, float(np.hypot(*(flight.states[-1, :2] - flight.positions[-1, :2])))


@pytest.mark.parametrize(
    ("path", "lean"),
    [pytest.param(drive(0.15), 0, marks=pytest.mark.slow), (drive(0.15, ramp=True), 0), (drive(), 0.1)],
)
def test_indoors_a_slope_or_a_tilted_accelerometer_does_no_harm(path, lean):
    (_, without), (flight, error) = (
        indoors(path, each, 16, lean=lean) for each in ("[yaw_rate]", "[yaw_rate, ax, ay]")
    )
    assert error < 1.1 * without + 0.05
    assert not [*flight.blamed("wheels"), *flight.blamed("imu")]


def test_an_accelerometer_that_starts_to_shake_is_not_blamed_and_does_not_spoil_the_track():
    random = np.random.default_rng(0)

    def shaking(t):
        return np.append(np.zeros(3), random.normal(0, 3.0 * (t > 8), 3))

    barometer = Sensor("barometer", "pressure", 10, weave)
    flight = Flight([*positioned(errors=shaking), barometer], 20)
    assert not len(flight.blamed("imu"))
    assert flight.worst(14)[0] < 0.5
