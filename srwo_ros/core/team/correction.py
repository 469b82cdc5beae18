# cython: boundscheck=False
"""Corrects every hypothesis with one reading, and weighs it by how well it foresaw that.

A hypothesis has its own mean, and the covariance P + V V'. P is the leader's, and V a few directions of its own. For a
fault that adds to the readings, this is Friedland's two-stage filter, and is exact. It costs a hypothesis a row of P,
where a filter of its own would cost all of P.

This module is compiled without bounds checks, which would keep the loops along P from being vectorised.
"""

import math

import numpy as np

from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.models.geometry import sight
from srwo_ros.core.team.layout import DETACHED, FAULT, IS_ANGLE, MISLABELLED, RANK, SCALE, STEPPED, SUSPECT, USED
from srwo_ros.core.tuning import MISREAD_CHANCE, SURPRISE, WILD_SPREAD

_ALIKE = 0.05
"""Jacobians that differ by less than this share one gain."""
_CONDITION = 1e-11
"""The least share of a variance that rounding may leave in a Cholesky factor."""


def sightings_of(
    figures: Floats,
    modes: Floats,
    parts: Ints,
    observer: int,
    mount: Floats,
    suspect: int,
    targets: Ints,
    markers: Floats,
) -> tuple[Floats, Floats, Ints]:
    """In each hypothesis: what a perfect sensor would read, the Jacobian, and the slots that this is by.

    A row of `targets` has the mode of `suspect` in which it is meant, the slot of its pose, and that of its
    displacement. The first is the one that the reading names.
    """
    count = figures.shape[0]
    values = expected = np.empty((count, parts.shape[0]))
    jacobians = slopes = np.zeros((count, parts.shape[0], 8))
    places = slots = np.zeros((count, 8), np.int64)
    other = np.empty(3)
    for each in range(count):
        mode, row = modes[each, suspect], 0
        for alias in range(targets.shape[0] if mode >= MISLABELLED else 0):
            row = alias if targets[alias, 0] == mode else row
        for axis in range(3):
            slots[each, axis], slots[each, 3 + axis] = observer + axis, targets[row, 1] + axis
            other[axis] = figures[each, 0, targets[row, 1] + axis]
        for axis in range(2 if mode == STEPPED else 0):
            slots[each, 6 + axis] = targets[row, 2] + axis
            other[axis] += figures[each, 0, targets[row, 2] + axis]
        sight(
            parts, figures[each, 0, observer : observer + 3], mount, other, markers[row], expected[each], slopes[each]
        )
        for value in range(parts.shape[0] if mode == STEPPED else 0):
            slopes[each, value, 6], slopes[each, value, 7] = slopes[each, value, 3], slopes[each, value, 4]
    return values, jacobians, places


def weigh_reading(  # noqa: C901 (Its parts share too many arrays to be split.)
    figures: Floats,
    modes: Floats,
    facts: Floats,
    covariance: Floats,
    named: Floats,
    expected: Floats,
    slopes: Floats,
    slots: Ints,
    terms: Ints,
    parties: Ints,
    reading: Floats,
    noise: Floats,
    found: Floats,
    is_trial: bool,
) -> Floats:
    """Returns each one's log likelihood. It leaves the reading out if that is wild, or one of `parties` is detached.

    `found` gets the leader's squared residual in its own units, whether it used the reading, and each value's
    share of that square. A trial does no more than that.
    """
    count, size, width = expected.shape[1], covariance.shape[0], slots.shape[1] + FAULT + 1
    result = likelihoods = np.empty(figures.shape[0])
    # The first of each is the leader's, and the second that of a hypothesis which is unlike it.
    rows = np.empty((2, count, width))
    gains = np.empty((2, count, size))
    roots = np.empty((2, count, count))
    places = np.empty((2 * count, width), np.int64)
    spread = np.empty((max(count, RANK), max(count, RANK)))
    inner = np.empty((RANK, RANK))
    seen = np.empty((RANK, count))
    residuals = np.empty(count)
    whitened = np.empty(count)
    projected = np.empty(count)
    pulls = np.empty(RANK)
    shifts = np.empty(RANK)
    astray, wild = -count * WILD_SPREAD, math.log(MISREAD_CHANCE)
    for value in range(count):
        astray -= math.log(noise[value, value]) / 2
    jacobian, mine = rows[0], places[:count]
    for each in range(figures.shape[0]):
        own = min(each, 1)
        if each == 1:
            jacobian, mine = rows[1], places[count:]
        directions = figures[each]
        _rows_of(each, directions, modes, expected, slopes, slots, terms, noise, jacobian, mine, residuals)
        for value in range(count):
            residuals[value] += reading[value]
            if terms[value, IS_ANGLE]:
                residuals[value] = math.remainder(residuals[value], 2 * math.pi)
        shared = 0 if each == 0 or _is_alike(rows, places) else 1
        root = roots[shared]
        if shared == own:
            _spread_of(covariance, jacobian, mine, noise, spread)
            _whiten(spread, count, residuals, root, whitened)
        _solve(root, residuals, whitened)
        rank = int(facts[each, USED])
        for column in range(rank):
            _seen_by(directions, 1 + column, jacobian, mine, root, projected)
            pulls[column] = _dot(projected, whitened)
            for value in range(count):
                seen[column, value] = projected[value]
            for other in range(column + 1):
                total = 0.0
                for value in range(count):
                    total += projected[value] * seen[other, value]
                spread[column, other] = total + (column == other)
        square = _dot(whitened, whitened) - _whiten(spread, rank, pulls, inner, shifts)
        fit = -square / 2
        for value in range(count):
            fit -= math.log(roots[shared, value, value])
        for column in range(rank):
            fit -= math.log(inner[column, column])
        is_out = False
        for party in range(parties.shape[0]):
            is_out = is_out or modes[each, parties[party]] == DETACHED
        best = max(fit, astray + wild)
        likelihoods[each] = astray if is_out else best + math.log(math.exp(fit - best) + math.exp(astray + wild - best))
        # What is hardly known cannot be told from a wild reading, and must not be locked out for that.
        is_out = is_out or not (fit > astray + wild or square < SURPRISE)
        if each == 0:
            found[0], found[1] = square, not is_out
            for value in range(count - 1, -1, -1):
                found[2 + value] = whitened[value]
                for later in range(value + 1, count):
                    found[2 + value] -= roots[0, later, value] * found[2 + later]
                found[2 + value] /= roots[0, value, value]
            for value in range(count):
                found[2 + value] *= residuals[value]
            if is_trial:
                return result[:1]
        if each == 0 or (shared and not is_out):
            _gain_of(covariance, jacobian, mine, root, gains[own])
        if not is_out:
            _take(directions, rank, gains[shared], whitened, seen, inner, shifts)
    if found[1]:
        _correct_errors(covariance, named, rows[0], places, roots[0], gains[0], projected)
    return result


def _correct_errors(
    covariance: Floats, named: Floats, rows: Floats, places: Ints, root: Floats, gains: Floats, scratch: Floats
) -> None:
    """Take what the reading has taught from the leader's covariance, and from its named errors."""
    for row in range(named.shape[0]):
        _seen_by(named, row, rows, places, root, scratch)
        for value in range(gains.shape[0]):
            _add(named, row, gains, value, -scratch[value])
    for row in range(covariance.shape[0]):
        for value in range(gains.shape[0]):
            _add(covariance, row, gains, value, -gains[value, row])
        covariance[row, row] = abs(covariance[row, row])


def _rows_of(
    each: int,
    figures: Floats,
    modes: Floats,
    expected: Floats,
    slopes: Floats,
    slots: Ints,
    terms: Ints,
    noise: Floats,
    rows: Floats,
    places: Ints,
    misses: Floats,
) -> None:
    """The Jacobian of hypothesis `each` with the flaws, the slots that it is by, and minus what it expects."""
    width = slots.shape[1]
    for value in range(expected.shape[1]):
        true, gain = expected[each, value], 1 + figures[0, terms[value, SCALE]]
        for column in range(width):
            rows[value, column], places[value, column] = slopes[each, value, column] * gain, slots[each, column]
        misses[value] = -true
        for term in range(FAULT + 1):
            factor = true if term == SCALE else 1.0 * (term != FAULT or modes[each, terms[value, SUSPECT]] == STEPPED)
            misses[value] -= factor * figures[0, terms[value, term]]
            rows[value, width + term], places[value, width + term] = factor, terms[value, term]
        # A value near zero is mostly noise, which would drag its scale.
        rows[value, width + SCALE] *= true * true > SURPRISE * noise[value, value]


def _is_alike(rows: Floats, places: Ints) -> bool:
    """Whether the second Jacobian is much like the first."""
    for value in range(rows.shape[1]):
        gap, size = 0.0, 0.0
        for column in range(rows.shape[2]):
            if places[value, column] != places[rows.shape[1] + value, column]:
                return False
            gap += abs(rows[1, value, column] - rows[0, value, column])
            size = max(size, abs(rows[0, value, column]))
        if gap > _ALIKE * min(size, 4.0):
            return False
    return True


def _spread_of(covariance: Floats, rows: Floats, places: Ints, noise: Floats, spread: Floats) -> None:
    """H P H' + R."""
    for i in range(rows.shape[0]):
        for j in range(i + 1):
            total = 0.0
            for first in range(rows.shape[1]):
                for second in range(rows.shape[1] if rows[i, first] != 0 else 0):
                    total += rows[i, first] * rows[j, second] * covariance[places[i, first], places[j, second]]
            spread[i, j] = (abs(total) if i == j else total) + noise[i, j]


def _gain_of(covariance: Floats, rows: Floats, places: Ints, root: Floats, gains: Floats) -> None:
    """H P, in the units of the residuals' spread."""
    for value in range(rows.shape[0]):
        for slot in range(gains.shape[1]):
            gains[value, slot] = 0.0
        for column in range(rows.shape[1]):
            source = places[value, column]
            if covariance[source, source] != 0:
                _add(gains, value, covariance, source, rows[value, column] / root[value, value])
        for earlier in range(value):
            _add(gains, value, gains, earlier, -root[value, earlier] / root[value, value])


def _whiten(spread: Floats, count: int, residuals: Floats, root: Floats, whitened: Floats) -> float:
    """Put the Cholesky factor of S in `root`, and the residuals in its units in `whitened`. Returns their square."""
    square = 0.0
    for i in range(count):
        left = residuals[i]
        for j in range(i + 1):
            total = spread[i, j]
            for k in range(j):
                total -= root[i, k] * root[j, k]
            if j < i:
                root[i, j] = total / root[j, j]
                left -= root[i, j] * whitened[j]
            else:
                root[i, i] = math.sqrt(max(abs(total), _CONDITION * spread[i, i]))
        whitened[i] = left / root[i, i]
        square += whitened[i] * whitened[i]
    return square


def _solve(root: Floats, given: Floats, whitened: Floats) -> None:
    """By a lower triangle."""
    for i in range(given.shape[0]):
        left = given[i]
        for j in range(i):
            left -= root[i, j] * whitened[j]
        whitened[i] = left / root[i, i]


def _seen_by(directions: Floats, row: int, rows: Floats, places: Ints, root: Floats, seen: Floats) -> None:
    """What an error along one row of `directions` does to the whitened residuals."""
    for value in range(rows.shape[0]):
        seen[value] = 0.0
        for column in range(rows.shape[1]):
            seen[value] += rows[value, column] * directions[row, places[value, column]]
    _solve(root, seen, seen)


def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for each in range(first.shape[0]):
        total += first[each] * second[each]
    return total


def _add(targets: Floats, target: int, sources: Floats, source: int, factor: float) -> None:
    """Add to a row of `targets` a multiple of a row of `sources`."""
    if factor != 0:
        for slot in range(targets.shape[1]):
            targets[target, slot] += factor * sources[source, slot]


def _take(
    figures: Floats, rank: int, gains: Floats, whitened: Floats, seen: Floats, inner: Floats, shifts: Floats
) -> None:
    """First as the shared covariance has it, and then along the hypothesis' own directions."""
    for value in range(gains.shape[0]):
        _add(figures, 0, gains, value, whitened[value])
    for column in range(rank):
        for value in range(gains.shape[0]):
            _add(figures, 1 + column, gains, value, -seen[column, value])
        for earlier in range(column):
            _add(figures, 1 + column, figures, 1 + earlier, -inner[column, earlier])
        factor = 1 / inner[column, column]
        for slot in range(figures.shape[1]):
            figures[1 + column, slot] *= factor
        _add(figures, 0, figures, 1 + column, shifts[column])
