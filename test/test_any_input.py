"""Whatever a bag holds, a replay gives a result or a clear error."""

import numpy as np
import pytest

from srwo_ros.diagnosis import examination, inquiry
from srwo_ros.logs.bags.writer import bag_writer
from srwo_ros.messages.registry import TYPES as STANDARD
from srwo_ros.messages.registry import type_of
from srwo_ros.messages.transforms import DEFINITION, TF_MESSAGE
from srwo_ros.report import page
from srwo_ros.report.recorder import Recorder
from srwo_ros.wire.writer import Writer
from support.files import SECOND, replay, rows, summary
from support.ground import ANCHORS, START, TYPES, Drive, configuration

WHEELS = "odom:vx,yaw_rate"
PLANAR = ("x", "y", "yaw", "vx", "vy", "yaw_rate", "ax", "ay")


def spoil(random, fields):
    for name in sorted(fields.keys() - {"t", "stamp", "frame", "length"}):
        noise, constant = random.normal(0, 1e-6, len(fields["t"])), 0 * fields["t"]
        # A quaternion cannot be made of NaN.
        missing = constant if name in ("roll", "pitch", "yaw") else constant + np.nan
        choices = [fields[name], constant, constant + random.normal(), noise, missing]
        fields[name] = choices[random.choice(5, p=[0.6, 0.1, 0.1, 0.15, 0.05])]


@pytest.mark.parametrize("seed", range(30))
def test_any_subset_of_types_measures_and_fields_gives_a_result_or_a_clear_error(srwo, tmp_path, seed):
    random, drive, words = np.random.default_rng(seed), Drive(seed, seconds=8), []
    model = "planar" if seed % 3 else "spatial"
    topics = random.choice(list(TYPES)[:7], random.integers(1, 5), replace=False).tolist()
    for topic in topics:
        spoil(random, drive.topics[topic])
        offered = [name for name in type_of(TYPES[topic]).measures if model == "spatial" or name in PLANAR]
        chosen = [name for name in offered if random.random() < 0.5] or offered[:1]
        words.append(topic if topic in ANCHORS else f"{topic}:{','.join(chosen)}")
    bag, config = drive.write(tmp_path, topics), configuration(" ".join(words), model=model)
    if seed % 6 == 5:
        outcome = srwo("replay", bag, "--output", tmp_path / "out")
    else:
        outcome = replay(
            srwo, tmp_path, bag, config, "--set", "model.initial_state=null", "--set", "model.initial_covariance=null"
        )
    if outcome.status:
        assert (outcome.status, outcome.err.count("srwo: error:")) == (2, 1)
    else:
        assert summary(tmp_path / "out")["omitted"] == []
        assert np.isfinite([float(value) for value in rows(tmp_path / "out/estimates.csv")[-1].values()]).all()


def unreadable(random, sound):
    """The messages of a topic that was never published, or whose bytes are not of its type."""
    contents = [[], [b""] * 20, [random.bytes(60) for _ in range(20)], [raw[:14] for _, raw in sound[:20]]]
    return [(START + index * SECOND // 10, raw) for index, raw in enumerate(contents[random.integers(4)])]


@pytest.mark.parametrize("seed", range(12))
def test_empty_and_unreadable_topics_are_accounted_for_and_change_nothing(srwo, tmp_path, seed):
    random, drive = np.random.default_rng(seed), Drive(seconds=3)
    sound = {f"/{name}": list(drive.messages(name)) for name in ("odom", "imu")}
    # The bag's writer knows the definitions of ROS's own types alone.
    kinds = [TF_MESSAGE, *(kind for kind in STANDARD if not kind.startswith(("gps_msgs", "ackermann_msgs")))]
    names = ["/initialpose", "/tf", "/tf_static", "/ground_truth", "/odometry/filtered", "/cmd_vel", "/r2/odom", "/fix"]
    useless = {name: str(random.choice(kinds)) for name in names}
    useless |= {"/initialpose": TYPES["pose"], "/tf": TF_MESSAGE, "/r2/odom": TYPES["odom"]}
    spoiled = {name: unreadable(random, sound["/odom"]) for name in useless}

    for folder, topics in (("clean", sound), ("spoiled", sound | spoiled)):
        types = {name: useless.get(name) or TYPES[name[1:]] for name in topics}
        with bag_writer(tmp_path / f"{folder}.mcap", types) as add:
            for time, name, raw in sorted((time, each, raw) for each, own in topics.items() for time, raw in own):
                add(name, time, raw)
        outcome = srwo("replay", tmp_path / f"{folder}.mcap", "--output", tmp_path / folder, "--no-smooth")
        assert outcome.status == 0, outcome.err

    result = summary(tmp_path / "spoiled")
    assert result["omitted"] == []
    assert result["topics"].keys() == sound.keys() | useless.keys()
    assert rows(tmp_path / "spoiled/estimates.csv") == rows(tmp_path / "clean/estimates.csv")


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("configured", [False, True])
def test_a_bag_of_nothing_but_empty_and_unreadable_topics_gets_a_clear_error(srwo, tmp_path, seed, configured):
    random, sound = np.random.default_rng(seed), list(Drive(seconds=2).messages("odom"))
    types = {f"/{name}": TYPES[name] for name in ("odom", "imu", "fix")} | {"/tf": TF_MESSAGE}
    with bag_writer(bag := tmp_path / "empty.mcap", types) as add:
        for time, name, raw in sorted((time, name, raw) for name in types for time, raw in unreadable(random, sound)):
            add(name, time, raw)
    if configured:
        outcome = replay(srwo, tmp_path, bag, configuration(f"{WHEELS} fix:x,y"))
    else:
        outcome = srwo("replay", bag, "--output", tmp_path / "out")
    assert (outcome.status, outcome.err.count("srwo: error:")) == (2, 1)


def test_an_empty_tf_beside_another_robot_s_gets_a_clear_error(srwo, tmp_path):
    encode = Writer(DEFINITION, "transforms[*].header.frame_id", "transforms[*].child_frame_id")
    with bag_writer(bag := tmp_path / "tf.mcap", {"/tf": TF_MESSAGE, "/r2/tf": TF_MESSAGE}) as add:
        add("/r2/tf", START, encode([("odom", "base_link")]))
    outcome = srwo("replay", bag, "--output", tmp_path / "out")
    assert (outcome.status, "has no sensor" in outcome.err) == (2, True)


def test_a_sideways_speed_that_is_not_measured_and_not_quite_zero_is_no_obstacle(srwo, tmp_path):
    drive = Drive(seconds=8)
    drive.topics["odom"]["vy"] = 1e-4 * np.sin(drive.topics["odom"]["t"])
    assert replay(srwo, tmp_path, drive.write(tmp_path, ["odom"]), configuration(WHEELS)).status == 0
    assert summary(tmp_path / "out")["omitted"] == []


def broken(*_, **__):
    raise KeyError("vx")


@pytest.mark.parametrize(
    ("owner", "name", "value", "text"),
    [
        (inquiry, "STAGES", ((broken,),), "could not check the test any input"),
        (examination, "Evidence", broken, "could not look for drivers"),
        (Recorder, "add", broken, "could not write report.html"),
        (page, "Drawing", broken, "could not write report.html"),
    ],
)
def test_a_failure_in_the_diagnosis_or_the_report_leaves_the_estimates(
    srwo, tmp_path, monkeypatch, owner, name, value, text
):
    monkeypatch.setattr(owner, name, value)
    outcome = replay(srwo, tmp_path, Drive(seconds=3).write(tmp_path, ["odom"]), configuration(WHEELS), "--report")
    assert (outcome.status, outcome.err.count(text)) == (0, 1)
    assert len(rows(tmp_path / "out/estimates.csv")) == 30
    assert text in summary(tmp_path / "out")["omitted"][0]
    report = tmp_path / "out/report.html"
    assert not report.exists() if "report" in text else text in report.read_text()


@pytest.mark.parametrize("content", [b"Dear reader,\nhello\n", bytes(range(256))])
def test_a_file_that_is_neither_a_bag_nor_csv_is_called_that(srwo, tmp_path, content):
    (path := tmp_path / "notes.txt").write_bytes(content)
    for outcome in (srwo("replay", path), replay(srwo, tmp_path, path)):
        assert (outcome.status, "neither a bag nor CSV" in outcome.err) == (2, True)
