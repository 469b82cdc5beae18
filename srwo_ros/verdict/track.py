"""One robot's estimate, a few times a second, and when it was last given a position."""

from array import array
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from srwo_ros.core.arrays import Floats, Ints, wrap_angle
from srwo_ros.core.estimators.estimate import Estimate
from srwo_ros.core.limits import UNKNOWN_VARIANCE
from srwo_ros.core.periods import NANOSECONDS

NOTABLE_SHARE = 0.1
"""Of a run. What lasts for less does not decide its verdict."""
_LONG_WITHOUT_FIX = 5 * NANOSECONDS
"""Any filter predicts between fixes. For longer than this, that is worth telling of."""
_DEVIATIONS = 3.0
"""By how many of our standard deviations another track has to differ to contradict ours."""
LEAST_DISTANCE, _LEAST_ANGLE = 0.05, 0.05
"""Metres and radians by which two tracks may differ, however sure ours is."""
_USUAL_DRIFT = 0.05
"""The error of dead reckoning, as a share of the distance travelled."""


class Stretch(NamedTuple):
    """A span of stamps with no position in use, and the metres that the track may be off at its end.

    It is `closed` if a position came again, and `unforeseen` if that showed more error than the covariance allowed.
    """

    start: int
    end: int
    error: float
    closed: bool
    unforeseen: bool


class ExpectedError(NamedTuple):
    """Of the position, in metres: the median over the run, and the most."""

    typical: float
    worst: float


class Separation(NamedTuple):
    """How another track differs from ours.

    `share` is that of the time in which it is beyond what our covariance allows. `distance` and `angle` are typical
    of that time, in metres and radians, or of the whole run if that time is short.
    """

    share: float
    distance: float
    angle: float


class Track:
    """Of a model with no position, all the states stand in for one."""

    def __init__(self, names: Sequence[str]) -> None:
        position = [names.index(name) for name in "xyz" if name in names]
        self.has_position = "x" in names
        self._size = len(position) if self.has_position else len(names)
        self._has_heading = self.has_position and "yaw" in names
        heading = [names.index("yaw")] if self._has_heading else []
        self._states = position + heading if self.has_position else list(range(len(names)))
        self._stamps, self._fixes, self._rows = array("q"), array("q"), array("d")

    def add(self, estimate: Estimate, last_fix: int | None) -> None:
        """Take the next sample."""
        self._stamps.append(estimate.stamp)
        self._fixes.append(-1 if last_fix is None else last_fix)
        self._rows.extend(estimate.state.item(index) for index in self._states)
        self._rows.extend(estimate.covariance.item(index, index) for index in self._states)

    @property
    def stamps(self) -> Ints:
        """Of the samples."""
        return np.array(self._stamps, dtype=np.int64)

    @property
    def was_aided(self) -> bool:
        """Whether a position was ever believed."""
        return max(self._fixes, default=-1) >= 0

    @property
    def was_placed(self) -> bool:
        """Whether it ever knew where it is."""
        return bool(np.isfinite(self._deviations()).any())

    def positions(self) -> Floats:
        """A row for each sample."""
        return self._columns()[0][:, : self._size]

    def extent(self) -> float:
        """The diagonal of the box that holds it."""
        placed = self.positions()[np.isfinite(self._deviations())]
        return float(np.linalg.norm(np.ptp(placed, axis=0))) if len(placed) else 0.0

    def expected_error(self) -> ExpectedError | None:
        """By its covariance, and by how far it proved to be off after dead reckoning. None if it was never placed."""
        deviations = self._deviations()
        if not self.has_position or not self.was_placed:
            return None
        deviations = deviations[np.isfinite(deviations)]
        worst = max([float(deviations.max()), *(each.error for each in self.dead_reckoning())])
        return ExpectedError(float(np.median(deviations)), worst)

    def aided_error(self) -> float:
        """The median error that it claims just after a fix."""
        deviations = self._deviations()[np.diff(self._fixes, prepend=-1) > 0]
        return float(np.median(deviations)) if len(deviations) else np.inf

    def dead_reckoning(self) -> list[Stretch]:
        """The long stretches in which it knew its place, and no position was in use."""
        deviations = self._deviations()
        placed = np.isfinite(deviations).nonzero()[0]
        if not self.has_position or not len(placed):
            return []
        stamps, positions = self.stamps, self.positions()
        since = np.maximum(np.maximum.accumulate(self._fixes), stamps[placed[0]])
        lasts = [*np.diff(since).nonzero()[0].tolist(), len(stamps) - 1]
        stretches = []
        for last in lasts:
            if stamps[last] - since[last] < _LONG_WITHOUT_FIX or not np.isfinite(deviations[last]):
                continue
            error, closed = float(deviations[last]), last + 1 < len(stamps)
            if closed:
                # The correction that the next fix brings is a measurement of the error.
                expected = 2 * positions[last] - positions[last - 1]
                error = max(error, float(np.linalg.norm(positions[last + 1] - expected)))
            unforeseen = bool(error > _DEVIATIONS * deviations[last])
            stretches.append(Stretch(int(since[last]), int(stamps[last]), error, closed, unforeseen))
        return stretches

    def separation(self, other: "Track") -> Separation:
        """Of another account of the same run, in the same frame."""
        (states, variances), deviations = self._columns(), self._deviations()
        theirs = other._at(self.stamps)
        # Where the other account is the surer one, a distance that ours allows for is still an error.
        deviations = np.minimum(deviations, other._deviations()[other._following(self.stamps)])
        distances = np.linalg.norm((states - theirs)[:, : self._size], axis=1)
        if self.was_placed:
            is_apart = distances > _DEVIATIONS * deviations + LEAST_DISTANCE
        else:
            # Its covariance is that of the unknown start, and says nothing of the drift.
            travelled = np.linalg.norm(np.diff(self.positions(), axis=0, prepend=self.positions()[:1]), axis=1).cumsum()
            is_apart = distances > _USUAL_DRIFT * travelled + LEAST_DISTANCE
        angles = np.zeros(len(states))
        if self._has_heading:
            angles = np.abs(wrap_angle(states[:, -1] - theirs[:, -1]))
            is_apart |= angles > _DEVIATIONS * np.sqrt(variances[:, -1]) + _LEAST_ANGLE
        chosen = is_apart if is_apart.mean() > NOTABLE_SHARE else slice(None)
        return Separation(float(is_apart.mean()), float(np.median(distances[chosen])), float(np.median(angles[chosen])))

    def _following(self, stamps: Ints) -> Ints:
        """Its samples that follow these stamps."""
        return np.minimum(self.stamps.searchsorted(stamps), len(self._stamps) - 1)

    def _at(self, stamps: Ints) -> Floats:
        """Its states at these stamps."""
        states, start = self._columns()[0], self._stamps[0]
        if self._has_heading:
            states[:, -1] = np.unwrap(states[:, -1])
        return np.column_stack([np.interp(stamps - start, self.stamps - start, column) for column in states.T])

    def _columns(self) -> tuple[Floats, Floats]:
        """The states and their variances."""
        states, variances = np.hsplit(np.array(self._rows).reshape(-1, 2 * len(self._states)), 2)
        return states, variances

    def _deviations(self) -> Floats:
        """The root mean square error of the position that each sample claims. It is infinite until it is placed."""
        variances = self._columns()[1][:, : self._size]
        # An axis counts once it has been known. So a height that nothing reads is left out.
        is_known = np.logical_or.accumulate(variances < UNKNOWN_VARIANCE / 4)
        return np.where(is_known[:, 0], np.sqrt(np.maximum(variances, 0).sum(axis=1, where=is_known)), np.inf)
