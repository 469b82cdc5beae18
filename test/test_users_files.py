"""No command replaces or deletes a file that the user wrote or changed."""

import shutil
from pathlib import Path

import pytest

from support.files import PLANE, summary, write
from support.ground import Drive
from support.their_files import DUAL

LOG = "stamp,source_id,y0,y1\n10.05,a,1,2\n10.1,b,1.1,2.1\n10.3,a,1,2\n"
WITH_CONFIG = "replay log.csv --config plane.yaml"


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    return Drive(0, seconds=3).write(tmp_path_factory.mktemp("bag"), ["twist", "imu"])


@pytest.fixture
def run(srwo, bag, tmp_path, monkeypatch):
    """Runs a command line in a folder that holds a few inputs."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(bag, "input.mcap")
    for day in ("mon", "tue"):
        Path(day).mkdir()
        write(Path(day, "log.csv"), LOG + "10.4,a,1,2\n" * (day == "tue"))
    for name, text in (("log.csv", LOG), ("plane.yaml", PLANE), ("ekf.yaml", DUAL)):
        write(Path(name), text)
    return lambda line: srwo(*line.split())


def contents(folder="."):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def users_file(name):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    return write(Path(name), "mine")


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("replay input.mcap --output .", "config.yaml"),
        ("replay input.mcap --output .", "smoothed.csv"),
        (f"{WITH_CONFIG} --output .", "summary.json"),
        (f"{WITH_CONFIG} --report --output .", "report.html"),
        (f"{WITH_CONFIG} --bag --output .", "estimates.mcap"),
        ("replay mon/log.csv tue/log.csv --config plane.yaml --output out", "out/index.html"),
        ("replay mon/log.csv tue/log.csv --config plane.yaml --output out", "out/tue-log/report.html"),
        ("simulate clean --duration 1 --output .", "truth.csv"),
        ("simulate fleet --duration 1 --output .", "measurements.csv"),
        ("simulate clean --duration 1 --output case.mcap", "case.mcap"),
        ("simulate clean --duration 1 --output case.mcap", "case.config.yaml"),
        ("convert ekf.yaml --output observer.yaml", "observer.yaml"),
        ("reproduce --output .", "claims.txt"),
    ],
)
def test_a_command_refuses_to_replace_the_user_s_file(run, command, name):
    users_file(name)
    before, outcome = contents(), run(command)
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert f"would replace {name}" in outcome.err
    assert contents() == before


def test_a_demo_refuses_to_replace_the_user_s_file(ros):
    (ros.folder / "out/robot1").mkdir(parents=True)
    report = write(ros.folder / "out/robot1/report.html", "mine")
    demo = ros.start("demo", "beacons", "--robots", 1, "--duration", 2, "--output", "out")
    assert (ros.finish(demo), "Starting" in ros.log(demo), report.read_text()) == (2, False, "mine")


def test_a_replay_refuses_before_it_examines_the_bag(run, monkeypatch):
    monkeypatch.setattr("srwo_ros.cli.results.prepare", lambda *_: pytest.fail("the work has started"))
    users_file("config.yaml")
    assert run("replay input.mcap --output .").status == 2


@pytest.mark.parametrize(
    "command",
    [
        "replay input.mcap --output .",
        "replay input.mcap",
        "simulate clean --duration 1 --output .",
        "simulate clean --duration 1 --output case.mcap",
        "convert ekf.yaml --output observer.yaml",
    ],
)
def test_the_same_command_works_twice(run, command):
    first, files = run(command), contents().keys()
    assert (first.status, run(command), contents().keys()) == (0, first, files)


def test_a_replay_leaves_files_that_are_only_named_like_results(run):
    names = ["trajectory-groundtruth.tum", "estimates.mcap", "report.html", "smoothed.csv", "track.geojson"]
    files = [users_file(name) for name in [*names, ".unfinished-thesis/chapter.tex"]]
    assert run(f"{WITH_CONFIG} --output .").status == 0
    assert [each.read_text() for each in files] == ["mine"] * len(files)


def test_a_track_takes_another_name_than_the_user_s_and_keeps_it(run):
    theirs = users_file("trajectory.tum")
    for _ in range(2):
        outcome = run(f"{WITH_CONFIG} --output .")
        assert (outcome.status, "the new one is trajectory.2.tum" in outcome.err) == (0, True)
    assert (theirs.read_text(), len(list(Path().glob("*.tum")))) == ("mine", 2)


def test_an_edited_configuration_outlasts_every_later_replay(run):
    assert run("replay input.mcap").status == 0
    config = Path("results/input/config.yaml")
    edited = write(config, config.read_text() + "# tuned\n").read_text()

    refused = run("replay input.mcap --output results/input")
    assert (refused.status, "has been changed since" in refused.err) == (2, True)
    for _ in range(2):
        assert "the results go to results/input-2\n" in run("replay input.mcap").err
    assert run(f"replay input.mcap --config {config} --output results/input").status == 0
    assert (config.read_text(), Path("results/input/report.html").exists()) == (edited, False)


def test_inputs_of_one_name_each_keep_a_default_folder_of_their_own(run):
    for day, folder in [("mon", "results/log"), ("tue", "results/log-2")] * 2:
        assert run(f"replay {day}/log.csv --config plane.yaml").out.endswith(f"results are in {folder}\n")
    assert [summary(each)["measurements_read"] for each in sorted(Path("results").iterdir())] == [3, 4]


def test_a_named_folder_takes_another_input_s_result(run):
    for day in ("mon", "tue"):
        assert run(f"replay {day}/log.csv --config plane.yaml --output out").status == 0
    assert summary(Path("out"))["measurements_read"] == 4


def test_results_without_a_manifest_are_left_as_they_are(run):
    run(WITH_CONFIG)
    for hidden in Path("results/log").glob(".*"):
        hidden.unlink()
    before = contents("results/log")
    assert run(f"{WITH_CONFIG} --output results/log").status == 2
    assert run(WITH_CONFIG).out.endswith("results are in results/log-2\n")
    assert contents("results/log") == before


def test_a_replay_into_its_case_s_folder_leaves_the_case_whole(run):
    run("simulate clean --duration 1 --output case")
    case = {path: content for path, content in contents("case").items() if not path.name.startswith(".")}
    assert run("replay case/measurements.csv --config case/config.yaml --output case").status == 0
    assert case.items() <= contents("case").items()
    assert run("simulate fleet --duration 1 --output case").status == 0
    assert not Path("case/peers.json").exists()
