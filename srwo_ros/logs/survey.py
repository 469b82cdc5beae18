"""A first pass over a log's stamps: are they in order, and which belong to a clock gone astray?"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median_low

from srwo_ros.core.periods import NANOSECONDS

_FAR_SPANS = 10
_TINY_SHARE = 0.01

Heard = tuple[int, str | None, int]
"""A stamp, its source if the log has several, and a number of rows. A stamp's second source may stand for the rest."""


@dataclass
class _Stretch:
    spans: list[int]
    rows: int = 0
    sources: set[str] = field(default_factory=set)
    """Two at most, which tells one source from several."""
    stamps: set[int] = field(default_factory=set)
    """Likewise, which tells a frozen clock from a running one."""


class Survey:
    """Time is cut into spans of a minute or more, and occupied spans that are near each other form a stretch.

    A stretch other than the main one is astray if it is tiny, or if one source is alone in it.
    """

    def __init__(self, rows: Iterable[Heard], rate: float) -> None:
        self._span = round(max(60, 100 / rate) * NANOSECONDS)
        self.ordered = True
        spans: dict[int, _Stretch] = {}
        last_stamp, stamps, span = None, 0, _Stretch([])
        for stamp, source, count in rows:
            if stamp != last_stamp:
                self.ordered &= last_stamp is None or stamp >= last_stamp
                last_stamp, stamps, index = stamp, stamps + 1, stamp // self._span
                span = spans.get(index) or spans.setdefault(index, _Stretch([index]))
                if len(span.stamps) < 2:
                    span.stamps.add(stamp)
            span.rows += count
            if len(span.sources) < 2 and source is not None:
                span.sources.add(source)
        self.rows = sum(span.rows for span in spans.values())
        self.strays = self._find_strays(spans, sparse=stamps < 2 * len(spans))

    def is_stray(self, stamp: int) -> bool:
        """Whether this stamp is far from the log proper."""
        return stamp // self._span in self.strays

    def _find_strays(self, spans: dict[int, _Stretch], *, sparse: bool) -> set[int]:
        order = sorted(spans)
        if len(order) < 2:
            return set()
        usual_gap = median_low(b - a for a, b in pairwise(order)) if sparse and len(order) > 2 else 1
        stretches = [spans[order[0]]]
        for before, index in pairwise(order):
            if index - before > _FAR_SPANS * usual_gap:
                stretches.append(spans[index])
            else:
                stretches[-1].spans.append(index)
                stretches[-1].rows += spans[index].rows
                stretches[-1].sources |= spans[index].sources
                stretches[-1].stamps |= spans[index].stamps
        # A driver that never sets its stamps can outnumber the rest, all at time zero.
        running = [stretch for stretch in stretches if len(stretch.stamps) > 1] or stretches
        most = max(stretch.rows for stretch in running)
        main = max(running, key=lambda each: (each.rows > _TINY_SHARE * most, len(each.sources) > 1, each.rows))
        return {
            index
            for stretch in stretches
            if stretch is not main
            and (
                (len(stretch.sources) == 1 and stretch.sources != main.sources)
                or stretch.rows <= max(_TINY_SHARE * main.rows, 1)
                or stretch.spans == [0]
            )
            for index in stretch.spans
        }
