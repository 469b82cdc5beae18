"""A team's observers, over real DDS."""

import itertools
import math
import time

import numpy as np
import pytest

from srwo_ros.core.limits import DRAWS
from srwo_ros.core.readings.encounter import Encounter
from srwo_ros.messages.encounters import ENCOUNTER, SPATIAL_ENCOUNTER, decode_encounter, encode_encounter
from support.files import SECOND, replay, rows, summary, write
from support.ground import START, TYPES, Drive

pytest.importorskip("rclpy")
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message

from srwo_ros.msg import Sighting
from srwo_ros.nodes.available import message_class
from srwo_ros.srv import SetState
from support.interfaces import provide
from support.ros import is_near, latest, stamp_of, values_of

PAIR = """
model: {type: planar, initial_covariance: 0.0001}
robots: {r1: {initial_state: [0, 0, 0, 0, 0, 0]}, r2: {initial_state: [4, 0, 0, 0, 0, 0]}}
targets: {ball: {type: constant_velocity}}
sources:
  "*/wheels": {measures: [vx, yaw_rate], covariance: 0.0001}
  "*/camera": {type: range_bearing, covariance: [0.01, 0.0004]}
"""
DRONES = """
model: {type: spatial}
cooperation: peer
robots:
  r1: {}
  r2: {initial_state: [0, 0, 4, 0, 0, 0, 0, 0, 0, 0, 0, 0], initial_covariance: 1}
sources:
  r1/pose: {measures: [x, y, z, roll, pitch, yaw], covariance: 0.0001}
  r2/pose: {measures: [x, y, roll, pitch, yaw], covariance: 0.0001}
  "*/radio": {type: range, covariance: 0.01}
"""


def observers(ros, config, cooperation, **environment):
    path = write(ros.folder / "team.yaml", f"{config}cooperation: {cooperation}")
    spaces = ["/r1", "/r2"] if cooperation == "peer" else ["/"]
    return [ros.observer(path, "-r", f"__ns:={space}", **environment) for space in spaces]


def noisy(values, deviation, random=np.random.default_rng(0)):  # noqa: B008
    """Readings that never vary would be called stuck."""
    return (np.array(values) + random.normal(0, deviation, len(values))).tolist()


def standing(ros, *namespaces):
    """A function that sends one reading of each robot's wheels."""
    publishers = [ros.publisher(f"{each}/measurements") for each in namespaces]

    def send():
        for each in publishers:
            ros.send(each, "wheels", noisy((0, 0), 0.005))

    return send


def sight(publisher, source_id, target, values):
    message = Sighting(source_id=source_id, target=target, value=noisy(values, 0.01))
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(time.time_ns(), SECOND)
    publisher.publish(message)


def letter(**changes):
    """r2's side of a sighting of r1."""
    errors = np.zeros((8, DRAWS))
    errors[[0, 1, 5, 6, 7], range(5)] = 0.125, 0.25, 0.5, 0.0625, 0.03125
    read = "range_bearing", np.array([4.0, 3.0]), np.diag([0.01, 0.0004])
    side = np.array([4.0, 0.5, 0, 0, 0, 0.25]), errors, 0.0, True, False, ("gate",)
    return Encounter(time.time_ns(), "r2/camera", "r1", 0, *read, *side)._replace(**changes)


def test_play_into_one_observer_ends_where_replay_does(ros, srwo):
    srwo("simulate", "fleet", "--duration", 24, "--output", bag := ros.folder / "case.mcap")
    replay(srwo, ros.folder, bag, config := ros.folder / "case.config.yaml")
    last = {each["robot"]: each for each in rows(ros.folder / "out/estimates.csv")}["robot4"]
    ros.observer(config, "-p", "use_sim_time:=true")
    (states, weights), odometry = ros.outputs("/robot4"), ros.listen(Odometry, "/robot4/odometry/filtered")
    assert ros.finish(ros.start("play", bag, "--clock", "--rate", 4, "--config", config)) == 0
    ros.until(lambda: states and stamp_of(states[-1]) == round(float(last["stamp"]) * 10) * SECOND // 10)
    ros.spin(0.5)
    assert list(states[-1].state) == pytest.approx([float(last[name]) for name in states[-1].names], abs=1e-9)
    assert (odometry[-1].header.frame_id, odometry[-1].child_frame_id) == ("map", "robot4/base_link")
    assert {name: each.status for name, each in latest(weights).items()} == {
        "robot4/wheels": "trusted",
        "robot4/camera": "distrusted",
    }


def test_a_peer_needs_a_namespace(ros):
    from support.files import ROOT

    observer = ros.observer(ROOT / "config/observers/fleet.yaml", "-p", "cooperation:=peer")
    assert (ros.finish(observer), "__ns:=/robot1" in ros.log(observer)) == (2, True)


@pytest.mark.parametrize(
    "words",
    [pytest.param(["demo", "fleet"], marks=pytest.mark.slow), ["demo", "fleet", "--set", "cooperation=peer"]],
    ids=["joint", "peer"],
)
def test_the_fleet_s_demo_places_the_robots_that_have_no_receiver(ros, words):
    assert ros.finish(ros.start(*words, "--robots", 4, "--duration", 20, "--output", "out")) == 0
    result, last = summary(ros.folder / "out"), {each["robot"]: each for each in rows(ros.folder / "out/estimates.csv")}
    assert max(float(last[name]["var_x"]) for name in ("robot1", "robot2", "robot4")) < 0.5
    assert (result["nees"] < 4, len(result["robots"])) == (True, 4)


@pytest.mark.parametrize("cooperation", ["joint", "peer"])
def test_a_target_is_published_as_a_robot_is_whoever_sights_it(ros, cooperation):
    observers(ros, PAIR, cooperation)
    (states, _), odometry = ros.outputs("/ball"), ros.listen(Odometry, "/ball/odometry/filtered")
    stand, camera = standing(ros, "/r1", "/r2"), ros.publisher("/r2/sightings", Sighting)

    def send():
        stand()
        sight(camera, "camera", "ball", (3, math.pi / 2))

    ros.until(lambda: is_near(states, (4, 3)) and odometry, send)
    assert list(states[-1].names) == ["x", "y", "vx", "vy"]
    assert (odometry[-1].header.frame_id, odometry[-1].child_frame_id) == ("map", "ball/base_link")
    assert ros.node.count_publishers("/ball/state") == 1


def test_a_lone_robot_s_target_hangs_from_its_world_on_tf(ros):
    environment = provide("tf2_msgs", ros.folder)
    from tf2_msgs.msg import TFMessage

    config = """
    model: {type: planar, initial_state: [1, 0, 0, 0, 0, 0], initial_covariance: 0.0001}
    frames: {prefix: rover}
    targets: {ball: {type: constant_velocity}}
    sources:
      wheels: {measures: [vx, yaw_rate], covariance: 0.0001}
      camera: {type: range_bearing, covariance: [0.01, 0.0004]}
    """
    ros.observer(config, **environment)
    heard, stand, camera = ros.listen(TFMessage, "/tf"), standing(ros, ""), ros.publisher("/sightings", Sighting)

    def send():
        stand()
        sight(camera, "camera", "ball", (2, 0))

    def links():
        found = (each for message in heard for each in message.transforms)
        return {(each.header.frame_id, each.child_frame_id): round(each.transform.translation.x) for each in found}

    ros.until(lambda: links() == {("rover/odom", "rover/base_link"): 1, ("rover/odom", "ball/base_link"): 3}, send)


@pytest.mark.parametrize("cooperation", ["joint", "peer"])
def test_a_member_is_put_somewhere_and_the_others_stay(ros, cooperation):
    observers(ros, PAIR, cooperation)
    (first, _), (second, _), stand = ros.outputs("/r1"), ros.outputs("/r2"), standing(ros, "/r1", "/r2")
    ros.until(lambda: is_near(first, (0, 0)) and is_near(second, (4, 0)), stand)

    assert ros.call(SetState, "/r2/observer/set_state", state=[7.0, 8.0, 0.0, 0.0, 0.0, 0.0]).success
    ros.until(lambda: is_near(second, (7, 8)), stand)
    assert is_near(first, (0, 0))
    assert not ros.call(SetState, "/r2/observer/set_state", state=[1.0]).success

    click = PoseWithCovarianceStamped()
    click.header.frame_id, click.pose.pose.position.x = "map", -3.0
    click.pose.covariance[[0, 7, 35]] = 0.25
    ros.publisher("/r1/initialpose", PoseWithCovarianceStamped).publish(click)
    ros.until(lambda: is_near(first, (-3, 0)), stand)
    assert is_near(second, (7, 8))


def test_a_robot_that_is_not_listed_gets_its_controls_as_it_joins(ros):
    observers(ros, PAIR, "joint")
    refusal = ros.call(SetState, "/observer/set_state", state=[0.0] * 6)
    assert (refusal.success, "/ROBOT/observer/set_state" in refusal.message) == (False, True)
    (states, _), stand = ros.outputs("/r3"), standing(ros, "/r3")
    ros.until(lambda: states, stand)
    assert ros.call(SetState, "/r3/observer/set_state", state=[5.0, 6.0, 0.0, 0.0, 0.0, 0.0]).success
    ros.until(lambda: is_near(states, (5, 6)), stand)


def test_a_member_s_mistake_shows_on_diagnostics(ros):
    config = """
    model: {type: planar, initial_state: [3, -2, 0.8, 0, 0, 0]}
    robots: {r1: {base: base_link}, r2: {base: base_link}}
    sources:
      "*/odom": {topic: odom, message: nav_msgs/msg/Odometry, measures: [vx, yaw_rate]}
      "*/imu": {topic: imu, message: sensor_msgs/msg/Imu, measures: [yaw_rate]}
      "*/camera": {type: range_bearing, covariance: [0.01, 0.0004]}
    """
    drives = {"r1": Drive(seconds=14), "r2": Drive(seconds=14)}
    drives["r2"].topics["imu"]["yaw_rate"] *= math.degrees(1)
    ros.observer(config, "-p", "use_sim_time:=true")
    statuses, tell, topics = ros.diagnostics(), ros.clock(), list(itertools.product(drives, ("odom", "imu")))
    publishers = {each: ros.publisher("/" + "/".join(each), message_class(TYPES[each[1]])) for each in topics}
    ros.until(lambda: statuses()["findings"].message, lambda: tell(START))
    sent = sorted((stamp, each, raw) for each in topics for stamp, raw in drives[each[0]].messages(each[1]))
    for tenth, own in itertools.groupby(sent, lambda each: each[0] // (SECOND // 10)):
        for _, topic, raw in own:
            publishers[topic].publish(raw)
        tell((tenth + 1) * (SECOND // 10))
        ros.spin(0.02)
    ros.until(lambda: statuses()["findings"].message != "ok")
    assert statuses()["findings"].message == "r2/imu (degrees)"


def test_peers_in_space_tell_each_other_their_height(ros):
    path = write(ros.folder / "drones.yaml", DRONES)
    for name in ("r1", "r2"):
        ros.observer(path, "-r", f"__ns:=/{name}")
    (states, _), letters = ros.outputs("/r2"), ros.listen(message_class(SPATIAL_ENCOUNTER), "/r2/encounters")
    lower, upper = ros.publisher("/r1/measurements"), ros.publisher("/r2/measurements")
    radio = ros.publisher("/r1/sightings", Sighting)

    def send():
        ros.send(lower, "pose", noisy((0, 0, 2, 0, 0, 0), 0.005))
        ros.send(upper, "pose", noisy((0, 0, 0, 0, 0), 0.005))
        sight(radio, "radio", "r2", [3])

    ros.until(lambda: is_near(states, (0, 0, 5)) and letters, send)
    assert letters[-1].pose[2] == pytest.approx(2, abs=0.1)


def test_a_planar_encounter_is_laid_out_as_released(ros):
    raw = encode_encounter(sent := letter())
    message = deserialize_message(raw, message_class(ENCOUNTER))
    assert list(message.pose) == [4.0, 0.5, 0.25]
    by_draw = np.frombuffer(bytes(message.errors), "<f2").reshape(DRAWS, 5)
    np.testing.assert_equal(by_draw, sent.errors[[0, 1, 5, 6, 7]].T)
    np.testing.assert_equal(tuple(decode_encounter(raw)), tuple(sent))


def test_a_spatial_encounter_keeps_every_axis():
    errors = np.random.default_rng(0).normal(size=(10, DRAWS)).astype(np.float16).astype(float)
    sent = letter(kind="relative_pose", values=np.arange(4.0), noise=np.eye(4), pose=np.arange(6.0), errors=errors)
    heard = decode_encounter(encode_encounter(sent, SPATIAL_ENCOUNTER), SPATIAL_ENCOUNTER)
    np.testing.assert_equal(tuple(heard), tuple(sent))


def test_malformed_encounters_are_counted_and_a_sound_one_is_still_answered(ros):
    observer = ros.observer(f"{PAIR}cooperation: peer", "-r", "__ns:=/r1")
    kind, statuses, stand = message_class(ENCOUNTER), ros.diagnostics(), standing(ros, "/r1")
    answers, post = ros.listen(kind, "/r2/encounters"), ros.publisher("/r1/encounters", kind)
    damaged = [
        letter(kind="sonar"),
        letter(kind="range"),
        letter(source_id="camera"),
        letter(source_id="r1/wheels"),
        letter(values=np.array([math.nan, 0])),
        letter(noise=-np.eye(2)),
        letter(pose=np.full(6, math.inf)),
        letter(errors=np.zeros((8, 3))),
        letter(errors=np.full((8, DRAWS), math.nan)),
        letter(spread=-1.0),
    ]
    for each in [*damaged, letter(target="r3"), letter(stamp=SECOND)]:
        post.publish(encode_encounter(each))
    counts = {"bad_message": len(damaged), "wrong_topic": 1, "late": 1}
    ros.until(lambda: counts.items() <= values_of(statuses()["drops"]).items(), stand)

    def ask():
        stand()
        post.publish(encode_encounter(letter()))

    ros.until(lambda: answers, ask)
    assert (answers[0].target, list(answers[0].value), observer.poll()) == ("r1", [], None)


def test_a_team_takes_a_new_datum_and_a_new_source_while_it_runs(ros):
    observers(ros, f"{PAIR}datum: [0, 10, 50]\n", "joint", **provide("robot_localization", ros.folder))
    from robot_localization.srv import SetDatum, SetPose

    (states, _), stand = ros.outputs("/r2"), standing(ros, "/r1", "/r2")
    ros.until(lambda: is_near(states, (4, 0)), stand)
    pose = PoseWithCovarianceStamped()
    pose.pose.pose.position.y = 9.0
    ros.call(SetPose, "/r2/set_pose", pose=pose)
    ros.until(lambda: is_near(states, (0, 9)), stand)

    datum = SetDatum.Request().geo_pose
    datum.position.latitude, datum.position.longitude = 0.002, 10.0
    ros.call(SetDatum, "/datum", geo_pose=datum)
    ros.until(lambda: states[-1].covariance[0] > 1000, stand)

    assert ros.set("sources.r2/fix.measures", ["x", "y"]).successful
    assert ros.set("sources.r2/fix.covariance", 0.01).successful
    publisher = ros.publisher("/r2/measurements")
    ros.until(lambda: is_near(states, (20, 30)), lambda: ros.send(publisher, "fix", noisy((20, 30), 0.02)))
