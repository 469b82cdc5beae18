"""The backward pass of a Rauch-Tung-Striebel smoother, for a filter that carries a clone of its last state.

Whatever a filter does to its covariance, it does to the clone's covariance with the state. So that gives the gain, and
no motion, fault or constraint has to be written a second time for the smoother.
"""

from typing import NamedTuple

import numpy as np

from srwo_ros.core.arrays import Floats, Ints

_RIDGE = 1e-10


class Revision(NamedTuple):
    """What later readings add to a filter's mean and to its covariance."""

    shift: Floats
    change: Floats


class Link(NamedTuple):
    """From a state to the one before it. `own` is what the readings between them have added to that one."""

    gain: Floats
    own: Revision

    def back(self, later: Revision | None) -> Revision:
        """The earlier state's revision, from the later one's."""
        if later is None:
            return self.own
        return Revision(
            self.own.shift + self.gain @ later.shift, self.own.change + self.gain @ later.change @ self.gain.T
        )

    def after(self, revision: Revision) -> "Link":
        """From the state once it has had this revision."""
        return Link(self.gain, self.back(revision))


def link_of(mean: Floats, covariance: Floats, slots: Ints, clone: slice, before: Floats) -> Link | None:
    """`slots` are the state's. The clone began at zero, with the covariance `before`. None if it overflowed."""
    rows = covariance.take(slots, 0)
    own = rows.take(slots, 1)
    # Figures that are certain, or that are the same one, leave it singular.
    own.flat[:: len(slots) + 1] = own.diagonal() * (1 + _RIDGE) + (own.diagonal() == 0)
    try:
        gain: Floats = np.linalg.solve(own, rows[:, clone]).T.astype(float, copy=False)
    except np.linalg.LinAlgError:
        return None
    link = Link(gain, Revision(mean[clone].copy(), covariance[clone, clone] - before))
    return link if np.isfinite(gain.sum() + link.own.shift.sum()) else None


def revised(covariance: Floats, change: Floats) -> Floats:
    """Their sum, for one or a stack. Where rounding has left no variance, the filter's own stands."""
    total = covariance + change
    is_sound = np.asarray((total.diagonal(0, -2, -1) >= 1e-13 * covariance.diagonal(0, -2, -1)).all(axis=-1))
    return total if is_sound.all() else np.where(is_sound[..., None, None], total, covariance)
