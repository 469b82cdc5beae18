"""Writes estimates, weights, measurements and truth as CSV, at full precision."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import TextIO

import numpy as np

from srwo_ros.core.estimators.estimate import Estimate
from srwo_ros.core.limits import MAX_SOURCES
from srwo_ros.core.models.sighting import Target
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.core.time.ticks import format_stamp
from srwo_ros.logs.csv.cells import text_cell
from srwo_ros.logs.csv.truth import Truth

_cell = lru_cache(MAX_SOURCES)(text_cell)


class _WeightRows:
    """One robot's rows of weights.csv. Most are as in the tick before, and writing a number in full is slow."""

    def __init__(self) -> None:
        self._source_ids: list[str] = []
        self._weights = self._scores = np.empty(0)
        self._rows = [""]

    def after_stamps(self, estimate: Estimate) -> list[str]:
        """An empty text and then each row without its stamp, to be joined by the stamp."""
        source_ids, weights, scores = estimate.source_ids, estimate.weights, estimate.scores
        if source_ids == self._source_ids:
            changed = ((weights != self._weights) | (scores != self._scores)).nonzero()[0]
        else:
            changed, self._rows = np.arange(len(source_ids)), [""] * (len(source_ids) + 1)
        self._source_ids, self._weights, self._scores = source_ids, weights, scores
        rows = self._rows
        for place, weight, score in zip(
            changed.tolist(), weights[changed].tolist(), scores[changed].tolist(), strict=True
        ):
            rows[place + 1] = f",{_cell(source_ids[place])},{weight!r},{score!r}\n"
        return rows


class ResultWriter:
    """Adds a tick at a time to estimates.csv and weights.csv."""

    def __init__(self, estimates: TextIO, weights: TextIO, *, with_names: bool) -> None:
        self._with_names = with_names
        self._estimates, self._weights = estimates, weights
        self._weight_rows = defaultdict[str, _WeightRows](_WeightRows)

    def add(self, estimate: Estimate, robot: str = "") -> None:
        """Write one robot's tick."""
        stamp = format_stamp(estimate.stamp)
        self._estimates.write(_estimate_row(stamp, robot if self._with_names else None, estimate))
        self._weights.write(stamp.join(self._weight_rows[robot].after_stamps(estimate)))


@contextmanager
def result_writer(folder: Path, state_names: Sequence[str], *, with_names: bool = False) -> Iterator[ResultWriter]:
    """Opens both files in the folder."""
    with (
        _create(folder / "estimates.csv", _columns(state_names, with_names)) as estimates,
        _create(folder / "weights.csv", ["stamp", "source_id", "weight", "score"]) as weights,
    ):
        yield ResultWriter(estimates, weights, with_names=with_names)


def write_smoothed(
    folder: Path, state_names: Sequence[str], rows: Iterable[tuple[str, Estimate]], *, with_names: bool
) -> None:
    """smoothed.csv, from each row's robot and estimate."""
    with _create(folder / "smoothed.csv", _columns(state_names, with_names)) as file:
        for robot, each in rows:
            file.write(_estimate_row(format_stamp(each.stamp), robot if with_names else None, each))


def write_measurements(path: Path, measurements: Sequence[Measurement]) -> None:
    """The input format of `srwo replay`."""
    width = max((len(measurement.value) for measurement in measurements), default=1)
    targeted = any(isinstance(each.observation, Target) for each in measurements)
    with _create(
        path, ["stamp", "source_id", *["target"] * targeted, *(f"y{index}" for index in range(width))]
    ) as file:
        for stamp, source_id, value, _, target in measurements:
            cells = [
                *[_cell(target.name) if isinstance(target, Target) else ""] * targeted,
                *map(float, value),
                *[""] * (width - len(value)),
            ]
            file.write(_row(f"{format_stamp(stamp)},{_cell(source_id)}", cells))


def write_truth(path: Path, truth: Truth) -> None:
    """The format of `--truth`."""
    with _create(path, ["stamp", *truth.names]) as file:
        file.writelines(map(_row, map(format_stamp, truth.stamps.tolist()), truth.values.tolist()))


def write_truths(path: Path, truths: Mapping[str, Truth]) -> None:
    """The same for a team."""
    with _create(path, ["stamp", "robot", *next(iter(truths.values())).names]) as file:
        for robot, truth in truths.items():
            starts = (f"{format_stamp(stamp)},{_cell(robot)}" for stamp in truth.stamps.tolist())
            file.writelines(map(_row, starts, truth.values.tolist()))


def _columns(state_names: Sequence[str], with_names: bool) -> list[str]:
    return ["stamp", *["robot"] * with_names, *state_names, *(f"var_{name}" for name in state_names)]


def _estimate_row(stamp: str, robot: str | None, estimate: Estimate) -> str:
    start = stamp if robot is None else f"{stamp},{_cell(robot)}"
    return _row(start, estimate.state.tolist() + estimate.covariance.diagonal().tolist())


def _row(start: str, numbers: Iterable[object]) -> str:
    return f"{start},{','.join(map(str, numbers))}\n"


@contextmanager
def _create(path: Path, columns: Sequence[str]) -> Iterator[TextIO]:
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(map(text_cell, columns)) + "\n")
        yield file
