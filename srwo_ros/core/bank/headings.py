"""A heading that may be anything is too far from linear for one filter, so it is split among several."""

import math
from collections.abc import Sequence

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.bank.bank import Bank
from srwo_ros.core.bank.changes import Changes
from srwo_ros.core.bank.layout import COUNT, DRIFT, FAULT, FOUNDED, GRACE, MEAN, STATE, STEPPED, WEIGHT
from srwo_ros.core.bank.roster import Channel
from srwo_ros.core.bank.step import Readings
from srwo_ros.core.models.quantity import LOCATING, Quantity
from srwo_ros.core.models.spatial import ATTITUDE, RATES, VELOCITY
from srwo_ros.core.sources import noise
from srwo_ros.core.sources.flaws import TERMS

_AXES = [ATTITUDE.stop - 1, VELOCITY.start, RATES.stop - 1]
"""Of a body: its yaw, its speed ahead and its turn rate."""


def with_heading(changes: Changes, readings: Readings) -> Bank:
    """The bank, or its likeliest at every heading if there is a position and nothing that reads a heading."""
    state, bank = changes.state, changes.bank
    motion, read = state.motion, state.checks.read
    for entry in state.roster.entries.values():
        if entry.channels[0].quantity not in LOCATING:
            continue
        yaw, speed, rate = entry.axes.take(_AXES).tolist()
        if min(yaw, speed, rate) < 0 or read[yaw]:
            continue
        if motion.integrates and not motion.is_inertial and not read[speed]:
            continue
        rows = (state.roster.values[:, STATE] == speed) & (readings.samples[:, COUNT] > 0)
        still = tuning.SURPRISE * state.noise[rows, noise.DECLARED].clip(0, 1e-3)
        moving = (readings.samples[rows, MEAN] ** 2 > still).any()
        # While it stands, the accounts differ by chance alone. So the search starts again when it sets off.
        if bank.covariances.item(0, yaw, yaw) <= 1 and not (state.unheaded and moving):
            break
        state.unheaded, bank = not (moving or motion.is_inertial or not read[speed]), bank.take([0])
        # Else each heading would be anything again by the next fix.
        if bank.covariances[0, rate, rate] > 1:
            bank.renew(rate, 1.0, bank.means[0, rate])
        bank = _split(changes, bank, yaw, [])
        state.lever = max([state.lever, *(float(np.square(each.description.lever).sum()) for each in readings.heard)])
        for axis in entry.axes[:2].tolist() if state.lever else ():
            bank.loosen({axis: 1}, state.lever)
        bank.facts[:, GRACE] = state.clock + min(max(state.aligned_at - state.clock, 0), tuning.GRACE_SECONDS[1]) / 2
        break
    return bank


def other_headings(changes: Changes) -> Bank | None:
    """Rivals: when the vehicle first sets off, and for as long as its positions keep disagreeing."""
    state, bank = changes.state, changes.bank
    checked = [each for each in state.roster.channels if state.checks.checked[each.number]]
    quantities, positions = {each.quantity for each in checked}, [each for each in checked if each.quantity in LOCATING]
    if not positions or not quantities & {Quantity.SPEED, Quantity.FORCE}:
        return None
    yaw, speed, _ = state.roster.entries[positions[0].source_id].axes[_AXES].tolist()
    if min(yaw, speed) < 0:
        return None
    if not state.has_driven and bank.means[0, speed] ** 2 > 4 * tuning.SURPRISE * bank.covariances[0, speed, speed]:
        state.has_driven = True
        if Quantity.HEADING in quantities:
            return _misheaded(changes, yaw)
    due = state.trouble > 0.5 and state.clock - state.searched_at >= tuning.GRACE_SECONDS[1]
    return _lost(changes, yaw, positions) if due else None


def _misheaded(changes: Changes, yaw: int) -> Bank:
    """That every compass has been wrong by any amount from the start, which only driving can show."""
    child = changes.child(tuning.MISHEADED_CHANCE / changes.seconds)
    # Those near the present heading are a matter of calibration.
    return _split(changes, child, yaw, _without_compasses(changes, child)).take(range(2, tuning.HEADINGS - 1))


def _lost(changes: Changes, yaw: int, positions: Sequence[Channel]) -> Bank:
    """That the heading has been wrong all along, with every compass, and that the others are sound."""
    child, roster = changes.relocated(positions), changes.state.roster
    compasses = _without_compasses(changes, child)
    for channel in roster.channels:
        if channel.is_rate and not (changes.modes[channel.number] and roster.has_peer(channel)):
            changes.make_sound(child, channel)
    # What was learned with a wrong heading is wrong too.
    ranges = {flaw for each in positions if each.quantity is Quantity.RANGE for flaw in roster.flaws_of(each)}
    for place, (slot, centre, narrow, *_) in enumerate(roster.flaws.tolist()):
        if place not in ranges or roster.kinds[place] not in TERMS:
            child.renew(int(slot), narrow, centre)
            child.facts[0, roster.tails + place] = 0
    changes.state.motion.realign(child)
    return _split(changes, child, yaw, compasses)


def _without_compasses(changes: Changes, child: Bank) -> list[int]:
    """Put each at fault since the estimate began. Returns their rows."""
    state, rows = changes.state, list[int]()
    for channel in state.roster.channels:
        if channel.quantity is Quantity.HEADING and channel.source_id not in state.trusted:
            changes.set_mode(child, channel, STEPPED, max(changes.bank.facts[0, FOUNDED], state.began_at))
            rows += channel.rows
    return rows


def _split(changes: Changes, parent: Bank, yaw: int, compasses: list[int]) -> Bank:
    state, turns = changes.state, np.arange(tuning.HEADINGS) * math.tau / tuning.HEADINGS
    motion, values = state.motion, state.roster.values
    for row in compasses:
        error = math.remainder(changes.previous[row] - parent.means[0, yaw], math.tau)
        parent.renew(values[row, DRIFT], 0.0)
        parent.renew(values[row, FAULT], 10 * state.noise[row, noise.WHITE], error)
    motion.hold_course(parent)
    parent.renew(yaw, 0.0, parent.means[0, yaw])
    errors = values[compasses, FAULT].tolist()
    parent.loosen({yaw: 1.0} | dict.fromkeys(errors, -1.0), (math.pi / tuning.HEADINGS) ** 2)
    children = parent.take([0] * len(turns))
    children.means[:, errors] -= turns[:, None]
    children.facts[:, WEIGHT] -= math.log(len(turns))
    motion.turn(children, yaw, turns)
    motion.release_course(children)
    return children
