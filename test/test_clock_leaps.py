"""A robot's clock leaps when it first reaches a time server."""

import numpy as np
import pytest

from support.files import replay, rows, summary
from support.ground import Drive, configuration

YEARS = 5 * 365 * 86400.0
TOPICS = ["odom", "imu", "fix"]


def leaping(seconds):
    drive = Drive(seconds=14)
    for fields in drive.topics.values():
        fields["t"] = fields["t"] + seconds * (fields["t"] > 7)
        fields["stamp"] = fields["t"]
    return drive


def last_error(drive, folder):
    last, true = rows(folder / "out/estimates.csv")[-1], drive.truth(np.array([14.0]))
    return np.hypot(float(last["x"]) - true["x"][0], float(last["y"]) - true["y"][0])


@pytest.mark.parametrize("seconds", [600, YEARS])
def test_a_leap_of_every_clock_brings_no_finding_and_a_report(srwo, tmp_path, seconds):
    drive = leaping(seconds)
    outcome = srwo(
        "replay", drive.write(tmp_path, TOPICS), "--output", tmp_path / "out", "--set", "datum=[48, 11, 500]"
    )
    result = summary(tmp_path / "out")
    assert (result["findings"], result["omitted"], result["faults"]) == ([], [], [])
    assert ("the clock leapt" in outcome.err) == (seconds == YEARS)
    assert last_error(drive, tmp_path) < 0.2


def test_dead_reckoning_goes_on_from_where_it_was(srwo, tmp_path):
    drive = leaping(YEARS)
    replay(srwo, tmp_path, drive.write(tmp_path, ["odom"]), configuration("odom:vx,yaw_rate"))
    assert last_error(drive, tmp_path) < 1


@pytest.mark.parametrize("seconds", [YEARS, -YEARS])
def test_one_message_from_another_time_is_dropped(srwo, tmp_path, seconds):
    drive = Drive(seconds=14)
    imu = drive.topics["imu"]
    imu["sent"] = imu["t"] > 0
    imu["t"][100] = imu["stamp"][100] = 5 + seconds
    replay(srwo, tmp_path, drive.write(tmp_path, TOPICS), configuration("odom:vx imu:yaw_rate fix:x,y"))
    result = summary(tmp_path / "out")
    assert (result["dropped_by_source"], result["ticks"]) == ({"imu": {"stray_stamp": 1}}, 140)
    assert last_error(drive, tmp_path) < 0.2


@pytest.mark.parametrize("name", ["years", "minutes", "stray"])
def test_the_recorded_runs_end_in_the_right_place(srwo, data, tmp_path, name):
    assert srwo("replay", data / f"bags/clocks/{name}.mcap", "--output", tmp_path).status == 0
    last = rows(tmp_path / "estimates.csv")[-1]
    assert (float(last["x"]), float(last["y"])) == pytest.approx((15.1, 12.7), abs=0.3)
    assert (summary(tmp_path)["findings"], summary(tmp_path)["omitted"]) == ([], [])
