"""When each source was silent."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from srwo_ros.core.limits import MAX_SOURCES


class Gap(NamedTuple):
    """From the stamp of a source's last reading to that of the tick that heard it again, if one did."""

    source_id: str
    start: int
    end: int | None


class Gaps:
    """Memory is bounded: of very many gaps, the shorter half goes."""

    def __init__(self) -> None:
        self._open: dict[str, int] = {}
        self._closed: list[Gap] = []

    def note_silent(self, since: Mapping[str, int]) -> None:
        """These sources have not been heard since these stamps."""
        self._open |= since

    def note_heard(self, source_ids: Collection[str], stamp: int) -> None:
        """These sources are heard in this tick."""
        if not self._open:
            return
        for name in self._open.keys() & source_ids:
            self._closed.append(Gap(name, self._open.pop(name), stamp))
        if len(self._closed) > MAX_SOURCES:
            self._closed.sort(key=lambda gap: gap.start - (gap.end or stamp))
            del self._closed[MAX_SOURCES // 2 :]

    def found(self) -> list[Gap]:
        """By source, and then by time."""
        gaps = [*self._closed, *(Gap(name, start, None) for name, start in self._open.items())]
        return sorted(gaps, key=lambda gap: (gap.source_id, gap.start))
