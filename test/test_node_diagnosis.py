"""The live node names drivers' mistakes, and reads any type that is installed."""

import itertools
import math

import pytest

from support.files import SECOND
from support.ground import START, TYPES, Drive, configuration

pytest.importorskip("rclpy")
from sensor_msgs.msg import JointState, Temperature

from srwo_ros.nodes.available import message_class
from support.ros import is_near


@pytest.mark.parametrize("diagnose", [True, False])
def test_a_mistake_shows_on_diagnostics_unless_that_is_turned_off(ros, diagnose):
    drive, topics = Drive(seconds=14), ("odom", "imu")
    drive.topics["imu"]["yaw_rate"] *= math.degrees(1)
    config = f"diagnose: {diagnose}\n" + configuration("odom:vx,yaw_rate imu:yaw_rate")
    observer, statuses, (states, _) = ros.observer(config, "-p", "use_sim_time:=true"), ros.diagnostics(), ros.outputs()
    tell, publishers = ros.clock(), {name: ros.publisher(f"/{name}", message_class(TYPES[name])) for name in topics}
    ros.until(lambda: statuses()["findings"].message, lambda: tell(START))
    sent = sorted((time, name, raw) for name in topics for time, raw in drive.messages(name))
    for tenth, own in itertools.groupby(sent, lambda each: each[0] // (SECOND // 10)):
        for _, name, raw in own:
            publishers[name].publish(raw)
        tell((tenth + 1) * (SECOND // 10))
        ros.spin(0.02)
    if diagnose:
        ros.until(lambda: statuses()["findings"].message == "imu (degrees)")
        assert "sources.imu.scale: [57.29578]" in statuses()["findings"].values[0].value
        assert "degrees per second" in ros.log(observer)
    else:
        ros.spin(2.5)
        assert (statuses()["findings"].message, bool(states)) == ("ok", True)


def test_paths_lead_into_any_installed_type(ros):
    config = """
    model: {type: random_walk, state_names: [x, y]}
    sources:
      a: {topic: /a, message: sensor_msgs/msg/Temperature, covariance: 0.01, paths: {x: temperature * 0.5}}
      b: {topic: /b, message: sensor_msgs/msg/JointState, covariance: 0.01, paths: {y: "effort[1]"}}
    """
    ros.observer(config)
    (states, _), first, second = ros.outputs(), ros.publisher("/a", Temperature), ros.publisher("/b", JointState)

    def send():
        first.publish(Temperature(temperature=6.0))
        second.publish(JointState(name=["p", "q"], effort=[1.0, -2.0]))

    assert ros.until(lambda: is_near(states, (3, -2)), send)
