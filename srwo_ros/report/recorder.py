"""Keeps what the report needs of a run, in bounded memory however long the run is."""

from collections.abc import Sequence

import numpy as np

from srwo_ros.core.estimators.estimate import Estimate, Workings
from srwo_ros.core.estimators.observability import ObservabilityWatch
from srwo_ros.core.estimators.places import anchors
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.core.sources.verdict import Verdict
from srwo_ros.core.team.team import Tick
from srwo_ros.replay.replay import Replay
from srwo_ros.report.journal import MAX_SOURCES, Journal, grown

_SAMPLES = 200


class Recorder:
    """Arrays have a row for each of the journal's `ids`.

    `samples` holds a uniform sample of each source's readings: the residual after the correction, and the
    declared variance, for each of its values.
    """

    def __init__(self, replay: Replay) -> None:
        self.replay, self.team, self.history = replay, replay.team, replay.history
        self.model, self.rate, self.journal = replay.team.model, replay.team.rate, Journal()
        self.verdicts = np.zeros((0, len(Verdict)), dtype=np.int64)
        self.spans = np.zeros((0, 3), dtype=np.int64)
        """The first and last stamp, and the number of values."""
        self.samples = np.zeros((0, _SAMPLES, 2, 1), dtype=np.float32)
        self.delays: dict[str, list[float]] = {}
        self.landmarks: dict[str, Sequence[float]] = {
            name: each.position for name, each in self.team.setting.landmarks.items() if self.team.setting.has_sightings
        }
        self.watches: dict[str, ObservabilityWatch] = {}
        """By robot. One that takes part in sightings has none, since what they show depends on the other party."""
        self.lost: dict[str, list[tuple[int, tuple[str, ...]]]] = {}
        """By robot, the unobserved states, each time that they change."""
        self.last = Tick(0, {}, [])
        self._random = np.random.default_rng(0)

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

    def last_heard(self, source_id: str) -> int | None:
        """The stamp of the last tick with a reading of this source. None for a target."""
        row = self.journal.ids.get(source_id, len(self.spans))
        return self.spans.item(row, 1) if self.verdicts[row : row + 1].any() else None

    def note_arrival(self, now: int, measurement: Measurement) -> None:
        """Take a measurement's delay."""
        if len(self.delays) < MAX_SOURCES or (name := measurement.source_id) in self.journal.ids or name in self.delays:
            delays = self.delays.setdefault(measurement.source_id, [])
            delays.append((now - measurement.stamp) / 1e9)
            if len(delays) > _SAMPLES:
                del delays[::2]

    def _add_sources(self, estimate: Estimate, workings: Workings, last: Estimate | None) -> None:
        ids, batch = self.journal.ids, workings.batch
        known, (rows, misses) = len(ids), self.journal.add(estimate, workings, self.model, last, self.rate)
        if len(ids) > known:
            self.landmarks |= {name: place for name, place in anchors(batch).items() if name in ids}
        if len(ids) > len(self.verdicts):
            size = min(2 * len(ids), MAX_SOURCES)
            self.verdicts, self.spans, self.samples = (
                grown(each, size) for each in (self.verdicts, self.spans, self.samples)
            )
        kept = (rows >= 0).nonzero()[0]
        rows, width = rows[kept], len(batch.values)
        self.verdicts[rows, workings.verdicts()[kept]] += 1
        counts = self.verdicts[rows].sum(axis=1)
        self.spans[rows[counts == 1], 0] = estimate.stamp
        self.spans[rows, 1], self.spans[rows, 2] = estimate.stamp, batch.dimensions[kept]

        slots = np.where(counts <= _SAMPLES, counts - 1, (self._random.random(len(counts)) * counts).astype(int))
        if (chosen := slots < _SAMPLES).any():
            declared = batch.covariances().diagonal(axis1=1, axis2=2)
            self.samples, sample = grown(self.samples, width, axis=3), np.stack([misses, declared], 1)
            self.samples[rows[chosen], slots[chosen], :, :width] = np.clip(sample[kept[chosen]], -1e30, 1e30)
