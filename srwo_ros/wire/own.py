"""Our own three messages as CDR bytes. The generated Python classes cost more per message than the estimator does."""

from collections.abc import Sequence
from functools import lru_cache
from struct import Struct, error, pack

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.core.estimators.estimate import SourceStatus
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.measurement import Measurement

STATE = "srwo_ros/msg/StateEstimate"
WEIGHTS = "srwo_ros/msg/SourceWeights"

LITTLE_ENDIAN = b"\0\1\0\0"
_READERS = {
    flag: (Struct(order + "iII").unpack_from, Struct(order + "I").unpack_from, order)
    for flag, order in ((b"\0\1", "<"), (b"\0\0", ">"))
}
_WEIGHT = Struct("<ddQiI").pack
_LAST_STAMP = 2**31 * NANOSECONDS - 1


def decode_measurement(raw: bytes) -> tuple[Measurement, bytes]:
    """A Measurement message, and its frame. Raises ValueError if the bytes are not one."""
    try:
        read_header, read_length, order = _READERS[raw[:2]]
        seconds, nanoseconds, size = read_header(raw, 4)
        frame, at = raw[16 : 15 + size], (19 + size) & ~3
        (size,) = read_length(raw, at)
        source_id, at = raw[at + 4 : at + 3 + size].decode(), (at + 7 + size) & ~3
        arrays = []
        for _ in range(3):
            (size,) = read_length(raw, at)
            at += 4
            if size:
                # Doubles are aligned from the end of the four-byte prefix.
                at += (at + 4) & 4
                arrays.append(_doubles(order, size).unpack_from(raw, at))
                at += 8 * size
            else:
                arrays.append(())
    except (KeyError, error) as cause:
        raise ValueError(f"not a Measurement: {cause}") from None
    value, covariance, observation = arrays
    return Measurement(
        seconds * NANOSECONDS + nanoseconds, source_id, value, covariance or None, observation or None
    ), frame


def measurement_source(raw: bytes) -> str:
    """A Measurement message's source ID, without decoding the rest. Raises ValueError if the bytes hold none."""
    try:
        read_header, read_length, _ = _READERS[raw[:2]]
        at = (19 + read_header(raw, 4)[2]) & ~3
        return raw[at + 4 : at + 3 + read_length(raw, at)[0]].decode()
    except (KeyError, error) as cause:
        raise ValueError(f"not a Measurement: {cause}") from None


def encode_measurement(measurement: Measurement) -> bytes:
    """A Measurement message."""
    out = _header(measurement.stamp, "")
    out += _string(measurement.source_id)
    for numbers in (measurement.value, measurement.covariance, measurement.observation):
        _add_doubles(out, np.array(() if numbers is None else numbers, dtype=float))
    return bytes(out)


def encode_state(stamp: int, frame: str, names: Sequence[str], state: Floats, covariance: Floats) -> bytes:
    """A StateEstimate message."""
    out = _header(stamp, frame)
    out += pack("<I", len(names)) + b"".join(map(_string, names))
    _add_doubles(out, state)
    _add_doubles(out, covariance)
    return bytes(out)


def encode_weights(stamp: int, frame: str, sources: Sequence[SourceStatus]) -> bytes:
    """A SourceWeights message."""
    out = _header(stamp, frame)
    out += pack("<I", len(sources))
    for source_id, weight, score, count, last_seen, status, reason in sources:
        out += _string(source_id)
        if not len(out) & 4:
            out += b"\0\0\0\0"
        out += _WEIGHT(weight, score, count, *divmod(last_seen if 0 <= last_seen <= _LAST_STAMP else 0, NANOSECONDS))
        out += _string(status) + _string(reason)
    return bytes(out)


def header_stamp(raw: bytes) -> int:
    """The stamp of any message that starts with a header. Raises ValueError if the bytes are too few."""
    if len(raw) < 16 or raw[:2] not in _READERS:
        raise ValueError("not a message with a header")
    seconds, nanoseconds, _ = _READERS[raw[:2]][0](raw, 4)
    return int(seconds * NANOSECONDS + nanoseconds)


def restamp(raw: bytes, stamp: int) -> bytes:
    """Any message that starts with a header, with another stamp."""
    return raw[:4] + pack(_READERS[raw[:2]][2] + "iI", *split_stamp(stamp)) + raw[12:]


def split_stamp(stamp: int) -> tuple[int, int]:
    """Seconds and nanoseconds, within what builtin_interfaces/Time holds."""
    return divmod(min(max(stamp, -_LAST_STAMP), _LAST_STAMP), NANOSECONDS)


def _header(stamp: int, frame: str) -> bytearray:
    return bytearray(LITTLE_ENDIAN + pack("<iI", *split_stamp(stamp)) + _string(frame))


@lru_cache(32_768)
def _string(text: str) -> bytes:
    """Padded to four bytes, which everything that follows a string here needs."""
    encoded = text.replace("\0", "?").encode(errors="replace") + b"\0"
    return pack("<I", len(encoded)) + encoded + bytes(-len(encoded) % 4)


def _add_doubles(out: bytearray, numbers: Floats) -> None:
    out += pack("<I", numbers.size)
    if numbers.size:
        out += bytes(4 - (len(out) & 4)) + numbers.astype("<f8").tobytes()


@lru_cache(256)
def _doubles(order: str, count: int) -> Struct:
    return Struct(f"{order}{count}d")
