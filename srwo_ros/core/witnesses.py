"""Who can vouch for the state now, and how much say each source has earned."""

import numpy as np

from srwo_ros.core.arrays import Flags, Floats, Ints
from srwo_ros.core.table import RECORD_TICKS, Column, SourceTable

PROBATION = 10
"""Readings before a newcomer has its full weight."""
TENURE = 30
"""Readings in agreement before a latecomer has a vote of its own."""
_UNVOUCHED_RATE = 0.01
_CROWD_VOTES = 2


def columns(states: int) -> dict[str, Column]:
    """`reads` marks the states that a source's readings depend on. `standing` is 1 once it has tenure."""
    return {
        "reads": Column(np.zeros(states)),
        "absence": Column(0.0),
        "agreement": Column(0.0),
        "dissent": Column(0.0),
        "standing": Column(0.0),
    }


class Witnesses:
    """All sources, as one tick finds them. `rows` are those heard in it, `elapsed` after the last that any was.

    A source's `presence` is 1 while it keeps its usual pace, and fades once it falls silent.
    """

    def __init__(self, table: SourceTable, rows: Ints, reads: Floats, elapsed: int, period: float) -> None:
        self._table, self._rows, self._reads = table, rows, reads
        table["reads"][rows] = reads
        patience = table.patience(period)
        # While nobody is heard, as in a blackout or a restart, nobody is the one who is missing.
        table["absence"][:] += min(max(elapsed, 0), patience.min() / 2)
        table["absence"][rows] = 0
        self.presence = np.square(patience / np.maximum(table["absence"], patience))
        self.consent = self.presence * table["agreement"]
        self._maturity = np.minimum(table["count"] / PROBATION, 1)
        self._welcome = self._admit()
        self._standing = table["standing"] * (table["count"] >= RECORD_TICKS)
        self._tenure = self._maturity * (self._standing >= 1)
        self.say = self.presence * self._tenure

    def checks(self) -> Floats:
        """How far others that read the same states agree with the estimate, from 0 to 1."""
        return self._by_others(self.consent)

    def welcome(self) -> Floats:
        """The share of its weight that each source's length of record allows, beside those already known."""
        unearned = 1 - np.square(np.square(self._standing.take(self._rows)))
        if (heads := unearned.sum()) <= 1:
            return self._welcome
        # Beside sources with tenure, those without it count as one between them, however many they are.
        shares: Floats = 1 - self._by_others(self.consent * self._tenure) * unearned * (1 - 1 / heads)
        return shares * self._welcome

    def credit(self, agreement: Floats, dissent: Flags) -> None:
        """Note how far each source agreed. Tenure is earned by agreeing with those who have it, and is kept."""
        table, rows = self._table, self._rows
        standing = table["standing"].take(rows)
        if np.count_nonzero(standing < 1):
            vouched = np.maximum(self._by_others(self.say * (1 - table["dissent"])), _UNVOUCHED_RATE)
            progress = np.where(agreement > 0.5, vouched, -1.0 * (standing < 1)) / TENURE
            table["standing"][rows] = np.clip(standing + progress, 0, 1)
        table["agreement"][rows], table["dissent"][rows] = agreement, dissent

    def votes(self, sides: Floats) -> Floats:
        """The vote of each side, given as a row of how far each source is on it.

        A source with tenure has a vote. Those without share at most two, however many they are.
        """
        crowd = self.presence * (self._standing < 1)
        shared = _CROWD_VOTES * (sides @ (crowd * self._maturity)) / (sides @ crowd + _CROWD_VOTES)
        votes: Floats = sides @ self.say + shared
        return votes

    def _admit(self) -> Floats:
        table, rows = self._table, self._rows
        counts = table["count"].take(rows)
        if counts.min() >= PROBATION:
            return np.ones(len(rows))
        by_state = (table["reads"].T * (self.consent * table["count"])).max(axis=1)
        longest = np.maximum((self._reads * by_state).max(axis=1), 1)
        # Those who arrive before anyone has a long record are founders, and have tenure at once.
        table["standing"][rows[(counts == 1) & (longest < TENURE)]] = 1
        shares: Floats = np.square(np.minimum(counts / np.minimum(longest, PROBATION), 1))
        return shares

    def _by_others(self, support: Floats) -> Floats:
        by_state = support @ self._table["reads"]
        others = (self._reads.T * by_state[:, None]).max(axis=0) - support.take(self._rows)
        shares: Floats = np.minimum(np.maximum(others, 0), 1)
        return shares
