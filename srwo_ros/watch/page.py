"""The live view's page: the report's plots, left empty for live.js to fill."""

import math

import numpy as np

from srwo_ros.inputs.nuisance import LONGEST_DRIFT
from srwo_ros.report import styles
from srwo_ros.report.drawing import Drawing
from srwo_ros.report.figures import Chart, Layer, Line, Mark, Plan
from srwo_ros.report.styles import Style
from srwo_ros.report.templates import rendered

_SECONDS_SHOWN = 60
_RIVALS = {"paper": Style("#8e44ad", (7, 3), 1.6), "all_active": Style("#2e8b57", (2, 2), 1.5, opacity=0.8)}
"""The observers that can be shown beside one, by the name in their topics."""
_OURS = {"estimate": styles.BEST}
_TRUTH = {"truth": Style(styles.BLACK, width=1)}
_REGION = {"region": Style(styles.BLUE, width=1, opacity=0.6)}
_LABELS = {"paper": "the paper's", "all_active": "all-active", "region": "95% region"}

_FAULTS = {
    "bias": (25, "\N{GREEK SMALL LETTER SIGMA}", "a constant offset"),
    "drift": (200, "\N{GREEK SMALL LETTER SIGMA}", f"an offset that grows to this size in {LONGEST_DRIFT:g} s"),
    "noisy": (10, "\N{MULTIPLICATION SIGN}", "this many times its usual noise"),
    "spikes": (30, "\N{MULTIPLICATION SIGN}", "an outlier now and then"),
    "stuck": (None, "", "it repeats one reading"),
    "dead": (None, "", "it reads zero"),
    "silent": (None, "", "it sends nothing"),
    "wave": (15, "\N{GREEK SMALL LETTER SIGMA}", "the paper's nuisance: an oscillation, whatever the state does"),
    "decoy": (15, "\N{GREEK SMALL LETTER SIGMA}", "it follows something that circles the truth"),
    "moved": (3, "m", "it reads from the wrong place"),
    "slip": (15, "\N{GREEK SMALL LETTER SIGMA}", "wheels spin; in a fleet, an offset in the first value alone"),
}
"""For each kind that the page offers: a size that a class can see, its unit, and what it does."""


def live_page() -> str:
    """One document, with all its scripts."""
    drawing = Drawing(-_SECONDS_SHOWN, 0)
    # A plot has a glyph for each style of mark that it is given, so it gets one mark that lies nowhere.
    marks = [Mark("", "", math.nan, math.nan)]
    layers = _TRUTH | _RIVALS | _OURS | _REGION
    plan = Plan(
        [Layer(_label(key), [], style, followed=key in ("truth", "estimate")) for key, style in layers.items()],
        places=[],
        onsets=[],
        labels=[],
    )
    errors, states = _RIVALS | _OURS, _TRUTH | _RIVALS | _OURS
    error, state = Chart("error", "", _lines(errors), marks), Chart("state", "", _lines(states), marks)
    unheard = np.full((1, 1), math.nan)
    return rendered(
        "live.html",
        title="live",
        faults=_FAULTS,
        settings={"seconds": _SECONDS_SHOWN, "map": list(layers), "error": list(errors), "state": list(states)},
        plan=(plan, drawing.live_plan(plan)),
        error=[(error, drawing.chart(error))],
        state=[(state, drawing.chart(state))],
        strips=drawing.weights([""], unheard, _SECONDS_SHOWN, marks),
        crowd=drawing.weights([""], unheard, _SECONDS_SHOWN, None),
        **drawing.embedded(*(f"live/{name}.js" for name in ("elements", "history", "figures", "sources", "main"))),
    )


def _label(key: str) -> str:
    return _LABELS.get(key, key)


def _lines(found: dict[str, Style]) -> list[Line]:
    return [Line(_label(key), np.empty((0, 2)), style) for key, style in found.items()]
