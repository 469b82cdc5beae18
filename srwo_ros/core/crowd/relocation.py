"""When the sources that dissent could outvote those that agree, a rival estimate is tried against ours."""

from typing import NamedTuple

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Flags, Ints
from srwo_ros.core.crowd import records
from srwo_ros.core.crowd.redundancy import Redundancy
from srwo_ros.core.crowd.robust import Correction, Innovation, fuse
from srwo_ros.core.limits import UNKNOWN_VARIANCE
from srwo_ros.core.readings.batch import total
from srwo_ros.core.sources.table import Column, SourceTable

_MAX_LOOSENING = 1e16
_VAGUEST = UNKNOWN_VARIANCE / 8
_OPERATOR_VOTES = 1e6
_DECISIVE = 2 * tuning.DECISIVE_EVIDENCE
"""The fall in its squared residuals at which a source has chosen a side. No one reading gives so much."""

COLUMNS = {"evidence": Column(0.0), "comparisons": Column(0), "rival_bias": Column(0.0, per_value=True)}


class Relocation(NamedTuple):
    """The states in dispute, the ticks in which it was tested, and the votes by which it leads."""

    states: Flags
    age: int = 0
    lead: float = -1.0


def disputed(table: SourceTable, peers: Redundancy) -> Flags:
    """The states on which dissent comes near to support."""
    reads, dissent = table["reads"], table["dissent"]
    if not peers.may_be_contested():
        return np.zeros(len(reads), dtype=bool)
    dissenting = reads * dissent
    return np.greater(peers.votes(dissenting), tuning.CONTEST * peers.votes(reads - dissenting))


def propose(table: SourceTable, rows: Ints, ours: Innovation, states: Flags) -> Correction | None:
    """A rival that fits the dissenters, from our prediction loosened until it can."""
    dissent = table["dissent"].take(rows) * (states @ table["reads"][:, rows] > 0)
    if not np.count_nonzero(dissent):
        return None
    reach = dissent * total(np.square(ours.residuals)) / np.maximum(ours.doubts.max(axis=0), 1 / _MAX_LOOSENING)
    variances = ours.prior.covariance.diagonal()
    loose = variances * min(max(reach.max(), 1), _MAX_LOOSENING)
    # No state gets vaguer than an unknown one, unless it is in dispute and the dissenters are further off than that.
    gains = np.maximum(np.square(ours.jacobians).sum(axis=(0, 1)), 1 / _MAX_LOOSENING)
    distance = (dissent * total(np.square(ours.residuals)) / gains).max()
    limits = np.maximum(np.maximum(states * distance, _VAGUEST), variances)
    theirs = ours.against(ours.prior._replace(covariance=np.diag(np.minimum(loose, limits))))
    table.clear(slice(None), list(COLUMNS))
    return fuse(theirs, np.maximum(dissent, ours.batch.trusted))


def weigh_evidence(
    hypothesis: Relocation, table: SourceTable, rows: Ints, ours: Innovation, theirs: Innovation, peers: Redundancy
) -> tuple[Relocation, Correction]:
    """Let this tick's sources say which prediction was the better. Returns the vote, and the rival corrected."""
    # The looser prediction fits anything, and pays for that.
    looseness = total(np.log(theirs.variances / ours.variances))
    our_misfit = np.minimum(ours.surprises + np.maximum(-looseness, 0), ours.gates)
    their_misfit = np.minimum(theirs.surprises + np.maximum(looseness, 0), ours.gates)
    evidence, width = table["evidence"], len(theirs.residuals)
    evidence[rows] += np.clip(our_misfit - their_misfit, -0.7 * _DECISIVE, 0.7 * _DECISIVE)
    table["comparisons"][rows] += 1
    clipped = theirs.gates / np.maximum(theirs.surprises, theirs.gates)
    table["rival_bias"][:width, rows] += theirs.residuals * np.sqrt(clipped / theirs.variances)

    # Until it has been heard twice, a source stays with the estimate that it last agreed with.
    involved = hypothesis.states @ table["reads"] > 0
    agreeing = (1 - table["dissent"]) * involved
    against = np.where(table["comparisons"] < 2, agreeing, np.clip(-4 * evidence / _DECISIVE, 0, 1) * involved)
    against[rows[ours.batch.trusted & (evidence.take(rows) < -_DECISIVE)]] *= _OPERATOR_VOTES
    backers = (evidence >= _DECISIVE) * 1.0
    # A rival can often be bent to fit one more source. One voice is not enough while anyone agrees with us, and it
    # counts for little if its record is bad.
    if backers.sum() == 1:
        backers *= np.maximum(table["score"], tuning.LEAST_SAY)
    favouring, opposing, content = peers.votes(np.array([backers, against, agreeing]))
    opposing = max(opposing, min(content, 1))

    relevant = involved.take(rows)
    sides = np.maximum(table["dissent"].take(rows), evidence.take(rows) > 0)
    shares = np.where(relevant, sides, table["score"].take(rows))
    fused = fuse(theirs, np.maximum(shares, ours.batch.trusted))
    return Relocation(hypothesis.states, hypothesis.age + bool(relevant.any()), float(favouring - opposing)), fused


def adopt(table: SourceTable, states: Flags) -> None:
    """The rival has won: clear those who backed it, and hold the others' residuals against them."""
    involved = states @ table["reads"] > 0
    winners, losers = (
        involved & (table["evidence"] >= _DECISIVE / 2),
        involved & (table["evidence"] <= -_DECISIVE / 2),
    )
    records.rewrite(table, winners, losers, table["rival_bias"][:, losers] / table["comparisons"][losers])
    table["agreement"][involved], table["dissent"][involved] = winners[involved], ~winners[involved]
