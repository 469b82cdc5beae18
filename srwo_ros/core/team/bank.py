"""A bank of robots: it weighs each reading, proposes why one does not fit, and lets the likeliest account lead."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats
from srwo_ros.core.copying import shallow_copy
from srwo_ros.core.limits import LOST_HEADING, LOST_POSITION
from srwo_ros.core.models.quantity import Quantity
from srwo_ros.core.team import search
from srwo_ros.core.team.comparison import Comparison
from srwo_ros.core.team.correction import weigh_reading
from srwo_ros.core.team.hypotheses import MARKER, POSE, READING, Hypotheses, Rows, Suspect
from srwo_ros.core.team.layout import DETACHED, SLOW, SOUND, STEPPED, WEIGHT
from srwo_ros.core.team.motion import fade_error
from srwo_ros.core.team.proposals import Proposals
from srwo_ros.core.team.readings import Reading
from srwo_ros.core.team.roster import Entry, Learned, Member, Robot, entry_for, pose_of

_SCOUTING_SECONDS, _SEARCHING_SECONDS = 2.0, 0.5


def is_lost(covariance: Floats) -> bool:
    """Whether the pose that this begins with is not known."""
    x, y, yaw = covariance.diagonal()[:3].tolist()
    return bool(x + y > LOST_POSITION or yaw > LOST_HEADING)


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
        return is_lost(self.hypotheses.covariance[slot:, slot:])

    def entry(self, reading: Reading) -> Entry:
        """Of its source, which starts anew if it reads something else now."""
        entry, source_id = self.entries.get(reading.source_id), reading.source_id
        if entry is None or entry.names != reading.sensor.value_names:
            self.hypotheses.release(source_id)
            entry = entry_for(self.hypotheses, reading, self.learned, is_own=reading.robot in self.robots)
            self.entries[source_id] = entry
        return entry

    def begin(self, seconds: float) -> None:
        """Start a step."""
        hypotheses = self.hypotheses
        self.clock += seconds
        self._scout()
        stepped = np.flatnonzero(hypotheses.rows.modes[0] == STEPPED).tolist()
        for suspect in (each for each in hypotheses.suspects.values() if each.number in stepped) if stepped else ():
            own = np.arange(len(suspect.sizes)) + suspect.faults
            hypotheses.covariance[own, own] += np.square(suspect.sizes) * suspect.wander * seconds
            if suspect.part not in (READING, MARKER):
                self.note_checked(suspect)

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
        if lost := [each for each in robots if comparison.locates and self.is_lost(each.slot)]:
            if len(lost) == 1:
                self._search(lost[0], comparison)
            return False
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
        checked = [*comparison.suspects, *(each for name in comparison.fits for each in self.rates_of(name))]
        for suspect in checked:
            self.note_checked(suspect)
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
        _, terms, values, noise, *_ = comparison
        expected, slopes, slots = comparison.linearise(rows)
        gains = weigh_reading(*arrays, expected, slopes, slots, terms, parties, values, noise, found, is_trial)
        if comparison.is_told and poses:
            self._allow_for_impostor(rows, gains, self.robots[comparison.robots[0]], parties.item(-1))
        gains -= gains.item(0)
        rows.facts[:, WEIGHT] += gains
        for number in poses:
            rows.evidence[:, number] += gains
        return found.tolist()

    def _allow_for_impostor(self, rows: Rows, gains: Floats, robot: Robot, marker: int) -> None:
        """A marker that is on another robot moves as a robot does, so it foresees a sighting as well as a move does.

        While that is the leader's account, it takes the best of them. Else a move would win by having had more tries.
        """
        moved = rows.onsets[:, self.hypotheses.suspects[robot.name, POSE].number] > self.clock - tuning.HOLD_SECONDS
        if (astray := rows.modes[:, marker] == DETACHED)[0]:
            moved |= rows.modes[:, [each.number for each in self.rates_of(robot.name)]].any(axis=1)
        if len(weights := rows.facts[moved := moved & ~astray, WEIGHT]):
            usual = np.logaddexp.reduce(weights + gains[moved]) - np.logaddexp.reduce(weights)
            gains[astray] = np.maximum(gains[astray], gains[moved].max() if astray[0] else usual)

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
                yield proposals.jolted(self.robots[name])
                for suspect in self.rates_of(name):
                    if suspect.part == Quantity.SPEED.value and suspect.owner not in self.trusted:
                        yield proposals.slipped(self.robots[name], suspect, tuning.REFUND * (not comparison.is_told))

    def _search(self, robot: Robot, comparison: Comparison) -> None:
        """Take a reading as a clue, and now and then see what all of those say."""
        hypotheses, own, reckoned = self.hypotheses, slice(robot.slot, robot.slot + 3), robot.trail[-1]
        pose, covariance, clues = hypotheses.mean[own].copy(), hypotheses.covariance[own, own], robot.clues
        if not clues and covariance[:2, :2].trace() < LOST_POSITION:
            clues = (search.clue_from(pose, covariance, reckoned),)
        clues = search.with_clue(clues, search.clue_of(hypotheses, comparison, robot.slot, reckoned))
        self.robots[robot.name] = robot = robot._replace(clues=clues, met_at=self.clock)
        number = hypotheses.suspects[robot.name, POSE].number
        if robot.name in comparison.fits and self.clock - hypotheses.proposed_at[number] >= _SEARCHING_SECONDS:
            hypotheses.proposed_at[number] = self.clock
            pose, covariance, is_found = search.searched(clues, reckoned, pose, comparison.fits[robot.name])
            if is_found:
                self.robots[robot.name] = robot._replace(clues=(), agreed=tuning.SILENT_SECONDS, faced=0j, unseen=0.0)
            else:
                covariance[2, 2] = max(covariance[2, 2], 2 * LOST_HEADING)
            hypotheses.renew(robot.slot, pose, covariance)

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

    def note_checked(self, suspect: Suspect, against: float = 0.0) -> None:
        """A fault pays for lasting only while something could show its end, so blame does not expire by the clock.

        `against` is any further evidence against it, per second.
        """
        hypotheses, number = self.hypotheses, suspect.number
        if seconds := min(self.clock - hypotheses.checked_at.item(number), 1.0):
            hypotheses.checked_at[number] = self.clock
            faulty = hypotheses.rows.modes[:, number] != SOUND
            hypotheses.rows.facts[:, WEIGHT] -= (faulty - float(faulty[0])) * ((suspect.recovery + against) * seconds)

    def rates_of(self, robot: str) -> list[Suspect]:
        """Its sources of rates, as suspects."""
        own = (entry for source_id, entry in self.entries.items() if source_id.startswith(f"{robot}/"))
        return sorted({each for entry in own for each in entry.suspects if each.part != READING})
