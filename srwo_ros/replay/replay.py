"""Drives the observer's timeline from a log."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from srwo_ros.config.build import build_model, build_sources
from srwo_ros.config.robots import listed_sources
from srwo_ros.config.schema import Config
from srwo_ros.config.sources import is_sighting
from srwo_ros.config.teams import ConfiguredTeam
from srwo_ros.core.estimators.base import Estimator
from srwo_ros.core.estimators.estimate import Estimate, SourceStatus
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.core.team.setting import LONE
from srwo_ros.core.team.team import Tick
from srwo_ros.core.time.timeline import Timeline
from srwo_ros.logs.csv.reader import CsvLog
from srwo_ros.logs.csv.table import is_echo
from srwo_ros.logs.csv.truth import ErrorMeter, Truth
from srwo_ros.logs.log import Log, Warn
from srwo_ros.replay.history import FaultHistory

if TYPE_CHECKING:
    from srwo_ros.logs.bags.bag import Bag

_BAG_STARTS = (b"#ROSBAG", b"\x89MCAP", b"SQLite format", b"\x28\xb5\x2f\xfd", b"ULog")


def is_bag(path: Path) -> bool:
    """Whether this holds messages, rather than being our CSV file, going by its content first."""
    try:
        with path.open("rb") as file:
            start = file.read(16) if path.is_file() else b""
    except OSError:
        return os.path.isdir(path)  # noqa: PTH112 (Path.is_dir raises for a name that is too long.)
    return (
        start.startswith(_BAG_STARTS)
        or path.suffix in (".bag", ".mcap", ".db3", ".ulg")
        or path.name == "metadata.yaml"
        or is_echo(path)
    )


def open_log(path: "Path | Bag", config: Config, warn: Warn) -> Log:
    """The CSV file or bag at this path, or a bag that is open already."""
    if not isinstance(path, Path) or is_bag(path):
        # rosbags takes a while to import.
        from srwo_ros.logs.bags.reader import BagLog

        return BagLog(path, config, warn)
    if turned := [
        name for name, source in config.sources.items() if any(source.mount.rpy or ()) and not is_sighting(source)
    ]:
        warn(f"mount.rpy of {', '.join(turned)} is not applied: a CSV file's values are taken to be in the base's axes")
    sources = build_sources(config, build_model(config.model))
    return CsvLog(
        path, config.rate, warn, {name: s.sensor.dimension if s.sensor else None for name, s in sources.items()}
    )


class MemoryLog(Log):
    """Measurements that are already at hand."""

    def __init__(self, measurements: Sequence[Measurement]) -> None:
        super().__init__()
        self._measurements = sorted(measurements, key=lambda measurement: measurement.stamp)

    def arrivals(self) -> Iterator[tuple[int, Measurement]]:
        for measurement in self._measurements:
            self.read += 1
            yield measurement.stamp, measurement

    def progress(self) -> float:
        return self.read / max(len(self._measurements), 1)


class Replay:
    """One pass of a log through the robots and the targets that a configuration describes.

    `arrivals` stand in for the log's own, to which faults may have been added.
    """

    def __init__(
        self, log: Log, config: Config, warn: Warn, arrivals: Iterable[tuple[int, Measurement]] | None = None
    ) -> None:
        self.log, self.config, self._warn, self._arrivals = log, config, warn, arrivals
        self._clock: int | None = None
        self.team = ConfiguredTeam(config, from_messages=log.from_messages)
        self.history = FaultHistory(config.rate)

    @property
    def has_names(self) -> bool:
        """Whether a result has to say whose it is."""
        return [*self.team.setting.names] != [LONE]

    @property
    def estimator(self) -> Estimator:
        """That of a configuration with no `robots`."""
        return self.team.estimators[LONE]

    def estimates(self) -> Iterator[Estimate]:
        """Every tick of a configuration with no `robots`, in order."""
        return (tick.robots[LONE] for tick in self.ticks())

    def ticks(self, on_arrival: Callable[[int, Measurement], None] | None = None) -> Iterator[Tick]:
        """Every tick, in order."""
        yield from self.feed(self.log.arrivals() if self._arrivals is None else self._arrivals, on_arrival)
        if self._clock is not None:
            # A clock that is a little ahead of the recorder's is no fault.
            yield from self._noted(self._timeline.iter_finish(self._clock + NANOSECONDS * self.log.from_messages))

    def feed(
        self, arrivals: Iterable[tuple[int, Measurement]], on_arrival: Callable[[int, Measurement], None] | None = None
    ) -> Iterator[Tick]:
        """The ticks that fall due while these, the log's next, arrive."""
        log, timeline, delays = self.log, self._timeline, self._delays
        ignored = {name for name, each in listed_sources(self.config).items() if each.ignored}
        for now, measurement in arrivals:
            self._clock = now
            if timeline.is_due(now):
                yield from self._noted(timeline.iter_advance(now))
            if measurement.source_id in ignored:
                log.drops.add("banned", measurement.source_id)
                continue
            delay = delays and delays.get(measurement.source_id)
            timeline.add(
                measurement._replace(stamp=measurement.stamp - round(delay * NANOSECONDS)) if delay else measurement
            )
            if on_arrival:
                on_arrival(now, measurement)

    def advance(self, now: int) -> Iterator[Tick]:
        """The ticks that fall due while nothing arrives until this time."""
        yield from self._noted(self._timeline.iter_advance(now))

    def sources(self) -> list[SourceStatus]:
        """As they stand, but for those that the diagnosis has left undecided."""
        return self.history.standings(self.team.sources())

    def _noted(self, ticks: Iterator[Tick]) -> Iterator[Tick]:
        for tick in ticks:
            self.history.add_tick(tick, self.team)
            yield tick

    @cached_property
    def _delays(self) -> dict[str, float]:
        """A message's delay is taken out as it is converted."""
        sources = {} if self.log.from_messages else listed_sources(self.config)
        return {name: each.delay for name, each in sources.items() if each.delay}

    @cached_property
    def _timeline(self) -> "Timeline[Tick]":
        patience = self.config.max_delay if self.log.from_messages else max([0, *self._delays.values()])
        timeline = Timeline(self.team, patience, live=False, on_notice=self._warn)
        timeline.drops = self.log.drops
        return timeline


def measure(config: Config, measurements: Sequence[Measurement], truth: Truth) -> dict[str, float]:
    """The error of this configuration's observer on these measurements."""
    replay = Replay(MemoryLog(measurements), config, lambda _: None)
    meter = ErrorMeter(truth, replay.estimator.model)
    for estimate in replay.estimates():
        meter.add(estimate)
    return meter.scores()
