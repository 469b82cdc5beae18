"""Who was at fault, why and when. The terminal, the summary, the report and the diagnostics all tell this story."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from srwo_ros.core.estimators.estimate import Estimate, SourceStatus, Suspicion
from srwo_ros.core.limits import MAX_IDLE_TICKS, MAX_SOURCES
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.sources.verdict import DISTRUSTED, Verdict
from srwo_ros.core.team.team import Team, Tick
from srwo_ros.core.tuning import STEP_SECONDS

CONFLICT, RELOCATED = "conflict", "relocated"
_IS_TOLD = np.isin(np.arange(len(Verdict)), [*DISTRUSTED, Verdict.CONFLICT])
_PAUSE = 2 * NANOSECONDS
_LASTING = 3 * NANOSECONDS
_STEP = round(STEP_SECONDS * NANOSECONDS)
_NOTABLE_SHARE = 0.15
_FEW_READINGS = 3
_LINGERING_READINGS = 30
"""A few odd readings can keep a crowd's record of their source low for up to so many more."""
_MAX_EPISODES = 100
_MAX_PAIRS = 10 * MAX_SOURCES
_MAX_SPANS_TOLD = 4


@dataclass(slots=True)
class Episode:
    """A span of stamps in which a source was distrusted, or in a conflict. `readings` counts them by verdict."""

    start: int
    end: int
    modelled: bool
    """Whether the hypotheses found it, and not a record, which a few odd readings can sway."""
    readings: Counter[int] = field(default_factory=Counter)
    ended: bool = False
    steps: int = 0
    """In how many of the estimator's steps it was heard, which does not depend on the rate."""
    lasted: int = 0
    """For how long it was distrusted live, without the pauses in which it was trusted again."""
    unnoticed: int = 0
    """For how long its fault is taken to have gone on before that."""
    is_redated: bool = False

    def extend_to(self, stamp: int) -> None:
        """It has been distrusted until this stamp."""
        self.lasted, self.end = self.lasted + stamp - self.end, stamp

    @property
    def is_lasting(self) -> bool:
        """Whether it was more than a passing doubt. One that is soon taken back may have been dated far back."""
        return not self.ended or (self.lasted >= _LASTING / 2 and self.lasted + self.unnoticed >= _LASTING)

    @property
    def reason(self) -> str:
        """The commonest fault. It is a conflict only if the source was never blamed."""
        verdict = max(self.readings, key=lambda each: (each != Verdict.CONFLICT, self.readings[each]))
        return Verdict(verdict).name.lower()


class Account(NamedTuple):
    """One source's episodes. `share` is of its readings, and `notable` says that it was more than a passing doubt."""

    source_id: str
    reason: str
    share: float
    episodes: list[Episode]
    notable: bool


class FaultHistory:
    """Memory is bounded: beyond a hundred episodes of one source, the shortest go."""

    def __init__(self, rate: float) -> None:
        self.start: int | None = None
        self._period, self._last = NANOSECONDS / rate, 0
        self._leaps: list[tuple[int, float]] = []
        """The first stamp after each leap of the clock, and the nanoseconds that were skipped."""
        self._episodes: dict[str, list[Episode]] = {}
        self._open: set[str] = set()
        self._undecided: set[str] = set()
        self._suspected: Mapping[str, Suspicion] = {}
        self.robots: set[str] = set()
        """With the targets that were estimated."""
        self.markers: set[str] = set()
        """The landmarks, robots and targets whose sightings were blamed on them."""
        self.sighted = Counter[tuple[str, str, bool]]()
        """The sightings by robot, by target, and by whether they were used."""
        self.relocations: dict[str, list[int]] = {}
        """By robot, the stamps at which its estimate jumped to its sources."""

    def add_tick(self, tick: Tick, team: Team) -> None:
        """Take all the robots' tick, before the next is run."""
        if self.start is None:
            self.start = self._last = tick.stamp
        for name, estimate in tick.robots.items():
            self.robots.add(name)
            self.add(estimate)
            self._note_relocations(name, team.estimators[name].overrulings, tick.stamp)
        for each in tick.sighted if len(self.sighted) < _MAX_PAIRS else ():
            self.sighted[team.setting.owner_of(each.source_id), each.target, each.is_used] += 1
        if tick.suspicions or self._suspected:
            self._add_suspicions(tick.suspicions)

    def _note_relocations(self, name: str, count: int, stamp: int) -> None:
        """The count falls again when the hypothesis that jumped loses."""
        stamps = self.relocations.setdefault(name, [])
        if count != len(stamps):
            stamps[count:] = [stamp] * (count - len(stamps))

    def _add_suspicions(self, suspicions: Mapping[str, Suspicion]) -> None:
        for name in self._open & self._suspected.keys() - suspicions.keys():
            self._episodes[name][-1].ended = True
            self._open.remove(name)
        for name, each in suspicions.items():
            if name not in self._open and not self._begin(name, each.heard_at, each.onset):
                continue
            episode = self._episodes[name][-1]
            if each.heard_at > episode.end or not episode.readings:
                episode.extend_to(each.heard_at)
                episode.steps += 1
                episode.readings[each.verdict] += 1
            if each.is_target:
                self.markers.add(name)
        self._suspected = suspicions

    def add(self, estimate: Estimate) -> None:
        """Take a tick, before the next is run."""
        if self.start is None:
            self.start = estimate.stamp
        elif estimate.stamp - self._last > MAX_IDLE_TICKS * self._period and len(self._leaps) < _MAX_EPISODES:
            self._leaps.append((estimate.stamp, estimate.stamp - self._last - self._period))
        self._last = estimate.stamp
        if not estimate.workings:
            return
        verdicts = estimate.workings.verdicts()
        told = _IS_TOLD.take(verdicts)
        if not self._open and not np.count_nonzero(told):
            return
        names = list(compress(estimate.source_ids, told.tolist()))
        if absent := self._open.difference(names):
            for name in absent.intersection(estimate.source_ids):
                self._episodes[name][-1].ended = True
                self._open.remove(name)
        for name, verdict, onset in zip(
            names, verdicts[told].tolist(), estimate.workings.onsets[told].tolist(), strict=True
        ):
            if name in self._open or self._begin(name, estimate.stamp, onset):
                episode = self._episodes[name][-1]
                episode.steps += not episode.steps or (estimate.stamp - 1) // _STEP != (episode.end - 1) // _STEP
                episode.extend_to(estimate.stamp)
                episode.readings[verdict] += 1
                episode.modelled |= bool(onset)

    def since(self, source_id: str) -> int | None:
        """The stamp at which the source's present episode began, if it is in one."""
        return self._episodes[source_id][-1].start if source_id in self._open else None

    def leave_undecided(self, names: Iterable[str]) -> None:
        """Once the run is over: these may have been blamed for another's mistake, so theirs were conflicts."""
        self._undecided = set(names)
        for episode in (each for name in self._undecided for each in self._episodes.get(name, ())):
            episode.readings = Counter({Verdict.CONFLICT: episode.readings.total()})

    def redate(self, faults: Mapping[str, Sequence[Sequence[int]]]) -> None:
        """Once the run is over: move each episode to the first and last stamp of the faults that it meets."""
        for name in faults.keys() & self._episodes.keys():
            kept: list[Episode] = []
            for each in self._episodes[name]:
                met = [span for span in faults[name] if span[0] <= each.end and span[1] >= each.start]
                if met and each.reason != CONFLICT:
                    each.is_redated, each.start = True, max(met[0][0], self.start or 0)
                    each.end = met[-1][1] if each.ended else each.end
                if kept and kept[-1].is_redated and each.is_redated and each.start <= kept[-1].end:
                    last = kept.pop()
                    each.start, each.lasted = last.start, max(last.lasted, each.lasted)
                    each.readings, each.steps = each.readings + last.readings, max(each.steps, last.steps)
                    each.unnoticed = max(last.unnoticed, each.unnoticed)
                    each.modelled |= last.modelled
                kept.append(each)
            self._episodes[name] = kept

    def standings(self, sources: Sequence[SourceStatus]) -> list[SourceStatus]:
        """The estimator's, but for those that are undecided."""
        return [
            each._replace(status="unchecked", reason=CONFLICT)
            if each.distrusted and each.source_id in self._undecided
            else each
            for each in sources
        ]

    def accounts(self, sources: Sequence[SourceStatus]) -> list[Account]:
        """Of each source that was ever distrusted, given how they all stand at the end."""
        accounts = []
        for source in sorted(self._with_markers(sources)):
            episodes = [each for each in self._episodes.get(source.source_id, ()) if each.reason != CONFLICT]
            if not episodes:
                continue
            readings = sum((each.readings for each in episodes), Counter[int]())
            del readings[Verdict.CONFLICT]
            share = min(readings.total() / max(source.tick_count, 1), 1.0)
            lasting = [each for each in episodes if each.is_lasting]
            notable = source.distrusted or share >= _NOTABLE_SHARE or any(map(_is_well_founded, lasting))
            reason = source.reason if source.distrusted else Verdict(readings.most_common(1)[0][0]).name.lower()
            accounts.append(Account(source.source_id, reason, share, lasting or episodes, notable))
        return accounts

    def _with_markers(self, sources: Sequence[SourceStatus]) -> list[SourceStatus]:
        """A marker's readings are its sightings. One that is no longer blamed is not among the sources."""
        counts, found = Counter[str](), {each.source_id: each for each in sources}
        for (_, target, _), count in self.sighted.items():
            counts[target] += count
        for name in self.markers:
            status = found.get(name) or SourceStatus(name, 1.0, 1.0, 0, 0, "trusted", "")
            found[name] = status._replace(tick_count=counts[name])
        return list(found.values())

    def relocated(self) -> dict[str, list[Episode]]:
        """By robot that has a name. Jumps in quick succession are one search for its place."""
        found: dict[str, list[Episode]] = {}
        for name, stamps in sorted(self.relocations.items()):
            for stamp in stamps if name else ():
                own = found.setdefault(name, [])
                if own and stamp - own[-1].end < _LASTING:
                    own[-1].end = stamp
                else:
                    own.append(Episode(stamp, stamp, modelled=True, ended=True))
        return found

    def conflicts(self) -> dict[str, list[Episode]]:
        """When each source was one of several of which some were wrong, with nothing to say which."""
        found = {
            name: [each for each in own if each.reason == CONFLICT] for name, own in sorted(self._episodes.items())
        }
        return {name: own for name, own in found.items() if own}

    def elapsed(self, stamps: Any) -> Any:
        """The seconds from the start to a stamp, or to each of an array, without those that the clock leapt over."""
        skipped = sum((stamps >= after) * length for after, length in self._leaps)
        return (stamps - (self.start or 0) - skipped) / NANOSECONDS

    def subject(self, account: Account) -> str:
        """What was at fault, in words. Only a landmark is moved as a whole."""
        is_marker = account.source_id in self.markers and account.reason != "moved"
        return f"{account.source_id}'s marker" if is_marker else account.source_id

    def when(self, episodes: Iterable[Episode], *, reasons: bool = False) -> str:
        """In seconds from the start."""
        texts = []
        for each in episodes:
            start, end = (f"{round(self.elapsed(stamp), 1):.6g}" for stamp in (each.start, each.end))
            span = f"from {start} to {end} s" if each.ended else f"from {start} s on"
            if each.ended and start == end:
                span = f"at {start} s"
            texts.append(f"{each.reason} {span}" if reasons else span)
        more = f" and {len(texts) - _MAX_SPANS_TOLD} more times" if len(texts) > _MAX_SPANS_TOLD else ""
        return ", ".join(texts[:_MAX_SPANS_TOLD]) + more

    def _begin(self, name: str, stamp: int, onset: int) -> bool:
        if name not in self._episodes and len(self._episodes) >= MAX_SOURCES:
            return False
        episodes, start = self._episodes.setdefault(name, []), max(min(onset or stamp, stamp), self.start or 0)
        if episodes and episodes[-1].start <= stamp and start - episodes[-1].end < _PAUSE:
            episodes[-1].ended, episodes[-1].end = False, stamp
        else:
            if len(episodes) >= _MAX_EPISODES:
                episodes.remove(min(episodes, key=lambda each: each.end - each.start))
            episodes.append(Episode(start, stamp, bool(onset), unnoticed=stamp - start))
        self._open.add(name)
        return True


def _is_well_founded(episode: Episode) -> bool:
    """An episode can be long and yet hold next to no readings, if the source fell silent in it."""
    return episode.steps > (_FEW_READINGS if episode.modelled else _LINGERING_READINGS)
