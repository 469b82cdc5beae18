"""Finds what the topics of px4_msgs in a ROS bag hold."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from srwo_ros.logs.bags.known import Candidate, KnownTopic, known_topics
from srwo_ros.logs.bags.storage import Record
from srwo_ros.messages.px4.columns import Columns
from srwo_ros.messages.px4.copies import Stream
from srwo_ros.messages.px4.reader import ColumnsReader, Px4Reader, is_stamped
from srwo_ros.messages.px4.topics import is_px4, readings_of, why_unread
from srwo_ros.wire.definitions import Definition

_SAMPLES = 500
"""Of a topic's messages, which show what it holds."""
_NO_DEFINITION = (
    "the bag does not hold its type's definition; source the px4_msgs that it was recorded with, or record in MCAP"
)


def px4_msgs_in(
    types: Mapping[str, str],
    counts: Mapping[str, int],
    definition_of: Callable[[str], Definition | None],
    records: Callable[[list[str]], Iterator[Record]],
) -> dict[str, KnownTopic]:
    """Of a bag's topics of px4_msgs."""
    known, definitions = {}, {}
    for topic, message in types.items():
        if not is_px4(message):
            continue
        if not readings_of(message):
            known[topic] = KnownTopic([], why_unread(message))
        elif (definition := definition_of(message)) and is_stamped(definition):
            known[topic] = KnownTopic([], "none of its messages holds a reading")
            definitions[topic] = definition
        else:
            known[topic] = KnownTopic([], _NO_DEFINITION)
    samples: dict[str, list[bytes]] = {topic: [] for topic in definitions}
    seen = dict.fromkeys(definitions, 0)
    for topic, _, raw in records(list(definitions)) if definitions else ():
        if seen[topic] % (counts[topic] // _SAMPLES + 1) == 0:
            samples[topic].append(raw)
        seen[topic] += 1
    candidates: list[Candidate] = []
    for topic, definition in definitions.items():
        if columns := _joined(definition, samples[topic]):
            candidates += _candidates_on(topic, types[topic], counts[topic], definition, columns)
        elif samples[topic]:
            known[topic] = KnownTopic([], "its messages do not fit this version of px4_msgs; use the firmware's")
    return known | known_topics(candidates)


def _joined(definition: Definition, raws: Sequence[bytes]) -> Columns | None:
    runs = [each.fields for each in ColumnsReader(definition).columns(raws) if each]
    if not runs:
        return None
    runs = [run for run in runs if all(run[name].shape[1:] == each.shape[1:] for name, each in runs[0].items())]
    return Columns({name: np.concatenate([run[name] for run in runs]) for name in runs[0]})


def _candidates_on(
    topic: str, message: str, count: int, definition: Definition, columns: Columns
) -> Iterator[Candidate]:
    for place, reading in enumerate(readings_of(message)):
        with np.errstate(all="ignore"):
            _, held = reading.convert(columns)
        if held.any():
            keys: dict[str, Any] = {"topic": topic, "message": message}
            if place:
                keys["paths"] = {"reading": reading.name}
            stream = Stream(topic, message, reading.name, count, columns)
            yield Candidate(stream, reading, Px4Reader(definition, reading), keys)
