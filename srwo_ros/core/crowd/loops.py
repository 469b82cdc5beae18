"""The robust correction's loops over the sources, which are the last axis of every array. This module is compiled."""

import math

import numpy as np

from srwo_ros.core.arrays import Flags, Floats, Ints


def plausibility(
    residuals: Floats, doubts: Floats, spreads: Floats, gates: Floats, trusted: Flags
) -> tuple[Floats, ...]:
    """An innovation's `variances` and `surprises`, and its `tails` and `fits`: two shares that fall with surprise."""
    width = residuals.shape[0]
    result = found = np.empty((width + 3, residuals.shape[1]))
    for each in range(residuals.shape[1]):
        surprise = 0.0
        for row in range(width):
            found[row, each] = doubts[row, each] + spreads[each]
            surprise += residuals[row, each] * residuals[row, each] / found[row, each]
        excess = 0.0 if trusted[each] else surprise / gates[each]
        # Flat while a reading is plausible, so clean data loses little; never zero, so nothing is locked out.
        # Real noise has heavier shoulders than a normal's, so a reading's gain starts to fall at half the gate.
        found[width, each] = surprise
        found[width + 1, each] = 1 / max(excess, 1.0)
        found[width + 2, each] = 0.5 / max(excess, 0.5)
    return result[:width], result[width], result[width + 1], result[width + 2]


def cut_gains(
    scores: Floats,
    tails: Floats,
    fits: Floats,
    admission: Floats,
    doubts: Floats,
    dimensions: Ints,
    spreads: Floats,
    persistences: Floats,
) -> tuple[Floats, Floats, float]:
    """Each source's weight, the precision of each of its values, and the largest of the sources' mean doubts.

    One `admission` may serve for all.
    """
    width, largest = doubts.shape[0], 0.0
    result = found = np.empty((width + 1, doubts.shape[1]))
    for each in range(doubts.shape[1]):
        doubt, admitted = 0.0, admission[min(each, admission.shape[0] - 1)]
        for row in range(width):
            doubt += doubts[row, each] / dimensions[each]
        share, used, largest = scores[each] * tails[each], scores[each] * fits[each], max(largest, doubt)
        # The shoulders are the reading's doing, and not its source's, so the published weight leaves them out.
        found[width, each] = admitted * share / (spreads[each] + (1 - share) * doubt)
        for row in range(width):
            found[row, each] = admitted * used / (spreads[each] + (1 - used) * doubt) / persistences[row, each]
    return result[width], result[:width], largest


def left_over(
    residuals: Floats, jacobians: Floats, marks: Flags, step: Floats, weights: Floats, gates: Floats
) -> tuple[Floats, bool]:
    """The residuals after a step, e - H step, and whether each source's weighted square is within twice its gate."""
    result = left = np.array(residuals)
    for row in range(left.shape[0]):
        for state in range(step.shape[0]):
            if marks[state, row]:
                for each in range(left.shape[1]):
                    left[row, each] -= step[state] * jacobians[state, row, each]
    for each in range(left.shape[1]):
        square = 0.0
        for row in range(left.shape[0]):
            square += left[row, each] * left[row, each]
        if weights[each] * square > 2 * gates[each]:
            return result, False
    return result, True


def weighted_rows(jacobians: Floats, residuals: Floats, precisions: Floats) -> Floats:
    """[H e] with a row for each value of each source, scaled to unit noise."""
    size, count = jacobians.shape[0], residuals.shape[1]
    result = rows = np.empty((residuals.shape[0] * count, size + 1))
    for value in range(residuals.shape[0]):
        for each in range(count):
            row, root = value * count + each, math.sqrt(precisions[value, each])
            for state in range(size):
                rows[row, state] = root * jacobians[state, value, each]
            rows[row, size] = root * residuals[value, each]
    return result


def note_correction(corrections: Floats, reductions: Floats, step: Floats, before: Floats, after: Floats) -> None:
    """Add a step to the filter's sums, and what it took from the variances."""
    for state in range(step.shape[0]):
        corrections[state] += step[state]
        reductions[state] += abs(before[state, state] - after[state, state])
