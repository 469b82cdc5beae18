"""Motion and sensor models from other packages, really installed."""

import json
import os
import re
import runpy
import shutil
import subprocess
import sys

import numpy as np
import pytest

from srwo_ros.config.build import build_model, build_sources
from srwo_ros.config.load import dump_config, load_config
from srwo_ros.core import SrwoError
from srwo_ros.logs.bags.writer import bag_writer
from srwo_ros.wire.definitions import parse
from srwo_ros.wire.writer import Writer
from support.files import PLANE, ROOT, SECOND, config_of, replay, rows, summary, write

EXAMPLE = ROOT / "examples/plugin"
CONFIG = EXAMPLE / "observer.yml"
MANUAL = (ROOT / "docs/library.md").read_text()
LOG = "stamp,source_id,y0\n" + "".join(f"{tick / 10},s,{1 + tick / 10}\n" for tick in range(1, 30))
LINE = "model: {type: random_walk, state_names: [x]}\n"
ODD_MODELS = """
import pathlib
import numpy as np
from srwo_ros.core import MotionModel, SensorModel

class Gauge(SensorModel):
    def __init__(self, model, gain, broken_while="", **rest):
        super().__init__(1)
        self.gain, self.broken_while, self.rest, self.size = 1 / (1 / gain), broken_while, rest, len(model.state_names)

    def observe(self, state):
        if self.broken_while and pathlib.Path(self.broken_while).exists():
            raise RuntimeError("out of order")
        return self.gain * state[:1], self.gain * np.eye(1, self.size)

class Plain(Gauge):
    def __init__(self, model, gain=1.0):
        super().__init__(model, gain)

class Still(MotionModel):
    def __init__(self, broken_while=""):
        super().__init__(["x", "y"])
        self.broken_while = broken_while

    def predict(self, state, period, stamp):
        if self.broken_while and pathlib.Path(self.broken_while).exists():
            raise RuntimeError("out of order")
        return state, np.eye(2), 0.01 * period * np.eye(2)

class Abstract(SensorModel):
    pass

class Orphan(Gauge):
    def __init__(self, model):
        pass

class Deaf(Gauge):
    def __init__(self):
        pass
"""
ODD_SENSORS = {name.lower(): f"odd_models:{name}" for name in ("Gauge", "Plain", "Abstract", "Orphan", "Deaf", "Still")}
ODD_SENSORS |= {"absent": "odd_models:Absent", "unimportable": "odd_import:A", "quitter": "odd_exit:A"}


def offer(folder, package, **groups):
    """What pip leaves of a package's entry points."""
    (info := folder / f"{package}-1.0.dist-info").mkdir()
    write(info / "METADATA", f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
    lines = [
        line
        for group, entries in groups.items()
        for line in (f"[srwo_ros.{group}]", *(f"{name} = {value}" for name, value in entries.items()))
    ]
    write(info / "entry_points.txt", "\n".join(lines))


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A folder with the example installed in it, among packages that are wrong in every way."""
    folder, copy = tmp_path_factory.mktemp("site"), tmp_path_factory.mktemp("copy") / "plugin"
    shutil.copytree(EXAMPLE, copy)
    options = ["--quiet", "--no-deps", "--no-build-isolation", "--no-index", "--disable-pip-version-check"]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, "--target", folder, copy], check=True)
    write(folder / "odd_models.py", ODD_MODELS)
    write(folder / "odd_import.py", "import no_such_driver\n")
    write(folder / "odd_exit.py", "raise SystemExit('no licence')\n")
    offer(folder, "odd", sensors=ODD_SENSORS | {"twin": "odd_models:Plain"}, models={"still": "odd_models:Still"})
    offer(folder, "rival", sensors={"twin": "odd_models:Plain"})
    offer(folder, "usurper", sensors={"range": "odd_models:Plain", "sonar": "odd_models:Plain"})
    return folder


@pytest.fixture(autouse=True)
def installed(site, monkeypatch):
    monkeypatch.syspath_prepend(site)
    monkeypatch.setenv("PYTHONPATH", str(site), prepend=os.pathsep)


@pytest.fixture
def drive(tmp_path, capsys):
    runpy.run_path(str(ROOT / "examples/plugin/drive.py"))
    return write(tmp_path / "drive.csv", capsys.readouterr().out)


def distance_from_the_circle(track):
    radius = 1.2 / np.tan(0.3)
    return max(abs(np.hypot(float(row["x"]), float(row["y"]) + 4 - radius) - radius) for row in track[20:])


def test_the_manual_s_configurations_load():
    blocks = re.findall(r"```yml\n(.*?)```", MANUAL, re.DOTALL)
    assert [config_of(block).model.type for block in blocks] == ["bicycle", "bicycle"]
    assert re.findall(r"```toml\n(.*?)```", MANUAL, re.DOTALL)[0] in (EXAMPLE / "pyproject.toml").read_text()


def test_the_example_is_replayed_smoothed_and_reported_as_the_manual_says(srwo, tmp_path, drive, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    words = re.search(r"^srwo (replay drive.csv .*)", MANUAL, re.MULTILINE)[1].split()
    outcome = srwo(*words, "--output", "out", "--bag")
    assert outcome.status == 0, outcome.err
    result = summary(tmp_path / "out")
    assert not result["omitted"]
    assert (result["verdict"], result["dead_reckoning"]) == ("consistent", [])
    assert [(each["source"], round(each["start"])) for each in result["faults"]] == [("east", 15)]
    for name in ("estimates.csv", "smoothed.csv"):
        track = rows(tmp_path / "out" / name)
        assert distance_from_the_circle(track) < 0.15
        assert float(track[-1]["steering"]) == pytest.approx(0.3, abs=0.1)
    assert "steering" in (tmp_path / "out/report.html").read_text()


def test_the_children_of_a_batch_find_the_plug_ins(srwo, tmp_path, drive):
    short = "".join(drive.read_text().splitlines(keepends=True)[:81])
    logs = [write(tmp_path / f"{name}.csv", short) for name in "ab"]
    outcome = srwo("replay", *logs, "--config", CONFIG, "--output", tmp_path / "out")
    assert outcome.status == 0, outcome.err
    assert [len(rows(path)) for path in (tmp_path / "out").glob("*/estimates.csv")] == [20, 20]


def test_the_example_s_jacobians_are_right():
    config = load_config(CONFIG)
    car = build_model(config.model)
    camera = build_sources(config, car)["south"].sensor
    state, steps = np.array([1.0, 2.0, 0.7, 1.5, 0.2]), 1e-6 * np.eye(5)
    for function in (camera.observe, lambda state: car.predict(state, 0.1, 0)):
        differences = [(function(state + step)[0] - function(state - step)[0]) / 2e-6 for step in steps]
        assert function(state)[1] == pytest.approx(np.transpose(differences), abs=1e-5)


def test_arguments_keep_their_form_through_a_file_and_back():
    given = "{gain: 1e-3, count: 3, fast: true, name: left, rows: [[1, 2], [3, 4.5]], names: [a, b], scale: 2}"
    config = config_of(f"{LINE}sources: {{s.1: {{type: gauge, arguments: {given}}}}}")
    gauge = build_sources(config, build_model(config.model))["s.1"].sensor
    assert gauge.gain == 0.001
    assert json.dumps(gauge.rest) == json.dumps(
        {"count": 3, "fast": True, "name": "left", "names": ["a", "b"], "rows": [[1.0, 2.0], [3.0, 4.5]], "scale": 2}
    )
    assert config_of(dump_config(config)) == config


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("type: unimportable", ["package odd", "failed to load", "no_such_driver", "odd_import.py, line 1"]),
        ("type: quitter", ["failed to load", "no licence"]),
        ("type: absent", ["failed to load", "Absent"]),
        ("type: still", ["must be a subclass of srwo_ros.core.SensorModel"]),
        ("type: abstract", ["must define observe"]),
        ("type: orphan", ["must call super().__init__"]),
        ("type: deaf", ["must take the motion model"]),
        ("type: gauge", ["sources.s", "needs arguments.gain"]),
        ("type: gauge, arguments: {gain: 0}", ["constructor of Gauge", "ZeroDivisionError", "odd_models.py, line 9"]),
        ("type: gauge, arguments: {gain: nan}", ["sources.s.arguments.gain must be a finite number"]),
        ("type: gauge, arguments: [1]", ["must hold keys"]),
        ("type: gauge, arguments: {gain: {a: 1}}", ["sources.s.arguments.gain"]),
        ("type: plain, arguments: {gian: 2}", ["no argument of Plain", "did you mean 'gain'"]),
        ("type: plain, position: [1, 2]", ["takes no position"]),
        ("type: twin", ["odd and rival", "'twin'"]),
        ("type: sonar", ["package usurper", "'range', which is built in"]),
        ("type: range, arguments: {gain: 2}", ["package usurper", "'range', which is built in"]),
        ("measures: [x], arguments: {gain: 2}", ["arguments are for a plug-in"]),
        ("type: wall_camra", ["did you mean 'wall_camera'"]),
        ("type: 'odd_models:Plain'", ["must be one of"]),
        ("type: plain, topic: /t, message: sensor_msgs/msg/Imu", ["paths.values"]),
        ("topic: /t, message: a/msg/B, paths: {values: a}", ["needs a sensor model"]),
        ("type: plain, topic: /t, message: a/msg/B, paths: {values: a, x: b}", ["no paths.x"]),
    ],
)
def test_a_sensor_that_cannot_be_used_gets_one_clear_error(srwo, tmp_path, keys, words):
    outcome = replay(srwo, tmp_path, LOG, f"{LINE}sources: {{s: {{covariance: 1, {keys}}}}}")
    assert outcome.status == 2
    assert outcome.err.count("\n") == 1
    assert all(word in outcome.err for word in words), outcome.err


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("type: bicycle", "needs model.arguments.wheelbase"),
        ("type: bicycle, arguments: {wheelbase: -1}", "the wheelbase must be positive"),
        ("type: bycicle", "did you mean 'bicycle'"),
        ("type: still, process_noise: 1", "takes no process_noise"),
        ("type: planar, arguments: {wheelbase: 1}", "model.arguments are for a plug-in"),
    ],
)
def test_a_motion_model_that_cannot_be_used_is_refused(keys, cause):
    with pytest.raises(SrwoError, match=cause):
        config_of(f"model: {{{keys}}}")


def test_only_the_plug_in_that_is_named_is_imported_and_built_in_types_look_for_none(tmp_path):
    program = """
import sys
from pathlib import Path
from srwo_ros.config.load import load_config
from srwo_ros.config.plugins import MODELS, SENSORS
load_config(Path(sys.argv[1]))
assert not MODELS._entries and not SENSORS._entries
load_config(Path(sys.argv[2]))
assert "car_models" in sys.modules and "odd_models" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program, write(tmp_path / "plain.yaml", PLANE), CONFIG], check=True)


@pytest.mark.parametrize("estimator", ["adaptive", "paper"])
@pytest.mark.parametrize("method", ["Gauge.observe", "Still.predict"])
def test_a_model_that_raises_ends_a_replay_with_its_name_and_line(srwo, tmp_path, estimator, method):
    model, sensor = (f"broken_while: '{tmp_path}'" * method.startswith(name) for name in ("Still", "Gauge"))
    config = f"""
    estimator: {estimator}
    model: {{type: still, arguments: {{{model}}}}}
    sources: {{s: {{type: gauge, covariance: 1, arguments: {{gain: 1, {sensor}}}}}}}
    """
    outcome = replay(srwo, tmp_path, LOG, config)
    assert outcome.status == 2
    assert f"{method} raised RuntimeError: out of order" in outcome.err
    assert "odd_models.py, line" in outcome.err
    assert not (tmp_path / "out").exists()


def test_each_robot_of_a_team_gets_the_plug_ins(srwo, tmp_path):
    config = """
    model: {type: still}
    robots: {a: {}, b: {}}
    sources:
      "*/s": {type: gauge, covariance: 0.01, arguments: {gain: 2}}
      b/s: {arguments: {gain: 4}}
    """
    log = "stamp,source_id,y0\n" + "".join(f"{tick / 10},{name}/s,8\n" for tick in range(1, 20) for name in "ab")
    assert replay(srwo, tmp_path, log, config).status == 0
    last = {row["robot"]: float(row["x"]) for row in rows(tmp_path / "out/estimates.csv")}
    assert last == pytest.approx({"a": 4, "b": 2}, abs=0.01)


def bag_of(path, text, readings):
    """Each reading is a topic, a stamp in seconds, and the values of the message's fields."""
    texts = {
        "lab/msg/Seen": f"std_msgs/Header header\n{text}",
        "std_msgs/msg/Header": "builtin_interfaces/Time stamp\nstring frame_id",
    }
    names = [line.split()[1] for line in text.splitlines()]
    encode = Writer(parse("lab/msg/Seen", texts), "header.stamp", *names)
    with bag_writer(path, dict.fromkeys((topic for topic, *_ in readings), "lab/msg/Seen"), texts) as add:
        for topic, seconds, *values in readings:
            stamp = round((1000 + seconds) * SECOND)
            add(topic, stamp, encode(stamp, *values))
    return path


def test_a_field_of_any_message_reaches_a_plug_in_as_it_is(srwo, tmp_path):
    readings = [("/in", tick / 10, np.nan if tick == 5 else -600.0, 0.1) for tick in range(100)]
    bag = bag_of(tmp_path / "in.mcap", "float64 centivolts\nfloat64 noise", readings)
    paths = "{values: centivolts * 0.01, deviation: noise}"
    source = f"{{type: gauge, arguments: {{gain: 2}}, topic: /in, message: lab/msg/Seen, paths: {paths}}}"
    outcome = replay(srwo, tmp_path, bag, f"{LINE}sources: {{s: {source}}}")
    assert outcome.status == 0, outcome.err
    assert float(rows(tmp_path / "out/estimates.csv")[-1]["x"]) == pytest.approx(-3, abs=0.01)
    assert summary(tmp_path / "out")["dropped"] == {"no_reading": 1}
    assert not summary(tmp_path / "out")["omitted"]


def test_several_fields_or_an_array_make_one_reading(srwo, tmp_path, drive):
    readings = []
    for row in rows(drive)[:400]:
        u, v = float(row["y0"]), float(row["y1"])
        pixels = [u, v, 0.0] if row["stamp"] == "5.0" else [u, v]
        readings.append((f"/{row['source_id']}", float(row["stamp"]), u + 320, v + 240, 1.0, pixels))
    bag = bag_of(tmp_path / "in.mcap", "float64 u\nfloat64 v\nfloat64 noise\nfloat64[] pixels", readings)
    settings = ["sources.west.covariance=null", "sources.west.paths.deviation=noise"]
    for name in ("west", "south", "east", "north"):
        values = "pixels" if name == "north" else "u - 320, v - 240"
        settings.append(f"sources.{name}={{topic: /{name}, message: lab/msg/Seen, paths: {{values: '{values}'}}}}")
    options = [word for each in settings for word in ("--set", each)]
    outcome = replay(srwo, tmp_path, bag, CONFIG, *options, "--fault", "south:bias:30@6-")
    assert outcome.status == 0, outcome.err
    assert distance_from_the_circle(rows(tmp_path / "out/estimates.csv")) < 0.15
    result = summary(tmp_path / "out")
    assert result["dropped_by_source"] == {"north": {"wrong_length": 1}}
    assert result["omitted"] == result["findings"] == []
    assert [each["source"] for each in result["faults"]] == ["south"]


def test_the_example_runs_live_and_takes_an_argument_as_a_parameter(ros):
    from support.ros import is_near, status_of

    config = load_config(CONFIG)
    cameras = {name: each.sensor for name, each in build_sources(config, build_model(config.model)).items()}
    observer = ros.start("observer", "--ros-args", "--params-file", CONFIG, "-p", "model.arguments.wheelbase:=2.5")
    (states, weights), publisher = ros.outputs(), ros.publisher()
    place, random = np.array([0.5, -4, 0, 0, 0]), np.random.default_rng(0)

    def send():
        for name, camera in cameras.items():
            ros.send(publisher, name, random.normal(camera.observe(place)[0], 1.0))

    ros.until(lambda: is_near(states, place[:2], 0.05) and status_of(weights, "east") == "trusted", send)
    assert "steering" in states[-1].names
    assert "did you mean 'focal_length'" in ros.set("sources.east.arguments.focal_lenght", 900.0).reason
    assert "failed to load" in ros.set("sources.new.type", "unimportable").reason
    assert "cannot change" in ros.set("model.arguments.wheelbase", 3.0).reason
    assert ros.set("sources.east.arguments.focal_length", 900.0).successful
    ros.until(lambda: status_of(weights, "east") == "distrusted", send)
    assert ros.finish(observer, interrupt=True) == 0


def test_a_node_goes_on_while_a_model_raises_and_recovers(ros, tmp_path):
    from support.ros import is_near

    sensor_flag, model_flag = tmp_path / "sensor", tmp_path / "model"
    observer = ros.observer(f"""
    model: {{type: still, arguments: {{broken_while: '{model_flag}'}}}}
    sources:
      default: {{measures: [x, y], covariance: 0.01}}
      s: {{type: gauge, covariance: 0.01, arguments: {{gain: 2, broken_while: '{sensor_flag}'}}}}
    """)
    (states, _), publisher, statuses = ros.outputs(), ros.publisher(), ros.diagnostics()
    random = np.random.default_rng(0)

    def sending(x):
        def send():
            ros.send(publisher, "a", random.normal([x, 2], 0.05))
            ros.send(publisher, "s", random.normal([2 * x], 0.05))

        return send

    ros.until(lambda: is_near(states, [1, 2]), sending(1))
    for flag, method, x in ((sensor_flag, "Gauge.observe", 1.3), (model_flag, "Still.predict", 5)):
        flag.touch()
        ros.until(lambda method=method: method in statuses()["drops"].message, sending(x))
        states.clear()
        ros.until(lambda x=x: is_near(states, [x, 2], 0.1), sending(x))
        flag.unlink()
    ros.until(lambda: is_near(states, [5, 2], 0.1) and states[-1].covariance[0] < 0.002, sending(5))
    assert "RuntimeError: out of order" in ros.log(observer)
    assert "Traceback" not in ros.log(observer)
    assert "a callback failed" not in ros.log(observer)
