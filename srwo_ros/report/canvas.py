"""The look that all figures share."""

import warnings
from io import BytesIO
from typing import Any

from matplotlib.figure import Figure

from srwo_ros.core.text import printable

BLUE, RED, GREY, ORANGE = "#2c6fb3", "#c62828", "#666666", "#e08a00"
_MAX_LABEL = 32


def canvas(width: float, height: float, rows: int = 1, columns: int = 1, **options: Any) -> tuple[Figure, Any]:
    """A figure of this size in inches, and a flat array of its axes."""
    figure = Figure(figsize=(width, height), constrained_layout=True)
    axes = figure.subplots(rows, columns, squeeze=False, **options).ravel()
    for each in axes:
        each.spines[["top", "right"]].set_visible(False)
    return figure, axes


def label(text: str) -> str:
    """A stranger's text, which matplotlib must not take for mathematics."""
    text = printable(text)
    return (text if len(text) <= _MAX_LABEL else f"{text[:14]}...{text[-15:]}").replace("$", r"\$")


def png(figure: Figure) -> bytes:
    """The figure as an image."""
    image = BytesIO()
    with warnings.catch_warnings():
        # An ID in a script that the font lacks shows as boxes here, and whole in the page's text.
        warnings.simplefilter("ignore", UserWarning)
        figure.savefig(image, format="png", dpi=100, metadata={"Software": None})
    return image.getvalue()
