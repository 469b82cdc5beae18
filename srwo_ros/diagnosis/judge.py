"""Picks the explanation to put to the estimator: by the cheap relations, and by how likely each was beforehand."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from srwo_ros.diagnosis.explanation import PLAIN, Explanation
from srwo_ros.diagnosis.relations.gyros import vouched_gyros
from srwo_ros.diagnosis.series import Series
from srwo_ros.diagnosis.trial import CLEARLY, Trial, lead


class Ruling(NamedTuple):
    """The likeliest explanation, and the others that it does not clearly beat. None is no change."""

    explanation: Explanation
    rivals: list[Explanation | None]
    alternatives: list[Explanation]
    """Other remedies of the same values, which fit the relations as well and are only less likely beforehand."""

    @property
    def is_certain(self) -> bool:
        """Whether it wins clearly."""
        return not self.rivals and not self.explanation.unless

    def in_doubt(self) -> "Ruling":
        """With no change among its rivals."""
        return self if None in self.rivals else self._replace(rivals=[*self.rivals, None])

    def in_favour_of(self, explanation: Explanation) -> "Ruling":
        """Of its own or one of its alternatives. An innocent account of the one is that of the other too."""
        if self.explanation.unless:
            explanation = explanation._replace(unless=self.explanation.unless)
        return self._replace(explanation=explanation)


class _Candidate(NamedTuple):
    """An explanation, and the trial with what it claims."""

    explanation: Explanation
    trial: Trial

    def log_odds(self, odds: float, other: Trial) -> float:
        """Against an account with these prior odds and that trial."""
        if self.explanation.odds >= PLAIN > odds:
            return math.inf
        return math.log(self.explanation.odds / odds) + lead(self.trial.gains - other.gains)

    def lead_over(self, other: "_Candidate") -> float:
        """Its log odds against another."""
        return self.log_odds(other.explanation.odds, other.trial)


def rule(trial: Trial, explanations: Sequence[Explanation]) -> Ruling | None:
    """None if no explanation is likelier than that nothing is wrong."""
    explanations = [each for each in explanations if each.odds >= PLAIN] or explanations
    candidates = [_Candidate(each, trial.mended(each.as_claimed())) for each in explanations]
    possible = [each for each in candidates if each.log_odds(1.0, trial) > -CLEARLY]
    likely = [each for each in possible if each.log_odds(1.0, trial) > 0]
    if not likely:
        return None
    # Each is weighed against the one that predicts most, since what they share then adds no doubt.
    top = max(possible, key=lambda each: each.trial.gains.sum() + math.log(each.explanation.odds))
    best = max(likely, key=lambda each: each.lead_over(top))

    rivals: list[Explanation | None] = [each.explanation for each in possible if _is_rival(each, best, trial)]
    if best.log_odds(1.0, trial) < CLEARLY:
        rivals.append(None)
    alternatives = [each.explanation for each in likely if _is_alternative(each, best)]
    explanation = best.explanation
    if not explanation.is_shown and (slighted := _slighted(explanation.series, trial, best.trial)):
        unless = f"it is right, since {slighted} confirms it, and the others share a mistake."
        explanation = explanation._replace(unless=unless)
    elif not explanation.is_shown and _slights_its_orientation(explanation, trial, best.trial):
        unless = "it is right, since its own orientation confirms it, and the others share a mistake."
        explanation = explanation._replace(unless=unless)
    return Ruling(explanation, rivals, alternatives)


def _is_rival(other: _Candidate, best: _Candidate, before: Trial) -> bool:
    if other is best or best.lead_over(other) >= CLEARLY or not _are_at_odds(best.explanation, other.explanation):
        return False
    if other.explanation.series is best.explanation.series:
        return True
    if best.explanation.odds >= PLAIN:
        return False
    # One that is still wanted afterwards is of another mistake.
    alone = lead(other.trial.gains - before.gains)
    afterwards = lead(best.trial.mended(other.explanation.as_claimed()).gains - best.trial.gains)
    return alone > 0 and afterwards < alone / 2


def _is_alternative(other: _Candidate, best: _Candidate) -> bool:
    first, second = best.explanation, other.explanation
    if other is best or second.leaves_out or second.series is not first.series or second.values != first.values:
        return False
    return lead(best.trial.gains - other.trial.gains) < CLEARLY


def _are_at_odds(first: Explanation, second: Explanation) -> bool:
    """Two that blame the same values agree on what matters, unless they would keep different messages."""
    if first.series.device != second.series.device:
        return True
    if first.kind == second.kind and first.series is second.series:
        return first.kind == "shared_topic"
    return first.series is not second.series and not {*first.values} & {*second.values}


def _slighted(suspect: Series, before: Trial, after: Trial) -> str:
    """Another source that fitted, and does so no longer, if there is one.

    Where physics speaks for the remedy, one in use may well have the same mistake, and its turn comes next.
    """
    lost = _fitting_witnesses(suspect, before, CLEARLY) - _fitting_witnesses(suspect, after, 0.0)
    names = {name for name, _ in lost}
    if lead(after.presumed_gains - before.presumed_gains) > CLEARLY:
        names -= {each.name for each in before.used}
    return min(names, default="")


def _slights_its_orientation(explanation: Explanation, before: Trial, after: Trial) -> bool:
    """Whether it rescales or gives up a gyro whose unit is vouched for."""
    name = explanation.series.name
    was_vouched, is_vouched = (any(each.series.name == name for each in vouched_gyros(own)) for own in (before, after))
    return "yaw_rate" in explanation.values and was_vouched and not is_vouched


def _fitting_witnesses(suspect: Series, trial: Trial, least_gain: float) -> set[tuple[str, tuple[str, ...]]]:
    """Those of other devices, and their values. A command is none for wheels, which obey it whether right or wrong."""
    return {
        (party.name, names)
        for account in trial.accounts
        for party, names in account.parties
        if account.gain > least_gain and party.name in trial.config.sources
        if party.device != suspect.device and not (party.config.command and "vx" in suspect.fields)
    }
