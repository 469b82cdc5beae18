"""The unharmed run, which every trial is compared with."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import islice, takewhile
from typing import Any, NamedTuple

import numpy as np

from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.limits import UNKNOWN_VARIANCE
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.core.team.team import Team, Tick
from srwo_ros.logs.csv.truth import Truth
from srwo_ros.logs.log import LogError
from srwo_ros.logs.trajectory import Trajectory
from srwo_ros.messages.axes import POSITION
from srwo_ros.replay.columns import in_columns
from srwo_ros.replay.comparison import compare
from srwo_ros.replay.replay import Replay
from srwo_ros.replay.tracks import LIVE, Track
from srwo_ros.whatif.faults.recording import Recording, converted

MOST_SECONDS, MOST_RECORDS = 900, 300_000
"""Of a recording. The records are kept in memory."""


class Blame(NamedTuple):
    """A span of stamps in which a source or a marker was named, from when that was `noticed`."""

    name: str
    reason: str
    noticed: int
    end: float


class Places(NamedTuple):
    """One robot's, with a row for each stamp. NaN is not known."""

    stamps: Ints
    rows: Floats


def blames_in(replay: Replay) -> list[Blame]:
    """Those that `srwo replay` would tell of, if the run ended here. A conflict has that as its reason."""
    history = replay.history
    named = [(each.source_id, each.episodes) for each in history.accounts(replay.sources()) if each.notable]
    return [
        Blame(name, episode.reason, episode.start + episode.unnoticed, episode.end if episode.ended else np.inf)
        for name, episodes in (*named, *history.conflicts().items())
        for episode in episodes
    ]


def tracks_of(ticks: Iterable[Tick], team: Team) -> dict[str, Track]:
    """By robot or target."""
    rows: dict[str, list[tuple[int, Floats, Floats]]] = {}
    for tick in ticks:
        for name, own in tick.robots.items():
            estimate = in_columns(team, name, own)
            rows.setdefault(name, []).append((tick.stamp, estimate.state.copy(), estimate.covariance.diagonal().copy()))
    tracks = {}
    for name, robot_rows in rows.items():
        stamps, states, variances = map(np.array, zip(*robot_rows, strict=True))
        is_placed = variances[:, 0] < UNKNOWN_VARIANCE / 4
        tracks[name] = Track(team.model.state_names, stamps, states, variances, is_placed | ~is_placed.any())
    return tracks


class Baseline:
    """It reads the recording, or the first part of a long one, and keeps those `records`."""

    def __init__(self, recording: Recording, show: Callable[[float], None]) -> None:
        self.recording, log = recording, recording.open()
        self.records: list[Any] = list(islice(log.records(), MOST_RECORDS + 1))
        self.stopwatch = recording.stopwatch(log, self.records)
        self.is_cut = len(self.records) > MOST_RECORDS or self.stopwatch.seconds > MOST_SECONDS
        self.seconds = min(self.stopwatch.seconds, MOST_SECONDS)
        last = self.stopwatch.time_at(self.seconds)
        if self.is_cut:
            self.records = list(takewhile(lambda record: record[0] <= last, self.records))
        self.heard: dict[str, Counter[int]] = {}
        """By source, how many readings it gave in each whole second."""
        self.replay = Replay(log, recording.config, lambda _: None, self._noted(converted(log, self._read(show), ())))
        self.tracks = tracks_of(self.replay.ticks(), self.replay.team)
        if not self.tracks:
            raise LogError(f"no measurement is usable: {'; '.join(log.drops.descriptions()) or 'there is none'}")
        self.blames = blames_in(self.replay)
        names = self.replay.team.model.state_names
        self.compared = [name for name in POSITION if name in names] or list(names[:1])
        """The states in which a distance is measured."""
        self.reference = {name: self.places_in(track) for name, track in self.tracks.items()}
        self.is_truth = False
        """Whether the `reference` is the truth, rather than this run."""

    def places_in(self, track: Track) -> Places:
        """Its states that are compared."""
        return Places(track.stamps, track.states[:, [track.names.index(name) for name in self.compared]])

    def take_truth(self, truth: Mapping[str, Truth] | Trajectory, *, is_placed: bool, is_same_run: bool) -> None:
        """Make it the reference, laid over this run as `srwo replay` does. Raises LogError if it is of no use."""
        model, origin = self.replay.team.model, self.replay.log.origin(self.recording.config)
        comparison = compare(
            {LIVE: self.tracks}, model, truth, {}, origin, is_placed=is_placed, is_same_run=is_same_run
        )
        meters = comparison.meters.get(LIVE, {})
        truths = {name: meter.truth for name, meter in meters.items() if name in self.tracks and meter.scores()}
        if not truths:
            raise LogError("no stamp of --truth is within the run; check its clock, or leave it out")
        wanted = self.compared
        self.compared = [name for name in wanted if all(name in each.names for each in truths.values())]
        if not self.compared:
            raise LogError(f"--truth has none of {', '.join(wanted)}; add those, or leave it out")
        self.reference = {name: self._at_ticks(each, self.tracks[name].stamps) for name, each in truths.items()}
        self.is_truth = True

    def distances(self, tracks: Mapping[str, Track]) -> Floats:
        """Rows of the seconds from the start, and how far the robot that is furthest from its reference then is."""
        furthest: dict[int, float] = {}
        for name in tracks.keys() & self.reference.keys():
            own, reference = self.places_in(tracks[name]), self.reference[name]
            stamps, ours, theirs = np.intersect1d(own.stamps, reference.stamps, return_indices=True)
            lengths = np.linalg.norm(own.rows[ours] - reference.rows[theirs], axis=1)
            # A robot that has yet to find its place is nowhere.
            is_known = np.isfinite(lengths) & self.tracks[name].is_placed[theirs]
            for stamp, length in zip(stamps[is_known].tolist(), lengths[is_known].tolist(), strict=True):
                furthest[stamp] = max(length, furthest.get(stamp, 0.0))
        rows = [(self.stopwatch.seconds_at(stamp), length) for stamp, length in sorted(furthest.items())]
        return np.array(rows).reshape(-1, 2)

    def _at_ticks(self, truth: Truth, stamps: Ints) -> Places:
        columns: Sequence[Floats] = [truth.values[:, list(truth.names).index(name)] for name in self.compared]
        times = (truth.stamps - stamps[0]) / NANOSECONDS
        rows = np.column_stack([np.interp((stamps - stamps[0]) / NANOSECONDS, times, each) for each in columns])
        extent = Trajectory(truth.stamps, truth.values, None)
        rows[~extent.covers(stamps) if len(times) > 1 else slice(None)] = np.nan
        return Places(stamps, rows)

    def _read(self, show: Callable[[float], None]) -> Iterator[Any]:
        for count, record in enumerate(self.records):
            if not count % 1000:
                show(count / len(self.records))
            yield record

    def _noted(self, arrivals: Iterable[tuple[int, Measurement]]) -> Iterator[tuple[int, Measurement]]:
        for time, measurement in arrivals:
            if measurement.source_id not in self.heard:
                self.heard[measurement.source_id] = Counter()
                self.recording.subjects.hear(measurement)
            self.heard[measurement.source_id][int(self.stopwatch.seconds_at(time))] += 1
            yield time, measurement
