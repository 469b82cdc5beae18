"""Sources and robots are chosen by what the topics hold, whatever they are called."""

import numpy as np
import pytest

from srwo_ros.config.load import load_config
from srwo_ros.diagnosis.setup.hints import COMMAND, OUTPUT, TRUTH
from srwo_ros.diagnosis.setup.screening import CONSTANT, DRAWN
from srwo_ros.diagnosis.setup.teams import choices_for
from support.choosing import TIMES, chooser_of, poses, stream, track_of, used
from support.files import SECOND, rows
from support.ground import START, Drive, bag_of
from support.messages import message, raw


def captured(drive):
    return poses(*track_of(drive), jitter=2e-4)


def standing(place, jitter):
    return poses(np.full(len(TIMES), place), 1 + 0 * TIMES, jitter=jitter)


def filtered(drive, gain=0.3):
    """A filter that dead-reckons well, and takes up a part of each fix's innovation."""
    (places, yaws), fixes = track_of(drive), drive.topics["fix"]
    errors = fixes["x"] + 1j * fixes["y"] - track_of(drive, fixes["t"])[0]
    taken = [0j]
    for error in errors:
        taken.append(taken[-1] + gain * (error - taken[-1]))
    return poses((places + np.array(taken)[np.searchsorted(fixes["t"], TIMES)]) * 1j + 50, yaws)


def robots_of(chooser):
    return {name: used(choice) for name, choice in choices_for(chooser).items()}


@pytest.fixture(scope="module")
def drive():
    return Drive(fix_noise=0.4)


@pytest.fixture(scope="module")
def rover(drive):
    return {"/odom": stream(drive, "odom"), "/imu": stream(drive, "imu"), "/fix": stream(drive, "fix")}


def goals(drive):
    places, yaws = track_of(drive, np.ceil(TIMES / 5) * 5)
    return poses(places, yaws)


@pytest.mark.parametrize(
    ("extra", "reason"),
    [
        (filtered, f"{OUTPUT}: it follows /fix"),
        (lambda drive: poses(*track_of(drive, TIMES + 1)), DRAWN),
        (goals, COMMAND),
        (lambda _: standing(3 - 2j, jitter=0.0), CONSTANT),
        (lambda _: standing(5 + 1j, jitter=1e-4), "it is of a body that stands"),
        (lambda drive: stream(drive, "fix"), "/fix has the same sensor behind it"),
    ],
    ids=["filter", "set point", "goals", "initial pose", "parked body", "copy"],
)
def test_what_is_no_sensor_is_left_out_under_a_neutral_name(tmp_path, drive, rover, extra, reason):
    chooser = chooser_of(tmp_path, rover | {"/other": extra(drive)})
    choice = chooser.choose()
    assert (chooser.robots, used(choice)) == ([], set(rover))
    assert choice.left_out["/other"].startswith(reason)


@pytest.mark.parametrize(
    "better", [captured, lambda drive: stream(drive, "pose"), lambda _: stream(second_fix(), "fix")]
)
def test_an_independent_sensor_is_not_taken_for_a_filter_or_a_robot(tmp_path, drive, better):
    """The receiver has a slow error, as real ones do."""
    topics = {"/odom": stream(drive, "odom"), "/fix": stream(second_fix(seed=5), "fix"), "/other": better(drive)}
    chooser = chooser_of(tmp_path, topics)
    assert (chooser.robots, used(chooser.choose())) == ([], set(topics))


def second_fix(seed=9):
    drive, random = Drive(fix_noise=0.4), np.random.default_rng(seed)
    own = drive.topics["fix"]
    true = drive.truth(own["t"])
    for name in "xy":
        slow = np.sin(0.2 * own["t"] + random.uniform(0, 6))
        own[name] = true[name] + slow + random.normal(0, 0.3, len(slow))
    return drive


@pytest.mark.parametrize("name", ["/gt_u7/fix", "/ekf/fix", "/target/fix", "/controller/fix"])
def test_a_receiver_is_used_whatever_it_is_called(tmp_path, rover, name):
    topics = {"/odom": rover["/odom"], "/imu": rover["/imu"], name: rover["/fix"]}
    assert used(chooser_of(tmp_path, topics).choose()) == set(topics)


def test_ground_truth_is_left_out_unless_nothing_else_tells_where_the_robot_goes(tmp_path, drive, rover):
    topics = {"/imu": rover["/imu"], "/gt/pose": captured(drive)}
    assert used(chooser_of(tmp_path, topics).choose()) == set(topics)
    (tmp_path / "bag.mcap").unlink()
    assert chooser_of(tmp_path, topics | {"/odom": rover["/odom"]}).choose().left_out["/gt/pose"] == TRUTH


@pytest.mark.parametrize("has_receiver", [False, True])
def test_an_autopilot_s_estimate_is_a_source_only_where_nothing_is_rawer(tmp_path, drive, rover, has_receiver):
    smooth = Drive(fix_noise=0.002)
    estimates = {
        "/mavros/local_position/pose": captured(drive),
        "/mavros/global_position/global": stream(smooth, "fix"),
    }
    raw_fix = {"/mavros/global_position/raw/fix": rover["/fix"]} if has_receiver else {}
    choice = chooser_of(tmp_path, {"/mavros/imu/data": rover["/imu"]} | estimates | raw_fix).choose()
    assert used(choice) == {"/mavros/imu/data", *(raw_fix or ["/mavros/local_position/pose"])}
    assert choice.left_out["/mavros/global_position/global"] == OUTPUT


def test_bodies_with_no_namespaces_are_robots(tmp_path):
    chooser = chooser_of(tmp_path, {"/ego": captured(Drive(1)), "/lorry": captured(Drive(2, start=(9, 4, 2.5)))})
    assert list(robots_of(chooser).values()) == [{"/ego"}, {"/lorry"}]


def test_motion_capture_belongs_to_the_robot_whose_motion_it_matches(tmp_path):
    first, second = Drive(1), Drive(2, start=(9, 4, 2.5))
    topics = {"/r1/odom": stream(first, "odom"), "/r2/odom": stream(second, "odom")}
    topics |= {"/mocap/body2/pose": captured(first), "/mocap/body1/pose": captured(second)}
    topics |= {"/mocap/box/pose": standing(2j, jitter=1e-4), "/mocap/lost/pose": standing(4, jitter=0.0)}
    chooser = chooser_of(tmp_path, topics)
    assert robots_of(chooser) == {"r1": {"/r1/odom", "/mocap/body2/pose"}, "r2": {"/r2/odom", "/mocap/body1/pose"}}
    assert used(chooser.choose("r2")) == {"/r2/odom", "/mocap/body1/pose"}


def test_a_robot_with_fewer_sensors_gets_its_team_s_model(tmp_path):
    first, second = Drive(1), Drive(2, start=(300, 4, 2.5))
    topics = {"/a/odom": stream(first, "odom"), "/a/fix": stream(first, "fix"), "/b/fix": stream(second, "fix")}
    choices = choices_for(chooser_of(tmp_path, topics))
    assert {name: each.keys["model"]["type"] for name, each in choices.items()} == {"a": "planar", "b": "planar"}


def test_wheels_of_the_wrong_size_are_no_second_robot(tmp_path, drive):
    wrong = Drive(seed=0)
    own = wrong.topics["odom"]
    own["vx"], own["yaw_rate"] = 3 * own["vx"] + 0.02 * np.sin(90 * own["t"]), 3 * own["yaw_rate"]
    own["yaw"] = 3 * own["yaw"]
    places = np.cumsum(own["vx"] * np.exp(1j * own["yaw"])) / 10
    own["x"], own["y"] = places.real, places.imag
    assert chooser_of(tmp_path, {"/odom": stream(wrong, "odom"), "/laser/odom": stream(drive, "odom")}).robots == []


def test_a_junk_velocity_neither_outvotes_motion_capture_nor_makes_the_model_spatial(srwo, tmp_path):
    drive = Drive(seconds=12)
    own, times = drive.topics["twist"], TIMES[TIMES < 12]
    own["vy"], own["vz"] = own["vx"] + 0.3, own["vx"]
    places, yaws = track_of(drive, times)
    chooser_of(tmp_path, {"/speeds": stream(drive, "twist"), "/body": poses(places, yaws, times, jitter=2e-4)})
    assert srwo("replay", tmp_path / "bag.mcap", "--output", tmp_path / "out").status == 0
    assert load_config(tmp_path / "out/config.yaml").model.type == "planar"
    estimates = rows(tmp_path / "out/estimates.csv")
    ours = np.array([float(each["x"]) + 1j * float(each["y"]) for each in estimates])
    true, _ = track_of(drive, np.array([float(each["stamp"]) - START / SECOND for each in estimates]))
    assert np.sqrt(np.mean(np.abs(ours - true) ** 2)) < 0.03


def test_an_odometry_s_junk_sideways_speed_is_left_out(tmp_path, drive):
    own = (junk := Drive()).topics["odom"]
    own["vy"], own["vz"], own["z"] = own["vx"], own["vx"], own["yaw"]
    choice = chooser_of(tmp_path, {"/odom": stream(junk, "odom"), "/body": captured(drive)}).choose()
    assert (choice.keys["model"]["type"], choice.keys["sources"]["wheels"]["measures"]) == (
        "planar",
        ["vx", "yaw_rate"],
    )


@pytest.mark.parametrize("drifting", ["pose", "twist"])
def test_another_track_decides_between_an_odometry_s_pose_and_its_twist(tmp_path, drive, drifting):
    own = (odometry := Drive()).topics["odom"]
    for name in ("x", "y") if drifting == "pose" else ("vx",):
        own[name] = 1.15 * own[name]
    choice = chooser_of(tmp_path, {"/odom": stream(odometry, "odom"), "/plan": poses(*track_of(drive))}).choose()
    (source,) = choice.keys["sources"].values()
    assert ("vx" in source["measures"]) == (drifting == "pose")


@pytest.mark.parametrize("has_imu", [False, True])
def test_set_can_supply_the_wheels(srwo, tmp_path, has_imu):
    kind = "sensor_msgs/msg/JointState"
    stamps = [START + step * SECOND // 10 for step in range(40)]
    fields = {"name": ["l", "r"], "position": np.zeros(0), "velocity": np.array([10.0, 10.0]), "effort": np.zeros(0)}
    joints = [(each, raw(message(kind, each, **fields))) for each in stamps]
    imu = {"/imu": stream(Drive(seconds=1), "imu")} if has_imu else {}
    chooser_of(tmp_path, {"/joints": (kind, joints)} | imu)
    wheels = f"{{topic: /joints, message: {kind}, wheels: {{radius: 0.1, separation: 0.5, left: [l], right: [r]}}}}"
    outcome = srwo("replay", tmp_path / "bag.mcap", "--set", f"sources.wheels={wheels}", "--output", tmp_path / "out")
    assert (outcome.status, load_config(tmp_path / "out/config.yaml").model.type) == (0, "planar")
    last = rows(tmp_path / "out/estimates.csv")[-1]
    assert np.hypot(float(last["x"]), float(last["y"])) == pytest.approx(3.9, abs=0.5)


def test_an_unknown_robot_is_refused_with_the_names_of_those_there_are(srwo, tmp_path):
    bag = bag_of(tmp_path, {"/r1/odom": (Drive(1, seconds=3), "odom"), "/r2/odom": (Drive(2, seconds=3), "odom")})
    assert "its robots are r1, r2" in srwo("replay", bag, "--robot", "r3", "--output", tmp_path / "out").err
