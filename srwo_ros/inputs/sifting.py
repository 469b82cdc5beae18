"""What is done to a source's messages before they are converted: some are not its own, and some are garbled."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from srwo_ros.config.schema import SourceConfig
from srwo_ros.core.arrays import Flags, Floats, Ints
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.tuning import STEP_SECONDS
from srwo_ros.inputs.earlier_poses import LONGEST_INTERVAL, is_reset
from srwo_ros.wire.reader import Block

_STEP = STEP_SECONDS * NANOSECONDS
_MOST_BODIES = 8
BODY_SIZE, _FASTEST = 0.15, 5.0
"""Metres, and metres per second. A pose that lies further from every body's last is of another body."""


def reordered(block: Block, order: str) -> Block:
    """With quaternions whose x, y, z and w hold these parts put right."""
    fields = block.fields.copy()
    fields["orientation"] = fields["orientation"][:, [order.index(part) for part in "xyzw"]]
    return block._replace(fields=fields)


class Bodies:
    """Tells apart the bodies whose poses share a topic, by where each was last."""

    def __init__(self) -> None:
        self.starts: list[Floats] = []
        self._last: list[tuple[int, list[float]]] = []

    def numbers(self, block: Block) -> Ints:
        """Of each message's body, in the order in which they first came. -1 where it has no place."""
        found = []
        for stamp, place in zip(block.stamps.tolist(), block.fields["position"].tolist(), strict=True):
            gaps = [math.dist(place, last) for _, last in self._last]
            if not math.isfinite(sum(place)):
                found.append(-1)
                continue
            number = min(range(len(gaps)), key=gaps.__getitem__, default=0)
            reach = BODY_SIZE + _FASTEST * min(abs(stamp - self._last[number][0]) / NANOSECONDS, 1.0) if gaps else 0
            if not gaps or (gaps[number] > reach and len(gaps) < _MOST_BODIES):
                number = len(gaps)
                self.starts.append(np.array(place))
            self._last[number : number + 1] = [(stamp, place)]
            found.append(number)
        return np.array(found, dtype=np.int64)


Sieve = Callable[[Block, list[int]], Flags]
"""Takes a source's next messages and their times of arrival, and marks those that are to be dropped."""


def sieves_of(config: SourceConfig) -> Iterator[tuple[str, Sieve]]:
    """Each with its drop reason."""
    if config.paths.target:
        yield "not_its_own", lambda block, _: np.equal(block.fields["is_own"], 0)
    if frame := config.only_frame.lstrip("/"):
        yield "not_its_own", lambda block, times: np.full(len(times), frame not in (block.frame, block.child_frame))
    if config.starts_at:
        yield "not_its_own", _other_bodies(config.starts_at)
    if config.warm_up:
        yield "warm_up", _first_seconds(config.warm_up)
    if config.skip_repeats:
        yield "duplicate", _repeats()


def _other_bodies(start: Sequence[float]) -> Sieve:
    bodies = Bodies()

    def sieve(block: Block, _: list[int]) -> Flags:
        numbers = bodies.numbers(block)
        gaps = [math.dist(each[: len(start)], start) for each in bodies.starts]
        # Until another has come, one that is far off may be either.
        known = gaps and (len(gaps) > 1 or gaps[0] < BODY_SIZE)
        return np.not_equal(numbers, gaps.index(min(gaps))) if known else np.ones(len(numbers), dtype=bool)

    return sieve


def _first_seconds(seconds: float) -> Sieve:
    first: list[int] = []

    def sieve(_: Block, times: list[int]) -> Flags:
        first[:] = first or times[:1]
        return np.less(np.subtract(times, first[0]), seconds * NANOSECONDS)

    return sieve


def _repeats() -> Sieve:
    last = [b""]

    def sieve(block: Block, times: list[int]) -> Flags:
        columns = [block.fields[name] for name in block.fields.dtype.names]
        last[:] = last[-1], *(b"".join(each[row].tobytes() for each in columns) for row in range(len(times)))
        return np.array([before == after for before, after in pairwise(last)])

    return sieve


class Filling:
    """Puts poses into the long intervals of an odometry, so that its changes give a rate for each step."""

    def __init__(self) -> None:
        self._last: Block | None = None

    def filled(self, block: Block) -> tuple[Block, Ints]:
        """And for each row, the message that it comes with."""
        last, count = self._last, len(block.stamps)
        self._last = block.rows(slice(-1, None))
        if not last or last.fields.dtype != block.fields.dtype:
            last = block.rows(slice(1))
        stamps = np.append(last.stamps, block.stamps)
        places, turns = (
            np.concatenate([last.fields[name], block.fields[name]]) for name in ("position", "orientation")
        )
        intervals = np.diff(stamps)
        long = (intervals > 1.5 * _STEP) & (intervals <= LONGEST_INTERVAL) & ~is_reset(places)
        if not long.any():
            return block, np.arange(count)
        pieces = np.where(long, np.round(intervals / _STEP), 1).astype(np.int64)
        rows = np.arange(count).repeat(pieces)
        left = (pieces.cumsum()[rows] - 1 - np.arange(len(rows))) / pieces[rows]
        fields, inner = block.fields[rows], left > 0
        before, shares = rows[inner], left[inner, None]
        sides = np.sign((turns[before] * turns[before + 1]).sum(axis=1, keepdims=True))
        between = turns[before + 1] + shares * (sides * turns[before] - turns[before + 1])
        fields["position"][inner] += shares * (places[before] - places[before + 1])
        fields["orientation"][inner] = between / np.maximum(np.linalg.norm(between, axis=1, keepdims=True), 1e-9)
        return block._replace(
            stamps=block.stamps[rows] - (left * intervals[rows]).astype(np.int64), fields=fields
        ), rows
