"""The curves that the sources give of each kind of motion, and how far each is to be believed against another."""

from dataclasses import replace

import numpy as np

from srwo_ros.diagnosis.evidence import Evidence
from srwo_ros.diagnosis.series import Curve, Series
from srwo_ros.messages.axes import rate_name

COURSE = "course"
_CHORD_NOISES, _LEAST_CHORD = 4.0, 0.2
_CHORD_SECONDS = 1.0, 2.0, 4.0, 8.0


def tracks(evidence: Evidence) -> list[Curve]:
    """The positions in the plane. Fixes come first, and bystanders last."""
    found = [
        each
        for each in evidence.series
        if {"x", "y"} <= each.values.keys() and (each.is_alive("x") or each.is_alive("y"))
    ]
    found.sort(key=lambda each: (each.bystander, not each.kind.is_fix))
    return [each.level("x", each.plane("x", "y")) for each in found]


def speeds(evidence: Evidence) -> list[Series]:
    """The sources of a velocity in the body's axes."""
    moving = [each for each in evidence.series if each.is_alive("vx") or each.is_alive("vy")]
    return [each for each in moving if each.kind.is_odometry or not each.config.twist_in_world]


def rolls(evidence: Evidence) -> bool:
    """Whether the robot moves the way that it points, as far as its sources of a velocity show."""
    found = [each.plane("vx", "vy") for each in speeds(evidence)]
    return bool(found) and all(np.abs(each.imag).mean() < 0.15 * np.abs(each.real).mean() for each in found)


def family(evidence: Evidence, name: str) -> list[Curve]:
    """Every curve of this angle or of the height, whether it is read or integrated from its rate."""
    curves = [each.level(name) for each in evidence.witnessing(name)]
    curves += [each.total(rate_name(name)) for each in evidence.witnessing(rate_name(name))]
    if name == "yaw" and rolls(evidence):
        curves += filter(None, map(_course, tracks(evidence)))
    return curves


def standing(curve: Curve) -> float:
    """The say that its device has on which way round is right."""
    series = curve.series
    if series.kind.has_true_units:
        return 3.0
    if "vx" in series.fields and curve.name != "vz":
        return 1.5
    if curve.name == "z" and "x" not in series.values:
        # A depth is the likeliest to count downwards.
        return 0.8
    return 1.2 if curve.name == COURSE else 0.9 if curve.name.endswith("_rate") or curve.name == "vz" else 1.0


def chord_seconds(track: Curve) -> float:
    """For how long the robot has to move before the way that it went stands out from the noise."""
    least = max(_CHORD_NOISES * track.noise(), _LEAST_CHORD)
    for seconds in _CHORD_SECONDS:
        lengths = np.abs(track.steps(*track.windows(seconds)))
        if (lengths > least).sum() > 0.3 * len(lengths):
            break
    return seconds


def window(*curves: Curve) -> float:
    """The seconds over which these are to be compared."""
    own = [
        chord_seconds(each.series.level("x", each.series.plane("x", "y")))
        for each in curves
        if each.name in (COURSE, "x")
    ]
    return max([1.0, *own, *(2 * each.series.interval for each in curves)])


def dead_reckoning(speed: Series, heading: Curve) -> Curve:
    """The track that a velocity gives with this heading."""
    angles = heading.at(speed.times)
    curve = speed.total("vx", np.nan_to_num(speed.plane("vx", "vy") * np.exp(1j * np.nan_to_num(angles))))
    lost = np.isnan(angles)
    return replace(curve, pieces=curve.pieces + (lost | np.roll(lost, 1)).cumsum())


def _course(track: Curve) -> Curve | None:
    """The direction of travel, to within half a turn, since the robot may reverse."""
    starts, ends = track.windows(chord_seconds(track))
    chords = track.steps(starts, ends)
    moving = np.abs(chords) > max(_CHORD_NOISES * track.noise(), _LEAST_CHORD) * 0.75
    if moving.sum() < 10:
        return None
    times = (starts + ends)[moving] / 2
    return Curve(
        track.series, COURSE, times, np.unwrap(np.angle(chords[moving]), period=np.pi), track.series.pieces(times)
    )
