"""When the sources that dissent could outvote those that agree, a rival estimate is tried against ours."""

from typing import NamedTuple

import numpy as np

from srwo_ros.core.arrays import Flags, Ints
from srwo_ros.core.estimators.robust import Belief, Innovation, fuse
from srwo_ros.core.limits import MAX_VARIANCE
from srwo_ros.core.readings.batch import total
from srwo_ros.core.trust import records
from srwo_ros.core.trust.redundancy import Witnesses
from srwo_ros.core.trust.table import Column, SourceTable

MAX_AGE = 50
"""The ticks of testimony after which a rival that has not won gives way to a fresh one."""

_DECISIVE = 25.0
"""The evidence (twice a log-likelihood ratio) at which a source has chosen a side. No one reading gives so much."""
_CONTEST = 0.7
_MAX_LOOSENING = 1e16
_OPERATOR_VOTES = 1e6

COLUMNS = {"evidence": Column(0.0), "hearings": Column(0), "rival_bias": Column(0.0, per_value=True)}


class Appeal(NamedTuple):
    """The rival, the states in dispute, and the number of ticks in which it was tested."""

    belief: Belief
    states: Flags
    age: int = 0


def disputed(table: SourceTable, witnesses: Witnesses) -> Flags:
    """The states on which dissent comes near to consent."""
    reads, dissent = table["reads"], table["dissent"]
    # A quick bound first, since a few dissenters are the normal state of things.
    states: Flags = reads.dot(witnesses.presence * dissent - _CONTEST * witnesses.say * (1.0 - dissent)) > 0.0
    if not np.count_nonzero(states):
        return states
    dissenting = reads * dissent
    return np.greater(witnesses.votes(dissenting), _CONTEST * witnesses.votes(reads - dissenting))


def open_appeal(table: SourceTable, rows: Ints, ours: Innovation, states: Flags) -> Appeal | None:
    """A rival that fits the dissenters, from our prediction loosened until it can."""
    dissent = table["dissent"].take(rows) * (states @ table["reads"][:, rows] > 0)
    if not np.count_nonzero(dissent):
        return None
    reach = dissent * total(np.square(ours.residuals)) / np.maximum(ours.doubts.max(axis=0), 1 / _MAX_LOOSENING)
    loose = ours.prior.covariance.diagonal() * min(max(reach.max(), 1), _MAX_LOOSENING)
    theirs = ours.against(ours.prior._replace(covariance=np.diag(np.minimum(loose, MAX_VARIANCE))))
    table.clear(slice(None), list(COLUMNS))
    fused = fuse(theirs, np.maximum(dissent, ours.batch.trusted))
    return Appeal(Belief(fused.state, fused.covariance), states)


def hear_appeal(
    appeal: Appeal, table: SourceTable, rows: Ints, ours: Innovation, witnesses: Witnesses
) -> tuple[Appeal, bool]:
    """Let this tick's sources say which prediction was the better. Returns the rival, corrected, and whether it won."""
    theirs = ours.against(appeal.belief)
    # The looser prediction fits anything, and pays for that.
    looseness = total(np.log(theirs.variances / ours.variances))
    our_misfit = np.minimum(ours.surprises + np.maximum(-looseness, 0), ours.gates)
    their_misfit = np.minimum(theirs.surprises + np.maximum(looseness, 0), ours.gates)
    evidence, width = table["evidence"], len(theirs.residuals)
    evidence[rows] += np.clip(our_misfit - their_misfit, -0.7 * _DECISIVE, 0.7 * _DECISIVE)
    table["hearings"][rows] += 1
    clipped = theirs.gates / np.maximum(theirs.surprises, theirs.gates)
    table["rival_bias"][:width, rows] += theirs.residuals * np.sqrt(clipped / theirs.variances)

    # Until it has been heard twice, a source stays with the estimate that it last agreed with.
    involved = appeal.states @ table["reads"] > 0
    loyal = (1 - table["dissent"]) * involved
    against = np.where(table["hearings"] < 2, loyal, np.clip(-4 * evidence / _DECISIVE, 0, 1) * involved)
    against[rows[ours.batch.trusted & (evidence.take(rows) < -_DECISIVE)]] *= _OPERATOR_VOTES
    ayes, noes, content = witnesses.votes(np.array([evidence >= _DECISIVE, against, loyal]))
    # A rival can often be bent to fit one more source; while anyone agrees with us, one voice is not enough.
    noes = max(noes, min(content, 1))

    testifying = involved.take(rows)
    sides = np.maximum(table["dissent"].take(rows), evidence.take(rows) > 0)
    shares = np.where(testifying, sides, table["score"].take(rows))
    fused = fuse(theirs, np.maximum(shares, ours.batch.trusted))
    return Appeal(
        Belief(fused.state, fused.covariance), appeal.states, appeal.age + bool(testifying.any())
    ), ayes > noes


def overturn(table: SourceTable, states: Flags) -> None:
    """The rival has won: clear those who backed it, and hold the others' residuals against them."""
    involved = states @ table["reads"] > 0
    winners, losers = involved & (table["evidence"] >= _DECISIVE / 2), involved & (table["evidence"] <= -_DECISIVE / 2)
    records.retry(table, winners, losers, table["rival_bias"][:, losers] / table["hearings"][losers])
    table["agreement"][involved], table["dissent"][involved] = winners[involved], ~winners[involved]
