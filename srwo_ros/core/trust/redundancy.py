"""Who can vouch for the state now, and how much say each source has earned."""

import numpy as np

from srwo_ros.core.arrays import Flags, Floats, Ints
from srwo_ros.core.trust.table import RECORD_TICKS, Column, SourceTable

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
        "patience": Column(2e9),
        "agreement": Column(0.0),
        "dissent": Column(0.0),
        "standing": Column(0.0),
    }


class Witnesses:
    """All sources, as one tick finds them. `rows` are those heard in it, with the states that they read.

    A source's `presence` is 1 while it keeps its usual pace, and fades once it falls silent.
    """

    def __init__(self, table: SourceTable, rows: Ints, reads: Floats, elapsed: float) -> None:
        self._table, self._rows, self._reads = table, rows, reads
        table.put_block("reads", rows, reads)
        absence, patience, counts = table["absence"], table["patience"], table["count"]
        absence += elapsed
        absence[rows] = 0.0
        self.presence = np.square(patience / np.maximum(absence, patience))
        self.consent = self.presence * table["agreement"]
        self._maturity = np.minimum(counts / PROBATION, 1.0)
        self._welcome = self._admit(counts.take(rows))
        self._standing = table["standing"] * (counts >= RECORD_TICKS)
        self._tenure = self._maturity * np.floor(self._standing)
        self._juniors = np.count_nonzero(self._standing.take(rows) < 1.0)
        self.say = self.presence * self._tenure

    def checks(self) -> Floats:
        """How far others that read the same states agree with the estimate, from 0 to 1."""
        return self._by_others(self.consent)

    def welcome(self) -> Floats | float:
        """The share of its weight that each source's length of record allows, beside those already known."""
        if self._juniors < 2:
            return self._welcome
        # Beside sources with tenure, those without it count as one between them, however many they are.
        unearned = 1 - np.square(np.square(self._standing.take(self._rows)))
        shares: Floats = 1 - self._by_others(self.consent * self._tenure) * unearned * (1 - 1 / max(unearned.sum(), 1))
        return shares * self._welcome

    def credit(self, agreement: Floats, dissent: Flags) -> None:
        """Note how far each source agreed. Tenure is earned by agreeing with those who have it, and is kept."""
        table, rows = self._table, self._rows
        if self._juniors:
            standing = table["standing"].take(rows)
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

    def _admit(self, counts: Ints) -> Floats | float:
        if not np.count_nonzero(counts < PROBATION):
            return 1.0
        table = self._table
        by_state = (table["reads"] * (self.consent * table["count"])).max(axis=1)
        longest = np.maximum((self._reads * by_state[:, None]).max(axis=0), 1)
        # Those who arrive before anyone has a long record are founders, and have tenure at once.
        table["standing"][self._rows[(counts == 1) & (longest < TENURE)]] = 1
        shares: Floats = np.square(np.minimum(counts / np.minimum(longest, PROBATION), 1))
        return shares

    def _by_others(self, support: Floats) -> Floats:
        by_state = self._table["reads"].dot(support)
        others = np.maximum.reduce(self._reads * by_state[:, None]) - support.take(self._rows)
        shares: Floats = np.minimum(np.maximum(others, 0.0), 1.0)
        return shares
