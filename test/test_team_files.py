"""A team's configuration, logs and results."""

import pytest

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
        ("b: {}", ", ".join(f"r{each}: {{}}" for each in range(60)), "cooperation: peer"),
        ("b: {}", "b-2: {}", "letters, digits and _"),
        ('"*/eye"', "eye", "ROBOT/NAME"),
        ('"*/eye"', "c/eye", "under `robots`"),
        ("planar", "spatial", "planar"),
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
    assert "robot4/camera was biased" in (out / "report.html").read_text()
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
