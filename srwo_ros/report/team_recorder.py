"""Keeps what a team's report needs of a run, in bounded memory however long the run is."""

from collections.abc import Sequence

from srwo_ros.core.limits import UNKNOWN_VARIANCE
from srwo_ros.core.team.observer import Tick

_MOST_SAMPLES = 1000


class TeamRecorder:
    """`robots` has, for each, its stamp, x, y and deviation at one tick in so many."""

    def __init__(self, state_names: Sequence[str]) -> None:
        self._axes = [state_names.index(name) for name in "xy"] if {*"xy"} <= {*state_names} else []
        self.robots: dict[str, list[tuple[int, float, float, float]]] = {}
        self._ticks, self._stride = 0, 1

    def add(self, stamp: int, tick: Tick) -> None:
        """Take the next tick."""
        for name, estimate in tick.robots.items():
            track = self.robots.setdefault(name, [])
            if self._axes and self._ticks % self._stride == 0:
                (x, y), variance = estimate.state[self._axes], estimate.covariance.diagonal()[self._axes].sum()
                track += [(stamp, float(x), float(y), float(variance) ** 0.5)] * bool(variance < UNKNOWN_VARIANCE)
        self._ticks += 1
        if self._ticks == _MOST_SAMPLES * self._stride:
            self.robots, self._stride = {name: each[::2] for name, each in self.robots.items()}, 2 * self._stride
