"""Standard messages from their CDR bytes, many at a time. The node and a bag's replay both decode with this."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from struct import error, unpack_from
from typing import Any, NamedTuple

import numpy as np

from srwo_ros.core.arrays import Ints
from srwo_ros.core.periods import NANOSECONDS

_ORDERS = {b"\0\1": "<", b"\0\0": ">"}
_PREFIX = 4
_MOST_PADDING = 7

_Layout = tuple[tuple[str, str, int], ...]
_POINT: _Layout = (("position", "f8", 3),)
_POSE: _Layout = (*_POINT, ("orientation", "f8", 4))
_TWIST: _Layout = (("velocity", "f8", 3), ("rates", "f8", 3))
_POSE_COVARIANCE: _Layout = (("pose_covariance", "f8", 36),)
_TWIST_COVARIANCE: _Layout = (("twist_covariance", "f8", 36),)
_FIX_COVARIANCE: _Layout = (("position_covariance", "f8", 9), ("covariance_type", "u1", 1))
_RANGE: _Layout = (("radiation", "u1", 1), ("view", "f4", 1), ("limits", "f4", 2), ("range", "f4", 1))
_LAYOUTS: dict[str, _Layout] = {
    "Odometry": _POSE + _POSE_COVARIANCE + _TWIST + _TWIST_COVARIANCE,
    "PoseStamped": _POSE,
    "PoseWithCovarianceStamped": _POSE + _POSE_COVARIANCE,
    "PointStamped": _POINT,
    "QuaternionStamped": _POSE[1:],
    "Twist": _TWIST,
    "TwistStamped": _TWIST,
    "TwistWithCovarianceStamped": _TWIST + _TWIST_COVARIANCE,
    "FluidPressure": (("pressure", "f8", 1), ("variance", "f8", 1)),
    "Imu": tuple(
        entry
        for name, size in (("orientation", 4), ("rates", 3), ("force", 3))
        for entry in ((name, "f8", size), (f"{name}_covariance", "f8", 9))
    ),
    "MagneticField": (("field", "f8", 3), ("field_covariance", "f8", 9)),
    "NavSatFix": (("status", "i1", 1), ("service", "u2", 1), ("geodetic", "f8", 3), *_FIX_COVARIANCE),
    "GPSFix": (("status", "i2", 1), ("sources", "u2", 3), ("geodetic", "f8", 3), ("rest", "f8", 22), *_FIX_COVARIANCE),
    "Range": _RANGE,
}
"""What follows each type's last string or list."""


class Block(NamedTuple):
    """Consecutive messages that name the same frames. `fields` is a record array, and a missing stamp is zero."""

    stamps: Ints
    frame: str
    child_frame: str
    fields: Any

    def rows(self, chosen: slice) -> "Block":
        """Some of them."""
        return Block(self.stamps[chosen], self.frame, self.child_frame, self.fields[chosen])


class Link(NamedTuple):
    """One transform of a TFMessage. `numbers` are its translation, and then its quaternion."""

    stamp: int
    parent: str
    child: str
    numbers: tuple[float, ...]


def decode(kind: str, raws: Sequence[bytes]) -> Iterator[Block | None]:
    """The messages in order. None stands for one that is not of this type."""
    name, start = kind.rpartition("/")[2], 0
    while start < len(raws):
        first = raws[start]
        try:
            frames, body = _frames(name, first)
            layout = _dtype(name, _ORDERS[first[:2]], body, len(first))
        except (KeyError, ValueError, error):
            yield None
            start += 1
        else:
            joined, stamps = gather(raws, start, body)
            yield Block(stamps, frames[0], frames[1], np.frombuffer(joined, layout))
            start += len(stamps)


def gather(raws: Sequence[bytes], start: int, body: int) -> tuple[bytes, Ints]:
    """The message at `start` and those after it that are alike up to their `body`: joined, and their stamps."""
    first, end = raws[start], start + 1
    names, order, size = first[12:body], first[:2], len(first)
    while end < len(raws) and len(raw := raws[end]) == size and raw.startswith(names, 12) and raw.startswith(order):
        end += 1
    joined = b"".join(raws[start:end])
    if not names:
        return joined, np.zeros(end - start, dtype=np.int64)
    whole, part = (
        np.ndarray(end - start, _ORDERS[order] + kind, joined, _PREFIX + at, (size,))
        for at, kind in ((0, "i4"), (4, "u4"))
    )
    return joined, whole.astype(np.int64) * NANOSECONDS + part


def decode_links(raw: bytes) -> list[Link]:
    """A TFMessage. Raises ValueError if the bytes are not one."""
    try:
        order, links, at = _ORDERS[raw[:2]], [], _PREFIX + 4
        for _ in range(unpack_from(order + "I", raw, _PREFIX)[0]):
            seconds, nanoseconds = unpack_from(order + "iI", raw, at)
            parent, at = _frame(raw, order, at + 8)
            child, at = _frame(raw, order, at)
            at = _aligned(at, 8)
            links.append(Link(seconds * NANOSECONDS + nanoseconds, parent, child, unpack_from(order + "7d", raw, at)))
            at += 56
    except (KeyError, error) as cause:
        raise ValueError(f"not a TFMessage: {cause}") from None
    return links


def _frames(name: str, raw: bytes) -> tuple[tuple[str, str], int]:
    """The frames that a message names, and where the part of fixed size begins."""
    if name == "Twist":
        return ("", ""), _PREFIX
    order = _ORDERS[raw[:2]]
    (frame, at), child = _frame(raw, order, _PREFIX + 8), ""
    if name == "Odometry":
        child, at = _frame(raw, order, at)
    elif name == "GPSFix":
        at = _frame(raw, order, _aligned(at, 4) + 8)[1]
        for lists in (1, 4):
            at = _aligned(_aligned(at, 2) + 2, 4)
            for _ in range(lists):
                at += 4 + 4 * unpack_from(order + "I", raw, at)[0]
    return (frame, child), at


def _frame(raw: bytes, order: str, at: int) -> tuple[str, int]:
    at = _aligned(at, 4)
    end = at + 4 + unpack_from(order + "I", raw, at)[0]
    if end > len(raw):
        raise ValueError("a string is cut short")
    return raw[at + 4 : end].rstrip(b"\0").decode().lstrip("/"), end


def _aligned(at: int, size: int) -> int:
    return at + (_PREFIX - at) % size


@lru_cache(1024)
def _dtype(name: str, order: str, body: int, size: int) -> Any:
    fields: dict[str, tuple[Any, int]] = {}
    at = body
    for field, code, count in _LAYOUTS[name]:
        at = _aligned(at, width := int(code[1]))
        fields[field], at = (order + code if count == 1 else (order + code, count), at), at + width * count
    if name == "Range" and size >= at + 4:
        # Since Iron.
        fields["variance"], at = (order + "f4", at), at + 4
    if not at <= size <= at + _MOST_PADDING:
        raise ValueError(f"not a {name}")
    formats, offsets = zip(*fields.values(), strict=True)
    return np.dtype({"names": list(fields), "formats": formats, "offsets": offsets, "itemsize": size})
