"""Sorts the crowd's readings into steps, which need not be the ticks."""

import numpy as np

from srwo_ros.core.arrays import Ints
from srwo_ros.core.readings.averaging import one_per_source
from srwo_ros.core.readings.drops import Drop
from srwo_ros.core.sources.table import Heard


def joined(earlier: Heard | None, later: Heard | None) -> Heard | None:
    """The one and then the other."""
    if earlier and later:
        return earlier[0].joined(later[0]), np.append(earlier[1], later[1])
    return earlier or later


def by_step(heard: Heard, first: int, last: int, length: int) -> list[tuple[int, Heard]]:
    """The end and the readings of each step, in order. Stamps count as if they were from `first` to `last`."""
    ends = -(-heard[0].stamps.clip(first, last) // length) * length
    return [(end, part(heard, (ends == end).nonzero()[0])) for end in sorted({*ends.tolist()})]


def part(heard: Heard, places: Ints) -> Heard:
    """The readings at these places, which are in ascending order."""
    return heard if len(places) == len(heard[1]) else (heard[0].take(places), heard[1].take(places))


def averaged(step: Heard, drops: list[Drop]) -> Heard:
    """Each source's mean. Copies are not added to `drops`, since they were counted with their tick."""
    merged: list[Drop] = []
    means = one_per_source(*step, merged, average=True)
    drops.extend(drop for drop in merged if drop[0] != "duplicate")
    return means
