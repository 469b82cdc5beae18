"""A state that is unknown starts at its first reading, however far off."""

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.bank.bank import Bank
from srwo_ros.core.bank.flight import FORCE_UP
from srwo_ros.core.bank.layout import COUNT, MEAN, STATE
from srwo_ros.core.bank.samples import Heard
from srwo_ros.core.bank.state import State
from srwo_ros.core.bank.step import Step
from srwo_ros.core.limits import UNKNOWN_ANGLE_VARIANCE, UNKNOWN_VARIANCE
from srwo_ros.core.models.quantity import Quantity
from srwo_ros.core.models.spatial import GRAVITY
from srwo_ros.core.sources import noise


def start_from(state: State, bank: Bank, step: Step, heard: Heard) -> None:
    """Change the bank for a source's first reading."""
    samples, driving, sensor = step.others.samples, step.driving.samples, heard.description.sensor
    # Few vehicles start upside down, so an accelerometer that says otherwise is believed against an attitude.
    upright = len(driving) and (driving[state.roster.values[:, STATE] == FORCE_UP, MEAN] > GRAVITY / 2).any()
    for channel in heard.entry.channels:
        if channel.quantity is Quantity.TILT and upright and np.cos(samples[channel.rows, MEAN]).prod() < 0:
            continue
        for row, place, read in zip(channel.rows, channel.places, channel.states, strict=True):
            unknown = UNKNOWN_ANGLE_VARIANCE if state.noise[row, noise.IS_ANGLE] else UNKNOWN_VARIANCE
            if read < 0 or not samples[row, COUNT] or bank.covariances[0, read, read] < unknown / 2:
                continue
            if sensor and sensor.oriented and channel.quantity is Quantity.HEADING:
                misses = sensor.compare(bank.means[:, : state.motion.visible], heard.reading[None])[0]
                state.motion.turn(bank, read, misses[:, place])
            elif channel.quantity is Quantity.TILT:
                bank.renew(read, tuning.LEVEL_VARIANCE, samples[row, MEAN])
            else:
                bank.means[:, read] = samples[row, MEAN]
