"""The count of everything that was not used, by reason and by source."""

from collections import Counter

from srwo_ros.core import limits

REASONS = {
    "bad_id": f"the source ID is empty or over {limits.MAX_ID_LENGTH} characters; give the source a short name",
    "bad_value": f"a value is missing, NaN, infinite or over {limits.MAX_MAGNITUDE:g}; check the driver",
    "wrong_length": "the number of values does not fit the sensor model; check `measures` or `observation`",
    "no_model": "nothing says what it measures; list it under `sources`, add `sources.default`, or send `observation`",
    "no_covariance": "nothing says how noisy it is; set its `covariance` under `sources`, or send one",
    "bad_observation": "its `observation` is not a finite matrix with a row per value and a column per state",
    "bad_covariance": "its covariance is not symmetric positive definite; set `covariance` under `sources`",
    "duplicate": "the same reading arrived more than once; the copies add nothing",
    "superseded": "a newer reading in the same tick replaced it; raise `rate` to use more of them",
    "banned": "the source is banned; trust or forget it to hear it again",
    "late": "it arrived more than `max_delay` after its stamp; set its clock, or `own_clock`, and only if its stamps "
    "are right, raise `max_delay`",
    "future": "its stamp is ahead of the clock; set the source's clock, or check `use_sim_time`",
    "stray_stamp": "its stamp is far from the rest of the log; set the source's clock",
    "overload": "more arrived than can be queued; slow the source down, or split the network over observers",
    "lost": "the middleware lost it on the way or in a full queue; check the network, or slow the source down",
    "source_limit": f"{limits.MAX_SOURCES} sources are remembered already; split the network over observers",
    "reset": "it was still waiting for its tick when the observer was reset",
    "bad_row": "a row of the file cannot be read; correct or delete it",
    "bad_message": "the message cannot be decoded; check that the sender uses the same message definition",
    "too_large": f"the message is over {limits.MAX_MESSAGE_BYTES} bytes; send one reading per message",
    "wrong_topic": "the ID is bound to another topic; publish there, or use another ID",
    "wrong_frame": "no transform links its frame to ours; publish one, or set `mount` or `frames`",
    "not_its_own": "it is of another sensor, body or target on the same topic",
    "no_robot": "in a team, an ID is ROBOT/NAME, and no robot has a landmark's name; rename the source",
    "bad_target": "a sighting needs a source of its type, and one of `landmarks`, `robots` or `targets` to be of",
    "no_cooperation": "it is of another robot, and `cooperation` does not allow that",
    "unanswered": "the robot that was sighted did not answer in time; check its observer, its name and the network",
    "team_limit": f"one observer takes {limits.MAX_ROBOTS} robots, and each can hold {limits.MAX_PARTIES} targets "
    "in doubt; split the team",
    "model_failed": "in that many ticks, this method of a model failed, and the estimate had to do without it; mend it",
    "warm_up": "it came within the source's `warm_up`",
    "no_reading": "the message says it holds no reading (no fix, no orientation, or out of range)",
}

OTHERS = "(others)"
_MAX_NAMED = 1_000

Drop = tuple[str, str]
"""A reason and a source ID."""


class Drops:
    """Counts drops. A flood of names is pooled under `OTHERS`, so memory stays flat."""

    def __init__(self) -> None:
        self._counts: dict[str, Counter[str]] = {}
        self.details: dict[Drop, str] = {}

    def add(self, reason: str, source_id: str, count: int = 1, detail: str = "") -> None:
        """Count a drop; a negative count takes one back. The first `detail` for each source is kept."""
        counts = self._counts.get(reason)
        if counts is None:
            counts = self._counts[reason] = Counter()
        name = source_id[: limits.MAX_ID_LENGTH]
        if name not in counts and len(counts) >= _MAX_NAMED:
            name = OTHERS
        counts[name] += count
        if detail:
            self.details.setdefault((reason, name), detail)

    def by_reason(self) -> dict[str, int]:
        """The total for each reason that occurred."""
        return {reason: total for reason, counts in sorted(self._counts.items()) if (total := counts.total())}

    def by_source(self) -> dict[str, dict[str, int]]:
        """Each source's drops by reason."""
        sources: dict[str, dict[str, int]] = {}
        for reason, counts in sorted(self._counts.items()):
            for name, count in sorted((+counts).items()):
                sources.setdefault(name, {})[reason] = count
        return sources

    def descriptions(self) -> list[str]:
        """`describe`, for each reason that occurred."""
        return list(map(self.describe, self.by_reason()))

    def describe(self, reason: str) -> str:
        """One sentence: how many, from whom, why, and the remedy."""
        counts = +self._counts[reason]
        names = [
            f"{name!r} ({self.details[reason, name]})" if (reason, name) in self.details else repr(name)
            for name, _ in counts.most_common(3)
        ]
        more = f" and {len(counts) - 3} more" if len(counts) > 3 else ""
        return f"dropped {counts.total()} as {reason} from {', '.join(names)}{more}: {REASONS[reason]}"
