"""What has been learned of each source's values, as it is reported and as it is saved."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from srwo_ros.core.estimators.estimate import Calibration
from srwo_ros.core.hypotheses.roster import Learned
from srwo_ros.core.hypotheses.tracker import Tracker
from srwo_ros.core.models.sensor import Source
from srwo_ros.core.readings.catalogue import Catalogue, known_calibration
from srwo_ros.core.trust import variance
from srwo_ros.core.trust.monitor import OFFSET, SCALE
from srwo_ros.core.trust.table import SourceTable

_LARGEST = 1e6


def calibrations(
    table: SourceTable, tracker: Tracker, catalogue: Catalogue, state_names: tuple[str, ...]
) -> Iterator[Calibration]:
    """Of the reading as it arrives, so with any known offset and scale put back."""
    roster = tracker.roster
    crowd = [table.ids[row] for row in (table["samples"] > 0).nonzero()[0].tolist()]
    for source_id in sorted({*roster.monitors, *roster.kept, *crowd} & table.rows.keys()):
        row, source = table.rows[source_id], catalogue.source(source_id)
        if monitor := roster.monitors.get(source_id):
            names, variances = monitor.names, monitor.variances()
        else:
            variances = variance.learned(table, row)
            states = table["states"][: table["dimension"].item(row), row].tolist()
            guessed = [f"y{index}" if state < 0 else state_names[state] for index, state in enumerate(states)]
            names = source.sensor.value_names if source.sensor else tuple(guessed)
        known = source.offset is not None or source.scale is not None
        offsets, scales = (each.tolist() for each in known_calibration(source)) if known else ([], [])
        learned = roster.learned(tracker.bank, source_id)
        for index, name in enumerate(names):
            offset, scale = (offsets[index], scales[index]) if index < len(offsets) else (0.0, 1.0)
            noise = variances[index] * scale**2 if index < len(variances) and variances[index] else None
            entry = Calibration(source_id, name, variance=noise)
            if found := learned.get(name):
                deviation = abs(scale) * math.sqrt(found.variance)
                if found.kind == OFFSET:
                    entry = entry._replace(offset=offset + scale * found.mean, offset_deviation=deviation)
                else:
                    entry = entry._replace(scale=scale * (1 + found.mean), scale_deviation=deviation)
            if found or noise:
                yield entry


def export_calibration(tracker: Tracker, catalogue: Catalogue) -> dict[str, dict[str, Any]]:
    """By source: the known offset and scale, and by value what was learned on top of those."""
    roster = tracker.roster
    found = {source_id: roster.learned(tracker.bank, source_id) for source_id in (*roster.kept, *roster.monitors)}
    return {
        source_id: {
            "known": known_figures(catalogue.source(source_id)),
            "learned": {name: each._asdict() for name, each in own.items()},
        }
        for source_id, own in found.items()
        if own
    }


def import_calibration(content: Mapping[str, Any], catalogue: Catalogue) -> dict[str, dict[str, Learned]]:
    """From what `export_calibration` gave, less what was learned on top of other known figures than today's."""
    kept = {
        source_id: {name: Learned(*(each[key] for key in Learned._fields)) for name, each in own["learned"].items()}
        for source_id, own in content.items()
        if own["known"] == known_figures(catalogue.source(source_id))
    }
    for kind, mean, spread in (each for own in kept.values() for each in own.values()):
        if kind not in (OFFSET, SCALE) or not abs(mean) <= _LARGEST or not 0 <= spread <= _LARGEST:
            raise ValueError("its calibration is out of range")
    return kept


def known_figures(source: Source) -> list[list[float]]:
    """The offsets and the scales that are given for a source. None at all if they change nothing."""
    offsets, scales = known_calibration(source)
    return [offsets.tolist(), scales.tolist()] if offsets.any() or (scales != 1).any() else []
