"""A team's observers, over real DDS."""

import pytest

from support.files import SECOND, replay, rows, summary

pytest.importorskip("rclpy")
from support.ros import latest, stamp_of


def test_play_into_one_observer_ends_where_replay_does(ros, srwo):
    from nav_msgs.msg import Odometry

    srwo("simulate", "fleet", "--duration", 24, "--output", bag := ros.folder / "case.mcap")
    replay(srwo, ros.folder, bag, config := ros.folder / "case.config.yaml")
    last = {each["robot"]: each for each in rows(ros.folder / "out/estimates.csv")}["robot4"]
    ros.observer(config, "-p", "use_sim_time:=true")
    (states, weights), odometry = ros.outputs("/robot4"), ros.listen(Odometry, "/robot4/odometry/filtered")
    assert ros.finish(ros.start("play", bag, "--clock", "--rate", 4, "--config", config)) == 0
    ros.until(lambda: states and stamp_of(states[-1]) == round(float(last["stamp"]) * 10) * SECOND // 10)
    ros.spin(0.5)
    assert list(states[-1].state) == pytest.approx([float(last[name]) for name in states[-1].names], abs=1e-9)
    assert (odometry[-1].header.frame_id, odometry[-1].child_frame_id) == ("map", "robot4/base_link")
    assert {name: each.status for name, each in latest(weights).items()} == {
        "robot4/wheels": "trusted",
        "robot4/camera": "distrusted",
    }


def test_a_peer_needs_a_namespace(ros):
    from support.files import ROOT

    observer = ros.observer(ROOT / "config/observers/fleet.yaml", "-p", "cooperation:=peer")
    assert (ros.finish(observer), "__ns:=/robot1" in ros.log(observer)) == (2, True)


@pytest.mark.parametrize(
    "words",
    [pytest.param(["demo", "fleet"], marks=pytest.mark.slow), ["demo", "fleet", "--set", "cooperation=peer"]],
    ids=["joint", "peer"],
)
def test_the_fleet_s_demo_places_the_robots_that_have_no_receiver(ros, words):
    assert ros.finish(ros.start(*words, "--robots", 4, "--duration", 20, "--output", "out")) == 0
    result, last = summary(ros.folder / "out"), {each["robot"]: each for each in rows(ros.folder / "out/estimates.csv")}
    assert max(float(last[name]["var_x"]) for name in ("robot1", "robot2", "robot4")) < 0.5
    assert (result["nees"] < 4, len(result["robots"])) == (True, 4)
