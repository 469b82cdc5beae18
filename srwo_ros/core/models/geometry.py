"""What a mounted sensor sees in the plane, and the Jacobians of that. This module is compiled."""

import math

from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.models.layout import (
    AHEAD,
    ASIDE,
    AX,
    AY,
    BEARING,
    LEVER,
    MOUNT_YAW,
    PLACEMENT,
    RANGE,
    VX,
    VY,
    YAW,
    YAW_RATE,
    X,
    Y,
    Z,
)
from srwo_ros.core.models.sensor import NEAREST


def sight(
    parts: Ints,
    own: Floats,
    mount: Floats,
    other: Floats,
    marker: Floats,
    values: Floats,
    slopes: Floats,
) -> None:
    """Fill in what a sensor at `mount` on one pose reads of a `marker` on another, and the Jacobian by both poses."""
    cos, sin = math.cos(own[2]), math.sin(own[2])
    arm_x, arm_y = cos * mount[0] - sin * mount[1], sin * mount[0] + cos * mount[1]
    cos, sin = math.cos(other[2]), math.sin(other[2])
    far_x, far_y = cos * marker[0] - sin * marker[1], sin * marker[0] + cos * marker[1]
    dx, dy, facing = other[0] + far_x - own[0] - arm_x, other[1] + far_y - own[1] - arm_y, own[2] + mount[2]
    distance, cos, sin = max(math.hypot(dx, dy), NEAREST), math.cos(facing), math.sin(facing)
    for value in range(parts.shape[0]):
        by_x, by_y, by_facing, by_turn = 0.0, 0.0, -1.0, 0.0
        if parts[value] == RANGE:
            values[value], by_x, by_y, by_facing = distance, dx / distance, dy / distance, 0.0
        elif parts[value] == BEARING:
            values[value], by_x, by_y = math.atan2(dy, dx) - facing, -dy / distance / distance, dx / distance / distance
        elif parts[value] == AHEAD:
            values[value], by_x, by_y, by_facing = cos * dx + sin * dy, cos, sin, cos * dy - sin * dx
        elif parts[value] == ASIDE:
            values[value], by_x, by_y, by_facing = cos * dy - sin * dx, -sin, cos, -cos * dx - sin * dy
        else:
            values[value], by_turn = other[2] + marker[2] - facing, 1.0
        slopes[value, 0], slopes[value, 1], slopes[value, 2] = -by_x, -by_y, by_facing + by_x * arm_y - by_y * arm_x
        slopes[value, 3], slopes[value, 4], slopes[value, 5] = by_x, by_y, by_turn - by_x * far_y + by_y * far_x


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
