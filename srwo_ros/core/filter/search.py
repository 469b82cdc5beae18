"""Finds a first pose, where the state is too vague for a Kalman update to get there."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats
from srwo_ros.core.filter import faults, history
from srwo_ros.core.filter.channels import Channel, LandmarkChannel
from srwo_ros.core.filter.hypothesis import Hypothesis
from srwo_ros.core.filter.layout import UNKNOWN_ANGLE
from srwo_ros.core.filter.noise import Record
from srwo_ros.core.filter.nominal import NominalFilter, Prior
from srwo_ros.core.filter.sightings import SightingChannel
from srwo_ros.core.filter.vectors import Vector
from srwo_ros.core.limits import UNKNOWN_VARIANCE
from srwo_ros.core.models.body import ATTITUDE, FORCE, POSITION
from srwo_ros.core.models.quantity import LOCATING, Quantity

if TYPE_CHECKING:
    from srwo_ros.core.filter.bank import Bank

_WAITING_SECONDS = 2.0
"""The wait for further landmarks, if they are heard often enough."""
_MOST_CHANNELS = 12
_ITERATIONS = 12
_UNCALIBRATED = (0.3, 0.1)
"""Metres, and a share of the range: how far off a range may be before anything has been learned of it."""
_OUTVOTED = 4.0
"""The squared residual of an outlier, in units of that."""
_MARGIN = 25.0
"""The factor on a fit's variance, since the same readings are then used again."""


class Clue(NamedTuple):
    """A reading, as its channel's record had it."""

    channel: Channel
    record: Record

    @property
    def anchor(self) -> Vector | None:
        """The place that it is a range from, or a sighting of."""
        party = self.record.reading.party
        return party.position if party else self.channel.anchor if isinstance(self.channel, LandmarkChannel) else None


def level(bank: NominalFilter, hypothesis: Hypothesis, channel: Channel) -> None:
    """Take a body's tilt from one reading of gravity."""
    reading, force = bank.records[channel.number].reading, [0.0, 0.0, bank.model.gravity]
    for value in channel.values if bank.motion.gravity else ():
        force[value.axis - FORCE] = reading.values[value.place]
    roll, pitch = math.atan2(force[1], force[2]), math.atan2(-force[0], math.hypot(force[1], force[2]))
    elements, variance = bank.layout.elements_of(channel.body, ATTITUDE), tuning.TILT_DEVIATION**2
    history.renew(bank, hypothesis, channel, {elements[0]: Prior(roll, variance), elements[1]: Prior(pitch, variance)})


def start_at_reading(bank: NominalFilter, hypothesis: Hypothesis, channel: Channel) -> None:
    """Move each unknown element that the channel reads directly to that reading, however far off it is."""
    record, limits = bank.records[channel.number], dict(bank.layout.unknowns[channel.number])
    mean, covariance, _ = hypothesis.kalman.arrays()
    for quantities in ((Quantity.TILT,), (Quantity.HEADING,), (Quantity.POSITION, Quantity.HEIGHT, Quantity.OTHER)):
        bank.compare(hypothesis, channel, record, 0.0)
        found = {}
        for row, value in enumerate(channel.values):
            variance = covariance[value.element, value.element]
            # An unknown speed makes a position vague again by the next reading, and only an update learns it from that.
            is_within_reach = record.count > 1 and bank.work.residual[row] ** 2 < tuning.GATE * variance
            if (
                value.quantity in quantities
                and (value.is_angle or not is_within_reach)
                and record.noises[row].is_measured
                and variance > limits.get(value.element, math.inf)
            ):
                is_tilt = value.quantity is Quantity.TILT
                read = record.reading.values[value.place] if is_tilt else mean[value.element] + bank.work.residual[row]
                spread = bank.work.predicted[row, row] - variance + bank.work.noise[row, row]
                found[value.element] = Prior(
                    read, min(_MARGIN * abs(spread) + 1e-6 * variance, limits[value.element] / 2)
                )
        history.renew(bank, hypothesis, channel, found)


def note_clue(bank: "Bank", channel: Channel) -> None:
    """Keep a sighting for a while, since a sensor's record has only the last of its targets."""
    record = bank.records[channel.number]
    if party := record.reading.party:
        clues = [(key, each) for key, each in bank.clues.items() if bank.time - each.heard_at < _WAITING_SECONDS]
        bank.clues = dict(clues[-_MOST_CHANNELS:]) | {(channel.source_id, party.marker[0]): record.copy()}


def recent_places(bank: "Bank", channel: Channel) -> list[Clue]:
    """The readings that have just said where this one's body is."""
    found = [
        Clue(other, record)
        for other, record in zip(bank.layout.channels, bank.records, strict=True)
        if other.quantity in LOCATING and other.body is channel.body and not record.reading.party
        if record.is_present(bank.time) or (record.count == 1 and bank.time - record.heard_at < tuning.DRIFT_SECONDS)
    ]
    found += [
        Clue(bank.layout.sources[source_id][0], record)
        for (source_id, marker), record in bank.clues.items()
        if source_id in bank.layout.sources and marker in bank.layout.sources
    ]
    return sorted(found, key=lambda clue: -clue.record.heard_at)[:_MOST_CHANNELS]


def can_locate(bank: "Bank", channel: Channel, waited: float) -> bool:
    """Whether enough landmarks have been heard, each of those in view once, or no more are likely to be."""
    if isinstance(channel, SightingChannel) and channel.is_foreign and channel.size > 1:
        return True
    values = sum(each.channel.size for each in recent_places(bank, channel))
    count, has_waited = bank.records[channel.number].count, waited >= _WAITING_SECONDS
    if values > len(bank.layout.elements_of(channel.body, POSITION)):
        return count > 1 or has_waited
    return count > 2 and has_waited


def located(bank: "Bank", parent: Hypothesis, channel: Channel, *, at_any_heading: bool) -> list[Hypothesis]:
    """The parent where the recent readings fit best, once or at each of several headings, and weighed by that fit."""
    yaw, places = channel.body.elements[ATTITUDE + 2], recent_places(bank, channel)
    turns = np.arange(tuning.SEARCHED_HEADINGS) * math.tau / tuning.SEARCHED_HEADINGS if at_any_heading else [0.0]
    has_bearings = any(each.channel.size > 1 and each.anchor for each in places)
    starts, children = list(_starts(bank, parent, channel, places)), []
    for turn in turns:
        child, found = parent.copy(), {}
        mean, covariance, _ = child.kalman.arrays()
        for element in bank.layout.elements_of(channel.body, ATTITUDE)[:-1]:
            if covariance[element, element] > UNKNOWN_ANGLE:
                found[element] = Prior(mean[element], tuning.TILT_DEVIATION**2)
        if at_any_heading:
            found[yaw] = Prior(math.remainder(mean[yaw] + turn, math.tau), (math.pi / tuning.SEARCHED_HEADINGS) ** 2)
        history.renew(bank, child, channel, found)
        cost, position = min((_fit(bank, child, places, start) for start in starts), key=lambda fit: round(fit[0], 1))
        history.renew(bank, child, channel, position)
        if not has_bearings:
            # The heading then hardly changes which start is the right one.
            starts = [np.array(child.kalman.mean)[bank.layout.elements_of(channel.body, POSITION)]]
        child = _with_outliers_at_fault(bank, child, places)
        child.log_weight -= cost + math.log(len(turns))
        child.founded = child.born = bank.time
        children.append(child)
    return sorted(children, key=lambda child: -round(child.log_weight, 3))


def _with_outliers_at_fault(bank: NominalFilter, fitted: Hypothesis, places: Sequence[Clue]) -> Hypothesis:
    """An estimate that is this new would otherwise give way to the few sources that the fit has outvoted."""
    outliers = []
    for channel, record in places:
        residuals = _whitened(bank, fitted, [Clue(channel, record)], [])[0]
        if residuals @ residuals > _OUTVOTED and not record.reading.trusted and not record.reading.party:
            outliers.append((channel, np.square(np.array(bank.work.residual[: channel.size]))))
    for channel, squares in outliers if 3 * len(outliers) <= len(places) else ():
        fitted = faults.with_fault(bank, fitted, channel, squares, 0.0, bank.time)
    return fitted


def _starts(bank: NominalFilter, parent: Hypothesis, channel: Channel, places: Sequence[Clue]) -> Iterator[Floats]:
    """Ranges have false minima, so they are tried from within their anchors and from outside on each side."""
    elements = bank.layout.elements_of(channel.body, POSITION)
    mean, covariance, _ = parent.kalman.arrays()
    landmarks = [each for each in places if each.anchor]
    if not landmarks or covariance[elements[0], elements[0]] <= UNKNOWN_VARIANCE / 4:
        yield mean[elements]
        return
    centre = np.mean([each.anchor for each in places if each.anchor], axis=0)[: len(elements)] + 0.1
    reach = float(np.median([each.record.noises[0].last for each in landmarks]))
    yield centre
    for direction in (*np.eye(len(elements)), *-np.eye(len(elements))):
        yield centre + reach * direction


def _fit(
    bank: NominalFilter, hypothesis: Hypothesis, places: Sequence[Clue], start: Floats
) -> tuple[float, dict[int, Prior]]:
    """The cost and the position of a robust least-squares fit, by Gauss-Newton steps with Cauchy's weights."""
    trial, elements = hypothesis.copy(), bank.layout.elements_of(places[0].channel.body, POSITION)
    mean, covariance, _ = trial.kalman.arrays()
    arm = max(np.square(each.record.reading.lever).sum() for each in places)
    prior_mean, prior_variances = mean[elements], covariance[elements, elements] + arm + 1e-12
    prior_information = np.where(prior_variances > UNKNOWN_VARIANCE / 4, 1e-12, 1 / prior_variances)
    mean[elements] = start
    for _ in range(_ITERATIONS):
        residuals, design = _whitened(bank, trial, places, elements)
        # The scale shrinks as the fit settles, so that a poor start does not make outliers of everything.
        weights = 1 / (1 + np.square(residuals) / max(np.median(np.square(residuals)), 1.0) / 4)
        information = design.T @ (weights[:, None] * design) + np.diag(prior_information)
        pull = design.T @ (weights * residuals) + prior_information * (prior_mean - mean[elements])
        # Damped, for the direction that too few ranges leave open.
        step = np.linalg.solve(information + 1e-6 * information.trace() * np.eye(len(elements)), pull)
        mean[elements] += step
        if step @ information @ step < 1e-4:
            break
    cost = 2 * np.log1p(np.square(residuals) / 4).sum() + prior_information @ np.square(mean[elements] - prior_mean) / 2
    spread = np.linalg.inv(information + np.eye(len(elements)) / UNKNOWN_VARIANCE).diagonal()
    margin = 1.0 if any(each.anchor for each in places) else _MARGIN
    variances = np.minimum(margin * spread + arm, UNKNOWN_VARIANCE / 8)
    is_read = np.abs(design).sum(axis=0) > 0
    return float(cost), {each: Prior(mean[each], variances[at]) for at, each in enumerate(elements) if is_read[at]}


def _whitened(
    bank: NominalFilter, hypothesis: Hypothesis, places: Sequence[Clue], elements: list[int]
) -> tuple[Floats, Floats]:
    """The residuals of the channels' last readings, and their Jacobian by the position, in units of their errors."""
    residuals, rows = [], []
    for channel, record in places:
        bank.compare(hypothesis, channel, record, bank.time - record.heard_at)
        jacobian = bank.work.jacobian.dense()[:, elements]
        moved = math.hypot(*channel.body.velocity) * (bank.time - record.heard_at)
        for row, (value, noise) in enumerate(zip(channel.values, record.noises, strict=True)):
            variance = (bank.work.noise[row, row] if record.reading.party else noise.white) + noise.correlated
            variance += 0.0 if value.is_angle else (moved / 3) ** 2
            if value.quantity is Quantity.RANGE:
                variance += (_UNCALIBRATED[0] + _UNCALIBRATED[1] * abs(noise.last)) ** 2
            elif value.is_angle:
                variance += (math.pi / tuning.SEARCHED_HEADINGS) ** 2
            residuals.append(bank.work.residual[row] / math.sqrt(variance))
            rows.append(jacobian[row] / math.sqrt(variance))
    return np.array(residuals), np.array(rows)
