"""What is offered for pasting means the same once it is pasted, whatever a name holds."""

import html
import os
import re
import subprocess
from urllib.parse import unquote_to_bytes, urlsplit

import pytest

from srwo_ros.config import tree
from srwo_ros.config.commented import commented
from srwo_ros.config.load import dump_config, load_config, with_settings
from srwo_ros.config.schema import Config
from srwo_ros.config.yaml_file import parse_yaml
from srwo_ros.core.text import printable
from srwo_ros.diagnosis.finding import Finding
from srwo_ros.replay.placements import Correction
from srwo_ros.replay.series import Outcome
from srwo_ros.report.overview import write_overview
from support.files import replay, summary, write
from support.ground import TYPES, bag_of, configuration

ODD_NAMES = [
    "gps'$(touch X)'",
    'say "hi" `touch X`',
    "a=b",
    "robot.1",
    "a: b, #c {d}",
    "back\\slash",
    "two\nlines",
    "\x1b[2J",
    "no\N{NO-BREAK SPACE}break",
    "é\N{SATELLITE ANTENNA}",
    "<<",
]


def pasted(line, folder):
    """The words that a shell makes of a line, as the terminal or the report shows it."""
    script = f"printf '%s\\0' {printable(line)}"
    words = subprocess.run(["sh", "-c", script], cwd=folder, capture_output=True, check=True).stdout
    return words.decode().split("\0")[:-1]


@pytest.mark.parametrize("name", ODD_NAMES)
def test_a_remedy_that_is_pasted_into_a_shell_sets_its_keys_and_runs_nothing(tmp_path, name):
    remedy = {f"sources.{name}.delay": 1e-6, f"sources.{name}.only_frame": name, f"sources.{name}.fields": ["y", "x"]}
    words = pasted(Finding(name, "delay", "", remedy).options(), tmp_path)
    assert words[::2] == ["--set"] * 3
    assert with_settings({}, words[1::2]) == tree.check(Config, remedy)
    assert list(tmp_path.iterdir()) == []


def test_removing_a_source_leaves_one_whose_name_goes_on_after_a_dot():
    values = tree.check(Config, {"sources": {"gps": {"delay": 1, "mount": {"xyz": [1, 0, 0]}}, "gps.2": {"delay": 2}}})
    assert with_settings(values, ["sources.gps=null"]) == {"sources.gps.2.delay": 2}
    assert with_settings(values, ["sources.gps.mount=null", "sources.gps.2=null"]) == {"sources.gps.delay": 1}
    assert with_settings(values, ["sources=null"]) == {}


@pytest.mark.parametrize("name", ODD_NAMES)
@pytest.mark.parametrize("written", [dump_config, lambda config: commented(config, [], {})], ids=["plain", "commented"])
def test_a_written_configuration_reads_back_the_same(tmp_path, name, written):
    keys = {"topic": "/fix", "message": TYPES["fix"], "only_frame": name}
    config = tree.build(Config, tree.check(Config, {"sources": {name: keys}}))
    assert load_config(write(tmp_path / "config.yaml", written(config))) == config


def test_the_line_to_add_under_sources_names_the_topic_exactly(srwo, tmp_path):
    topics = [f"/{name}" for name in ODD_NAMES]
    bag = bag_of(tmp_path, {"/odom": "odom"} | dict.fromkeys(topics, "pose"))
    outcome = replay(srwo, tmp_path, bag, configuration("odom:vx,yaw_rate"), "--report")
    page = html.unescape((tmp_path / "out/report.html").read_text(encoding="utf-8"))
    for topic in topics:
        line = summary(tmp_path / "out")["topics"][topic]["add"]
        assert list(parse_yaml(line).values()) == [{"topic": topic, "message": TYPES["pose"]}]
        assert f"add under sources: {line}\n" in outcome.out
        assert f"<pre>{line}</pre>" in page


@pytest.mark.parametrize("name", ["run #1?", "50%20", "a:b/c", "two\nlines", "é\N{NO-BREAK SPACE}", "caf\udce9"])
def test_the_index_links_to_a_folder_of_any_name(tmp_path, name):
    result = {"verdict": "consistent", "start": 0, "seconds": 1, "sources": {}, "findings": []}
    write_overview(tmp_path / "index.html", "runs", [Outcome(name, result)])
    (link,) = re.findall(r'<a href="([^"]*report\.html)"', (tmp_path / "index.html").read_text(encoding="utf-8"))
    path = os.fsdecode(unquote_to_bytes(urlsplit(html.unescape(link)).path))
    assert tmp_path / path == tmp_path / name / "report.html"


def test_a_learned_delay_is_offered_as_an_option_that_runs_nothing(srwo, tmp_path, monkeypatch):
    name = ODD_NAMES[0]
    monkeypatch.setattr("srwo_ros.cli.replay.corrections", lambda _: {name: Correction({"delay": 0.25}, False)})
    outcome = replay(srwo, tmp_path, f"stamp,source_id,y0,y1\n1,{name},1,2\n")
    (line,) = re.findall("it was taken to be (.*)", outcome.out)
    assert pasted(line, tmp_path) == ["--set", f"sources.{name}.delay=0.25"]
    assert not (tmp_path / "X").exists()


@pytest.mark.parametrize("name", ODD_NAMES)
def test_the_node_s_diagnostics_give_a_remedy_as_yaml(name):
    examiner = pytest.importorskip("srwo_ros.nodes.examiner")
    remedy = {f"sources.{name}.only_frame": name}
    assert parse_yaml(examiner.told(Finding(name, "bodies", "", remedy)).partition("set ")[2]) == remedy
