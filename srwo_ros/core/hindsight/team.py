"""The backward pass over a team's keyframes."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.algebra.smoothing import Revision, revised
from srwo_ros.core.arrays import Floats, wrap_angle
from srwo_ros.core.hindsight.robot import Moment
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.team.keyframes import Keyframe

_SMALLEST_JUMP = 1e-4


class _Jump(NamedTuple):
    """A robot at `pivot` was off by `size`. That has grown from nothing at `start` to the whole at `end`.

    If it `came_unseen`, it truly starts when the robot was last seen before `start`, which is not known yet.
    """

    pivot: Floats
    size: Floats
    start: float
    end: float
    came_unseen: bool


def smoothed_team(keyframes: Iterable[Keyframe]) -> Iterator[Moment]:
    """Both run backwards. A robot is left out where it is lost, unless it is found later."""
    revision: Revision | None = None
    later: tuple[Keyframe, dict[str, tuple[Floats, Floats]]] | None = None
    jumps: dict[str, list[_Jump]] = {}
    for each in keyframes:
        states, covariances, slots = each.states.copy(), each.covariances, each.slots
        if revision is not None:
            states += revision.shift[slots]
            covariances = revised(covariances, revision.change[slots[:, :, None], slots[:, None]])
        found = {name: (states[at], covariances[at]) for at, name in enumerate(each.names) if not each.lost[at]}
        if later and later[0].link:
            _note_jumps(jumps, each, later[0], states)
            for name in found.keys() & jumps.keys():
                found[name] = _jumped(*found[name], jumps[name], each.clock, each.unseen[each.names.index(name)])
            *between, earliest = _bridged(each, found, *later)
            yield from between
            found = earliest[1]
        else:
            jumps.clear()
        yield each.steps[-1][0], found
        later, revision = (each, found), each.link.back(revision) if each.link else None


def _note_jumps(jumps: dict[str, list[_Jump]], keyframe: Keyframe, later: Keyframe, states: Floats) -> None:
    """The keyframes before a change of the lead are the old leader's. The new one has differed since it began."""
    for at, name in enumerate(keyframe.names if later.change else ()):
        assert later.change
        sizes, born, moved, slip = later.change
        if np.abs(sizes[at]).max() > _SMALLEST_JUMP:
            span = born, born if name == moved and not slip else max(keyframe.clock, born), name == moved
            jumps.setdefault(name, []).append(_Jump(states[at, :3].copy(), sizes[at], *span))


def _jumped(
    state: Floats, covariance: Floats, jumps: list[_Jump], clock: float, unseen: float
) -> tuple[Floats, Floats]:
    """With its share of each, and the doubt that comes of not knowing when it came. Those that are over are dropped."""
    state, covariance, own = state.copy(), covariance.copy(), state[:3]
    for at, jump in enumerate(jumps):
        if jump.came_unseen and clock < jump.start:
            start = max(clock - unseen, jump.start - tuning.HOLD_SECONDS)
            jumps[at] = jump = jump._replace(start=start, came_unseen=False)
        share = 1.0 if clock >= jump.end else max(clock - jump.start, 0.0) / max(jump.end - jump.start, 1e-9)
        swing = complex(*(own[:2] - jump.pivot[:2])) * (np.exp(1j * jump.size[2]) - 1)
        whole = jump.size + np.array([swing.real, swing.imag, 0])
        state[:3] += share * whole
        covariance[:3, :3] += np.outer(whole, whole) * share * (1 - share)
    jumps[:] = [each for each in jumps if each.came_unseen or each.start < clock]
    return state, covariance


def _bridged(
    keyframe: Keyframe, found: dict[str, tuple[Floats, Floats]], later: Keyframe, ends: dict[str, tuple[Floats, Floats]]
) -> list[Moment]:
    """The steps back from the `later` keyframe to this one: dead reckoning, bent to meet what was `found` here."""
    stamps = [keyframe.steps[-1][0], *(each[0] for each in later.steps)]
    moments: list[Moment] = [(stamp, {}) for stamp in stamps[-2:0:-1]] + [(stamps[0], dict(found))]
    seconds = np.array([each[1] for each in later.steps])[::-1, None]
    shares = np.array([(stamps[-1] - stamp) / NANOSECONDS for stamp, _ in moments])[:, None] / seconds.sum()
    for at, name in ((at, name) for at, name in enumerate(keyframe.names) if name in ends):
        (end, doubt), rates = ends[name], np.array([each[2].get(name, (0, 0, 0)) for each in later.steps])[::-1]
        ahead, aside, turns = (rates * seconds).T
        headings = end[2] - turns.cumsum()
        places = complex(*end[:2]) - ((ahead + 1j * aside) * np.exp(1j * (headings + turns / 2))).cumsum()
        states = np.column_stack([places.real, places.imag, headings, [*rates[1:], keyframe.states[at, 3:]]])
        if name in found:
            miss = found[name][0][:3] - states[-1, :3]
            states[:, :3] += shares * (miss[0], miss[1], wrap_angle(miss[2]))
            covariances = doubt + shares[..., None] * (found[name][1] - doubt)
        else:
            covariances = _reckoned(doubt, np.hypot(ahead, aside).cumsum(), np.abs(turns).cumsum())
        for (_, own), state, covariance in zip(moments, states, covariances, strict=True):
            own.setdefault(name, (state, covariance))
    return moments


def _reckoned(doubt: Floats, distances: Floats, turns: Floats) -> Floats:
    """The wheels' flaws are the same all along, so it is the deviations that add up."""
    deviations = np.sqrt(doubt.diagonal())[None].repeat(len(turns), 0)
    deviations[:, 2] += tuning.TEAM_FLAWS["wheel turn rate"][0] * turns
    deviations[:, :2] += (distances * (tuning.TEAM_FLAWS["wheel speed"][0] + deviations[:, 2]))[:, None]
    return np.square(deviations)[:, None] * np.eye(len(doubt))
