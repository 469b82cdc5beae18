"""What has been learned of each source, as it is reported and as it is saved."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.crowd import variance
from srwo_ros.core.estimators.estimate import Calibration
from srwo_ros.core.filter.calibration import KINDS, SHARED, Key
from srwo_ros.core.filter.nominal import NominalFilter, Prior, given_lever
from srwo_ros.core.models.quantity import FORCES
from srwo_ros.core.models.sensor import Source
from srwo_ros.core.readings.catalogue import Catalogue, known_calibration
from srwo_ros.core.sources.table import SourceTable

_LEARNED_SHARE = 0.8
"""A parameter has been learned once its variance has fallen to this share of its prior's."""
_LEAST_DELAY = 0.02
"""Seconds. A shorter delay is not worth telling of."""
_LARGEST = 1e6
_PLACED = {"lever_x": "x", "lever_y": "y", "lever_z": "z", "mount_yaw": "yaw", "delay": "delay"}


def learned(bank: NominalFilter) -> dict[Key, Prior]:
    """The leader's calibration, as far as this run or an earlier one has shown it, on top of what is given."""
    found, (mean, covariance, _) = {}, bank.hypotheses[0].kalman.arrays()
    for block in bank.layout.blocks:
        for key in block.keys:
            element = bank.layout.index[key]
            spread = float(covariance[element, element])
            is_watched = any(each.block == block for each in bank.hypotheses[0].detectors)
            prior = block.deviation**2 + (0.0 if is_watched else block.wide**2)
            if key[2] in KINDS and (0 < spread < _LEARNED_SHARE * prior or key in bank.known):
                found[key] = Prior(float(mean[element]), spread)
    return found


def remembered(bank: NominalFilter) -> dict[Key, Prior]:
    """`learned` with each lever arm as the whole of it, and what an earlier run knew of sources yet to join."""
    whole = {key: each._replace(mean=each.mean + given_lever(bank.layout, key)) for key, each in learned(bank).items()}
    return {**bank.known, **whole}


def calibrations(table: SourceTable, bank: NominalFilter, catalogue: Catalogue) -> Iterator[Calibration]:
    """Of the reading as it arrives, so with any known offset and scale put back."""
    parameters, members = by_source(bank), bank.layout.members
    crowd = [table.ids[row] for row in (table["samples"] > 0).nonzero()[0].tolist()]
    for source_id in sorted(
        {*members, *parameters, *crowd} & table.rows.keys() - {name for name, each in members.items() if each.is_party}
    ):
        row, source, own = table.rows[source_id], catalogue.source(source_id), parameters.get(source_id, {})
        if source_id in members:
            names, variances = members[source_id].description.sensor.value_names, _variances(bank, source_id)
        else:
            variances, known = variance.learned(table, row), (*bank.model.state_names, *FORCES)
            states = table["states"][: table["dimension"].item(row), row].tolist()
            guessed = [f"y{index}" if not 0 <= read < len(known) else known[read] for index, read in enumerate(states)]
            names = source.sensor.value_names if source.sensor else tuple(guessed)
        offsets, scales = known_figures(source) or ([], [])
        for index, name in enumerate(names):
            offset, scale = (offsets[index], scales[index]) if index < len(offsets) else (0.0, 1.0)
            entry = Calibration(source_id, name)
            noise, deviation = variances[index] if index < len(variances) else (0.0, 0.0)
            if noise:
                entry = entry._replace(variance=noise * scale**2, variance_deviation=deviation * scale**2)
            if found := own.get((name, "offset")):
                entry = entry._replace(
                    offset=offset + scale * found.mean, offset_deviation=abs(scale) * math.sqrt(found.variance)
                )
            if found := own.get((name, "scale")):
                entry = entry._replace(
                    scale=scale * (1 + found.mean), scale_deviation=abs(scale) * math.sqrt(found.variance)
                )
            if any(each is not None for each in entry[2:]):
                yield entry


def placements(bank: NominalFilter) -> Iterator[Calibration]:
    """As `Estimator.placements` lists them."""
    for source_id, own in sorted(by_source(bank).items()):
        member = bank.layout.members.get(source_id)
        given = dict(zip("xyz", member.description.lever, strict=True)) if member else {}
        for kind, value in _PLACED.items():
            found = own.get(("", kind))
            if found and kind == "delay":
                # That much of it is dead reckoning that runs ahead.
                found = found._replace(mean=found.mean - bank.lead)
            if found and found.mean**2 > max(tuning.GATE * found.variance, _LEAST_DELAY**2 * (kind == "delay")):
                yield Calibration(source_id, value, given.get(value, 0.0) + found.mean, math.sqrt(found.variance))
        if iron := [each for (_, kind), each in own.items() if kind.startswith("iron")]:
            size, spread = math.hypot(*(each.mean for each in iron)), max(each.variance for each in iron)
            if size**2 > tuning.GATE * spread:
                yield Calibration(source_id, "iron", size, math.sqrt(spread))


def by_source(bank: NominalFilter) -> dict[str, dict[tuple[str, str], Prior]]:
    """The parameters that have been learned, by value and kind. What all ranges share is added to each one's own."""
    found: dict[str, dict[tuple[str, str], Prior]] = {}
    for (owner, value, kind), each in {**bank.known, **learned(bank)}.items():
        found.setdefault(owner, {})[value, kind] = each
    shared, index, (mean, covariance, _) = found.pop(SHARED, {}), bank.layout.index, bank.hypotheses[0].kalman.arrays()
    for channel in bank.layout.channels:
        used = {channel.delay, *range(channel.lever, channel.lever + 3 * (channel.lever >= 0))}
        used |= {element for value in channel.values for element in (value.scale, value.shared_offset)}
        for key in (key for key in shared if index.get((SHARED, *key), -2) in used):
            both = [index[each] for each in ((SHARED, *key), (channel.source_id, *key)) if each in index]
            total = Prior(float(mean[both].sum()), abs(float(covariance[np.ix_(both, both)].sum())))
            found.setdefault(channel.source_id, {})[key] = total
    return found


def _variances(bank: NominalFilter, source_id: str) -> list[tuple[float, float]]:
    """As `variance.learned` gives them for a crowd, with zeros where too little has been seen."""
    found = {}
    for channel in bank.layout.sources[source_id]:
        record = bank.records[channel.number]
        for value, noise in zip(channel.values, record.noises, strict=True):
            is_known = noise.is_measured and record.count >= tuning.NOISE_EVIDENCE
            found[value.place] = (
                (noise.white + noise.correlated, noise.variance_deviation()) if is_known else (0.0, 0.0)
            )
    return [found[place] for place in sorted(found)]


def export_calibration(bank: NominalFilter, catalogue: Catalogue) -> dict[str, dict[str, Any]]:
    """By source: the known offset and scale, what else was applied, and each parameter that was learned on top.

    A lever arm is saved as the whole of it, so that it holds whatever `mount` is given later.
    """
    found: dict[str, dict[str, Any]] = {}
    for (owner, value, kind), each in remembered(bank).items():
        known, applied = _given(catalogue, owner)
        own = found.setdefault(owner, {"known": known, "applied": applied, "flaws": []})
        own["flaws"].append({"value": value, "kind": kind, "mean": each.mean, "variance": each.variance})
    return found


def import_calibration(content: Mapping[str, Any], catalogue: Catalogue) -> dict[Key, Prior]:
    """From what `export_calibration` gave, less what was learned on top of other known figures than today's."""
    kept = {}
    for owner, own in content.items():
        # Records that earlier releases exported have one flaw for each value.
        flaws = own["flaws"] if "flaws" in own else [{"value": name, **each} for name, each in own["learned"].items()]
        known, applied = _given(catalogue, owner)
        for each in flaws:
            if each["kind"] not in KINDS or not abs(each["mean"]) <= _LARGEST >= each["variance"] >= 0:
                raise ValueError("its calibration is out of range")
            if own["known"] == known and (each["value"] or own["applied"] == applied):
                kept[owner, each["value"], each["kind"]] = Prior(each["mean"], each["variance"])
    return kept


def _given(catalogue: Catalogue, owner: str) -> tuple[list[Any], list[float]]:
    if owner != SHARED:
        return known_figures(catalogue.source(owner)), list(catalogue.source(owner).applied)
    ranges = [each for each in catalogue.sources.values() if each.sensor and "range" in each.sensor.value_names]
    return [figures for each in ranges if (figures := known_figures(each))], [
        x for each in ranges for x in each.applied
    ]


def premises(source: Source) -> object:
    """All that is given for a source that its calibration is learned on top of."""
    return known_figures(source), source.calibrate, source.command, source.applied, source.unsigned


def known_figures(source: Source) -> list[list[float]]:
    """The offsets and the scales that are given for a source. None at all if they change nothing."""
    if source.offset is None and source.scale is None:
        return []
    offsets, scales = known_calibration(source)
    return [offsets.tolist(), scales.tolist()] if offsets.any() or (scales != 1).any() else []
