"""An ordinary robot, with one of each sensor: blame through the dynamics, calibration and learned noise."""

import json
import math

import numpy as np
import pytest

from srwo_ros.config.build import build_estimator
from srwo_ros.core import Measurement, Timeline
from srwo_ros.logs.state_file import load_records, save_records
from srwo_ros.sim.scenario import load_scenario
from support.files import SECOND, config_of, replay, rows, summary
from support.rover import FAULT, Drive


@pytest.fixture(scope="module")
def sound():
    return Drive(90, compass={"offset": (0.5,)})


@pytest.mark.parametrize(
    ("source", "fault", "size", "reason"),
    [
        ("gnss", "bias", 25, "biased"),
        ("gnss", "noisy", 12, "noisy"),
        ("gnss", "stuck", 0, "stuck"),
        ("compass", "bias", 12, "biased"),
        ("compass", "drift", 15, "drifting"),
        ("gyro", "bias", 15, "biased"),
        ("gyro", "dead", 0, "stuck"),
        ("wheels", "slip", 0, "slipping"),
        ("wheels", "dead", 0, "stuck"),
    ],
)
def test_a_fault_is_named_with_its_reason_and_start_and_is_forgiven(source, fault, size, reason):
    drive = Drive(**{source: {"fault": fault, "size": size}})
    assert drive.faults() == {source: (reason, pytest.approx(FAULT[0], abs=2.5), pytest.approx(FAULT[1] + 3, abs=5))}
    assert not any(each.distrusted for each in drive.estimator.sources())
    assert drive.error["rmse"] < 1.35


def test_at_a_fast_rate_a_jump_is_blamed_in_the_tick_that_shows_it():
    drive = Drive(33, settings=["rate=50"], compass={"fault": "bias", "size": 30, "during": (30.03, 40)})
    heard = [each for each in drive.estimates if "compass" in each.source_ids and drive.seconds(each.stamp) > 30.03]
    weights = [each.weights[each.source_ids.index("compass")] for each in heard]
    assert max(weights[0], *weights[15:]) < 0.1
    assert max(weights) < 0.7
    assert list(drive.faults()) == ["compass"]


def test_a_source_is_unchecked_soon_after_the_others_fall_silent():
    def edit(each):
        return each._replace(value=()) if each.source_id != "compass" and each.stamp > 1021 * SECOND else each

    statuses = {each.source_id: each.status for each in Drive(29, edit=edit).estimator.sources()}
    assert statuses["compass"] == "unchecked"


def test_two_faults_at_once_are_both_named():
    drive = Drive(gnss={"fault": "bias", "size": 25}, compass={"fault": "bias", "size": 12})
    assert set(drive.faults()) == {"gnss", "compass"}
    assert drive.error["rmse"] < 1.2


def test_when_nothing_can_say_which_of_two_is_wrong_neither_is_blamed():
    alone = {"gnss": None, "compass": None, "settings": ["model.initial_state=[20,-10,2,0,0,0]"]}
    drive = Drive(44, gyro={"fault": "drift", "size": 15, "during": (25, 45)}, **alone)
    assert drive.faults() == {}
    assert {each.source_id: each.reason for each in drive.estimator.sources()} == dict.fromkeys(
        ["wheels", "gyro"], "conflict"
    )
    assert set(drive.history.conflicts()) == {"wheels", "gyro"}


@pytest.mark.parametrize("source", ["gyro", "wheels"])
def test_nor_is_either_blamed_by_how_smooth_its_readings_are(source):
    def edit(each):
        ramp = 0.03 * max(each.stamp / SECOND - 1010, 0)
        return each._replace(value=(*each.value[:-1], each.value[-1] + ramp)) if each.source_id == source else each

    drive = Drive(22, edit=edit, gnss=None, compass=None)
    assert (drive.faults(), set(drive.history.conflicts())) == ({}, {"wheels", "gyro"})


def test_a_receiver_that_keeps_its_offset_wins_back():
    drive = Drive(65, wheels={"scale": (1,)}, gnss={"fault": "bias", "size": 60, "during": (10, 99)})
    assert drive.faults()["gnss"][2] < 55
    assert math.dist(drive.estimates[-1].state[:2], drive.run.truth[-1, :2]) == pytest.approx(18, abs=2)


@pytest.mark.parametrize("start", [12.0, 12.04])
def test_a_jump_among_a_step_s_fixes_is_resisted_and_then_believed_as_any_other(start):
    drive = Drive(
        70, gnss={"rate": 40, "noise": (1e-4,), "slow": (0,), "fault": "bias", "size": 2000, "during": (start, 70)}
    )
    ((reason, began, ended),) = drive.faults().values()
    assert (reason, began) == ("biased", pytest.approx(start, abs=0.5))
    assert 20 < ended < 60


def test_a_robot_with_no_wheels_may_brake_without_its_receiver_taking_the_blame():
    drive = Drive(
        50,
        settings=["sources.gnss.covariance=0.004"],
        truth={"stops": (35, 45)},
        wheels=None,
        gnss={"rate": 1, "noise": (0.004,), "slow": (0,)},
    )
    assert (drive.faults(), drive.error["rmse"] < 0.3) == ({}, True)


def test_a_spell_of_scatter_takes_nothing_from_a_receiver_s_slow_error():
    drive = Drive(90, gnss={"fault": "noisy", "size": 8, "during": (20, 65)})
    assert drive.estimates[-1].covariance[0, 0] > Drive(90).estimates[-1].covariance[0, 0] / 2


def test_a_wild_first_fix_does_not_keep_the_estimate():
    def edit(each):
        return each._replace(value=(900, 900)) if each.source_id == "gnss" and each.stamp == 1000 * SECOND else each

    drive = Drive(20, edit=edit)
    assert (drive.error["rmse"] < 1.5, drive.faults()) == (True, {})
    assert drive.estimates[-1].covariance[0, 0] < 1


def test_a_miscalibrated_robot_is_calibrated_and_trusted(sound):
    assert sound.faults() == {}
    assert {each.status for each in sound.estimator.sources()} == {"trusted"}
    assert sound.learned["gyro", "yaw_rate"].offset == pytest.approx(0.03, abs=0.002)
    assert sound.learned["compass", "yaw"].offset == pytest.approx(0.5, abs=0.06)
    assert sound.learned["wheels", "vx"].scale == pytest.approx(
        1.1, abs=3 * sound.learned["wheels", "vx"].scale_deviation
    )
    assert sound.learned["wheels", "vx"].scale_deviation < 0.025
    assert sound.learned["wheels", "yaw_rate"].scale == pytest.approx(1.3, abs=0.04)
    assert sound.learned["gnss", "x"].offset is None
    assert 0.3 < sound.error["nees"] < 3


def test_calibration_survives_a_restart(sound, tmp_path):
    restarted = build_estimator(sound.config)
    save_records(tmp_path / "state.json", sound.estimator)
    load_records(tmp_path / "state.json", restarted, pytest.fail)
    stamp = 9000 * SECOND
    readings = {"gyro": [0.03], "compass": [1.5], "wheels": [1.1, 0, 0]}
    estimate = restarted.step(stamp, [Measurement(stamp, *each) for each in readings.items()])
    assert estimate.state[2:] == pytest.approx([1, 1, 0, 0], abs=0.07)
    assert restarted.export_records()["calibration"].keys() == {"gyro", "compass", "wheels", "gnss"}


def test_a_saved_calibration_is_not_applied_on_top_of_the_same_figure_in_the_configuration(sound):
    restarted = build_estimator(load_scenario("robot", settings=["sources.gyro.offset=0.03"]).observer)
    restarted.import_records(json.loads(json.dumps(sound.estimator.export_records())))
    assert restarted.step(SECOND, [Measurement(SECOND, "gyro", [0.03])]).state[5] == pytest.approx(0, abs=0.005)
    assert restarted.export_records()["calibration"].keys() == {"compass", "wheels", "gnss"}


def test_a_parked_robot_learns_its_gyro_s_bias_and_no_scale_and_holds_its_heading():
    start = ["model.initial_state=[20,-10,2,0,0,0]", "model.initial_covariance=1e-4"]
    drive = Drive(30, start, {"stops": (0, 99)}, compass=None)
    assert drive.learned["gyro", "yaw_rate"].offset == pytest.approx(0.03, abs=0.002)
    assert [each for each in drive.learned.values() if each.scale is not None] == []
    assert drive.estimates[-1].state[2] == pytest.approx(2, abs=0.01)


@pytest.mark.parametrize(("turn", "heading"), [(0, 0), (0.5, 5)])
def test_wheels_that_give_only_a_speed_tell_standing_from_turning_on_the_spot(turn, heading):
    sources = "{wheels: {measures: [vx], covariance: 0.001}, gyro: {measures: [yaw_rate], covariance: 0.0001}}"
    estimator = build_estimator(
        config_of(f"model: {{type: planar, initial_state: [0, 0, 0, 0, 0, 0]}}\nsources: {sources}")
    )
    random = np.random.default_rng(0)
    for tick in range(200):
        stamp, rate = tick * SECOND // 10, random.normal(0.02 + turn * (tick >= 100), 0.01)
        estimate = estimator.step(stamp, [Measurement(stamp, "wheels", [0]), Measurement(stamp, "gyro", [rate])])
    assert math.remainder(estimate.state[2] - heading, math.tau) == pytest.approx(0, abs=0.1)
    assert estimate.covariance[4, 4] < 0.01


def test_two_compasses_that_only_disagree_do_not_drift_together():
    estimator = build_estimator(
        config_of("model: {type: planar}\nsources: {default: {measures: [yaw], covariance: 0.001}}")
    )
    random = np.random.default_rng(0)
    for stamp in range(0, 60 * SECOND, SECOND // 10):
        estimate = estimator.step(
            stamp, [Measurement(stamp, name, [random.normal(at, 0.03)]) for name, at in (("a", 1), ("b", 1.1))]
        )
    assert [each.offset for each in estimator.calibrations()] == pytest.approx([-0.05, 0.05], abs=0.02)
    assert estimate.state[2] == pytest.approx(1.05, abs=0.05)


def test_known_figures_are_used_and_calibrate_false_stops_the_learning():
    known = ["sources.gyro.scale=57.3", "sources.gyro.covariance=0.33", "sources.wheels.scale=[1.1,1,1.3]"]
    drive = Drive(25, [*known, "sources.wheels.calibrate=false"], gyro={"scale": (57.3,), "offset": (1.0,)})
    assert drive.learned["gyro", "yaw_rate"].offset == pytest.approx(1.0, abs=0.2)
    assert drive.learned["gyro", "yaw_rate"].variance == pytest.approx(0.33, rel=0.3)
    assert drive.learned["wheels", "vx"].scale is None
    assert (drive.error["rmse"] < 1.2, drive.faults()) == (True, {})


@pytest.mark.parametrize("declared", [1e-9, 1])
def test_declared_covariances_are_only_a_hint(declared):
    true = {"wheels": 0.001, "gyro": 1e-4, "compass": 0.0025}
    settings = [f"sources.{name}.covariance={declared}" for name in true]
    drive = Drive(30, settings, **{name: {"noise": (variance,)} for name, variance in true.items()})
    assert drive.faults() == {}
    for name, value in (("wheels", "vx"), ("gyro", "yaw_rate"), ("compass", "yaw")):
        assert drive.learned[name, value].variance == pytest.approx(true[name], rel=0.5)


def test_a_filtered_output_gains_no_weight():
    smoothed = {}

    def edit(each):
        if each.source_id != "gnss":
            return each
        smoothed["at"] = 0.7 * smoothed.get("at", np.array(each.value)) + 0.3 * np.array(each.value)
        return each._replace(value=smoothed["at"])

    assert Drive(30, truth={"stops": (0, 99)}, edit=edit).learned["gnss", "x"].variance >= 0.39


@pytest.mark.parametrize("rate", [1, 30])
@pytest.mark.parametrize("speed", [0.4, 10])
def test_it_starts_anywhere_at_any_heading_with_no_compass_at_any_rate(rate, speed):
    truth = {"speed": speed, "initial_state": (4e4, -7e3, 2.8, 0, 0, 0)}
    settings = [f"rate={rate}", "sources.gnss.mount.xyz=[-0.8,0.4,1]", "sources.gnss.covariance=4e-4"]
    drive = Drive(20, settings, truth, compass=None, gnss={"noise": None, "slow": (0,)})
    assert drive.faults() == {}
    # At a crawl, 20 s leave two headings open.
    assert drive.estimates[-1].state[:3] == pytest.approx(drive.run.truth[-1, :3], abs=0.12 if speed > 1 else 0.35)


def test_live_with_late_data_equals_replay():
    drive, random = Drive(12, compass={"fault": "bias", "size": 12, "during": (6, 9)}), np.random.default_rng(0)
    live, readings = Timeline(build_estimator(drive.config)), drive.run.measurements
    arrivals = [each.stamp + int(random.integers(SECOND // 4)) for each in readings]
    for index in np.argsort(arrivals):
        live.advance(min(arrivals[index], drive.estimates[-1].stamp))
        live.add(readings[index])
    last = live.revise()
    assert last.state == pytest.approx(drive.estimates[-1].state, abs=1e-9)
    assert last.covariance == pytest.approx(drive.estimates[-1].covariance, abs=1e-9)
    assert live.estimator.calibrations() == drive.estimator.calibrations()


def test_the_terminal_the_summary_and_the_report_tell_one_story(srwo, tmp_path):
    srwo("simulate", "robot", "--output", tmp_path)
    outcome = replay(srwo, tmp_path, tmp_path / "measurements.csv", tmp_path / "config.yaml", "--report")
    result, page = summary(tmp_path / "out"), (tmp_path / "out/report.html").read_text()
    told = {each["source"]: (each["reason"], round(each["start"] - 1000, -1)) for each in result["faults"]}
    assert told == {"compass": ("biased", 20), "wheels": ("slipping", 40), "gnss": ("biased", 60)}
    assert "3 of 4 sources were distrusted" in page
    for name, (reason, _) in told.items():
        assert f"{name} was {reason} from" in outcome.out
        assert f"{name}</bdi></b> was <b>{reason}</b>" in page
    gyro = result["sources"]["gyro"]
    assert gyro["offset"] == {"yaw_rate": pytest.approx(0.03, abs=0.003)}
    assert gyro.get("scale", {"yaw_rate": 1}) == {"yaw_rate": pytest.approx(1, abs=0.01)}
    assert f"{gyro['offset']['yaw_rate']:.4g} ±" in page
    assert f"covariance: [{float(format(gyro['variance']['yaw_rate'], '.2g'))}" in page
    assert json.loads((tmp_path / "peers.json").read_text())["oracle"] < 1


def test_the_node_publishes_what_a_replay_learns(ros, srwo):
    from srwo_ros.msg import Calibration
    from support.ros import stamp_of

    srwo("simulate", "robot", "--duration", 8, "--output", ros.folder)
    log, config = ros.folder / "measurements.csv", ros.folder / "config.yaml"
    replay(srwo, ros.folder, log, config)
    gyro, last = summary(ros.folder / "out")["sources"]["gyro"], rows(ros.folder / "out/estimates.csv")[-1]
    ros.observer(config, "-p", "use_sim_time:=true")
    heard, (states, _) = ros.listen(Calibration, "/calibration"), ros.outputs()
    ros.until(lambda: ros.node.count_subscribers("/measurements"))
    assert ros.finish(ros.start("play", log, "--clock", "--rate", 4)) == 0
    ros.until(lambda: heard and stamp_of(heard[-1]) == round(float(last["stamp"]) * 10) * SECOND // 10)
    ros.spin(1.5)
    assert list(states[-1].state) == pytest.approx([float(last[name]) for name in states[-1].names], abs=1e-9)
    (live,) = (each for each in heard[-1].values if each.source_id == "gyro")
    assert [live.offset, live.variance] == pytest.approx(
        [gyro["offset"]["yaw_rate"], gyro["variance"]["yaw_rate"]], abs=1e-9
    )
    assert 0 < live.offset_deviation < 0.005
    assert math.isnan(live.scale)


def test_a_receiver_that_snaps_back_from_a_drift_that_went_unnoticed_is_believed():
    def drifting(each):
        seconds = each.stamp / SECOND - 1000
        if each.source_id != "gnss" or not 30 < seconds < 60:
            return each
        return each._replace(value=np.add(each.value, [0.2 * (seconds - 30), 0]))

    drive = Drive(70, edit=drifting)
    assert not any(each.distrusted for each in drive.estimator.sources())
    assert math.dist(drive.estimates[-1].state[:2], drive.run.truth[-1][:2]) < 3


def test_a_noisy_compass_that_declares_a_placeholder_is_not_blamed():
    drive = Drive(30, ["sources.compass.covariance=1e-9"], compass={"noise": (0.06**2,), "rate": 10})
    assert drive.faults() == {}


def test_the_covariance_widens_while_the_model_does_not_fit():
    def swinging(each):
        swing = 4 * math.sin(2 * each.stamp / SECOND)
        return each._replace(value=np.add(each.value, swing)) if each.source_id == "gnss" else each

    settings = ["sources.gnss.trusted=true"]
    usual, misfitting = (Drive(40, settings, edit=edit, compass=None) for edit in (lambda each: each, swinging))
    assert misfitting.estimates[-1].covariance[0, 0] > 3 * usual.estimates[-1].covariance[0, 0]
