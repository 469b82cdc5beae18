"""A simulated source whose fault is changed while it runs."""

import numpy as np
import pytest

from srwo_ros.core import ConstantVelocity, LinearSensor, SrwoError
from srwo_ros.sim.emitter import Emitter
from srwo_ros.sim.probe import Probe
from srwo_ros.sim.schema import GroupConfig

DEVIATION = 0.01


def emitter_of(**group):
    model = ConstantVelocity(dimensions=2, process_noise=0.1)
    probe = Probe(LinearSensor.measuring(model, ["x", "y"]), model)
    return Emitter("a", "a", GroupConfig(activity=1, **group), probe, np.eye(2) * DEVIATION**2, [0, 0])


def error_at(emitter, seconds):
    """In standard deviations, and whether the reading is called valid."""
    (reading,), is_valid = emitter.emit(0, seconds, np.zeros(4))
    return np.linalg.norm(reading.value) / DEVIATION, is_valid


def test_a_fault_that_is_set_lasts_until_it_is_mended():
    emitter = emitter_of(fault="bias", size=100)
    emitter.set_fault("bias", 500, 10)
    emitter.set_fault("none", None, 20)
    emitter.set_fault("drift", None, 30)
    emitter.set_fault("silent", None, 90)
    for seconds, size in ((5, 100), (15, 500), (25, 0), (80, 50)):
        assert error_at(emitter, seconds) == (pytest.approx(size, abs=5), size == 0)
    assert emitter.emit(0, 95, np.zeros(4)) == ([], True)


def test_an_unknown_fault_is_refused():
    with pytest.raises(SrwoError, match="bias, drift"):
        emitter_of().set_fault("bent", None, 0)
