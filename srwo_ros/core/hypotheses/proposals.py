"""New hypotheses: that a fault has begun or ended, or that it is the state that has jumped."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats
from srwo_ros.core.hypotheses import alignment
from srwo_ros.core.hypotheses.bank import Bank
from srwo_ros.core.hypotheses.correction import Outcome, surprised
from srwo_ros.core.hypotheses.layout import CALIBRATION, DRIFT, ERROR, Mode
from srwo_ros.core.hypotheses.prediction import drift_rate, fault_size
from srwo_ros.core.hypotheses.rows import Rows
from srwo_ros.core.limits import MAX_VARIANCE
from srwo_ros.core.models.accelerating import SLOPE, Accelerating
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.spatial import VELOCITY
from srwo_ros.core.models.strapdown import Strapdown
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.quantity import LOCATING, Quantity
from srwo_ros.core.trust.monitor import SCALE, Channel, Value

_RECOVERING_PARENTS = 3
_FOUNDING = 2 * tuning.PROPOSAL_SECONDS

Misses = dict[int, float]
"""By slot, how far a value's reading is from what was expected."""


class Proposer:
    """Each proposal is a copy of one hypothesis in `bank`, changed, and charged for the change.

    `inertial` says that an accelerometer is heard, and `vouched` that the speed cannot jump unseen by it. While it is
    `aligning`, the filters err in ways that they do not know of, so only a source with a rival can be suspected.
    """

    def __init__(
        self,
        bank: Bank,
        channels: Sequence[Channel],
        model: MotionModel,
        stamp: int,
        *,
        inertial: bool,
        vouched: bool,
        aligning: bool,
    ) -> None:
        self._bank, self._channels, self._model, self._stamp = bank, channels, model, stamp
        self._inertial, self._vouched, self._aligning = inertial, vouched, aligning
        self._modes: list[int] = bank.modes[0].tolist()
        """Those of the likeliest."""
        self._recent: Floats | None = None

    def unnoticed(self, grace: float, caution: float) -> list[Bank]:
        """Changes that would not show at once. They are proposed on a schedule, and given time to gather evidence."""
        children = [child for channel in self._channels for child in self._unnoticed(channel)]
        if self._inertial and isinstance(self._model, Accelerating):
            children.append(self._sloped())
        for child in children:
            child.graces[:] = self._stamp + round(grace * NANOSECONDS)
        usual = (channel for channel in self._channels if self._is_usually_calibrated(channel))
        return children + [self._miscalibrated(channel, caution) for channel in usual]

    def sudden(self, rows: Rows, outcome: Outcome) -> list[Bank]:
        """Changes that would explain the readings that have just surprised a hypothesis."""
        bank, children = self._bank, list[Bank]()
        first, parents, ending = surprised(
            outcome.surprises, rows.channels, bank.modes, bank.graces, bank.contested, self._stamp
        )
        if first:
            misses = dict(zip((each.value.slot for each in rows.samples), outcome.residuals[0].tolist(), strict=False))
            channels = [self._channels[index] for index in sorted(set(first))]
            for channel in channels:
                children += self._sudden(channel, misses)
            if any(channel.quantity in LOCATING for channel in channels):
                speeds = [each for each in self._channels if each.quantity is Quantity.SPEED]
                children += [child for channel in speeds for child in self._unnoticed(channel)]
            if self._inertial and isinstance(self._model, Accelerating):
                children.append(self._sloped())
        # An account that has fallen behind may be borne out when its fault ends.
        for parent, index in zip(parents[:_RECOVERING_PARENTS], ending, strict=False):
            children.append(self._recovered(parent, self._channels[index]))
        return children

    def headings(self, yaw: int) -> Bank:
        """The likeliest hypothesis, split into several that each have a heading narrow enough to linearise."""
        child, rate = self._child(0, 0.0), self._model.state_names.index("yaw_rate")
        if child.covariances[0, rate, rate] >= tuning.UNKNOWN_VARIANCE / 2:
            # Else each heading would be anything again by the next fix.
            child.renew(rate, tuning.USUAL_TURN_VARIANCE, child.means[0, rate])
        return self._split(child, yaw, [])

    def heading_search(self, yaw: int, positions: list[Channel]) -> Bank:
        """That the heading has been wrong all along, with every compass, and that the others are sound."""
        child = self._relocated(positions, {}, tuning.FAULT_COST + tuning.HOLD_COST * self._hold(positions[0]))
        compasses = []
        for channel in self._channels:
            if channel.quantity is Quantity.SPEED:
                self._make_sound(child, channel)
                for value in channel.values:
                    child.renew(value.slot + CALIBRATION, value.usual_prior**2 * value.calibrating)
                child.miscalibrated[0, channel.index] = 0
            elif channel.quantity is Quantity.HEADING:
                self._set_mode(child, channel, Mode.STEPPED, since=int(self._bank.foundings[0]))
                compasses += channel.values
            elif channel.quantity.is_inertial and isinstance(self._model, Strapdown):
                if self._modes[channel.index] and self._has_peer(channel):
                    # No heading explains why two IMUs differ.
                    continue
                self._make_sound(child, channel)
                for value in channel.values:
                    child.renew(value.slot + CALIBRATION, value.prior**2 * value.calibrating)
        if isinstance(self._model, Strapdown) and self._inertial:
            alignment.level(child, self._model)
            speed = np.square(child.means[0, VELOCITY]).sum()
            alignment.forget_velocity(child, tuning.RESTART_SPEED_VARIANCE + speed)
        child.graces[:] = self._stamp + round(tuning.SEARCH_SECONDS * NANOSECONDS)
        return self._split(child, yaw, compasses)

    def _unnoticed(self, channel: Channel) -> Iterator[Bank]:
        mode = self._modes[channel.index]
        if mode != Mode.SOUND:
            yield self._recovered(0, channel)
            if not channel.quantity.is_rate and not self._hold(channel):
                yield self._won_back(channel)
        if not self._is_suspect(channel) or self._is_only_felt(channel):
            return
        if channel.quantity is Quantity.SPEED and mode == Mode.SOUND and self._bank.miscalibrated[0, channel.index]:
            yield self._as_usual(channel)
        if channel.quantity is Quantity.FORCE and isinstance(self._model, Accelerating):
            # On a planar robot, that cannot be told from a slope.
            return
        if channel.quantity is Quantity.SPEED and mode != Mode.DETACHED:
            yield self._detached(channel, {})
        if (channel.quantity.is_rate and mode != Mode.DETACHED) or mode == Mode.DRIFTING:
            yield self._stepped(channel, {})
        elif not channel.quantity.is_rate and self._could_show_drift(channel):
            yield self._drifting(channel)

    def _sudden(self, channel: Channel, misses: Misses) -> Iterator[Bank]:
        mode = self._modes[channel.index]
        if mode != Mode.SOUND:
            yield self._recovered(0, channel)
        if self._is_suspect(channel):
            child = self._stepped(channel, misses)
            # An estimate that has only just been founded cannot hold a step against its source.
            unfounded = not channel.quantity.is_rate and not channel.rivalled and self._hold(channel) < _FOUNDING
            child.weights -= tuning.FAULT_COST * unfounded
            yield child
            if channel.quantity.is_rate:
                yield self._detached(channel, misses)
        if not channel.quantity.is_rate:
            if self._hold(channel) < _FOUNDING:
                child = self._relocated([channel], misses, (tuning.FAULT_COST - 1) * (mode == Mode.SOUND))
                # It trails until the next reading, and a bank full of lost headings would push it out before that.
                child.graces[:] = self._stamp + round(tuning.RELOCATION_GRACE * NANOSECONDS)
                yield child
        elif mode == Mode.SOUND and not (self._vouched and channel.quantity is Quantity.SPEED):
            child = self._child(0, tuning.MANOEUVRE_COST)
            self._free_states(child, channel, misses)
            yield child

    def _is_suspect(self, channel: Channel) -> bool:
        return channel.checked and not channel.trusted and (not self._aligning or self._has_peer(channel))

    def _has_peer(self, channel: Channel) -> bool:
        return sum(each.quantity is channel.quantity for each in self._channels) > 1

    def _is_only_felt(self, channel: Channel) -> bool:
        """Whether it is a speed that only an accelerometer checks, which shows sudden errors and no others."""
        return self._inertial and channel.quantity is Quantity.SPEED and not channel.rivalled

    def _stepped(self, channel: Channel, misses: Misses) -> Bank:
        child = self._failing(channel, Mode.STEPPED)
        for value in channel.fallible():
            if self._modes[channel.index] == Mode.DETACHED:
                child.renew(value.slot + ERROR, fault_size(value) ** 2)
            child.renew(value.slot + DRIFT, 0.0)
            if misses:
                child.loosen({value.slot + ERROR: 1}, _reach(value, misses))
            elif channel.quantity.is_rate and value.state is not None:
                shift = {} if self._cannot_jump(channel) else self._lately(value.state)
                child.loosen(shift | {value.slot + ERROR: -1}, fault_size(value) ** 2)
                if channel.quantity.is_inertial:
                    self._blur_onset(child, value.state, fault_size(value) ** 2)
        return child

    def _sloped(self) -> Bank:
        """That the ground has tilted under a planar robot, which is no fault."""
        child = self._child(0, tuning.SLOPE_COST)
        for state in range(SLOPE.start, SLOPE.stop):
            child.loosen({state: 1, state - 2: 1}, tuning.SLOPE_VARIANCE)
            self._blur_onset(child, state, tuning.SLOPE_VARIANCE)
        return child

    def _cannot_jump(self, channel: Channel) -> bool:
        """Whether an accelerometer vouches for what the channel reads. It does not for ever, lest it lock that out."""
        since = self._bank.onsets.item(0, channel.index) if self._modes[channel.index] else self._stamp
        holding = self._stamp - since < tuning.SPEED_HOLD_SECONDS * NANOSECONDS
        return self._vouched and channel.quantity is Quantity.SPEED and holding

    def _blur_onset(self, child: Bank, state: int, variance: float) -> None:
        """Nothing says when a change of this size in what is integrated began."""
        child.loosen({index: share for index, share in self._lately(state).items() if index != state}, variance / 2)

    def _is_usually_calibrated(self, channel: Channel) -> bool:
        narrow = any(value.calibrating and value.usual_prior < value.prior for value in channel.values)
        if not narrow or not channel.checked or self._modes[channel.index]:
            return False
        bank, least = self._bank, self._bank.weights.item(0) - 2 * tuning.FAULT_COST
        # The evidence comes slowly, so one that is being tried is not started again.
        tried = bank.miscalibrated[:, channel.index].nonzero()[0].tolist()
        return not any(bank.weights[at] > least and bank.modes[at].tolist() == self._modes for at in tried)

    def _miscalibrated(self, channel: Channel, caution: float) -> Bank:
        variances = self._bank.covariances[0].diagonal()
        # Once a calibration has been seen to be usual, another one would be a change, and that is rare.
        known = any(variances[each.slot + CALIBRATION] < each.usual_prior**2 / 2 for each in channel.values)
        child = self._child(0, tuning.MISCALIBRATION_COST + caution + known * tuning.FAULT_COST)
        child.miscalibrated[0, channel.index] = 1
        for value in channel.values:
            direction = {value.slot + CALIBRATION: 1.0}
            if value.state is not None:
                direction[value.state] = -child.means[0, value.state] if value.calibration == SCALE else -1.0
            child.loosen(direction, value.prior**2 - value.usual_prior**2)
        return child

    def _as_usual(self, channel: Channel) -> Bank:
        """That what was taken for a large scale was a fault, and has ended."""
        child = self._child(0, tuning.FAULT_COST)
        child.miscalibrated[0, channel.index] = 0
        for value in channel.values:
            if value.state is not None:
                change = child.means[0, value.state] * child.means[0, value.slot + CALIBRATION]
                child.loosen(self._lately(value.state), min(change * change, MAX_VARIANCE))
            child.renew(value.slot + CALIBRATION, value.usual_prior**2 * value.calibrating)
        return child

    def _drifting(self, channel: Channel) -> Bank:
        child = self._failing(channel, Mode.DRIFTING)
        for value in channel.fallible():
            child.loosen(
                {value.slot + DRIFT: 1, value.slot + ERROR: tuning.PROPOSAL_SECONDS / 2}, drift_rate(value) ** 2
            )
        return child

    def _detached(self, channel: Channel, misses: Misses) -> Bank:
        child = self._failing(channel, Mode.DETACHED)
        for value in channel.fallible():
            miss = misses.get(value.slot, 0.0) ** 2
            child.renew(value.slot + ERROR, value.noise.white + min(miss, MAX_VARIANCE), value.previous_mean)
            if value.state is not None and not misses and not self._cannot_jump(channel):
                child.loosen(self._lately(value.state), _reach(value, {value.slot: value.previous_mean}))
        return child

    def _recovered(self, parent: int, channel: Channel) -> Bank:
        means, stepped = self._bank.means[parent], self._bank.modes[parent, channel.index] == Mode.STEPPED
        gone = all(means[each.slot + ERROR] ** 2 < 4 * (each.noise.usual + each.noise.slow) for each in channel.values)
        # An offset that has come to nothing is no fault.
        cost = tuning.CHANGE_COST * (not (stepped and gone and not channel.quantity.is_rate))
        # Until the alarm sounded, its scatter could only be taken for a step.
        young = self._stamp - self._bank.onsets[parent, channel.index] < tuning.SCATTER_DELAY * NANOSECONDS
        if young and any(each.noise.excess > 1 for each in channel.values):
            cost = -tuning.CHANGE_COST
        if self._is_only_felt(channel) and not self._cannot_jump(channel):
            # Nothing else could ever show that it is right.
            cost = -2 * tuning.FAULT_COST
        child = self._child(parent, cost)
        for value in channel.values if channel.quantity.is_inertial else ():
            if value.state is not None:
                variance = min(means[value.slot + ERROR] ** 2, MAX_VARIANCE)
                child.loosen({value.state: 1}, variance)
                self._blur_onset(child, value.state, variance)
        self._make_sound(child, channel)
        return child

    def _hold(self, channel: Channel) -> float:
        """The seconds for which the estimate still holds out against this source: longer, the longer it had stood."""
        bank, index = self._bank, channel.index
        if channel.trusted or not channel.checked:
            return 0.0
        since = self._stamp if bank.modes[0, index] == Mode.SOUND else bank.onsets.item(0, index)
        own = {each.quantity for each in self._channels if each.source_id == channel.source_id}
        # A source of whole poses is a localiser, whose jumps are mostly corrections.
        most = tuning.POSE_HOLD_SECONDS if {Quantity.POSITION, Quantity.HEADING} <= own else tuning.HOLD_SECONDS
        stood = (since - bank.foundings.item(0)) / NANOSECONDS
        return max(min(tuning.HOLD_RATIO * stood, most) - bank.steadiness.item(0, index), 0.0)

    def _won_back(self, channel: Channel) -> Bank:
        """An offset and a jump of the state fit the same readings. If no other source can tell, time decides."""
        child = self._relocated([channel], {}, 0.0)
        if not channel.rivalled:
            # It is paid what the looser state is about to cost it, and enough to lead.
            errors = {each.slot: self._bank.means.item(0, each.slot + ERROR) for each in channel.values}
            looseness = [_reach(each, errors) / (each.noise.white + each.noise.slow) for each in channel.fallible()]
            child.weights += tuning.FAULT_COST - 1 + 0.5 * float(np.log(looseness).sum())
        return child

    def _relocated(self, channels: list[Channel], misses: Misses, cost: float) -> Bank:
        """That the sources are right, and the estimate wrong."""
        bank, child = self._bank, self._child(0, cost)
        for channel in channels:
            errors = {each.slot: misses.get(each.slot, 0) + bank.means[0, each.slot + ERROR] for each in channel.values}
            self._make_sound(child, channel)
            self._free_states(child, channel, errors)
        child.foundings[:] = self._stamp
        child.relocations += 1
        return child

    def _split(self, parent: Bank, yaw: int, compasses: list[Value]) -> Bank:
        turns = np.arange(tuning.HEADINGS) * math.tau / tuning.HEADINGS
        variance = (math.pi / tuning.HEADINGS) ** 2
        for value in compasses:
            error = parent.means[0, value.slot + CALIBRATION] + parent.means[0, value.slot + ERROR]
            parent.renew(value.slot + CALIBRATION, 0.0)
            parent.renew(value.slot + DRIFT, 0.0)
            parent.renew(value.slot + ERROR, value.noise.white, error)
        spatial = isinstance(self._model, Strapdown)
        if anchored := isinstance(self._model, Strapdown) and self._model.is_anchored:
            alignment.velocity_to_world(parent)
        parent.renew(yaw, 0.0, parent.means[0, yaw])
        direction = {yaw: 1.0} | {value.slot + ERROR: -1.0 for value in compasses}
        parent.loosen(direction, variance)
        children = parent.take([0] * len(turns))
        for slot, sign in direction.items():
            if spatial and slot == yaw:
                alignment.turn(children, turns)
            else:
                children.means[:, slot] += sign * turns
        if anchored:
            alignment.velocity_to_body(children)
        children.weights -= math.log(len(turns))
        return children

    def _could_show_drift(self, channel: Channel) -> bool:
        """That of a position takes a sound source of the speed, or another position. No accelerometer feels it."""
        if channel.quantity not in (*LOCATING, Quantity.HEIGHT):
            return True
        wheels = {each.source_id for each in self._channels if each.quantity is Quantity.SPEED}
        if not wheels:
            return channel.rivalled or not self._inertial
        return not wheels <= {each.source_id for each in self._channels if self._modes[each.index]}

    def _lately(self, state: int) -> dict[int, float]:
        """How the states are off if this rate changed since the last proposals, and not just now."""
        if self._recent is None:
            now = self._bank.means[0, : len(self._model.state_names)]
            self._recent = np.asarray(self._model.predict(now, tuning.PROPOSAL_SECONDS / 2, self._stamp)[1])
        column = self._recent[:, state]
        return (
            {index: column[index] for index in column.nonzero()[0].tolist()} if self._model.continuous else {state: 1}
        )

    def _child(self, parent: int, cost: float) -> Bank:
        child = self._bank.take([parent])
        child.weights[0], child.graces[0] = child.weights.item(0) - cost, 0
        return child

    def _failing(self, channel: Channel, mode: int) -> Bank:
        """A second fault in a faulty source is less of a surprise than the first."""
        faulty = any(self._modes[each.index] for each in self._channels if each.source_id == channel.source_id)
        child = self._child(0, tuning.CHANGE_COST if faulty else tuning.FAULT_COST)
        self._set_mode(child, channel, mode)
        return child

    def _set_mode(self, child: Bank, channel: Channel, mode: int, since: int | None = None) -> None:
        if child.modes[0, channel.index] == Mode.SOUND:
            child.onsets[0, channel.index] = self._stamp if since is None else since
        child.modes[0, channel.index], child.steadiness[0, channel.index] = mode, 0.0

    def _make_sound(self, child: Bank, channel: Channel) -> None:
        faulty = child.modes[0, channel.index] != Mode.SOUND
        if channel.quantity is Quantity.SPEED and faulty and not self._cannot_jump(channel):
            # Wheels that grip again change the speed at once.
            for value in channel.fallible():
                if value.state is not None:
                    child.loosen(
                        self._lately(value.state),
                        _reach(value, {value.slot: value.previous_mean - child.means[0, value.state]}),
                    )
        child.modes[0, channel.index] = Mode.SOUND
        for value in channel.fallible():
            child.renew(value.slot + ERROR, value.noise.slow)
            child.renew(value.slot + DRIFT, 0.0)

    def _free_states(self, child: Bank, channel: Channel, misses: Misses) -> None:
        """Loosen what the channel reads, as far as it takes to fit it."""
        indirect = max((_reach(value, misses) for value in channel.fallible() if value.state is None), default=0.0)
        for state in channel.slopes.nonzero()[0].tolist() if indirect else ():
            most = tuning.UNKNOWN_ANGLE_VARIANCE if state in self._model.angle_indices else MAX_VARIANCE
            if channel.quantity is Quantity.OTHER or state not in self._model.angle_indices:
                child.loosen({state: 1}, min(indirect / max(channel.slopes[state], 0.1 * channel.slopes.max()), most))
        for value in channel.fallible():
            if value.state is not None:
                child.loosen({value.state: 1}, _reach(value, misses))


def _reach(value: Value, misses: Misses) -> float:
    """The variance of a change that could be as large as this miss."""
    return min(max(fault_size(value), abs(misses.get(value.slot, 0.0))) ** 2, MAX_VARIANCE)
