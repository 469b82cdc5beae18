"""Quantiles of the squared length of a normal vector."""

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats
from srwo_ros.core.limits import MAX_VALUES


def chi_square_quantile(deviations: float) -> Floats:
    """By dimension, the quantile as far out as this many standard deviations of a normal (Wilson and Hilferty)."""
    sizes = np.maximum(np.arange(MAX_VALUES + 1), 1)
    quantiles: Floats = sizes * (1 - 2 / (9 * sizes) + deviations * np.sqrt(2 / (9 * sizes))) ** 3
    return quantiles


GATES = chi_square_quantile(tuning.SURPRISE**0.5)
"""The squared residual that a valid reading seldom exceeds: one in 740."""
