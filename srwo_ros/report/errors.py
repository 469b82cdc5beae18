"""The error against the truth, in words."""

from collections.abc import Iterable

import numpy as np

from srwo_ros.core.text import printable
from srwo_ros.logs.csv.truth import ErrorMeter
from srwo_ros.report.units import unit_of, with_unit


def rmse_text(meters: Iterable[ErrorMeter]) -> str:
    """Over these, which have the same states. Those of one unit are taken together, and no others."""
    measured = [each for each in meters if not np.isnan(each.errors[:, 0]).all()]
    if not measured:
        return ""
    errors, names = np.concatenate([each.errors for each in measured]), measured[0].truth.names
    mean_squares = np.nanmean(errors**2, axis=0)
    columns: dict[str, list[int]] = {}
    for column, name in enumerate(names):
        columns.setdefault(unit_of(name), []).append(column)
    labels = [printable(name) for name in names]
    return "; ".join(
        f"{with_unit(float(np.sqrt(mean_squares[own].sum())), unit)} in {', '.join(labels[column] for column in own)}"
        for unit, own in columns.items()
    )
