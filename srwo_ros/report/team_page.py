"""report.html for a team: who saw whom, and who was blamed."""

from base64 import b64encode
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.team.readings import robot_of
from srwo_ros.core.time.ticks import format_stamp
from srwo_ros.diagnosis.finding import Finding
from srwo_ros.replay.team import TeamHistory, TeamReplay
from srwo_ros.report.canvas import GREY, RED, canvas, label, png
from srwo_ros.report.team_recorder import TeamRecorder
from srwo_ros.report.templates import render

_MOST_NAMED = 30
_PALETTE = [colour for place, colour in enumerate(colormaps["tab10"](range(10))) if place not in (3, 7)]
"""Without red, which is for blame, and grey."""


def write_team_report(
    path: Path,
    title: str,
    replay: TeamReplay,
    recorder: TeamRecorder,
    summary: Mapping[str, Any],
    findings: Sequence[Finding] = (),
    *,
    applied: bool = False,
) -> None:
    """Draw the figures, and write the page. `applied` says that the run had the findings' remedies."""
    history, drops = replay.history, replay.log.drops
    sightings: dict[str, Counter[str]] = {name: Counter() for name in recorder.robots}
    for (observer, target, _), count in history.sighted.items():
        sightings[observer][target] += count
    figure = overview(recorder, history, replay.team.setting.landmarks, summary["faults"])
    page = render(
        "team.html",
        title=title,
        start=format_stamp(history.start),
        seconds=(history.last - history.start) / NANOSECONDS + 1 / replay.config.rate,
        ticks=summary["ticks"],
        summary=summary,
        findings=findings,
        applied=applied,
        omitted=(),
        faults=list(map(history.told, summary["faults"])),
        image=b64encode(png(figure)).decode(),
        cooperation=replay.config.cooperation,
        robots={
            name: ({key: each for key, each in summary["sources"].items() if robot_of(key) == name}, sightings[name])
            for name in sorted(recorder.robots)
        },
        drop_texts=[drops.describe(reason) for reason in drops.by_reason()],
    )
    path.write_text(page, encoding="utf-8", errors="replace")


def overview(
    recorder: TeamRecorder, history: TeamHistory, landmarks: Mapping[str, Any], faults: Sequence[Mapping[str, Any]]
) -> Figure:
    """The map, and beside it each robot's faults and doubt over time."""
    figure, (plan, spans) = canvas(11.5, 5.8, 1, 2, gridspec_kw={"width_ratios": [1.25, 1]})
    tracks = {name: np.array(each) for name, each in sorted(recorder.robots.items()) if each}
    colours = {name: _PALETTE[place % len(_PALETTE)] for place, name in enumerate(tracks)}
    _draw_map(plan, tracks, colours, landmarks, history, faults)
    blamed = [robot_of(each.get("source") or each["target"]) for each in faults]
    names = list(dict.fromkeys([*tracks, *blamed] if len(tracks) <= _MOST_NAMED else blamed))[: 2 * _MOST_NAMED]
    zero, end = history.start / NANOSECONDS, (history.last - history.start) / NANOSECONDS
    for row, name in enumerate(names):
        times = tracks[name][[0, -1], 0] / NANOSECONDS - zero if name in tracks else (0, end)
        spans.plot(times, [row, row], color=colours.get(name, GREY), linewidth=2)
    for name, fault in ((name, each) for name, each in zip(blamed, faults, strict=True) if name in names):
        row, first, last = names.index(name), fault["start"] - zero, fault["end"] - zero if fault["end"] else end
        spans.plot([first, last], [row, row], color=RED, linewidth=7, marker="s", markersize=6, solid_capstyle="butt")
        text = f"{fault.get('source', '').partition('/')[2]} {fault['reason']}".strip()
        spans.annotate(label(text), (first, row), (0, 6), textcoords="offset points", color=RED, fontsize=8)
    spans.set_yticks(range(len(names)), list(map(label, names)), fontsize=8)
    spans.set(xlabel="time (s)", ylim=(len(names) - 0.5, -0.8), title="When each knew its place, and who was blamed")
    return figure


def _draw_map(
    axes: Any,
    tracks: Mapping[str, Any],
    colours: Mapping[str, Any],
    landmarks: Mapping[str, Any],
    history: TeamHistory,
    faults: Sequence[Mapping[str, Any]],
) -> None:
    places = {name: each[:2] for name, each in landmarks.items()} | {
        name: each[-1, 1:3] for name, each in tracks.items()
    }
    targets, pairs = {each.get("target") for each in faults}, Counter[tuple[str, str]]()
    for (observer, target, _), count in history.sighted.items():
        pairs[observer, target] += count * (observer in places and target in places)
    for (observer, target), count in (+pairs).most_common(20 * _MOST_NAMED):
        style = {"color": colours[observer], "alpha": 0.15 + 0.35 * count / max(pairs.values()), "arrowstyle": "->"}
        axes.annotate("", places[target], places[observer], arrowprops=style | {"linestyle": ":", "shrinkB": 6})
    for name, track in tracks.items():
        axes.plot(*track[:, 1:3].T, color=colours[name], linewidth=1.2)
    for fault in faults:
        if (name := robot_of(fault.get("source") or fault["target"])) in tracks:
            times = tracks[name][:, 0] / NANOSECONDS
            own = tracks[name][(times >= fault["start"]) & (times <= (fault["end"] or np.inf) + 0.5)]
            axes.plot(*own[:, 1:3].T, color=RED, linewidth=4, alpha=0.5)
    blamed = {robot_of(each.get("source", "")) for each in faults} | targets
    for name, place in places.items():
        colour = RED if name in blamed else colours.get(name, GREY)
        axes.plot(*place, "X" if name in blamed else "o" if name in tracks else "^", color=colour, markersize=8)
        if name in blamed or len(places if name in landmarks else tracks) <= _MOST_NAMED // (1 + (name in landmarks)):
            axes.annotate(label(name), place, (6, 5), textcoords="offset points", color=colour, fontsize=9)
    axes.set(xlabel="x (m)", ylabel="y (m)", title="Tracks, and who sighted whom (dotted)")
    axes.set_aspect("equal", "datalim")
