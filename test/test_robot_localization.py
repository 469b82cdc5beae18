"""robot_localization's parameter files."""

import math
import re

import pytest

from srwo_ros.config.keys import ConfigError
from srwo_ros.config.load import load_config, make_config
from srwo_ros.config.parameter_file import read_parameters
from srwo_ros.logs.bags.bag import Bag
from srwo_ros.logs.bags.writer import bag_writer
from srwo_ros.messages.axes import AXES
from support.files import SECOND, replay, rows, summary, write
from support.ground import Drive
from support.messages import message, raw
from support.their_files import DUAL, mask

FROM_THE_IMU = DUAL.replace("wait_for_datum: true", "wait_for_datum: false")


def converted(tmp_path, text, node="/observer", **options):
    found = read_parameters([write(tmp_path / "ekf.yaml", text)], node, **options)
    return make_config(found.values), "\n".join(found.notes + found.warnings)


def test_two_filters_and_navsat_transform_become_one_observer(tmp_path):
    config, notes = converted(tmp_path, DUAL)
    assert (config.frames.world, config.frames.smooth_odom, config.frames.time_offset) == ("map", True, 0.1)
    assert (config.rate, config.model.type, config.model.process_noise) == (20, "planar", None)
    assert [(each.topic, each.measures) for each in config.sources.values()] == [
        ("odom", ("vx", "vy")),
        ("imu", ("yaw", "yaw_rate")),
        ("gps/fix", ("x", "y")),
    ]
    assert config.datum == (48, 11, 0)
    assert [notes.count(name) for name in ("sensor_timeout", "odom0_queue_size", "process_noise_covariance")] == [
        1,
        1,
        1,
    ]


def test_their_datum_s_third_number_turns_the_world_and_leaves_the_imu_s_yaw_alone(tmp_path):
    config, _ = converted(tmp_path, DUAL.replace("11.0, 0.0]", "11.0, 0.5]"))
    assert (config.datum[2], config.datum_heading) == (0, pytest.approx(0.5 + 1.6))
    assert config.sources["imu0"].offset is None


def test_with_no_datum_the_imu_s_yaw_is_corrected(tmp_path):
    config, _ = converted(tmp_path, FROM_THE_IMU)
    assert (config.datum, config.datum_heading) == (None, 0)
    assert config.sources["imu0"].offset == pytest.approx((-1.6, 0))


@pytest.mark.parametrize("name", ["navsat_transform", "/**", "ekf_map"])
def test_navsat_transform_s_keys_may_be_in_a_file_of_their_own(srwo, tmp_path, name):
    filters, _, keys = DUAL.partition("navsat_transform:")
    files = write(tmp_path / "a.yaml", filters), write(tmp_path / "b.yaml", f"{name}:{keys}    frequency: 3.0\n")
    assert make_config(read_parameters(files).values) == converted(tmp_path, DUAL)[0]
    assert "datum_heading: 1.6" in srwo("convert", *files).out


def test_navsat_transform_s_keys_may_be_parameters_or_stand_among_the_filter_s(tmp_path):
    filters, given = DUAL.partition("navsat_transform:")[0], {"wait_for_datum": True, "datum": [48.0, 11.0, 0.2]}
    apart, _ = converted(tmp_path, filters, overrides=given)
    among, _ = converted(tmp_path, filters + "".join(f"    {key}: {value}\n" for key, value in given.items()))
    assert apart == among
    assert (apart.datum_heading, apart.sources["odom1"].topic) == (0.2, "gps/fix")


def test_what_their_node_passes_over_is_passed_over_with_a_warning(tmp_path):
    text = f"odom0: a\nodom0_config: {mask('vx')}\nodom2: b\nodom2_config: {mask('vx')}\nimu0: c\nuse_control: true"
    config, notes = converted(tmp_path, text)
    assert list(config.sources) == ["odom0"]
    assert all(f"there is no {name};" in notes for name in ("odom1", "imu0_config", "control_config"))


def test_base_link_frame_output_only_renames_the_outputs_frame(srwo, tmp_path):
    text = f"two_d_mode: true\nbase_link_frame_output: other\nodom0: odom\nodom0_config: {mask('vx yaw_rate')}"
    assert replay(srwo, tmp_path, Drive(seconds=3).write(tmp_path, ["odom"]), text, "--bag").status == 0
    assert summary(tmp_path / "out")["dropped"] == {}
    bag = Bag(tmp_path / "out/estimates.mcap", print)
    for topic in ("/odometry/filtered", "/tf"):
        first = next(bag.records([topic]))[2]
        assert (b"other" in first, b"base_link" in first) == (True, False)


def test_a_command_is_read_as_the_type_that_its_topic_has(srwo, tmp_path):
    text = (
        "two_d_mode: true\nuse_control: true\ncontrol_config: [true, false, false, false, false, true]\nfrequency: 10"
    )
    kind = "geometry_msgs/msg/TwistStamped"
    with bag_writer(tmp_path / "a.mcap", {"/cmd_vel": kind}) as add:
        for stamp in range(SECOND, 4 * SECOND, SECOND // 10):
            add("/cmd_vel", stamp, raw(message(kind, stamp, twist__linear=(1, 0, 0))))
    assert replay(srwo, tmp_path, tmp_path / "a.mcap", text).status == 0
    assert float(rows(tmp_path / "out/estimates.csv")[-1]["vx"]) == pytest.approx(1, abs=0.1)


def test_a_node_with_a_filter_s_name_is_that_filter_alone(tmp_path):
    config, _ = converted(tmp_path, DUAL, "/robot/ekf_odom")
    assert (config.frames.world, config.frames.smooth_odom, len(config.sources)) == ("odom", False, 2)


def test_each_kind_of_key_is_honoured(tmp_path):
    text = f"""
    use_sim_time: True
    tf_prefix: r1
    gravitational_acceleration: 9.7
    initial_state: {[1, 2, 3, *[0] * 12]}
    process_noise_covariance: {list(range(1, 16))}
    smooth_lagged_data: true
    history_length: 3
    odom0: a
    odom0_config: {mask("x y vx")}
    odom0_differential: true
    imu0: b
    imu0_config: {mask("yaw ax ay az")}
    imu0_relative: true
    use_control: true
    stamped_control: true
    control_config: [true, false, false, false, false, true]
    frequncy: 3
    """
    config, notes = converted(tmp_path, text, process_noise=True)
    sources, model = config.sources, config.model
    assert (sources["odom0"].measures, sources["odom0_pose"].measures, sources["odom0_pose"].differential) == (
        ("vx",),
        ("x", "y"),
        True,
    )
    assert (sources["imu0"].relative, sources["imu0"].gravity_removed) == (True, True)
    assert (sources["control"].command, sources["control"].message) == (True, "geometry_msgs/msg/TwistStamped")
    assert (config.frames.base, config.max_delay, model.gravity) == ("r1/base_link", 3, 9.7)
    assert (model.initial_state[:3], model.process_noise) == ((1, 2, 3), tuple(range(1, 13)))
    assert "frequncy (it is not a key of robot_localization that is known here; did you mean 'frequency'?)" in notes
    assert read_parameters([tmp_path / "ekf.yaml"]).use_sim_time is True


def test_their_keys_may_come_as_ros_parameters_beside_ours():
    given = {"odom0": "odom", "odom0_config": [name == "vx" for name in AXES], "frequency": 5.0, "max_delay": 2}
    config = make_config(read_parameters([], "/ekf", given).values)
    assert (config.rate, config.max_delay, config.sources["odom0"].measures) == (5, 2, ("vx",))


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        (mask("x y"), "[true, true]", "odom1_config of ekf_map must be a list of 15 times true or false"),
        ("frequency: 20.0", "frequency: fast", "frequency of ekf_map must be a finite number"),
        ("world_frame: map", "world_frame: earth", "world_frame must be its odom_frame or its map_frame"),
        ("world_frame: map", "world_frame: odom", "are not one filter, or one each for odom and map"),
        ("11.0, 0.0]", "11.0]", "datum of navsat_transform must have 3 numbers"),
    ],
)
def test_a_mistake_in_their_file_is_named(tmp_path, old, new, complaint):
    with pytest.raises(ConfigError, match=re.escape(complaint)):
        load_config(write(tmp_path / "ekf.yaml", DUAL.replace(old, new)))


def test_convert_writes_ours_and_replay_takes_either(srwo, tmp_path):
    theirs, ours = write(tmp_path / "ekf.yaml", FROM_THE_IMU), tmp_path / "observer.yaml"
    assert srwo("convert", theirs, "--output", ours).status == 0
    assert load_config(ours) == load_config(theirs)
    assert srwo("convert", theirs).out == ours.read_text()
    assert "needs no converting" in srwo("convert", ours).err
    assert srwo("convert", theirs, "--output", theirs).status == 2
    drive = Drive(seconds=10)
    drive.topics["imu"]["yaw"] -= 1.6
    bag, options = (
        drive.write(tmp_path, ["odom", "imu", "fix"]),
        ["--set", "sources.odom1.topic=fix", "--set", "datum=[48, 11, 0]"],
    )
    outcome = replay(srwo, tmp_path, bag, theirs, "--truth", tmp_path / "truth.csv", *options)
    assert "not needed: sensor_timeout" in outcome.out
    result = summary(tmp_path / "out")
    assert (result["rmse"] < 0.05, result["findings"], result["faults"]) == (True, [], [])
    assert math.isclose(result["sources"]["imu0"]["offset"]["yaw"], -1.6, abs_tol=0.05)
