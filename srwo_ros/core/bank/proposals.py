"""New hypotheses: that a fault has begun or ended, or that it is the state that has jumped.

Each is a copy of an old one with one change, and pays the log probability of that change: its rate per second, times
the seconds in which it may have happened.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats, wrap_angle
from srwo_ros.core.bank import flight
from srwo_ros.core.bank.bank import Bank
from srwo_ros.core.bank.correction import MISS
from srwo_ros.core.bank.layout import (
    CHANNEL,
    CONTESTED,
    COUNT,
    DETACHED,
    DRIFT,
    DRIFTING,
    FAULT,
    FOUNDED,
    GRACE,
    MODES,
    NARROW,
    PINNED,
    RELOCATIONS,
    SIBLING,
    SLOT,
    SLOW,
    SOUND,
    STATE,
    STEPPED,
    SURPRISE,
    WEIGHT,
)
from srwo_ros.core.bank.prediction import fault_variance, shares_of
from srwo_ros.core.bank.roster import Channel
from srwo_ros.core.bank.state import State
from srwo_ros.core.bank.step import Outcome
from srwo_ros.core.bank.tails import switch_tail
from srwo_ros.core.limits import MAX_VARIANCE
from srwo_ros.core.models.quantity import LOCATING, Quantity
from srwo_ros.core.models.spatial import VELOCITY
from srwo_ros.core.sources.flaws import TERMS
from srwo_ros.core.sources.noise import HEARD_AT, LAST, POWER, STOOD, VARIES, WHITE

_RECOVERING_PARENTS = 3


class Proposer:
    """For changes in the last `seconds`. `previous` has each value's last reading, and `misses` its residual."""

    def __init__(
        self, state: State, bank: Bank, previous: Floats, stamp: int, seconds: float, misses: Floats | None = None
    ) -> None:
        self._state, self._bank, self._previous, self._stamp, self._seconds = state, bank, previous[:, LAST], stamp, seconds
        self._heard_at = previous[:, HEARD_AT]
        self._channels, self._values, self._motion = state.roster.channels, state.roster.values, state.motion
        self._sudden = misses is not None
        self._misses = np.zeros(len(previous)) if misses is None else misses[:, MISS]
        self._modes: list[float] = bank.facts[0, MODES : state.roster.onsets].tolist()
        self._felt = state.motion.is_felt(state.briskness) and any(
            each.quantity is Quantity.FORCE and not self._modes[each.number] for each in self._channels
        )
        """Whether an accelerometer would feel a jump in the speed."""
        self._most_change = tuning.MOST_MANOEUVRE**2 if self._motion.model.rigid else MAX_VARIANCE
        self._recent: Floats | None = None

    def unnoticed(self) -> Iterator[Bank]:
        """Changes that would not show at once."""
        for channel in self._channels:
            mode = self._modes[channel.number]
            if mode and (channel.is_rate or not self._is_glaring(channel)):
                yield self._recovered(0, channel)
            if mode and not channel.is_rate:
                yield self._relocated([each for each in self._siblings(channel) if self._modes[each.number]])
            # An accelerometer shows only what is sudden.
            unseen = channel.quantity is Quantity.SPEED and not self._state.checks.rivalled[channel.number]
            if unseen or not self._is_suspect(channel):
                continue
            if channel.quantity is Quantity.SPEED and mode != DETACHED:
                yield self._detached(channel)
            if mode != DETACHED if channel.is_rate else mode in (DRIFTING, DETACHED):
                yield self._stepped(channel)
            elif not channel.is_rate and self._could_show_drift(channel):
                yield self._drifting(channel)

    def levered(self) -> Iterator[Bank]:
        """That a lever arm which the motion has not yet shown is long.

        It swings with every error in the heading, so no change of its prior afterwards can make up for that.
        """
        roster, bank = self._state.roster, self._bank
        for flaw in (place for place, kind in enumerate(roster.kinds) if kind == "lever_x"):
            slot, narrow, sibling = roster.flaws[flaw, [SLOT, NARROW, SIBLING]].tolist()
            unshown = bank.covariances[0, int(slot), int(slot)] > 0.95 * narrow and self._state.widenable[flaw]
            if unshown and not bank.facts[0, roster.tails :][[flaw, int(sibling)]].any():
                child = bank.take([0])
                for each in (flaw, int(sibling)):
                    switch_tail(child.means, child.covariances, child.facts, 0, roster.flaws, each)
                child.facts[0, PINNED] = 1
                yield child

    def sudden(self, outcome: Outcome, surprised: Sequence[Channel]) -> Iterator[Bank]:
        """Changes that would explain the channels that have just surprised the likeliest, and those that others did."""
        suspects = dict[str, list[tuple[Channel, Floats]]]()
        for channel in self._channels:
            if (misses := self._misses_of(channel, surprised)) is not None:
                yield from self._faults(channel, misses)
                suspects.setdefault(channel.source_id, []).extend([(channel, misses)] * self._is_suspect(channel))
        yield from (self._all_stepped(each) for each in suspects.values() if len(each) > 1)
        for channel in surprised:
            yield from self._excuses(channel)
        if surprised:
            yield self._manoeuvre(surprised)
            yield from self._unfelt_manoeuvre(surprised)
        facts, found = self._bank.facts, outcome.found[: len(self._bank), :, SURPRISE]
        ending = (found > 1) & (facts[:, MODES : MODES + len(self._channels)] > 0)
        ending[(facts[:, GRACE] > self._state.clock) | (facts[:, CONTESTED] > 0)] = ending[0] = False
        # An account that has fallen behind may be borne out when its fault ends.
        for parent in np.flatnonzero(ending.any(axis=1))[:_RECOVERING_PARENTS].tolist():
            yield self._recovered(parent, self._channels[ending[parent].argmax()])

    def allow_for_onsets(self, children: Bank, outcome: Outcome, samples: Floats) -> None:
        """A jump that came among a step's readings has shown only a part of its size in their mean."""
        values, parent = self._values[samples[:, COUNT] > 1], outcome.bank
        moved = (children.facts[:, RELOCATIONS] > parent.facts[0, RELOCATIONS])[:, None]
        states = np.unique(values[values[:, STATE] >= 0, STATE])
        stepped = children.facts[:, MODES + values[:, CHANNEL]] == STEPPED
        for slots, jumped in ((states, moved), (values[:, FAULT], stepped)):
            children.covariances[:, slots, slots] += np.square(children.means[:, slots] - parent.means[0, slots]) * jumped

    def headings(self, yaw: int, rate: int) -> Bank:
        """The likeliest hypothesis, split into several that each have a heading narrow enough to linearise."""
        child = self._bank.take([0])
        # Else each heading would be anything again by the next fix.
        if child.covariances[0, rate, rate] > 1:
            child.renew(rate, 1.0, child.means[0, rate])
        return self._split(child, yaw, [])

    def misheaded(self, yaw: int) -> Bank:
        """That every compass has been wrong by any amount from the start, which only driving can show."""
        child = self._child(0, tuning.MISHEADED_CHANCE / self._seconds)
        # Those near the present heading are a matter of calibration.
        return self._split(child, yaw, self._without_compasses(child)).take(range(2, tuning.HEADINGS - 1))

    def _without_compasses(self, child: Bank) -> list[int]:
        """Put each at fault since the estimate began. Returns their rows."""
        compasses = [each for each in self._channels if each.quantity is Quantity.HEADING]
        compasses = [each for each in compasses if each.source_id not in self._state.trusted]
        for channel in compasses:
            self._set_mode(child, channel, STEPPED, max(self._bank.facts[0, FOUNDED], self._state.began_at))
        return [row for each in compasses for row in each.rows]

    def lost(self, yaw: int, positions: Sequence[Channel]) -> Bank:
        """That the heading has been wrong all along, with every compass, and that the others are sound."""
        child, roster = self._relocated(positions), self._state.roster
        compasses = self._without_compasses(child)
        for channel in self._channels:
            if channel.is_rate and not (self._modes[channel.number] and self._has_peer(channel)):
                self._make_sound(child, channel)
        # What was learned with a wrong heading is wrong too.
        ranges = {flaw for each in positions if each.quantity is Quantity.RANGE for flaw in roster.flaws_of(each)}
        for place, (slot, centre, narrow, *_) in enumerate(roster.flaws.tolist()):
            if place not in ranges or roster.kinds[place] not in TERMS:
                child.renew(int(slot), narrow, centre)
                child.facts[0, roster.tails + place] = 0
        if isinstance(self._motion, flight.Flight) and self._motion.level(child):
            speed = float(np.square(child.means[0, VELOCITY]).sum())
            for axis in range(VELOCITY.start, VELOCITY.stop):
                child.renew(axis, 100 + speed, child.means[0, axis])
        return self._split(child, yaw, compasses)

    def _misses_of(self, channel: Channel, surprised: Sequence[Channel]) -> Floats | None:
        """By how much it would be off if the surprise were its fault, if it can be."""
        if any(channel is each for each in surprised):
            return self._misses
        # The first source of a rate to be fused takes the state along, and it is the next that is surprised.
        shared = [row for each in surprised for row in each.rows if 0 <= self._values[row, STATE] in channel.states]
        return np.full(len(self._misses), np.abs(self._misses[shared]).max()) if channel.is_rate and shared else None

    def _all_stepped(self, parts: Sequence[tuple[Channel, Floats]]) -> Bank:
        """A source whose channels jump together has one fault, and not one in each."""
        child = self._failing(parts[0][0], STEPPED)
        for channel, misses in parts:
            self._set_mode(child, channel, STEPPED, self._state.clock)
            self._step_errors(child, channel, misses)
        return child

    def _excuses(self, channel: Channel) -> Iterator[Bank]:
        """What would explain its surprise with no fault in it."""
        if not channel.is_rate:
            yield self._relocated([each for each in self._siblings(channel) if each is channel or self._is_off(each)])
        for each in self._channels if channel.quantity in LOCATING and not self._felt else ():
            if each.quantity is Quantity.SPEED and self._is_suspect(each) and not self._modes[each.number]:
                yield self._detached(each)
        if channel.habits is tuning.SLOPE:
            # The ground has tilted.
            child = self._child(0, tuning.MANOEUVRE_RATE)
            for row in channel.rows:
                child.loosen({self._values[row, SLOW]: 1}, self._reach(row, self._misses))
            yield child

    def _faults(self, channel: Channel, misses: Floats) -> Iterator[Bank]:
        if self._modes[channel.number]:
            yield self._recovered(0, channel)
        if self._is_suspect(channel):
            yield self._stepped(channel, misses)
            if channel.is_rate or channel.quantity in (Quantity.HEADING, Quantity.TILT):
                yield self._detached(channel, misses)
        roster, bank = self._state.roster, self._bank
        for flaw in roster.flaws_of(channel):
            slot, _, narrow, wide, *_ = roster.flaws[flaw].tolist()
            unknown = bank.covariances[0, int(slot), int(slot)] > narrow / 2 and wide > narrow
            if unknown and not bank.facts[0, roster.tails + flaw] and roster.kinds[flaw] in ("offset", "scale"):
                # A reading that is taken for an outlier teaches nothing, so a large flaw has to be tried.
                switch_tail((child := bank.take([0])).means, child.covariances, child.facts, 0, roster.flaws, flaw)
                yield child

    def _siblings(self, channel: Channel) -> list[Channel]:
        """The channels of a source's pose, this one included."""
        return [each for each in self._state.roster.entries[channel.source_id].channels if not each.is_rate]

    def _is_glaring(self, channel: Channel) -> bool:
        """Whether its fault is so large that the end of it would be a surprise."""
        bank, faults, white = self._bank, self._values[channel.rows, FAULT], self._state.noise[channel.rows, WHITE]
        large = np.square(bank.means[0, faults]) > 4 * tuning.SURPRISE * (white + bank.covariances[0, faults, faults])
        return self._modes[channel.number] != DETACHED and bool(large.any())

    def _is_off(self, channel: Channel) -> bool:
        return any(self._misses[row] ** 2 > tuning.SURPRISE * self._state.noise[row, WHITE] for row in channel.rows)

    def _is_suspect(self, channel: Channel) -> bool:
        """While an IMU is aligning, the filters err in ways that they do not know of."""
        state = self._state
        if channel.habits is tuning.SLOPE:
            # On a planar robot, a fault in it cannot be told from a slope.
            return False
        if channel.quantity is Quantity.SPEED and not (self._felt or state.checks.rivalled[channel.number]):
            return False
        settled = state.clock >= state.aligned_at or self._has_peer(channel)
        return state.checks.checked[channel.number] and channel.source_id not in state.trusted and settled

    def _has_peer(self, channel: Channel) -> bool:
        return any(each is not channel and each.quantity is channel.quantity for each in self._channels)

    def _could_show_drift(self, channel: Channel) -> bool:
        """That of a position takes a sound source of the speed, or another position. No accelerometer feels it."""
        if channel.quantity not in (*LOCATING, Quantity.HEIGHT):
            return True
        speeds = [each for each in self._channels if each.quantity is Quantity.SPEED]
        if speeds:
            return any(not self._modes[each.number] for each in speeds)
        return self._state.checks.rivalled[channel.number]

    def _stepped(self, channel: Channel, misses: Floats | None = None) -> Bank:
        self._step_errors(child := self._failing(channel, STEPPED), channel, misses)
        return child

    def _step_errors(self, child: Bank, channel: Channel, misses: Floats | None) -> None:
        for row in self._live(channel):
            fault, drift, state = self._values[row, [FAULT, DRIFT, STATE]].tolist()
            if self._modes[channel.number] == DETACHED:
                child.renew(
                    fault, 0.0, 0.0 if channel.is_rate else wrap_angle(self._previous[row] - child.means[0, state])
                )
            child.renew(drift, 0.0)
            direction = {fault: -1.0}
            if misses is None and channel.is_rate and state >= 0 and not self._cannot_jump(channel):
                # The state has followed this source as far as it rests on it.
                share = shares_of(self._bank.facts, 0, self._values, self._state.information, row)
                direction |= {each: share * factor for each, factor in self._lately(state).items()}
            child.loosen(direction, self._reach(row, misses))

    def _drifting(self, channel: Channel) -> Bank:
        """Slow and fast ones take turns, which gives the rate a heavy tail."""
        child = self._failing(channel, DRIFTING)
        pace = tuning.FAST_DRIFT if round(self._state.clock / self._seconds) % 2 else 1.0
        child.facts[0, WEIGHT] -= math.log(pace)
        for row in self._live(channel):
            direction = {self._values[row, DRIFT]: 1, self._values[row, FAULT]: self._seconds / 2}
            child.loosen(direction, self._reach(row) * (pace / tuning.DRIFT_SECONDS) ** 2)
        return child

    def _detached(self, channel: Channel, misses: Floats | None = None) -> Bank:
        child, before = self._failing(channel, DETACHED), self._bank
        for row in self._live(channel):
            fault, drift, state = self._values[row, [FAULT, DRIFT, STATE]].tolist()
            missed = 0.0 if misses is None else min(misses[row] ** 2, MAX_VARIANCE)
            child.renew(fault, self._state.noise[row, WHITE] + missed, self._previous[row])
            if state >= 0 and (slope := self._motion.slopes[state]) >= 0:
                child.renew(
                    drift, before.covariances[0, slope, slope] + missed / self._seconds**2, before.means[0, slope]
                )
            if misses is None and state >= 0 and not self._cannot_jump(channel):
                child.loosen(self._lately(state), self._reach(row, self._previous))
        return child

    def _recovered(self, parent: int, channel: Channel) -> Bank:
        # Wheels that read zero throughout would have to mend just as the robot stops.
        dead = channel.source_id in self._state.zero_since
        child = self._child(parent, tuning.FAILING_RATE if dead else channel.habits.recovery)
        onsets = child.facts[0, self._state.roster.onsets :]
        for each in self._state.roster.entries[channel.source_id].channels:
            if onsets[each.number] == onsets[channel.number]:
                self._make_sound(child, each)
        return child

    def _manoeuvre(self, surprised: Sequence[Channel]) -> Bank:
        """That the vehicle has done something abrupt, as in a collision."""
        child = self._child(0, tuning.MANOEUVRE_RATE)
        sizes = {
            self._values[row, STATE]: self._misses[row] ** 2 for each in surprised if each.is_rate for row in each.rows
        }
        quantities = self._motion.model.quantities
        for state in self._motion.brisk:
            if state in sizes or not self._state.checks.read[state]:
                if self._felt and quantities[state] is Quantity.SPEED:
                    child.facts[0, WEIGHT] = self._bank.facts[0, WEIGHT] + math.log(tuning.FAILING_RATE**2)
                size = min(
                    max(sizes.get(state, 0.0), self._state.briskness[0, state] ** 2 * self._seconds), self._most_change
                )
                child.loosen({state: 1}, size)
                if (slope := self._motion.slopes[state]) >= 0:
                    child.loosen({slope: 1}, size / self._seconds**2)
        return child

    def _unfelt_manoeuvre(self, surprised: Sequence[Channel]) -> Iterator[Bank]:
        """That a rate which nothing reads has changed since the last reading of the pose, by as much as that misses."""
        state, model = self._state, self._motion.model
        rows = [row for each in surprised if not each.is_rate for row in each.rows if self._values[row, STATE] >= 0]
        unread = [each for each in self._motion.brisk if not state.checks.read[each]]
        if self._felt or not rows or not unread or not model.continuous:
            return
        gap = min(max(state.clock - self._heard_at[rows].max(), self._seconds), 2.0)
        now = self._bank.means[0, : self._motion.visible]
        effects = np.asarray(model.predict(now, gap / 2, self._stamp)[1])
        earlier = np.asarray(model.predict(now, max(gap / 2 - self._seconds, 0), self._stamp)[1])
        changes = np.linalg.lstsq(effects[self._values[rows, STATE]][:, unread], self._misses[rows], rcond=1e-2)[0]
        sizes = np.minimum(np.square(changes), self._most_change)
        child = self._child(0, tuning.MANOEUVRE_RATE * gap / self._seconds / math.sqrt(1 + changes.dot(changes)))
        for each, size in zip(unread, sizes.tolist(), strict=True):
            child.loosen(dict(enumerate(earlier[:, each].tolist())), size)
            if (slope := self._motion.slopes[each]) >= 0:
                child.loosen({slope: 1}, size / max(gap, tuning.ACCELERATION_SECONDS) ** 2)
        yield child

    def _relocated(self, channels: Sequence[Channel]) -> Bank:
        """That these channels are right, and the estimate wrong.

        An estimate that has long agreed with them is less likely to be wrong than they are. A mere guess is not.
        """
        state, first, facts = self._state, channels[0], self._bank.facts[0]
        child, errors = self._child(0, tuning.FAILING_RATE), self._misses + self._bank.means[0, self._values[:, FAULT]]
        lasted = 0.0
        if not self._sudden and self._modes[first.number] == STEPPED and not state.checks.rivalled[first.number]:
            # Nothing else sees the difference, so this is the other account of the same jump, and has no fault to pay.
            lasted = state.clock - facts[state.roster.onsets + first.number]
            child.facts[0, WEIGHT] = facts[WEIGHT] + lasted * sum(each.habits.recovery for each in channels)
        stood = min(self._heard_for(first), state.clock - lasted - max(facts[FOUNDED], state.began_at * bool(lasted)))
        if not state.checks.checked[first.number] or any(
            self._modes[each.number] and self._is_needed(each) for each in self._channels
        ):
            stood = min(stood, 1.0)
        child.facts[0, WEIGHT] -= tuning.RELOCATION_RARITY * math.sqrt(2 * max(stood, 0.0) / tuning.HOLD_SECONDS)
        guessed = max(1 - min(self._heard_for(first), state.clock - state.placed_at), 0.0)
        child.facts[0, WEIGHT] -= (child.facts[0, WEIGHT] - facts[WEIGHT] + 1) * guessed
        for channel in channels:
            if lasted and self._modes[channel.number] == STEPPED and min(channel.states) >= 0:
                for row, read in zip(channel.rows, channel.states, strict=True):
                    child.add(read, self._values[row, FAULT])
            else:
                self._free_states(child, channel, errors)
            self._make_sound(child, channel)
        child.facts[0, FOUNDED] = state.clock - lasted
        child.facts[0, RELOCATIONS] += 1
        child.facts[0, GRACE] = state.clock + 1.1
        return child

    def _heard_for(self, channel: Channel) -> float:
        """The seconds for which sources like this one have been heard. A crowd counts as having been for long."""
        state, alike = self._state, LOCATING if channel.quantity in LOCATING else (channel.quantity,)
        if state.checks.outvoted:
            return tuning.HOLD_SECONDS / 2
        return float(max(state.noise[each.rows.start, STOOD] for each in self._channels if each.quantity in alike))

    def _is_needed(self, channel: Channel) -> bool:
        """Whether there is no dead reckoning without it."""
        return (
            channel.is_rate and not self._has_peer(channel) and not (channel.quantity is Quantity.SPEED and self._felt)
        )

    def _split(self, parent: Bank, yaw: int, compasses: list[int]) -> Bank:
        turns, motion = np.arange(tuning.HEADINGS) * math.tau / tuning.HEADINGS, self._motion
        for row in compasses:
            error = math.remainder(self._previous[row] - parent.means[0, yaw], math.tau)
            parent.renew(self._values[row, DRIFT], 0.0)
            parent.renew(self._values[row, FAULT], 10 * self._state.noise[row, WHITE], error)
        if anchored := isinstance(motion, flight.Flight) and motion.strapdown.is_anchored:
            flight.velocity_to_world(parent)
        parent.renew(yaw, 0.0, parent.means[0, yaw])
        errors = self._values[compasses, FAULT].tolist()
        parent.loosen({yaw: 1.0} | dict.fromkeys(errors, -1.0), (math.pi / tuning.HEADINGS) ** 2)
        children = parent.take([0] * len(turns))
        children.means[:, errors] -= turns[:, None]
        if isinstance(motion, flight.Flight):
            flight.turn(children, turns)
        else:
            children.means[:, yaw] += turns
        if anchored:
            flight.velocity_to_body(children)
        children.facts[:, WEIGHT] -= math.log(len(turns))
        return children

    def _cannot_jump(self, channel: Channel) -> bool:
        return self._felt and channel.quantity is Quantity.SPEED

    def _lately(self, state: int) -> dict[int, float]:
        """How the states are off if this rate changed some time in the last seconds, and not just now."""
        model = self._motion.model
        if not model.continuous or state >= self._motion.visible:
            return {state: 1}
        if self._recent is None:
            now = self._bank.means[0, : self._motion.visible]
            self._recent = np.asarray(model.predict(now, tuning.PROPOSAL_SECONDS / 2, self._stamp)[1])
        return dict(enumerate(self._recent[:, state].tolist()))

    def _child(self, parent: int, rate: float) -> Bank:
        child = self._bank.take([parent])
        child.facts[0, WEIGHT] += math.log(rate * self._seconds)
        child.facts[0, GRACE] = child.facts[0, CONTESTED] = 0
        return child

    def _failing(self, channel: Channel, mode: int) -> Bank:
        """A source that is faulty already changes its ways about as often as it recovers."""
        faulty = any(self._modes[each.number] for each in self._state.roster.entries[channel.source_id].channels)
        child = self._child(0, tuning.CHANGING_RATE if faulty else tuning.FAILING_RATE)
        self._set_mode(child, channel, mode, self._state.clock)
        return child

    def _set_mode(self, child: Bank, channel: Channel, mode: int, since: float) -> None:
        if child.facts[0, MODES + channel.number] == SOUND:
            child.facts[0, self._state.roster.onsets + channel.number] = since
        child.facts[0, MODES + channel.number] = mode

    def _make_sound(self, child: Bank, channel: Channel) -> None:
        if child.facts[0, MODES + channel.number] == SOUND:
            return
        child.facts[0, MODES + channel.number] = SOUND
        if self._is_needed(channel):
            child.facts[0, FOUNDED] = self._state.clock
        for row in self._live(channel):
            fault, drift, state = self._values[row, [FAULT, DRIFT, STATE]].tolist()
            if channel.quantity is Quantity.SPEED and state >= 0 and not self._cannot_jump(channel):
                # Wheels that grip again change the speed at once.
                size = self._reach(row, self._previous - child.means[0, state])
                child.loosen(self._lately(state), min(size, self._most_change))
            child.renew(fault, 0.0)
            child.renew(drift, 0.0)

    def _free_states(self, child: Bank, channel: Channel, misses: Floats) -> None:
        """Loosen what the channel reads, as far as it takes to fit it."""
        reach, angles = self._state.checks.reach[channel.number], self._motion.model.angle_indices
        for row, state in zip(channel.rows, channel.states, strict=True):
            size = self._reach(row, misses)
            for each in [state] if state >= 0 else reach.nonzero()[0].tolist():
                if state >= 0 or channel.quantity is Quantity.OTHER or each not in angles:
                    most = tuning.UNKNOWN_ANGLE_VARIANCE if each in angles else MAX_VARIANCE
                    child.loosen(
                        {each: 1}, min(size / (1 if state >= 0 else max(reach[each], 0.1 * reach.max())), most)
                    )

    def _live(self, channel: Channel) -> Sequence[int]:
        return [row for row in channel.rows if self._state.noise[row, VARIES]] or channel.rows

    def _reach(self, row: int, misses: Floats | None = None) -> float:
        """The variance of a change that could be as large as this miss. Faults have a heavy tail."""
        usual = fault_variance(self._state.noise, self._state.roster.habits, row)
        if self._channels[self._values[row, CHANNEL]].quantity is Quantity.SPEED:
            # Wheels that spin or die are wrong by about the vehicle's speed.
            usual = max(usual, self._state.noise[row, POWER] / 2)
        return float(min(max(usual, 0.0 if misses is None else misses[row] ** 2), MAX_VARIANCE))
