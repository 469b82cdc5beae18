"""The demos across processes, by `srwo demo` and by `ros2 launch`."""

import importlib.util
import shutil
import signal
import subprocess

import pytest

from srwo_ros.config.build import build_estimator
from srwo_ros.frames.origin import Origin
from srwo_ros.frames.tree import Frames
from srwo_ros.nodes.processes import command_line
from srwo_ros.outputs.publication import TF, Publication
from srwo_ros.sim.graph import NodeSpec, launch_nodes
from srwo_ros.sim.scenario import load_scenario, shipped_scenarios
from support.files import PLANE, ROOT, SECOND, rows, summary, write

needs_launch = pytest.mark.skipif(
    not (importlib.util.find_spec("launch_ros") and shutil.which("ros2")),
    reason="launch_ros and the ros2 command come with a ROS installation, and have no wheels",
)


@pytest.mark.parametrize("estimator", ["adaptive", pytest.param("paper", marks=pytest.mark.slow)])
def test_the_paper_s_demo_ends_with_nine_weights_high_and_six_low(ros, estimator):
    demo = ros.start("demo", "--duration", 7, "--output", "out", "--set", f"estimator={estimator}")
    assert ros.finish(demo) == 0
    result = summary(ros.folder / "out")
    weights = [source["weight"] for source in result["sources"].values()]
    assert (len(weights), min(weights[:9]) > 0.8, max(weights[9:]) < 0.2) == (15, True, True)
    assert result["errors"]["observer"] < result["errors"]["all_active"] / 3
    assert len(rows(ros.folder / "out/estimates.csv")) == result["ticks"] >= 60
    assert "6 of 15 sources were distrusted" in (ros.folder / "out/report.html").read_text()
    assert "s14=0.00" in ros.log(demo)
    assert "oracle" in ros.log(demo)
    assert "\x1b" not in ros.log(demo)


def test_each_robot_finds_the_moved_beacon(ros):
    assert ros.finish(ros.start("demo", "beacons", "--robots", 2, "--duration", 16, "--output", "out")) == 0
    for robot in ("robot1", "robot2"):
        assert summary(ros.folder / "out" / robot)["distrusted"] == ["north_east"]


def test_the_robot_s_demo_learns_the_gyro_s_bias(ros):
    assert ros.finish(ros.start("demo", "robot", "--duration", 6, "--output", "out")) == 0
    result = summary(ros.folder / "out")
    assert (set(result["sources"]), result["faults"]) == ({"wheels", "gyro", "compass", "gnss"}, [])
    assert result["sources"]["gyro"]["offset"]["yaw_rate"] == pytest.approx(0.03, abs=0.01)


def test_the_watchers_are_found_by_pattern_and_ctrl_c_keeps_the_results(ros):
    demo = ros.start("demo", "watchers", "--robots", 6, "--output", "out")
    ros.until(lambda: ros.log(demo).count("robot6=") >= 2)
    demo.send_signal(signal.SIGINT)
    assert ros.finish(demo) == 0
    assert list(summary(ros.folder / "out")["sources"]) == ["robot1", "robot2", "robot4", "robot5", "robot6"]


@pytest.mark.parametrize("cooperation", ["joint", pytest.param("peer", marks=pytest.mark.slow)])
def test_the_team_s_demo_follows_the_ball_and_names_the_lying_camera(ros, cooperation):
    demo = ros.start("demo", "team", "--duration", 26, "--output", "out", "--set", f"cooperation={cooperation}")
    assert ros.finish(demo) == 0
    result = summary(ros.folder / "out")
    assert (result["distrusted"], result["targets"]) == (["robot2/camera"], ["ball"])
    assert result["errors"]["targets"]["ball"] < 0.25
    assert {row["robot"] for row in rows(ros.folder / "out/estimates.csv")} == {"ball", *result["robots"]}


def test_a_demo_s_node_imports_nothing_from_the_folder_that_it_starts_in(ros):
    write(ros.folder / "srwo_ros.py", "raise ImportError('the wrong package')")
    node = NodeSpec("observer", "observer", "", {"config": "nowhere.yaml"})
    done = subprocess.run(command_line(node), cwd=ros.folder, capture_output=True, text=True, check=False)
    assert (done.returncode, "nowhere.yaml: cannot read it" in done.stderr) == (2, True), done.stderr


def test_the_node_list_keeps_the_observer_ignorant():
    observer, *sources = launch_nodes("paper", 0, 0)
    assert list(observer.parameters) == ["config"]
    assert len({node.name for node in sources}) == 15
    assert [node.namespace for node in launch_nodes("watchers", 7, 0)] == ["", *(f"robot{n}" for n in range(1, 8))]


@needs_launch
@pytest.mark.parametrize(
    ("arguments", "namespace", "count"),
    [
        ([], "", 6),
        (["scenario:=beacons", "robots:=2"], "/robot2", 1),
        (["scenario:=fleet", "cooperation:=peer"], "/robot4", 1),
    ],
)
def test_demo_launch(ros, arguments, namespace, count):
    from support.ros import latest

    launch, (_, weights) = (
        ros.start("srwo_ros", "demo.launch.py", *arguments, program=["ros2", "launch"]),
        ros.outputs(namespace),
    )
    try:
        ros.until(lambda: sum(each.status == "distrusted" for each in latest(weights).values()) == count)
    finally:
        assert ros.finish(launch, interrupt=True) == 0
    assert "process has died" not in ros.log(launch)


@needs_launch
def test_observer_launch(ros):
    from support.ros import is_near

    config = f"config:={ROOT / 'config/observers/tracker.yaml'}"
    launch = ros.start(
        "srwo_ros",
        "observer.launch.py",
        config,
        "namespace:=rover",
        "remap:=measurements:=in",
        program=["ros2", "launch"],
    )
    try:
        states, _ = ros.outputs("/rover")
        ros.until(lambda: is_near(states, (1, 2)), ros.network(ros.publisher("/rover/in")))
    finally:
        assert ros.finish(launch, interrupt=True) == 0


@needs_launch
def test_replay_launch(ros, srwo):
    from support.ros import latest

    srwo("simulate", "bias", "--duration", 10, "--output", ros.folder / "run.mcap")
    _, weights = ros.outputs()
    arguments = ["replay.launch.py", "bag:=run.mcap", "config:=run.config.yaml", "rate:=5"]
    assert ros.finish(ros.start("srwo_ros", *arguments, program=["ros2", "launch"])) == 0
    assert [name for name, each in latest(weights).items() if each.status == "distrusted"] == [
        "s08",
        "s09",
        "s10",
        "s11",
    ]


def test_the_drone_s_demo_flies(ros):
    assert ros.finish(ros.start("demo", "drone", "--duration", 5, "--output", "out")) == 0
    result = summary(ros.folder / "out")
    assert (len(result["sources"]), result["faults"]) == (5, [])
    assert result["errors"]["observer"] < 3


@pytest.mark.parametrize("name", sorted(shipped_scenarios()))
def test_a_demo_s_observer_needs_no_other_node_to_publish_tf(name):
    config = load_scenario(name).observer
    estimator = build_estimator(config)
    publication = Publication(config, estimator, Frames(config.frames), Origin(config), alone=False)
    published = dict(publication.poses(estimator.step(SECOND), lambda _: True))
    assert (TF in published, publication.problem) == (TF in publication.types, "")


@needs_launch
@pytest.mark.parametrize(("content", "status"), [("stamp,source_id,y0,y1\n1,a,1,2\n", 0), ("no log", 1), (None, 1)])
def test_replay_launch_expands_the_home_folder_and_fails_when_it_cannot_play(ros, content, status):
    write(ros.folder / "observer.yaml", PLANE)
    if content:
        write(ros.folder / "log.csv", content)
    arguments = ["srwo_ros", "replay.launch.py", "bag:=~/log.csv", "config:=~/observer.yaml"]
    launch = ros.start(*arguments, program=["ros2", "launch"], HOME=str(ros.folder))
    assert ros.finish(launch) == status
    assert ("published 1 messages" in ros.log(launch)) == (not status)
