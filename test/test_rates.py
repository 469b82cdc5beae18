"""Sources of a rate: two that part, one that dies at speed, and the noise that must not pass for a calibration."""

import numpy as np
import pytest

from srwo_ros.core import AdaptiveEstimator, InertialSensor, LinearSensor, Measurement, Planar, Source
from support.files import SECOND

MODEL, RATE = Planar(), 20
TIMES = np.arange(1, 40 * RATE + 1) / RATE
FAULTY = np.clip(TIMES - 20, 0, 1) * (TIMES < 30)
"""It sets in over a second."""


def run(speeds, **sensors):
    """A straight drive. A sensor is its names, its deviation, and what it reads of the first; the others read zero."""
    random, sources = np.random.default_rng(0), {}
    for name, (names, deviation, _) in sensors.items():
        sensor = InertialSensor(MODEL, names) if "ax" in names else LinearSensor.measuring(MODEL, names)
        sources[name] = Source(sensor, deviation**2)
    start = {"initial_state": [0, 0, 0, speeds[0], 0, 0], "initial_covariance": [0, 0, 0, 1, 0, 0]}
    estimator, reasons = AdaptiveEstimator(MODEL, sources, rate=RATE, **start), {}
    for tick, time in enumerate(TIMES):
        readings = []
        for name, (names, deviation, first) in sensors.items():
            values = np.eye(len(names))[0] * first[tick] + random.normal(0, deviation, len(names))
            readings.append(Measurement(round(time * SECOND), name, values * (first[tick] != 0 or names[0] != "vx")))
        estimate = estimator.step(round(time * SECOND), readings)
        reasons |= {each.source_id: each.reason for each in estimator.sources() if each.reason not in ("", "outlier")}
    return estimator, abs(estimate.state[0] - speeds.sum() / RATE), reasons


SPEEDS = 0.7 + 0.1 * np.sin(0.4 * TIMES)


@pytest.mark.parametrize(("culprit", "gain"), [("laser", -0.9), ("wheels", 0.9)])
def test_an_accelerometer_says_which_of_two_speeds_has_gone_wrong(culprit, gain):
    speeds = {
        name: (["vx", "vy"], 0.02, SPEEDS * (1 + gain * FAULTY * (name == culprit))) for name in ("wheels", "laser")
    }
    imu = ["ax", "ay"], 0.05, np.gradient(SPEEDS, TIMES)
    _, error, reasons = run(SPEEDS, **speeds, imu=imu, gyro=(["yaw_rate"], 0.01, 0 * TIMES))
    assert {name for name, reason in reasons.items() if reason != "conflict"} == {culprit}
    assert error < 0.5


def test_two_speeds_that_part_with_no_third_witness_are_a_conflict():
    laser = ["vx"], 0.02, SPEEDS * (1 - 0.9 * FAULTY)
    _, _, reasons = run(SPEEDS, wheels=(["vx"], 0.02, SPEEDS), laser=laser)
    assert reasons == {"wheels": "conflict", "laser": "conflict"}


def test_wheels_that_die_at_a_speed_that_no_brake_could_take_off_are_blamed():
    speeds = 20 * SPEEDS
    wheels, fixes = (["vx"], 0.05, speeds * (FAULTY == 0)), (["x", "y"], 0.3, speeds.cumsum() / RATE)
    _, error, reasons = run(speeds, wheels=wheels, gnss=fixes, gyro=(["yaw_rate"], 0.01, 0 * TIMES))
    assert {name for name, reason in reasons.items() if reason != "conflict"} == {"wheels"}
    assert error < 0.5


def test_the_noise_of_wheels_at_a_steady_speed_is_not_learned_as_a_delay():
    speeds = 12 + 0 * TIMES
    wheels, fixes = (["vx"], 0.6, speeds), (["x", "y"], 0.02, speeds.cumsum() / RATE)
    estimator, error, _ = run(speeds, wheels=wheels, gnss=fixes, gyro=(["yaw_rate"], 0.01, 0 * TIMES))
    assert estimator.placements() == []
    assert error < 0.2
