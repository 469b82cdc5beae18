"""Compares a robot with what its own sensor reads of its pose, such as a fix or a heading."""

import math

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.core.team.bank import TeamBank
from srwo_ros.core.team.comparison import Comparison, Linear, slots_for
from srwo_ros.core.team.hypotheses import Rows
from srwo_ros.core.team.layout import IS_ANGLE
from srwo_ros.core.team.readings import Reading


def locate(bank: TeamBank, reading: Reading) -> bool:
    """Take the values of a robot's own sensor that are no rates. Returns whether they were used."""
    entry, robot, sensor = bank.entry(reading), bank.robots[reading.robot], reading.sensor
    chosen = [place for place, axis in enumerate(entry.axes) if axis < 0]
    back, own = robot.back_at(reading.stamp), slice(robot.slot, robot.slot + 6)

    def compared(states: Floats) -> tuple[Floats, Floats]:
        earlier, shift = states.copy(), np.exp(1j * states[:, 2]) * complex(*back[:2])
        earlier[:, :3] += np.array([shift.real, shift.imag, back[2] + 0 * shift.real]).T
        residuals, slopes = sensor.compare(earlier, reading.values[None])
        slopes = np.broadcast_to(slopes, (len(states), sensor.dimension, 6))
        return (reading.values[: sensor.dimension] - residuals)[:, chosen], slopes.take(chosen, 1)

    def fit(pose: Floats, turn: float) -> Floats:
        state = np.concatenate([pose + np.array([0, 0, turn]), bank.hypotheses.mean[own][3:]])[None]
        for _ in range(3):
            expected, slopes = compared(state)
            misses = reading.values[chosen] - expected[0]
            misses = np.where(entry.terms[chosen, IS_ANGLE], (misses + math.pi) % math.tau - math.pi, misses)
            state[0, :2] += np.linalg.lstsq(slopes[0, :, :2], misses, rcond=1e-3)[0]
        return np.array(state[0, :3])

    def linearise(rows: Rows) -> Linear:
        return *compared(rows.figures[:, 0, own]), slots_for(own, len(rows.facts))

    places = compared(bank.hypotheses.mean[None, own])[1][0, :, :2].any()
    noise, suspects = bank.white_noise(reading, chosen), [entry.suspects[chosen[0]]]
    given = entry.terms[chosen], reading.values[chosen], noise, linearise, suspects
    return bank.weigh(Comparison(reading.source_id, *given, {robot.name: fit} if places else {}, [robot.name]))
