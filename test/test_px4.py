"""PX4's topics, from a ULog and from a bag of px4_msgs."""

import math
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from srwo_ros.config.keys import ConfigError
from srwo_ros.config.load import load_config
from srwo_ros.logs.bags.bag import Bag
from srwo_ros.logs.bags.poses import read_poses
from srwo_ros.logs.bags.reader import BagLog
from support import px4
from support.files import SECOND, config_of, replay, rows, summary, write
from support.ground import DATUM, GRAVITY
from support.px4 import BOOT, SECONDS, VELOCITY, YAW, px4_msgs_bag, series, ulog

TOP = f"model: {{type: spatial}}\ndatum: {[*DATUM]}\n"


def measurements(path, sources=None):
    """By topic and reading, all that the recording's own keys give, unless `sources` are given."""
    bag, found = Bag(path, pytest.fail), {}
    if sources is None:
        offers = [(topic, offer) for topic, known in bag.known.items() for offer in known.readings]
        sources = {offer.kind.measures[0]: offer.keys | {"measures": [*offer.kind.measures]} for _, offer in offers}
    log = BagLog(bag, config_of(f"{TOP}sources: {sources}"), lambda _: None)
    for _, each in log.arrivals():
        found.setdefault(each.source_id, []).append(each)
    return found, log.drops.by_source()


def objections(path):
    return {topic: known.objection for topic, known in Bag(path, pytest.fail).known.items()}


def recorded(folder, form, name, kind, messages):
    if form == "ulog":
        return ulog(folder / "flight.ulg", {name: messages})
    return px4_msgs_bag(folder / "flight.mcap", {f"/fmu/out/{name}": (kind, messages)})


@pytest.mark.parametrize("form", ["ulog", "px4_msgs"])
@pytest.mark.parametrize("version", ["1.13", "1.15", "main"])
def test_a_receiver_of_any_version_gives_its_fix_velocity_and_heading_in_our_axes(tmp_path, form, version):
    name, kind = ("sensor_gnss", "SensorGnss") if version == "main" else ("sensor_gps", "SensorGps")
    found, drops = measurements(recorded(tmp_path, form, name, kind, px4.receiver(version=version)))
    fix, velocity = found["x"][10], found["vx"][10]
    assert (fix.stamp, drops) == (1000 * BOOT + 2 * SECOND, {})
    assert fix.value == pytest.approx(2 * VELOCITY, abs=0.1)
    assert fix.covariance.diagonal() == pytest.approx([0.01, 0.01, 0.04])
    assert velocity.value == pytest.approx(VELOCITY, abs=0.1)
    assert velocity.covariance.diagonal() == pytest.approx([0.0025] * 3)
    if version == "main":
        assert "yaw" not in found
    else:
        assert found["yaw"][10].value == pytest.approx([YAW], abs=0.02)


def test_the_selected_receiver_of_the_main_branch_is_read_at_its_corrected_stamps(tmp_path):
    def wrapped(message):
        stamp = message["timestamp"]
        return {"timestamp": stamp, "timestamp_sample": stamp - 110_000, "receiver": message}

    own = px4.receiver(version="main", device_id=7)
    topics = {"sensor_gnss": own, "vehicle_gnss": list(map(wrapped, own))}
    path = ulog(tmp_path / "flight.ulg", topics, SENS_GNSS0_DELAY=110)
    assert [topic for topic, why in objections(path).items() if not why] == ["/vehicle_gnss", "/vehicle_gnss/velocity"]
    (offer,) = Bag(path, pytest.fail).known["/vehicle_gnss"].readings
    found, _ = measurements(path, {"gnss": offer.keys})
    assert found["gnss"][0].stamp == 1000 * (BOOT - 110_000)


def test_an_older_receivers_stamps_are_put_back_by_the_delay_that_ekf2_was_told(tmp_path):
    found, _ = measurements(ulog(tmp_path / "flight.ulg", {"sensor_gps": px4.receiver()}, EKF2_GPS_DELAY=110))
    assert {each[0].stamp for each in found.values()} == {1000 * (BOOT - 110_000)}


def test_a_sample_time_that_is_only_the_bridges_offset_is_not_taken(tmp_path):
    messages = px4.receiver(timestamp_sample=5_000_000)
    found, _ = measurements(recorded(tmp_path, "px4_msgs", "vehicle_gps_position", "SensorGps", messages))
    assert found["x"][0].stamp == 1000 * BOOT


def test_what_a_receiver_marks_as_invalid_is_counted_and_not_used(tmp_path):
    messages = px4.receiver()
    messages[3]["fix_type"], messages[4]["vel_ned_valid"], messages[5]["heading"] = 2, 0, math.nan
    _, drops = measurements(recorded(tmp_path, "px4_msgs", "vehicle_gps_position", "SensorGps", messages))
    assert drops == {"x": {"no_reading": 1}, "vx": {"no_reading": 2}, "yaw": {"no_reading": 1}}


@pytest.mark.parametrize("form", ["ulog", "px4_msgs"])
def test_a_pose_is_turned_from_north_east_down_and_forward_right_down(tmp_path, form):
    x, y, z, w = Rotation.from_euler("xyz", [0.1, 0.2, 0.3]).as_quat()
    messages = series(5, lambda _: {"position": [1.0, 2.0, -3.0], "q": [w, x, y, z]})
    found, _ = measurements(recorded(tmp_path, form, "vehicle_visual_odometry", "VehicleOdometry", messages))
    assert found["x"][0].value == pytest.approx([2, 1, 3, 0.1, -0.2, math.pi / 2 - 0.3], abs=1e-6)


def test_an_old_log_has_its_magnetometer_and_barometer_in_sensor_combined(tmp_path):
    def slow_sensors(step):
        """They have a new reading in every fifth message."""
        age = step % 5 * 20_000
        north = [0.2 * math.cos(px4.HEADING), -0.2 * math.sin(px4.HEADING), 0.4]
        fields = {"magnetometer_timestamp_relative": -age, "magnetometer_ga": north}
        return fields | {"baro_timestamp_relative": -age if step >= 5 else 2**31 - 1, "baro_alt_meter": DATUM[2] + 3.0}

    messages = [each | slow_sensors(step) for step, each in enumerate(px4.imu())]
    found, _ = measurements(ulog(tmp_path / "old.ulg", {"sensor_combined": messages}))
    assert [len(found[name]) for name in ("roll_rate", "yaw", "z")] == [300, 29, 29]
    assert (found["yaw"][0].value[0], found["z"][0].value[0]) == pytest.approx((YAW, 3), abs=0.01)


def increments(rate, device):
    fields = {"gyro_device_id": device, "delta_angle": [0, 0, 0.002], "delta_velocity": [0, 0, -0.004 * GRAVITY]}
    return series(rate, lambda _: fields | {"delta_angle_dt": 4000, "delta_velocity_dt": 4000})


def test_a_further_imu_is_a_source_if_it_was_recorded_often_enough(tmp_path):
    topics = {("vehicle_imu", number): increments(rate, 7 + number) for number, rate in enumerate((50, 50, 2))}
    topics |= {"sensor_combined": px4.imu(), "sensor_selection": [{"timestamp": BOOT, "gyro_device_id": 8}]}
    why = objections(path := ulog(tmp_path / "flight.ulg", topics))
    assert (why["/sensor_combined"], why["/vehicle_imu"]) == ("", "")
    assert ("/sensor_combined has the same" in why["/vehicle_imu_1"], "seldom" in why["/vehicle_imu_2"]) == (True, True)
    found, _ = measurements(path, {"imu": {"topic": "/vehicle_imu", "message": "sensor_msgs/msg/Imu"}})
    assert found["imu"][0].value == pytest.approx([0, 0, -0.5, 0, 0, GRAVITY], abs=1e-5)


def test_a_further_barometer_in_millibars_is_levelled_with_the_first(tmp_path):
    topics = {
        "vehicle_air_data": series(5, lambda t: {"baro_device_id": 1, "baro_pressure_pa": px4.pascals(t)}),
        ("sensor_baro", 0): series(1, lambda t: {"device_id": 1, "pressure": px4.pascals(t) / 100}),
        ("sensor_baro", 1): series(1, lambda t: {"device_id": 2, "pressure": px4.pascals(t, above=6) / 100})[1:],
    }
    known = Bag(ulog(tmp_path / "flight.ulg", topics), pytest.fail).known
    offsets = {topic: each.readings[0].keys.get("offset") for topic, each in known.items() if not each.objection}
    assert offsets == {"/vehicle_air_data": None, "/sensor_baro_1": pytest.approx([6], abs=0.02)}


@pytest.mark.parametrize(
    ("rate", "selected", "expected"),
    [
        (5, {"device_id": 8}, ["/vehicle_gps_position", "/sensor_gps"]),
        (1, {"device_id": 8}, ["/sensor_gps", "/sensor_gps_1"]),
        (5, {"selected": 0}, ["/vehicle_gps_position", "/sensor_gps_1"]),
        (5, {"selected": 3}, ["/sensor_gps", "/sensor_gps_1"]),
        (5, {}, ["/vehicle_gps_position"]),
    ],
)
def test_each_of_two_receivers_is_used_at_most_once(tmp_path, rate, selected, expected):
    topics = {"vehicle_gps_position": px4.receiver(rate, **selected)}
    topics |= {("sensor_gps", number): px4.receiver(device_id=7 + number) for number in range(2)}
    why = objections(ulog(tmp_path / "flight.ulg", topics))
    assert {topic for topic in why if not why[topic] and topic.count("/") == 1} == {*expected}


def test_a_topics_name_says_whether_its_odometry_is_ekf2s(tmp_path):
    poses = "VehicleOdometry", series(5, lambda t: {"position": [t, 0.0, 0.0], "q": [1.0, 0.0, 0.0, 0.0]})
    topics = {"/fmu/out/vehicle_odometry": poses, "/fmu/in/vehicle_visual_odometry": poses}
    known = Bag(px4_msgs_bag(tmp_path / "flight.mcap", topics), pytest.fail).known
    assert [known[topic].readings[0].kind.is_estimate for topic in topics] == [True, False]


def check_flight(folder):
    last = rows(folder / "estimates.csv")[-1]
    assert [float(last[name]) for name in "xyz"] == pytest.approx(VELOCITY * SECONDS, abs=0.3)
    assert float(last["yaw"]) == pytest.approx(YAW, abs=0.05)


def used_topics(folder):
    return sorted(topic for topic, each in summary(folder)["topics"].items() if each["use"])


def test_a_ulog_needs_no_configuration_and_is_compared_with_ekf2_and_the_truth(srwo, tmp_path):
    topics = {"sensor_combined": px4.imu(), "sensor_gps": px4.receiver(1), "vehicle_gps_position": px4.receiver()}
    topics |= {"vehicle_local_position": px4.local_position(error=0.2)}
    topics |= {"vehicle_local_position_groundtruth": [each | {"xy_valid": 0} for each in px4.local_position()]}
    path, out = ulog(tmp_path / "flight.ulg", topics), tmp_path / "out"
    assert srwo("replay", path, "--output", out, "--truth", "vehicle_local_position_groundtruth").status == 0
    check_flight(out)
    receiver = ["/vehicle_gps_position", "/vehicle_gps_position/heading", "/vehicle_gps_position/velocity"]
    assert used_topics(out) == ["/sensor_combined", *receiver, "/vehicle_local_position_groundtruth"]
    result = summary(out)
    assert (result["rmse"] < 0.15, result["findings"]) == (True, [])
    assert result["other_filters"] == {"/vehicle_local_position": pytest.approx(0.3, abs=0.1)}


def test_a_bag_of_px4_msgs_needs_no_configuration_even_on_the_autopilots_own_clock(srwo, tmp_path):
    home = series(1, lambda _: {"lat": 48.0, "lon": 11.0, "alt": 500.0})
    topics = {
        "/fmu/out/sensor_combined": ("SensorCombined", px4.imu()),
        "/fmu/out/vehicle_gps_position": ("SensorGps", px4.receiver()),
        "/fmu/out/vehicle_local_position_v1": ("VehicleLocalPosition", px4.local_position()),
        "/fmu/out/home_position_v1": ("HomePosition", home),
        "/fmu/in/trajectory_setpoint": ("TrajectorySetpoint", series(5, lambda t: {"position": [t, t, t]})),
    }
    path = px4_msgs_bag(tmp_path / "flight.mcap", topics, recorder_ahead=1_700_000_000 * SECOND)
    out = tmp_path / "out"
    assert srwo("replay", path, "--output", out).status == 0
    check_flight(out)
    assert used_topics(out) == ["/fmu/out/sensor_combined", "/fmu/out/vehicle_gps_position"]
    readings = sorted(each.paths.reading for each in load_config(out / "config.yaml").sources.values())
    assert (readings, summary(out)["findings"]) == (["", "", "heading", "velocity"], [])
    assert list(summary(out)["other_filters"]) == ["/fmu/out/vehicle_local_position_v1"]


def test_a_receiver_that_is_the_truth_takes_its_velocity_and_its_copy_with_it(srwo, tmp_path):
    topics = {"sensor_combined": px4.imu(), "sensor_gps": px4.receiver(), "vehicle_gps_position": px4.receiver()}
    path = ulog(tmp_path / "flight.ulg", topics)
    assert srwo("replay", path, "--output", tmp_path / "out", "--truth", "sensor_gps").status == 0
    assert [each.topic for each in load_config(tmp_path / "out/config.yaml").sources.values()] == ["/sensor_combined"]


def test_a_ulogs_local_position_has_the_attitude_of_the_topic_beside_it(tmp_path):
    attitudes = series(20, lambda t: {"q": [math.cos(t / 5), math.sin(t / 5), 0.0, 0.0]})
    path = ulog(
        tmp_path / "flight.ulg", {"vehicle_local_position": px4.local_position(), "vehicle_attitude": attitudes}
    )
    poses = read_poses(Bag(path, pytest.fail), "/vehicle_local_position", pytest.fail)
    assert Rotation.from_matrix(poses.attitudes[5]).as_euler("xyz") == pytest.approx([0.2, 0, np.pi / 2], abs=1e-6)


def test_a_configuration_that_names_a_ulogs_standard_types_reads_it(srwo, tmp_path):
    config = """
    model: {type: spatial}
    sources:
      imu: {topic: /sensor_combined, message: sensor_msgs/msg/Imu}
      gnss: {topic: /sensor_gps, message: sensor_msgs/msg/NavSatFix, measures: [x, y, z]}
    """
    path = ulog(tmp_path / "flight.ulg", {"sensor_combined": px4.imu(), "sensor_gps": px4.receiver()})
    assert replay(srwo, tmp_path, path, config).status == 0
    assert float(rows(tmp_path / "out/estimates.csv")[-1]["x"]) == pytest.approx(VELOCITY[0] * SECONDS, abs=0.5)


def test_a_bag_without_definitions_is_read_by_the_installed_package(srwo, tmp_path, monkeypatch):
    messages, topic, kind = px4.receiver(), "/fmu/out/vehicle_gps_position", "px4_msgs/msg/SensorGps"
    records = Bag(px4_msgs_bag(tmp_path / "full.mcap", {topic: ("SensorGps", messages)}), pytest.fail).records([topic])
    with closing(sqlite3.connect(path := tmp_path / "humble.db3")) as database, database:
        database.execute("CREATE TABLE topics(id INTEGER PRIMARY KEY, name, type, serialization_format)")
        database.execute("CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id, timestamp, data)")
        database.execute("INSERT INTO topics VALUES (1, ?, ?, 'cdr')", (topic, kind))
        database.executemany("INSERT INTO messages VALUES (NULL, 1, ?, ?)", [each[1:] for each in records])
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    assert "source the px4_msgs" in objections(path)[topic]
    assert f"does not define {kind}: source a workspace" in srwo("replay", path, "--output", tmp_path / "out").err
    (installed := tmp_path / f"share/{kind}.msg").parent.mkdir(parents=True)
    write(installed, px4.definition_text(px4.receiver(version="1.13")[0]))
    assert "do not fit this version" in objections(path)[topic]
    write(installed, px4.definition_text(messages[0]))
    assert measurements(path)[0]["x"][10].value == pytest.approx(2 * VELOCITY, abs=0.1)


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ("message: px4_msgs/msg/SensorGps, paths: {reading: speed}", "must be one of fix, velocity, heading"),
        ("message: px4_msgs/msg/SensorGps, measures: [vx]", "paths.reading picks another"),
        ("message: px4_msgs/msg/TrajectorySetpoint", "it is a set point"),
        ("message: sensor_msgs/msg/Imu, paths: {reading: imu}", "needs a type of px4_msgs"),
    ],
)
def test_a_reading_that_a_type_does_not_hold_is_refused(keys, complaint):
    with pytest.raises(ConfigError, match=complaint):
        config_of(f"model: {{type: spatial}}\nsources: {{s: {{topic: /in, {keys}}}}}")
