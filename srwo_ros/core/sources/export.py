"""The source table as plain data, and back."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from srwo_ros.core.limits import MAX_SOURCES, MAX_STATES, MAX_VALUES
from srwo_ros.core.models.quantity import FORCES
from srwo_ros.core.sources.table import BANNED, RECORD_TICKS, Column, SourceTable

_HIDDEN = (*FORCES, "slope_x", "slope_y")
"""Which of these follow the model's states in saved records depends on the release that saved them."""
_TIMES = ("first_seen", "last_seen", "onset")
_RANGES = {
    "score": (0, 1),
    "weight": (0, 1),
    "agreement": (0, 1),
    "dissent": (0, 1),
    "confirmation": (0, 1),
    "misses": (0, 1),
    "reputation": (0, 1),
    "baseline": (1e-30, 1e30),
    "states": (-1, MAX_STATES),
    "patience": (1, 1e30),
    "override": (0, BANNED),
    "last_value": (-1e20, 1e20),
    **dict.fromkeys(_TIMES, (-(2**62), 2**62)),
    **dict.fromkeys(("count", "steps", "absence", "memory", "noise", "power", "jitter", "samples"), (0, 1e100)),
    **dict.fromkeys(("information", "declared"), (0, 1e300)),
}


def export_table(table: SourceTable) -> dict[str, Any]:
    """The sources that have a record, or that the operator has spoken of."""
    rows = ((table["count"] >= RECORD_TICKS) | (table["override"] > 0)).nonzero()[0]
    return {
        "source_ids": [table.ids[row] for row in rows],
        "columns": {name: table[name][..., rows].T.tolist() for name in table.layout},
    }


def check_saved_for(content: Mapping[str, Any], estimator: str, state_names: tuple[str, ...]) -> None:
    """Raise a ValueError unless these records are of this class of estimator, and of a model with these states."""
    names = tuple(name for name in content["state_names"] if name in state_names or name not in _HIDDEN)
    if (content["estimator"], names) != (estimator, state_names):
        raise ValueError("it was saved for another estimator or other states")


def import_table(content: Mapping[str, Any], columns: Mapping[str, Column]) -> SourceTable:
    """A table with these columns, from what `export_table` gave."""
    ids, table = content["source_ids"], SourceTable(columns)
    rows = table.admit(ids, 0, [])
    if len(table.rows) != len(ids) or len(ids) > MAX_SOURCES:
        raise ValueError("its source IDs are not valid and distinct")
    # A column that the file lacks keeps its fresh value, so a later release can add columns.
    for name in table.layout.keys() & content["columns"].keys() if ids else ():
        column = np.array(content["columns"][name], dtype=table[name].dtype)
        low, high = _RANGES.get(name, (-1e100, 1e100))
        if len(column) != len(ids) or not ((column >= low) & (column <= high)).all():
            raise ValueError(f"its column {name} is out of range")
        if name == "states" and column.max(initial=-1) >= len(content["state_names"]):
            raise ValueError("its column states is out of range")
        if table.layout[name].per_value:
            table.widen(min(column.shape[-1], MAX_VALUES))
        elif column.ndim > 1 and column.shape[1] == len(content["state_names"]):
            # It may have been saved with more or fewer of the states that follow the model's.
            column = np.pad(column, ((0, 0), (0, len(table[name]))))[:, : len(table[name])]
        if column.shape[1:] != table[name].shape[:-1]:
            raise ValueError(f"its column {name} has the wrong shape")
        table[name][..., rows] = column.T
    return table
