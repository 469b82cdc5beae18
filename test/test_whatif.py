"""`srwo whatif`."""

import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from srwo_ros.cli.main import main
from srwo_ros.whatif import baseline, plan
from support.browser import PHONE, chromium, shown, tab
from support.files import summary, write

CONFIG = """
rate: 2
model: {type: constant_velocity, process_noise: [0, 0, 0.01, 0.01]}
sources:
  default: {measures: [x, y], covariance: 0.25}
  "<b>rtk": {measures: [x, y], covariance: 0.0025}
"""
NOISES = {"<b>rtk": 0.05, "a": 0.5, "b": 0.5, "c": 0.5}


def case(folder, noises=NOISES, seconds=50, speed=1.0, error=lambda name, t: 0):
    """A robot that goes straight, with its configuration and its truth. Returns the command's arguments."""
    random, times = np.random.default_rng(1), np.arange(0, seconds + 0.1, 0.5)
    lines = [
        f"{100 + t},{name},{random.normal(speed * t + error(name, t), noise):.4f},{random.normal(0, noise):.4f}\n"
        for t in times
        for name, noise in noises.items()
    ]
    write(folder / "true.csv", "stamp,x,y\n" + "".join(f"{100 + t},{speed * t},0\n" for t in times))
    log = write(folder / "log.csv", "stamp,source_id,y0,y1\n" + "".join(lines))
    return [str(log), "--config", str(write(folder / "robot.yaml", CONFIG))]


def whatif(srwo, folder, arguments):
    status, out, _ = srwo("whatif", *arguments, "--output", folder / "out")
    assert status == 0
    return json.loads((folder / "out/whatif.json").read_text()), out


@pytest.fixture(scope="module")
def studied(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whatif")
    arguments = case(folder)
    assert main(["whatif", *arguments, "--output", str(folder / "out")]) == 0
    return folder, arguments, json.loads((folder / "out/whatif.json").read_text())


def test_the_best_sensor_is_missed_most_and_shows_the_smallest_step(studied):
    found = studied[2]
    best, other = found["sources"]["<b>rtk"], found["sources"]["a"]
    assert (found["hardest_to_lose"], found["untried"]) == ("<b>rtk", [])
    assert best["silent"]["drag"] > 5 * other["silent"]["drag"] > 0
    assert other["bias"]["worst_missed"]["size"] < other["bias"]["smallest_caught"]["size"] <= 5
    assert 0 < other["stuck"]["smallest_caught"]["caught_after"] < 10
    assert other["drift"]["smallest_caught"]["caught_after"] > other["bias"]["smallest_caught"]["caught_after"]


@pytest.mark.parametrize("which", ["smallest_caught", "worst_missed"])
def test_a_replay_of_a_trial_comes_out_the_same(srwo, studied, tmp_path, which):
    _, arguments, found = studied
    trial, window = found["sources"]["a"]["bias"][which], found["windows"][0]
    tracks = []
    for name, faults in (("plain", []), ("faulty", ["--fault", trial["option"]])):
        assert srwo("replay", *arguments, *faults, "--output", tmp_path / name).status == 0
        tracks.append(np.loadtxt(tmp_path / name / "estimates.csv", delimiter=",", skiprows=1))
    during = (tracks[0][:, 0] >= 100 + window["start"]) & (tracks[0][:, 0] <= 100 + window["end"])
    assert np.linalg.norm((tracks[1] - tracks[0])[during, 1:3], axis=1).max() == pytest.approx(trial["drag"], abs=1e-4)
    named = {each["source"] for each in summary(tmp_path / "faulty")["faults"]}
    assert named == ({"a"} if which == "smallest_caught" else set())


def test_the_page_keeps_names_as_text_and_fits_a_phone(studied):
    with chromium() as browser, tab(browser, studied[0] / "out/whatif.html", PHONE) as page:
        window = studied[2]["windows"][0]
        assert "Hardest to do without: <b>rtk." in page.inner_text("#verdict")
        assert page.locator("#answers tr").count() == 5
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE
        assert "'--fault=<b>rtk:silent@" in page.text_content("#source-1 pre")
        start, end = shown(page, page.locator("#source-2 .go").click)
        assert start <= window["start"] < window["end"] <= end


def test_a_lone_sensor_is_never_caught_drifting_and_its_error_is_against_the_truth(srwo, tmp_path):
    found, out = whatif(srwo, tmp_path, [*case(tmp_path, {"a": 0.5}, 20), "--truth", tmp_path / "true.csv"])
    own = found["sources"]["a"]
    assert found["reference"] == "truth"
    assert 0.1 < found["unharmed_error"] < own["silent"]["drag"]
    assert own["drift"]["windows_caught"] == 0
    assert "drifting in x: never caught, up to 50 m" in out


def test_it_says_what_it_sampled_skipped_and_could_not_show(srwo, tmp_path, monkeypatch):
    monkeypatch.setattr(baseline, "MOST_SECONDS", 24)
    monkeypatch.setattr(plan, "MOST_SOURCES", 2)
    found, out = whatif(srwo, tmp_path, case(tmp_path, speed=0))
    assert (found["is_cut"], found["seconds"], len(found["untried"])) == (True, 24, 2)
    assert "only its first 24 s" in out
    assert "2 of the 4 sources are tried" in out
    assert "stood still" in out


def test_a_source_that_is_already_distrusted_gets_no_fault(srwo, tmp_path):
    found, out = whatif(srwo, tmp_path, case(tmp_path, seconds=16, error=lambda name, t: 20 * (name == "c" and t > 3)))
    assert found["sources"]["c"]["skipped"] == [{"start": 4, "reason": "distrusted"}]
    assert found["sources"]["c"]["bias"]["trials"] == []
    assert "already distrusted" in out


def test_bad_input_gets_one_error_and_no_results(srwo, tmp_path):
    late = write(tmp_path / "late.csv", "stamp,x,y\n9000,0,0\n9001,0,0\n")
    for seconds, more, cause in ((4, [], "too short"), (20, ["--truth", late], "no stamp of --truth")):
        status, _, err = srwo("whatif", *case(tmp_path, seconds=seconds), *more, "--output", tmp_path / "out")
        assert (status, cause in err, (tmp_path / "out").exists()) == (2, True, False)


@pytest.mark.skipif(sys.platform != "linux", reason="it finds the children in /proc")
def test_an_interrupt_leaves_no_process_and_no_file(tmp_path):
    command = [sys.executable, "-m", "srwo_ros.cli.main", "whatif", *case(tmp_path, seconds=200), "--output", "out"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True, start_new_session=True) as child:
        children = tmp_path.joinpath(f"/proc/{child.pid}/task/{child.pid}/children")
        while child.poll() is None and not children.read_text():
            time.sleep(0.01)
        os.killpg(child.pid, signal.SIGINT)
        assert "Traceback" not in child.communicate()[1]
    assert child.returncode == 130
    assert not (tmp_path / "out").exists()
    with pytest.raises(ProcessLookupError):
        os.killpg(child.pid, 0)


def test_a_source_that_sends_millimetres_is_tried_in_millimetres(srwo, tmp_path):
    arguments = case(tmp_path, {"mm": 0.5, "a": 0.5, "b": 0.5}, seconds=30)
    rows = [line.split(",") for line in (tmp_path / "log.csv").read_text().splitlines()]
    rows = [[*row[:2], *(f"{1000 * float(x):g}" for x in row[2:])] if row[1] == "mm" else row for row in rows]
    write(tmp_path / "log.csv", "".join(",".join(row) + "\n" for row in rows))
    write(tmp_path / "robot.yaml", CONFIG + "  mm: {measures: [x, y], covariance: 250000, scale: [1000, 1000]}\n")
    sources = whatif(srwo, tmp_path, arguments)[0]["sources"]
    assert (sources["mm"]["unit"], sources["a"]["unit"]) == ("", "m")
    assert 500 <= sources["mm"]["bias"]["smallest_caught"]["size"] <= 10_000
