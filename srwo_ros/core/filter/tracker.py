"""Takes every hypothesis through the same readings. This is the estimator's inner loop.

As in `filter_set`, methods that no subclass overrides are called by their class.
"""

import math
from typing import Any

import numpy as np

from srwo_ros.core.filter import hypothesis as hypotheses
from srwo_ros.core.filter import vectors as vec
from srwo_ros.core.filter.channels import Channel, ForceChannel, Reading
from srwo_ros.core.filter.filter_set import FilterSet
from srwo_ros.core.filter.hypothesis import Fault, Hypothesis
from srwo_ros.core.filter.noise import Record
from srwo_ros.core.tuning import (
    GATE,
    GROSS,
    HOLD_SECONDS,
    HUBER,
    OUTLIER_CHANCE,
    STANDSTILL_SECONDS,
)

_LOG_OUTLIER_CHANCE = math.log(OUTLIER_CHANCE)
_LEFT_OUT = 1e12
"""The variance of a value that is to count for nothing."""
_ZEROS = Reading("", 0, np.zeros(3), np.zeros((3, 3)), (0.0, 0.0, 0.0), False)


class Tracker(FilterSet):
    """A subclass decides which hypotheses there are, through the methods named `on_...`."""

    # What a subclass decides

    def on_unknown(self, channel: Channel) -> bool:
        """The leader is too vague to linearise this channel's reading at. Returns whether to use it after all."""
        return True

    def is_of_another(self, channel: Channel, is_gross: bool) -> bool:
        """Whether a reading that the leader does not believe is of another body. Its innovation is in `work`."""
        return False

    def on_gross(self, channel: Channel) -> None:
        """The leader's innovation, which is in `work`, is gross. Hypotheses that are added get this reading."""

    def on_sighting(self, channel: Channel, is_gross: bool) -> None:
        """A sighting is about to be used. Hypotheses that are added get it."""

    def on_jump(self, channel: Channel) -> None:
        """A rate's readings have jumped by the leader's innovation, which is in `work`."""

    def leaves_out(self, channel: Channel) -> bool:
        """Whether this reading is not to be used."""
        return False

    # Correction

    def take(self, reading: Reading) -> None:
        """Correct every hypothesis with a reading from one of the layout's sources, at its own stamp."""
        if self.motion.any_period:
            FilterSet.review_until(self, reading.stamp)
            FilterSet.predict(self, reading.stamp)
        lag = (self.stamp - reading.stamp) * 1e-9 if self.motion.continuous else 0.0
        if reading.party is not None:
            channel = self.layout.by_key[reading.party.marker]
            record = self.records[channel.number]
            record.hear(self.time)
            self.age_errors(channel, record)
        for channel in self.layout.sources[reading.source_id]:
            record, course = self.records[channel.number], self.courses[channel.body.number]
            course.lend(channel.body)
            leader = self.hypotheses[0]
            fault = leader.faults.get(channel.key)
            # A fault is not the source's usual noise, until it has lasted.
            record.take(channel, reading, self.time, fault is None or self.time - fault.onset > HOLD_SECONDS / 3)
            self.age_errors(channel, record)
            if self._is_usable(channel, record, lag):
                self._correct_all(channel, record, lag)
            else:
                record.weight = 0.0
            for zeros, variance, at_rest, density in self.layout.constraints[channel.number]:
                if not at_rest or self._stands():
                    self._constrain(zeros, variance + density / max(record.gap, 1e-6), at_rest)
            # A search replaces the hypotheses.
            leader = self.hypotheses[0]
            course.relinearise(channel.body, leader.kalman)
        FilterSet.choose_leader(self)

    def _is_usable(self, channel: Channel, record: Record, lag: float) -> bool:
        if (record.is_frozen() and not record.reading.trusted) or self.leaves_out(channel):
            return False
        leader = self.hypotheses[0]
        if isinstance(channel, ForceChannel):
            forces = channel
            channel.body.load(leader.kalman.mean)
            change = vec.minus(channel.body.rates, record.last_rates)
            forces.spin_up = vec.times(change, 1 / record.gap if record.gap > 0 else 0.0)
            record.last_rates = channel.body.rates
        for element, limit in self.layout.unknowns[channel.number]:
            if leader.kalman.covariance[element, element] > limit:
                return self.on_unknown(channel)
        if channel.is_driving and (record.has_jumped or record.weight == 0):
            return self._follows_jump(channel, record, lag)
        return True

    def _follows_jump(self, channel: Channel, record: Record, lag: float) -> bool:
        """Let a rate change by as much as its readings have, unless this is one reading that no vehicle could give."""
        work = self.work
        Tracker.compare(self, self.hypotheses[0], channel, record, lag)
        for row in range(channel.size):
            value = channel.values[row]
            limit = value.habits.wild + math.sqrt(GATE * (work.predicted[row, row] + work.noise[row, row]))
            if abs(work.residual[row]) > limit and record.weight > 0 and not record.reading.trusted:
                return False
        for row in range(channel.size):
            value = channel.values[row]
            if not self.process.is_read(value.element, self.time):
                # It may have changed at any time in the gap, which the process noise has allowed for.
                continue
            square = work.residual[row] ** 2
            if record.weight > 0:
                # Otherwise the jump was in the reading before, which was left out.
                square = min(square, record.noises[row].change ** 2)
            for hypothesis in FilterSet.filters(self):
                hypothesis.kalman.fade(value.element, 1.0, square)
        self.on_jump(channel)
        return True

    def compare(self, hypothesis: Hypothesis, channel: Channel, record: Record, lag: float) -> None:
        """Put a hypothesis's innovation for the channel's last reading in `work`."""
        work, kalman, reading = self.work, hypothesis.kalman, record.reading
        if reading.party is not None:
            sighting: Any = channel
            fault = hypothesis.faults.get(reading.party.marker)
            sighting.displacement = -1 if fault is None else fault.element
        channel.compare(kalman, reading, lag, work)
        if hypothesis.faults and channel.key in hypothesis.faults:
            fault = hypothesis.faults[channel.key]
            fault.add_to(kalman, work)
        is_dead = channel.is_odometry and record.is_zero and self._blames(hypothesis, channel)
        # Wheels that slip as they go straight have a turn rate of zero that is sound.
        is_dead = is_dead and (channel.key in hypothesis.faults or self._reads_only_zeros(channel))
        for row in range(channel.size):
            value, noise = channel.values[row], record.noises[row]
            if value.is_angle:
                work.residual[row] = vec.wrap(work.residual[row])
            for column in range(row):
                other, its_noise = channel.values[column], record.noises[column]
                scale = math.sqrt(noise.white * its_noise.white / (noise.declared * its_noise.declared))
                work.noise[row, column] = scale * reading.covariance[value.place, other.place]
            work.noise[row, row] = _LEFT_OUT if is_dead and noise.varies else noise.white
        channel.add_errors(kalman, reading, work)
        kalman.project(work)

    def _blames(self, hypothesis: Hypothesis, channel: Channel) -> bool:
        """Whether it has a fault in any of this channel's source."""
        for key in hypothesis.faults:  # noqa: SIM110 (A generator would not be compiled.)
            if key[0] == channel.source_id:
                return True
        return False

    def is_gross(self, channel: Channel, record: Record) -> bool:
        """Whether the innovation in `work` is large against all the error that the source usually shows."""
        work, square = self.work, 0.0
        if work.nis < GROSS or channel.is_driving:
            return False
        for row in range(channel.size):
            noise = record.noises[row]
            usual = (work.predicted[row, row] + work.noise[row, row]) * max(
                record.misfit, self.misfit
            ) + noise.correlated
            # An error that has crept up is no jump. It is weighed down, and left to the detectors.
            least = min(abs(work.residual[row]), abs(work.residual[row] - noise.followed))
            square += least * least / max(usual, noise.least_fault**2 / GROSS)
        return square > GROSS

    def _correct_all(self, channel: Channel, record: Record, lag: float) -> None:
        leader = self.hypotheses[0]
        Tracker.compare(self, leader, channel, record, lag)
        nis, is_sound = self.work.nis / channel.size, not Tracker.is_gross(self, channel, record)
        if not channel.is_driving and not channel.is_inertial:
            self._note_innovation(channel, record, is_sound)
        is_believed = is_sound and channel.key not in leader.faults and self._marker_fault(leader, record) is None
        if is_believed:
            self._clear_strays(record)
        elif self.is_of_another(channel, not is_sound):
            record.weight = 0.0
            return
        if record.reading.party is not None:
            self.on_sighting(channel, not is_sound)
        elif not is_sound:
            self.on_gross(channel)
        if not is_sound or record.reading.party is not None:
            Tracker.compare(self, leader, channel, record, lag)
        record.weight = self._correct(leader, channel, record, lag)
        self.note_correction()
        if is_believed:
            record.believed_at = self.time
            for row in range(channel.size):
                noise = record.noises[row]
                noise.pull += self.work.jacobian.applied(row, self.work.correction)
        self._correct_rivals(leader, channel, record, lag)
        if not is_sound and record.reading.party is not None:
            self._hold_back_newborn(leader)
        # One wild reading is an outlier or the edge of a fault, and no sign that the model does not fit.
        record.note_fit(nis if is_sound or record.was_gross else record.misfit, channel.key in leader.faults)
        record.was_gross = not is_sound
        if channel.is_driving:
            for value in channel.values:
                self.process.note_reading(value.element, self.time)

    def _note_innovation(self, channel: Channel, record: Record, is_sound: bool) -> None:
        """The leader's, which is in `work`."""
        is_sighting = record.reading.party is not None or channel.is_landmark
        for row in range(channel.size):
            noise = record.noises[row]
            noise.note_innovation(self.work.residual[row], self.work.predicted[row, row])
            if is_sound and not is_sighting:
                noise.followed = self.work.residual[row]

    def _clear_strays(self, record: Record) -> None:
        record.strays = 0
        if record.reading.party is not None:
            self._marker_record(record).strays = 0

    def _correct_rivals(self, leader: Hypothesis, channel: Channel, record: Record, lag: float) -> None:
        for hypothesis in FilterSet.filters(self):
            if hypothesis is not leader:
                Tracker.compare(self, hypothesis, channel, record, lag)
                self._correct(hypothesis, channel, record, lag)

    def _hold_back_newborn(self, leader: Hypothesis) -> None:
        """Markers are often misread, so the hypotheses that one sighting starts do not lead until another agrees."""
        excess = 0.0
        for hypothesis in self.hypotheses:
            if hypothesis.born == self.time:
                excess = max(excess, hypothesis.log_weight - leader.log_weight)
        for hypothesis in self.hypotheses:
            if hypothesis.born == self.time and hypothesis is not leader:
                hypothesis.log_weight -= excess

    def _correct(self, hypothesis: Hypothesis, channel: Channel, record: Record, lag: float) -> float:
        """Weigh a hypothesis by its innovation in `work`, and update it. Returns the weight that the reading had."""
        work, kalman, misfit, weight = self.work, hypothesis.kalman, max(record.misfit, self.misfit), 1.0
        if channel.is_odometry and record.is_zero:
            # Dead wheels say nothing, and must not pay for that against a standstill.
            hypothesis.log_weight += work.log_determinant / 2
        hypothesis.log_weight += hypotheses.log_likelihood(work, channel.size, misfit, _LOG_OUTLIER_CHANCE)
        if hypothesis.faults and channel.key in hypothesis.faults:
            fault = hypothesis.faults[channel.key]
            fault.follow(kalman, work, work.nis > (GATE + 2 * channel.size) * misfit)
            kalman.project(work)
        elif self._marker_fault(hypothesis, record) is not None:
            sighting: Any = channel
            fault = hypothesis.faults[record.reading.party.marker]
            is_surprised = work.nis > (GATE + 2 * channel.size) * misfit
            fault.follow_marker(kalman, sighting.miss, self._marker_record(record).gap, is_surprised)
            fault.found = self.time if is_surprised else fault.found
            Tracker.compare(self, hypothesis, channel, record, lag)
        elif not (channel.is_driving or record.reading.trusted):
            if Tracker.is_gross(self, channel, record) and not hypothesis.is_searching(self.time):
                for element in range(kalman.size):
                    work.correction[element] = work.reduction[element] = 0.0
                return 0.0
            if work.nis > HUBER * HUBER:
                inflation = math.sqrt(work.nis) / HUBER
                weight = min((GATE + 2 * channel.size) * misfit / work.nis, 1.0)
                work.factorise(inflation)
        if record.reading.party is not None and self._is_hearsay(hypothesis, channel, record):
            self._update_faults(hypothesis)
        else:
            self.update(hypothesis, channel, 1 / misfit)
        return weight

    def _is_hearsay(self, hypothesis: Hypothesis, channel: Any, record: Record) -> bool:
        """Whether it has another robot's sensor at fault in this sighting, or a marker that can move by itself."""
        if channel.key in hypothesis.faults and channel.is_foreign:
            return True
        marker: Any = self.layout.by_key[record.reading.party.marker]
        return marker.key in hypothesis.faults and not marker.is_fixed

    def _update_faults(self, hypothesis: Hypothesis) -> None:
        """Update the faults alone (Schmidt, 1966). Another body's motion would otherwise pass for this one's."""
        size, (mean, covariance, directions) = self.layout.size, hypothesis.kalman.arrays()
        kept = covariance[:size, :size].copy(), directions[:size].copy()
        hypothesis.write_signatures(None, None, self.work)
        hypothesis.kalman.update(self.work)
        covariance[:size, :size], directions[:size] = kept
        mean[size:] += np.asarray(self.work.correction)[size : len(mean)]
        for element in range(size):
            self.work.correction[element] = self.work.reduction[element] = 0.0

    def _marker_record(self, record: Record) -> Record:
        """That of the marker that the channel has just sighted."""
        return self.records[self.layout.by_key[record.reading.party.marker].number]

    def _marker_fault(self, hypothesis: Hypothesis, record: Record) -> Fault | None:
        """Its fault in the marker that the channel has just sighted, if it has one."""
        party = record.reading.party
        return None if party is None else hypothesis.faults.get(party.marker)

    def _stands(self) -> bool:
        """Whether some wheels that the leader believes have read zero for a while."""
        for channel in self.layout.channels:
            record = self.records[channel.number]
            if not channel.is_odometry or not record.is_zero or self.time - record.changed_at < STANDSTILL_SECONDS:
                continue
            if record.is_present(self.time) and not self._blames(self.hypotheses[0], channel):
                return self._reads_only_zeros(channel)
        return False

    def _reads_only_zeros(self, wheels: Channel) -> bool:
        for channel in self.layout.sources[wheels.source_id]:
            record = self.records[channel.number]
            if channel.is_odometry and not record.is_zero:
                return False
        return True

    def _constrain(self, channel: Channel, variance: float, must_agree: bool) -> None:
        """Take some values to be zero. Wheels also stand in a turn on the spot, which only a gyro can tell."""
        work = self.work
        for hypothesis in FilterSet.filters(self):
            channel.compare(hypothesis.kalman, _ZEROS, 0.0, work)
            for row in range(channel.size):
                for column in range(row + 1):
                    work.noise[row, column] = variance if row == column else 0.0
            hypothesis.kalman.project(work)
            if must_agree and work.nis > GATE * channel.size:
                continue
            if not must_agree:
                hypothesis.log_weight += hypotheses.log_likelihood(work, channel.size, 1.0, _LOG_OUTLIER_CHANCE)
            self.update(hypothesis, None, 1.0)
