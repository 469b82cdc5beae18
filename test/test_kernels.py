"""The build translates each compiled function faithfully, and an edit to one is never ignored."""

import copy
import dataclasses
import shutil
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest

from srwo_ros.core import SensorModel
from srwo_ros.core.bank.layout import MODES, WEIGHT
from srwo_ros.core.compiled import DEFINITIONS, KERNELS, PACKAGE
from srwo_ros.core.sources.noise import AT_ZERO, RUN
from srwo_ros.replay.replay import MemoryLog, Replay, open_log
from srwo_ros.sim.scenario import load_scenario
from srwo_ros.sim.simulation import Simulation
from support import fleet, ground
from support.files import config_of, write
from support.flight import Flight, Sensor, loop

PUBLIC = {name for name in DEFINITIONS if not name.startswith("_")}
_EVERY = 61
# At the start, variances of 1e4 meet ones of 1e-4.
_ROUNDING = 1e-7


def assert_alike(ours, theirs, scale):
    if dataclasses.is_dataclass(ours):
        ours, theirs = dataclasses.astuple(ours), dataclasses.astuple(theirs)
    if isinstance(ours, (list, tuple)):
        for pair in zip(ours, theirs, strict=True):
            assert_alike(*pair, scale)
    elif np.asarray(ours).dtype == float:
        size = np.abs(np.nan_to_num(theirs, posinf=0)).max(initial=0)
        assert np.shape(ours) == np.shape(theirs)
        assert np.allclose(ours, theirs, 0, _ROUNDING * size + 1e-14 * scale, equal_nan=True), np.abs(
            ours - theirs
        ).max()
    elif isinstance(ours, np.ndarray):
        assert (ours.dtype, ours.shape) == (theirs.dtype, theirs.shape)
        assert ours.dtype == object or (ours == theirs).all()
    elif isinstance(ours, SensorModel):
        assert ours.value_names == theirs.value_names
    else:
        assert ours == theirs


def largest(arguments):
    """A result may be the small difference of numbers this large."""
    arrays = [each for each in arguments if isinstance(each, np.ndarray) and each.dtype == float]
    return max([np.abs(np.nan_to_num(each)).max(initial=0) for each in arrays], default=0)


@pytest.fixture(scope="module")
def calls(tmp_path_factory):
    """By kernel, the arguments of some of its calls."""
    assert KERNELS, "the kernels were not built"
    found, counts = {name: [] for name in PUBLIC}, Counter()

    def recording(name):
        def record(*arguments):
            if counts[name] % _EVERY == 0:
                found[name].append(copy.deepcopy(arguments))
            counts[name] += 1
            return getattr(KERNELS, name)(*arguments)

        return record

    with pytest.MonkeyPatch.context() as patch:
        for module in [each for name, each in sys.modules.items() if name.startswith("srwo_ros.") and each != KERNELS]:
            for name in PUBLIC & vars(module).keys():
                if vars(module)[name] is getattr(KERNELS, name):
                    patch.setattr(module, name, recording(name))
        for name, seconds in {"robot": 60, "drone": 10, "beacons": 10, "turncoat": 50, "stuck": 5}.items():
            scenario = load_scenario(name)
            list(
                Replay(
                    MemoryLog(Simulation(scenario, 1).run(seconds).measurements), scenario.observer, print
                ).estimates()
            )
        for cooperation in ("joint", "peer"):
            fleet.run(*fleet.fleet_of({"robot5": fleet.fault("moved", 2, 3)}, cooperation), 8)
        lever = {"xyz": (0.3, 0.1, -0.2), "rpy": (0.1, 0.2, 0.3)}
        Flight([Sensor("imu", "imu", 50, loop, oriented=True, **lever), Sensor("fix", "fix", 5, loop, **lever)], 6)
        Flight([Sensor("twist", "twist", 20, loop), Sensor("pose", "pose", 2, loop)], 3)
        folder, sources = tmp_path_factory.mktemp("drive"), "odom:vx,vy,yaw_rate imu:yaw_rate,ax,ay fix:x,y"
        bag = ground.Drive(seconds=20).write(folder, ground.topics_of(sources))
        list(
            Replay(open_log(bag, config := config_of(ground.configuration(sources)), print), config, print).estimates()
        )
    return found


def test_every_definition_has_a_kernel():
    assert vars(KERNELS).keys() >= PUBLIC


def test_each_gives_what_its_definition_does_and_changes_its_arguments_alike(calls):
    assert len([name for name in PUBLIC if calls[name]]) > 0.7 * len(PUBLIC), "the others are called by these"
    for name in PUBLIC:
        for arguments in calls[name]:
            ours, theirs = copy.deepcopy(arguments), copy.deepcopy(arguments)
            try:
                assert_alike(
                    (getattr(KERNELS, name)(*ours), ours), (DEFINITIONS[name](*theirs), theirs), largest(arguments)
                )
            except AssertionError as error:
                pytest.fail(f"{name} differs: {error}")


def test_an_edited_file_takes_effect_and_says_that_it_is_slow(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "srwo_ros", ignore=shutil.ignore_patterns("__pycache__", "msg", "srv"))
    shutil.copy(KERNELS.__file__, tmp_path / "srwo_ros")
    edited = tmp_path / "srwo_ros/core/algebra/filters.py"
    edited.write_text(edited.read_text().replace("return 0.5 * (math.log(old", "return 7 + 0.5 * (math.log(old"))
    script = "from srwo_ros.core import algebra, compiled\n"
    script += "print(algebra.filters.evidence_for(0, 1, 1, 1), compiled.slowness())"
    said = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True).stdout
    assert said.startswith("7.0 core/algebra/filters.py has changed")


def test_without_them_a_replay_gives_the_same(srwo, tmp_path):
    sources = "odom:vx,vy,yaw_rate imu:yaw,yaw_rate fix:x,y"
    bag = ground.Drive(seconds=3).write(tmp_path, ground.topics_of(sources))
    command = ["replay", bag, "--config", write(tmp_path / "config.yaml", ground.configuration(sources)), "--output"]
    assert srwo(*command, tmp_path / "compiled").status == 0
    script = "import sys; sys.modules['srwo_ros._kernels'] = None; from srwo_ros.cli.main import main; main()"
    plain = subprocess.run([sys.executable, "-c", script, *command, tmp_path / "plain"], capture_output=True, text=True)
    assert "compiler" in plain.stderr
    ours, theirs = (
        np.loadtxt(tmp_path / each / "estimates.csv", skiprows=1, delimiter=",") for each in ("compiled", "plain")
    )
    assert ours == pytest.approx(theirs, rel=1e-5, abs=1e-6)


def test_blame_is_evened_out_between_two_channels_without_the_kernels_too():
    """A numpy boolean is an integer to C, and a mask to Python."""
    facts = np.zeros((3, MODES + 2))
    facts[1, MODES] = facts[2, MODES + 1] = 1
    facts[:, WEIGHT] = 0, -1, -9
    noise = np.zeros((2, max(RUN, AT_ZERO) + 1))
    DEFINITIONS["even_out"](facts, noise, np.arange(3), 0, 1)
    assert facts[:, WEIGHT].tolist() == [0, -1, -1.5]
