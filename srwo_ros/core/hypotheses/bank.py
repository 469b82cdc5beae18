"""The hypotheses as one stack of arrays, and what can be done to them all at once."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from operator import attrgetter
from typing import Any

import numpy as np

from srwo_ros.core.arrays import Flags, Floats, Ints, join_each, take_each
from srwo_ros.core.hypotheses import pruning, stacks
from srwo_ros.core.limits import MIN_VARIANCE
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.spatial import ATTITUDE, VELOCITY
from srwo_ros.core.models.strapdown import SIZE, Strapdown, corrected

_TURNING = slice(ATTITUDE.start, VELOCITY.stop)


@dataclass(slots=True)
class Bank:
    """The hypotheses are the first axis, with the likeliest first after each `prune`.

    A mean is the model's state, then the offset that ranges share, then the monitored values' slots. A step starts by
    making new arrays, so a snapshot can keep the old ones.
    """

    means: Floats
    covariances: Floats
    motions: Floats
    """How far the model's state moved in this step, if it moves smoothly."""
    weights: Floats
    """Log probabilities, up to a constant."""
    modes: Ints
    onsets: Ints
    """By channel, the stamp at which its fault began."""
    steadiness: Floats
    """By channel, the seconds for which it has kept the same error."""
    miscalibrated: Ints
    """By channel, 1 if its calibration has the wide prior of a sensor that nobody has set up."""
    graces: Ints
    """The stamp until which it is kept, whatever its weight."""
    foundings: Ints
    """The stamp since which its state has not jumped."""
    relocations: Ints
    """How often it has."""
    contested: Flags
    """Marks the one whose weight is set by the crowd's vote."""

    @classmethod
    def of(cls, mean: Floats, covariance: Floats) -> "Bank":
        """One hypothesis, with nothing monitored."""
        none, zero = np.zeros((1, 0), dtype=np.int64), np.zeros(1, dtype=np.int64)
        arrays = mean[None], covariance[None], np.zeros((1, len(mean))), np.zeros(1)
        return cls(*arrays, none, none, np.zeros((1, 0)), none, zero, zero, zero, np.zeros(1, dtype=bool)).take([0])

    def __len__(self) -> int:
        return len(self.weights)

    def take(self, index: Any) -> "Bank":
        """The chosen hypotheses, copied."""
        return Bank(*take_each(_EVERY(self), index, 0))

    def with_filters(self, means: Floats, covariances: Floats, motions: Floats, weights: Floats) -> "Bank":
        """The same accounts of who is at fault, with new figures."""
        return Bank(means, covariances, motions, weights, *_ACCOUNTS(self))

    def joined(self, others: Sequence["Bank"]) -> "Bank":
        """These, and then the others."""
        if not others:
            return self
        return Bank(*join_each([_EVERY(self), *map(_EVERY, others)]))

    def rearranged(self, slots: list[int], channels: list[int]) -> "Bank":
        """With each slot and channel taken from the given place. -1 gives a fresh one."""
        covariances = np.pad(self.covariances, ((0, 0), (0, 1), (0, 1)))[:, slots][:, :, slots]
        changed = {name: np.pad(getattr(self, name), ((0, 0), (0, 1)))[:, channels] for name in _BY_CHANNEL}
        changed["means"] = np.pad(self.means, ((0, 0), (0, 1)))[:, slots]
        return replace(self, covariances=covariances, **changed).take(np.arange(len(self)))

    def renew(self, slot: int, variance: float, mean: Floats | float = 0.0, which: Any = slice(None)) -> None:
        """Forget all that is known of one figure."""
        self.covariances[which, slot] = self.covariances[which, :, slot] = 0
        self.means[which, slot], self.covariances[which, slot, slot] = mean, variance

    def put(self, state: Floats, covariance: Floats) -> None:
        """Replace the model's state. The other figures stay."""
        size = len(state)
        self.covariances[:, :size] = self.covariances[:, :, :size] = 0
        self.means[:, :size], self.covariances[:, :size, :size] = state, covariance

    def loosen(self, direction: dict[int, float], variance: float) -> None:
        """Let the figures be off together, each by its factor times an amount with this variance."""
        stacks.loosen(self.covariances, list(direction), list(direction.values()), variance)

    def transform(self, rows: slice, columns: slice, jacobians: Floats) -> None:
        """Let the errors of the figures in `rows` be these functions of the errors of those in `columns`."""
        stacks.transform(self.covariances, rows.start, columns.start, jacobians)

    def shift(self, steps: Floats, model: MotionModel) -> None:
        """Move each mean by a correction."""
        before, self.means = self.means, self.means + steps
        if isinstance(model, Strapdown):
            self.means[:, :SIZE], jacobians = corrected(before[:, :SIZE], steps[:, :SIZE], model.is_anchored)
            self.transform(_TURNING, _TURNING, jacobians)

    def tighten(self, slot: int, variance: float, which: Flags, model: MotionModel) -> None:
        """In these hypotheses, act as if the figure had been read as zero."""
        column = self.covariances[:, slot].copy()
        gain = column * (which / (column[:, slot] + variance))[:, None]
        self.covariances -= gain[:, :, None] * column[:, None]
        self.shift(-gain * self.means[:, slot, None], model)

    def mend(self) -> None:
        """Readings that span thirty orders of magnitude can round a variance to below zero. That is made positive."""
        for index in stacks.negative(self.covariances):
            scales = np.sqrt(np.abs(self.covariances[index].diagonal())) + MIN_VARIANCE
            sizes, axes = np.linalg.eigh(np.clip(self.covariances[index] / scales / scales[:, None], -1, 1))
            root = scales[:, None] * axes * np.sqrt(np.abs(sizes))
            self.covariances[index] = root @ root.T

    def differences(self, model: MotionModel) -> Floats:
        """Each hypothesis' state less the first one's."""
        states = self.means[:, : len(model.state_names)]
        return model.minus(states, states[0])

    def pruned(self, stamp: int, model: MotionModel) -> "Bank":
        """The likeliest first, without those that trail far, or that say the same as a likelier one.

        They are never mixed: a blend of a faulty and a sound account of a source would soon fit neither.
        """
        accounts = self.weights, self.modes, self.miscalibrated
        states = self.differences(model), self.covariances, model.angle_indices
        bank = self.take(pruning.survivors(*accounts, *states, self.graces, stamp, self.contested))
        bank.weights -= bank.weights.item(0)
        return bank


_ARRAYS = [each.name for each in fields(Bank)]
_EVERY, _ACCOUNTS = attrgetter(*_ARRAYS), attrgetter(*_ARRAYS[4:])
_BY_CHANNEL = ("modes", "onsets", "steadiness", "miscalibrated")
