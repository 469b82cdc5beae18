"""The hypotheses that can be made from another: a fault begins, a fault ends, or the state was off."""

import math
from collections.abc import Collection

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats
from srwo_ros.core.filter import history
from srwo_ros.core.filter.channels import Channel
from srwo_ros.core.filter.hypothesis import Detector, Hypothesis
from srwo_ros.core.filter.layout import UNKNOWN_ANGLE
from srwo_ros.core.filter.nominal import NominalFilter, Prior
from srwo_ros.core.filter.sightings import SightingChannel
from srwo_ros.core.limits import UNKNOWN_VARIANCE
from srwo_ros.core.models.body import ATTITUDE, POSITION
from srwo_ros.core.models.quantity import LOCATING, Quantity

_LEAST_SHARE, _LEAST_SPEED_SHARE = 0.1, 0.02
"""An error in a rate is a matter of calibration up to this share of the rate."""
_ACROSS = ("vy", "vz")
_TYPICAL_FAULT = 10.0
"""Usual errors. The size of a fault, where that is more than is typical of the quantity."""
_TYPICAL_SLIP = 0.5
"""As a share of the reading."""
_LASTING_RANGE = 0.3
"""The share of the least fault down to which a range's lasts, since that of a misplaced anchor comes and goes."""
_MOST_HEADING_OFFSET = 0.7
"""Radians. A compass that has been off by less from the start only needs calibrating."""
_MOST_WIDENING = 100.0


def child_of(bank: NominalFilter, parent: Hypothesis, log_prior: float, spared: Collection[Channel] = ()) -> Hypothesis:
    """A copy, without the detectors of faults, which only the leader has, but for those of the `spared` channels."""
    child = parent.copy()
    child.set_detectors([each for each in parent.detectors if each.channel is None or each.channel in spared])
    child.log_weight, child.born = parent.log_weight + log_prior, bank.time
    return child


def usual_errors(bank: NominalFilter, channel: Channel) -> Floats:
    """The standard deviation of all the error that each value usually shows."""
    record = bank.records[channel.number]
    misfit = max(record.misfit, bank.misfit)
    return np.array([math.sqrt(noise.white * misfit + noise.correlated) for noise in record.noises])


def least_faults(bank: NominalFilter, channel: Channel) -> Floats:
    """For each value, the smallest error that counts as a fault."""
    noises = bank.records[channel.number].noises
    if not channel.is_rate:
        floors = [math.sqrt(tuning.GATE) * error for error in usual_errors(bank, channel).tolist()]
    else:
        rate = math.hypot(*[noise.last for noise in noises])
        floors = [_LEAST_SHARE * rate] * channel.size
        if channel.quantity is Quantity.SPEED:
            # A place's slow error passes for a speed's too.
            places = [each for each in bank.layout.places if each.quantity is Quantity.POSITION]
            slow = min([bank.records[each.number].noises[0].correlated for each in places], default=0.0)
            # A mount that is a little off, or is ahead of the axle in a turn, shows as a speed across the way.
            shares = [_LEAST_SHARE if value.name in _ACROSS else _LEAST_SPEED_SHARE for value in channel.values]
            floors = [max(share * rate, 2 * math.sqrt(slow) / tuning.DETECTOR_SECONDS) for share in shares]
    return np.array([max(noise.least_fault, floor) for noise, floor in zip(noises, floors, strict=True)])


def unconfirmed_for(bank: NominalFilter, channel: Channel) -> float:
    """The seconds since the leader last believed this channel, or any other that places the body as it does."""
    peers = bank.layout.places if channel.quantity in LOCATING else []
    times = sorted(bank.records[each.number].believed_at for each in {channel, *peers})
    # It takes three ranges to confirm a place.
    is_ranged = all(each.quantity is Quantity.RANGE and each.size == 1 for each in peers)
    return float(bank.time - times[-3 if is_ranged and len(times) > 3 else -1])


def unheard_for(bank: NominalFilter, channel: Channel) -> float:
    """The seconds in which a fault that its last reading shows can have begun."""
    record = bank.records[channel.number]
    is_new = record.count <= 1 and (record.reading.party or channel.quantity is Quantity.MARKER)
    return tuning.HOLD_SECONDS / 3 if is_new else min(max(record.gap, 0.01), tuning.HOLD_SECONDS)


def errors_of(hypothesis: Hypothesis, channel: Channel) -> Floats:
    """What a hypothesis takes a channel's fault to be."""
    first = hypothesis.faults[channel.key].element
    return hypothesis.kalman.arrays()[0][first : first + channel.size].copy()


def lasts(bank: NominalFilter, hypothesis: Hypothesis, channel: Channel) -> bool:
    """Whether a hypothesis's fault in this channel is one still. It may have shrunk to nothing."""
    fault = hypothesis.faults[channel.key]
    squares = fault.squares(hypothesis.kalman, tuning.WINDOW_SECONDS)
    if channel.quantity is Quantity.HEADING and fault.onset < hypothesis.founded:
        return max(squares) > _MOST_HEADING_OFFSET**2
    pairs = zip(squares, least_faults(bank, channel).tolist(), strict=True)
    size = math.sqrt(sum(square / least**2 for square, least in pairs))
    return size > (_LASTING_RANGE if channel.quantity is Quantity.RANGE and channel.size == 1 else 1)


def with_fault(
    bank: NominalFilter, parent: Hypothesis, channel: Channel, variances: Floats, log_prior: float, onset: float
) -> Hypothesis:
    """A channel has been off since the time `onset`, by errors of these variances."""
    # The source's other channels may have failed with it, and so may a rate of another kind that has just jumped.
    spared = [each for each in bank.layout.sources[channel.source_id] if each is not channel]
    jumps = (each.channel for each in parent.detectors if each.channel and each.is_jump)
    spared += [each for each in jumps if each.quantity is not channel.quantity]
    child = child_of(bank, parent, log_prior, spared)
    fault = child.begin_fault(channel, onset, drifts=False)
    fault.found = bank.time
    for row, variance in enumerate(variances.tolist()):
        child.kalman.fade(fault.element + row, 1.0, variance)
    history.note(child, history.FaultEdge(bank.stamp_at(onset), channel.key, begins=True))
    return child


def recovered(bank: NominalFilter, parent: Hypothesis, channel: Channel, log_prior: float) -> Hypothesis:
    """A channel's fault has ended."""
    child = child_of(bank, parent, log_prior)
    child.end_fault(channel.key)
    history.note(child, history.FaultEdge(bank.stamp, channel.key, begins=False))
    return child


def widen(bank: NominalFilter, hypothesis: Hypothesis, channel: Channel, *, is_jump: bool) -> None:
    """Make a hypothesis unsure enough of its state to believe the channel's last reading.

    In a jump, only what the channel reads has moved. Otherwise the prediction was poorer than modelled, in every state.
    """
    work, record, size = bank.work, bank.records[channel.number], bank.motion.visible
    bank.compare(hypothesis, channel, record, bank.time - record.heard_at)
    squares = np.square(np.array(work.residual[: channel.size]))
    added = np.zeros((size, size))
    if not is_jump:
        covariance = hypothesis.kalman.arrays()[1][:size, :size]
        limits = np.full(size, UNKNOWN_VARIANCE / 8)
        limits[bank.model.angle_indices] = UNKNOWN_ANGLE / 8
        factors = np.sqrt(
            np.minimum(min(work.nis / channel.size, _MOST_WIDENING), limits / (covariance.diagonal() + 1e-300))
        )
        added += covariance * np.outer(factors, factors)
    for value, square, row in zip(channel.values, squares, work.jacobian.dense()[:, :size], strict=True):
        if value.quantity in (Quantity.POSITION, Quantity.RANGE):
            elements = bank.layout.elements_of(channel.body, POSITION)
        else:
            elements = [value.element] if value.element >= 0 else row.nonzero()[0].tolist()
        if row[elements].any():
            added[elements, elements] += square / np.square(row[elements]).sum()
    if isinstance(channel, SightingChannel) and channel.size > 1:
        _move_to_sighting(bank, hypothesis, channel, added, is_jump=is_jump)
    history.change(hypothesis, history.Widening(bank.stamp, channel.key, added, is_jump))


def _move_to_sighting(
    bank: NominalFilter, hypothesis: Hypothesis, channel: SightingChannel, added: Floats, *, is_jump: bool
) -> None:
    """A sighting is far from linear, so the body goes to where it fits. It may have been turned, too."""
    elements, (mean, covariance, _) = bank.layout.elements_of(channel.body, POSITION), hypothesis.kalman.arrays()
    step = np.array(channel.miss)[: len(elements)] * (1 if channel.is_foreign else -1)
    priors = {each: Prior(mean[each] + step[at], covariance[each, each]) for at, each in enumerate(elements)}
    history.renew(bank, hypothesis, channel, priors)
    added[elements, elements] = np.maximum(added[elements, elements], step @ step)
    if is_jump and (yaw := channel.body.elements[ATTITUDE + 2]) >= 0:
        added[yaw, yaw] = max(min(UNKNOWN_ANGLE / 2, UNKNOWN_ANGLE * 0.9 - covariance[yaw, yaw]), 0.0)


def unnoticed(bank: NominalFilter, channel: Channel, *, has_peer: bool) -> list[Detector]:
    """Faults that begin now and cause no large innovation: a step or a slip in a rate, or a drift in anything else."""
    noises, zeros = bank.records[channel.number].noises, [0.0] * channel.size
    sizes = [value.habits.fault for value in channel.values]
    rate = tuning.DRIFTING_RATES[has_peer] if channel.quantity in LOCATING else tuning.FAILING_RATE
    if channel.quantity is Quantity.SPEED:
        rate = tuning.SLIPPING_RATE
    rate += has_peer * bank.records[channel.number].faulty_share ** 2 / tuning.DETECTOR_SECONDS
    log_prior = math.log(rate * tuning.PROPOSAL_SECONDS)
    if not channel.is_rate:
        errors = zip(sizes, usual_errors(bank, channel).tolist(), strict=True)
        slopes = [max(size, _TYPICAL_FAULT * error) / tuning.DRIFT_SECONDS for size, error in errors]
        found = [Detector(channel, None, bank.time, True, log_prior, zeros, slopes)]
        if channel.is_landmark and has_peer:
            # A landmark that has been misplaced from the start has drawn the estimate to it, and never jumps.
            found.append(Detector(channel, None, bank.time, False, log_prior, zeros, sizes))
        return found
    # A value that is a constant, as wheels' sideways speed is, cannot go wrong.
    values = zip(sizes, least_faults(bank, channel).tolist(), noises, strict=True)
    sizes = [max(size, 3 * least) if noise.varies else 0.0 for size, least, noise in values]
    found = [Detector(channel, None, bank.time, False, log_prior, zeros, sizes)]
    if channel.is_odometry and channel.quantity is Quantity.SPEED and _is_only_reader(bank, channel):
        slips = [_TYPICAL_SLIP if noise.varies else 0.0 for noise in noises]
        found.append(Detector(channel, None, bank.time, True, log_prior, zeros, slips))
    return found


def from_the_start(bank: NominalFilter, channel: Channel) -> Detector:
    """A source that has just joined is off by a constant."""
    log_prior, sizes = (
        math.log(tuning.FAILING_RATE * tuning.HOLD_SECONDS / 3),
        [each.habits.fault for each in channel.values],
    )
    return Detector(channel, None, bank.time, False, log_prior, [0.0] * channel.size, sizes)


def jumped(bank: NominalFilter, channel: Channel, jump: Floats, *, recurs: bool) -> Detector:
    """The jump in a rate's readings is a fault of that size. That is likely if the source has had it before."""
    noises = bank.records[channel.number].noises
    varies = np.array([noise.varies for noise in noises])
    deviations = np.sqrt([max(noise.usual_change, 2 * noise.white) for noise in noises]) + _LEAST_SHARE * np.abs(jump)
    log_prior = 3 * tuning.LEAD if recurs else math.log(tuning.JUMP_FAULT_CHANCE)
    return Detector(
        channel, None, bank.time, False, log_prior, (jump * varies).tolist(), (deviations * varies).tolist()
    )


def is_large(bank: NominalFilter, parent: Hypothesis, detector: Detector) -> bool:
    """Whether what a detector has found is by now large enough to be a fault."""
    assert detector.channel is not None
    errors = parent.estimate_of(detector)[1] * _signatures(bank, detector)
    return bool(np.linalg.norm(errors / least_faults(bank, detector.channel)) > 1)


def _signatures(bank: NominalFilter, detector: Detector) -> Floats:
    assert detector.channel is not None
    return np.array([detector.signature(bank.records[detector.channel.number], row) for row in range(detector.width)])


def promoted(bank: NominalFilter, parent: Hypothesis, detector: Detector, log_odds: float) -> Hypothesis:
    """A detector's hypothesis as a filter of its own: x + V f, with P + V F V' (Friedland, 1969)."""
    channel = detector.channel
    assert channel is not None
    directions, mean, root = parent.estimate_of(detector)
    if channel.key in parent.faults:
        child = child_of(bank, parent, log_odds)
    else:
        child = with_fault(bank, parent, channel, np.zeros(channel.size), log_odds, detector.onset)
    fault = child.faults[channel.key]
    fault.found = bank.time
    directions = np.pad(directions, ((0, child.kalman.size - len(directions)), (0, 0)))
    errors, slopes = fault.element + np.arange(2 * channel.size).reshape(2, -1)
    directions[errors] += np.diag(_signatures(bank, detector))
    directions[slopes] += np.eye(channel.size) * detector.is_slope
    fault.drifts |= detector.is_slope and not channel.is_rate
    shift(bank, child, directions, mean, root)
    if channel.is_rate:
        _allow_slope(bank, child, channel, np.square(errors_of(child, channel)))
    return child


def _allow_slope(bank: NominalFilter, hypothesis: Hypothesis, channel: Channel, squares: Floats) -> None:
    """Errors in a rate that have these squares may or may not be in proportion to the reading."""
    if not _is_only_reader(bank, channel):
        return
    first = hypothesis.faults[channel.key].element + channel.size
    for row, (square, noise) in enumerate(zip(squares, bank.records[channel.number].noises, strict=True)):
        hypothesis.kalman.fade(first + row, 1.0, square / (square + noise.last**2 + 1e-12) / 2)


def _is_only_reader(bank: NominalFilter, channel: Channel) -> bool:
    """Where another sensor shows the same rate, a slope would explain this one's noise away, and so always win."""
    return channel.is_driving and len(bank.layout.company_of(channel).readers(channel.quantity)) == 1


def slipped(bank: NominalFilter, parent: Hypothesis, wheels: Channel, speed: float, log_prior: float) -> Hypothesis:
    """A speed has just gone wrong by about this much."""
    variances = speed**2 * np.array(
        [noise.varies or row == 0 for row, noise in enumerate(bank.records[wheels.number].noises)]
    )
    child = with_fault(bank, parent, wheels, np.zeros(wheels.size), log_prior, bank.time)
    # The sum of the true speed and the error has been read, so the one is off by as much as the other.
    directions = np.zeros((child.kalman.size, wheels.size))
    for row, value in enumerate(wheels.values):
        directions[child.faults[wheels.key].element + row, row], directions[value.element, row] = 1, -1
    shift(bank, child, directions, np.zeros(wheels.size), np.diag(np.sqrt(variances)))
    _allow_slope(bank, child, wheels, variances)
    return child


def shift(bank: NominalFilter, hypothesis: Hypothesis, directions: Floats, mean: Floats, root: Floats) -> None:
    """Move a filter along these directions, by amounts with this mean and this square root of their covariance."""
    spread = directions @ root
    hypothesis.kalman.arrays()[1][:] += spread @ spread.T
    bank.motion.add(hypothesis.kalman.mean, directions @ mean)
