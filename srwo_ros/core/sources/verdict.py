"""The estimator's opinion of a source, and the words for it."""

from enum import IntEnum


class Verdict(IntEnum):
    """The estimator's opinion of a source."""

    NEW = 0
    TRUSTED = 1
    UNCHECKED = 2
    OUTLIER = 3
    BIASED = 4
    NOISY = 5
    STUCK = 6
    INCONSISTENT = 7
    BANNED = 8
    DRIFTING = 9
    SLIPPING = 10
    CONFLICT = 11
    MOVED = 12
    MISLABELLED = 13


DISTRUSTED: tuple[Verdict, ...] = (
    Verdict.BIASED,
    Verdict.NOISY,
    Verdict.STUCK,
    Verdict.INCONSISTENT,
    Verdict.DRIFTING,
    Verdict.SLIPPING,
)
DISTRUSTED += (Verdict.MOVED, Verdict.MISLABELLED)

STATUS_AND_REASON = {
    Verdict.TRUSTED: ("trusted", ""),
    Verdict.UNCHECKED: ("unchecked", ""),
    Verdict.OUTLIER: ("trusted", "outlier"),
    Verdict.CONFLICT: ("unchecked", "conflict"),
    Verdict.NEW: ("new", "new"),
    Verdict.BANNED: ("banned", "banned"),
    **{verdict: ("distrusted", verdict.name.lower()) for verdict in DISTRUSTED},
}
