"""Ground truth, and an estimator's error against it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from srwo_ros.core.arrays import Floats, Ints, wrap_angle
from srwo_ros.core.estimators.estimate import Estimate
from srwo_ros.core.models.motion import MotionModel, tilts
from srwo_ros.logs.csv.cells import plain_number
from srwo_ros.logs.csv.table import CsvTable
from srwo_ros.logs.log import LogError, Warn


@dataclass(frozen=True)
class Truth:
    """The true values of some states, in stamp order."""

    names: Sequence[str]
    stamps: Ints
    values: Floats


def read_truth(path: Path, state_names: Sequence[str], warn: Warn) -> Truth:
    """A CSV with a stamp column and a column for each of some states."""
    first, *others = read_truths(path, state_names, warn).values()
    if others:
        raise LogError(f"{path} is of several robots, and the run of one; keep that one's rows")
    return first


def read_truths(path: Path, state_names: Sequence[str], warn: Warn) -> dict[str, Truth]:
    """The same by the column `robot`, or under an empty name if there is none."""
    table = CsvTable(path)
    robots = [column for column, name in enumerate(table.names) if name.lower() == "robot"][:1]
    by_case = {name.lower(): name for name in state_names} | {name: name for name in state_names}
    named = {by_case.get(name) or by_case.get(name.lower()): column for column, name in enumerate(table.names)}
    columns = {name: column for name, column in named.items() if name and column != table.stamp_column}
    if not columns:
        raise LogError(f"{path} has no column named for a state; name some of them {', '.join(state_names)}")
    comma, rows, bad_lines = (
        table.has_decimal_comma(list(columns.values())),
        dict[str, list[tuple[int, list[float]]]](),
        [],
    )
    for line, row in table.rows():
        try:
            values = [float(plain_number(row[column], comma)) for column in columns.values()]
            if not max(map(abs, values)) + sum(values) < 1e100:
                raise ValueError
            stamp, robot = table.parse_stamp(row[table.stamp_column]), "".join(row[at].strip() for at in robots)
            rows.setdefault(robot, []).append((stamp, values))
        except (ValueError, IndexError):
            bad_lines += [] if table.is_filler(row) else [line]
    if not rows:
        raise LogError(f"{path} has no row with a stamp and a number for each of {', '.join(columns)}; add some")
    if bad_lines:
        warn(f"{path}: {len(bad_lines)} rows lack a stamp or a number and are left out, from line {bad_lines[0]}")
    return {name: Truth(list(columns), *map(np.array, zip(*sorted(own), strict=True))) for name, own in rows.items()}


class ErrorMeter:
    """Interpolates a stream of estimates to the truth's stamps."""

    def __init__(self, truth: Truth, model: MotionModel) -> None:
        self.truth = truth
        self.errors = np.full_like(truth.values, np.nan)
        """A row per row of the truth; NaN where no estimate surrounds it."""
        self.variances = np.ones_like(truth.values)
        self._states = model.indices(truth.names)
        self._model, self._angles = model, np.isin(self._states, model.angle_indices)
        self._has_attitude = tilts(model) and {*model.angle_indices} <= {*self._states}
        self._stamps, self._next = truth.stamps.tolist(), 0
        self._last: Estimate | None = None

    def add(self, estimate: Estimate) -> None:
        """Take the next tick."""
        before = self._last if self._last and self._last.stamp < estimate.stamp else estimate
        while self._next < len(self._stamps) and (stamp := self._stamps[self._next]) <= estimate.stamp:
            if stamp >= before.stamp:
                share = (estimate.stamp - stamp) / max(estimate.stamp - before.stamp, 1)
                state = self._model.plus(estimate.state, share * self._model.minus(before.state, estimate.state))
                self.errors[self._next] = self._error(state, self.truth.values[self._next])
                self.variances[self._next] = estimate.covariance.diagonal()[self._states]
            self._next += 1
        self._last = estimate

    def scores(self) -> dict[str, float]:
        """The error's RMS and largest length, and its mean square over the variance. Empty if no stamps overlap."""
        return scores_of([self])

    def _error(self, state: Floats, true_values: Floats) -> Floats:
        true_state = state.copy()
        true_state[self._states] = true_values
        # A whole attitude is compared as a rotation, as its covariance is meant.
        errors = (self._model.minus(state, true_state) if self._has_attitude else state - true_state)[self._states]
        return np.where(self._angles, wrap_angle(errors), errors)


def scores_of(meters: Iterable[ErrorMeter]) -> dict[str, float]:
    """`ErrorMeter.scores`, over them all."""
    parts = [(each.errors[met], each.variances[met]) for each in meters if (met := ~np.isnan(each.errors[:, 0])).any()]
    if not parts:
        return {}
    errors, variances = map(np.concatenate, zip(*parts, strict=True))
    nees = float((errors**2 / np.maximum(variances, 1e-100)).mean())
    squares = (errors**2).sum(axis=1)
    return {"rmse": math.sqrt(squares.mean()), "max_error": math.sqrt(squares.max()), "nees": nees}
