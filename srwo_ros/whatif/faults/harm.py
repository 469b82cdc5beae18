"""What a fault does to the values of a recorded source's readings."""

import math
import zlib
from collections.abc import Mapping, Sequence

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.inputs.nuisance import DISPLACING, Nuisance, slipped
from srwo_ros.messages.axes import TWIST
from srwo_ros.report.units import unit_of
from srwo_ros.whatif.faults.spec import SIZELESS, Fault, FaultError

_LEADING = ("x", "range", "vx", "yaw", "yaw_rate", "bearing")
"""Of a source's values, the first of these gets a bias. They are those that move a track most."""
_SCATTERING = ("noisy", "spikes")


def leading_value(names: Sequence[str]) -> str:
    """The one that a bias goes to, unless another is asked for."""
    return next((name for name in _LEADING if name in names), names[0])


def affected_values(fault: Fault, names: Sequence[str], chosen: str) -> list[str]:
    """Those of a source's values that this fault changes. `chosen` is the one that it names, if any."""
    offered = [chosen] if chosen else list(names)
    if fault.kind in DISPLACING:
        needed, found = "a position in x and y", ["x", "y"] if {"x", "y"} <= {*offered} else []
    elif fault.kind == "slip":
        needed, found = "a speed", [name for name in offered if name in TWIST[:3]]
    elif fault.kind in SIZELESS:
        return offered
    elif fault.kind in _SCATTERING:
        return [name for name in offered if unit_of(name) == unit_of(leading_value(offered))]
    else:
        return [leading_value(offered)]
    if not found:
        raise FaultError(
            fault, f"{fault.kind} needs {needed}, and {fault.source} gives {', '.join(offered)}; try bias or drift"
        )
    return found


class Harm:
    """One pass of a fault over the `values` that it changes. Every pass draws the same random numbers."""

    def __init__(self, fault: Fault, source_id: str, values: Sequence[str]) -> None:
        self._fault, self._values = fault, values
        self._random = np.random.default_rng(zlib.crc32(f"{source_id}@{fault.start}".encode(errors="replace")))
        self._bearing = self._random.uniform(0, math.tau)
        self._nuisances: dict[str, Nuisance] = {}
        self.count = 0
        """The readings that it has changed."""

    def changed(self, reading: Mapping[str, float], target: str, elapsed: float) -> dict[str, float]:
        """The values that are new, `elapsed` seconds into the fault. `target` is what was sighted, if anything."""
        before = np.array([reading.get(name, math.nan) for name in self._values])
        is_given = np.isfinite(before)
        if target not in self._nuisances:
            self._nuisances[target] = Nuisance(self._bearing, self._random)
        nuisance = self._nuisances[target]
        if not is_given.any() or not nuisance.strikes(self._fault.kind):
            return {}
        self.count += 1
        after = nuisance.reported(self._fault.kind, self._spoiled(nuisance, before, elapsed))
        rows = zip(self._values, after.tolist(), is_given & np.isfinite(after), strict=True)
        return {name: value for name, value, is_number in rows if is_number}

    def _spoiled(self, nuisance: Nuisance, values: Floats, elapsed: float) -> Floats:
        _, kind, size, start, end = self._fault
        if kind == "slip":
            return slipped(values, np.ones(len(values), dtype=bool))
        if size is None:
            return values
        if kind in DISPLACING:
            return values + nuisance.displacement(kind, size, elapsed)
        offset = np.full(len(values), size)
        noise = offset * self._random.standard_normal(len(values)) if kind in _SCATTERING else np.zeros(len(values))
        return nuisance.spoiled(kind, values, offset, noise, elapsed, end - start)
