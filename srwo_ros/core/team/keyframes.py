"""What the smoother needs of a team's bank. Its state is large, so it is cloned only about once a second."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from srwo_ros.core.algebra.smoothing import Link, link_of
from srwo_ros.core.arrays import Floats, Ints, wrap_angle
from srwo_ros.core.models.quantity import Quantity
from srwo_ros.core.team.bank import TeamBank
from srwo_ros.core.team.hypotheses import MARKER, READING
from srwo_ros.core.team.readings import robot_of

_STEPS = 10


class Change(NamedTuple):
    """Another hypothesis has taken the lead. By robot, `jumps` is where it had them at the last keyframe, less ours.

    It began at `born`. If it is of a robot that has `moved`, that one's jump began before, and otherwise since.
    If its wheels `slip`, it has gone on since too.
    """

    jumps: Floats
    born: float
    moved: str
    slip: bool


class Keyframe(NamedTuple):
    """The leader's robots. `slots` has a row for each, which says where its states are in a revision.

    `steps` has the stamp, the seconds, and by name the rates, of each step since the keyframe to which `link` leads.
    """

    clock: float
    names: tuple[str, ...]
    states: Floats
    covariances: Floats
    slots: Ints
    lost: tuple[bool, ...]
    unseen: tuple[float, ...]
    steps: list[tuple[int, float, dict[str, Floats]]]
    link: Link | None
    change: Change | None


class Keyframes:
    """Gives `sink` one now and then, and whenever a robot joins, leaves, is lost or is found."""

    def __init__(self, sink: Callable[[Keyframe], None]) -> None:
        self._sink, self._steps = sink, list[tuple[int, float, dict[str, Floats]]]()
        self._bank: TeamBank | None = None
        self._last: tuple[Keyframe, Floats] | None = None

    def note(self, bank: TeamBank, stamp: int, seconds: float) -> None:
        """Take a step that is over."""
        if bank is not self._bank:
            self._bank, self._last, self._steps = bank, None, []
        mean, robots = bank.hypotheses.mean, bank.robots
        self._steps.append((stamp, seconds, {name: mean[each.slot + 3 :][:3].copy() for name, each in robots.items()}))
        present = tuple(robots), tuple(bank.is_lost(each.slot) for each in robots.values())
        if not self._last or len(self._steps) >= _STEPS or present != (self._last[0].names, self._last[0].lost):
            self.finish()

    def finish(self) -> None:
        """Make one of the steps so far."""
        if not (bank := self._bank) or not self._steps:
            return
        hypotheses, robots, link, change = bank.hypotheses, bank.robots.values(), None, None
        mean, covariance = hypotheses.mean, hypotheses.covariance
        states = np.array([each.slot for each in robots], dtype=np.int64)[:, None] + np.arange(6)
        slots = np.union1d(states, np.flatnonzero(covariance.diagonal()[: hypotheses.size]))
        if self._last:
            (last, before), start = self._last, hypotheses.size
            link = link_of(mean, covariance, slots, slice(start, start + len(before)), before)
            if hypotheses.adopted:
                (born, subject), jumps = (
                    hypotheses.adopted,
                    mean[start + len(before) :].reshape(-1, 3) - last.states[:, :3],
                )
                jumps[:, 2] = wrap_angle(jumps[:, 2])
                own = (each for each in hypotheses.suspects.values() if each.part not in (MARKER, READING))
                owner, part = next(((each.owner, each.part) for each in own if each.number == subject), ("", ""))
                change = Change(jumps, born, robot_of(owner), part == Quantity.SPEED.value)
        own_figures = mean[states], covariance[states[:, :, None], states[:, None]], np.searchsorted(slots, states)
        standing = tuple(bank.is_lost(each.slot) for each in robots), tuple(each.unseen for each in robots)
        keyframe = Keyframe(bank.clock, tuple(bank.robots), *own_figures, *standing, self._steps, link, change)
        self._last, self._steps = (keyframe, covariance[np.ix_(slots, slots)]), []
        hypotheses.clone(slots, states[:, :3].ravel())
        self._sink(keyframe)
