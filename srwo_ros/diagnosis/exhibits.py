"""What a finding rests on, as something to plot: a source's value as it is and as mended, and another's word."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from srwo_ros.core.arrays import Floats, wrap_angle
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.diagnosis.explanation import Explanation
from srwo_ros.diagnosis.relations.implied import implied_values
from srwo_ros.diagnosis.relations.scene import Scene
from srwo_ros.diagnosis.series import Series, most
from srwo_ros.messages.axes import ANGLES, POSE, POSITION

LATENESS = "arrival after the stamp"
_VISIBLE = 0.1
"""The least share of a plot's height at which a difference shows."""
_MOST_RADIANS = 30.0
"""An angle that goes beyond this is in degrees, and would no longer look like it if it were wrapped."""
_NONE = np.zeros((0, 2))


class Exhibit(NamedTuple):
    """Each has rows of seconds from the stamp `start`, and the value. `after` is empty if left out, or the same.

    The value is taken to be in its SI unit, as the estimator takes it, and `LATENESS` is in seconds.
    If it `is_relative`, what the `witness` implies has been taken from all three.
    """

    value: str
    start: int
    before: Floats
    after: Floats
    implied: Floats
    witness: str
    is_relative: bool = False


def exhibit_of(explanation: Explanation, raw: Scene, mended: Scene) -> Exhibit | None:
    """Of the value that is furthest from the source that the text names, or else from the most direct witness."""
    name = explanation.series.name
    before = next((each for each in raw.heard if each.name == name), explanation.series)
    after = next((each for each in mended.heard if each.name == name), None)
    # A copy repeats the other source's mistakes too.
    scene = raw if explanation.kind == "duplicate" else mended
    others = sorted(
        (each for each in scene.series if each.name != name),
        key=lambda each: (each.device == before.device, not each.used),
    )
    if explanation.kind in ("late", "own_clock") or not before.values:
        return _of_stamps(explanation, after, others, mended)

    values = [each for each in explanation.values if each in before.values] or [*before.values]
    found = [_of_value(value, before, after, others, scene, explanation.witness) for value in values]
    found = [each for each in found if each.witness] or found
    if explanation.kind == "duplicate":
        return min((each for each in found if each.value in before.alive), key=_discord, default=None)
    return _legible(max(found, key=_discord))


def _of_stamps(
    explanation: Explanation, after: Series | None, others: Sequence[Series], mended: Scene
) -> Exhibit | None:
    start = mended.evidence.start
    if not len(said := _lateness(explanation.series, start)):
        return None
    if explanation.kind == "late":
        limit = np.column_stack([said[[0, -1], 0], [mended.config.max_delay] * 2])
        return Exhibit(LATENESS, start, said, _NONE, limit, "the new max_delay")
    other = others[0] if others else None
    return Exhibit(LATENESS, start, said, _lateness(after, start), _lateness(other, start), other.name if other else "")


def _of_value(
    value: str, before: Series, after: Series | None, others: Sequence[Series], scene: Scene, witness: str
) -> Exhibit:
    said, kept, own = np.column_stack([before.times, before.values[value]]), _NONE, before
    if after and value in after.values:
        is_given_up = value in POSE and after.config.differential and not before.config.differential
        if not is_given_up:
            kept, own = np.column_stack([after.times, after.values[value]]), after
    if np.array_equal(said, kept):
        kept = _NONE
    exhibit = Exhibit(value, scene.evidence.start, _wrapped(value, said), _wrapped(value, kept), _NONE, "")
    for source, label, rows in implied_values(value, own, others, scene):
        if source == witness or not witness:
            return exhibit._replace(implied=_wrapped(value, rows[np.isfinite(rows[:, 1])]), witness=label)
    return exhibit


def _legible(exhibit: Exhibit) -> Exhibit:
    """A miss of centimetres does not show on a plot of the whole way."""
    if exhibit.value not in POSITION or not len(implied := exhibit.implied):
        return exhibit
    before, after = (
        np.column_stack([each[:, 0], each[:, 1] - np.interp(each[:, 0], implied[:, 0], implied[:, 1], np.nan, np.nan)])
        for each in (exhibit.before, exhibit.after)
    )
    if most(before[:, 1]) > _VISIBLE * np.ptp(exhibit.before[:, 1]):
        return exhibit
    return exhibit._replace(before=before, after=after, implied=implied * [1, 0], is_relative=True)


def _lateness(series: Series | None, start: int) -> Floats:
    times = [time for each in series.arrivals for time in each.times] if series else []
    if not series or not times or not len(series.lateness):
        return _NONE
    arrivals = np.linspace(times[0] - (start or times[0]), times[-1] - (start or times[0]), len(series.lateness))
    return np.column_stack([arrivals / NANOSECONDS, series.lateness])


def _wrapped(value: str, rows: Floats) -> Floats:
    if value in ANGLES and most(rows[:, 1]) < _MOST_RADIANS:
        return np.column_stack([rows[:, 0], wrap_angle(rows[:, 1])])
    return rows


def _discord(exhibit: Exhibit) -> float:
    """How far it is from the others, or else from its mended self, as a share of its size."""
    said, other = exhibit.before, exhibit.implied if len(exhibit.implied) else exhibit.after
    if not len(other):
        return 0.0
    theirs = np.interp(said[:, 0], other[:, 0], other[:, 1])
    return float(np.abs(said[:, 1] - theirs).mean() / (np.abs(said[:, 1]).mean() + np.abs(theirs).mean() + 1e-3))
