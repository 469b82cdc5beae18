"""What is known of a recording's topics because they are PX4's."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.messages.base import Blocks, MessageType
from srwo_ros.messages.px4.copies import Stream, copies_among
from srwo_ros.messages.px4.readings import BAROMETER, INTEGRATED_IMU, Reading, barometer_altitudes
from srwo_ros.messages.px4.topics import is_estimate, is_truth

_SLOWEST_IMU = 20.0
"""Hertz. The logger keeps two of vehicle_imu's messages a second by default, each of a few milliseconds' vibration."""


class Offer(NamedTuple):
    """One reading of a topic. `keys` are those by which a source reads it."""

    kind: MessageType
    reader: Blocks
    keys: dict[str, Any]


class KnownTopic(NamedTuple):
    """`objection` says why it is no source, whatever its `readings` hold. It is empty if it may be one."""

    readings: Sequence[Offer]
    objection: str


class Candidate(NamedTuple):
    """A reading that some of a topic's messages hold."""

    stream: Stream
    reading: Reading
    reader: Blocks
    keys: dict[str, Any]


def known_topics(candidates: Sequence[Candidate]) -> dict[str, KnownTopic]:
    """Of the topics that these are on."""
    objections = {id(each.stream): _objection(each) for each in candidates}
    usable = [each.stream for each in candidates if not objections[id(each.stream)]]
    objections |= {id(stream): why for stream, why in copies_among(usable)}
    _level_barometers([each for each in candidates if each.reading is BAROMETER and not objections[id(each.stream)]])
    by_topic: dict[str, list[Candidate]] = {}
    for each in candidates:
        by_topic.setdefault(each.stream.topic, []).append(each)
    known = {}
    for topic, own in by_topic.items():
        if sources := [each for each in own if not objections[id(each.stream)]]:
            known[topic] = KnownTopic(list(map(_offer, sources)), "")
        else:
            known[topic] = KnownTopic(list(map(_offer, own)), objections[id(own[0].stream)])
    return known


def _objection(candidate: Candidate) -> str:
    stream = candidate.stream
    if is_truth(stream.topic, stream.message):
        return "it is ground truth"
    if candidate.reading is INTEGRATED_IMU:
        seconds = np.ptp(stream.columns.stamps()) / NANOSECONDS
        if stream.total < _SLOWEST_IMU * seconds:
            return f"it is recorded at {stream.total / seconds:.2g} Hz, which is too seldom for an IMU"
    return ""


def _level_barometers(barometers: Sequence[Candidate]) -> None:
    """Give each its offset from the one that is heard first, where the height is zero.

    Those on one board differ by metres, which would be taken for a climb or a fault.
    """
    heights = [(*barometer_altitudes(each.stream.columns), each) for each in barometers]
    firsts: dict[str, tuple[Ints, Floats]] = {}
    for stamps, altitudes, candidate in sorted(heights, key=lambda each: each[0][0]):
        first = firsts.setdefault(candidate.stream.vehicle, (stamps, altitudes))
        if first[0] is not stamps:
            candidate.keys["offset"] = [round(float(np.median(altitudes - np.interp(stamps, *first))), 2)]


def _offer(candidate: Candidate) -> Offer:
    kind, keys = candidate.reading.kind, candidate.keys
    if is_estimate(candidate.stream.topic, candidate.stream.message):
        kind = kind.narrowed(kind.measures)
        kind.is_estimate = True
    if kind.is_in_world:
        keys = keys | {"twist_in_world": True}
    return Offer(kind, candidate.reader, keys)
