# cython: boundscheck=False
"""Moves every hypothesis, and the errors that go with the leader.

A robot's rates are what its best source of each says, so no prior of the motion can be held against its wheels.

This module is compiled without bounds checks, which would nearly double its time in a large team.
"""

import math

import numpy as np

from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.team.layout import FAULT, OFFSET, RANK, SCALE, SKID, STEPPED, SUSPECT

_LEAST_GAIN = 0.2


def _mix(rows: Floats, first: int, slot: int, slots: Ints, factors: Floats) -> None:
    """From the row `first` on, let one figure be this combination of others."""
    for row in range(first, rows.shape[0]):
        total = 0.0
        for term in range(slots.shape[0]):
            total += factors[term] * rows[row, slots[term]]
        rows[row, slot] = total


def _mix_errors(covariance: Floats, named: Floats, slot: int, slots: Ints, factors: Floats, noise: float) -> None:
    """The same for the leader's errors, with some noise added."""
    size = covariance.shape[0]
    mixed = np.zeros(size)
    for term in range(slots.shape[0]):
        source, factor = slots[term], factors[term]
        if factor != 0:
            for other in range(size):
                mixed[other] += factor * covariance[source, other]
    for term in range(slots.shape[0]):
        noise += factors[term] * mixed[slots[term]]
    for other in range(size):
        covariance[slot, other] = mixed[other]
        covariance[other, slot] = mixed[other]
    covariance[slot, slot] = max(noise, 0.0)
    _mix(named, 0, slot, slots, factors)


def take_rate(
    figures: Floats,
    modes: Floats,
    covariance: Floats,
    named: Floats,
    rates: int,
    axis: int,
    row: Floats,
    terms: Ints,
    reading: float,
    variance: float,
) -> None:
    """Set one of the three rates from the slot `rates` on by a reading, which is `row` times those, with its flaws."""
    slots = np.empty(7, np.int64)
    factors = np.empty(7)
    slots[3], slots[4], slots[5], slots[6] = terms[SCALE], terms[OFFSET], terms[FAULT], terms[SKID]
    direction = reading / math.hypot(reading, math.sqrt(variance))
    for each in range(figures.shape[0]):
        gain = max(1 + figures[each, 0, slots[3]], _LEAST_GAIN)
        faulty = 1.0 * (modes[each, terms[SUSPECT]] == STEPPED)
        factors[4], factors[5] = -1 / gain, -faulty / gain
        factors[6], true = -direction * abs(figures[each, 0, rates + 2]) / gain, reading / gain
        for term in range(4, 7):
            true += factors[term] * figures[each, 0, slots[term]]
        factors[3] = -true / gain
        for other in range(3):
            slots[other], factors[other] = rates + other, -row[other] * (other != axis)
            true += factors[other] * figures[each, 0, rates + other]
        figures[each, 0, rates + axis] = true
        _mix(figures[each], 1, rates + axis, slots, factors)
        if each == 0:
            _mix_errors(covariance, named, rates + axis, slots, factors, variance / gain / gain)


def roll_robot(figures: Floats, covariance: Floats, named: Floats, start: int, seconds: float, noise: Floats) -> None:
    """Move the robot whose six states begin at `start`. `noise` is per second, and is added to its pose alone."""
    slots = np.empty(6, np.int64)
    factors = np.empty(6)
    for state in range(6):
        slots[state] = start + state
    for each in range(figures.shape[0]):
        ahead, aside, turn = figures[each, 0, start + 3], figures[each, 0, start + 4], figures[each, 0, start + 5]
        heading = figures[each, 0, start + 2] + turn * seconds / 2
        cos, sin = math.cos(heading) * seconds, math.sin(heading) * seconds
        for axis in range(3):
            along, across = 0.0, 0.0
            if axis == 0:
                along, across = cos, -sin
            elif axis == 1:
                along, across = sin, cos
            swing = across * ahead - along * aside
            factors[0], factors[1], factors[2], factors[3], factors[4] = 0.0, 0.0, swing, along, across
            factors[axis], factors[5] = 1.0, seconds if axis == 2 else swing * seconds / 2
            figures[each, 0, start + axis] += turn * seconds if axis == 2 else along * ahead + across * aside
            _mix(figures[each], 1, start + axis, slots, factors)
            if each == 0:
                _mix_errors(covariance, named, start + axis, slots, factors, noise[axis, axis] * seconds)


def fade_error(figures: Floats, covariance: Floats, named: Floats, slot: int, kept: float, variance: float) -> None:
    """Keep this share of a slow error, whose variance in the long run is given."""
    slots = np.empty(1, np.int64)
    factors = np.empty(1)
    slots[0], factors[0] = slot, kept
    for each in range(figures.shape[0]):
        for row in range(1 + RANK):
            figures[each, row, slot] *= kept
    _mix_errors(covariance, named, slot, slots, factors, variance * (1 - kept * kept))
