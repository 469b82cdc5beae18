"""One step of the bank: propose, predict, correct, prune, and learn from the likeliest."""

from collections.abc import Sequence

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats
from srwo_ros.core.bank import constraints, headings, imus, learning, proposals
from srwo_ros.core.bank.bank import Bank
from srwo_ros.core.bank.changes import Changes
from srwo_ros.core.bank.correction import is_surprised
from srwo_ros.core.bank.layout import COUNT, GRACE, MODES, PINNED, SHARE, SURPRISE, VARIANCE
from srwo_ros.core.bank.lineage import Lineage
from srwo_ros.core.bank.pruning import likeliest
from srwo_ros.core.bank.samples import Heard, hear, no_samples
from srwo_ros.core.bank.start import start_from
from srwo_ros.core.bank.state import State
from srwo_ros.core.bank.step import Outcome, Readings, Step
from srwo_ros.core.bank.tails import choose_tails
from srwo_ros.core.models.quantity import LOCATING
from srwo_ros.core.readings.batch import Batch
from srwo_ros.core.sources import noise


class Tracker:
    """Takes `state` through the step of `seconds` that ends at `stamp`, with these sources of the batch."""

    def __init__(self, state: State, batch: Batch | None, chosen: Sequence[int], stamp: int, seconds: float) -> None:
        self._state, self._stamp, self._seconds = state, stamp, seconds
        self._earlier = state.noise.copy()
        state.clock += seconds
        samples = no_samples(state)
        heard = [hear(state, samples, batch, index, stamp) for index in chosen] if batch else []
        driving, zeros = Readings(), constraints.rolling(state, samples) if heard else {}
        if state.motion.integrates:
            driving = imus.drive(state, batch, dict(zip(chosen, heard, strict=True)), samples, stamp, seconds)
            heard = [each for each in heard if samples[each.entry.rows.start : each.entry.rows.stop, COUNT].any()]
        elif state.zero_since:
            zeros |= constraints.standing(state, samples)
        if len(heard) > 1:
            heard.sort(key=lambda each: _turn_of(each, state, samples))
        self._step = Step(state, seconds, stamp, driving, Readings(heard, samples, zeros))

    def peek(self) -> Outcome:
        """The likeliest hypothesis alone, with no new ones."""
        outcome = self._step.run(self._started(self._state.bank.take([0])))
        self._state.bank = outcome.bank
        return outcome

    def run(self, lineage: Lineage | None = None) -> tuple[Outcome, Floats]:
        """Returns what came of the old hypotheses, and the share that the likeliest of all used of each channel."""
        state, step = self._state, self._step
        if (before := self._started(state.bank)) is not state.bank:
            state.started_at = state.clock
        entering = [before, *self._scheduled(before), *self._reversals(before)]
        outcome = step.run(lineage.entered(entering, step) if lineage else before.joined(entering[1:]))
        bank, found = outcome.bank, outcome.found
        if found.size and is_surprised(found, len(before)):
            surprised = [each for each in state.roster.channels if found[0, each.number, SURPRISE] > 1]
            changes = self._changes(before, self._seconds)
            learning.doubt_the_model(state, surprised)
            if children := list(proposals.sudden(changes, outcome, surprised)):
                later = step.run(lineage.entered(children) if lineage else children[0].joined(children[1:]))
                proposals.allow_for_onsets(state, later.bank, bank, step.others.samples)
                bank, found = bank.joined([later.bank]), np.concatenate([found, later.found])
        state.bank = bank
        state.taught += outcome.taught
        self._learn(outcome)
        return outcome, found[likeliest(bank.facts, False), :, SHARE]

    def _learn(self, outcome: Outcome) -> None:
        state, step, bank = self._state, self._step, self._state.bank
        for readings in (step.driving, step.others):
            if readings.heard and learning.note_residuals(state.noise, readings.samples, outcome.misses):
                learning.revise_slow_errors(state)
        if len(state.roster.flaws):
            before = state.motion.mark(bank)
            if choose_tails(
                bank.means,
                bank.covariances,
                bank.facts,
                state.roster.flaws,
                state.widenable,
                state.discount,
                state.clock,
                self._passes(3 * tuning.STEP_SECONDS),
            ):
                state.motion.settle(bank, before)
        for channel in (own for each in step.others.heard for own in each.entry.channels if own.quantity in LOCATING):
            blames = any(bank.facts[0, MODES : state.roster.onsets].tolist())
            state.trouble += ((blames or outcome.found.item(0, channel.number, SURPRISE) > 1) - state.trouble) / 10
        if self._passes(tuning.PROPOSAL_SECONDS):
            learning.learn_briskness(state)
        if self._passes(tuning.WINDOW_SECONDS):
            learning.learn_slow_errors(state)

    def _passes(self, period: float) -> bool:
        """Whether this step ends a period of this many seconds."""
        clock = self._state.clock + 1e-6
        return clock // period != (clock - self._seconds) // period

    def _scheduled(self, bank: Bank) -> list[Bank]:
        """Changes that would not show at once are proposed by the clock, and given time to gather evidence."""
        state = self._state
        if not self._passes(tuning.PROPOSAL_SECONDS) or not state.roster.channels:
            return []
        learning.note_widenable(state)
        changes, (brief, long) = self._changes(bank, max(tuning.PROPOSAL_SECONDS, self._seconds)), tuning.GRACE_SECONDS
        changes.grace = state.clock + (long if self._passes(long / 2) else brief)
        rivals = [] if (bank.facts[:, PINNED] > 0).any() else list(proposals.levered(changes))
        if search := headings.other_headings(changes):
            state.searched_at, rivals = state.clock, [*rivals, search]
        for rival in rivals:
            rival.facts[:, GRACE] = state.clock + long
        return [*proposals.unnoticed(changes), *rivals]

    def _reversals(self, bank: Bank) -> list[Bank]:
        """A speed may have changed its sign unseen."""
        rows = self._state.roster.unsigned
        return [
            self._changes(bank, 2 * self._seconds).reversed(row)
            for row in rows
            if self._passes(2 * tuning.STEP_SECONDS)
        ]

    def _started(self, bank: Bank) -> Bank:
        """With what the first readings show, and a heading."""
        state, readings, heard_at = self._state, self._step.others, self._earlier[:, noise.HEARD_AT].tolist()
        for heard in readings.heard:
            if not heard_at[heard.entry.rows.start]:
                start_from(state, bank := bank.copy(), self._step, heard)
        if state.unheaded or not all(heard_at) or self._passes(tuning.PROPOSAL_SECONDS):
            return headings.with_heading(self._changes(bank, self._seconds), readings)
        return bank

    def _changes(self, bank: Bank, seconds: float) -> Changes:
        return Changes(self._state, bank, self._earlier, self._stamp, seconds)


def _turn_of(heard: Heard, state: State, samples: Floats) -> tuple[bool, bool, float]:
    """The most precise rates go first, so that the rest are linearised at what those say.

    Zeros go last, or standing still would seem to foresee the others well merely because the motion's noise is loose.
    """
    entry = heard.entry
    return (
        entry.monitor.source_id in state.zero_since,
        not entry.channels[0].is_rate,
        samples.item(entry.rows.stop - 1, VARIANCE),
    )
