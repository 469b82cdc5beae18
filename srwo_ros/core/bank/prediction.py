"""Moves every hypothesis one step on."""

import math

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.algebra.filters import add_error, scale_error, transform
from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.bank.layout import (
    CHANNEL,
    DETACHED,
    DRIFT,
    DRIFTING,
    FAULT,
    GAIN,
    MODES,
    NARROW,
    SLOT,
    SLOW,
    SOUND,
    STATE,
    WEIGHT,
)
from srwo_ros.core.sources.noise import AT_ZERO, IS_RATE, SLOW_FACTOR, SLOW_PRIOR, WHITE, WHITE_SHARE, WHITENESS

_SLOW_SECONDS, _FAULT_SIZE, _RECOVERY = 3, 4, 5
"""Places in `tuning.Habits`."""


def _usual(noise: Floats, row: int) -> float:
    return float(noise[row, WHITE] + noise[row, SLOW_PRIOR] * noise[row, SLOW_FACTOR])


def fault_variance(noise: Floats, habits: Floats, row: int) -> float:
    """Of a fault that begins unnoticed."""
    size = habits[row, _FAULT_SIZE]
    return float(max(size * size, tuning.SURPRISE * _usual(noise, row)))


def shares_of(facts: Floats, each: int, values: Ints, information: Floats, row: int) -> float:
    """The share that a rate's value has of what is known of its state, in one hypothesis."""
    if not information[row] or facts[each, MODES + values[row, CHANNEL]] == DETACHED:
        return 0.0
    total = 0.0
    for other in range(values.shape[0]):
        if values[other, STATE] == values[row, STATE] and facts[each, MODES + values[other, CHANNEL]] != DETACHED:
            total += information[other]
    return float(information[row] / total)


def move_states(
    means: Floats,
    covariances: Floats,
    facts: Floats,
    moved: Floats,
    jacobians: Floats,
    noises: Floats,
    briskness: Floats,
    values: Ints,
    information: Floats,
    slopes: Ints,
) -> None:
    """Take what the motion gives. Its noise is `briskness` times as large, state by state, in standard deviations."""
    size = moved.shape[1]
    transform(covariances, 0, 0, jacobians)
    factors: Floats = np.empty(size)
    for each in range(means.shape[0]):
        own = min(each, noises.shape[0] - 1)
        for i in range(size):
            means[each, i], factors[i] = moved[each, i], briskness[0, i]
        for row in range(values.shape[0]):
            if information[row] and facts[each, MODES + values[row, CHANNEL]] != DETACHED:
                factors[values[row, STATE]] = briskness[1, values[row, STATE]]
        for row in range(values.shape[0]):
            # The noise is in the units of the sensor that reads the state. Else a smaller scale would seem likelier.
            if values[row, GAIN] >= 0 and information[row]:
                share = shares_of(facts, each, values, information, row)
                factors[values[row, STATE]] /= math.pow(max(1 + means[each, values[row, GAIN]], 0.1), share)
        for i in range(size):
            if slopes[i] >= 0:
                factors[slopes[i]] = factors[i]
        for i in range(size):
            for j in range(size):
                covariances[each, i, j] += noises[own, i, j] * (factors[i] * factors[j])


def move_errors(
    means: Floats,
    covariances: Floats,
    values: Ints,
    flaws: Floats,
    noise: Floats,
    habits: Floats,
    seconds: float,
) -> None:
    """Move the slow errors and the flaws on."""
    forgetting = 2 * seconds / tuning.CALIBRATION_SECONDS
    for flaw in range(flaws.shape[0]):
        slot: int = int(flaws[flaw, SLOT])
        for each in range(means.shape[0]):
            covariances[each, slot, slot] += forgetting * min(flaws[flaw, NARROW], 100.0)
    for row in range(values.shape[0]):
        slot, smooth = values[row, SLOW], (1 - noise[row, WHITENESS]) * (noise[row, WHITE_SHARE] < 1)
        kept = math.exp(-seconds / habits[row, _SLOW_SECONDS] / math.pow(tuning.SMOOTHING, smooth))
        for each in range(means.shape[0]):
            means[each, slot] *= kept
            scale_error(covariances, each, slot, kept)
            covariances[each, slot, slot] += (1 - kept * kept) * noise[row, SLOW_PRIOR] * noise[row, SLOW_FACTOR]


def move_faults(
    means: Floats,
    covariances: Floats,
    facts: Floats,
    values: Ints,
    noise: Floats,
    habits: Floats,
    wandering: Floats,
    seconds: float,
) -> None:
    """Move the faults on, and charge each for not having ended.

    A detached reading wanders as its state would, so being alone on a state is no evidence either way. By state,
    `wandering` has the variance that is added to a rate, and the share that is kept of its slope, the variance that is
    added to that, and the seconds for which a change in it has acted.
    """
    drift_seconds, wander = tuning.DRIFT_SECONDS, tuning.LEAST_SLOW_SHARE
    for row in range(values.shape[0]):
        channel, fault, drift, state = values[row, CHANNEL], values[row, FAULT], values[row, DRIFT], values[row, STATE]
        sized, ending = fault_variance(noise, habits, row), 0.0
        if row == 0 or values[row - 1, CHANNEL] != channel:
            # Wheels seldom slip for long, but a dead output lasts as other faults do.
            ending = seconds * (tuning.RECOVERY_RATE if noise[row, AT_ZERO] else habits[row, _RECOVERY])
        for each in range(means.shape[0]):
            mode = facts[each, MODES + channel]
            facts[each, WEIGHT] -= ending * (mode != SOUND)
            if mode == SOUND or not covariances[each, fault, fault]:
                continue
            added, kept, stirred, lead = _usual(noise, row) * seconds * wander, 0.0, 0.0, 0.0
            if mode == DRIFTING:
                kept = math.exp(-seconds / drift_seconds)
                stirred = (1 - kept * kept) * sized / (drift_seconds * drift_seconds)
            elif mode == DETACHED and not noise[row, IS_RATE]:
                added = sized * seconds
            elif mode == DETACHED:
                added, kept, stirred, lead = (
                    wandering[0, state],
                    wandering[1, state],
                    wandering[2, state],
                    wandering[3, state],
                )
            means[each, fault] += (kept * (lead + seconds) - lead) * means[each, drift]
            means[each, drift] *= kept
            add_error(covariances, each, fault, drift, -lead)
            scale_error(covariances, each, drift, kept)
            covariances[each, drift, drift] += stirred
            add_error(covariances, each, fault, drift, lead + seconds)
            covariances[each, fault, fault] += added
