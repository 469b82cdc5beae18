import numpy as np
import pytest

from srwo_ros.core import AllActiveEstimator, Measurement, PaperSettings, RandomWalk, SrwoError, analysis
from srwo_ros.sim.experiment import Experiment

RANDOM = np.random.default_rng(0)
TRANSITION, PRIOR, ROWS = RANDOM.normal(size=(3, 3)) / 2, np.diag([0.1, 0.2, 0.3]), RANDOM.normal(size=(4, 2, 3))
INFORMATION = ROWS.transpose(0, 2, 1) @ ROWS


def test_separation_starts_after_the_last_relapse():
    assert analysis.separation_time([0.5, 0.9, 0.9, 0.9, 0.9], [0.5, 0.1, 0.3, 0.1, 0.1]) == 3
    assert analysis.separation_time([0.9, 0.9], [0.1, 0.1]) == 0
    assert analysis.separation_time([0.9, 0.7], [0.1, 0.1]) is None


def test_the_gramian_measures_the_energy_seen_in_a_direction():
    direction = np.array([1, -2, 0.5])
    energy = sum(
        np.square(rows @ np.linalg.matrix_power(TRANSITION, k) @ direction).sum() for k, rows in enumerate(ROWS)
    )
    assert direction @ analysis.observability_gramian(TRANSITION, INFORMATION) @ direction == pytest.approx(energy)


def test_the_error_matrix_and_the_forcing_match_their_gain_forms():
    rows, disturbance, mismatch = ROWS[0], np.array([1, 2, 3.0]), np.array([0.5, -1])
    gain = np.linalg.inv(np.linalg.inv(PRIOR) + rows.T @ rows) @ rows.T
    damped = np.eye(3) - gain @ rows
    assert analysis.error_matrix(TRANSITION, PRIOR, INFORMATION[0]) == pytest.approx(damped @ TRANSITION)
    assert analysis.forcing(PRIOR, INFORMATION[0], disturbance, rows.T @ mismatch) == pytest.approx(
        -damped @ disturbance + gain @ mismatch
    )
    assert analysis.nuisance_leakage(PRIOR, INFORMATION[0], rows.T @ mismatch) == pytest.approx(gain @ mismatch)


def test_the_fitted_decay_bounds_every_window():
    matrices = analysis.error_matrix(TRANSITION, PRIOR, INFORMATION)
    assert analysis.transition_product(matrices[:2]) == pytest.approx(matrices[1] @ matrices[0])
    gain, decay = analysis.fit_decay(matrices)
    assert gain >= 1 > decay
    for start in range(4):
        for end in range(start + 1, 5):
            assert (
                np.linalg.norm(analysis.transition_product(matrices[start:end]), 2)
                <= gain * decay ** (end - start) + 1e-12
            )
    with pytest.raises(SrwoError, match="does not decay"):
        analysis.fit_decay(np.array([np.eye(2)] * 5))


def test_the_bound_is_the_theorem_s_sum_and_tends_to_the_ultimate_one():
    assert analysis.tracking_bound(2, 0.5, 8, [1, 3]) == pytest.approx([2 * (4 + 1), 2 * (2 + 0.5 + 3)])
    assert analysis.tracking_bound(2, 0.5, 8, np.ones(100))[-1] == pytest.approx(analysis.ultimate_bound(2, 0.5, 1))


def test_the_expected_score_gap_solves_the_memory_s_recursion():
    gap = 0
    for _ in range(7):
        gap = 0.9 * gap + 0.1 * (0.8 - 0.3)
    assert analysis.expected_score_gap(7, 0.1, 0.8, 0.3) == pytest.approx(gap)


def test_the_all_active_observer_settles_at_the_formula_s_bias():
    estimator = AllActiveEstimator(RandomWalk(["x"], 0), settings=PaperSettings(prior_covariance=1))
    for stamp in range(0, 3 * 10**9, 10**8):
        readings = [Measurement(stamp, f"s{index}", [2 if index < 9 else 7], 1, [1]) for index in range(15)]
        estimate = estimator.step(stamp, readings)
    assert estimate.state[0] - 2 == pytest.approx(analysis.all_active_bias(9, 6, 7, 2))


@pytest.mark.parametrize("seed", range(20))
def test_the_true_error_follows_the_recursion_and_stays_under_the_bound(seed):
    run = Experiment(seed, ticks=150)
    errors = run.estimates["proposed"] - run.truth
    assert errors[1:] == pytest.approx(np.einsum("tij,tj->ti", run.error_matrices[1:], errors[:-1]) + run.forcing[1:])
    assert run.separation is not None
    assert (run.errors[run.decay.start :] <= run.decay.bounds).all()


def test_reproduce_draws_the_figures_and_every_claim_holds(srwo, tmp_path):
    outcome = srwo("reproduce", "--output", tmp_path)
    assert [line.split()[0] for line in outcome.out.splitlines()[:-1]] == ["holds"] * 11
    assert {path.name for path in tmp_path.glob("*.png") if path.stat().st_size > 20_000} == {
        "tracking.png",
        "reliability.png",
        "stability.png",
    }
