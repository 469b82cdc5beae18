"""Robots that localise each other: one observer for all, or one on each."""

from dataclasses import replace

import numpy as np
import pytest

from srwo_ros.config.schema import RobotConfig, SourceConfig
from srwo_ros.config.teams import ConfiguredTeam
from srwo_ros.core import Measurement, tuning
from srwo_ros.core.limits import DRAWS, LOST_VARIANCE
from srwo_ros.core.models.sighting import KINDS, Target
from srwo_ros.core.readings.encounter import Encounter
from srwo_ros.core.team.team import as_mail
from srwo_ros.messages.encounters import decode_encounter, encode_encounter
from srwo_ros.replay.replay import MemoryLog, Replay
from srwo_ros.sim.scenario import load_scenario
from srwo_ros.sim.schema import GroupConfig
from srwo_ros.sim.simulation import Simulation
from support.files import SECOND, config_of
from support.fleet import START, fault, faults_of, fleet_of, run

BOTH = pytest.mark.parametrize("cooperation", ["joint", "peer"])
PAIR = """
model: {type: planar, process_noise: 0, initial_covariance: [0.04, 0.09, 0.01, 0, 0, 0]}
robots: {a: {initial_state: [0, 0, 0.3, 0, 0, 0]}, b: {initial_state: [3, 2, 1, 0, 0, 0]}}
sources: {"*/eye": {type: range_bearing, covariance: [0.01, 0.0004], calibrate: false}}
"""


def sighting(kind, poses, mount=(0.0, 0.0, 0.0)):
    """What a sensor on the first of two poses reads of the second."""
    facing = poses[2] + mount[2]
    place = complex(*poses[:2]) + complex(*mount[:2]) * np.exp(1j * poses[2])
    line = (complex(*poses[3:5]) - place) * np.exp(-1j * facing)
    values = {"range": abs(line), "bearing": np.angle(line), "x": line.real, "y": line.imag, "yaw": poses[5] - facing}
    return np.array([values[name] for name in KINDS[kind]])


@pytest.mark.parametrize("kind", KINDS)
def test_one_observer_is_a_kalman_filter_of_both_robots(kind):
    poses, prior, mount = np.array([0, 0, 0.3, 3, 2, 1]), np.diag([0.04, 0.09, 0.01] * 2), (0.2, -0.1, 0.4)
    steps = 1e-6 * np.eye(6)
    jacobian = np.transpose(
        [sighting(kind, poses + step, mount) - sighting(kind, poses - step, mount) for step in steps]
    )
    jacobian /= 2e-6
    gain = prior @ jacobian.T @ np.linalg.inv(jacobian @ prior @ jacobian.T + 0.01 * np.eye(len(jacobian)))
    innovation = np.full(len(jacobian), 0.1)
    mean, covariance = poses + gain @ innovation, prior - gain @ jacobian @ prior

    keys = f"{kind}, covariance: 0.01, mount: {{xyz: [0.2, -0.1, 0], rpy: [0, 0, 0.4]}}"
    config = config_of(PAIR.replace("range_bearing, covariance: [0.01, 0.0004]", keys))
    values = sighting(kind, poses, mount) + innovation
    # Two robots' draws, which follow from the stamp, overlap a little by chance. So it is exact only on average.
    trials = [
        ConfiguredTeam(config).step(stamp, [Measurement(stamp, "a/eye", values, None, Target("b"))]).robots
        for stamp in range(SECOND, 100 * SECOND, SECOND)
    ]
    for name, own in (("a", slice(3)), ("b", slice(3, 6))):
        states = np.array([robots[name].state[:3] for robots in trials])
        covariances = np.array([robots[name].covariance[:3, :3] for robots in trials])
        assert states.mean(axis=0) == pytest.approx(mean[own], abs=0.005)
        assert covariances.mean(axis=0) == pytest.approx(covariance[own, own], abs=0.002)
        assert (np.abs(states - mean[own]) < 0.2 * np.sqrt(prior.diagonal()[own])).all()


def test_peers_that_keep_sighting_each_other_never_learn_where_the_pair_is():
    team = ConfiguredTeam(config_of(PAIR + "cooperation: peer"))
    seen = {"a": ("b", 0.288), "b": ("a", 2.730)}
    for stamp in range(SECOND, 20 * SECOND, SECOND // 10):
        readings = [
            Measurement(stamp, f"{name}/eye", (13**0.5, bearing), None, Target(other))
            for name, (other, bearing) in seen.items()
        ]
        robots = team.step(stamp, readings).robots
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


@BOTH
def test_a_robot_that_could_still_be_in_several_places_misleads_no_other(cooperation):
    # Here robot3 sights one placed robot alone at first, which puts it anywhere on a ring.
    found = run(*fleet_of(cooperation=cooperation, seed=101, told=False), 22)
    assert found.faults == {}
    assert found.rmse(18).max() < 0.5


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
    forgetful = ConfiguredTeam(fleet_of(cooperation="peer", told=False)[1])

    def restart(seconds, team):
        if seconds == 25:
            team.estimators["robot5"] = forgetful.estimator_of("robot5")

    found = run(fleet, config, 50, carries=carries, each_tick=restart)
    assert (found.faults, found.nees() < 2, found.rmse(42).max() < 0.3) == ({}, True, True)
    assert found.variances[251, 4].min() > 10
    assert found.replay.log.drops.by_reason().keys() == {"unanswered"}


def test_a_letter_that_comes_twice_counts_once():
    def repeat(_, team):
        team.post._on_the_way = 2 * list(team.post._on_the_way)

    once, twice = (run(*fleet_of(cooperation="peer"), 5, each_tick=each) for each in (None, repeat))
    assert twice.variances == pytest.approx(once.variances)
    assert twice.replay.log.drops.by_reason()["duplicate"] > 20


SLANDER = {"distrusted": ("robot2", "robot2/camera", "robot2/wheels", "gate", "robot4"), "vouched": True}
LIES = {
    "place": lambda letter: {"pose": np.add(letter.pose, (1.5, 0, 0, 0, 0, 0))},
    "heading": lambda letter: {"pose": np.add(letter.pose, (0, 0, 0, 0, 0, 0.4))},
    "values": lambda letter: {"values": letter.values * 1.4},
    "certainty": lambda letter: {"pose": np.add(letter.pose, (0, 1, 0, 0, 0, 0)), "errors": letter.errors / 100},
}


def among_peers_with_a_liar(lie):
    """From 8 s on, robot3's letters have these fields changed."""

    def forge(seconds, team):
        team.post._on_the_way = [
            letter._replace(**SLANDER, **lie(letter)) if letter.sender == "robot3" and seconds > 8 else letter
            for letter in team.post._on_the_way
        ]

    return run(*fleet_of(cooperation="peer"), 40, each_tick=forge)


def test_a_peer_that_slanders_gets_nobody_distrusted():
    found = among_peers_with_a_liar(lambda _: {})
    assert found.faults == {}
    assert found.rmse().max() < 0.15


@pytest.mark.parametrize("lie", ["place", "heading", "values"])
def test_a_peer_whose_letters_lie_is_named_and_no_sound_one_is(lie):
    found = among_peers_with_a_liar(LIES[lie])
    assert {name.partition("/")[0] for name in found.faults} == {"robot3"}
    # For much of the time, robot6 has no other witness.
    assert found.rmse()[[0, 1, 3, 4]].max() < 0.15


def test_a_peer_that_claims_a_false_place_with_false_certainty_is_named():
    # The robots that have no other witness at times are drawn off all the same.
    assert "robot3" in among_peers_with_a_liar(LIES["certainty"]).faults


def test_a_peer_tells_of_another_s_fault_only_if_it_finds_it_and_a_second_witness_agrees():
    def blamed(told, shift):
        team = ConfiguredTeam(config_of(PAIR + "cooperation: peer\nlandmarks: {gate: {position: [4, 0]}}"), "a")
        asking = np.ones(1), np.eye(1), np.zeros(6), np.zeros((0, 0)), 0.0, False, False, told
        noise = np.diag([0.01, 0.0004])
        side = noise, np.array([3, 2, 0, 0, 0, 1]), 0.01 * np.eye(8, DRAWS), 0.0, True, False
        witness = noise, np.array([-2, 0, 0, 0, 0, 0]), 0.01 * np.eye(8, DRAWS, 8), 0.0, True, True
        for tick in range(100):
            stamp = SECOND + tick * SECOND // 10
            seen = np.add(sighting("range_bearing", (3, 2, 1, 0, 0, 0)), (shift * (tick > 30), 0))
            letters = [
                Encounter(stamp, "b/eye", "a", 0, "range_bearing", seen, *side),
                Encounter(stamp, "d/eye", "a", 0, "range_bearing", np.array([2.0, 0.0]), *witness),
                Encounter(stamp, "c/eye", "a", 0, "range", *asking),
            ]
            reading = Measurement(stamp, "a/eye", (4, -0.3), None, Target("gate"))
            suspicions = team.step(stamp, [reading, *(as_mail(stamp, each) for each in letters)]).suspicions
        return set(suspicions)

    assert blamed(("b/eye",), 0.8) == {"b/eye"}
    assert blamed((), 0.8) == blamed(("b/eye",), 0) == set()


def test_a_letter_is_sent_as_it_is_used_and_a_damaged_one_is_refused():
    letters = []
    run(*fleet_of(cooperation="peer"), 2, carries=lambda each: letters.append(each) or True)
    assert {each.is_answer for each in letters} == {True, False}
    for letter in letters:
        np.testing.assert_equal(tuple(decode_encounter(encode_encounter(letter))), tuple(letter))
    asking = next(each for each in letters if not each.is_answer)
    for damage in (
        {"kind": "sonar"},
        {"pose": np.full(6, np.nan)},
        {"noise": -asking.noise},
        {"errors": asking.errors[:, :3]},
    ):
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
    learned, fresh = run(fleet, config, 20).replay.team, ConfiguredTeam(config)
    fresh.import_records(learned.export_records())
    fresh.step(START * SECOND, [each for robot in range(6) for each in fleet.readings(0, robot)])
    before, after = (
        {each[:2]: each.scale for each in team.calibrations() if "wheels" in each.source_id}
        for team in (learned, fresh)
    )
    assert len(before) >= 6
    assert after == pytest.approx(before, abs=0.01)


@pytest.mark.parametrize(("name", "seconds"), [("robot", 70), ("drone", 25)])
@BOTH
def test_a_member_with_an_idle_camera_gets_the_lone_robot_s_result(name, seconds, cooperation):
    scenario = load_scenario(name)
    readings, config = Simulation(scenario, seed=0).run(seconds).measurements, scenario.observer
    sources = {f"a/{name}": each for name, each in config.sources.items()}
    sources["*/camera"] = SourceConfig(type="range_bearing", covariance=0.01)
    of_team = replace(config, robots={"a": RobotConfig(), "b": RobotConfig()}, sources=sources, cooperation=cooperation)
    alone = Replay(MemoryLog(readings), config, print)
    member = Replay(MemoryLog([each._replace(source_id=f"a/{each.source_id}") for each in readings]), of_team, print)
    for expected, tick in zip(alone.estimates(), member.ticks(), strict=True):
        np.testing.assert_array_equal(tick.robots["a"].state, expected.state)
        np.testing.assert_array_equal(tick.robots["a"].covariance, expected.covariance)
    assert faults_of(member) == {f"a/{name}": each for name, each in faults_of(alone).items()} != {}


@BOTH
@pytest.mark.parametrize("start", [pytest.param(0, marks=pytest.mark.slow), 15], ids=["throughout", "later"])
def test_moving_robots_follow_a_target_and_name_only_the_camera_that_reads_long(cooperation, start):
    fleet, config = fleet_of({"robot2/camera": fault("slip", 15, start)}, cooperation, told=False, name="team")
    found = run(fleet, config, 40)
    ranges = [np.hypot(*(states[:4, :2] - states[4, :2]).T) for states in map(fleet.states, range(400))]
    assert np.mean(ranges) == pytest.approx(8, abs=0.5)
    assert found.faults.keys() == {"robot2/camera"}
    assert found.rmse(10)[fleet.bodies.index("ball")] < 0.2
    assert found.nees(10) < 2


DRONES = """
model: {type: spatial}
robots: {a: {}, b: {}, c: {}}
sources:
  "*/flow": {measures: [vx, vy, vz], covariance: 0.01}
  "*/attitude": {measures: [roll, pitch, yaw], covariance: 0.0001}
  "*/radio": {type: range, covariance: 0.01}
  c/barometer: {measures: [z], covariance: 0.04}
  a/fix: {measures: [x, y, z], covariance: 0.04}
  b/fix: {measures: [x, y, z], covariance: 0.04}
"""


@BOTH
def test_three_drones_that_range_to_each_other_place_the_one_that_has_no_fix(cooperation):
    centres, rates = np.array([[0, 0, 2], [8, 0, 6], [4, 6, 4]]), np.array([[5, 4, 7], [4, 6, 3], [3, 5, 4]]) / 10
    random, readings = np.random.default_rng(0), []

    def places(tick):
        return dict(zip("abc", centres + 2 * np.sin(rates * tick / 10), strict=True))

    for tick in range(400):
        stamp, now = START * SECOND + tick * SECOND // 10, places(tick)
        for name, velocity in zip("abc", 2 * rates * np.cos(rates * tick / 10), strict=True):
            readings.append(Measurement(stamp, f"{name}/flow", random.normal(velocity, 0.1)))
            readings.append(Measurement(stamp, f"{name}/attitude", random.normal(0, 0.01, 3)))
            if name == "c":
                readings.append(Measurement(stamp, "c/barometer", random.normal(now[name][2:], 0.2)))
            else:
                readings.append(Measurement(stamp, f"{name}/fix", random.normal(now[name], 0.2)))
            for other in sorted(now.keys() - {name}) if tick % 2 else ():
                distance = random.normal(np.linalg.norm(now[other] - now[name]), 0.1)
                readings.append(Measurement(stamp, f"{name}/radio", [distance], None, Target(other)))

    def last_errors(cooperation):
        robots = {name: RobotConfig((*place, *[0.0] * 9), (0.01,) * 6 + (1,) * 6) for name, place in places(-1).items()}
        robots["c"] = RobotConfig((5.5, 4.5, 5, *[0.0] * 9), (4, 4, 4, 0.01, 0.01, 0.01) + (1,) * 6)
        replay = Replay(MemoryLog(readings), replace(config_of(DRONES), robots=robots, cooperation=cooperation), print)
        errors = [each.robots["c"].state[:3] - places(tick)["c"] for tick, each in enumerate(replay.ticks())]
        assert faults_of(replay) == {}
        return np.linalg.norm(errors[300:], axis=1)

    assert last_errors(cooperation).mean() < 0.5
    assert last_errors("none").mean() > 1.5


@BOTH
def test_three_robots_that_are_given_only_an_exact_initial_state_are_placed(cooperation):
    fleet, config = fleet_of(dict.fromkeys(["robot3", "robot5", "robot6"], GroupConfig(present=(0, 0))), cooperation)
    robots = {name: RobotConfig(each.initial_state) for name, each in config.robots.items()}
    sources = {name: config.sources[name] for name in ("*/wheels", "*/camera")}
    readings = [each for each in fleet.run(20)[0] if "fix" not in each.source_id]
    readings = [each for each in readings if not each.observation or each.observation.name in robots]
    found = run(fleet, replace(config, robots=robots, sources=sources, landmarks={}), 20, readings)
    errors, variances = found.errors[:, [0, 1, 3]], found.variances[:, [0, 1, 3]]
    assert found.faults == {}
    assert variances[-1].max() < LOST_VARIANCE
    assert np.abs(errors).max() < 1
    assert np.mean(np.square(errors) / variances) < 2


LONE_ROBOT = """
model: {type: planar}
sources:
  wheels: {measures: [vx, yaw_rate], covariance: [0.0004, 0.0009]}
  camera: {type: range_bearing, covariance: [0.01, 0.0004]}
landmarks: {gate: {position: [6, 0]}, mast: {position: [0, 6]}, shed: {position: [-5, -4]}}
"""


def test_a_lone_robot_learns_that_a_landmark_was_moved():
    config, random, readings, poses = config_of(LONE_ROBOT), np.random.default_rng(0), [], []
    for tick in range(400):
        stamp, angle = START * SECOND + tick * SECOND // 10, 0.025 * tick
        poses.append((2 * np.cos(angle), 2 * np.sin(angle), angle + np.pi / 2))
        readings.append(Measurement(stamp, "wheels", random.normal((0.5, 0.25), (0.02, 0.03))))
        # In the end, it has only the one that was moved to go by.
        name = list(config.landmarks)[tick % 3] if tick < 300 else "gate"
        x, y = config.landmarks[name].position
        read = sighting("range_bearing", (*poses[-1], x, y + (name == "gate" and tick >= 120), 0))
        readings.append(Measurement(stamp, "camera", random.normal(read, (0.1, 0.02)), None, Target(name)))
    replay = Replay(MemoryLog(readings), config, print)
    errors = np.array([each.state[:2] for each in replay.estimates()]) - np.array(poses)[:, :2]
    assert faults_of(replay) == {"gate": ("moved", pytest.approx(12, abs=1))}
    assert np.linalg.norm(errors[50:], axis=1).max() < 0.3


def test_a_joint_observer_that_restarts_with_stale_initial_states_finds_its_place_again():
    fleet, config = fleet_of()
    stale = zip(config.robots.items(), fleet.states(-50).tolist(), strict=True)
    robots = {name: replace(each, initial_state=tuple(start)) for (name, each), start in stale}
    found = run(fleet, replace(config, robots=robots), 40)
    assert np.linalg.norm(fleet.states(-50)[:, :2] - fleet.states(-1)[:, :2], axis=1).min() > 1
    assert {reason for reason, _ in found.faults.values()} <= {"relocated"}
    assert found.rmse(30).max() < 0.3
    assert found.nees(30) < 2
