"""Which sources are tried, and when. It depends on the recording alone, and not on how fast the machine is."""

import math
from itertools import chain, zip_longest
from typing import NamedTuple

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.logs.log import LogError
from srwo_ros.messages.axes import TWIST
from srwo_ros.replay.history import CONFLICT
from srwo_ros.whatif.baseline import MOST_RECORDS, Baseline
from srwo_ros.whatif.faults.subjects import Subject

AFTERMATH = 5
"""The seconds for which a trial goes on after its fault, so that a passing doubt is not taken for a catch."""
UNHEARD, DISTRUSTED = "unheard", "distrusted"
_FAULT_SECONDS, _SHORTENED_FAULT = 30, 10
_SHORTEST_RECORDING = 10
_LONGEST_OUTAGE = 300
_MOST_WINDOWS = 3
_SETTLING_SHARE, _LONGEST_SETTLING = 0.2, 60
"""The start of a run, in which the filter still learns its calibration, gets no fault."""
_FEWEST_SOURCES, MOST_SOURCES = 4, 16
_FEWEST_READINGS = 4
_STILL_SPEED, _SPEED_SECONDS = 0.03, 4
"""In m/s or rad/s, as a mean over so many seconds, which takes out the estimate's noise."""
_TRIALS_IN_A_WINDOW = 10
"""For one source, about."""
_WORK_PER_STEP, _MOST_WORK = 10, 2_000_000
"""Work is counted in readings, and a robot's step costs as much as several. The most takes a core a minute or two."""


class Window(NamedTuple):
    """The seconds from the start between which faults are added. `is_still` says that nothing moved in it."""

    start: int
    end: int
    is_still: bool


class Plan(NamedTuple):
    """`subjects` are the sources that are tried. Each is left out from the first window's start to `outage_end`."""

    windows: list[Window]
    subjects: list[Subject]
    outage_end: int


def plan_for(baseline: Baseline) -> Plan:
    """If the work would be too much, it has fewer windows, then fewer sources, and then shorter faults."""
    seconds = math.floor(baseline.seconds)
    if seconds < _SHORTEST_RECORDING:
        extent = f"its first {MOST_RECORDS} messages span" if baseline.is_cut else "it lasts"
        raise LogError(
            f"the recording is too short: {extent} {baseline.seconds:.1f} s, and faults need {_SHORTEST_RECORDING} s; "
            "try single ones with `srwo replay --fault`"
        )
    settled = min(math.ceil(_SETTLING_SHARE * seconds), _LONGEST_SETTLING)
    readings = sum(counts.total() for counts in baseline.heard.values())
    steps = sum(len(track.stamps) for track in baseline.tracks.values())
    # The seconds of the recording that all the trials together may replay.
    affordable_seconds = _MOST_WORK * seconds / (readings + _WORK_PER_STEP * steps)
    fewest = min(len(baseline.heard), _FEWEST_SOURCES)
    affordable_length = max(int(affordable_seconds / (_TRIALS_IN_A_WINDOW * fewest)) - AFTERMATH, _SHORTENED_FAULT)
    length = min(_FAULT_SECONDS, affordable_length, seconds - settled - AFTERMATH, seconds // 2)
    affordable = int(affordable_seconds / (_TRIALS_IN_A_WINDOW * (length + AFTERMATH)))
    source_count = min(len(baseline.heard), MOST_SOURCES, max(affordable, fewest))
    window_count = max(min(_MOST_WINDOWS, affordable // source_count, (seconds - settled) // (length + AFTERMATH)), 1)
    windows = _windows(baseline, range(settled, seconds), length, window_count)
    outage = min(max(int(affordable_seconds / source_count / 4), length), _LONGEST_OUTAGE)
    return Plan(windows, _sample(baseline, windows, source_count), min(windows[0].start + outage, seconds))


def obstacle_in(baseline: Baseline, source_id: str, start: int, end: int) -> str:
    """Why a fault of this source would show nothing between these seconds. Empty if it would."""
    if sum(map(baseline.heard[source_id].__getitem__, range(start, end))) < _FEWEST_READINGS:
        return UNHEARD
    begin, finish = baseline.stopwatch.time_at(start), baseline.stopwatch.time_at(end)
    own = (each for each in baseline.blames if each.name == source_id and each.reason != CONFLICT)
    return DISTRUSTED if any(each.noticed < finish and each.end >= begin for each in own) else ""


def _windows(baseline: Baseline, seconds: range, length: int, count: int) -> list[Window]:
    """In each equal part of the run, the stretch with the most motion and the most sources that can be tried."""
    moving, is_judged = _motion(baseline), np.zeros(math.ceil(baseline.seconds) + 1)
    is_judged[baseline.distances(baseline.tracks)[:, 0].astype(int).clip(0, len(is_judged) - 1)] = 1
    busiest = sorted(baseline.heard, key=lambda name: -baseline.heard[name].total())[: 4 * MOST_SOURCES]

    def merit(start: int) -> float:
        usable = sum(not obstacle_in(baseline, name, start, start + length) for name in busiest) / len(busiest)
        own = slice(start, start + length)
        # Rounded, so that the earliest of those that are about as good is taken.
        return round(float(usable * (0.5 + moving[own].mean()) * (0.1 + is_judged[own].mean())), 1)

    part, windows = len(seconds) // count, []
    for first in seconds[: part * count : part]:
        start = max(range(first, first + part - length - AFTERMATH + 1, max(length // 6, 1)), key=merit)
        windows.append(
            Window(start, start + length, bool(moving[start : start + length].mean() < 0.1 / len(baseline.tracks)))
        )
    return windows


def _motion(baseline: Baseline) -> Floats:
    """For each second, the share of the robots that move. One whose model has no velocity is taken to."""
    seconds = np.arange(math.ceil(baseline.seconds) + 1)
    stamps = np.array([baseline.stopwatch.time_at(each) for each in seconds.tolist()])
    reach, moving = round(_SPEED_SECONDS * NANOSECONDS / 2), np.zeros(len(seconds))
    for track in baseline.tracks.values():
        columns = [track.names.index(name) for name in TWIST if name in track.names]
        for second, (first, last) in enumerate(track.stamps.searchsorted(stamps[:, None] + [-reach, reach])):
            if first < last:
                speed = np.linalg.norm(track.states[first:last, columns].mean(axis=0))
                moving[second] += not columns or speed > _STILL_SPEED
    return moving / len(baseline.tracks)


def _sample(baseline: Baseline, windows: list[Window], count: int) -> list[Subject]:
    """One of each kind of sensor in turn. Those that can be tried most often come first, and then the busiest."""

    def rank(name: str) -> tuple[int, int, str]:
        obstacles = sum(bool(obstacle_in(baseline, name, start, end)) for start, end, _ in windows)
        return obstacles, -baseline.heard[name].total(), name

    kinds: dict[tuple[str, ...], list[Subject]] = {}
    for name in sorted(baseline.heard, key=rank):
        subject = baseline.recording.subjects.heard[name]
        kinds.setdefault(subject.names, []).append(subject)
    return list(filter(None, chain.from_iterable(zip_longest(*kinds.values()))))[:count]
