"""What `--fault SOURCE:KIND[:SIZE]@FROM-TO` says."""

import math
import re
from typing import NamedTuple

from srwo_ros.config.keys import suggest
from srwo_ros.core.errors import SrwoError
from srwo_ros.inputs.nuisance import KINDS, SILENT

ALL_KINDS = (*KINDS, SILENT)
SIZELESS = ("stuck", "dead", "slip", SILENT)
_SIGNED = ("bias", "drift", "moved")
_LARGEST_SIZE = 1e6
_FORM = "give SOURCE:KIND[:SIZE]@FROM-TO, such as gnss:bias:15@60-75 or compass:silent@100-"
_SECONDS = r"(\d+\.?\d*|\.\d+)?"
_SPAN = re.compile(f"{_SECONDS}-{_SECONDS}", re.ASCII)


class Fault(NamedTuple):
    """`source` may end in one of its values, as `imu.ax` does. `start` and `end` are seconds from the start.

    `size` is in the reading's own unit, or None for the default.
    """

    source: str
    kind: str
    size: float | None
    start: float
    end: float

    def __str__(self) -> str:
        """As `--fault` takes it."""
        size = "" if self.size is None else f":{self.size:.12g}"
        end = "" if math.isinf(self.end) else f"{self.end:.12g}"
        return f"{self.source}:{self.kind}{size}@{self.start:.12g}-{end}"


class FaultError(SrwoError):
    """A fault that cannot be added."""

    def __init__(self, fault: Fault | str, cause: str) -> None:
        super().__init__(f"--fault {fault!s:.200}: {cause}")


def parse_fault(text: str) -> Fault:
    """Raises FaultError. It is read from the right, since a source's ID may hold a colon or an @."""
    head, at, span = text.rpartition("@")
    source, _, kind = head.rpartition(":")
    if not (at and source and kind):
        raise FaultError(text, _FORM)
    size = None
    if kind not in ALL_KINDS and ":" in source:
        size = kind
        source, _, kind = source.rpartition(":")
    if kind not in ALL_KINDS:
        hint = suggest(kind, ALL_KINDS).replace(";", "", 1)
        raise FaultError(text, f"there is no kind {kind!r:.60}; give one of {', '.join(ALL_KINDS)}{hint and ';'}{hint}")
    return Fault(source, kind, None if size is None else _size(text, kind, size), *_span(text, span))


def _size(text: str, kind: str, given: str) -> float:
    if kind in SIZELESS:
        raise FaultError(text, f"{kind} takes no size")
    try:
        size = float(given)
    except ValueError:
        raise FaultError(text, f"the size {given!r:.60} is no number; give it in the reading's unit, bare") from None
    if not 0 < (abs(size) if kind in _SIGNED else size) <= _LARGEST_SIZE:
        allowed = "other than zero" if kind in _SIGNED else "above zero"
        raise FaultError(text, f"give a size {allowed}, of at most {_LARGEST_SIZE:,.0f}")
    return size


def _span(text: str, given: str) -> tuple[float, float]:
    if not (match := _SPAN.fullmatch(given)):
        raise FaultError(text, "after @, give the seconds from the recording's start, as in 60-75, 100- or -30")
    start, end = float(match[1] or 0), float(match[2] or math.inf)
    if end <= start:
        raise FaultError(text, "it has to end after it starts")
    return start, end
