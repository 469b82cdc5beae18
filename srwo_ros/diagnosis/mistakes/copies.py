"""One sensor under two names, which would count twice."""

from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.diagnosis.edits import without
from srwo_ros.diagnosis.explanation import PLAIN, Explanation
from srwo_ros.diagnosis.trial import Trial

_LEAST_VALUES = 10
_SAME_STEP = 0.01
"""The share by which a map projection may change a distance."""


def propose(trial: Trial) -> Iterator[Explanation]:
    """The later of the two is the copy."""
    for first, second in combinations((each for each in trial.used if each.topic), 2):
        if first.device != second.device and (names := repeated(first.values, second.values)):
            text = f"only repeats the {', '.join(names)} of {first.name}, which must not count twice."
            yield Explanation(second, names, "duplicate", text, PLAIN, without(second, names), witness=first.name)


def repeated(first: Mapping[str, Floats], second: Mapping[str, Floats]) -> tuple[str, ...]:
    """The values of which both have the very same numbers, noise and all, or the same track in other coordinates."""
    names = [name for name in second if name in first and _share(np.abs(first[name]), np.abs(second[name])) > 0.5]
    if "x" not in names and {"x", "y"} <= first.keys() & second.keys():
        ours, theirs = (np.abs(np.diff(each["x"] + 1j * each["y"])) for each in (first, second))
        names += ["x", "y", "z"] * _makes_the_same_steps(ours[ours > 0], theirs[theirs > 0])
    # Some of its values may be too coarse to show it.
    whole = first.keys() == second.keys() and len(names) > len(second) / 3
    return tuple(name for name in second if name in names or whole)


def _share(ours: Floats, theirs: Floats) -> float:
    """Of the pairs of successive numbers, since a coarse sensor has few different ones."""
    pairs = [np.unique(each[1:].astype(np.float32) + 1j * each[:-1].astype(np.float32)) for each in (ours, theirs)]
    fewer = min(map(len, pairs))
    if fewer < max(_LEAST_VALUES, min(len(ours), len(theirs)) / 4):
        return 0.0
    return len(np.intersect1d(pairs[0], pairs[1], assume_unique=True)) / fewer


def _makes_the_same_steps(ours: Floats, theirs: Floats) -> bool:
    """Their changes from step to step are noise, which two sensors do not share."""
    for first, second in ((ours, theirs), (theirs, ours)):
        for skipped in range(max(min(len(first) - 2 * _LEAST_VALUES, 50), 0) if len(second) > 2 * _LEAST_VALUES else 0):
            a, b = (np.diff(each[: min(len(first) - skipped, len(second), 60)]) for each in (first[skipped:], second))
            if np.mean(np.abs(a - b) < _SAME_STEP * np.abs(a)) > 0.7:
                return True
    return False
