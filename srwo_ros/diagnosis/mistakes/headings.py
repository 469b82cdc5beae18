"""A heading that runs clockwise or has its zero elsewhere, and an attitude from a world whose z points down."""

import math
from collections.abc import Iterator

import numpy as np

from srwo_ros.diagnosis.edits import NORTH_EAST_DOWN, Relation, recalibrated
from srwo_ros.diagnosis.explanation import Explanation, by_its_changes
from srwo_ros.diagnosis.relations.forces import felt
from srwo_ros.diagnosis.relations.travel import LEARNED_TURN, is_absolute, steps_beside, turn_between
from srwo_ros.diagnosis.series import Curve, Series, middle, most
from srwo_ros.diagnosis.trial import Trial

_QUARTER = math.pi / 2
_NEAR_QUARTER = 0.45
_LEAST_STEP = 0.2
_AT_ZERO = 0.03
_ZEROS = {
    -1: ("heading_from_north", "its heading is from north, where east is meant", 0.02),
    1: ("heading_offset", "it is mounted a quarter turn round, or its heading is from south", 0.005),
    2: ("heading_offset", "it is mounted backwards, or its heading is from west", 0.005),
}
_ELSEWHERE = "heading_offset", "its zero is elsewhere", 0.002
_CLOCKWISE = {
    _QUARTER: ("ned", "its heading runs clockwise from north, as in north-east-down", 0.02),
    0.0: ("flipped", "its heading runs clockwise", 0.003),
}
_SIDEWAYS = "the vehicle moves sideways or backwards, which no source of its speed can rule out."


def propose(trial: Trial) -> Iterator[Explanation]:
    """A track says where the zero is, and without one another heading does."""
    for series in trial.used:
        if "roll" in series.values and middle(np.cos(series.values["roll"])) < 0:
            text = "has the vehicle on its back: its roll is from a world whose z points down."
            yield Explanation(
                series, ("roll",), "ned", text, 0.1, recalibrated(series, {"roll": Relation(1.0, math.pi)})
            )
        if "yaw" not in series.alive:
            continue
        for zero, (kind, cause, odds) in _CLOCKWISE.items() if trial.is_suspect(series, "yaw") else ():
            # One that starts where the estimate does has been counted from there.
            odds *= 30 if not zero and abs(series.values["yaw"][0] + _start(trial)) < 0.1 else 1
            changes = recalibrated(series, NORTH_EAST_DOWN | {"yaw": Relation(-1.0, zero)})
            yield Explanation(series, ("yaw",), kind, f"turns the opposite way to the others: {cause}.", odds, changes)
        for witness, label, offset, unless in _offsets(trial, series) if is_absolute(series) else ():
            if abs(offset) > LEARNED_TURN:
                yield from (each._replace(unless=unless, witness=witness) for each in _offset_by(series, offset, label))


def _start(trial: Trial) -> float:
    names, given = trial.evidence.model.state_names, trial.config.model.initial_state
    return given[names.index("yaw")] if given and "yaw" in names else 0.0


def _offsets(trial: Trial, series: Series) -> Iterator[tuple[str, str, float, str]]:
    """The witness, what the text calls it, the angle from it, and an innocent account if there is one."""
    heading, speed = series.level("yaw"), next((each for each in trial.speeds if each.used), None)
    tracks = [each for each in trial.tracks if each.series.used and is_absolute(each.series)]
    own = [each for each in tracks if each.series is series]
    for track in (own or tracks)[: 1 if speed or not own else 0]:
        _, steps, reckoned, _ = steps_beside(track, speed, heading)
        if most(steps) < _LEAST_STEP:
            continue
        offset = turn_between(steps, reckoned)
        innocent = _SIDEWAYS if abs(offset) > LEARNED_TURN and not (speed or _is_steered(trial, track)) else ""
        if speed and abs(turn_between(*steps_beside(track, None, heading)[1:3])) < LEARNED_TURN:
            # It points the way that the vehicle goes, so any offset is the velocity's.
            continue
        yield track.series.name, "its own track" if own else f"the track of {track.series.name}", offset, innocent
    for other in (each for each in trial.used if each is not series and "yaw" in each.alive and is_absolute(each)):
        gaps = series.values["yaw"] - other.level("yaw").at(series.times)
        yield other.name, other.name, float(np.angle(np.nansum(np.exp(1j * gaps)))), ""


def _is_steered(trial: Trial, track: Curve) -> bool:
    """Whether an IMU feels each bend of the track on its side, as it does in what goes the way that it points."""
    starts, ends = track.windows(1.0)
    paces = np.nan_to_num(np.abs(track.steps(starts, ends)) / (ends - starts))
    gyros = [each for each in trial.used if "yaw_rate" in each.alive]
    for imu, gyro in ((a, b) for a in trial.series if "ay" in a.alive for b in gyros if len(starts)):
        pushes = gyro.integral(
            ("yaw_rate",), gyro.values["yaw_rate"] * np.interp(gyro.times, (starts + ends) / 2, paces)
        )
        if felt(imu, "ay", pushes).gain > 3:
            return True
    return False


def _offset_by(series: Series, offset: float, label: str) -> Iterator[Explanation]:
    text, quarters = f"points {math.degrees(abs(offset)):.0f} degrees away from {label}: ", round(offset / _QUARTER)
    if abs(series.fields.get("yaw", [1])[0]) < _AT_ZERO and not series.config.offset and "x" not in series.values:
        yield by_its_changes(
            series, "integrated", f"{text}its heading starts at zero, wherever the vehicle faces.", 0.3
        )
        return
    kind, cause, odds = _ELSEWHERE
    # Once its convention has been mended, what remains is no other convention.
    is_as_sent = not any(series.config.offset or ())
    if is_as_sent and quarters and abs(offset - quarters * _QUARTER) < _NEAR_QUARTER:
        (kind, cause, odds), offset = _ZEROS[quarters if quarters != -2 else 2], quarters * _QUARTER
    if "x" in series.values:
        kind, cause = "heading_offset", "its body's frame is turned against the way that it drives"
    yield Explanation(
        series, ("yaw",), kind, f"{text}{cause}.", odds, recalibrated(series, {"yaw": Relation(1.0, offset)})
    )
