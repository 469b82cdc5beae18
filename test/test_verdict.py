"""A run says whether it can be believed, what it cannot tell, and what it made of each topic."""

import numpy as np
import pytest

from srwo_ros.replay.replay import Replay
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
    assert result["topics"]["/fix"]["reason"].endswith("check the others")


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


def crowd(strays, seconds=30):
    """Twelve sources at (1, 2), of which so many go 3 m off together after a third of the run."""
    random, lines = np.random.default_rng(0), ["stamp,source_id,y0,y1"]
    for tick in range(10 * seconds):
        for number in range(12):
            x, y = random.normal((1, 2), 0.1)
            lines.append(f"{tick / 10},s{number:02},{x + 3 * (number < strays and tick > 10 * seconds / 3)},{y}")
    return "\n".join(lines)


@pytest.mark.parametrize(("strays", "word"), [(2, "consistent"), (5, "doubtful"), (7, "doubtful")])
def test_two_large_groups_that_each_agree_cannot_be_told_apart(srwo, tmp_path, strays, word):
    replay(srwo, tmp_path, crowd(strays))
    result = summary(tmp_path / "out")
    assert result["verdict"] == word
    if word == "doubtful":
        assert "agree with one another, and nothing says" in result["verdict_text"]
        assert result["expected_error"]["worst"] == pytest.approx(3, abs=0.3)


def test_a_fault_that_is_left_out_is_no_reason_for_doubt(srwo, tmp_path):
    drive = Drive(seconds=60, fix_noise=0.3)
    fix = drive.topics["fix"]
    fix["x"] = fix["x"] + 15 * ((fix["t"] > 25) & (fix["t"] < 45))
    result = run(srwo, tmp_path, drive, "twist:vx imu:yaw,yaw_rate fix:x,y", "--truth", tmp_path / "truth.csv")
    assert (result["verdict"], "the faults of fix" in result["verdict_text"]) == ("consistent", True)
    (stretch,) = result["dead_reckoning"]
    assert (stretch["start"] - result["start"], stretch["end"] - result["start"]) == pytest.approx((25, 45), abs=1.5)
    assert result["expected_error"]["typical"] / 3 < result["rmse"] < result["expected_error"]["worst"]
    assert result["sources"]["fix"]["nis"] < 4


def test_a_blame_that_nothing_ever_confirms_is_doubtful(srwo, tmp_path):
    drive = Drive(seconds=45, fix_noise=0.3)
    fix = drive.topics["fix"]
    fix["x"] = fix["x"] + 15 * (fix["t"] > 28)
    result = run(srwo, tmp_path, drive, "twist:vx imu:yaw,yaw_rate fix:x,y")
    assert (result["verdict"], "with nobody blamed" in result["verdict_text"]) == ("doubtful", True)
    assert result["expected_error"]["worst"] == pytest.approx(15, abs=2)


def test_a_gap_that_loses_the_robot_is_doubtful_and_is_told_of(srwo, tmp_path):
    drive = Drive(seconds=60)
    fix = drive.topics["fix"]
    fix["sent"] = (fix["t"] < 25) | (fix["t"] > 55)
    result = run(srwo, tmp_path, drive, "imu:yaw_rate fix:x,y")
    assert (result["verdict"], "Nothing came from fix from 25 to 55 s" in result["verdict_text"]) == ("doubtful", True)
    (gap,) = result["gaps"]
    assert (gap["source"], gap["end"] - gap["start"], result["faults"]) == ("fix", pytest.approx(30, abs=0.5), [])


def test_a_source_that_stops_has_a_gap_with_no_end(srwo, tmp_path):
    drive = Drive(seconds=20)
    drive.topics["imu"]["sent"] = drive.topics["imu"]["t"] < 12
    result = run(srwo, tmp_path, drive, "twist:vx,yaw_rate imu:yaw_rate fix:x,y")
    assert [(each["source"], each["end"]) for each in result["gaps"]] == [("imu", None)]
    assert (result["verdict"], "imu from 12 s on" in result["verdict_text"]) == ("consistent", True)


def test_a_mistake_that_is_not_mended_is_told_with_what_it_costs(srwo, tmp_path):
    drive = Drive(seconds=14)
    drive.topics["imu"]["yaw_rate"] = np.degrees(drive.topics["imu"]["yaw_rate"])
    result = run(srwo, tmp_path, drive, "twist:vx imu:yaw_rate", beside=["fix"])
    assert (result["verdict"], "imu (degrees); once corrected" in result["verdict_text"]) == ("doubtful", True)
    assert result["expected_error"]["worst"] > 3


def test_a_sound_run_is_replayed_once(srwo, tmp_path, monkeypatch):
    replays, ticks = [], Replay.ticks
    monkeypatch.setattr(Replay, "ticks", lambda self, *given: replays.append(self) or ticks(self, *given))
    result = run(srwo, tmp_path, Drive(seconds=14), mistakes.OUTDOOR)
    assert (len(replays), result["gaps"], result["dead_reckoning"]) == (1, [], [])


def test_no_accuracy_is_claimed_of_an_odometry_s_own_pose(srwo, tmp_path):
    srwo("replay", bag_of(tmp_path, {"/odom": "odom"}), "--output", tmp_path / "out")
    result = summary(tmp_path / "out")
    assert (result["expected_error"], "drifts as that does" in result["verdict_text"]) == (None, True)


def test_an_imu_alone_checks_no_track(srwo, tmp_path):
    srwo("replay", bag_of(tmp_path, {"/imu": "imu"}), "--output", tmp_path / "out")
    result = summary(tmp_path / "out")
    assert (result["verdict"], "only the attitude is of use" in result["verdict_text"]) == ("unchecked", True)


def test_brief_doubts_with_pauses_between_them_name_no_source(srwo, tmp_path):
    """Odometry that takes its turn rate from the steering command is a little ahead of the gyro at each swerve."""
    drive = Drive(seconds=14)
    for topic, lead in (("twist", 0.15), ("imu", 0.0)):
        own = drive.topics[topic]
        swerves = np.clip(4 * np.sin(2 * (own["t"] + lead)), 0, 1) * (own["t"] > 3)
        own["yaw_rate"] = own["yaw_rate"] + swerves
    drive.topics["imu"]["yaw"] = drive.topics["imu"]["yaw"] + np.cumsum(swerves) / 20
    assert run(srwo, tmp_path, drive, "twist:vx,yaw_rate imu:yaw,yaw_rate")["faults"] == []


@pytest.mark.parametrize(("anchors", "word"), [("a0", "unchecked"), ("a0 a1 a2", "consistent")])
def test_a_range_to_one_anchor_checks_no_track(srwo, tmp_path, anchors, word):
    assert run(srwo, tmp_path, Drive(seconds=14), f"twist:vx,yaw_rate {anchors}")["verdict"] == word


def test_the_paper_s_observer_is_not_doubted_for_keeping_no_record_of_its_fixes(srwo, tmp_path):
    assert srwo("simulate", "paper", "--duration", 12, "--output", tmp_path / "case").status == 0
    assert srwo("replay", tmp_path / "case", "--set", "estimator=paper", "--output", tmp_path / "out").status == 0
    assert summary(tmp_path / "out")["verdict"] == "consistent"


def test_a_conflict_in_pure_dead_reckoning_is_a_doubt(srwo, tmp_path):
    bag = Drive(seconds=60).write(tmp_path, ["twist", "imu"])
    config = configuration("twist:vx,yaw_rate imu:yaw_rate,ax")
    assert replay(srwo, tmp_path, bag, config, "--fault", "twist:slip@30-34").status == 0
    result = summary(tmp_path / "out")
    assert (result["verdict"], "no position corrects" in result["verdict_text"]) == ("doubtful", True)
