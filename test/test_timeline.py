from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from srwo_ros.config.build import build_estimator
from srwo_ros.core import Measurement, SrwoError, Timeline
from srwo_ros.core.limits import MAX_PER_SOURCE_PER_TICK
from srwo_ros.core.time.ticks import TickGrid, format_stamp
from srwo_ros.nodes.grace import Grace
from support.files import PLANE, SECOND, config_of

TICK = SECOND // 10
START = 1000 * SECOND


def timeline(estimator="adaptive", **options):
    return Timeline(build_estimator(config_of(f"{PLANE}estimator: {estimator}")), **options)


def reading(stamp, name="a", value=(1, 2)):
    return Measurement(stamp, name, value)


def test_a_tick_takes_the_stamps_after_the_last_tick_and_up_to_its_own():
    grid = TickGrid(10)
    assert [grid.tick_of(stamp) for stamp in (TICK, TICK + 1, 2 * TICK)] == [1, 2, 2]
    assert TickGrid(30).tick_of(1_700_000_000 * SECOND) == 51_000_000_000
    assert TickGrid(0.1).stamp_of(3) == 30 * SECOND
    assert format_stamp(1_700_000_000_000_000_001) == "1700000000.000000001"


def test_ticks_start_at_the_first_measurement_and_go_on_without_any():
    line = timeline()
    assert line.advance(START) == []
    line.add(reading(START + TICK + 1))
    estimates = line.advance(START + 4 * TICK)
    assert [(each.stamp - START) // TICK for each in estimates] == [2, 3, 4]
    assert [each.source_ids for each in estimates] == [["a"], [], []]


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.sampled_from(["adaptive", "paper"]))
def test_the_result_does_not_depend_on_arrival_order_or_delay(seed, estimator):
    random = np.random.default_rng(seed)
    stamps = START + random.integers(0, 80, 250) * TICK // 2
    names = random.integers(6, size=250)
    jumps = 3.0 * (stamps > START + 2 * SECOND)
    readings = [
        reading(int(stamp), f"s{name}", random.normal((name == 0) + jump, 0.1, 2))
        for stamp, name, jump in zip(stamps, names, jumps, strict=True)
    ]
    offline, live = timeline(estimator, live=False), timeline(estimator)
    offline.advance(START)
    for each in readings:
        offline.add(each)
    arrivals = stamps + random.integers(0, SECOND * 9 // 10, 250)
    for index in arrivals.argsort():
        live.advance(int(arrivals[index]))
        live.add(readings[index])
    end = START + 7 * SECOND
    current = live.advance(end)[-1]
    assert current.stamp == end
    assert current.state == pytest.approx(offline.advance(end + SECOND + 1)[-1].state, abs=1e-9)
    for ours, theirs in zip(sorted(live.estimator.sources()), sorted(offline.estimator.sources()), strict=True):
        assert ours == pytest.approx(theirs, abs=1e-9)
    assert live.drops.by_reason() == offline.drops.by_reason()


def test_late_and_future_measurements_are_counted_and_named():
    line = timeline(max_delay=0.5)
    line.advance(START)
    line.add(reading(START - 3 * SECOND, "slow"))
    line.add(reading(START + 50 * 365 * 86400 * SECOND, "prophet"))
    assert line.drops.by_source() == {"prophet": {"future": 1}, "slow": {"late": 1}}
    assert "'slow' (3 s late)" in line.drops.describe("late")
    assert line.finish() == []


def test_a_clock_that_goes_back_resets_the_observer_and_says_so():
    notices = []
    line = timeline(on_notice=notices.append)
    line.add(reading(START))
    line.advance(START)
    line.advance(START - 100 * SECOND)
    assert line.estimator.sources() == []
    assert "went back" in notices[0]


def test_a_leap_of_years_does_not_run_every_tick():
    line = timeline()
    line.add(reading(START))
    line.advance(START)
    assert line.advance(START + 10**9 * SECOND) == []
    line.add(reading(START + 10**9 * SECOND + TICK))
    assert line.finish()[0].state == pytest.approx([1, 2], abs=0.01)


def test_a_late_measurement_does_not_undo_what_the_operator_did():
    line = timeline()
    line.add(reading(START))
    line.advance(START + 3 * TICK)
    line.apply(lambda: line.estimator.set_state([7, 7], 1))
    line.add(reading(START + TICK))
    assert line.advance(START + 4 * TICK)[0].state == pytest.approx([7, 7])


def test_a_flood_from_one_source_is_shed_and_the_others_are_heard():
    line = timeline()
    for index in range(5000):
        line.add(reading(START - index, "flood"))
    line.add(reading(START, "quiet"))
    assert line.finish()[0].source_ids == ["flood", "quiet"]
    assert line.drops.by_source() == {"flood": {"overload": 5000 - MAX_PER_SOURCE_PER_TICK}}


@pytest.mark.parametrize("behind", [1, 3, 4, 9])
def test_a_thrifty_timeline_bounds_its_reruns_and_ends_as_a_replay_does(behind, monkeypatch):
    live, offline, random, steps = timeline("paper"), timeline("paper", live=False), np.random.default_rng(0), []
    step, live.thrifty = live.estimator.step, True
    monkeypatch.setattr(live.estimator, "step", lambda *arguments: steps.append(1) or step(*arguments))
    offline.advance(START)
    for stamp in range(START + SECOND, START + 51 * SECOND, TICK):
        for each in (reading(stamp, "a", random.normal(size=2)), reading(stamp - behind * TICK, "b")):
            live.add(each)
            offline.add(each)
        live.advance(stamp)
    assert len(steps) <= 2.5 * 500 + 120
    for tick in range(1, 30):
        (last,) = live.advance(stamp + tick * TICK)
    assert last.state == pytest.approx(offline.advance(last.stamp + SECOND + 1)[-1].state, abs=1e-9)
    assert not live.drops.by_reason()


@pytest.mark.parametrize("rate", [10, 50, 200])
def test_recent_latecomers_do_not_wait_for_older_ones(rate):
    config, tick, random = replace(config_of(PLANE), rate=rate), SECOND // rate, np.random.default_rng(0)
    live, offline = Timeline(build_estimator(config)), Timeline(build_estimator(config), live=False)
    live.thrifty, lateness = True, {"near": SECOND // 10, "far": SECOND * 8 // 10}
    offline.advance(START)
    for now in range(START + SECOND, START + 5 * SECOND, tick):
        for name, late in lateness.items():
            live.add(each := reading(now - late, name, random.normal(0, 0.1, 2)))
            offline.add(each)
        live.advance(now)
        (near,) = (source for source in live.estimator.sources() if source.source_id == "near")
        assert now - lateness["near"] - near.last_seen < SECOND // 50
    last = live.revise() or live.advance(now + tick)[-1]
    assert last.state == pytest.approx(offline.advance(last.stamp + SECOND + 1)[-1].state, abs=1e-9)
    assert not live.drops.by_reason()


@pytest.mark.parametrize(("lateness", "least", "most"), [(0, 0, 0), (8, 7, 9), (100, 0, 0)])
def test_the_node_s_wait_settles_at_a_lateness_that_it_can_cover(lateness, least, most):
    grace, millisecond = Grace(), SECOND // 1000
    for tick in range(START, START + 100 * TICK, TICK):
        grace.ticked(tick)
        if (arrival := tick + lateness * millisecond) > tick + grace.nanoseconds:
            grace.heard(tick, arrival)
    assert least <= grace.nanoseconds / millisecond <= most


@pytest.mark.parametrize("estimator", ["adaptive", "paper"])
def test_arrays_give_what_measurements_do(estimator):
    one, other, random = timeline(estimator).estimator, timeline(estimator).estimator, np.random.default_rng(0)
    for stamp in range(START, START + 30 * TICK, TICK):
        ids = [f"s{index}" for index in random.integers(12, size=random.integers(20))]
        values, stamps = random.normal(0, 0.1, (len(ids), 2)), stamp - random.integers(3, size=len(ids))
        values[random.random(len(ids)) < 0.1] = np.nan
        ours = one.step_arrays(stamp, ids, values, stamps)
        theirs = other.step(stamp, list(map(Measurement, stamps.tolist(), ids, values)))
        assert ours.state == pytest.approx(theirs.state, abs=1e-12)
        assert (ours.source_ids, sorted(ours.dropped)) == (theirs.source_ids, sorted(theirs.dropped))
    for values, stamps in ((np.zeros((3, 2)), None), (np.zeros((2, 2)), [0.5, 1.5])):
        with pytest.raises(SrwoError, match="for each of the 2 IDs"):
            one.step_arrays(START, ["a", "b"], values, stamps)


@pytest.mark.parametrize("ticks_late", range(1, 8))
def test_a_latecomer_after_a_long_time_with_none_counts_at_its_own_stamp(ticks_late):
    tick, last = SECOND // 50, 150
    latecomer = reading(START + (last - ticks_late) * tick + 1, "b", (3, 1))
    lines = [Timeline(build_estimator(replace(config_of(PLANE), rate=50))) for _ in range(2)]
    lines[0].add(latecomer)
    for line in lines:
        for index in range(last + 1):
            line.add(reading(START + index * tick, value=(index % 3, 2)))
            line.advance(START + index * tick)
    lines[1].add(latecomer)
    in_time, late = (line.advance(START + (last + 1) * tick)[0] for line in lines)
    assert (late.state.tolist(), late.covariance.tolist()) == (in_time.state.tolist(), in_time.covariance.tolist())
    assert lines[1].estimator.knows("b")
