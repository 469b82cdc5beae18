"""The plain filter: it lays out its state for the sources that come and go, and learns its process noise."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats
from srwo_ros.core.filter.calibration import CORRELATED, LEVER, Block, Key
from srwo_ros.core.filter.description import Member
from srwo_ros.core.filter.hypothesis import Hypothesis
from srwo_ros.core.filter.kalman import Kalman
from srwo_ros.core.filter.layout import Layout, first_variances
from srwo_ros.core.filter.noise import Record
from srwo_ros.core.filter.process import ProcessNoise
from srwo_ros.core.filter.tracker import Tracker
from srwo_ros.core.models.motion import MotionModel, minus
from srwo_ros.core.models.quantity import RATES, Quantity
from srwo_ros.core.periods import NANOSECONDS

_CHANGED_SHARE = 0.2
"""The share of its prior's deviation by which a calibration may have changed between two runs."""


class Prior(NamedTuple):
    """Of one element."""

    mean: float
    variance: float


class Summary(NamedTuple):
    """Many readings as a few with unit noise: `design` times the step from `state` is read to be `values`.

    `slack` is a variance to add to each state afterwards.
    """

    design: Floats
    values: Floats
    state: Floats
    slack: Floats


class Start(NamedTuple):
    """A filter's first state and covariance, their stamp, and the nanoseconds between its reviews."""

    state: Floats
    covariance: Floats
    stamp: int
    step: int


def given_lever(layout: Layout, key: Key) -> float:
    """What the mount gives of this element of a lever arm, to which the state has the rest. Zero for any other key."""
    owner, _, kind = key
    if kind not in LEVER:
        return 0.0
    users = (each.source_id for each in layout.channels if each.lever == layout.index[owner, "", LEVER[0]])
    member = layout.members.get(next(users, owner))
    return member.description.lever[LEVER.index(kind)] if member else 0.0


def _release_height(kalman: Kalman, layout: Layout, key: Key) -> None:
    """A height that has said where zero is gets an offset once another source does. So far, that was in the state."""
    channel, covariance, offset = layout.by_key[key[:2]], kalman.arrays()[1], layout.index[key]
    if channel.quantity is Quantity.HEIGHT and key[2] == "offset":
        height = channel.values[0].element
        covariance[height, height] += covariance[offset, offset]
        covariance[height, offset] = covariance[offset, height] = -covariance[offset, offset]


def _noise_groups(model: MotionModel) -> list[list[int]]:
    """The elements that share a learned process noise. Only rates, since noise on a pose would explain faults away."""
    groups: dict[Quantity, list[int]] = {}
    for element, quantity in enumerate(model.quantities):
        if quantity in RATES:
            groups.setdefault(quantity, []).append(element)
    return list(groups.values()) or [[element] for element in range(len(model.quantities))]


class NominalFilter(Tracker):
    """`known` has what was learned of the calibration in an earlier run, with each lever arm as the whole of it."""

    def __init__(self, model: MotionModel, start: Start, known: Mapping[Key, Prior]) -> None:
        size = len(model.state_names)
        first = Hypothesis(Kalman(np.zeros(size), np.zeros((size, size)), np.zeros((size, 0))), 0.0)
        super().__init__(Layout(model, {}), first, start.stamp, start.step)
        self.model, self.known, self._noise_groups = model, known, _noise_groups(model)
        self.put(first, start.state, start.covariance)

    def stamp_at(self, time: float) -> int:
        return int(self.origin + round(time * NANOSECONDS))

    def last_fix(self) -> int | None:
        """The stamp at which a position, a range or a sighting was last believed."""
        times = [self.records[each.number].believed_at for each in self.layout.places]
        return self.stamp_at(max(times)) if any(times) else None

    def put(self, hypothesis: Hypothesis, state: Floats, covariance: Floats) -> None:
        """Replace what a filter knows of the model's states. The calibration stays."""
        kalman, size = hypothesis.kalman, len(state)
        for element in range(size):
            kalman.renew(element, state[element], 0.0)
        kalman.arrays()[1][:size, :size] = first_variances(self.model, covariance)
        self.motion.from_model(kalman, self.work)

    def place(self, state: Floats, covariance: Floats) -> None:
        """Put the estimate somewhere, and give up every rival."""
        self.hypotheses, self.challenger = self.hypotheses[:1], None
        self.put(self.hypotheses[0], state, covariance)
        self.hypotheses[0].founded = self.time

    def join(self, source_id: str, member: Member) -> None:
        """Model a source from now on, or model it anew."""
        self._lay_out(self.layout.members | {source_id: member}, [source_id])

    def leave(self, source_ids: Collection[str]) -> None:
        """Stop modelling these."""
        self._lay_out({name: each for name, each in self.layout.members.items() if name not in source_ids}, [])

    def _lay_out(self, members: Mapping[str, Member], renewed: Sequence[str]) -> None:
        old, new = self.layout, Layout(self.model, members)
        stays = {key for key in old.by_key.keys() & new.by_key.keys() if key[0] not in renewed}
        old_blocks = set(old.blocks)
        fresh = [each for each in new.blocks if each not in old_blocks or self._is_renewed(each, renewed)]
        common = [old.index.get(key, -1) for key in new.index]
        for hypothesis in self.filters():
            for key in hypothesis.faults.keys() - stays:
                hypothesis.end_fault(key)
            old.motion.to_model(hypothesis.kalman, self.work)
            hypothesis.rearrange([*common, *range(old.size, hypothesis.kalman.size)])
            for fault in hypothesis.faults.values():
                fault.element += new.size - old.size
            for block in fresh:
                self.begin_block(hypothesis, block, new)
                if block.keys[0][:2] in stays:
                    _release_height(hypothesis.kalman, new, block.keys[0])
            new.motion.from_model(hypothesis.kalman, self.work)

        records = {channel.key: self.records[channel.number] for channel in old.channels}
        self.records = [records[each.key] if each.key in stays else Record(each) for each in new.channels]
        process, shared = ProcessNoise(new.motion.size), min(old.motion.size, new.motion.size)
        for name in ("scales", "read_at", "intervals"):
            np.asarray(getattr(process, name))[:shared] = np.asarray(getattr(self.process, name))[:shared]
        self.layout, self.motion, self.process = new, new.motion, process
        self.corrections, self.reductions = np.zeros((2, new.size))

    @staticmethod
    def _is_renewed(block: Block, renewed: Sequence[str]) -> bool:
        owner, _, kind = block.keys[0]
        return kind == CORRELATED and owner in renewed

    def begin_block(self, hypothesis: Hypothesis, block: Block, layout: Layout) -> None:
        """Set a block to its prior, or to what an earlier run learned, some of which may have changed since."""
        for key in block.keys:
            prior, channel = Prior(0.0, block.deviation**2), layout.by_key.get(key[:2])
            # The zero of a height is the weather's, and is soon found again.
            if (known := self.known.get(key)) and not (channel and channel.quantity is Quantity.HEIGHT):
                variance = known.variance + (_CHANGED_SHARE * block.deviation) ** 2
                prior = Prior(known.mean - given_lever(layout, key), variance)
            hypothesis.kalman.renew(layout.index[key], *prior)

    def forget_calibration(self, hypothesis: Hypothesis) -> None:
        """Set every block that is learned from the start back to its prior."""
        for block in self.layout.blocks:
            if block.deviation:
                self.begin_block(hypothesis, block, self.layout)

    def take_summary(self, hypothesis: Hypothesis, summary: Summary) -> None:
        """Correct one filter with readings that have been weighed already."""
        kalman, work, (height, width) = hypothesis.kalman, self.work, summary.design.shape
        residuals = summary.values - summary.design @ minus(
            self.model, self.motion.state_of(kalman.mean), summary.state
        )
        work.jacobian.clear(height, kalman.size)
        for row, factors in enumerate(summary.design.tolist()):
            for state in range(width):
                self.motion.by_state(work.jacobian, row, state, factors[state])
        np.asarray(work.residual)[:height], np.asarray(work.noise)[:height, :height] = residuals, np.eye(height)
        kalman.project(work)
        hypothesis.log_weight -= (work.nis + work.log_determinant) / 2
        self.update(hypothesis, None, 1.0)
        kalman.arrays()[1][range(width), range(width)] += summary.slack

    def on_review(self) -> None:
        self.compare_misfits()
        if self.is_due(tuning.PROPOSAL_SECONDS):
            self._learn_process_noise()
            self.lead = self._lead()

    def _lead(self) -> float:
        """A rate that is sampled, and not averaged, makes dead reckoning half an interval early.

        That looks like a delay in every other source, so up to so much of their delay is taken to be this.
        """
        mean, channels = self.hypotheses[0].kalman.mean, self.layout.channels
        delays = [mean[each.delay] for each in self.layout.places if each.delay >= 0]
        moving = (each for each in channels if each.is_driving and each.quantity in (Quantity.SPEED, Quantity.FORCE))
        intervals = [self.records[each.number].interval for each in moving]
        return float(max(min(*delays, min(intervals) / 2), 0.0)) if delays and intervals else 0.0

    def _learn_process_noise(self) -> None:
        scales = self.process.scales
        for elements in self._noise_groups:
            is_read = any(self.process.is_read(element, self.time) for element in elements)
            least = tuning.NOISE_SCALES[0] if self.model.rolls and not is_read else 1.0
            scale = scales[elements[0]] * math.exp(tuning.NOISE_GAIN * self.excess_of(elements))
            for element in elements:
                scales[element] = min(max(scale, least), tuning.NOISE_SCALES[1])
