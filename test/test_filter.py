"""The filter's algebra, against differences, the public models, and the textbook."""

import numpy as np
import pytest

from srwo_ros.core import (
    ConstantVelocity,
    LinearSensor,
    Measurement,
    Planar,
    RangeBearingSensor,
    RangeSensor,
    Source,
    Spatial,
)
from srwo_ros.core.algebra.rotations import matrix_of
from srwo_ros.core.arrays import wrap_angle
from srwo_ros.core.filter import draws, faults
from srwo_ros.core.filter.channels import Reading
from srwo_ros.core.filter.description import Member, descriptions_of
from srwo_ros.core.filter.hypothesis import Detector
from srwo_ros.core.filter.kalman import Innovation, Kalman
from srwo_ros.core.filter.nominal import NominalFilter, Start
from srwo_ros.core.limits import DRAWS
from srwo_ros.core.models.attitude_sensor import fit_for
from srwo_ros.core.models.inertial_sensor import InertialSensor, forces_of
from srwo_ros.core.models.magnetometer import Magnetometer, level_heading
from srwo_ros.core.models.mounted_sensor import MountedSensor
from srwo_ros.core.models.world_twist import WorldTwistSensor
from srwo_ros.core.readings.catalogue import Catalogue
from support.files import SECOND

PLANAR, SPATIAL = Planar(), Spatial()
LEVER = [0.5, -0.2, 0.3]
STATES = {
    PLANAR: np.array([1, -2, 0.7, 0.8, 0.4, -0.3]),
    SPATIAL: np.array([1, -2, 3, 0.3, -0.5, 2, 2, -0.8, 0.3, 0.4, -0.9, 1.2]),
}


def reading(model, names):
    return fit_for(model, LinearSensor.measuring(model, names.split()))


def mounted(model, sensor):
    return MountedSensor(model, sensor, LEVER)


SENSORS = {
    PLANAR: {
        "wheels": mounted(PLANAR, reading(PLANAR, "vx vy yaw_rate")),
        "gyro": reading(PLANAR, "yaw_rate"),
        "compass": reading(PLANAR, "yaw"),
        "pose": mounted(PLANAR, reading(PLANAR, "x y yaw")),
        "range": mounted(PLANAR, RangeSensor(PLANAR, [4, 1])),
        "landmark": mounted(PLANAR, RangeBearingSensor(PLANAR, [4, 1])),
        "doppler": WorldTwistSensor(PLANAR, ["vx", "vy"]),
        "mixture": LinearSensor(PLANAR, [1, 2, 0, -1, 0, 3]),
        "imu": InertialSensor(PLANAR, ["ax", "ay"]),
    },
    SPATIAL: {
        "wheels": mounted(SPATIAL, reading(SPATIAL, "vx vy vz")),
        "gyro": reading(SPATIAL, "roll_rate pitch_rate yaw_rate"),
        "compass": Magnetometer(SPATIAL),
        "pose": mounted(SPATIAL, reading(SPATIAL, "x y z roll pitch yaw")),
        "tilt": reading(SPATIAL, "roll pitch"),
        "height": mounted(SPATIAL, reading(SPATIAL, "z")),
        "range": mounted(SPATIAL, RangeSensor(SPATIAL, [4, 1, 2])),
        "doppler": WorldTwistSensor(SPATIAL, ["vx", "vy", "vz"]),
        "imu": InertialSensor(SPATIAL, ["ax", "ay", "az"]),
    },
}
EVERY_SENSOR = [
    pytest.param(model, name, id=f"{type(model).__name__} {name}") for model, own in SENSORS.items() for name in own
]


def filter_of(model, names):
    """A filter at the model's test state, which has these of its sensors."""
    bank = NominalFilter(model, Start(STATES[model], 0.01 * np.eye(len(STATES[model])), 0, SECOND // 10), {})
    for name in names:
        sensor = SENSORS[model][name]
        source, values = Source(sensor, 0.01), np.ones(sensor.dimension + sensor.context)
        batch = Catalogue(model, {name: source}, forces_of(model)).checked([Measurement(0, name, values)], []).batch()
        bank.join(name, Member(descriptions_of(batch, model)[0], source, np.full(sensor.dimension, 0.01)))
    return bank


def reading_of(bank, name, values, stamp=0):
    lever = bank.layout.members[name].description.lever
    return Reading(name, stamp, np.array(values, dtype=float), 0.01 * np.eye(len(values)), lever, False)


def exact_values(model, name):
    """What the sensor reads at the model's test state."""
    if isinstance(sensor := SENSORS[model][name], Magnetometer):
        field = matrix_of(STATES[model][3:6]).T @ [0, 0.4, -0.9]
        return np.array([level_heading(field), *field])
    return sensor.observe(STATES[model])[0]


def compared(bank, kalman, own):
    """The residuals and the Jacobian of a reading, in the order of its values."""
    channels = bank.layout.sources[own.source_id]
    size = sum(channel.size for channel in channels)
    residuals, jacobian = np.zeros(size), np.zeros((size, kalman.size))
    for channel in channels:
        channel.compare(kalman, own, 0.0, bank.work)
        places = [value.place for value in channel.values]
        residuals[places], jacobian[places] = bank.work.residual[: channel.size], bank.work.jacobian.dense()
    return residuals, jacobian


def certain(kalman):
    twin = kalman.copy()
    twin.arrays()[1][:] = 0
    return twin


def differences(bank, kalman, function, minus=np.subtract):
    """The derivative of a function of a filter by its errors."""

    def moved(step):
        twin = kalman.copy()
        bank.motion.add(twin.mean, step)
        return function(twin)

    return np.column_stack([minus(moved(step), moved(-step)) for step in 1e-6 * np.eye(kalman.size)]) / 2e-6


@pytest.mark.parametrize("lacking", ["imu", "wheels", "nothing"])
@pytest.mark.parametrize(("model", "name"), EVERY_SENSOR)
def test_a_channel_s_jacobian_is_its_residual_s_derivative(model, name, lacking):
    bank = filter_of(model, {*SENSORS[model]} - {lacking} | {name})
    kalman, own = bank.hypotheses[0].kalman, reading_of(bank, name, exact_values(model, name))
    bank.courses[0].relinearise(bank.layout.bodies[0], certain(kalman))
    numeric = -differences(bank, kalman, lambda each: compared(bank, each, own)[0])
    if isinstance(SENSORS[model][name], Magnetometer):
        # It never corrects the tilt, so that a magnet nearby cannot tip the estimate over.
        numeric[:, model.indices(["roll", "pitch"])] = 0
    assert compared(bank, kalman, own)[1] == pytest.approx(numeric, abs=1e-5)


@pytest.mark.parametrize(("model", "name"), [each for each in EVERY_SENSOR if each.values[1] != "imu"])
def test_a_channel_s_residual_is_that_of_its_public_sensor_model(model, name):
    bank, sensor = filter_of(model, SENSORS[model]), SENSORS[model][name]
    values = exact_values(model, name)
    values += np.random.default_rng(0).normal(0, 0.1, len(values))
    expected = sensor.compare(STATES[model][None], values[None])[0][0]
    found = compared(bank, bank.hypotheses[0].kalman, reading_of(bank, name, values))[0]
    assert wrap_angle(found - expected) == pytest.approx(0, abs=1e-9)


def predicted(bank, kalman, seconds):
    twin = kalman.copy()
    bank.motion.predict(twin, bank.work, bank.process, 0.0, seconds, 0)
    return twin


def read_every_rate(bank):
    for channel in bank.layout.channels:
        for value in channel.values if channel.is_driving else ():
            bank.process.read_at[value.element] = 0.0


@pytest.mark.parametrize("names", ["gyro pose", "gyro wheels pose", "gyro imu pose", "gyro imu wheels pose"])
@pytest.mark.parametrize("model", [PLANAR, SPATIAL], ids=["planar", "spatial"])
def test_the_motion_s_jacobian_is_its_derivative_to_the_first_order_of_a_step(model, names):
    bank, size, seconds = filter_of(model, names.split()), len(STATES[model]), 1e-3
    read_every_rate(bank)
    mean, covariance, _ = bank.hypotheses[0].kalman.arrays()
    mean[size:] = np.random.default_rng(0).normal(0, 0.1, len(mean) - size)
    kalman = Kalman(mean, covariance, np.eye(len(mean)))
    bank.courses[0].relinearise(bank.layout.bodies[0], certain(kalman))

    def minus(ahead, behind):
        return np.append(model.minus(ahead[:size], behind[:size]), (ahead - behind)[size:])

    numeric = differences(bank, kalman, lambda each: predicted(bank, each, seconds).arrays()[0], minus)
    assert predicted(bank, kalman, seconds).arrays()[2] == pytest.approx(numeric, abs=20 * seconds**2)


@pytest.mark.parametrize("model", [PLANAR, SPATIAL], ids=["planar", "spatial"])
def test_on_wheels_the_motion_is_the_public_model_s(model):
    bank = filter_of(model, ["wheels", "gyro"])
    read_every_rate(bank)
    found = bank.motion.state_of(predicted(bank, bank.hypotheses[0].kalman, 0.02).mean)
    assert found == pytest.approx(model.predict(STATES[model], 0.02, 0)[0], abs=1e-5)


@pytest.mark.parametrize("height", [1, 3])
def test_an_update_is_the_textbook_s(height):
    random, size = np.random.default_rng(height), 5
    covariance, noise = (each @ each.T for each in (random.normal(size=(count, 9)) for count in (size, height)))
    matrix, residual, directions = (random.normal(size=shape) for shape in ((height, size), height, (size, 2)))
    kalman, work = Kalman(np.zeros(size), covariance.copy(), directions.copy()), Innovation()
    work.jacobian.clear(height, size)
    for (row, column), factor in np.ndenumerate(matrix):
        work.jacobian.add(row, column, factor)
    np.asarray(work.residual)[:height], np.asarray(work.noise)[:height, :height] = residual, noise
    kalman.project(work)
    kalman.update(work)

    spread = matrix @ covariance @ matrix.T + noise
    gain = covariance @ matrix.T @ np.linalg.inv(spread)
    kept = np.eye(size) - gain @ matrix
    assert np.asarray(work.correction)[:size] == pytest.approx(gain @ residual)
    assert kalman.arrays()[1] == pytest.approx(kept @ covariance)
    assert kalman.arrays()[2] == pytest.approx(kept @ directions)
    assert work.nis == pytest.approx(residual @ np.linalg.solve(spread, residual))
    assert work.log_determinant == pytest.approx(np.linalg.slogdet(spread)[1])


@pytest.mark.parametrize("drifts", [False, True])
def test_a_promoted_detector_is_the_filter_that_had_the_fault_in_its_state_all_along(drifts):
    model, random, deviation, noise = ConstantVelocity(1, [0, 0.1]), np.random.default_rng(0), 2.0, 0.04
    bank = NominalFilter(model, Start(np.zeros(2), np.eye(2), 0, SECOND // 10), {})
    for name in ("sound", "faulty"):
        source = Source(LinearSensor.measuring(model, ["x"]), noise, calibrate=False)
        batch = Catalogue(model, {name: source}).checked([Measurement(0, name, [0])], []).batch()
        bank.join(name, Member(descriptions_of(batch, model)[0], source, np.array([noise])))
    leader, (faulty,) = bank.hypotheses[0], bank.layout.sources["faulty"]
    leader.set_detectors([detector := Detector(faulty, None, 0.0, drifts, 0.0, [0.0], [deviation])])

    # The plain filter's state, and then the fault's size.
    size = leader.kalman.size
    mean, covariance = np.zeros(size + 1), np.diag([*leader.kalman.arrays()[1].diagonal(), deviation**2])
    log_odds = 0.0
    for tick in range(1, 21):
        bank.predict(tick * SECOND // 10)
        transition, added = np.eye(size + 1), np.zeros((size + 1, size + 1))
        _, transition[:2, :2], added[:2, :2] = model.predict(mean[:2], 0.1, 0)
        mean, covariance = transition @ mean, transition @ covariance @ transition.T + added
        for name, (channel,) in bank.layout.sources.items():
            signature = (channel is faulty) * (bank.time if drifts else 1.0)
            value = random.normal(0.5 * signature, noise**0.5)
            own = reading_of(bank, name, [value], bank.stamp)
            # A copy notes the reading in the records. The update is done here, with a noise that is not learned.
            (twin := bank.copy()).take(own)
            bank.records = twin.records
            channel.compare(leader.kalman, own, 0.0, work := bank.work)
            np.asarray(work.noise)[0, 0] = noise
            leader.kalman.project(work)
            row = np.append(work.jacobian.dense(), signature)
            spread, innovation = row @ covariance @ row + noise, value - row @ mean
            log_odds += (work.nis + work.log_determinant - innovation**2 / spread - np.log(spread)) / 2
            gain = covariance @ row / spread
            mean, covariance = mean + gain * innovation, covariance - spread * np.outer(gain, gain)
            bank.update(leader, channel, 1.0)

    child = faults.promoted(bank, leader, detector, 0.0)
    # A drift's size is its rate, which follows the error in the fault's block.
    elements = [*range(size), child.faults[faulty.key].element + drifts]
    assert leader.log_odds(bank.work) == pytest.approx([log_odds])
    assert child.kalman.arrays()[0][elements] == pytest.approx(mean)
    assert child.kalman.arrays()[1][np.ix_(elements, elements)] == pytest.approx(covariance)


def test_naming_errors_keeps_what_was_named_and_matches_their_own_covariance():
    random, size, height = np.random.default_rng(0), 7, 4
    root = random.normal(size=(size, size))
    kalman, work = Kalman(np.zeros(size), root @ root.T, np.zeros((size, DRAWS)), DRAWS), Innovation()
    _, covariance, named = kalman.arrays()
    for seed in range(2):
        rows = random.normal(size=(height, size))
        # The last row says nothing new.
        rows[-1] = rows[0] - rows[1]
        work.jacobian.clear(height, size)
        for (row, column), factor in np.ndenumerate(rows):
            work.jacobian.add(row, column, factor)
        before = named.copy()
        errors = draws.named(kalman, work, height, seed)
        assert errors == pytest.approx(rows @ named)
        assert errors @ errors.T == pytest.approx(rows @ covariance @ rows.T)
        assert (named - before) @ before.T == pytest.approx(0, abs=1e-12)
        assert np.linalg.eigvalsh(covariance - named @ named.T).min() > -1e-9
