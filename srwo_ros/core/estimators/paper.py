"""The paper's observer, and the two that it is compared with."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from srwo_ros.core.algebra.least_squares import correct, square_root
from srwo_ros.core.arrays import Floats, Ints, as_covariance
from srwo_ros.core.errors import ModelError
from srwo_ros.core.estimators.base import Estimator
from srwo_ros.core.limits import MAX_MAGNITUDE
from srwo_ros.core.models.motion import MotionModel, plus, predicted
from srwo_ros.core.models.sensor import Source
from srwo_ros.core.readings.averaging import one_per_source
from srwo_ros.core.readings.batch import Batch, squared_lengths
from srwo_ros.core.readings.drops import Drop
from srwo_ros.core.sources.table import Column, Heard
from srwo_ros.core.sources.verdict import Verdict

MEMORIES = ("constant_gain", "average")


@dataclass(frozen=True)
class PaperSettings:
    """The paper's constants: Sigma, tau, the form of the memory, beta, lambda, kappa and q(0), in this order."""

    prior_covariance: ArrayLike = 0.000625
    temperature: float = 8.0
    memory: str = "constant_gain"
    memory_gain: float = 0.1
    threshold: float = 0.4
    sharpness: float = 20.0
    initial_score: float = 0.5

    def __post_init__(self) -> None:
        for name, valid, need in (
            ("temperature", 0 < self.temperature < np.inf, "above 0"),
            ("memory", self.memory in MEMORIES, " or ".join(MEMORIES)),
            ("memory_gain", 0 < self.memory_gain <= 1, "above 0 and at most 1"),
            ("threshold", 0 < self.threshold < 1, "between 0 and 1"),
            ("sharpness", 0 < self.sharpness < np.inf, "above 0"),
            ("initial_score", 0 <= self.initial_score <= 1, "from 0 to 1"),
        ):
            if not valid:
                raise ModelError(f"{name} must be {need}; got {getattr(self, name)!r}")


def consistency(squared_residuals: Floats, temperature: float) -> Floats:
    """The score of one measurement: zeta = exp(-r / tau)."""
    return np.exp(squared_residuals / -temperature)


def soft_gate(scores: Floats, threshold: float, sharpness: float) -> Floats:
    """The weight for a score: omega = 1 / (1 + exp(-kappa (q - lambda)))."""
    weights: Floats = np.reciprocal(1.0 + np.exp(np.minimum((threshold - scores) * sharpness, 700.0)))
    return weights


class PaperEstimator(Estimator):
    """The source-reliability weighted observer of Dutta, Vasconcelos and Anubi, exactly.

    Its covariance is S^-1, the curvature of one tick's cost, and not a measure of its error.
    """

    def __init__(
        self,
        model: MotionModel,
        sources: Mapping[str, Source] | None = None,
        *,
        settings: PaperSettings | None = None,
        **options: Any,
    ) -> None:
        self.model = model
        self.settings = settings or PaperSettings()
        super().__init__(model, sources, **options)

    @property
    def settings(self) -> PaperSettings:
        """The constants in force. They may be replaced between ticks."""
        return self._settings

    @settings.setter
    def settings(self, settings: PaperSettings) -> None:
        self._prior = as_covariance(settings.prior_covariance, len(self.model.state_names), "prior_covariance")
        self._prior_root = square_root(self._prior)
        self._settings = settings

    def _columns(self) -> dict[str, Column]:
        return {"score": Column(float(self._settings.initial_score))}

    def _advance(self, heard: Heard | None, drops: list[Drop]) -> Heard | None:
        heard = heard and one_per_source(*heard, drops, average=False)
        if heard:
            self._table.count(*heard, self._stamp)
        self._state, self._covariance = predicted(self.model, self._state, self._seconds, self._stamp)[0], self._prior
        if not self._state.dot(self._state) <= (1e3 * MAX_MAGNITUDE) ** 2:
            # An unstable model left without measurements; start over before it overflows.
            self.start_over()
        self._state = self._wrapped(self._state)
        if heard:
            self._table["weight"][heard[1]] = self._correct(heard[0].batch(), heard[1])
            self._state = self._wrapped(self._state)
        return heard

    def _correct(self, batch: Batch, rows: Ints) -> Floats:
        settings, table = self._settings, self._table
        residuals, jacobians = batch.whitened(self._state)
        gain = settings.memory_gain if settings.memory == "constant_gain" else 1 / table["count"].take(rows)
        scores = table["score"].take(rows)
        scores += gain * (consistency(squared_lengths(residuals), settings.temperature) - scores)
        table["score"][rows] = scores
        weights = self._weights(batch, scores)
        step, root = correct(self._prior_root, jacobians, batch.marks(jacobians), residuals, weights[None])
        self._state, self._covariance = plus(self.model, self._state, step), root.dot(root.T)
        return weights

    def _judge(self, rows: Ints) -> Ints:
        return np.where(self._table["weight"][rows] < 0.5, int(Verdict.INCONSISTENT), int(Verdict.TRUSTED))

    def _weights(self, batch: Batch, scores: Floats) -> Floats:
        weights = soft_gate(scores, self._settings.threshold, self._settings.sharpness)
        weights[batch.trusted] = 1
        return weights


class AllActiveEstimator(PaperEstimator):
    """The paper's naive observer: every active source has weight 1."""

    def _weights(self, batch: Batch, scores: Floats) -> Floats:
        return np.ones(len(batch))


class OracleEstimator(PaperEstimator):
    """The paper's unattainable observer: weight 1 for the IDs in `valid` (C), and 0 for the rest."""

    def __init__(
        self, model: MotionModel, sources: Mapping[str, Source] | None = None, *, valid: Collection[str], **options: Any
    ) -> None:
        super().__init__(model, sources, **options)
        self._valid = frozenset(valid)

    def _weights(self, batch: Batch, scores: Floats) -> Floats:
        return np.fromiter(map(self._valid.__contains__, batch.source_ids), float, len(batch))
