"""One robot's sightings: of landmarks, which count at once, and of or by other robots, which take an exchange."""

from collections.abc import Iterator, Mapping
from functools import lru_cache, partial
from typing import NamedTuple
from zlib import crc32

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats
from srwo_ros.core.estimators.estimate import Outcome, Sighted, Suspicion
from srwo_ros.core.estimators.taped import TapedBank
from srwo_ros.core.filter import parties, sharing
from srwo_ros.core.filter.bank import Bank
from srwo_ros.core.filter.channels import Reading
from srwo_ros.core.filter.description import Description, Member
from srwo_ros.core.filter.party import marker_id, target_of
from srwo_ros.core.filter.sharing import Side
from srwo_ros.core.filter.sightings import SightingChannel
from srwo_ros.core.limits import MAX_CARD_SECONDS, MAX_PARTIES
from srwo_ros.core.models.motion import tilts
from srwo_ros.core.models.quantity import LOCATING
from srwo_ros.core.models.sensor import Source
from srwo_ros.core.models.sighting import Marker, Sighting
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.encounter import Encounter, Key
from srwo_ros.core.sources.verdict import Verdict

_VOUCHING_SECONDS = 3.0
_NO_VALUES, _NO_NOISE = np.zeros(0), np.zeros((0, 0))


class _Awaited(NamedTuple):
    """A sighting of another robot, with this one's side and how far it had travelled then."""

    reading: Reading
    side: Side
    travel: Floats


class Sightings:
    """Its attributes are only ever replaced, so a shallow copy is a snapshot. The `outcome` is emptied each tick."""

    def __init__(self) -> None:
        self.outcome = Outcome([], [], [])
        self._awaited: Mapping[Key, _Awaited] = {}
        self._answered: frozenset[Key] = frozenset()
        self._agreed: Mapping[tuple[str, str], float] = {}
        """By source and by the other party, when a sighting last fitted."""
        self._dissenters: frozenset[str] = frozenset()
        """The other robots' sensors that have seen this one out of place, since any last saw it in place."""

    def take(self, taped: TapedBank, reading: Reading, sensor: Sighting, target: str) -> None:
        """Use a sighting of a landmark, or tell a robot that it has been sighted. The source is modelled already."""
        bank = taped.bank
        if not _meet(taped, target, reading.stamp):
            self.outcome.dropped.append(("team_limit", reading.source_id))
            return
        landmark = bank.neighbours.landmarks.get(target)
        reading = parties.with_party(reading, parties.of_landmark(bank.model, target, landmark, sensor.yaw))
        if landmark:
            taped.take(reading)
            self._note(bank, reading, target, target)
            return
        taped.predict(reading.stamp)
        channel = _channel_of(bank, reading.source_id)
        # A letter's source says whose it is, and a lone robot's name is empty.
        key = reading.stamp, reading.source_id if bank.neighbours.name else f"/{reading.source_id}", target
        number = sum(each[:3] == key for each in self._awaited)
        side = sharing.side_of(bank, channel, reading, _seed(bank, (*key, number)))
        self._awaited = {**self._awaited, (*key, number): _Awaited(reading, side, bank.travel_until(bank.stamp))}
        size, vouched = sensor.dimension, self._is_vouched(bank, target, reading.source_id)
        values, noise = np.array(reading.values)[:size] - side.flaws, np.array(reading.covariance)[:size, :size]
        self.outcome.sent.append(_letter((*key, number), sensor.kind, values, noise, side, vouched=vouched))

    def is_new(self, theirs: Encounter) -> bool:
        """Nothing counts twice, however often it comes."""
        return theirs.key in self._awaited if theirs.is_answer else theirs.key not in self._answered

    def receive(self, taped: TapedBank, theirs: Encounter, now: int) -> None:
        """Take another robot's side of a sighting. If it is the observer's, answer it first."""
        if theirs.is_answer:
            self._take_answer(taped, theirs)
            return
        bank, stamp = taped.bank, min(theirs.stamp, now)
        self._answered |= {theirs.key}
        member = _foreign(theirs.kind, len(theirs.values))
        if not _meet(taped, theirs.target, stamp) or not _enlist(taped, theirs.source_id, member, stamp):
            self.outcome.dropped.append(("team_limit", theirs.source_id))
            return
        taped.predict(stamp)
        party = parties.of_landmark(bank.model, theirs.target, None, 0.0)
        reading = Reading(theirs.source_id, stamp, theirs.values, theirs.noise, (0.0, 0.0, 0.0), False, party)
        side = sharing.side_of(bank, _channel_of(bank, theirs.source_id), reading, _seed(bank, theirs.key))
        vouched = self._is_vouched(bank, theirs.sender)
        self.outcome.sent.append(_letter(theirs.key, "", _NO_VALUES, _NO_NOISE, side, vouched=vouched))
        if theirs.usable:
            party = parties.of_robot(bank, party, theirs, len(theirs.values), (bank.stamp - stamp) / NANOSECONDS)
            self._use(taped, parties.with_party(reading, party), theirs, side)

    def _take_answer(self, taped: TapedBank, theirs: Encounter) -> None:
        bank, (reading, side, travel) = taped.bank, self._awaited[theirs.key]
        self._awaited = {key: each for key, each in self._awaited.items() if key != theirs.key}
        member = bank.layout.members.get(reading.source_id)
        if not theirs.usable or not member or not _meet(taped, theirs.target, bank.stamp):
            self.outcome.sighted.append(Sighted(reading.source_id, theirs.target, reading.stamp, None, False))
            return
        party = parties.of_robot(bank, reading.party, theirs, member.description.sensor.dimension, 0.0)
        moved = bank.travel_until(bank.stamp) - travel
        self._use(taped, parties.as_seen_now(parties.with_party(reading, party), moved, bank.stamp), theirs, side)

    def _use(self, taped: TapedBank, reading: Reading, theirs: Encounter, side: Side) -> None:
        taped.take(reading, partial(parties.in_hindsight, taped.bank, reading, side.errors))
        self._note(taped.bank, reading, theirs.target, theirs.sender, theirs.stamp)

    def _note(self, bank: Bank, reading: Reading, target: str, other: str, stamp: int | None = None) -> None:
        channel = _channel_of(bank, reading.source_id)
        record = bank.records[channel.number]
        if is_used := record.believed_at == bank.time and record.weight > 0:
            recent = {name: time for name, time in self._agreed.items() if time > bank.time - _VOUCHING_SECONDS}
            self._agreed = recent | {(reading.source_id, other): bank.time}
        if channel.is_foreign:
            self._dissenters = frozenset() if is_used else self._dissenters | {reading.source_id}
        else:
            read = np.array(reading.values)[: channel.size], parties.misses_of(bank, channel)
            self.outcome.sighted.append(Sighted(reading.source_id, target, stamp or reading.stamp, read, is_used))

    def _is_vouched(self, bank: Bank, but: str, source_id: str = "") -> bool:
        """Whether a third party has just agreed with this source or, if none is given, with the robot's place."""
        oldest = bank.time - _VOUCHING_SECONDS
        if any(time > oldest and name != but and source_id in ("", own) for (own, name), time in self._agreed.items()):
            return True
        return not source_id and any(
            channel.quantity in LOCATING and record.count and record.believed_at > oldest and not record.reading.party
            for channel, record in zip(bank.layout.channels, bank.records, strict=True)
        )

    def suspicions(self, bank: Bank) -> dict[str, Suspicion]:
        """It owns up to a marker that is out of place only on a second sensor's word, since one may be lying."""
        found, name = _suspicions_of(bank), bank.neighbours.name
        if name in found and found[name].verdict is not Verdict.MISLABELLED and len(self._dissenters) < 2:
            del found[name]
        return found

    def expire(self, taped: TapedBank, stamp: int, patience: int) -> None:
        """Forget what is too old to be answered, and the parties that have not been met for long."""
        oldest = stamp - max(MAX_CARD_SECONDS * NANOSECONDS, patience)
        if self._answered and min(self._answered)[0] < oldest:
            self._answered = frozenset(key for key in self._answered if key[0] >= oldest)
        if lost := [key for key in self._awaited if key[0] < oldest]:
            self.outcome.dropped.extend(("unanswered", key[1]) for key in lost)
            self._awaited = {key: each for key, each in self._awaited.items() if key[0] >= oldest}
        if stamp % (5 * NANOSECONDS) < patience:
            taped.leave([name for name, seconds in _parties(taped.bank) if seconds > tuning.LEAVING_SECONDS])


def _suspicions_of(bank: Bank) -> dict[str, Suspicion]:
    """By the name of the target, or the ID of another robot's sensor."""
    found = {}
    for name, (score, verdict, onset) in bank.blames.items():
        if onset is not None and bank.layout.members[name].is_party:
            heard_at = bank.stamp_at(bank.records[bank.layout.sources[name][0].number].heard_at)
            target = target_of(name)
            found[target or name] = Suspicion(verdict, score, bank.stamp_at(onset), heard_at, bool(target))
    return found


def _letter(key: Key, kind: str, values: Floats, noise: Floats, side: Side, *, vouched: bool) -> Encounter:
    return Encounter(*key, kind, values, noise, side.pose, side.errors, side.spread, side.usable, vouched)


def _channel_of(bank: Bank, source_id: str) -> SightingChannel:
    (channel,) = bank.layout.sources[source_id]
    assert isinstance(channel, SightingChannel)
    return channel


def _parties(bank: Bank) -> Iterator[tuple[str, float]]:
    """Those that are under no suspicion, each with the seconds since it was last met."""
    for name, member in bank.layout.members.items():
        channel = bank.layout.sources[name][0]
        if member.is_party and not bank.is_blamed(channel):
            yield name, bank.time - bank.records[channel.number].heard_at


def _meet(taped: TapedBank, target: str, stamp: int) -> bool:
    bank = taped.bank
    return _enlist(
        taped,
        marker_id(target),
        _marker(in_space=tilts(bank.model), is_fixed=target in bank.neighbours.landmarks),
        stamp,
    )


def _enlist(taped: TapedBank, name: str, member: Member, stamp: int) -> bool:
    """Model a party, if need be in the place of the one that was met longest ago. Returns whether there is room."""
    members = taped.bank.layout.members
    if members.get(name) is member:
        return True
    if name not in members and sum(each.is_party for each in members.values()) >= MAX_PARTIES:
        spare = [
            (seconds, each) for each, seconds in _parties(taped.bank) if target_of(each) != taped.bank.neighbours.name
        ]
        if not spare:
            return False
        taped.leave([max(spare)[1]])
    taped.join(name, member, stamp)
    return True


@lru_cache
def _marker(*, in_space: bool, is_fixed: bool) -> Member:
    return _party(Marker(in_space=in_space, is_fixed=is_fixed))


@lru_cache
def _foreign(kind: str, size: int) -> Member:
    return _party(Sighting(kind, in_space=size > 3, is_foreign=True))


def _party(sensor: Marker | Sighting) -> Member:
    description = Description(id(sensor), sensor, (0.0, 0.0, 0.0), 0)
    return Member(description, Source(calibrate=False), np.full(sensor.dimension, np.inf))


def _seed(bank: Bank, key: Key) -> int:
    return crc32(repr((bank.neighbours.name, key)).encode())
