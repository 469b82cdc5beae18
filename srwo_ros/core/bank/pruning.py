"""Which hypotheses are worth keeping, and what they say together."""

import math

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.bank.layout import CONTESTED, GRACE, MODES, RELOCATIONS, WEIGHT
from srwo_ros.core.bank.state import State
from srwo_ros.core.sources.noise import AT_ZERO, RUN


def prune(state: State) -> None:
    """Put the likeliest first, and drop what is of no more use."""
    if len(bank := state.bank) > 1:
        for pair in state.checks.pairs:
            even_out(bank.facts, state.noise, state.roster.bounds, *pair)
        states = bank.means[:, : state.motion.size]
        gaps = state.motion.minus(states, states[likeliest(bank.facts, True)])[:, : state.motion.visible]
        state.bank = bank = bank.take(
            survivors(bank.facts, len(state.roster.channels), gaps, bank.covariances, state.clock)
        )
        bank.facts[:, WEIGHT] -= bank.facts.item(0, WEIGHT)
    else:
        bank.facts[0, WEIGHT] = 0.0


def likeliest(facts: Floats, or_contested: bool) -> int:
    """Its place."""
    best, most = 0, -math.inf
    for each in range(facts.shape[0]):
        if facts[each, WEIGHT] > most and (or_contested or not facts[each, CONTESTED]):
            best, most = each, facts[each, WEIGHT]
    return best


def even_out(facts: Floats, noise: Floats, bounds: Ints, first: int, second: int) -> None:
    """Only the prior of the motion could say which of two channels is wrong, and that is too rough to accuse by."""
    if (
        noise[bounds[first], RUN]
        + noise[bounds[first], AT_ZERO]
        + noise[bounds[second], RUN]
        + noise[bounds[second], AT_ZERO]
    ):
        return
    bests: Floats = np.empty(2)
    bests[0] = bests[1] = -math.inf
    for each in range(facts.shape[0]):
        side: int = 1 if facts[each, MODES + second] > 0 else 0
        if side != (facts[each, MODES + first] > 0):
            bests[side] = max(bests[side], facts[each, WEIGHT])
    for each in range(facts.shape[0] if min(bests[0], bests[1]) > -math.inf else 0):
        side = 1 if facts[each, MODES + second] > 0 else 0
        if side != (facts[each, MODES + first] > 0):
            facts[each, WEIGHT] += max(bests[1 - side] - 0.5 - bests[side], 0.0)


def estimate(state: State) -> tuple[Floats, Floats]:
    """The mean and covariance of the state, with every hypothesis counted by its probability."""
    bank, motion = state.bank, state.motion
    states = bank.means[:, : motion.size]
    if len(bank) == 1:
        return states[0].copy(), bank.covariances[0, : motion.size, : motion.size].copy()
    shift, spread = blend(bank.facts, motion.minus(states, states[0]), bank.covariances)
    return motion.plus(states[0], shift), spread


def survivors(facts: Floats, channels: int, gaps: Floats, covariances: Floats, clock: float) -> Ints:
    """The likeliest first, without those that trail far, or that say the same as a likelier one.

    `gaps` has each one's state less some one state. The best that blames nobody stays, so that nobody is locked out.
    They are never mixed: a blend of a faulty and a sound account of a source would soon fit neither.
    """
    ranks = np.empty(facts.shape[0])
    own: Floats = ranks
    for each in range(facts.shape[0]):
        # A jump has to lead clearly, or the estimate would go back and forth.
        jumps = facts[each, RELOCATIONS] != facts[0, RELOCATIONS]
        own[each] = 0.5 * jumps - facts[each, WEIGHT]
    order: Ints = np.argsort(ranks, kind="stable")
    result = np.empty(facts.shape[0], dtype=np.int64)
    kept: Ints = result
    count: int = 0
    # Room for every heading, and for a fault or two.
    room, depth = tuning.HEADINGS + 2, tuning.BEAM_DEPTH
    lenient: bool = False
    for place in range(facts.shape[0]):
        each, blamed = order[place], 0.0
        behind = facts[order[0], WEIGHT] - facts[each, WEIGHT]
        for channel in range(channels):
            blamed += facts[each, MODES + channel]
        wanted: bool = count == 0 or facts[each, CONTESTED] > 0 or (facts[each, GRACE] > clock and behind < depth)
        if not wanted and ((behind < depth and room > 0) or (not blamed and not lenient and behind < 2 * depth)):
            wanted = True
            for earlier in range(count):
                wanted = wanted and not _is_same(facts, channels, gaps, covariances, each, kept[earlier])
            room -= wanted
        if wanted:
            kept[count], count, lenient = each, count + 1, lenient or not blamed
    return result[:count]


def _is_same(facts: Floats, channels: int, gaps: Floats, covariances: Floats, first: int, second: int) -> bool:
    """Whether two hypotheses blame alike, and lie close."""
    for channel in range(channels):
        if facts[first, MODES + channel] != facts[second, MODES + channel]:
            return False
    for state in range(gaps.shape[1]):
        gap = gaps[first, state] - gaps[second, state]
        if gap * gap > 2 * min(covariances[first, state, state], covariances[second, state, state]):
            return False
    return True


def blend(facts: Floats, gaps: Floats, covariances: Floats) -> tuple[Floats, Floats]:
    """The step from the first one's state to the mean of those near it, and the covariance of all about that.

    Halfway between accounts that lie far apart is a place that neither allows.
    """
    count, size = gaps.shape[0], gaps.shape[1]
    step, covariance = np.zeros(size), np.zeros((size, size))
    shift: Floats = step
    spread: Floats = covariance
    odds: Floats = np.empty(count)
    total, near_total, reach = 0.0, 0.0, 2 * tuning.SURPRISE
    for each in range(count):
        odds[each] = math.exp(min(facts[each, WEIGHT] - facts[0, WEIGHT], 50.0))
        odds[each] *= odds[each] > 1e-3
        near = odds[each] * (1 - facts[each, CONTESTED])
        for i in range(size):
            near *= gaps[each, i] * gaps[each, i] <= reach * covariances[0, i, i]
        total, near_total = total + odds[each], near_total + near
        for i in range(size):
            shift[i] += near * gaps[each, i]
    for i in range(size):
        shift[i] /= max(near_total, 1.0)
    for each in range(count):
        for i in range(size if odds[each] else 0):
            for j in range(size):
                within = covariances[0 if facts[each, CONTESTED] else each, i, j]
                spread[i, j] += odds[each] / total * (within + (gaps[each, i] - shift[i]) * (gaps[each, j] - shift[j]))
    return step, covariance
