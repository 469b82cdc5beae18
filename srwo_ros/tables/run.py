"""Replays a table of readings, and gathers what `srwo replay` would write."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from srwo_ros.config import tree
from srwo_ros.config.build import build_model, build_sources
from srwo_ros.config.keys import ConfigError
from srwo_ros.config.load import load_config, make_config
from srwo_ros.config.schema import Config
from srwo_ros.config.sources import is_sighting
from srwo_ros.core.arrays import Floats
from srwo_ros.core.compiled import slowness
from srwo_ros.core.estimators.estimate import Estimate
from srwo_ros.core.hindsight.smoother import Smoother
from srwo_ros.core.readings.drops import Drops
from srwo_ros.logs.log import LogError, Warn
from srwo_ros.replay.columns import in_columns
from srwo_ros.replay.replay import Replay
from srwo_ros.replay.summary import summarise_faults
from srwo_ros.replay.unplaced import FirstPlaces
from srwo_ros.tables.columns import Column, Table
from srwo_ros.tables.log import TableLog
from srwo_ros.tables.stamps import MISSING, Stamps

_Columns = dict[str, Column]


@dataclass(frozen=True, repr=False)
class Results:
    """Each is a DataFrame if the readings were one, and else a dict of arrays."""

    estimates: Any
    """The live track: stamp, `robot` if there are several bodies, the states, and `var_` of each."""
    smoothed: Any
    """The same in hindsight, or None if the run was not smoothed."""
    weights: Any
    """stamp, source_id, weight and score."""
    faults: Any
    """source_id or target, reason, start, and end, which is missing if the fault lasts."""
    conflicts: Any
    """The same for sources that disagree with each other, when none can be blamed."""
    dropped: Any
    """source_id, reason and count."""

    def __repr__(self) -> str:
        sizes = {name: len(table[next(iter(table))]) for name, table in vars(self).items() if table is not None}
        return f"Results({', '.join(f'{name}: {rows} rows' for name, rows in sizes.items())})"


def replay(config: str | os.PathLike[str] | Mapping[str, Any], readings: Any, *, smooth: bool = True) -> Results:
    """Run the observer over a table of readings, as `srwo replay` does over a CSV file.

    `config` is the path of a YAML file, or its keys as a dict. `readings` is a pandas DataFrame or a dict of arrays,
    with the columns stamp, source_id, y0, y1 and so on, or with stamp and a column for each source. The results have
    the same kind of time. Only the default estimator can be smoothed.

    Raises SrwoError for bad input, and warns of readings that it drops.
    """
    notices: list[str] = [text] if (text := slowness()) else []
    try:
        return _run(_configuration(config, notices.append), Table(readings), notices.append, smooth=smooth)
    finally:
        for notice in notices:
            warnings.warn(notice, stacklevel=2)


def _configuration(given: Any, warn: Warn) -> Config:
    if isinstance(given, Mapping):
        return make_config(tree.check(Config, _plain(given)))
    if isinstance(given, str | os.PathLike):
        return load_config(Path(given).expanduser(), warn=warn)
    raise ConfigError(f"the configuration must be a path or a dict; got a {type(given).__name__}")


def _plain(value: Any) -> Any:
    """With lists and numbers in place of numpy's."""
    if isinstance(value, Mapping):
        return {name: _plain(inner) for name, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(inner) for inner in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _run(config: Config, table: Table, warn: Warn, *, smooth: bool) -> Results:
    if turned := [name for name, each in config.sources.items() if any(each.mount.rpy or ()) and not is_sighting(each)]:
        warn(f"mount.rpy of {', '.join(turned)} is not applied: a table's values are taken to be in the base's axes")
    sources = build_sources(config, build_model(config.model))
    sizes = {name: each.sensor.dimension if each.sensor else None for name, each in sources.items()}
    log = TableLog(table, config.rate, warn, sizes)
    run = Replay(log, config, warn)
    live, weights, places = _Track(run), _Weights(), FirstPlaces(run.team.model.state_names)
    smoothed = None
    with ExitStack() as stack:
        smoother = stack.enter_context(Smoother(run.team)) if smooth and config.estimator == "adaptive" else None
        for tick in run.ticks():
            places.add(tick)
            if smoother:
                smoother.add(tick)
            for robot, estimate in tick.robots.items():
                live.add(robot, estimate)
                weights.add(estimate)
        if log.read <= sum(log.drops.by_reason().values()):
            raise LogError(f"the table has no usable reading: {'; '.join(log.drops.descriptions()) or 'all are NaN'}")
        if smoother:
            smoothed = _Track(run)
            for _, robot, estimate in smoother.estimates():
                smoothed.add(robot, estimate)
        run.history.redate(smoother.faults if smoother else {})
    for text in log.drops.descriptions():
        warn(text)
    episodes = summarise_faults(run.history, run.sources())
    return Results(
        estimates=table.like(live.columns(places, log.stamps), log.zone),
        smoothed=table.like(smoothed.columns(places, log.stamps), log.zone) if smoothed else None,
        weights=table.like(weights.columns(log.stamps), log.zone),
        faults=table.like(_episodes(episodes["faults"], log.stamps), log.zone),
        conflicts=table.like(_episodes(episodes["conflicts"], log.stamps), log.zone),
        dropped=table.like(_dropped(log.drops)),
    )


class _Track:
    """Gathers the rows of estimates.csv or smoothed.csv."""

    def __init__(self, run: Replay) -> None:
        self._run = run
        self._keys: list[tuple[str, int]] = []
        self._rows: list[Floats] = []

    def add(self, robot: str, estimate: Estimate) -> None:
        estimate = in_columns(self._run.team, robot, estimate)
        self._keys.append((robot, estimate.stamp))
        self._rows.append(np.concatenate([estimate.state, estimate.covariance.diagonal()]))

    def columns(self, places: FirstPlaces, stamps: Stamps) -> _Columns:
        """From each robot's first position on."""
        kept = [row for row, key in enumerate(self._keys) if places.keeps(*key)]
        columns = {"stamp": stamps.like([self._keys[row][1] for row in kept])}
        if self._run.has_names:
            columns["robot"] = _text(self._keys[row][0] for row in kept)
        states = self._run.team.model.state_names
        names = [*states, *(f"var_{name}" for name in states)]
        numbers = np.array([self._rows[row] for row in kept]).reshape(-1, len(names))
        return columns | dict(zip(names, numbers.T.copy(), strict=True))


class _Weights:
    """Gathers the rows of weights.csv."""

    def __init__(self) -> None:
        self._stamps: list[int] = []
        self._counts: list[int] = []
        self._ids: list[str] = []
        self._numbers: list[Floats] = []

    def add(self, estimate: Estimate) -> None:
        self._stamps.append(estimate.stamp)
        self._counts.append(len(estimate.source_ids))
        self._ids += estimate.source_ids
        self._numbers.append(np.array([estimate.weights, estimate.scores]))

    def columns(self, stamps: Stamps) -> _Columns:
        weights, scores = np.hstack([np.empty((2, 0)), *self._numbers])
        times = stamps.like(np.array(self._stamps, dtype=np.int64).repeat(self._counts))
        return {"stamp": times, "source_id": _text(self._ids), "weight": weights, "score": scores}


def _episodes(entries: Sequence[Mapping[str, Any]], stamps: Stamps) -> _Columns:
    """From the entries of summary.json, whose seconds since 1970 are exact only to a microsecond."""
    keys = {"source_id": "source", "target": "target", "reason": "reason"}
    columns = {name: _text(entry.get(key, "") for entry in entries) for name, key in keys.items()}
    for name in ("start", "end"):
        times = [MISSING if entry[name] is None else round(entry[name] * 1e6) * 1000 for entry in entries]
        columns[name] = stamps.like(times)
    return columns


def _dropped(drops: Drops) -> _Columns:
    rows = [(name, reason, count) for name, own in drops.by_source().items() for reason, count in own.items()]
    return {
        "source_id": _text(row[0] for row in rows),
        "reason": _text(row[1] for row in rows),
        "count": np.array([row[2] for row in rows], dtype=np.int64),
    }


def _text(cells: Iterable[str]) -> Column:
    return np.array(list(cells), dtype=object)
