"""What each channel's own readings show: how noisy they are, and whether they jump, freeze or stand at zero."""

import math

import numpy as np

from srwo_ros.core.filter import vectors as vec
from srwo_ros.core.filter.channels import Channel, Reading, Value
from srwo_ros.core.models.quantity import Quantity
from srwo_ros.core.tuning import (
    BLAME_ODDS,
    GATE,
    JUMP_RATIO,
    MISFIT,
    NOISE_EVIDENCE,
    NOISE_MEMORY,
    NOT_MEASURED,
    SCATTER_SHARE,
    VIBRATION_SHARE,
    WINDOW_SECONDS,
)

_NOT_YET = Reading("", 0, np.zeros(0), np.zeros((0, 0)), (0.0, 0.0, 0.0), False)
_GYROS = Quantity.TURN_RATE, Quantity.GYRO
"""These read zero when they are dead, and anything else when the robot stands."""
_STRIDE = 3
_FEW = 5
"""Readings before any noise can be measured."""
_BEND_SCATTER = 35 / 9
"""The mean of n squared bends has this over n as its relative variance. It would be 2 if they did not overlap."""
_ALARM_GAIN = 0.05
_MISFIT_MEMORY = 30.0
"""Seconds."""


class Noise:
    """One value's `white` variance, and the variance of its `correlated` error.

    White noise is measured by each reading's bend: how far it lies from the line between its neighbours. That is blind
    to bias and drift, and needs no filter. The measures are in units of the declared variance, which may vary.
    """

    def __init__(self, value: Value) -> None:
        habits = value.habits
        self._is_angle, self._typical = value.is_angle, habits.noise**2
        self._share, self._most_ratio = habits.correlated_share, habits.correlated_ratio
        self._least_correlated, self._vibrates = habits.correlated**2, habits.vibrates
        self.seconds, self.least_fault = habits.correlated_seconds, habits.least_fault
        self.fault_wander = habits.fault_wander
        self._times = np.zeros(2 * _STRIDE + 1).tolist()
        self._levels = self._times[:]
        """The last readings, the newest first, of which so many are `_remembered`."""
        self._remembered = 0
        self._near = self._far = self._product = self._last_bend = 0.0
        self._innovations = self._unexplained = 0.0
        self.bends = self.whiteness = self.last = self.change = self.usual_change = 0.0
        self.declared = self.white = self.correlated = self.assumed = 0.0
        self.followed = 0.0
        """The last innovation that was not gross."""
        self.pull = 0.0
        """How far its readings have of late drawn the leader's estimate of it."""
        self.varies = self.is_measured = False

    def copy(self) -> "Noise":
        twin = Noise.__new__(Noise)
        twin._is_angle, twin._typical, twin._vibrates = self._is_angle, self._typical, self._vibrates
        twin._share, twin._most_ratio, twin._least_correlated = self._share, self._most_ratio, self._least_correlated
        twin.seconds, twin.least_fault = self.seconds, self.least_fault
        twin._times, twin._levels, twin._remembered = self._times[:], self._levels[:], self._remembered
        twin._near, twin._far, twin._product, twin._last_bend = self._near, self._far, self._product, self._last_bend
        twin._innovations, twin._unexplained, twin.bends = self._innovations, self._unexplained, self.bends
        twin.whiteness, twin.last, twin.change = self.whiteness, self.last, self.change
        twin.usual_change, twin.declared, twin.white = self.usual_change, self.declared, self.white
        twin.correlated, twin.assumed, twin.followed = self.correlated, self.assumed, self.followed
        twin.fault_wander, twin.pull = self.fault_wander, self.pull
        twin.varies, twin.is_measured = self.varies, self.is_measured
        return twin

    def take(self, time: float, value: float, declared: float, learns: bool) -> None:
        """Take the next reading."""
        if not self.declared / 4 <= declared <= self.declared * 4:
            self._remembered = 0
        self.change = 0.0
        if self.declared > 0:
            self.change = vec.wrap(value - self.last) if self._is_angle else value - self.last
        self.varies = self.varies or self.change != 0
        self.last, self.declared = value, declared
        self.is_measured = declared < NOT_MEASURED or self._typical == 0
        if learns:
            self._remember(time)
        else:
            self._remembered = 0
        self._derive()

    def variance_deviation(self) -> float:
        """The standard deviation of `white + correlated`, as an estimate of one reading's variance.

        What the bends do not show, which includes all of the correlated error, is assumed, and so counts in full.
        """
        measured = self._near * self.declared * self.whiteness
        sampling = measured * measured * _BEND_SCATTER / max(self.bends, 1.0)
        return math.sqrt(sampling + (self.white - measured) ** 2 + self.correlated * self.correlated)

    def has_jumped(self) -> bool:
        """Whether the last change was far larger than those before."""
        return self.bends >= _FEW and self.change * self.change > JUMP_RATIO * max(self.usual_change, self.white)

    def note_change(self) -> None:
        """Count the last change among the usual ones."""
        square = self.change * self.change
        if self.bends >= _FEW:
            square = min(square, JUMP_RATIO * max(self.usual_change, self.white))
        self.usual_change += (square - self.usual_change) / min(self.bends + 1, NOISE_EVIDENCE)

    def note_innovation(self, residual: float, predicted: float) -> None:
        """Take the leader's innovation, and the share of its variance that the state's uncertainty accounts for."""
        predicted = min(predicted, residual * residual + self.white)
        self._innovations = min(self._innovations + 1, NOISE_EVIDENCE)
        self._unexplained += (residual * residual - predicted - self._unexplained) / self._innovations

    def _remember(self, time: float) -> None:
        if self._remembered and time <= self._times[0]:
            return
        level = self._levels[0] if self._remembered else 0.0
        for age in range(2 * _STRIDE, 0, -1):
            self._times[age], self._levels[age] = self._times[age - 1], self._levels[age - 1]
        self._times[0], self._levels[0] = time, level + self.change
        self._remembered = min(self._remembered + 1, 2 * _STRIDE + 1)
        if self._remembered < 3:
            return
        bend = self._bend(1) / math.sqrt(self.declared)
        if bend == 0 and self.change == 0:
            # A constant says nothing of how noisy it would be if it were alive.
            return
        far = bend
        if self._remembered > 2 * _STRIDE:
            far = self._bend(_STRIDE) / math.sqrt(self.declared)
        if self.bends >= _FEW:
            # So that a wild reading or a jump counts for little.
            limit = math.sqrt(GATE * self._near)
            bend, far = min(max(bend, -limit), limit), min(max(far, -3 * limit), 3 * limit)
        self.bends = min(self.bends + 1, NOISE_MEMORY)
        self._near += (bend * bend - self._near) / self.bends
        self._far += (far * far - self._far) / self.bends
        self._product += (bend * self._last_bend - self._product) / self.bends
        self._last_bend = bend

    def _bend(self, stride: int) -> float:
        """The distance of a reading from the line between two others, scaled to the deviation of white noise."""
        share = (self._times[stride] - self._times[0]) / (self._times[2 * stride] - self._times[0])
        distance = self._levels[stride] - self._levels[0] - share * (self._levels[2 * stride] - self._levels[0])
        return distance / math.sqrt(1 + share * share + (1 - share) * (1 - share))

    def _derive(self) -> None:
        declared = self.declared
        white = (1 - self._share) * declared
        is_placeholder = declared < 1e-3 * self._typical
        near = self._near * declared
        self.whiteness = 0.0
        if self.bends >= NOISE_EVIDENCE and near > 0:
            # White noise scatters as much about far neighbours as about near ones. Motion and smoothing do not.
            self.whiteness = min(max((1.9 - self._far / self._near) / 0.45, 0.0), 1.0)
        # Under white noise, successive bends have a correlation of -2/3. Motion only ever makes that less negative.
        least = min(-1.5 * self._product * declared, near)
        if self.whiteness > 0:
            white *= math.pow(near / white, self.whiteness)
        # Scatter is noise as far as it is no more than was to be expected.
        white = max(white, least * SCATTER_SHARE, min(least, self._typical if is_placeholder else declared))
        if self._innovations > 0:
            # Motion between rare readings also looks white, but the filter predicts that.
            white = min(white, max(self._unexplained, (1 - self._share) * declared))
        if is_placeholder and self.bends < NOISE_EVIDENCE:
            # Until its noise has been measured, it is taken for a typical sensor's, less and less.
            typical = self._typical if self.varies or not self._remembered else 0.01 * self._typical
            white = max(white, typical * (1 - self.bends / NOISE_EVIDENCE) ** 2)
        if self._vibrates:
            # Most vibration cancels in the readings' sum, whose error is seldom below what is declared.
            white = max(declared, min(white, self._typical), VIBRATION_SHARE * white)
        self.white = white

        correlated = max(min(declared - white, self._share * declared), min(self._share, 0.5) * white)
        correlated *= math.pow(min(self._most_ratio * white / correlated, 1.0), self.whiteness) if correlated > 0 else 0
        self.correlated = max(correlated, self._least_correlated) if self.is_measured else 0.0
        if self.bends < _FEW:
            # All that it declares may yet prove to be white, and the first readings would then hold the estimate.
            self.white = max(white, declared)


class Record:
    """What is known of one channel, whichever hypothesis is true. Times are the bank's, in seconds.

    `misfit` is the usual normalised innovation squared for each value, which is 1 where the model fits.
    """

    def __init__(self, channel: Channel) -> None:
        self.noises = [Noise(value) for value in channel.values]
        self.reading = _NOT_YET
        self.first_heard_at = self.heard_at = self.gap = self.interval = self.count = 0.0
        self.repeats = self.repeating = self.changed_at = 0.0
        """The length of the present run of exact repeats, the share of such readings, and when it last changed."""
        self.is_zero = self._may_repeat = self.has_jumped = self.was_gross = False
        self.misfit = self.recent_misfit = self.weight = self.usual_score = 1.0
        self.faulty_share = 0.0
        """Of its readings."""
        self.sound_count = self.nis_sum = 0.0
        """How many readings the leader has had no fault in, and the sum of their NIS for each value."""
        self.fits_at = self.believed_at = 0.0
        """When it was last in no dispute, and when the leader last used it in full."""
        self.strays = self.strayed_at = 0.0
        """How many readings in a row have been where another body is, and when the first of them came."""
        self.last_rates = (0.0, 0.0, 0.0)

    def copy(self) -> "Record":
        twin = Record.__new__(Record)
        twin.noises, twin.reading = [noise.copy() for noise in self.noises], self.reading
        twin.heard_at, twin.gap, twin.interval, twin.count = self.heard_at, self.gap, self.interval, self.count
        twin.first_heard_at = self.first_heard_at
        twin.repeats, twin.repeating, twin.changed_at = self.repeats, self.repeating, self.changed_at
        twin.is_zero, twin.has_jumped, twin.last_rates = self.is_zero, self.has_jumped, self.last_rates
        twin.misfit, twin.recent_misfit, twin.weight = self.misfit, self.recent_misfit, self.weight
        twin._may_repeat, twin.was_gross = self._may_repeat, self.was_gross
        twin.faulty_share, twin.strays, twin.strayed_at = self.faulty_share, self.strays, self.strayed_at
        twin.usual_score, twin.fits_at, twin.believed_at = self.usual_score, self.fits_at, self.believed_at
        twin.sound_count, twin.nis_sum = self.sound_count, self.nis_sum
        return twin

    def hear(self, time: float) -> None:
        """Count a reading."""
        self.gap = time - self.heard_at if self.count else 0.0
        if self.gap > 0:
            self.interval += (min(self.gap, 3 * self.interval) - self.interval) / 10 if self.interval else self.gap
        self.first_heard_at = self.first_heard_at if self.count else time
        self.heard_at, self.count = time, self.count + 1

    def take(self, channel: Channel, reading: Reading, time: float, learns: bool) -> None:
        """Take the next reading. Nothing is learned from one that is zero throughout, as at a standstill."""
        self.hear(time)
        self.reading, self.is_zero = reading, True
        for value in channel.values:
            self.is_zero = self.is_zero and reading.values[value.place] == 0
        has_changed = self.count == 1
        self.has_jumped = False
        for row in range(channel.size):
            value, noise = channel.values[row], self.noises[row]
            declared = reading.covariance[value.place, value.place]
            noise.take(time, reading.values[value.place], declared, learns and not (self.is_zero or value.is_sighted))
            has_changed = has_changed or noise.change != 0
            self.has_jumped = self.has_jumped or (noise.is_measured and noise.has_jumped())
            if not self.is_zero:
                noise.note_change()
        # Wheels that stand may read a hair off zero.
        noise = self.noises[0]
        stands = channel.is_odometry and abs(noise.last) < noise.least_fault / 2
        self._may_repeat = channel.is_alone or stands or (self.is_zero and channel.quantity not in _GYROS)
        if not self._may_repeat and not self.is_frozen():
            self.repeating += ((0.0 if has_changed else 1.0) - self.repeating) / min(self.count, NOISE_MEMORY)
        self.repeats = 0.0 if has_changed else self.repeats + 1
        if has_changed:
            self.changed_at = time

    def is_frozen(self) -> bool:
        """Whether it repeats itself, though it has shown white noise and hardly ever repeats."""
        if self.repeats == 0 or self._may_repeat or self.repeating > 0.05:
            return False
        for noise in self.noises:  # noqa: SIM110 (A generator would not be compiled.)
            if noise.whiteness > 0.5:
                return True
        return False

    def is_present(self, time: float) -> bool:
        """Whether it has been heard of late."""
        return self.count > 0 and time - self.heard_at <= max(5 * self.interval, 2.0)

    def is_disputed(self, time: float) -> bool:
        """Whether it has for a while been one of several suspects, or has not fitted the model."""
        return time - self.fits_at > WINDOW_SECONDS

    def is_remarkable(self, time: float) -> bool:
        """Whether there is something to tell of it even if no hypothesis has it at fault."""
        return self.is_disputed(time) or self.is_frozen() or self.strays != 0

    def note_doubt(self, time: float, chance: float) -> None:
        """Take the probability that its source is at fault. It is in no dispute if that is settled, either way."""
        doubt = 1 / (1 + BLAME_ODDS)
        fits = self.recent_misfit < MISFIT or not self.is_present(time) or self.is_frozen()
        if chance > 1 - doubt or (chance < doubt and fits):
            self.fits_at = time

    def note_false_alarm(self, log_likelihood_ratio: float) -> None:
        """Take the evidence that there was for a fault that did not come. Where the model fits, it is under 1."""
        self.usual_score += (max(log_likelihood_ratio, 0.0) - self.usual_score) * _ALARM_GAIN

    def note_fit(self, nis: float, is_faulty: bool) -> None:
        """Take the leading hypothesis's normalised innovation squared, for each value, and what it makes of it."""
        self.faulty_share += ((1.0 if is_faulty else 0.0) - self.faulty_share) / min(
            self.count + NOISE_EVIDENCE, NOISE_MEMORY
        )
        if not is_faulty:
            self.sound_count += 1
            self.nis_sum += min(nis, GATE * GATE)
        seconds = min(self.gap, self.interval)
        memory = min(max(_MISFIT_MEMORY / max(seconds, 1e-3), NOISE_EVIDENCE), self.count + _FEW)
        self.misfit += (min(nis, GATE * max(self.misfit, 1.0)) - self.misfit) / memory
        self.recent_misfit += (min(nis, GATE * GATE) - self.recent_misfit) * min(seconds, 0.2)
