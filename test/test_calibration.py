"""A careless set-up is mended, a careful one is not dragged, and what is learned is told and kept."""

import json
import math

import numpy as np
import pytest

from srwo_ros.config.build import build_estimator
from srwo_ros.core import Measurement, Planar
from srwo_ros.logs.csv.writer import write_measurements
from srwo_ros.replay.replay import MemoryLog, Replay
from srwo_ros.sim.scenario import load_scenario
from support.files import ROOT, SECOND, replay, summary
from support.rover import Drive

RTK = ["sources.gnss.covariance=4e-4"]
CAREFUL = {"wheels": {"scale": (1,)}, "gyro": {"offset": (0,)}, "gnss": {"noise": None, "slow": (0,)}}
LEVER, DELAY = [0.5, -0.3, 0.0], 0.12


def late(each):
    return each._replace(stamp=each.stamp + round(DELAY * SECOND)) if each.source_id == "gnss" else each


def placed(estimator):
    return {(each.source_id, each.value): each.offset for each in estimator.placements()}


@pytest.fixture(scope="module")
def careless():
    """An antenna off the base whose fixes are stamped late, and an observer that is told neither."""
    readings = Drive(140, [*RTK, f"sources.gnss.mount.xyz={LEVER}"], **CAREFUL).run.measurements
    played = Replay(MemoryLog(list(map(late, readings))), load_scenario("robot", settings=RTK).observer, print)
    list(played.estimates())
    return list(map(late, readings)), played.estimator


def test_a_careful_set_up_is_left_alone():
    drive = Drive(45, RTK, **CAREFUL)
    assert drive.estimator.placements() == []
    assert drive.error["rmse"] < 0.045


def test_a_lever_arm_and_a_delay_are_learned_and_the_source_is_trusted(careless):
    expected = {("gnss", "x"): LEVER[0], ("gnss", "y"): LEVER[1], ("gnss", "delay"): DELAY}
    assert placed(careless[1]) == pytest.approx(expected, abs=0.05)
    assert {each.status for each in careless[1].sources()} == {"trusted"}


def test_the_summary_and_the_report_give_keys_that_leave_nothing_to_learn(careless, srwo, tmp_path):
    write_measurements(log := tmp_path / "log.csv", careless[0])
    config, options = ROOT / "config/observers/rover.yaml", ["--set", *RTK, "--set", "sources.gnss.delay=0.02"]
    outcome, gnss = (
        replay(srwo, tmp_path, log, config, *options, "--report"),
        summary(tmp_path / "out")["sources"]["gnss"],
    )
    assert [*gnss["mount"]["xyz"], gnss["delay"]] == pytest.approx([*LEVER, DELAY], abs=0.05)
    remedies = [each["remedy"] for each in summary(tmp_path / "out")["findings"] if each["kind"] == "mount"]
    assert remedies == [{"sources.gnss.mount": gnss["mount"]}]
    assert f"xyz: {gnss['mount']['xyz']}" in (tmp_path / "out/report.html").read_text()
    assert f"sources.gnss.delay={gnss['delay']}" in outcome.out
    keys = [f"--set=sources.gnss.{key}={json.dumps(gnss[key])}" for key in ("mount", "delay")]
    replay(srwo, tmp_path, log, config, *options, *keys)
    assert not summary(tmp_path / "out")["sources"]["gnss"].keys() & {"mount", "delay"}


@pytest.mark.parametrize("pasted", [False, True])
def test_they_survive_a_restart_and_are_not_applied_twice_once_pasted(careless, pasted):
    settings = [f"sources.gnss.mount.xyz={LEVER}", f"sources.gnss.delay={DELAY}"] * pasted
    restarted = build_estimator(load_scenario("robot", settings=RTK + settings).observer)
    restarted.import_records(json.loads(json.dumps(careless[1].export_records())))
    for stamp in range(SECOND, 2 * SECOND, SECOND // 10):
        readings = {"gnss": LEVER[:2], "compass": [0], "wheels": [0, 0, 0]}
        estimate = restarted.step(stamp, [Measurement(stamp, *each) for each in readings.items()])
    assert estimate.state[:2] == pytest.approx([0, 0], abs=0.06)
    assert (("gnss", "delay") in placed(restarted)) != pasted


def test_a_gyro_s_gain_is_learned():
    drive = Drive(45, RTK, **CAREFUL | {"gyro": {"scale": (0.87,)}})
    assert drive.learned["gyro", "yaw_rate"].scale == pytest.approx(0.87, abs=0.015)
    assert drive.faults() == {}


def test_hard_iron_is_learned():
    def edit(each):
        field = np.exp(1j * each.value[0]) + 0.3 - 0.2j
        return each._replace(value=(np.angle(field),)) if each.source_id == "compass" else each

    drive = Drive(60, RTK, edit=edit, **CAREFUL)
    assert placed(drive.estimator)["compass", "iron"] == pytest.approx(math.hypot(0.3, 0.2), abs=0.1)
    assert not any(each.distrusted for each in drive.estimator.sources())
    assert drive.error["rmse"] < 0.05


def test_wheels_that_are_mounted_askew_are_found():
    def edit(each):
        if each.source_id != "wheels":
            return each
        speed = complex(*each.value[:2]) * np.exp(-0.1j)
        return each._replace(value=(speed.real, speed.imag, each.value[2]))

    drive = Drive(45, [*RTK, "sources.compass.calibrate=false", "sources.compass.trusted=true"], edit=edit, **CAREFUL)
    assert placed(drive.estimator) == {("wheels", "yaw"): pytest.approx(0.1, abs=0.02)}


def test_the_ranges_scale_and_each_anchor_s_offset_are_learned():
    anchors, offsets = [[0, 0], [20, 0], [20, 15], [0, 15]], [0.15, -0.1, 0, 0.05]
    settings = [
        f"sources.a{index}={{type: range, position: {at}, covariance: 0.001}}" for index, at in enumerate(anchors)
    ]
    estimator, random = build_estimator(load_scenario("robot", settings=settings).observer), np.random.default_rng(0)
    state = np.array([14, 6, 1.5])
    for tick in range(600):
        stamp, turn = tick * SECOND // 10, 0.25 + 0.2 * math.sin(0.05 * tick)
        state = Planar().predict(np.array([*state[:3], 1.2, 0, turn]), 0.1, stamp)[0]
        readings, place = {"wheels": random.normal(state[3:], [0.03, 0, 0.05])}, state[:2]
        for index, (at, offset) in enumerate(zip(anchors, offsets, strict=True)):
            readings[f"a{index}"] = [random.normal(1.06 * math.dist(at, place) + offset, 0.03)]
        estimate = estimator.step(stamp, [Measurement(stamp, *each) for each in readings.items()])
    ranges = [each for each in estimator.calibrations() if each.value == "range"]
    assert [each.scale for each in ranges] == pytest.approx([1.06] * 4, abs=0.015)
    assert np.diff([each.offset for each in ranges]) == pytest.approx(np.diff(offsets), abs=0.06)
    assert estimate.state[:2] == pytest.approx(place, abs=0.08)


def test_a_compass_that_is_wrong_from_the_start_is_named_within_seconds_of_setting_off():
    drive = Drive(10, compass={"offset": (2.0,)})
    assert [each.source_id for each in drive.estimator.sources() if each.distrusted] == ["compass"]
    assert math.remainder(drive.estimates[-1].state[2] - drive.run.truth[-1, 2], math.tau) == pytest.approx(0, abs=0.3)
