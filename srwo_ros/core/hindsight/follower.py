"""What the smoother's filter does at every reading. This module is compiled."""

from typing import Any

from srwo_ros.core.filter.channels import Channel
from srwo_ros.core.filter.filter_set import FilterSet
from srwo_ros.core.filter.history import ChannelKey
from srwo_ros.core.filter.hypothesis import Hypothesis
from srwo_ros.core.filter.tracker import Tracker


class Follower(Tracker):
    """It makes the winning hypothesis's `changes` as they fall due, and leaves out the readings within its faults."""

    def follow(self, changes: list[Any], spans: dict[ChannelKey, list[list[float]]]) -> None:
        """The changes are in the order of their stamps."""
        self.changes, self._spans, self._next_change = changes, spans, 0
        self.was_rejected = False
        """Whether the live filter left out any of the reading that is being taken, or put it down to a fault."""

    def copy(self) -> Any:
        twin = FilterSet.copy(self)
        twin.changes, twin._spans, twin._next_change = self.changes, self._spans, self._next_change
        return twin

    def make(self, change: Any) -> None:
        """Make one of the `changes`."""
        change.apply(self.hypotheses[0])

    def leaves_out(self, channel: Channel) -> bool:
        while self._next_change < len(self.changes):
            change = self.changes[self._next_change]
            if change.stamp > self.stamp or (change.stamp == self.stamp and change.channel not in (None, channel.key)):
                break
            self.make(change)
            self._next_change += 1
        if not self._spans:
            return False
        record = self.records[channel.number]
        party = record.reading.party
        return self._is_at_fault(channel.key) or (party is not None and self._is_at_fault(party.marker))

    def _is_at_fault(self, key: ChannelKey) -> bool:
        for first, end in self._spans.get(key, ()):  # noqa: SIM110 (A generator would not be compiled.)
            if first <= self.stamp < end:
                return True
        return False

    def update(self, hypothesis: Hypothesis, channel: Channel | None, share: float) -> None:
        """The backward pass has to know all that a reading did, however little it would count for a fault."""
        FilterSet.update(self, hypothesis, channel, 1.0)
