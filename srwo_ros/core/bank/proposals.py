"""Which changes are worth a hypothesis: by the clock, and when a reading surprises."""

from collections.abc import Iterator, Sequence

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats
from srwo_ros.core.bank.bank import Bank
from srwo_ros.core.bank.changes import Changes
from srwo_ros.core.bank.correction import MISS
from srwo_ros.core.bank.layout import (
    CHANNEL,
    CONTESTED,
    COUNT,
    DETACHED,
    DRIFTING,
    FAULT,
    GRACE,
    MODES,
    NARROW,
    PINNED,
    RELOCATIONS,
    SIBLING,
    SLOT,
    STATE,
    STEPPED,
    SURPRISE,
)
from srwo_ros.core.bank.roster import Channel
from srwo_ros.core.bank.state import State
from srwo_ros.core.bank.step import Outcome
from srwo_ros.core.bank.tails import switch_tail
from srwo_ros.core.models.quantity import LOCATING, Quantity
from srwo_ros.core.sources.noise import WHITE

_RECOVERING_PARENTS = 3


def unnoticed(changes: Changes) -> Iterator[Bank]:
    """Changes that would not show at once."""
    state, modes = changes.state, changes.modes
    for channel in state.roster.channels:
        mode = modes[channel.number]
        if mode and (channel.is_rate or not _is_glaring(changes, channel)):
            yield changes.recovered(0, channel)
        if mode and not channel.is_rate:
            yield changes.relocated([each for each in state.roster.pose_of(channel) if modes[each.number]])
        # An accelerometer shows only what is sudden.
        unseen = channel.quantity is Quantity.SPEED and not state.checks.rivalled[channel.number]
        if unseen or not _is_suspect(changes, channel):
            continue
        if channel.quantity is Quantity.SPEED and mode != DETACHED:
            yield changes.detached(channel)
        if mode != DETACHED if channel.is_rate else mode in (DRIFTING, DETACHED):
            yield changes.stepped((channel, None))
        elif not channel.is_rate and _could_show_drift(changes, channel):
            yield changes.drifting(channel)


def levered(changes: Changes) -> Iterator[Bank]:
    """That a lever arm which the motion has not yet shown is long.

    It swings with every error in the heading, so no change of its prior afterwards can make up for that.
    """
    roster, bank = changes.state.roster, changes.bank
    for flaw in (place for place, kind in enumerate(roster.kinds) if kind == "lever_x"):
        slot, narrow, sibling = roster.flaws[flaw, [SLOT, NARROW, SIBLING]].tolist()
        unshown = bank.covariances[0, int(slot), int(slot)] > 0.95 * narrow and changes.state.widenable[flaw]
        if unshown and not bank.facts[0, roster.tails :][[flaw, int(sibling)]].any():
            for child in _widened(changes, flaw, int(sibling)):
                child.facts[0, PINNED] = 1
                yield child


def sudden(changes: Changes, outcome: Outcome, surprised: Sequence[Channel]) -> Iterator[Bank]:
    """Changes that would explain the channels that have just surprised the likeliest, and those that others did."""
    channels, misses = changes.state.roster.channels, outcome.misses[:, MISS]
    suspects = dict[str, list[tuple[Channel, Floats]]]()
    for channel in channels:
        if (own := _misses_of(changes, channel, surprised, misses)) is not None:
            yield from _faults(changes, channel, own)
            suspects.setdefault(channel.source_id, []).extend([(channel, own)] * _is_suspect(changes, channel))
    yield from (changes.stepped(*each) for each in suspects.values() if len(each) > 1)
    for channel in surprised:
        yield from _excuses(changes, channel, misses)
    if surprised:
        yield changes.manoeuvre(surprised, misses)
    facts, found = changes.bank.facts, outcome.found[: len(changes.bank), :, SURPRISE]
    ending = (found > 1) & (facts[:, MODES : MODES + len(channels)] > 0)
    ending[(facts[:, GRACE] > changes.state.clock) | (facts[:, CONTESTED] > 0)] = ending[0] = False
    # An account that has fallen behind may be borne out when its fault ends.
    for parent in np.flatnonzero(ending.any(axis=1))[:_RECOVERING_PARENTS].tolist():
        yield changes.recovered(parent, channels[ending[parent].argmax()])


def allow_for_onsets(state: State, children: Bank, parent: Bank, samples: Floats) -> None:
    """A jump that came among a step's readings has shown only a part of its size in their mean.

    That goes for a jump of the state as for a fault, or the one would win by paying nothing for the rest. But an
    attitude that is loosened again would lose what its IMUs have shown.
    """
    values, counts = state.roster.values, samples[:, COUNT]
    modes = children.facts[:, MODES + values[:, CHANNEL]]
    moved = children.facts[:, RELOCATIONS] > parent.facts[0, RELOCATIONS]
    for channel in state.roster.channels:
        if (count := counts[channel.rows].max()) > 1:
            jumps = [(values[channel.rows, FAULT], modes[:, channel.rows.start] == STEPPED)]
            integrated = state.motion.integrates and channel.quantity in (Quantity.HEADING, Quantity.TILT)
            if min(channel.states) >= 0 and not channel.is_rate and not integrated:
                jumps.append((np.array(channel.states), moved))
            for slots, jumped in jumps:
                rests = (children.means[:, slots] - parent.means[0, slots]) * jumped[:, None] * (count / 2) ** 0.5
                children.covariances[:, slots[:, None], slots] += rests[:, :, None] * rests[:, None]


def _misses_of(changes: Changes, channel: Channel, surprised: Sequence[Channel], misses: Floats) -> Floats | None:
    """By how much it would be off if the surprise were its fault, if it can be."""
    if any(channel is each for each in surprised):
        return misses
    # The first source of a rate to be fused takes the state along, and it is the next that is surprised.
    values = changes.state.roster.values
    shared = [row for each in surprised for row in each.rows if 0 <= values[row, STATE] in channel.states]
    return np.full(len(misses), np.abs(misses[shared]).max()) if channel.is_rate and shared else None


def _faults(changes: Changes, channel: Channel, misses: Floats) -> Iterator[Bank]:
    if changes.modes[channel.number]:
        yield changes.recovered(0, channel)
    if _is_suspect(changes, channel):
        yield changes.stepped((channel, misses))
        if channel.is_rate or channel.quantity in (Quantity.HEADING, Quantity.TILT):
            yield changes.detached(channel, misses)
    roster, bank = changes.state.roster, changes.bank
    for flaw in roster.flaws_of(channel):
        slot, _, narrow, wide, *_ = roster.flaws[flaw].tolist()
        unknown = bank.covariances[0, int(slot), int(slot)] > narrow / 2 and wide > narrow
        if unknown and not bank.facts[0, roster.tails + flaw] and roster.kinds[flaw] in ("offset", "scale"):
            # A reading that is taken for an outlier teaches nothing, so a large flaw has to be tried.
            yield from _widened(changes, flaw)


def _excuses(changes: Changes, channel: Channel, misses: Floats) -> Iterator[Bank]:
    """What would explain its surprise with no fault in it."""
    state = changes.state
    if not channel.is_rate:
        off = np.square(misses) > tuning.SURPRISE * state.noise[:, WHITE]
        pose = [each for each in state.roster.pose_of(channel) if each is channel or off[each.rows].any()]
        yield changes.relocated(pose, misses)
    for each in state.roster.channels if channel.quantity in LOCATING and not changes.felt else ():
        if each.quantity is Quantity.SPEED and _is_suspect(changes, each) and not changes.modes[each.number]:
            yield changes.detached(each)
    if channel.habits is tuning.SLOPE:
        yield changes.tilted(channel, misses)


def _widened(changes: Changes, *flaws: int) -> Iterator[Bank]:
    """Unless even the tails would not hold them. Then it is no flaw, but something that the model lacks."""
    child, priors = changes.bank.take([0]), changes.state.roster.flaws
    for flaw in flaws:
        switch_tail(child.means, child.covariances, child.facts, 0, priors, flaw)
    slots, centres, _, wides = priors[list(flaws), :4].T
    if (np.square(child.means[0, slots.astype(int)] - centres) < tuning.SURPRISE * wides).all():
        yield child


def _is_glaring(changes: Changes, channel: Channel) -> bool:
    """Whether its fault is so large that the end of it would be a surprise."""
    bank, faults = changes.bank, changes.state.roster.values[channel.rows, FAULT]
    doubts = changes.state.noise[channel.rows, WHITE] + bank.covariances[0, faults, faults]
    large = np.square(bank.means[0, faults]) > 4 * tuning.SURPRISE * doubts
    return changes.modes[channel.number] != DETACHED and bool(large.any())


def _is_suspect(changes: Changes, channel: Channel) -> bool:
    """While an IMU is aligning, the filters err in ways that they do not know of."""
    state = changes.state
    if channel.habits is tuning.SLOPE:
        # On a planar robot, a fault in it cannot be told from a slope.
        return False
    if channel.quantity is Quantity.SPEED and not (changes.felt or state.checks.rivalled[channel.number]):
        return False
    settled = state.clock >= state.aligned_at or state.roster.has_peer(channel)
    return state.checks.checked[channel.number] and channel.source_id not in state.trusted and settled


def _could_show_drift(changes: Changes, channel: Channel) -> bool:
    """That of a position takes a sound source of the speed, or another position. No accelerometer feels it."""
    if channel.quantity not in (*LOCATING, Quantity.HEIGHT):
        return True
    faults = [changes.modes[each.number] for each in changes.state.roster.channels if each.quantity is Quantity.SPEED]
    return not all(faults) if faults else changes.state.checks.rivalled[channel.number]
