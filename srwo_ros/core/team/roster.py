"""The robots and the sources of one bank, and their places in it."""

import cmath
import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.limits import MAX_CARD_SECONDS
from srwo_ros.core.models.planar import Planar
from srwo_ros.core.models.quantity import Quantity
from srwo_ros.core.models.sighting import composed, inverted
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.team.hypotheses import MARKER, POSE, READING, Hypotheses, Suspect
from srwo_ros.core.team.layout import FAULT, IS_ANGLE, OFFSET, SCALE, SKID, SLOW, SUSPECT, TERMS
from srwo_ros.core.team.readings import Reading
from srwo_ros.core.team.search import Clue
from srwo_ros.core.team.slips import Pace

RATES = "vx", "vy", "yaw_rate"
_QUANTITIES = {"range": Quantity.RANGE, "bearing": Quantity.HEADING, "yaw": Quantity.HEADING}
_QUANTITIES |= {"vx": Quantity.SPEED, "vy": Quantity.SPEED, "yaw_rate": Quantity.TURN_RATE}
FAULT_SIZES = {
    Quantity.POSITION: 2.0,
    Quantity.RANGE: 0.5,
    Quantity.HEADING: 0.3,
    Quantity.SPEED: 0.7,
    Quantity.TURN_RATE: 0.1,
}
"""The standard deviation of a fault in a team, in the quantity's unit."""
_HERE = np.zeros(3)

Learned = Mapping[tuple[str, str, int], tuple[float, float]]
"""By source, value and term: the mean and the variance of a flaw."""


class Member(NamedTuple):
    """What is known of a robot beforehand. `start` is its state as it joins."""

    model: Planar
    start: Floats
    covariance: Floats


class Robot(NamedTuple):
    """Its states begin at `slot`. `trail` has its dead reckoning over the last seconds, at `stamps`.

    `agreed` is the seconds for which readings have borne its pose out.
    """

    name: str
    member: Member
    slot: int
    met_at: float
    agreed: float = 0.0
    slides: bool = False
    """Whether a source has read its sideways speed."""
    stamps: tuple[int, ...] = ()
    trail: tuple[Floats, ...] = ()
    faced: complex = 0j
    """The integral of twice its heading, as a direction, since a reading last bore its pose out."""
    unseen: float = 0.0
    """The seconds since then."""
    pace: Pace = Pace()
    clues: tuple[Clue, ...] = ()
    """Its readings, while it is lost."""

    def moved(self, stamp: int, state: Floats, seconds: float) -> "Robot":
        """After a step that ended in this state."""
        stamps, trail = self.stamps or (stamp - round(seconds * NANOSECONDS),), self.trail or (_HERE,)
        (ahead, aside, turn), (x, y, yaw) = (state[3:] * seconds).tolist(), trail[-1].tolist()
        cos, sin = math.cos(yaw + turn / 2), math.sin(yaw + turn / 2)
        now = np.array([x + cos * ahead - sin * aside, y + sin * ahead + cos * aside, yaw + turn])
        first = max(bisect_left(stamps, stamp - MAX_CARD_SECONDS * NANOSECONDS) - 1, 0)
        faced, stamps = self.faced + cmath.exp(2j * state.item(2)) * seconds, (*stamps[first:], stamp)
        return self._replace(stamps=stamps, trail=(*trail[first:], now), faced=faced, unseen=self.unseen + seconds)

    def back_at(self, stamp: int) -> Floats:
        """Where it was then, as seen from where it is."""
        if not self.stamps or stamp >= self.stamps[-1]:
            return _HERE
        after = max(bisect_left(self.stamps, stamp), 1)
        share = max(stamp - self.stamps[after - 1], 0) / max(self.stamps[after] - self.stamps[after - 1], 1)
        then = self.trail[after - 1] + share * (self.trail[after] - self.trail[after - 1])
        return composed(inverted(self.trail[-1]), then)


class Entry(NamedTuple):
    """A source. `terms` has a row for each of `names`, and `axes` says which of the three rates each is, or -1."""

    names: tuple[str, ...]
    terms: Ints
    axes: tuple[int, ...]
    suspects: tuple[Suspect, ...]
    """By value."""
    priors: tuple[tuple[float, ...], ...]
    """By value, the standard deviations that its flaws start with."""
    factors: tuple[float, ...]
    """By value, its noise over what it declares."""
    lessons: int = 0
    """How many readings that has been learned from."""
    faded_at: float = -math.inf

    def taught(self, chosen: Sequence[int], squares: Sequence[float]) -> "Entry":
        """After a reading whose residuals had these squares, which are one on average if the factors are right."""
        factors, gain = list(self.factors), 1 / min(self.lessons + tuning.NOISE_EVIDENCE, tuning.TEAM_MEMORY)
        for place, square in zip(chosen, squares, strict=True):
            factor = factors[place] * (1 + gain * (min(max(square, 0.0), 2 * tuning.SURPRISE) - 1))
            factors[place] = max(factor, 1.0)
        return self._replace(factors=tuple(factors), lessons=self.lessons + 1)


def pose_of(hypotheses: Hypotheses, name: str) -> Suspect:
    """That a robot is not where it is thought to be."""
    return hypotheses.suspect(name, POSE, (), 0.0, 0.0)


def marker_of(hypotheses: Hypotheses, name: str, *, moves: bool) -> Suspect:
    """That a target is not where it is sighted. A landmark stays where it has been put."""
    size = FAULT_SIZES[Quantity.POSITION]
    recovery, wander = (tuning.TEAM_RECOVERY, tuning.WANDER) if moves else (tuning.FAILING_RATE, 0.0)
    return hypotheses.suspect(name, MARKER, (size, size), recovery, wander)


def entry_for(hypotheses: Hypotheses, reading: Reading, learned: Learned, *, is_own: bool) -> Entry:
    """Another observer's source has no flaws here, since its readings come with what that has learned of them."""
    source_id, sensor, source = reading.source_id, reading.sensor, reading.source
    names, terms = sensor.value_names, np.zeros((sensor.dimension, TERMS), dtype=np.int64)
    terms[list(sensor.angles), IS_ANGLE] = 1
    axes, suspects, priors = tuple(RATES.index(name) if name in RATES else -1 for name in names), [], []
    parts = [READING if axis < 0 else _QUANTITIES[name].value for name, axis in zip(names, axes, strict=True)]
    for place, (name, part) in enumerate(zip(names, parts, strict=True)):
        kin = [each for each in range(len(names)) if parts[each] == part]
        sizes = [_fault_size(names[each], reading) for each in kin]
        wander = tuning.WANDER * (part != READING) + tuning.WANDER / 100
        suspect = hypotheses.with_faults(hypotheses.suspect(source_id, part, sizes, tuning.TEAM_RECOVERY, wander))
        suspects.append(suspect)
        terms[place, SUSPECT] = suspect.number
        terms[place, FAULT] = suspect.faults + kin.index(place) if kin.index(place) < len(suspect.sizes) else 0
        if is_own and part == READING:
            terms[place, SLOW] = hypotheses.block(source_id, f"{name} slow", 1)
        priors.append(_flaws(name, reading) if is_own and source.calibrate else (0.0, 0.0))
        for term, deviation in zip((SCALE, OFFSET, SKID), priors[-1], strict=False):
            if deviation:
                terms[place, term] = slot = hypotheses.block(source_id, f"{name} {term}", 1)
                mean, variance = learned.get((source_id, name, term), (0.0, deviation**2))
                hypotheses.renew(slot, np.array([mean]), np.array([[variance]]))
    return Entry(names, terms, axes, tuple(suspects), tuple(priors), (1.0,) * len(names))


def _fault_size(name: str, reading: Reading) -> float:
    quantity = _QUANTITIES.get(name, Quantity.RANGE if reading.target else Quantity.POSITION)
    return FAULT_SIZES[quantity]


def _flaws(name: str, reading: Reading) -> tuple[float, ...]:
    names = reading.sensor.value_names
    if name == "yaw" and len(names) > 1:
        return 0.0, 0.0
    kind = {"vx": "speed", "yaw_rate": "turn rate", "yaw": "heading"}.get(name, name)
    return tuning.TEAM_FLAWS.get(f"{'wheel ' * ('vx' in names)}{kind}", (0.0, 0.0))
