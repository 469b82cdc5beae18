"""What a replay learned, put back into the robot, corrects the robot."""

import json
import math
import shlex
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml

from srwo_ros.cli.main import main
from srwo_ros.logs.bags.writer import bag_writer
from srwo_ros.messages.transforms import TF_MESSAGE, Link, encode_links
from support.files import summary, write
from support.ground import START, TYPES, Drive, configuration

ANTENNA = 0.5, -0.3
FRAME = 'gps --> <"antenna">'
"""It would end an XML comment, and a shell would split it."""
CONTROLLER = """
controller_manager: {ros__parameters: {update_rate: 50}}
/**:
  base_controller:
    ros__parameters:
      wheel_separation: 0.5
      wheel_separation_multiplier: 1.5
      left_wheel_radius_multiplier: 1.01
      twist_covariance_diagonal: [1, 2, 3, 4, 5, 6]
"""


@pytest.fixture(scope="module")
def robot(tmp_path_factory):
    """Its wheels read high, its IMU lies on its side, and TF has its antenna at the foot of a mast that is turned."""
    folder, drive = tmp_path_factory.mktemp("export"), Drive(2, seconds=70)
    odom, imu, fix = (drive.topics[name] for name in ("odom", "imu", "fix"))
    odom["vx"], odom["yaw_rate"] = odom["vx"] * 1.06, odom["yaw_rate"] * 1.3
    imu |= {"frame": "imu", "pitch_rate": imu["yaw_rate"], "yaw_rate": imu["pitch_rate"]}
    arm = complex(*ANTENNA) * np.exp(1j * drive.truth(fix["t"])["yaw"])
    fix |= {"frame": FRAME, "x": fix["x"] + arm.real, "y": fix["y"] + arm.imag}
    half = math.sqrt(0.5)
    links = [
        Link(START, "base_link", "mast", (0, 0, 1, 0, 0, half, half)),
        Link(START, "mast", FRAME, (0, 0, 0, 0, 0, 0, 1)),
        Link(START, "base_link", "imu", (0, 0, 0, half, 0, 0, half)),
    ]
    topics = ["odom", "imu", "fix"]
    with bag_writer(
        folder / "run.mcap", {f"/{name}": TYPES[name] for name in topics} | {"/tf_static": TF_MESSAGE}
    ) as add:
        add("/tf_static", START, encode_links(links))
        for time, topic, raw in sorted((t, name, raw) for name in topics for t, raw in drive.messages(name)):
            add(f"/{topic}", time, raw)
    write(folder / "robot.yaml", configuration("odom:vx,yaw_rate imu:yaw_rate fix:x,y"))
    replay = ["replay", str(folder / "run.mcap"), f"--config={folder / 'robot.yaml'}"]
    assert main([*replay, f"--output={folder / 'first'}"]) == 0
    mount = summary(folder / "first")["sources"]["fix"]["mount"]
    assert main([*replay, f"--output={folder / 'mounted'}", f"--set=sources.fix.mount={json.dumps(mount)}"]) == 0
    return folder


def parameters(outcome, *node):
    found = next(each for each in yaml.safe_load_all(outcome.out) if node[0] in each)
    for key in (*node, "ros__parameters"):
        found = found[key]
    return found


def test_each_learned_figure_has_a_deviation_that_covers_its_error(robot):
    odom, fix = summary(robot / "mounted")["sources"]["odom"], summary(robot / "first")["sources"]["fix"]
    for kind, value, true in (("scale", "vx", 1.06), ("scale", "yaw_rate", 1.3), ("variance", "vx", 0.0212**2)):
        assert abs(odom[kind][value] - true) < 3 * odom[f"{kind}_deviation"][value] < 0.4 * true
    for axis, found, true in zip("xy", fix["mount"]["xyz"], ANTENNA, strict=False):
        assert abs(found - true) < 3 * fix["mount_deviation"][axis] < 0.2


@pytest.mark.parametrize("run", ["first", "mounted"])
def test_the_joint_is_from_the_link_s_own_parent_and_its_name_stays_text(srwo, robot, run):
    in_mast = pytest.approx([ANTENNA[1], -ANTENNA[0], 0], abs=0.06)
    (joint,) = ElementTree.fromstring(f"<robot>{srwo('export', robot / run, '--as', 'urdf').out}</robot>")
    assert (joint.find("parent").get("link"), joint.find("child").get("link")) == ("mast", FRAME)
    assert [float(each) for each in joint.find("origin").get("xyz").split()] == in_mast
    assert joint.find("origin").get("rpy") == "0 0 0"
    words = shlex.split(srwo("export", robot / run, "--as", "static_transform").out, comments=True)
    given = dict(zip(words[4::2], words[5::2], strict=True))
    assert (given["--frame-id"], given["--child-frame-id"]) == ("mast", FRAME)
    assert [float(given[f"--{axis}"]) for axis in "xyz"] == in_mast


def test_the_multipliers_undo_the_scales_on_top_of_those_in_use(srwo, robot, tmp_path):
    controller = write(tmp_path / "controllers.yaml", CONTROLLER)
    outcome = srwo("export", robot / "mounted", "--as", "diff_drive", "--controller", controller)
    new = parameters(outcome, "/**", "base_controller")
    radius = (new["left_wheel_radius_multiplier"] + new["right_wheel_radius_multiplier"]) / 2 / 1.005
    separation = new["wheel_separation_multiplier"] / 1.5
    assert (1.06 * radius, 1.3 * radius / separation) == pytest.approx((1, 1), abs=0.02)
    assumed = parameters(srwo("export", robot / "mounted", "--as", "diff_drive"), "diff_drive_controller")
    assert assumed["wheel_separation_multiplier"] == pytest.approx(separation, abs=1e-3)


def test_covariances_are_in_the_sensor_s_axes_and_every_number_is_a_float(srwo, robot, tmp_path):
    controller = write(tmp_path / "controllers.yaml", CONTROLLER)
    outcome = srwo("export", robot / "mounted", "--as", "covariances", "--controller", controller)
    assert "/imu: the measured variances are pitch_rate" in outcome.out
    gyro = parameters(outcome, "imu_sensor_broadcaster")["static_covariance_angular_velocity"]
    assert gyro == pytest.approx(1e-4 * np.eye(3).ravel(), rel=0.25)
    twist = parameters(outcome, "/**", "base_controller")["twist_covariance_diagonal"]
    assert twist == pytest.approx([0.0212**2, 2, 3, 4, 5, 0.026**2], rel=0.25)
    assert {type(each) for each in gyro + twist} == {float}
    assert "the variance of fix's x, y is mostly assumed" in outcome.err


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"verdict": "doubtful"}, "nothing that this run learned is sure"),
        ({"findings": [{"source": "imu", "kind": "degrees", "text": "", "remedy": {"a": 1}}]}, "Apply that finding"),
        ({"added_faults": ["fix:bias:1@0-"]}, "--fault"),
        ({"distrusted": ["odom"]}, "nothing that is sure applies"),
    ],
)
def test_what_is_not_sure_is_not_written(srwo, robot, tmp_path, change, said):
    write(tmp_path / "summary.json", json.dumps(summary(robot / "mounted") | change))
    outcome = srwo("export", tmp_path, "--as", "diff_drive", "--output", tmp_path / "wheels.yaml")
    assert (outcome.status, said in outcome.err, (tmp_path / "wheels.yaml").exists()) == (2, True, False)


def test_it_replaces_no_file_of_the_user_s_and_names_a_wrong_input(srwo, robot, tmp_path):
    own = write(tmp_path / "controllers.yaml", CONTROLLER)
    assert srwo("export", robot / "mounted", "--as", "diff_drive", "--output", own).status == 2
    assert Path(own).read_text() == CONTROLLER
    assert "give the folder that srwo replay wrote" in srwo("export", tmp_path).err
    assert "wheel_separation" in srwo("export", robot / "mounted", "--controller", robot / "robot.yaml").err
