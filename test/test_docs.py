"""The docs' commands, configs, code and tables are real. test_tutorials.py follows the tutorials."""

import re
import runpy
import shutil
from collections import Counter
from itertools import takewhile

import pytest

from srwo_ros.cli.options import make_parser
from srwo_ros.config import tree
from srwo_ros.config.load import load_config
from srwo_ros.config.yaml_file import parse_yaml
from srwo_ros.sim.schema import ScenarioConfig
from support.files import ROOT, config_of
from support.pages import LIVE, TUTORIALS, words_of

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
GATES = {"--strict", "--max-rmse", "--max-error"}


def blocks(language, pages=PAGES):
    return [block for page in pages for block in re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)]


def command_lines(pages=PAGES):
    return [words for block in blocks("sh", pages) for words in words_of(block)]


def commands(program, pages=PAGES):
    return [words[1:] for words in command_lines(pages) if words[0] == program]


def test_the_parameter_reference_is_current():
    page = runpy.run_path(str(ROOT / "docs/generate_parameters.py"))["page"]()
    assert (ROOT / "docs/parameters.md").read_text() == page, "run docs/generate_parameters.py"


@pytest.mark.parametrize("page", [page for page in PAGES if commands("srwo", [page])], ids=lambda page: page.name)
def test_the_offline_commands_run(srwo, tmp_path, monkeypatch, page):
    monkeypatch.chdir(tmp_path)
    for words in commands("srwo", [page]):
        # Those on recorded data have tests of their own.
        if words[0] not in LIVE and "$" not in " ".join(words):
            outcome = srwo(*words)
            assert outcome.status in ((0, 1) if GATES & set(words) else (0,)), (words, outcome.err)


def test_every_other_command_is_well_formed_and_run_by_some_test():
    tests = re.sub(r'[",]', "", "".join(path.read_text() for path in (ROOT / "test").glob("test_*.py")))
    for words in commands("srwo"):
        if words[0] != "observer":
            options = make_parser().parse_args(list(takewhile(lambda word: word != "--ros-args", words)))
            assert words[0] != "demo" or options.scenario == "paper" or f"demo {options.scenario}" in tests
    for script, *_ in commands("python"):
        assert script in tests or script.removeprefix("benchmarks/") in tests
    assert {words[0] for words in commands("make")} == {"demo", "test"}
    assert {words[0] for words in command_lines()} <= {"make", "pip", "python", "ros2", "srwo"}


def test_the_configs_load():
    files = [*(ROOT / "config/observers").iterdir(), *(ROOT / "examples").rglob("*.yaml")]
    assert all(load_config(file).sources for file in files)
    for block in blocks("yaml"):
        keys = parse_yaml(block)
        if "groups" in keys:
            assert tree.check(ScenarioConfig, keys)
        elif "ros__parameters" not in block:
            assert config_of(block).sources, block


def test_the_code_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for page in PAGES:
        # A block may go on from the one before it.
        names = {}
        for code in blocks("python", [page]):
            exec(code, names)


def test_links_and_paths_lead_somewhere():
    for page in [*PAGES, *TUTORIALS]:
        text = page.read_text()
        for target in re.findall(r"\]\(([^)#]+)", text):
            assert (page.parent / target).exists(), (page.name, target)
        for path in re.findall(r"`((?:examples|benchmarks|docs|config/(?:obs|scen)\w+)[/.][\w/.]*)`", text):
            assert (ROOT / path).exists(), (page.name, path)


def anchors_of(page):
    """The anchors that GitHub gives a page's headings. A repeated one is numbered."""
    prose, seen, anchors = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL), Counter(), set()
    for heading in re.findall(r"^#+ (.*)", prose, re.MULTILINE):
        name = re.sub(r"[^\w\- ]", "", heading.strip().lower()).replace(" ", "-")
        anchors.add(f"{name}-{seen[name]}" if seen[name] else name)
        seen[name] += 1
    return anchors


def test_each_link_to_a_section_finds_its_heading():
    broken = [
        f"{page.relative_to(ROOT)}: {target}#{anchor}"
        for page in [*PAGES, *TUTORIALS, ROOT / "CHANGELOG.md"]
        for target, anchor in re.findall(r"\]\(([^)#:]*)#([^)]+)\)", page.read_text())
        if anchor not in anchors_of(page.parent / target if target else page)
    ]
    assert not broken, "\n".join(broken)


def test_the_robot_config_publishes_odometry(ros):
    from nav_msgs.msg import Odometry

    ros.observer(ROOT / "config/observers/robot.yaml")
    heard, wheels, moving = ros.listen(Odometry, "/odometry/filtered"), ros.publisher("/odom", Odometry), Odometry()
    moving.twist.twist.linear.x = 1.0
    ros.until(lambda: heard and heard[-1].pose.pose.position.x > 0.5, lambda: wheels.publish(moving))
    assert (heard[-1].header.frame_id, heard[-1].child_frame_id) == ("odom", "base_link")


@pytest.mark.skipif(not shutil.which("ros2"), reason="the ros2 command comes with a ROS installation, and has no wheel")
def test_the_ros2_commands_run(ros):
    from rclpy.utilities import get_rmw_implementation_identifier

    ros.observer()
    send, said = ros.network(ros.publisher()), ""
    # Our own, so that it ends with the test.
    ros.start(
        "--rmw-implementation", get_rmw_implementation_identifier(), "--ros-domain-id", ros.id, program=["_ros2_daemon"]
    )
    ros.spin(5)
    for words in commands("ros2"):
        command = ros.start(*words, program=["ros2"])
        ros.until(lambda command=command: command.poll() is not None, send)
        assert command.returncode == 0
        said += ros.log(command)
    for expected in (
        "source_id: liar",
        "'liar' is banned",
        "Ticks per second",
        "parameter successful",
        "Transitioning successful",
    ):
        assert expected in said
