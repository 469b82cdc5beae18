"""One step of the bank: propose, predict, correct, prune, and learn from the likeliest."""

import math
from collections.abc import Sequence

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats
from srwo_ros.core.bank import flight, learning
from srwo_ros.core.bank.bank import Bank
from srwo_ros.core.bank.imus import Imus, Series
from srwo_ros.core.bank.layout import (
    COUNT,
    FOUNDED,
    GRACE,
    LIVE,
    MEAN,
    MODES,
    PINNED,
    SHARE,
    STATE,
    SURPRISE,
    VARIANCE,
    WEIGHT,
)
from srwo_ros.core.bank.proposals import Proposer
from srwo_ros.core.bank.pruning import blend, survivors
from srwo_ros.core.bank.samples import Heard, hear, no_samples
from srwo_ros.core.bank.state import State
from srwo_ros.core.bank.step import Outcome, Readings, Step, Zeros
from srwo_ros.core.bank.tails import choose_tails
from srwo_ros.core.models.quantity import INERTIAL, LOCATING, Quantity
from srwo_ros.core.models.spatial import RATES, VELOCITY
from srwo_ros.core.readings.batch import Batch
from srwo_ros.core.sources import noise


class Tracker:
    """Takes `state` through the step of `seconds` that ends at `stamp`, with these sources of the batch."""

    def __init__(self, state: State, batch: Batch | None, chosen: Sequence[int], stamp: int, seconds: float) -> None:
        self._state, self._stamp, self._seconds = state, stamp, seconds
        self._previous = state.noise.copy()
        self._fresh = (state.noise[:, noise.HEARD_AT] == 0).tolist()
        state.clock += seconds
        samples = no_samples(state)
        heard = [hear(state, samples, batch, index, stamp) for index in chosen] if batch else []
        driving, zeros = Readings(), self._rolling(samples) if heard else {}
        if isinstance(state.motion, flight.Flight):
            driving = self._driving(state.motion, batch, dict(zip(chosen, heard, strict=True)), samples)
            heard = [each for each in heard if samples[each.entry.rows.start : each.entry.rows.stop, COUNT].any()]
        elif state.zero_since:
            zeros |= self._standing(samples)

        heard.sort(key=lambda each: _turn_of(each, state, samples))
        self._step = Step(state, seconds, stamp, driving, Readings(heard, samples, zeros))

    def peek(self) -> Outcome:
        """The likeliest hypothesis alone, with no new ones."""
        outcome = self._step.run(self._started(self._state.bank.take([0])))
        self._state.bank = outcome.bank
        return outcome

    def run(self) -> tuple[Outcome, Floats]:
        """Returns what came of the old hypotheses, and the share that the likeliest of all used of each channel."""
        state, step = self._state, self._step
        before = self._started(state.bank)
        outcome = step.run(before.joined(self._scheduled(before)))
        bank, found = outcome.bank, outcome.found
        if found.size and found[: len(before), :, SURPRISE].max() > 1:
            surprised = [each for each in state.roster.channels if found[0, each.number, SURPRISE] > 1]
            proposer = Proposer(state, before, self._previous, self._stamp, self._seconds, outcome.misses)
            learning.doubt_the_model(state, surprised)
            if children := list(proposer.sudden(outcome, surprised)):
                later = step.run(children[0].joined(children[1:]))
                proposer.allow_for_onsets(later.bank, outcome, step.others.samples)
                bank, found = bank.joined([later.bank]), np.concatenate([found, later.found])
        state.bank = bank
        state.taught += outcome.taught
        self._learn(outcome)
        return outcome, found[np.where(bank.contested, -np.inf, bank.weights).argmax(), :, SHARE]

    def _learn(self, outcome: Outcome) -> None:
        state, step, bank = self._state, self._step, self._state.bank
        for readings in (step.driving, step.others):
            if readings.heard and learning.note_residuals(state.noise, readings.samples, outcome.misses):
                learning.revise_slow_errors(state)
        if len(state.roster.flaws):
            bank.facts[:, PINNED] *= bank.facts[:, GRACE] > state.clock
            before = bank.means[:, : state.motion.size].copy()
            if choose_tails(
                bank.means,
                bank.covariances,
                bank.facts,
                state.roster.flaws,
                state.widenable,
                state.discount,
                self._passes(3 * tuning.STEP_SECONDS),
            ):
                state.motion.settle(bank, before)
        for each in step.others.heard:
            for channel in each.entry.channels:
                if channel.quantity in LOCATING:
                    off = (
                        bank.facts[0, MODES : state.roster.onsets].any()
                        or outcome.found[0, channel.number, SURPRISE] > 1
                    )
                    state.trouble += (bool(off) - state.trouble) / 10
        if self._passes(tuning.PROPOSAL_SECONDS):
            learning.learn_briskness(state)
        if self._passes(tuning.SLOW_WINDOW):
            learning.learn_slow_errors(state)

    def _passes(self, period: float) -> bool:
        """Whether this step ends a period of this many seconds."""
        clock = self._state.clock + 1e-6
        return clock // period != (clock - self._seconds) // period

    def _scheduled(self, bank: Bank) -> list[Bank]:
        """Changes that would not show at once are proposed by the clock, and given time to gather evidence."""
        state = self._state
        if not self._passes(tuning.PROPOSAL_SECONDS) or not state.roster.channels:
            return []
        learning.note_widenable(state)
        seconds = max(tuning.PROPOSAL_SECONDS, self._seconds)
        proposer, (brief, long) = Proposer(state, bank, self._previous, self._stamp, seconds), tuning.GRACE_SECONDS
        children = list(proposer.unnoticed())
        for child in children:
            child.facts[:, GRACE] = state.clock + (long if self._passes(long / 2) else brief)
        if not (bank.facts[:, PINNED] > 0).any():
            for child in proposer.levered():
                child.facts[:, GRACE] = state.clock + long
                children.append(child)
        if search := self._search(proposer):
            state.searched_at, search.facts[:, GRACE] = state.clock, state.clock + long
            children.append(search)
        return children

    def _search(self, proposer: Proposer) -> Bank | None:
        """For the heading: when the vehicle first sets off, and for as long as its positions keep disagreeing."""
        state, bank = self._state, self._state.bank
        checked = [each for each in state.roster.channels if state.checks.checked[each.number]]
        quantities, positions = (
            {each.quantity for each in checked},
            [each for each in checked if each.quantity in LOCATING],
        )
        if not positions or not quantities & {Quantity.SPEED, Quantity.FORCE}:
            return None
        yaw, speed = state.roster.entries[positions[0].source_id].axes[[flight.YAW, VELOCITY.start]].tolist()
        if min(yaw, speed) < 0:
            return None
        if not state.has_driven and bank.means[0, speed] ** 2 > 4 * tuning.SURPRISE * bank.covariances[0, speed, speed]:
            state.has_driven = True
            if Quantity.HEADING in quantities:
                return proposer.misheaded(yaw)
        due = state.trouble > 0.5 and state.clock - state.searched_at >= tuning.GRACE_SECONDS[1]
        return proposer.lost(yaw, positions) if due else None

    def _started(self, bank: Bank) -> Bank:
        """A state that is unknown starts at its first reading, however far off. A heading with none is searched for."""
        state, readings = self._state, self._step.others
        for heard in readings.heard:
            if self._fresh[heard.entry.rows.start]:
                bank = self._from_first(bank.take(range(len(bank))), heard)
        for entry in state.roster.entries.values() if state.unheaded or any(self._fresh) or self._passes(1.0) else ():
            yaw, speed, rate = entry.axes[[flight.YAW, VELOCITY.start, RATES.stop - 1]].tolist()
            if entry.channels[0].quantity not in LOCATING or min(yaw, speed, rate) < 0 or state.checks.read[yaw]:
                continue
            inertial = isinstance(state.motion, flight.Flight) and state.motion.strapdown.is_inertial
            if isinstance(state.motion, flight.Flight) and not inertial and not state.checks.read[speed]:
                continue
            rows = (state.roster.values[:, STATE] == speed) & (readings.samples[:, COUNT] > 0)
            moving = (
                readings.samples[rows, MEAN] ** 2 > tuning.SURPRISE * state.noise[rows, noise.DECLARED].clip(0, 1e-3)
            ).any()
            # While it stands, the accounts differ by chance alone. So the search starts again when it sets off.
            if bank.covariances.item(0, yaw, yaw) > 1 or (state.unheaded and moving):
                state.unheaded = not (moving or inertial or not state.checks.read[speed])
                lever = max((float(each.lever.dot(each.lever)) for each in readings.heard), default=0.0)
                state.lever = max(state.lever, lever)
                bank = Proposer(state, bank, self._previous, self._stamp, self._seconds).headings(yaw, rate)
                for axis in entry.axes[:2].tolist() if state.lever else ():
                    bank.loosen({axis: 1}, state.lever)
                bank.facts[:, GRACE] = (
                    state.clock + min(max(state.aligned_at - state.clock, 0), tuning.SETTLED_SECONDS) / 2
                )
            break
        return bank

    def _from_first(self, bank: Bank, heard: Heard) -> Bank:
        state, samples = self._state, self._step.others.samples
        for channel in heard.entry.channels:
            for row, place, read in zip(channel.rows, channel.places, channel.states, strict=True):
                is_angle = state.noise[row, noise.IS_ANGLE]
                unknown = tuning.UNKNOWN_ANGLE_VARIANCE if is_angle else tuning.UNKNOWN_VARIANCE
                if read < 0 or not samples[row, COUNT] or bank.covariances[0, read, read] < unknown / 2:
                    continue
                if (
                    channel.quantity is Quantity.TILT
                    and self._is_upright()
                    and np.cos(samples[channel.rows, MEAN]).prod() < 0
                ):
                    continue
                if heard.sensor and heard.sensor.oriented and channel.quantity is Quantity.HEADING:
                    flight.turn(
                        bank,
                        heard.sensor.compare(bank.means[:, : state.motion.visible], heard.reading[None])[0][:, place],
                    )
                else:
                    bank.means[:, read] = samples[row, MEAN]
                if channel.quantity is Quantity.TILT:
                    bank.renew(read, tuning.LEVEL_VARIANCE, bank.means[:, read].copy())
        return bank

    def _is_upright(self) -> bool:
        """Whether an accelerometer says so. Few vehicles start upside down, so that is believed against an attitude."""
        driving, values = self._step.driving.samples, self._state.roster.values
        return bool(len(driving) and (driving[values[:, STATE] == flight.FORCE_UP, MEAN] > tuning.GRAVITY / 2).any())

    def _driving(
        self, motion: flight.Flight, batch: Batch | None, heard: dict[int, Heard], samples: Floats
    ) -> Readings:
        """What the IMUs give is taken out of `samples`, to be integrated."""
        state, series = self._state, dict[str, Series]()
        for index, each in heard.items():
            inertial = [row for own in each.entry.channels if own.quantity in INERTIAL for row in own.rows]
            if inertial and batch:
                samples[inertial, COUNT], state.information[inertial] = 0, 0
                removed = getattr(each.sensor, "gravity_removed", False)
                series[each.entry.monitor.source_id] = (*batch.readings(index), each.lever, removed)
        imus, was_inertial, read = (
            Imus(state, motion, series, self._stamp, self._seconds),
            motion.strapdown.is_inertial,
            state.checks.read,
        )
        motion.sense(imus.changes, list(read) or [False] * motion.size, weightless=imus.weightless)
        zeros = self._standing(imus.samples) if state.zero_since else {}
        if motion.strapdown.is_inertial:
            self._align(motion, zeros, starting=not was_inertial)
        for each in heard.values():
            tilted = len(each.reading) > len(each.entry.rows)
            extra = imus.bulge + tilted * tuning.TILTED_FIELD * flight.tilt_variance(state.bank)
            rows = slice(each.entry.rows.start, each.entry.rows.stop)
            samples[rows, VARIANCE] += extra * state.noise[rows, noise.IS_ANGLE]
        return Readings(imus.heard, imus.samples, zeros)

    def _align(self, motion: flight.Flight, zeros: Zeros, *, starting: bool) -> None:
        """An IMU that nothing aids is taken to wander about one place, so that it stays level."""
        state, velocity = self._state, range(VELOCITY.start, VELOCITY.stop)
        aided = any(state.checks.ever_read[axis] for axis in (0, 1, *velocity[:2]))
        if (starting and flight.tilt_variance(state.bank) > tuning.LEVEL_VARIANCE / 4) or (
            aided and state.aligned_at == math.inf
        ):
            state.bank = bank = state.bank.take(range(len(state.bank)))
            for axis in flight.TILT:
                bank.loosen({axis: 1}, 2 * tuning.LEVEL_VARIANCE if starting else tuning.LEVEL_VARIANCE / 4)
            for axis in () if starting else velocity:
                bank.renew(axis, tuning.UNKNOWN_VARIANCE, bank.means[:, axis].copy())
            state.aligned_at = state.clock + tuning.SETTLED_SECONDS
        if not aided:
            state.aligned_at = math.inf
            zeros |= dict.fromkeys(velocity, 1 / self._seconds)

    def _rolling(self, samples: Floats) -> Zeros:
        """The speeds that a vehicle on wheels does not have, while its wheels are heard and nothing reads those."""
        state, zeros = self._state, Zeros()
        for entry in state.roster.entries.values() if state.motion.model.rolls else ():
            if entry.monitor.is_odometry and samples[entry.rows.start, COUNT]:
                _, _, z, _, _, _, vx, vy, vz, *rates = entry.axes[:12].tolist()
                read, own = state.checks.read, entry.monitor.states
                # What moves sideways and reads its height, as a drone with optical flow does, has no wheels.
                flies = vy in own and read[z] and samples[entry.rows, LIVE].all()
                axes = [axis for axis in (vy, vz)[: 2 - flies] if vx in own and axis >= 0 and not read[axis]]
                zeros |= dict.fromkeys(axes, tuning.SIDESLIP_VARIANCE)
                if state.motion.forces:
                    # A chassis pivots off its origin as it rocks and skids, which only an accelerometer feels.
                    sway = tuning.SWAY**2 * sum(state.bank.means.item(0, axis) ** 2 for axis in rates if axis >= 0)
                    zeros |= dict.fromkeys(axes, tuning.SIDESLIP_VARIANCE + sway)
                    samples[entry.rows, VARIANCE] += sway * (1 - samples[entry.rows, LIVE])
        return zeros

    def _standing(self, samples: Floats) -> Zeros:
        """The turn rates of a robot whose wheels stand still and do not give them.

        Such wheels also read zero in a turn on the spot, which only the gyro can tell.
        """
        state, zeros, bank = self._state, Zeros(), self._state.bank
        resting = [state.roster.entries[name].monitor.states for name in state.zero_since if state.is_resting(name)]
        for channel in state.roster.channels if resting else ():
            for row, read in zip(channel.rows, channel.states, strict=True):
                if channel.quantity not in (Quantity.TURN_RATE, Quantity.GYRO) or not samples[row, COUNT]:
                    continue
                slot = state.roster.slots.get((*state.roster.names[row], "offset"))
                offset, doubt = (bank.means[0, slot], bank.covariances[0, slot, slot]) if slot else (0.0, 0.0)
                doubt += (
                    samples[row, VARIANCE] + state.noise[row, noise.SLOW_PRIOR] * state.noise[row, noise.SLOW_FACTOR]
                )
                if (samples[row, MEAN] - offset) ** 2 > tuning.SURPRISE * doubt:
                    return {}
                if read >= 0 and any(read not in states for states in resting):
                    zeros[read] = tuning.STANDSTILL_VARIANCE
        return zeros


def _turn_of(heard: Heard, state: State, samples: Floats) -> tuple[bool, bool, float]:
    """The most precise rates go first, so that the rest are linearised at what those say.

    Zeros go last, or standing still would seem to foresee the others well merely because the motion's noise is loose.
    """
    entry = heard.entry
    return (
        entry.monitor.source_id in state.zero_since,
        not entry.channels[0].is_rate,
        samples.item(entry.rows.stop - 1, VARIANCE),
    )


def prune(state: State) -> None:
    """Put the likeliest first, and drop what is of no more use."""
    if len(bank := state.bank) > 1:
        for pair in state.checks.pairs:
            _even_out(state, pair)
        states = bank.means[:, : state.motion.size]
        gaps = state.motion.minus(states, states[bank.weights.argmax()])[:, : state.motion.visible]
        state.bank = bank = bank.take(
            survivors(bank.facts, len(state.roster.channels), gaps, bank.covariances, state.clock)
        )
    bank.facts[:, WEIGHT] -= bank.facts.item(0, WEIGHT)


def _even_out(state: State, pair: tuple[int, int]) -> None:
    """Only the prior of the motion could say which of two is wrong, and that is too rough to accuse anyone by."""
    weights, (first, second) = state.bank.weights, (state.bank.facts[:, MODES + each] > 0 for each in pair)
    sides = first & ~second, second & ~first
    rows = [state.roster.channels[each].rows.start for each in pair]
    if all(side.any() for side in sides) and not state.noise[rows][:, [noise.RUN, noise.AT_ZERO]].any():
        bests = [weights[side].max() for side in sides]
        for side, best in zip(sides, bests, strict=True):
            weights[side] += max(max(bests) - 0.5 - best, 0.0)


def estimate(state: State) -> tuple[Floats, Floats]:
    """The mean and covariance of the state, with every hypothesis counted by its probability."""
    bank, motion = state.bank, state.motion
    states = bank.means[:, : motion.size]
    if len(bank) == 1:
        return states[0].copy(), bank.covariances[0, : motion.size, : motion.size].copy()
    shift, spread = blend(bank.facts, motion.minus(states, states[0]), bank.covariances)
    return motion.plus(states[0], shift), spread


def place(state: State, mean: Floats, covariance: Floats) -> None:
    """Put the state somewhere. The calibration stays."""
    state.bank = bank = state.bank.take([0])
    bank.put(mean, covariance)
    state.placed_at = bank.facts[:, FOUNDED] = state.clock
    bank.contested[:] = 0
