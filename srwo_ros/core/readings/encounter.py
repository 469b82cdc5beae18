"""What two robots tell each other of a sighting."""

from typing import NamedTuple

from srwo_ros.core.arrays import Floats

EVERY = "*"
"""Stands for each robot's name in a source's ID."""
Key = tuple[int, str, str, int]


def robot_of(source_id: str) -> str:
    """In a team, the ID is `<robot>/<name>`."""
    return source_id.partition("/")[0]


class Encounter(NamedTuple):
    """One robot's side of a sighting: the observer's, which has `values`, or the target's answer.

    `pose` is that of the sensor or of the target at `stamp`, as x y z roll pitch yaw. `errors` has a row for each of
    those and then for each value, with the coefficients of its error on the team's draws. `noise` is the values' white
    noise, and `spread` a further variance of the position. A side that is not `usable` only asks for an answer. It is
    `vouched` if a third party has just agreed with it. `distrusted` is what the sender holds against other robots.
    """

    stamp: int
    source_id: str
    target: str
    number: int
    kind: str
    values: Floats
    noise: Floats
    pose: Floats
    errors: Floats
    spread: float
    usable: bool
    vouched: bool
    distrusted: tuple[str, ...] = ()

    @property
    def is_answer(self) -> bool:
        """Whether it is the target's."""
        return not len(self.values)

    @property
    def sender(self) -> str:
        """The robot whose side it is."""
        return self.target if self.is_answer else robot_of(self.source_id)

    @property
    def recipient(self) -> str:
        """The other."""
        return robot_of(self.source_id) if self.is_answer else self.target

    @property
    def key(self) -> Key:
        """What both sides have in common."""
        return self.stamp, self.source_id, self.target, self.number
