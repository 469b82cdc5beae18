"""Drives a team's observers from a log, and tells what happened."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from srwo_ros.config.schema import Config
from srwo_ros.config.teams import build_team
from srwo_ros.core.estimators.estimate import SourceStatus
from srwo_ros.core.limits import MAX_SOURCES
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.team.blame import FEW_READINGS, RELOCATED, RELOCATION_SECONDS, SLIPPING, Blame
from srwo_ros.core.team.observer import Tick
from srwo_ros.core.team.readings import robot_of
from srwo_ros.core.team.team import TeamEstimate
from srwo_ros.logs.log import Log, Warn
from srwo_ros.replay.history import FaultHistory
from srwo_ros.replay.replay import ticks_of
from srwo_ros.replay.summary import summarise_faults

_SURE = 0.01
_MOST_EPISODES = 100


@dataclass
class _Episode:
    """`blame` is the last that was said in it, and `least` the lowest score. `end` is the last sign of the fault."""

    blame: Blame
    start: int
    end: int
    seen: int
    least: float = 1.0
    readings: int = 0

    def is_notable(self, last: int) -> bool:
        """Wheels slip unseen, so one sighting afterwards may be all there is."""
        if self.blame.reason == RELOCATED:
            return self.seen == last or self.seen - self.start > (RELOCATION_SECONDS - 1) * NANOSECONDS
        return self.blame.reason == SLIPPING or (self.least < _SURE and self.readings >= FEW_READINGS)


class TeamHistory:
    """`sighted` counts the sightings by observer, target and whether they were used."""

    def __init__(self, rate: float) -> None:
        self.start = self.last = 0
        self.sighted = Counter[tuple[str, str, bool]]()
        self.robots: set[str] = set()
        self.solos: dict[str, FaultHistory] = {}
        """Of the robots that have estimators of their own."""
        self._rate, self._episodes = rate, dict[tuple[str, bool], list[_Episode]]()

    def add(self, stamp: int, tick: Tick) -> None:
        """Take a tick, before the next is run."""
        self.start, self.last = self.start or stamp, stamp
        self.robots.update(tick.robots)
        for name, estimate in tick.robots.items():
            if estimate.workings or name in self.solos:
                self.solos.setdefault(name, FaultHistory(self._rate)).add(estimate)
        if len(self.sighted) < 10 * MAX_SOURCES:
            self.sighted.update((robot_of(source_id), *rest) for source_id, *rest in tick.sighted)  # type: ignore[misc]
        for blame in (each for each in tick.blames if each.score < 0.5):
            episodes = self._episodes.setdefault((blame.name, blame.reason == RELOCATED), [])
            if not episodes or min(blame.onset - episodes[-1].end, stamp - episodes[-1].seen) > NANOSECONDS:
                episodes[:] = *episodes[-_MOST_EPISODES:], _Episode(blame, max(blame.onset, self.start), stamp, stamp)
            last = episodes[-1]
            last.blame, last.least = blame, min(last.least, blame.score)
            last.seen = stamp if blame.lasts or blame.reason == RELOCATED else last.seen
            if blame.is_fresh:
                last.end, last.readings = stamp, last.readings + 1

    def summary(self, sources: Sequence[SourceStatus]) -> dict[str, list[dict[str, Any]]]:
        """Its `faults`, each of a `source` or a `target`, and its `conflicts`."""
        found: dict[str, list[dict[str, Any]]] = {"faults": [], "conflicts": []}
        for each in (each for own in self._episodes.values() for each in own if each.is_notable(self.last)):
            name, is_target, reason, *_ = each.blame
            end = None if each.seen == self.last and reason != RELOCATED else each.end / NANOSECONDS
            entry = {"target" if is_target else "source": name, "reason": reason, "start": each.start / NANOSECONDS}
            found["faults"].append(entry | {"end": end})
        for history in self.solos.values():
            for key, entries in summarise_faults(history, history.standings(sources)).items():
                found[key] += entries
        return {key: sorted(entries, key=lambda each: each["start"]) for key, entries in found.items()}

    def elapsed(self, stamps: Any) -> Any:
        """As `FaultHistory.elapsed`."""
        return (stamps - self.start) / NANOSECONDS

    def told(self, fault: dict[str, Any]) -> str:
        """An entry of `faults` in words, with seconds from the start."""
        start, end = (
            each and f"{max(each - self.start / NANOSECONDS, 0):.1f}" for each in (fault["start"], fault["end"])
        )
        if fault["reason"] == RELOCATED:
            return f"{fault['target']} was carried off, or began from a wrong pose, and was found again at {end} s"
        whose = fault.get("source") or fault["target"] + "'s marker" * (fault["reason"] != "moved")
        return f"{whose} was {fault['reason']} from {start or 0} " + (f"to {end} s" if end else "s on")


class TeamReplay:
    """One pass of a log through the observers that a configuration describes."""

    def __init__(self, log: Log, config: Config, warn: Warn) -> None:
        self.log, self.config, self._warn = log, config, warn
        self.team, self.history = build_team(config, from_messages=log.from_messages), TeamHistory(config.rate)

    def estimates(self) -> Iterator[TeamEstimate]:
        """Every tick, in order."""
        for estimate in ticks_of(self.log, self.config, self.team, self._warn):
            assert isinstance(estimate, TeamEstimate)
            self.history.add(estimate.stamp, estimate.tick)
            yield estimate

    def sources(self) -> list[SourceStatus]:
        """As they stand, but for those that the diagnosis has left undecided."""
        sources = self.team.sources()
        for history in self.history.solos.values():
            sources = history.standings(sources)
        return sources
