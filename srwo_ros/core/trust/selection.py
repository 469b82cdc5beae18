"""Which sources are monitored, and which of their channels another source can check."""

from collections.abc import Sequence

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Flags, Floats, Ints
from srwo_ros.core.compiled import compiled
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.quantity import Quantity
from srwo_ros.core.trust.monitor import Channel
from srwo_ros.core.trust.redundancy import presence
from srwo_ros.core.trust.table import Column, SourceTable

UNMONITORED, PENDING = -1, -2


def columns(states: int) -> dict[str, Column]:
    """`finding` is a monitored source's verdict. `reshapes` counts how often it has changed what it reads.

    `states` has the state that each value reads directly, if any.
    """
    return {
        "information": Column(np.zeros(states)),
        "finding": Column(UNMONITORED),
        "reshapes": Column(0),
        "unreviewed": Column(True),
        "states": Column(-1, per_value=True),
    }


def shares(table: SourceTable, rows: Ints) -> tuple[Floats, Floats]:
    """On the state where each source matters most: its share of the sources present, and of their information."""
    present, reads, information = presence(table), table["reads"], table["information"]
    own_reads, own = reads[:, rows], information[:, rows]
    others = reads.dot(present)[:, None] - own_reads * present[rows]
    useful = present * table["score"]
    rest = np.maximum(information.dot(useful)[:, None] - own * useful[rows], 0.0)
    return (own_reads / (1 + others)).max(axis=0), (own / np.maximum(own + rest, 1e-300)).max(axis=0)


@compiled
def due_for_review(counts: Ints, unreviewed: Flags, rows: Ints, readings: int) -> list[int]:
    """The places of those of these sources that have given so many more readings, or were never reviewed."""
    return list(np.flatnonzero((counts[rows] % readings == 1) | unreviewed[rows]).tolist())


_PARTIAL = (Quantity.FORCE, Quantity.HEIGHT)


def links(model: MotionModel, period: float, stamp: int) -> Flags:
    """By row, the states that are the row's own, or drive it, however indirectly."""
    size = len(model.state_names)
    # Anywhere but at zero, where a robot's heading would not move it.
    drives = (np.asarray(model.predict(np.linspace(0.3, 0.7, size), period, stamp)[1]) != 0) | np.eye(size, dtype=bool)
    for _ in range(size.bit_length()):
        drives = drives @ drives
    return np.asarray(drives, dtype=bool)


def read_directly(table: SourceTable, channels: Sequence[Channel], among: Flags) -> list[bool]:
    """The states that these sources are of. That leaves out what a lever arm brings in, and what is integrated."""
    read: list[bool] = (table["reads"].dot(among & (table["finding"] < 0)) > 0).tolist()
    for channel in channels:
        if not channel.quantity.is_inertial and among[table.rows[channel.source_id]]:
            direct = [value.state for value in channel.values if value.state is not None and value.noise.is_measured]
            slopes = channel.slopes[:3] if channel.quantity is Quantity.RANGE else channel.slopes
            for state in direct or slopes.nonzero()[0].tolist():
                read[state] = True
    return read


def mark_checked(table: SourceTable, channels: Sequence[Channel], drives: Flags) -> None:
    """Note of each channel which other sources constrain its states."""
    present, checkers = presence(table) > tuning.LEAST_CHECK, []
    for channel in channels:
        own, others = channel.slopes > 0, np.arange(len(present)) != table.rows[channel.source_id]
        # The heading that a lever arm brings in is not what a position is of.
        direct = [value.state for value in channel.values if value.state is not None and value.noise.is_measured]
        driven = drives[:, direct or own].sum(axis=1) > 0
        rivals = (drives[:, direct].T if direct else driven[None]).dot(table["reads"]) * others
        if channel.quantity is Quantity.SPEED:
            # An accelerometer shows only how a speed changes, and a height only a part of it.
            rivals[:, [table.rows[each.source_id] for each in channels if each.quantity in _PARTIAL]] = False
        channel.rivalled = bool(rivals.any(axis=1).all())
        if channel.quantity is Quantity.HEIGHT and direct:
            channel.datum = _datum(table, channels, direct[0])
        linked = (driven | drives[own].any(axis=0)).dot(table["reads"]) > 0
        checkers.append([table.ids[row] for row in (linked & others & present).nonzero()[0][:2].tolist()])
        channel.checked = bool(checkers[-1])
    for channel, own_checkers in zip(channels, checkers, strict=True):
        channel.partner = None
        for other, its_checkers in zip(channels, checkers, strict=True):
            alone = own_checkers == [other.source_id] and its_checkers == [channel.source_id]
            if alone and other.quantity is channel.quantity:
                channel.partner = other.index


def _datum(table: SourceTable, channels: Sequence[Channel], height: int) -> float:
    """A position says where zero is, however far off. Ranges are too curved to say more than a little."""
    others = (table["reads"][height] > 0) & (table["dimension"] > 0)
    others[[table.rows[each.source_id] for each in channels if each.quantity is Quantity.HEIGHT]] = False
    direct = (table["states"] == height).any(axis=0) & (table["dimension"] > 1)
    return 1.0 if (others & direct).any() else tuning.RANGED_HEIGHT_SHARE * bool(others.any())
