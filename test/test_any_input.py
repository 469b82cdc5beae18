"""Whatever a bag holds, a replay gives a result or a clear error."""

import numpy as np
import pytest

from srwo_ros.diagnosis import examination
from srwo_ros.messages.registry import type_of
from srwo_ros.report import page
from srwo_ros.report.recorder import Recorder
from support.files import replay, rows, summary
from support.ground import ANCHORS, TYPES, Drive, configuration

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
        (examination, "STAGES", ((broken,),), "could not check the test any input"),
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
