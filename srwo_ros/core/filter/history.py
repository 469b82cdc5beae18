"""What sets a hypothesis apart from the plain filter, as events that the smoother can go through again."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from srwo_ros.core.arrays import Floats
from srwo_ros.core.filter.calibration import Block
from srwo_ros.core.filter.channels import Channel
from srwo_ros.core.filter.hypothesis import Hypothesis
from srwo_ros.core.filter.nominal import NominalFilter, Prior

ChannelKey = tuple[str, str]


class Renewal(NamedTuple):
    """Some of the model's states were given new values, just before a reading of this channel."""

    stamp: int
    channel: ChannelKey | None
    priors: Mapping[int, Prior]

    def apply(self, hypothesis: Hypothesis) -> None:
        for element, prior in self.priors.items():
            hypothesis.kalman.renew(element, *prior)


class Widening(NamedTuple):
    """This was added to the covariance of the model's states, just before a reading of this channel."""

    stamp: int
    channel: ChannelKey | None
    covariance: Floats
    is_jump: bool

    def apply(self, hypothesis: Hypothesis) -> None:
        size = len(self.covariance)
        hypothesis.kalman.arrays()[1][:size, :size] += self.covariance


class Reversal(NamedTuple):
    """A speed that has no sign changed it."""

    stamp: int
    channel: ChannelKey | None
    element: int

    def apply(self, hypothesis: Hypothesis) -> None:
        hypothesis.kalman.fade(self.element, -1.0, 0.0)


class Recalibration(NamedTuple):
    """What had been learned under a wrong heading was given up, just before a reading of this channel."""

    stamp: int
    channel: ChannelKey | None


class FaultEdge(NamedTuple):
    """A channel's fault began, or ended. From its end on, the readings are sound."""

    stamp: int
    channel: ChannelKey
    begins: bool


class Acquittal(NamedTuple):
    """The channel's last fault, which has just ended in a widening, was a jump of the robot from its start."""

    channel: ChannelKey


class Adoption(NamedTuple):
    """A calibration block got its wide prior."""

    block: Block


class Overthrow(NamedTuple):
    """The crowd's challenger, which had parted from the leader at `stamp`, took over at `end`."""

    stamp: int
    end: int


Change = Renewal | Widening | Reversal
Event = Change | Recalibration | FaultEdge | Acquittal | Adoption | Overthrow


def note(hypothesis: Hypothesis, event: Event) -> None:
    """Add to a hypothesis's history, if it keeps one."""
    if hypothesis.history is not None:
        hypothesis.history = event, hypothesis.history


def change(hypothesis: Hypothesis, event: Change) -> None:
    """Make a change, and note it."""
    event.apply(hypothesis)
    note(hypothesis, event)


def renew(bank: NominalFilter, hypothesis: Hypothesis, channel: Channel, priors: Mapping[int, Prior]) -> None:
    """Give some of the model's states new values."""
    if priors:
        change(hypothesis, Renewal(bank.stamp, channel.key, priors))


def events_of(hypothesis: Hypothesis) -> list[Event]:
    """The oldest first. A history that is kept starts as an empty tuple."""
    events: list[Event] = []
    link: Any = hypothesis.history
    while link:
        event, link = link
        events.append(event)
    return _without_acquitted(events[::-1])


def _without_acquitted(events: list[Event]) -> list[Event]:
    kept: list[Event] = []
    for event in events:
        if isinstance(event, Acquittal):
            widening, _ = kept.pop(), kept.pop()
            edges = [
                at for at, each in enumerate(kept) if isinstance(each, FaultEdge) and each.channel == event.channel
            ]
            onset = kept[edges[-1]]
            assert isinstance(widening, Widening)
            assert isinstance(onset, FaultEdge)
            kept[edges[-1]] = widening._replace(stamp=onset.stamp)
        else:
            kept.append(event)
    return kept
