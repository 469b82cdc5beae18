"""The live observer, over real DDS."""

import json
import math
import time

import numpy as np
import pytest

from support.files import PLANE, SECOND, replay, rows, write

pytest.importorskip("rclpy")
from rclpy.qos import ReliabilityPolicy
from rclpy.serialization import deserialize_message, serialize_message

from srwo_ros.core import Measurement, SourceStatus
from srwo_ros.messages import own as wire
from support.ros import is_near, latest, stamp_of, status_of, values_of


@pytest.mark.parametrize("length", range(9))
def test_our_encoding_is_the_middleware_s(ros, length):
    from srwo_ros import msg

    name = "é" * (length % 2) + "n" * length
    for covariance, observation in (((), ()), ((1.0,), ()), ((), (1.0, 2.0)), ((3.0,), (1.0, 2.0))):
        ours = Measurement(5 * SECOND + 7, name, (1.5,) * (length % 3), covariance or None, observation or None)
        theirs = deserialize_message(wire.encode_measurement(ours), msg.Measurement)
        assert (stamp_of(theirs), theirs.source_id, tuple(theirs.value), tuple(theirs.observation)) == (
            *ours[:3],
            observation,
        )
        theirs.header.frame_id = "f" * length
        assert wire.decode_measurement(serialize_message(theirs)) == (ours, b"f" * length)
    state = deserialize_message(wire.encode_state(SECOND, name, [name, "y"], np.ones(2), np.eye(2)), msg.StateEstimate)
    assert (state.names, list(state.state), list(state.covariance)) == ([name, "y"], [1, 1], [1, 0, 0, 1])
    source = SourceStatus(name, 0.25, 0.5, 3, 2 * SECOND + 1, "distrusted", "b" * length)
    for each in deserialize_message(wire.encode_weights(SECOND, name, [source] * 3), msg.SourceWeights).sources:
        seen = each.last_seen.sec * SECOND + each.last_seen.nanosec
        assert (each.source_id, each.weight, each.score, each.count, seen, each.status, each.reason) == source


def test_it_hears_both_kinds_of_publisher_in_a_namespace_and_exits_0_on_ctrl_c(ros):
    observer = ros.observer(PLANE, "-r", "__ns:=/rover", "-r", "__node:=fusion")
    states, weights = ros.outputs("/rover")
    reliable = ros.network(ros.publisher("/rover/measurements"))
    ros.until(lambda: status_of(weights, "liar") == "distrusted", reliable)
    lossy = ros.publisher("/rover/measurements", reliability=ReliabilityPolicy.BEST_EFFORT)
    count = latest(weights)["a"].count
    ros.until(
        lambda: "lossy" in latest(weights) and latest(weights)["a"].count > count + 35,
        lambda: (reliable(), ros.send(lossy, "lossy", (1, 2))),
    )
    assert is_near(states, (1, 2))
    assert (states[-1].names, len(states[-1].covariance), latest(weights)["liar"].reason) == (["x", "y"], 4, "biased")
    assert {stamp_of(each) % (SECOND // 10) for each in states} == {0}
    assert ros.finish(observer, interrupt=True) == 0
    assert "Traceback" not in ros.log(observer)


def test_a_params_file_and_p_work_without_a_config_parameter(ros):
    text = "model: {type: linear, state_names: [x, y], transition: [[1, 0], [0, 1]], process_noise: [1, 0.5]}\n"
    ros.start(
        "observer",
        "--ros-args",
        "--params-file",
        write(ros.folder / "p.yaml", text),
        "-p",
        "rate:=20",
        "-p",
        "sources.north.measures:=[y]",
    )
    states, _ = ros.outputs()
    publisher = ros.publisher()
    ros.until(
        lambda: len(states) > 2 and is_near(states, (0, 4)),
        lambda: ros.send(publisher, "north", [4], covariance=[0.01]),
    )
    assert stamp_of(states[-1]) - stamp_of(states[-2]) == SECOND // 20


def test_a_bad_configuration_ends_it_with_one_message(ros):
    observer = ros.observer(PLANE, "-p", "rat:=3")
    assert ros.finish(observer) == 2
    place = f"{ros.folder / 'observer.yaml'}, or a parameter set beside it"
    assert ros.log(observer) == f"srwo: error: {place}: unknown key 'rat'; did you mean 'rate'?\n"


def test_bad_messages_are_counted_throttled_and_change_nothing(ros):
    observer = ros.observer("model: {type: random_walk, state_names: [x, y]}")
    (states, _), diagnostics, publisher = ros.outputs(), ros.diagnostics(), ros.publisher()
    random, numbers = np.random.default_rng(0), [math.nan, math.inf, 1e308, -1.0, 0.0]
    good = {"covariance": [0.01], "observation": [1.0, 0.0, 0.0, 1.0]}
    ros.until(lambda: is_near(states, (1, 2)), lambda: ros.send(publisher, "good", (1, 2), **good))
    for _ in range(100):
        ros.send(publisher, "", (1, 2), **good)
        ros.send(publisher, "a", random.choice(numbers[:3], 2), **good)
        ros.send(
            publisher,
            "b",
            (1, 2),
            covariance=random.choice(numbers, random.integers(1, 5)).tolist(),
            observation=good["observation"],
        )
        ros.send(publisher, "c", [1] * random.choice([0, 1, 3, 99]), **good)
        ros.send(publisher, "d", (9, 9), stamp=int(random.choice([5, 2**30, 2**31 - 1])) * SECOND, **good)
    ros.until(lambda: sum(values_of(diagnostics().get("drops")).values()) >= 500)
    assert sum(values_of(diagnostics()["drops"]).values()) == 500
    assert is_near(states, (1, 2))
    assert np.isfinite([[*each.state, *each.covariance] for each in states]).all()
    assert "'d'" in diagnostics()["drops"].message
    assert observer.poll() is None
    assert len(ros.log(observer).splitlines()) < 20


def test_it_waits_for_a_late_clock_bears_a_pause_and_resets_when_time_goes_back(ros):
    observer = ros.observer(PLANE, "-p", "use_sim_time:=true")
    (states, weights), diagnostics, publisher, tell = ros.outputs(), ros.diagnostics(), ros.publisher(), ros.clock()
    ros.send(publisher, "early", (1, 2), 100 * SECOND)
    ros.until(lambda: "no clock" in diagnostics()["inputs"].message)
    assert not states
    ros.until(lambda: states, lambda: tell(100 * SECOND))
    # A clock slower than the ticks.
    ros.until(lambda: stamp_of(states[-1]) == 102 * SECOND, lambda: tell(102 * SECOND))
    assert [stamp_of(each) for each in states] == list(range(100 * SECOND, 102 * SECOND + 1, SECOND // 10))
    ros.send(publisher, "latecomer", (1.1, 2.1), 101 * SECOND + SECOND // 2)
    ros.until(lambda: "latecomer" in latest(weights) and "paused" in diagnostics()["inputs"].message)
    assert stamp_of(states[-1]) == 102 * SECOND
    ros.until(lambda: "the clock went back" in ros.log(observer), lambda: tell(50 * SECOND))
    ros.send(publisher, "again", (7, 8), 50 * SECOND + 1)
    ros.until(lambda: is_near(states, (7, 8)) and list(latest(weights)) == ["again"], lambda: tell(51 * SECOND))


@pytest.mark.parametrize(("speed", "log"), [(5, "case/measurements.csv"), (50, "case.mcap")])
def test_play_into_the_live_node_ends_where_replay_does(ros, srwo, speed, log):
    for output in ("case", "case.mcap"):
        srwo("simulate", "bias", "--duration", 20, "--output", ros.folder / output)
    config = ros.folder / "case/config.yaml"
    replay(srwo, ros.folder, ros.folder / log, config)
    last = rows(ros.folder / "out/estimates.csv")[-1]
    expected = {
        row["source_id"]: [float(row["weight"]), float(row["score"])] for row in rows(ros.folder / "out/weights.csv")
    }
    ros.observer(config, "-p", "use_sim_time:=true")
    states, weights = ros.outputs()
    ros.until(lambda: ros.node.count_subscribers("/measurements"))
    assert ros.finish(ros.start("play", log, "--clock", "--rate", speed)) == 0
    ros.until(
        lambda: (
            states
            and weights
            and stamp_of(states[-1]) == stamp_of(weights[-1]) == round(float(last["stamp"]) * 10) * SECOND // 10
        )
    )
    ros.spin(0.5)
    assert list(states[-1].state) == pytest.approx([float(last[name]) for name in states[-1].names], abs=1e-9)
    assert set(latest(weights)) == set(expected)
    for name, each in latest(weights).items():
        assert [each.weight, each.score] == pytest.approx(expected[name], abs=1e-9)


def test_play_without_a_clock_moves_the_stamps_to_the_present(ros):
    write(ros.folder / "log.csv", "stamp,source_id,y0,y1\n5,a,3,4\n5.5,a,3,4\n")
    ros.observer()
    states, _ = ros.outputs()
    assert ros.finish(ros.start("play", "log.csv")) == 0
    ros.until(lambda: is_near(states, (3, 4)))
    assert abs(stamp_of(states[-1]) - time.time_ns()) < 30 * SECOND


def test_a_first_reading_under_a_paused_clock_is_published(ros):
    ros.observer(PLANE, "-p", "use_sim_time:=true")
    (states, _), diagnostics, publisher, tell = ros.outputs(), ros.diagnostics(), ros.publisher(), ros.clock()
    ros.until(lambda: "paused" in diagnostics()["inputs"].message, lambda: tell(100 * SECOND))
    ros.send(publisher, "a", (1, 2), 100 * SECOND)
    assert ros.until(lambda: states)[0].header.stamp.sec == 100


def test_a_killed_observer_comes_back_knowing_whom_it_trusted(ros):
    config, path = f"{PLANE}state_file: trust.json", ros.folder / "trust.json"
    first, (_, weights) = ros.observer(config), ros.outputs()
    send = ros.network(ros.publisher())
    ros.until(lambda: status_of(weights, "liar") == "distrusted" and latest(weights)["liar"].count > 35, send)
    # On a busy machine, saving is put off.
    ros.until(lambda: path.exists() and max(json.loads(path.read_text())["columns"]["count"], default=0) > 20, send)
    first.kill()
    ros.finish(first)
    ros.spin(0.2)
    weights.clear()
    second = ros.observer(config)
    ros.until(lambda: weights, send)
    liar = next(each for each in weights[0].sources if each.source_id == "liar")
    assert (liar.reason, liar.count > 10) == ("biased", True)
    assert ros.finish(second, interrupt=True) == 0
    write(path, "{")
    third = ros.observer(config)
    ros.until(lambda: "trust.json.set-aside-1" in ros.log(third))


def test_a_clock_that_steps_back_does_not_wipe_the_state_file(ros):
    from srwo_ros.srv import ManageSource

    observer = ros.observer(f"{PLANE}state_file: trust.json", "-p", "use_sim_time:=true")
    (states, _), publisher, tell = ros.outputs(), ros.publisher(), ros.clock()
    assert ros.call(ManageSource, "/observer/ban_source", source_id="pest").success
    ros.send(publisher, "a", (1, 2), 100 * SECOND)
    ros.until(lambda: states, lambda: tell(100 * SECOND))
    ros.until(lambda: "the clock went back" in ros.log(observer), lambda: tell(50 * SECOND))
    assert ros.finish(observer, interrupt=True) == 0
    assert "pest" in (ros.folder / "trust.json").read_text()


def test_a_killed_source_goes_silent_and_is_trusted_again_when_restarted(ros):
    ros.observer(PLANE.replace("0.01}\nsources", "1}\nsources").replace("covariance: 0.01", "covariance: 0.09"))
    (_, weights), diagnostics = ros.outputs(), ros.diagnostics()

    def source(name, *more):
        parameters = "-p", "scenario:=watchers", "-p", f"source_id:={name}"
        return ros.start("source", "--ros-args", "-r", f"__node:={name}", *parameters, *more)

    victim, *_ = (source(name) for name in ("one", "two", "three"))
    ros.until(lambda: len(latest(weights)) == 3 and min(each.count for each in latest(weights).values()) > 10)
    source("rogue", "-p", "fault:=bias")
    victim.kill()
    ros.until(lambda: status_of(weights, "one") == "silent" and {"source one", "source rogue"} <= set(diagnostics()))
    assert diagnostics()["source rogue"].message == "distrusted: biased"
    restarted = source("one")
    ros.until(lambda: status_of(weights, "one") == "trusted")
    assert ros.finish(restarted, interrupt=True) == 0


def test_a_flood_from_one_source_starves_neither_the_timer_nor_the_others(ros):
    ros.observer()
    (states, weights), diagnostics, quiet, loud = ros.outputs(), ros.diagnostics(), ros.publisher(), ros.publisher()

    def flood():
        ros.send(quiet, "quiet", (1, 2))
        for _ in range(30):
            message = wire.encode_measurement(Measurement(time.time_ns(), "flood", (1.0, 2.0)))
            for _ in range(100):
                loud.publish(message)

    ros.until(
        lambda: (
            "overload" in values_of(diagnostics().get("drops"))
            and getattr(latest(weights).get("quiet"), "count", 0) > 10
        ),
        flood,
    )
    assert set(np.diff([stamp_of(each) for each in states])) == {SECOND // 10}
