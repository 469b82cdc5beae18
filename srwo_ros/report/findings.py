"""What a recorded run shows of each source."""

from dataclasses import dataclass
from statistics import median

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.core.trust.verdict import DISTRUSTED, Verdict
from srwo_ros.report.recorder import Recorder

_LEAST_SAMPLES = 20
_WILD_DEVIATIONS = 8


@dataclass(frozen=True)
class Finding:
    """`episodes` are the spans, in seconds from the start, in which it was distrusted; `share` is of its readings.

    `bias`, `noise` and `declared` are standard deviations or means in the units of each of its values.
    """

    source_id: str
    row: int
    readings: int
    weight: float
    share: float
    reason: str
    episodes: list[tuple[float, float]]
    to_the_end: bool
    unchecked: bool
    rate: float | None
    delay: float | None
    bias: Floats
    noise: Floats
    declared: Floats

    @property
    def notable(self) -> bool:
        """Whether its distrust was more than a passing doubt."""
        return self.share >= 0.15 or (self.share > 0 and self.to_the_end and self.weight < 0.9)

    def suggested_variances(self) -> list[float] | None:
        """Variances that cover what it showed. None where too little was seen, or no variance would mend it."""
        variances = np.square(self.noise) + np.square(self.bias)
        broken = self.share >= 0.5 and self.reason in ("biased", "stuck")
        if broken or self.readings < _LEAST_SAMPLES or not (self.noise > 1e-9 * self.declared).all():
            return None
        return [float(f"{variance:.2g}") for variance in variances]


def findings(recorder: Recorder) -> list[Finding]:
    """One for each source, the most distrusted first."""
    found = [_finding(recorder, name, row) for name, row in recorder.ids.items()]
    return sorted(found, key=lambda each: (-each.share * each.notable, each.readings < 3, _natural(each.source_id)))


def bin_edges(recorder: Recorder) -> Floats:
    """In seconds from the start."""
    stamps = np.array([*recorder.bin_stamps, recorder.last.stamp if recorder.last else 0])
    edges: Floats = (stamps - stamps[0]) / 1e9
    edges[-1] += 1 / recorder.estimator.rate
    return edges


def _finding(recorder: Recorder, name: str, row: int) -> Finding:
    verdicts, (first, last, size) = recorder.verdicts[row], recorder.spans[row].tolist()
    readings, faults = int(verdicts.sum()), verdicts[list(DISTRUSTED)]
    counts, weights, distrusted = recorder.bins[row].T
    heard, edges = counts.nonzero()[0], bin_edges(recorder)
    bad = np.concatenate([[False], 2 * distrusted[heard] >= counts[heard], [False]])
    starts, ends = np.flatnonzero(bad[1:] & ~bad[:-1]), np.flatnonzero(bad[:-1] & ~bad[1:]) - 1
    before, after, declared = recorder.samples[row, :readings, :, :size].astype(float).transpose(1, 0, 2)
    bias, noise = np.array([_bias_and_noise(*pair) for pair in zip(before.T, after.T, strict=True)]).T
    return Finding(
        source_id=name,
        row=row,
        readings=readings,
        weight=float(weights.sum() / readings),
        share=float(faults.sum() / readings),
        reason=DISTRUSTED[faults.argmax()].name.lower() if faults.any() else "",
        episodes=[(edges[heard[start]], edges[heard[end] + 1]) for start, end in zip(starts, ends, strict=True)],
        to_the_end=bool(bad[-2]),
        unchecked=bool(2 * verdicts[Verdict.UNCHECKED] > readings),
        rate=(readings - 1) / (last - first) * 1e9 if last > first else None,
        delay=median(recorder.delays[name]) if name in recorder.delays else None,
        bias=bias,
        noise=noise,
        declared=np.sqrt(np.median(declared, axis=0)),
    )


def _bias_and_noise(before: Floats, after: Floats) -> tuple[float, float]:
    """Residuals before a correction overstate the noise, and those after it understate it. Their product does not.

    This is the diagnostic of Desroziers et al. (2005), with wild readings left out.
    """
    distances = np.abs(after - np.median(after))
    tame = distances <= _WILD_DEVIATIONS * np.quantile(distances, 0.68)
    before, after = before[tame], after[tame]
    return float(after.mean()), float(np.sqrt(max(np.mean((before - before.mean()) * (after - after.mean())), 0)))


def _natural(name: str) -> tuple[str, int]:
    stem = name.rstrip("0123456789")
    return stem, int(name[len(stem) :] or 0)
