"""Which sources can check one another now, and the vote that each has earned."""

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Flags, Floats, Ints
from srwo_ros.core.crowd.loops import by_others
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.sources.table import RECORD_TICKS, Column, SourceTable


def columns(states: int) -> dict[str, Column]:
    """`reads` marks the states that a source's readings depend on. `confirmation` is 1 once it is confirmed.

    `reputation` is the share of its long past in which its record was good.
    """
    return {
        "reads": Column(np.zeros(states)),
        "steps": Column(0),
        "absence": Column(0.0),
        "patience": Column(2e9),
        "agreement": Column(0.0),
        "dissent": Column(0.0),
        "confirmation": Column(0.0),
        "reputation": Column(1.0),
    }


def note_heard(table: SourceTable, rows: Ints) -> None:
    """These sources have been heard in a step."""
    table["absence"][rows] = 0
    table["steps"][rows] += 1


def note_agreement(table: SourceTable, row: int, weight: float) -> None:
    """Enter how far a modelled source agreed with the estimate. Doing so confirms it, as it would any source."""
    table["agreement"][row], table["dissent"][row] = weight, weight < 0.5
    if weight > 0.5 and (confirmation := table["confirmation"].item(row)) < 1:
        table["confirmation"][row] = min(confirmation + 1 / tuning.NOISE_EVIDENCE, 1.0)


def presence(table: SourceTable) -> Floats:
    """1 for a source that keeps its usual pace. It fades once the source falls silent."""
    patience = table["patience"]
    shares: Floats = np.square(patience / np.maximum(table["absence"], patience))
    return shares


class Redundancy:
    """All sources, as one tick finds them. `rows` are those heard in it, with the states that they read."""

    def __init__(self, table: SourceTable, rows: Ints, reads: Floats) -> None:
        self._table, self._rows, self._reads = table, rows, reads
        table.put_block("reads", rows, reads)
        counts, self.presence = table["steps"], presence(table)
        self.support = self.presence * table["agreement"]
        self._maturity = np.minimum(counts / tuning.PROBATION, 1.0)
        self._admission = self._admit(counts.take(rows))
        self._confirmation = table["confirmation"] * (counts >= RECORD_TICKS)
        self._confirmed = self._maturity * np.floor(self._confirmation)
        self._unconfirmed = np.count_nonzero(self._confirmation.take(rows) < 1.0)
        self.voting = self.presence * self._confirmed

    def checks(self) -> Floats:
        """How far others that read the same states agree with the estimate, from 0 to 1."""
        return self._by_others(self.support)

    def admission(self) -> Floats | float:
        """The share of its weight that each source's length of record allows, beside those already known."""
        if self._unconfirmed < 2:
            return self._admission
        # Beside confirmed sources, the tentative ones count as one between them, however many they are.
        tentative = 1 - np.square(np.square(self._confirmation.take(self._rows)))
        shares: Floats = 1 - self._by_others(self.support * self._confirmed) * tentative * (
            1 - 1 / max(tentative.sum(), 1)
        )
        return shares * self._admission

    def credit(self, agreement: Floats, dissent: Flags) -> None:
        """Note how far each source agreed. Agreeing with confirmed sources confirms it, for good."""
        table, rows = self._table, self._rows
        if self._unconfirmed:
            confirmation = table["confirmation"].take(rows)
            vouched = np.maximum(self._by_others(self.voting * (1 - table["dissent"])), tuning.LEAST_SAY)
            progress = np.where(agreement > 0.5, vouched, -1.0 * (confirmation < 1)) / tuning.NOISE_EVIDENCE
            table["confirmation"][rows] = np.clip(confirmation + progress, 0, 1)
        table["agreement"][rows], table["dissent"][rows] = agreement, dissent

    def remember(self, scores: Floats, readings: Floats) -> None:
        """Add these scores to the reputations, each as if for so many readings."""
        reputations = self._table["reputation"].take(self._rows)
        self._table["reputation"][self._rows] += readings / (2 * tuning.RECORD_MEMORY) * ((scores > 0.5) - reputations)

    def votes(self, sides: Floats) -> Floats:
        """The vote of each side, given as a row of how far each source is on it.

        A confirmed source has a vote, and the tentative share two. A source that has mostly been wrong has less.
        Those that are overdue, as landmarks out of view are, only vouch for where the estimate was, and share one.
        """
        table, crowd = self._table, self.presence * (self._confirmation < 1)
        earned = sides * np.maximum(np.square(table["reputation"]), tuning.LEAST_SAY)
        share = tuning.OVERDUE_INTERVALS / tuning.SILENT_INTERVALS
        due = np.maximum(share * table["patience"], tuning.SILENT_SECONDS * NANOSECONDS)
        overdue = self.voting * (table["absence"] > due)
        shared = tuning.TENTATIVE_VOTES * (earned @ (crowd * self._maturity)) / (sides @ crowd + tuning.TENTATIVE_VOTES)
        votes: Floats = earned @ (self.voting - overdue) + np.minimum(earned @ overdue, 1.0) + shared
        return votes

    def _admit(self, counts: Ints) -> Floats | float:
        if not np.count_nonzero(counts < tuning.PROBATION):
            return 1.0
        table = self._table
        by_state = (table["reads"] * (self.support * table["steps"])).max(axis=1)
        longest = np.maximum((self._reads * by_state[:, None]).max(axis=0), 1)
        # Those who arrive before anyone has a long record are confirmed at once.
        table["confirmation"][self._rows[(counts == 1) & (longest < tuning.NOISE_EVIDENCE)]] = 1
        shares: Floats = np.square(np.minimum(counts / np.minimum(longest, tuning.PROBATION), 1))
        return shares

    def _by_others(self, support: Floats) -> Floats:
        return by_others(self._table["reads"], support, self._rows)
