"""Follows a replay, and keeps what the verdict needs of it."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

from srwo_ros.config.sources import kind_of, placing_sources, sources_in_use
from srwo_ros.core.estimators.estimate import SourceStatus
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.team.team import Tick
from srwo_ros.replay.history import Episode
from srwo_ros.replay.replay import Replay
from srwo_ros.verdict.gaps import Gaps
from srwo_ros.verdict.track import NOTABLE_SHARE, ExpectedError, Track

_SPACING = NANOSECONDS // 2
"""Between two samples of a track."""
MISFIT = 4.0
"""The mean NIS above which a source does not fit: its innovations are twice as large as the filter expects."""


class Audit:
    """`tracks` are by robot or target, and `end` is the last tick's stamp."""

    def __init__(self, replay: Replay) -> None:
        self.replay, self.gaps, self.end = replay, Gaps(), 0
        self.tracks: dict[str, Track] = {}
        self._checked: set[str] = set()
        """The robots that have had a source compared with another."""
        self._due: int | None = None

    def add(self, tick: Tick) -> None:
        """Take the next tick, before another is run."""
        self.end = tick.stamp
        for estimate in tick.robots.values():
            self.gaps.note_heard(estimate.source_ids, tick.stamp)
        if self._due is not None and tick.stamp < self._due:
            return
        self._due = tick.stamp + _SPACING
        for name, estimate in tick.robots.items():
            estimator = self.replay.team.estimators[name]
            if name not in self.tracks:
                self.tracks[name] = Track(estimator.model.state_names)
            self.tracks[name].add(estimate, estimator.last_fix())
            self.gaps.note_silent(estimator.silent_since())
            if name not in self._checked and _has_checked_source(estimator.sources()):
                self._checked.add(name)

    @property
    def seconds(self) -> float:
        """The length of the run."""
        return float(self.replay.history.elapsed(self.end))

    @cached_property
    def at_fault(self) -> list[str]:
        """Once the run is over: the sources and the markers that are named for a fault."""
        return [each.source_id for each in self.replay.history.accounts(self.replay.sources()) if each.notable]

    @cached_property
    def misfits(self) -> list[str]:
        """Once the run is over: the sources that do not fit, even with the faults left out. The worst is first."""
        nis, history = self.mean_nis(), self.replay.history
        found = {name for name, each in nis.items() if each > MISFIT}
        found.update(name for name, episodes in history.conflicts().items() if self.is_lasting(episodes))
        return sorted(found - history.markers, key=lambda name: (-nis.get(name, 0.0), name))

    def is_lasting(self, episodes: Sequence[Episode]) -> bool:
        """Whether these are a notable share of the run."""
        return sum(each.end - each.start for each in episodes) > NOTABLE_SHARE * self.seconds * NANOSECONDS

    def unchecked(self) -> list[str]:
        """The robots that had no source compared with another, and took part in no sighting."""
        sighted = {name for (*parties, is_used) in self.replay.history.sighted if is_used for name in parties}
        checked = {name for name in self._checked if not self.is_inertial(name) and not self.has_one_range}
        return sorted(self.tracks.keys() - checked - sighted)

    @cached_property
    def has_one_range(self) -> bool:
        """Whether a range to one anchor is all that places it. The track can then turn about that anchor unnoticed."""
        placing = placing_sources(self.replay.config)
        return [each.type for each in placing] == ["range"]

    def is_inertial(self, robot: str) -> bool:
        """Whether nothing reads its position or its speed, so that only its attitude means anything."""
        track, read = self.tracks[robot], self.replay.team.estimators[robot].states_read()
        return track.has_position and not track.was_aided and not read & {"x", "y", "vx", "vy"}

    @property
    def knows_fixes(self) -> bool:
        """Whether the estimator says when it used a position, and has a covariance of its error."""
        return self.replay.config.estimator == "adaptive"

    @property
    def follows_odometry(self) -> bool:
        """Whether all that gives a position is a pose in `odom`, which drifts by more than its covariance shows."""
        config = self.replay.config
        has_pose = any(kind_of(each).is_odometry for each in sources_in_use(config).values())
        is_aided = any(track.was_aided for track in self.tracks.values())
        return has_pose and is_aided and config.frames.world == config.frames.odom and not placing_sources(config)

    def mean_nis(self) -> dict[str, float]:
        """By source, where it is known."""
        return {name: nis for each in self.replay.team.estimators.values() for name, nis in each.mean_nis().items()}

    def expected_error(self) -> ExpectedError | None:
        """That of the robot that is worst off."""
        errors = list(filter(None, (track.expected_error() for track in self.tracks.values())))
        if not errors or not self.knows_fixes or self.follows_odometry:
            return None
        return ExpectedError(max(each.typical for each in errors), max(each.worst for each in errors))

    def add_to(self, summary: dict[str, Any]) -> None:
        """Enter the gaps, the dead reckoning, and each source's NIS."""
        summary["gaps"] = [
            {"source": name, "start": start / NANOSECONDS, "end": None if end is None else end / NANOSECONDS}
            for name, start, end in self.gaps.found()
        ]
        summary["dead_reckoning"] = list(self._stretches())
        for name, nis in self.mean_nis().items():
            if name in summary["sources"]:
                summary["sources"][name]["nis"] = nis

    def _stretches(self) -> Iterator[dict[str, Any]]:
        if not self.knows_fixes:
            return
        for name, track in sorted(self.tracks.items()):
            for each in track.dead_reckoning():
                entry = {"start": each.start / NANOSECONDS, "end": each.end / NANOSECONDS, "error": each.error}
                yield {"robot": name} | entry if name else entry


def _has_checked_source(sources: Sequence[SourceStatus]) -> bool:
    return len(sources) > 1 and any(each.status in ("trusted", "distrusted") for each in sources)
