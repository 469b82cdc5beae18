"""What is proposed at once, on a gross innovation or on a jump in a rate."""

import math
from typing import TYPE_CHECKING

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats
from srwo_ros.core.filter import faults, priors, recovery, witnesses
from srwo_ros.core.filter.channels import Channel
from srwo_ros.core.filter.hypothesis import Hypothesis
from srwo_ros.core.limits import MOST_DETECTORS
from srwo_ros.core.models.quantity import LOCATING, RATES, Quantity

if TYPE_CHECKING:
    from srwo_ros.core.filter.bank import Bank

_CAN_STRAY = {Quantity.HEADING: 0.1, Quantity.TILT: 0.05, Quantity.BEARING: 0.1, Quantity.SPEED: 0.5}
"""Per second, how far a prediction of each can go wrong unnoticed. A position can by 1 m and a third of the speed."""
_POOR_PREDICTION_CHANCE = 0.01
"""The probability that a gross innovation comes of a poor prediction, if that can have strayed so far."""
_RETURN_CHANCE = 0.3
"""The same, if it undoes the source's own pull."""
_RECURRING = 0.2
"""The share of its size within which a jump is the source's last fault again."""
_LEAST_PULL, _ALIGNED = 0.15, 0.7
"""The pull as a share of the jump, since the rates take up most of a drift; and the cosine between the two."""


def explain_gross(bank: "Bank", channel: Channel) -> None:
    """Beside the leader, for which it is an outlier: the source has jumped, or the state has."""
    leader, record = bank.hypotheses[0], bank.records[channel.number]
    innovation = np.array(bank.work.residual[: channel.size])
    if channel.key in leader.faults:
        errors, least = faults.errors_of(leader, channel), faults.least_faults(bank, channel)
        if np.linalg.norm((innovation + errors) / least) < np.linalg.norm(errors / least) / 3:
            recovery.propose_recovery(bank, channel, math.log(tuning.RECOVERY_RATE * max(record.interval, 0.01)))
        return

    log_failing = math.log(tuning.FAILING_RATE * faults.unheard_for(bank, channel))
    can_fail, can_stray = bank.can_fail(channel), _can_have_strayed(bank, channel, innovation)
    can_fail = can_fail or (not can_stray and _contradicts_imu(bank, channel))
    if can_fail:
        variances = np.square(innovation) + np.square(faults.usual_errors(bank, channel))
        # One that has often been at fault is likely to be again.
        log_prior = math.log(math.exp(log_failing) + record.faulty_share**2)
        bank.add(faults.with_fault(bank, leader, channel, variances, log_prior, bank.time))
    if _undoes_pull(bank, channel, innovation):
        log_prior, can_stray = math.log(_RETURN_CHANCE), True
    elif can_stray or not can_fail:
        log_prior = math.log(_POOR_PREDICTION_CHANCE if can_stray else tuning.OUTLIER_CHANCE / tuning.BLAME_ODDS)
    else:
        # An estimate that has not stood for long is as likely to be wrong as the source is.
        confidence = min((bank.time - leader.founded) / tuning.DETECTOR_SECONDS, 1.0)
        log_prior = log_failing + tuning.RELOCATION_RARITY * (1 - 2 * confidence)
    is_jump = not can_stray and can_fail
    # A robot can be carried off, but an accelerometer would have felt its speed jump.
    if not (is_jump and channel.quantity is Quantity.SPEED and Quantity.FORCE in bank.witnesses_of(channel)):
        bank.add(recovery.relocated(bank, leader, channel, log_prior, is_jump=is_jump))
    propose_causes(bank, channel, abs(innovation[:2]).max())


def propose_causes(bank: "Bank", channel: Channel, distance: float) -> None:
    """A gross reading, which is off by this distance if it is of a place, comes of a rate's fault or a calibration."""
    leader, record = bank.hypotheses[0], bank.records[channel.number]
    if channel.quantity in LOCATING:
        _propose_slips(bank, channel, distance)
    for child in [*priors.rivals(bank, leader, math.log(_POOR_PREDICTION_CHANCE)), *_jumps_in_rates(bank)]:
        bank.compare(child, channel, record, bank.time - record.heard_at)
        if not bank.is_gross(channel, record):
            bank.add(child)


def _jumps_in_rates(bank: "Bank") -> list[Hypothesis]:
    """Each recent jump in a rate, as a fault. A gross reading is left out, so their detectors would never see it."""
    leader = bank.hypotheses[0]
    return [
        faults.promoted(bank, leader, detector, log_odds)
        for detector, log_odds in zip(leader.detectors, leader.log_odds(bank.work), strict=True)
        if detector.channel and detector.is_jump and log_odds > -tuning.BEAM_DEPTH / 2
    ]


def _undoes_pull(bank: "Bank", channel: Channel, innovation: Floats) -> bool:
    """Whether it goes back on where the source has drawn the estimate. Then a drift that went unnoticed has ended."""
    if channel.quantity in RATES:
        return False
    errors = faults.usual_errors(bank, channel)
    pull = np.array([noise.pull for noise in bank.records[channel.number].noises]) / errors
    jump = innovation / errors
    along = -float(pull @ jump)
    return bool(along > _LEAST_PULL * (jump @ jump) and along > _ALIGNED * np.linalg.norm(pull) * np.linalg.norm(jump))


def excuse_pulls(bank: "Bank") -> None:
    """While dead reckoning is at fault, the other sources have to draw the estimate. That is no drift of theirs."""
    if any(bank.layout.by_key[key].is_driving for key in bank.hypotheses[0].faults):
        for record in bank.records:
            for noise in record.noises:
                noise.pull = 0.0


def _contradicts_imu(bank: "Bank", channel: Channel) -> bool:
    """Whether an IMU alone is enough to doubt this jump: the two have fitted each other well, and until just now."""
    record = bank.records[channel.number]
    is_settled = (
        bank.time - bank.hypotheses[0].founded > tuning.DETECTOR_SECONDS and record.misfit < tuning.DOUBTFUL_MISFIT
    )
    is_fresh = faults.unconfirmed_for(bank, channel) < tuning.LONGEST_HOLD
    return (
        is_settled
        and is_fresh
        and not record.reading.trusted
        and witnesses.holds_against_imu(channel, bank.witnesses_of(channel))
    )


def _propose_slips(bank: "Bank", channel: Channel, distance: float) -> None:
    """A place is this far off because a speed has been wrong since the last one, which no detector then sees."""
    leader, seconds = bank.hypotheses[0], max(faults.unconfirmed_for(bank, channel), 0.01)
    for wheels in bank.layout.channels:
        if wheels.is_driving and wheels.is_odometry and wheels.quantity is Quantity.SPEED:
            # A sighting is more likely misread than a robot is to have gone on with dead wheels.
            unread = 0.1 if channel.values[0].is_sighted else 1.0
            fastest = unread + 1.5 * abs(bank.records[wheels.number].noises[0].last)
            if distance < fastest * seconds and wheels.key not in leader.faults and bank.can_fail(wheels):
                log_prior = math.log(tuning.FAILING_RATE * min(seconds, 1.0))
                if channel.values[0].is_sighted:
                    # Sightings are far apart, and a slip seldom lasts for as long as it takes to lose metres.
                    log_prior -= tuning.RECOVERY_RATE * distance / (fastest / 2)
                child = faults.slipped(bank, leader, wheels, distance / seconds, log_prior)
                faults.widen(bank, child, channel, is_jump=True)
                bank.add(child)


def _can_have_strayed(bank: "Bank", channel: Channel, innovation: Floats) -> bool:
    """Whether the prediction can have gone so far wrong since the channel was last believed."""
    if channel.quantity is Quantity.OTHER:
        return False
    speed = math.hypot(*channel.body.velocity)
    rates = np.array([_CAN_STRAY.get(value.quantity, 1 + speed / 3) for value in channel.values])
    reach = rates * faults.unconfirmed_for(bank, channel) + 3 * faults.usual_errors(bank, channel)
    return bool((np.abs(innovation) <= reach).all())


def explain_jump(bank: "Bank", channel: Channel) -> None:
    """A fault in the rate has ended, or else one may have begun."""
    leader, jump = bank.hypotheses[0], np.array(bank.work.residual[: channel.size])
    if channel.key in leader.faults:
        errors = faults.errors_of(leader, channel)
        if np.linalg.norm(jump + errors) < np.linalg.norm(errors) / 2:
            bank.add(faults.recovered(bank, leader, channel, 2 * tuning.LEAD))
            if bank.time - leader.faults[channel.key].onset > tuning.DETECTOR_SECONDS:
                bank.past_faults = {**bank.past_faults, channel.key: -jump}
            return
    is_large = np.linalg.norm(jump / faults.least_faults(bank, channel)) > 1
    if is_large and bank.can_fail(channel) and len(leader.detectors) < MOST_DETECTORS:
        before = bank.past_faults.get(channel.key)
        recurs = before is not None and np.linalg.norm(jump - before) < _RECURRING * np.linalg.norm(before)
        leader.set_detectors([*leader.detectors, faults.jumped(bank, channel, jump, recurs=bool(recurs))])
