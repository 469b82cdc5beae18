"""Types that we have never seen, and those that need the wheels' geometry."""

import numpy as np
import pytest
from pymap3d import enu2geodetic

from srwo_ros.config.load import load_config
from srwo_ros.core.readings.drops import Drops
from srwo_ros.inputs.topics import Inputs
from srwo_ros.logs.bags.writer import bag_writer
from srwo_ros.messages.paths import PathError, reader_for
from srwo_ros.messages.registry import TYPES as STANDARD
from srwo_ros.wire.definitions import parse
from srwo_ros.wire.writer import Writer
from support.files import SECOND, config_of, replay, rows, summary
from support.ground import ANCHORS, DATUM, START, Drive
from support.messages import turned

TEXTS = {
    "lab/msg/Node": "uint8 id\nfloat32 dis",
    "lab/msg/Ranges": "std_msgs/Header header\nNode[] nodes",
    "lab/msg/Gps": "int32 Latitude\nint32 Longitude\nstring zone",
    "lab/msg/Wrapped": "std_msgs/Header header\nstring raw\nsensor_msgs/NavSatFix fix",
    "ackermann_msgs/msg/AckermannDrive": "float32 steering_angle\nfloat32 steering_angle_velocity\nfloat32 speed\n"
    "float32 acceleration\nfloat32 jerk",
    "ackermann_msgs/msg/AckermannDriveStamped": "std_msgs/Header header\nAckermannDrive drive",
}
KNOWN = TEXTS | {name: text for kind in STANDARD.values() for name, text in kind.texts.items()}
DRIVE, TIMES = Drive(seconds=14), np.arange(0, 14, 0.1)
STARTED = "model: {type: planar, initial_state: [3, -2, 0.8, 0, 0, 0], initial_covariance: [0, 0, 0, 1, 1, 1]}\n"
LANDMARKS = "landmarks: {" + ", ".join(f'"{n}": {{position: {[*at]}}}' for n, at in enumerate(ANCHORS.values())) + "}\n"


def bag_with(folder, kind, fields_at):
    """`fields_at` gives a message's fields from the truth at its time."""
    DRIVE.write(folder, [])
    with bag_writer(folder / "own.mcap", {"/in": kind}, TEXTS) as add:
        for t in TIMES:
            stamp, true = START + round(t * SECOND), {name: float(each) for name, each in DRIVE.truth(t).items()}
            fields = {"header.stamp": stamp} if "Header" in KNOWN[kind] else {}
            fields |= fields_at(true)
            add("/in", stamp, Writer(parse(kind, KNOWN), *" ".join(fields).split())(*fields.values()))
    return folder / "own.mcap"


def result_of(srwo, folder, kind, fields_at, keys, top):
    config = f"{top}sources:\n  s: {{topic: /in, message: {kind}, {keys}}}"
    outcome = replay(srwo, folder, bag_with(folder, kind, fields_at), config, "--truth", folder / "truth.csv")
    assert outcome.status == 0, outcome.err
    return summary(folder / "out")


def ranges(true):
    nodes = [(n, np.hypot(true["x"] - x, true["y"] - y)) for n, (x, y) in enumerate(ANCHORS.values())]
    return {"nodes[*].id nodes[*].dis": [*nodes[::-1], (9, 1.0)]}


def test_an_array_of_ranges_is_a_source_for_each_landmark_and_a_stranger_is_counted(srwo, tmp_path):
    keys = 'type: range, covariance: 0.0001, paths: {range: "nodes[*].dis", target: "nodes[*].id"}'
    result = result_of(srwo, tmp_path, "lab/msg/Ranges", ranges, keys, LANDMARKS)
    assert list(result["sources"]) == ["s/0", "s/1", "s/2", "s/3"]
    assert result["rmse"] < 0.1
    assert str(len(TIMES)) in str(result["dropped"])


def geodetic(true):
    return [float(each) for each in enu2geodetic(true["x"], true["y"], 0, *DATUM)]


def whole_degrees(true):
    return {name: round(each * 1e7) for name, each in zip(("Latitude", "Longitude"), geodetic(true), strict=False)}


def wrapped(true):
    return dict(zip(("fix.latitude", "fix.longitude", "fix.altitude"), geodetic(true), strict=True))


def test_plain_fields_are_read_by_their_paths_and_factors(srwo, tmp_path):
    keys = "covariance: 0.0001, paths: {latitude: Latitude * 1e-7, longitude: Longitude * 1e-7}"
    assert result_of(srwo, tmp_path, "lab/msg/Gps", whole_degrees, keys, f"datum: {[*DATUM]}\n")["rmse"] < 0.1


@pytest.mark.parametrize(("kind", "fields_at"), [("lab/msg/Gps", whole_degrees), ("lab/msg/Wrapped", wrapped)])
def test_fixes_are_found_with_no_configuration(srwo, tmp_path, kind, fields_at):
    assert srwo("replay", bag_with(tmp_path, kind, fields_at), "--output", tmp_path / "out").status == 0
    last, true = rows(tmp_path / "out/estimates.csv")[-1], DRIVE.truth(TIMES[[0, -1]])
    assert [float(last[name]) for name in "xy"] == pytest.approx([np.diff(true[name])[0] for name in "xy"], abs=0.5)
    assert [each.message for each in load_config(tmp_path / "out/config.yaml").sources.values()] == [kind]


def test_a_path_that_leads_nowhere_is_refused_with_the_fields_that_there_are(srwo, tmp_path):
    config = "sources: {s: {topic: /in, message: lab/msg/Gps, paths: {latitude: lat, longitude: Longitude}}}"
    outcome = replay(srwo, tmp_path, bag_with(tmp_path, "lab/msg/Gps", whole_degrees), config)
    assert (outcome.status, "'lat'" in outcome.err, "Latitude, Longitude" in outcome.err) == (2, True, True)


MIXED = parse(
    "lab/msg/Mixed",
    {
        "lab/msg/Mixed": "std_msgs/Header header; string label; float64 number; geometry_msgs/Pose pose; "
        "float32[4] q; geometry_msgs/Pose[] poses"
    },
)


@pytest.mark.parametrize(
    ("key", "path", "found"),
    [
        ("stamp", "label", "text"),
        ("stamp", "pose.position", "3 fields"),
        ("x", "label", "text"),
        ("x", "header.stamp", "a time"),
        ("x", "pose.position", "3 fields"),
        ("y", "poses[0].position * 2", "3 fields"),
        ("orientation", "number", "a number"),
        ("orientation", "q[0]", "a number"),
        ("orientation", "pose.position", "3 fields"),
        ("orientation", "pose", "7 fields"),
        ("target", "header.stamp == 3", "a time"),
        ("target", "poses[*].position", "3 fields"),
    ],
)
def test_a_path_to_a_field_of_the_wrong_kind_is_refused_by_its_key(key, path, found):
    with pytest.raises(PathError, match=rf"paths\.{key} must lead to .* is {found}; the type has .*label, number"):
        reader_for(MIXED, {"x": "number", key: path})


@pytest.mark.parametrize(
    ("key", "path"), [("stamp", "number * 1e-6"), ("orientation", "q"), ("orientation", "poses[0].orientation")]
)
def test_a_stamp_may_be_a_number_and_a_quaternion_an_array(key, path):
    raw = Writer(MIXED, "number", "q", "poses[*].orientation")(2e6, [0, 0, 0, 1], [([0, 0, 0, 1],)])
    (block,) = reader_for(MIXED, {"x": "number", key: path}).blocks([raw])
    if key == "stamp":
        assert block.stamps.tolist() == [2 * SECOND]
    else:
        assert block.fields["orientation"].tolist() == [[0, 0, 0, 1]]


def test_a_stamp_that_is_text_stops_a_replay_with_one_error(srwo, tmp_path):
    paths = "{latitude: Latitude, longitude: Longitude, stamp: zone}"
    config = f"sources: {{s: {{topic: /in, message: lab/msg/Gps, paths: {paths}}}}}"
    outcome = replay(srwo, tmp_path, bag_with(tmp_path, "lab/msg/Gps", whole_degrees), config)
    assert (outcome.status, outcome.err.count("\n"), "sources.s: paths.stamp" in outcome.err) == (2, 1, True)


VENDOR = parse(
    "lab/msg/Vendor",
    {
        "lab/msg/Vendor": "string frame; float64 lat; float64 lon; float32 h_acc; float32 v_acc; uint8 mode; "
        "float64 speed; float64 depth; geometry_msgs/Vector3 velocity; float64[9] matrix"
    },
)
GAUGE = parse("lab/msg/Vendor", {"lab/msg/Vendor": "std_msgs/Header header; float64 depth"})


def converted(paths, *messages, keys="", definition=VENDOR):
    """The measurements that a spatial model makes of these messages' fields, and what was dropped."""
    source = f"{{topic: /in, message: lab/msg/Vendor, paths: {paths}, {keys}}}"
    config = config_of(f"model: {{type: spatial}}\nframes: {{world: map}}\nsources: {{s: {source}}}")
    drops = Drops()
    inputs = Inputs(config, drops, print, str, definition_of=lambda _: definition)
    raws = [Writer(definition, *fields)(*fields.values()) for fields in messages]
    return [each for _, each in inputs.take((START, "/in", raw) for raw in raws)], drops


def test_a_fix_has_the_deviations_and_the_status_that_its_paths_lead_to():
    paths = '{latitude: lat, longitude: lon, altitude: depth, deviation: "h_acc * 0.1, v_acc", status: mode >= 3}'
    fix = {"lat": 48.0, "lon": 11.0, "h_acc": 20.0, "v_acc": 3.0}
    (measurement,), drops = converted(paths, fix | {"mode": 1}, fix | {"mode": 3})
    assert measurement.covariance == pytest.approx(np.diag([4.0, 4.0, 9.0]))
    assert drops.by_reason() == {"no_reading": 1}


def test_some_axes_take_their_part_of_a_whole_vectors_covariance():
    paths = "{vx: velocity.x, vz: velocity.z, covariance: matrix}"
    (measurement,), _ = converted(paths, {"velocity": [1, 2, 3], "matrix": [4, 0, 1, 0, 5, 0, 1, 0, 6]})
    assert (measurement.stamp, list(measurement.value)) == (START, [1, 3])
    assert measurement.covariance.tolist() == [[4, 1], [1, 6]]


def test_a_value_that_is_nan_is_left_out_and_the_others_are_used():
    messages = {"velocity": [1, np.nan, 0]}, {"velocity": [np.nan, np.nan, 0]}
    (measurement,), drops = converted("{vx: velocity.x, vy: velocity.y}", *messages, keys="twist_in_world: true")
    assert (measurement.value[0], measurement.covariance[1, 1] >= 1e12) == (1, True)
    assert drops.by_reason() == {"no_reading": 1}


def test_a_depth_is_a_height_whatever_frame_its_gauge_names():
    fields = {"header.frame_id": "gauge", "depth": 3.0}
    (measurement,), _ = converted("{z: depth * -1 + 0.5}", fields, definition=GAUGE)
    assert list(measurement.value) == [-2.5]


@pytest.mark.parametrize(
    ("key", "path", "complaint"),
    [
        ("deviation", "matrix", "leads to 9 numbers"),
        ("covariance", "h_acc, v_acc", "leads to 2 numbers"),
        ("status", "mode > fixed", "must compare with a number"),
        ("vx", "speed * fast", "any factor and offset"),
    ],
)
def test_a_malformed_path_is_refused_by_its_key(key, path, complaint):
    with pytest.raises(PathError, match=rf"paths\.{key}.*{complaint}"):
        reader_for(VENDOR, {"vx": "speed", key: path})


def rim_speeds(true):
    return [(true["vx"] + side * 0.25 * true["yaw_rate"]) / 0.1 for side in (1, -1)]


@pytest.mark.parametrize(
    ("kind", "fields_at", "keys"),
    [
        (
            "sensor_msgs/msg/JointState",
            lambda true: {"name": ["arm", "r", "l"], "velocity": [9, *rim_speeds(true)]},
            "wheels: {radius: 0.1, separation: 0.5, left: [l], right: [r]}",
        ),
        (
            "ackermann_msgs/msg/AckermannDriveStamped",
            lambda true: {
                "drive.speed": true["vx"],
                "drive.steering_angle": np.arctan2(0.6 * true["yaw_rate"], true["vx"]),
            },
            "wheels: {base: 0.6}",
        ),
        (
            "geometry_msgs/msg/TransformStamped",
            lambda true: {"child_frame_id": "body7", "transform": [true["x"], true["y"], 0, *turned(yaw=true["yaw"])]},
            "measures: [x, y, yaw]",
        ),
    ],
)
def test_wheels_with_their_geometry_and_motion_capture_give_the_track(srwo, tmp_path, kind, fields_at, keys):
    assert result_of(srwo, tmp_path, kind, fields_at, f"covariance: 0.0001, {keys}", STARTED)["rmse"] < 0.15


def test_wheels_without_their_geometry_are_refused(srwo, tmp_path):
    config = STARTED + "sources: {s: {topic: /in, message: sensor_msgs/msg/JointState}}"
    outcome = replay(srwo, tmp_path, bag_with(tmp_path, "sensor_msgs/msg/JointState", lambda _: {}), config)
    assert (outcome.status, "wheels.radius" in outcome.err) == (2, True)
