"""The benchmarks still fit the code. Nothing here is timed."""

import subprocess
import sys

import pytest

from support.files import ROOT

STUDIES = [
    ("ablation", "assert len(list(prepare([], 1))) == 12; assert variants()['HUBER x 2'] == 'HUBER = 2.69'"),
    ("crowds", "assert 0.9 < (errors := simulated('noisy', 0, 30))['adaptive'] / errors['oracle'] < 1.1"),
    ("robot", "assert trial('sound', 11, 35).wronged < 0.05"),
    # A chance outlier just before the step has left a smaller fault among the hypotheses.
    ("robot", "assert trial('gnss_step', 1, 70).caught == 1"),
    ("sound", "assert trial(0, duration=10)[2] == []"),
    ("spatial", "assert trial(load_scenario('submarine', duration=6), 0).tilt < 2"),
    ("team", "assert trial(story('sound', 12), 0, 'peer', 0, lambda _: True).bytes_per_second > 0"),
]
TIMINGS = [
    ("goals", "import timing.goals; timing.goals.TURNS = 1; assert crowd(Path(), 5, 5)[0] > 0"),
    ("goals", "inputs.write_bag(Path(), inputs.DRONE, 1); cost_of(Path(), '-c', BARE_DECODING, 'input.mcap')"),
    ("growth", "assert on_bag('replay', inputs.ROVER_WITH_ARM, Path(), 0.05).megabytes > 0"),
    ("library", "step_robot(9); step_crowd(5, 5)"),
    ("growth", "assert table(Path(), 1000).megabytes > 0"),
]


def python(folder, *arguments):
    return subprocess.run([sys.executable, *arguments], cwd=folder, check=False).returncode


def call(folder, module, statements):
    search = f"import sys; sys.path.insert(0, {str(ROOT / 'benchmarks')!r})"
    return python(folder, "-c", f"{search}; from {module} import *; {statements}")


@pytest.mark.parametrize(
    "words", ["benchmarks/accuracy.py spatial --seeds 1 submarine", "benchmarks/speed.py --only none"]
)
def test_the_two_commands_run(tmp_path, words):
    script, *options = words.split()
    assert python(tmp_path, ROOT / script, *options) == 0


@pytest.mark.parametrize(("study", "statements"), STUDIES)
def test_a_study_of_accuracy(tmp_path, study, statements):
    assert call(tmp_path, f"studies.{study}", statements) == 0


@pytest.mark.parametrize(("part", "statements"), TIMINGS)
def test_a_timing(tmp_path, part, statements):
    assert call(tmp_path, f"timing.{part}", statements) == 0


def test_both_nodes_hear_the_live_load(ros):
    assert call(ros.folder, "timing.live", "assert len(beside_plain_node(Path(), 'ROBOT', 0.5)) == 2") == 0
