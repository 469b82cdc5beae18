"""The exit status for continuous integration, and batches of cases that bring their own configuration and truth."""

import json
import math
from pathlib import Path

import pytest

from support.files import PLANE, summary, write
from support.ground import Drive, bag_of, configuration

LOG = "stamp,source_id,y0,y1\n" + "".join(f"{tick / 10},{name},1,2\n" for tick in range(10, 30) for name in "abc")


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def case(name, x_errors=(0, 0, 0)):
    """A folder whose sources all read (1, 2), and whose truth is off by these in x."""
    (folder := Path(name)).mkdir(parents=True)
    write(folder / "measurements.csv", LOG)
    write(folder / "config.yaml", PLANE)
    write(folder / "truth.csv", "stamp,x,y\n" + "".join(f"{2 + at / 4},{1 + x},2\n" for at, x in enumerate(x_errors)))
    return folder


def index_of(folder):
    return json.loads(Path(folder, "index.json").read_text())


@pytest.mark.parametrize(
    ("flaw", "said"), [("", "passed"), ("step", "at fault: fix (biased)"), ("degrees", "mistakes: imu (degrees)")]
)
def test_strict_fails_on_a_fault_or_a_mistake_and_still_writes_the_results(srwo, tmp_path, flaw, said):
    drive = Drive(1, seconds=30)
    drive.topics["fix"]["x"] += 4 * (flaw == "step") * (abs(drive.topics["fix"]["t"] - 10) < 3)
    drive.topics["imu"]["yaw_rate"] *= math.degrees(1) if flaw == "degrees" else 1
    config = write(Path("robot.yaml"), configuration("twist:vx,yaw_rate imu:yaw,yaw_rate fix:x,y"))
    outcome = srwo("replay", drive.write(tmp_path, ["twist", "imu", "fix"]), "--config", config, "--strict")
    assert (outcome.status, said in outcome.out) == (1 if flaw else 0, True), outcome.out
    assert len(list(Path("results").glob("*/estimates.csv"))) == 1


@pytest.mark.parametrize(
    ("limit", "status"), [("--max-rmse=0.4", 0), ("--max-rmse=0.3", 1), ("--max-error=0.7", 0), ("--max-error=0.5", 1)]
)
def test_a_limit_on_the_error_sets_the_status(srwo, limit, status):
    outcome = srwo("replay", case("one", (0, 0.6, 0)), limit)
    assert (outcome.status, "failed: " in outcome.out) == (status, bool(status))
    assert summary(Path("results/one"))["max_error"] == pytest.approx(0.6, abs=0.01)


def test_a_limit_that_cannot_be_checked_never_passes(srwo):
    folder = case("one")
    write(folder / "truth.csv", "stamp,x,y\n900,1,2\n")
    outcome = srwo("replay", folder, "--max-rmse", 1)
    assert (outcome.status, "no truth overlaps" in outcome.out) == (1, True)
    (folder / "truth.csv").unlink()
    outcome = srwo("replay", folder, "--max-rmse", 1)
    assert (outcome.status, "give --truth" in outcome.err) == (2, True)


def test_a_batch_judges_each_case_by_its_own_truth_and_fails_on_what_it_cannot_read(srwo):
    case("runs/good"), case("runs/far", (2, 2, 2)), write(Path("torn.mcap"), "not a bag")
    outcome = srwo("replay", "runs", "torn.mcap", "--strict", "--max-rmse", 1, "--output", "out")
    index = index_of("out")
    assert (outcome.status, index["passed"]) == (1, False)
    assert {row["name"]: row["failures"] for row in index["recordings"]} == {
        "torn": ["it could not be read"],
        "runs-far": ["the RMSE is 2, over --max-rmse 1"],
        "runs-good": [],
    }
    assert (index["rmse"]["count"], index["rmse"]["mean"]) == (2, pytest.approx(1, abs=0.01))


def test_two_commands_compare_two_estimators_over_seeds(srwo):
    assert srwo("simulate", "bias", "--seed", "3-4", "--duration", 8, "--output", "cases").status == 0
    assert srwo("simulate", "bias", "--seed", 4, "--duration", 8, "--output", "alone").status == 0
    assert Path("cases/seed-4/measurements.csv").read_bytes() == Path("alone/measurements.csv").read_bytes()
    outcome = srwo("replay", "cases", "--versus", "estimator=paper", "--output", "out")
    ratios = []
    for name in ("seed-3", "seed-4"):
        first, second = summary(Path("out", name)), summary(Path("out", f"{name}.versus"))
        assert (first["estimator"], second["estimator"]) == ("adaptive", "paper")
        ratios.append(first["rmse"] / second["rmse"])
    ratio = index_of("out")["versus"]["comparison"]["ratio"]
    assert (outcome.status, ratio) == (0, pytest.approx(math.sqrt(ratios[0] * ratios[1])))
    assert f"{ratio:.3g} times" in outcome.out
    assert f"{ratio:.3g} times" in Path("out/index.html").read_text()


def test_seeds_are_not_mixed_with_those_of_an_earlier_set(srwo):
    case("cases/seed-9")
    outcome = srwo("simulate", "bias", "--seed", "1-2", "--output", "cases")
    assert (outcome.status, "seed-9" in outcome.err, Path("cases/seed-1").exists()) == (2, True, False)


def test_a_bag_s_own_configuration_is_found_and_another_program_s_is_not(srwo):
    for name, text in (("ours", configuration("odom:vx,yaw_rate")), ("camera", "exposure: 3\n")):
        (folder := Path("runs", name)).mkdir(parents=True)
        bag_of(folder, {"/odom": "odom"}, Drive(seconds=5))
        write(folder / "config.yaml", text)
    assert srwo("replay", "runs", "--no-smooth", "--output", "out").status == 0
    found = {row["name"]: (row["config"], row["verdict"] == "failed") for row in index_of("out")["recordings"]}
    assert found == {"ours": ("runs/ours/config.yaml", False), "camera": (None, False)}


def test_strict_fails_on_a_short_fault_of_one_source_among_many(srwo):
    assert srwo("simulate", "clean", "--duration", 70, "--output", "case").status == 0
    outcome = srwo("replay", "case", "--fault", "s03:bias:5@40-44", "--strict")
    assert (outcome.status, "at fault: s03 (" in outcome.out) == (1, True)
