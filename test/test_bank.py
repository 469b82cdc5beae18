"""The bank of hypotheses, against algebra that is written out here."""

import math

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from srwo_ros.core import RandomWalk, Source, tuning
from srwo_ros.core.algebra.filters import change_prior, evidence_for, transform
from srwo_ros.core.bank import membership
from srwo_ros.core.bank.bank import Bank
from srwo_ros.core.bank.blame import blame
from srwo_ros.core.bank.changes import Changes
from srwo_ros.core.bank.correction import correct_plainly
from srwo_ros.core.bank.layout import COUNT, GATE, LIVE, MEAN, MODES, SLOW, STEPPED, VARIANCE, VOIDED_BY, WEIGHT
from srwo_ros.core.bank.motion import Motion
from srwo_ros.core.bank.proposals import unnoticed
from srwo_ros.core.bank.pruning import blend, survivors
from srwo_ros.core.bank.samples import Heard, no_samples
from srwo_ros.core.bank.state import Checks, State
from srwo_ros.core.bank.step import Readings, Step
from srwo_ros.core.readings.batch import Description
from srwo_ros.core.sources import noise
from srwo_ros.core.sources.monitor import monitor_for

MODEL = RandomWalk(["x", "y"], 0.3)
SECONDS = 0.1


def spread(random, size):
    root = random.normal(size=(size, size))
    return root @ root.T + np.eye(size)


def kalman(mean, covariance, design, reading, variance):
    """The posterior's mean and covariance, and the log likelihood less its constant."""
    foreseen = design @ covariance @ design.T + variance
    gain = covariance @ design.T @ np.linalg.inv(foreseen)
    density = multivariate_normal(design @ mean, foreseen).logpdf(reading) + len(reading) / 2 * math.log(math.tau)
    return mean + gain @ (reading - design @ mean), covariance - gain @ design @ covariance, density


def watching(*names):
    """A state with these sources of x and y, which check one another."""
    state = State(Motion(MODEL), np.array([1.0, 2.0]), np.diag([0.5, 0.2]))
    for name in names:
        monitor = monitor_for(name, ("x", "y"), None, Source(), MODEL, ["x", "y"])
        membership.join(state, monitor, np.array([0.4, 0.4]), [False, False], np.zeros(3))
    checked = (True,) * len(names)
    state.checks = Checks(checked, checked, np.ones((len(names), 2)), (True, True), (True, True))
    return state


def step_with(state, name, reading, variance):
    entry, samples = state.roster.entries[name], no_samples(state)
    own = samples[entry.rows.start : entry.rows.stop]
    own[:, MEAN], own[:, [VARIANCE, COUNT, LIVE, GATE, VOIDED_BY]] = reading, (variance, 1, 1, 12, -1)
    heard = Heard(entry, Description(None, np.eye(2)[None]), 0.0, np.array(reading))
    return Step(state, SECONDS, 0, Readings(), Readings([heard], samples)).run(state.bank.take([0]))


@pytest.mark.parametrize("seed", range(3))
def test_a_transform_is_j_p_j(seed):
    random = np.random.default_rng(seed)
    covariances, jacobians = np.array([spread(random, 7) for _ in range(2)]), random.normal(size=(2, 2, 4))
    whole = np.eye(7)[None].repeat(2, 0)
    whole[:, 3:5], whole[:, 3:5, 1:5] = 0, jacobians
    expected = whole @ covariances @ whole.swapaxes(1, 2)
    transform(covariances, 3, 1, jacobians)
    assert covariances == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(3))
def test_a_correction_is_kalman_s_and_weighs_by_the_likelihood(seed):
    random = np.random.default_rng(seed)
    mean, covariance, design, reading = random.normal(size=5), spread(random, 5), random.normal(size=(2, 5)), [1, -1]
    bank = Bank.of(mean, covariance)
    correct_plainly(bank.means, bank.covariances, bank.facts, design, (reading - design @ mean)[None], True)
    expected = kalman(mean, covariance, design, np.array(reading), np.eye(2))
    for ours, theirs in zip((bank.means[0], bank.covariances[0], bank.weights[0]), expected, strict=True):
        assert ours == pytest.approx(theirs)


@pytest.mark.parametrize(("old", "new"), [(1e-4, 4.0), (4.0, 1e-4)])
def test_a_prior_changed_afterwards_gives_the_filter_and_the_evidence_that_it_would_have_from_the_start(old, new):
    random = np.random.default_rng(0)
    design, reading = random.normal(size=(6, 3)), random.normal(size=6) * 3
    (mean, covariance, before), after = (
        kalman(np.array([0, 0, 0.5]), np.diag([1, 2, prior]), design, reading, np.eye(6)) for prior in (old, new)
    )
    assert evidence_for(mean[2] - 0.5, covariance[2, 2], old, new) == pytest.approx(after[2] - before)
    bank = Bank.of(mean, covariance)
    change_prior(bank.means, bank.covariances, 0, 2, 0.5, old, new)
    assert bank.means[0] == pytest.approx(after[0])
    assert bank.covariances[0] == pytest.approx(after[1], abs=1e-9)


def test_a_sound_source_s_step_is_that_of_a_filter_with_a_slow_error():
    state = watching("a")
    slow = state.noise[0, noise.SLOW_PRIOR]
    # Its slow error starts at its stationary variance, and so keeps it.
    prior = np.diag([0.5 + 0.3 * SECONDS, 0.2 + 0.3 * SECONDS, slow, slow])
    expected = kalman(
        np.array([1, 2, 0, 0]), prior, np.eye(2, 4) + np.eye(2, 4, 2), np.array([1.5, 1]), 0.1 * np.eye(2)
    )
    bank, slots = step_with(state, "a", [1.5, 1], 0.1).bank, [0, 1, *state.roster.values[:, SLOW]]
    assert bank.means[0, slots] == pytest.approx(expected[0])
    assert bank.covariances[0][np.ix_(slots, slots)] == pytest.approx(expected[1])
    assert bank.weights[0] == pytest.approx(expected[2])


def test_a_wild_reading_costs_what_an_outlier_does_and_moves_next_to_nothing():
    moves, costs = [], []
    for miss in (1e2, 1e4):
        bank = step_with(watching("a"), "a", [1 + miss, 2], 0.1).bank
        moves.append(abs(bank.means[0, 0] - 1)), costs.append(-bank.weights[0])
    assert moves[1] < moves[0] < 0.01
    # The tail's density falls with the square of the distance, in two dimensions.
    assert costs[1] - costs[0] == pytest.approx(2 * math.log(100), abs=0.01)


@pytest.mark.parametrize("seconds", [0.1, 1.0])
def test_a_new_fault_pays_its_rate_times_the_seconds(seconds):
    state = watching("a", "b")
    children = list(unnoticed(Changes(state, state.bank, state.noise, 0, seconds)))
    assert [each.weights[0] for each in children] == pytest.approx([math.log(tuning.FAILING_RATE * seconds)] * 2)


def test_a_fault_pays_for_each_second_that_it_does_not_end():
    state = watching("a", "b")
    state.bank.facts[0, MODES] = STEPPED
    bank = Step(state, 2.5, 0, Readings(), Readings()).run(state.bank).bank
    assert bank.weights[0] == pytest.approx(-2.5 * tuning.RECOVERY_RATE)


@pytest.mark.parametrize(("odds", "blamed"), [(7, False), (9, True)])
def test_blame_takes_odds_of_eight_to_one(odds, blamed):
    state = watching("a", "b")
    state.bank = state.bank.take([0, 0])
    state.bank.facts[0, MODES], state.bank.facts[1, WEIGHT] = STEPPED, -math.log(odds)
    scores = {name: each.score for name, each in blame(state).items()}
    assert scores == pytest.approx({"a": 8 / (8 + odds), "b": 1})
    assert (scores["a"] < 0.5) == blamed


def test_pruning_keeps_the_likelier_of_two_alike_and_never_the_last_that_blames_nobody():
    facts = np.zeros((5, MODES + 1))
    facts[:, WEIGHT], facts[:, MODES] = [-1, 0, -35, -2, -30], [1, 1, 0, 1, 1]
    gaps = np.array([[0.1], [0], [0], [9], [20]])
    assert survivors(facts, 1, gaps, np.ones((5, 1, 1)), 1.0).tolist() == [1, 3, 2]


def test_the_published_covariance_spans_a_far_rival_and_the_mean_stays():
    facts = np.zeros((3, MODES))
    facts[:, WEIGHT] = np.log([0.5, 0.3, 0.2])
    shift, covariance = blend(facts, np.array([[0.0], [1], [50]]), np.ones((3, 1, 1)))
    assert shift == pytest.approx([0.3 / 0.8])
    assert covariance.item() == pytest.approx(1 + np.dot([0.5, 0.3, 0.2], (np.array([0, 1, 50]) - shift) ** 2))
