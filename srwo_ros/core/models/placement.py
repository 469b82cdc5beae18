"""When and where on its body a sensor reads, and what it sees of the state from there.

A placement is a row of five figures. A chain is the Jacobian of what is seen, by the state and then by those five.
"""

import math
from collections.abc import Sequence

import numpy as np

from srwo_ros.core.algebra.rotations import UP, cross, matrix_of, skew
from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.compiled import Indices, Matrix, Stack, compiled
from srwo_ros.core.models.body import Body

LAG, LEVER, MOUNT_YAW, PLACEMENT = 0, 1, 4, 5
"""Seconds before the state's own time, the lever arm's x y z, and the turn about the body's z. Then how many."""
_X, _Y, _Z, _ROLL, _PITCH, _YAW, _VX, _VY, _VZ, _ROLL_RATE, _PITCH_RATE, _YAW_RATE, _AX, _AY = range(14)


def axes_of(body: Body, state_names: Sequence[str], forces: int = 0) -> Ints:
    """Where a body's twelve axes are among the states, or -1. Then the level forces, if so many follow the states."""
    axes = np.full(14, -1)
    for start, block, turns in zip((_X, _ROLL, _VX, _ROLL_RATE), body, (False, True, False, True), strict=True):
        first = start + turns * (3 - len(block))
        axes[first : first + len(block)] = [state_names.index(name) for name in block]
    if len(body.position) == 1 and body.position[0] == "z":
        axes[[_X, _Z]] = axes[[_Z, _X]]
    if forces:
        axes[_AX:] = len(state_names), len(state_names) + 1
    return axes


def unplaced(count: int, seen: int, size: int) -> Floats:
    """The chains of a sensor that sees the first of `size` states as they are."""
    chains = np.zeros((count, seen, size + PLACEMENT))
    chains[:, :, :seen] = np.eye(seen)
    return chains


def mount(seen: Floats, chains: Floats, placements: Floats, axes: Ints) -> None:
    """Change what is seen from the body's origin, and its chains, to what is seen from each mount."""
    (mount_in_plane if axes[_ROLL] < 0 else _mount_in_space)(seen, chains, placements, axes)


def _mount_in_space(seen: Floats, chains: Floats, placements: Floats, axes: Ints) -> None:
    position, attitude, velocity, rates = (slice(first, first + 3) for first in axes[:12:3].tolist())
    levers, attitudes = placements[:, LEVER:MOUNT_YAW], matrix_of(seen[:, attitude])
    arms, by_lever = attitudes @ levers[..., None], slice(LEVER - PLACEMENT, MOUNT_YAW - PLACEMENT)
    seen[:, position] += arms[..., 0]
    chains[:, position] -= skew(arms[..., 0]) @ chains[:, attitude]
    chains[:, position, by_lever] = attitudes
    seen[:, velocity] += cross(seen[:, rates], levers)
    chains[:, velocity] -= skew(levers) @ chains[:, rates]
    chains[:, velocity, by_lever] = skew(seen[:, rates])
    # A mount that is far off is given, so what is left is small.
    chains[:, velocity, MOUNT_YAW - PLACEMENT] = swing = seen[:, velocity] @ skew(UP)
    seen[:, velocity] += swing * placements[:, MOUNT_YAW, None]


@compiled
def mount_in_plane(seen: Matrix, chains: Stack, placements: Matrix, axes: Indices) -> None:
    """`mount`, for a body that does not tilt."""
    own: int = chains.shape[2] - PLACEMENT
    x, y, yaw, vx, vy, turn = axes[_X], axes[_Y], axes[_YAW], axes[_VX], axes[_VY], axes[_YAW_RATE]
    for each in range(seen.shape[0]):
        forward, left = placements[each, LEVER], placements[each, LEVER + 1]
        if axes[_Z] >= 0:
            seen[each, axes[_Z]] += placements[each, LEVER + 2]
        if min(x, y, yaw) >= 0:
            cosine, sine = math.cos(seen[each, yaw]), math.sin(seen[each, yaw])
            east, north = cosine * forward - sine * left, sine * forward + cosine * left
            _move(seen, chains, each, x, east, yaw, -north)
            _move(seen, chains, each, y, north, yaw, east)
            chains[each, x, own + LEVER], chains[each, x, own + LEVER + 1] = cosine, -sine
            chains[each, y, own + LEVER], chains[each, y, own + LEVER + 1] = sine, cosine
        if turn >= 0:
            rate = seen[each, turn]
            _move(seen, chains, each, vx, -left * rate, turn, -left)
            _move(seen, chains, each, vy, forward * rate, turn, forward)
            _move(seen, chains, each, axes[_AX], -forward * rate * rate, turn, 0.0)
            _move(seen, chains, each, axes[_AY], -left * rate * rate, turn, 0.0)
        if min(vx, vy, yaw) >= 0:
            cosine, sine = math.cos(placements[each, MOUNT_YAW]), math.sin(placements[each, MOUNT_YAW])
            ahead, aside = seen[each, vx], seen[each, vy]
            seen[each, vx], seen[each, vy] = cosine * ahead + sine * aside, cosine * aside - sine * ahead
            for column in range(chains.shape[2]):
                ahead, aside = chains[each, vx, column], chains[each, vy, column]
                chains[each, vx, column] = cosine * ahead + sine * aside
                chains[each, vy, column] = cosine * aside - sine * ahead
            chains[each, vx, own + MOUNT_YAW], chains[each, vy, own + MOUNT_YAW] = seen[each, vy], -seen[each, vx]


@compiled
def _move(seen: Matrix, chains: Stack, each: int, row: int, step: float, cause: int, slope: float) -> None:
    """Add a step to what is seen in `row`, if there is one. It has this slope by what is seen in `cause`."""
    if row >= 0:
        seen[each, row] += step
        for column in range(chains.shape[2]):
            chains[each, row, column] += slope * chains[each, cause, column]
