"""`srwo reproduce`."""

from argparse import Namespace

import numpy as np

from srwo_ros.cli import paper_figures
from srwo_ros.cli.paper_figures import APPEARANCES, SCORE_GAPS, TEMPERATURES, gap_means
from srwo_ros.cli.terminal import say, warn
from srwo_ros.core import analysis
from srwo_ros.logs.staging import Plan, staged
from srwo_ros.report.canvas import png
from srwo_ros.sim.experiment import NUISANCE, VALID, Experiment, expected_weights

_FIGURES = {
    "tracking.png": paper_figures.tracking,
    "reliability.png": paper_figures.reliability,
    "stability.png": paper_figures.stability,
}
_CLAIMS = "claims.txt"


def run(options: Namespace) -> None:
    """Run the experiment, draw the figures, and print each claim beside what was measured."""
    with staged(options.output, Plan([*_FIGURES, _CLAIMS]), warn) as stage:
        experiment = Experiment(options.seed)
        claims = _claims(experiment)
        lines = [f"{'holds' if holds else 'FAILS'}  {claim}: {measured}" for claim, holds, measured in claims]
        for name, draw in _FIGURES.items():
            (stage.scratch / name).write_bytes(png(draw(experiment)))
        (stage.scratch / _CLAIMS).write_text("\n".join(lines) + "\n", encoding="utf-8")
    for line in lines:
        say(line)
    say(f"the figures are in {options.output}")


def _claims(run: Experiment) -> list[tuple[str, bool, str]]:
    decay, start = run.decay, run.decay.start
    late = slice(len(run.truth) // 5, None)
    errors = {name: (states - run.truth)[late] for name, states in run.estimates.items()}
    rmse = {name: np.sqrt(np.square(error).sum(axis=1).mean()) for name, error in errors.items()}
    bias = errors["all-active"].mean()
    formula = analysis.all_active_bias(VALID, NUISANCE, run.readings[late, VALID:].mean(), run.truth[late].mean())
    valid, nuisance = (weights[late].mean() for weights in run.class_weights)
    by_gap = [_appearances_to_separate(*gap_means(gap)) for gap in SCORE_GAPS]
    gaps = [float(np.subtract(*run.mean_scores(temperature))) for temperature in TEMPERATURES]
    least, ratio = run.least_eigenvalues[start:].min(), (run.errors[start:] / decay.bounds).max()
    before, after, early = run.leakage[:start].mean(), run.leakage[late].mean(), run.errors[:start].max()
    return [
        (
            "the all-active observer is biased",
            abs(bias / formula - 1) < 0.2,
            f"bias {bias:.3f}, by the formula {formula:.3f}",
        ),
        ("the proposed observer is imperfect at first", early > 2 * rmse["proposed"], f"error up to {early:.3f}"),
        (
            "it then tracks close to the oracle",
            rmse["proposed"] < 1.2 * rmse["oracle"],
            "rmse " + ", ".join(f"{name} {value:.4f}" for name, value in rmse.items()),
        ),
        (
            "the weights separate",
            run.separation is not None,
            f"at tick {run.separation}; means {valid:.3f} for valid sources and {nuisance:.4f} for nuisance",
        ),
        (
            "a larger score gap separates sooner",
            by_gap == sorted(set(by_gap), reverse=True),
            f"{by_gap} appearances for gaps of {list(SCORE_GAPS)}",
        ),
        (
            "the temperature sets how strongly residuals count",
            np.ptp(gaps) > 0.1,
            f"score gaps {[round(gap, 2) for gap in gaps]} at temperatures {list(TEMPERATURES)}",
        ),
        ("the Gramian stays positive", least > 0, f"least eigenvalue {least:.0f}"),
        ("the transition product decays", decay.rate < 1, f"c {decay.gain:.2f}, rho {decay.rate:.3f}"),
        ("leakage drops after separation", after < before / 10, f"mean {before:.2g} before, {after:.2g} after"),
        ("the error stays under Theorem 1's bound", ratio <= 1, f"at most {ratio:.2f} of it"),
        (
            "it ends under the ultimate bound",
            run.errors[late].max() <= decay.ultimate,
            f"at most {run.errors[late].max():.3f}, against {decay.ultimate:.3f}",
        ),
    ]


def _appearances_to_separate(valid_mean: float, nuisance_mean: float) -> int:
    weights = expected_weights(valid_mean, APPEARANCES), expected_weights(nuisance_mean, APPEARANCES)
    return analysis.separation_time(*weights) or APPEARANCES
