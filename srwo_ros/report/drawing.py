"""Makes Bokeh's plots. Whatever moves in them is in plots.js, which finds their parts by their names."""

from base64 import b64encode
from collections.abc import Sequence
from hashlib import sha256
from typing import Any

import numpy as np
from bokeh import models
from bokeh.document import Document
from bokeh.embed import components
from bokeh.palettes import interp_palette
from bokeh.resources import Resources

from srwo_ros.core.arrays import Floats
from srwo_ros.core.text import printable
from srwo_ros.report.figures import Chart, Layer, Mark, Place, Plan
from srwo_ros.report.styles import BLACK, BLUE, FAULT, GREY, RED, Style
from srwo_ros.report.templates import text_of

ROW_PIXELS = 38
_CHART_PIXELS, _MAP_PIXELS, _CROWD_ROWS = 130, 500, 250
_AXIS_PIXELS, _LABEL_PIXELS = 31, 18
"""What an axis, and its label, add to the height of a plot."""
_UNHEARD, _MOST_MARKS = 255, 500
_WEIGHTS = interp_palette(("#6b0f0f", "#e08a00", "#cfe0f1"), 101)


class Drawing:
    """Each method adds a plot, and returns the key of its place on the page. All but the map share their time.

    That is in seconds, unless it `is_count`, such as the number of a recording.
    """

    def __init__(self, start: float, end: float, *, is_count: bool = False) -> None:
        self._time: Any = models.Range1d(start=start, end=end)
        self._is_count = is_count
        self._plots: dict[str, Any] = {}
        self._heights: dict[str, int] = {}

    def chart(self, chart: Chart) -> str:
        """Its lines, over its marks."""
        plot = self._over_time(_CHART_PIXELS, models.Range1d())
        plot.add_layout(axis := _axis(), "left")
        plot.add_layout(models.Grid(dimension=1, axis=axis, grid_line_color="#eeeeee"))
        for style, marks in _by_style(chart.marks).items():
            shading = models.VStrip(x0="start", x1="end", line_color=style.colour, line_alpha=0.5, **_fill(style))
            plot.add_glyph(_marks(marks), shading, name="shading")
        for line in chart.lines:
            rows, style = line.rows, line.style
            data = {"x": _packed(rows[:, 0]), "y": _packed(rows[:, 1])}
            if rows.shape[1] > 2:
                data |= {"low": _packed(rows[:, 1] - rows[:, 2]), "high": _packed(rows[:, 1] + rows[:, 2])}
            source = models.ColumnDataSource(data)
            if "low" in data:
                band = models.VArea(x="x", y1="low", y2="high", fill_color=style.colour, fill_alpha=0.18)
                plot.add_glyph(source, band, name="band")
            glyph = _points(style) if style.marker else models.Line(x="x", y="y", **_stroke(style))
            plot.add_glyph(source, glyph, name="series")
        return self._kept(plot)

    def weights(self, names: Sequence[str], weights: Floats, seconds: float, marks: Sequence[Mark] | None) -> str:
        """A strip for each source, below room for its name. Without `marks` they are a crowd, and lie close."""
        if marks is None:
            starts = np.arange(0, len(names), size := -(-len(names) // _CROWD_ROWS))
            weights = np.fmin.reduceat(weights, starts)
            names = [names[at] + f" and {size - 1} more" * (size > 1) for at in starts.tolist()]
        image = np.where(np.isnan(weights), _UNHEARD, np.nan_to_num(100 * weights).clip(0, 100)).astype(np.uint8)
        if marks is not None:
            image = np.stack([np.full_like(image, _UNHEARD), image], 1).reshape(-1, image.shape[1])
        height = _CROWD_ROWS if marks is None else ROW_PIXELS * len(names)
        plot = self._over_time(height, models.Range1d(start=0, end=len(names)), tags=list(map(printable, names)))
        glyph = models.Image(image="image", x=0, y=0, dw=seconds, dh=len(names), color_mapper=_weight_colours())
        plot.add_glyph(models.ColumnDataSource({"image": [image[::-1].copy()]}), glyph, name="weights")
        for style, own in _by_style([each for each in marks or () if each.name in names]).items():
            rows = np.array([len(names) - 1 - names.index(each.name) for each in own])
            look: dict[str, Any] = {"line_color": style.colour, **_fill(style)}
            if style == FAULT:
                # The weights must show through.
                look = {"line_color": BLACK, "line_width": 2, "fill_alpha": 0}
            box = models.Quad(left="start", right="end", bottom="bottom", top="top", **look)
            _add_targets(plot, _marks(own, bottom=rows + 0.03, top=rows + 0.5), box)
        return self._kept(plot)

    def plan(self, plan: Plan) -> str:
        """The map."""
        plot = _plot(_MAP_PIXELS, models.Range1d(), models.Range1d(), name="map")
        for side, label in (("below", "x (m)"), ("left", "y (m)")):
            plot.add_layout(axis := _axis(axis_label=label, major_label_orientation="parallel"), side)
            plot.add_layout(models.Grid(dimension=1 if side == "left" else 0, axis=axis, grid_line_color="#eeeeee"))
        # Without the key, the wheel scrolls the page.
        plot.add_tools(wheel := models.WheelZoomTool(zoom_on_axis=False, modifiers="ctrl"))
        plot.toolbar.active_scroll = wheel
        for layer in plan.layers:
            _add_layer(plot, layer)
        places = plot.add_glyph(_places(plan.places), _points(Style(GREY, marker="triangle"), 8), name="places")
        plot.add_tools(models.HoverTool(renderers=[places], tooltips="@name"))
        plot.add_glyph(_places(plan.labels), _text(), name="labels")
        for style in dict.fromkeys(each.mark.style for each in plan.onsets if each.mark):
            own = [(each, each.mark) for each in plan.onsets if each.mark and each.mark.style == style]
            source = _marks([mark for _, mark in own], x=[each.x for each, _ in own], y=[each.y for each, _ in own])
            marker = "circle_x" if style == FAULT else "square_dot"
            look: dict[str, Any] = {"size": 16, "fill_color": "white", "line_color": style.colour, "line_width": 2}
            _add_targets(plot, source, models.Scatter(x="x", y="y", marker=marker, **look))
        cursor = models.Scatter(x="x", y="y", size=11, fill_color=BLACK, line_color="white", line_width=2)
        plot.add_glyph(models.ColumnDataSource({"x": [], "y": []}), cursor, name="cursor")
        return self._kept(plot, _LABEL_PIXELS)

    def live_plan(self, plan: Plan) -> str:
        """A map with room for the present: the sources by their weights, the bodies, and the names of the blamed."""
        plot = self._plots[key := self.plan(plan)]

        def add(name: str, glyph: Any, *columns: str) -> Any:
            source = models.ColumnDataSource({column: [] for column in ("x", "y", "name", *columns)})
            return plot.add_glyph(source, glyph, name=name)

        weights: Any = {"field": "weight", "transform": _weight_colours()}
        dots = models.Scatter(x="x", y="y", size=9, fill_color=weights, line_color=GREY, line_width=0.7)
        look: dict[str, Any] = {"size": 19, "fill_color": BLUE, "line_color": "white"}
        arrows = models.Scatter(x="x", y="y", marker="marker", angle="angle", **look)
        told = [add("sources", dots, "weight"), add("bodies", arrows, "marker", "angle")]
        plot.add_tools(models.HoverTool(renderers=told, tooltips="@name"))
        add("blamed", _text(0, 8, text_color=RED, text_font_style="bold", text_baseline="top", text_align="center"))
        return key

    def embedded(self, *script_names: str) -> dict[str, Any]:
        """For the templates: the `scripts`, the `digests` by which they alone may run, and the `roots` by key.

        The scripts of these names are the page's own, and run last.
        """
        # Else the document is searched anew for each plot.
        with (document := Document()).models.freeze():
            for plot in self._plots.values():
                document.add_root(plot)
        script, roots = components(self._plots, wrap_script=False, wrap_plot_info=False) if self._plots else ("", {})
        scripts = []
        if roots:
            library = Resources("inline", components=["bokeh"], log_level="warn").js_raw
            scripts = [*library, script, text_of("plots.js"), *map(text_of, script_names)]
        return {
            "scripts": scripts,
            "digests": [b64encode(sha256(each.encode()).digest()).decode() for each in scripts],
            "roots": roots,
            "heights": self._heights,
            "row_pixels": ROW_PIXELS,
        }

    def _over_time(self, height: int, values: Any, **options: Any) -> Any:
        plot, axis = _plot(height, self._time, values, **options), _axis()
        if self._is_count:
            axis.ticker.min_interval = 1
        else:
            axis.formatter = models.PrintfTickFormatter(format="%.8g s")
        plot.add_layout(axis, "below")
        return plot

    def _kept(self, plot: Any, more_pixels: int = 0) -> str:
        key = f"plot{len(self._plots)}"
        self._plots[key], self._heights[key] = plot, plot.frame_height + _AXIS_PIXELS + more_pixels
        return key


def _plot(height: int, across: Any, up: Any, **options: Any) -> Any:
    borders: dict[str, Any] = {"min_border_left": 52, "min_border_right": 18, "min_border_top": 4}
    return models.Plot(
        x_range=across,
        y_range=up,
        frame_height=height,
        sizing_mode="stretch_width",
        title=None,
        toolbar_location=None,
        outline_line_color="#dddddd",
        **borders,
        **options,
    )


def _add_targets(plot: Any, source: Any, glyph: Any) -> None:
    """Marks that tell what they are, and can be clicked."""
    targets = plot.add_glyph(source, glyph, name="marks", nonselection_glyph=None, selection_glyph=None)
    tips = "@name: @reason from @start{0.0} to @end{0.0} s"
    plot.add_tools(models.TapTool(renderers=[targets]), models.HoverTool(renderers=[targets], tooltips=tips))


def _by_style(marks: Sequence[Mark]) -> dict[Style, list[Mark]]:
    found: dict[Style, list[Mark]] = {}
    for each in marks[:_MOST_MARKS]:
        found.setdefault(each.style, []).append(each)
    return found


def _fill(style: Style) -> dict[str, Any]:
    hatch = {"hatch_pattern": style.hatch, "hatch_color": style.colour, "hatch_alpha": 0.18, "hatch_scale": 10}
    return {"fill_color": style.colour, "fill_alpha": 0.06, **hatch}


def _axis(**options: Any) -> Any:
    ticks: dict[str, Any] = {"ticker": models.BasicTicker(desired_num_ticks=5, num_minor_ticks=0), "major_tick_in": 0}
    formatter = models.BasicTickFormatter(power_limit_high=8, power_limit_low=-5)
    return models.LinearAxis(
        formatter=formatter, axis_label_text_font_style="normal", axis_line_color=None, **ticks, **options
    )


def _add_layer(plot: Any, layer: Layer) -> None:
    style, options = layer.style, {"name": "series", "visible": layer.shown}
    options["tags"] = ["followed"] if layer.followed else []
    if style.marker:
        rows = np.concatenate(layer.paths)
        plot.add_glyph(
            models.ColumnDataSource({"x": _packed(rows[:, 1]), "y": _packed(rows[:, 2])}), _points(style), **options
        )
    else:
        data = {
            key: [_packed(each[:, at]) for each in layer.paths] for at, key in enumerate("txy") if at or layer.followed
        }
        plot.add_glyph(models.ColumnDataSource(data), models.MultiLine(xs="x", ys="y", **_stroke(style)), **options)


def _stroke(style: Style) -> dict[str, Any]:
    return {
        "line_color": style.colour,
        "line_width": style.width,
        "line_dash": [*style.dashes],
        "line_alpha": style.opacity,
    }


def _points(style: Style, size: int = 0) -> Any:
    look: dict[str, Any] = {
        "marker": style.marker,
        "size": size or style.size,
        "line_color": style.colour,
        "line_alpha": 0.7,
    }
    return models.Scatter(x="x", y="y", fill_color=style.colour, fill_alpha=0.25, **look)


def _weight_colours() -> Any:
    """For weights in percent. Above that is a source that is not heard."""
    return models.LinearColorMapper(palette=_WEIGHTS, low=0, high=100, high_color="white")


def _text(x_offset: int = 8, y_offset: int = -5, **look: Any) -> Any:
    ground: dict[str, Any] = {"background_fill_color": "white", "background_fill_alpha": 0.6}
    return models.Text(
        x="x", y="y", text="name", text_font_size="12px", x_offset=x_offset, y_offset=y_offset, **ground, **look
    )


def _places(places: Sequence[Place]) -> Any:
    names, xs, ys = [printable(each.name) for each in places], [each.x for each in places], [each.y for each in places]
    return models.ColumnDataSource({"name": names, "x": np.array(xs), "y": np.array(ys)})


def _marks(marks: Sequence[Mark], **columns: Any) -> Any:
    data = {key: [getattr(each, key) for each in marks] for key in ("name", "reason", "start", "end")}
    return models.ColumnDataSource(data | {"name": list(map(printable, data["name"]))} | columns)


def _packed(values: Floats) -> Any:
    """In half the bytes, unless they are far from zero for how little they differ."""
    return (
        values.astype(np.float32)
        if len(values) and np.abs(values).max() < min(20 * np.ptp(values), 1e30)
        else values.copy()
    )
