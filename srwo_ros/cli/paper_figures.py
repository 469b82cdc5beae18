"""The paper's result figures."""

import numpy as np
from matplotlib.figure import Figure

from srwo_ros.core import analysis
from srwo_ros.report.canvas import canvas
from srwo_ros.report.styles import BLUE, GREY, ORANGE, RED
from srwo_ros.sim.experiment import SETTINGS, WINDOW, Experiment, expected_weights

SCORE_GAPS = (0.2, 0.4, 0.6, 0.8)
TEMPERATURES = (0.5, 2.0, 8.0, 800.0)
APPEARANCES = 60


def gap_means(gap: float) -> tuple[float, float]:
    """mu_c and mu_s this far apart, to either side of the gate's threshold."""
    return SETTINGS.threshold + gap / 2, SETTINGS.threshold - gap / 2


def tracking(run: Experiment) -> Figure:
    """The first state, by the three observers."""
    figure, (axes,) = canvas(9, 3.6)
    axes.plot(run.truth[:, 0], color="black", linewidth=2.5, label="truth")
    for name, colour, style in (("all-active", RED, "-"), ("oracle", ORANGE, "--"), ("proposed", BLUE, "-")):
        axes.plot(run.estimates[name][:, 0], style, color=colour, linewidth=1.2, label=name)
    axes.set(xlabel="tick", ylabel="$x_1$", title="Tracking")
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    return figure


def reliability(run: Experiment) -> Figure:
    """Class-mean weights, and the expected weights by score gap and by temperature."""
    figure, (means, gaps, temperatures) = canvas(13, 3.8, 1, 3, sharey=True)
    for weights, name, style in zip(run.class_weights, ("valid", "nuisance"), ("-", "--"), strict=True):
        means.plot(weights[:100], style, color=BLUE if name == "valid" else RED, label=name)
    means.axvline(run.decay.start, color=GREY, linestyle=":", label=r"$T_{\rm sep}$")
    means.set(xlabel="tick", ylabel="weight", title="(a) Class-mean weights")
    sweeps = (
        (gaps, {rf"$\Delta_\mu$ = {gap}": gap_means(gap) for gap in SCORE_GAPS}, "(b) By score gap"),
        (temperatures, {rf"$\tau$ = {tau:g}": run.mean_scores(tau) for tau in TEMPERATURES}, "(c) By temperature"),
    )
    for axes, cases, title in sweeps:
        for index, (name, (valid, nuisance)) in enumerate(cases.items()):
            axes.plot(expected_weights(valid, APPEARANCES), color=f"C{index}", label=name)
            axes.plot(expected_weights(nuisance, APPEARANCES), "--", color=f"C{index}")
        axes.set(xlabel="appearances (solid: valid, dashed: nuisance)", title=title)
    for axes in (means, gaps, temperatures):
        axes.legend(loc="center right", bbox_to_anchor=(1, 0.4), frameon=False)
    return figure


def stability(run: Experiment) -> Figure:
    """The Gramian's least eigenvalue, the product's decay, and the leakage."""
    figure, (gramian, product, leakage) = canvas(13, 3.8, 1, 3)
    decay = run.decay
    gramian.plot(run.least_eigenvalues, color=BLUE, linewidth=1)
    gramian.set(xlabel="first tick of the window", ylim=(0, None), title=f"(a) Least eigenvalue of $G$, $L$ = {WINDOW}")
    norms = analysis.product_norms(run.error_matrices[decay.start :])[:150]
    lengths = np.arange(1, len(norms) + 1)
    product.semilogy(lengths, norms, color=BLUE, label=r"largest $\|\Phi\|_2$")
    product.semilogy(
        lengths,
        decay.gain * decay.rate**lengths,
        "--",
        color=GREY,
        label=rf"${decay.gain:.2f} \cdot {decay.rate:.3f}^n$",
    )
    product.set(xlabel="ticks in the product", title="(b) Decay after separation")
    leakage.semilogy(np.ma.masked_equal(run.leakage, 0), color=RED, linewidth=1)
    leakage.axvline(decay.start, color=GREY, linestyle=":", label=r"$T_{\rm sep}$")
    leakage.set(xlabel="tick", title="(c) Nuisance leakage")
    for axes in (product, leakage):
        axes.legend(frameon=False)
    return figure
