"""The typed blocks of a model's state."""

from collections.abc import Sequence
from typing import NamedTuple

from srwo_ros.core.models.quantity import Quantity

POSITION, ATTITUDE, VELOCITY, RATES, FORCE = range(0, 15, 3)
"""Where each of a body's five vectors starts among its 15 axes. The force is what an accelerometer feels."""


class Body(NamedTuple):
    """The names of the states that make up one rigid body. Any block may be empty.

    `position` is x y or x y z in the world. `attitude` is yaw, or roll pitch yaw, and `rates` has as many.
    `velocity` is along the body's own axes, or along the world's if it has no attitude.
    """

    position: Sequence[str] = ()
    attitude: Sequence[str] = ()
    velocity: Sequence[str] = ()
    rates: Sequence[str] = ()

    def quantities(self) -> dict[str, Quantity]:
        """By the name of each of its states."""
        return (
            dict.fromkeys(self.position, Quantity.POSITION)
            | dict.fromkeys(self.attitude[:-1], Quantity.TILT)
            | dict.fromkeys(self.attitude[-1:], Quantity.HEADING)
            | dict.fromkeys(self.velocity, Quantity.SPEED)
            | dict.fromkeys(self.rates, Quantity.TURN_RATE)
        )

    def axes(self) -> dict[str, int]:
        """By the name of each of its states, which of a body's axes in space that is."""
        firsts = POSITION, ATTITUDE + 3 - len(self.attitude), VELOCITY, RATES + 3 - len(self.rates)
        axes = {name: first + at for first, block in zip(firsts, self, strict=True) for at, name in enumerate(block)}
        return axes | {name: axis for name, axis in (("z", POSITION + 2), ("vz", VELOCITY + 2)) if name in axes}


def named_body(state_names: Sequence[str]) -> Body:
    """For a model that declares none: the states that have REP-103's names."""
    blocks = ("x", "y", "z"), ("yaw",), ("vx", "vy", "vz"), ("yaw_rate",)
    return Body(*(tuple(name for name in block if name in state_names) for block in blocks))
