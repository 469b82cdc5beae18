"""What a recorded run shows of each source."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

import numpy as np

from srwo_ros.core.estimators.estimate import Calibration
from srwo_ros.core.sources.verdict import Verdict
from srwo_ros.replay.history import Account
from srwo_ros.report.journal import Journal
from srwo_ros.report.recorder import Recorder
from srwo_ros.report.tallies import Tally
from srwo_ros.report.units import GivenScales, unit_of


class ValueReport(NamedTuple):
    """One of a source's values, all in its `unit`. `noise` and `declared` are standard deviations."""

    name: str
    unit: str
    bias: float | None
    noise: float | None
    declared: float


@dataclass(frozen=True)
class SourceReport:
    """`account` says when it was distrusted. What is `learned` is in the units that the source sends."""

    source_id: str
    readings: int
    weight: float
    account: Account
    unchecked: bool
    rate: float | None
    delay: float | None
    values: list[ValueReport]
    learned: list[Calibration]

    @property
    def notable(self) -> bool:
        """Whether its distrust was more than a passing doubt."""
        return self.account.notable

    @property
    def is_fleeting(self) -> bool:
        """Whether it was heard too seldom for its silence to mean anything."""
        return self.readings <= 2

    @property
    def to_the_end(self) -> bool:
        """Whether it was still distrusted at its last reading."""
        return bool(self.account.episodes) and not self.account.episodes[-1].ended

    @property
    def variances(self) -> list[float]:
        """The learned variance of each value, or none unless all have one."""
        variances = [each.variance for each in self.learned if each.variance]
        return variances if len(variances) == len(self.values) else []

    def suggested_variances(self) -> list[float]:
        """None for a source that no variance would mend."""
        broken = self.account.share >= 0.5 and self.account.reason != "noisy"
        return [] if broken else [float(f"{variance:.2g}") for variance in self.variances]


def source_reports(recorder: Recorder, scales: GivenScales) -> list[SourceReport]:
    """One for each source, the most distrusted first."""
    history = recorder.history
    accounts = {each.source_id: each for each in history.accounts(recorder.replay.sources())}
    learned: dict[str, list[Calibration]] = {}
    for each in recorder.team.calibrations():
        learned.setdefault(each.source_id, []).append(each)
    found = []
    for name in recorder.journal.ids:
        # The rest are targets.
        if tally := recorder.tally(name):
            account = accounts.get(name) or Account(name, "", 0.0, [], notable=False)
            found.append(_report(recorder, tally, account, learned.get(name, []), scales))
    return sorted(
        found, key=lambda each: (-each.account.share * each.notable, each.is_fleeting, _natural(each.source_id))
    )


def _report(
    recorder: Recorder, tally: Tally, account: Account, learned: list[Calibration], scales: GivenScales
) -> SourceReport:
    name, (verdicts, first, last, _) = account.source_id, tally
    readings, seconds = int(verdicts.sum()), recorder.history.elapsed(last) - recorder.history.elapsed(first)
    return SourceReport(
        source_id=name,
        readings=readings,
        weight=recorder.journal.mean_weight(name),
        account=account,
        unchecked=bool(2 * verdicts[Verdict.UNCHECKED] > readings),
        rate=(readings - 1) / seconds if seconds > 0 else None,
        delay=median(recorder.delays[name]) if name in recorder.delays else None,
        values=list(_values(recorder.journal, name, tally, learned, scales)),
        learned=learned,
    )


def _values(
    journal: Journal, name: str, tally: Tally, learned: list[Calibration], scales: GivenScales
) -> Iterator[ValueReport]:
    biases, declared = np.median(tally.samples.astype(float), axis=0).tolist()
    if name in journal.sighting_values:
        page = journal.page(name)
        biases = np.median(page.misses, axis=0).tolist() if page else []
    names, variances = journal.value_names(name), {each.value: each.variance for each in learned}
    for place, declared_variance in enumerate(declared):
        value = names[place] if place < len(names) else f"y{place}"
        scale, variance = scales.of(name, value), variances.get(value)
        yield ValueReport(
            name=value,
            unit=unit_of(value),
            bias=biases[place] if place < len(biases) else None,
            noise=math.sqrt(variance) / abs(scale) if variance else None,
            declared=math.sqrt(declared_variance),
        )


def _natural(name: str) -> tuple[str, int]:
    stem = name.rstrip("0123456789")
    return stem, int(name[len(stem) :] or 0)
