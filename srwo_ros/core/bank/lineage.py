"""Follows each hypothesis back through its ancestors.

The one that wins in the end has an ancestor in every step. Together they are one filter that knew all along when each
fault would begin and end, and that is the one to smooth.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.algebra.smoothing import Link, link_of
from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.bank.bank import Bank
from srwo_ros.core.bank.layout import FOUNDED, MODES, RELOCATIONS
from srwo_ros.core.bank.pruning import estimate
from srwo_ros.core.bank.state import State
from srwo_ros.core.compiled import Indices, Matrix, Stack, compiled
from srwo_ros.core.models.quantity import LOCATING

_SIFTING_STEPS, _MOST_STEPS = 16, 1200
"""Ancestors without heirs are dropped so often. Past the second, the leader's are taken to have won."""


class Ancestor(NamedTuple):
    """The winner's, in the step that ended at `stamp`, and at `clock` by the bank's. It has the model's states alone.

    `link` leads to the step before, if that is of the same filter. If its pose was found anew in this step, that holds
    from the time `since`. `faults` has the onset of each by source, and `dispute` is what its rivals add for good.
    """

    stamp: int
    clock: float
    state: Floats
    covariance: Floats
    link: Link | None
    since: float | None
    faults: dict[str, float]
    dispute: Floats | None


class _Generation(NamedTuple):
    """`places` says which of the step's hypotheses `bank` still has."""

    stamp: int
    state: State
    bank: Bank
    places: list[int]
    located_at: float
    dispute: Floats | None

    def parents(self) -> list[int]:
        """Of each, its place in the step before."""
        return [round(each) for each in self.bank.means[:, self.state.roster.figures].tolist()]

    def only(self, places: list[int]) -> "_Generation":
        return self._replace(bank=self.bank.take([self.places.index(each) for each in places]), places=places)


class Lineage:
    """Gives `sink` each step's `Ancestor`, once no hypothesis is left that has another.

    The estimator calls `on_reset` when it starts again.
    """

    def __init__(self, sink: Callable[[Ancestor], None], on_reset: Callable[[], None]) -> None:
        self.on_reset = on_reset
        self._sink, self._generations, self._steps = sink, list[_Generation](), 0
        self._last: tuple[_Generation, Floats] | None = None
        self._located_at = np.inf

    def note(self, state: State, stamp: int, *, has_crowd: bool) -> None:
        """Take a step that is over, and give the bank clones of its hypotheses as they are now."""
        bank, size = state.bank, state.roster.figures
        if bank.means.shape[1] == size:
            bank = bank.rearranged([*range(size), -1], list(range(bank.facts.shape[1])))
        if self._located_at > state.clock and (has_crowd or any(c.quantity in LOCATING for c in state.roster.channels)):
            self._located_at = state.clock
        places, dispute = list(range(len(bank))), None
        if state.clock - state.undisputed_at >= tuning.WINDOW_SECONDS and state.roster.entries:
            dispute = np.maximum(estimate(state)[1].diagonal() - bank.covariances[0].diagonal()[: state.motion.size], 0)
        self._generations.append(_Generation(stamp, state.glimpse(), bank, places, self._located_at, dispute))
        state.bank = Bank(*with_clones(bank.means, bank.covariances, size, state.motion.size), bank.facts.copy())
        self._steps += 1
        if len(self._generations) > _MOST_STEPS:
            self._settle(_MOST_STEPS // 2)
        elif not self._steps % _SIFTING_STEPS:
            self._sift()

    def finish(self) -> None:
        """The leader has won."""
        self._settle(len(self._generations))

    def _sift(self) -> None:
        generations = self._generations
        for at in range(len(generations) - 2, -1, -1):
            if (wanted := sorted(set(generations[at + 1].parents()))) != generations[at].places:
                generations[at] = generations[at].only(wanted)
            elif at < len(generations) - _SIFTING_STEPS - 1:
                break
        while len(generations) > 1 and len(generations[0].places) == 1:
            self._hand_over(generations.pop(0))

    def _settle(self, count: int) -> None:
        """Hand over so many of the leader's ancestors."""
        line, place = [], 0
        for each in reversed(self._generations):
            line.append(each.only([place]))
            (place,) = line[-1].parents()
        del self._generations[:count]
        for each in line[::-1][:count]:
            self._hand_over(each)

    def _hand_over(self, generation: _Generation) -> None:
        stamp, state, bank, _, located_at, dispute = generation
        (mean,), (covariance,), facts = bank.means, bank.covariances, bank.facts[0].tolist()
        roster, visible, link, since = state.roster, state.motion.visible, None, None
        slots = uncertain(covariance, roster.figures, state.motion.size)
        if self._last and generation.parents() == self._last[0].places:
            (before,), start = self._last[0].bank.facts, roster.figures + 1
            link = link_of(mean, covariance, slots, slice(start, start + len(self._last[1])), self._last[1])
            if state.clock in (state.started_at, state.searched_at):
                since = max(before[FOUNDED], state.placed_at)
            elif facts[RELOCATIONS] != before[RELOCATIONS]:
                since = state.placed_at if state.clock < located_at + tuning.WINDOW_SECONDS else facts[FOUNDED]
        self._last = generation, covariance.take(slots, 0).take(slots, 1)
        faulty = (each for each in roster.channels if facts[MODES + each.number])
        faults = {each.source_id: facts[roster.onsets + each.number] for each in faulty}
        own = mean[:visible].copy(), covariance[:visible, :visible].copy()
        self._sink(Ancestor(stamp, state.clock, *own, link, since, faults, dispute))


@compiled
def uncertain(covariance: Matrix, size: int, least: int) -> Ints:
    """Of so many slots, the first `least`, and the others that have an error."""
    result = np.empty(size, dtype=np.int64)
    slots: Indices = result
    count: int = 0
    for slot in range(size):
        if slot < least or covariance[slot, slot] != 0:
            slots[count], count = slot, count + 1
    return result[:count]


@compiled
def with_clones(means: Matrix, covariances: Stack, size: int, least: int) -> tuple[Floats, Floats]:
    """Each one's first `size` figures, then its place, and then the errors of those that are `uncertain`."""
    count, most = means.shape[0], 0
    for each in range(count):
        most = max(most, len(uncertain(covariances[each], size, least)))
    first, second = np.zeros((count, size + 1 + most)), np.zeros((count, size + 1 + most, size + 1 + most))
    longer: Matrix = first
    wider: Stack = second
    for each in range(count):
        slots: Indices = uncertain(covariances[each], size, least)
        for slot in range(size):
            longer[each, slot] = means[each, slot]
        longer[each, size] = each
        for i in range(slots.shape[0]):
            for j in range(slots.shape[0]):
                own = covariances[each, slots[i], slots[j]]
                wider[each, slots[i], slots[j]] = wider[each, slots[i], size + 1 + j] = own
                wider[each, size + 1 + i, slots[j]] = wider[each, size + 1 + i, size + 1 + j] = own
    return first, second
