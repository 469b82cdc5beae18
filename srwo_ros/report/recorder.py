"""Keeps what the report needs of a run, in bounded memory however long the run is."""

from collections.abc import Sequence

from srwo_ros.core.estimators.estimate import Estimate, Workings
from srwo_ros.core.estimators.observability import ObservabilityWatch
from srwo_ros.core.estimators.places import anchors
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.core.team.team import Tick
from srwo_ros.replay.replay import Replay
from srwo_ros.report.backlog import Entry, backlog_of
from srwo_ros.report.journal import MAX_SOURCES, Journal
from srwo_ros.report.tallies import Tallies, Tally

_MOST_DELAYS = 200
_MOST_WAITING = 2000
"""Readings."""


class Recorder:
    """It follows a replay's ticks."""

    def __init__(self, replay: Replay) -> None:
        self.replay, self.team, self.history = replay, replay.team, replay.history
        self.model, self.rate, self._journal = replay.team.model, replay.team.rate, Journal()
        self.delays: dict[str, list[float]] = {}
        self.landmarks: dict[str, Sequence[float]] = {
            name: each.position for name, each in self.team.setting.landmarks.items() if self.team.setting.has_sightings
        }
        self.watches: dict[str, ObservabilityWatch] = {}
        """By robot. One that takes part in sightings has none, since what they show depends on the other party."""
        self.lost: dict[str, list[tuple[int, tuple[str, ...]]]] = {}
        """By robot, the unobserved states, each time that they change."""
        self.last = Tick(0, {}, [])
        self._tallies = Tallies()
        self._waiting: dict[str, list[Entry]] = {}
        self._waiting_readings = 0

    @property
    def journal(self) -> Journal:
        """With all the ticks so far."""
        self._settle()
        return self._journal

    def add(self, tick: Tick) -> None:
        """Take the next tick."""
        self._journal.next_tick(tick.stamp)
        for name, estimate in tick.robots.items():
            if estimate.workings:
                self._add_sources(name, estimate, estimate.workings)
            if not self.team.setting.has_sightings:
                self._watch(name, estimate)
        if tick.sighted:
            self._journal.add_sightings(tick.sighted)
        self.last = tick
        if self._waiting_readings > _MOST_WAITING:
            self._settle()

    def _watch(self, robot: str, estimate: Estimate) -> None:
        if robot not in self.watches:
            self.watches[robot], self.lost[robot] = ObservabilityWatch(self.model, self.rate), []
        self.watches[robot].add(estimate)
        window = self.watches[robot].window * self.rate
        if self._journal.ticks >= window and self._journal.ticks % max(round(window / 10), 1) == 0:
            self.check_observability(robot, estimate.stamp)

    def check_observability(self, robot: str, stamp: int) -> None:
        """Note which of its states are unobserved now."""
        changes = self.lost[robot]
        if (lost := tuple(self.watches[robot].lost())) != (changes[-1][1] if changes else ()):
            changes.append((stamp, lost))

    def tally(self, source_id: str) -> Tally | None:
        """None for a target, and for a source that the journal does not list."""
        return self._tallies.of(self.journal.ids[source_id]) if source_id in self.journal.ids else None

    def note_arrival(self, now: int, measurement: Measurement) -> None:
        """Take a measurement's delay."""
        name = measurement.source_id
        if (delays := self.delays.get(name)) is None:
            if len(self.delays) >= MAX_SOURCES and name not in self._journal.ids:
                return
            delays = self.delays[name] = []
        delays.append((now - measurement.stamp) / 1e9)
        if len(delays) > _MOST_DELAYS:
            del delays[::2]

    def _add_sources(self, robot: str, estimate: Estimate, workings: Workings) -> None:
        journal, readings = self._journal, workings.readings
        known, rows = len(journal.ids), journal.rows_of(estimate.source_ids, workings.counts)
        if len(journal.ids) > known:
            self.landmarks |= {name: place for name, place in anchors(workings.batch).items() if name in journal.ids}
        journal.weigh(rows, estimate.weights)
        journal.expect_sightings(readings)
        states = workings.state.copy(), estimate.state, self.last.robots.get(robot, estimate).state
        entry = Entry(journal.ticks, estimate.stamp, readings, rows, workings.verdicts(), *states)
        self._waiting.setdefault(robot, []).append(entry)
        self._waiting_readings += len(rows)

    def _settle(self) -> None:
        waiting, self._waiting, self._waiting_readings = self._waiting, {}, 0
        if backlogs := [backlog_of(entries, self.model, self.rate) for entries in waiting.values()]:
            self._tallies.add(backlogs)
        for each in backlogs:
            self._journal.add_backlog(each, self.model)
