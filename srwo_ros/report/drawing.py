"""Puts a page's figures into it as plain data, from which drawing.js makes the plots with BokehJS.

Bokeh's Python models are not used, since importing them and serialising them would take longer than a short replay.
"""

from base64 import b64encode
from collections.abc import Sequence
from hashlib import sha256
from typing import Any

import numpy as np
from bokeh.util.paths import static_path
from jinja2.utils import htmlsafe_json_dumps
from numpy.typing import NDArray

from srwo_ros.core.arrays import Floats
from srwo_ros.core.text import printable
from srwo_ros.report.figures import Chart, Layer, Line, Mark, Place, Plan
from srwo_ros.report.styles import BLACK, BLUE, FAULT, GREY, RED, Style
from srwo_ros.report.templates import text_of

ROW_PIXELS = 38
_CHART_PIXELS, _MAP_PIXELS, _CROWD_ROWS = 130, 500, 250
_AXIS_PIXELS, _LABEL_PIXELS = 31, 18
"""What an axis, and its label, add to the height of a plot."""
_UNHEARD, _MOST_MARKS = 255, 500
_LIBRARY = ("bokeh.min.js", "bokeh-api.min.js")
_COLOURS = {"black": BLACK, "blue": BLUE, "grey": GREY, "red": RED}

_Data = dict[str, Any]
"""What becomes a JSON object. Its `columns` become a Bokeh data source."""


class Drawing:
    """Each method adds a plot, and returns the key of its place on the page. All but the map share their time.

    That is in seconds, unless it `is_count`, such as the number of a recording.
    """

    def __init__(self, start: float, end: float, *, is_count: bool = False) -> None:
        self._time = {"start": start, "end": end, "is_count": is_count}
        self._plots: dict[str, _Data] = {}
        self._heights: dict[str, int] = {}

    def chart(self, chart: Chart) -> str:
        """Its lines, over its marks."""
        shadings = [_marks(style, own) for style, own in _by_style(chart.marks).items()]
        return self._added("chart", _CHART_PIXELS, shadings=shadings, lines=list(map(_line, chart.lines)))

    def weights(self, names: Sequence[str], weights: Floats, seconds: float, marks: Sequence[Mark] | None) -> str:
        """A strip for each source, below room for its name. Without `marks` they are a crowd, and lie close."""
        if marks is None:
            starts = np.arange(0, len(names), size := -(-len(names) // _CROWD_ROWS))
            weights = np.fmin.reduceat(weights, starts)
            names = [names[at] + f" and {size - 1} more" * (size > 1) for at in starts.tolist()]
        image = np.where(np.isnan(weights), _UNHEARD, np.nan_to_num(100 * weights).clip(0, 100)).astype(np.uint8)
        if marks is not None:
            image = np.stack([np.full_like(image, _UNHEARD), image], 1).reshape(-1, image.shape[1])
        boxes = []
        for style, own in _by_style([each for each in marks or () if each.name in names]).items():
            rows = np.array([len(names) - 1 - names.index(each.name) for each in own])
            boxes.append(_marks(style, own, bottom=rows + 0.03, top=rows + 0.5))
        return self._added(
            "weights",
            _CROWD_ROWS if marks is None else ROW_PIXELS * len(names),
            names=list(map(printable, names)),
            image=image[::-1],
            seconds=seconds,
            boxes=boxes,
        )

    def plan(self, plan: Plan) -> str:
        """The map."""
        return self._added("map", _MAP_PIXELS, _LABEL_PIXELS, **_plan(plan))

    def live_plan(self, plan: Plan) -> str:
        """A map with room for the present: the sources by their weights, the bodies, and the names of the blamed."""
        return self._added("liveMap", _MAP_PIXELS, _LABEL_PIXELS, **_plan(plan))

    def embedded(self, *script_names: str) -> dict[str, Any]:
        """For the templates: the `scripts`, the `digests` by which they alone may run, and the `heights` by key.

        The scripts of these names are the page's own, and run last.
        """
        scripts = []
        if self._plots:
            scripts = [(static_path() / "js" / name).read_text(encoding="utf-8") for name in _LIBRARY]
            figures = {"time": self._time, "colours": _COLOURS, "plots": self._plots}
            scripts.append(f"const Figures = {htmlsafe_json_dumps(figures, default=_encoded)};")
            scripts += map(text_of, ("drawing.js", "plots.js", *script_names))
        return {
            "scripts": scripts,
            "digests": [b64encode(sha256(each.encode()).digest()).decode() for each in scripts],
            "heights": self._heights,
            "row_pixels": ROW_PIXELS,
        }

    def _added(self, kind: str, height: int, more_pixels: int = 0, **parts: Any) -> str:
        key = f"plot{len(self._plots)}"
        self._plots[key] = {"kind": kind, "height": height, **parts}
        self._heights[key] = height + _AXIS_PIXELS + more_pixels
        return key


def _line(line: Line) -> _Data:
    rows = line.rows
    columns = {"x": _packed(rows[:, 0]), "y": _packed(rows[:, 1])}
    if rows.shape[1] > 2:
        columns |= {"low": _packed(rows[:, 1] - rows[:, 2]), "high": _packed(rows[:, 1] + rows[:, 2])}
    return {"style": line.style._asdict(), "columns": columns}


def _plan(plan: Plan) -> _Data:
    onsets = []
    for style in dict.fromkeys(each.mark.style for each in plan.onsets if each.mark):
        own = [(each, each.mark) for each in plan.onsets if each.mark and each.mark.style == style]
        xs, ys = [each.x for each, _ in own], [each.y for each, _ in own]
        onsets.append(_marks(style, [mark for _, mark in own], x=xs, y=ys))
    return {
        "layers": list(map(_layer, plan.layers)),
        "places": _places(plan.places),
        "labels": _places(plan.labels),
        "onsets": onsets,
    }


def _layer(layer: Layer) -> _Data:
    columns: _Data
    if layer.style.marker:
        rows = np.concatenate(layer.paths)
        columns = {"x": _packed(rows[:, 1]), "y": _packed(rows[:, 2])}
    else:
        columns = {
            key: [_packed(each[:, at]) for each in layer.paths] for at, key in enumerate("txy") if at or layer.followed
        }
    return {"style": layer.style._asdict(), "columns": columns, "shown": layer.shown, "followed": layer.followed}


def _places(places: Sequence[Place]) -> _Data:
    names = [printable(each.name) for each in places]
    return {"columns": {"name": names, "x": [each.x for each in places], "y": [each.y for each in places]}}


def _by_style(marks: Sequence[Mark]) -> dict[Style, list[Mark]]:
    found: dict[Style, list[Mark]] = {}
    for each in marks[:_MOST_MARKS]:
        found.setdefault(each.style, []).append(each)
    return found


def _marks(style: Style, marks: Sequence[Mark], **more: Any) -> _Data:
    columns = {key: [getattr(each, key) for each in marks] for key in ("reason", "start", "end")}
    columns["name"] = [printable(each.name) for each in marks]
    return {"style": style._asdict(), "is_fault": style == FAULT, "columns": columns | more}


def _packed(values: Floats) -> NDArray[Any]:
    """In half the bytes, unless they are far from zero for how little they differ."""
    if len(values) and np.abs(values).max() < min(20 * np.ptp(values), 1e30):
        return values.astype(np.float32)
    return values.astype(np.float64)


def _encoded(value: NDArray[Any] | np.generic) -> Any:
    """What JSON lacks: numpy's numbers, and its arrays."""
    if isinstance(value, np.generic):
        return value.item()
    return {"dtype": value.dtype.name, "shape": value.shape, "base64": b64encode(value.tobytes()).decode()}
