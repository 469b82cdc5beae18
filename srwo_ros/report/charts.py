"""What the report plots over time."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from srwo_ros.core.arrays import Floats, wrap_angle
from srwo_ros.diagnosis.exhibits import LATENESS, Exhibit
from srwo_ros.logs.csv.truth import ErrorMeter
from srwo_ros.messages.axes import ANGLES, FORCES, POSITION, RATES, TWIST
from srwo_ros.replay.thinning import plottable
from srwo_ros.replay.tracks import LIVE, Track, best_of
from srwo_ros.report import styles
from srwo_ros.report.story import Mark, Story
from srwo_ros.report.styles import Style

_UNITS = {
    "m": (*POSITION, "range", "distance"),
    "rad": (*ANGLES, "bearing"),
    "m/s": TWIST[:3],
    "rad/s": RATES,
    "m/s²": FORCES,
    "s": (LATENESS,),
}
_MOST_POINTS, _MOST_STATES, _MOST_ROBOTS = 2400, 12, 8


class Line(NamedTuple):
    """`rows` are of a time, a value, and perhaps how far a band reaches to either side."""

    label: str
    rows: Floats
    style: Style


class Chart(NamedTuple):
    """`marks` are shaded."""

    title: str
    unit: str
    lines: Sequence[Line]
    marks: Sequence[Mark] = ()


def line(label: str, style: Style, times: Floats, *columns: Floats) -> Line:
    """In order, and thinned."""
    return Line(label, plottable([times, *columns], _MOST_POINTS, [1]), style)


def unit_of(name: str) -> str:
    """Of a state or a value. Empty if its name does not say."""
    return next((unit for unit, names in _UNITS.items() if name.removeprefix("world_") in names), "")


def of_finding(story: Story, name: str, exhibit: Exhibit) -> Chart:
    """A source without and with the remedy, against the others."""
    parts = [
        (f"{name} with the remedy", exhibit.after, styles.MENDED),
        (f"{name} as it is", exhibit.before, styles.SAID),
        (f"by {exhibit.witness}", exhibit.implied, styles.IMPLIED_APART if exhibit.value in ANGLES else styles.IMPLIED),
    ]
    lines = [
        line(label, style, story.elapsed(exhibit.start + rows[:, 0] * 1e9), rows[:, 1]) for label, rows, style in parts
    ]
    title = exhibit.value + f", less that by {exhibit.witness}" * exhibit.is_relative
    return Chart(title, unit_of(exhibit.value), [each for each in lines if len(each.rows)])


def of_fault(story: Story, name: str, marks: Sequence[Mark]) -> list[Chart]:
    """The value that missed most during these faults, against how it does otherwise; and by how much it missed."""
    if not (page := story.recorder.journal.page(name)):
        return []
    times, learned = story.elapsed(page.stamps), story.summary["sources"].get(name, {}).get("offset", {})
    within = np.any([(times >= each.start) & (times <= each.end) for each in marks], axis=0)
    # An offset that has been calibrated is no part of the fault.
    offsets = (
        np.median(page.misses[~within], axis=0) * [each in learned for each in page.names]
        if not within.all()
        else np.zeros(len(page.names))
    )
    sizes = np.abs(page.misses - offsets)
    during, usual = (np.quantile(sizes[each], 0.75, axis=0) if each.any() else 1.0 for each in (within, ~within))
    at = int(np.argmax(np.nan_to_num(during / (usual + 1e-3))))
    value, said, misses = page.names[at], page.said[:, at], page.misses[:, at] - offsets[at]
    is_target, is_sighting = name in story.recorder.history.markers, name in story.recorder.journal.sighting_values
    # Angles wrap, and one camera's readings are of many targets.
    is_angle = unit_of(value) == "rad" and np.abs(said).max() <= np.pi
    style = styles.IMPLIED_APART if is_angle or is_sighting else styles.IMPLIED
    implied = wrap_angle(said - misses) if is_angle else said - misses
    lines = [
        line(f"sightings of {name}" if is_target else f"{name} said", styles.SAID, times, said),
        line("the estimate implies" + ", with its usual offset" * bool(offsets[at]), style, times, implied),
    ]
    return [
        Chart(value, unit_of(value), lines, marks),
        Chart("the difference", unit_of(value), [line(value, styles.SAID, times, misses)], marks),
    ]


def of_states(story: Story) -> Iterator[Chart]:
    """Each of one robot's, or if they have names how well each robot knows its place."""
    best, others = best_of(story.tracks), story.comparison.others
    if "" not in best:
        spreads = {name: each for name, each in best.items() if {*"xy"} <= {*each.names}}
        worst = sorted(spreads, key=lambda name: -float(np.median(_spread(spreads[name]))))[:_MOST_ROBOTS]
        lines = [
            _of_track(story, name, styles.nth([*best].index(name)), best[name], _spread(best[name]))
            for name in sorted(worst)
        ]
        yield from [Chart("standard deviation of the position", "m", lines)] * bool(lines)
        return
    meter = story.comparison.meters.get(LIVE, {}).get("")
    for at, name in enumerate(best[""].names[:_MOST_STATES]):
        lines = []
        for kind, track in ((kind, each[""]) for kind, each in story.tracks.items()):
            bands = [2 * np.sqrt(np.abs(track.variances[:, at]))] * (track is best[""])
            lines.append(
                _of_track(story, kind, styles.BEST if bands else styles.SECOND, track, track.states[:, at], *bands)
            )
        for place, (topic, poses) in enumerate(others.items() if name in POSITION else ()):
            lines.append(
                line(topic, styles.nth(place), story.elapsed(poses.stamps), poses.positions[:, POSITION.index(name)])
            )
        if meter and name in meter.truth.names:
            values = meter.truth.values[:, list(meter.truth.names).index(name)] + 0 * meter.errors[:, 0]
            lines.append(line("truth", styles.TRUE, story.elapsed(meter.truth.stamps), values))
        yield Chart(name, unit_of(name), lines)


def of_errors(story: Story) -> Iterator[Chart]:
    """The length of the error, against what the covariance leads one to expect."""
    meters = story.comparison.meters
    if "rmse" not in story.summary or not meters:
        return
    names = next(iter(meters[LIVE].values())).truth.names
    columns = [at for at, name in enumerate(names) if name in POSITION]
    lines, is_crowded = [], len(meters[LIVE]) > 1
    for place, (kind, own) in enumerate(meters.items()):
        times, errors, variances = _joined(story, own, columns or list(range(len(names))))
        style = styles.BEST if place == len(meters) - 1 else styles.SECOND
        lines.append(line(kind, style._replace(marker=("x", "circle")[place] * is_crowded), times, errors))
    if not is_crowded:
        lines.append(
            line(
                "two standard deviations",
                styles.LIMIT,
                times,
                np.minimum(2 * variances, 2 * np.nanmax(errors)) + 0 * errors,
            )
        )
    yield Chart("error of the position" if columns else "error", "m" * bool(columns), lines)


def _joined(story: Story, meters: Mapping[str, ErrorMeter], columns: list[int]) -> tuple[Floats, Floats, Floats]:
    parts = [(each.truth.stamps, each.errors[:, columns] ** 2, each.variances[:, columns]) for each in meters.values()]
    stamps, squares, variances = map(np.concatenate, zip(*parts, strict=True))
    return story.elapsed(stamps), np.sqrt(squares.sum(axis=1)), np.sqrt(np.abs(variances).sum(axis=1))


def _of_track(story: Story, label: str, style: Style, track: Track, *columns: Floats) -> Line:
    return line(
        label, style, story.elapsed(track.stamps[track.is_placed]), *(each[track.is_placed] for each in columns)
    )


def _spread(track: Track) -> Floats:
    return np.asarray(np.sqrt(np.abs(track.variances[:, [track.names.index(name) for name in "xy"]]).sum(axis=1)))
