"""What the hypotheses, taken together, say of each source."""

import math
from statistics import median_high
from typing import TYPE_CHECKING, NamedTuple

from srwo_ros.core import tuning
from srwo_ros.core.filter import faults, witnesses
from srwo_ros.core.filter.channels import Channel
from srwo_ros.core.filter.hypothesis import Hypothesis
from srwo_ros.core.filter.sightings import MarkerChannel
from srwo_ros.core.models.quantity import LOCATING, Quantity
from srwo_ros.core.sources.verdict import Verdict

if TYPE_CHECKING:
    from srwo_ros.core.filter.bank import Bank

_LEAST_SCORE = 1e-6
_STUCK_REPEATS = 5
_SCATTERING = 0.4
"""The share of reversals among a fault's changes above which it is called noise."""
_TURNS = (Quantity.TURN_RATE, Quantity.GYRO), (Quantity.HEADING, *LOCATING)
_KINDS = {
    Quantity.TURN_RATE: _TURNS,
    Quantity.GYRO: _TURNS,
    Quantity.SPEED: ((Quantity.SPEED,), (Quantity.FORCE, Quantity.LEVEL_FORCE, Quantity.HEIGHT, *LOCATING)),
}
"""By a rate: the quantities that read it, and those that show it in another way."""


class Blame(NamedTuple):
    """The belief that a source is sound, the verdict, and the time at which its fault began, if it has one."""

    score: float
    verdict: Verdict
    onset: float | None = None


Chances = dict[str, tuple[float, Hypothesis, Channel]]
"""By source, the probability of a fault, and the likeliest hypothesis that has one with its channel."""

_TRUSTED = Blame(1.0, Verdict.TRUSTED)


def chances_of(bank: "Bank") -> Chances:
    """Of the sources that some hypothesis has at fault."""
    found: Chances = {}
    if not any(each.faults for each in bank.hypotheses):
        return found
    most = max(each.log_weight for each in bank.hypotheses)
    weights = [math.exp(each.log_weight - most) for each in bank.hypotheses]
    total = sum(weights)
    for weight, hypothesis in sorted(zip(weights, bank.hypotheses, strict=True), key=lambda pair: -pair[0]):
        if weight < _LEAST_SCORE:
            break
        channels = (bank.layout.by_key[key] for key in reversed(hypothesis.faults))
        for name, channel in {
            each.source_id: each for each in channels if faults.lasts(bank, hypothesis, each)
        }.items():
            chance, likeliest, its_channel = found.get(name, (0.0, hypothesis, channel))
            found[name] = chance + weight / total, likeliest, its_channel
    return found


def note_disputes(bank: "Bank", chances: Chances) -> bool:
    """Note which channels fit, and are not in doubt. Returns whether there is nothing at all to tell of any."""
    is_quiet, time = not chances, bank.time
    for channel, record in zip(bank.layout.channels, bank.records, strict=True):
        is_quiet = is_quiet and not record.is_remarkable(time)
        record.note_doubt(time, chances[channel.source_id][0] if channel.source_id in chances else 0.0)
    return is_quiet


def blames(bank: "Bank", chances: Chances) -> dict[str, Blame]:
    """By source. While the sources that a hypothesis believes do not fit, it explains nothing and blames nobody."""
    time, found, present = bank.time, {}, witnesses.Witnesses(bank, bank.crowd)
    remarkable = [each for each in bank.layout.channels if bank.records[each.number].is_remarkable(time)]
    suspects = {each.source_id for each in remarkable} | chances.keys()
    disputed = {each.source_id for each in remarkable if bank.records[each.number].is_disputed(time)}
    misfitting = sum(name not in chances for name in disputed)
    is_explained = 2 * misfitting < max(len(bank.layout.sources) - len(chances) - 1, 1)
    # Some gyros are made to read zero at rest.
    is_moving = any(each.is_odometry and not bank.records[each.number].is_zero for each in bank.layout.channels)
    for name, channels in bank.layout.sources.items():
        if name in bank.layout.parties and name not in suspects:
            found[name] = _TRUSTED
            continue
        records = [bank.records[each.number] for each in channels]
        chance = min(chances[name][0], 1.0) if name in chances else 0.0
        score = max(tuning.BLAME_ODDS * (1 - chance) / (tuning.BLAME_ODDS * (1 - chance) + chance), _LEAST_SCORE)
        if records[0].reading.trusted:
            found[name] = _TRUSTED
        elif strayed := [each for each in records if each.strays >= tuning.MISTAKEN_READINGS]:
            found[name] = Blame(_LEAST_SCORE, Verdict.MISLABELLED, strayed[0].strayed_at)
        elif frozen := [
            each
            for each in records
            if each.repeats >= _STUCK_REPEATS and each.is_frozen() and bank.time - each.changed_at > 1
            if is_moving or not each.is_zero
        ]:
            found[name] = Blame(_LEAST_SCORE, Verdict.STUCK, frozen[0].changed_at)
        elif score < 0.5 and not _is_borne_out(bank, *chances[name][1:]):
            found[name] = Blame(0.5, Verdict.OUTLIER)
        elif score < 0.5 and is_explained and not _is_one_word_against_another(bank, chances[name][2]):
            _, hypothesis, channel = chances[name]
            found[name] = Blame(score, _reason(bank, hypothesis, channel), hypothesis.faults[channel.key].onset)
        elif score < 0.5 or name in disputed:
            found[name] = Blame(max(score, 0.5), Verdict.CONFLICT)
        elif name in bank.layout.parties:
            found[name] = Blame(score, Verdict.TRUSTED)
        else:
            is_checked = any(witnesses.is_checked(each, present.of(each)) for each in channels)
            found[name] = Blame(score, Verdict.TRUSTED if is_checked else Verdict.UNCHECKED)
    for name, (*_, channel) in chances.items():
        if found[name].verdict is Verdict.CONFLICT and _is_one_word_against_another(bank, channel):
            rivals = bank.layout.company_of(channel).readers(*_KINDS[channel.quantity][0])
            found |= {
                each: Blame(0.5, Verdict.CONFLICT) for each in rivals if not bank.layout.members[each].source.trusted
            }
    return found


def _is_borne_out(bank: "Bank", hypothesis: Hypothesis, channel: Channel) -> bool:
    """Markers are often misread, a camera shows every jolt in a turn, and motors shake an accelerometer as they start.

    None of those is a fault until it has lasted.
    """
    fault = hypothesis.faults[channel.key]
    if bank.layout.members[channel.source_id].is_party:
        return bool(fault.readings >= tuning.MISTAKEN_READINGS)
    is_wheels_turn = channel.is_odometry and channel.quantity is Quantity.TURN_RATE
    is_jolted = is_wheels_turn and any(each.values[0].is_sighted for each in bank.layout.channels)
    is_shaken = channel.quantity is Quantity.FORCE and len(bank.layout.company_of(channel).readers(Quantity.FORCE)) == 1
    if is_jolted or is_shaken:
        return bool(bank.time - fault.onset > tuning.DETECTOR_SECONDS)
    return True


def _is_one_word_against_another(bank: "Bank", channel: Channel) -> bool:
    """Whether two readers of a rate have parted, with nothing else to show it."""
    if channel.quantity not in _KINDS or bank.crowd:
        return False
    alike, others = _KINDS[channel.quantity]
    company = bank.layout.company_of(channel)
    return len(company.readers(*alike)) == 2 and not company.readers(*others)


def misfit_of(bank: "Bank") -> float:
    """By what factor the innovations are larger than the leader expects, in most of the aiding channels it believes."""
    misfits = [
        max(record.misfit, record.recent_misfit if record.is_disputed(bank.time) else 0.0)
        for channel, record in zip(bank.layout.channels, bank.records, strict=True)
        if not channel.is_driving and channel.key not in bank.hypotheses[0].faults and record.is_present(bank.time)
        if channel.quantity is not Quantity.MARKER
    ]
    return float(median_high(misfits)) if misfits else 1.0


def _reason(bank: "Bank", hypothesis: Hypothesis, channel: Channel) -> Verdict:
    fault = hypothesis.faults[channel.key]
    if isinstance(channel, MarkerChannel):
        is_steady = math.sqrt(fault.wander[0]) < channel.values[0].habits.least_fault
        return Verdict.MOVED if channel.is_fixed and is_steady else Verdict.INCONSISTENT
    record = bank.records[channel.number]
    # A command repeats itself as a rule.
    if record.repeats >= _STUCK_REPEATS and record.repeating < 0.5:
        return Verdict.STUCK
    if channel.is_odometry and channel.quantity is Quantity.SPEED:
        return Verdict.SLIPPING
    if fault.reversals > _SCATTERING:
        return Verdict.NOISY
    return Verdict.DRIFTING if fault.drifts else Verdict.BIASED
