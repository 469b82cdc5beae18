"""Compares a sighting with the two parties' poses."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.models.layout import BEARING, TURN
from srwo_ros.core.models.sighting import Sighting, composed, inverted
from srwo_ros.core.team.bank import TeamBank
from srwo_ros.core.team.comparison import Comparison, Fit, Linear
from srwo_ros.core.team.correction import sightings_of
from srwo_ros.core.team.hypotheses import MARKER, Rows
from srwo_ros.core.team.layout import MISLABELLED
from srwo_ros.core.team.readings import Reading
from srwo_ros.core.team.roster import marker_of

_MOST_ALIASES = 2
_ALIAS_REACH = 0.07
"""How far off a sighting may be, as a standard deviation and a share of its distance."""


class Party(NamedTuple):
    """It is at `place`, as seen from the pose that begins at `slot`. A landmark's slot is that of the origin."""

    name: str
    slot: int
    place: Floats


class Sightings:
    """For one bank. `landmarks` has the pose of each."""

    def __init__(self, bank: TeamBank, landmarks: Mapping[str, Floats]) -> None:
        self._bank, self._landmarks = bank, landmarks

    def party(self, name: str, stamp: int) -> Party | None:
        """A robot of this bank as it was then, or a landmark."""
        if robot := self._bank.robots.get(name):
            return Party(name, robot.slot, robot.back_at(stamp))
        return Party(name, 0, self._landmarks[name]) if name in self._landmarks else None

    def weigh(self, reading: Reading, observer: Party, target: Party, noise: Floats, terms: Ints | None = None) -> bool:
        """Returns whether the leader used it. `terms` stands in for those of its source."""
        bank, sensor = self._bank, reading.sensor
        assert isinstance(sensor, Sighting)
        hypotheses, entry = bank.hypotheses, bank.entry(reading)
        marker, mount = (
            marker_of(hypotheses, target.name, moves=bool(target.slot)),
            composed(observer.place, sensor.mount),
        )

        def linearise(rows: Rows) -> Linear:
            modes = rows.modes[:, marker.number]
            aliases = self._aliases_in(modes, reading.stamp) if modes.max() >= MISLABELLED else {}
            others = ((mode, each.slot, 0) for mode, each in aliases.items())
            faults = hypotheses.suspects[target.name, MARKER].faults if modes.any() else 0
            targets = np.array([(0, target.slot, faults), *others])
            places = np.array([target.place, *(each.place for each in aliases.values())])
            return sightings_of(
                rows.figures, rows.modes, sensor.parts, observer.slot, mount, marker.number, targets, places
            )

        def eye() -> Floats:
            return composed(hypotheses.mean[observer.slot : observer.slot + 3], mount)

        def seen(turn: float) -> Floats:
            guess = composed(inverted(eye()), self._pose(target))
            return sensor.implied(reading.values, composed(np.array([0, 0, turn]), guess))

        fits = {
            observer.name: _observer_s_fit(sensor, mount, seen, lambda: self._pose(target)),
            target.name: _target_s_fit(sensor, target.place, seen, eye),
        }
        fits = {name: fit for name, fit in fits.items() if name in bank.robots}
        given = entry.terms if terms is None else terms, reading.values, noise, linearise, [entry.suspects[0], marker]

        def aliases() -> list[int]:
            return self._near(observer, eye(), seen(0.0), target.name) if sensor.dimension > 1 else []

        return bank.weigh(
            Comparison(reading.source_id * (terms is None), *given, fits, list(fits), aliases, terms is not None)
        )

    def _pose(self, party: Party) -> Floats:
        return composed(self._bank.hypotheses.mean[party.slot : party.slot + 3], party.place)

    def _aliases_in(self, modes: Floats, stamp: int) -> dict[int, Party]:
        names = {each.number + MISLABELLED: each.owner for each in self._bank.hypotheses.suspects.values()}
        found = {mode: self.party(names.get(mode, ""), stamp) for mode in set(map(int, modes[modes >= MISLABELLED]))}
        return {mode: party for mode, party in found.items() if party}

    def _near(self, observer: Party, eye: Floats, seen: Floats, named: str) -> list[int]:
        """The modes in which the target is one of the robots or the landmarks that may be where it was seen."""
        bank, place, distance = self._bank, composed(eye, seen)[:2], math.hypot(*seen[:2])
        mean, variances = bank.hypotheses.mean, bank.hypotheses.covariance.diagonal()
        own = variances[observer.slot : observer.slot + 3] @ (1, 1, distance**2) + (_ALIAS_REACH * (distance + 1)) ** 2
        robots = [
            (
                math.dist(place, mean[each.slot : each.slot + 2]) ** 2
                / (own + variances[each.slot : each.slot + 2].sum()),
                name,
            )
            for name, each in bank.robots.items()
        ]
        landmarks = [(math.dist(place, at[:2]) ** 2 / own, name) for name, at in self._landmarks.items()]
        near = [
            name
            for gaps in (robots, landmarks)
            for gap, name in sorted(each for each in gaps if each[1] not in (observer.name, named))[:_MOST_ALIASES]
            if gap < tuning.SURPRISE
        ]
        return [MISLABELLED + marker_of(bank.hypotheses, name, moves=name in bank.robots).number for name in near]


def _observer_s_fit(
    sensor: Sighting, mount: Floats, seen: Callable[[float], Floats], target: Callable[[], Floats]
) -> Fit:
    def fit(pose: Floats, turn: float) -> Floats:
        sighted, there = seen(turn), target()
        if TURN not in sensor.parts:
            sighted[2] = there[2] - pose[2] - mount[2] - turn * (BEARING in sensor.parts)
        return composed(composed(there, inverted(sighted)), inverted(mount))

    return fit


def _target_s_fit(sensor: Sighting, place: Floats, seen: Callable[[float], Floats], eye: Callable[[], Floats]) -> Fit:
    def fit(_: Floats, turn: float) -> Floats:
        return composed(composed(eye(), seen(turn)), inverted(place))

    return fit
