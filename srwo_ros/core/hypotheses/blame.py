"""What the hypotheses, taken together, say of each monitored source."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Flags, Floats
from srwo_ros.core.hypotheses.bank import CALIBRATION, Bank, Mode
from srwo_ros.core.quantity import Quantity
from srwo_ros.core.trust.monitor import Channel, Monitor
from srwo_ros.core.trust.verdict import Verdict

_LEAST_SCORE = 1e-6
_SUSPECT = 0.1


class Blame(NamedTuple):
    """The belief that a source is sound, the verdict, and the stamp at which its fault began, if that is known."""

    score: float
    verdict: Verdict
    onset: int = 0


def blame(bank: Bank, monitors: Mapping[str, Monitor]) -> dict[str, Blame]:
    """A source is blamed only if every likely hypothesis blames it. If they differ on whom, that is a conflict."""
    probabilities, faulty = bank.probabilities(), _faulty(bank, monitors)
    owners = np.zeros((faulty.shape[1], len(monitors)))
    for column, monitor in enumerate(monitors.values()):
        owners[[channel.index for channel in monitor.channels], column] = 1
    accused = faulty @ owners > 0
    chances = np.minimum(probabilities @ accused, 1.0)
    scores = _score(chances)
    unexplained = _score(np.minimum(probabilities @ accused[:, scores >= 0.5].any(axis=1), 1.0)) < 0.5
    blames = {}
    for (source_id, monitor), chance, score in zip(monitors.items(), chances.tolist(), scores.tolist(), strict=True):
        found = [_own_fault(channel) for channel in monitor.channels]
        if monitor.channels[0].trusted:
            blames[source_id] = Blame(1.0, Verdict.TRUSTED)
        elif any(found):
            worst = min(filter(None, found))
            blames[source_id] = worst._replace(score=max(min(worst.score, score), _LEAST_SCORE))
        elif score < 0.5:
            blames[source_id] = _modelled_fault(bank, faulty, monitor, max(score, _LEAST_SCORE))
        elif unexplained and chance > _SUSPECT:
            blames[source_id] = Blame(score, Verdict.CONFLICT)
        else:
            checked = any(channel.checked for channel in monitor.channels)
            blames[source_id] = Blame(score, Verdict.TRUSTED if checked else Verdict.UNCHECKED)
    return blames


def _faulty(bank: Bank, monitors: Mapping[str, Monitor]) -> Flags:
    """By hypothesis and channel. A calibration far outside what such sensors need is a fault too."""
    faulty: Flags = bank.modes != Mode.SOUND
    limits = [
        (channel.index, value.slot + CALIBRATION, tuning.CALIBRATION_LIMIT * value.prior)
        for monitor in monitors.values()
        for channel in monitor.channels
        for value in channel.values
        if value.calibrating and channel.quantity is not Quantity.RANGE
    ]
    sizes = np.abs(bank.means).max(axis=0).tolist()
    for index, slot, limit in limits:
        if sizes[slot] > limit:
            faulty[:, index] |= np.abs(bank.means[:, slot]) > limit
    return faulty


def _score(chance: Floats | float) -> Floats:
    sound = tuning.BLAME_ODDS * np.subtract(1.0, chance)
    return np.asarray(sound / (sound + chance))


def _own_fault(channel: Channel) -> Blame | None:
    """A fault that needs no comparison of hypotheses."""
    repeats = channel.repeats
    if repeats.is_improbable and repeats.is_stale and (channel.is_white() or repeats.contradicted):
        return Blame(_LEAST_SCORE, Verdict.STUCK, repeats.since)
    if channel.implausible:
        return Blame(_LEAST_SCORE, Verdict.INCONSISTENT)
    if (excess := max(value.noise.excess for value in channel.values)) > 1:
        return Blame(1 / excess, Verdict.NOISY)
    return None


def _modelled_fault(bank: Bank, faulty: Flags, monitor: Monitor, score: float) -> Blame:
    """As told by the likeliest hypothesis that blames the source."""
    own = [channel.index for channel in monitor.channels]
    best = faulty[:, own].any(axis=1).argmax()
    channel = max(monitor.channels, key=lambda each: bank.modes.item(best, each.index))
    onset = min(bank.onsets[best, own][bank.modes[best, own] != Mode.SOUND].tolist(), default=0)
    if monitor.zero_since is not None or channel.repeats.run >= tuning.STUCK_REPEATS:
        return Blame(score, Verdict.STUCK, onset)
    slipping = Verdict.SLIPPING if monitor.is_odometry else Verdict.INCONSISTENT
    verdicts = {Mode.DRIFTING: Verdict.DRIFTING, Mode.DETACHED: slipping}
    return Blame(score, verdicts.get(bank.modes.item(best, channel.index), Verdict.BIASED), onset)
