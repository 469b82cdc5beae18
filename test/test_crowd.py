"""The crowd's records and its correction, against algebra that is written out here."""

import numpy as np
import pytest

from srwo_ros.core import LinearSensor, Measurement, RandomWalk, Source, tuning
from srwo_ros.core.algebra.chi_square import GATES
from srwo_ros.core.crowd import records
from srwo_ros.core.crowd.robust import Belief, Innovation, fuse
from srwo_ros.core.readings.catalogue import Catalogue
from srwo_ros.core.sources.table import SourceTable

MODEL = RandomWalk(["x", "y"], 0.3)
VARIANCE = 0.25
CATALOGUE = Catalogue(MODEL, {"default": Source(LinearSensor(MODEL, np.eye(2)), VARIANCE)}, ())


def batch_of(readings):
    return CATALOGUE.checked([Measurement(0, f"s{index}", each) for index, each in enumerate(readings)], []).batch()


def record_after(residuals, check=1.0):
    """The table, with one source whose normalised residuals were these."""
    table = SourceTable(records.COLUMNS)
    rows = table.admit(["s0"], 0, [])
    table.widen(2)
    for each in residuals:
        record = records.Records(table, rows, batch_of([each]))
        record.learn(each[:, None], np.zeros((2, 1)), GATES[[2]], np.array([check]), np.ones(1), 0.0)
    return table


def corrected(readings, scores, covariance):
    count = len(readings)
    seen = Innovation(Belief(np.zeros(2), covariance), batch_of(readings), np.ones(count), np.ones((2, count)), None)
    return fuse(seen, np.array(scores, dtype=float))


@pytest.mark.parametrize("seed", range(3))
def test_sound_sources_give_kalman_s_correction(seed):
    readings, covariance = np.random.default_rng(seed).normal(0, 0.3, (6, 2)), np.array([[0.5, 0.1], [0.1, 0.2]])
    posterior = np.linalg.inv(np.linalg.inv(covariance) + 6 * np.eye(2) / VARIANCE)
    fused = corrected(readings, [1] * 6, covariance)
    assert fused.state == pytest.approx(posterior @ readings.sum(axis=0) / VARIANCE)
    assert fused.covariance == pytest.approx(posterior)


@pytest.mark.parametrize("prior", [0.01, 1.0])
def test_a_score_cuts_the_gain_to_its_share_however_loose_the_prediction(prior):
    reading = np.array([0.4, -0.2])
    fused = corrected([reading], [0.3], prior * np.eye(2))
    assert fused.state == pytest.approx(0.3 * prior / (prior + VARIANCE) * reading)


def test_a_record_s_bias_is_the_mean_residual_and_its_score_falls_with_the_fourth_power():
    residuals = np.random.default_rng(0).normal([1.5, 0], 0.4, (40, 2))
    table, mean = record_after(residuals), residuals.mean(axis=0)
    assert table["bias"][:, 0] == pytest.approx(mean)
    persistence = records.Records(table, np.array([0]), batch_of([mean])).persistences.max()
    # Two standard deviations of a normal are a squared length of 7.5 in two dimensions.
    allowed = tuning.BIAS_TOLERANCE**2 + 7.5 * persistence / 40
    assert table["score"][0] == pytest.approx((allowed / mean.dot(mean)) ** 2, rel=0.03)


def test_a_record_s_noise_is_blind_to_a_bias():
    residuals = np.random.default_rng(1).normal(0, 1, (400, 2))
    plain, biased, noisy = (record_after(each)["noise"][0] for each in (residuals, residuals + 0.8, 3 * residuals))
    assert (plain, biased, noisy) == pytest.approx((1, 1, 9), rel=0.3)


def test_a_record_learns_nothing_that_nobody_can_check():
    table = record_after(np.full((30, 2), 2.0), check=0.0)
    assert (table["score"][0], table["bias"][:, 0].tolist()) == (1, [0, 0])
