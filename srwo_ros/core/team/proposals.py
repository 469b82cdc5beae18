"""What may have gone wrong in a team. Each new hypothesis pays its rate, times the seconds that it had to happen in."""

import cmath
import math
from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.models.quantity import Quantity
from srwo_ros.core.team.comparison import Fit
from srwo_ros.core.team.hypotheses import MARKER, POSE, READING, Hypotheses, Rows, Suspect
from srwo_ros.core.team.layout import DETACHED, MISLABELLED, SOUND, STEPPED, USED, WEIGHT
from srwo_ros.core.team.readings import robot_of
from srwo_ros.core.team.roster import FAULT_SIZES, Robot

_HEADING_STEP = math.tau / tuning.HEADINGS
_LEAST_REACH = 1.0
_GUESSED_SECONDS = 2.0
_MOST_VOICES = 2


class Proposals:
    """At the time `clock`. `rumours` has, by name, the other observers that distrust it."""

    def __init__(
        self, hypotheses: Hypotheses, clock: float, robots: Collection[str], rumours: Mapping[str, frozenset[str]]
    ) -> None:
        self._hypotheses, self._clock, self._rumours = hypotheses, clock, rumours
        self._robots = robots

    def unnoticed(self, suspect: Suspect, seconds: float) -> Iterator[Rows]:
        """A fault has begun or ended, too small to show at once."""
        if self._mode(suspect) != SOUND:
            yield self._hypotheses.child(suspect, SOUND, math.log(suspect.recovery * seconds), self._clock)
        elif suspect.part != MARKER:
            yield self._failed(suspect, STEPPED, seconds)

    def sudden(self, suspect: Suspect, aliases: Sequence[int] = ()) -> Iterator[Rows]:
        """It is why the leader has left a reading out. `aliases` are the modes of the targets that would fit."""
        hypotheses, mode, seconds = self._hypotheses, self._mode(suspect), self._unchecked(suspect)
        if mode != SOUND:
            yield hypotheses.child(suspect, SOUND, math.log(min(suspect.recovery * seconds, 0.1)), self._clock)
        if suspect.faults and suspect.owner not in self._robots:
            yield self._failed(suspect, STEPPED, seconds)
        if suspect.part in (READING, MARKER):
            yield from (self._failed(suspect, each, seconds) for each in (DETACHED, *aliases) if each != mode)
        for alias in (each for each in aliases if each != mode and not hypotheses.rows.modes[0, each - MISLABELLED]):
            # Two labels are as likely to have been exchanged as one is to be wrong.
            child = self._failed(suspect, alias, seconds)
            child.modes[0, alias - MISLABELLED], child.onsets[0, alias - MISLABELLED] = (
                MISLABELLED + suspect.number,
                self._clock,
            )
            yield child

    def relocated(self, robot: Robot, fit: Fit, refund: float) -> Iterator[Rows]:
        """The longer its pose has been borne out, the rarer that is. A mere guess is likelier wrong than right."""
        rarity = tuning.RELOCATION_RARITY * math.sqrt(min(robot.agreed / tuning.HOLD_SECONDS * 2, 1.0))
        log_prior = math.log(tuning.FAILING_RATE * max(robot.unseen, tuning.STEP_SECONDS)) - rarity
        guessed = max(1 - robot.agreed / _GUESSED_SECONDS, 0.0)
        for turn, child in enumerate(self._placed(robot, fit)):
            # It may well face as it did.
            child.facts[0, WEIGHT] = (
                log_prior + guessed * (-2 - log_prior) - math.log(2 * tuning.HEADINGS if turn else 2)
            )
            yield self._absolved(child, robot, refund, MARKER, READING)

    def jolted(self, robot: Robot) -> Rows:
        """It has turned by more or less than its wheels say. That is common, and nobody's fault.

        A camera that has turned on its mount reads much the same, and must not be blamed for want of this account.
        """
        hypotheses, pose = self._hypotheses, self._hypotheses.suspects[robot.name, POSE]
        seconds, size = max(robot.unseen, tuning.PROPOSAL_SECONDS), FAULT_SIZES[Quantity.HEADING]
        child = hypotheses.child(pose, SOUND, math.log(min(tuning.MANOEUVRE_RATE * seconds, 0.1)), self._clock)
        _, _, heading, speed = hypotheses.mean[robot.slot : robot.slot + 4].tolist()
        aside = 1j * cmath.exp(1j * heading) * speed * min(seconds, tuning.HOLD_SECONDS) / 2
        child.figures[0, 1, robot.slot : robot.slot + 3] = np.array([aside.real, aside.imag, 1]) * size
        child.onsets[0], child.facts[0, USED] = hypotheses.rows.onsets[0], 1
        return self._absolved(child, robot, 0.0, READING)

    def slipped(self, robot: Robot, wheels: Suspect, refund: float) -> Rows:
        """Since its pose was last borne out, its wheels have slipped for some of the time, and may still do so."""
        seconds, turn = min(max(robot.unseen, tuning.STEP_SECONDS), tuning.HOLD_SECONDS), cmath.phase(robot.faced) / 2
        child, straight = self._failed(wheels, STEPPED, seconds), abs(robot.faced) / max(robot.unseen, 1e-9)
        reach = wheels.sizes[0] * tuning.SLIP_SHARE * math.sqrt(seconds * min(seconds, 1 / wheels.recovery))
        for row, side in ((2, 1), (3, -1)):
            step = reach * math.sqrt(max(1 + side * straight, 0.0) / 2) * cmath.exp(1j * turn) * (1 if side > 0 else 1j)
            child.figures[0, row] = 0
            child.figures[0, row, robot.slot : robot.slot + 2] = step.real, step.imag
        child.facts[0, USED] = 3
        if self._mode(wheels) == SOUND:
            child.onsets[0, wheels.number] = self._clock - min(seconds, 1 / wheels.recovery) / 2
        return self._absolved(child, robot, refund, MARKER)

    def _absolved(self, child: Rows, robot: Robot, refund: float, *parts: str) -> Rows:
        """If it is the robot that has moved, its marker and its sensors were blamed for nothing, and get that back."""
        for suspect in self._hypotheses.suspects.values():
            if self._mode(suspect) and suspect.part in parts and robot_of(suspect.owner) == robot.name:
                child.modes[0, suspect.number] = child.onsets[0, suspect.number] = SOUND
                child.facts[0, WEIGHT] = min(child.facts[0, WEIGHT] + refund, -1.0)
        return child

    def _placed(self, robot: Robot, fit: Fit) -> Iterator[Rows]:
        """It is where a reading puts it, for each heading."""
        hypotheses, own = self._hypotheses, slice(robot.slot, robot.slot + 3)
        for turn in range(tuning.HEADINGS):
            child = hypotheses.child(hypotheses.suspects[robot.name, POSE], SOUND, 0.0, self._clock)
            child.figures[0, 0, own] = pose = fit(hypotheses.mean[own], turn * _HEADING_STEP)
            reach = min(max(math.dist(pose[:2], hypotheses.mean[own][:2]), _LEAST_REACH), 10 * _LEAST_REACH)
            child.figures[0, 1:, own], child.facts[0, USED] = np.diag([reach, reach, _HEADING_STEP / 2]), 3
            yield child

    def _failed(self, suspect: Suspect, mode: float, seconds: float) -> Rows:
        """What others say makes a fault likelier, and never likely: that takes readings of one's own."""
        rate = tuning.CHANGING_RATE if self._mode(suspect) != SOUND else tuning.FAILING_RATE
        if suspect.part == Quantity.SPEED.value:
            rate = max(rate, tuning.SLIP_RATE)
        if suspect.part == MARKER and suspect.owner in self._robots:
            # A robot's marker is fixed to it, and a landmark can be bumped.
            rate /= tuning.BLAME_ODDS
        rate *= tuning.BLAME_ODDS ** min(len(self._rumours.get(suspect.owner, ())), _MOST_VOICES)
        return self._hypotheses.child(suspect, mode, math.log(min(rate * seconds, 0.1)), self._clock)

    def _mode(self, suspect: Suspect) -> float:
        return float(self._hypotheses.rows.modes.item(0, suspect.number))

    def _unchecked(self, suspect: Suspect) -> float:
        seconds = self._clock - self._hypotheses.checked_at.item(suspect.number)
        return float(min(max(seconds, tuning.STEP_SECONDS), tuning.HOLD_SECONDS))
