"""Decides among explanations: by how well the readings are foreseen with each, and how likely each was beforehand."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from srwo_ros.config.schema import Config
from srwo_ros.core.arrays import Floats
from srwo_ros.diagnosis.edits import Changes
from srwo_ros.diagnosis.evidence import Evidence
from srwo_ros.diagnosis.explanation import PLAIN, SHOWN, Explanation
from srwo_ros.diagnosis.innovations import Fit, fit_of
from srwo_ros.diagnosis.relations import forces, travel, turning
from srwo_ros.diagnosis.relations.foresight import BLOCKS, Account
from srwo_ros.diagnosis.relations.scene import Scene
from srwo_ros.diagnosis.series import Series

CLEARLY = math.log(20)
"""The log odds by which an explanation has to lead."""
_MOST_FROM_A_WITNESS = 7.0
_DOUBT = 1.5
"""Standard deviations, over the blocks of time, that are taken off any lead."""
_WELL_FORESEEN = 1.0
"""The gain in each block in which anything moves."""


class Trial(Scene):
    """The excerpt, replayed under one configuration."""

    @cached_property
    def accounts(self) -> list[Account]:
        """Of every relation."""
        with np.errstate(all="ignore"):
            return [_as_credible(each) for module in (turning, travel, forces) for each in module.accounts(self)]

    @cached_property
    def gains(self) -> Floats:
        """Of all, by block."""
        return sum((each.gains for each in self.accounts), np.zeros(BLOCKS))

    @cached_property
    def outside_gains(self) -> Floats:
        """Those that the estimator cannot see: of a witness, or of what is expected of any vehicle."""
        outside = (each for each in self.accounts if each.is_presumed or not all(own.used for own, _ in each.parties))
        return sum((each.gains for each in outside), np.zeros(BLOCKS))

    @property
    def fit(self) -> Fit:
        """The estimator's innovations, which take a replay."""
        if (key := ("fit", *self.config.sources.items())) not in self._kept:
            self._kept[key] = fit_of(self.evidence, self.config)
        fit: Fit = self._kept[key]
        return fit

    @cached_property
    def misfits(self) -> list[Account]:
        """The relations that the estimator relies on, and that clearly fail."""
        return [each for each in self.accounts if each.binding and lead(each.gains) < -CLEARLY]

    def is_suspect(self, series: Series, *names: str) -> bool:
        """Unless these values are foreseen well wherever they are compared. It spares a sound log most trials."""
        own = [each for each in self.accounts if any(s is series and {*n} & {*names} for s, n in each.parties)]
        if any(each.gain < (0 if each.is_presumed else -1) for each in own):
            return True
        compared = [each for each in own if len({party.device for party, _ in each.parties}) > 1 and each.gains.any()]
        return not any(each.gain > _WELL_FORESEEN * np.count_nonzero(np.abs(each.gains) > 0.1) for each in compared)

    def changed(self, changes: Changes) -> "Trial":
        """With these edits. One of a source that reads a landmark is of the source that reads them all."""
        sources = dict(self.config.sources)
        for series in (each for each in self.heard if each.name in changes):
            owner = series.name if series.name in sources else series.name.rpartition("/")[0]
            edited = changes[series.name].applied_to(series)
            sources[owner] = replace(edited, position=sources[owner].position, paths=sources[owner].paths)
        return self.under(replace(self.config, sources=sources))

    def mended(self, *explanations: Explanation) -> "Trial":
        """With the remedies of these, in turn."""
        trial = self
        for explanation in explanations:
            trial = trial.changed(explanation.changes)
            if explanation.max_delay > trial.config.max_delay:
                trial = trial.under(replace(trial.config, max_delay=explanation.max_delay))
        return trial

    def under(self, config: Config) -> "Trial":
        """With this configuration."""
        return Trial(self.evidence, config, self._kept)


def _as_credible(account: Account) -> Account:
    """A witness may have the mistake itself. So it can decide between two suspects, but hardly convict one alone."""
    if all(party.used for party, _ in account.parties) or account.gain <= _MOST_FROM_A_WITNESS:
        return account
    return account._replace(gains=account.gains * (_MOST_FROM_A_WITNESS / account.gain))


def first_trial(evidence: Evidence, config: Config) -> Trial:
    """Under the configuration as it is."""
    return Trial(evidence, config, dict[Any, Any]())


def lead(differences: Floats) -> float:
    """What is sure of a difference in gains. It counts for less the more it varies over time, as in Vuong's test."""
    own = differences[np.abs(differences) > 1e-3]
    total = float(own.sum())
    if len(own) < 2:
        return 0.0
    return math.copysign(max(abs(total) - _DOUBT * float(own.std(ddof=1)) * math.sqrt(len(own)), 0.0), total)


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


def rule(trial: Trial, explanations: list[Explanation]) -> Ruling | None:
    """None if no explanation is likelier than that nothing is wrong."""
    explanations = [each for each in explanations if each.odds >= PLAIN] or explanations
    tried = [(each, trial.mended(each.as_claimed())) for each in explanations]
    tried = [(each, own) for each, own in tried if _log_odds(each, own, None, trial) > -CLEARLY]
    # Each is weighed against the one that foresees most, since what they share then adds no doubt.
    top = max(tried, key=lambda each: each[1].gains.sum() + math.log(each[0].odds), default=None)
    likely = [each for each in tried if _log_odds(each[0], each[1], None, trial) > 0]
    if not top or not likely:
        return None
    best, after = max(likely, key=lambda each: _log_odds(each[0], each[1], top[0], top[1]))
    rivals: list[Explanation | None] = [None] * (_log_odds(best, after, None, trial) < CLEARLY)
    for other, own in tried:
        if other is best or _log_odds(best, after, other, own) >= CLEARLY or not _are_at_odds(best, other):
            continue
        # One that is still wanted afterwards is of another mistake.
        both = after.mended(other.as_claimed())
        explains = lead(own.gains - trial.gains)
        if best.odds >= PLAIN and other.series is not best.series:
            continue
        if other.series is best.series or lead(both.gains - after.gains) < explains / 2 > 0:
            rivals.append(other)
    if best.odds < SHOWN and (witness := _slighted(best, trial, after)):
        best = best._replace(unless=f"it is right, since {witness} bears it out, and the others share a mistake.")
    alternatives = [
        other
        for other, own in likely
        if other is not best and other.series is best.series and other.values == best.values
        if not other.leaves_out and lead(after.gains - own.gains) < CLEARLY
    ]
    return Ruling(best, rivals, alternatives)


def _slighted(explanation: Explanation, before: Trial, after: Trial) -> str:
    """A witness from elsewhere that fitted, and does so no longer. Wheels do as they are told, right or wrong."""
    suspect = explanation.series
    fitted, fits = (
        {
            (party.name, names)
            for account in trial.accounts
            for party, names in account.parties
            if account.gain > least and party.name in trial.config.sources and not party.used
            if party.device != suspect.device and not (party.config.command and "vx" in suspect.fields)
        }
        for trial, least in ((before, CLEARLY), (after, 0.0))
    )
    return min(fitted - fits, default=("",))[0]


def _log_odds(first: Explanation, trial: Trial, second: Explanation | None, other: Trial) -> float:
    if first.odds >= PLAIN and not (second and second.odds >= PLAIN):
        return math.inf
    return math.log(first.odds / (second.odds if second else 1.0)) + lead(trial.gains - other.gains)


def _are_at_odds(first: Explanation, second: Explanation) -> bool:
    """Two that blame the same values agree on what matters, unless they would keep different messages."""
    if first.series.device != second.series.device:
        return True
    if first.kind == second.kind and first.series is second.series:
        return first.kind == "shared_topic"
    return first.series is not second.series and not {*first.values} & {*second.values}
