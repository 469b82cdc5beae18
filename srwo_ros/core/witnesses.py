"""Who can vouch for the state now, and how much say each source has earned."""

import numpy as np

from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.table import Column, SourceTable

PROBATION = 10
"""Readings before a newcomer has its full weight."""
TENURE = 40
"""Readings in agreement before a latecomer has a full vote."""
_UNVOUCHED_RATE = 0.02


def columns(states: int) -> dict[str, Column]:
    """`reads` marks the states that a source's readings depend on."""
    return {"reads": Column(np.zeros(states)), "agreement": Column(0.0), "standing": Column(0.0)}


class Witnesses:
    """Every source's `presence`: 1 while it keeps its usual pace, and fading once it falls silent."""

    def __init__(self, table: SourceTable, stamp: int, period: float) -> None:
        self._table = table
        patience = table.patience(period)
        self.presence = np.square(patience / np.maximum(stamp - table["last_seen"], patience))
        self.maturity = np.minimum(table["count"] / PROBATION, 1)
        self._consent = self.presence * table["agreement"]

    def checks(self, rows: Ints, reads: Floats) -> Floats:
        """How far others that read the same states agree with the estimate, from 0 to 1."""
        return self._by_others(self._consent, rows, reads)

    def welcome(self, rows: Ints, reads: Floats) -> Floats:
        """The share of each source's weight that its length of record allows, beside those already known."""
        table, maturity = self._table, self.maturity.take(rows)
        young = maturity < 1
        if not np.count_nonzero(young):
            return maturity
        by_state = ((self._consent * table["count"])[:, None] * table["reads"]).max(axis=0)
        senior = np.maximum((reads * by_state).max(axis=1), 1)
        counts = table["count"].take(rows)
        first = counts == 1
        table["standing"][rows[first]] = np.maximum(1 - senior[first] / TENURE, 0)
        shares = np.square(np.minimum(counts / np.minimum(senior, PROBATION), 1))
        # However many newcomers there are, they count as no more heads than those already known.
        juniors = shares < 1
        heads = max(float(self._consent @ self.maturity**2), 1) / max(np.count_nonzero(juniors), 1)
        shares[juniors] *= min(heads, 1)
        return shares

    def credit(self, rows: Ints, reads: Floats, agreement: Floats) -> None:
        """Note how far each source agreed. Standing is earned by agreeing with those who have it, and is kept."""
        table = self._table
        standing = table["standing"].take(rows)
        if np.count_nonzero(standing < 1):
            vouched = np.maximum(self._by_others(self._consent * table["standing"], rows, reads), _UNVOUCHED_RATE)
            table["standing"][rows] = np.minimum(standing + (agreement > 0.9) * vouched / TENURE, 1)
        table["agreement"][rows] = agreement

    def votes(self, sides: Floats) -> Floats:
        """The vote of each side, given as a row of how far each source is on it.

        A source with standing has a vote. Those without share at most two, however many they are.
        """
        table = self._table
        sides = sides * self.presence
        standing = table["standing"]
        crowd = sides @ (1 - standing)
        votes: Floats = sides @ (standing * self.maturity) + 2 * (sides @ ((1 - standing) * self.maturity)) / (crowd + 2)
        return votes

    def _by_others(self, support: Floats, rows: Ints, reads: Floats) -> Floats:
        by_state = support @ self._table["reads"]
        others = (reads * by_state).max(axis=1) - support.take(rows)
        return np.minimum(np.maximum(others, 0), 1)
