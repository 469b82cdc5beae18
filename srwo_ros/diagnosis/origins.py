"""Poses that are not in the world frame, whatever they say: they start elsewhere, drift, or go back to zero."""

from collections.abc import Iterator

import numpy as np

from srwo_ros.diagnosis import witnesses
from srwo_ros.diagnosis.evidence import Evidence
from srwo_ros.diagnosis.finding import Finding, Relation, by_its_changes, recalibrated
from srwo_ros.diagnosis.series import Curve

_APART = 0.5
_AT_ZERO = 0.1


def resets(evidence: Evidence) -> Iterator[Finding]:
    """Poses that jump to zero, and go on from there."""
    for track in _poses(witnesses.tracks(evidence)):
        places, steps = np.abs(track.totals), np.abs(np.diff(track.totals))
        usual = 3 * np.percentile(steps, 90) + _AT_ZERO
        for row in np.flatnonzero((steps > max(_APART, 3 * usual)) & (places[1:] < usual)).tolist():
            following = track.totals[row + 1 : row + 8]
            if (
                len(following) > 5
                and np.abs(np.diff(following)).max() < usual
                and np.ptp(track.totals[row + 1 :].real) > 0
            ):
                text = f"jumps {steps[row]:.3g} m back to zero and goes on from there: its pose was reset."
                yield by_its_changes(track.series, "reset", text)
                break


def apart(evidence: Evidence) -> Iterator[Finding]:
    """Two tracks that make the same moves in different places."""
    measured = [each for each in witnesses.tracks(evidence) if not each.series.bystander]
    pairs = [(a, b) for a in _poses(measured) for b in measured if b is not a]
    for track, other in sorted(pairs, key=lambda pair: (-_suspicion(pair[0]), -measured.index(pair[0]))):
        theirs = other.at(track.times)
        ours, theirs = track.totals[np.isfinite(theirs)], theirs[np.isfinite(theirs)]
        if len(ours) < 10 or _suspicion(track) < _suspicion(other):
            continue
        gaps, limit = ours - theirs, _APART + 3 * (track.noise() + other.noise())
        integrated, gap = _suspicion(track) > 1, float(np.percentile(np.abs(gaps), 80))
        ours_centred, theirs_centred = ours - ours.mean(), theirs - theirs.mean()
        turn = np.exp(1j * np.angle((ours_centred * np.conj(theirs_centred)).sum()))
        rigid = (
            np.percentile(np.abs(ours_centred - turn * theirs_centred), 90) < gap / 4
            and np.median(np.abs(gaps)) > 1.5 * limit
        )
        text = f"is {gap:.3g} m from {other.series.source_id}, and makes the same moves: "
        if integrated and gap > limit:
            yield by_its_changes(track.series, "integrated", f"{text}its pose is integrated from where it started.")
        elif rigid and not track.series.has_orientation and np.abs(gaps - gaps.mean()).mean() < limit:
            shifts = {"x": Relation(1.0, float(np.median(gaps.real))), "y": Relation(1.0, float(np.median(gaps.imag)))}
            yield recalibrated(track.series, "origin", f"{text}its origin is elsewhere.", shifts)
        elif rigid:
            yield by_its_changes(track.series, "origin", f"{text}its origin is elsewhere.")
        else:
            continue
        return


def _poses(tracks: list[Curve]) -> list[Curve]:
    """The measured tracks of standard messages, other than fixes."""
    return [each for each in tracks if each.series.topic and not each.series.bystander and not each.series.kind.is_fix]


def _suspicion(track: Curve) -> int:
    """How much it looks like dead reckoning: it comes with a velocity, starts at zero, and has no noise."""
    series = track.series
    if series.kind.is_fix:
        return -1
    with_velocity = "vx" in series.fields and bool(np.ptp(series.fields["vx"]))
    return 2 * with_velocity + int(abs(track.totals[0]) < _AT_ZERO) + int(track.noise() < 0.005)
