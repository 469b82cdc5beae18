"""A pose that is not in the world frame, whatever it says: it starts elsewhere, or is dead reckoning."""

from collections.abc import Iterator

import numpy as np

from srwo_ros.diagnosis.edits import Relation, recalibrated
from srwo_ros.diagnosis.explanation import Explanation, by_its_changes
from srwo_ros.diagnosis.series import Series, middle
from srwo_ros.diagnosis.trial import Trial

_AT_ZERO, _NO_NOISE = 0.1, 0.005


def propose(trial: Trial) -> Iterator[Explanation]:
    """Of two that lie apart, either may be the one, unless it is a receiver."""
    for account in trial.misfits:
        pair = [series for series, names in account.parties if names == ("x", "y")]
        for series, other in (pair, pair[::-1]) if len(pair) == 2 else ():
            if not series.kind.is_fix and not series.config.differential and not other.config.differential:
                found = _elsewhere(series, other, has_datum=bool(trial.config.datum))
                yield from (each._replace(witness=other.name) for each in found)


def _elsewhere(series: Series, other: Series, *, has_datum: bool) -> Iterator[Explanation]:
    track = series.level("x", "y")
    gaps = track.totals - other.level("x", "y").at(track.times)
    gaps = gaps[np.isfinite(gaps)]
    text = f"is {middle(np.abs(gaps)):.3g} m from {other.name}, and makes the same moves: "
    # Dead reckoning comes with a velocity, starts at zero, and has no noise.
    signs = 2 * bool(np.ptp(series.fields.get("vx", 0))) + (abs(track.totals[0]) < _AT_ZERO) + (track.white < _NO_NOISE)
    odds = 0.03 if other.kind.is_fix else 0.005
    # With no datum the world starts at the first fix, which is no fault of a pose's.
    kind = "wrong_frame" if other.kind.is_fix and not has_datum else "origin"
    if signs > 1:
        text += "its pose is integrated from where it started."
        yield by_its_changes(series, "integrated", text, 0.03 * 2**signs)
    elif "yaw" in series.fields and series.topic:
        yield by_its_changes(series, kind, f"{text}its origin is elsewhere.", odds)
    else:
        shifts = {"x": Relation(1.0, middle(gaps.real)), "y": Relation(1.0, middle(gaps.imag))}
        yield Explanation(
            series, ("x", "y"), kind, f"{text}its origin is elsewhere.", odds, recalibrated(series, shifts)
        )
