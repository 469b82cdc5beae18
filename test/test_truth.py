"""A truth from a topic or a TUM file, other filters, and the tracks that other tools read."""

import json

import numpy as np
import pytest
from pymap3d import geodetic2enu
from scipy.spatial.transform import Rotation

from srwo_ros.logs.trajectory import Trajectory, is_tum, read_tum, tum_lines
from srwo_ros.replay.accuracy import errors_of
from support.files import PLANE, SECOND, replay, rows, summary, write
from support.ground import DATUM, START, Drive, bag_of, configuration

SOURCES = "twist:vx,yaw_rate imu:yaw,yaw_rate fix:x,y"
TUM = "# stamp x y z qx qy qz qw\n1.5 1 2 3 0 0 0 1\n2.25 4 5 6 0 0 1 0\n"


def wandering(seed, scale=1.0):
    random = np.random.default_rng(seed)
    places = scale * random.normal(0.1, 0.1, (400, 3)).cumsum(axis=0)
    turns = Rotation.from_rotvec(scale * random.normal(0, 0.05, (400, 3)).cumsum(axis=0))
    return Trajectory(np.arange(1, 401) * SECOND // 10, places, turns.as_matrix())


@pytest.mark.parametrize("fit", [False, True])
def test_the_errors_are_evo_s(tmp_path, monkeypatch, fit):
    # It keeps its settings in the home folder.
    monkeypatch.setenv("HOME", str(tmp_path))
    metrics, files = (pytest.importorskip(f"evo.{name}") for name in ("core.metrics", "tools.file_interface"))
    true, error = wandering(0), wandering(1, 0.1)
    own = Trajectory(true.stamps, true.positions + error.positions, error.attitudes @ true.attitudes)
    ours = errors_of(true, own, fit=fit)
    pair = [files.read_tum_trajectory_file(write(tmp_path / "t.tum", "".join(tum_lines(each)))) for each in (true, own)]
    if fit:
        pair[1].align(pair[0])
    part, theirs = metrics.PoseRelation.translation_part, []
    for metric in (metrics.APE(part), metrics.RPE(part, ours.stretch, metrics.Unit.meters, pairs_from_reference=True)):
        metric.process_data(pair)
        theirs.append(metric.get_statistic(metrics.StatisticsType.rmse))
    assert [ours.absolute, ours.relative] == pytest.approx(theirs, rel=1e-9)


def test_a_topic_is_the_truth_and_no_source_and_another_filter_is_measured_by_it(srwo, tmp_path):
    drive, other = Drive(seconds=20, fix_noise=0.3), Drive(seconds=20)
    other.topics["pose"]["x"] += np.sin(other.topics["pose"]["t"])
    topics = {
        "/twist": "twist",
        "/imu": "imu",
        "/fix": "fix",
        "/mocap": "pose",
        "/pose": "pose",
        "/odometry/filtered": (other, "pose"),
    }
    outcome = srwo("replay", bag_of(tmp_path, topics, drive), "--truth", "/mocap", "--output", tmp_path / "out")
    result = summary(tmp_path / "out")
    assert (result["topics"]["/mocap"]["use"], "mocap" in (tmp_path / "out/config.yaml").read_text()) == (
        "the truth",
        False,
    )
    assert result["topics"]["/pose"]["use"] == "a copy of the truth"
    errors = {name: each["absolute"] for name, each in result["accuracy"].items()}
    assert errors["smoothed"] < errors["live"] < 0.3 < errors["/odometry/filtered"] < 0.8
    assert "/odometry/filtered: absolute" in outcome.out
    assert "turned and shifted" in (tmp_path / "out/report.html").read_text()


def test_a_configured_source_gives_way_to_the_truth_and_fixes_are_not_fitted(srwo, tmp_path):
    drive = Drive(seconds=10)
    drive.topics["pose"]["y"] += 1
    bag = drive.write(tmp_path, ["twist", "pose", "fix"])
    outcome = replay(srwo, tmp_path, bag, configuration("twist:vx,yaw_rate pose:x,y,yaw fix:x,y"), "--truth", "fix")
    result = summary(tmp_path / "out")
    assert (set(result["sources"]), "source fix is left out" in outcome.out) == ({"twist", "pose"}, True)
    assert result["rmse"] == pytest.approx(1, abs=0.1)


def test_a_tum_file_in_another_frame_and_by_another_clock_is_aligned(srwo, tmp_path):
    true = (drive := Drive()).truth(times := np.arange(2, 38, 0.05))
    places = (true["x"] + 1j * true["y"]) * np.exp(2j) + 100
    lines = [
        f"{t + 7} {p.real} {p.imag} 0 0 0 {np.sin(a)} {np.cos(a)}"
        for t, p, a in zip(times, places, true["yaw"] / 2 + 1, strict=True)
    ]
    bag = drive.write(tmp_path, ["twist", "imu", "fix"])
    replay(srwo, tmp_path, bag, configuration(SOURCES), "--truth", write(tmp_path / "truth.txt", "\n".join(lines)))
    result = summary(tmp_path / "out")
    assert float(result["alignment"].split()[0]) == pytest.approx(START / SECOND - 7, abs=0.03)
    assert max(result["accuracy"]["live"][key] for key in ("absolute", "relative")) < 0.05


def test_another_run_s_truth_is_not_shifted_to_fit(srwo, tmp_path):
    truth = write(tmp_path / "t.txt", "\n".join(f"{5000 + each / 10} {each * 0.03} 0 0 0 0 0 1" for each in range(100)))
    bag = Drive(seconds=12).write(tmp_path, ["twist", "imu", "fix"])
    outcome = replay(srwo, tmp_path, bag, configuration(SOURCES), "--truth", truth)
    assert ("rmse" in summary(tmp_path / "out"), "check its clock" in outcome.err) == (False, True)


def test_a_truth_that_is_neither_file_nor_topic_is_answered_with_the_topics(srwo, tmp_path):
    bag = Drive(seconds=2).write(tmp_path, ["twist", "imu", "fix"])
    for given in ("/fx", "/imu"):
        outcome = replay(srwo, tmp_path, bag, configuration(SOURCES), "--truth", given)
        assert (outcome.status, "holds /fix" in outcome.err) == (2, True)


def test_the_best_track_is_written_for_other_tools(srwo, tmp_path):
    bag, out = Drive(seconds=8).write(tmp_path, ["twist", "imu", "fix"]), tmp_path / "out"
    replay(srwo, tmp_path, bag, configuration(SOURCES), "--smooth")
    best, written = rows(out / "smoothed.csv"), read_tum(out / "trajectory.tum", pytest.fail)
    places = np.array([[float(each[axis]) for axis in ("x", "y", "yaw")] for each in best])
    assert written.positions[:, :2] == pytest.approx(places[:, :2])
    assert Rotation.from_matrix(written.attitudes).as_rotvec()[:, 2] == pytest.approx(places[:, 2])
    longitude, latitude = json.loads((out / "track.geojson").read_text())["features"][0]["geometry"]["coordinates"][-1]
    assert geodetic2enu(latitude, longitude, DATUM[2], *DATUM)[:2] == pytest.approx(places[-1, :2], abs=0.01)
    replay(srwo, tmp_path, "stamp,source_id,y0,y1\n1,a,1,2\n")
    assert not (out / "track.geojson").exists()


@pytest.mark.parametrize("side", [1, -1])
def test_a_track_over_the_antimeridian_is_cut_there(srwo, tmp_path, side):
    """It starts 11 m short of it, goes 20 m towards it and back, and northwards throughout."""
    easts = [*range(20), *range(20, -1, -1)]
    log = "stamp,source_id,y0,y1\n" + "".join(f"{step},a,{side * east},{step}\n" for step, east in enumerate(easts))
    settings = "--set", f"datum=[0, {side * 179.9999}, 0]", "--set", "rate=1", "--set", "model.process_noise=10"
    assert replay(srwo, tmp_path, log, PLANE, *settings).status == 0
    geometry = json.loads((tmp_path / "out/track.geojson").read_text())["features"][0]["geometry"]
    assert geometry["type"] == "MultiLineString"
    out, beyond, back = geometry["coordinates"]
    assert all(np.ptp(np.array(part)[:, 0]) < 0.001 for part in (out, beyond, back))
    assert [out[-1][0], beyond[0][0], beyond[-1][0], back[0][0]] == [side * 180, -side * 180, -side * 180, side * 180]
    assert out[-2][1] < out[-1][1] == beyond[0][1] < beyond[1][1]


@pytest.mark.parametrize(
    "content",
    [
        TUM.replace("\n", "\r\n"),
        TUM.encode("utf-16"),
        TUM.encode("utf-8-sig"),
        TUM.replace(" ", "\t"),
        TUM.replace(" ", ", "),
        TUM.replace(".", ","),
        TUM.replace("# stamp x y z", "timestamp tx ty tz"),
    ],
    ids=range(7),
)
def test_a_tum_file_is_read_however_it_was_saved(tmp_path, content):
    path = write(tmp_path / "t.txt", content)
    assert is_tum(path)
    found = read_tum(path, pytest.fail)
    assert (found.stamps.tolist(), found.positions.tolist()) == ([1_500_000_000, 2_250_000_000], [[1, 2, 3], [4, 5, 6]])


def test_its_bad_lines_are_counted(tmp_path):
    read_tum(write(tmp_path / "t.txt", TUM + "3 nan 0 0 0 0 0 1\n4 1 2"), (warnings := []).append)
    assert ("2 lines" in warnings[0], "line 4" in warnings[0]) == (True, True)
