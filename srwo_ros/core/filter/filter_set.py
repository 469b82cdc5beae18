"""The filters of all the hypotheses, which share a layout and a clock, and are predicted together.

A method that Python can call is here called by its class, as in `FilterSet.filters(self)`, unless a subclass overrides
it. Compiled, that saves the search for an override.
"""

import math
from statistics import median_low
from typing import Any

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.core.filter.channels import Channel
from srwo_ros.core.filter.course import Course
from srwo_ros.core.filter.hypothesis import Hypothesis
from srwo_ros.core.filter.kalman import Innovation, Kalman
from srwo_ros.core.filter.layout import Layout
from srwo_ros.core.filter.noise import Record
from srwo_ros.core.filter.process import ProcessNoise
from srwo_ros.core.tuning import (
    CROWD,
    DOUBTFUL_MISFIT,
    GATE,
    LEAD,
    PULL_SECONDS,
    WINDOW_SECONDS,
)

_NEGLIGIBLE = 0.01
"""The odds under which a rival adds nothing to the published covariance."""


class FilterSet:
    """The first of the `hypotheses` leads.

    `time` is in seconds from the stamp `origin`. `step` is the nanoseconds between reviews, which fall on its whole
    multiples, so that nothing depends on how often an estimate is asked for.
    """

    def __init__(self, layout: Layout, first: Hypothesis, stamp: int, step: int) -> None:
        self.layout, self.motion, self.hypotheses = layout, layout.motion, [first]
        self.challenger: Hypothesis | None = None
        """The crowd's rival estimate. It gets every reading, and no weight."""
        self.records: list[Record] = []
        self.work, self.process = Innovation(), ProcessNoise(layout.motion.size)
        self.stamp, self.step, self.origin, self.time = stamp, step, stamp, 0.0
        self.review_at = (stamp // step + 1) * step
        self.lead = 0.0
        """The seconds by which the filters run ahead of the clock."""
        self.misfit = 1.0
        """The recent misfit that most aiding sources share, which is the model's. It is at least 1."""
        self.corrections, self.reductions = np.zeros((2, layout.size))
        """The sums of what the readings have added to the leader's mean, and of the variance that this should have."""
        self.courses = [Course() for _ in layout.bodies]

    def copy(self) -> Any:
        """One that later readings leave alone. A subclass's attributes are shared, so it must only replace them."""
        twin = type(self).__new__(type(self))
        vars(twin).update(vars(self))
        twin.layout, twin.motion, twin.work = self.layout, self.motion, self.work
        twin.hypotheses = [hypothesis.copy() for hypothesis in self.hypotheses]
        twin.challenger = self.challenger.copy() if self.challenger is not None else None
        twin.records, twin.process = [record.copy() for record in self.records], self.process.copy()
        twin.stamp, twin.step, twin.origin, twin.time = self.stamp, self.step, self.origin, self.time
        twin.review_at, twin.courses = self.review_at, [course.copy() for course in self.courses]
        twin.corrections, twin.reductions = np.array(self.corrections), np.array(self.reductions)
        twin.lead, twin.misfit = self.lead, self.misfit
        return twin

    def filters(self) -> list[Hypothesis]:
        """The hypotheses, and the challenger."""
        return self.hypotheses if self.challenger is None else [*self.hypotheses, self.challenger]

    def on_review(self) -> None:
        """A multiple of `step` has passed, with all the readings up to it."""

    def is_due(self, seconds: float) -> bool:
        """In a review, whether it ends a period of this many seconds."""
        return bool(self.review_at % int(seconds * 1e9 + 0.5) < self.step)

    def review_until(self, stamp: int) -> None:
        """Hold the reviews that are due before this stamp. A long silence is predicted in pieces."""
        while self.review_at < stamp:
            if self.review_at - self.stamp >= self.step and self.motion.any_period:
                self.predict(self.review_at)
            self.on_review()
            self.review_at += self.step

    def predict(self, stamp: int) -> None:
        """Move every hypothesis on to this stamp, if it is later."""
        if stamp <= self.stamp:
            return
        leader = self.hypotheses[0]
        for body in self.layout.bodies:
            course = self.courses[body.number]
            course.lend(body)
            course.travel_on(body, leader.kalman.mean, self.time)
        seconds = (stamp - self.stamp) * 1e-9
        # The leader goes last, so that the motion's `pace` is its own.
        for hypothesis in reversed(FilterSet.filters(self)):
            self.motion.predict(hypothesis.kalman, self.work, self.process, self.time, seconds, stamp)
        self.stamp, self.time = stamp, (stamp - self.origin) * 1e-9

    def skip_to(self, stamp: int) -> None:
        """Take the filters to be at this stamp, with no prediction."""
        self.origin += stamp - self.stamp
        self.stamp, self.review_at = stamp, (stamp // self.step + 1) * self.step

    def peek(self, hypothesis: Hypothesis, stamp: int) -> Kalman:
        """A copy of one filter at this stamp, in terms of the model's states."""
        mean, covariance, _ = hypothesis.kalman.arrays()
        kalman = Kalman(mean.copy(), covariance.copy(), np.zeros((len(mean), 0)))
        if stamp > self.stamp:
            self.motion.predict(kalman, self.work, self.process, self.time, (stamp - self.stamp) * 1e-9, stamp)
        self.motion.set_back(kalman.mean, self.lead)
        self.motion.to_model(kalman, self.work)
        return kalman

    def spread_of_rivals(self) -> Floats:
        """What the other hypotheses add to the covariance of the leader's estimate."""
        leader, size, total = self.hypotheses[0], self.motion.visible, 1.0
        spread = view = np.zeros((size, size))
        gap = self.work.step
        for rival in self.hypotheses:
            odds = math.exp(min(rival.log_weight - leader.log_weight, LEAD))
            if rival is not leader and odds > _NEGLIGIBLE:
                self.motion.subtract(rival.kalman.mean, leader.kalman.mean, gap)
                total += odds
                for i in range(size):
                    for j in range(size):
                        view[i, j] += odds * (gap[i] * gap[j])
        return spread / total

    def travel_until(self, stamp: int) -> Floats:
        """The course's `travel`, up to this stamp."""
        course, leader = self.courses[0].copy(), self.hypotheses[0]
        course.travel_on(self.layout.bodies[0], leader.kalman.mean, (stamp - self.origin) * 1e-9)
        return np.array(course.travel)

    def age_errors(self, channel: Channel, record: Record) -> None:
        """Take the channel's own elements from its last reading to this one. Nothing else has needed them since."""
        for row in range(channel.size):
            value, noise = channel.values[row], record.noises[row]
            kept = math.exp(-record.gap / noise.seconds)
            expected = noise.assumed * kept * kept + noise.correlated * (1 - kept * kept)
            if noise.correlated < expected / 4:
                # It now declares far less, as on a change from RTK float to fixed, so its old error is gone.
                kept, expected = 0.0, noise.correlated
            elif noise.correlated > 2 * expected:
                expected = noise.correlated
            for hypothesis in FilterSet.filters(self):
                if value.correlated >= 0:
                    hypothesis.kalman.fade(value.correlated, kept, expected - noise.assumed * kept * kept)
                if value.offset >= 0 and hypothesis.kalman.covariance[value.offset, value.offset] > 0:
                    hypothesis.kalman.fade(value.offset, 1.0, channel.drift * record.gap)
            noise.assumed = expected
            noise.followed *= math.exp(-record.gap / WINDOW_SECONDS)
            noise.pull *= math.exp(-record.gap / PULL_SECONDS)
        for hypothesis in FilterSet.filters(self):
            if hypothesis.faults and channel.key in hypothesis.faults:
                fault = hypothesis.faults[channel.key]
                fault.predict(hypothesis.kalman, self.work, channel, record)

    def update(self, hypothesis: Hypothesis, channel: Channel | None, share: float) -> None:
        """Update a filter by the innovation in `work`, of which its detectors count this share as evidence."""
        hypothesis.write_signatures(channel, None if channel is None else self.records[channel.number], self.work)
        hypothesis.kalman.update(self.work)
        hypothesis.gather_evidence(channel, self.work, share)
        self.motion.add(hypothesis.kalman.mean, self.work.correction)

    def note_correction(self) -> None:
        """Count the update in `work` among the leader's."""
        for element in range(self.corrections.shape[0]):
            self.corrections[element] += self.work.correction[element]
            self.reductions[element] += self.work.reduction[element]

    def excess_of(self, elements: list[int]) -> float:
        """By what share these elements' summed corrections are larger than the filter expects. The sums start again.

        Corrections that keep one direction add up to more than independent ones do, and show too little noise.
        """
        seen = expected = 0.0
        for element in elements:
            seen += self.corrections[element] * self.corrections[element]
            expected += self.reductions[element]
            self.corrections[element] = self.reductions[element] = 0.0
        return min(seen / expected, GATE) - 1 if expected > 0 else 0.0

    def compare_misfits(self) -> None:
        """What most places share is the model's. One that has been wrong from the start must not pass as usually so."""
        present = []
        for channel in self.layout.places:
            record = self.records[channel.number]
            if record.is_present(self.time):
                present.append(record)
        self.misfit = 1.0
        if len(present) >= CROWD:
            self.misfit = max(median_low([record.recent_misfit for record in present]), 1.0)
            usual = max(median_low([record.misfit for record in present]), 1.0)
            for record in present:
                record.misfit = min(record.misfit, DOUBTFUL_MISFIT * usual)

    def choose_leader(self) -> None:
        """Put the likeliest first, if it is clearly ahead."""
        leader = self.hypotheses[0]
        best, most = 0, leader.log_weight + LEAD
        for place in range(1, len(self.hypotheses)):
            hypothesis = self.hypotheses[place]
            if hypothesis.log_weight > most:
                best, most = place, hypothesis.log_weight
        if best:
            self.hypotheses.insert(0, self.hypotheses.pop(best))
