"""With a datum, a robot has no position until its first fix."""

import pytest

from srwo_ros.logs.bags.writer import bag_writer
from support.files import SECOND, replay, rows, summary
from support.messages import message, raw

GYRO, FIX = "sensor_msgs/msg/Imu", "sensor_msgs/msg/NavSatFix"
ROBOT = f"""
datum: [50, 8, 0]
model: {{type: planar}}
sources:
  gyro: {{topic: /imu, message: {GYRO}, measures: [yaw_rate], covariance: 0.0001}}
  gnss: {{topic: /fix, message: {FIX}, measures: [x, y], covariance: 1}}
"""
NORTH = pytest.approx(11123, abs=5)


def replayed(srwo, folder, first_fix, *options):
    with bag_writer(folder / "run.mcap", {"/imu": GYRO, "/fix": FIX}) as write:
        for tick in range(1000, 1040):
            stamp = tick * SECOND // 10
            write("/imu", stamp, raw(message(GYRO, stamp)))
            if tick >= first_fix:
                write("/fix", stamp, raw(message(FIX, stamp, latitude=50.1, longitude=8.0)))
    outcome = replay(srwo, folder, folder / "run.mcap", ROBOT, *options)
    return outcome, rows(folder / "out/estimates.csv")


def test_a_replay_starts_at_the_first_fix_and_says_so(srwo, tmp_path):
    outcome, estimates = replayed(srwo, tmp_path, 1020, "--report")
    assert [float(row["y"]) for row in estimates] == [NORTH] * 20
    assert summary(tmp_path / "out")["ticks_before_fix"] == 20
    assert "the first fix came after 2 s" in outcome.out


def test_a_replay_without_a_fix_keeps_every_tick(srwo, tmp_path):
    outcome, estimates = replayed(srwo, tmp_path, 9999)
    assert len(estimates) == 40
    assert "no fix came" in outcome.err


def test_an_initial_state_ends_the_wait(srwo, tmp_path):
    _, estimates = replayed(srwo, tmp_path, 1020, "--set", "model.initial_state=[0,0,0,0,0,0]")
    assert (len(estimates), float(estimates[-1]["y"])) == (40, NORTH)


def test_the_node_holds_odometry_back_and_says_why(ros):
    from nav_msgs.msg import Odometry
    from sensor_msgs.msg import Imu, NavSatFix, NavSatStatus

    ros.observer(ROBOT)
    heard, (states, _), diagnostics = ros.listen(Odometry, "/odometry/filtered"), ros.outputs(), ros.diagnostics()
    gyro, gnss = ros.publisher("/imu", Imu), ros.publisher("/fix", NavSatFix)
    ros.until(lambda: states and "no fix has come" in diagnostics()["inputs"].message, lambda: gyro.publish(Imu()))
    assert heard == []
    fix = NavSatFix(status=NavSatStatus(status=NavSatStatus.STATUS_FIX), latitude=50.1, longitude=8.0)
    ros.until(lambda: heard, lambda: gnss.publish(fix))
    assert heard[0].pose.pose.position.y == NORTH


def test_with_no_datum_nothing_is_written_before_the_first_pose_either(srwo, tmp_path):
    config = """
    model: {type: planar}
    robots: {a: {}, b: {}}
    sources:
      "*/wheels": {measures: [vx, yaw_rate], covariance: 0.01}
      "*/pose": {measures: [x, y, yaw], covariance: 0.01}
    """
    lines = ["stamp,source_id,y0,y1,y2"]
    for tick in range(1, 41):
        for robot, first in (("a", 11), ("b", 31)):
            lines.append(f"{tick / 10},{robot}/wheels,0,0,")
            if tick >= first:
                lines.append(f"{tick / 10},{robot}/pose,500,20,1")
    replay(srwo, tmp_path, "\n".join(lines), config, "--smooth")
    for name in ("estimates.csv", "smoothed.csv"):
        written = rows(tmp_path / "out" / name)
        assert [sum(row["robot"] == robot for row in written) for robot in "ab"] == [30, 10]
        assert [float(row["x"]) for row in written] == [pytest.approx(500, abs=0.5)] * 40
