"""Stamps that are off by a constant."""

import math
from collections.abc import Iterator

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.core.tuning import CALIBRATION
from srwo_ros.diagnosis.edits import Changes, Edit
from srwo_ros.diagnosis.explanation import Explanation
from srwo_ros.diagnosis.relations.foresight import BLOCKS
from srwo_ros.diagnosis.series import Series, middle
from srwo_ros.diagnosis.trial import CLEARLY, Trial, lead
from srwo_ros.messages.axes import TWIST

_LEAST = 2 * CALIBRATION["pose", "delay"][0]
"""Seconds. The estimator soon learns a shorter delay, and a sensor's own filter may well lag by as much."""
_REACH = 1.5
_LATE, _EARLY, _BEHIND = 0.01, 1e-4, 0.3


def propose(trial: Trial) -> Iterator[Explanation]:
    """Each device's, by a search from zero. Ranges share theirs."""
    devices: dict[str, list[Series]] = {}
    for series in trial.used:
        devices.setdefault("" if "range" in series.values else series.device, []).append(series)
    for own in devices.values() if len(devices) > 1 else ():
        # A rate is often the mean since the reading before, and so half an interval late by nature.
        least = max([_LEAST, *(0.7 * each.interval for each in trial.used if each.values.keys() & TWIST)])
        lateness = middle(own[0].lateness)
        others = middle([middle(each.lateness) for each in trial.used if each not in own])
        if abs(seconds := _search(trial, own, least, others - lateness)) < least:
            continue
        odds, text = _LATE, f"shows the motion {seconds:.2g} s after the others do: its stamps are that late."
        if seconds < 0:
            odds = _BEHIND if lateness - others > -0.8 * seconds else _EARLY
            text = f"shows the motion {-seconds:.2g} s before the others do: its clock is that far behind."
        most = math.ceil(15 * (lateness + seconds)) / 10 * trial.evidence.has_arrivals
        yield Explanation(own[0], (), "delay", text, odds, _delayed(own, seconds), most)


def _delayed(own: list[Series], seconds: float) -> Changes:
    return {each.name: Edit({"delay": round(each.config.delay + seconds, 3)}) for each in own}


def _gains(trial: Trial) -> Floats:
    """Without the witnesses: a command is early by nature."""
    used = [
        each for each in trial.accounts if all(party.used and not party.config.command for party, _ in each.parties)
    ]
    return sum((each.gains for each in used), np.zeros(BLOCKS))


def _search(trial: Trial, own: list[Series], least: float, by_arrival: float) -> float:
    """The delay that foresees most, if that is clearly more than one half as long does."""
    tried = {0.0: _gains(trial)}

    def gain(seconds: float) -> float:
        if (seconds := round(seconds, 2)) not in tried:
            tried[seconds] = _gains(trial.changed(_delayed(own, seconds)))
        return float(tried[seconds].sum())

    starts = [0.0, 1.5 * least, *[by_arrival] * (least < abs(by_arrival) < 2 * _REACH + 2)]
    if any(trial.is_suspect(each, *each.alive) for each in own):
        starts += [0.5, 1.0]
    if not (best := max(starts, key=gain)):
        return 0.0
    step = 0.16
    while step > 0.009 and abs(best - (by_arrival if best < 0 else 0)) < _REACH:
        better = max((best, best - step, best + step), key=gain)
        best, step = better, step / 2 if better == best else step
    gain(half := round(best / 2, 2))
    return round(best, 2) if lead(tried[round(best, 2)] - tried[half]) > CLEARLY else 0.0
