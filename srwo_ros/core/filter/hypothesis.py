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
from srwo_ros.core.models.quantity import RATES, Quantity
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
        of_rate = channel.quantity in RATES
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
            error = self.element + row
            # Slip goes with the ground, and an echo with the place, which the source's own readings cannot show.
            steady = (record.noises[row].fault_wander + settling) * record.gap * kalman.mean[error] ** 2
            kalman.fade(error, 1.0, self.wander[row] + steady)
            if channel.is_driving and channel.quantity is Quantity.SPEED:
                # It is the robot that loses speed, while its wheels turn as before.
                speed = channel.values[row].element
                kalman.fade(speed, 1.0, steady)
                kalman.covariance[error, speed] -= steady
                kalman.covariance[speed, error] -= steady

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
                kalman.mean[self.element + row] += vec.dot(miss, vec.unit(row))
                kalman.fade(self.element + row, 1.0, square)
                self.wander[row] += _WANDER_GAIN * (scatter - self.wander[row])
            else:
                self.wander[row] *= 1 - _WANDER_GAIN


class Detector:
    """The hypothesis that the filter is right but for a few constants that it does not know of.

    Those are a step or a slope in a `channel` from the time `onset`, or else an error in a calibration `block`. They
    have independent priors of `means` and `deviations`, and take as many of the filter's directions.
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
        self.means, self.deviations = np.array(means, dtype=float), np.array(deviations, dtype=float)
        self.width = len(deviations)
        self.of_rate = channel is not None and channel.quantity in RATES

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
        twin.detectors, twin.scores, twin.information = (
            self.detectors,
            np.array(self.scores),
            np.array(self.information),
        )
        twin.founded, twin.born, twin.relocations, twin.history = (
            self.founded,
            self.born,
            self.relocations,
            self.history,
        )
        return twin

    def is_searching(self, time: float) -> bool:
        """Whether it is one of the poses that a search has lately found, and so is too rough to reject readings by."""
        return self.born == self.founded and self.born > 0 and time - self.born < SEARCH_SECONDS

    def write_signatures(self, channel: Channel | None, record: Record | None, work: Innovation) -> None:
        """How each detector's fault would show directly in a reading of this channel."""
        for row in range(work.jacobian.height):
            for column in range(self.scores.shape[0]):
                work.signature[row, column] = 0.0
        column = 0
        for detector in self.detectors:
            if record is not None and detector.channel is channel:
                for row in range(detector.width):
                    work.signature[row, column + row] = detector.signature(record, row)
            column += detector.width

    def gather_evidence(self, channel: Channel | None, work: Innovation, share: float) -> None:
        """After an update: add this share of what it says for each detector."""
        first = 0
        for detector in self.detectors:
            # A slip would explain every change of speed away, so the wheels' own readings are no evidence for one.
            is_own = detector.is_slope and detector.of_rate and detector.channel is channel
            for row in range(0 if is_own else work.jacobian.height):
                for i in range(first, first + detector.width):
                    seen = share * work.signature[row, i]
                    self.scores[i] += seen * work.whitened[row]
                    for j in range(detector.width):
                        self.information[i, j] += seen * work.signature[row, first + j]
            first += detector.width

    def log_odds(self, work: Innovation) -> list[float]:
        """For each detector, of its hypothesis against this one."""
        found, first = [], 0
        for detector in self.detectors:
            # In units of the prior, the posterior's information is I + D A D, and its score is D (b - A mean).
            gain = 0.0
            for i in range(detector.width):
                score = self.scores[first + i]
                for j in range(detector.width):
                    information = self.information[first + i, j]
                    score -= information * detector.means[j]
                    work.root[i, j] = detector.deviations[i] * information * detector.deviations[j]
                work.root[i, i] += 1
                work.whitened[i] = detector.deviations[i] * score
                gain += detector.means[i] * (self.scores[first + i] + score) / 2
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
        return np.asarray(self.kalman.directions)[:, own], mean, root

    def set_detectors(self, detectors: list[Detector]) -> None:
        """Those that it has already keep their evidence. The others start with none."""
        firsts, first = {}, 0
        for detector in self.detectors:
            firsts[detector] = first
            first += detector.width
        mean, covariance, before = self.kalman.arrays()
        kept, places, count = list[int](), list[int](), 0
        for detector in detectors:
            if detector in firsts:
                kept.extend(range(firsts[detector], firsts[detector] + detector.width))
                places.extend(range(count, count + detector.width))
            count += detector.width
        widest = max([self.information.shape[1]] + [detector.width for detector in detectors])
        draws, scores, information = self.kalman.draws, np.zeros(count), np.zeros((count, widest))
        directions = np.zeros((len(mean), count + draws))
        directions[:, count:] = before[:, first:]
        directions[:, places], scores[places] = before[:, kept], np.asarray(self.scores)[kept]
        information[places, : self.information.shape[1]] = np.asarray(self.information)[kept]
        self.kalman = Kalman(mean, covariance, directions, draws)
        self.detectors, self.scores, self.information = detectors, scores, information

    def move_detectors(self, channels: Mapping[tuple[str, str], Channel]) -> None:
        """After a change of the layout, let each detector of a fault go on with the channel that has its key now."""
        moved = []
        for each in self.detectors:
            channel = each.channel and channels[each.channel.key]
            means, deviations = np.asarray(each.means).tolist(), np.asarray(each.deviations).tolist()
            moved.append(Detector(channel, each.block, each.onset, each.is_slope, each.log_prior, means, deviations))
        self.detectors = moved

    def named(self) -> Floats:
        """A view of the covariance of its error with the team's draws, which it has from now on."""
        mean, covariance, directions = self.kalman.arrays()
        if not self.kalman.draws:
            directions = np.pad(directions, ((0, 0), (0, DRAWS)))
            self.kalman = Kalman(mean, covariance, directions, DRAWS)
        return directions[:, directions.shape[1] - DRAWS :]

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
            self.detectors = [Detector(None, None, 0.0, False, 0.0, [0.0] * size, [1.0] * size)]

    def rearrange(self, elements: Sequence[int]) -> None:
        """Take each element of the state from the given place. -1 gives a zero that is certain."""
        mean, covariance, directions = self.kalman.arrays()
        covariance = np.pad(covariance, (0, 1)).take(elements, 0).take(elements, 1)
        directions = np.pad(directions, ((0, 1), (0, 0))).take(elements, 0)
        self.kalman = Kalman(np.append(mean, 0.0).take(elements), covariance, directions, self.kalman.draws)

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
