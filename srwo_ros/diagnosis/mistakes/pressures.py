"""A pressure that is in the wrong unit, or is of water and is taken for one of air."""

from collections.abc import Iterator

from srwo_ros.diagnosis.edits import scaled, with_keys
from srwo_ros.diagnosis.explanation import PLAIN, Explanation
from srwo_ros.diagnosis.series import middle
from srwo_ros.diagnosis.trial import Trial
from srwo_ros.messages.fluid_pressure import FLUID_PRESSURE, wrong_units

_IN_WATER = 0.005


def propose(trial: Trial) -> Iterator[Explanation]:
    """The first metre of water has pressures that air has too. Only another source of height tells the two apart."""
    for series in trial.used:
        if series.kind is not FLUID_PRESSURE or series.config.fluid != "air" or series.config.scale:
            continue
        for name, factor in wrong_units(size := middle(series.raw("pressure"))):
            text = f"reads a pressure of {size:.5g}: it reports {name}."
            yield Explanation(series, ("z",), name, text, PLAIN, scaled(series, ("z",), factor))
        if trial.is_suspect(series, "z"):
            text = "climbs some 800 times too far: its pressure is of water, and not of air."
            yield Explanation(series, ("z",), "fluid", text, _IN_WATER, with_keys(series, fluid="sea_water"))
