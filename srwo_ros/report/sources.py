"""What a recorded run shows of each source."""

from dataclasses import dataclass
from statistics import median

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.core.estimators.estimate import Calibration
from srwo_ros.core.sources.verdict import Verdict
from srwo_ros.replay.history import Account
from srwo_ros.report.recorder import Recorder


@dataclass(frozen=True)
class SourceReport:
    """`account` says when it was distrusted. `bias` and `declared`, a standard deviation, are in its values' units."""

    source_id: str
    readings: int
    weight: float
    account: Account
    unchecked: bool
    rate: float | None
    delay: float | None
    bias: Floats
    declared: Floats
    learned: list[Calibration]

    @property
    def notable(self) -> bool:
        """Whether its distrust was more than a passing doubt."""
        return self.account.notable

    @property
    def to_the_end(self) -> bool:
        """Whether it was still distrusted at its last reading."""
        return bool(self.account.episodes) and not self.account.episodes[-1].ended

    @property
    def variances(self) -> list[float]:
        """The learned variance of each value, or none unless all have one."""
        variances = [each.variance for each in self.learned if each.variance]
        return variances if len(variances) == len(self.declared) else []

    def suggested_variances(self) -> list[float]:
        """None for a source that no variance would mend."""
        broken = self.account.share >= 0.5 and self.account.reason != "noisy"
        return [] if broken else [float(f"{variance:.2g}") for variance in self.variances]


def source_reports(recorder: Recorder) -> list[SourceReport]:
    """One for each source, the most distrusted first."""
    history = recorder.history
    accounts = {each.source_id: each for each in history.accounts(recorder.replay.sources())}
    learned: dict[str, list[Calibration]] = {}
    for each in recorder.team.calibrations():
        learned.setdefault(each.source_id, []).append(each)
    found = [
        _report(recorder, row, accounts.get(name) or Account(name, "", 0.0, [], notable=False), learned.get(name, []))
        for name, row in recorder.journal.ids.items()
        # The rest are targets.
        if recorder.verdicts[row : row + 1].any()
    ]
    return sorted(
        found, key=lambda each: (-each.account.share * each.notable, each.readings < 3, _natural(each.source_id))
    )


def _report(recorder: Recorder, row: int, account: Account, learned: list[Calibration]) -> SourceReport:
    name, verdicts, (first, last, size) = account.source_id, recorder.verdicts[row], recorder.spans[row].tolist()
    readings, seconds = int(verdicts.sum()), recorder.history.elapsed(last) - recorder.history.elapsed(first)
    bias, declared = np.median(recorder.samples[row, :readings, :, :size].astype(float), axis=0)
    if name in recorder.journal.sighting_values:
        page = recorder.journal.page(name)
        bias = np.median(page.misses, axis=0) if page else np.zeros(0)
    return SourceReport(
        source_id=name,
        readings=readings,
        weight=recorder.journal.mean_weight(name),
        account=account,
        unchecked=bool(2 * verdicts[Verdict.UNCHECKED] > readings),
        rate=(readings - 1) / seconds if seconds > 0 else None,
        delay=median(recorder.delays[name]) if name in recorder.delays else None,
        bias=bias,
        declared=np.sqrt(declared),
        learned=learned,
    )


def _natural(name: str) -> tuple[str, int]:
    stem = name.rstrip("0123456789")
    return stem, int(name[len(stem) :] or 0)
