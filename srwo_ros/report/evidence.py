"""The plots that a finding or a fault rests on."""

from collections.abc import Iterator, Sequence

import numpy as np

from srwo_ros.core.arrays import Flags, Floats, wrap_angle
from srwo_ros.diagnosis.exhibits import LATENESS, Exhibit
from srwo_ros.messages.axes import ANGLES, POSITION
from srwo_ros.replay.history import RELOCATED
from srwo_ros.replay.tracks import LIVE
from srwo_ros.report import styles
from srwo_ros.report.charts import line
from srwo_ros.report.figures import Chart, Line, Mark
from srwo_ros.report.story import Story
from srwo_ros.report.styles import Style
from srwo_ros.report.units import unit_of

_CLEARLY = 2.0
"""A value has failed too if its innovations are so many times their usual size."""
_BULK, _DWARFING = 0.98, 3.0
"""Innovations that are so many times this quantile, in every span and outside them, would flatten the plot."""
_LEAST_NOISE = 1e-6
"""In any unit. It stands in where a value is exact, and declares nothing."""
_JUMP_SECONDS = 1.0
"""How far to either side of a relocation its jump is measured."""


def of_finding(story: Story, name: str, exhibit: Exhibit) -> Chart:
    """A source as sent and with the remedy, against its witness. All are in the unit that the filter takes it in."""
    parts = [
        (f"{name} with the remedy", exhibit.after, styles.MENDED),
        (f"{name} as sent", exhibit.before, styles.SAID),
        (f"by {exhibit.witness}", exhibit.implied, styles.IMPLIED_APART if exhibit.value in ANGLES else styles.IMPLIED),
    ]
    lines = [
        line(label, style, story.elapsed(exhibit.start + rows[:, 0] * 1e9), rows[:, 1]) for label, rows, style in parts
    ]
    title = f"{exhibit.value}, less that by {exhibit.witness}" if exhibit.is_relative else exhibit.value
    unit = "s" if exhibit.value == LATENESS else unit_of(exhibit.value)
    return Chart(title, unit, [each for each in lines if len(each.rows)])


def of_faults(story: Story, name: str, marks: Sequence[Mark], noises: Sequence[float] = ()) -> list[Chart]:
    """Each value that failed, with the spans in which it did. `noises` are the values' standard deviations."""
    jumps = [each for each in marks if each.reason == RELOCATED]
    faults = [each for each in marks if each.reason != RELOCATED]
    return [*_of_readings(story, name, faults, noises), *_of_jumps(story, name, jumps)]


def _of_readings(story: Story, name: str, marks: Sequence[Mark], noises: Sequence[float]) -> Iterator[Chart]:
    """Two charts for each value: what was read against what the estimate implies, and the difference."""
    page = story.recorder.journal.page(name)
    if not page or not marks:
        return
    times = story.elapsed(page.stamps)
    # A reading is stamped up to a tick before the one in which it is judged.
    spans = [(times >= each.start - 1 / story.recorder.rate) & (times <= each.end) for each in marks]
    is_faulty = np.asarray(np.any(spans, axis=0))

    # An offset that has been calibrated is no part of the fault.
    offsets = np.zeros(len(page.names))
    if not is_faulty.all():
        learned = story.summary["sources"].get(name, {}).get("offset", {})
        is_calibrated = [value in learned for value in page.names]
        offsets = np.where(is_calibrated, np.median(page.misses[~is_faulty], axis=0), 0.0)
    innovations = page.misses - offsets

    sizes = _relative_sizes(innovations, spans, noises)
    worst = sizes.argmax(axis=1).tolist()
    is_sighting = name in story.recorder.journal.sighting_values
    gaps = [] if is_sighting else [each for each in story.gaps() if each.name == name]
    label = f"sightings of {name}" if name in story.recorder.history.markers else f"{name} said"
    # A fault in one value drags the others along, so those that are never the worst are left out.
    for column in dict.fromkeys(worst):
        value, said, difference = page.names[column], page.said[:, column], innovations[:, column]
        unit, implied = unit_of(value), said - difference
        is_wrapped = unit == "rad" and np.abs(said).max() <= np.pi
        if is_wrapped:
            implied = wrap_angle(implied)
        # No line may join the two ends of an angle's range, nor one camera's readings of many targets.
        style = styles.IMPLIED_APART if is_wrapped or is_sighting or gaps else styles.IMPLIED
        implied_label = "the estimate implies, with its usual offset" if offsets[column] else "the estimate implies"
        shaded = [mark for row, mark in enumerate(marks) if worst[row] == column or sizes[row, column] > _CLEARLY]
        shaded += gaps
        is_outlier = _outliers(difference, [*spans, ~is_faulty])
        parts = [is_faulty & ~is_outlier, ~is_faulty & ~is_outlier]
        readings = [
            _detailed(label, styles.SAID, times, said, parts),
            _detailed(implied_label, style, times, implied, parts),
        ]
        differences = [_detailed(f"{label}, less the estimate", styles.SAID, times, difference, parts)]
        if is_outlier.any():
            for lines, values in ((readings, said), (differences, difference)):
                lines.append(_detailed("outliers", styles.OUTLIER, times, values, [is_outlier])._replace(shown=False))
        yield Chart(value, unit, readings, shaded)
        yield Chart(f"difference in {value}", unit, differences, shaded)


def _outliers(innovations: Floats, parts: Sequence[Flags]) -> Flags:
    sizes = np.abs(innovations)
    bulk = max(float(np.quantile(sizes[part], _BULK)) for part in parts if part.any())
    return sizes > _DWARFING * max(bulk, _LEAST_NOISE)


def _relative_sizes(innovations: Floats, spans: Sequence[Flags], noises: Sequence[float]) -> Floats:
    """For each span of the rows and each value, how many times their usual size its innovations are.

    It is a geometric mean, so a value that is off throughout outranks one that is far off for a moment.
    """
    sizes, is_sound = np.abs(innovations), ~np.any(spans, axis=0)
    usual = np.full(sizes.shape[1], _LEAST_NOISE)
    if len(noises) == len(usual):
        usual = np.fmax(usual, noises)
    if is_sound.any():
        usual = np.fmax(usual, np.median(sizes[is_sound], axis=0))
    ratios = np.zeros((len(spans), len(usual)))
    for row, span in enumerate(spans):
        if span.any():
            ratios[row] = np.exp(np.log(np.fmax(sizes[span] / usual, 1.0)).mean(axis=0))
    return ratios


def _detailed(label: str, style: Style, times: Floats, values: Floats, parts: Sequence[Flags]) -> Line:
    """Each of the parts is thinned by itself, so that a short fault in a long run keeps its readings."""
    rows = np.concatenate([line(label, style, times[part], values[part]).rows for part in parts])
    return Line(label, rows[np.argsort(rows[:, 0], kind="stable")], style)


def _of_jumps(story: Story, robot: str, marks: Sequence[Mark]) -> Iterator[Chart]:
    """The state of a relocated robot that jumped furthest."""
    track = story.tracks[LIVE].get(robot)
    if not track or not marks or not track.is_placed.any():
        return
    times, states = story.elapsed(track.stamps[track.is_placed]), track.states[track.is_placed]
    jumps = dict.fromkeys((name for name in track.names if name in (*POSITION, "yaw")), 0.0)
    for name in jumps:
        values = states[:, track.names.index(name)]
        for mark in marks:
            around = [mark.start - _JUMP_SECONDS, mark.end + _JUMP_SECONDS]
            before, after = np.interp(around, times, np.unwrap(values) if name == "yaw" else values)
            jumps[name] += abs(after - before)
    if jumps:
        name = max(jumps, key=lambda each: jumps[each])
        lines = [line(f"the live estimate of {robot}", styles.BEST, times, states[:, track.names.index(name)])]
        yield Chart(name, unit_of(name), lines, marks)
