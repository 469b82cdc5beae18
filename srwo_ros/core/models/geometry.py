"""What a mounted sensor sees in the plane, and the Jacobians of that. This module is compiled."""

import math

from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.models.layout import AX, AY, LEVER, MOUNT_YAW, PLACEMENT, VX, VY, YAW, YAW_RATE, X, Y, Z


def mount_in_plane(seen: Floats, chains: Floats, placements: Floats, axes: Ints) -> None:
    """`placement.mount`, for a body that does not tilt."""
    own = chains.shape[2] - PLACEMENT
    x, y, yaw, vx, vy, turn = axes[X], axes[Y], axes[YAW], axes[VX], axes[VY], axes[YAW_RATE]
    for each in range(seen.shape[0]):
        forward, left = placements[each, LEVER], placements[each, LEVER + 1]
        if axes[Z] >= 0:
            seen[each, axes[Z]] += placements[each, LEVER + 2]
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
            _move(seen, chains, each, axes[AX], -forward * rate * rate, turn, 0.0)
            _move(seen, chains, each, axes[AY], -left * rate * rate, turn, 0.0)
        if min(vx, vy, yaw) >= 0:
            cosine, sine = math.cos(placements[each, MOUNT_YAW]), math.sin(placements[each, MOUNT_YAW])
            ahead, aside = seen[each, vx], seen[each, vy]
            seen[each, vx], seen[each, vy] = cosine * ahead + sine * aside, cosine * aside - sine * ahead
            for column in range(chains.shape[2]):
                ahead, aside = chains[each, vx, column], chains[each, vy, column]
                chains[each, vx, column] = cosine * ahead + sine * aside
                chains[each, vy, column] = cosine * aside - sine * ahead
            chains[each, vx, own + MOUNT_YAW], chains[each, vy, own + MOUNT_YAW] = seen[each, vy], -seen[each, vx]


def _move(seen: Floats, chains: Floats, each: int, row: int, step: float, cause: int, slope: float) -> None:
    """Add a step to what is seen in `row`, if there is one. It has this slope by what is seen in `cause`."""
    if row >= 0:
        seen[each, row] += step
        for column in range(chains.shape[2]):
            chains[each, row, column] += slope * chains[each, cause, column]
