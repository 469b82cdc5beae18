"""Makes Bokeh's plots. Whatever moves on the page is in report.js, which finds its parts by their names."""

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
from srwo_ros.report.charts import Chart
from srwo_ros.report.plan import Layer, Place, Plan
from srwo_ros.report.story import Mark
from srwo_ros.report.styles import BLACK, GREY, RED, Style
from srwo_ros.report.templates import text_of

ROW_PIXELS = 38
_CHART_PIXELS, _MAP_PIXELS, _CROWD_ROWS = 130, 500, 250
_UNHEARD, _MOST_MARKS = 255, 500
_WEIGHTS = interp_palette(("#6b0f0f", "#e08a00", "#cfe0f1"), 101)


class Drawing:
    """Each method adds a plot, and returns the key of its place on the page. All but the map share their time."""

    def __init__(self, start: float, end: float) -> None:
        self._time: Any = models.Range1d(start=start, end=end)
        self._plots: dict[str, Any] = {}

    def chart(self, chart: Chart) -> str:
        """Its lines, over its marks."""
        plot = self._over_time(_CHART_PIXELS, models.Range1d())
        plot.add_layout(axis := _axis(), "left")
        plot.add_layout(models.Grid(dimension=1, axis=axis, grid_line_color="#eeeeee"))
        shading = models.VStrip(x0="start", x1="end", fill_color=RED, fill_alpha=0.07, line_color=RED, line_alpha=0.5)
        if chart.marks:
            plot.add_glyph(_marks(chart.marks), shading)
        for _, rows, style in chart.lines:
            data = {"x": _packed(rows[:, 0]), "y": _packed(rows[:, 1])}
            if rows.shape[1] > 2:
                data |= {"low": _packed(rows[:, 1] - rows[:, 2]), "high": _packed(rows[:, 1] + rows[:, 2])}
            source = models.ColumnDataSource(data)
            if "low" in data:
                plot.add_glyph(
                    source, models.VArea(x="x", y1="low", y2="high", fill_color=style.colour, fill_alpha=0.18)
                )
            plot.add_glyph(
                source, _points(style) if style.marker else models.Line(x="x", y="y", **_stroke(style)), name="line"
            )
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
        colours = models.LinearColorMapper(palette=_WEIGHTS, low=0, high=100, high_color="white")
        glyph = models.Image(image="image", x=0, y=0, dw=seconds, dh=len(names), color_mapper=colours)
        plot.add_glyph(models.ColumnDataSource({"image": [image[::-1].copy()]}), glyph, name="weights")
        if own := [each for each in marks or () if each.name in names][:_MOST_MARKS]:
            rows = np.array([len(names) - 1 - names.index(each.name) for each in own])
            source = _marks(own, bottom=rows + 0.03, top=rows + 0.5)
            outline = models.Quad(
                left="start", right="end", bottom="bottom", top="top", fill_alpha=0, line_color=BLACK, line_width=2
            )
            self._add_faults(plot, source, outline)
        return self._kept(plot)

    def plan(self, plan: Plan) -> str:
        """The map."""
        plot = _plot(_MAP_PIXELS, models.Range1d(), models.Range1d(), toolbar_location="below", name="map")
        for side, label in (("below", "x (m)"), ("left", "y (m)")):
            plot.add_layout(axis := _axis(axis_label=label, major_label_orientation="parallel"), side)
            plot.add_layout(models.Grid(dimension=1 if side == "left" else 0, axis=axis, grid_line_color="#eeeeee"))
        plot.add_tools(
            models.PanTool(), models.WheelZoomTool(zoom_on_axis=False), models.ZoomInTool(), models.ZoomOutTool()
        )
        for layer in plan.layers:
            _add_layer(plot, layer)
        places = plot.add_glyph(_places(plan.places), _points(Style(GREY, marker="triangle"), 8), name="places")
        plot.add_tools(models.HoverTool(renderers=[places], tooltips="@name", visible=False))
        text = models.Text(
            x="x",
            y="y",
            text="name",
            x_offset=8,
            y_offset=-5,
            text_font_size="12px",
            background_fill_color="white",
            background_fill_alpha=0.6,
        )
        plot.add_glyph(_places(plan.labels), text)
        source = _marks(
            [each.mark for each in plan.faults if each.mark],
            x=[each.x for each in plan.faults],
            y=[each.y for each in plan.faults],
        )
        self._add_faults(
            plot,
            source,
            models.Scatter(x="x", y="y", marker="circle_x", size=14, fill_color="white", line_color=RED, line_width=2),
        )
        cursor = models.Scatter(x="x", y="y", size=11, fill_color=BLACK, line_color="white", line_width=2)
        plot.add_glyph(models.ColumnDataSource({"x": [], "y": []}), cursor, name="cursor")
        return self._kept(plot)

    def embedded(self) -> dict[str, Any]:
        """For the templates: the `scripts`, the `digests` by which they alone may run, and the `roots` by key."""
        # Else the document is searched anew for each plot.
        with (document := Document()).models.freeze():
            for plot in self._plots.values():
                document.add_root(plot)
        script, roots = components(self._plots, wrap_script=False, wrap_plot_info=False) if self._plots else ("", {})
        scripts = [
            *Resources("inline", components=["bokeh"], log_level="warn").js_raw,
            script,
            text_of("report.js"),
        ] * bool(roots)
        digests = [b64encode(sha256(each.encode()).digest()).decode() for each in scripts]
        return {"scripts": scripts, "digests": digests, "roots": roots, "row_pixels": ROW_PIXELS}

    def _over_time(self, height: int, values: Any, **options: Any) -> Any:
        plot = _plot(height, self._time, values, toolbar_location=None, **options)
        plot.add_layout(_axis(), "below")
        plot.add_tools(models.BoxZoomTool(dimensions="width"))
        return plot

    @staticmethod
    def _add_faults(plot: Any, source: Any, glyph: Any) -> None:
        faults = plot.add_glyph(source, glyph, name="faults", nonselection_glyph=None, selection_glyph=None)
        tips = "@name: @reason from @start{0.0} to @end{0.0} s"
        plot.add_tools(
            models.TapTool(renderers=[faults], visible=False),
            models.HoverTool(renderers=[faults], tooltips=tips, visible=False),
        )

    def _kept(self, plot: Any) -> str:
        self._plots[key := f"plot{len(self._plots)}"] = plot
        return key


def _plot(height: int, across: Any, up: Any, **options: Any) -> Any:
    borders: dict[str, Any] = {"min_border_left": 52, "min_border_right": 10, "min_border_top": 4}
    plot: Any = models.Plot(
        x_range=across,
        y_range=up,
        frame_height=height,
        sizing_mode="stretch_width",
        title=None,
        outline_line_color="#dddddd",
        **borders,
        **options,
    )
    plot.toolbar.logo = None
    return plot


def _axis(**options: Any) -> Any:
    ticks: dict[str, Any] = {"ticker": models.BasicTicker(desired_num_ticks=5, num_minor_ticks=0), "major_tick_in": 0}
    formatter = models.BasicTickFormatter(power_limit_high=8, power_limit_low=-3)
    return models.LinearAxis(
        formatter=formatter, axis_label_text_font_style="normal", axis_line_color=None, **ticks, **options
    )


def _add_layer(plot: Any, layer: Layer) -> None:
    style, options = layer.style, {"name": "layer", "visible": layer.shown, "tags": ["followed"] * layer.followed}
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


def _places(places: Sequence[Place]) -> Any:
    names, xs, ys = [printable(each.name) for each in places], [each.x for each in places], [each.y for each in places]
    return models.ColumnDataSource({"name": names, "x": np.array(xs), "y": np.array(ys)})


def _marks(marks: Sequence[Mark], **columns: Any) -> Any:
    data = {key: [getattr(each, key) for each in marks] for key in Mark._fields}
    return models.ColumnDataSource(data | {"name": list(map(printable, data["name"]))} | columns)


def _packed(values: Floats) -> Any:
    """In half the bytes, unless they are far from zero for how little they differ."""
    return (
        values.astype(np.float32)
        if len(values) and np.abs(values).max() < min(20 * np.ptp(values), 1e30)
        else values.copy()
    )
