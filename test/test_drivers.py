"""Drivers' own types and plain fields, read without a configuration."""

import math

import numpy as np
import pytest
from pymap3d import enu2geodetic

from srwo_ros.config.quoting import yaml_value
from srwo_ros.core.readings.drops import Drops
from srwo_ros.diagnosis.setup.discovery import discover
from srwo_ros.logs.bags.reader import bag_inputs
from support.files import SECOND, config_of, rows, summary
from support.messages import NOW, Feed, static_transform
from support.own_types import HEADER, TIMES, recorded

FIX, POSE = "sensor_msgs/msg/NavSatFix", "geometry_msgs/msg/PoseStamped"
SPEED = 1.2
SOUTH_WEST = -33.4, -70.6, 500.0


def place(t, datum=SOUTH_WEST):
    """Of a robot that drives east."""
    return [float(each) for each in enu2geodetic(SPEED * t, 0, 0, *datum)]


def measurements(bag, keys, topic="/in", top="model: {type: spatial}"):
    source = yaml_value({"topic": topic, "message": bag.types[topic], **keys})
    inputs = bag_inputs(bag, config_of(f"{top}\nsources: {{s: {source}}}"), Drops(), lambda _: None)
    return [each for _, each in inputs.take([(time, topic, data) for _, time, data in bag.records([topic])])]


def in_degrees(names, **others):
    return lambda t: dict(zip(names.split(), place(t), strict=True)) | others


def in_integers(height, **others):
    return lambda t: {"lat": round(place(t)[0] * 1e7), "lon": round(place(t)[1] * 1e7), height: 500_000} | others


def in_radians(t, datum=SOUTH_WEST):
    latitude, longitude, _ = place(t, datum)
    return {"latitude": math.radians(latitude), "longitude": math.radians(longitude)}


UBLOX = "int32 lon; int32 lat; int32 height; "
RECEIVERS = {
    "Septentrio PVTGeodetic": (
        HEADER + "uint8 error; float64 latitude; float64 longitude; float64 height; float64 rx_clk_bias; "
        "uint16 h_accuracy; uint16 v_accuracy",
        lambda t: in_radians(t) | {"height": 500, "h_accuracy": 141, "v_accuracy": 400},
        {"error": 1, "latitude": -2e10, "longitude": -2e10},
    ),
    "u-blox NavPVT in ROS 1": (
        f"uint32 iTOW; uint8 fixType; {UBLOX}uint32 hAcc; uint32 vAcc",
        in_integers("height", fixType=3, hAcc=500, vAcc=2000),
        {"fixType": 5},
    ),
    "u-blox UBXNavPVT": (
        HEADER + f"uint32 itow; GpsFix gps_fix; bool gnss_fix_ok; {UBLOX}uint32 h_acc; uint32 v_acc",
        in_integers("height", gnss_fix_ok=True, h_acc=500, v_acc=2000, **{"gps_fix.fix_type": 3}),
        {"gnss_fix_ok": False},
    ),
    "u-blox NavHPPOSLLH": (
        f"int8 invalid_llh; uint32 i_tow; {UBLOX}int32 h_msl; int8 lat_hp; uint32 h_acc; uint32 v_acc",
        in_integers("height", h_acc=5000, v_acc=20_000),
        {"invalid_llh": 1},
    ),
    "MAVROS GPSRAW": (
        HEADER + "uint8 fix_type; int32 lat; int32 lon; int32 alt; uint16 eph; uint32 h_acc; uint32 v_acc",
        in_integers("alt", fix_type=3, eph=90, h_acc=500, v_acc=2000),
        {"fix_type": 1},
    ),
    "NovAtel BESTPOS": (
        HEADER + "Solution sol_status; Kind pos_type; float64 lat; float64 lon; float64 hgt; "
        "float32 lat_stdev; float32 lon_stdev; float32 hgt_stdev",
        in_degrees("lat lon hgt", lat_stdev=0.5, lon_stdev=0.5, hgt_stdev=2, **{"pos_type.type": 16}),
        {"sol_status.status": 1},
    ),
    "NovatelPosition": (
        HEADER + "string solution_status; float64 lat; float64 lon; float64 height; "
        "float32 lat_sigma; float32 lon_sigma; float32 height_sigma",
        in_degrees("lat lon height", solution_status="SOL_COMPUTED", lat_sigma=0.5, lon_sigma=0.5, height_sigma=2),
        {"solution_status": "INSUFFICIENT_OBS"},
    ),
    "SbgGpsPos": (
        HEADER + "Status status; uint32 gps_tow; float64 latitude; float64 longitude; float64 altitude; "
        "geometry_msgs/Vector3 position_accuracy",
        in_degrees("latitude longitude altitude", position_accuracy=[0.5, 0.5, 2], **{"status.type": 2}),
        {"status.type": 0},
    ),
    "one's own": (
        HEADER + "uint8 fix_quality; float64 lat; float64 lon; float64 alt; "
        "float32 lat_std; float32 lon_std; float32 alt_std",
        in_degrees("lat lon alt", fix_quality=1, lat_std=0.5, lon_std=0.5, alt_std=2),
        {"fix_quality": 0},
    ),
}


@pytest.mark.parametrize("name", RECEIVERS)
def test_a_receiver_s_type_gives_its_track_and_accuracy_while_it_has_a_fix(tmp_path, name):
    text, fields_at, without_fix = RECEIVERS[name]
    bag = recorded(tmp_path, {"/in": (text, lambda t: fields_at(t) | (without_fix if t < 2 else {}))})
    (keys,) = discover(bag, "/in").sources
    fixes = measurements(bag, keys, top=f"model: {{type: spatial}}\ndatum: {list(SOUTH_WEST)}")
    assert len(fixes) == len(TIMES) - 4
    assert fixes[-1].value == pytest.approx([SPEED * TIMES[-1], 0, 0], abs=0.02)
    assert np.sqrt(np.diag(fixes[-1].covariance)) == pytest.approx([0.5, 0.5, 2], rel=0.01)


def standard_fix(t):
    return dict(zip(("latitude", "longitude", "altitude"), place(t), strict=True))


def test_a_receiver_s_velocity_is_east_north_and_up(tmp_path):
    text, fields_at, _ = RECEIVERS["u-blox NavPVT in ROS 1"]
    text += "; int32 velN; int32 velE; int32 velD; uint32 sAcc"
    bag = recorded(tmp_path, {"/in": (text, lambda t: fields_at(t) | {"velN": 100, "velE": 1200, "velD": 300})})
    _, velocity = discover(bag, "/in").sources
    assert velocity["twist_in_world"]
    assert measurements(bag, velocity)[0].value == pytest.approx([1.2, 0.1, -0.3])


@pytest.mark.parametrize("has_other_fixes", [False, True])
def test_an_ins_s_solution_is_a_source_only_where_there_are_no_other_fixes(tmp_path, has_other_fixes):
    text = HEADER + "float64 latitude; float64 longitude; float64 height; float64 azimuth; Solution status"
    topics = {"/in": (text, in_degrees("latitude longitude height"))}
    found = discover(recorded(tmp_path, topics | ({"/fix": (FIX, standard_fix)} if has_other_fixes else {})), "/in")
    assert (len(found.sources), "INS" in found.reason) == ((0, True) if has_other_fixes else (1, False))


def test_nmea_s_hemispheres_give_the_signs_and_its_minutes_are_not_taken_for_degrees(tmp_path):
    text = HEADER + "float64 lat; float64 lon; string lat_dir; string lon_dir"
    topics = {
        "/in": (text, lambda _: {"lat": 33.4, "lon": 70.6, "lat_dir": "S", "lon_dir": "E"}),
        "/minutes": (text, lambda _: {"lat": 3324.0, "lon": 7036.0}),
    }
    bag = recorded(tmp_path, topics)
    assert discover(bag, "/in").sources == [{"paths": {"latitude": "lat * -1", "longitude": "lon"}}]
    assert "ddmm" in discover(bag, "/minutes").reason


@pytest.mark.parametrize(
    ("datum", "is_in_radians", "has_pose"),
    [
        ((47.4, 8.5, 0), True, False),
        ((47.4, 8.5, 0), False, False),
        ((0.0001, 0.0001, 0), False, False),
        ((0.8, 0.15, 0), False, True),
        ((0.8, 0.15, 0), True, True),
    ],
)
def test_radians_are_told_from_degrees_even_near_zero(tmp_path, datum, is_in_radians, has_pose):
    def fields_at(t):
        latitude, longitude, _ = place(t, datum)
        return in_radians(t, datum) if is_in_radians else {"latitude": latitude, "longitude": longitude}

    topics = {"/in": ("float64 latitude; float64 longitude", fields_at)}
    if has_pose:
        topics["/pose"] = POSE, lambda t: {"pose.position.x": SPEED * t}
    bag = recorded(tmp_path, topics)
    (keys,) = discover(bag, "/in").sources
    assert measurements(bag, keys)[-1].value[0] == pytest.approx(SPEED * TIMES[-1], abs=0.02)


VELOCITY = HEADER + "geometry_msgs/Vector3 velocity; "
DVLS = {
    "marine_acoustic_msgs": (
        VELOCITY + "uint8 velocity_mode; float64[9] velocity_covar; uint8 num_good_beams",
        {"velocity_mode": 1, "num_good_beams": 4, "velocity_covar": np.eye(3) * 1e-4},
        {"velocity_mode": 2},
    ),
    "Water Linked": (
        VELOCITY + "float64 fom; float64 altitude; bool velocity_valid",
        {"fom": 0.01, "velocity_valid": True},
        {"velocity_valid": False},
    ),
    "UUV Simulator": (
        VELOCITY + "float64[9] velocity_covariance",
        {"velocity_covariance": np.eye(3) * 1e-4},
        {"velocity_covariance": np.eye(3) * -1},
    ),
}


@pytest.mark.parametrize("name", DVLS)
@pytest.mark.parametrize("is_in_tf", [False, True])
def test_a_dvl_looks_down_unless_tf_places_it_and_counts_only_with_the_bottom_in_sight(tmp_path, name, is_in_tf):
    text, fields, lost = DVLS[name]
    fields = fields | {"header.frame_id": "dvl_link", "velocity": [1, 0.2, 0.1]}
    links = [static_transform("base_link", "dvl_link")] if is_in_tf else []
    bag = recorded(tmp_path, {"/dvl": (text, lambda t: fields | (lost if t < 2 else {}))}, links)
    (keys,) = discover(bag, "/dvl").sources
    readings = measurements(bag, keys, "/dvl")
    assert len(readings) == len(TIMES) - 4
    assert readings[0].value == pytest.approx([1, 0.2, 0.1] if is_in_tf else [1, -0.2, -0.1], abs=1e-6)
    assert np.diag(readings[0].covariance) == pytest.approx([1e-4] * 3)


@pytest.mark.parametrize(("factor", "path"), [(1.03, "data"), (3.6, "data * 0.277778"), (10, None)])
def test_the_track_shows_a_speed_s_unit(tmp_path, factor, path):
    topics = {"/speed": ("float32 data", lambda _: {"data": SPEED * factor}), "/fix": (FIX, standard_fix)}
    found = discover(recorded(tmp_path, topics), "/speed")
    assert [keys["paths"]["vx"] for keys in found.sources] == ([path] if path else [])


IMU = "; ".join(f"float32 {name}_{axis}" for name in ("acc", "gyro") for axis in "xyz")


@pytest.mark.parametrize(
    ("topic", "text", "fields", "outcome"),
    [
        ("/vehicle_speed", "float64 speed", {"speed": 3}, {"vx": "speed", "vy": "speed * 0"}),
        ("/vehicle_speed", "float64 speed", {"speed": 90}, "offered"),
        ("/status", "float64 speed", {"speed": 3}, "offered"),
        ("/car/wind", "float64 speed", {"speed": 3}, "ignored"),
        ("/bar30", "float32 pressure; float32 depth", {"depth": 2}, {"z": "depth * -1"}),
        ("/bar30", "float32 pressure; float32 depth", {"depth": -2}, {"z": "depth"}),
        ("/depth", "float32 data", {"data": 2}, "offered"),
        ("/echo_sounder", "float32 depth", {"depth": 2}, "ignored"),
        ("/usbl", "float64 east; float64 north; float64 depth", {"east": 1}, {"x": "east", "y": "north"}),
        ("/wind", "float64 east; float64 north", {"east": 1}, "ignored"),
        ("/track", "geometry_msgs/Vector3 velocity", {"velocity.x": 1}, "offered"),
        ("/dvl/vel", "geometry_msgs/Vector3 vector", {"vector.x": 1}, {f"v{a}": f"vector.{a}" for a in "xyz"}),
        ("/attitude", "float32 roll; float32 pitch; float32 yaw", {"yaw": 1}, "offered"),
        ("/imu", IMU, {"acc_z": -1000}, "offered"),
    ],
)
def test_a_plain_field_is_fused_only_if_it_is_plainly_the_robot_s(tmp_path, topic, text, fields, outcome):
    found = discover(recorded(tmp_path, {topic: (text, lambda _: fields)}), topic)
    if isinstance(outcome, dict):
        assert [keys["paths"] for keys in found.sources] == [outcome]
    else:
        assert (found.sources, bool(found.reason and found.offer)) == ([], outcome == "offered")


def test_a_field_of_another_kind_than_its_driver_s_gives_a_reason_and_no_error(tmp_path):
    text, fields_at, _ = RECEIVERS["NovatelPosition"]
    topics = {"/in": (text.replace("string", "uint8"), lambda t: fields_at(t) | {"solution_status": 0})}
    found = discover(recorded(tmp_path, topics), "/in")
    assert (found.sources, "solution_status" in found.reason) == ([], True)


def test_an_unstamped_pose_counts_from_its_arrival_and_nan_is_counted(srwo, tmp_path):
    def fields_at(t):
        return {"position": [math.nan] * 3 if t == 5 else [SPEED * t, math.sin(t / 3), 0], "orientation.w": 1}

    bag = recorded(tmp_path, {"/tag/position": ("geometry_msgs/msg/Pose", fields_at)})
    assert srwo("replay", bag.path, "--output", tmp_path / "out").status == 0
    assert sum(summary(tmp_path / "out")["dropped"].values()) == 1
    last = rows(tmp_path / "out/estimates.csv")[-1]
    assert float(last["x"]) == pytest.approx(SPEED * (float(last["stamp"]) - NOW / SECOND), abs=0.3)


@pytest.mark.parametrize("velocities", [[], [math.nan, math.nan], [math.nan, 3.0]])
def test_a_wheel_without_a_velocity_gives_it_by_its_positions(velocities):
    feed = Feed("sensor_msgs/msg/JointState", "wheels: {radius: 0.1, separation: 0.5, left: [l], right: [r]}")

    def send(t):
        stamp, angles = NOW + round(t * SECOND), np.array([1.0, 3.0]) * t
        lists = {"position": angles, "velocity": np.array(velocities), "effort": np.zeros(0)}
        return feed.send(stamp=stamp, now=stamp, name=["l", "r"], **lists)

    assert send(0.0) is None
    assert send(0.1).value == pytest.approx([0.2, 0, 0.4])
