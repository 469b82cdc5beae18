"""What the hypotheses of a team, taken together, hold against whom."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.models.quantity import Quantity
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.team.bank import TeamBank
from srwo_ros.core.team.hypotheses import MARKER, POSE, READING, Suspect
from srwo_ros.core.team.layout import DETACHED, SOUND, STEPPED

RELOCATED = "relocated"
RELOCATION_SECONDS = 10.0
"""For which a relocation is told of. One that is taken back sooner was a mistake."""
FEW_READINGS = 8
"""So many misread markers are no fault."""
SLIPPING = "slipping"
_LEAST_SHARE = 0.1
"""Of a usual fault. One that is smaller does no harm."""


class Blame(NamedTuple):
    """Against a source, or against a landmark or a robot if it `is_target`. `onset` is a stamp.

    It `lasts` unless the fault has since become too small to tell, and `is_fresh` if this step has borne it out.
    """

    name: str
    is_target: bool
    reason: str
    onset: int
    score: float
    lasts: bool
    is_fresh: bool


def blames_of(bank: TeamBank, stamp: int) -> Iterator[Blame]:
    """Of each fault that the leader holds. A score under a half says that the rest agree."""
    hypotheses = bank.hypotheses
    _, modes, onsets, *_ = hypotheses.rows
    numbers, odds = np.flatnonzero(onsets[0]).tolist(), hypotheses.odds()
    for suspect in (each for each in hypotheses.suspects.values() if each.number in numbers) if numbers else ():
        number, is_pose = suspect.number, suspect.part == POSE
        age, mode = bank.clock - onsets.item(0, number), modes.item(0, number)
        if is_pose and age > RELOCATION_SECONDS:
            continue
        doubt = float(odds[onsets[:, number] == 0 if is_pose else modes[:, number] == SOUND].sum() / odds.sum())
        score = tuning.BLAME_ODDS * doubt / (tuning.BLAME_ODDS * doubt + 1 - doubt)
        lasts = not is_pose and (mode != STEPPED or _is_material(bank, suspect))
        is_fresh = lasts and (hypotheses.checked_at.item(number) == bank.clock or suspect.part not in (READING, MARKER))
        onset, is_target = stamp - round(age * NANOSECONDS), suspect.part in (POSE, MARKER)
        yield Blame(suspect.owner, is_target, _reason(suspect, mode), onset, score, lasts, is_fresh)


def _is_material(bank: TeamBank, suspect: Suspect) -> bool:
    own = slice(suspect.faults, suspect.faults + len(suspect.sizes))
    doubts = tuning.SURPRISE * bank.hypotheses.covariance.diagonal()[own] + np.square(suspect.sizes) * _LEAST_SHARE**2
    return bool((np.square(bank.hypotheses.mean[own]) > doubts).any())


def _reason(suspect: Suspect, mode: float) -> str:
    if suspect.part == POSE:
        return RELOCATED
    if mode == STEPPED:
        return {MARKER: "moved", Quantity.SPEED.value: SLIPPING}.get(suspect.part, "biased")
    return "inconsistent" if mode == DETACHED else "mislabelled"
