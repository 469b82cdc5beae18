"""Accelerometers and attitudes against gravity and the motion, and ranges against the speed."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from srwo_ros.core.algebra.rotations import matrix_of
from srwo_ros.core.arrays import Floats
from srwo_ros.diagnosis.relations.foresight import Account, account_of, balanced, foresight, paired, presumption
from srwo_ros.diagnosis.relations.scene import Scene
from srwo_ros.diagnosis.series import Curve, Series, middle, most
from srwo_ros.messages.axes import FORCES

_MOST_FOR_UPRIGHT = 8.0
_LEAST_NOISE = 0.03
_FASTEST = 40.0


def accounts(scene: Scene) -> Iterator[Account]:
    """A force that is not in use still shows which way up its IMU is."""
    gravity, grounded = scene.evidence.gravity, scene.is_wheeled or not scene.evidence.is_spatial
    tilted = [each for each in scene.used if {"roll", "pitch"} <= each.values.keys()]
    for series in (each for each in scene.used if each.kind.is_imu):
        yield from scene.once(_weighed, series, gravity, grounded)
        yield from (scene.once(_levelled, series, each) for each in tilted if {*FORCES} <= series.values.keys())
    yield from (scene.once(_right_way_up, each) for each in tilted if scene.is_wheeled)
    speeds = [each for each in scene.speeds if each.used]
    gyro = next((each for each in scene.used if "yaw_rate" in each.alive), None)
    for series in (each for each in scene.used if each.alive & {"ax", "ay"} and speeds and gyro):
        yield from (each for each in scene.once(_pushed, series, speeds[0], gyro) if each.gain > 0)
    yield from (scene.once(_in_reach, each, *speeds[:1]) for each in scene.used if "range" in each.values)


def forces_of(series: Series) -> Floats:
    """A row for each axis: as it is used if it is, else as it comes in the unit of those that are."""
    scales = [scale for name, scale in zip(series.measures, series.config.scale or (), strict=False) if name in FORCES]
    unit = abs(scales[0]) if scales else 1.0
    return np.array([series.values.get(name, series.fields.get(name, 0 * series.times) / unit) for name in FORCES])


def _weighed(series: Series, gravity: float, grounded: bool) -> list[Account]:
    """It feels gravity on the whole, and from below."""
    forces, times, is_used = forces_of(series), series.times, bool(series.values.keys() & FORCES)
    size, steady = middle(np.linalg.norm(forces, axis=0)), np.array([middle(each) for each in forces])
    length, found = float(np.linalg.norm(steady)), []
    if is_used and size:
        weightless = series.config.gravity_removed or ("az" not in series.values and length < 0.6 * size)
        odd = length > 0.7 * gravity if weightless else not 0.75 < size / gravity < 1.3
        found.append(presumption(series, FORCES, times, odd))
    if length > 0.6 * size > 0 and not series.config.gravity_removed and series.values.keys() & {"az", "yaw_rate"}:
        odd = steady[2] < (0.5 if grounded else -0.7) * length
        found.append(presumption(series, FORCES, times, odd, math.inf if "az" in series.values else _MOST_FOR_UPRIGHT))
    return found


def _levelled(series: Series, tilted: Series) -> Account:
    angles = np.array([tilted.level(name).at(series.times) for name in ("roll", "pitch")] + [0 * series.times]).T
    known, forces = np.isfinite(angles).all(axis=1), forces_of(series).T
    along = (matrix_of(angles[known])[:, 2] * forces[known]).sum(axis=1)
    odd = (along < 0.5 * np.linalg.norm(forces[known], axis=1)) * (not series.config.gravity_removed)
    gains = presumption(series, FORCES, series.times[known], odd * (odd.sum() > len(odd) / 2)).gains
    return Account(((series, FORCES), (tilted, ("roll", "pitch"))), gains, binding=True)


def _right_way_up(series: Series) -> Account:
    odd = np.cos(series.values["roll"]) * np.cos(series.values["pitch"]) < 0
    return presumption(series, ("roll", "pitch"), series.times, odd)


def _pushed(series: Series, speed: Series, gyro: Series) -> list[Account]:
    """It feels the changes in the velocity, and the turns."""
    velocities = speed.column("vx", "vy")
    turns = speed.integral(("vx",), 1j * np.interp(speed.times, gyro.times, gyro.values["yaw_rate"]) * velocities)
    pushes = turns.totals + velocities
    parts = [(name, part) for name, part in (("ax", pushes.real), ("ay", pushes.imag)) if name in series.values]
    return [felt(series, name, replace(turns, totals=part, white=speed.level("vx").white)) for name, part in parts]


def felt(series: Series, name: str, pushes: Curve) -> Account:
    """About their means, since it feels the slope too."""
    starts, _, ours, theirs = paired(own := series.total(name), pushes, 1.0)
    ours, theirs = (each - each.sum() / max(len(each), 1) for each in (ours, theirs))
    noise = math.hypot(_LEAST_NOISE, own.noise(1.0), pushes.noise(1.0))
    return account_of((own, pushes), foresight(starts, *balanced(ours, theirs), noise, rough=True), binding=False)


def _in_reach(series: Series, speed: Series | None = None) -> Account:
    """A range changes no faster than the vehicle moves."""
    curve, limit = series.level("range"), 3 * most(speed.column("vx", "vy")) + 3 if speed else _FASTEST
    starts, ends = curve.windows(2.0)
    fast = np.abs(np.nan_to_num(curve.steps(starts, ends))) > limit * (ends - starts)
    return presumption(series, ("range",), starts, fast * (fast.sum() > len(fast) / 2))
