"""One step, which takes any hypotheses through the same motion and the same readings."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.core.bank.bank import Bank
from srwo_ros.core.bank.correction import correct, correct_plainly, linearise, placements_of
from srwo_ros.core.bank.prediction import move_errors, move_faults, move_states
from srwo_ros.core.bank.samples import Heard
from srwo_ros.core.bank.state import State
from srwo_ros.core.models.placement import mount, unplaced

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
        self._state, self.seconds, self.stamp, self.driving, self.others = state, seconds, stamp, driving, others

    def run(self, bank: Bank) -> Outcome:
        """Take these hypotheses through it, in place."""
        state, seconds = self._state, self.seconds
        motion, roster, size = state.motion, state.roster, state.motion.size
        motion.steady(bank, state.checks.read)
        before = bank.means[:, :size].copy()
        moved, jacobians, noises = motion.stir(before, seconds, self.stamp)
        arrays, scaled = (bank.means, bank.covariances, bank.facts), (state.information, motion.slopes)
        move_states(*arrays, moved, jacobians, noises, state.briskness, roster.values, *scaled)
        if roster.channels:
            wandering = motion.wandering(noises[0], state.briskness[1])
            move_errors(bank.means, bank.covariances, roster.values, roster.flaws, state.noise, roster.habits, seconds)
            move_faults(*arrays, roster.values, state.noise, roster.habits, wandering, seconds)
        found, misses = np.zeros((len(bank), len(roster.channels), 2)), np.zeros((len(state.noise), 2))
        outcome = Outcome(bank, found, misses, np.zeros((2, bank.means.shape[1])), before[0], before[0])
        self._fuse(outcome, self.driving, None)
        paces = motion.move(bank, before, seconds)
        for slots in roster.slopes:
            motion.turn_errors(bank, slots, paces, seconds)
        outcome = outcome._replace(prediction=bank.means[0, :size].copy(), pace=paces[0])
        self._fuse(outcome, self.others, paces)
        return outcome

    def _fuse(self, outcome: Outcome, readings: Readings, paces: Floats | None) -> None:
        state, bank, samples = self._state, outcome.bank, readings.samples
        motion, roster, size = state.motion, state.roster, state.motion.size
        arrays, scaled = (bank.means, bank.covariances, bank.facts), (state.information, motion.slopes)
        for heard in readings.heard:
            entry, before = heard.entry, bank.means[:, :size].copy()
            if paces is None:
                seen, chains = before, unplaced(len(bank), size, size)
            else:
                placements = placements_of(bank.means, entry.placing, heard.lag, heard.lever)
                seen, chains = motion.seen(bank.means, paces, placements, self.seconds)
                if entry.is_placed or heard.lever.any():
                    mount(seen, chains, placements, entry.axes)
            rows, expected = (entry.rows.start, len(entry.rows)), _expected(heard, seen, motion.visible)
            linear = linearise(
                bank.means,
                bank.facts,
                roster.values,
                samples,
                state.noise,
                *rows,
                entry.terms,
                entry.placing,
                *expected,
                chains,
                heard.lag,
            )
            correct(
                *arrays, roster.values, samples, entry.rows.start, linear, heard.correlation, *scaled, *outcome[1:4]
            )
            motion.settle(bank, before)
        if readings.zeros:
            before = bank.means[:, :size].copy()
            design = np.eye(size)[list(readings.zeros)] / np.sqrt(list(readings.zeros.values()))[:, None]
            correct_plainly(*arrays, design, -before.dot(design.T), False)
            motion.settle(bank, before)


def _expected(heard: Heard, seen: Floats, visible: int) -> tuple[Floats, Floats]:
    """What a perfect sensor would read in each hypothesis, and the Jacobians by what it sees."""
    sensor, matrix = heard.sensor, heard.matrix
    if sensor is None:
        return seen[:, : matrix.shape[2]].dot(matrix[0].T), matrix
    if sensor.oriented:
        residuals, slopes = sensor.compare(seen[:, :visible], heard.reading[None])
        expected = heard.reading[: sensor.dimension] - residuals
    else:
        expected, slopes = sensor.observe_each(seen[:, :visible])
    if sensor.forces:
        expected = expected + seen.dot(matrix[0].T)
        slopes = np.pad(slopes, ((0, 0), (0, 0), (0, matrix.shape[2] - visible))) + matrix
    return expected, slopes
