"""What has last been heard of one robot or target, and the form in which the page gets it."""

import math
from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from srwo_ros.core.estimators.estimate import SourceStatus
from srwo_ros.core.limits import UNKNOWN_VARIANCE
from srwo_ros.core.periods import NANOSECONDS

_POSITION = ("x", "y", "z")
_TRUTHS_KEPT = 300
_TRUTH_REACH = NANOSECONDS // 4
"""A state that is further than this from every true one has no known error."""
_DIGITS = 5

Point = tuple[float, float]


class State(NamedTuple):
    """An estimate, or a truth. `covariance` is row-major, and may be empty."""

    stamp: int
    frame: str
    values: dict[str, float]
    covariance: Sequence[float] = ()


class Body:
    """`name` is its namespace without the first slash, and so is empty for a lone robot at the root."""

    def __init__(self, name: str, observer: str) -> None:
        self.name, self.observer = name, observer
        self.state: State | None = None
        self.heard_at = 0.0
        """When `state` came, on the monotonic clock."""
        self.rivals: dict[str, State] = {}
        self.sources: list[SourceStatus] = []
        self.sources_stamp = 0
        self.source_places: dict[str, Point] = {}
        self.landmarks: dict[str, Point] = {}
        self.has_markers = False
        """An observer publishes them once it has a pose to give, even one from dead reckoning alone."""
        self._truths: deque[State] = deque(maxlen=_TRUTHS_KEPT)

    def add_truth(self, truth: State) -> None:
        """A few are kept, since a truth comes earlier or later than the estimate of the same stamp."""
        if self._truths and truth.stamp <= self._truths[-1].stamp:
            self._truths.clear()
        self._truths.append(truth)

    def shown(self, now: float) -> dict[str, Any]:
        """As data that JSON can hold."""
        found: dict[str, Any] = {"name": self.name, "observer": self.observer, "tracks": {}}
        if not (state := self.state):
            return found
        is_placed = _is_placed(state)
        # One that has yet to find the robot is still at the origin.
        rivals = {label: each for label, each in self.rivals.items() if _is_placed(each) or not is_placed}
        tracks = {label: self._track(each) for label, each in (rivals | {"estimate": state}).items()}
        if truth := self._truth_at(state.stamp):
            tracks["truth"] = {"values": _numbers(truth)}
        return found | {
            "frame": state.frame,
            "stamp": state.stamp / NANOSECONDS,
            "age": round(now - self.heard_at, 1),
            "region": _planar_covariance(state),
            "is_placed": is_placed,
            "has_pose": is_placed or self.has_markers,
            "tracks": tracks,
        }

    def _track(self, state: State) -> dict[str, Any]:
        """The error is that of the position, or of every state if there is no position."""
        truth = self._truth_at(state.stamp)
        shared = [name for name in state.values if name in truth]
        names = [name for name in shared if name in _POSITION] or shared
        error = math.hypot(*(state.values[name] - truth[name] for name in names)) if names else math.nan
        return {"values": _numbers(state.values), "error": number(error)}

    def _truth_at(self, stamp: int) -> dict[str, float]:
        truths = self._truths
        earlier = next((each for each in reversed(truths) if each.stamp <= stamp), None)
        later = next((each for each in truths if each.stamp >= stamp), None)
        near = [each for each in (earlier, later) if each and abs(each.stamp - stamp) <= _TRUTH_REACH]
        if len(near) < 2 or near[0] is near[1]:
            return near[0].values if near else {}
        before, after = near
        share = (stamp - before.stamp) / (after.stamp - before.stamp)
        # The other states may be angles, which wrap.
        moving = [name for name in _POSITION if name in before.values and name in after.values]
        return before.values | {name: (1 - share) * before.values[name] + share * after.values[name] for name in moving}


def number(value: float) -> float | None:
    """Short, and with null for what JSON cannot hold."""
    return round(value, _DIGITS) if math.isfinite(value) else None


def _numbers(values: dict[str, float]) -> dict[str, float | None]:
    return {name: number(value) for name, value in values.items()}


def _is_placed(state: State) -> bool:
    region = _planar_covariance(state)
    return region is not None and region[0] < UNKNOWN_VARIANCE / 4


def _planar_covariance(state: State) -> list[float] | None:
    """The variance of x, their covariance, and the variance of y."""
    names, size = list(state.values), len(state.values)
    if "x" not in names or "y" not in names or len(state.covariance) != size * size:
        return None
    x, y = names.index("x"), names.index("y")
    found = np.reshape(state.covariance, (size, size))[[x, x, y], [x, y, y]]
    return found.tolist() if np.isfinite([*found, state.values["x"], state.values["y"]]).all() else None
