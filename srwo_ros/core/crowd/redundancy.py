"""Which sources can check one another now, and the vote that each has earned. This module is compiled."""

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.sources.table import RECORD_TICKS, Column, SourceTable
from srwo_ros.core.tuning import CONTEST, LEAST_SAY, NOISE_EVIDENCE, PROBATION, RECORD_MEMORY

_PRESENCE, _SUPPORT, _MATURITY, _CONFIRMATION, _EARNED, _VOTING = range(6)
"""The rows of what a tick works out for each source. One array is cheaper to make than six."""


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
    absence, steps = table["absence"], table["steps"]
    for place in range(rows.shape[0]):
        row = rows[place]
        absence[row] = 0.0
        steps[row] += 1


def note_agreement(table: SourceTable, row: int, weight: float) -> None:
    """Enter how far a modelled source agreed with the estimate. Doing so confirms it, as it would any source."""
    table["agreement"][row], table["dissent"][row] = weight, weight < 0.5
    if weight > 0.5:
        table["confirmation"][row] = min(table["confirmation"].item(row) + 1 / NOISE_EVIDENCE, 1.0)


def presence(table: SourceTable) -> Floats:
    """1 for a source that keeps its usual pace. It fades once the source falls silent."""
    absence, patience = table["absence"], table["patience"]
    result = shares = np.empty(absence.shape[0])
    for row in range(absence.shape[0]):
        shares[row] = 1.0 if absence[row] <= patience[row] else (patience[row] / absence[row]) ** 2
    return result


class Redundancy:
    """All sources, as one tick finds them. `rows` are those heard in it, with the states that they read.

    `admission` is, for those, the share of its weight that each one's length of record allows beside those known.
    """

    def __init__(self, table: SourceTable, rows: Ints, reads: Floats) -> None:
        table.put_block("reads", rows, reads)
        self._table, self._rows, self._reads = table, rows, table["reads"]
        self._steps, self._absence, self._confirmation = table["steps"], table["absence"], table["confirmation"]
        self._agreement, self._dissent = table["agreement"], table["dissent"]
        self._figures = self._array = np.empty((6, self._steps.shape[0]))
        self._note_presence()
        self.admission = self._admit()
        self._note_votes()
        if self._unconfirmed > 1:
            self._pool_tentative()

    def _note_presence(self) -> None:
        shares = presence(self._table)
        for row in range(shares.shape[0]):
            self._figures[_PRESENCE, row] = shares[row]
            self._figures[_SUPPORT, row] = shares[row] * self._agreement[row]

    def _admit(self) -> Floats:
        is_young = False
        for place in range(self._rows.shape[0]):
            is_young = is_young or self._steps[self._rows[place]] < PROBATION
        result = shares = np.empty(self._rows.shape[0])
        shares[:] = 1.0
        if not is_young:
            return result
        longest = (self._table["reads"] * (self.support() * self._table["steps"])).max(axis=1)
        for place in range(self._rows.shape[0]):
            row, most = self._rows[place], 1.0
            for state in range(longest.shape[0]):
                most = max(most, self._reads[state, row] * longest[state])
            # Those who arrive before anyone has a long record are confirmed at once.
            if self._steps[row] == 1 and most < NOISE_EVIDENCE:
                self._confirmation[row] = 1.0
            shares[place] = min(self._steps[row] / min(most, PROBATION), 1.0) ** 2
        return result

    def _note_votes(self) -> None:
        for row in range(self._steps.shape[0]):
            confirmation = self._confirmation[row] if self._steps[row] >= RECORD_TICKS else 0.0
            self._figures[_MATURITY, row] = 1.0 if self._steps[row] >= PROBATION else self._steps[row] / PROBATION
            self._figures[_CONFIRMATION, row] = confirmation
            self._figures[_EARNED, row] = self._figures[_MATURITY, row] if confirmation >= 1 else 0.0
            self._figures[_VOTING, row] = self._figures[_PRESENCE, row] * self._figures[_EARNED, row]
        self._unconfirmed = 0
        for place in range(self._rows.shape[0]):
            self._unconfirmed += self._figures[_CONFIRMATION, self._rows[place]] < 1

    def _pool_tentative(self) -> None:
        """Beside confirmed sources, the tentative ones count as one between them, however many they are."""
        shares, total = self.admission, 0.0
        checks = self._by_others(self.support() * self._array[_EARNED])
        for place in range(self._rows.shape[0]):
            total += self._tentative(place)
        for place in range(self._rows.shape[0]):
            shares[place] *= 1 - checks[place] * self._tentative(place) * (1 - 1 / max(total, 1.0))

    def _tentative(self, place: int) -> float:
        confirmation = self._figures[_CONFIRMATION, self._rows[place]]
        return float(1 - confirmation**4)

    def support(self) -> Floats:
        """Each source's presence, times its agreement with the estimate before this tick."""
        found: Floats = self._array[_SUPPORT]
        return found

    def voting(self) -> Floats:
        """Each source's presence, times the vote that it has earned."""
        found: Floats = self._array[_VOTING]
        return found

    def checks(self) -> Floats:
        """How far others that read the same states agree with the estimate, from 0 to 1."""
        return self._by_others(self._figures[_SUPPORT])

    def credit(self, scores: Floats, strict: Floats, fits: Floats) -> int:
        """Note how far each source agreed, and return how many dissent, which goes by their `strict` scores.

        Agreeing with confirmed sources confirms a source, for good.
        """
        if self._unconfirmed:
            vouched = self._by_others(self.voting() * (1 - self._table["dissent"]))
            for place in range(self._rows.shape[0]):
                row = self._rows[place]
                if self._confirmation[row] < 1:
                    progress = max(vouched[place], LEAST_SAY) if scores[place] * fits[place] > 0.5 else -1.0
                    self._confirmation[row] = min(max(self._confirmation[row] + progress / NOISE_EVIDENCE, 0.0), 1.0)
        dissenters = 0
        for place in range(self._rows.shape[0]):
            row = self._rows[place]
            self._agreement[row] = scores[place] * fits[place]
            self._dissent[row] = 1.0 if strict[place] * fits[place] < 0.5 else 0.0
            dissenters += self._dissent[row] > 0
        return dissenters

    def remember(self, scores: Floats, readings: Floats) -> None:
        """Add these scores to the reputations, each as if for so many readings."""
        reputations, rows = self._table["reputation"], np.asarray(self._rows)
        reputations[rows] += readings / (2 * RECORD_MEMORY) * ((scores > 0.5) - reputations.take(rows))

    def may_be_contested(self) -> bool:
        """Whether the dissent on any state could come near to its support. A few dissenters are normal."""
        for state in range(self._reads.shape[0]):
            total = 0.0
            for row in range(self._reads.shape[1]):
                if self._reads[state, row] != 0:
                    agreeing = self._figures[_VOTING, row] if self._absence[row] + self._dissent[row] == 0 else 0.0
                    total += self._figures[_PRESENCE, row] * self._dissent[row] - CONTEST * agreeing
            if total > 0:
                return True
        return False

    def votes(self, sides: Floats) -> Floats:
        """The vote of each side, given as a row of how far each source is on it.

        A confirmed source has a vote, and the tentative share two. A source that has mostly been wrong has less.
        Those that are overdue, as landmarks out of view are, only vouch for where the estimate was, and share one.
        """
        table, voting, maturity = self._table, self.voting(), self._array[_MATURITY]
        crowd = self._array[_PRESENCE] * (self._array[_CONFIRMATION] < 1)
        earned = sides * np.maximum(np.square(table["reputation"]), LEAST_SAY)
        share = tuning.OVERDUE_INTERVALS / tuning.SILENT_INTERVALS
        due = np.maximum(share * table["patience"], tuning.SILENT_SECONDS * NANOSECONDS)
        overdue = voting * (table["absence"] > due)
        shared = tuning.TENTATIVE_VOTES * (earned @ (crowd * maturity)) / (sides @ crowd + tuning.TENTATIVE_VOTES)
        votes: Floats = earned @ (voting - overdue) + np.minimum(earned @ overdue, 1.0) + shared
        return votes

    def _by_others(self, support: Floats) -> Floats:
        """For each source that was heard, the support of the others on the state of its that has most, up to 1."""
        result = shares = np.zeros(self._rows.shape[0])
        for state in range(self._reads.shape[0]):
            total = 0.0
            for row in range(self._reads.shape[1]):
                if self._reads[state, row] != 0:
                    total += support[row]
            if total == 0:
                continue
            for place in range(self._rows.shape[0]):
                row = self._rows[place]
                shares[place] = min(max(shares[place], self._reads[state, row] * total - support[row]), 1.0)
        return result
