"""The monitored sources, and their places in the bank. A roster is never changed, only replaced."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Ints
from srwo_ros.core.bank.layout import FLAW, MODES, PLACE, SLOW, UNSIGNED, VALUE
from srwo_ros.core.models.layout import PLACEMENT
from srwo_ros.core.models.placement import axes_of
from srwo_ros.core.models.quantity import RATES, Quantity
from srwo_ros.core.sources.flaws import PLACINGS, SIBLINGS, TERMS
from srwo_ros.core.sources.monitor import Monitor

_LEAST_GAIN = 0.4
"""A sensor that reads less of the truth is at fault. On a straight road, a gain of zero would fit best of all."""
Key = tuple[str, str, str]
"""An owner, a value and a kind: what a figure is of."""


class Prior(NamedTuple):
    """Of a flaw: its mean, and the variances of its core and of its tail."""

    centre: float
    narrow: float
    wide: float


class Channel(NamedTuple):
    """A source's values of one quantity, which go wrong together. `rows` are theirs among all monitored values."""

    source_id: str
    quantity: Quantity
    number: int
    rows: range
    places: Ints
    states: tuple[int, ...]
    is_rate: bool
    habits: tuning.Habits


class Entry(NamedTuple):
    """One source. Each of `terms` is the row of a value, the kind of a flaw that is added to it, and its slot.

    `placing` has the slot of each figure of its placement, or -1.
    """

    monitor: Monitor
    channels: tuple[Channel, ...]
    rows: range
    terms: Ints
    placing: Ints
    axes: Ints
    is_placed: bool


class Roster:
    """For a state of `size` figures, of which a sensor can see these `state_names` and then so many `forces`."""

    def __init__(
        self,
        monitors: Sequence[Monitor],
        priors: Mapping[Key, Prior],
        state_names: Sequence[str],
        forces: int,
        size: int,
    ) -> None:
        self.size, self.channels, self.entries = size, list[Channel](), dict[str, Entry]()
        flaws = {flaw[:3]: flaw for monitor in monitors for flaw in monitor.flaws}
        self.priors = {key: priors.get(key) or Prior(0.0, flaw.narrow**2, flaw.wide**2) for key, flaw in flaws.items()}
        self.kinds = [key[2] for key in flaws]
        self.names: list[tuple[str, str]] = []
        """The source and the name of each value."""
        for monitor in monitors:
            self._add_channels(monitor)
        errors = [(*name, "slow") for name in self.names]
        errors += [(*name, kind) for name in self.names for kind in ("fault", "drift")]
        self.slots = {key: slot for slot, key in enumerate([*self.priors, *errors], size)}
        siblings = [self.slots.get((*key[:2], SIBLINGS.get(key[2], "")), size - 1) - size for key in flaws]
        rows = [
            (
                self.slots[key],
                *self.priors[key],
                flaw.chance,
                sibling,
                _LEAST_GAIN - 1 if key[2] == "scale" else -np.inf,
            )
            for (key, flaw), sibling in zip(flaws.items(), siblings, strict=True)
        ]
        self.flaws = np.array(rows).reshape(-1, FLAW)
        level = [each.habits is tuning.SLOPE for each in self.channels]
        driven = any(each.quantity is Quantity.FORCE for each in self.channels) and not any(level)
        felt = [driven and each.quantity is Quantity.SPEED for each in self.channels]
        unsigned = {each.source_id: each.unsigned for each in monitors}
        values = [
            (
                place,
                each.number,
                state,
                *self._slots_of(row),
                felt[each.number],
                level[each.number],
                place == unsigned[each.source_id],
            )
            for each in self.channels
            for row, place, state in zip(each.rows, each.places, each.states, strict=True)
        ]
        self.values = np.array(values, dtype=np.int64).reshape(-1, VALUE)
        self.unsigned = np.flatnonzero(self.values[:, UNSIGNED]).tolist()
        self.places = self.values[:, PLACE]
        self.bounds = np.array([0, *(each.rows.stop for each in self.channels)])
        """Each channel's values are the rows from one to the next."""
        for monitor in monitors:
            self.entries[monitor.source_id] = self._entry(monitor, axes_of(monitor.body, state_names, forces))
        self.onsets, self.tails = MODES + len(self.channels), MODES + 2 * len(self.channels)
        """Where those start among a hypothesis' facts."""
        self.habits = np.array([each.habits for each in self.channels for _ in each.rows], ndmin=2)
        pairs = [each.rows for each in self.channels if level[each.number] and len(each.rows) == 2]
        self.slopes = [slice(self.values[rows.start, SLOW], self.values[rows.start, SLOW] + 2) for rows in pairs]
        """The slots of each pair of slow errors that is the slope of the ground."""
        self.owners = np.array([list(self.entries).index(each.source_id) for each in self.channels], dtype=np.int64)

    def facts(self) -> list[object]:
        """What each of a hypothesis' facts is of."""
        by_channel = [(kind, each.source_id, each.quantity) for kind in ("mode", "onset") for each in self.channels]
        return [*range(MODES), *by_channel, *self.priors]

    def flaws_of(self, channel: Channel) -> list[int]:
        """The places among `flaws` of those that bear on a channel."""
        names = {"", *(self.names[row][1] for row in channel.rows)}
        own = {flaw[:3] for flaw in self.entries[channel.source_id].monitor.flaws if flaw.value in names}
        return [place for place, key in enumerate(self.priors) if key in own]

    def has_peer(self, channel: Channel) -> bool:
        """Whether another channel is of its quantity."""
        return any(each is not channel and each.quantity is channel.quantity for each in self.channels)

    def pose_of(self, channel: Channel) -> list[Channel]:
        """The channels of its source that are not rates."""
        return [each for each in self.entries[channel.source_id].channels if not each.is_rate]

    def _slots_of(self, row: int) -> list[int]:
        return [self.slots.get((*self.names[row], kind), -1) for kind in ("slow", "fault", "drift", "scale")]

    def _add_channels(self, monitor: Monitor) -> None:
        for quantity in dict.fromkeys(monitor.quantities):
            places = [place for place, each in enumerate(monitor.quantities) if each is quantity]
            rows = range(len(self.names), len(self.names) + len(places))
            states = tuple(monitor.states[place] for place in places)
            self.names += [(monitor.source_id, monitor.names[place]) for place in places]
            self.channels.append(
                Channel(
                    monitor.source_id,
                    quantity,
                    len(self.channels),
                    rows,
                    np.array(places),
                    states,
                    quantity in RATES,
                    monitor.habits(quantity),
                )
            )

    def _entry(self, monitor: Monitor, axes: Ints) -> Entry:
        channels = tuple(each for each in self.channels if each.source_id == monitor.source_id)
        terms, placing = [], np.full(PLACEMENT, -1)
        for flaw in monitor.flaws:
            if flaw.value:
                terms.append(
                    (self.names.index((monitor.source_id, flaw.value)), TERMS.index(flaw.kind), self.slots[flaw[:3]])
                )
            else:
                placing[PLACINGS[flaw.kind]] = self.slots[flaw[:3]]
        rows = range(channels[0].rows.start, channels[-1].rows.stop)
        table = np.array(terms, dtype=np.int64).reshape(-1, 3)
        return Entry(monitor, channels, rows, table, placing, axes, bool(placing[1:].max() >= 0))
