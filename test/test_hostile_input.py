"""Whatever arrives, the estimate stays a number, memory stays bounded, and everything is counted."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from srwo_ros.config.build import build_estimator
from srwo_ros.config.keys import ConfigError
from srwo_ros.config.load import load_config
from srwo_ros.core import Measurement, Timeline, limits
from srwo_ros.core.readings.drops import Drops
from srwo_ros.inputs.topics import Inputs
from srwo_ros.logs.log import LogError
from srwo_ros.messages.own import encode_measurement
from srwo_ros.replay.replay import Replay, open_log
from support.files import PLANE, ROOT, SECOND, config_of, write
from support.messages import message, raw, take

NUMBERS = st.sampled_from([0.0, 1.0, -1.0, 1e-23, 1e-300, 9e14, -9e14, 1e23, 1e308, math.inf, math.nan]) | st.floats(
    -10, 10
)
NAMES = st.sampled_from(["a", "b", "c", "", "x" * 200, "landmark"])
ROBOT = "model: {type: planar}\nsources:\n  landmark: {type: range_bearing, position: [0, 0]}\n"


def lists(*sizes):
    return st.sampled_from(sizes).flatmap(lambda size: st.lists(NUMBERS, min_size=size, max_size=size))


READINGS = st.tuples(NAMES, lists(1, 1, 2, 2, 0, 40), lists(1, 1, 2, 4, 0), lists(6, 12, 0, 5))


def is_sound(estimate):
    numbers = (estimate.state, estimate.covariance, estimate.weights, estimate.scores)
    return (
        all(np.isfinite(each).all() for each in numbers) and ((estimate.weights >= 0) & (estimate.weights <= 1)).all()
    )


@settings(max_examples=200)
@given(st.lists(st.lists(READINGS, max_size=6), min_size=3, max_size=12), st.sampled_from(["adaptive", "paper"]))
def test_no_measurement_spoils_the_estimate_or_goes_uncounted(ticks, kind):
    estimator = build_estimator(config_of(f"{ROBOT}estimator: {kind}"))
    for tick, readings in enumerate(ticks * 3):
        readings = {each[0]: Measurement(tick * SECOND // 10, *each) for each in readings}
        estimate = estimator.step(tick * SECOND // 10, list(readings.values()))
        assert is_sound(estimate)
        assert len(estimate.source_ids) + len(estimate.dropped) == len(readings)


@pytest.mark.parametrize("seed", range(12))
def test_wild_readings_from_monitored_sources_leave_a_valid_covariance(seed):
    estimator, random = build_estimator(load_config(ROOT / "config/observers/rover.yaml")), np.random.default_rng(seed)
    for stamp in range(0, 4 * SECOND, SECOND // 10):
        readings = [
            Measurement(stamp, name, random.choice([0, 1, 1e3, -9e14], size), random.choice([1e-24, 1, 1e24], size))
            for name, size in (("wheels", 3), ("gyro", 1), ("compass", 1), ("gnss", 2))
        ]
        estimate = estimator.step(stamp, readings)
        assert is_sound(estimate)
        assert estimate.covariance.diagonal().min() >= 0


@given(st.data())
def test_no_bytes_and_no_standard_message_raise(data):
    config = config_of(
        "model: {type: planar}\nsources:\n  s: {topic: /odom, message: nav_msgs/Odometry, mount: {rpy: [1, 2, 3]}}"
    )
    drops = Drops()
    inputs, estimator = Inputs(config, drops, str, str), build_estimator(config, from_messages=True)
    odometry = message(
        "nav_msgs/msg/Odometry",
        SECOND,
        pose__pose__position=tuple(data.draw(lists(3))),
        pose__pose__orientation=tuple(data.draw(lists(4))),
        pose__covariance=np.array(data.draw(lists(36))),
        twist__twist__linear=tuple(data.draw(lists(3))),
        twist__covariance=np.diag(data.draw(lists(6))).ravel(),
    )
    taken = take(inputs, "/odom", raw(odometry), SECOND)
    for topic, whole in (("/odom", raw(odometry)), ("/m", encode_measurement(Measurement(SECOND, "a", [1, 2], 1.0)))):
        at = data.draw(st.integers(0, len(whole)))
        taken += take(inputs, topic, whole[:at] + data.draw(st.binary(max_size=8)) + whole[at + 4 :], SECOND)
    assert len(taken) + sum(drops.by_reason().values()) == inputs.read == 3
    assert is_sound(estimator.step(SECOND, taken))


def mutated(data, text, pieces):
    for _ in range(data.draw(st.integers(1, 4))):
        at = data.draw(st.integers(0, len(text)))
        text = (
            text[:at]
            + data.draw(st.sampled_from(pieces) | st.binary(max_size=2))
            + text[at + data.draw(st.integers(0, 6)) :]
        )
    return text


@given(st.data())
def test_a_mangled_csv_is_read_or_refused(tmp_path, data):
    clean = b"stamp,source_id,y0,y1\n" + b"".join(b"100.%d,s%d,1.5,2\n" % (tick, tick % 2) for tick in range(6))
    pieces = [b",", b";", b'"', b"\n", b"\0", b"e99", b"-", b"nan", b"\xff\xfe", b"\xc2\xb2", b"2020-13-45", b"stamp"]
    path, config = write(tmp_path / "log.csv", mutated(data, clean, pieces)), config_of(PLANE.replace("10", "0.01"))
    try:
        log = open_log(path, config, str)
    except LogError as error:
        assert "log.csv" in str(error)  # noqa: PT017
    else:
        assert all(map(is_sound, Replay(log, config, str).estimates()))


@given(st.data(), st.sampled_from(sorted((ROOT / "config/observers").iterdir())))
def test_a_mangled_config_is_read_or_refused(tmp_path, data, original):
    pieces = [
        b":",
        b"[",
        b"]",
        b"{}",
        b"\n",
        b"  ",
        b"- ",
        b"*x",
        b"<<: ",
        b"~",
        b"1e999",
        b".",
        b"ros__parameters:",
        b"mount",
    ]
    path = write(tmp_path / "c.yaml", mutated(data, original.read_bytes(), pieces))
    try:
        config = load_config(path)
    except ConfigError as error:
        assert "c.yaml" in str(error)  # noqa: PT017
    else:
        assert is_sound(build_estimator(config).step(0))


def test_a_flood_of_fresh_ids_evicts_no_record_moves_nothing_and_is_not_listed():
    timeline, random = Timeline(build_estimator(config_of(PLANE)), max_delay=0), np.random.default_rng(0)
    for tick in range(60):
        stamp = tick * SECOND // 10
        for index in range(6000 * (tick >= 50)):
            timeline.add(Measurement(stamp, f"{tick}/{index}", (0.3, 0.3)))
        for name in "abc":
            timeline.add(Measurement(stamp, name, random.normal(0, 0.1, 2)))
        (estimate,) = timeline.advance(stamp)
    sources = timeline.estimator.sources()
    assert estimate.state == pytest.approx([0, 0], abs=0.1)
    assert {each.source_id for each in sources if each.tick_count == 60} == set("abc")
    assert len(sources) == 3 + limits.MAX_LISTED_NEWCOMERS
    names = [*"abc", *(f"{tick}/{index}" for tick in range(50, 60) for index in range(6000))]
    assert sum(map(timeline.estimator.knows, names)) == limits.MAX_SOURCES


def test_the_names_of_dropped_sources_are_bounded_and_the_count_is_not():
    drops = Drops()
    for index in range(5000):
        drops.add("late", str(index), detail="slow")
    assert (drops.by_reason(), len(drops.by_source())) == ({"late": 5000}, 1001)


def test_an_unstable_model_left_alone_does_not_overflow():
    estimator = build_estimator(
        config_of("model: {type: linear, state_names: [x], transition: 1000, initial_state: 1}")
    )
    assert all(is_sound(estimator.step(tick)) for tick in range(300))


def test_an_oversized_message_is_counted():
    drops = Drops()
    big = encode_measurement(Measurement(SECOND, "a", np.zeros(limits.MAX_MESSAGE_BYTES // 8)))
    assert take(Inputs(config_of(PLANE), drops, str, str), "/m", big, SECOND) == []
    assert drops.by_reason() == {"too_large": 1}
