"""Whether the estimator bears a remedy out: it is replayed with all the remedies, and with all but that one."""

import math
from collections.abc import Sequence
from enum import Enum

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.diagnosis.edits import with_keys
from srwo_ros.diagnosis.explanation import Explanation
from srwo_ros.diagnosis.innovations import Fit, gains_between
from srwo_ros.diagnosis.judge import Ruling
from srwo_ros.diagnosis.relations.foresight import Account
from srwo_ros.diagnosis.trial import CLEARLY, Trial, lead
from srwo_ros.messages.axes import POSE

_LEAST_STRETCHES = 3
"""Blocks of time that have to fit better, so that one fault confirms nothing."""
_MAJORITY = 2
"""How many of them there have to be for each that fits worse, as some do wherever a real run has faults."""
_NOTABLE = 0.5
"""The log likelihood ratio at which a block counts as either. Its innovations are then about a sixth smaller."""
_OF_THE_COURSE = {"vx", "yaw"}
"""The values whose sources' calibrations can make up for one another's mistakes."""
_MOST_ALTERNATIVES = 2
"""Each costs a replay."""
_SELDOM, _MOSTLY, _NEARLY_ALWAYS = 0.25, 0.5, 0.85
"""Shares of the time in which a value misfits. Sound sensors with understated noise do so in up to two thirds."""


class Standing(Enum):
    """Of an explanation, once it has been replayed."""

    CONFIRMED = "confirmed"
    OPEN = "open"
    REFUTED = "refuted"
    """The filter fits no better with its remedy, or the other remedies make it needless."""


def best_fitting(ruling: Ruling, held: Sequence[Explanation], given: Trial) -> Explanation:
    """The ruling's explanation, which is among those `held`, unless an alternative fits clearly better in its place."""
    first = best = ruling.explanation

    def fit_with(explanation: Explanation) -> Fit:
        return _fit(first, given.mended(*(explanation if each is first else each for each in held)))

    for alternative in ruling.alternatives[:_MOST_ALTERNATIVES] if not first.is_shown else ():
        if _is_clearly_better(gains_between(fit_with(best), fit_with(alternative))):
            best = alternative
    return best


def standing_of(explanation: Explanation, held: Sequence[Explanation], given: Trial) -> Standing:
    """`held` are all that are taken to be so, itself too, in the order in which their remedies apply.

    The filter can only compare the sources that it uses. Where physics or a witness is enough to show a mistake, as
    with a gravity of 1, it is enough that the filter fits no worse.
    """
    if explanation.is_shown:
        return Standing.CONFIRMED
    others = [each for each in held if each is not explanation]
    before, after = (_fit(explanation, given.mended(*own)) for own in (others, held))
    gains = gains_between(before, after)
    claimed, unclaimed = (given.mended(*(each.as_claimed() for each in own)) for own in (held, others))
    # A proposer's own check is no reason to do without the filter's.
    prior = min(math.log(explanation.odds), 0.0)
    outside = prior + lead(claimed.outside_gains - unclaimed.outside_gains)
    if outside > CLEARLY or _is_clearly_better(gains):
        if _is_clearly_better(-gains):
            return Standing.OPEN
        # Almost any change to a broken source fits better than none, and that does not make it the right one.
        mended = given.mended(*held)
        if fits_nothing(explanation, mended):
            return Standing.OPEN
        if outside <= CLEARLY and _has_a_misfit(_relations_of(explanation, mended), before, after):
            return Standing.OPEN
        return Standing.CONFIRMED
    if np.abs(gains).max() < _NOTABLE and prior + lead(claimed.loose_gains - unclaimed.loose_gains) > CLEARLY:
        # With no speed and no accelerometer the filter ties no heading to the track, and so cannot tell.
        return Standing.CONFIRMED if explanation.values == ("yaw",) else Standing.OPEN
    # Sources that are many enough to outvote one another are no part of the filter, which then refutes nothing.
    is_modelled = any(name == explanation.series.name and len(own.seconds) > 1 for (name, _), own in before.items())
    if max(outside, 0.0) + lead(gains) > 0 or not is_modelled:
        return Standing.OPEN
    return Standing.REFUTED


def _fit(explanation: Explanation, trial: Trial) -> Fit:
    """With no calibration that would hide this mistake.

    Given time, the filter learns its way round a speed in km/h and a compass that is stuck. It takes a heading's
    offset for wheels that are askew, and any source's delay for one of the poses and ranges.
    """
    values: set[str] = set()
    if explanation.kind == "delay":
        values = {*POSE, "range"}
    elif _OF_THE_COURSE & {*explanation.values}:
        values = _OF_THE_COURSE
    hiding = [each for each in trial.heard if values & {*each.measures}]
    return trial.changed(with_keys(*hiding, calibrate=False)).fit


def fits_nothing(explanation: Explanation, mended: Trial) -> bool:
    """Whether a relation of the values that it mends still fails, and none holds."""
    own = [each for each in _relations_of(explanation, mended) if each.binding and not each.is_presumed]
    return any(lead(each.gains) < -CLEARLY for each in own) and not any(each.gain > CLEARLY for each in own)


def _has_a_misfit(relations: Sequence[Account], before: Fit, after: Fit) -> bool:
    """Whether one of their values still does not fit, or no longer does."""
    compared = {(party.name, name) for each in relations for party, names in each.parties for name in names}
    for key in compared & before.keys() & after.keys():
        was, remains = before[key].misfit_share(), after[key].misfit_share()
        if remains > _NEARLY_ALWAYS or (remains > _MOSTLY and was < _SELDOM):
            return True
    return False


def _relations_of(explanation: Explanation, trial: Trial) -> list[Account]:
    """Those of the values that it mends, which are none if it gives them up, wholly or but for their changes."""
    if explanation.leaves_out or any(edit.keys.get("differential") for edit in explanation.changes.values()):
        return []
    name, values = explanation.series.name, {*explanation.values}
    return [
        account
        for account in trial.accounts
        if any(party.name == name and values & {*names} for party, names in account.parties)
    ]


def _is_clearly_better(gains: Floats) -> bool:
    better, worse = int(np.count_nonzero(gains > _NOTABLE)), int(np.count_nonzero(gains < -_NOTABLE))
    return lead(gains) > CLEARLY and better >= max(_LEAST_STRETCHES, _MAJORITY * worse)
