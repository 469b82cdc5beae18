"""A run says whether it can be believed, what it cannot tell, and what it made of each topic."""

import numpy as np
import pytest

from support import mistakes
from support.files import replay, rows, summary
from support.ground import Drive, bag_of, configuration, topics_of


def run(srwo, folder, drive, sources, *options, beside=()):
    outcome = replay(
        srwo, folder, drive.write(folder, [*topics_of(sources), *beside]), configuration(sources), *options
    )
    result = summary(folder / "out")
    assert outcome.out.startswith(f"{result['verdict']}: {result['verdict_text']}\n")
    return result


@pytest.mark.parametrize(("sources", "word"), [(mistakes.OUTDOOR, "consistent"), ("twist:vx,yaw_rate", "unchecked")])
def test_a_sound_run_is_consistent_only_if_something_could_have_contradicted_it(srwo, tmp_path, sources, word):
    assert run(srwo, tmp_path, Drive(seconds=14), sources)["verdict"] == word


def test_two_that_turn_opposite_ways_with_no_witness_are_both_named_and_neither_is_rewired(srwo, tmp_path):
    drive, config = Drive(), "twist:vx,yaw_rate odom:vx,yaw_rate"
    drive.topics["odom"] |= mistakes.times(-1, "yaw_rate yaw y")(drive.topics["odom"])
    result = run(srwo, tmp_path, drive, config, "--report")
    (finding,) = result["findings"]
    assert (result["verdict"], finding["certain"], finding["remedy"]) == ("doubtful", False, None)
    assert {finding["source"], *(each["source"] for each in finding["rivals"])} >= {"twist", "odom"}
    assert "turn left on the spot" in finding["text"]
    assert result["verdict_text"] in (tmp_path / "out/report.html").read_text()


def test_a_receiver_that_is_not_in_use_tells_which_of_the_two_it_is(srwo, tmp_path):
    drive = Drive()
    drive.topics["odom"] |= mistakes.times(-1, "yaw_rate yaw y")(drive.topics["odom"])
    result = run(srwo, tmp_path, drive, "twist:vx,yaw_rate odom:vx,yaw_rate", beside=["fix"])
    assert [(each["source"], each["kind"], each["certain"]) for each in result["findings"]] == [
        ("odom", "flipped", True)
    ]
    assert result["topics"]["/fix"]["reason"].endswith("bears witness")


def test_a_run_with_no_source_of_position_is_said_to_be_dead_reckoning(srwo, tmp_path):
    result = run(srwo, tmp_path, Drive(seconds=14), "twist:vx,yaw_rate", beside=["fix"])
    assert "the whole track is dead reckoning" in result["verdict_text"]


def test_a_speed_with_no_sign_is_named_and_followed_backwards(srwo, tmp_path):
    drive, truth = Drive(reverses=True), ("--truth", tmp_path / "truth.csv")
    drive.topics["twist"]["vx"] = np.abs(drive.topics["twist"]["vx"])
    sources = "twist:vx imu:yaw,yaw_rate fix:x,y"
    assert [each["remedy"] for each in run(srwo, tmp_path, drive, sources)["findings"]] == [
        {"sources.twist.unsigned": True}
    ]
    mended = run(srwo, tmp_path, drive, sources, "--set", "sources.twist.unsigned=true", *truth)
    assert (mended["verdict"], mended["faults"], mended["rmse"] < 0.05) == ("consistent", [], True)


def test_every_topic_is_accounted_for(srwo, tmp_path):
    topics = {"/odom": "odom", "/imu": "imu", "/cmd_vel": "twist", "/sonar": "a0"}
    outcome = srwo("replay", bag_of(tmp_path, topics), "--output", tmp_path / "out")
    listed, page = summary(tmp_path / "out")["topics"], (tmp_path / "out/report.html").read_text()
    assert {name: bool(each["use"]) for name, each in listed.items()} == {
        "/odom": True,
        "/imu": True,
        "/cmd_vel": False,
        "/sonar": False,
    }
    assert (listed["/imu"]["count"], listed["/imu"]["type"]) == (200, "sensor_msgs/msg/Imu")
    assert "position: [X, Y]" in listed["/sonar"]["add"]
    assert all(name in outcome.out and name in page for name in topics)


def test_with_no_configuration_the_covariance_allows_for_a_doubt(srwo, tmp_path):
    drive = Drive(seconds=14, start=(0, 0, 0))
    own = drive.topics["imu"]
    own |= {"yaw_rate": -own["yaw_rate"], "length": 0 * own["t"]}
    bag = bag_of(tmp_path, {"/wheels": "twist", "/imu": "imu"}, drive)
    srwo("replay", bag, "--output", tmp_path / "out")
    assert [each["certain"] for each in summary(tmp_path / "out")["findings"]] == [False]
    last, true = rows(tmp_path / "out/estimates.csv")[-1], drive.truth(14.0)
    for side in (1, -1):
        assert abs(float(last["y"]) - side * true["y"]) < 3 * float(last["var_y"]) ** 0.5
