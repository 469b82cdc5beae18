"""Checks of single sources, whose messages would not be used as they are meant: clocks, frames and quaternions."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from statistics import median

import numpy as np

from srwo_ros.config.schema import MountConfig, SourceConfig
from srwo_ros.core.algebra.rotations import matrix_of
from srwo_ros.core.arrays import Floats
from srwo_ros.core.models.spatial import GRAVITY
from srwo_ros.diagnosis.evidence import Evidence, Heard
from srwo_ros.diagnosis.finding import Finding, by_its_changes, with_keys, without
from srwo_ros.inputs.feed import converter_for
from srwo_ros.messages.axes import ANGLES, POSE
from srwo_ros.messages.base import RefusalError

_LONGEST_TRANSIT = 5.0
_MOST_AHEAD = 2.0
_UNIT_TOLERANCE = 0.02
_QUARTERS = 0.0, math.pi, math.pi / 2, -math.pi / 2


def clocks(evidence: Evidence) -> Iterator[Finding]:
    """Sources whose stamps are far from their arrival."""
    for name, heard in evidence.heard.items() if evidence.inputs else ():
        late, source = median(heard.lateness), evidence.blank(name)
        if not source.config.own_clock and not -_MOST_AHEAD < late - source.config.delay < _LONGEST_TRANSIT:
            text = f"is stamped {abs(late):.6g} s {'before' if late > 0 else 'after'} it arrives: it has its own clock."
            yield with_keys(source, "own_clock", text, own_clock=True)
        elif late > evidence.config.max_delay:
            text = f"{name} arrives {late:.2g} s after its readings were valid, which is more than max_delay."
            yield Finding(name, "late", text, {"max_delay": math.ceil(15 * late) / 10})


def frames(evidence: Evidence) -> Iterator[Finding]:
    """Sources that are refused because no transform links their frame to ours."""
    for name, heard in evidence.heard.items():
        source = evidence.blank(name)
        if not heard.blocks or not (refusal := _refusal(evidence, source.config, heard)):
            continue
        unmounted = source.config.mount == MountConfig()
        if unmounted and refusal != _refusal(evidence, replace(source.config, mount=MountConfig((0, 0, 0))), heard):
            up = _up(evidence, source.topic)
            rpy = [0.0] * 3 if up is None else _righting(up)
            guess = "unturned" if up is None else "turned as gravity shows"
            text = f"has no mount: {refusal}. It is taken to be at the base, {guess}."
            yield with_keys(source, "no_mount", text, mount__rpy=rpy)
        elif {*source.measures} & {*POSE} and not source.config.differential:
            found = next((each for each in evidence.series if each.source_id == name), source)
            yield by_its_changes(found, "wrong_frame", f"cannot be placed: {refusal}.")
        else:
            yield with_keys(source, "wrong_frame", f"cannot be placed: {refusal}.")


def quaternions(evidence: Evidence) -> Iterator[Finding]:
    """Orientations that are not of unit length."""
    for name, heard in evidence.heard.items():
        source = evidence.blank(name)
        if (
            not heard.blocks
            or "orientation" not in heard.blocks[0].fields.dtype.names
            or not {*ANGLES} & {*source.measures}
        ):
            continue
        parts = np.concatenate([block.fields["orientation"] for block in heard.blocks])
        lengths = np.linalg.norm(parts[(np.abs(parts) < 1e9).all(axis=1) & parts.any(axis=1)], axis=1)
        if not len(lengths) or np.percentile(np.abs(lengths - 1), 75) < _UNIT_TOLERANCE:
            continue
        low, high = np.percentile(lengths, [5, 95])
        if high < (1 + _UNIT_TOLERANCE) * low:
            yield with_keys(source, "quaternion", f"has quaternions of length {high:.4g}. They are normalised here.")
        else:
            text = f"has quaternions of lengths from {low:.3g} to {high:.3g}: they hold something else, such as angles."
            yield without(source, "quaternion", text, {*ANGLES})


def _refusal(evidence: Evidence, source: SourceConfig, heard: Heard) -> str:
    assert evidence.inputs is not None
    # The last, since the moving transforms that are at hand are the latest.
    (outcome,) = converter_for("", source, evidence.inputs.around).convert(heard.blocks[-1].rows(slice(-1, None)))
    refused = isinstance(outcome, RefusalError) and outcome.args[0] == "wrong_frame" and "/tf" not in outcome.args[1]
    return str(outcome.args[1]) if refused and isinstance(outcome, RefusalError) else ""


def _up(evidence: Evidence, topic: str) -> Floats | None:
    """The direction of gravity's reaction in an IMU's own axes, if it feels that steadily, in any unit."""
    blocks = [
        block for name, heard in evidence.heard.items() if evidence.blank(name).topic == topic for block in heard.blocks
    ]
    if "force" not in blocks[0].fields.dtype.names:
        return None
    up: Floats = np.median(np.nan_to_num(np.concatenate([block.fields["force"] for block in blocks])), axis=0)
    return up if any(0.8 < np.abs(up).max() / size < 1.2 for size in (1, GRAVITY)) else None


def _righting(up: Floats) -> list[float]:
    """The plainest mount, in quarter turns, that brings this direction upright."""
    best = max(
        product(_QUARTERS, repeat=2), key=lambda turns: round(matrix_of(np.array([*turns[::-1], 0]))[2].dot(up), 6)
    )
    return [round(best[1], 6), round(best[0], 6), 0.0]
