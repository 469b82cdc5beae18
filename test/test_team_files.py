"""A team's configuration, logs and results."""

import json

import numpy as np
import pytest
from bs4 import BeautifulSoup

from srwo_ros.config.load import load_config
from support.files import replay, rows, summary
from support.ground import Drive, bag_of

TEAM = """
model: {type: planar}
robots: {a: {initial_state: [0, 0, 0, 0, 0, 0]}, b: {}}
sources: {"*/eye": {type: range_bearing, covariance: 0.01}}
"""
LOG = "stamp,source_id,target,y0,y1\n1,a/eye,b,2,0\n"


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("b: {}", ", ".join(f"r{each}: {{}}" for each in range(1000)), "at most 1000"),
        ("b: {}", "b-2: {}", "letters, digits and _"),
        ('"*/eye"', "eye", "ROBOT/NAME"),
        ('"*/eye"', "c/eye", "under `robots`"),
        ("robots:", "targets: {ball: {type: spatial}}\nrobots:", "targets.ball.type"),
        ("[0, 0, 0, 0, 0, 0]", "[0, 0]", "robots.a"),
        ("robots:", "landmarks: {b: {position: [1, 2]}}\nrobots:", "no landmark's"),
        ("robots:", "cooperation: peers\nrobots:", "peer"),
    ],
    ids=range(8),
)
def test_a_mistake_in_the_configuration_is_named(srwo, tmp_path, old, new, said):
    outcome = replay(srwo, tmp_path, LOG, TEAM.replace(old, new))
    assert (outcome.status, said in outcome.err) == (2, True), outcome.err


def test_a_case_and_its_bag_give_a_row_per_robot_and_name_the_culprits(srwo, tmp_path):
    for output in ("case", "case.mcap"):
        assert srwo("simulate", "fleet", "--duration", 42, "--output", tmp_path / output).status == 0
    case, out = tmp_path / "case", tmp_path / "out"
    outcome = replay(srwo, tmp_path, case / "measurements.csv", case / "config.yaml", "--truth", case / "truth.csv")
    result, last = summary(out), rows(out / "estimates.csv")[-6:]
    assert [(each.get("source"), each.get("target"), each["reason"]) for each in result["faults"]] == [
        ("robot4/camera", None, "biased"),
        (None, "robot3", "relocated"),
    ]
    assert ([each["robot"] for each in last], result["nees"] < 2) == (result["robots"], True)
    assert "robot3 was carried off" in outcome.out
    replay(srwo, tmp_path, tmp_path / "case.mcap", tmp_path / "case.config.yaml", "--report", "--bag")
    assert [float(each["x"]) for each in rows(out / "estimates.csv")[-6:]] == [float(each["x"]) for each in last]
    page = BeautifulSoup((out / "report.html").read_text(), "html.parser")
    (link,) = (each for each in page.select("#robots a") if each.text == "robot4")
    assert "robot4/camera was biased" in page.select_one(link["href"]).text
    header, *observers = page.select_one("table.matrix").decode().split("<tr>")[1:]
    assert (header.count("<th>"), len(observers)) == (1 + 6, 6)
    assert b"/robot5/odometry/filtered" in (out / "estimates.mcap").read_bytes()


def test_robots_that_share_a_datum_are_each_checked_against_their_own_fixes(srwo, tmp_path):
    drives = {"r1": Drive(1, seconds=14), "r2": Drive(2, seconds=14, start=(40, 10, 0.8))}
    topics = {f"/{name}/{own}": (its, own) for name, its in drives.items() for own in ("odom", "fix")}
    assert srwo("replay", bag_of(tmp_path, topics), "--output", tmp_path / "out").status == 0
    assert (summary(tmp_path / "out")["verdict"], (tmp_path / "out/trajectory-r2.tum").exists()) == ("consistent", True)


def test_a_bag_s_robots_are_told_apart_and_each_has_its_own_findings(srwo, tmp_path):
    drives = {"r1": Drive(1, seconds=14), "r2": Drive(2, seconds=14)}
    drives["r2"].topics["imu"]["yaw_rate"] *= 57.29578
    topics = {f"/{name}/{own}": (its, own) for name, its in drives.items() for own in ("odom", "imu")}
    bag, out = bag_of(tmp_path, topics), tmp_path / "out"
    assert srwo("replay", bag, "--output", out).status == 0
    assert [(each["source"], each["kind"]) for each in summary(out)["findings"]] == [("r2/gyro", "degrees")]
    ends = {each["robot"]: [float(each["x"]), float(each["y"])] for each in rows(out / "estimates.csv")}
    for name, drive in drives.items():
        start, end = (drive.truth(time) for time in (0, 14))
        assert ends[name] == pytest.approx([end[axis] - start[axis] for axis in "xy"], abs=0.5)
    assert srwo("replay", bag, "--robot", "r2", "--output", out).status == 0
    assert {each.topic for each in load_config(out / "config.yaml").sources.values()} == {"/r2/odom", "/r2/imu"}
    assert summary(out)["topics"]["/r1/odom"]["reason"] == "it is another robot's"


def test_a_team_with_a_configuration_is_searched_for_mistakes_and_the_remedy_is_one_robot_s(srwo, tmp_path):
    drives = {"r1": Drive(1, seconds=14), "r2": Drive(2, seconds=14)}
    drives["r2"].topics["imu"]["yaw_rate"] *= 57.29578
    bag = bag_of(tmp_path, {f"/{name}/{own}": (its, own) for name, its in drives.items() for own in ("odom", "imu")})
    config = """
    model: {type: planar}
    robots: {r1: {base: base_link}, r2: {base: base_link}}
    sources:
      "*/wheels": {topic: odom, message: nav_msgs/msg/Odometry, measures: [vx, yaw_rate]}
      "*/gyro": {topic: imu, message: sensor_msgs/msg/Imu, measures: [yaw_rate]}
      "*/eye": {type: range_bearing, covariance: 0.01}
    """
    replay(srwo, tmp_path, bag, config)
    (finding,) = summary(tmp_path / "out")["findings"]
    assert (finding["source"], finding["kind"]) == ("r2/gyro", "degrees")
    remedy = [part for key, value in finding["remedy"].items() for part in ("--set", f"{key}={json.dumps(value)}")]
    assert replay(srwo, tmp_path, bag, config, *remedy).status == 0
    assert summary(tmp_path / "out")["findings"] == []


def test_a_lone_robot_s_target_is_written_under_its_name_and_reported(srwo, tmp_path):
    config = """
    model: {type: planar, initial_state: [0, 0, 0, 0, 0, 0]}
    targets: {ball: {type: constant_velocity}}
    sources:
      wheels: {measures: [vx, yaw_rate], covariance: 0.0001}
      eye: {type: range_bearing, covariance: [0.01, 0.0004]}
    """
    log = "stamp,source_id,target,y0,y1\n"
    for stamp in np.arange(1, 101) / 10:
        log += f"{stamp},wheels,,0,0\n{stamp},eye,ball,{np.hypot(4, stamp / 2)},{np.arctan2(stamp / 2, 4)}\n"
    outcome = replay(srwo, tmp_path, log, config, "--report", "--smooth", "--bag")
    out = tmp_path / "out"
    assert (summary(out)["targets"], summary(out)["omitted"]) == (["ball"], []), outcome.err
    for name in ("estimates.csv", "smoothed.csv"):
        robot, ball = rows(out / name)[-2:]
        assert (robot["robot"], ball["robot"]) == ("", "ball")
        assert [float(ball[state]) for state in ("x", "y", "vx", "vy")] == pytest.approx([4, 5, 0, 0.5], abs=0.15)
    assert (out / "trajectory.tum").exists()
    assert b"/ball/odometry/filtered" in (out / "estimates.mcap").read_bytes()


def test_poses_that_motion_capture_exchanges_are_named_and_left_out_live_and_in_hindsight(srwo, tmp_path):
    config = """
    model: {type: planar}
    sources:
      "*/wheels": {measures: [vx, yaw_rate], covariance: 0.0004}
      "*/pose": {measures: [x, y, yaw], covariance: 0.0001}
    """
    random, log = np.random.default_rng(0), "stamp,source_id,y0,y1,y2\n"
    for stamp in np.arange(1, 301) / 10:
        for name, lane in (("a", 0), ("b", 3)):
            speed, turn = np.array([0.5, 0]) + random.normal(0, 0.02, 2)
            x, y, yaw = np.array([stamp / 2, 3 - lane if 10 < stamp < 20 else lane, 0]) + random.normal(0, 0.01, 3)
            log += f"{stamp},{name}/wheels,{speed},{turn},\n{stamp},{name}/pose,{x},{y},{yaw}\n"
    replay(srwo, tmp_path, log, config, "--smooth")
    named = {(each["source"], each["reason"]) for each in summary(tmp_path / "out")["faults"]}
    assert named == {("a/pose", "mislabelled"), ("b/pose", "mislabelled")}
    for name in ("estimates.csv", "smoothed.csv"):
        assert max(abs(float(each["y"])) for each in rows(tmp_path / "out" / name) if each["robot"] == "a") < 0.3
