"""When the sources that dissent could outvote those that agree, a rival estimate is tried against ours."""

from typing import NamedTuple

import numpy as np

from srwo_ros.core.arrays import Flags, Floats, Ints
from srwo_ros.core.robust import Belief, Innovation, fuse, squared_norms
from srwo_ros.core.table import Column, SourceTable
from srwo_ros.core.witnesses import Witnesses

DECISIVE = 15.0
"""The evidence (twice a log-likelihood ratio) at which a source has chosen a side. No one reading gives so much."""
_CONTEST = 0.7
_MAX_TICKS = 50
_MAX_SCALE = 1e16
_OPERATOR_VOTES = 1e6

COLUMNS = {"dissent": Column(0.0), "evidence": Column(0.0), "hearings": Column(0)}


class Appeal(NamedTuple):
    """The rival, the states in dispute, and the number of ticks in which it was tested."""

    belief: Belief
    states: Flags
    age: int = 0


def disputed(table: SourceTable, witnesses: Witnesses) -> Flags:
    """The states on which dissent comes near to consent."""
    reads, dissent = table["reads"].T, table["dissent"]
    against, backing = witnesses.votes(reads * dissent), witnesses.votes(reads * (1 - dissent))
    states: Flags = against > _CONTEST * backing
    return states


def open_appeal(table: SourceTable, rows: Ints, ours: Innovation, lags: Floats | None, states: Flags) -> Appeal | None:
    """A rival that fits the dissenters, from our prediction loosened until it can."""
    dissent = table["dissent"].take(rows) * (table["reads"].take(rows, axis=0) @ states > 0)
    if not np.count_nonzero(dissent):
        return None
    reach = dissent * squared_norms(ours.residuals) / np.maximum(ours.doubts.max(axis=1), 1 / _MAX_SCALE)
    loose = np.diag(ours.prior.covariance.diagonal() * min(max(reach.max(), 1), _MAX_SCALE))
    seen = Innovation(ours.prior._replace(covariance=loose), ours.batch, ours.spreads, lags)
    table.clear(slice(None), ["evidence", "hearings"])
    fused = fuse(seen, np.where(ours.batch.trusted, 1, dissent * seen.tails))
    return Appeal(Belief(fused.state, fused.covariance), states)


def hear_appeal(
    appeal: Appeal, table: SourceTable, rows: Ints, ours: Innovation, theirs: Innovation, witnesses: Witnesses
) -> tuple[Appeal | None, bool]:
    """Let this tick's sources say which prediction was the better. Returns the rival, if it goes on, and if it won."""
    # A looser prediction fits anything, and pays for that.
    looseness = np.log(theirs.variances / ours.variances).sum(axis=1)
    misfit = np.minimum(theirs.surprises + np.maximum(looseness, 0), ours.gates)
    change = np.minimum(ours.surprises + np.maximum(-looseness, 0), ours.gates) - misfit
    evidence = table["evidence"]
    evidence[rows] += np.clip(change, -0.7 * DECISIVE, 0.7 * DECISIVE)
    table["hearings"][rows] += 1

    # Until it has been heard twice, a source stays with the estimate that it last agreed with.
    loyal = (1 - table["dissent"]) * (table["reads"] @ appeal.states > 0)
    against = np.where(table["hearings"] < 2, loyal, np.clip(evidence * (-4 / DECISIVE), 0, 1))
    against[rows[ours.batch.trusted]] *= _OPERATOR_VOTES
    ayes, noes = witnesses.votes(np.array([evidence >= DECISIVE, against]))

    sides = np.maximum(table["dissent"].take(rows), evidence.take(rows) > 0)
    indifferent = table["reads"].take(rows, axis=0) @ appeal.states == 0
    shares = np.where(indifferent, table["score"].take(rows), sides) * theirs.tails
    fused = fuse(theirs, np.where(ours.batch.trusted, 1, shares))
    age = appeal.age + bool(np.count_nonzero(~indifferent))
    going_on = Appeal(Belief(fused.state, fused.covariance), appeal.states, age)
    return going_on if ayes > noes or age < _MAX_TICKS else None, bool(ayes > noes)
