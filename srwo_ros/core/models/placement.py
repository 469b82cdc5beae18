"""When and where on its body a sensor reads, and what it sees of the state from there.

A placement is a row of five figures. A chain is the Jacobian of what is seen, by the state and then by those five.
"""

from collections.abc import Sequence

import numpy as np

from srwo_ros.core.algebra.rotations import UP, cross, matrix_of, skew
from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.models.body import Body
from srwo_ros.core.models.geometry import mount_in_plane
from srwo_ros.core.models.layout import AX, LEVER, MOUNT_YAW, PLACEMENT, ROLL, ROLL_RATE, VX, X, Z


def axes_of(body: Body, state_names: Sequence[str], forces: int = 0) -> Ints:
    """Where a body's twelve axes are among the states, or -1. Then the level forces, if so many follow the states."""
    axes = np.full(14, -1)
    for start, block, turns in zip((X, ROLL, VX, ROLL_RATE), body, (False, True, False, True), strict=True):
        first = start + turns * (3 - len(block))
        axes[first : first + len(block)] = [state_names.index(name) for name in block]
    if len(body.position) == 1 and body.position[0] == "z":
        axes[[X, Z]] = axes[[Z, X]]
    if forces:
        axes[AX:] = len(state_names), len(state_names) + 1
    return axes


def unplaced(count: int, seen: int, size: int) -> Floats:
    """The chains of a sensor that sees the first of `size` states as they are."""
    chains = np.zeros((count, seen, size + PLACEMENT))
    chains[:, :, :seen] = np.eye(seen)
    return chains


def mount(seen: Floats, chains: Floats, placements: Floats, axes: Ints) -> None:
    """Change what is seen from the body's origin, and its chains, to what is seen from each mount."""
    (mount_in_plane if axes[ROLL] < 0 else _mount_in_space)(seen, chains, placements, axes)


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
