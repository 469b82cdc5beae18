"""Which sources can check one another now, and the vote that each has earned."""

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Flags, Floats, Ints
from srwo_ros.core.trust.table import RECORD_TICKS, Column, SourceTable


def columns(states: int) -> dict[str, Column]:
    """`reads` marks the states that a source's readings depend on. `standing` is 1 once it is confirmed."""
    return {
        "reads": Column(np.zeros(states)),
        "absence": Column(0.0),
        "patience": Column(2e9),
        "agreement": Column(0.0),
        "dissent": Column(0.0),
        "standing": Column(0.0),
    }


class Redundancy:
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
        self.support = self.presence * table["agreement"]
        self._maturity = np.minimum(counts / tuning.PROBATION, 1.0)
        self._admission = self._admit(counts.take(rows))
        self._standing = table["standing"] * (counts >= RECORD_TICKS)
        self._confirmed = self._maturity * np.floor(self._standing)
        self._unconfirmed = np.count_nonzero(self._standing.take(rows) < 1.0)
        self.voting = self.presence * self._confirmed

    def checks(self) -> Floats:
        """How far others that read the same states agree with the estimate, from 0 to 1."""
        return self._by_others(self.support)

    def admission(self) -> Floats | float:
        """The share of its weight that each source's length of record allows, beside those already known."""
        if self._unconfirmed < 2:
            return self._admission
        # Beside confirmed sources, the tentative ones count as one between them, however many they are.
        tentative = 1 - np.square(np.square(self._standing.take(self._rows)))
        shares: Floats = 1 - self._by_others(self.support * self._confirmed) * tentative * (
            1 - 1 / max(tentative.sum(), 1)
        )
        return shares * self._admission

    def credit(self, agreement: Floats, dissent: Flags) -> None:
        """Note how far each source agreed. Agreeing with confirmed sources confirms it, for good."""
        table, rows = self._table, self._rows
        if self._unconfirmed:
            standing = table["standing"].take(rows)
            vouched = np.maximum(self._by_others(self.voting * (1 - table["dissent"])), tuning.UNVOUCHED_RATE)
            progress = np.where(agreement > 0.5, vouched, -1.0 * (standing < 1)) / tuning.CONFIRMATION
            table["standing"][rows] = np.clip(standing + progress, 0, 1)
        table["agreement"][rows], table["dissent"][rows] = agreement, dissent

    def votes(self, sides: Floats) -> Floats:
        """The vote of each side, given as a row of how far each source is on it.

        A confirmed source has a vote. The tentative ones share at most two, however many they are.
        """
        crowd = self.presence * (self._standing < 1)
        shared = tuning.TENTATIVE_VOTES * (sides @ (crowd * self._maturity)) / (sides @ crowd + tuning.TENTATIVE_VOTES)
        votes: Floats = sides @ self.voting + shared
        return votes

    def _admit(self, counts: Ints) -> Floats | float:
        if not np.count_nonzero(counts < tuning.PROBATION):
            return 1.0
        table = self._table
        by_state = (table["reads"] * (self.support * table["count"])).max(axis=1)
        longest = np.maximum((self._reads * by_state[:, None]).max(axis=0), 1)
        # Those who arrive before anyone has a long record are confirmed at once.
        table["standing"][self._rows[(counts == 1) & (longest < tuning.CONFIRMATION)]] = 1
        shares: Floats = np.square(np.minimum(counts / np.minimum(longest, tuning.PROBATION), 1))
        return shares

    def _by_others(self, support: Floats) -> Floats:
        by_state = self._table["reads"].dot(support)
        others = np.maximum.reduce(self._reads * by_state[:, None]) - support.take(self._rows)
        shares: Floats = np.minimum(np.maximum(others, 0.0), 1.0)
        return shares
