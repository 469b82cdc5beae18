"""index.html: several recordings at a glance."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from srwo_ros.replay.series import Outcome, calibrations_across, in_time_order
from srwo_ros.report import styles
from srwo_ros.report.charts import Chart, line, unit_of
from srwo_ros.report.drawing import Drawing
from srwo_ros.report.templates import render

_MOST_SOURCES, _MOST_CHARTS = 24, 40


def write_overview(path: Path, title: str, outcomes: Sequence[Outcome]) -> None:
    """`outcomes` are in the order of their rows. Each one's results are in the folder of its name, beside the page."""
    ordered = in_time_order(outcomes)
    learned, faults = calibrations_across(ordered), [each.seconds_at_fault() for each in ordered]
    totals = {name: sum(own.get(name, 0) for own in faults) for name in learned.keys() | set().union(*faults)}
    names = sorted(totals, key=lambda name: (-totals[name], name))
    drawing, sensors, room = Drawing(0.5, len(ordered) + 0.5), {}, _MOST_CHARTS
    for name in names[:_MOST_SOURCES]:
        heard = (at for at, each in enumerate(ordered) if name in each.summary["sources"] or name in faults[at])
        blamed = {at: faults[at].get(name, 0.0) for at in heard}
        charts = list(_charts(learned.get(name, {}), blamed))[:room]
        room -= len(charts)
        sensors[name] = (
            [ordered[at] for at in blamed if name in faults[at]],
            len(blamed),
            [(each, drawing.chart(each)) for each in charts],
        )
    numbers = {each.name: at for at, each in enumerate(ordered, 1)}
    values = {"outcomes": outcomes, "numbers": numbers, "sensors": sensors, "unlisted": len(names) - len(sensors)}
    render(path, "overview.html", {}, title=title, **values, **drawing.embedded())


def _charts(learned: Mapping[tuple[str, str], Mapping[int, float]], blamed: Mapping[int, float]) -> Iterator[Chart]:
    series = {("at fault", ""): {"seconds": blamed}} if any(blamed.values()) else {}
    for (kind, value), figures in learned.items():
        if kind == "variance":
            series.setdefault(("noise", unit_of(value)), {})[value] = {at: each**0.5 for at, each in figures.items()}
        else:
            series.setdefault((kind, unit_of(value) * (kind != "scale")), {})[value] = figures
    for (title, _), own in series.items():
        looks = (styles.nth(at, apart=True)._replace(size=9) for at in range(len(own)))
        lines = [
            line(label, style, np.array([*each]) + 1.0, np.array([*each.values()]))
            for (label, each), style in zip(own.items(), looks, strict=True)
        ]
        # A unit only groups them, since a sensor may send another.
        yield Chart(title, "", lines)
