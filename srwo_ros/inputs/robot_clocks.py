"""Learns by how much each robot's clock is off, from how long after their stamps its readings arrive."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum

from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.inputs.clocks import MOST_DRIFT

_AHEAD, _BEHIND = 0.1, 0.25
"""Seconds. Nothing arrives before it is stamped, while a driver and a network may well take a while."""
_WINDOW_SECONDS, _WINDOW_READINGS = 0.4, 5
"""The least over which the quickest arrival is looked for."""
_STEADY = 0.1
"""A slow link's delay varies by more than this share of it, and a clock's offset does not."""
_JITTER_GAIN = 0.1
"""The weight of one window in the mean jitter."""
_TOLERANCE = 0.02
"""Seconds by which an offset has to change before stamps are moved by another amount."""
_MOST_SOURCES = 64
"""Of one robot, which are timed."""


class Place(Enum):
    """Where a source's readings are stamped. Motion capture, say, is a robot's source and is not on its clock."""

    DRIVE = "it reads speeds or forces, which are stamped on board and sent at once"
    CAMERA = "it is on board, and may take its time"
    ANYWHERE = "it may be on another computer"


@dataclass
class _Transit:
    """One source's arrivals less its stamps, in seconds: the `least`, and how far most lie above that."""

    place: Place
    least: float = math.inf
    jitter: float = 0.0
    _since: int = 0
    _window: list[float] = field(default_factory=list)

    def add(self, lateness: float, arrival: int) -> bool:
        """Returns whether this ends a window."""
        if not self._window:
            self._since = arrival
        self._window.append(lateness)
        seconds = abs(arrival - self._since) / NANOSECONDS
        if len(self._window) < _WINDOW_READINGS or seconds < _WINDOW_SECONDS:
            return False
        ordered, self._window = sorted(self._window), []
        # The second quickest, so that one wild stamp moves nothing.
        least = ordered[1]
        jitter = ordered[len(ordered) * 3 // 4] - least
        self.jitter = jitter if self.least == math.inf else self.jitter + _JITTER_GAIN * (jitter - self.jitter)
        if least < self.least:
            self.least = least
        elif jitter < _TOLERANCE:
            # A clock that was ahead may be set right at once. A link that has slowed down must not pass for a clock.
            self.least = min(least, max(self.least, 0.0) + MOST_DRIFT * seconds)
        return True


class RobotClocks:
    """Clocks are compared with that of the robot which is nearest the observer's, so one robot is never moved.

    `offsets` has the seconds by which each clock that is corrected is ahead. `say_once` takes a subject and a warning.
    """

    def __init__(self, max_delay: float, say_once: Callable[[str, str], None]) -> None:
        self._max_delay, self._say_once = max_delay, say_once
        self._transits: dict[str, dict[str, _Transit]] = {}
        self._least: dict[str, float] = {}
        self.offsets: dict[str, float] = {}

    def note(self, robot: str, source_id: str, place: Place, lateness: float, arrival: int) -> None:
        """Take a reading that arrived so many seconds after its stamp. Call it in the order of arrival."""
        transits = self._transits.setdefault(robot, {})
        if source_id not in transits:
            if len(transits) >= _MOST_SOURCES:
                return
            transits[source_id] = _Transit(place)
        if transits[source_id].add(lateness, arrival):
            self._review(robot, [each for each in transits.values() if each.least < math.inf])

    def offset_of(self, robot: str, source_id: str, lateness: float = 0.0) -> float:
        """Its robot's, if it stamps by that clock. Until it has been timed, this reading's `lateness` has to tell."""
        if not (offset := self.offsets.get(robot)):
            return 0.0
        transit = self._transits[robot].get(source_id)
        least = transit.least if transit and transit.least < math.inf else lateness
        if least + offset < -_AHEAD:
            return 0.0
        is_on_board = transit is not None and transit.place is not Place.ANYWHERE
        # One from elsewhere is left alone if its stamps are possible as they are.
        return offset if offset < 0 or least < -_AHEAD or (is_on_board and self._drive_is_ahead(robot)) else 0.0

    def _drive_is_ahead(self, robot: str) -> bool:
        return any(each.place is Place.DRIVE and each.least < -_AHEAD for each in self._transits[robot].values())

    def _review(self, robot: str, transits: list[_Transit]) -> None:
        drives = [each for each in transits if each.place is Place.DRIVE]
        quickest = min(drives or transits, key=lambda each: each.least)
        self._least[robot] = least = quickest.least
        nearest = min(self._least.values(), key=abs)
        # If no robot agrees with the observer, it is enough that they agree with each other.
        usual = 0.0 if -_AHEAD <= nearest <= _BEHIND else nearest
        is_ahead = least < min(usual, 0.0) - _AHEAD
        is_behind = bool(drives) and least - max(nearest, usual) > _BEHIND and self._is_clock(quickest, transits)
        if not (is_ahead or is_behind):
            self.offsets.pop(robot, None)
        elif abs(usual - least - self.offsets.get(robot, 0.0)) > _TOLERANCE:
            self.offsets[robot] = usual - least
            self._say_once(f"clock {robot}", describe_offset(robot, usual - least))

    def _is_clock(self, quickest: _Transit, transits: list[_Transit]) -> bool:
        """Whether late stamps are explained by neither a slow sensor nor a slow link."""
        sooner = [each for each in transits if each.least < quickest.least - _AHEAD]
        if sooner and (len(transits) - len(sooner) < 2 or any(each.place is Place.CAMERA for each in sooner)):
            return False
        # Beyond `max_delay`, all would be lost otherwise.
        return quickest.jitter < _STEADY * quickest.least or quickest.least > self._max_delay


def describe_offset(robot: str, offset: float) -> str:
    """What was found and done, and the remedy."""
    text = (
        f"the clock of {robot} is {abs(offset):.3g} s {'ahead' if offset > 0 else 'behind'}, by when its readings "
        "arrive, so its stamps are corrected; synchronise the robots' clocks, as chrony does."
    )
    if offset < 0:
        text += f" If its clock is right and its link always takes that long, set robots.{robot}.learn_clock to false."
    return text
