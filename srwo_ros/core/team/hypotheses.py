"""The hypotheses of a team as arrays, and how one takes the lead."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.copying import shallow_copy
from srwo_ros.core.team.layout import BORN, FACTS, GRACE, NOWHERE, RANK, SOUND, STEPPED, SUBJECT, USED, WEIGHT

POSE, MARKER, READING = "pose", "marker", "reading"
"""The parts of a robot or a landmark that can be wrong, and that of a source. One of rates has a part for each."""
_KEPT_ALIKE = 3
_SHARED_EVIDENCE = 0.3
_NOTABLE_ODDS = 0.02


class Suspect(NamedTuple):
    """What can be at fault. Its fault has so many `sizes`, each a standard deviation, from the slot `faults` on."""

    owner: str
    part: str
    number: int
    sizes: tuple[float, ...]
    recovery: float
    wander: float
    """The share of its fault's variance by which that changes in a second."""
    faults: int = 0


class Rows(NamedTuple):
    """Some hypotheses. `figures` has each one's mean, and then its own directions of doubt.

    `modes` and `onsets` are by suspect. So is `evidence`: what each has gained on the leader from a robot's readings.
    """

    figures: Floats
    modes: Floats
    onsets: Floats
    evidence: Floats
    facts: Floats

    def take(self, index: Any) -> "Rows":
        """Copied."""
        return Rows(*(each.take(index, 0) for each in self))

    def joined(self, others: Sequence["Rows"]) -> "Rows":
        """These and then the others."""
        return Rows(*map(np.concatenate, zip(self, *others, strict=True)))


class Hypotheses:
    """The first of `rows` is the leader. `covariance` is its own, and all the others share it.

    Each row of `named` is a part of the leader's error that other observers know of. Only a peer has any.
    """

    def __init__(self, names: int = 0) -> None:
        self.rows = Rows(np.zeros((1, 1 + RANK, NOWHERE)), *(np.zeros((1, each)) for each in (1, 1, 1, FACTS)))
        self.covariance, self.named = np.zeros((NOWHERE, NOWHERE)), np.zeros((names, NOWHERE))
        self.suspects: dict[tuple[str, str], Suspect] = {}
        self.checked_at, self.proposed_at = np.zeros(1), np.zeros(1)
        """By suspect. The first is nobody, and stands for what cannot fail."""
        self.size = NOWHERE
        """How many slots are in use or free. Any more are the smoother's."""
        self.adopted: tuple[float, int] | None = None
        """Since the last `clone`: when the leader's account parted from the one that led then, and what it is about."""
        self._blocks: dict[tuple[str, str], range] = {}
        self._free: tuple[range, ...] = ()
        self._free_numbers: tuple[int, ...] = ()

    @property
    def mean(self) -> Floats:
        """The leader's."""
        mean: Floats = self.rows.figures[0, 0]
        return mean

    def copy(self) -> "Hypotheses":
        """One that later steps leave alone."""
        twin = shallow_copy(self)
        twin.rows = Rows(*(each.copy() for each in self.rows))
        for name in ("covariance", "named", "suspects", "checked_at", "proposed_at", "_blocks"):
            setattr(twin, name, getattr(self, name).copy())
        return twin

    def block(self, owner: str, name: str, size: int) -> int:
        """The first of so many slots, which start at zero and certain."""
        if (owner, name) not in self._blocks:
            start = self.size
            found = next((each for each in self._free if len(each) == size), range(start, start + size))
            self._blocks[owner, name], self._free = found, tuple(each for each in self._free if each != found)
            if found.start == start:
                self._rearrange([*range(start), *[0] * size, *range(start, len(self.covariance))])
                self.size += size
        return self._blocks[owner, name].start

    def clone(self, errors: Ints, means: Ints) -> None:
        """After the other slots, keep the errors that some have now, and then the means of some."""
        self._rearrange([*range(self.size), *errors.tolist(), *[0] * len(means)])
        figures, self.adopted = self.rows.figures, None
        figures[:, 0, self.size :] = 0
        figures[:, 0, self.size + len(errors) :] = figures[:, 0, means]

    def _rearrange(self, slots: list[int]) -> None:
        """Let each slot be a copy of this one. The first is always zero."""
        self.rows = self.rows._replace(figures=self.rows.figures.take(slots, 2))
        self.covariance, self.named = self.covariance.take(slots, 0).take(slots, 1), self.named.take(slots, 1)

    def suspect(self, owner: str, part: str, sizes: Sequence[float], recovery: float, wander: float) -> Suspect:
        """One that is new is taken not to have been checked for a long time."""
        if (owner, part) not in self.suspects:
            if not self._free_numbers:
                self._free_numbers, (figures, *wide, facts) = (len(self.checked_at),), self.rows
                self.rows = Rows(figures, *(_widened(each, 1) for each in wide), *[facts])
                self.checked_at, self.proposed_at = _widened(self.checked_at, 1), _widened(self.proposed_at, 1)
            number, self._free_numbers = self._free_numbers[0], self._free_numbers[1:]
            self.suspects[owner, part] = Suspect(owner, part, number, tuple(sizes[:RANK]), recovery, wander)
            self.checked_at[number] = self.proposed_at[number] = -math.inf
        return self.suspects[owner, part]

    def with_faults(self, suspect: Suspect) -> Suspect:
        """With slots for its fault, which most targets never need."""
        faults = self.block(suspect.owner, f"{suspect.part} fault", len(suspect.sizes))
        found = self.suspects[suspect.owner, suspect.part] = suspect._replace(faults=faults)
        return found

    def renew(self, start: int, mean: Floats, covariance: Floats) -> None:
        """Forget all that is known of some figures, in every hypothesis."""
        own = slice(start, start + len(mean))
        self.covariance[own] = self.covariance[:, own] = self.named[:, own] = self.rows.figures[:, :, own] = 0
        self.rows.figures[:, 0, own], self.covariance[own, own] = mean, covariance

    def release(self, owner: str) -> None:
        """Give up the slots and the suspects of a robot, a source or a landmark."""
        for key in [key for key in self._blocks if key[0] == owner]:
            self._free += (block := self._blocks.pop(key),)
            self.renew(block.start, np.zeros(len(block)), np.zeros((len(block),) * 2))
        for key in [key for key in self.suspects if key[0] == owner]:
            number, rows = self.suspects.pop(key).number, self.rows
            rows.modes[:, number] = rows.onsets[:, number] = rows.evidence[:, number] = 0
            self._free_numbers += (number,)
            self.rows = rows.take([0, *np.flatnonzero(rows.facts[1:, SUBJECT] != number) + 1])

    def elect(self) -> None:
        """Let the likeliest lead, once it is clearly ahead."""
        while (best := int(self.rows.facts[:, WEIGHT].argmax())) and self.rows.facts[best, WEIGHT] > tuning.LEAD:
            self._adopt(best)

    def _adopt(self, best: int) -> None:
        """Its rivals stay other accounts of the same readings. The rest are about something else, and follow it."""
        figures, modes, onsets, evidence, facts = self.rows
        born, subject = max(facts[0, BORN], facts[best, BORN]), int(facts[best, SUBJECT])
        self.adopted = min(self.adopted or (born, subject), (born, subject))
        changed = (modes[best] != modes[0]) | (onsets[best] != onsets[0])
        gained = np.maximum(evidence, 0)
        rivals = ((modes != modes[0]) | (onsets != onsets[0]))[:, changed].any(axis=1)
        rivals |= np.minimum(gained, gained[best]).sum(axis=1) > _SHARED_EVIDENCE * gained.sum(axis=1) + 1
        rivals |= facts[:, SUBJECT] == facts[best, SUBJECT]
        rivals[0], facts[0, SUBJECT] = True, facts[best, SUBJECT]
        followers = np.flatnonzero(~rivals)
        figures[followers, 0] += figures[best, 0] - figures[0, 0]
        for each in (modes, onsets):
            each[np.ix_(followers, changed)] = each[best, changed]
        evidence[rivals] -= evidence[best]
        facts[rivals, WEIGHT] -= facts[best, WEIGHT]
        self.covariance += figures[best, 1:].T @ figures[best, 1:]
        figures[best, 1:] = facts[best, USED] = 0
        for suspect in self.suspects.values():
            if suspect.faults and changed[suspect.number] and modes[best, suspect.number] != STEPPED:
                for slot in range(suspect.faults, suspect.faults + len(suspect.sizes)):
                    self.covariance[slot] = self.covariance[:, slot] = self.named[:, slot] = 0
        for each in self.rows:
            each[[0, best]] = each[[best, 0]]

    def prune(self, clock: float) -> None:
        """Of those that say the same of one suspect, keep the newest and the likeliest few."""
        _, modes, _, _, facts = self.rows
        poses = {each.number for each in self.suspects.values() if each.part == POSE}
        alike: dict[tuple[int, float], list[int]] = {}
        weights, graces, subjects, births, _ = facts.T.tolist()
        for each in sorted(range(1, len(facts)), key=lambda each: (-round(weights[each], 1), births[each])):
            if weights[each] > -tuning.BEAM_DEPTH or graces[each] > clock:
                alike.setdefault((subject := int(subjects[each]), modes.item(each, subject)), []).append(each)
        kept = [0]
        for (subject, _), own in alike.items():
            room = tuning.HEADINGS + 2 if subject in poses else _KEPT_ALIKE
            newest = max(own, key=births.__getitem__)
            kept += {*own[: room - 1], own[min(room, len(own)) - 1] if newest in own[:room] else newest}
        if len(kept) < len(facts):
            self.rows = self.rows.take(sorted(kept))

    def odds(self) -> Floats:
        """Each one's against the leader."""
        return np.exp(self.rows.facts[:, WEIGHT])

    def blended(self, slots: Any, angle: int) -> tuple[Floats, Floats]:
        """For each row of slots, the mean of the hypotheses near the leader, and the covariance of all about that."""
        mean, covariance = self.mean[slots], self.covariance[slots[:, :, None], slots[:, None, :]]
        odds = self.odds()
        if len(notable := np.flatnonzero(odds > _NOTABLE_ODDS)) > 1:
            figures, shares = self.rows.figures[notable][:, :, slots], odds[notable] / odds[notable].sum()
            figures[:, 0] -= mean
            figures[:, 0, :, angle] = (figures[:, 0, :, angle] + math.pi) % math.tau - math.pi
            near = (np.square(figures[:, 0]) <= 8 * tuning.SURPRISE * covariance.diagonal(0, 1, 2) + 1e-12)[..., :3]
            poses = [each.number for each in self.suspects.values() if each.part == POSE]
            # Halfway between two places that it may have been carried to is one that neither allows.
            near = near.all(axis=2) | ~np.isin(self.rows.facts[notable, SUBJECT], poses)[:, None]
            shift = np.einsum("h,hr,hri->ri", shares, near, figures[:, 0])
            figures[:, 0] -= shift
            mean, covariance = mean + shift, covariance + np.einsum("h,hkri,hkrj->rij", shares, figures, figures)
        mean[:, angle] = (mean[:, angle] + math.pi) % math.tau - math.pi
        return mean, covariance

    def child(self, suspect: Suspect, mode: float, log_prior: float, clock: float) -> Rows:
        """The leader with one change."""
        child = self.rows.take([0])
        child.facts[0, [WEIGHT, GRACE, SUBJECT, BORN]] = (
            log_prior,
            clock + tuning.PROPOSAL_SECONDS,
            suspect.number,
            clock,
        )
        if suspect.part == POSE or mode == SOUND or child.modes[0, suspect.number] == SOUND:
            child.onsets[0, suspect.number] = clock if suspect.part == POSE or mode != SOUND else 0.0
        if mode == STEPPED:
            own, count = slice(suspect.faults, suspect.faults + len(suspect.sizes)), len(suspect.sizes)
            child.figures[0, 0, own] *= child.modes[0, suspect.number] == STEPPED
            child.figures[0, 1 : 1 + count, own], child.facts[0, USED] = np.diag(suspect.sizes), count
        child.modes[0, suspect.number] = mode
        return child


def _widened(array: Floats, count: int) -> Floats:
    return np.concatenate([array, np.zeros((*array.shape[:-1], count))], axis=-1)
