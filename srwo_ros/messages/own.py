"""Our own messages, by their definitions in msg/."""

import math
from collections.abc import Iterable

from srwo_ros.core.estimators.estimate import Calibration
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.core.share import share_folder
from srwo_ros.wire.definitions import parse
from srwo_ros.wire.reader import HEADER, Reader
from srwo_ros.wire.writer import Writer

MEASUREMENT = "srwo_ros/msg/Measurement"
STATE = "srwo_ros/msg/StateEstimate"
WEIGHTS = "srwo_ros/msg/SourceWeights"
CALIBRATION = "srwo_ros/msg/Calibration"
TEXTS = {f"srwo_ros/msg/{path.stem}": path.read_text("utf-8") for path in sorted(share_folder().glob("msg/*.msg"))}


def _writer(name: str) -> Writer:
    """It takes the stamp, the frame and then every field, with a row for each message of a list."""
    definition, paths = parse(name, TEXTS), list(HEADER.values())
    for field, kind, _ in definition[1:]:
        paths += [field] if isinstance(kind, str) else [f"{field}[*].{each.name}" for each in kind]
    return Writer(definition, *paths)


encode_state, encode_weights = _writer(STATE), _writer(WEIGHTS)
_write_measurement, _write_calibration = _writer(MEASUREMENT), _writer(CALIBRATION)
_FIELDS = parse(MEASUREMENT, TEXTS)
_read_measurement = Reader([_FIELDS], HEADER | {each.name: each.name for each in _FIELDS[1:]}).read


def decode_measurement(raw: bytes) -> tuple[Measurement, bytes]:
    """A Measurement message, and its frame. Raises ValueError if the bytes are not one."""
    (seconds, nanoseconds), frame, source_id, value, covariance, observation = _read_measurement(raw)
    stamp = seconds * NANOSECONDS + nanoseconds
    return Measurement(stamp, source_id.decode(), value, covariance or None, observation or None), frame


def encode_measurement(measurement: Measurement) -> bytes:
    """A Measurement message."""
    stamp, source_id, *numbers = measurement
    return _write_measurement(stamp, "", source_id, *(() if each is None else each for each in numbers))


def encode_calibration(stamp: int, frame: str, calibrations: Iterable[Calibration]) -> bytes:
    """NaN stands for what is not learned."""
    return _write_calibration(
        stamp, frame, [[math.nan if part is None else part for part in each] for each in calibrations]
    )
