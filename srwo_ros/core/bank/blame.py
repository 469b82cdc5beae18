"""What the hypotheses, taken together, say of each monitored source."""

import math
from typing import NamedTuple

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.bank.layout import DETACHED, DRIFTING, MODES, SLOW, WEIGHT
from srwo_ros.core.bank.roster import Channel, Entry
from srwo_ros.core.bank.state import State
from srwo_ros.core.models.quantity import INERTIAL, Quantity
from srwo_ros.core.sources import noise
from srwo_ros.core.sources.noise import RISEN, RUN, SLOW_FACTOR
from srwo_ros.core.sources.verdict import Verdict

_LEAST_SCORE = 1e-6
_MOST_DECLINATION = 1.2


class Blame(NamedTuple):
    """The belief that a source is sound, the verdict, and the time at which its fault began, if that is known."""

    score: float
    verdict: Verdict
    onset: float = 0.0


def blame(state: State) -> dict[str, Blame]:
    """A source is blamed only if every likely hypothesis blames it. If they differ on whom, that is a conflict."""
    roster, blames = state.roster, {}
    *chances, unexplained = suspicions(state.bank.facts, roster.owners, len(roster.entries)).tolist()
    if _score(unexplained) >= 0.5:
        state.undisputed_at = state.clock
    disputed = state.clock - state.undisputed_at >= tuning.WINDOW_SECONDS
    odd = state.weightless or is_odd(state.noise, state.bank.facts, roster.tails)
    for (source_id, entry), chance in zip(roster.entries.items(), chances, strict=True):
        score = max(_score(chance), _LEAST_SCORE)
        if source_id in state.trusted:
            blames[source_id] = Blame(1.0, Verdict.TRUSTED)
        elif odd and (found := [each for channel in entry.channels if (each := _own_fault(state, channel))]):
            blames[source_id] = min(found)._replace(score=min(min(found).score, score))
        elif score < 0.5:
            blames[source_id] = _modelled_fault(state, entry, score)
        elif disputed and chance > 1 / (1 + tuning.BLAME_ODDS):
            blames[source_id] = Blame(score, Verdict.CONFLICT)
        else:
            checked = any(state.checks.checked[channel.number] for channel in entry.channels)
            blames[source_id] = Blame(score, Verdict.TRUSTED if checked else Verdict.UNCHECKED)
    return blames


def suspicions(facts: Floats, owners: Ints, sources: int) -> Floats:
    """The chance of a fault in each source, and last that of one in any source that is not blamed for it."""
    result = np.zeros(sources + 1)
    chances: Floats = result
    total, odds = 0.0, tuning.BLAME_ODDS
    for each in range(facts.shape[0]):
        weight = math.exp(min(facts[each, WEIGHT] - facts[0, WEIGHT], 50.0))
        total += weight
        last: int = -1
        for channel in range(owners.shape[0]):
            if facts[each, MODES + channel] and owners[channel] != last:
                last = owners[channel]
                chances[last] += weight
    for each in range(facts.shape[0]):
        for channel in range(owners.shape[0]):
            if facts[each, MODES + channel] and chances[owners[channel]] <= odds * (total - chances[owners[channel]]):
                chances[sources] += math.exp(min(facts[each, WEIGHT] - facts[0, WEIGHT], 50.0))
                break
    for source in range(sources + 1):
        chances[source] = min(chances[source] / total, 1.0)
    return result


def is_odd(rows: Floats, facts: Floats, tails: int) -> bool:
    """False where `_own_fault` would find none."""
    odd = 0.0
    for row in range(rows.shape[0]):
        odd += rows[row, RUN] + rows[row, RISEN] + (rows[row, SLOW_FACTOR] > 2)
    for flaw in range(tails, facts.shape[1]):
        odd += facts[0, flaw]
    return odd > 0


def _score(chance: float) -> float:
    sound = tuning.BLAME_ODDS * (1.0 - chance)
    return sound / (sound + chance)


def _own_fault(state: State, channel: Channel) -> Blame | None:
    """A fault that needs no comparison of hypotheses."""
    rows, first, roster = state.noise, channel.rows.start, state.roster
    if noise.is_stale(rows, first) and noise.is_frozen(rows, first) and _should_vary(state, channel):
        return Blame(_LEAST_SCORE, Verdict.STUCK, rows[first, noise.RUN_START])
    if channel.quantity is Quantity.FORCE and state.weightless.get(channel.source_id):
        return Blame(_LEAST_SCORE, Verdict.INCONSISTENT)
    slot = roster.slots.get((*roster.names[first], "offset"))
    if channel.quantity is Quantity.HEADING and slot and abs(state.bank.means[0, slot]) > _MOST_DECLINATION:
        return Blame(_LEAST_SCORE, Verdict.BIASED)
    if channel.quantity is Quantity.POSITION and _has_strayed(state, channel):
        return Blame(_LEAST_SCORE, Verdict.DRIFTING)
    excess = max(noise.excess(rows, row) for row in channel.rows)
    if excess > 1 and channel.quantity in INERTIAL:
        # An IMU's noise rises and falls with the vehicle's vibration, so only another can show that it is too much.
        peers = [each for each in roster.channels if each.quantity is channel.quantity and each is not channel]
        excess = excess if peers and not any(rows[row, noise.RISEN] for each in peers for row in each.rows) else 1.0
    return Blame(1 / excess, Verdict.NOISY) if excess > 1 else None


def _has_strayed(state: State, channel: Channel) -> bool:
    """Whether its slow error is surely far more than it declares. The filters allow for that, but it is a fault."""
    bank, slots = state.bank, state.roster.values[channel.rows, SLOW]
    least = np.abs(bank.means[0, slots]) - 2 * np.sqrt(np.abs(bank.covariances[0, slots, slots]))
    allowed = np.maximum(tuning.SURPRISE * state.noise[channel.rows, noise.DECLARED], channel.habits.fault**2)
    return bool((least > np.sqrt(allowed)).any())


def _should_vary(state: State, channel: Channel) -> bool:
    """Whether it has shown plain white noise, or the estimate has moved away from what it repeats."""
    rows, means = state.noise, state.bank.means[0]
    for row, read in zip(channel.rows, channel.states, strict=True):
        if rows[row, noise.WHITENESS] > 0.5:
            return True
        if read >= 0 and not channel.is_rate:
            miss = rows[row, noise.LAST] - means[read] - means[state.roster.slots[(*state.roster.names[row], "slow")]]
            miss -= means[slot] if (slot := state.roster.slots.get((*state.roster.names[row], "offset"))) else 0.0
            miss = math.remainder(miss, math.tau) if rows[row, noise.IS_ANGLE] else miss
            if miss * miss > tuning.SURPRISE * (rows[row, noise.WHITE] + rows[row, noise.SLOW_PRIOR]):
                return True
    return False


def _modelled_fault(state: State, entry: Entry, score: float) -> Blame:
    """As told by the likeliest hypothesis that blames the source."""
    own, facts = [channel.number for channel in entry.channels], state.bank.facts
    modes = facts[:, MODES:][:, own]
    best = modes.any(axis=1).argmax()
    onset = min(facts[best, state.roster.onsets :][own][modes[best] > 0].tolist(), default=0.0)
    channel = entry.channels[modes[best].argmax()]
    if (
        entry.monitor.source_id in state.zero_since
        or state.noise[channel.rows.start, noise.RUN] >= tuning.RECENT_MEMORY
    ):
        return Blame(score, Verdict.STUCK, onset)
    if entry.monitor.is_odometry and (channel.quantity is Quantity.SPEED or modes[best].max() == DETACHED):
        return Blame(score, Verdict.SLIPPING, onset)
    verdicts = {DRIFTING: Verdict.DRIFTING, DETACHED: Verdict.INCONSISTENT}
    return Blame(score, verdicts.get(int(modes[best].max()), Verdict.BIASED), onset)
