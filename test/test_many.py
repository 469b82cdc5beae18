"""Several recordings at once."""

import math
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from srwo_ros.logs.recordings import recordings_in
from support.browser import PHONE, drawn, opened, pixel
from support.files import PLANE, replay, summary, write
from support.ground import Drive, bag_of, configuration

SOURCES = "twist:vx,yaw_rate imu:yaw,yaw_rate fix:x,y"
LOG = "stamp,source_id,y0,y1\n1,a,1,2\n1.1,a,1,2\n"
CONTENTS = {
    "measurements.csv": LOG,
    "weights.csv": "stamp,source_id,weight,score\n",
    "rostopic.csv": "%time,field.data\n",
    "results/summary.json": '{"format_version": 1, "estimator": "adaptive", "ticks": 2, "measurements_read": 2}',
    "day/summary.json": '{"weather": "rain"}',
}


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ("metadata.yaml a.mcap b.mcap", "."),
        ("run_0.db3 run_1.db3", "."),
        ("run_2020-01-01-10-00-00_0.bag run_2020-01-01-10-05-00_1.bag", "."),
        ("run.db3 run.db3.zstd", "."),
        ("measurements.csv truth.csv", "measurements.csv"),
        ("", "."),
        ("monday.bag tuesday.bag notes.txt", "monday.bag tuesday.bag"),
        ("run_1.mcap run_2.mcap", "run_1.mcap run_2.mcap"),
        ("a/metadata.yaml a/a_0.mcap b/c/x.bag d.ulg", "a b/c d.ulg"),
        ("a.bag b.bag results/summary.json results/estimates.mcap", "a.bag b.bag"),
        ("a.bag b.bag results/summary.json results/weights.csv results/c.bag", "a.bag b.bag results"),
        ("a.ulg day/summary.json day/estimates.mcap", "a.ulg day"),
        ("a.ulg day/summary.json day/run/x.bag", "a.ulg day/run"),
        ("rostopic.csv", "."),
        ("rostopic.csv a.ulg b/x.bag", ". a.ulg b"),
        ("metadata.yaml a/x.bag b/x.bag", "a b"),
        ("a/metadata.yaml b/x.bag", "a b"),
    ],
)
def test_a_folder_is_one_recording_or_several(tmp_path, files, expected):
    for name in files.split():
        (tmp_path / name).parent.mkdir(exist_ok=True, parents=True)
        write(tmp_path / name, CONTENTS.get(name) or CONTENTS.get(Path(name).name, ""))
    assert recordings_in(tmp_path, with_csv=True) == [tmp_path / name for name in expected.split()]


def test_recordings_are_found_among_results_and_results_are_not_taken_for_recordings(srwo, tmp_path):
    (folder := tmp_path / "out").mkdir()
    logs = [write(folder / name, LOG) for name in ("a.csv", "b.csv")]
    assert replay(srwo, tmp_path, logs[0], PLANE, "--bag").status == 0
    assert recordings_in(tmp_path, with_csv=True) == logs


def test_a_batch_imports_nothing_from_the_current_folder_and_works_twice(srwo, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for package in ("srwo_ros", "yaml"):
        Path(package).mkdir()
        write(Path(package, "__init__.py"), "raise ImportError('the wrong package')")
    Path("runs").mkdir()
    logs = [write(Path("runs", name), LOG) for name in ("a.csv", "b.csv")]
    for _ in range(2):
        outcome = srwo("replay", *logs, "--config", write(Path("plane.yaml"), PLANE))
        assert (outcome.status, outcome.err) == (0, "")
    assert [each.name for each in Path("results").iterdir()] == ["runs"]


def test_the_worst_comes_first_and_a_wearing_tyre_shows(srwo, tmp_path):
    (folder := tmp_path / "runs").mkdir()
    for day in range(3):
        drive = Drive(day, seconds=30)
        drive.topics["twist"]["vx"] *= 1 + 0.02 * day
        drive.topics["fix"]["x"] += 4 * (day == 1) * (abs(drive.topics["fix"]["t"] - 10) < 3)
        drive.write(tmp_path, ["twist", "imu", "fix"]).rename(folder / f"day{day}.mcap")
    write(folder / "torn #1.mcap", "not a bag")
    outcome = replay(srwo, tmp_path, folder, configuration(SOURCES))
    assert (outcome.status, "1 of 4 recordings could not be replayed" in outcome.err) == (0, True)
    assert summary(tmp_path / "out/day1")["faults"][0]["source"] == "fix"
    with opened(tmp_path / "out/index.html") as page:
        assert page.locator("#recordings td:nth-child(2)").all_inner_texts() == ["torn #1", "day1", "day0", "day2"]
        assert "torn #1.mcap" in page.locator("#recordings tr").nth(1).text_content()
        assert "At fault in 1 of 3" in page.locator(".sensor").first.text_content()
        chart = page.locator(".sensor", has=page.locator("h3", has_text="twist")).locator(".chart", has_text="scale")
        for day in range(3):
            page.mouse.move(*pixel(chart, day + 1))
            assert float(chart.locator("output").first.text_content()) == pytest.approx(1 + 0.02 * day, abs=0.008)


def test_the_index_and_the_reports_link_to_each_other_on_a_phone(srwo, tmp_path):
    """Both bags have one name. The first one's gyro reads degrees, and its heading is from north."""
    for day in ("monday", "tuesday"):
        (folder := tmp_path / "runs" / day).mkdir(parents=True)
        drive = Drive(seconds=30)
        if day == "monday":
            drive.topics["imu"]["yaw_rate"] *= 57.29578
            drive.topics["imu"]["yaw"] = math.pi / 2 - drive.topics["imu"]["yaw"]
        bag_of(folder, {"/odom": "odom", "/imu": "imu", "/fix": "fix"}, drive)
    assert srwo("replay", tmp_path / "runs", "--output", tmp_path / "out").status == 0
    findings = summary(tmp_path / "out/monday")["findings"]
    with opened(tmp_path / "out/index.html", PHONE) as page:
        for link in page.locator("#recordings a").all():
            box = link.bounding_box()
            assert box["x"] + box["width"] <= PHONE
            assert link.evaluate("(link) => !link.closest('.wide')")
        gyro = page.locator(".sensor", has=page.locator("h3", has_text="gyro"))
        assert gyro.locator("li").all_inner_texts() == ["One mistake: degrees in monday."]
        noise = gyro.locator(".chart", has_text="noise (rad/s)")
        page.touchscreen.tap(*pixel(noise, 1))
        assert float(noise.locator("output").text_content().split()[0]) == pytest.approx(0.01, rel=0.5)

        assert len(findings) == 2
        page.locator("#recordings a[href*='#']").last.tap()
        page.wait_for_selector("#findings")
        drawn(page)
        assert (page.title(), page.locator("h1").inner_text()) == ("monday: srwo report", "monday")
        sentence = page.locator(":target > p").first
        assert findings[1]["text"] in sentence.inner_text()
        assert 44 < sentence.bounding_box()["y"] < 150
        page.locator("#back a").tap()
        page.wait_for_selector("#recordings")


@contextmanager
def batch_under_way(folder):
    """Of three recordings, once a replay has begun to write. Gives the batch's process, and that replay's ID."""
    bag = Drive(seconds=60).write(folder, ["twist", "imu", "fix"]).read_bytes()
    logs = [write(folder / f"{name}.mcap", bag) for name in "abc"]
    config = write(folder / "robot.yaml", configuration(SOURCES))
    (scratch := folder / "tmp").mkdir()
    command = [sys.executable, "-m", "srwo_ros.cli.main", "replay", *logs, "--config", config, "--output", "out"]
    environment = os.environ | {"TMPDIR": str(scratch)}
    with subprocess.Popen(
        command, cwd=folder, env=environment, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as batch:
        while batch.poll() is None and not (folder / "out/a").exists():
            time.sleep(0.01)
        yield batch, int(Path(f"/proc/{batch.pid}/task/{batch.pid}/children").read_text().split()[0])
    assert not list(scratch.iterdir())
    with pytest.raises(ProcessLookupError):
        os.killpg(batch.pid, 0)


@pytest.mark.skipif(sys.platform != "linux", reason="it finds the children in /proc")
def test_a_replay_that_is_killed_takes_no_other(tmp_path):
    with batch_under_way(tmp_path) as (batch, replaying):
        os.kill(replaying, signal.SIGKILL)
        assert "1 of 3 recordings could not be replayed" in batch.communicate()[1]
    assert len(list(tmp_path.glob("out/*/summary.json"))) == 2
    assert "status -9" in (tmp_path / "out/index.json").read_text()


@pytest.mark.skipif(sys.platform != "linux", reason="it finds the children in /proc")
def test_an_interrupt_leaves_no_process_and_no_unfinished_file(tmp_path):
    with batch_under_way(tmp_path) as (batch, _):
        os.killpg(batch.pid, signal.SIGINT)
        assert "Traceback" not in batch.communicate()[1]
    assert batch.returncode == 130
    assert not list(tmp_path.rglob(".unfinished-*"))


def test_it_is_an_error_if_none_can_be_read(srwo, tmp_path):
    outcome = srwo("replay", tmp_path / "a.mcap", tmp_path / "b.mcap", "--output", tmp_path / "out")
    assert (outcome.status, "none of the 2 recordings" in outcome.err, (tmp_path / "out").exists()) == (2, True, False)
