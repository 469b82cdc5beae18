"""How the leader is kept from being locked out: a fault ends, or the estimate was wrong."""

import math
from typing import TYPE_CHECKING

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.filter import faults, history, search, witnesses
from srwo_ros.core.filter.channels import Channel
from srwo_ros.core.filter.hypothesis import Hypothesis
from srwo_ros.core.filter.nominal import Prior
from srwo_ros.core.limits import UNKNOWN_VARIANCE
from srwo_ros.core.models.body import POSITION
from srwo_ros.core.models.quantity import Quantity

if TYPE_CHECKING:
    from srwo_ros.core.filter.bank import Bank

_LOST_CHANCE = 1e-4
"""The probability that the heading has been wrong all along, given that the positions keep not fitting."""
_WRONG_COMPASS_CHANCE = 1e-3
"""The probability that a compass is wrong from the start, by any angle."""
_SETTING_OFF_SPEED, _SETTING_OFF_METRES = 0.05, 10.0
_REVERSAL_CHANCE = 0.05
"""The probability in each review that a speed with no sign has changed it, while it is under `_REVERSAL_SPEED`."""
_REVERSAL_SPEED = 0.5
_INERTIAL_HOLD_SECONDS = 20.0
"""As `tuning.HOLD_SECONDS`, where there is only an IMU to go by."""
_POSE_HOLD_SECONDS = 10.0
"""As `tuning.HOLD_SECONDS`, for a whole pose. A localiser that keeps its new pose has usually found it."""


def propose_ends(bank: "Bank") -> None:
    """Each of the leader's faults has ended, or it is the estimate that has been wrong."""
    leader = bank.hypotheses[0]
    for key, fault in leader.faults.items():
        channel = bank.layout.by_key[key]
        record = bank.records[channel.number]
        if not record.is_present(bank.time) or record.is_frozen() or is_of_sightings(channel):
            continue
        errors, least = faults.errors_of(leader, channel), faults.least_faults(bank, channel)
        if record.reading.trusted or not faults.lasts(bank, leader, channel):
            propose_recovery(bank, channel, 2 * tuning.LEAD)
        elif channel.is_driving or np.linalg.norm(errors / least) < 1:
            propose_recovery(bank, channel, math.log(tuning.RECOVERY_RATE * tuning.PROPOSAL_SECONDS))
        elif bank.time - fault.onset > hold_seconds(bank, leader, channel):
            # An offset in the only source and a jump of the robot fit the same readings, so time decides.
            child = faults.recovered(bank, leader, channel, 0.0)
            child = relocated(bank, child, channel, 2 * tuning.BEAM_DEPTH, is_jump=True)
            history.note(child, history.Acquittal(key))
            bank.add(child)


def is_of_sightings(channel: Channel) -> bool:
    """Whether it is a sensor of them or a marker, whose faults are reconsidered at each sighting instead."""
    return bool(channel.values[0].is_sighted or channel.quantity is Quantity.MARKER)


def hold_seconds(bank: "Bank", hypothesis: Hypothesis, channel: Channel) -> float:
    """For how long a hypothesis may go on resisting a channel that it has at fault."""
    onset = hypothesis.faults[channel.key].onset
    if is_of_sightings(channel):
        return math.inf
    if channel.quantity is Quantity.HEADING and onset < hypothesis.founded:
        # The heading was found without it.
        return math.inf
    if not bank.can_fail(channel) and witnesses.holds_against_imu(channel, bank.witnesses_of(channel)):
        return _INERTIAL_HOLD_SECONDS
    # Landmarks are seldom all in view.
    is_one_of_many = (
        channel.quantity is Quantity.RANGE
        and len(bank.layout.company_of(channel).readers(Quantity.RANGE)) >= tuning.CROWD
    )
    if channel.is_rate or is_one_of_many or witnesses.has_peer(channel, bank.witnesses_of(channel)):
        return math.inf
    is_pose = {Quantity.POSITION, Quantity.HEADING} <= {value.quantity for value in channel.values}
    stood = max(onset - hypothesis.founded, tuning.PROPOSAL_SECONDS)
    return min(2 * stood, _POSE_HOLD_SECONDS if is_pose else tuning.HOLD_SECONDS)


def propose_recovery(bank: "Bank", channel: Channel, log_prior: float) -> None:
    """Dead reckoning may have drifted while the source was blamed, so that it comes back somewhere else."""
    child = faults.recovered(bank, bank.hypotheses[0], channel, log_prior)
    record = bank.records[channel.number]
    bank.compare(child, channel, record, bank.time - record.heard_at)
    if bank.is_gross(channel, record):
        faults.widen(bank, child, channel, is_jump=False)
    bank.add(child)


def relocated(bank: "Bank", parent: Hypothesis, channel: Channel, log_prior: float, *, is_jump: bool) -> Hypothesis:
    """The channel is right, and the state was wrong."""
    child = faults.child_of(bank, parent, log_prior)
    faults.widen(bank, child, channel, is_jump=is_jump)
    if is_jump or not witnesses.is_checked(channel, bank.witnesses_of(channel)):
        child.relocations += 1
    child.founded = bank.time if is_jump else child.founded
    return child


def _chance_of_being_lost(bank: "Bank", places: list[Channel]) -> float:
    """Zero unless the robot has just set off on a compass's word, or has no compass and its places keep not fitting."""
    leader = bank.hypotheses[0]
    company = bank.layout.company_of(places[0])
    if company.readers(Quantity.HEADING):
        if bank.has_set_off or math.hypot(*places[0].body.velocity) < _SETTING_OFF_SPEED:
            return 0.0
        bank.has_set_off = True
        # An IMU's first seconds show a heading only by chance, and so do the poor fixes that come after a long way.
        return _WRONG_COMPASS_CHANCE * bool(
            company.readers(Quantity.SPEED) and abs(bank.courses[places[0].body.number].travel[0]) < _SETTING_OFF_METRES
        )
    if bank.time - bank.searched_at < tuning.DETECTOR_SECONDS / 2:
        return 0.0
    troubled = [each for each in places if bank.records[each.number].is_disputed(bank.time)]
    if bank.time - leader.founded < tuning.SEARCH_SECONDS:
        troubled += [each for each in places if bank.records[each.number].misfit > tuning.DOUBTFUL_MISFIT]
        troubled += [each for each in places if each.key in leader.faults and len(places) > 1]
    has_jumped, bank.relocations_searched = leader.relocations > bank.relocations_searched, leader.relocations
    return _LOST_CHANCE * (has_jumped or 2 * len(set(troubled)) >= len(places))


def propose_lost(bank: "Bank") -> None:
    """The heading may have been wrong all along, and every compass with it."""
    leader = bank.hypotheses[0]
    places = [each for each in bank.layout.places if bank.records[each.number].is_present(bank.time)]
    if not places or not bank.layout.has_heading_at_stake(places[0]) or not search.recent_places(bank, places[0]):
        return
    if not (chance := _chance_of_being_lost(bank, places)):
        return
    bank.searched_at, parent = bank.time, faults.child_of(bank, leader, math.log(chance))
    for key in list(parent.faults):
        parent = faults.recovered(bank, parent, bank.layout.by_key[key], 0.0)
    bank.forget_calibration(parent)
    history.note(parent, history.Recalibration(bank.stamp, places[0].key))
    for compass in bank.layout.channels:
        record = bank.records[compass.number]
        if compass.quantity is Quantity.HEADING and record.count and not record.reading.trusted:
            parent = faults.with_fault(bank, parent, compass, np.full(compass.size, math.pi**2), 0.0, leader.founded)
    elements = bank.layout.elements_of(places[0].body, POSITION)[:2]
    history.renew(
        bank, parent, places[0], {each: Prior(parent.kalman.mean[each], UNKNOWN_VARIANCE) for each in elements}
    )
    for child in search.located(bank, parent, places[0], at_any_heading=True):
        bank.add(child)


def propose_reversals(bank: "Bank") -> None:
    """A speed that is read without its sign has changed that."""
    for channel in bank.layout.unsigned:
        if bank.is_due(2 * tuning.STEP_SECONDS):
            leader, element = bank.hypotheses[0], channel.values[0].element
            is_slow = abs(leader.kalman.mean[element]) < _REVERSAL_SPEED
            child = faults.child_of(bank, leader, math.log(_REVERSAL_CHANCE if is_slow else tuning.FAILING_RATE))
            history.change(child, history.Reversal(bank.stamp, None, element))
            bank.add(child)
