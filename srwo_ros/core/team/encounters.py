"""What two peers tell each other of a sighting, and what each makes of it.

Two estimates that have met before share some of their error, and fusing them as strangers would count that twice. So a
peer names its error before it sends it: it writes it as a combination of a fixed number of independent draws, which
everyone's errors are combinations of. The covariance of two estimates is then the product of their coefficients. It
takes no record of who has met whom, so it holds through any loss, delay or restart. One's own covariance is kept exact.
"""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple
from zlib import crc32

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats
from srwo_ros.core.copying import shallow_copy
from srwo_ros.core.limits import MAX_CARD_SECONDS, MAX_ROBOTS
from srwo_ros.core.models.sensor import Source
from srwo_ros.core.models.sighting import Sighting, composed
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.team.bank import TeamBank
from srwo_ros.core.team.hypotheses import MARKER, READING
from srwo_ros.core.team.layout import FAULT, OFFSET, SCALE, SOUND, STEPPED, SUSPECT
from srwo_ros.core.team.readings import Reading, robot_of
from srwo_ros.core.team.sightings import Party, Sightings

DRAWS = 128
"""The more there are, the better two errors' covariance is known: to about one part in the root of this."""
_GUEST, _GUEST_SLOTS = "", 6
_ORIGIN = np.zeros(3)
_VOUCHING_SECONDS = 3.0

Key = tuple[int, str, str, int]


class Encounter(NamedTuple):
    """One robot's side of a sighting: the observer's, which has `values`, or the target's answer.

    `pose` is that of the sensor or of the target at `stamp`. `errors` has the coefficients of its error, and then
    of the values' flaws, in a column each. `noise` is that of the values, and `spread` the sender's own further doubt
    of its position. A side that is not `usable` only asks for an answer. It is `vouched` if a third party has just
    agreed with it. `distrusted` is what the sender has found to be wrong of others.
    """

    stamp: int
    source_id: str
    target: str
    number: int
    kind: str
    values: Floats
    noise: Floats
    pose: Floats
    errors: Floats
    spread: float
    usable: bool
    vouched: bool
    distrusted: tuple[str, ...] = ()

    @property
    def is_answer(self) -> bool:
        """Whether it is the target's."""
        return not len(self.values)

    @property
    def sender(self) -> str:
        """The robot whose side it is."""
        return self.target if self.is_answer else robot_of(self.source_id)

    @property
    def recipient(self) -> str:
        """The other."""
        return robot_of(self.source_id) if self.is_answer else self.target

    @property
    def key(self) -> Key:
        """What both sides have in common."""
        return self.stamp, self.source_id, self.target, self.number


class Exchange:
    """The encounters of the robot `name`."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._awaited: Mapping[Key, Reading] = {}
        self._answered: frozenset[Key] = frozenset()
        self._borne: Mapping[tuple[str, str], float] = {}
        """By source and the other party, when a reading last fitted."""

    def copy(self) -> "Exchange":
        """Its members are only ever replaced."""
        return shallow_copy(self)

    def note_used(self, source_id: str, party: str, clock: float) -> None:
        """A reading that is between this robot and that party has fitted."""
        recent = {key: at for key, at in self._borne.items() if at > clock - _VOUCHING_SECONDS}
        self._borne = recent | {(source_id, party): clock}

    def expired(self, stamp: int) -> Iterator[Reading]:
        """Forget what is too old to be answered, and give the sightings that never were."""
        oldest = stamp - MAX_CARD_SECONDS * NANOSECONDS
        if self._answered and min(self._answered)[0] < oldest:
            self._answered = frozenset(key for key in self._answered if key[0] >= oldest)
        if lost := [key for key in self._awaited if key[0] < oldest]:
            readings, self._awaited = self._awaited, {k: v for k, v in self._awaited.items() if k[0] >= oldest}
            yield from map(readings.__getitem__, lost)

    def opened(self, bank: TeamBank, reading: Reading) -> Encounter:
        """This robot's side of its own sighting, with what it has learned of the sensor taken out of the values."""
        assert isinstance(reading.sensor, Sighting)
        hypotheses, entry, count = bank.hypotheses, bank.entry(reading), len(reading.values)
        noise, mode = bank.white_noise(reading, list(range(count))), hypotheses.rows.modes[0, entry.terms[0, SUSPECT]]
        flaws = np.zeros((count, len(hypotheses.mean)))
        for row, terms, value in zip(flaws, entry.terms, reading.values, strict=True):
            row[terms[: FAULT + (mode == STEPPED)]] = 1.0
            row[terms[SCALE]] = value
        key = reading.stamp, reading.source_id, reading.target, sum(each[:3] == reading[:3] for each in self._awaited)
        self._awaited = {**self._awaited, key: reading}
        side = self._side(bank, key, reading.sensor.mount, flaws, usable=mode in (SOUND, STEPPED))
        vouched = self._is_vouched(bank, reading.target, reading.source_id)
        return Encounter(*key, reading.sensor.kind, reading.values - flaws @ hypotheses.mean, noise, *side, vouched)

    def is_new(self, theirs: Encounter) -> bool:
        """Nothing counts twice, however often it comes."""
        return theirs.key in self._awaited if theirs.is_answer else theirs.key not in self._answered

    def answer(self, bank: TeamBank, theirs: Encounter) -> Encounter:
        """This robot's side of another's sighting of it. That is as it stood before it knew of that."""
        self._answered |= {theirs.key}
        marker, nothing = bank.hypotheses.suspects.get((self._name, MARKER)), np.zeros((0, len(bank.hypotheses.mean)))
        usable = not marker or bank.hypotheses.rows.modes[0, marker.number] == SOUND
        side = self._side(bank, theirs.key, _ORIGIN, nothing, usable=usable)
        return Encounter(*theirs.key, "", np.zeros(0), np.zeros((0, 0)), *side, self._is_vouched(bank, theirs.sender))

    def take(self, bank: TeamBank, sightings: Sightings, theirs: Encounter) -> bool:
        """Correct this robot with the other's side. Returns whether the sighting was used."""
        if theirs.is_answer:
            reading, self._awaited = (
                self._awaited[theirs.key],
                {k: v for k, v in self._awaited.items() if k != theirs.key},
            )
        else:
            given = theirs.values, theirs.noise, Sighting(theirs.kind), Source()
            reading = Reading(theirs.stamp, theirs.source_id, theirs.target, *given)
        _note_rumours(bank, theirs)
        if not theirs.usable:
            return False
        hypotheses, terms = bank.hypotheses, bank.entry(reading).terms.copy()
        suspect = hypotheses.suspects.get((theirs.sender, MARKER) if theirs.is_answer else (theirs.source_id, READING))
        if suspect and theirs.vouched:
            # Its word counts, but for far less than another's readings would.
            bank.note_checked(suspect, math.log(tuning.BLAME_ODDS))
        start, own = hypotheses.block(_GUEST, "guest", _GUEST_SLOTS), sightings.party(self._name, theirs.stamp)
        assert own
        slots, guest = slice(start, start + theirs.errors.shape[1]), Party(theirs.sender, start, _ORIGIN)
        hypotheses.named[:, slots], hypotheses.rows.figures[:, 0, start : start + 3] = theirs.errors, theirs.pose
        hypotheses.covariance[slots] = theirs.errors.T @ hypotheses.named
        hypotheses.covariance[:, slots] = hypotheses.covariance[slots].T
        hypotheses.covariance[[start, start + 1], [start, start + 1]] += theirs.spread
        if theirs.is_answer:
            is_used = sightings.weigh(reading, own, guest, bank.white_noise(reading, list(range(len(terms)))))
        else:
            terms[:, OFFSET] = start + 3 + np.arange(len(terms))
            is_used = sightings.weigh(reading, guest, own, theirs.noise, terms)
        hypotheses.renew(start, np.zeros(_GUEST_SLOTS), np.zeros((_GUEST_SLOTS,) * 2))
        if is_used:
            self.note_used(theirs.source_id, theirs.sender, bank.clock)
        return is_used

    def _is_vouched(self, bank: TeamBank, but: str, source_id: str = "") -> bool:
        return any(
            at > bank.clock - _VOUCHING_SECONDS and party != but and source_id in ("", own)
            for (own, party), at in self._borne.items()
        )

    def _side(
        self, bank: TeamBank, key: Key, mount: Floats, flaws: Floats, *, usable: bool
    ) -> tuple[Floats, Floats, float, bool]:
        hypotheses, robot = bank.hypotheses, bank.robots[self._name]
        now = hypotheses.mean[robot.slot : robot.slot + 3]
        pose, rows = composed(now, composed(robot.back_at(key[0]), mount)), np.zeros((3, len(hypotheses.mean)))
        rows[:, robot.slot : robot.slot + 3] = [[1, 0, now[1] - pose[1]], [0, 1, pose[0] - now[0]], [0, 0, 1]]
        if not usable or bank.is_lost(robot.slot):
            return pose, np.zeros((0, 0)), 0.0, False
        blended, doubt = hypotheses.blended(robot.slot + np.arange(3)[None], 2)
        spread = np.trace(doubt[0, :2, :2]) - hypotheses.covariance.diagonal()[robot.slot : robot.slot + 2].sum()
        spread += math.dist(blended[0, :2], now[:2]) ** 2
        errors = _named(bank, np.vstack([rows, flaws]), crc32(repr((self._name, key)).encode()))
        # As it is sent, so that a replay gives what the nodes do.
        return pose, errors.astype(np.float16).astype(float), max(float(spread), 0.0), True


def _named(bank: TeamBank, rows: Floats, seed: int) -> Floats:
    """The coefficients of these combinations of the leader's errors. What was private of them gets fresh draws."""
    named = bank.hypotheses.named
    private = (bank.hypotheses.covariance - named.T @ named) @ rows.T
    sizes, axes = np.linalg.eigh(rows @ private)
    if (fresh := sizes > 1e-12).any():
        draws = np.random.default_rng(seed).standard_normal((DRAWS, np.count_nonzero(fresh)))
        # They are at right angles to all that it has named before, so that its own covariance is matched exactly.
        own = named[:, : bank.hypotheses.size]
        draws = np.linalg.qr(np.hstack([own[:, own.any(axis=0)], draws]))[0][:, -draws.shape[1] :]
        named += draws @ (private @ axes[:, fresh] / np.sqrt(sizes[fresh])).T
    return named @ rows.T


def _note_rumours(bank: TeamBank, theirs: Encounter) -> None:
    """Each robot has one voice, and what it said last stands."""
    sender = theirs.sender
    if said := {*theirs.distrusted, *(name for name, voices in bank.rumours.items() if sender in voices)}:
        rumours = {name: bank.rumours.get(name, frozenset()) - {sender} for name in said}
        rumours |= {name: rumours[name] | {sender} for name in theirs.distrusted if len(bank.rumours) < MAX_ROBOTS}
        bank.rumours = {name: voices for name, voices in {**bank.rumours, **rumours}.items() if voices}
