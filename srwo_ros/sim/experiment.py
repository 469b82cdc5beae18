"""The paper's experiment, with everything that its analysis needs. docs/paper.md lists what we had to choose."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from srwo_ros.core import analysis
from srwo_ros.core.arrays import Floats
from srwo_ros.core.estimators.paper import (
    AllActiveEstimator,
    OracleEstimator,
    PaperEstimator,
    PaperSettings,
    consistency,
    soft_gate,
)
from srwo_ros.core.models.linear_model import LinearModel
from srwo_ros.core.models.linear_sensor import LinearSensor
from srwo_ros.core.models.sensor import Source
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.measurement import Measurement

TRANSITION = np.array([[0.998, 0.008, 0], [-0.004, 0.996, 0.006], [0, -0.005, 0.995]])
PRIOR = 0.025**2 * np.eye(3)
NOISE = 0.0925
VALID, NUISANCE = 9, 6
_PROCESS_NOISE = 0.009
_OFFSETS, _AMPLITUDES = np.array([0.10, -0.20, 0.18]), np.array([1.05, 0.78, 0.93])
_FREQUENCIES, _PHASES = np.array([0.045, 0.031, 0.058]), np.array([0, 1.10, 2.20])

# The paper leaves these open.
SETTINGS = PaperSettings(prior_covariance=PRIOR)
WINDOW = 10
_ACTIVITY = 0.7
_WAVE_OFFSET, _WAVE_AMPLITUDE = 2.0, 0.3

_IDS = [f"s{index:02d}" for index in range(VALID + NUISANCE)]
_ROWS = np.eye(3)[np.arange(len(_IDS)) % 3]


def nominal(tick: int) -> Floats:
    """The sinusoidal trajectory."""
    state: Floats = _OFFSETS + _AMPLITUDES * np.sin(_FREQUENCIES * tick + _PHASES)
    return state


@dataclass(frozen=True)
class Decay:
    """Assumption 3 and Theorem 1, from the tick `start` on."""

    start: int
    gain: float
    rate: float
    bounds: Floats
    ultimate: float


class Experiment:
    """One seeded run. Arrays have a row per tick; those by source have the valid ones first."""

    def __init__(self, seed: int, ticks: int = 500) -> None:
        random, count = np.random.default_rng(seed), len(_IDS)
        self.disturbances = _PROCESS_NOISE * random.standard_normal((ticks, 3))
        self.truth, deviation = np.empty((ticks, 3)), np.zeros(3)
        for tick in range(ticks):
            deviation = TRANSITION @ deviation + self.disturbances[tick]
            self.truth[tick] = nominal(tick) + deviation
        self.active = random.random((ticks, count)) < _ACTIVITY
        waves = np.outer(np.arange(ticks), random.uniform(0.03, 0.1, NUISANCE)) + random.uniform(0, 2 * np.pi, NUISANCE)
        self.readings = self.truth @ _ROWS.T
        self.readings[:, VALID:] = _ROWS[VALID:] @ _OFFSETS + _WAVE_OFFSET + _WAVE_AMPLITUDE * np.sin(waves)
        self.readings += NOISE * random.standard_normal((ticks, count))

        model = LinearModel(["x1", "x2", "x3"], TRANSITION, _PROCESS_NOISE**2, _known_input)
        sources = {name: Source(LinearSensor(model, row), NOISE**2) for name, row in zip(_IDS, _ROWS, strict=True)}
        start = nominal(-1)
        proposed, self.weights = self._run(
            PaperEstimator(model, sources, settings=SETTINGS, rate=1, initial_state=start)
        )
        everyone = AllActiveEstimator(model, sources, settings=SETTINGS, rate=1, initial_state=start)
        oracle = OracleEstimator(model, sources, valid=_IDS[:VALID], settings=SETTINGS, rate=1, initial_state=start)
        self.estimates = {"proposed": proposed, "all-active": self._run(everyone)[0], "oracle": self._run(oracle)[0]}
        self.errors = np.linalg.norm(proposed - self.truth, axis=1)
        self.class_weights = self.weights[:, :VALID].mean(axis=1), self.weights[:, VALID:].mean(axis=1)
        self.separation = analysis.separation_time(*self.class_weights)

        precisions = self.weights * self.active / NOISE**2
        pulls = precisions * (self.readings - self.truth @ _ROWS.T)
        self.valid_information = np.einsum("ts,si,sj->tij", precisions[:, :VALID], _ROWS[:VALID], _ROWS[:VALID])
        information = np.einsum("ts,si,sj->tij", precisions, _ROWS, _ROWS)
        self.error_matrices = analysis.error_matrix(TRANSITION, PRIOR, information)
        self.forcing = analysis.forcing(PRIOR, information, self.disturbances, pulls @ _ROWS)
        self.leakage = np.linalg.norm(
            analysis.nuisance_leakage(PRIOR, information, pulls[:, VALID:] @ _ROWS[VALID:]), axis=1
        )

    @cached_property
    def least_eigenvalues(self) -> Floats:
        """Of the Gramian of each window."""
        windows = (self.valid_information[start : start + WINDOW] for start in range(len(self.truth) - WINDOW + 1))
        return np.array([np.linalg.eigvalsh(analysis.observability_gramian(TRANSITION, each))[0] for each in windows])

    @cached_property
    def decay(self) -> Decay:
        """After separation, or over the second half of a run that never separates."""
        start = max(len(self.truth) // 2 if self.separation is None else self.separation, 1)
        gain, rate = analysis.fit_decay(self.error_matrices[start:])
        norms = np.linalg.norm(self.forcing[start:], axis=1)
        bounds = analysis.tracking_bound(gain, rate, self.errors[start - 1], norms)
        return Decay(start, gain, rate, bounds, analysis.ultimate_bound(gain, rate, norms.max()))

    def mean_scores(self, temperature: float) -> tuple[float, float]:
        """mu_c and mu_s: each class's mean consistency at this temperature, about the oracle's prediction."""
        inputs = np.array([_known_input(tick * NANOSECONDS) for tick in range(1, len(self.truth))])
        predictions = self.estimates["oracle"][:-1] @ TRANSITION.T + inputs
        scores = consistency(np.square((self.readings[1:] - predictions @ _ROWS.T) / NOISE), temperature)
        return float(scores[:, :VALID].mean()), float(scores[:, VALID:].mean())

    def _run(self, estimator: PaperEstimator) -> tuple[Floats, Floats]:
        states, weights = np.empty_like(self.truth), np.empty_like(self.readings)
        held = np.full(len(_IDS), soft_gate(np.array(SETTINGS.initial_score), SETTINGS.threshold, SETTINGS.sharpness))
        for tick, (readings, active) in enumerate(zip(self.readings.tolist(), self.active, strict=True)):
            stamp = tick * NANOSECONDS
            estimate = estimator.step(stamp, [Measurement(stamp, _IDS[i], (readings[i],)) for i in active.nonzero()[0]])
            held[[_IDS.index(name) for name in estimate.source_ids]] = estimate.weights
            states[tick], weights[tick] = estimate.state, held
        return states, weights


def _known_input(stamp: int) -> Floats:
    """What makes x' = A x + u follow the sinusoids."""
    tick = stamp // NANOSECONDS
    return np.asarray(nominal(tick) - TRANSITION @ nominal(tick - 1))


def expected_weights(mean_score: float, appearances: int) -> Floats:
    """The gate at the expected score after 0, 1, ... appearances of a source with this mean consistency."""
    moved = analysis.expected_score_gap(
        np.arange(appearances + 1.0), SETTINGS.memory_gain, mean_score, SETTINGS.initial_score
    )
    return soft_gate(SETTINGS.initial_score + moved, SETTINGS.threshold, SETTINGS.sharpness)
