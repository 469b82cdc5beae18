"""One observer of a team: of all its robots, or of one that may exchange its sightings with its peers."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats
from srwo_ros.core.copying import shallow_copy
from srwo_ros.core.estimators.estimate import Calibration, Estimate, SourceStatus
from srwo_ros.core.limits import MAX_CARD_SECONDS, MAX_JOINT_ROBOTS, MAX_STEPS_PER_TICK, MAX_TEAM_SOURCES
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.sensor import Source
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.drops import Drop
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.core.team import records
from srwo_ros.core.team.bank import TeamBank
from srwo_ros.core.team.blame import Blame, blames_of
from srwo_ros.core.team.encounters import DRAWS, Encounter, Exchange
from srwo_ros.core.team.keyframes import Keyframes
from srwo_ros.core.team.poses import locate
from srwo_ros.core.team.rates import move
from srwo_ros.core.team.readings import Reading, readings_of, robot_of
from srwo_ros.core.team.roster import Member
from srwo_ros.core.team.sightings import Sightings
from srwo_ros.core.team.witnesses import OWN_EYES, Heard, Testimony, witnessed

_MOST_TOLD = 20


class Setting(NamedTuple):
    """What the observers of a team have in common. `member` says what is known of any robot, and `listed` are named."""

    model: MotionModel
    rate: float
    sources: Mapping[str, Source]
    landmarks: Mapping[str, Floats]
    listed: Sequence[str]
    member: Callable[[str, bool], Member]
    """Its second argument says that the robot has left before, so that its start is long past."""


class Tick(NamedTuple):
    """What observers make of one. `sighted` has the source and the target of each sighting, and whether it was used."""

    robots: dict[str, Estimate]
    blames: list[Blame]
    sighted: list[tuple[str, str, bool]]
    sent: list[Encounter]
    dropped: list[Drop]
    lost: list[str]
    """The robots that do not know where they are."""
    read: list[Reading]

    def placed(self) -> dict[str, Estimate]:
        """The other robots."""
        return {name: each for name, each in self.robots.items() if name not in self.lost}


class Observer:
    """Of the robot `own` alone, if that is given. It is then a peer if it `exchanges`."""

    keyframes: Keyframes | None = None

    def __init__(self, setting: Setting, own: str = "", *, exchanges: bool = False) -> None:
        self.setting, self._own = setting, own
        self._bank, self._exchange = TeamBank(DRAWS * exchanges), Exchange(own) if exchanges else None
        self.records = records.Records()
        self._left: frozenset[str] = frozenset()
        self._heard = Heard([], [])
        self._testimony: Testimony = {}

    def copy(self) -> "Observer":
        """One that later ticks leave alone."""
        twin = shallow_copy(self)
        twin._bank, twin.records = self._bank.copy(), self.records.copy()
        twin._exchange = self._exchange and self._exchange.copy()
        return twin

    def step(self, stamp: int, measurements: Sequence[Measurement], tick: Tick) -> None:
        """Add to `tick` what comes of these. A long one is taken in several steps."""
        setting, bank, self._heard = self.setting, self._bank, Heard([], [])
        mail = [each.observation for each in measurements if isinstance(each.observation, Encounter)]
        own = (each for each in measurements if not isinstance(each.observation, Encounter))
        readings = [
            each for each in readings_of(own, setting.sources, setting.model, tick.dropped) if self._admits(each, tick)
        ]
        steps = min(max(round(1 / setting.rate / tuning.STEP_SECONDS), 1), MAX_STEPS_PER_TICK)
        seconds, used, start = 1 / setting.rate / steps, dict[str, bool](), -math.inf
        for back in reversed(range(steps)):
            end = stamp - round(back * seconds * NANOSECONDS)
            due, start = [each for each in readings if start < each.stamp and (each.stamp <= end or not back)], end
            used |= move(bank, end, seconds, due)
            for letter in sorted(mail, key=lambda each: (each.key, each.is_answer)) if not back else ():
                self._receive(letter, stamp, tick)
            for each in due:
                self._take(each, used, tick)
            bank.conclude()
            if self.keyframes:
                self.keyframes.note(bank, end, seconds)
        self._conclude(stamp, readings, used, tick)

    def sources(self) -> list[SourceStatus]:
        """Its robots' own, and then each landmark or marker that it blames."""
        return self.records.statuses()

    def calibrations(self) -> list[Calibration]:
        """As `Estimator.calibrations`."""
        return list(records.calibrations(self._bank, self.setting.sources))

    def override(self, source_id: str, word: str) -> bool:
        """Trust, ban or forget a source. Returns whether it had a record."""
        bank, known = self._bank, self.records.override(source_id, word)
        if word != "banned":
            bank.hypotheses.release(source_id)
            bank.entries.pop(source_id, None)
        bank.learned = {key: each for key, each in bank.learned.items() if key[0] != source_id or word}
        return known

    def export_records(self) -> dict[str, Any]:
        """As `Estimator.export_records`."""
        return records.exported(self._bank, self.records, self.setting.sources)

    def import_records(self, content: Mapping[str, Any]) -> None:
        """For the sources that it has yet to hear."""
        self._bank.learned, self.records.overrides = records.imported(content, self.setting.sources)

    def doubt_state(self) -> None:
        """Every robot has to be placed again."""
        for name in list(self._bank.robots):
            self._dismiss(name)

    def _admits(self, reading: Reading, tick: Tick) -> bool:
        bank, target, setting = self._bank, reading.target, self.setting
        is_robot = bool(target) and target not in setting.landmarks
        if self.records.overrides.get(reading.source_id) == "banned":
            reason = "banned"
        elif reading.source_id not in bank.entries and len(bank.entries) >= MAX_TEAM_SOURCES:
            reason = "team_limit"
        elif reading.sensor.forces:
            reason = "bad_observation"
        elif not self._join(reading.robot):
            reason = "team_limit"
        elif is_robot and self._own:
            reason = "" if self._exchange else "no_cooperation"
        else:
            known = not is_robot or target in bank.robots or (target in setting.listed and self._join(target))
            reason = "" if known else "bad_target"
        if reason:
            tick.dropped.append((reason, reading.source_id))
        else:
            bank.entry(reading)
            if reading.source.trusted or self.records.overrides.get(reading.source_id) == "trusted":
                bank.trusted = {*bank.trusted, reading.source_id}
            elif reading.source_id in bank.trusted:
                bank.trusted = {*bank.trusted} - {reading.source_id}
        return not reason

    def _join(self, name: str) -> bool:
        bank = self._bank
        if name not in bank.robots and len(bank.robots) < MAX_JOINT_ROBOTS and name not in self.setting.landmarks:
            bank.join(name, self.setting.member(name, name in self._left))
        return name in bank.robots

    def _dismiss(self, name: str) -> None:
        """What has been learned of its sources stays."""
        bank = self._bank
        bank.learned = {**bank.learned, **records.learned_of(bank)}
        for source_id in [each for each in bank.entries if robot_of(each) == name]:
            bank.hypotheses.release(source_id)
            del bank.entries[source_id]
        bank.hypotheses.release(name)
        if bank.robots.pop(name, None) and name in self.setting.listed:
            self._left |= {name}

    def _take(self, reading: Reading, used: dict[str, bool], tick: Tick) -> None:
        bank, sightings = self._bank, Sightings(self._bank, self.setting.landmarks)
        if not reading.target:
            if min(bank.entry(reading).axes) < 0:
                used[reading.source_id] = locate(bank, reading) and used.get(reading.source_id, True)
                self._heard.agreeing.extend([OWN_EYES] * used[reading.source_id])
        elif target := sightings.party(reading.target, reading.stamp):
            observer = sightings.party(reading.robot, reading.stamp)
            assert observer
            is_used = sightings.weigh(reading, observer, target, bank.white_noise(reading, range(len(reading.values))))
            self._note_sighting(reading.source_id, reading.target, is_used, used, tick)
            if self._exchange and is_used:
                self._exchange.note_used(reading.source_id, reading.target, bank.clock)
                self._heard.agreeing.append(OWN_EYES)
        elif self._exchange:
            self._send(self._exchange.opened(bank, reading), tick)

    def _send(self, letter: Encounter, tick: Tick) -> None:
        told = sorted(each.name for each in self.records.blames if robot_of(each.name) != self._own)
        tick.sent.append(letter._replace(distrusted=tuple(told[:_MOST_TOLD])))

    def _receive(self, theirs: Encounter, stamp: int, tick: Tick) -> None:
        bank, exchange = self._bank, self._exchange
        if not exchange or theirs.recipient != self._own or not self._join(self._own):
            reason = "no_cooperation"
        elif not -NANOSECONDS < stamp - theirs.stamp <= MAX_CARD_SECONDS * NANOSECONDS:
            reason = "late" if theirs.stamp < stamp else "future"
        elif not exchange.is_new(theirs):
            reason = "duplicate"
        elif theirs.source_id not in bank.entries and len(bank.entries) >= MAX_TEAM_SOURCES:
            reason = "team_limit"
        elif self.records.overrides.get(theirs.source_id) == "banned":
            reason = "banned"
        else:
            if not theirs.is_answer:
                self._send(exchange.answer(bank, theirs), tick)
            is_used = exchange.take(bank, Sightings(bank, self.setting.landmarks), theirs)
            self._heard.agreeing.extend([theirs.sender] * is_used)
            self._heard.sighting.extend([theirs.sender] * (theirs.usable and not theirs.is_answer))
            if theirs.is_answer:
                self._note_sighting(theirs.source_id, theirs.target, is_used, self.records.answered, tick)
            return
        tick.dropped.append((reason, theirs.source_id))

    @staticmethod
    def _note_sighting(source_id: str, target: str, is_used: bool, used: dict[str, bool], tick: Tick) -> None:
        used[source_id] = is_used or used.get(source_id, False)
        tick.sighted.append((source_id, target, is_used))

    def _conclude(self, stamp: int, readings: list[Reading], used: dict[str, bool], tick: Tick) -> None:
        bank, hypotheses = self._bank, self._bank.hypotheses
        tick.read.extend(readings)
        for name in {each.robot for each in readings}:
            bank.robots[name] = bank.robots[name]._replace(met_at=bank.clock)
        if self._exchange:
            tick.dropped.extend(("unanswered", each.source_id) for each in self._exchange.expired(stamp))
        if not np.isfinite(hypotheses.rows.facts).all() or not abs(hypotheses.covariance.trace()) < 1e30:
            # Readings that are absurd; start over before it overflows.
            self._left, self._bank = self._left | {*bank.robots}, TeamBank(len(hypotheses.named))
            return
        blames = list(blames_of(bank, stamp))
        if self._exchange:
            blames, self._testimony = witnessed(self._own, blames, self._testimony, self._heard)
        # What a peer holds against another robot is only its own excuse for not using that one's word.
        tick.blames.extend(
            each for each in blames if robot_of(each.name) in bank.robots or each.name in self.setting.landmarks
        )
        heard = self.records.note(stamp, bank, dict.fromkeys(each.source_id for each in readings), used, blames)
        tick.lost.extend(name for name, each in bank.robots.items() if bank.is_lost(each.slot))
        if bank.robots:
            slots = np.array([each.slot for each in bank.robots.values()])[:, None] + np.arange(6)
            for name, state, covariance in zip(bank.robots, *hypotheses.blended(slots, 2), strict=True):
                ids, weights, scores = zip(*heard[name], strict=True) if name in heard else ((), (), ())
                tick.robots[name] = Estimate(stamp, state, covariance, [*ids], np.array(weights), np.array(scores), [])
        if round(bank.clock % 1, 3) % 1 < 1 / self.setting.rate:
            for name in self._absent():
                self._dismiss(name)

    def _absent(self) -> list[str]:
        """The robots that have left, and the peers that have not been met for long and are not blamed."""
        bank, oldest = self._bank, self._bank.clock - tuning.LEAVING_SECONDS
        if not self._own:
            return [name for name, robot in bank.robots.items() if robot.met_at < oldest]
        hypotheses, kept = bank.hypotheses, {self._own, *self.setting.landmarks}
        for suspect in hypotheses.suspects.values():
            if hypotheses.checked_at[suspect.number] > oldest or hypotheses.rows.modes[0, suspect.number]:
                kept.add(robot_of(suspect.owner))
        return sorted({robot_of(each.owner) for each in hypotheses.suspects.values()} - kept)
