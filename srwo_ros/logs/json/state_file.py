"""Keeps the sources' records between runs, as versioned JSON."""

import json
import os
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from srwo_ros.core.estimators.base import Estimator
from srwo_ros.core.limits import MAX_SOURCES, MAX_VALUES
from srwo_ros.core.trust.table import BANNED, RECORD_TICKS, SourceTable
from srwo_ros.logs.log import Warn

_VERSION = 1
_TIMES = ("first_seen", "last_seen")
_RANGES = {
    "score": (0, 1),
    "weight": (0, 1),
    "agreement": (0, 1),
    "dissent": (0, 1),
    "standing": (0, 1),
    "misses": (0, 1),
    "patience": (1, 1e30),
    "override": (0, BANNED),
    "last_value": (-1e20, 1e20),
    **dict.fromkeys(_TIMES, (-(2**62), 2**62)),
    **dict.fromkeys(("count", "absence", "memory", "noise", "power", "jitter"), (0, 1e100)),
}


def save_records(path: Path, estimator: Estimator) -> None:
    """Replace the file in one step, so that a kill at any moment leaves the old one or the new."""
    table = estimator._table
    rows = ((table["count"] >= RECORD_TICKS) | (table["override"] > 0)).nonzero()[0]
    content = {
        "format_version": _VERSION,
        "estimator": type(estimator).__name__,
        "state_names": estimator.model.state_names,
        "source_ids": [table.ids[row] for row in rows],
        "columns": {name: column[..., rows].T.tolist() for name, column in table.columns.items()},
    }
    unfinished = path.with_name(path.name + ".unfinished")
    path.parent.mkdir(parents=True, exist_ok=True)
    with unfinished.open("w", encoding="utf-8") as file:
        file.write(json.dumps(content))
        file.flush()
        os.fsync(file.fileno())
    unfinished.replace(path)


def load_records(path: Path, estimator: Estimator, warn: Warn) -> int:
    """Give the estimator the file's records, and return how many. A file that cannot be used is set aside."""
    if not path.exists():
        return 0
    try:
        estimator._table = _read_table(json.loads(path.read_bytes()), estimator)
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError) as error:
        names = (path.with_name(f"{path.name}.set-aside-{number}") for number in count(1))
        aside = path.rename(next(name for name in names if not name.exists()))
        warn(f"the state file {path} cannot be used ({error!s:.200}); it is kept as {aside}, and trust starts afresh")
    return len(estimator._table.rows)


def _read_table(content: dict[str, Any], estimator: Estimator) -> SourceTable:
    if content["format_version"] != _VERSION:
        raise ValueError(f"it has format {content['format_version']}, and this release reads {_VERSION}")
    if (content["estimator"], tuple(content["state_names"])) != (type(estimator).__name__, estimator.model.state_names):
        raise ValueError("it was saved for another estimator or other states")
    ids, table = content["source_ids"], SourceTable(estimator._columns())
    rows = table.admit(ids, 0, [])
    if len(table.rows) != len(ids) or len(ids) > MAX_SOURCES:
        raise ValueError("its source IDs are not valid and distinct")
    # A column that the file lacks keeps its fresh value, so a later release can add columns.
    for name in table.layout.keys() & content["columns"].keys() if ids else ():
        column = np.array(content["columns"][name], dtype=table[name].dtype)
        low, high = _RANGES.get(name, (-1e18, 1e18))
        if len(column) != len(ids) or not ((column >= low) & (column <= high)).all():
            raise ValueError(f"its column {name} is out of range")
        if table.layout[name].per_value:
            table.widen(min(column.shape[-1], MAX_VALUES))
        if column.shape[1:] != table[name].shape[:-1]:
            raise ValueError(f"its column {name} has the wrong shape")
        table[name][..., rows] = column.T
    return table
