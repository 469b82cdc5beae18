"""The offline commands, from the outside."""

import errno
import os
import resource
import signal
import subprocess
import sys

import pytest

from support.files import PLANE, replay, rows, summary, write

LOG = "stamp,source_id,y0,y1\n10.05,a,1,2\n10.1,b,1.1,2.1\n10.3,a,1,2\n"


def test_the_results_have_the_promised_shape(srwo, tmp_path):
    assert replay(srwo, tmp_path, LOG, PLANE, "--truth", write(tmp_path / "t.csv", "stamp,X\n10.15,1\n")).status == 0
    estimates, weights = rows(tmp_path / "out/estimates.csv"), rows(tmp_path / "out/weights.csv")
    assert list(estimates[0]) == ["stamp", "x", "y", "var_x", "var_y"]
    assert [row["stamp"] for row in estimates] == ["10.1", "10.2", "10.3"]
    assert list(weights[0]) == ["stamp", "source_id", "weight", "score"]
    assert [(row["stamp"], row["source_id"]) for row in weights] == [("10.1", "a"), ("10.1", "b"), ("10.3", "a")]
    result = summary(tmp_path / "out")
    assert (result["measurements_read"], result["dropped"]) == (3, {})
    assert result["rmse"] == pytest.approx(0.05, abs=1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("replay nowhere.csv --config config.yaml --output out", "cannot read nowhere.csv"),
        ("replay log.csv --config nowhere.yaml --output out", "nowhere.yaml: cannot read it"),
        ("replay log.csv --config log.csv --output out", "must hold `key: value` lines"),
        ("replay empty --config config.yaml --output out", "holds no .mcap"),
        ("replay log.csv --config config.yaml --output log.csv", "within the input"),
        ("replay log.csv --config config.yaml --output /dev/null/out", "cannot write to"),
        ("replay log.csv --config config.yaml --output out --set rte=1", "did you mean 'rate'"),
        ("replay log.csv --config config.yaml --output out --truth log.csv", "no column named for a state"),
        ("replay weights.csv --config config.yaml --output .", "would replace"),
        (f"replay log.csv --config config.yaml --output {'o' * 300}", "cannot write to"),
        (f"replay {'i' * 300} --config config.yaml --output out", "cannot read"),
        ("simulate bais --output out", "did you mean 'bias'"),
        ("simulate watchers --robots 2 --output out", "ask for more"),
    ],
)
def test_a_mistake_gets_one_message_and_status_2(srwo, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    for name, content in (("log.csv", LOG), ("weights.csv", LOG), ("config.yaml", PLANE)):
        write(tmp_path / name, content)
    (tmp_path / "empty").mkdir()
    outcome = srwo(*arguments.split())
    assert (outcome.status, outcome.err.count("\n")) == (2, 1)
    assert message in outcome.err
    assert (tmp_path / "weights.csv").read_text() == LOG


def test_a_write_that_fails_midway_leaves_the_earlier_results_whole(srwo, tmp_path):
    replay(srwo, tmp_path, LOG)
    before = {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    write(tmp_path / "log.csv", LOG + "100,a,1,2\n")

    def run_out_of_room():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    command = [
        sys.executable,
        "-m",
        "srwo_ros.cli.main",
        "replay",
        "log.csv",
        "--config",
        "config.yaml",
        "--output",
        "out",
    ]
    done = subprocess.run(
        command, cwd=tmp_path, preexec_fn=run_out_of_room, capture_output=True, text=True, check=False
    )
    assert done.returncode == 2
    assert "earlier results there are untouched" in done.stderr
    assert {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before


def test_an_earlier_run_s_report_does_not_outlive_its_results(srwo, tmp_path):
    assert replay(srwo, tmp_path, LOG, PLANE, "--report").status == 0
    write(tmp_path / "out/notes.txt", "mine")
    replay(srwo, tmp_path, LOG)
    assert {path.name for path in (tmp_path / "out").iterdir()} == {
        "estimates.csv",
        "weights.csv",
        "summary.json",
        "trajectory.tum",
        "notes.txt",
        ".srwo-manifest.json",
    }


def test_simulate_writes_a_case(srwo, tmp_path):
    assert srwo("simulate", "bias", "--duration", 10, "--seed", 2, "--output", tmp_path).status == 0
    replay(srwo, tmp_path, tmp_path / "measurements.csv", tmp_path / "config.yaml", "--truth", tmp_path / "truth.csv")
    assert summary(tmp_path / "out")["distrusted"] == (tmp_path / "nuisance.txt").read_text().split()
    assert '"oracle"' in (tmp_path / "peers.json").read_text()


def test_without_ros_the_offline_commands_work_and_a_live_one_says_what_is_missing(tmp_path):
    program = (
        "import sys; sys.modules['rclpy'] = None; from srwo_ros.cli.main import main; "
        "sys.exit(main('simulate clean --duration 1 --output c.mcap'.split()) "
        "or main('replay c.mcap --config c.config.yaml --output o'.split()) or 10 * main(['demo']))"
    )
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 20
    assert "needs ROS 2" in done.stderr


def test_a_calibration_for_a_source_that_is_never_heard_is_pointed_out(srwo, tmp_path):
    outcome = replay(srwo, tmp_path, "stamp,source_id,y0,y1\n5,gnss,3,4\n", PLANE, "--set", "sources.gps.offset=[1,2]")
    assert "'gps' has an offset or a scale, and was never heard" in outcome.err


def test_a_full_temporary_folder_is_not_taken_for_a_damaged_bag(srwo, tmp_path, monkeypatch):
    def run_out_of_room(source, target):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr("srwo_ros.logs.bags.storage.unpack_zstd", run_out_of_room)
    outcome = replay(srwo, tmp_path, write(tmp_path / "run.mcap.zstd", b"\x28\xb5\x2f\xfd" + bytes(100)))
    assert (outcome.status, "TMPDIR" in outcome.err, "damaged" in outcome.err) == (2, True, False)
