"""PX4's ULog, as standard messages, so that it can be replayed and played with no package of PX4's."""

import heapq
import os
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path
from struct import Struct
from typing import Any, NamedTuple

import numpy as np

from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.logs.bags.known import Candidate, KnownTopic, known_topics
from srwo_ros.logs.bags.storage import Record, Recording, start_of
from srwo_ros.logs.log import LogError, Warn
from srwo_ros.messages.base import MessageType
from srwo_ros.messages.px4.columns import Columns
from srwo_ros.messages.px4.copies import Stream
from srwo_ros.messages.px4.readings import FIX, FULL_POSE, HEADING, LEVEL_POSE, VELOCITY, Fields, Reading
from srwo_ros.messages.px4.topics import is_truth, message_of, readings_of, why_unread
from srwo_ros.wire.writer import Writer

_FILE_HEADER_BYTES = 16
_MESSAGE_HEADER = Struct("<Hc")
"""The size of the payload, and the type of the message."""
_FLAG_BITS = Struct("<16x3Q")
"""The payload of the first message, of type B: flags, and then the offsets of data that was appended."""
_ELEMENT = re.compile(r"\[\d+\]$")
_LOGGED_EVERY, _AVERAGED_OVER = NANOSECONDS // 5, NANOSECONDS // 15
"""As in later versions. A magnetometer's errors at 100 Hz are not independent, and would pull the tilt."""
_DELAYS = "EKF2_GPS_DELAY", "SENS_GPS0_DELAY", "SENS_GNSS0_DELAY"
"""One parameter's names, from old versions to new."""
_LONGEST_DELAY = 1000
"""Milliseconds. No receiver takes longer, so a parameter that says so is damaged."""


class _Messages(NamedTuple):
    """A topic's, as columns."""

    kind: MessageType
    stamps: Ints
    fields: Fields


def is_ulog(path: Path) -> bool:
    """By its content."""
    return path.is_file() and os.access(path, os.R_OK) and start_of(path).startswith(b"ULog")


def _is_cut_short(path: Path) -> bool:
    """Whether the file ends within a message, which pyulog passes over in silence.

    A ULog has no end mark, so a cut exactly between two messages cannot be seen.
    """
    size, position = path.stat().st_size, _FILE_HEADER_BYTES
    with path.open("rb") as file:
        while position + _MESSAGE_HEADER.size <= size:
            file.seek(position)
            length, kind = _MESSAGE_HEADER.unpack(file.read(_MESSAGE_HEADER.size))
            position += _MESSAGE_HEADER.size + length
            if kind == b"B" and length >= _FLAG_BITS.size and position <= size:
                # PX4 appends a crash dump wherever the log broke off, so whole messages resume at the last offset.
                position = max(position, *_FLAG_BITS.unpack(file.read(_FLAG_BITS.size)))
    return position != size


def _parsed(path: Path, warn: Warn) -> Any:
    from pyulog import ULog

    try:
        with redirect_stdout(StringIO()):
            log = ULog(str(path))
    except Exception as error:  # Damage shows up as any error that a parser has.
        raise LogError(f"{path} cannot be read as a ULog ({error!s:.100}); copy it again") from None
    if log.file_corruption:
        warn(f"{path} is damaged; the messages that can be read are used")
    elif _is_cut_short(path):
        warn(f"{path} is truncated; the messages before that point are used")
    return log


def _columns_of(data: Mapping[str, Any]) -> Columns:
    """pyulog has a column for each element of an array."""
    arrays: dict[str, list[Any]] = {}
    for name, column in data.items():
        if _ELEMENT.search(name):
            arrays.setdefault(_ELEMENT.sub("", name), []).append(column)
    return Columns({**data, **{name: np.column_stack(parts) for name, parts in arrays.items()}})


def _borrow(columns: Columns, field: str, other: Mapping[str, Any] | None) -> None:
    """Give each message the value that this field last had in another topic, if the log has that."""
    if other and field in (theirs := _columns_of(other)):
        rows = np.searchsorted(theirs.stamps(), columns.stamps(), side="right") - 1
        columns.fields[field] = theirs.fields[field][rows.clip(0)]


def _thinned(stamps: Ints, fields: Fields, start: int) -> tuple[Ints, Fields]:
    """A magnetometer or a barometer of sensor_combined, as later versions log them: a short mean, now and then."""
    numbers, firsts, intervals = np.unique((stamps - start) // _LOGGED_EVERY, return_index=True, return_inverse=True)
    averaged = stamps - stamps[firsts][intervals] < _AVERAGED_OVER
    counts = np.bincount(intervals[averaged], minlength=len(numbers))

    def means(column: Floats) -> Floats:
        sums = np.zeros((len(numbers), *column.shape[1:]))
        np.add.at(sums, intervals[averaged], column[averaged])
        # In the first interval, the IMU has yet to show the tilt by which a field is levelled.
        return np.asarray((sums.T / counts).T[numbers > 0])

    elapsed = means((stamps - start).astype(float))
    return start + elapsed.astype(np.int64), {name: means(column) for name, column in fields.items()}


def _delay_of(reading: Reading, columns: Columns, parameters: Mapping[str, Any]) -> float:
    """Seconds. A receiver's messages are stamped as they arrive, and EKF2 is told how late that is."""
    if reading not in (FIX, VELOCITY, HEADING):
        return 0.0
    sampled = columns.number("timestamp_sample")
    if ((sampled > 0) & (sampled < columns.number("timestamp"))).any():
        # The stamps allow for it already.
        return 0.0
    milliseconds = next((parameters[name] for name in _DELAYS if name in parameters), 0)
    return round(milliseconds / 1000, 3) if 0 < milliseconds < _LONGEST_DELAY else 0.0


class ULogFile(Recording):
    """A topic's first reading is on its own name, and any other beneath that, as in /sensor_gps/velocity.

    A topic without readings has a type of the package px4_msgs, and gives no messages.
    """

    def __init__(self, path: Path, warn: Warn) -> None:
        super().__init__()
        log = _parsed(path, warn)
        self._parameters = log.initial_parameters
        self._messages: dict[str, _Messages] = {}
        logged = {(each.name, each.multi_id): each.data for each in log.data_list if "timestamp" in each.data}
        candidates: list[Candidate] = []
        for (name, instance), data in logged.items():
            topic, message = f"/{name}_{instance}" if instance else f"/{name}", message_of(name)
            self.types[topic], self.counts[topic] = message, len(data["timestamp"])
            if not (readings := readings_of(message)):
                self.known[topic] = KnownTopic([], why_unread(message))
                continue
            columns = _columns_of(data)
            if is_truth(topic, message):
                # Some simulators never set these flags.
                columns = Columns({key: each for key, each in columns.fields.items() if not key.endswith("_valid")})
            if name == "sensor_combined":
                _borrow(columns, "gyro_device_id", logged.get(("sensor_selection", 0)))
            elif readings == (LEVEL_POSE,):
                _borrow(columns, "q", logged.get((name.replace("local_position", "attitude"), instance)))
                readings = (FULL_POSE,) if "q" in columns else readings
            self.known[topic] = KnownTopic([], "none of its messages holds a reading")
            with np.errstate(all="ignore"):
                candidates += self._add(Stream(topic, message, "", 0, columns, instance), readings)
        self.known |= known_topics(candidates)

    def _add(self, stream: Stream, readings: tuple[Reading, ...]) -> Iterator[Candidate]:
        """Make a topic of each reading, and yield those that some message holds."""
        for place, reading in enumerate(readings):
            fields, held = reading.convert(stream.columns)
            stamps, topic = stream.columns.stamps(reading.relative_stamp), stream.topic
            if place:
                stamps, fields = stamps[held], {name: column[held] for name, column in fields.items()}
                if reading.relative_stamp:
                    stamps, fields = _thinned(stamps, fields, stream.columns.stamps().item(0))
                if not len(stamps):
                    continue
                topic = f"{topic}/{reading.name}"
            self.types[topic], self.counts[topic] = reading.kind.name, len(stamps)
            self._messages[topic] = _Messages(reading.kind, stamps, fields)
            if held.any():
                keys: dict[str, Any] = {"topic": topic, "message": reading.kind.name}
                if delay := _delay_of(reading, stream.columns, self._parameters):
                    keys["delay"] = delay
                own = stream._replace(topic=topic, reading=reading.name, total=len(stamps))
                yield Candidate(own, reading, reading.kind.reader, keys)

    def records(self, topics: Collection[str]) -> Iterator[Record]:
        return heapq.merge(*map(self._written, self._messages.keys() & topics), key=lambda each: each[1::-1])

    def _written(self, topic: str) -> Iterator[Record]:
        kind, stamps, fields = self._messages[topic]
        columns: dict[str, Any] = {}
        for name, column in fields.items():
            paths = kind.paths[name].split()
            columns |= dict(zip(paths, column.T, strict=True)) if len(paths) > 1 else {paths[0]: column}
        frame = "map" if "position" in fields else "base_link"
        write = Writer(kind.definition, "header.stamp", "header.frame_id", *columns)
        for stamp, *row in zip(stamps.tolist(), *columns.values(), strict=True):
            yield topic, stamp, write(stamp, frame, *row)
