"""Faults that cause no large innovation: a detector starts by the clock, and becomes a filter once it leads."""

import math
from typing import TYPE_CHECKING

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.filter import faults, priors, witnesses
from srwo_ros.core.filter.channels import Channel
from srwo_ros.core.filter.hypothesis import Detector
from srwo_ros.core.limits import MOST_DETECTORS
from srwo_ros.core.models.quantity import RATES

if TYPE_CHECKING:
    from srwo_ros.core.filter.bank import Bank


def renew_detectors(bank: "Bank") -> None:
    """Retire the leader's old detectors, and start new ones."""
    leader = bank.hypotheses[0]
    kept = []
    for detector, log_odds in zip(leader.detectors, leader.log_odds(bank.work), strict=True):
        if detector.channel is None or bank.time - detector.onset < tuning.DETECTOR_SECONDS:
            kept.append(detector)
        else:
            bank.records[detector.channel.number].note_false_alarm(log_odds - detector.log_prior)
    channels = [each for each in bank.layout.channels if bank.records[each.number].is_present(bank.time)]
    fresh = []
    for channel in filter(bank.can_fail, channels):
        fresh += faults.unnoticed(bank, channel, has_peer=witnesses.has_peer(channel, bank.witnesses_of(channel)))
    leader.set_detectors(kept + fresh[: max(MOST_DETECTORS - len(kept), 0)])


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
    if channel.quantity in RATES:
        alike = [each for each in bank.layout.channels if each.quantity is channel.quantity]
    return max(1.0, *(bank.records[each.number].usual_score for each in alike))
