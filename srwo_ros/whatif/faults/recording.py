"""A recording with the faults that `--fault` asks for."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

from srwo_ros.config.schema import Config
from srwo_ros.core.limits import MAX_IDLE_TICKS
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.drops import Drops
from srwo_ros.inputs.nuisance import SILENT
from srwo_ros.logs.log import Log
from srwo_ros.replay.replay import open_log
from srwo_ros.whatif.faults.injection import Added, Arrival, Injector, added
from srwo_ros.whatif.faults.spec import Fault, FaultError
from srwo_ros.whatif.faults.subjects import Subject, Subjects
from srwo_ros.whatif.faults.taps import Tap, tap_for

if TYPE_CHECKING:
    from srwo_ros.inputs.topics import Message
    from srwo_ros.logs.bags.bag import Bag


class Stopwatch:
    """Seconds from a recording's start, without those that its clock leaps over, as the report counts them."""

    def __init__(self, times: Iterable[int], rate: float) -> None:
        self._stretches: list[tuple[int, int]] = []
        """The first and the last time of each stretch between leaps."""
        longest, first, last = MAX_IDLE_TICKS * NANOSECONDS / rate, None, 0
        for time in times:
            if first is not None and abs(time - last) <= longest:
                last = max(last, time)
                continue
            if first is not None:
                self._stretches.append((first, last))
            first = last = time
        self._stretches.append((first or 0, last))
        self.seconds = sum(end - start for start, end in self._stretches) / NANOSECONDS
        """The recording's length."""

    def time_at(self, seconds: float) -> int:
        """On the observer's clock."""
        left = round(min(seconds, self.seconds + 1) * NANOSECONDS)
        for first, last in self._stretches[:-1]:
            if left <= last - first:
                return first + left
            left -= last - first
        return self._stretches[-1][0] + left

    def span_of(self, fault: Fault) -> tuple[int, float]:
        """When it begins and ends, on the observer's clock."""
        return self.time_at(fault.start), math.inf if math.isinf(fault.end) else self.time_at(fault.end)

    def seconds_at(self, time: int) -> float:
        """The inverse of `time_at`."""
        before = 0
        for (first, last), (following, _) in pairwise(self._stretches):
            if first <= time <= last or abs(time - last) < abs(time - following):
                return (before + time - first) / NANOSECONDS
            before += last - first
        return (before + time - self._stretches[-1][0]) / NANOSECONDS


class Recording:
    """A CSV file or a bag, as a configuration reads it. A bag's records are messages, and a file's are arrivals."""

    def __init__(self, source: "Path | Bag", config: Config) -> None:
        self._source, self.config = source, config
        self.is_bag = not isinstance(source, Path)
        self.subjects = Subjects(config, from_messages=self.is_bag)

    def open(self) -> Log:
        """For another pass, which gives no warnings."""
        return open_log(self._source, self.config, lambda _: None)

    def stopwatch(self, log: Log, records: Iterable[Any]) -> Stopwatch:
        """Of a log's records. It starts at the first of any source."""
        times = (each[0] for each in records if not self.is_bag or each[1] in log.topics)
        return Stopwatch(times, self.config.rate)

    def tap(self, subject: Subject) -> Tap | None:
        """For one pass over a bag. A CSV file needs none."""
        if isinstance(self._source, Path):
            return None
        # rosbags takes a while to import.
        from srwo_ros.logs.bags.reader import bag_inputs

        inputs = bag_inputs(self._source, self.config, Drops(), lambda _: None)
        return tap_for(subject.source_id, subject.names, inputs, self.config)


def converted(
    log: Log, records: Iterator[Any], injectors: Sequence[tuple[Injector, Tap | None]], *, is_last: bool = True
) -> Iterator[Arrival]:
    """The measurements in a log's next records, with faults. `is_last` says that no more records will follow.

    A silent source's readings are taken out once they are converted, since they may share a message with another's.
    """
    later = []
    for injector, tap in injectors:
        if tap and injector.added.fault.kind != SILENT:
            records = injector.in_messages(records, tap)
        else:
            later.append(injector)
    arrivals: Iterator[Arrival] = chain(log.converted(records), log.remainder() if is_last else ())
    for injector in later:
        arrivals = injector.in_measurements(arrivals)
    return arrivals


class FaultyRecording:
    """Raises FaultError unless each of the `faults` fits the recording, and touches a reading."""

    def __init__(self, recording: Recording, faults: Sequence[Fault]) -> None:
        self._recording = recording
        log = recording.open()
        stopwatch, unheard = recording.stopwatch(log, log.records()), recording.open().arrivals()
        self.added: list[Added] = []
        for fault in faults:
            subjects, value = recording.subjects.find(fault, unheard)
            if fault.start > stopwatch.seconds:
                length = f"the recording lasts {stopwatch.seconds:.1f} s"
                raise FaultError(fault, f"{length}; give the seconds from its start, and not a stamp")
            self.added += [added(fault, each, value, *stopwatch.span_of(fault)) for each in subjects]
        self._count_readings()

    def arrivals(self, log: Log) -> Iterator[Arrival]:
        """In place of the log's own. It may be read by another configuration, and still gets the same faults."""
        return converted(log, log.records(), self._injectors())

    def messages(self, read: Callable[[], Iterator["Message"]]) -> Iterator["Message"]:
        """The bag's messages that `read` gives, with the faults, to be published."""
        # With more topics than the sources', the clock that most of them keep may be another.
        stopwatch, messages = self._recording.stopwatch(self._recording.open(), read()), read()
        for each in self.added:
            tap, (begin, end) = self._recording.tap(each.subject), stopwatch.span_of(each.fault)
            assert tap
            if each.fault.kind == SILENT and (obstacle := tap.obstacle_to_silence()):
                raise FaultError(each.fault, obstacle)
            messages = Injector(each._replace(begin=begin, end=end)).in_messages(messages, tap)
        return messages

    def _injectors(self) -> list[tuple[Injector, Tap | None]]:
        return [(Injector(each), self._recording.tap(each.subject)) for each in self.added]

    def _count_readings(self) -> None:
        log, injectors = self._recording.open(), self._injectors()
        deque(converted(log, log.records(), injectors), maxlen=0)
        self.added = [injector.added._replace(readings=injector.count) for injector, _ in injectors]
        touching = {each.fault for each in self.added if each.readings}
        for each in self.added:
            if each.fault not in touching:
                rarity = ", of which spikes hit only 3%" * (each.fault.kind == "spikes")
                cause = f"it touches none of {each.fault.source}'s readings{rarity}; give a longer span, or another"
                raise FaultError(each.fault, cause)
