"""Notices when every source has fallen silent, so that a mere prediction is not published as motion.

This module is compiled.
"""

from collections.abc import Iterable

from srwo_ros.core.limits import MAX_SOURCES
from srwo_ros.core.periods import NANOSECONDS

_INTERVALS = 3
"""How many of its usual intervals a source may go unheard."""
_LEAST_PATIENCE = 0.3 * NANOSECONDS
"""A busy computer or a serial link can stall every source for about so long."""
_GAIN = 0.2
"""The share by which the usual interval follows the last one."""


class _Pace:
    def __init__(self, stamp: int) -> None:
        self.heard_at = stamp
        self.interval = 0.0
        """The usual nanoseconds between the ticks in which it is heard, or zero until that is known."""

    def hear(self, stamp: int) -> None:
        seen = stamp - self.heard_at
        self.heard_at = stamp
        if self.interval:
            # An outage is not a new pace.
            self.interval += _GAIN * (min(seen, _INTERVALS * self.interval) - self.interval)
        else:
            self.interval = seen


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
        heard = self._latecomers
        heard.update(source_ids)
        longest = 0.0
        for source_id in heard:
            pace = self._paces.get(source_id)
            if pace is None:
                pace = self._paces[source_id] = _Pace(stamp)
            pace.hear(stamp)
            longest = max(longest, pace.interval)
        if heard:
            self._deadline = max(stamp + max(_INTERVALS * longest, _LEAST_PATIENCE), self._deadline or 0)
        heard.clear()
        self.has_expired = self._deadline is not None and stamp > self._deadline
