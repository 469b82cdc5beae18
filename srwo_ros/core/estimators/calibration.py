"""What has been learned of each source, as it is reported and as it is saved."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from srwo_ros.core import tuning
from srwo_ros.core.bank import membership
from srwo_ros.core.bank.roster import Key, Prior
from srwo_ros.core.bank.state import State
from srwo_ros.core.crowd import variance
from srwo_ros.core.estimators.estimate import Calibration
from srwo_ros.core.models.sensor import Source
from srwo_ros.core.readings.catalogue import Catalogue, known_calibration
from srwo_ros.core.sources import noise
from srwo_ros.core.sources.flaws import PLACINGS, SHARED, TERMS
from srwo_ros.core.sources.table import SourceTable

_LARGEST = 1e6
_PLACED = {"lever_x": "x", "lever_y": "y", "lever_z": "z", "mount_yaw": "yaw", "delay": "delay"}


def calibrations(table: SourceTable, state: State, catalogue: Catalogue) -> Iterator[Calibration]:
    """Of the reading as it arrives, so with any known offset and scale put back."""
    learned, entries = by_source(state), state.roster.entries
    crowd = [table.ids[row] for row in (table["samples"] > 0).nonzero()[0].tolist()]
    for source_id in sorted({*entries, *learned, *crowd} & table.rows.keys()):
        row, source, own = table.rows[source_id], catalogue.source(source_id), learned.get(source_id, {})
        if source_id in entries:
            names, variances = entries[source_id].monitor.names, _variances(state, source_id)
        else:
            variances, known = variance.learned(table, row), (*state.motion.model.state_names, "ax", "ay", "az")
            states = table["states"][: table["dimension"].item(row), row].tolist()
            guessed = [f"y{index}" if not 0 <= read < len(known) else known[read] for index, read in enumerate(states)]
            names = source.sensor.value_names if source.sensor else tuple(guessed)
        offsets, scales = known_figures(source) or ([], [])
        for index, name in enumerate(names):
            offset, scale = (offsets[index], scales[index]) if index < len(offsets) else (0.0, 1.0)
            scatter = variances[index] * scale**2 if index < len(variances) and variances[index] else None
            entry = Calibration(source_id, name, variance=scatter)
            if found := own.get((name, "offset")):
                entry = entry._replace(
                    offset=offset + scale * found.centre, offset_deviation=abs(scale) * math.sqrt(found.narrow)
                )
            if found := own.get((name, "scale")):
                entry = entry._replace(
                    scale=scale * (1 + found.centre), scale_deviation=abs(scale) * math.sqrt(found.narrow)
                )
            if any(each is not None for each in entry[2:]):
                yield entry


def placements(state: State) -> Iterator[Calibration]:
    """As `Estimator.placements` lists them."""
    for source_id, own in sorted(by_source(state).items()):
        for kind, value in _PLACED.items():
            if found := own.get(("", kind)):
                yield Calibration(source_id, value, float(found.centre), math.sqrt(found.narrow))
        if iron := [each for (_, kind), each in own.items() if kind.startswith("iron")]:
            size, doubt = math.hypot(*(each.centre for each in iron)), max(each.narrow for each in iron)
            yield Calibration(source_id, "iron", size, math.sqrt(doubt))


def by_source(state: State) -> dict[str, dict[tuple[str, str], Prior]]:
    """The flaws that have been learned, by value and kind. What all ranges share is added to each one's own."""
    learned, found = membership.learned(state), dict[str, dict[tuple[str, str], Prior]]()
    for (owner, value, kind), each in learned.items():
        found.setdefault(owner, {})[value, kind] = each
    shared, slots, bank = found.pop(SHARED, {}), state.roster.slots, state.bank
    for source_id, entry in state.roster.entries.items():
        for key in shared.keys() & {flaw[1:3] for flaw in entry.monitor.flaws if flaw.owner == SHARED}:
            both = [slots[each] for each in ((SHARED, *key), (source_id, *key)) if each in slots]
            total = Prior(float(bank.means[0, both].sum()), abs(float(bank.covariances[0, both][:, both].sum())), 0.0)
            found.setdefault(source_id, {})[key] = total if key[0] else shared[key]
    return found


def _variances(state: State, source_id: str) -> list[float]:
    """Of one reading of each value, slow error included. Zero where too little has been seen."""
    found = {}
    for channel in state.roster.entries[source_id].channels:
        live = next((row for row in channel.rows if state.noise[row, noise.VARIES]), channel.rows.start)
        for row, place in zip(channel.rows, channel.places.tolist(), strict=True):
            own = state.noise[row if state.noise[row, noise.VARIES] else live]
            usual = min(own[noise.WHITE], own[noise.NEAR]) if own[noise.RISEN] else own[noise.WHITE]
            total = (
                (usual + own[noise.SLOW_PRIOR] * own[noise.SLOW_FACTOR])
                * state.noise[row, noise.DECLARED]
                / own[noise.DECLARED]
            )
            found[place] = float(total) * bool(
                own[noise.READINGS] >= tuning.NOISE_EVIDENCE and noise.is_measured(state.noise, row)
            )
    return [found[place] for place in sorted(found)]


def export_calibration(state: State, catalogue: Catalogue) -> dict[str, dict[str, Any]]:
    """By source: the known offset and scale, what else was applied, and each flaw that was learned on top of those."""
    found: dict[str, dict[str, Any]] = {}
    for (owner, value, kind), each in membership.learned(state).items():
        known, applied = _given(catalogue, owner)
        own = found.setdefault(owner, {"known": known, "applied": applied, "flaws": []})
        own["flaws"].append({"value": value, "kind": kind, "mean": float(each.centre), "variance": each.narrow})
    return found


def import_calibration(content: Mapping[str, Any], catalogue: Catalogue) -> dict[Key, Prior]:
    """From what `export_calibration` gave, less what was learned on top of other known figures than today's."""
    kept = {}
    for owner, own in content.items():
        # Records that earlier releases exported have one flaw for each value.
        flaws = own["flaws"] if "flaws" in own else [{"value": name, **each} for name, each in own["learned"].items()]
        known, applied = _given(catalogue, owner)
        for each in flaws:
            if each["kind"] not in (*TERMS, *PLACINGS) or not abs(each["mean"]) <= _LARGEST >= each["variance"] >= 0:
                raise ValueError("its calibration is out of range")
            if own["known"] == known and (each["value"] or own["applied"] == applied):
                kept[owner, each["value"], each["kind"]] = Prior(each["mean"], each["variance"], 0.0)
    return kept


def _given(catalogue: Catalogue, owner: str) -> tuple[list[Any], list[float]]:
    if owner != SHARED:
        return known_figures(catalogue.source(owner)), list(catalogue.source(owner).applied)
    ranges = [each for each in catalogue.sources.values() if each.sensor and "range" in each.sensor.value_names]
    return [figures for each in ranges if (figures := known_figures(each))], [
        x for each in ranges for x in each.applied
    ]


def known_figures(source: Source) -> list[list[float]]:
    """The offsets and the scales that are given for a source. None at all if they change nothing."""
    if source.offset is None and source.scale is None:
        return []
    offsets, scales = known_calibration(source)
    return [offsets.tolist(), scales.tolist()] if offsets.any() or (scales != 1).any() else []
