"""What `ros2 topic echo --csv` writes, and repeated rows in what `rostopic echo -p` does."""

import numpy as np
import pytest

from srwo_ros.logs.bags.bag import Bag
from srwo_ros.logs.bags.definitions import typestore
from srwo_ros.logs.csv.table import is_echo
from srwo_ros.logs.log import LogError
from support.files import rows, summary, write

START = 1_700_000_000
LOST = "A message was lost!!!\n\ttotal count change:1\n\ttotal count: 1---\n"


def echoed(cells_at, prefix=""):
    return "".join(f"{prefix}{START + n // 10},{n % 10 * 100_000_000},{cells_at(n)}\n" for n in range(50))


def numbers(count):
    return ",".join(str(n + 0.5) for n in range(count))


def first_message(path):
    bag = Bag(path, pytest.fail)
    ((topic, kind),) = bag.types.items()
    return typestore().deserialize_cdr(next(bag.records([topic]))[2], kind)


@pytest.mark.parametrize(
    ("name", "cells", "kind", "last_field"),
    [
        ("a", f"imu_link,{numbers(37)}", "Imu", lambda m: m.linear_acceleration_covariance[-1] - 36),
        ("a", f"odom,base_link,{numbers(85)}", "Odometry", lambda m: m.twist.covariance[-1] - 84),
        ("a", f",0,1,{numbers(12)},2", "NavSatFix", lambda m: m.latitude),
        ("a", f"map,{numbers(7)}", "PoseStamped", lambda m: m.pose.orientation.w - 6),
        ("a", f"map,body,{numbers(7)}", "TransformStamped", lambda m: m.transform.rotation.w - 6),
        ("a", ",l,r,1.5,2.5,nan,0.5,", "JointState", lambda m: m.velocity[1]),
        ("gps_vel", f"gps,{numbers(6)}", "TwistStamped", lambda m: m.twist.angular.z - 5),
        ("a.PointStamped", f"map,{numbers(3)}", "PointStamped", lambda m: m.point.z - 2),
        ("sonar", f"sonar,0,{numbers(4)}", "Range", lambda m: m.range - 3),
    ],
)
def test_the_type_is_the_one_that_the_rows_fit(tmp_path, name, cells, kind, last_field):
    message = first_message(write(tmp_path / f"{name}.csv", echoed(lambda _: cells)))
    assert (message.__msgtype__.rpartition("/")[2], message.header.stamp.sec) == (kind, START)
    assert last_field(message) == 0.5


def test_rows_that_two_types_fit_ask_for_the_type_in_the_file_s_name(srwo, tmp_path):
    path = write(tmp_path / "a.csv", echoed(lambda _: f"base_link,{numbers(6)}"))
    outcome = srwo("replay", path, "--output", tmp_path / "out")
    assert (outcome.status, "name the file a.TwistStamped.csv" in outcome.err) == (2, True)
    with pytest.raises(LogError, match="not those of a Imu"):
        Bag(path.rename(tmp_path / "a.Imu.csv"), pytest.fail)


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text,
        lambda text: (
            "WARNING: topic [/pose] does not appear to be published yet\n" + text.replace("\n", "\n" + LOST, 1)
        ),
        lambda text: "sec,nanosec,frame,x,y,z,qx,qy,qz,qw\n" + text,
        lambda text: text.replace(",", ";").replace(".", ",").encode("utf-16"),
    ],
)
def test_a_folder_is_replayed_and_a_row_that_is_cut_short_is_counted(srwo, tmp_path, saved):
    (folder := tmp_path / "run").mkdir()
    poses = echoed(lambda n: f"map,{n / 10},2.0,0.0,0.0,0.0,0.0,1.0" if n != 20 else "map,2.0")
    write(folder / "pose.csv", saved(poses))
    write(folder / "temperature.csv", echoed(lambda _: "imu_link,21.5,0.0"))
    assert srwo("replay", folder, "--output", tmp_path / "out").status == 0
    result = summary(tmp_path / "out")
    assert (result["topics"]["/temperature"]["use"], sum(result["dropped"].values())) == (None, 1)
    assert float(rows(tmp_path / "out/estimates.csv")[-1]["x"]) == pytest.approx(4.9, abs=0.15)


def test_message_info_gives_the_time_of_arrival(tmp_path):
    arrival = (START + 7) * 10**9
    text = echoed(lambda _: f"map,{numbers(7)}", prefix=f"{arrival - 1000},{arrival},1,None,")
    assert next(Bag(write(tmp_path / "pose.csv", text), pytest.fail).records(["/pose"]))[1] == arrival


def test_stamps_of_zero_are_refused_with_the_cause(srwo, tmp_path):
    outcome = srwo("replay", write(tmp_path / "a.csv", f"0,0,map,{numbers(7)}\n" * 20), "--output", tmp_path / "out")
    assert (outcome.status, "its stamps are zero" in outcome.err) == (2, True)


def test_our_own_csv_is_not_taken_for_one(tmp_path):
    assert not is_echo(write(tmp_path / "log.csv", "y0,stamp,source_id,y1\n3,1000,gnss,4\n"))


def test_messages_without_a_header_are_refused_with_the_cause(srwo, tmp_path):
    path = write(tmp_path / "cmd_vel.csv", f"{numbers(6)}\n" * 20)
    config = write(tmp_path / "config.yaml", "model: {type: planar}")
    outcome = srwo("replay", path, "--config", config, "--output", tmp_path / "out")
    assert (outcome.status, "start with a header" in outcome.err) == (2, True)


ROSTOPIC = "%time,field.header.seq,field.header.stamp,field.header.frame_id,field.point.x,field.point.y,field.point.z\n"


def rostopic_rows(times):
    return [f"{time},{n},{time},map,{n / 10},2.0,0.0\n" for n, time in enumerate(times)]


def test_rostopic_s_repeated_rows_are_counted(srwo, tmp_path):
    lines = rostopic_rows(START * 10**9 + np.arange(50) * 100_000_007)
    path = write(tmp_path / "tag.csv", ROSTOPIC + "".join(line * 10 for line in lines))
    assert srwo("replay", path, "--output", tmp_path / "out").status == 0
    assert summary(tmp_path / "out")["dropped"] == {"duplicate": 450}


def test_rostopic_s_times_that_a_spreadsheet_has_rounded_are_refused(tmp_path):
    path = write(tmp_path / "tag.csv", ROSTOPIC + "".join(rostopic_rows(["1.7E+18"] * 50)))
    with pytest.raises(LogError, match="lost their last digits"):
        Bag(path, pytest.fail)
