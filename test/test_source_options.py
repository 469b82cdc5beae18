"""Differential and relative poses, clocks, moving joints, commands and the rarer types."""

import math

import numpy as np
import pytest

from srwo_ros.config.build import build_estimator
from srwo_ros.config.keys import ConfigError
from srwo_ros.core import Measurement, Planar, Spatial
from srwo_ros.core.models.world_twist import WorldTwistSensor
from srwo_ros.core.readings.drops import Drops
from srwo_ros.inputs.topics import Inputs
from srwo_ros.logs.bags.definitions import typestore
from srwo_ros.messages.registry import type_of
from support.files import SECOND, config_of
from support.messages import NOW, Feed, diagonal, message, raw, static_transform, turned

POSE, IMU, FIX = "geometry_msgs/msg/PoseStamped", "sensor_msgs/msg/Imu", "sensor_msgs/msg/NavSatFix"


def poses(feed, *steps):
    """The values for poses a tenth of a second apart."""
    sent = [
        feed.send(stamp=NOW + row * SECOND // 10, pose__position=(x, y), pose__orientation=turned(yaw=yaw))
        for row, (x, y, yaw) in enumerate(steps)
    ]
    return [each and list(each.value) for each in sent]


def test_a_differential_pose_gives_a_twist_in_its_own_axes_and_survives_a_reset():
    north = math.pi / 2
    values = poses(
        Feed(POSE, "differential: true"), (5, 5, north - 0.01), (5, 5.1, north + 0.01), (0, 0, 0), (0.2, 0, 0)
    )
    assert values == [None, pytest.approx([1, 0, 0.2]), None, pytest.approx([2, 0, 0])]


def test_a_relative_pose_starts_at_the_origin():
    values = poses(Feed(POSE, "relative: true"), (5, 5, math.pi / 2), (5, 7, 2))
    assert values == [pytest.approx([0, 0, 0]), pytest.approx([2, 0, 2 - math.pi / 2])]


def test_fields_swap_the_values_and_their_variances():
    feed = Feed("geometry_msgs/msg/PoseWithCovarianceStamped", "measures: [x, y], fields: [y, x]")
    measurement = feed.send(pose__pose__position=(1, 2), pose__covariance=diagonal(3, 4, 1, 1, 1, 1))
    assert (list(measurement.value), list(measurement.covariance.diagonal())) == ([2, 1], [4, 3])


def test_an_own_clock_is_tied_to_the_quickest_arrival_and_again_after_a_reboot():
    feed = Feed(POSE, "own_clock: true, delay: 0.5")
    sent = [(7.0, 100.2), (8.0, 101.0), (9.0, 102.3), (0.5, 103.0)]
    stamps = [feed.send(stamp=round(own * SECOND), now=round(now * SECOND)).stamp / SECOND for own, now in sent]
    assert stamps == pytest.approx([99.7, 100.5, 101.5, 102.5], abs=0.002)


def slew(feed, seconds, yaw):
    link = static_transform("base_link", "cab", yaw=yaw)
    link.transforms[0].header.stamp.sec = NOW // SECOND + seconds
    feed.inputs.frames.add("/tf", raw(link), feed.drops)


def test_a_sensor_on_a_joint_waits_for_its_transform_and_the_joint_s_own_turn_is_taken_out():
    feed = Feed(IMU, "measures: [yaw, yaw_rate]")
    slew(feed, -1, 0.0)
    reading = raw(message(IMU, NOW, "cab", orientation=turned(yaw=1), angular_velocity=(0, 0, 0.5)))
    assert feed.inputs.take([(NOW, "/in", reading)], NOW) == []
    slew(feed, 1, 0.6)
    ((_, measurement),) = feed.inputs.take([], NOW + 1000)
    assert measurement.value == pytest.approx([0.7, 0.2])
    assert feed.send("cab", stamp=NOW + 5 * SECOND) is None
    assert "/tf does not link 'cab' to 'base_link' at its stamp" in feed.drops.describe("wrong_frame")


def test_a_pose_in_a_moving_frame_is_converted_at_its_stamp_but_never_through_our_own_link():
    feed = Feed(POSE, top="model: {type: planar}\nframes: {world: map}")
    for seconds, child in ((-1, "deck"), (1, "deck"), (-1, "odom"), (1, "odom")):
        link = static_transform("map", child, (10 + seconds * 2, 0, 0))
        link.transforms[0].header.stamp.sec = NOW // SECOND + seconds
        feed.inputs.frames.add("/tf", raw(link), feed.drops)
    fields = {"pose__position": (1, 1), "pose__orientation": turned()}
    assert feed.send("deck", stamp=NOW + SECOND // 2, **fields).value == pytest.approx([12, 1, 0])
    assert feed.send("odom", **fields) is None


def test_a_datum_s_heading_turns_the_world():
    feed = Feed(FIX, top=f"model: {{type: planar}}\ndatum: [0, 10, 0]\ndatum_heading: {math.pi / 2}")
    assert feed.send(latitude=0.001, longitude=10.0).value == pytest.approx([110.574, 0], abs=0.01)


@pytest.mark.parametrize("satellites", [0, 1, 4])
def test_a_gps_fix_is_a_fix(satellites):
    lists = {
        f"status__{name}": np.arange(satellites, dtype=np.int32)
        for name in ("used_ids", "visible_ids", "elevations", "azimuths", "strengths")
    }
    lists["status__sources"] = np.zeros(3, dtype=np.uint16)
    feed = Feed("gps_msgs/msg/GPSFix", top="model: {type: planar}\ndatum: [0, 10, 0]")
    assert feed.send(latitude=0.001, longitude=10.0, **lists).value == pytest.approx([0, 110.574], abs=0.01)
    assert feed.send(latitude=0.001, longitude=10.0, status__status=-1, **lists) is None


def test_big_endian_messages_and_changing_frames_are_decoded():
    made = [
        message(POSE, NOW + row, frame, pose__position=(row, 2, 3)) for row, frame in enumerate(("a", "a", "longer"))
    ]
    raws = [bytes(typestore().serialize_cdr(each, POSE, little_endian=False)) for each in made]
    first, second, bad = type_of(POSE).reader.blocks([*raws, raws[0][:-9]])
    assert (first.stamps.tolist(), first.fields["position"][1].tolist()) == ([NOW, NOW + 1], [1, 2, 3])
    assert (second.frame, bad) == ("longer", None)


@pytest.mark.parametrize("model", [Planar(), Spatial()])
def test_a_world_twist_s_jacobian_is_its_derivative(model):
    sensor, size = WorldTwistSensor(model, ["vx", "vy", "yaw_rate"]), len(model.state_names)
    state = np.linspace(0.2, 1.3, size)
    moved = sensor.observe_each(model.plus(state[None].repeat(size, 0), 1e-7 * np.eye(size)))[0]
    expected, jacobian = sensor.observe(state)
    assert pytest.approx(jacobian, abs=1e-5) == (moved - expected).T / 1e-7


@pytest.mark.parametrize("obeys", [True, False])
def test_a_command_does_not_overrule_the_wheels(obeys):
    sources = "wheels: {measures: [vx], covariance: 0.0004}, told: {measures: [vx], covariance: 1, command: true}"
    estimator, speed, errors = build_estimator(config_of(f"model: {{type: planar}}\nsources: {{{sources}}}")), 0.0, []
    for tick, noise in enumerate(np.random.default_rng(0).normal(0, 0.02, 200)):
        told, stamp = float(tick % 80 < 40), tick * SECOND // 10
        speed += np.clip((told if obeys else 0.6) - speed, -0.1, 0.1)
        readings = [Measurement(stamp, "wheels", [speed + noise]), Measurement(stamp, "told", [told])]
        errors.append(estimator.step(stamp, readings).state[3] - speed)
    assert np.abs(errors).max() < 0.1


@pytest.mark.parametrize(
    ("kind", "keys", "complaint"),
    [
        (FIX, "differential: true", "differential needs a standard message with an orientation"),
        (IMU, "twist_in_world: true", "twist_in_world needs a twist"),
        (IMU, "measures: [yaw_rate], fields: [x]", "fields must name one of"),
        ("nav_msgs/msg/Odometry", "measures: [vx], differential: true", "those of a differential"),
    ],
)
def test_an_option_that_does_not_fit_is_refused(kind, keys, complaint):
    with pytest.raises(ConfigError, match=complaint):
        Feed(kind, keys)


MAST = """
model: {type: planar}
sources:
  imu: {topic: /imu, message: sensor_msgs/msg/Imu, measures: [yaw_rate], mount: {rpy: [0, 0, 1.5707963]}}
  tag: {topic: /tag, message: geometry_msgs/msg/PoseStamped, measures: [x, y], covariance: 1, mount: {xyz: [0, 0, 2]}}
"""


@pytest.mark.parametrize(
    ("roll", "age", "lever"), [(0.1, 0.01, [0.2, 0, 2]), (0.1, 1, [0, 0, 2]), (3, 0.01, [0, 0, 2])]
)
def test_a_mast_leans_with_a_planar_robot_s_imu_unless_that_is_stale_or_absurd(roll, age, lever):
    inputs = Inputs(config_of(MAST), Drops(), lambda _: None, lambda topic: topic)
    imu = message("sensor_msgs/msg/Imu", NOW - round(age * SECOND), "imu", orientation=turned(roll=roll, yaw=2))
    tag = message("geometry_msgs/msg/PoseStamped", NOW, "map")
    (_, _), (_, fix) = inputs.take([(NOW, "/imu", raw(imu)), (NOW, "/tag", raw(tag))])
    assert fix.observation.lever == pytest.approx(lever, abs=0.02)
