"""Still figures, for the paper's experiment."""

from io import BytesIO
from typing import Any

from matplotlib.figure import Figure


def canvas(width: float, height: float, rows: int = 1, columns: int = 1, **options: Any) -> tuple[Figure, Any]:
    """A figure of this size in inches, and a flat array of its axes."""
    figure = Figure(figsize=(width, height), constrained_layout=True)
    axes = figure.subplots(rows, columns, squeeze=False, **options).ravel()
    for each in axes:
        each.spines[["top", "right"]].set_visible(False)
    return figure, axes


def png(figure: Figure) -> bytes:
    """The figure as an image."""
    image = BytesIO()
    figure.savefig(image, format="png", dpi=100, metadata={"Software": None})
    return image.getvalue()
