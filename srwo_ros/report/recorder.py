"""Keeps what the report needs of a run, in bounded memory however long the run is."""

from collections.abc import Sequence

from srwo_ros.core.estimators.estimate import Estimate, Workings
from srwo_ros.core.estimators.observability import ObservabilityWatch
from srwo_ros.core.estimators.places import anchors
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.core.team.team import Tick
from srwo_ros.replay.replay import Replay
from srwo_ros.report.journal import MAX_SOURCES, Journal
from srwo_ros.report.tallies import Heard, Tallies, Tally

_MOST_DELAYS = 200


class Recorder:
    """It follows a replay's ticks."""

    def __init__(self, replay: Replay) -> None:
        self.replay, self.team, self.history = replay, replay.team, replay.history
        self.model, self.rate, self.journal = replay.team.model, replay.team.rate, Journal()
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

    def add(self, tick: Tick) -> None:
        """Take the next tick."""
        self.journal.next_tick(tick.stamp)
        for name, estimate in tick.robots.items():
            if estimate.workings:
                self._add_sources(estimate, estimate.workings, self.last.robots.get(name))
            if not self.team.setting.has_sightings:
                self._watch(name, estimate)
        self.journal.add_sightings(tick.sighted)
        self.last = tick

    def _watch(self, robot: str, estimate: Estimate) -> None:
        if robot not in self.watches:
            self.watches[robot], self.lost[robot] = ObservabilityWatch(self.model, self.rate), []
        self.watches[robot].add(estimate)
        window = self.watches[robot].window * self.rate
        if self.journal.ticks >= window and self.journal.ticks % max(round(window / 10), 1) == 0:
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
        if len(self.delays) < MAX_SOURCES or (name := measurement.source_id) in self.journal.ids or name in self.delays:
            delays = self.delays.setdefault(measurement.source_id, [])
            delays.append((now - measurement.stamp) / 1e9)
            if len(delays) > _MOST_DELAYS:
                del delays[::2]

    def _add_sources(self, estimate: Estimate, workings: Workings, last: Estimate | None) -> None:
        ids, batch = self.journal.ids, workings.batch
        known, (rows, misses) = len(ids), self.journal.add(estimate, workings, self.model, last, self.rate)
        if len(ids) > known:
            self.landmarks |= {name: place for name, place in anchors(batch).items() if name in ids}
        declared = batch.covariances().diagonal(axis1=1, axis2=2)
        self._tallies.add(Heard(estimate.stamp, rows, workings.verdicts(), batch.dimensions, misses, declared))
