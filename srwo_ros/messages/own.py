"""Our own messages, by their definitions in msg/."""

import math
from collections.abc import Callable, Iterable
from typing import Any

from srwo_ros.core.estimators.estimate import Calibration
from srwo_ros.core.models.sighting import Target
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.measurement import Measurement, Numbers
from srwo_ros.core.share import share_folder
from srwo_ros.wire.definitions import LIST, STRING, parse
from srwo_ros.wire.editor import Stored
from srwo_ros.wire.reader import HEADER, Reader
from srwo_ros.wire.writer import Writer

MEASUREMENT = "srwo_ros/msg/Measurement"
SIGHTING = "srwo_ros/msg/Sighting"
STATE = "srwo_ros/msg/StateEstimate"
WEIGHTS = "srwo_ros/msg/SourceWeights"
CALIBRATION = "srwo_ros/msg/Calibration"
TEXTS = {f"srwo_ros/msg/{path.stem}": path.read_text("utf-8") for path in sorted(share_folder().glob("msg/*.msg"))}


def writer_of(name: str) -> Writer:
    """It takes the stamp, the frame and then every field, with a row for each message of a list."""
    definition, paths = parse(name, TEXTS), list(HEADER.values())
    for field, kind, _ in definition[1:]:
        paths += [field] if isinstance(kind, str) else [f"{field}[*].{each.name}" for each in kind]
    return Writer(definition, *paths)


def reader_of(name: str) -> Callable[[bytes], tuple[Any, ...]]:
    """It gives the stamp, the frame and then every field."""
    fields = parse(name, TEXTS)
    paths = {field: field + "[*]" * (kind == STRING and length == LIST) for field, kind, length in fields[1:]}
    return Reader([fields], HEADER | paths).read


encode_state, encode_weights = writer_of(STATE), writer_of(WEIGHTS)
_write_measurement, _write_calibration = writer_of(MEASUREMENT), writer_of(CALIBRATION)
_write_sighting, _read_sighting, _read_measurement = writer_of(SIGHTING), reader_of(SIGHTING), reader_of(MEASUREMENT)
_VALUES = {name: Reader([parse(name, TEXTS)], {"value": "value"}) for name in (MEASUREMENT, SIGHTING)}


def decode_measurement(raw: bytes) -> tuple[Measurement, bytes]:
    """A Measurement message, and its frame. Raises ValueError if the bytes are not one."""
    (seconds, nanoseconds), frame, source_id, value, covariance, observation = _read_measurement(raw)
    stamp = seconds * NANOSECONDS + nanoseconds
    return Measurement(stamp, source_id.decode(), value, covariance or None, observation or None), frame


def decode_sighting(raw: bytes) -> tuple[Measurement, bytes]:
    """The same for a Sighting, whose frame says nothing."""
    (seconds, nanoseconds), _, source_id, target, value, covariance = _read_sighting(raw)
    stamp = seconds * NANOSECONDS + nanoseconds
    return Measurement(stamp, source_id.decode(), value, covariance or None, Target(target.decode())), b""


def encode_measurement(measurement: Measurement) -> bytes:
    """A Measurement message, or a Sighting if it has a target."""
    stamp, source_id, *numbers = measurement
    if isinstance(target := measurement.observation, Target):
        return _write_sighting(
            stamp, "", source_id, target.name, *(() if each is None else each for each in numbers[:2])
        )
    return _write_measurement(stamp, "", source_id, *(() if each is None else each for each in numbers))


def with_value(raw: bytes, value: Numbers, *, is_sighting: bool) -> bytes:
    """A Measurement or a Sighting with another value of the same length."""
    message = bytearray(raw)
    places = _VALUES[SIGHTING if is_sighting else MEASUREMENT].places(raw).get("value", ())
    for place, number in zip(places, value, strict=True):
        Stored(message, place).put(number)
    return bytes(message)


def encode_calibration(stamp: int, frame: str, calibrations: Iterable[Calibration]) -> bytes:
    """NaN stands for what is not learned. The message has no field for the last figure, `variance_deviation`."""
    return _write_calibration(
        stamp, frame, [[math.nan if part is None else part for part in each[:-1]] for each in calibrations]
    )
