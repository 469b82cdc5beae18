"""One step of a bank of robots: their rates, their motion, and then each reading of where they are."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.bank.layout import DETACHED, SOUND, STEPPED
from srwo_ros.core.copying import shallow_copy
from srwo_ros.core.models.quantity import Quantity
from srwo_ros.core.team.correction import weigh_reading
from srwo_ros.core.team.hypotheses import MARKER, POSE, READING, Hypotheses, Rows, Suspect
from srwo_ros.core.team.layout import IS_ANGLE, SLOW, TERMS, WEIGHT
from srwo_ros.core.team.motion import fade_error, roll_robot, take_rate
from srwo_ros.core.team.proposals import Fit, Proposals
from srwo_ros.core.team.readings import Reading
from srwo_ros.core.team.roster import Entry, Learned, Member, Robot, entry_for, pose_of
from srwo_ros.core.team.slips import followed

_LOST_POSITION, _LOST_HEADING = 100.0, 1.0
"""Variances beyond which a pose is too vague to linearise at."""
_SCOUTING_SECONDS = 2.0
_NO_TERMS, _NO_ROW = np.zeros(TERMS, dtype=np.int64), np.zeros(3)

Linear = tuple[Floats, Floats, Ints]
"""In each hypothesis: what a perfect sensor would read, the Jacobian, and the slots that this is by."""


class Comparison(NamedTuple):
    """A reading, ready to be weighed. `fits` has, for each robot of this bank that it locates, how to place that.

    `aliases` gives the modes in which its target would be of another target that fits.
    """

    source_id: str
    """Whose noise it tells of, if anyone's."""
    terms: Ints
    values: Floats
    noise: Floats
    linearise: Callable[[Rows], Linear]
    suspects: list[Suspect]
    fits: Mapping[str, Fit]
    robots: Sequence[str]
    aliases: Callable[[], Sequence[int]] = tuple
    is_told: bool = False
    """Whether it is a peer's sighting of this robot, which cannot be held against the other robots' places."""


class TeamBank:
    """Times are seconds on `clock`. `names` is as `Hypotheses` takes it."""

    def __init__(self, names: int = 0) -> None:
        self.hypotheses, self.clock = Hypotheses(names), tuning.HOLD_SECONDS
        self.robots: dict[str, Robot] = {}
        self.entries: dict[str, Entry] = {}
        self.learned: Learned = {}
        """What is known of the flaws of sources that have no entry."""
        self.trusted: Collection[str] = ()
        self.rumours: Mapping[str, frozenset[str]] = {}
        self._is_crowded = False

    def copy(self) -> "TeamBank":
        """One that later steps leave alone."""
        twin = shallow_copy(self)
        twin.hypotheses, twin.robots, twin.entries = self.hypotheses.copy(), dict(self.robots), dict(self.entries)
        return twin

    def join(self, name: str, member: Member) -> None:
        """Take a robot in, or put one somewhere else."""
        slot = self.hypotheses.block(name, "states", 6)
        self.hypotheses.renew(slot, member.start, member.covariance)
        pose_of(self.hypotheses, name)
        self.robots[name] = Robot(name, member, slot, self.clock)

    def is_lost(self, slot: int) -> bool:
        """Whether the pose from this slot on is not known."""
        x, y, yaw = self.hypotheses.covariance.diagonal()[slot : slot + 3].tolist()
        return bool(x + y > _LOST_POSITION or yaw > _LOST_HEADING)

    def entry(self, reading: Reading) -> Entry:
        """Of its source, which starts anew if it reads something else now."""
        entry, source_id = self.entries.get(reading.source_id), reading.source_id
        if entry is None or entry.names != reading.sensor.value_names:
            self.hypotheses.release(source_id)
            entry = entry_for(self.hypotheses, reading, self.learned, is_own=reading.robot in self.robots)
            self.entries[source_id] = entry
        return entry

    def move(self, stamp: int, seconds: float, readings: Sequence[Reading]) -> dict[str, bool]:
        """Take the rates among these readings, and move on. Returns whether each of their sources was used."""
        hypotheses, used = self.hypotheses, dict[str, bool]()
        self.clock += seconds
        rated = [each for each in readings if not each.target and max(self.entry(each).axes) >= 0]
        self._scout()
        by_robot = {name: list(own) for name, own in groupby(sorted(rated, key=_by_source), lambda each: each.robot)}
        for suspect in self._faulty(STEPPED):
            own = np.arange(len(suspect.sizes)) + suspect.faults
            hypotheses.covariance[own, own] += np.square(suspect.sizes) * suspect.wander * seconds
            if suspect.part not in (READING, MARKER):
                self._note_checked(suspect)
        for name in self.robots:
            read = self._take_rates(name, by_robot.get(name, ()), seconds, used)
            robot, noise = self.robots[name], self.robots[name].member.model.process_noise
            for state in {3, 4, 5} - read:
                hypotheses.covariance[robot.slot + state, robot.slot + state] += noise.item(state, state) * seconds
            roll_robot(hypotheses.rows.figures, hypotheses.covariance, hypotheses.named, robot.slot, seconds, noise)
            self.robots[name] = robot.moved(stamp, hypotheses.mean[robot.slot : robot.slot + 6], seconds)
        return used

    def locate(self, reading: Reading) -> bool:
        """Take the values of a robot's own sensor that are no rates. Returns whether they were used."""
        entry, robot, sensor = self.entry(reading), self.robots[reading.robot], reading.sensor
        chosen = [place for place, axis in enumerate(entry.axes) if axis < 0]
        back, own = robot.back_at(reading.stamp), slice(robot.slot, robot.slot + 6)

        def compared(states: Floats) -> tuple[Floats, Floats]:
            earlier, shift = states.copy(), np.exp(1j * states[:, 2]) * complex(*back[:2])
            earlier[:, :3] += np.array([shift.real, shift.imag, back[2] + 0 * shift.real]).T
            residuals, slopes = sensor.compare(earlier, reading.values[None])
            slopes = np.broadcast_to(slopes, (len(states), sensor.dimension, 6))
            return (reading.values[: sensor.dimension] - residuals)[:, chosen], slopes.take(chosen, 1)

        def fit(pose: Floats, turn: float) -> Floats:
            state = np.concatenate([pose + np.array([0, 0, turn]), self.hypotheses.mean[own][3:]])[None]
            for _ in range(3):
                expected, slopes = compared(state)
                misses = reading.values[chosen] - expected[0]
                misses = np.where(entry.terms[chosen, IS_ANGLE], (misses + math.pi) % math.tau - math.pi, misses)
                state[0, :2] += np.linalg.lstsq(slopes[0, :, :2], misses, rcond=1e-3)[0]
            return np.array(state[0, :3])

        def linearise(rows: Rows) -> Linear:
            return *compared(rows.figures[:, 0, own]), _repeated(own, len(rows.facts))

        places = compared(self.hypotheses.mean[None, own])[1][0, :, :2].any()
        noise, suspects = self.white_noise(reading, chosen), [entry.suspects[chosen[0]]]
        given = entry.terms[chosen], reading.values[chosen], noise, linearise, suspects
        return self.weigh(Comparison(reading.source_id, *given, {robot.name: fit} if places else {}, [robot.name]))

    def white_noise(self, reading: Reading, chosen: Sequence[int]) -> Floats:
        """What is left of these values' noise beside their slow errors, which are brought up to now."""
        entry, hypotheses = self.entries[reading.source_id], self.hypotheses
        if (seconds := self.clock - entry.faded_at) > 0:
            kept, arrays = math.exp(-seconds / tuning.SLOW_SECONDS), (hypotheses.covariance, hypotheses.named)
            for place in chosen:
                variance = reading.noise.item(place, place) * tuning.SLOW_SHARE * entry.factors[place]
                fade_error(hypotheses.rows.figures, *arrays, entry.terms.item(place, SLOW), kept, variance)
            self.entries[reading.source_id] = entry._replace(faded_at=self.clock)
        noise = reading.noise if len(chosen) == len(reading.noise) else reading.noise[np.ix_(chosen, chosen)]
        roots = np.sqrt([entry.factors[place] * (1 - tuning.SLOW_SHARE) for place in chosen])
        return noise * roots * roots[:, None]

    def weigh(self, comparison: Comparison) -> bool:
        """Correct with it, and propose why if the leader cannot. Returns whether the leader used it."""
        hypotheses, robots = self.hypotheses, [self.robots[name] for name in comparison.robots]
        lost = [each for each in robots if each.name in comparison.fits and self.is_lost(each.slot)]
        if len(lost) > 1:
            return False
        if lost:
            self._place(lost[0], comparison.fits[lost[0].name])
        poses = [hypotheses.suspects[each.name, POSE].number for each in robots]
        square, is_used, *_ = self._apply(hypotheses.rows.take([0]), comparison, (), is_trial=True)
        if square > tuning.SURPRISE or not is_used:
            children = list(self._explanations(comparison))
            hypotheses.rows, self._is_crowded = hypotheses.rows.joined(children), True
        _, is_used, *squares = self._apply(hypotheses.rows, comparison, poses)
        if comparison.source_id and is_used:
            entry = self.entries[comparison.source_id]
            self.entries[comparison.source_id] = entry.taught(
                [at for at, axis in enumerate(entry.axes) if axis < 0], squares
            )
        checked = [*comparison.suspects, *(each for name in comparison.fits for each in self._rates_of(name))]
        for suspect in checked:
            self._note_checked(suspect)
        for robot in robots:
            if robot.name in comparison.fits:
                self.robots[robot.name] = robot._replace(met_at=self.clock)
            if robot.name in comparison.fits and is_used and not self._is_excused(comparison):
                agreed = robot.agreed + min(robot.unseen, 1.0)
                self.robots[robot.name] = robot._replace(met_at=self.clock, agreed=agreed, faced=0j, unseen=0.0)
        return bool(is_used)

    def _is_excused(self, comparison: Comparison) -> bool:
        return any(
            self.hypotheses.rows.modes.item(0, each.number) for each in comparison.suspects if each.part == MARKER
        )

    def conclude(self) -> None:
        """End the step."""
        self.hypotheses.elect()
        if self._is_crowded:
            self.hypotheses.prune(self.clock)
            self._is_crowded = False

    def _apply(
        self, rows: Rows, comparison: Comparison, poses: Sequence[int], *, is_trial: bool = False
    ) -> list[float]:
        hypotheses, found = self.hypotheses, np.empty(2 + len(comparison.values))
        parties = np.array([each.number for each in comparison.suspects])
        arrays = rows.figures, rows.modes, rows.facts, hypotheses.covariance, hypotheses.named
        given = comparison.terms, parties, comparison.values, comparison.noise, found, is_trial
        expected, slopes, slots = comparison.linearise(rows)
        gains = weigh_reading(*arrays, expected, slopes, slots, *given)
        if comparison.is_told and poses:
            # A marker that is on another robot moves as a robot does. So it foresees as any relocation does.
            moved = rows.onsets[:, poses[0]] > self.clock - tuning.HOLD_SECONDS
            astray = rows.modes[:, parties[-1]] == DETACHED
            gains[astray] = np.maximum(gains[astray], gains[moved].max(initial=-math.inf) - tuning.IMPOSTOR)
        gains -= gains.item(0)
        rows.facts[:, WEIGHT] += gains
        for number in poses:
            rows.evidence[:, number] += gains
        return found.tolist()

    def _explanations(self, comparison: Comparison) -> Iterable[Rows]:
        hypotheses, proposals = self.hypotheses, Proposals(self.hypotheses, self.clock, self.robots, self.rumours)
        suspects = [hypotheses.with_faults(each) for each in comparison.suspects if each.owner not in self.trusted]
        detached = [each for each in suspects if hypotheses.rows.modes[0, each.number] == DETACHED]
        aliases = comparison.aliases()
        for suspect in detached or suspects:
            yield from proposals.sudden(suspect, aliases if suspect.part == MARKER else ())
        for name, fit in comparison.fits.items():
            number = hypotheses.suspects[name, POSE].number
            if self.clock - hypotheses.proposed_at[number] >= tuning.PROPOSAL_SECONDS:
                hypotheses.proposed_at[number] = self.clock
                yield from proposals.relocated(self.robots[name], fit, tuning.REFUND * (not comparison.is_told))
                for suspect in self._rates_of(name):
                    if suspect.part == Quantity.SPEED.value and suspect.owner not in self.trusted:
                        yield proposals.slipped(self.robots[name], suspect, tuning.REFUND * (not comparison.is_told))

    def _place(self, robot: Robot, fit: Fit) -> None:
        """A robot that does not know where it is goes where a reading puts it. Its heading is searched for."""
        hypotheses, own = self.hypotheses, slice(robot.slot, robot.slot + 3)
        facing = hypotheses.covariance.item(robot.slot + 2, robot.slot + 2)
        count = tuning.HEADINGS if facing > _LOST_HEADING else 1
        children = list(Proposals(hypotheses, self.clock, (), {}).placed(robot, fit, count))
        doubts = np.square(children[0].figures[0, 1:, own]).sum(axis=0)
        hypotheses.renew(robot.slot, children[0].figures[0, 0, own], np.diag([*doubts[:2], min(facing, doubts[2])]))
        for child in children[1:]:
            child.onsets[:], child.figures[0, 1:3] = hypotheses.rows.onsets[0], 0
        hypotheses.rows = hypotheses.rows.joined(children[1:])

    def _scout(self) -> None:
        """Faults that would not show at once are proposed by the clock, for sources that are heard and checked."""
        hypotheses, children = self.hypotheses, list[Rows]()
        due = (hypotheses.proposed_at <= self.clock - _SCOUTING_SECONDS) & (hypotheses.checked_at > -math.inf)
        proposals = Proposals(hypotheses, self.clock, self.robots, self.rumours)
        for suspect in hypotheses.suspects.values() if due.any() else ():
            number = suspect.number
            fresh = hypotheses.checked_at[number] > hypotheses.proposed_at[number]
            if due[number] and suspect.part != POSE and suspect.owner not in self.trusted:
                # Wheels go wrong unseen. A camera that reads nothing does no harm.
                is_rate = suspect.part not in (READING, MARKER)
                if fresh or is_rate:
                    children += proposals.unnoticed(suspect, _SCOUTING_SECONDS)
                    hypotheses.proposed_at[number] = self.clock
        if children:
            hypotheses.rows, self._is_crowded = hypotheses.rows.joined(children), True

    def _note_checked(self, suspect: Suspect) -> None:
        """A fault pays for lasting only while something could show its end, so blame does not expire by the clock."""
        hypotheses, number = self.hypotheses, suspect.number
        if seconds := min(self.clock - hypotheses.checked_at.item(number), 1.0):
            hypotheses.checked_at[number] = self.clock
            faulty = hypotheses.rows.modes[:, number] != SOUND
            hypotheses.rows.facts[:, WEIGHT] -= (faulty - float(faulty[0])) * (suspect.recovery * seconds)

    def _faulty(self, mode: int) -> list[Suspect]:
        numbers = np.flatnonzero(self.hypotheses.rows.modes[0] == mode).tolist()
        return [each for each in self.hypotheses.suspects.values() if each.number in numbers] if numbers else []

    def _rates_of(self, robot: str) -> set[Suspect]:
        own = (entry for source_id, entry in self.entries.items() if source_id.startswith(f"{robot}/"))
        return {each for entry in own for each in entry.suspects if each.part != READING}

    def _take_rates(self, name: str, readings: Iterable[Reading], seconds: float, used: dict[str, bool]) -> set[int]:
        """The most precise source of each sets it, and the others correct that. Returns the states that were set."""
        hypotheses, robot, values = self.hypotheses, self.robots[name], []
        states = slice(robot.slot, robot.slot + 6)
        for source_id, group in groupby(readings, _by_source):
            own, entry = list(group), self.entries[source_id]
            means = own[0].values if len(own) == 1 else np.mean([each.values for each in own], axis=0)
            slopes, used[source_id] = own[-1].sensor.observe(hypotheses.mean[states])[1], True
            for place, axis in enumerate(entry.axes):
                if axis >= 0:
                    variance = own[-1].noise.item(place, place) / len(own)
                    values.append((-axis, variance, source_id, place, means.item(place), slopes[place, 3:]))
        read = set[int]()
        for minus_axis, variance, source_id, place, value, row in sorted(values, key=lambda each: each[:4]):
            entry, state = self.entries[source_id], 3 - minus_axis
            if state in read:
                used[source_id] &= self._correct_rate(robot, entry, place, value, variance, row)
            elif self._is_absurd(robot.slot + state, value):
                used[source_id] = False
            else:
                if state == 3 and source_id not in self.trusted:
                    given = entry.suspects[place], value, variance, seconds, self.clock
                    robot = self.robots[name] = self.robots[name]._replace(
                        pace=followed(robot.pace, hypotheses, *given)
                    )
                self._set_rate(robot, state, row, entry.terms[place], value, variance)
                read.add(state)
        if 4 in read and not robot.slides:
            self.robots[name] = self.robots[name]._replace(slides=True)
        elif 3 in read and robot.member.model.rolls and not robot.slides:
            self._set_rate(robot, 4, _NO_ROW, _NO_TERMS, 0.0, tuning.SIDESLIP_VARIANCE)
            read.add(4)
        return read

    def _is_absurd(self, slot: int, value: float) -> bool:
        allowed = tuning.MOST_MANOEUVRE**2 + 100 * tuning.SURPRISE * self.hypotheses.covariance.item(slot, slot)
        return bool((value - self.hypotheses.mean.item(slot)) ** 2 > allowed)

    def _set_rate(self, robot: Robot, state: int, row: Floats, terms: Ints, value: float, variance: float) -> None:
        own = self.hypotheses
        arrays = own.rows.figures, own.rows.modes, own.covariance, own.named
        take_rate(*arrays, robot.slot + 3, state - 3, row, terms, value, variance)

    def _correct_rate(self, robot: Robot, entry: Entry, place: int, value: float, variance: float, row: Floats) -> bool:
        own = slice(robot.slot + 3, robot.slot + 6)

        def linearise(rows: Rows) -> Linear:
            count = len(rows.facts)
            return rows.figures[:, 0, own] @ row[:, None], np.tile(row, (count, 1, 1)), _repeated(own, count)

        part = entry.suspects[place].part
        suspects = sorted(each for each in self._rates_of(robot.name) if each.part == part)
        given = entry.terms[place : place + 1], np.array([value]), np.array([[variance]]), linearise, suspects
        return self.weigh(Comparison("", *given, {}, [robot.name]))


def _by_source(reading: Reading) -> str:
    return reading.source_id


def _repeated(slots: slice, count: int) -> Ints:
    return np.tile(np.arange(slots.start, slots.stop), (count, 1))
