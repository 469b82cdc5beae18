"""A simulated robot that steers by the node's output."""

import runpy

import pytest

from support.files import ROOT


@pytest.fixture(scope="module")
def benchmark():
    return runpy.run_path(str(ROOT / "benchmarks/studies/closed_loop.py"))


def test_a_robot_docks_by_late_sensors_and_its_coarse_encoders_are_not_blamed(benchmark):
    result = benchmark["drive"](benchmark["Observer"](), benchmark["CASES"]["sound, late"], 0)
    assert result.cross_track < 0.05
    assert result.docking < 0.03
    assert result.turn_rates == pytest.approx(result.true_turn_rates, abs=0.08)
    assert result.false_step < 0.01
    assert not result.blamed


def test_the_plain_filter_docks_too(benchmark):
    result = benchmark["drive"](benchmark["Plain"](), benchmark["CASES"]["sound"], 0)
    assert result.docking < 0.03
    assert benchmark["row_of"]([result]).endswith("nobody")
