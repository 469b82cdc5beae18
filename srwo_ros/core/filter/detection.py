"""Faults that cause no large innovation: a detector starts by the clock, and becomes a filter once it leads."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.filter import faults, priors, witnesses
from srwo_ros.core.filter.channels import Channel
from srwo_ros.core.filter.hypothesis import Detector
from srwo_ros.core.limits import MOST_DETECTORS
from srwo_ros.core.models.quantity import LOCATING, Quantity

if TYPE_CHECKING:
    from srwo_ros.core.filter.bank import Bank


def renew_detectors(bank: "Bank") -> None:
    """Retire the leader's old detectors, and start new ones."""
    leader, time = bank.hypotheses[0], bank.time
    kept = []
    for detector, log_odds in zip(leader.detectors, leader.log_odds(bank.work), strict=True):
        channel, age = detector.channel, time - detector.onset
        if channel is None or age < tuning.DETECTOR_SECONDS or (age < tuning.HOLD_SECONDS and _is_held(bank, detector)):
            kept.append(detector)
        else:
            bank.records[channel.number].note_false_alarm(log_odds - detector.log_prior)
    fresh, present = [], witnesses.Witnesses(bank, bank.crowd)
    for channel, record in zip(bank.layout.channels, bank.records, strict=True):
        # Another robot watches its own sensors.
        if record.is_present(time) and channel.source_id not in bank.layout.parties:
            read = present.of(channel)
            if witnesses.can_fail(channel, record, read):
                fresh += faults.unnoticed(bank, channel, has_peer=witnesses.has_peer(channel, read))
    leader.set_detectors(kept + fresh[: max(MOST_DETECTORS - len(kept), 0)])


def _is_held(bank: "Bank", detector: Detector) -> bool:
    """A jump in a rate is remembered until something can have shown what it was. Sightings are few and far apart."""
    channel = detector.channel
    assert channel is not None
    if channel.values[0].is_sighted and detector.onset <= bank.records[channel.number].first_heard_at:
        return True
    if not detector.is_jump:
        return False
    telling = {*LOCATING, Quantity.HEADING} if channel.quantity is Quantity.TURN_RATE else LOCATING
    believed = [bank.records[each.number].believed_at for each in bank.layout.channels if each.quantity in telling]
    return bool(max(believed, default=bank.time) < detector.onset + tuning.WINDOW_SECONDS)


def watch_from_the_start(bank: "Bank", channels: Sequence[Channel]) -> None:
    """A sensor of sightings that has always been off never jumps, and its calibration would soak some of that up."""
    leader = bank.hypotheses[0]
    fresh = [faults.from_the_start(bank, each) for each in channels if each.values[0].is_sighted]
    leader.set_detectors([*leader.detectors, *fresh])


def promote(bank: "Bank") -> None:
    """Once a detector is ahead of the leader, the best of each channel becomes a filter, and they compete."""
    leader = bank.hypotheses[0]
    log_odds = leader.log_odds(bank.work)
    if max(log_odds, default=0.0) <= tuning.LEAD:
        return
    totals: dict[Channel, float] = {}
    best: dict[Channel, Detector] = {}
    for odds, detector in sorted(zip(log_odds, leader.detectors, strict=True), key=lambda pair: -pair[0]):
        channel = detector.channel
        if channel is None or odds < -tuning.LEAD:
            continue
        odds = detector.log_prior + (odds - detector.log_prior) / _usual_score(bank, channel)
        best.setdefault(channel, detector)
        totals[channel] = float(np.logaddexp(totals.get(channel, -math.inf), odds))
    large = [each for each in best if totals[each] > tuning.LEAD and faults.is_large(bank, leader, best[each])]
    if large:
        most = max(totals[channel] for channel in large)
        for child in priors.rivals(bank, leader, most + tuning.LEAD):
            bank.add(child)
        for channel, detector in best.items():
            bank.add(faults.promoted(bank, leader, detector, totals[channel]))
        bank.choose_leader()


def _usual_score(bank: "Bank", channel: Channel) -> float:
    """By how much its evidence is cut for its false alarms. The readers of one rate share theirs."""
    alike = [channel]
    if channel.is_rate:
        alike = [each for each in bank.layout.channels if each.quantity is channel.quantity]
    return max(1.0, *(bank.records[each.number].usual_score for each in alike))
