"""`--fault`: the simulator's faults, added to recordings."""

import math

import numpy as np
import pytest
from pymap3d import enu2geodetic

from srwo_ros.core.arrays import wrap_angle
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.logs.bags.bag import Bag
from srwo_ros.logs.bags.writer import bag_writer
from srwo_ros.messages.detections import ARUCO, DETECTIONS_3D
from srwo_ros.messages.own import MEASUREMENT, encode_measurement
from srwo_ros.messages.transforms import TF_MESSAGE, decode_links, encode_links
from srwo_ros.whatif.faults.recording import FaultyRecording, Recording, Stopwatch
from srwo_ros.whatif.faults.spec import Fault, FaultError, parse_fault
from support import px4
from support.detections import LINES, MAP, OPTICAL, seen
from support.files import PLANE, SECOND, config_of, replay, summary, write
from support.ground import DATUM
from support.messages import NOW, message, raw, static_transform, turned
from support.own_types import HEADER, recorded

IMU, ODOMETRY = "sensor_msgs/msg/Imu", "nav_msgs/msg/Odometry"
PLANAR, SPATIAL = "model: {type: planar}\n", "model: {type: spatial}\n"
CROWD = "stamp,source_id,y0,y1\n" + "".join(
    f"{100 + tick / 10},{name},{x:.4f},{y:.4f}\n"
    for tick in range(200)
    for name, (x, y) in zip("abcd", np.random.default_rng(tick).normal((3, 4), 0.1, (4, 2)), strict=True)
)


def values_of(arrivals):
    """By source, rows of the seconds from the start, and the values."""
    found, start = {}, None
    for time, each in arrivals:
        start = time if start is None else start
        found.setdefault(each.source_id, []).append([(time - start) / SECOND, *each.value])
    return {name: np.array(rows) for name, rows in found.items()}


def before_and_after(source, config, *faults):
    recording = Recording(source, config_of(config))
    faulty = FaultyRecording(recording, [parse_fault(each) for each in faults])
    return values_of(recording.open().arrivals()), values_of(faulty.arrivals(recording.open()))


def assert_biased(source, config, name, column, size=0.25, value="", tolerance=1e-6):
    """That one value changes, by this much and in the span, and nothing else does."""
    before, after = before_and_after(source, config, f"{name}{value}:bias:{size}@2-4")
    times = before[name][:, 0]
    expected = {each: np.zeros_like(rows) for each, rows in before.items()}
    expected[name][(times >= 2) & (times < 4), 1 + column] = size
    assert expected[name].any()
    for each, rows in before.items():
        assert wrap_angle(after[each] - rows) == pytest.approx(expected[each], abs=tolerance), each


def imu(t):
    rates = np.array([0.01, 0.02, 0.3]) + 0.001 * t
    return {"orientation": turned(0.1, -0.05, 0.3 * t), "angular_velocity": rates, "linear_acceleration": (0.1, t, 9.8)}


def fix(t):
    place = enu2geodetic(t, 0.5 * t, 0.1 * t, *DATUM)
    return dict(zip(("latitude", "longitude", "altitude"), map(float, place), strict=True))


def odometry(t):
    pose = (2 * math.sin(0.3 * t), 2 - 2 * math.cos(0.3 * t), 0, *turned(yaw=0.3 * t))
    return {"pose.pose": pose, "twist.twist": (0.6 + 0.01 * t, 0, 0, 0, 0, 0.3)}


@pytest.fixture
def rover(tmp_path):
    """Its IMU lies on its side."""
    topics = {"/imu": (IMU, lambda t: imu(t) | {"header.frame_id": "imu"})}
    topics |= {"/fix": ("sensor_msgs/msg/NavSatFix", fix), "/odom": (ODOMETRY, odometry)}
    config = f"""{PLANAR}sources:
      gyro: {{topic: /imu, message: {IMU}, measures: [yaw_rate]}}
      compass: {{topic: /imu, message: {IMU}, measures: [yaw]}}
      gnss: {{topic: /fix, message: sensor_msgs/msg/NavSatFix}}
      wheels: {{topic: /odom, message: {ODOMETRY}, measures: [vx, yaw_rate]}}
    """
    return recorded(tmp_path, topics, [static_transform("base_link", "imu", roll=math.pi / 2)]), config


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("gnss:bias:15@60-75", ("gnss", "bias", 15, 60, 75)),
        ("r1/compass:silent@100-", ("r1/compass", "silent", None, 100, math.inf)),
        ("tag:7@a:drift:-1e-2@-.5", ("tag:7@a", "drift", -0.01, 0, 0.5)),
    ],
)
def test_the_syntax(text, fault):
    assert parse_fault(text) == fault == parse_fault(str(Fault(*fault)))


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("a", "give SOURCE:KIND[:SIZE]@FROM-TO"),
        ("a:bias:1", "give SOURCE:KIND[:SIZE]@FROM-TO"),
        ("a:bais@1-2", "did you mean 'bias'"),
        ("a:bais:3@1-2", "no kind 'bais'"),
        ("a:bias:15m@1-2", "no number"),
        ("a:bias:nan@1-2", "other than zero"),
        ("a:noisy:-1@1-2", "above zero"),
        ("a:stuck:1@1-2", "takes no size"),
        ("a:bias@5", "as in 60-75"),
        ("a:bias@5-2", "end after it starts"),
        ("a:bias@105-110", "lasts 19.9 s"),
        ("a:bias@5.01-5.02", "touches none"),
        ("aa:bias@1-2", "has a, b, c, d; did you mean 'a'"),
        ("a.z:bias@1-2", "it has x, y"),
        ("a.x:silent@1-2", "as a whole"),
        ("a:slip@1-2", "needs a speed"),
        ("a.x:moved@1-2", "needs a position"),
    ],
)
def test_a_bad_fault_gets_one_clear_error(srwo, tmp_path, fault, cause):
    status, out, err = replay(srwo, tmp_path, CROWD, PLANE, "--fault", fault)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err
    assert not (tmp_path / "out").exists()


def test_a_replay_names_the_source_and_says_that_its_fault_was_added(srwo, tmp_path):
    options = "--fault", "b:bias:3@8-14", "--fault", "c:silent@16-", "--report", "--smooth", "--strict"
    status, out, _ = replay(srwo, tmp_path, CROWD, PLANE, *options)
    found = summary(tmp_path / "out")
    assert status == 1
    assert out.startswith("added fault: b, bias of 3 m in x, from 8 to 14 s (60 readings)\nadded fault: c, silent")
    assert [(each["source"], each["start"], each["end"]) for each in found["added_faults"]] == [
        ("b", 108, 114),
        ("c", 116, None),
    ]
    assert [(each["source"], round(each["start"])) for each in found["faults"]] == [("b", 108)]
    assert "b, bias of 3 m in x" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert replay(srwo, tmp_path, CROWD, PLANE, "--strict").status == 0
    assert summary(tmp_path / "out")["added_faults"] == []


def test_a_chosen_configuration_has_no_remedy_for_an_added_fault(srwo, tmp_path):
    bag = px4.px4_msgs_bag(
        tmp_path / "flight.mcap",
        {"/fmu/out/sensor_combined": ("SensorCombined", px4.imu()), "/fmu/out/gps": ("SensorGps", px4.receiver())},
    )
    assert srwo("replay", bag, "--output", tmp_path / "plain", "--no-smooth").status == 0
    assert srwo("replay", bag, "--output", tmp_path / "out", "--no-smooth", "--fault", "imu:dead@0-").status == 0
    assert (tmp_path / "out/config.yaml").read_text() == (tmp_path / "plain/config.yaml").read_text()
    assert (tmp_path / "out/estimates.csv").read_text() != (tmp_path / "plain/estimates.csv").read_text()


def test_each_kind_does_what_the_simulator_s_does(tmp_path):
    log = write(tmp_path / "log.csv", CROWD)

    def harmed(kind):
        before, after = before_and_after(log, PLANE, f"a:{kind}@5-15")
        assert np.array_equal(after["a"], before_and_after(log, PLANE, f"a:{kind}@5-15")[1]["a"])
        assert np.array_equal(after["a"][:50], before["a"][:50])
        assert np.array_equal(after["a"][150:], before["a"][150:])
        assert np.array_equal(after["b"], before["b"])
        return after["a"][50:150, 1:], (after["a"] - before["a"])[50:150, 1:]

    assert harmed("bias")[1] == pytest.approx(np.tile([2, 0], (100, 1)))
    assert harmed("drift:-4")[1][:, 0] == pytest.approx(np.arange(100) * -0.04)
    assert harmed("noisy:2")[1].std(axis=0) == pytest.approx([2, 2], rel=0.25)
    assert 0 < np.count_nonzero(harmed("spikes:9")[1][:, 0]) < 12
    assert not np.ptp(harmed("stuck")[0], axis=0).any()
    assert not harmed("dead")[0].any()
    assert np.abs(harmed("wave:10")[0][:, 0]) == pytest.approx(np.full(100, 10), abs=3)
    moved, decoy = harmed("moved:3")[1], harmed("decoy:3")[1]
    assert np.linalg.norm([*moved, *decoy], axis=1) == pytest.approx(np.full(200, 3))
    assert np.ptp(moved) > 0 == round(np.ptp(moved, axis=0).max(), 9) < np.ptp(decoy, axis=0).max()


@pytest.mark.parametrize(
    ("name", "value", "column"),
    [("gyro", "", 0), ("compass", "", 0), ("gnss", "", 0), ("gnss", ".y", 1), ("wheels", ".yaw_rate", 1)],
)
def test_only_the_named_source_changes_in_its_own_unit(rover, name, value, column):
    assert_biased(*rover, name, column, value=value)


@pytest.mark.parametrize("name", ["gyro", "compass", "gnss", "wheels"])
def test_a_frozen_source_repeats_exactly(rover, name):
    before, after = before_and_after(*rover, f"{name}:stuck@5-10")
    assert not np.ptp(after[name][10:20, 1:], axis=0).any()
    assert after[name][10] == pytest.approx(before[name][10], abs=1e-6)
    assert np.array_equal(after[name][20:], before[name][20:])


def test_slipping_wheels_read_more_speed_and_the_same_turn(rover):
    before, after = before_and_after(*rover, "wheels:slip@0-")
    assert after["wheels"][:, 1:] == pytest.approx(before["wheels"][:, 1:] * [10, 1])


def published(bag, config, *faults):
    """The messages that `srwo play` would send, and the values that a listener would find in them."""
    recording = Recording(bag, config_of(config))
    log, faulty = recording.open(), FaultyRecording(recording, [parse_fault(each) for each in faults])
    messages = list(faulty.messages(log.records))
    return messages, values_of(log.converted(iter(messages)))


@pytest.mark.parametrize("fault", ["gyro:silent@5-10", "compass:silent@5-", "gnss:silent@5-10", "gyro:noisy@1-"])
def test_playing_harms_as_a_replay_does(rover, fault):
    replayed, played = before_and_after(*rover, fault)[1], published(*rover, fault)[1]
    assert {name: rows.tolist() for name, rows in played.items()} == {n: rows.tolist() for n, rows in replayed.items()}


def test_half_a_quaternion_cannot_be_kept_from_a_listener(rover):
    bag, config = rover[0], rover[1].replace(PLANAR, SPATIAL).replace("[yaw_rate]", "[roll, pitch]")
    before, after = before_and_after(bag, config, "compass:silent@5-10")
    assert len(after["compass"]) == len(before["compass"]) - 10
    with pytest.raises(FaultError, match="shares a quaternion with gyro"):
        published(bag, config, "compass:silent@5-10")


def joints(field, per_second):
    return lambda t: {"name": ["right", "caster", "left"], field: np.array([3.0, 9, 2]) * (1 if per_second else t)}


WHEELS = "wheels: {radius: 0.1, separation: 0.4, left: [left], right: [right]}"
ONE_OF_EACH = {
    "magnetometer": ("sensor_msgs/msg/MagneticField", lambda t: {"magnetic_field": (t, 20, -40)}, "", PLANAR),
    "barometer": ("sensor_msgs/msg/FluidPressure", lambda t: {"fluid_pressure": 9e4 - t}, "", SPATIAL),
    "depth": ("sensor_msgs/msg/FluidPressure", lambda t: {"fluid_pressure": 3e5 + t}, "fluid: sea_water", SPATIAL),
    "range": ("sensor_msgs/msg/Range", lambda t: {"range": 1 + t}, "type: range, position: [1, 2]", PLANAR),
    "joint rates": ("sensor_msgs/msg/JointState", joints("velocity", per_second=True), WHEELS, PLANAR),
    "joint angles": ("sensor_msgs/msg/JointState", joints("position", per_second=False), WHEELS, PLANAR),
    "w first": (IMU, imu, "measures: [yaw], quaternion_order: wxyz", PLANAR),
    "car": (
        "ackermann_msgs/msg/AckermannDriveStamped",
        lambda t: {"drive.steering_angle": 0.2, "drive.speed": 1 + t},
        "wheels: {base: 2}",
        PLANAR,
    ),
    "integers": (HEADER + "int32[2] mm", lambda t: {"mm": (7, 1000 * t)}, "paths: {vx: 'mm[1] * -0.001 + 2'}", PLANAR),
    "own fix": (
        HEADER + "float64 latitude; float64 longitude; float64 altitude",
        fix,
        "paths: {latitude: latitude, longitude: longitude}",
        PLANAR,
    ),
}


@pytest.mark.parametrize("sensor", ONE_OF_EACH)
def test_every_type_of_message_takes_a_fault(tmp_path, sensor):
    kind, fields, keys, model = ONE_OF_EACH[sensor]
    bag = recorded(tmp_path, {"/in": (kind, fields), "/clockwork": (IMU, imu)})
    config = f"{model}sources:\n  s: {{topic: /in, message: {bag.types['/in']}, {keys}}}\n"
    config += f"  other: {{topic: /clockwork, message: {IMU}, measures: [yaw_rate]}}"
    assert_biased(bag, config, "s", 0, tolerance=1e-4)


def test_an_imu_with_no_orientation_gets_its_bias_in_the_yaw_rate(tmp_path):
    bag = recorded(tmp_path, {"/imu": (IMU, lambda t: imu(t) | {"orientation": (0, 0, 0, 1)})})
    assert_biased(bag, f"{SPATIAL}sources:\n  s: {{topic: /imu, message: {IMU}}}", "s", 2)


def test_a_differential_source_s_fault_is_in_its_rate_and_leaves_no_jump_at_its_end(tmp_path):
    bag = recorded(tmp_path, {"/odom": (ODOMETRY, odometry)})
    config = f"{PLANAR}sources:\n  s: {{topic: /odom, message: {ODOMETRY}, differential: true}}"
    before, after = before_and_after(bag, config, "s:bias:0.25@5-10")
    times, change = before["s"][:, 0], (after["s"] - before["s"])[:, 1:]
    assert change[(times > 5.5) & (times < 9)].mean(axis=0) == pytest.approx([0.25, 0, 0], abs=0.005)
    assert np.abs(change[(times < 4) | (times > 10.5)]).max() < 1e-9


def test_a_mount_that_is_published_on_tf_turns_the_fault_too(tmp_path):
    with bag_writer(tmp_path / "tf.mcap", {"/imu": IMU, "/tf": TF_MESSAGE}) as add:
        for stamp in range(NOW, NOW + 6 * SECOND, SECOND):
            add("/tf", stamp, encode_links([(stamp, "base_link", "imu", (0, 0, 0, *turned(pitch=1)))]))
            add("/imu", stamp, raw(message(IMU, stamp, "imu", angular_velocity=(0.1, 0.2, 0.3))))
    config = f"{SPATIAL}sources:\n  s: {{topic: /imu, message: {IMU}, measures: [roll_rate, pitch_rate, yaw_rate]}}"
    assert_biased(Bag(tmp_path / "tf.mcap", pytest.fail), config, "s", 2)


def test_one_of_the_anchors_in_a_message_or_all_of_them(tmp_path):
    ranges = HEADER + "uint8[] ids; float64[] metres", lambda t: {"ids": (2, 1), "metres": (5 + t, 9.0)}
    bag = recorded(tmp_path, {"/uwb": ranges})
    config = f"""{PLANAR}landmarks: {{"1": {{position: [0, 0]}}, "2": {{position: [9, 0]}}}}\nsources:
      uwb: {{topic: /uwb, message: lab/msg/Own0, type: range, paths: {{range: 'metres[*]', target: 'ids[*]'}}}}"""
    assert_biased(bag, config, "uwb/1", 0)
    before, after = before_and_after(bag, config, "uwb:bias:1@0-")
    assert [(after[name] - rows)[:, 1].mean() for name, rows in before.items()] == pytest.approx([1, 1])
    played = published(bag, config, "uwb/1:silent@5-")[1]
    assert (len(played["uwb/1"]), len(played["uwb/2"])) == (10, 40)


@pytest.mark.parametrize("version", ["1.14", "1.15", "main"])
def test_px4_s_own_types_take_a_fault(tmp_path, version):
    air = px4.series(10, lambda t: {"baro_pressure_pa": px4.pascals(t)})
    topics = {"/imu": ("SensorCombined", px4.imu()), "/gps": ("SensorGps", px4.receiver(version=version))}
    topics |= {"/air": ("VehicleAirData", air), "/local": ("VehicleLocalPosition", px4.local_position())}
    bag = Bag(px4.px4_msgs_bag(tmp_path / "flight.mcap", topics), pytest.fail)
    config = f"""{SPATIAL}sources:
      imu: {{topic: /imu, message: px4_msgs/msg/SensorCombined}}
      fix: {{topic: /gps, message: px4_msgs/msg/SensorGps}}
      doppler: {{topic: /gps, message: px4_msgs/msg/SensorGps, paths: {{reading: velocity}}}}
      air: {{topic: /air, message: px4_msgs/msg/VehicleAirData}}
      local: {{topic: /local, message: px4_msgs/msg/VehicleLocalPosition}}"""
    cases = [("imu", "", 2), ("imu", ".ay", 4), ("fix", "", 0), ("fix", ".z", 2), ("doppler", ".vz", 2), ("air", "", 0)]
    for name, value, column in (*cases, ("local", "", 0), ("local", ".yaw", 3)):
        assert_biased(bag, config, name, column, value=value, tolerance=0.012)


def camera(folder, kind):
    with bag_writer(folder / "tags.mcap", {"/in": kind, "/tf_static": TF_MESSAGE}, LINES) as add:
        add("/tf_static", NOW, raw(static_transform("base_link", "optical", **OPTICAL)))
        for second in range(6):
            markers = [(7, (-1, 0.3, 4 + second), turned(roll=3)), (8, (1, 1, 1), turned())]
            add("/in", stamp := NOW + second * SECOND, seen(kind, markers, "optical", stamp))
    return Bag(folder / "tags.mcap", pytest.fail)


@pytest.mark.parametrize("kind", [ARUCO, DETECTIONS_3D, TF_MESSAGE])
def test_a_detector_s_sightings_take_a_fault(tmp_path, kind):
    bag = camera(tmp_path, kind)
    for sensor, names in (("relative_pose", ("x", "y", "yaw")), ("range_bearing", ("range", "bearing"))):
        config = f"{MAP}sources:\n  camera: {{topic: /in, message: {kind}, type: {sensor}}}"
        for column, name in enumerate(names):
            assert_biased(bag, config, "camera", column, value=f".{name}")


def test_a_silent_detector_leaves_the_other_links_on_tf(tmp_path):
    config = f"{MAP}sources:\n  camera: {{topic: /in, message: {TF_MESSAGE}, type: range}}"
    messages, _ = published(camera(tmp_path, TF_MESSAGE), config, "camera:silent@2-4")
    links = [decode_links(content) for _, _, content in messages]
    assert [len(each) for each in links] == [2, 2, 1, 1, 2, 2]
    assert encode_links(links[2]) == encode_links([links[0][1]._replace(stamp=NOW + 2 * SECOND)])


def test_a_robot_of_a_team_that_sends_our_own_messages(tmp_path):
    topics = dict.fromkeys(("/r1/measurements", "/r2/measurements"), MEASUREMENT)
    with bag_writer(tmp_path / "team.mcap", topics) as add:
        for stamp in range(NOW, NOW + 6 * SECOND, SECOND):
            for topic in topics:
                add(topic, stamp, encode_measurement(Measurement(stamp, "gnss", (1.0, 2.0))))
    config = PLANAR + "robots: {r1: {}, r2: {}}\nsources: {'*/gnss': {measures: [y, x], covariance: 1}}"
    assert_biased(Bag(tmp_path / "team.mcap", pytest.fail), config, "r2/gnss", 1)


def test_seconds_do_not_count_a_leap_of_the_clock():
    year = 365 * 86_400
    stopwatch = Stopwatch((each * SECOND for each in (5, 7, 6, 15, year, year + 20)), rate=10)
    assert stopwatch.seconds == 30
    assert [stopwatch.time_at(each) / SECOND for each in (0, 9, 12)] == [5, 14, year + 2]
    assert [stopwatch.seconds_at(each * SECOND) for each in (5, 14, year + 2)] == [0, 9, 12]


def test_play_publishes_the_faulty_messages_in_their_own_types(ros):
    from sensor_msgs.msg import Imu, NavSatFix

    bag = recorded(ros.folder, {"/imu": (IMU, imu), "/fix": ("sensor_msgs/msg/NavSatFix", fix)})
    config = f"""{PLANAR}sources:
      gyro: {{topic: /imu, message: {IMU}, measures: [yaw_rate]}}
      gnss: {{topic: /fix, message: sensor_msgs/msg/NavSatFix}}"""
    faults = "gyro:noisy:0.5@5-10", "gnss:silent@15-"
    imus, fixes = ros.listen(Imu, "/imu"), ros.listen(NavSatFix, "/fix")
    options = "--config", write(ros.folder / "rover.yaml", config), *(f"--fault={each}" for each in faults)
    player = ros.start("play", bag.path, "--rate", 40, *options)
    assert ros.finish(player) == 0
    ros.until(lambda: len(imus) == 40 and len(fixes) == 30)
    before, after = before_and_after(bag, config, *faults)
    assert [each.angular_velocity.z for each in imus] == after["gyro"][:, 1].tolist() != before["gyro"][:, 1].tolist()
    assert "added fault: gnss, silent, from 15 s on (10 readings)" in ros.log(player)


def test_a_step_in_a_recorded_robot_s_fixes_is_blamed_on_the_receiver_alone(srwo, data, tmp_path):
    command = "replay", data / "robot/healthy/input.mcap", "--no-smooth", "--output", tmp_path, "--strict"
    assert srwo(*command, "--fault", "gnss:bias:15@60-75").status == 1
    assert [each["source"] for each in summary(tmp_path)["faults"]] == ["gnss"]
