"""Keeps what the report needs of a team's run, in bounded memory however long the run is."""

from collections.abc import Iterator, Mapping

import numpy as np

from srwo_ros.core.arrays import Floats, wrap_angle
from srwo_ros.core.estimators.estimate import Estimate
from srwo_ros.core.team.readings import Reading
from srwo_ros.core.team.team import TeamEstimate
from srwo_ros.replay.team import TeamReplay
from srwo_ros.report.journal import Journal


class TeamRecorder:
    """A sighting is in the journal under its source, and under its target too."""

    def __init__(self, replay: TeamReplay) -> None:
        self.model, self.rate, self.history = replay.team.model, replay.config.rate, replay.history
        self.landmarks, self.cooperation = replay.team.setting.landmarks, replay.config.cooperation
        self.journal, self._last = Journal(), dict[str, Estimate]()
        self._kinds: dict[str, tuple[str, ...]] = {}

    def add(self, estimate: TeamEstimate) -> None:
        """Take the next tick."""
        journal, tick = self.journal, estimate.tick
        journal.next_tick(estimate.stamp)
        for name, own in tick.robots.items():
            if own.workings:
                journal.add(own, own.workings, self.model, self._last.get(name), self.rate)
            else:
                journal.weigh(journal.rows_of(own.source_ids), own.weights)
        self._last, placed = tick.robots, tick.placed()
        if entries := [each for reading in tick.read for each in self._entries(reading, placed)]:
            values = np.zeros((2, len(entries), max(len(misses) for *_, misses in entries)))
            for at, (_, reading, misses) in enumerate(entries):
                values[:, at, : len(misses)] = reading.values[: len(misses)], misses
            rows, stamps = journal.rows_of([each[0] for each in entries]), np.array([each[1].stamp for each in entries])
            journal.note(rows, stamps, values[0], values[1], lambda at: entries[at][1].sensor.value_names)

    def _entries(self, reading: Reading, placed: Mapping[str, Estimate]) -> Iterator[tuple[str, Reading, Floats]]:
        sensor, target = reading.sensor, reading.target
        if reading.robot not in placed or (target and target not in placed and target not in self.landmarks):
            return
        state = placed[reading.robot].state
        if target:
            other = placed[target].state if target in placed else np.append(self.landmarks[target], 0)
            state = np.append(state[:3], other[:3])
        misses = sensor.compare(state[None], reading.values[None])[0][0]
        for angle in sensor.angles:
            misses[angle] = wrap_angle(misses[angle])
        yield reading.source_id, reading, misses
        if target and self._kinds.setdefault(target, sensor.value_names) == sensor.value_names:
            yield target, reading, misses
