"""The report's figures."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from srwo_ros.logs.csv.truth import ErrorMeter
from srwo_ros.outputs.spatial import is_spatial
from srwo_ros.report.canvas import BLUE, GREY, RED, canvas, label
from srwo_ros.report.recorder import Recorder
from srwo_ros.report.sources import SourceReport

MAX_NAMED = 30
_WIDTH = 11.5
_MAX_STATES = 12
_MAX_LABELS = 10
_MAX_POINTS = 3000
_PAUSE_TICKS = 8
_TIME = "seconds from the start"
_COLOURS = "RdYlBu"


def overview(recorder: Recorder, found: Sequence[SourceReport], meter: ErrorMeter | None) -> Figure:
    """The weights of the sources that matter most, beside a map if the state is planar."""
    shown, planar = found[:MAX_NAMED], is_spatial(recorder.model.state_names)
    height = max(4.2 if planar else 2.2, 1.2 + 0.19 * len(shown))
    figure, axes = canvas(_WIDTH, height, 1, 1 + planar, gridspec_kw={"width_ratios": [3, 2][: 1 + planar]})
    _draw_weights(figure, axes[0], recorder, shown)
    axes[0].set_yticks(np.arange(len(shown)) + 0.5, [label(each.source_id) for each in shown], fontsize=9)
    for text, each in zip(axes[0].get_yticklabels(), shown, strict=True):
        text.set(color=RED if each.notable else "black", fontweight="bold" if each.notable else "normal")
    _name_faults(axes[0], recorder, shown)
    axes[0].hlines(range(1, len(shown)), *axes[0].get_xlim(), color="white", linewidth=2)
    if planar:
        _draw_map(axes[1], recorder, found, meter)
    return figure


def all_weights(recorder: Recorder, found: Sequence[SourceReport]) -> Figure:
    """Every source, too many to name."""
    figure, (axes,) = canvas(_WIDTH, 5)
    _draw_weights(figure, axes, recorder, found)
    axes.set_ylabel("sources, the most distrusted first")
    return figure


def states(recorder: Recorder, meter: ErrorMeter | None) -> Figure:
    """Each state, with two standard deviations to either side."""
    names, track = recorder.model.state_names[:_MAX_STATES], recorder.track
    columns = min(len(names), 2 if len(names) in (2, 4) else 3)
    rows = -(-len(names) // columns)
    figure, axes = canvas(_WIDTH, 0.6 + 2 * rows, rows, columns, sharex=True)
    times = _times(recorder)
    for index, name in enumerate(names):
        values = np.array([each.state[index] for each in track])
        band = 2 * np.sqrt(np.abs([each.covariance[index, index] for each in track]))
        axes[index].fill_between(times, values - band, values + band, color=BLUE, alpha=0.25, linewidth=0)
        axes[index].plot(times, values, color=BLUE, linewidth=1)
        if meter and name in meter.truth.names:
            true_times, true_values = _thinned(
                recorder, meter, meter.truth.values[:, list(meter.truth.names).index(name)]
            )
            axes[index].plot(true_times, true_values, ".", color="black", markersize=1.5)
        # An unknown start has a band that would dwarf the rest.
        known = values[~np.isnan(values)] if not np.isnan(values).all() else np.zeros(1)
        margin = 2 * np.median(band) + 0.08 * np.ptp(known) + 1e-9 * (1 + np.abs(known).max())
        axes[index].set(ylabel=label(name), ylim=(known.min() - margin, known.max() + margin))
    for unused in axes[len(names) :]:
        unused.set_visible(False)
    figure.supxlabel(_TIME, fontsize=10)
    return figure


def errors(recorder: Recorder, meter: ErrorMeter) -> Figure:
    """The length of the error, against what the covariance leads one to expect."""
    figure, (axes,) = canvas(_WIDTH, 2.6)
    track, measured = recorder.track, recorder.model.indices(meter.truth.names)
    times, lengths = _thinned(recorder, meter, np.linalg.norm(meter.errors, axis=1))
    expected = 2 * np.sqrt([each.covariance.diagonal()[measured].sum() for each in track])
    axes.fill_between(_times(recorder), expected, color=BLUE, alpha=0.2, label="2 sigma")
    axes.plot(times, lengths, ".", color="black", markersize=2.5, label="error")
    axes.set(xlabel=_TIME, ylim=(0, 1.15 * max(np.nanmax(lengths), np.median(expected), 1e-12)))
    axes.legend(loc="upper right", frameon=False, ncol=2)
    return figure


def _draw_weights(figure: Figure, axes: Any, recorder: Recorder, found: Sequence[SourceReport]) -> None:
    counts, weights = recorder.bins[[each.row for each in found], : len(recorder.bin_stamps)].transpose(2, 0, 1)
    # A weight stands until the next reading, so short pauses are filled in.
    bins = np.arange(counts.shape[1])
    last_heard = np.maximum.accumulate(np.where(counts > 0, bins, -len(bins) - 10**9), axis=1)
    means = np.take_along_axis(weights / np.maximum(counts, 1), np.maximum(last_heard, 0), axis=1)
    means = np.ma.masked_where((bins - last_heard) * recorder.bin_ticks > _PAUSE_TICKS, means)
    # By ticks, not stamps, so that a clock that restarts does not fold the picture.
    extent = 0, recorder.ticks / recorder.estimator.rate
    right = means.shape[1] * recorder.bin_ticks / recorder.estimator.rate
    image = axes.imshow(
        means,
        _COLOURS,
        vmin=0,
        vmax=1,
        aspect="auto",
        interpolation="nearest",
        extent=(0, right, max(len(found), 1), 0),
    )
    axes.set(xlabel=_TIME, xlim=extent, facecolor="#f4f4f4")
    axes.set_title("Weight of each source (blank: not heard)", loc="left", fontsize=11)
    figure.colorbar(image, ax=axes, pad=0.01, aspect=35, ticks=[0, 0.5, 1])


def _name_faults(axes: Any, recorder: Recorder, found: Sequence[SourceReport]) -> None:
    """Write the reason across each fault that is wide enough to hold it."""
    elapsed, seconds = recorder.history.elapsed, axes.get_xlim()[1]
    for row, each in enumerate(found):
        for episode in each.account.episodes if each.notable else ():
            begins, ends = elapsed(episode.start), elapsed(episode.end)
            if ends - begins > 0.012 * len(episode.reason) * seconds:
                axes.text(
                    (begins + ends) / 2, row + 0.5, episode.reason, color="white", ha="center", va="center", fontsize=9
                )


def _draw_map(axes: Any, recorder: Recorder, found: Sequence[SourceReport], meter: ErrorMeter | None) -> None:
    plane = recorder.model.indices(["x", "y"])
    axes.plot(*np.array([each.state[plane] for each in recorder.track]).T, color=BLUE, linewidth=0.9, label="estimate")
    if meter and is_spatial(meter.truth.names):
        truth = meter.truth.values[:, [list(meter.truth.names).index(name) for name in "xy"]]
        axes.plot(*_thinned(recorder, meter, truth)[1].T, ".", color="black", markersize=1, label="truth")
    axes.set_aspect("equal", adjustable="datalim")
    if not np.isfinite(axes.dataLim.get_points()).all():
        axes.update_datalim([(0, 0)])
    low, high = axes.dataLim.padded(2 * max(axes.dataLim.size) + 1).get_points()
    for notable, colour, marker, name in ((False, GREY, "o", "source"), (True, RED, "X", "distrusted")):
        chosen = [each.source_id for each in found if (each.notable and each.to_the_end) == notable]
        places = {key: recorder.places[key] for key in chosen if key in recorder.places}
        near = {key: place for key, place in places.items() if (low < place).all() and (high > place).all()}
        if near:
            axes.scatter(
                *np.array(list(near.values())).T,
                s=(90 if notable else 16) * min(20 / len(near), 1) ** 0.5,
                c=colour,
                marker=marker,
                label=name,
                zorder=3,
            )
    _label_places(axes, near)
    axes.set(xlabel="x", ylabel="y")
    axes.legend(
        loc="lower left", bbox_to_anchor=(0, 1), ncol=4, frameon=False, fontsize=9, columnspacing=1, handletextpad=0.3
    )


def _label_places(axes: Any, places: Mapping[str, Sequence[float]]) -> None:
    """In a column at the side, each with a line to its place, so that a cluster can be read."""
    shown = sorted(list(places)[:_MAX_LABELS], key=lambda name: -places[name][1])
    line = {"arrowstyle": "-", "color": RED, "alpha": 0.45, "linewidth": 0.7, "relpos": (0, 0.5)}
    style = {"color": RED, "fontsize": 9, "va": "center"}
    for row, name in enumerate(shown):
        at = 1.03, 0.95 - 0.075 * row
        axes.annotate(label(name), places[name], at, textcoords="axes fraction", arrowprops=line, **style)
    if more := len(places) - len(shown):
        axes.annotate(f"and {more} more", (1.03, 0.95 - 0.075 * len(shown)), xycoords="axes fraction", **style)


def _times(recorder: Recorder) -> Any:
    return recorder.history.elapsed(np.array([each.stamp for each in recorder.track]))


def _thinned(recorder: Recorder, meter: ErrorMeter, values: Any) -> tuple[Any, Any]:
    """The times and values of those rows of the truth that the run covers."""
    rows = np.flatnonzero(~np.isnan(meter.errors[:, 0]))
    rows = rows[:: len(rows) // _MAX_POINTS + 1]
    return recorder.history.elapsed(meter.truth.stamps[rows]), values[rows]
