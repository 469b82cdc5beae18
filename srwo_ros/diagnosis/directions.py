"""Velocities, positions and headings that do not point the way that the robot went."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np

from srwo_ros.diagnosis import witnesses
from srwo_ros.diagnosis.evidence import Evidence
from srwo_ros.diagnosis.finding import Finding, Relation, by_its_changes, recalibrated, with_keys
from srwo_ros.diagnosis.series import Curve, Series, paired
from srwo_ros.diagnosis.signs import outvoted

_COHERENT = 0.9
_NEAR_QUARTER = 0.45
_LEARNED_OFFSET = 1.0
_HEADINGS = {
    -1: ("heading_from_north", "its heading is from north, where east is meant"),
    1: ("heading_offset", "it is mounted a quarter turn round, or its heading is from south"),
    2: ("heading_offset", "it is mounted backwards, or its heading is from west"),
}


class Axes(NamedTuple):
    """One of the eight ways to lay two axes: the true vector is `turn` times the read one, mirrored or not."""

    turn: complex
    mirrored: bool

    def true(self, read: Any) -> Any:
        """From what is read."""
        return self.turn * (np.conj(read) if self.mirrored else read)

    def relations(self, series: Series, names: tuple[str, str]) -> dict[str, Relation]:
        """Those of the two values."""
        first, second = self.true(1), self.true(1j)
        if first.real:
            return {names[0]: Relation(first.real), names[1]: Relation(second.imag)}
        config, order = series.config, list(series.values)
        own = config.fields or series.measures
        scales = [config.scale[order.index(name)] if config.scale and name in order else 1.0 for name in names]
        fields = [own[order.index(name)] if name in order else name for name in names]
        return {
            names[0]: Relation(second.real * scales[1], 0.0, fields[1]),
            names[1]: Relation(first.imag * scales[0], 0.0, fields[0]),
        }

    def fault(self, names: tuple[str, str]) -> tuple[str, str]:
        """The kind of finding, and its text."""
        first, second = self.true(1), self.true(1j)
        if not first.real:
            return "swapped", f"its {names[0]} and {names[1]} are swapped"
        wrong = [name for name, sign in zip(names, (first.real, second.imag), strict=True) if sign < 0]
        return "flipped", f"its {' and '.join(wrong)} {'has' if len(wrong) == 1 else 'have'} the wrong sign"


_LAYOUTS = [Axes(turn, mirrored) for mirrored in (False, True) for turn in (1 + 0j, 1j, -1 + 0j, -1j)]
_SWAPPED = Axes(1j, mirrored=True)


def world_twists(evidence: Evidence) -> Iterator[Finding]:
    """Velocities that are in the world's axes."""
    for series in (each for each in witnesses.speeds(evidence) if not each.bystander and each.topic):
        if (
            series.config.twist_in_world
            or series.config.differential
            or not {"vx", "vy"} <= series.fields.keys()
            or "yaw" not in evidence.model.state_names
        ):
            continue
        read = series.fields["vx"] + 1j * series.fields["vy"]
        for heading in (each for each in witnesses.family(evidence, "yaw") if each.name != witnesses.COURSE):
            # What a rate adds up to starts anew after each gap.
            heading = heading.longest_piece()
            angles = heading.at(series.times)
            known = np.isfinite(angles)
            # Squared, since the robot may reverse.
            as_read, turned = (
                _coherence(np.square(each[known])) for each in (read, read * np.exp(-1j * np.nan_to_num(angles)))
            )
            follows = any(
                _follows(series.total("vx", read), track, series, heading) for track in witnesses.tracks(evidence)
            )
            if follows or (turned > 0.8 and 1 - as_read > max(4 * (1 - turned), 0.1)):
                text = "has a velocity that swings round as the robot turns: it is in the world's axes, not in its own."
                yield with_keys(series, "twist_in_world", text, twist_in_world=True)
                break


def velocities(evidence: Evidence) -> Iterator[Finding]:
    """Body velocities whose axes are flipped or swapped."""
    names = "vx", "vy"
    for series in (each for each in witnesses.speeds(evidence) if not each.bystander and not each.config.differential):
        if layout := _velocity_layout(evidence, series):
            kind, cause = layout.fault(names)
            if series.topic or kind == "flipped":
                yield recalibrated(
                    series,
                    kind,
                    f"does not move the way that the robot does: {cause}.",
                    layout.relations(series, names),
                )


def positions(evidence: Evidence) -> Iterator[Finding]:
    """Tracks that are mirrored, or that lie on another once their axes are changed."""
    found, names = [each for each in witnesses.tracks(evidence) if not each.series.bystander], ("x", "y")
    mirrored = [each.series for each in outvoted(witnesses.family(evidence, "yaw"))[0] if each.name == witnesses.COURSE]
    for track in (each for each in found if not each.series.kind.is_fix):
        series, layout = track.series, None
        others = [each for each in found if each is not track and each.series not in mirrored]
        for other in (each for each in others if series in mirrored or found.index(each) < found.index(track)):
            ours, theirs = track.totals, other.at(track.times)
            gaps = [
                np.nanmedian(np.abs(each.true(ours) - theirs)) if np.isfinite(theirs).any() else 0 for each in _LAYOUTS
            ]
            if min(gaps) < gaps[0] / 5 and gaps[0] > 1:
                layout = _LAYOUTS[int(np.argmin(gaps))]
        if layout is None and series in mirrored:
            layout = _reflection(evidence, track)
        if layout:
            kind, cause = layout.fault(names)
            text = f"does not go where the robot does: {cause}{', as in north-east-down' * (layout == _SWAPPED)}."
            usable = series.topic or kind == "flipped"
            yield (
                recalibrated(series, kind, text, layout.relations(series, names))
                if usable
                else with_keys(series, kind, text)
            )
            return


def headings(evidence: Evidence) -> Iterator[Finding]:
    """Headings that are further off than is learned: against the track, else against a heading that has a track."""
    found = [each for each in witnesses.tracks(evidence) if not each.series.bystander]
    for series in evidence.measuring("yaw"):
        own = [each for each in found if each.series is series] or found
        turns = (
            _turn(witnesses.dead_reckoning(speed, series.level("yaw")), track)
            for track, speed in product(own[:1], witnesses.speeds(evidence))
        )
        offset = next((each for each in turns if each is not None), None)
        if offset is not None and abs(offset) > _LEARNED_OFFSET:
            yield _offset(series, offset, f"the track of {own[0].series.source_id}")
            return
    for pair in combinations(evidence.measuring("yaw"), 2) if not found else ():
        later, first = sorted(pair, key=lambda each: abs(each.values["yaw"][0]))
        gaps = np.exp(1j * np.nan_to_num(gap := later.values["yaw"] - first.level("yaw").at(later.times)))[
            np.isfinite(gap)
        ]
        if _coherence(gaps) > _COHERENT and abs(angle := cmath.phase(gaps.sum())) > _LEARNED_OFFSET:
            yield _offset(later, angle, first.source_id)
            return


def _offset(series: Series, offset: float, witness: str) -> Finding:
    text, quarters = (
        f"points {math.degrees(abs(offset)):.0f} degrees away from {witness}: ",
        round(offset / (math.pi / 2)),
    )
    if abs(series.fields["yaw"][0]) < 0.03 and not series.config.offset and "x" not in series.values and series.topic:
        return by_its_changes(series, "integrated", f"{text}its heading starts at zero, wherever the robot faces.")
    kind, cause = "heading_offset", "its zero is elsewhere"
    if abs(offset - quarters * math.pi / 2) < _NEAR_QUARTER:
        (kind, cause), offset = _HEADINGS[quarters if quarters != -2 else 2], quarters * math.pi / 2
    return recalibrated(series, kind, f"{text}{cause}.", {"yaw": Relation(1.0, offset)})


def _velocity_layout(evidence: Evidence, series: Series) -> Axes | None:
    read = series.plane("vx", "vy")
    # Without a whole pose to go by, a robot is taken to move mostly forwards.
    forwards = max(_LAYOUTS[:4], key=lambda each: float(each.true(read).real.sum()))
    one_way = _coherence(read) > 0.8
    for track, heading in product(witnesses.tracks(evidence), evidence.witnessing("yaw")):
        seconds, angles = witnesses.window(track), heading.level("yaw")
        misses = []
        for layout in _LAYOUTS:
            turned = series.total(
                "vx", np.nan_to_num(layout.true(read) * np.exp(1j * np.nan_to_num(angles.at(series.times))))
            )
            ours, theirs, count = paired(turned, track, seconds)
            misses.append(
                float(np.abs(ours - theirs).mean() / np.abs(theirs).mean()) if count > 3 and theirs.any() else 1.0
            )
        best = next(index for index, miss in enumerate(misses) if miss <= 1.3 * min(misses))
        if min(misses) < 0.3:
            whole, layout = track.series.device == heading.device, _LAYOUTS[best]
            blamed = whole or layout.turn == 1 or (one_way and layout.turn == forwards.turn)
            return layout if misses[best] < misses[0] / 3 and blamed else None
    sideways = not series.is_alive("vx") and series.is_alive("vy")
    return forwards if sideways and forwards.turn.imag else None


def _reflection(evidence: Evidence, track: Curve) -> Axes:
    """The one that another source's heading bears out. Else north-east-down, which is the commonest."""
    for speed, heading in product(witnesses.speeds(evidence), evidence.measuring("yaw")):
        reckoned = witnesses.dead_reckoning(speed, heading.level("yaw"))
        for layout in _LAYOUTS[4:]:
            offset = _turn(reckoned, replace(track, totals=layout.true(track.totals)))
            if offset is not None and abs(offset) < _NEAR_QUARTER:
                return layout
    return _SWAPPED


def _follows(total: Curve, track: Curve, series: Series, heading: Curve) -> bool:
    """Whether a velocity makes the track as it is, and does not once it is turned by the heading."""
    seconds = witnesses.window(track)
    reckoned = witnesses.dead_reckoning(series, heading)
    (ours, theirs, count), (turned, again, _) = (
        paired(each, track, seconds) for each in (replace(total, pieces=reckoned.pieces), reckoned)
    )
    as_read = _coherence(ours * np.conj(theirs))
    return count > 3 and as_read > _COHERENT and 1 - _coherence(turned * np.conj(again)) > max(4 * (1 - as_read), 0.1)


def _turn(reckoned: Curve, track: Curve) -> float | None:
    """The angle from the track to dead reckoning, if it holds throughout."""
    ours, theirs, count = paired(reckoned, track, witnesses.window(track))
    moved = count > 3 and np.abs(theirs).max() > max(4 * track.noise(), 0.2)
    return (
        cmath.phase((ours * np.conj(theirs)).sum())
        if moved and _coherence(ours * np.conj(theirs)) > _COHERENT
        else None
    )


def _coherence(vectors: Any) -> float:
    """From 0 if they point every way, to 1 if they all point one."""
    return float(abs(vectors.sum()) / max(np.abs(vectors).sum(), 1e-30))
