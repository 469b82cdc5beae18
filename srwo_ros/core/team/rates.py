"""Takes the robots' speeds and turn rates, and moves them on by those."""

from collections.abc import Iterable, Sequence
from itertools import groupby

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.team.bank import TeamBank
from srwo_ros.core.team.comparison import Comparison, Linear, slots_for
from srwo_ros.core.team.hypotheses import Rows
from srwo_ros.core.team.layout import TERMS
from srwo_ros.core.team.motion import roll_robot, take_rate
from srwo_ros.core.team.readings import Reading
from srwo_ros.core.team.roster import Entry, Robot
from srwo_ros.core.team.slips import followed

_NO_TERMS, _NO_ROW = np.zeros(TERMS, dtype=np.int64), np.zeros(3)


def move(bank: TeamBank, stamp: int, seconds: float, readings: Sequence[Reading]) -> dict[str, bool]:
    """Take the rates among these readings, and move on. Returns whether each of their sources was used."""
    hypotheses, used = bank.hypotheses, dict[str, bool]()
    rated = [each for each in readings if not each.target and max(bank.entry(each).axes) >= 0]
    bank.begin(seconds)
    by_robot = {name: list(own) for name, own in groupby(sorted(rated, key=_by_source), lambda each: each.robot)}
    for name in bank.robots:
        read = _take_rates(bank, name, by_robot.get(name, ()), seconds, used)
        robot, noise = bank.robots[name], bank.robots[name].member.model.process_noise
        for state in {3, 4, 5} - read:
            hypotheses.covariance[robot.slot + state, robot.slot + state] += noise.item(state, state) * seconds
        roll_robot(hypotheses.rows.figures, hypotheses.covariance, hypotheses.named, robot.slot, seconds, noise)
        bank.robots[name] = robot.moved(stamp, hypotheses.mean[robot.slot : robot.slot + 6], seconds)
    return used


def _take_rates(
    bank: TeamBank, name: str, readings: Iterable[Reading], seconds: float, used: dict[str, bool]
) -> set[int]:
    """The most precise source of each sets it, and the others correct that. Returns the states that were set."""
    hypotheses, robot, values = bank.hypotheses, bank.robots[name], []
    states = slice(robot.slot, robot.slot + 6)
    for source_id, group in groupby(readings, _by_source):
        own, entry = list(group), bank.entries[source_id]
        means = own[0].values if len(own) == 1 else np.mean([each.values for each in own], axis=0)
        slopes, used[source_id] = own[-1].sensor.observe(hypotheses.mean[states])[1], True
        for place, axis in enumerate(entry.axes):
            if axis >= 0:
                variance = own[-1].noise.item(place, place) / len(own)
                values.append((-axis, variance, source_id, place, means.item(place), slopes[place, 3:]))
    read = set[int]()
    for minus_axis, variance, source_id, place, value, row in sorted(values, key=lambda each: each[:4]):
        entry, state = bank.entries[source_id], 3 - minus_axis
        if state in read:
            used[source_id] &= _correct_rate(bank, robot, entry, place, value, variance, row)
        elif _is_absurd(bank, robot.slot + state, value):
            used[source_id] = False
        else:
            if state == 3 and source_id not in bank.trusted:
                given = entry.suspects[place], value, variance, seconds, bank.clock
                robot = bank.robots[name] = bank.robots[name]._replace(pace=followed(robot.pace, hypotheses, *given))
            _set_rate(bank, robot, state, row, entry.terms[place], value, variance)
            read.add(state)
    if 4 in read and not robot.slides:
        bank.robots[name] = bank.robots[name]._replace(slides=True)
    elif 3 in read and robot.member.model.rolls and not robot.slides:
        _set_rate(bank, robot, 4, _NO_ROW, _NO_TERMS, 0.0, tuning.SIDESLIP_VARIANCE)
        read.add(4)
    return read


def _is_absurd(bank: TeamBank, slot: int, value: float) -> bool:
    allowed = tuning.MOST_MANOEUVRE**2 + 100 * tuning.SURPRISE * bank.hypotheses.covariance.item(slot, slot)
    return bool((value - bank.hypotheses.mean.item(slot)) ** 2 > allowed)


def _set_rate(
    bank: TeamBank, robot: Robot, state: int, row: Floats, terms: Ints, value: float, variance: float
) -> None:
    own = bank.hypotheses
    arrays = own.rows.figures, own.rows.modes, own.covariance, own.named
    take_rate(*arrays, robot.slot + 3, state - 3, row, terms, value, variance)


def _correct_rate(
    bank: TeamBank, robot: Robot, entry: Entry, place: int, value: float, variance: float, row: Floats
) -> bool:
    own = slice(robot.slot + 3, robot.slot + 6)

    def linearise(rows: Rows) -> Linear:
        count = len(rows.facts)
        return rows.figures[:, 0, own] @ row[:, None], np.tile(row, (count, 1, 1)), slots_for(own, count)

    part = entry.suspects[place].part
    suspects = [each for each in bank.rates_of(robot.name) if each.part == part]
    given = entry.terms[place : place + 1], np.array([value]), np.array([[variance]]), linearise, suspects
    return bank.weigh(Comparison("", *given, {}, [robot.name], locates=False))


def _by_source(reading: Reading) -> str:
    return reading.source_id
