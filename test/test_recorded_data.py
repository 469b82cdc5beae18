"""Recorded logs and the examples. The data is not in the repository, so these skip without it."""

import json
import math
import re
import subprocess
import sys

import numpy as np
import pytest

from support.files import ROOT, replay, rows, summary


def end_of(folder):
    last = rows(folder / "out/estimates.csv")[-1]
    return float(last["x"]), float(last["y"])


def example(*arguments, cwd):
    return subprocess.run([sys.executable, *arguments], cwd=cwd, check=True, capture_output=True, text=True).stdout


@pytest.mark.parametrize("estimator", ["paper", "adaptive"])
def test_the_three_faulty_dust_sensors_are_distrusted_and_no_others(srwo, tmp_path, data, estimator):
    case = data / "real/pm25_chamber"
    replay(srwo, tmp_path, case / "measurements.csv", case / "config.yaml", "--set", f"estimator={estimator}")
    assert summary(tmp_path / "out")["distrusted"] == sorted((case / "nuisance.txt").read_text().split())


@pytest.mark.parametrize("name", ["uwb_los1", pytest.param("mrclam6_robot3", marks=pytest.mark.slow)])
def test_a_real_run_is_as_good_as_the_best_reference_filter(srwo, tmp_path, data, name):
    case = data / "real" / name
    replay(srwo, tmp_path, case / "measurements.csv", case / "config.yaml", "--truth", case / "truth.csv")
    result = summary(tmp_path / "out")
    assert result["rmse"] < 1.05 * min(json.loads((case / "peers.json").read_text()).values())
    assert result["nees"] < 3


@pytest.mark.parametrize(
    ("name", "target", "within"),
    [pytest.param("test1", (-40.05, -77.00), 1.05, marks=pytest.mark.slow), ("test2", (1.02, 3.43), 0.4)],
)
def test_robot_localization_s_bags_end_at_its_targets(srwo, tmp_path, data, name, target, within):
    folder = data / "bags/robot_localization"
    replay(srwo, tmp_path, folder / f"{name}.bag", folder / f"{name}.yaml")
    assert math.dist(end_of(tmp_path), target) < within


def test_the_nav2_example_fuses_odometry_and_amcl(srwo, tmp_path, data):
    replay(srwo, tmp_path, data / "bags/evo/nav2_turtlebot.mcap", ROOT / "examples/nav2/observer.yaml")
    result = summary(tmp_path / "out")
    assert (set(result["sources"]), result["distrusted"], result["dropped"]) == ({"amcl", "wheels"}, [], {"late": 1})
    assert math.dist(end_of(tmp_path), (7.2, 7.8)) < 0.3


@pytest.mark.slow
def test_the_husky_example_names_the_compass(srwo, tmp_path, data):
    outcome = replay(srwo, tmp_path, data / "bags/robot_localization/test1.bag", ROOT / "examples/husky/observer.yaml")
    result = summary(tmp_path / "out")
    assert "compass" in result["distrusted"]
    assert re.search(r"compass was (biased|drifting) from 0 s on", outcome.out)
    # Its receiver does stray, by five times what it declares.
    assert {each["source"] for each in result["faults"]} <= {"compass", "gnss"}


@pytest.mark.parametrize("name", ["unknown_heading", "uwb_offset", "rtk_float"])
def test_a_field_case_is_near_its_limit_and_blames_nobody(srwo, tmp_path, data, name):
    case = data / "field" / name
    replay(srwo, tmp_path, case / "input.mcap", case / "config.yaml", "--truth", case / "truth.csv")
    result = summary(tmp_path / "out")
    assert result["rmse"] < 1.25 * json.loads((case / "peers.json").read_text())["limit"]
    assert result["faults"] == []


@pytest.mark.slow
def test_the_mrclam_example_finds_the_swapped_landmarks(tmp_path, data):
    # The first five minutes are enough.
    for path in (data / "raw/mrclam1").glob("*.dat"):
        table = np.loadtxt(path)
        np.savetxt(tmp_path / path.name, table[table[:, 0] < table[0, 0] + 300], "%.3f")
    output = example(ROOT / "examples/mrclam/run.py", tmp_path, cwd=tmp_path)
    assert "distrusted: landmark11 (mislabelled), landmark17 (mislabelled)\n" in output


def test_the_example_of_custom_models_blames_the_bumped_camera(tmp_path):
    error, *sources = example(ROOT / "examples/custom_sensor.py", cwd=tmp_path).splitlines()
    assert float(error.split()[-1]) < 0.03
    assert [line for line in sources if "distrusted" in line] == ["bumped distrusted biased"]


def test_a_real_flight_is_nearly_as_good_as_a_tuned_error_state_filter(srwo, tmp_path, data):
    case = data / "spatial/euroc_v1_02"
    replay(srwo, tmp_path, case / "input.mcap", case / "config.yaml")
    truth, ours = (
        np.genfromtxt(path, delimiter=",", names=True) for path in (case / "truth.csv", tmp_path / "out/estimates.csv")
    )
    squares = {
        name: np.square(np.interp(truth["stamp"], ours["stamp"], ours[name]) - truth[name]).mean()
        for name in ("x", "y", "z", "roll", "pitch")
    }
    assert sum(squares[name] for name in "xyz") ** 0.5 < 1.15 * json.loads((case / "peers.json").read_text())["eskf"]
    assert max(squares["roll"], squares["pitch"]) ** 0.5 < math.radians(0.5)
    assert summary(tmp_path / "out")["faults"] == []


def test_the_jackal_ends_at_its_target_in_three_dimensions_too(srwo, tmp_path, data):
    config = """
    model: {type: spatial, initial_covariance: [0, 0, 0, 10, 10, 10, 1, 1, 1, 1, 1, 1]}
    sources:
      wheels: {topic: /jackal_velocity_controller/odom, message: nav_msgs/msg/Odometry, measures: [vx, vy]}
      imu: {topic: /imu/data, message: sensor_msgs/msg/Imu}
    """
    replay(srwo, tmp_path, data / "bags/robot_localization/test2.bag", config)
    assert math.dist(end_of(tmp_path), (1.02, 3.43)) < 0.7
    assert summary(tmp_path / "out")["faults"] == []
