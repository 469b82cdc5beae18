"""What the hypotheses, taken together, say of each monitored source."""

from operator import attrgetter
from typing import NamedTuple

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Flags, Floats, Ints
from srwo_ros.core.compiled import compiled
from srwo_ros.core.hypotheses.bank import Bank
from srwo_ros.core.hypotheses.layout import CALIBRATION, Mode
from srwo_ros.core.hypotheses.roster import Roster
from srwo_ros.core.hypotheses.stacks import probabilities_of
from srwo_ros.core.quantity import Quantity
from srwo_ros.core.trust.monitor import Channel, Monitor
from srwo_ros.core.trust.verdict import Verdict

_LEAST_SCORE = 1e-6
_SUSPECT = 0.1
_RISEN, _EXCESS = attrgetter("noise.risen"), attrgetter("noise.excess")


class Blame(NamedTuple):
    """The belief that a source is sound, the verdict, and the stamp at which its fault began, if that is known."""

    score: float
    verdict: Verdict
    onset: int = 0


def blame(bank: Bank, roster: Roster) -> dict[str, Blame]:
    """A source is blamed only if every likely hypothesis blames it. If they differ on whom, that is a conflict."""
    monitors = roster.monitors
    owners = [place for place, monitor in enumerate(monitors.values()) for _ in monitor.channels]
    # A calibration far outside what such sensors need is a fault too.
    limits = [
        (channel.index, value.slot + CALIBRATION, tuning.CALIBRATION_LIMIT * value.prior)
        for channel in roster.channels
        for value in channel.values
        if value.calibrating and channel.quantity is not Quantity.RANGE
    ]
    faulty, chances, doubt = suspicions(bank.weights, bank.modes, bank.means, owners, limits)
    unexplained, blames = _score(doubt) < 0.5, {}
    for (source_id, monitor), chance in zip(monitors.items(), chances, strict=True):
        score = _score(chance)
        if monitor.channels[0].trusted:
            blames[source_id] = Blame(1.0, Verdict.TRUSTED)
        elif found := list(filter(None, map(_own_fault, monitor.channels))):
            worst = min(found)
            blames[source_id] = worst._replace(score=max(min(worst.score, score), _LEAST_SCORE))
        elif score < 0.5:
            blames[source_id] = _modelled_fault(bank, faulty, monitor, max(score, _LEAST_SCORE))
        elif unexplained and chance > _SUSPECT:
            blames[source_id] = Blame(score, Verdict.CONFLICT)
        else:
            checked = any(channel.checked for channel in monitor.channels)
            blames[source_id] = Blame(score, Verdict.TRUSTED if checked else Verdict.UNCHECKED)
    return blames


@compiled
def suspicions(
    weights: Floats, modes: Ints, means: Floats, owners: list[int], limits: list[tuple[int, int, float]]
) -> tuple[Flags, list[float], float]:
    """The faults by hypothesis and channel, the chance of one in each source, and that of one in a source not blamed.

    `owners` has each channel's source, and `limits` the channel, the slot and the largest size of each calibration.
    """
    probabilities, faulty = probabilities_of(weights), modes != Mode.SOUND
    for index, slot, limit in limits:
        faulty[:, index] |= np.abs(means[:, slot]) > limit
    accused = faulty @ np.equal.outer(owners, range(max(owners) + 1))
    chances = np.minimum(probabilities @ accused, 1.0)
    spared = chances <= tuning.BLAME_ODDS * (1 - chances)
    return faulty, chances.tolist(), min(float(probabilities @ accused[:, spared].any(axis=1)), 1.0)


def _score(chance: float) -> float:
    sound = tuning.BLAME_ODDS * (1.0 - chance)
    return sound / (sound + chance)


def _own_fault(channel: Channel) -> Blame | None:
    """A fault that needs no comparison of hypotheses."""
    repeats = channel.repeats
    if repeats.run and repeats.is_improbable and repeats.is_stale and (channel.is_white() or repeats.contradicted):
        return Blame(_LEAST_SCORE, Verdict.STUCK, repeats.since)
    if channel.implausible:
        return Blame(_LEAST_SCORE, Verdict.INCONSISTENT)
    if (channel.quantity.is_inertial or any(map(_RISEN, channel.values))) and (
        excess := max(map(_EXCESS, channel.values))
    ) > 1:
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
