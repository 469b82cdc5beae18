"""Notices when every source has fallen silent, so that a mere prediction is not published as motion."""

from collections.abc import Iterable
from typing import NamedTuple

from srwo_ros.core.limits import MAX_SOURCES
from srwo_ros.core.periods import NANOSECONDS

_INTERVALS = 3
"""How many of its usual intervals a source may go unheard."""
_LEAST_PATIENCE = 0.3 * NANOSECONDS
"""A busy computer or a serial link can stall every source for about so long."""
_GAIN = 0.2
"""The share by which the usual interval follows the last one."""


class _Pace(NamedTuple):
    heard_at: int
    interval: float
    """The usual nanoseconds between the ticks in which it is heard, or zero until that is known."""


class Watchdog:
    """It goes by the ticks at which sources arrive, since one that is always late is not silent."""

    def __init__(self) -> None:
        self.has_expired = False
        self._paces: dict[str, _Pace] = {}
        self._latecomers: set[str] = set()
        self._deadline: float | None = None

    def note_latecomer(self, source_id: str) -> None:
        """A reading has come for a tick that is past, so the next tick will not list its source."""
        if len(self._latecomers) < MAX_SOURCES:
            self._latecomers.add(source_id)

    def add(self, stamp: int, source_ids: Iterable[str]) -> None:
        """Take the next tick, and the sources that were heard in it."""
        if len(self._paces) > MAX_SOURCES:
            self._paces.clear()
        for source_id in self._latecomers.union(source_ids):
            interval = self._usual_interval(source_id, stamp)
            self._paces[source_id] = _Pace(stamp, interval)
            self._deadline = max(stamp + max(_INTERVALS * interval, _LEAST_PATIENCE), self._deadline or 0)
        self._latecomers.clear()
        self.has_expired = self._deadline is not None and stamp > self._deadline

    def _usual_interval(self, source_id: str, stamp: int) -> float:
        pace = self._paces.get(source_id)
        if pace is None:
            return 0.0
        seen = stamp - pace.heard_at
        if not pace.interval:
            return seen
        # An outage is not a new pace.
        return pace.interval + _GAIN * (min(seen, _INTERVALS * pace.interval) - pace.interval)
