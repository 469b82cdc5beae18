"""Robots that localise each other: one observer for all, or one on each."""

from dataclasses import replace

import numpy as np
import pytest

from srwo_ros.config.teams import build_team
from srwo_ros.core import Measurement, tuning
from srwo_ros.core.models.sighting import KINDS, Sighting, Target
from srwo_ros.core.team.encounters import Encounter
from srwo_ros.messages.encounters import decode_encounter, encode_encounter
from srwo_ros.sim.schema import GroupConfig
from support.files import SECOND, config_of
from support.fleet import START, fault, fleet_of, run

BOTH = pytest.mark.parametrize("cooperation", ["joint", "peer"])
PAIR = """
model: {type: planar, process_noise: 0, initial_covariance: [0.04, 0.09, 0.01, 0, 0, 0]}
robots: {a: {initial_state: [0, 0, 0.3, 0, 0, 0]}, b: {initial_state: [3, 2, 1, 0, 0, 0]}}
sources: {"*/eye": {type: range_bearing, covariance: [0.01, 0.0004], calibrate: false}}
"""


@pytest.mark.parametrize("kind", KINDS)
def test_a_sighting_s_jacobian_is_its_slope(kind):
    sensor, state = Sighting(kind, (0.2, -0.1, 0.4)), np.array([1, 2, 0.5, 4, 3, -1.0])
    slopes = [(sensor.observe(state + step)[0] - sensor.observe(state - step)[0]) / 2e-6 for step in 1e-6 * np.eye(6)]
    assert sensor.observe(state)[1] == pytest.approx(np.transpose(slopes), abs=1e-6)


def test_one_observer_is_a_kalman_filter_of_both_robots():
    reading, prior = np.array([3.7, 0.2]), np.diag([0.04, 0.09, 0.01] * 2)
    square = 3**2 + 2**2
    along, across = np.array([3, 2, 0]) / square**0.5, np.array([-2, 3, 0]) / square
    slopes = np.array([[*-along, *along], [*(-across - (0, 0, 1)), *across]])
    gain = prior @ slopes.T @ np.linalg.inv(slopes @ prior @ slopes.T + np.diag([0.01, 0.0004]))
    mean = np.array([0, 0, 0.3, 3, 2, 1]) + gain @ (reading - (square**0.5, np.arctan2(2, 3) - 0.3))
    covariance = prior - gain @ slopes @ prior
    robots = (
        build_team(config_of(PAIR)).step(SECOND, [Measurement(SECOND, "a/eye", reading, None, Target("b"))]).tick[0]
    )
    for name, own in (("a", slice(3)), ("b", slice(3, 6))):
        assert robots[name].state[:3] == pytest.approx(mean[own], abs=1e-9)
        assert robots[name].covariance[:3, :3] == pytest.approx(covariance[own, own], abs=1e-9)


def test_peers_that_keep_sighting_each_other_never_learn_where_the_pair_is():
    team = build_team(config_of(PAIR + "cooperation: peer"))
    seen = {"a": ("b", 0.288), "b": ("a", 2.730)}
    for stamp in range(SECOND, 20 * SECOND, SECOND // 10):
        readings = [
            Measurement(stamp, f"{name}/eye", (13**0.5, bearing), None, Target(other))
            for name, (other, bearing) in seen.items()
        ]
        robots = team.step(stamp, readings).tick.robots
    # Two priors of 0.04 give 0.02 at best, less a little that the headings tell.
    assert 0.017 < robots["a"].covariance[0, 0] < 0.03


@BOTH
def test_a_sound_team_is_placed_honestly_and_blames_nobody(cooperation):
    together, alone = run(*fleet_of(cooperation=cooperation)), run(*fleet_of(cooperation="none"))
    assert (together.faults, together.rmse(10).max() < 0.2, 0.2 < together.nees() < 2) == ({}, True, True)
    assert together.rmse(10)[2:].mean() < alone.rmse(10)[2:].mean() / 2
    assert alone.replay.log.drops.by_reason().keys() == {"no_cooperation"}


@BOTH
@pytest.mark.parametrize(
    ("groups", "reasons"),
    [
        ({"robot4/camera": fault("bias", 8)}, {"biased"}),
        ({"robot2/fix": fault("bias", 10)}, {"biased"}),
        ({"robot5/wheels": fault("slip", 15, 12, 22)}, {"slipping"}),
        ({"robot5": fault("moved", 3.5)}, {"relocated"}),
        ({"gate": fault("moved", 1)}, {"moved"}),
        (dict.fromkeys(["robot3", "robot5"], fault("decoy")), {"mislabelled", "inconsistent"}),
    ],
    ids=["camera", "receiver", "wheels", "carried", "landmark", "markers"],
)
def test_the_right_party_is_blamed_and_the_rest_carry_on(groups, reasons, cooperation):
    found = run(*fleet_of(groups, cooperation), seconds=40)
    assert found.faults.keys() == groups.keys()
    assert all(reason in reasons and start > 9 for reason, start in found.faults.values())
    assert found.rmse(30).max() < 0.3


@BOTH
def test_robots_that_do_not_know_where_they_are_say_so_until_sightings_place_them(cooperation):
    found = run(*fleet_of({"robot5": GroupConfig(present=(18, 1e9))}, cooperation, told=False))
    assert np.isnan(found.errors[:180, 4]).all()
    assert (found.faults, found.variances[0, 2].min() > 100, found.rmse(25).max() < 0.5) == ({}, True, True)
    assert found.nees() < 2


def test_a_robot_that_has_left_is_published_no_more_and_is_placed_again_when_it_returns():
    found = run(*fleet_of({"robot5": GroupConfig(present=(0, 5, 42, 1e9))}), seconds=58)
    assert np.isnan(found.errors[round(10 * (7 + tuning.LEAVING_SECONDS)) : 420, 4]).all()
    assert (found.faults, found.rmse(54)[4] < 0.3) == ({}, True)


def test_the_result_does_not_depend_on_the_order_of_the_readings():
    fleet, config = fleet_of({"robot4/camera": fault("bias", 8, 3)})
    readings = fleet.run(8)[0]
    assert run(fleet, config, 8, readings).errors == pytest.approx(run(fleet, config, 8, readings[::-1]).errors)


def test_peers_live_through_loss_a_partition_and_a_restart():
    random, west = np.random.default_rng(0), {"robot1", "robot2", "robot4"}

    def carries(letter):
        is_cut = 10 < letter.stamp / SECOND - START < 22 and (letter.sender in west) != (letter.recipient in west)
        return random.random() > 0.3 and not is_cut

    fleet, config = fleet_of(cooperation="peer")
    forgetful = build_team(fleet_of(cooperation="peer", told=False)[1])

    def restart(seconds, team):
        if seconds == 25:
            team._units["robot5"] = forgetful._unit_of("robot5/wheels")

    found = run(fleet, config, 50, carries=carries, each_tick=restart)
    assert (found.faults, found.nees() < 2, found.rmse(42).max() < 0.3) == ({}, True, True)
    assert found.variances[251, 4].min() > 10
    assert found.replay.log.drops.by_reason().keys() == {"unanswered"}


def test_a_letter_that_comes_twice_counts_once():
    def repeat(_, team):
        team._mail = 2 * list(team._mail)

    once, twice = (run(*fleet_of(cooperation="peer"), 5, each_tick=each) for each in (None, repeat))
    assert twice.variances == pytest.approx(once.variances)
    assert twice.replay.log.drops.by_reason()["duplicate"] > 20


@pytest.mark.parametrize("shift", [0, 1.5], ids=["of others", "and of itself"])
def test_a_robot_that_lies_gets_no_sound_one_distrusted(shift):
    def lie(seconds, team):
        told = {"distrusted": ("robot2", "robot2/camera", "robot2/wheels", "gate", "robot4"), "vouched": True}
        team._mail = [
            each._replace(pose=np.add(each.pose, (shift * (seconds > 8), 0, 0)), **told)
            if each.sender == "robot3"
            else each
            for each in team._mail
        ]

    found = run(*fleet_of(cooperation="peer"), 40, each_tick=lie)
    assert not [name for name in found.faults if not name.startswith("robot3")]
    # For much of the time, robot6 has no other witness.
    assert found.rmse()[[0, 1, 3, 4]].max() < 0.15


def test_what_others_say_of_a_landmark_hastens_a_peer_s_own_finding():
    def first_blame(told):
        team, blamed = build_team(config_of(PAIR + "cooperation: peer\nlandmarks: {gate: {position: [4, 0]}}")), []
        for tick in range(100):
            stamp = SECOND + tick * SECOND // 10
            asking = (0, np.zeros((0, 0)), 0.0, False, False, told)
            team._mail = [
                Encounter(stamp, f"{name}/eye", "a", 0, "range", np.ones(1), np.eye(1), *asking) for name in "cd"
            ]
            reading = Measurement(stamp, "a/eye", (4 + 0.8 * (tick > 30), -0.3), None, Target("gate"))
            blamed += [each.name for each in team.step(stamp, [reading]).tick.blames if each.score < 0.5]
        return set(blamed)

    assert (first_blame(("gate",)), "gate" in first_blame(())) == ({"gate"}, False)


def test_a_letter_is_sent_as_it_is_used_and_a_damaged_one_is_refused():
    letters = []
    run(*fleet_of(cooperation="peer"), 2, carries=lambda each: letters.append(each) or True)
    assert {each.is_answer for each in letters} == {True, False}
    for letter in letters:
        np.testing.assert_equal(tuple(decode_encounter(encode_encounter(letter))), tuple(letter))
    asking = next(each for each in letters if not each.is_answer)
    for damage in ({"kind": "sonar"}, {"pose": np.full(3, np.nan)}, {"noise": -asking.noise}, {"errors": np.ones(3)}):
        with pytest.raises(ValueError):  # noqa: PT011 (It is only counted.)
            decode_encounter(encode_encounter(asking._replace(**damage)))


@BOTH
def test_bad_readings_are_counted_and_change_nothing(cooperation):
    fleet, config = fleet_of(cooperation=cooperation)
    readings, stamp = fleet.run(3)[0], (START + 1) * SECOND
    bad = {
        "no_robot": Measurement(stamp, "camera", (1, 0), None, Target("gate")),
        "bad_target": Measurement(stamp, "robot1/camera", (1, 0), None, Target("robot1")),
        "bad_value": Measurement(stamp, "robot1/camera", (np.nan, 0), None, Target("gate")),
        "wrong_length": Measurement(stamp, "robot1/wheels", (1,)),
        "no_model": Measurement(stamp, "robot1/sonar", (1,)),
    }
    clean, spoilt = run(fleet, config, 3, readings), run(fleet, config, 3, [*readings, *bad.values()])
    assert spoilt.replay.log.drops.by_reason() == dict.fromkeys(bad, 1)
    assert spoilt.errors == pytest.approx(clean.errors)


@BOTH
def test_what_was_learned_is_carried_to_another_run(cooperation):
    fleet, config = fleet_of(cooperation=cooperation)
    learned, fresh = run(fleet, config, 20).replay.team, build_team(replace(config))
    fresh.import_records(learned.export_records())
    fresh.step(START * SECOND, [each for robot in range(6) for each in fleet.readings(0, robot)])
    before, after = (
        {each[:2]: each.scale for each in team.calibrations() if "wheels" in each.source_id}
        for team in (learned, fresh)
    )
    assert len(before) >= 6
    assert after == pytest.approx(before, abs=0.01)
