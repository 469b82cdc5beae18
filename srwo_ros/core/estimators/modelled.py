"""What passes between a tick and the filter, for the sources that it models one by one. This module is compiled."""

import math
from typing import Any

import numpy as np

from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.filter.bank import Bank
from srwo_ros.core.filter.channels import Reading
from srwo_ros.core.filter.description import Description, descriptions_of
from srwo_ros.core.limits import MAX_MAGNITUDE
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.readings.readings import Readings
from srwo_ros.core.sources.table import Heard, SourceTable
from srwo_ros.core.sources.verdict import Verdict

_OVERFLOWING = 1e3 * MAX_MAGNITUDE
_TRUSTED, _OUTLIER = int(Verdict.TRUSTED), int(Verdict.OUTLIER)


def apart(heard: Heard, findings: Ints) -> tuple[Readings | None, Heard | None]:
    """The readings of modelled sources, and those of the crowd. Only the former have a finding."""
    readings, rows = heard
    own, count = rows, 0
    for at in range(own.shape[0]):
        count += findings[own[at]] >= 0
    if count == own.shape[0]:
        return readings, None
    if count == 0:
        return None, heard
    is_modelled = np.take(findings, rows) >= 0
    others = (~is_modelled).nonzero()[0]
    return readings.take(is_modelled.nonzero()[0]), (readings.take(others), rows.take(others))


def for_the_filter(readings: Readings, model: MotionModel, now: int) -> list[tuple[Description, Reading]]:
    """In an order that does not depend on their arrival, the last first, and without copies."""
    stamps, found = readings.stamps.tolist(), {}
    by_reading = readings.values.T.copy()
    for at in range(len(stamps)):
        form, name, stamp = readings.forms[at], readings.source_ids[at], stamps[at]
        if form.description is None:
            form.description = descriptions_of(readings.batch(), model)[at]
        description, values = form.description, by_reading[at, : form.length]
        reading = Reading(name, min(stamp, now), values, form.covariance(), description.lever, form.trusted)
        found[stamp, description.rank, name, values.tobytes()] = description, reading
    return [found[key] for key in sorted(found, reverse=True)]


def is_overflowing(mean: Floats, covariance: Floats) -> bool:
    """As an unstable model does that is left without measurements, or one whose readings are absurd."""
    trace = 0.0
    for element in range(mean.shape[0]):
        if not abs(mean[element]) <= _OVERFLOWING:
            return True
        trace += covariance[element, element]
    return not trace <= _OVERFLOWING * _OVERFLOWING


def enter_blames(table: SourceTable, bank: Bank) -> None:
    """Enter each modelled source's score, verdict, weight and the onset of its fault."""
    scores, findings, weights, onsets = table["score"], table["finding"], table["weight"], table["onset"]
    layout, records, rows = bank.layout, bank.records, table.rows
    fresh = _newly_at_fault(bank)
    for name, blame in bank.blames.items():
        # A marker has no row. Another robot's sensor has one if it was banned or trusted here, but no finding.
        row = rows.get(name, -1)
        if row < 0 or findings[row] < 0:
            continue
        least = math.inf
        for channel in layout.sources[name]:
            least = min(least, records[channel.number].weight)
        scores[row], findings[row] = blame.score, blame.verdict
        weights[row] = 0.0 if name in fresh else scores[row] * least
        onsets[row] = 0 if blame.onset is None else bank.stamp_at(blame.onset)


def _newly_at_fault(bank: Bank) -> list[Any]:
    """A fault that has begun since the last review is not yet in the scores."""
    faults = bank.hypotheses[0].faults
    return [key[0] for key, each in faults.items() if bank.stamp_at(each.onset) > bank.review_at - bank.step]


def verdicts(findings: Ints, weights: Floats, rows: Ints) -> tuple[Ints, int]:
    """On these sources, and how many of them are of the crowd. For those it is negative."""
    result = found = np.empty(rows.shape[0], np.int64)
    in_crowd = 0
    for at in range(rows.shape[0]):
        finding = findings[rows[at]]
        found[at] = _OUTLIER if finding == _TRUSTED and weights[rows[at]] < 0.5 else finding
        in_crowd += finding < 0
    return result, in_crowd
