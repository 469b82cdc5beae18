"""The default estimator against the oracle, on each simulated fault."""

import pytest

from srwo_ros.logs.csv.truth import ErrorMeter
from srwo_ros.replay.replay import MemoryLog, Replay, measure
from srwo_ros.sim.case import scored_truth
from srwo_ros.sim.scenario import load_scenario
from srwo_ros.sim.simulation import Simulation, trusting
from support.files import summary

REASONS = {
    "clean": None,
    "bursts": None,
    "spikes": None,
    "turncoat": None,
    "churn": None,
    "noisy": "noisy",
    "stuck": "stuck",
    **dict.fromkeys(["bias", "small_bias", "drift", "chatty", "late_majority"], "biased"),
    **dict.fromkeys(["blackout", "kidnap", "cold_start", "paper", "watchers"], "biased"),
    # The error of a moved beacon changes as the robot goes round it.
    "beacons": "drifting",
}
SLOW = ("clean", "bursts", "bias", "chatty", "blackout", "cold_start", "watchers")


@pytest.mark.parametrize(
    ("name", "reason"), [pytest.param(*each, marks=[pytest.mark.slow] * (each[0] in SLOW)) for each in REASONS.items()]
)
def test_it_is_close_to_the_oracle_and_names_the_fault(name, reason):
    # The beacons' demo is so short that finding the robot would outweigh the rest.
    scenario = load_scenario(name, duration=60 if name == "beacons" else None)
    run = Simulation(scenario, seed=1).run(min(scenario.keys.duration, 90))
    truth = scored_truth(scenario, run.stamps, run.truth)
    replay = Replay(MemoryLog(run.measurements), scenario.observer, print)
    meter = ErrorMeter(truth, replay.estimator.model)
    for estimate in replay.estimates():
        meter.add(estimate)

    oracle = measure(trusting(scenario.observer), run.valid, truth)
    assert meter.scores()["rmse"] < 1.15 * oracle["rmse"]
    assert 0.6 < meter.scores()["nees"] / oracle["nees"] < 1.5
    distrusted = {each.source_id: each.reason for each in replay.estimator.sources() if each.distrusted}
    assert distrusted == dict.fromkeys(scenario.nuisance() if reason else [], reason)


def test_the_same_seed_gives_the_same_run_and_another_does_not():
    first, again, other = (Simulation(load_scenario("bias"), seed).run(1).measurements for seed in (3, 3, 4))
    assert first == again != other


def test_a_process_that_starts_late_finds_the_same_truth():
    scenario = load_scenario("kidnap")
    assert Simulation(scenario, 5).step(600)[0] == pytest.approx(Simulation(scenario, 5).run(60.1).truth[600])


def test_a_jump_of_the_fixes_is_not_excused_by_their_having_led_while_the_wheels_slipped(srwo, tmp_path):
    assert srwo("simulate", "robot", "--seed", 1, "--output", tmp_path / "case").status == 0
    assert srwo("replay", tmp_path / "case", "--output", tmp_path / "out").status == 0
    assert summary(tmp_path / "out")["rmse"] < 1


def test_a_source_that_is_far_off_never_gets_a_clean_record():
    scenario = load_scenario("paper")
    replay = Replay(MemoryLog(Simulation(scenario, 0).run(20).measurements), scenario.observer, pytest.fail)
    for number, tick in enumerate(replay.ticks()):
        (estimate,) = tick.robots.values()
        believed = {name for name, score in zip(estimate.source_ids, estimate.scores, strict=True) if score > 0.5}
        assert number < 10 or not believed & {*scenario.nuisance()}
