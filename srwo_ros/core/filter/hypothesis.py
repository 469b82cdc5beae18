"""One account of who is at fault: a Kalman filter, its faults, and the cheap hypotheses that ride on it."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.core.filter import kalman as algebra
from srwo_ros.core.filter import vectors as vec
from srwo_ros.core.filter.channels import Channel
from srwo_ros.core.filter.kalman import Innovation, Kalman
from srwo_ros.core.filter.noise import Record
from srwo_ros.core.filter.vectors import Vector
from srwo_ros.core.limits import DRAWS
from srwo_ros.core.models.quantity import Quantity
from srwo_ros.core.tuning import DRIFT_SECONDS, SEARCH_SECONDS, SETTLING_SECONDS

_WANDER_GAIN = 0.2


class Fault:
    """A block that is added to a channel's readings: an error for each of its `size` values, and then their slopes.

    A slope is per second in a drift. In a rate it is by the reading, since slip and a wrong gain grow with that.
    `wander` is each error's variance per reading. It is zero until the error is seen to change, so one kind of fault
    covers a step, a drift, a swing and scatter. Times are the bank's.
    """

    def __init__(self, element: int, size: int, onset: float, *, drifts: bool) -> None:
        self.element, self.size, self.onset, self.drifts = element, size, onset, drifts
        self.found, self.wander = onset, np.zeros(size)
        self.readings = 0
        """Since it was found."""
        self.reversals = self.last_change = 0.0
        """The share of the error's changes that undo the one before, which is high for scatter; and the last."""

    def copy(self) -> "Fault":
        twin = Fault(self.element, self.size, self.onset, drifts=self.drifts)
        twin.wander, twin.reversals, twin.last_change = np.array(self.wander), self.reversals, self.last_change
        twin.found, twin.readings = self.found, self.readings
        return twin

    def predict(self, kalman: Kalman, work: Innovation, channel: Channel, record: Record) -> None:
        """Take it from the channel's last reading to the one that its record has just taken."""
        self.readings += 1
        of_rate = channel.is_rate
        if self.drifts or of_rate:
            work.jacobian.clear(2 * self.size if of_rate else self.size, kalman.size)
            for row in range(self.size):
                error, slope, noise = self.element + row, self.element + self.size + row, record.noises[row]
                step = noise.change if of_rate else record.gap
                work.targets[row] = error
                work.jacobian.add(row, error, 1.0)
                work.jacobian.add(row, slope, step)
                kalman.mean[error] += step * kalman.mean[slope]
                if of_rate:
                    # The reading that is expected stays, so that the slope is learned from other sources alone.
                    rate = work.targets[self.size + row] = channel.values[row].element
                    work.jacobian.add(self.size + row, rate, 1.0)
                    work.jacobian.add(self.size + row, slope, -step)
                    kalman.mean[rate] -= step * kalman.mean[slope]
                kalman.fade(slope, 1.0, kalman.mean[slope] ** 2 * record.gap / DRIFT_SECONDS)
            kalman.transform(work)
        # A fault in a rate is found while it is still setting in.
        settling = math.exp((self.found - record.heard_at) / SETTLING_SECONDS) if of_rate else 0.0
        for row in range(self.size):
            error, noise = self.element + row, record.noises[row]
            # Slip goes with the ground, and an echo with the place, which the source's own readings cannot show.
            steady = (noise.fault_wander + settling) * record.gap * kalman.mean[error] ** 2
            kalman.fade(error, 1.0, self.wander[row] + steady)
            if channel.is_driving and channel.quantity is Quantity.SPEED:
                # It is the robot that loses speed, while its wheels turn as before.
                speed = channel.values[row].element
                kalman.fade(speed, 1.0, steady)
                kalman.covariance[error, speed] -= steady
                kalman.covariance[speed, error] -= steady

    def squares(self, kalman: Kalman, seconds: float) -> list[float]:
        """The mean square of each error. A drift counts over so many seconds, since it may be passing through zero."""
        found = []
        for row in range(self.size):
            drift = kalman.mean[self.element + self.size + row] * seconds if self.drifts else 0.0
            found.append(kalman.mean[self.element + row] ** 2 + self.wander[row] + drift**2)
        return found

    def add_to(self, kalman: Kalman, work: Innovation) -> None:
        """Enter it in a residual and its Jacobian."""
        for row in range(self.size):
            work.residual[row] -= kalman.mean[self.element + row]
            work.jacobian.add(row, self.element + row, 1.0)

    def follow(self, kalman: Kalman, work: Innovation, is_surprised: bool) -> None:
        """Match `wander` to the innovation. A surprise is put down to the fault at once."""
        for row in range(self.size):
            excess = work.residual[row] ** 2 - work.predicted[row, row] - work.noise[row, row]
            if is_surprised and excess > 0:
                kalman.fade(self.element + row, 1.0, 10 * excess)
            if is_surprised or self.wander[row] > 0:
                wander = self.wander[row] + _WANDER_GAIN * excess
                self.wander[row] = wander if wander > work.noise[row, row] else 0.0
        is_reversal = is_surprised or self.wander[0] > 0
        is_reversal = is_reversal and work.residual[0] * self.last_change < 0
        self.reversals += ((1.0 if is_reversal else 0.0) - self.reversals) * _WANDER_GAIN / 2
        self.last_change = work.residual[0]

    def follow_marker(self, kalman: Kalman, miss: Vector, gap: float, is_surprised: bool) -> None:
        """The same for a marker that was seen this far from where the fault has it, after so many seconds unseen."""
        square = vec.dot(miss, miss)
        # One that is on another body goes far in a long gap, and yet hardly at all between two readings.
        scatter = square / self.size / max(gap * gap, 1.0)
        for row in range(self.size):
            if is_surprised:
                kalman.mean[self.element + row] += vec.component(miss, row)
                kalman.fade(self.element + row, 1.0, square)
                self.wander[row] += _WANDER_GAIN * (scatter - self.wander[row])
            else:
                self.wander[row] *= 1 - _WANDER_GAIN


class Detector:
    """The hypothesis that the filter is right but for a few constants that it does not know of.

    Those are a step or a slope in a `channel` from the time `onset`, or else an error in a calibration `block`. They
    have independent priors of `means` and `deviations`, and take as many of the filter's directions. It `is_jump` if
    a mean is not zero, since the readings have then jumped by so much.
    """

    def __init__(
        self,
        channel: Channel | None,
        block: Any,
        onset: float,
        is_slope: bool,
        log_prior: float,
        means: Sequence[float],
        deviations: Sequence[float],
    ) -> None:
        self.channel, self.block, self.onset = channel, block, onset
        self.is_slope, self.log_prior = is_slope, log_prior
        self.means, self.deviations = tuple(means), tuple(deviations)
        self.width, self.is_jump = len(deviations), any(means)
        self.of_rate = channel is not None and channel.is_rate

    def signature(self, record: Record, row: int) -> float:
        """What a constant of 1 adds to this value of the channel's last reading."""
        if not self.is_slope:
            return 1.0
        noise = record.noises[row]
        return noise.last if self.of_rate else record.heard_at - self.onset


class Hypothesis:
    """`faults` is by the key of their channel, and their blocks follow the layout's in the state.

    The `detectors` take the filter's directions in turn. With the whitened signatures G and innovations w, `scores` is
    the sum of G' w, and a detector's rows of `information` are the sum of G' G. That is all that its likelihood needs.
    """

    def __init__(self, kalman: Kalman, founded: float) -> None:
        self.kalman, self.log_weight = kalman, 0.0
        self.faults: dict[tuple[str, str], Fault] = {}
        self.detectors: list[Detector] = []
        self._widths, self._channels = np.zeros((2, 0), dtype=np.int64)
        """Each detector's width, and its channel's number or -1, which every reading goes through."""
        self.watched: frozenset[object] = frozenset()
        """The blocks whose wide prior it has not taken up."""
        self.scores, self.information = np.zeros(0), np.zeros((0, 1))
        self.founded = self.born = founded
        """When its pose was last found anew, and when it parted from its parent."""
        self.relocations = 0
        self.history: Any = None
        """For the smoother, its last event and the history before that."""

    def copy(self) -> "Hypothesis":
        twin = Hypothesis.__new__(Hypothesis)
        twin.kalman, twin.log_weight = self.kalman.copy(), self.log_weight
        twin.faults = {key: fault.copy() for key, fault in self.faults.items()}
        twin.detectors, twin.watched = self.detectors, self.watched
        twin._widths, twin._channels = self._widths, self._channels
        twin.scores, twin.information = np.array(self.scores), np.array(self.information)
        twin.founded, twin.born = self.founded, self.born
        twin.relocations, twin.history = self.relocations, self.history
        return twin

    def is_searching(self, time: float) -> bool:
        """Whether it is one of the poses that a search has lately found, and so is too rough to reject readings by."""
        return self.born == self.founded and self.born > 0 and time - self.born < SEARCH_SECONDS

    def write_signatures(self, channel: Channel | None, record: Record | None, work: Innovation) -> None:
        """How each detector's fault would show directly in a reading of this channel."""
        for row in range(work.jacobian.height):
            for column in range(self.scores.shape[0]):
                work.signature[row, column] = 0.0
        if channel is None or record is None:
            return
        first = 0
        for place in range(self._widths.shape[0]):
            if self._channels[place] == channel.number:
                detector = self.detectors[place]
                for row in range(detector.width):
                    work.signature[row, first + row] = detector.signature(record, row)
            first += self._widths[place]

    def gather_evidence(self, channel: Channel | None, work: Innovation, share: float) -> None:
        """After an update: add this share of what it says for each detector."""
        if channel is not None and channel.is_rate:
            self._ignore_slips(channel, work)
        work.add_evidence(self._widths, share, self.scores, self.information)

    def _ignore_slips(self, channel: Channel, work: Innovation) -> None:
        """A slip would explain every change of speed away, so the wheels' own readings are no evidence for one."""
        first = 0
        for place in range(self._widths.shape[0]):
            if self._channels[place] == channel.number:
                detector = self.detectors[place]
                if detector.is_slope:
                    for row in range(work.jacobian.height):
                        for column in range(first, first + detector.width):
                            work.signature[row, column] = 0.0
            first += self._widths[place]

    def log_odds(self, work: Innovation) -> list[float]:
        """For each detector, of its hypothesis against this one."""
        found, first = [], 0
        for detector in self.detectors:
            # In units of the prior, the posterior's information is I + D A D, and its score is D (b - A mean).
            gain = 0.0
            for i in range(detector.width):
                score, deviation = self.scores[first + i], detector.deviations[i]
                for j in range(detector.width):
                    information, mean, other = self.information[first + i, j], detector.means[j], detector.deviations[j]
                    score -= information * mean
                    work.root[i, j] = deviation * information * other
                work.root[i, i] += 1
                work.whitened[i], mean = deviation * score, detector.means[i]
                gain += mean * (self.scores[first + i] + score) / 2
            gain -= algebra.cholesky(work.root, detector.width) / 2
            gain += algebra.whiten(work.root, work.whitened, detector.width) / 2
            found.append(detector.log_prior + gain)
            first += detector.width
        return found

    def estimate_of(self, wanted: Detector) -> tuple[Floats, Floats, Floats]:
        """A view of a detector's directions, and the mean and a square root of the covariance of its constants."""
        first = sum(detector.width for detector in self.detectors[: self.detectors.index(wanted)])
        own = slice(first, first + wanted.width)
        information = np.asarray(self.information)[own, : wanted.width]
        means, deviations = np.asarray(wanted.means), np.asarray(wanted.deviations)
        sizes, axes = np.linalg.eigh(information * np.outer(deviations, deviations))
        root = deviations[:, None] * axes / np.sqrt(1 + np.abs(sizes))
        mean = means + root @ root.T @ (np.asarray(self.scores)[own] - information @ means)
        return self.kalman.arrays()[2][:, own], mean, root

    def set_detectors(self, detectors: list[Detector]) -> None:
        """Those that it has already keep their evidence. The others start with none."""
        firsts, first = {}, 0
        for detector in self.detectors:
            firsts[detector] = first
            first += detector.width
        count, widest = 0, self.information.shape[1]
        for detector in detectors:
            count, widest = count + detector.width, max(widest, detector.width)
        old, scores, information = self.kalman, self.scores, self.information
        mean, covariance, _ = old.arrays()
        self.kalman = Kalman(mean, covariance, np.zeros((old.size, count + old.draws)), old.draws)
        self._take_directions(old, first, count, old.draws)
        self.scores, self.information = np.zeros(count), np.zeros((count, widest))
        column = 0
        for detector in detectors:
            if detector in firsts:
                first = firsts[detector]
                self._take_directions(old, first, column, detector.width)
                for i in range(detector.width):
                    self.scores[column + i] = scores[first + i]
                    for j in range(detector.width):
                        self.information[column + i, j] = information[first + i, j]
            column += detector.width
        self._list_detectors(detectors)

    def _take_directions(self, other: Kalman, first: int, column: int, count: int) -> None:
        """Copy so many of another filter's directions, from its `first` on, to those from this `column` on."""
        for element in range(other.size):
            for i in range(count):
                self.kalman.directions[element, column + i] = other.directions[element, first + i]

    def move_detectors(self, channels: Mapping[tuple[str, str], Channel]) -> None:
        """After a change of the layout, let each detector of a fault go on with the channel that has its key now."""
        moved = []
        for old in self.detectors:
            channel = old.channel and channels[old.channel.key]
            moved.append(
                Detector(channel, old.block, old.onset, old.is_slope, old.log_prior, old.means, old.deviations)
            )
        self._list_detectors(moved)

    def _list_detectors(self, detectors: list[Detector]) -> None:
        self.detectors = detectors
        self._widths, self._channels = np.zeros((2, len(detectors)), dtype=np.int64)
        for place, detector in enumerate(detectors):
            self._widths[place] = detector.width
            self._channels[place] = -1 if detector.channel is None else detector.channel.number
        self.watched = frozenset([detector.block for detector in detectors if detector.block is not None])

    def join_team(self) -> None:
        """From now on, keep the covariance of its error with the team's draws."""
        if not self.kalman.draws:
            mean, covariance, directions = self.kalman.arrays()
            self.kalman = Kalman(mean, covariance, np.pad(directions, ((0, 0), (0, DRAWS))), DRAWS)

    def watch_every_element(self) -> None:
        """From now on, follow what the readings say of the whole state as it is now, as a smoother has to."""
        mean, covariance, _ = self.kalman.arrays()
        size = len(mean)
        self.kalman, self.scores, self.information = (
            Kalman(mean, covariance, np.eye(size)),
            np.zeros(size),
            np.zeros((size, size)),
        )
        if not self.detectors or self.detectors[0].width != size:
            self._list_detectors([Detector(None, None, 0.0, False, 0.0, [0.0] * size, [1.0] * size)])

    def rearrange(self, elements: Sequence[int]) -> None:
        """Take each element of the state from the given place. -1 gives a zero that is certain."""
        self.kalman = self.kalman.rearranged(np.array(elements, dtype=np.int64))

    def begin_fault(self, channel: Channel, onset: float, *, drifts: bool) -> Fault:
        """Add its block, as yet zero."""
        fault = self.faults[channel.key] = Fault(self.kalman.size, channel.size, onset, drifts=drifts)
        self.rearrange([*range(self.kalman.size), *[-1] * (2 * channel.size)])
        return fault

    def end_fault(self, key: tuple[str, str]) -> None:
        """Remove its block."""
        ended = self.faults.pop(key)
        self.rearrange([*range(ended.element), *range(ended.element + 2 * ended.size, self.kalman.size)])
        for fault in self.faults.values():
            if fault.element > ended.element:
                fault.element -= 2 * ended.size


def log_likelihood(work: Innovation, size: int, misfit: float, log_outlier_chance: float) -> float:
    """Of an innovation of so many values, up to a constant: normal, unless a wild reading of that size is likelier.

    Where a source's innovations are usually `misfit` times too large, they are that much less evidence.
    """
    nis = work.nis / misfit
    wild = log_outlier_chance - size * (1 + math.log(max(nis / size, 1.0))) / 2
    return max(-nis / 2, wild) - work.log_determinant / 2
