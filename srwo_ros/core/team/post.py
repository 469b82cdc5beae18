"""Carries the two sides of each sighting between the estimators of a team."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import Any, cast

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.estimators.base import Estimator
from srwo_ros.core.estimators.estimate import Sighted
from srwo_ros.core.filter.neighbours import Place
from srwo_ros.core.limits import MAX_CARD_SECONDS
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.drops import Drop
from srwo_ros.core.readings.encounter import Encounter, robot_of
from srwo_ros.core.team.setting import Setting

_MOST_TOLD = 20
_PACE = 0.1
"""Metres per second. How fast the doubt of a peer's place grows, as a standard deviation, once it has told of it."""


class Post:
    """With `joint` cooperation a letter arrives at once. A peer's arrives a tick later, if the network `carries` it.

    One for a robot in another process goes to `send`. `rumours` has what each such robot last said that it distrusts.
    """

    def __init__(self, setting: Setting) -> None:
        self._setting = setting
        self.send: Callable[[Encounter], None] = lambda _: None
        self.carries: Callable[[Encounter], bool] = lambda _: True
        self.reset()

    def reset(self) -> None:
        """Forget all that is on its way, or has been told."""
        self._on_the_way: Sequence[Encounter] = ()
        self.rumours: Mapping[str, tuple[int, tuple[str, ...]]] = {}
        self._told: Mapping[str, Mapping[str, tuple[int, Place]]] = {}

    def snapshot(self) -> object:
        """Its attributes are only ever replaced."""
        return self._on_the_way, self.rumours, self._told

    def restore(self, snapshot: object) -> None:
        """Return to a snapshot."""
        self._on_the_way, self.rumours, self._told = cast(Any, snapshot)

    def places_known_to(self, name: str, stamp: int) -> dict[str, Place]:
        """Where the peers that this one has met have said that they are."""
        return {
            peer: Place(place.x, place.y, place.variance + (_PACE * (stamp - then) / NANOSECONDS) ** 2)
            for peer, (then, place) in self._told.get(name, {}).items()
        }

    def exchange(
        self,
        stamp: int,
        senders: Sequence[Estimator],
        arrived: Sequence[Encounter],
        recipient: Callable[[str], Estimator | None],
        dropped: list[Drop],
    ) -> list[Sighted]:
        """After these robots' tick: deliver what is due, and send what they have written. Returns their sightings."""
        sighted: list[Sighted] = []
        later: list[Encounter] = []
        due: deque[Encounter] = deque()
        oldest = stamp - tuning.LEAVING_SECONDS * NANOSECONDS
        self.rumours = {name: each for name, each in self.rumours.items() if each[0] > oldest}
        for letter in sorted([*self._on_the_way, *arrived], key=lambda each: (each.key, each.is_answer)):
            if -NANOSECONDS < stamp - letter.stamp <= max(MAX_CARD_SECONDS, 3 / self._setting.rate) * NANOSECONDS:
                due.append(letter)
            else:
                dropped.append(("late" if letter.stamp < stamp else "future", letter.source_id))

        def collect(estimator: Estimator) -> None:
            outcome = estimator.collect()
            sighted.extend(outcome.sighted)
            dropped.extend(outcome.dropped)
            for letter in outcome.sent:
                if not self._setting.is_apart:
                    # An answer goes before the next sighting, so that no side is older than it has to be.
                    due.appendleft(letter) if letter.is_answer else due.append(letter)
                elif not self._setting.runs(letter.recipient):
                    self.send(letter._replace(distrusted=_distrusted_by(letter.sender, estimator)))
                elif self.carries(letter):
                    later.append(letter)

        for sender in senders:
            collect(sender)
        while due:
            letter = due.popleft()
            if estimator := recipient(letter.recipient):
                self._hear(letter, stamp)
                estimator.receive(letter)
                collect(estimator)
        self._on_the_way = later
        return sighted

    def _hear(self, letter: Encounter, stamp: int) -> None:
        if not self._setting.runs(letter.sender):
            self.rumours = {**self.rumours, letter.sender: (stamp, letter.distrusted)}
        if self._setting.is_apart and letter.usable:
            variance = float(np.square(letter.errors[:2]).sum(axis=1).max()) + letter.spread
            oldest = stamp - tuning.LEAVING_SECONDS * NANOSECONDS
            told = {peer: each for peer, each in self._told.get(letter.recipient, {}).items() if each[0] > oldest}
            told[letter.sender] = letter.stamp, Place(letter.pose[0], letter.pose[1], variance)
            self._told = {**self._told, letter.recipient: told}


def _distrusted_by(name: str, estimator: Estimator) -> tuple[str, ...]:
    return tuple(sorted(each for each in estimator.suspicions() if robot_of(each) != name)[:_MOST_TOLD])
