"""Follows each hypothesis back through its ancestors.

The one that wins in the end has an ancestor in every step. Together they are one filter that knew all along when each
fault would begin and end, and that is the one to smooth.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.algebra.smoothing import Link, Revision, is_covariance, link_of
from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.bank.bank import Bank
from srwo_ros.core.bank.layout import FOUNDED, MODES, ORIGIN, RELOCATIONS
from srwo_ros.core.bank.pruning import estimate
from srwo_ros.core.bank.roster import Roster
from srwo_ros.core.bank.state import State
from srwo_ros.core.bank.step import Step
from srwo_ros.core.models.quantity import LOCATING

_SIFTING_STEPS = 32
"""Ancestors without heirs are dropped so often."""
_HELD_STEPS, _MOST_STEPS = 100, 1200
"""Past the first, they are copied out of their banks. Past the second, the leader's are taken to have won."""


class Ancestor(NamedTuple):
    """The winner's, in the step that ended at `stamp`, and at `clock` by the bank's. It has the model's states alone.

    `link` leads to the step before, if that is of the same filter. If its pose was found anew in this step, that holds
    from the time `since`. `faults` has the onset of each by source, and `dispute` is what rivals add to its variances.
    """

    stamp: int
    clock: float
    state: Floats
    covariance: Floats
    link: Link | None
    since: float | None
    faults: dict[str, float]
    dispute: Floats | None


class _Member(NamedTuple):
    """A hypothesis in one step: the place of its parent in the step before, and its rows as it entered and left."""

    parent: int
    entering: Bank
    row: int
    leaving: Bank
    place: int

    def alone(self) -> "_Member":
        """So that the rest of those banks can be freed."""
        return _Member(self.parent, self.entering.take([self.row]), 0, self.leaving.take([self.place]), 0)


class _Generation(NamedTuple):
    """`members` are by their places as the step ended."""

    step: Step
    members: dict[int, _Member]
    is_young: bool
    dispute: Floats | None


class Lineage:
    """Gives `sink` each step's `Ancestor`, once no hypothesis is left that has another.

    The estimator calls `on_reset` when it starts again.
    """

    def __init__(self, sink: Callable[[Ancestor], None], on_reset: Callable[[], None]) -> None:
        self.on_reset, self._sink = on_reset, sink
        self._generations, self._sifted = list[_Generation](), 0
        self._entered: list[tuple[Bank, int]] = []
        self._last: _Generation | None = None
        self._located_at = np.inf

    def entered(self, banks: list[Bank], step: Step | None = None) -> Bank:
        """These joined, as they are about to be taken through the step. It is given with the first."""
        if step:
            self._step, self._entered = step.kept(), []
        joined, first = banks[0].joined(banks[1:]), len(self._entered)
        self._entered += [(bank, row) for bank in banks for row in range(len(bank))]
        joined.facts[:, ORIGIN] = range(first, len(self._entered))
        return joined

    def note(self, state: State, *, has_crowd: bool) -> None:
        """Take a step that is over."""
        bank, dispute = state.bank, None
        entries = (self._entered[round(each)] for each in bank.facts[:, ORIGIN].tolist())
        members = {
            place: _Member(round(own.facts.item(row, ORIGIN)), own, row, bank, place)
            for place, (own, row) in enumerate(entries)
        }
        bank.facts[:, ORIGIN] = range(len(bank))
        if self._located_at > state.clock and (has_crowd or any(c.quantity in LOCATING for c in state.roster.channels)):
            self._located_at = state.clock
        is_torn = len(set(bank.facts[:, RELOCATIONS].tolist())) > 1
        if (is_torn or state.clock - state.undisputed_at >= tuning.WINDOW_SECONDS) and state.roster.entries:
            dispute = np.maximum(estimate(state)[1].diagonal() - bank.covariances[0].diagonal()[: state.motion.size], 0)
        is_young = state.clock < self._located_at + tuning.WINDOW_SECONDS
        self._generations.append(_Generation(self._step, members, is_young, dispute))
        if len(self._generations) > _MOST_STEPS:
            self._settle(_MOST_STEPS // 2)
        elif len(self._generations) >= self._sifted + _SIFTING_STEPS:
            self._sift()

    def finish(self) -> None:
        """The leader has won."""
        self._settle(len(self._generations))

    def _sift(self) -> None:
        generations = self._generations
        for at in range(len(generations) - 2, -1, -1):
            members, wanted = generations[at].members, {each.parent for each in generations[at + 1].members.values()}
            if len(wanted) == len(members) and at < self._sifted - _HELD_STEPS:
                break
            for place in members.keys() - wanted:
                del members[place]
            if at < len(generations) - _HELD_STEPS:
                members |= {place: each.alone() for place, each in members.items() if len(each.leaving) > 1}
        while len(generations) > 1 and len(generations[0].members) == 1:
            self._hand_over(generations.pop(0))
        self._sifted = len(generations)

    def _settle(self, count: int) -> None:
        """Hand over so many of the leader's ancestors."""
        line, place = [], 0
        for each in reversed(self._generations):
            line.append(each._replace(members={place: each.members[place]}))
            place = each.members[place].parent
        del self._generations[:count]
        self._sifted = 0
        for each in line[::-1][:count]:
            self._hand_over(each)

    def _hand_over(self, generation: _Generation) -> None:
        (member,), state, link, since = generation.members.values(), generation.step.state, None, None
        leaving, roster, visible = member.leaving, state.roster, state.motion.visible
        facts = leaving.facts[member.place].tolist()
        if self._last and (parent := self._last.members.get(member.parent)):
            before = parent.leaving.facts[parent.place]
            # The crowd's relocation comes after the prediction, and leaves nothing of that.
            if not (is_outvoted := facts[RELOCATIONS] != member.entering.facts.item(member.row, RELOCATIONS)):
                link = _link(self._last.step.state.roster, parent, generation.step, member)
            if state.clock in (state.started_at, state.searched_at):
                since = max(before[FOUNDED], state.placed_at)
            elif facts[RELOCATIONS] != before[RELOCATIONS]:
                since = state.placed_at if generation.is_young else None if is_outvoted else facts[FOUNDED]
        faulty = (each for each in roster.channels if facts[MODES + each.number])
        faults = {each.source_id: facts[roster.onsets + each.number] for each in faulty}
        own = leaving.means[member.place, :visible].copy(), leaving.covariances[member.place, :visible, :visible].copy()
        self._last = generation
        self._sink(Ancestor(generation.step.stamp, state.clock, *own, link, since, faults, generation.dispute))


def _link(old: Roster, parent: _Member, step: Step, member: _Member) -> Link | None:
    """Predict the step again for this one hypothesis, with a clone of its parent."""
    motion, roster, size = step.state.motion, step.state.roster, member.leaving.means.shape[1]
    earlier, covariance = parent.leaving.covariances[parent.place], member.leaving.covariances[member.place]
    sources = np.arange(size)
    if old is not roster:
        sources[motion.size :] = [old.slots.get(key, -1) for key in roster.slots]
    cloned, slots = uncertain(earlier, motion.size), uncertain(covariance, motion.size)
    means, covariances = with_clone(
        member.entering.means[member.row], member.entering.covariances[member.row], earlier, sources, cloned
    )
    is_changed = old is not roster or not np.array_equal(covariances[0, :size, :size], earlier)
    if is_changed and not is_covariance(covariances[0]):
        # The proposal has turned its errors, so the clone no longer says how they go with the parent's.
        return None
    step.predict(Bank(means, covariances, member.entering.facts[member.row][None].copy()))
    link = link_of(means[0], covariances[0], slots, slice(size, None), earlier.take(cloned, 0).take(cloned, 1))
    if link is None:
        return None
    shift = member.leaving.means[member.place] - means[0, :size]
    shift[: motion.size] = motion.minus(member.leaving.means[member.place, : motion.size], means[0, : motion.size])
    change = (covariance - covariances[0, :size, :size]).take(slots, 0).take(slots, 1)
    return link.after(Revision(shift.take(slots), change))


def uncertain(covariance: Floats, least: int) -> Ints:
    """The first `least` slots, and the others that have an error."""
    result = np.empty(covariance.shape[0], dtype=np.int64)
    slots: Ints = result
    count: int = 0
    for slot in range(covariance.shape[0]):
        if slot < least or covariance[slot, slot] != 0:
            slots[count], count = slot, count + 1
    return result[:count]


def with_clone(mean: Floats, covariance: Floats, earlier: Floats, sources: Ints, cloned: Ints) -> tuple[Floats, Floats]:
    """A bank of one, and after its figures the errors that the `cloned` ones had in the `earlier` covariance.

    Each figure comes from the slot that `sources` gives. A proposal only adds to its error, or gives it a new one,
    which shows as having lost a covariance with the others.
    """
    size, count = mean.shape[0], cloned.shape[0]
    first, second = np.zeros((1, size + count)), np.zeros((1, size + count, size + count))
    means: Floats = first
    joint: Floats = second
    for i in range(size):
        means[0, i], had, has = mean[i], 0.0, 0.0
        for j in range(size):
            joint[0, i, j] = covariance[i, j]
            if i != j and sources[i] >= 0 and sources[j] >= 0:
                had, has = had + abs(earlier[sources[i], sources[j]]), has + abs(covariance[i, j])
        for j in range(count if sources[i] >= 0 and covariance[i, i] and (has or not had) else 0):
            joint[0, i, size + j] = joint[0, size + j, i] = earlier[sources[i], cloned[j]]
    for i in range(count):
        for j in range(count):
            joint[0, size + i, size + j] = earlier[cloned[i], cloned[j]]
    return first, second
