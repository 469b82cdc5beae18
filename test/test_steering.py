"""What a controller steers by: odom -> base, the twist, and map -> odom."""

import numpy as np
import pytest

from srwo_ros.config.build import build_estimator
from srwo_ros.config.schema import FramesConfig
from srwo_ros.core import Measurement, Timeline
from srwo_ros.core.readings.drops import Drops
from srwo_ros.frames.origin import Origin
from srwo_ros.frames.pose import ORIGIN
from srwo_ros.frames.tree import Frames
from srwo_ros.logs.bags.definitions import typestore
from srwo_ros.messages.transforms import decode_links, encode_links
from srwo_ros.outputs.odometry import SmoothOdometry
from srwo_ros.outputs.publication import Publication
from srwo_ros.outputs.watchdog import Watchdog
from support.files import SECOND, config_of

RATE = 50
ROBOT = f"""
rate: {RATE}
model: {{type: planar, initial_state: [2, 1, 0, 0, 0, 0], initial_covariance: [1.0e-9, 1.0e-9, 1.0e-9, 1, 1, 1]}}
sources:
  wheels: {{measures: [vx, vy, yaw_rate], covariance: [0.0001, 0.0001, 0.0004]}}
  gyro: {{measures: [yaw_rate], covariance: 0.00002}}
  compass: {{measures: [yaw], covariance: 0.0001}}
  fix: {{measures: [x, y], covariance: 0.01}}
"""


def dead_reckoning(time, random, gyro_error=0.0):
    speed, turn = (0.5, 0.4 * np.sin(time / 2)) if time < 20 else (0.0, 0.0)
    wheels = random.normal([speed, 0, 1.1 * turn], [0.01, 0, 0.02]) if speed else np.zeros(3)
    return {"wheels": wheels, "gyro": [random.normal(turn + 0.01 + gyro_error, 0.004)]}


def published(readings_at, seconds, frames="{}"):
    """Each tick's estimate, links by child frame, and odometry/filtered."""
    config, random = config_of(f"{ROBOT}frames: {frames}"), np.random.default_rng(0)
    estimator = build_estimator(config)
    publication = Publication(config, estimator, Frames(config.frames), Origin(config), alone=False)
    timeline, ticks = Timeline(estimator, 0.0), []
    for tick in range(1, seconds * RATE):
        stamp = tick * SECOND // RATE
        for name, values in readings_at(tick / RATE, random).items():
            timeline.add(Measurement(stamp, name, values))
        for estimate in timeline.advance(stamp):
            messages = dict(publication.poses(estimate, {"/tf", "odometry/filtered"}.__contains__))
            odometry = typestore().deserialize_cdr(messages["odometry/filtered"], "nav_msgs/msg/Odometry")
            ticks.append((estimate, {link.child: link for link in decode_links(messages["/tf"])}, odometry))
    return ticks


def track_of(ticks):
    numbers = np.array([links["base_link"].numbers for _, links, _ in ticks])
    return numbers[:, 0] + 1j * numbers[:, 1], np.unwrap(2 * np.arctan2(numbers[:, 5], numbers[:, 6]))


def test_with_no_absolute_source_odom_is_continuous_through_calibration_and_blame():
    ticks = published(lambda time, random: dead_reckoning(time, random, 0.15 * (time > 12)), 26)
    places, headings = track_of(ticks)
    assert places[0] == pytest.approx(2 + 1j, abs=0.02)
    assert np.abs(np.diff(places)).max() < 0.5 / RATE + 0.003
    assert np.abs(np.diff(headings)).max() < 0.55 / RATE + 0.003
    assert abs(places[-1] - places[21 * RATE]) < 0.003
    filtered = [complex(each.pose.pose.position.x, each.pose.pose.position.y) for *_, each in ticks]
    assert np.array_equal(filtered, places)


def test_odom_follows_a_compass_and_its_position_stays_continuous():
    ticks = published(lambda time, _: {"wheels": [0.5, 0, 0], "compass": [1.0]}, 15)
    places, headings = track_of(ticks)
    assert headings[-1] == pytest.approx(ticks[-1][0].state[2])
    assert np.abs(np.diff(places)).max() < 0.5 / RATE + 0.003


@pytest.mark.parametrize("smooth", [False, True])
def test_odom_follows_an_absolute_source_unless_it_is_to_be_smooth(smooth):
    def readings_at(time, random):
        return {"wheels": np.zeros(3)} | ({"fix": random.normal([5, 5], 0.1)} if time > 1 else {})

    places, _ = track_of(published(readings_at, 70, f"{{world: odom, smooth_odom: {smooth}}}"))
    assert places[-1] == pytest.approx(2 + 1j if smooth else 5 + 5j, abs=0.1)


@pytest.mark.parametrize("frames", ["{}", "{world: map, smooth_odom: true}"])
def test_while_every_source_is_silent_odom_holds_and_the_estimator_predicts(frames):
    ticks = published(lambda time, random: {} if 3 < time < 6 else dead_reckoning(time, random), 8, frames)
    places, _ = track_of(ticks)
    moving, held, resumed = (round(time * RATE) for time in (3.2, 3.4, 6.1))
    assert ticks[moving][2].twist.twist.linear.x > 0.4
    assert len(set(places[held : resumed - 10])) == 1
    estimate, _, odometry = ticks[5 * RATE]
    assert (odometry.twist.twist.linear.x, odometry.twist.twist.angular.z) == (0, 0)
    assert odometry.twist.covariance[::7].min() >= 1e4
    assert np.linalg.norm(estimate.state[:2] - ticks[held][0].state[:2]) > 0.3
    assert ticks[resumed][2].twist.twist.linear.x == pytest.approx(0.5, abs=0.05)
    assert np.abs(np.diff(places)).max() < 0.5 / RATE + 0.003


def weaving(rate, lateness, seconds=10):
    """Turns of 0.8 rad/s that begin and end within 0.25 s. Rows of the published turn rate and the heading's error."""
    config, random = config_of(ROBOT.replace(f"rate: {RATE}", f"rate: {rate}")), np.random.default_rng(0)
    timeline, rows = Timeline(estimator := build_estimator(config)), []
    timeline.thrifty = True
    publication = Publication(config, estimator, Frames(config.frames), Origin(config), alone=False)
    turns = np.interp((np.arange(1000 * seconds) % 2370), [1000, 1250, 2120, 2370], [0, 0.8, 0.8, 0])
    headings = np.cumsum(turns) / 1000
    for now in range(lateness, len(turns)):
        read = now - lateness
        stamp, readings = (1000 + read) * SECOND // 1000, {}
        if read % 20 == 7:
            readings["wheels"] = random.normal([0.5, 0, turns[read]], [0.01, 0, 0.02])
        if read % 10 == 3:
            readings["gyro"] = [random.normal(turns[read], 0.004)]
        for name, values in readings.items():
            timeline.add(Measurement(stamp, name, values))
            publication.watchdog.note_latecomer(name)
        for estimate in timeline.advance((1000 + now) * SECOND // 1000):
            ((_, raw),) = publication.poses(estimate, "/tf".__eq__)
            *_, z, w = decode_links(raw)[0].numbers
            rows.append((estimate.state[5], 2 * np.arctan2(z, w) - headings[now]))
    rates, errors = np.transpose(rows)
    return rates, np.unwrap(errors)


@pytest.mark.parametrize("rate", [30, 50, 100])
def test_sensors_that_are_50_ms_late_cause_no_overshoot_and_no_false_step(rate):
    rates, errors = weaving(rate, lateness=50)
    assert -0.08 < rates.min() < 0.02
    assert 0.78 < rates.max() < 0.88
    assert np.abs(np.diff(errors)).max() < 0.01
    # By the end of a turn, odom has made up the 0.04 rad by which its readings lag.
    assert abs(errors[round(1.9 * rate)]) < 0.01


def test_the_turn_rate_follows_a_ramp_without_a_saw():
    rates, _ = weaving(50, lateness=50, seconds=2)
    changes = np.diff(rates[(rates > 0.1) & (rates < 0.7)])
    assert changes == pytest.approx(3.2 / 50, abs=0.05)


def test_odom_counts_the_readings_between_slow_ticks():
    _, errors = weaving(10, lateness=0)
    assert np.abs(np.diff(errors)).max() < 0.004


@pytest.mark.parametrize(("revision", "followed"), [(0.02, 0.02), (0.5, 0.0)])
def test_odom_makes_up_a_little_missed_travel_and_no_large_revision(revision, followed):
    odometry, places = SmoothOdometry(), []
    for tick in range(RATE):
        travel = np.array([revision * (tick > 0), 0, 0, 0, 0, 0])
        odometry.add(tick * SECOND // RATE, ORIGIN, [0.0] * 6, travel)
        places.append(odometry.pose.translation[0])
    assert places[-1] == pytest.approx(followed, abs=1e-5)
    assert np.abs(np.diff(places)).max() < 0.005


def test_a_reset_does_not_move_a_smooth_odom():
    config = config_of(f"{ROBOT}frames: {{world: map, smooth_odom: true}}")
    timeline, places = Timeline(estimator := build_estimator(config)), []
    publication = Publication(config, estimator, Frames(config.frames), Origin(config), alone=False)
    for tick in range(1, 2 * RATE):
        if tick == RATE:
            timeline.reset()
            publication.follow_estimate()
        timeline.add(Measurement(stamp := tick * SECOND // RATE, "wheels", [0.03, 0, 0]))
        ((_, raw),) = publication.poses(timeline.advance(stamp)[0], "/tf".__eq__)
        places.append(decode_links(raw)[0].numbers[0])
    assert np.diff(places) == pytest.approx(0.03 / RATE, abs=2e-4)


def test_a_slow_source_and_one_that_is_always_late_are_not_silent():
    slow, late = Watchdog(), Watchdog()
    for tick in range(200):
        stamp = tick * SECOND // 10
        slow.add(stamp, ["fix"] * (tick % 10 == 0 and tick <= 100))
        late.note_latecomer("wheels")
        late.add(stamp, [])
        assert not late.has_expired
        assert tick < 10 or slow.has_expired == (tick > 130)


@pytest.mark.parametrize(("keys", "lead"), [("", 1 / RATE + 0.1), (", time_offset: 0", 0.0)])
def test_map_to_odom_is_dated_past_the_next_tick_unless_told_otherwise(keys, lead):
    estimate, links, _ = published(dead_reckoning, 1, f"{{world: map, smooth_odom: true{keys}}}")[-1]
    assert links["odom"].stamp - estimate.stamp == round(lead * SECOND)
    assert links["base_link"].stamp == estimate.stamp


@pytest.mark.parametrize(
    ("static", "moving"),
    [
        ([], [("odom", "base_footprint"), ("base_footprint", "base_link")]),
        ([("odom", "camera_init"), ("body", "base_link")], [("camera_init", "body")]),
    ],
)
def test_another_node_s_odometry_is_looked_up_through_any_chain(static, moving):
    frames = Frames(FramesConfig(world="map"))
    frames.add("/tf_static", encode_links([(0, *link, [1, 0, 0, 0, 0, 0, 1]) for link in static]), Drops())
    for second in (10, 11):
        links = [(second * SECOND, *link, [0, second, 0, 0, 0, 0, 1]) for link in [("map", "odom"), *moving]]
        frames.add("/tf", encode_links(links), Drops())
    assert frames.odometry(21 * SECOND // 2).translation == pytest.approx([len(static), 10.5 * len(moving), 0])
    assert frames.odometry(20 * SECOND) is None


def test_a_joint_among_many_has_its_past_when_it_is_first_asked_for():
    frames, drops = Frames(FramesConfig()), Drops()
    for second in (10, 11, 12):
        joints = [(second * SECOND, "base_link", f"joint{n}", [n, second, 0, 0, 0, 0, 1]) for n in range(300)]
        frames.add("/tf", encode_links(joints), drops)
        frames.add("/tf", b"garbled", drops)
        assert frames.span("base_link", "joint0") == (10 * SECOND, second * SECOND)
    assert frames.span("base_link", "joint299") == (10 * SECOND, 12 * SECOND)
    assert frames.at("base_link", "joint299", np.array([21 * SECOND // 2])).translation.tolist() == [[299, 10.5, 0]]
    assert drops.by_reason() == {"bad_message": 3}
