"""The excerpt under one configuration: how well its sources predict one another, and how the estimator fits them."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from srwo_ros.config.schema import Config
from srwo_ros.core.arrays import Floats
from srwo_ros.diagnosis.edits import Changes
from srwo_ros.diagnosis.evidence import Evidence
from srwo_ros.diagnosis.explanation import Explanation
from srwo_ros.diagnosis.innovations import Fit, fit_of
from srwo_ros.diagnosis.relations import forces, travel, turning
from srwo_ros.diagnosis.relations.foresight import BLOCKS, Account
from srwo_ros.diagnosis.relations.scene import Scene
from srwo_ros.diagnosis.series import Series

CLEARLY = math.log(20)
"""The log odds by which an explanation has to lead."""
_MOST_FROM_A_WITNESS = 7.0
"""Log odds. It is enough to make a common mistake certain, such as degrees, and no rare one."""
_DOUBT = 1.5
"""Standard deviations, over the blocks of time, that are taken off any lead."""
_WELL_FORESEEN = 1.0
"""The gain in each block in which anything moves."""


class Trial(Scene):
    """All that it gives is worked out when it is first asked for."""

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

    @cached_property
    def presumed_gains(self) -> Floats:
        """Those of what is expected of any vehicle."""
        return sum((each.gains for each in self.accounts if each.is_presumed), np.zeros(BLOCKS))

    @cached_property
    def loose_gains(self) -> Floats:
        """Those of relations that the estimator need not rely on, such as that a vehicle goes the way it points."""
        return sum((each.gains for each in self.accounts if not each.binding), np.zeros(BLOCKS))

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
