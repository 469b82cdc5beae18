"""How the sources stand, as an estimator tells it."""

from functools import lru_cache

import numpy as np

from srwo_ros.core.arrays import Flags, Floats, Ints
from srwo_ros.core.estimators.estimate import SourceStatus
from srwo_ros.core.limits import MAX_LISTED_NEWCOMERS
from srwo_ros.core.sources.table import BANNED, RECORD_TICKS, SourceTable
from srwo_ros.core.sources.verdict import DISTRUSTED, STATUS_AND_REASON, Verdict
from srwo_ros.core.tuning import SILENT_INTERVALS

_WORDS = [STATUS_AND_REASON[verdict] for verdict in Verdict] + [
    ("silent", verdict.name.lower() if verdict in DISTRUSTED else "silent") for verdict in Verdict
]
"""The status and reason for each verdict, and then for each once the source has fallen silent."""


def listed(table: SourceTable) -> Ints:
    """The rows of every source with a record, and of the most recent of those without one."""
    counts = table["count"]
    known = (counts >= RECORD_TICKS) | (table["override"] > 0)
    newcomers = (~known & (counts > 0)).nonzero()[0]
    if len(newcomers):
        known[newcomers[np.argsort(-table["last_seen"][newcomers], kind="stable")[:MAX_LISTED_NEWCOMERS]]] = True
    rows: Ints = known.nonzero()[0]
    return rows


def statuses(table: SourceTable, rows: Ints, scores: Floats, verdicts: Ints, is_silent: Flags) -> list[SourceStatus]:
    """Of the sources in these rows."""
    words = verdicts + is_silent * len(Verdict)
    columns = rows, table["weight"][rows], scores, table["count"][rows], table["last_seen"][rows], words
    return [
        SourceStatus(table.ids[row], weight, score, count, seen, *_WORDS[word])
        for row, weight, score, count, seen, word in zip(*map(np.ndarray.tolist, columns), strict=True)
    ]


def silent(table: SourceTable, stamp: int, period: float) -> Flags:
    """By row, whether the source has fallen silent by this stamp. A tick lasts `period` seconds."""
    is_overdue = stamp - table["last_seen"] > table.patience(period)
    found: Flags = is_overdue & (table["override"] != BANNED) & (table["count"] > 0)
    return found


def silent_since(table: SourceTable, stamp: int, period: float) -> dict[str, int]:
    """By source that has fallen silent, the stamp of its last reading."""
    # One that was heard only a few times has no usual interval to miss.
    rows = (silent(table, stamp, period) & (table["count"] >= SILENT_INTERVALS)).nonzero()[0]
    return {table.ids[row]: table["last_seen"].item(row) for row in rows.tolist()}


@lru_cache
def named(bits: int, state_names: tuple[str, ...]) -> frozenset[str]:
    """The states whose bits are set."""
    return frozenset(name for place, name in enumerate(state_names) if bits >> place & 1)
