"""How a pressure goes with the heights that other topics give."""

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.diagnosis.setup.survey import Topic
from srwo_ros.diagnosis.setup.tracks import LEAST_POINTS
from srwo_ros.messages.fluid_pressure import FLUID_PRESSURE, fluid_of

LEAST_DIVE = 2000.0
"""Pascals: 0.2 m of water, which is 170 m of air, and more than a hull's air gains by warming in a short run."""
_WATER = 5e3, 2e4
"""Pascals per metre, generously around water's 10,000. Air has 12."""
_LEAST_CORRELATION = 0.95


def pressures_of(gauge: Topic) -> tuple[Floats, Floats]:
    """The times and the pascals of its sample."""
    pascals = np.concatenate([block.fields["pressure"] for block in gauge.blocks])
    is_finite = np.isfinite(pascals)
    return gauge.sample.times[is_finite], pascals[is_finite]


def is_in_water(topic: Topic) -> bool:
    """Whether it is a pressure of water."""
    return topic.kind is FLUID_PRESSURE and (topic.keys.get("fluid") or fluid_of(topic.blocks)) == "sea_water"


def reads_depth_of(topic: Topic, gauge: Topic) -> bool:
    """Whether its z, up or down, is the depth of water that the gauge's pressure stands for."""
    if not topic.alive("z"):
        return False
    (times, heights), (own_times, pascals) = topic.sample.known("z"), pressures_of(gauge)
    if min(len(times), len(own_times)) < LEAST_POINTS:
        return False
    pascals = np.interp(times, own_times, pascals)
    if not np.ptp(heights) or not _WATER[0] < pascals.std() / heights.std() < _WATER[1]:
        return False
    return bool(abs(np.corrcoef(heights, pascals)[0, 1]) > _LEAST_CORRELATION)
