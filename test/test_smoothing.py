"""Hindsight: every tick again, with all the readings."""

import errno
import io
import runpy
import tempfile
import tracemalloc

import numpy as np
import pytest

from srwo_ros.config.build import build_estimator
from srwo_ros.core import AdaptiveEstimator, Measurement, Source, smooth
from srwo_ros.core.errors import ModelError
from support.files import PLANE, ROOT, SECOND, config_of, replay, rows, summary
from support.ground import START, Drive, configuration, topics_of

OUTDOOR = "twist:vx,yaw_rate imu:yaw_rate fix:x,y"


def crowd(truth, count=8, seed=0):
    random = np.random.default_rng(seed)
    return [
        Measurement((100 + tick) * SECOND // 10, f"s{each}", tuple(place + random.normal(0, 0.1, 2)))
        for tick, place in enumerate(truth)
        for each in range(count)
    ]


class FullFile(io.BytesIO):
    """A temporary file on a disk that has so many bytes free."""

    def __init__(self, room):
        super().__init__()
        self.room, self.used = room, 0

    def write(self, data):
        self.used += len(data)
        if self.used > self.room:
            raise OSError(errno.ENOSPC, "No space left on device")
        return super().write(data)


def walk(ticks):
    return np.random.default_rng(1).normal(0, 0.001**0.5, (ticks, 2)).cumsum(axis=0)


def smoothed(srwo, folder, drive, sources=OUTDOOR):
    bag = drive.write(folder, topics_of(sources))
    assert replay(srwo, folder, bag, configuration(sources), "--smooth", "--truth", folder / "truth.csv").status == 0
    return summary(folder / "out")


def test_a_sound_crowd_is_smoothed_as_the_textbook_does():
    readings = crowd(truth := walk(300))
    found = list(smooth(build_estimator(config_of(PLANE)), readings))
    means = np.reshape([each.value for each in readings], (300, 8, 2)).mean(axis=1)
    # The whole track at once: each reading and each step is a row of one least-squares problem.
    steps = np.diff(np.eye(300), axis=0)
    covariance = np.linalg.inv(np.eye(300) / (0.01 / 8) + steps.T @ steps / 0.001)
    expected, states = covariance @ means / (0.01 / 8), np.array([each.state for each in found])
    assert np.abs(states - expected)[20:].mean() < 0.2 * np.abs(expected - truth).mean()
    assert np.median([each.covariance[0, 0] for each in found]) == pytest.approx(covariance[150, 150], rel=0.3)


def test_models_of_one_s_own_are_smoothed_from_a_wrong_start():
    example, random = runpy.run_path(str(ROOT / "examples/custom_sensor.py")), np.random.default_rng(0)
    model, camera, truth = example["model"], example["camera"], [np.array([1.0, 0])]
    for _ in range(199):
        truth.append(model.predict(truth[-1], 0.1, 0)[0])
    readings = [
        Measurement(tick * SECOND // 10, name, random.normal(camera.observe(state)[0], 0.01))
        for tick, state in enumerate(truth, 1)
        for name in ("left", "right", "top")
    ]
    estimator = AdaptiveEstimator(
        model, {"default": Source(camera, covariance=1e-4)}, rate=10, initial_state=[0.8, 0.2]
    )
    errors = np.array([each.state for each in smooth(estimator, readings)]) - truth
    assert np.abs(errors).max() < 0.02


def test_a_crowd_s_relocation_leaves_the_track_before_it_where_it_was():
    truth = walk(300) + 8 * (np.arange(300) >= 150)[:, None]
    states = np.array([each.state for each in smooth(build_estimator(config_of(PLANE)), crowd(truth))])
    assert np.abs(states - truth).max() < 0.2


def test_memory_does_not_grow_with_the_run():
    peaks = []
    for ticks in (300, 1500):
        readings, estimator = crowd(walk(ticks), 3), build_estimator(config_of(PLANE))
        tracemalloc.start()
        assert sum(1 for _ in smooth(estimator, readings)) == ticks
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]


def test_a_run_with_more_reels_than_checkpoints_is_smoothed_alike(monkeypatch):
    readings = crowd(walk(700), 2)
    expected = list(smooth(build_estimator(config_of(PLANE)), readings))
    monkeypatch.setattr("srwo_ros.core.hindsight.backward._MOST_CHECKPOINTS", 2)
    found = list(smooth(build_estimator(config_of(PLANE)), readings))
    assert len(found) == 700
    assert [each.state.tolist() for each in found] == [each.state.tolist() for each in expected]


def test_what_cannot_be_smoothed_is_refused():
    with pytest.raises(ModelError, match="default estimator"):
        list(smooth(build_estimator(config_of(PLANE + "estimator: paper")), crowd(walk(3))))
    with pytest.raises(ModelError, match="sort"):
        list(smooth(build_estimator(config_of(PLANE)), crowd(walk(3))[::-1]))


def test_the_live_estimates_stay_and_the_smoothed_ones_have_their_stamps(srwo, tmp_path):
    result, out = smoothed(srwo, tmp_path, Drive(fix_noise=0.5)), tmp_path / "out"
    live, again = rows(out / "estimates.csv"), rows(out / "smoothed.csv")
    assert [(each["stamp"], *each) for each in again] == [(each["stamp"], *each) for each in live]
    assert (result["smoothed"]["rmse"] < 0.7 * result["rmse"], result["smoothed"]["nees"] < 3) == (True, True)
    # Nothing reads a heading, so live there is none until it has driven.
    assert float(again[0]["yaw"]) == pytest.approx(0.8, abs=0.05)
    replay(srwo, tmp_path, tmp_path / "drive.mcap", configuration(OUTDOOR))
    assert (rows(out / "estimates.csv"), (out / "smoothed.csv").exists()) == (live, False)


def test_a_gap_in_the_fixes_ends_with_no_jump(srwo, tmp_path):
    drive = Drive(seconds=60)
    drive.topics["fix"]["sent"] = np.abs(drive.topics["fix"]["t"] - 38) > 14
    smoothed(srwo, tmp_path, drive, "twist:vx,yaw_rate fix:x,y")
    steps = {}
    for name in ("estimates", "smoothed"):
        places = np.array([[float(each[axis]) for axis in "xy"] for each in rows(tmp_path / f"out/{name}.csv")])
        steps[name] = np.abs(np.diff(places[400:], 2, axis=0)).max()
    assert steps["smoothed"] < 0.04 < steps["estimates"] / 3


def test_a_fault_that_is_caught_late_is_dated_and_left_out_from_its_start(srwo, tmp_path):
    drive = Drive(seconds=60, fix_noise=0.3)
    drive.topics["twist"]["vx"] += 0.4 * (np.abs(drive.topics["twist"]["t"] - 35) < 5)
    result = smoothed(srwo, tmp_path, drive)
    (fault,) = result["faults"]
    assert fault["start"] - START / SECOND == pytest.approx(30, abs=1.1)
    assert 39 < fault["end"] - START / SECOND < 48
    assert (fault["source"], result["smoothed"]["rmse"] < 0.7 * result["rmse"]) == ("twist", True)


def test_a_robot_that_is_carried_off_is_right_on_both_sides(srwo, tmp_path):
    drive = Drive(seconds=60)
    drive.topics["pose"]["x"] += 6 * (drive.topics["pose"]["t"] > 18)
    smoothed(srwo, tmp_path, drive, "twist:vx,yaw_rate pose:x,y,yaw")
    found = rows(tmp_path / "out/smoothed.csv")
    times = np.array([float(each["stamp"]) - START / SECOND for each in found])
    errors = [float(each["x"]) for each in found] - drive.truth(times)["x"] - 6 * (times > 18)
    assert np.abs(errors[np.abs(times - 18) > 0.5]).max() < 0.1


@pytest.mark.parametrize(
    ("scenario", "options", "most"),
    # Peers need not gain, since each is smoothed against the others' live poses.
    [("drone", (), 1.0), ("fleet", (), 1.0), ("fleet", ("--set", "cooperation=peer"), 1.3)],
)
def test_a_drone_and_a_joint_team_gain_by_it_and_all_know_their_error(srwo, tmp_path, scenario, options, most):
    srwo("simulate", scenario, "--duration", 30, "--output", tmp_path)
    log, config, truth = (tmp_path / name for name in ("measurements.csv", "config.yaml", "truth.csv"))
    assert replay(srwo, tmp_path, log, config, "--smooth", "--report", "--truth", truth, *options).status == 0
    result = summary(tmp_path / "out")
    live, again = (
        [(each["stamp"], each.get("robot")) for each in rows(tmp_path / "out" / name)]
        for name in ("estimates.csv", "smoothed.csv")
    )
    assert (again, result["omitted"]) == (live, [])
    assert (result["smoothed"]["rmse"] < most * result["rmse"], result["smoothed"]["nees"] < 4) == (True, True)


@pytest.mark.parametrize("stage", ["opening", "forward", "backward"])
def test_a_full_temporary_folder_costs_only_the_smoothed_track_and_is_named(srwo, tmp_path, monkeypatch, stage):
    log = "stamp,source_id,y0,y1\n" + "".join(f"{tick / 10},a,1,2\n" for tick in range(1, 200))
    roomy = FullFile(np.inf)
    monkeypatch.setattr("srwo_ros.core.hindsight.smoother.TemporaryFile", lambda: roomy)
    replay(srwo, tmp_path, log, PLANE, "--smooth")
    live = rows(tmp_path / "out/estimates.csv")

    def full_file():
        if stage == "opening":
            raise OSError(errno.ENOSPC, "No space left on device", tempfile.gettempdir())
        return FullFile(0 if stage == "forward" else roomy.used - 1)

    monkeypatch.setattr("srwo_ros.core.hindsight.smoother.TemporaryFile", full_file)
    outcome = replay(srwo, tmp_path, log, PLANE, "--smooth")
    assert (outcome.status, rows(tmp_path / "out/estimates.csv")) == (0, live)
    assert not (tmp_path / "out/smoothed.csv").exists()
    (omitted,) = summary(tmp_path / "out")["omitted"]
    assert ("TMPDIR" in omitted, tempfile.gettempdir() in omitted, omitted in outcome.err) == (True, True, True)
    assert "bug" not in outcome.err


def test_the_track_does_not_jump_where_the_heading_is_searched_for_again_after_an_outage():
    config = config_of("""
    model: {type: planar}
    sources:
      fore: {measures: [x, y], covariance: 0.01, mount: {xyz: [0.2, 0, 0]}}
      aft: {measures: [x, y], covariance: 0.01, mount: {xyz: [-0.2, 0, 0]}}
    """)
    random, readings = np.random.default_rng(0), []
    for tick in (*range(100), *range(220, 300)):
        place = np.array([tick / 20, 3 * np.sin(tick / 40)])
        for name, arm in (("fore", 0.2), ("aft", -0.2)):
            readings.append(
                Measurement(tick * SECOND // 10, name, tuple(random.normal(place + np.array([arm, 0]), 0.05)))
            )
    places = np.array([each.state[:2] for each in smooth(build_estimator(config), readings)])
    assert np.linalg.norm(np.diff(places[20:], axis=0), axis=1).max() < 0.4


@pytest.mark.parametrize("wild", [{45: 30}, {45: -300, 46: 300}])
def test_the_smoother_does_not_give_way_to_an_outlier_that_the_filter_rejected(wild):
    config = config_of("""
    model: {type: planar}
    sources:
      fix: {measures: [x, y], covariance: 1}
      wheels: {measures: [vx, yaw_rate], covariance: 0.001}
    """)
    random, readings = np.random.default_rng(0), []
    for second in range(1, 80):
        readings.append(Measurement(second * SECOND, "wheels", tuple(random.normal((1, 0), 0.03))))
        # The wild fixes come just after a pause.
        if not 41 < second < 45:
            readings.append(Measurement(second * SECOND, "fix", tuple(random.normal((second, wild.get(second, 0)), 1))))
    assert max(abs(each.state[1]) for each in smooth(build_estimator(config), readings)) < 3
