"""A sensor that no transform places, and an IMU that is not the right way up."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from srwo_ros.config.schema import MountConfig
from srwo_ros.core.algebra.rotations import angles_of, matrix_of
from srwo_ros.core.arrays import Floats
from srwo_ros.diagnosis.edits import NORTH_EAST_DOWN, Changes, Edit, Relation
from srwo_ros.diagnosis.explanation import PLAIN, Explanation, by_its_changes
from srwo_ros.diagnosis.series import Series, middle
from srwo_ros.diagnosis.trial import Trial
from srwo_ros.messages.axes import FORCES, POSE

_QUARTERS = 0.0, math.pi, math.pi / 2, -math.pi / 2
_UNTOLD, _TOLD_WRONGLY = 0.1, 0.003


def propose(trial: Trial) -> Iterator[Explanation]:
    """Gravity suggests how it is turned."""
    for series in (each for each in trial.heard if each.arrivals):
        if refusal := trial.evidence.refusal(series, series.config):
            yield from _unplaced(trial, series, refusal)
        elif series.values.keys() & {"az", "yaw_rate"} and {*FORCES} <= series.fields.keys():
            up = _up(np.array([series.fields[name] for name in FORCES]).T)
            if up is not None and any(rpy := _righting(up)):
                told = trial.evidence.is_linked(series) or series.config.mount.rpy is not None
                how = "upside down" if abs(up[2]) > np.abs(up[:2]).max() else "on its side"
                text = f"is mounted {how}, as gravity shows, and no transform says so."
                kind = "no_mount" if not told else "flipped" if how == "upside down" else "swapped"
                turn = matrix_of(np.array(rpy)) @ trial.evidence.mount_of(series)
                changes = _mounted(trial, series, angles_of(turn).tolist())
                found = Explanation(series, series.measures, kind, text, _TOLD_WRONGLY if told else _UNTOLD, changes)
                yield from _with_its_world(trial, found)


def _unplaced(trial: Trial, series: Series, refusal: str) -> Iterator[Explanation]:
    config = series.config
    at_the_base = replace(config, mount=MountConfig((0, 0, 0)))
    if config.mount == MountConfig() and refusal != trial.evidence.refusal(series, at_the_base):
        peers = [each for each in trial.heard if each.arrivals and _frame(each) == _frame(series)]
        up = next((found for each in peers if (found := _up(each.raw("force"))) is not None), None)
        options = [([0.0] * 3, "unturned", PLAIN)]
        if up is not None and any(rpy := _righting(up)):
            options.append((rpy, "turned as gravity shows", 30 * PLAIN))
        for rpy, how, odds in options:
            text = f"has no mount: {refusal}. The remedy puts it at the base, {how}."
            yield from _with_its_world(
                trial, Explanation(series, (), "no_mount", text, odds, _mounted(trial, series, rpy))
            )
    elif {*series.measures} & {*POSE} and not config.differential:
        yield by_its_changes(series, "wrong_frame", f"cannot be placed: {refusal}.", PLAIN)
    else:
        yield Explanation(series, (), "wrong_frame", f"cannot be placed: {refusal}.", PLAIN)


def _mounted(trial: Trial, series: Series, rpy: list[float]) -> Changes:
    """All that is on its frame."""
    turned = tuple(round(each, 6) + 0.0 for each in rpy)
    own = [each for each in trial.heard if each.kind.is_imu or not each.kind.has_pose or each is series]
    own = [each for each in own if each.arrivals and _frame(each) == _frame(series)]
    if series.kind.is_imu and _frame(series) in ("", trial.config.frames.base):
        own = [each for each in own if each.device == series.device or each.kind.measures == ("yaw",)]
    return {each.name: Edit({"mount": replace(each.config.mount, rpy=turned)}) for each in own}


def _with_its_world(trial: Trial, mounted: Explanation) -> Iterator[Explanation]:
    """And that an IMU whose z points down has a world like that too."""
    yield mounted
    changes, relations = dict(mounted.changes), NORTH_EAST_DOWN | {"roll": Relation(1.0, math.pi)}
    for series in trial.used:
        if (
            (edit := changes.get(series.name))
            and math.cos(edit.keys["mount"].rpy[0]) < -0.99
            and "yaw" in series.alive
            and series.kind.is_imu
        ):
            changes[series.name] = edit._replace(relations=relations)
    if changes != mounted.changes:
        text = "is in north-east-down: its z points down, and its heading runs clockwise from north."
        yield mounted._replace(kind="ned", text=text, odds=mounted.odds / 2, changes=changes, values=())


def _frame(series: Series) -> str:
    block = series.arrivals[-1].block
    return block.child_frame or block.frame


def _up(forces: Floats) -> Floats | None:
    """The direction of gravity's reaction, if it is felt steadily along one axis, in any unit."""
    if not len(forces):
        return None
    up = np.array([middle(each) for each in np.nan_to_num(forces).T])
    size = middle(np.linalg.norm(np.nan_to_num(forces), axis=1))
    return up if np.abs(up).max() > 0.8 * size > 0.4 else None


def _righting(up: Floats) -> list[float]:
    """The plainest mount, in quarter turns, that brings this direction upright."""
    pitch, roll = max(
        product(_QUARTERS, repeat=2), key=lambda turns: round(matrix_of(np.array([*turns[::-1], 0]))[2].dot(up), 6)
    )
    return [roll, pitch, 0.0]
