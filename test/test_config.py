import re

import numpy as np
import pytest

from srwo_ros.config.keys import ConfigError
from srwo_ros.config.load import dump_config, load_config
from srwo_ros.config.parameter_file import read_parameters
from srwo_ros.core.limits import MAX_CONFIG_BYTES
from srwo_ros.sim.scenario import load_scenario, shipped_scenarios
from support.files import PLANE, config_of, write


def wrapped(node, text=PLANE):
    return f"{node}:\n  ros__parameters:" + text.replace("\n", "\n    ") + "use_sim_time: true\n"


@pytest.mark.parametrize(
    "content",
    [
        b"\xef\xbb\xbf" + PLANE.encode(),
        PLANE.replace("\n", "\r\n").encode("utf-16"),
        ("# d\xe9j\xe0" + PLANE).encode("cp1252"),
        PLANE.replace("0.01", "1e-2"),
        PLANE.replace(
            "  default: {measures: [x, y], covariance: 0.01}",
            "sources.default.measures: [x, y]\nsources.default: {covariance: 0.01}",
        ),
        "```yaml" + PLANE.replace(": ", ":\N{NO-BREAK SPACE}") + "```\n",
        wrapped("observer"),
        wrapped("/**"),
        wrapped("/robot/ekf_filter_node"),
        wrapped("amcl", "\nalpha1: 0.2\n") + wrapped("estimator_node"),
    ],
)
def test_yaml_as_people_save_it_gives_the_same_config(tmp_path, content):
    assert load_config(write(tmp_path / "c.yaml", content)) == config_of(PLANE)


def test_a_node_takes_its_own_section_over_the_wildcard(tmp_path):
    text = wrapped("/**") + wrapped("/one/observer", "\nrate: 1\n") + wrapped("/two/observer", "\nrate: 2\n")
    assert read_parameters([write(tmp_path / "c.yaml", text)], "/two/observer").values["rate"] == 2
    with pytest.raises(ConfigError, match="none that is plainly for /observer"):
        load_config(tmp_path / "c.yaml")


def test_source_ids_stay_as_written():
    names = ["007", "1.50", "no", "robot.1", "12:30"]
    assert list(config_of("sources:\n" + "".join(f"  {name}: {{trusted: yes}}\n" for name in names)).sources) == names


@pytest.mark.parametrize("covariance", ["[1, 0.5]", "[1, 0, 0, 0.5]", "[[1, 0], [0, 5e-1]]"])
def test_every_form_of_a_covariance_means_the_same(covariance):
    from srwo_ros.config.build import build_model

    model = build_model(
        config_of(f"model: {{type: random_walk, state_names: [x, y], process_noise: {covariance}}}").model
    )
    assert model.predict(np.zeros(2), 1, 0)[2].tolist() == [[1, 0], [0, 0.5]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rat: 10", "did you mean 'rate'"),
        ("model: {proces_noise: 1}", "did you mean 'model.process_noise'"),
        ("sources: {gps: {covarience: 1}}", "did you mean 'sources.gps.covariance'"),
        ("sources: {gps: {muont: {xyz: [1, 0, 0]}}}", "did you mean 'sources.gps.mount.xyz'"),
        ("sources: {gps: {measures: [x]}, mount: {xyz: [1, 0, 0]}}", "indent `mount` under the source"),
        ("temperature: 3", "did you mean 'paper.temperature'"),
        ("model: planar", "model must hold keys"),
        ("sources: {a: {measures: [x], scale: 0}}", "scale"),
        ("sources: {a: {measures: [x], offset: [1, 2]}}", "offset"),
        ("sources: {a: {offset: {x: 1}}}", "sources.a.offset must be a list"),
        ("rate: 0", "rate must be from"),
        ("rate: 1,5", "with a point for decimals"),
        ("rate: .nan", "finite number"),
        ("estimator: papr", "did you mean 'paper'"),
        ("rate: 1\nrate: 2", "line 2: 'rate' is given twice"),
        ("model:\n\ttype: planar", "spaces, not tabs"),
        ("model: {type: linear, state_names: [x]}", "needs model.transition"),
        ("model: {initial_state: [1]}", "initial_state must be a list of 4"),
        ("sources: {a: {measures: [z]}}", "sources.a: 'z' is not a state; choose from x, y, vx, vy"),
        ("sources: {a: {measures: [x], covariance: 0}}", "sources.a: covariance must be symmetric and positive"),
        ("sources: {a: {type: range}}", "needs a position"),
        ("sources: {a: {topic: /a, message: sensor_msgs/IMU}}", "message must be one of"),
        ("sources: {a: {topic: /a, message: sensor_msgs/Imu, measures: [x]}}", "among those of a sensor_msgs/Imu"),
        (f"model: {{type: random_walk, state_names: {[f's{i}' for i in range(65)]}}}", "1 to 64 names"),
        ("", "it is empty"),
        ("a: " + "[" * 100_000, "nest"),
        ("a: " + "[" * 20 + "]" * 20, "nested over"),
        ("a: &a [*a]", "nested over"),
        (
            "a0: &a0 [1]\n" + "".join(f"a{i}: &a{i} [{f'*a{i - 1},' * 30}]\n" for i in range(1, 9)),
            "over 1000000 values",
        ),
        ("#" * MAX_CONFIG_BYTES + "\n", "over 4000000 bytes"),
    ],
    ids=lambda value: value[:30],
)
def test_a_mistake_names_the_file_the_cause_and_the_remedy(tmp_path, text, message):
    with pytest.raises(ConfigError, match=rf"c\.yaml: .*{re.escape(message)}"):
        load_config(write(tmp_path / "c.yaml", text))


def test_set_overrides_the_file(tmp_path):
    config = load_config(write(tmp_path / "c.yaml", PLANE), ["estimator=paper", "sources.default.covariance=[1, 2]"])
    assert (config.estimator, config.sources["default"].covariance) == ("paper", (1, 2))
    with pytest.raises(ConfigError, match="KEY=VALUE"):
        load_config(tmp_path / "c.yaml", ["paper"])


@pytest.mark.parametrize("name", shipped_scenarios())
def test_a_shipped_config_survives_being_written_out(name):
    config = load_scenario(name).observer
    assert config_of(dump_config(config)) == config


def test_null_removes_a_source_or_any_other_group(tmp_path):
    text = "model: {type: planar}\nframes: {world: map}\nsources: {a: {measures: [x], mount: {xyz: [1, 0, 0]}}, ab: {}}"
    path, warnings = write(tmp_path / "c.yaml", text), []
    assert list(load_config(path, ["sources.a=null"]).sources) == ["ab"]
    config = load_config(path, ["sources.a.mount=null", "frames=null", "sources.ab=null", "sources.c={}"])
    assert (list(config.sources), config.sources["a"].mount.xyz, config.frames.world) == (["a", "c"], None, "")
    assert load_config(path, ["sources.abb=null"], warn=warnings.append) == load_config(path)
    assert "did you mean 'sources.ab'" in warnings[0]
