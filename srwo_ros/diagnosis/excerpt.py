"""The liveliest minutes of a log. The checks read them many times, and their size does not grow with the log's."""

from collections.abc import Callable, Iterable, Mapping
from itertools import chain, groupby, islice
from typing import TypeVar

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.inputs.topics import Message
from srwo_ros.messages.registry import TYPES

PIECE_SECONDS = 30
_PIECES = 6
_MOST_IN_PIECE = 50_000
_SAMPLES = 60
_MOVING = {"position": 1.0, "velocity": 1.0, "rates": 1.0, "orientation": 1.0, "geodetic": np.array([1e5, 1e5, 1.0])}
_EVENT = 5.0

_Item = TypeVar("_Item", Message, tuple[int, Measurement])


def liveliest(
    items: Iterable[_Item],
    values: Callable[[list[_Item]], Iterable[tuple[list[int], Floats]]],
    show: Callable[[int], None],
) -> list[list[_Item]]:
    """The first half minute, and those in which most happens.

    `values` gives each source's times, and some values. `show` is told how many items have been read.
    """
    kept: list[tuple[float, int, list[_Item]]] = []
    items, read = iter(items), 0
    if (first := next(items, None)) is None:
        return []
    start, length = first[0], PIECE_SECONDS * NANOSECONDS
    for order, (_, group) in enumerate(groupby(chain([first], items), lambda item: (item[0] - start) // length)):
        piece = list(islice(group, _MOST_IN_PIECE))
        show(read := read + len(piece))
        kept.append((sum(_liveliness(*each) for each in values(piece)) if order else np.inf, order, piece))
        if len(kept) > _PIECES:
            kept.remove(min(kept, key=lambda each: each[:2]))
    return [piece for _, _, piece in kept]


def values_of_messages(types: Mapping[str, str], piece: list[Message]) -> Iterable[tuple[list[int], Floats]]:
    """For `liveliest`: some values of each topic that show motion."""
    for topic in {topic for _, topic, _ in piece if types[topic] in TYPES and not TYPES[types[topic]].needs}:
        own = [message for message in piece if message[1] == topic]
        blocks = list(
            filter(None, TYPES[types[topic]].reader.blocks([raw for _, _, raw in own[:: len(own) // _SAMPLES + 1]]))
        )
        for name in _MOVING.keys() & blocks[0].fields.dtype.names if blocks else ():
            yield [time for time, _, _ in own], np.concatenate([each.fields[name] for each in blocks]) * _MOVING[name]


def values_of_measurements(piece: list[tuple[int, Measurement]]) -> Iterable[tuple[list[int], Floats]]:
    """For `liveliest`: the first value of each source."""
    by_source: dict[str, list[tuple[int, float]]] = {}
    for time, each in piece:
        if len(each.value):
            by_source.setdefault(each.source_id, []).append((time, each.value[0]))
    for own in by_source.values():
        yield [time for time, _ in own], np.array([[value] for _, value in own], dtype=float)


def _liveliness(times: list[int], values: Floats) -> float:
    """Motion counts, and so do a jump and a pause, which may be the only sign of a reset or a standstill."""
    values = values[(np.abs(values) < 1e15).all(axis=1)]
    if len(values) < 3:
        return 0.0
    steps, pauses = np.abs(np.diff(values, axis=0)).sum(axis=1), np.diff(times)
    events = int(steps.max() > 20 * np.median(steps) + 1) + int(pauses.max() > 5 * np.median(pauses) + NANOSECONDS)
    return float(np.log1p(np.ptp(values, axis=0).max())) + _EVENT * events
