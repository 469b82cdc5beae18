"""One step, which takes any hypotheses through the same motion and the same readings."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.core.bank.bank import Bank
from srwo_ros.core.bank.correction import correct, hold_at_zero, notes_for
from srwo_ros.core.bank.linearisation import linearise, placements_of, read_by
from srwo_ros.core.bank.prediction import move_errors, move_faults, move_states
from srwo_ros.core.bank.samples import Heard
from srwo_ros.core.bank.state import State
from srwo_ros.core.models.placement import mount, unplaced
from srwo_ros.core.models.sensor import observed
from srwo_ros.core.readings.batch import NO_LEVER, Description

Zeros = dict[int, float]
"""The states that are taken to be zero, with the variance of that."""


class Readings(NamedTuple):
    """What is fused in one half of a step."""

    heard: Sequence[Heard] = ()
    samples: Floats = np.zeros((0, 0))
    zeros: Zeros = {}  # noqa: RUF012 (It is never changed.)


class Outcome(NamedTuple):
    """The hypotheses after a step, and what each found of each channel. The rest is of the first hypothesis alone."""

    bank: Bank
    found: Floats
    misses: Floats
    taught: Floats
    prediction: Floats
    pace: Floats


class Step:
    """`driving` is what the IMUs give in three dimensions, and `others` the rest."""

    def __init__(self, state: State, seconds: float, stamp: int, driving: Readings, others: Readings) -> None:
        self.state, self.seconds, self.stamp, self.driving, self.others = state, seconds, stamp, driving, others

    def run(self, bank: Bank) -> Outcome:
        """Take these hypotheses through it, in place."""
        notes, paces = self.predict(bank)
        outcome = Outcome(bank, *notes, bank.means[0, : self.state.motion.size].copy(), paces[0])
        self._fuse(bank, notes, self.others, paces)
        return outcome

    def kept(self) -> "Step":
        """One that can `predict` as this does now, whatever happens later."""
        state = self.state.copy()
        del state.bank
        return Step(state, self.seconds, self.stamp, self.driving, Readings())

    def predict(self, bank: Bank) -> tuple[tuple[Floats, Floats, Floats], Floats]:
        """The part before the `others`. Returns the notes of its corrections, and each one's pace."""
        state, seconds = self.state, self.seconds
        motion, roster, size = state.motion, state.roster, state.motion.size
        motion.steady(bank, state.checks.read)
        means, covariances, facts, values = bank.means, bank.covariances, bank.facts, roster.values
        before = means[:, :size].copy()
        moved, jacobians, noises = motion.stir(before, seconds, self.stamp)
        briskness, information = state.briskness, state.information
        move_states(means, covariances, facts, moved, jacobians, noises, briskness, values, information, motion.slopes)
        if roster.channels:
            wandering = motion.wandering(noises, briskness)
            move_errors(means, covariances, values, roster.flaws, state.noise, roster.habits, seconds)
            move_faults(means, covariances, facts, values, state.noise, roster.habits, wandering, seconds)
        notes = notes_for(means, len(roster.channels), len(values))
        self._fuse(bank, notes, self.driving, None)
        paces = motion.move(bank, before, seconds)
        for slots in roster.slopes:
            motion.turn_errors(bank, slots, paces, seconds)
        return notes, paces

    def _fuse(self, bank: Bank, notes: tuple[Floats, Floats, Floats], readings: Readings, paces: Floats | None) -> None:
        state, (sources, samples, zeros) = self.state, readings
        motion, values, noise = state.motion, state.roster.values, state.noise
        means, covariances, facts = bank.means, bank.covariances, bank.facts
        for entry, description, lag, reading in sources:
            before = motion.mark(bank)
            if paces is None:
                seen, chains = means[:, : motion.size], unplaced(len(bank), motion.size, motion.size)
            else:
                placements = placements_of(means, entry.placing, lag, description.lever)
                seen, chains = motion.seen(means, paces, placements, self.seconds)
                if entry.is_placed or description.lever is not NO_LEVER:
                    mount(seen, chains, placements, entry.axes)
            first, (expected, slopes) = entry.rows.start, _expected(description, reading, seen, motion.visible)
            own = first, len(entry.rows), entry.terms, entry.placing, expected, slopes, chains, lag
            linear = linearise(means, facts, values, samples, noise, *own)
            scaled = state.information, motion.slopes
            correct(means, covariances, facts, values, samples, first, linear, description.correlation, *scaled, *notes)
            motion.settle(bank, before)
        if zeros:
            before = motion.mark(bank)
            hold_at_zero(means, covariances, facts, values, state.information, zeros)
            motion.settle(bank, before)


def _expected(description: Description, reading: Floats, seen: Floats, visible: int) -> tuple[Floats, Floats]:
    """What a perfect sensor would read in each hypothesis, and the Jacobians by what it sees."""
    sensor, matrix = description.sensor, description.matrix
    if sensor is None:
        return read_by(matrix, seen), matrix
    if sensor.oriented:
        residuals, slopes = sensor.compare(seen[:, :visible], reading[None])
        expected = reading[: sensor.dimension] - residuals
    else:
        expected, slopes = observed(sensor, seen[:, :visible])
    if sensor.forces:
        expected = expected + read_by(matrix, seen)
        slopes = np.pad(slopes, ((0, 0), (0, 0), (0, matrix.shape[2] - visible))) + matrix
    return expected, slopes
