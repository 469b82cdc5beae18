"""Finds a robot that does not know where it is.

A filter that is linearised at a wrong heading does not recover, and misleads every robot that it meets. So such a robot
only collects its readings, with its dead reckoning between them, until one pose alone fits them all.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats, wrap_angle
from srwo_ros.core.limits import UNKNOWN_ANGLE_VARIANCE, UNKNOWN_VARIANCE
from srwo_ros.core.models.sighting import composed, inverted
from srwo_ros.core.team.comparison import Comparison, Fit
from srwo_ros.core.team.hypotheses import Hypotheses
from srwo_ros.core.team.layout import IS_ANGLE

_MOST_CLUES, _INDEPENDENT_CLUES = 16, 4
"""The second is how many they count for, since they share the errors of the others' places."""
_ITERATIONS = 6
_FOUND_HEADING, _FOUND_SPREAD = 0.2, 2.0
"""The heading's standard deviation, and how many times the best fit's variance all the fits together may have."""
_PRIOR = np.diag([1 / UNKNOWN_VARIANCE, 1 / UNKNOWN_VARIANCE, 1 / UNKNOWN_ANGLE_VARIANCE])


class Clue(NamedTuple):
    """A reading from when the robot's dead reckoning was at `reckoned`.

    `compare` gives, for each of some poses that it may have had then, the whitened residuals and their Jacobian.
    """

    reckoned: Floats
    compare: Callable[[Floats], tuple[Floats, Floats]]


def clue_of(hypotheses: Hypotheses, comparison: Comparison, slot: int, reckoned: Floats) -> Clue:
    """The other party is taken to be where it is thought to be, give or take its covariance."""
    leader = hypotheses.rows.take([0])
    leader = leader._replace(figures=leader.figures[:, :1].copy(), modes=0 * leader.modes)
    _, (slopes,), (slots,) = comparison.linearise(leader)
    is_own = (slots >= slot) & (slots < slot + 3)
    others = slopes[:, ~is_own]
    noise = comparison.noise / (1 - tuning.SLOW_SHARE)
    doubt = others @ hypotheses.covariance[np.ix_(slots[~is_own], slots[~is_own])] @ others.T
    whitener, angles = (
        np.linalg.inv(np.linalg.cholesky(noise + np.diag(np.abs(doubt.diagonal())))),
        comparison.terms[:, IS_ANGLE],
    )

    def compare(poses: Floats) -> tuple[Floats, Floats]:
        rows = leader.take([0] * len(poses))
        rows.figures[:, 0, slot : slot + 3] = poses
        expected, jacobians, _ = comparison.linearise(rows)
        misses = comparison.values - expected
        return np.where(angles, wrap_angle(misses), misses) @ whitener.T, whitener @ jacobians[:, :, is_own]

    return Clue(reckoned, compare)


def clue_from(pose: Floats, covariance: Floats, reckoned: Floats) -> Clue:
    """What was known of its position beforehand."""
    scales = np.diag(np.append((covariance.diagonal()[:2] + 1e-4) ** -0.5, 0))
    return Clue(reckoned, lambda poses: ((pose - poses) @ scales, scales[None].repeat(len(poses), 0)))


def with_clue(clues: Sequence[Clue], clue: Clue) -> tuple[Clue, ...]:
    """The older ones are thinned out, so that they span some of its way."""
    half = _MOST_CLUES // 2
    return (*clues, clue) if len(clues) < _MOST_CLUES else (*clues[1:half:2], *clues[half:], clue)


def searched(clues: Sequence[Clue], reckoned: Floats, pose: Floats, fit: Fit) -> tuple[Floats, Floats, bool]:
    """The likeliest pose now, the covariance of all that fit, and whether it is found. `fit` gives the starts."""
    poses = np.array([fit(pose, math.tau * turn / tuning.HEADINGS) for turn in range(tuning.HEADINGS)])
    backs = [composed(inverted(reckoned), each.reckoned) for each in clues]
    for _ in range(_ITERATIONS):
        informations, pulls, costs = _PRIOR[None].repeat(len(poses), 0), np.zeros_like(poses), np.zeros(len(poses))
        for clue, back in zip(clues, backs, strict=True):
            shifts = np.exp(1j * poses[:, 2]) * complex(*back[:2])
            misses, slopes = clue.compare(poses + np.array([shifts.real, shifts.imag, back[2] + 0 * shifts.real]).T)
            slopes[:, :, 2] += slopes[:, :, 1] * shifts.real[:, None] - slopes[:, :, 0] * shifts.imag[:, None]
            # Cauchy's weights, since a marker may have been misread.
            ratios = 1 + np.square(misses).sum(axis=1) / tuning.SURPRISE
            weighted = slopes.swapaxes(1, 2) / ratios[:, None, None]
            informations, pulls = informations + weighted @ slopes, pulls + (weighted @ misses[..., None])[..., 0]
            costs += np.log(ratios) * tuning.SURPRISE / 2
        steps = np.linalg.solve(informations, pulls[..., None])[..., 0]
        poses = poses + steps / np.maximum(np.abs(steps[:, 2:]), 1.0)
    share, best = min(_INDEPENDENT_CLUES / len(clues), 1.0), int(costs.argmin())
    odds, gaps = np.exp((costs[best] - costs) * share), poses - poses[best]
    gaps[:, 2] = wrap_angle(gaps[:, 2])
    own = np.linalg.inv(informations[best] * share)
    covariance = own + gaps.T * (odds / odds.sum()) @ gaps
    is_alone = (covariance.diagonal() < _FOUND_SPREAD * own.diagonal()).all()
    is_found = is_alone and own[2, 2] < _FOUND_HEADING**2 and costs[best] < tuning.SURPRISE / 2 * len(clues)
    # The filter will take those errors for new ones, so it gets no more than one clue's worth.
    return poses[best], covariance * _INDEPENDENT_CLUES, bool(is_found)
