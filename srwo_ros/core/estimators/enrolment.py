"""Which sources the filter models one by one, and which are so many that they are a crowd."""

from itertools import compress

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Flags, Floats, Ints
from srwo_ros.core.crowd import records, redundancy, variance
from srwo_ros.core.filter.bank import Bank
from srwo_ros.core.filter.description import descriptions_of
from srwo_ros.core.limits import MAX_MODELLED_VALUES
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.quantity import Quantity
from srwo_ros.core.models.sensor import Geometry
from srwo_ros.core.readings.batch import Batch
from srwo_ros.core.sources.table import Column, SourceTable
from srwo_ros.core.sources.verdict import Verdict

IN_CROWD = -1
MOST_RESHAPES = 3
"""A source that changes what it reads more often than this is left to the crowd, which takes each as it comes."""


def columns() -> dict[str, Column]:
    """`finding` is a modelled source's verdict, and `states` has the state that each value reads directly, if any."""
    return {
        "finding": Column(IN_CROWD),
        "reshapes": Column(0),
        "unreviewed": Column(True),
        "is_apart": Column(False),
        "states": Column(-1, per_value=True),
    }


def enrol(table: SourceTable, batch: Batch, rows: Ints, model: MotionModel) -> Ints:
    """Decide on sources that are new, each listed once. Returns the rows that were modelled, and now are a crowd."""
    descriptions = descriptions_of(batch, model)
    # Anywhere but at zero, where many a Jacobian vanishes.
    jacobians = batch.residuals(np.linspace(0.3, 0.7, len(batch.observations)))[1]
    is_direct = jacobians == 1
    table["states"][: len(batch.values), rows] = np.where(is_direct.any(axis=0), is_direct.argmax(axis=0), -1)
    table["reads"][:, rows], table["unreviewed"][rows] = _reads(jacobians, is_direct), False
    table["dimension"][rows] = batch.dimensions
    # Each landmark shows the state from another side, and an accelerometer has to be integrated.
    table["is_apart"][rows] = [
        each.sensor.geometry in (Geometry.LANDMARK, Geometry.SIGHTING) or bool(each.sensor.forces)
        for each in descriptions
    ]

    readers = table["reads"] @ ~table["is_apart"]
    enough = tuning.CALIBRATED_CROWD if any(body.attitude for body in model.bodies) else tuning.CROWD
    is_outvoted = ((readers >= enough)[:, None] | (table["reads"] == 0)).all(axis=0) & ~table["is_apart"]
    leaving: Ints = (is_outvoted & (table["finding"] != IN_CROWD)).nonzero()[0]
    dismiss(table, leaving)

    # One that an earlier run knew from a crowd goes on with its record.
    wanted = ~is_outvoted[rows] & ((table["memory"][rows] == 0) | table["is_apart"][rows])
    wanted &= table["reshapes"][rows] < MOST_RESHAPES
    room = MAX_MODELLED_VALUES - table["dimension"][table["finding"] != IN_CROWD].sum()
    # Where there is no room for all, the many landmarks give way to the few others.
    order = np.lexsort((rows, np.array([each.sensor.geometry is Geometry.LANDMARK for each in descriptions])))
    chosen = order[wanted[order]]
    chosen = rows[chosen[batch.dimensions[chosen].cumsum() <= room]]
    table.clear(chosen, [*records.COLUMNS, *variance.COLUMNS])
    table["finding"][chosen] = Verdict.UNCHECKED
    return leaving


def dismiss(table: SourceTable, rows: Ints) -> None:
    """Hand modelled sources to the crowd, with a clean record."""
    table.clear(rows, ["finding", "onset", "score"])


def quantities_of_crowd(table: SourceTable, bank: Bank) -> frozenset[Quantity]:
    """Those that the crowd reads at present. They matter only beside modelled sources."""
    if not bank.layout.members:
        return frozenset()
    read = table["reads"] @ ((table["finding"] == IN_CROWD) * redundancy.presence(table)) > 0.5
    return frozenset(compress(bank.model.quantities, read.tolist()))


def _reads(jacobians: Floats, is_direct: Flags) -> Flags:
    """By state and source. A value that reads a state directly is not of what its lever arm brings in."""
    return np.asarray(np.where(is_direct.any(axis=0), is_direct, jacobians != 0).any(axis=1))
