"""Drivers' mistakes are named, and their remedies mend them."""

import json
import math

import numpy as np
import pytest

from srwo_ros.diagnosis import inquiry
from srwo_ros.diagnosis.edits import scaled, with_keys
from srwo_ros.diagnosis.examination import examine, examined_part, members_of
from srwo_ros.diagnosis.explanation import APPARENT, Explanation
from srwo_ros.diagnosis.omissions import Omissions
from srwo_ros.logs.bags.writer import bag_writer
from support import mistakes
from support.files import config_of, replay, rows, summary, write
from support.ground import TYPES, Drive, configuration, topics_of, writer_of
from support.mistakes import MISTAKES


def examined(log, config):
    return examine(log, config, Omissions(pytest.fail))


def spoiled(folder, name, seed=0):
    """A bag with this mistake, and its configuration."""
    (sources, topic, change, _), drive = MISTAKES[name], Drive(seed)
    drive.topics[topic] |= change(drive.topics[topic])
    model = "spatial" if sources == mistakes.SLOPES else "planar"
    return drive.write(folder, topics_of(sources)), configuration(sources, model=model)


def error(srwo, folder, bag, config, *options):
    assert replay(srwo, folder, bag, config, "--truth", folder / "truth.csv", *options).status == 0
    return summary(folder / "out")["rmse"]


@pytest.mark.parametrize("name", MISTAKES)
def test_a_mistake_is_named_and_its_remedies_leave_nothing_to_mend(tmp_path, name):
    bag, config = spoiled(tmp_path, name, seed=len(name))
    findings, mended, *_ = examined(bag, config_of(config))
    assert MISTAKES[name][3] in [each.kind for each in findings if each.certain]
    assert {each.source for each in findings} == {"odom" if "beacon" in name else MISTAKES[name][1]}
    assert not [each for each in examined(bag, mended)[0] if each.remedy]


@pytest.mark.parametrize("sources", [mistakes.COMPASS, mistakes.INDOOR, mistakes.FEELING, mistakes.RANGED])
@pytest.mark.parametrize("noise", [0.02, 1.0])
def test_a_sound_robot_gets_no_finding_and_pays_for_no_replay(tmp_path, monkeypatch, sources, noise):
    monkeypatch.setattr("srwo_ros.diagnosis.trial.fit_of", lambda *_: pytest.fail("the estimator was replayed"))
    bag = Drive(7, fix_noise=noise).write(tmp_path, topics_of(sources))
    assert examined(bag, config_of(configuration(sources)))[0] == []


@pytest.mark.parametrize(
    ("name", "limit"),
    [
        ("gyro on its side", 0.2),
        pytest.param("a twist in the world", 0.03, marks=pytest.mark.slow),
        ("wheels on their own clock", 0.2),
        pytest.param("poses delayed", 0.03, marks=pytest.mark.slow),
        pytest.param("odometry reset", 0.3, marks=pytest.mark.slow),
        ("wheels silent when still", 0.3),
    ],
)
def test_the_remedies_of_the_summary_give_the_right_result(srwo, tmp_path, name, limit):
    bag, config = spoiled(tmp_path, name)
    outcome = replay(srwo, tmp_path, bag, config, "--set", "rate=2", "--set", "estimator=paper", "--report")
    findings = summary(tmp_path / "out")["findings"]
    assert list(findings[0]) == ["source", "kind", "text", "remedy", "topic", "values", "certain", "rivals"]
    assert findings[0]["text"] in outcome.out
    assert 'id="mistakes"' in (tmp_path / "out/report.html").read_text()
    options = [f"--set={key}={json.dumps(value)}" for each in findings for key, value in each["remedy"].items()]
    assert error(srwo, tmp_path, bag, config, *options) < limit
    assert summary(tmp_path / "out")["findings"] == []


def test_unmended_an_accelerometer_without_gravity_does_not_drag_the_estimate(srwo, tmp_path):
    assert error(srwo, tmp_path, *spoiled(tmp_path, "gravity removed")) < 0.2


def test_fixes_and_a_speed_alone_are_not_locked_out(srwo, tmp_path):
    assert (
        error(srwo, tmp_path, Drive(seconds=15).write(tmp_path, ["fix", "twist"]), configuration("fix:x,y twist:vx"))
        < 0.2
    )


def test_a_csv_file_is_examined_too_and_its_delay_is_taken_out(srwo, tmp_path):
    lines = ["stamp,source_id,y0"]
    for t in (tick / 10 for tick in range(300)):
        lines += [f"{t + 100:.1f},wheels,{math.sin(t)}", f"{t + 100.3:.1f},gyro,{math.degrees(math.sin(t))}"]
    config = "model: {type: planar}\nsources:\n" + "".join(
        f"  {name}: {{measures: [yaw_rate], covariance: 0.0001}}\n" for name in ("wheels", "gyro")
    )
    findings, *_ = examined(log := write(tmp_path / "log.csv", "\n".join(lines)), config_of(config))
    remedies = {key: value for each in findings for key, value in each.remedy.items()}
    assert remedies == {"sources.gyro.scale": [57.29578], "sources.gyro.delay": 0.3}
    replay(srwo, tmp_path, log, config, *(f"--set={key}={value}" for key, value in remedies.items()))
    assert float(rows(tmp_path / "out/estimates.csv")[200]["yaw_rate"]) == pytest.approx(math.sin(20), abs=0.01)


def test_a_mistake_late_in_a_long_bag_is_found(tmp_path):
    drive = Drive(seconds=400)
    own = drive.topics["odom"]
    own |= {name: own[name] - (own["t"] >= own["t"][3500]) * own[name][3500] for name in "xy"}
    findings, *_ = examined(drive.write(tmp_path, ["odom"]), config_of(configuration("odom:x,y,yaw")))
    assert [each.kind for each in findings] == ["reset"]


def proposing(monkeypatch, source, kind, values, changes):
    """Only this is proposed, and the relations are made to find it likely."""

    def propose(trial):
        for series in trial.used:
            if series.name == source:
                yield Explanation(series, values, kind, "is wrong.", APPARENT, changes(series), judged_as={})

    monkeypatch.setattr(inquiry, "STAGES", [[propose]])


@pytest.mark.parametrize(
    ("source", "kind", "values", "changes"),
    [
        ("imu", "delay", (), lambda series: with_keys(series, delay=0.7)),
        ("imu", "flipped", ("yaw_rate",), lambda series: scaled(series, ("yaw_rate",), -1)),
        ("odom", "scale", ("vx",), lambda series: scaled(series, ("vx",), 0.7)),
        ("fix", "inconsistent", ("x", "y"), lambda series: with_keys(series, ignored=True)),
    ],
)
def test_a_proposal_that_the_filter_does_not_bear_out_is_no_finding(
    tmp_path, monkeypatch, source, kind, values, changes
):
    proposing(monkeypatch, source, kind, values, changes)
    bag = Drive().write(tmp_path, topics_of(mistakes.OUTDOOR))
    assert examined(bag, config_of(configuration(mistakes.OUTDOOR))).findings == []


def test_a_remedy_that_fits_better_in_one_stretch_alone_is_not_certain(tmp_path, monkeypatch):
    proposing(monkeypatch, "fix", "inconsistent", ("x", "y"), lambda series: with_keys(series, ignored=True))
    drive = Drive()
    own = drive.topics["fix"]
    own["x"] = own["x"] + 30 * (np.abs(own["t"] - 28) < 1)
    bag = drive.write(tmp_path, topics_of(mistakes.OUTDOOR))
    assert not [each for each in examined(bag, config_of(configuration(mistakes.OUTDOOR))).findings if each.certain]


def disturbed_compass(folder, **changes):
    """Its error comes and goes, whichever way it faces."""
    drive = Drive(seconds=90)
    own = drive.topics["heading"]
    own |= {"yaw": own["yaw"] + 0.3 * np.sin(2.3 * own["t"]), **changes}
    sources = mistakes.OUTDOOR + " heading:yaw"
    return drive, examined(drive.write(folder, topics_of(sources)), config_of(configuration(sources)))


def test_a_disturbed_compass_is_left_out(tmp_path):
    (finding,) = disturbed_compass(tmp_path)[1].findings
    assert (finding.kind, finding.remedy) == ("uncalibrated", {"sources.heading.ignored": True})


def test_remedies_that_a_later_one_makes_needless_are_taken_back(tmp_path):
    _, examination = disturbed_compass(tmp_path, shift=1)
    (finding,) = examination.findings
    assert finding.remedy == {"sources.heading.ignored": True}
    assert examination.config.sources["heading"].quaternion_order == "xyzw"

    exhibit = examination.grounds["heading", finding.kind]()
    assert "as imu does" in finding.text
    assert exhibit.witness == "imu, added up"
    # With w first, a level body's heading reads as a constant.
    assert np.ptp(np.cos(exhibit.before[:, 1])) < 0.01
    assert not len(exhibit.after)


@pytest.mark.parametrize(
    ("name", "value", "witness"),
    [
        ("wheels of twice the size", "vx", "the speed of fix"),
        ("heading from north", "yaw", "the course of fix"),
        ("wheels on their own clock", "arrival after the stamp", "imu"),
    ],
)
def test_the_evidence_is_against_the_source_that_the_text_names(tmp_path, name, value, witness):
    bag, config = spoiled(tmp_path, name)
    examination = examined(bag, config_of(config))
    (finding,) = examination.findings
    exhibit = examination.grounds[finding.source, finding.kind]()
    assert (exhibit.value, exhibit.witness) == (value, witness)
    before, after = (
        np.median(np.abs(each[:, 1] - np.interp(each[:, 0], *exhibit.implied.T)))
        for each in (exhibit.before, exhibit.after)
    )
    assert after < before / 5


def findings_of(folder, drive, sources, config=None):
    bag = drive.write(folder, topics_of(sources))
    return examined(bag, config_of(config or configuration(sources))).findings


def certain_of(findings):
    return [(each.source, each.kind) for each in findings if each.certain]


def lost_with_its_wheels():
    """The wheels' turn rate is converted to radians twice, and the pose is computed from it."""
    drive = Drive()
    wheels, pose = drive.topics["odom"], drive.topics["pose"]
    wheels["yaw_rate"] = np.radians(wheels["yaw_rate"])
    wheels["yaw"] = wheels["yaw_rate"].cumsum() / 10
    place = (wheels["vx"] * np.exp(1j * wheels["yaw"])).cumsum() / 10
    wheels |= {"x": place.real, "y": place.imag}
    pose |= {name: np.interp(pose["t"], wheels["t"], wheels[name]) for name in ("x", "y", "yaw")}
    return drive


def test_a_pose_that_is_computed_from_the_wheels_does_not_outvote_a_gyro(tmp_path):
    findings = findings_of(tmp_path, lost_with_its_wheels(), mistakes.INDOOR)
    assert certain_of(findings) == [("odom", "degrees"), ("pose", "inconsistent")]


def test_a_gyro_with_no_orientation_is_not_certainly_shrunk_until_the_robot_hardly_turns(tmp_path):
    drive = lost_with_its_wheels()
    drive.topics["imu"]["yaw"] *= 0
    findings = findings_of(tmp_path, drive, mistakes.INDOOR)
    assert findings
    assert not certain_of(findings)


def test_a_pose_with_a_scale_of_its_own_does_not_convict_the_wheels(tmp_path):
    drive = Drive()
    drive.topics["pose"] |= mistakes.times(0.4, "x y")(drive.topics["pose"])
    drive.topics["pose"]["z"] = 0.2 * np.sin(drive.topics["pose"]["t"])
    (finding,) = findings_of(tmp_path, drive, mistakes.INDOOR)
    assert not finding.certain
    assert "it is pose that has the wrong scale" in finding.text


def test_a_velocity_in_the_body_that_is_taken_for_the_worlds_is_told_so(tmp_path):
    sources = "twist:vx,vy imu:yaw,yaw_rate fix:x,y"
    config = configuration(sources).replace("measures: [vx,vy]", "measures: [vx,vy], twist_in_world: true")
    (finding,) = findings_of(tmp_path, Drive(), sources, config)
    assert (finding.kind, finding.remedy) == ("wrong_frame", {"sources.twist.twist_in_world": False})


def test_a_remedy_after_which_the_sources_still_do_not_fit_is_not_certain(tmp_path, monkeypatch):
    proposing(monkeypatch, "odom", "scale", ("vx",), lambda series: scaled(series, ("vx",), 3))
    drive = Drive(seconds=90)
    drive.topics["odom"]["vx"] *= 10
    assert not certain_of(findings_of(tmp_path, drive, mistakes.OUTDOOR))


def test_a_gyro_with_bursts_gets_no_unit_and_is_left_out_whole(tmp_path):
    drive = Drive()
    own = drive.topics["imu"]
    own |= {name: own[name] + 20 * (own["t"] % 4 < 0.5) for name in ("roll_rate", "pitch_rate", "yaw_rate")}
    config = configuration(mistakes.SLOPES, model="spatial")
    (finding,) = findings_of(tmp_path, drive, mistakes.SLOPES, config)
    assert certain_of([finding]) == [("imu", "inconsistent")]
    assert finding.values == ("roll_rate", "pitch_rate", "yaw_rate")


def test_a_pressure_of_shallow_water_does_not_make_a_depth_a_thousand_times_larger(tmp_path):
    drive = Drive()
    own = drive.topics["pose"]
    own["z"] = -0.5 + 0.3 * np.sin(own["t"] / 2)
    kind = "sensor_msgs/msg/FluidPressure"
    write_pressure = writer_of(kind, "header.stamp", "header.frame_id", "fluid_pressure", "variance")
    with bag_writer(bag := tmp_path / "dive.mcap", {"/pose": TYPES["pose"], "/pressure": kind}) as add:
        for (time, raw), height in zip(drive.messages("pose"), own["z"], strict=True):
            add("/pose", time, raw)
            add("/pressure", time, write_pressure(time, "base_link", 101_325 - 10_050 * height, 100.0))
    config = configuration("pose:x,y,z,yaw", model="spatial") + f"\n  baro: {{topic: /pressure, message: {kind}}}"
    assert certain_of(examined(bag, config_of(config)).findings) == [("baro", "fluid")]


@pytest.mark.parametrize(("factor", "kinds"), [(1e-9, ["empty"]), (0, [])])
def test_a_dead_twist_beside_a_pose_is_named_unless_it_is_left_at_zero(tmp_path, factor, kinds):
    drive = Drive()
    drive.topics["odom"] |= mistakes.times(factor, "vx yaw_rate")(drive.topics["odom"])
    assert [each.kind for each in findings_of(tmp_path, drive, "odom:x,y,yaw imu:yaw_rate")] == kinds


def test_an_imu_that_is_upside_down_and_in_degrees_is_turned_over_and_not_mirrored(tmp_path):
    drive = Drive()
    own = drive.topics["imu"]
    own |= mistakes.times(-1, "pitch_rate yaw_rate ay az")(own)
    own |= mistakes.times(mistakes.DEGREES, "roll_rate pitch_rate yaw_rate")(own)
    sources = "odom:vx,vy imu:roll_rate,pitch_rate,yaw_rate,ax,ay,az fix:x,y,z"
    findings = findings_of(tmp_path, drive, sources, configuration(sources, model="spatial"))
    assert sorted(certain_of(findings)) == [("imu", "degrees"), ("imu", "no_mount")]


def test_a_map_that_is_turned_by_about_a_right_angle_has_no_axes_swapped(tmp_path):
    drive = Drive()
    own = drive.topics["pose"]
    place = (own["x"] + 1j * own["y"]) * np.exp(1.9j)
    own |= {"x": place.real, "y": place.imag, "yaw": own["yaw"] + 1.9}
    assert certain_of(findings_of(tmp_path, drive, mistakes.COMPASS + " pose:x,y,yaw")) == [("pose", "origin")]


def test_a_link_that_stalls_for_long_and_catches_up_is_no_clock_of_its_own(tmp_path):
    drive = Drive()
    own = drive.topics["fix"]
    own["t"] = np.where((own["t"] > 8) & (own["t"] < 32), 32 + own["t"] / 1000, own["t"])
    assert [each.kind for each in findings_of(tmp_path, drive, mistakes.OUTDOOR)] == ["late"]


def test_the_robots_of_a_team_share_one_reading_of_a_csv_file(tmp_path):
    lines = ["stamp,source_id,y0"]
    for t in (tick / 10 for tick in range(200)):
        for robot, factor in (("a", 1), ("b", math.degrees(1))):
            lines += [
                f"{t + 100:.1f},{robot}/wheels,{math.sin(t)}",
                f"{t + 100:.1f},{robot}/gyro,{factor * math.sin(t)}",
            ]
    sources = "".join(f"  '*/{name}': {{measures: [yaw_rate], covariance: 0.0001}}\n" for name in ("wheels", "gyro"))
    team = config_of("model: {type: planar}\nrobots: {a: {}, b: {}}\nsources:\n" + sources)
    log, found = write(tmp_path / "log.csv", "\n".join(lines)), []
    for member in members_of(team):
        found += examine(log, examined_part(team, member.name), Omissions(pytest.fail), member=member).findings
        log.unlink(missing_ok=True)
    assert [(each.source, each.kind, each.certain) for each in found] == [("b/gyro", "degrees", True)]


def test_a_fix_that_jumps_backwards_does_not_show_that_a_speed_has_no_sign(srwo, tmp_path):
    assert srwo("simulate", "robot", "--seed", 6, "--output", tmp_path / "case").status == 0
    assert srwo("replay", tmp_path / "case", "--output", tmp_path / "out").status == 0
    assert summary(tmp_path / "out")["findings"] == []
