"""index.html: several recordings at a glance."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from srwo_ros.replay.series import Outcome, calibrations_across, in_time_order
from srwo_ros.report import styles
from srwo_ros.report.charts import line
from srwo_ros.report.drawing import Drawing
from srwo_ros.report.figures import Chart
from srwo_ros.report.templates import render
from srwo_ros.report.units import GivenScales, unit_of

_MOST_SOURCES, _MOST_CHARTS = 24, 40

_Series = dict[int, float]
"""A figure by the recording's place in time."""


class _Sensor(NamedTuple):
    """What the recordings say of one source or target. `mistakes` have each finding's number in its recording."""

    name: str
    seconds_at_fault: _Series
    at_fault: list[Outcome]
    mistakes: list[tuple[Outcome, int, Mapping[str, Any]]]
    in_conflict: list[Outcome]
    silent: list[Outcome]


def write_overview(
    path: Path,
    title: str,
    outcomes: Sequence[Outcome],
    scales: Mapping[str, GivenScales] | None = None,
    totals: Sequence[str] = (),
) -> None:
    """`outcomes` are in the order of their rows. Each one's results are in the folder of its name, beside the page.

    `scales` are by those names too. `totals` are sentences about them all.
    """
    ordered = in_time_order(outcomes)
    learned, sensors = calibrations_across(ordered), _sensors(ordered)
    given = [(scales or {}).get(each.name) for each in ordered]
    drawing, shown, room = Drawing(0.5, len(ordered) + 0.5, is_count=True), [], _MOST_CHARTS
    for sensor in sensors[:_MOST_SOURCES]:
        charts = list(_charts(sensor, learned.get(sensor.name, {}), given))[:room]
        room -= len(charts)
        shown.append((sensor, [(each, drawing.chart(each)) for each in charts]))
    numbers = {each.name: at for at, each in enumerate(ordered, 1)}
    values = {"outcomes": outcomes, "numbers": numbers, "sensors": shown, "unlisted": len(sensors) - len(shown)}
    render(path, "overview.html", title=title, totals=totals, **values, **drawing.embedded("report.js"))


def _sensors(ordered: Sequence[Outcome]) -> list[_Sensor]:
    """Those with the most mistakes first, and then those that were longest at fault."""
    found: dict[str, _Sensor] = {}
    for place, outcome in enumerate(ordered):
        summary, faults = outcome.summary, outcome.seconds_at_fault()
        findings = [(number, each) for number, each in enumerate(summary["findings"]) if each["source"]]
        in_conflict = {each["source"] for each in summary.get("conflicts", ())}
        silent = {each["source"] for each in summary.get("gaps", ())}
        for name in {*summary["sources"], *faults, *(each["source"] for _, each in findings)}:
            sensor = found.setdefault(name, _Sensor(name, {}, [], [], [], []))
            sensor.seconds_at_fault[place] = faults.get(name, 0.0)
            if name in faults:
                sensor.at_fault.append(outcome)
            if name in in_conflict:
                sensor.in_conflict.append(outcome)
            if name in silent:
                sensor.silent.append(outcome)
        for number, each in findings:
            found[each["source"]].mistakes.append((outcome, number, each))
    return sorted(
        found.values(), key=lambda each: (-len(each.mistakes), -sum(each.seconds_at_fault.values()), each.name)
    )


def _charts(
    sensor: _Sensor, learned: Mapping[tuple[str, str], _Series], given: Sequence[GivenScales | None]
) -> Iterator[Chart]:
    """One for each kind of figure and each unit."""
    groups: dict[tuple[str, str], dict[str, _Series]] = {}
    if any(sensor.seconds_at_fault.values()):
        groups["at fault", "s"] = {sensor.name: sensor.seconds_at_fault}
    for (kind, value), series in learned.items():
        scales = [each.of(sensor.name, value) if each else 1.0 for each in given]
        if kind == "scale":
            groups.setdefault((kind, ""), {})[value] = series
        elif kind == "variance":
            noises = {place: math.sqrt(each) / abs(scales[place]) for place, each in series.items()}
            groups.setdefault(("noise", unit_of(value)), {})[value] = noises
        else:
            offsets = {place: each / scales[place] for place, each in series.items()}
            groups.setdefault((kind, unit_of(value)), {})[value] = offsets
    for (title, unit), own in groups.items():
        lines = []
        for place, (label, series) in enumerate(own.items()):
            style = styles.nth(place, apart=True)._replace(size=9)
            lines.append(line(label, style, np.array([*series]) + 1.0, np.array([*series.values()])))
        yield Chart(title, unit, lines)
