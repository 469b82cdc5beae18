"""The backward pass over one bank's steps."""

import cmath
from collections.abc import Iterable, Iterator

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.algebra.smoothing import Revision, revised
from srwo_ros.core.arrays import Floats
from srwo_ros.core.bank.lineage import Ancestor
from srwo_ros.core.limits import UNKNOWN_ANGLE_VARIANCE, UNKNOWN_VARIANCE
from srwo_ros.core.models.motion import MotionModel, plus, predicted
from srwo_ros.core.models.quantity import RATES

Moment = tuple[int, dict[str, tuple[Floats, Floats]]]
"""A stamp, and by robot the state and its covariance."""


def smoothed_robot(ancestors: Iterable[Ancestor], model: MotionModel, name: str) -> Iterator[Moment]:
    """Both run backwards."""
    size, carries = len(model.state_names), list[_Carry]()
    revision: Revision | None = None
    later: tuple[Ancestor, Floats, Floats] | None = None
    for each in ancestors:
        state, covariance = each.state, each.covariance
        if revision is not None:
            state = plus(model, state, revision.shift[:size])
            covariance = revised(covariance, revision.change[:size, :size])
        if later and later[0].since is not None and later[0].since <= each.clock:
            carries[:0] = filter(None, [_Carry.of(model, each, state, covariance, later)])
        later, revision = (each, state, covariance), each.link.back(revision) if each.link else None
        for carry in (carries := [own for own in carries if own.since <= each.clock]):
            state, covariance = carry.applied(each, state, covariance)
        yield (
            each.stamp,
            {name: (state, covariance if each.dispute is None else covariance + np.diag(each.dispute[:size]))},
        )


class _Carry:
    """A pose that was found late takes the track before it along, which no linear gain can do for a heading."""

    def __init__(
        self, model: MotionModel, last: Ancestor, state: Floats, gap: Floats, doubts: Floats, since: float
    ) -> None:
        self.since, self._model, self._pivot, self._gap = since, model, state, gap
        self._moved = np.flatnonzero(gap)
        self._doubts, self._last = doubts, last.covariance.diagonal()
        self._yaw = model.angle_indices[-1] if model.rigid and gap[:2].any() else None

    @classmethod
    def of(
        cls,
        model: MotionModel,
        last: Ancestor,
        state: Floats,
        covariance: Floats,
        later: tuple[Ancestor, Floats, Floats],
    ) -> "_Carry | None":
        """For the step before the `later` one, unless the two fit together as they are."""
        after, found, doubts = later[0], later[1], later[2].diagonal()
        gap = found - predicted(model, state, after.clock - last.clock, after.stamp)[0]
        gap[model.angle_indices] = (gap[model.angle_indices] + np.pi) % (2 * np.pi) - np.pi
        unknown = np.full(len(gap), UNKNOWN_VARIANCE / 4)
        unknown[model.angle_indices] = UNKNOWN_ANGLE_VARIANCE / 4
        jumped = (np.square(gap) > tuning.SURPRISE * doubts) | (covariance.diagonal() > unknown)
        jumped &= [quantity not in RATES for quantity in model.quantities]
        if model.rigid:
            jumped[:2], jumped[model.angle_indices[:-1]] = jumped[:2].any(), False
        return (
            cls(model, last, state, np.where(jumped, gap + 1e-300, 0), doubts, after.since or 0)
            if jumped.any()
            else None
        )

    def applied(self, ancestor: Ancestor, state: Floats, covariance: Floats) -> tuple[Floats, Floats]:
        """Its doubt is that of the pose that was found, and what the filter's has grown by in between."""
        moved, variances = state + self._gap, self._doubts + np.abs(self._last - ancestor.covariance.diagonal())
        if self._yaw is not None:
            arm = complex(*(state[:2] - self._pivot[:2]))
            swing = arm * (cmath.exp(1j * self._gap[self._yaw]) - 1)
            moved[:2] += swing.real, swing.imag
            variances[:2] += abs(arm) ** 2 * self._doubts[self._yaw]
        covariance = covariance.copy()
        covariance[self._moved] = covariance[:, self._moved] = 0
        covariance[self._moved, self._moved] = variances[self._moved]
        return moved, covariance
