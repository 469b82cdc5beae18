"""The report's plots of the state and of its error."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.logs.csv.truth import ErrorMeter
from srwo_ros.messages.axes import POSITION
from srwo_ros.replay.thinning import plottable
from srwo_ros.replay.tracks import LIVE, Track, best_of
from srwo_ros.report import styles
from srwo_ros.report.figures import Chart, Line, Mark
from srwo_ros.report.story import Story
from srwo_ros.report.styles import Style
from srwo_ros.report.units import shared_unit, unit_of

_MOST_POINTS, _MOST_STATES, _MOST_ROBOTS = 2400, 12, 8


def line(label: str, style: Style, times: Floats, *columns: Floats) -> Line:
    """In order, and thinned."""
    return Line(label, plottable([times, *columns], _MOST_POINTS, [1]), style)


def of_states(story: Story, marks: Sequence[Mark]) -> Iterator[Chart]:
    """Each of one robot's, or if they have names how well each robot knows its place."""
    best, others = best_of(story.tracks), story.comparison.others
    if "" not in best:
        spreads = {name: each for name, each in best.items() if {*"xy"} <= {*each.names}}
        worst = sorted(spreads, key=lambda name: -float(np.median(_spread(spreads[name]))))[:_MOST_ROBOTS]
        lines = [
            _of_track(story, name, styles.nth([*best].index(name)), best[name], _spread(best[name]))
            for name in sorted(worst)
        ]
        if lines:
            yield Chart("standard deviation of the position", "m", lines, marks)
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
        yield Chart(name, unit_of(name), lines, marks)


def of_errors(story: Story, marks: Sequence[Mark]) -> Iterator[Chart]:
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
    if columns:
        yield Chart("error of the position", "m", lines, marks)
    else:
        yield Chart("error", shared_unit(names), lines, marks)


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
