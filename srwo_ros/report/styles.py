"""How lines look. Those of one figure differ in shape too, so that none needs its colour."""

from typing import NamedTuple

BLUE, RED, GREY, ORANGE, BLACK = "#2c6fb3", "#c62828", "#666666", "#e08a00", "#111111"
_OTHERS = "#2e8b57", "#8e44ad", "#00838f", "#8d6e63", "#c2185b", "#7c8b00"
_DASHES = (9, 3, 2, 3), (2, 3), (12, 5), (5, 2), (9, 3, 2, 3, 2, 3), (2, 7), (5, 9)
_MARKERS = "circle", "square", "triangle", "diamond"


class Style(NamedTuple):
    """A line with these dashes and gaps, or else a `marker` at each point. A shaded span has the `hatch`."""

    colour: str
    dashes: tuple[int, ...] = ()
    width: float = 1.3
    marker: str = ""
    size: int = 4
    opacity: float = 1.0
    hatch: str = " "


TRUE, SAID, MENDED = Style(BLACK, (1, 3), 2), Style(RED, marker="x"), Style(BLUE, marker="circle")
IMPLIED, IMPLIED_APART = Style(BLACK), Style(BLACK, marker="square", size=2)
OUTLIER = Style(GREY, marker="diamond", size=7)
FAULT = Style(RED, width=9, opacity=0.25)
SILENCE = Style(GREY, (2, 5), width=13, opacity=0.35, hatch=".")
RECKONING = Style(ORANGE, (10, 4), width=17, opacity=0.3, hatch="/")
"""Of spans: on the map, each is a band along the track."""
BEST, SECOND = Style(BLUE, width=2), Style(ORANGE, (6, 3))
"""Of our own tracks."""
LIMIT, LINK = Style(GREY, (5, 2)), Style(BLACK, width=1, opacity=0.4)


def nth(place: int, *, apart: bool = False) -> Style:
    """One of many: a line, or points that stand `apart`."""
    colour = _OTHERS[place % len(_OTHERS)]
    return Style(colour, _DASHES[place % len(_DASHES)], marker=_MARKERS[place % len(_MARKERS)] * apart)
