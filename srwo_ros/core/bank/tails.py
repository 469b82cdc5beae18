"""Each flaw's prior is narrow with a heavy tail. A hypothesis holds it to one or the other, whichever is likelier.

A flaw is a constant, so its prior can be changed afterwards as if it had been so from the start, and the posterior
itself gives the Bayes factor for that. So a careful set-up is not dragged, and a careless one needs no
filter of its own.
"""

import math

from srwo_ros.core import tuning
from srwo_ros.core.algebra.filters import change_prior, evidence_for, prior_gain
from srwo_ros.core.arrays import Flags, Floats
from srwo_ros.core.bank.layout import CENTRE, CHANCE, GRACE, LEAST, NARROW, PINNED, SIBLING, SLOT, WEIGHT, WIDE


def _priors(facts: Floats, each: int, flaws: Floats, flaw: int, other: bool) -> float:
    """The variance of a flaw's prior in a hypothesis, or of its `other` one."""
    wide = facts[each, facts.shape[1] - flaws.shape[0] + flaw] > 0
    return float(flaws[flaw, WIDE] if wide != other else flaws[flaw, NARROW])


def _prior_odds(facts: Floats, each: int, flaws: Floats, flaw: int, switched: int) -> float:
    """The log prior odds for a flaw's other prior, once another is `switched`. Two axes of one thing go together."""
    start, sibling = facts.shape[1] - flaws.shape[0], int(flaws[flaw, SIBLING])
    odds = math.log(flaws[flaw, CHANCE])
    if sibling >= 0:
        odds = (
            math.log(tuning.BLAME_ODDS)
            if (facts[each, start + sibling] > 0) != (sibling == switched)
            else odds - math.log(tuning.BLAME_ODDS)
        )
    return -odds if facts[each, start + flaw] else odds


def _is_within(flaws: Floats, flaw: int, gap: float, deviations: float) -> bool:
    """Whether the tail allows a flaw to be so far from its prior's mean."""
    return bool(abs(gap) < deviations * math.sqrt(flaws[flaw, WIDE]) and flaws[flaw, CENTRE] + gap > flaws[flaw, LEAST])


def switch_tail(means: Floats, covariances: Floats, facts: Floats, each: int, flaws: Floats, flaw: int) -> None:
    """Give a flaw its other prior, and the hypothesis the posterior that goes with that."""
    at, slot = facts.shape[1] - flaws.shape[0] + flaw, int(flaws[flaw, SLOT])
    old, new = _priors(facts, each, flaws, flaw, False), _priors(facts, each, flaws, flaw, True)
    facts[each, WEIGHT] += evidence_for(
        means[each, slot] - flaws[flaw, CENTRE], covariances[each, slot, slot], old, new
    )
    facts[each, WEIGHT] += _prior_odds(facts, each, flaws, flaw, -1)
    change_prior(means, covariances, each, slot, flaws[flaw, CENTRE], old, new)
    facts[each, at] = 1 - facts[each, at]


def choose_tails(
    means: Floats,
    covariances: Floats,
    facts: Floats,
    flaws: Floats,
    allowed: Flags,
    discount: float,
    clock: float,
    pairs: bool,
) -> bool:
    """In each hypothesis, make the switch that is best borne out, if any is. Returns whether any was made.

    With `pairs`, two may be switched at once, as when a lever arm explains what a scale was taken for. Only the
    `allowed` may be widened. The evidence counts for the share `discount`.
    """
    count = flaws.shape[0]
    switched, start = False, facts.shape[1] - count
    for each in range(means.shape[0]):
        best, partner, most = -1, -1, 0.0
        facts[each, PINNED] *= facts[each, GRACE] > clock
        for first in range(0 if facts[each, PINNED] else count):
            slot, wide = int(flaws[first, SLOT]), facts[each, start + first]
            gap, variance = means[each, slot] - flaws[first, CENTRE], covariances[each, slot, slot]
            old, new = _priors(facts, each, flaws, first, False), _priors(facts, each, flaws, first, True)
            gain = prior_gain(variance, old, new)
            if not wide and gap * gap * gain > -1 and not (pairs and each < 3):
                continue
            # What even the tail does not allow is no flaw, but something that the model lacks.
            if not wide and not (allowed[first] and _is_within(flaws, first, gap * (1 - gain * variance), 3.0)):
                continue
            odds = discount * evidence_for(gap, variance, old, new) + _prior_odds(facts, each, flaws, first, -1)
            if wide and not (allowed[first] and _is_within(flaws, first, gap, 4.0)):
                odds = math.inf
            if odds > most:
                best, partner, most = first, -1, odds
            for second in range(first + 1, count if pairs and each < 3 else 0):
                other, was_wide = int(flaws[second, SLOT]), facts[each, start + second]
                shared = covariances[each, slot, other]
                left = means[each, other] - flaws[second, CENTRE] - gain * shared * gap
                doubt = covariances[each, other, other] - gain * shared * shared
                before, after = _priors(facts, each, flaws, second, False), _priors(facts, each, flaws, second, True)
                both = (
                    odds
                    + discount * evidence_for(left, doubt, before, after)
                    + _prior_odds(facts, each, flaws, second, first)
                )
                ending = left * (1 - prior_gain(doubt, before, after) * doubt)
                if both > most and (was_wide or (allowed[second] and _is_within(flaws, second, ending, 3.0))):
                    best, partner, most = first, second, both
        if best >= 0:
            switch_tail(means, covariances, facts, each, flaws, best)
            switched = True
        if partner >= 0:
            switch_tail(means, covariances, facts, each, flaws, partner)
    return switched
