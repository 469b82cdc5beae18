"""What is proposed of a sighting. Beside its sensor and the estimate, the target may be what is wrong."""

import cmath
import math
from typing import TYPE_CHECKING

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats
from srwo_ros.core.filter import faults, history, recovery, surprises
from srwo_ros.core.filter.channels import Channel
from srwo_ros.core.filter.hypothesis import Hypothesis
from srwo_ros.core.filter.layout import UNKNOWN_ANGLE
from srwo_ros.core.filter.nominal import Prior
from srwo_ros.core.filter.party import marker_id, target_of
from srwo_ros.core.filter.sightings import MarkerChannel, SightingChannel
from srwo_ros.core.models.body import ATTITUDE
from srwo_ros.core.models.quantity import LOCATING, Quantity

if TYPE_CHECKING:
    from srwo_ros.core.filter.bank import Bank

_POOR_PREDICTION_NIS = 150.0
"""Up to this, the prediction may only have been poorer than modelled. Beyond it, the robot would have had to jump."""
_POOR_PREDICTION_CHANCE, _WRONG_START_CHANCE, _JUMP_CHANCE = 0.01, 0.3, 1e-5
_UNVOUCHED_SHARE = 0.1
"""Of those chances, on the word of a robot that nothing has just confirmed."""
_STRAYING_SHARE = 0.5
"""Of the way that a robot has come, the most by which its dead reckoning goes wrong with sound wheels."""
_LEAST_PACE = 0.05
"""Metres per second. How fast another body is taken to go, beyond this one's own speed."""
_BLIND_SECONDS = 2 * tuning.HOLD_SECONDS
"""After so long a silence, a sensor is not waited for."""
_ALIKE = 0.35
"""The share of its length within which another marker is out of place by the same step."""


def explain(bank: "Bank", channel: SightingChannel, *, is_gross: bool) -> None:
    """Before a sighting is used. The leader's innovation is in the bank's `work`."""
    leader, marker = bank.hypotheses[0], bank.layout.by_key[bank.records[channel.number].reading.party.marker]
    suspects = [each for each in (channel, marker) if each.key in leader.faults]
    if is_gross and not suspects:
        innovation, miss, nis = np.array(bank.work.residual[: channel.size]), np.array(channel.miss), bank.work.nis
        _propose_sensor(bank, channel, innovation)
        _propose_marker(bank, channel, marker, miss)
        if _can_have_strayed(bank, channel, miss) or not _waits_to_see(bank, channel):
            _propose_relocation(bank, channel, miss, _chance_of_relocation(bank, channel, nis))
        surprises.propose_causes(bank, channel, math.hypot(*miss))
    for suspect in suspects:
        _reconsider(bank, channel, suspect, is_gross=is_gross)


def _propose_sensor(bank: "Bank", channel: SightingChannel, innovation: Floats) -> None:
    if not bank.can_fail(channel):
        return
    record, usual = bank.records[channel.number], np.square([value.habits.fault for value in channel.values])
    chance = tuning.FAILING_RATE * faults.unheard_for(bank, channel) + record.faulty_share**2
    if channel.is_foreign and record.reading.party.vouched:
        # Its own robot has just seen it agree with another.
        chance = tuning.FAILING_RATE * tuning.STEP_SECONDS
    # An error of many times the usual size is far likelier to be another marker.
    log_prior = math.log(chance) - float(np.log1p(np.square(innovation) / usual).sum())
    bank.add(faults.with_fault(bank, bank.hypotheses[0], channel, usual + np.square(innovation), log_prior, bank.time))


def _propose_marker(bank: "Bank", channel: SightingChannel, marker: Channel, miss: Floats) -> None:
    chance = tuning.OUTLIER_CHANCE + tuning.FAILING_RATE * faults.unheard_for(bank, marker)
    if not channel.is_foreign and not bank.records[channel.number].reading.party.vouched:
        chance += _POOR_PREDICTION_CHANCE
    variances = np.full(marker.size, miss @ miss)
    child = faults.with_fault(bank, bank.hypotheses[0], marker, variances, math.log(chance), bank.time)
    # A sighting is far from linear, so the fault starts where it fits.
    fault = child.faults[marker.key]
    child.kalman.arrays()[0][fault.element : fault.element + marker.size] = miss[: marker.size]
    if isinstance(marker, MarkerChannel) and not marker.is_fixed:
        # It may be on another body, which goes its own way at much the same pace.
        fault.drifts, pace = True, _LEAST_PACE + math.hypot(*channel.body.velocity)
        for row in range(marker.size):
            child.kalman.fade(fault.element + marker.size + row, 1.0, pace**2)
    bank.add(child)


def _chance_of_relocation(bank: "Bank", channel: SightingChannel, nis: float) -> float:
    share = 1.0 if bank.records[channel.number].reading.party.vouched else _UNVOUCHED_SHARE
    if _is_unproven(bank, channel):
        return _WRONG_START_CHANCE * share
    return (_POOR_PREDICTION_CHANCE if nis < _POOR_PREDICTION_NIS else _JUMP_CHANCE) * share


def _can_have_strayed(bank: "Bank", channel: SightingChannel, miss: Floats) -> bool:
    travelled = math.hypot(*channel.body.velocity) * faults.unconfirmed_for(bank, channel)
    return math.hypot(*miss) < _STRAYING_SHARE * float(travelled)


def _is_unproven(bank: "Bank", channel: SightingChannel) -> bool:
    """Whether the pose is still the one that was given, or guessed in a jump. A wrong heading takes travel to show.

    A robot that began lost has tried every heading already.
    """
    leader = bank.hypotheses[0]
    age, is_guessed = bank.time - leader.founded, leader.founded == 0 or leader.relocations > 0
    return bool((is_guessed and age < tuning.SEARCH_SECONDS) or faults.unconfirmed_for(bank, channel) >= age)


def _waits_to_see(bank: "Bank", channel: SightingChannel) -> bool:
    """Whether the sighting is another robot's, and this one has a sensor of its own that would show a jump.

    To others, a robot that was carried off looks just like one whose marker is on another.
    """
    if not channel.is_foreign or _is_unproven(bank, channel):
        return False
    return any(
        each.quantity in LOCATING and record.count and bank.time - record.heard_at < _BLIND_SECONDS
        for each, record in zip(bank.layout.channels, bank.records, strict=True)
        if not bank.layout.members[each.source_id].is_party and each.key not in bank.hypotheses[0].faults
    )


def _propose_relocation(bank: "Bank", channel: SightingChannel, miss: Floats, chance: float) -> None:
    """The robot is not where it was thought to be. The markers that seemed to be off by the same step are not."""
    leader, step = bank.hypotheses[0], miss * (1 if channel.is_foreign else -1)
    party, child = bank.records[channel.number].reading.party, faults.child_of(bank, leader, math.log(chance))
    # Once others see it out of place and its own sensor does too, that has one cause, however it has been turned.
    own = next((each for key, each in leader.faults.items() if key[0] == marker_id(bank.neighbours.name)), None)
    since = own.onset if own and not channel.is_foreign else math.inf
    for key, fault in leader.faults.items():
        other = bank.layout.by_key[key]
        if key in (channel.key, party.marker):
            child = faults.recovered(bank, child, other, 0.0)
        elif other.quantity is Quantity.MARKER:
            seen = faults.errors_of(leader, other) * (1 if key[0] == marker_id(bank.neighbours.name) else -1)
            if fault.onset >= since or np.linalg.norm(seen - step[: other.size]) < _ALIKE * np.linalg.norm(step):
                # That hypothesis would not have paid for blaming it.
                child = faults.recovered(bank, child, other, -math.log(tuning.OUTLIER_CHANCE))
    is_jump = not _POOR_PREDICTION_CHANCE * _UNVOUCHED_SHARE <= chance <= _POOR_PREDICTION_CHANCE
    is_jump = is_jump or (since < math.inf and not _can_have_strayed(bank, channel, miss))
    bank.add(recovery.relocated(bank, child, channel, 0.0, is_jump=is_jump))
    if not channel.is_foreign and channel.size > 1 and bank.model.angle_indices:
        bank.add(recovery.relocated(bank, _turned(bank, child, channel), channel, 0.0, is_jump=is_jump))


def _turned(bank: "Bank", parent: Hypothesis, channel: SightingChannel) -> Hypothesis:
    """The robot faces another way, so that the target is in the direction in which it was seen."""
    child, record = parent.copy(), bank.records[channel.number]
    bank.compare(child, channel, record, 0.0)
    expected, seen = complex(*channel.line[:2]), complex(*np.add(channel.line, channel.miss)[:2])
    turn, yaw = cmath.phase(expected * seen.conjugate()), channel.body.elements[ATTITUDE + 2]
    heading = Prior(math.remainder(child.kalman.mean[yaw] + turn, math.tau), min(turn**2, UNKNOWN_ANGLE) / 4)
    history.renew(bank, child, channel, {yaw: heading})
    if not record.believed_at:
        # Nothing may have shown its heading yet.
        child.log_weight = max(child.log_weight, bank.hypotheses[0].log_weight + math.log(_POOR_PREDICTION_CHANCE))
    return child


def _reconsider(bank: "Bank", channel: SightingChannel, suspect: Channel, *, is_gross: bool) -> None:
    """Its fault has ended, or it is the estimate that is wrong."""
    leader, record, gap = bank.hypotheses[0], bank.records[channel.number], bank.records[suspect.number].gap
    if gap <= 0:
        return
    # The longer a fault has lasted, the longer it is likely to go on.
    lasted = max(bank.time - gap - leader.faults[suspect.key].onset, 1 / tuning.RECOVERY_RATE)
    child = faults.recovered(bank, leader, suspect, math.log(min(gap / lasted, 0.5)))
    bank.compare(child, channel, record, 0.0)
    if not bank.is_gross(channel, record):
        bank.add(child)
    elif int(bank.time) > int(bank.time - gap) and not _waits_to_see(bank, channel):
        # A robot's own marker that stays out of place by one step has most likely taken the robot along.
        fault = leader.faults[suspect.key]
        is_steady = not is_gross and bank.time - fault.found > tuning.DETECTOR_SECONDS
        is_carried = channel.is_foreign and suspect is not channel and is_steady
        is_carried = is_carried and fault.readings >= tuning.MISTAKEN_READINGS
        chance = math.exp(tuning.BEAM_DEPTH) if is_carried else _JUMP_CHANCE / tuning.OUTLIER_CHANCE / tuning.BLAME_ODDS
        _propose_relocation(bank, channel, np.array(channel.miss), chance)


def is_of_another(bank: "Bank", channel: Channel, *, is_gross: bool) -> bool:
    """Whether a reading that does not fit is where another body is, as when two markers or poses are exchanged.

    That is noted in the record of the target's marker, or of a source of positions.
    """
    record = suspect = bank.records[channel.number]
    work = bank.work
    if isinstance(channel, SightingChannel):
        party = record.reading.party
        if channel.size < 2 or (channel.key in bank.hypotheses[0].faults and not channel.is_foreign):
            return False
        sensor = party.position if channel.is_foreign else channel.body.position
        seen, name = np.add(sensor, channel.line) + channel.miss, target_of(party.marker[0])
        if name in bank.neighbours.landmarks and not is_gross:
            return False
        suspect = bank.records[bank.layout.by_key[party.marker].number]
        arms = [math.dist(seen, sensor) if value.name == "bearing" else 1.0 for value in channel.values[:2]]
        variance = max((work.predicted[row, row] + work.noise[row, row]) * arms[row] ** 2 for row in range(2))
    elif is_gross and {0, 1} <= {value.axis for value in channel.values}:
        seen, name, variance = np.array(channel.body.position), "", work.noise[0, 0]
        for row, value in enumerate(channel.values):
            seen += work.residual[row] * (np.arange(3) == value.axis)
    else:
        return False
    if not bank.neighbours.has_other_at(seen, variance, name):
        return False
    suspect.strayed_at = suspect.strayed_at if suspect.strays else bank.time
    suspect.strays += 1
    return True
