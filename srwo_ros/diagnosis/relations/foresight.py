"""The one measure of all relations: how much likelier readings are for being foreseen by another source's.

It is a log ratio of two densities of the same readings, so it holds in any unit, and no remedy gains by shrinking a
value. A source that is left out has the broad density, and so a gain of zero.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.diagnosis.series import Curve, Series

BLOCKS = 128
"""Gains are summed in so many blocks of time, whose scatter shows how far their sum can be believed."""
BLOCK_SECONDS = 3.0
LEARNED_SCALES, SKIDDING_SCALES = (0.8, 1.25), (0.5, 2.0)
"""The estimator learns a scale within these, so that is no mistake. The latter are for the turn rate of wheels."""
_MISS_CHANCE = 0.1
_SHARES = np.array([0.01, 0.03, 0.1, 0.3])[:, None, None]
"""Of the motion, by which two sound sources may differ."""
_EXCESSES = np.array([1.0, 3.0, 10.0])[:, None]
"""How many times their noise they may differ by. The last is for places, whose errors are mostly slow."""
_LEAST_WINDOWS = 4

Party = tuple[Series, tuple[str, ...]]
"""A source, and those of its values that a relation is of."""


class Account(NamedTuple):
    """Of one relation. If it is `binding`, the estimator relies on it, and so it counts even where it fails."""

    parties: tuple[Party, ...]
    gains: Floats
    binding: bool = False
    is_presumed: bool = False
    """Whether it is only what is expected of any vehicle."""

    @property
    def gain(self) -> float:
        """In all."""
        return float(self.gains.sum())


def account_of(curves: Iterable[Curve], gains: Floats, *, binding: bool) -> Account:
    """It binds only if all of them are in use."""
    parties = tuple((each.series, each.names) for each in curves)
    return Account(parties, gains, binding and all(series.used for series, _ in parties))


def in_blocks(times: Floats | Ints, gains: Any) -> Floats:
    """The sums of gains that hold around these times. Each second counts once, and a slower reading no more."""
    if len(times) < _LEAST_WINDOWS:
        return np.zeros(BLOCKS)
    weights = np.minimum(np.diff(times, prepend=times[0]), 1.0)
    blocks = (times // BLOCK_SECONDS).astype(int) % BLOCKS
    return np.asarray(np.bincount(blocks, gains * weights, BLOCKS), float)


def foresight(times: Floats, misses: Any, sizes: Floats, noise: float, dimensions: int = 1, *, rough: bool) -> Floats:
    """For motions of these squared `sizes`. A `rough` witness is believed on nothing but the gist."""
    if len(times) < _LEAST_WINDOWS:
        return np.zeros(BLOCKS)
    floors = np.square(noise * _EXCESSES[: dimensions + 1]) + 1e-12
    spreads = floors + np.square(_SHARES[-1:] if rough else _SHARES) * sizes
    ratios = ((floors + sizes) / spreads * np.exp(1 - np.square(np.abs(misses)) / spreads)) ** (dimensions / 2)
    # Where nothing moves, nothing is foreseen.
    moving = sizes / (sizes + floors)
    gains = (np.log(_MISS_CHANCE + (1 - _MISS_CHANCE) * ratios) * moving).reshape(-1, len(times))
    return in_blocks(times, gains[gains.sum(axis=1).argmax()])


def presumption(series: Series, names: tuple[str, ...], times: Floats, odd: Any, most: float = np.inf) -> Account:
    """That a vehicle does not do what is `odd`. It is never held against a source by more than the `most`."""
    gains = in_blocks(times, -2.0 * odd)
    if (total := -gains.sum()) > most:
        gains *= most / total
    return Account(((series, names),), gains, binding=True, is_presumed=True)


def paired(first: Curve, second: Curve, seconds: float) -> tuple[Floats, Floats, Any, Any]:
    """The starts and ends of the windows that both cover, and the steps of each over those."""
    starts, ends = max(first, second, key=lambda each: each.series.interval).windows(seconds)
    ours, theirs = first.steps(starts, ends), second.steps(starts, ends)
    both = np.isfinite(ours + theirs)
    return starts[both], ends[both], ours[both], theirs[both]


def balanced(ours: Any, theirs: Any, scales: tuple[float, float] = LEARNED_SCALES) -> tuple[Any, Floats]:
    """What is left between two sets of steps once a scale is learned, and their squared sizes."""
    own, other = np.abs(ours), np.abs(theirs)
    root = np.sqrt(np.clip(np.sqrt(own * other).dot(own) / max(np.sqrt(own * other).dot(other), 1e-300), *scales))
    return ours / root - theirs * root, (own * own + other * other) / 2


def spanning(nodes: Sequence[Sequence[Curve]], relate: Callable[[Curve, Curve], Account]) -> Iterator[Account]:
    """The best relations that foresee each node once: the tree of Chow and Liu. A node may be read in several ways.

    Those in use are joined first, however badly they fit. A witness is joined only where it gains.
    """
    joined, waiting = list[Curve](), sorted(nodes, key=lambda each: not each[0].series.used)
    while waiting:
        among = [node for node in waiting if node[0].series.used == waiting[0][0].series.used]
        options = [(relate(known, curve), curve, node) for node in among for curve in node for known in joined]
        best = max(options, key=lambda each: each[0].gain, default=None)
        if best and (best[0].binding or best[0].gain > 0):
            yield best[0]
            joined.append(best[1])
            waiting.remove(best[2])
        else:
            joined.append(waiting.pop(0)[0])
