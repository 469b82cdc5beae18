"""What may have changed: a fault has begun or ended, or it is the state that has jumped.

Each new hypothesis is a copy of an old one with one change, and pays the log probability of that change: its rate per
second, times the seconds in which it may have happened.
"""

import math
from collections.abc import Sequence

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats, wrap_angle
from srwo_ros.core.bank.bank import Bank
from srwo_ros.core.bank.layout import (
    CHANNEL,
    CONTESTED,
    DETACHED,
    DRIFT,
    DRIFTING,
    FAULT,
    FOUNDED,
    GRACE,
    MODES,
    RELOCATIONS,
    SLOW,
    SOUND,
    STATE,
    STEPPED,
    WEIGHT,
)
from srwo_ros.core.bank.prediction import fault_variance, shares_of
from srwo_ros.core.bank.roster import Channel
from srwo_ros.core.bank.state import State
from srwo_ros.core.limits import MAX_VARIANCE, UNKNOWN_ANGLE_VARIANCE
from srwo_ros.core.models.motion import predicted
from srwo_ros.core.models.quantity import LOCATING, Quantity
from srwo_ros.core.sources.noise import HEARD_AT, LAST, POWER, STOOD, VARIES, WHITE


class Changes:
    """To the likeliest of `bank`, in the last `seconds`. `earlier` is the noise table as it was before this step.

    Where a change is given `misses`, it is sudden, and as large as those residuals.
    """

    def __init__(self, state: State, bank: Bank, earlier: Floats, stamp: int, seconds: float) -> None:
        self.grace = 0.0
        """The time until which new hypotheses are kept, whatever their weight."""
        self.state, self.bank, self.seconds, self._stamp = state, bank, seconds, stamp
        self.previous, self._heard_at = earlier[:, LAST], earlier[:, HEARD_AT]
        self._channels, self._values, self._motion = state.roster.channels, state.roster.values, state.motion
        self.modes: list[float] = bank.facts[0, MODES : state.roster.onsets].tolist()
        self.felt = state.motion.is_felt(state.briskness) and any(
            each.quantity is Quantity.FORCE and not self.modes[each.number] for each in self._channels
        )
        """Whether an accelerometer would feel a jump in the speed."""
        self._most_change = tuning.MOST_MANOEUVRE**2 if self._motion.model.rigid else MAX_VARIANCE
        self._effects: dict[float, Floats] = {}

    def stepped(self, *parts: tuple[Channel, Floats | None]) -> Bank:
        """These channels have jumped, each by its misses. That is one fault of their source, and not one in each."""
        child = self._failing(parts[0][0], STEPPED)
        for channel, misses in parts:
            self.set_mode(child, channel, STEPPED, self.state.clock)
            if not self.state.checks.rivalled[channel.number] and not channel.is_rate:
                # Else an older fault of another size could crowd it out, and leave the field to the relocation.
                child.facts[0, GRACE] = self._jump_s_grace()
            for row in self._live(channel):
                fault, drift, read = self._values[row, [FAULT, DRIFT, STATE]].tolist()
                if self.modes[channel.number] == DETACHED:
                    error = 0.0 if channel.is_rate else wrap_angle(self.previous[row] - child.means[0, read])
                    child.renew(fault, 0.0, error)
                child.renew(drift, 0.0)
                direction = {fault: -1.0}
                if misses is None and channel.is_rate and read >= 0 and not self._cannot_jump(channel):
                    # The state has followed this source as far as it rests on it.
                    share = shares_of(self.bank.facts, 0, self._values, self.state.information, row)
                    direction |= {each: share * factor for each, factor in self._lately(read).items()}
                child.loosen(direction, self._reach(row, misses))
        return child

    def drifting(self, channel: Channel) -> Bank:
        """Its error has begun to grow."""
        child = self._failing(channel, DRIFTING)
        for row in self._live(channel):
            direction = {self._values[row, DRIFT]: 1, self._values[row, FAULT]: self.seconds / 2}
            child.loosen(direction, self._reach(row) / tuning.DRIFT_SECONDS**2)
        return child

    def detached(self, channel: Channel, misses: Floats | None = None) -> Bank:
        """Its readings go on from the last one, and say nothing of the motion."""
        child, before = self._failing(channel, DETACHED), self.bank
        for row in self._live(channel):
            fault, drift, read = self._values[row, [FAULT, DRIFT, STATE]].tolist()
            missed = 0.0 if misses is None else min(misses[row] ** 2, MAX_VARIANCE)
            child.renew(fault, self.state.noise[row, WHITE] + missed, self.previous[row])
            if read >= 0 and (slope := self._motion.slopes[read]) >= 0:
                doubt = before.covariances[0, slope, slope] + missed / self.seconds**2
                child.renew(drift, doubt, before.means[0, slope])
            if misses is None and read >= 0 and not self._cannot_jump(channel):
                child.loosen(self._lately(read), self._reach(row, self.previous))
        return child

    def recovered(self, parent: int, channel: Channel) -> Bank:
        """Its fault in this hypothesis has ended, with any that began with it."""
        # Wheels that read zero throughout would have to mend just as the robot stops.
        dead = channel.source_id in self.state.zero_since
        child = self.child(tuning.FAILING_RATE if dead else channel.habits.recovery, parent)
        onsets = child.facts[0, self.state.roster.onsets :]
        for each in self.state.roster.entries[channel.source_id].channels:
            if onsets[each.number] == onsets[channel.number]:
                self.make_sound(child, each)
        return child

    def tilted(self, channel: Channel, misses: Floats) -> Bank:
        """The ground under a planar robot's accelerometer has another slope."""
        child = self.child(tuning.MANOEUVRE_RATE)
        for row in channel.rows:
            child.loosen({self._values[row, SLOW]: 1}, self._reach(row, misses))
        return child

    def reversed(self, row: int) -> Bank:
        """A speed that has no sign has the other one. It is as likely as not to change that as it passes zero."""
        read, noise = self._values[row, STATE], self.state.noise
        passing = (
            self.previous[row] ** 2 < tuning.SURPRISE * noise[row, WHITE] + tuning.HABITS[Quantity.SPEED].noise ** 2
        )
        child = self.child(1.0 if passing else tuning.MANOEUVRE_RATE)
        if not passing:
            child.loosen(self._lately(read), 4 * child.means[0, read] ** 2)
        for slot in {read, self._motion.slopes[read]} - {-1}:
            child.means[0, slot] *= -1
            child.transform(slice(slot, None), slice(slot, None), np.full((1, 1, 1), -1.0))
        child.facts[0, GRACE] = self.state.clock + tuning.GRACE_SECONDS[0] * passing
        return child

    def manoeuvre(self, surprised: Sequence[Channel], misses: Floats) -> Bank:
        """The vehicle has done something abrupt, since the last of these readings. The larger, the rarer.

        A rate that is read has changed by its miss, and one that is not by what the misses of the pose ask for.
        """
        state, motion, reads = self.state, self._motion, self._values[:, STATE]
        rates, poses = (
            [row for each in surprised if each.is_rate == kind for row in each.rows if reads[row] in self._states(kind)]
            for kind in (True, False)
        )
        changes = dict(zip(reads[rates].tolist(), misses[rates].tolist(), strict=True))
        unread, gap, rate = [each for each in motion.brisk if not state.checks.read[each]], self.seconds, 1.0
        if poses and unread and motion.model.continuous and not self.felt:
            gap = min(max(state.clock - self._heard_at[poses].max(), gap), tuning.SILENT_SECONDS)
            asked = np.linalg.lstsq(self._effects_of(gap / 2)[reads[poses]][:, unread], misses[poses], rcond=1e-2)[0]
            changes, rate = changes | dict(zip(unread, asked.tolist(), strict=True)), 1 / math.hypot(1, *asked)
        child = self.child(tuning.MANOEUVRE_RATE * rate * gap / self.seconds)
        for each in {*changes, *unread}:
            if self.felt and motion.model.quantities[each] is Quantity.SPEED:
                child.facts[0, WEIGHT] = self.bank.facts[0, WEIGHT] + math.log(tuning.FAILING_RATE**2)
            size = min(
                max(changes.get(each, 0.0) ** 2, state.briskness[0, each] ** 2 * self.seconds), self._most_change
            )
            late = each in unread and each in changes
            child.loosen(self._lately(each, gap / 2 - self.seconds) if late else {each: 1}, size)
            if (slope := motion.slopes[each]) >= 0:
                child.loosen({slope: 1}, size / (max(gap, tuning.ACCELERATION_SECONDS) if late else self.seconds) ** 2)
        return child

    def relocated(self, channels: Sequence[Channel], misses: Floats | None = None) -> Bank:
        """These channels are right, and the estimate wrong.

        An estimate that has long agreed with them is less likely to be wrong than they are. A mere guess is not.
        """
        state, first, facts = self.state, channels[0], self.bank.facts[0]
        child, lasted, founded = self.child(tuning.FAILING_RATE), 0.0, facts[FOUNDED]
        errors = self.bank.means[0, self._values[:, FAULT]] + (0.0 if misses is None else misses)
        if misses is None and self.modes[first.number] == STEPPED and not state.checks.rivalled[first.number]:
            # Nothing else sees the difference, so this is the other account of the same jump, and has no fault to pay.
            lasted, founded = state.clock - facts[state.roster.onsets + first.number], max(founded, state.began_at)
            child.facts[0, WEIGHT] = facts[WEIGHT] + lasted * sum(each.habits.recovery for each in channels)
        stood = min(self._heard_for(first), state.clock - lasted - founded)
        reckoned = not any(self.modes[each.number] and self._is_needed(each) for each in self._channels)
        if not (reckoned and state.checks.checked[first.number]):
            stood = min(stood, 1.0)
        rarity = tuning.HOLD_SECONDS * tuning.RECOVERY_RATE
        child.facts[0, WEIGHT] -= rarity * math.sqrt(2 * max(stood, 0.0) / tuning.HOLD_SECONDS)
        guessed = max(1 - min(self._heard_for(first), state.clock - state.placed_at), 0.0)
        child.facts[0, WEIGHT] -= (child.facts[0, WEIGHT] - facts[WEIGHT] + 1) * guessed
        for channel in channels:
            if lasted and self.modes[channel.number] == STEPPED and min(channel.states) >= 0:
                for row, read in zip(channel.rows, channel.states, strict=True):
                    child.add(read, self._values[row, FAULT])
            else:
                self._free_states(child, channel, errors)
            self.make_sound(child, channel)
        child.facts[0, FOUNDED] = state.clock - lasted
        child.facts[0, RELOCATIONS] += 1
        # The other account of a jump has its evidence already, and must not count twice.
        child.facts[0, GRACE] = 0 if lasted else self._jump_s_grace()
        return child

    def child(self, rate: float, parent: int = 0) -> Bank:
        """A copy that has paid for a change of this rate."""
        child = self.bank.take([parent])
        child.facts[0, WEIGHT] += math.log(rate * self.seconds)
        child.facts[0, GRACE], child.facts[0, CONTESTED] = self.grace, 0
        return child

    def set_mode(self, child: Bank, channel: Channel, mode: int, since: float) -> None:
        """A fault that only changes its kind keeps its onset."""
        if child.facts[0, MODES + channel.number] == SOUND:
            child.facts[0, self.state.roster.onsets + channel.number] = since
        child.facts[0, MODES + channel.number] = mode

    def make_sound(self, child: Bank, channel: Channel) -> None:
        """End its fault, if it has one."""
        if child.facts[0, MODES + channel.number] == SOUND:
            return
        child.facts[0, MODES + channel.number] = SOUND
        if self._is_needed(channel):
            child.facts[0, FOUNDED] = self.state.clock
        for row in self._live(channel):
            fault, drift, read = self._values[row, [FAULT, DRIFT, STATE]].tolist()
            if channel.quantity is Quantity.SPEED and read >= 0 and not self._cannot_jump(channel):
                # Wheels that grip again change the speed at once.
                size = self._reach(row, self.previous - child.means[0, read])
                child.loosen(self._lately(read), min(size, self._most_change))
            child.renew(fault, 0.0)
            child.renew(drift, 0.0)

    def _failing(self, channel: Channel, mode: int) -> Bank:
        """A source that is faulty already changes its ways far more often than a sound one fails."""
        faulty = any(self.modes[each.number] for each in self.state.roster.entries[channel.source_id].channels)
        child = self.child(tuning.CHANGING_RATE if faulty else tuning.FAILING_RATE)
        self.set_mode(child, channel, mode, self.state.clock)
        return child

    def _jump_s_grace(self) -> float:
        """Long enough for the next reading to tell a jump from an outlier."""
        return self.grace or self.state.clock + tuning.PROPOSAL_SECONDS + tuning.STEP_SECONDS

    def _states(self, are_rates: bool) -> Sequence[int]:
        return self._motion.brisk if are_rates else range(self._motion.visible)

    def _heard_for(self, channel: Channel) -> float:
        """The seconds for which sources like this one have been heard. A crowd counts as having been for long."""
        state, alike = self.state, LOCATING if channel.quantity in LOCATING else (channel.quantity,)
        if state.checks.outvoted:
            return tuning.HOLD_SECONDS / 2
        return float(max(state.noise[each.rows.start, STOOD] for each in self._channels if each.quantity in alike))

    def _is_needed(self, channel: Channel) -> bool:
        """Whether there is no dead reckoning without it."""
        return channel.is_rate and not self.state.roster.has_peer(channel) and not self._cannot_jump(channel)

    def _cannot_jump(self, channel: Channel) -> bool:
        return self.felt and channel.quantity is Quantity.SPEED

    def _lately(self, state: int, seconds: float = tuning.PROPOSAL_SECONDS / 2) -> dict[int, float]:
        """How the states are off if this rate changed so long ago, and not just now."""
        if not self._motion.model.continuous or state >= self._motion.visible or seconds <= 0:
            return {state: 1}
        return dict(enumerate(self._effects_of(seconds)[:, state].tolist()))

    def _effects_of(self, seconds: float) -> Floats:
        if seconds not in self._effects:
            now = self.bank.means[0, : self._motion.visible]
            self._effects[seconds] = predicted(self._motion.model, now, seconds, self._stamp)[1]
        return self._effects[seconds]

    def _free_states(self, child: Bank, channel: Channel, misses: Floats) -> None:
        """Loosen what the channel reads, as far as it takes to fit it."""
        reach, angles = self.state.checks.reach[channel.number], self._motion.model.angle_indices
        for row, read in zip(channel.rows, channel.states, strict=True):
            size = self._reach(row, misses)
            for each in [read] if read >= 0 else reach.nonzero()[0].tolist():
                if read >= 0 or channel.quantity is Quantity.OTHER or each not in angles:
                    most = UNKNOWN_ANGLE_VARIANCE if each in angles else MAX_VARIANCE
                    child.loosen({each: 1}, min(size / (1 if read >= 0 else max(reach[each], 0.1 * reach.max())), most))

    def _live(self, channel: Channel) -> Sequence[int]:
        return [row for row in channel.rows if self.state.noise[row, VARIES]] or channel.rows

    def _reach(self, row: int, misses: Floats | None = None) -> float:
        """The variance of a change that could be as large as this miss. Faults have a heavy tail."""
        usual = fault_variance(self.state.noise, self.state.roster.habits, row)
        if self._channels[self._values[row, CHANNEL]].quantity is Quantity.SPEED:
            # Wheels that spin or die are wrong by about the vehicle's speed.
            usual = max(usual, self.state.noise[row, POWER] / 2)
        return float(min(max(usual, 0.0 if misses is None else misses[row] ** 2), MAX_VARIANCE))
