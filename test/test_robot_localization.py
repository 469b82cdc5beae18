"""robot_localization's parameter files."""

import math
import re

import pytest

from srwo_ros.config.keys import ConfigError
from srwo_ros.config.load import load_config, make_config
from srwo_ros.config.message_types import AXES
from srwo_ros.config.parameter_file import read_parameters
from support.files import replay, summary, write
from support.ground import Drive
from support.their_files import DUAL, mask


def converted(tmp_path, text, node="/observer", **options):
    found = read_parameters(write(tmp_path / "ekf.yaml", text), node, **options)
    return make_config(found.values), "\n".join(found.notes)


def test_two_filters_and_navsat_transform_become_one_observer(tmp_path):
    config, notes = converted(tmp_path, DUAL)
    assert (config.frames.world, config.frames.smooth_odom, config.frames.time_offset) == ("map", True, 0.1)
    assert (config.rate, config.model.type, config.model.process_noise) == (20, "planar", None)
    assert [(each.topic, each.measures) for each in config.sources.values()] == [
        ("odom", ("vx", "vy")),
        ("imu", ("yaw", "yaw_rate")),
        ("gps/fix", ("x", "y")),
    ]
    assert (config.datum, config.datum_heading) == ((48, 11, 0), 0)
    assert config.sources["imu0"].offset == pytest.approx((-1.6, 0))
    assert [notes.count(name) for name in ("sensor_timeout", "odom0_queue_size", "process_noise_covariance")] == [
        1,
        1,
        1,
    ]


def test_their_datum_s_third_number_is_a_heading(tmp_path):
    config, _ = converted(tmp_path, DUAL.replace("11.0, 0.0]", "11.0, 0.5]"))
    assert (config.datum[2], config.datum_heading) == (0, 0.5)
    assert config.sources["imu0"].offset[0] == pytest.approx(0.5 - 1.6)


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
    assert read_parameters(tmp_path / "ekf.yaml").use_sim_time is True


def test_their_keys_may_come_as_ros_parameters_beside_ours():
    given = {"odom0": "odom", "odom0_config": [name == "vx" for name in AXES], "frequency": 5.0, "max_delay": 2}
    config = make_config(read_parameters(None, "/ekf", given).values)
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
    theirs, ours = write(tmp_path / "ekf.yaml", DUAL), tmp_path / "observer.yaml"
    assert srwo("convert", theirs, "--output", ours).status == 0
    assert load_config(ours) == load_config(theirs)
    assert srwo("convert", theirs).out == ours.read_text()
    assert "needs no converting" in srwo("convert", ours).err
    assert srwo("convert", theirs, "--output", theirs).status == 2
    drive = Drive(seconds=10)
    drive.topics["imu"]["yaw"] -= 1.6
    bag, options = drive.write(tmp_path, ["odom", "imu", "fix"]), ["--set", "sources.odom1.topic=fix"]
    outcome = replay(srwo, tmp_path, bag, theirs, "--truth", tmp_path / "truth.csv", *options)
    assert "not needed: sensor_timeout" in outcome.out
    result = summary(tmp_path / "out")
    assert (result["rmse"] < 0.05, result["findings"], result["faults"]) == (True, [], [])
    assert math.isclose(result["sources"]["imu0"]["offset"]["yaw"], -1.6, abs_tol=0.05)
