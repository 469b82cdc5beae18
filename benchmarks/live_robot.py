"""The live observer's CPU on standard messages, beside a plain rclpy node: python benchmarks/live_robot.py"""

import sys
import time
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from live import cpu_seconds, process, rclpy
from nav_msgs.msg import Odometry
from standard_messages import DRONE, ROBOT, Load, messages

WARM_UP, SECONDS = 5, 20
CASES = {"robot": (ROBOT, 0.0), "robot, 8 ms late": (ROBOT, 0.008), "robot, 100 ms late": (ROBOT, 0.1)}
CASES["drone"] = (DRONE, 0.0)
DIAGNOSIS_SECONDS = 150
PLAIN_NODE = """
import rclpy
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu, NavSatFix
rclpy.init()
node = rclpy.create_node("plain")
{subscriptions}
publisher = node.create_publisher(Odometry, "odometry/filtered", 10)
node.create_timer({period}, lambda: publisher.publish(Odometry()))
try:
    rclpy.spin(node)
except BaseException:
    pass
"""


def shares_of_a_core(node: Any, load: Load, lateness: float, seconds: float, *commands: tuple[str, ...]) -> list[float]:
    """They hear the same messages at once, and so share the machine's moods. Each is sent `lateness` seconds late."""
    publishers = {topic: node.create_publisher(kind, topic, 100) for topic, (kind, _) in load.topics.items()}
    with ExitStack() as stack:
        pids = [stack.enter_context(process(publishers["/imu"], *command)) for command in commands]
        start, before = time.time_ns(), None
        for stamp, topic, message in messages(load, start, WARM_UP + seconds):
            time.sleep(max((stamp - time.time_ns()) / 1e9 + lateness, 0))
            publishers[topic].publish(message)
            if before is None and stamp >= start + WARM_UP * 1e9:
                before = list(map(cpu_seconds, pids))
        shares = [(cpu_seconds(pid) - used) / seconds for pid, used in zip(pids, before, strict=True)]
    for publisher in publishers.values():
        node.destroy_publisher(publisher)
    return shares


def plain_node(load: Load) -> str:
    """It takes the same messages, computes nothing, and publishes an empty Odometry."""
    lines = (
        f"node.create_subscription({kind.__name__}, {topic!r}, lambda _: None, 100)"
        for topic, (kind, _) in load.topics.items()
    )
    return PLAIN_NODE.format(subscriptions="\n".join(lines), period=1 / float(load.config.split()[1]))


def main(names: list[str]) -> None:
    rclpy.init()
    node = rclpy.create_node("benchmark")
    node.create_subscription(Odometry, "odometry/filtered", lambda _: None, 1, raw=True)
    print("| load | ours | a plain node | ratio |\n" + "|---" * 4 + "|")
    with TemporaryDirectory() as scratch:
        path = Path(scratch) / "config.yaml"
        observer = (
            "-m",
            "srwo_ros.cli.main",
            "observer",
            "--ros-args",
            "--log-level",
            "error",
            "--params-file",
            str(path),
        )
        for name in (each for each in names if each != "diagnosis"):
            load, lateness = CASES[name]
            path.write_text(load.config)
            ours, plain = shares_of_a_core(node, load, lateness, SECONDS, observer, ("-c", plain_node(load)))
            print(f"| {name} | {ours:.0%} | {plain:.0%} | {ours / plain:.2f} |", flush=True)
        if "diagnosis" in names:
            path.write_text(ROBOT.config)
            on, off = shares_of_a_core(
                node, ROBOT, 0, DIAGNOSIS_SECONDS, observer, (*observer, "-p", "diagnose:=false")
            )
            print(f"the diagnosis adds {on / off - 1:.1%} to the robot's {off:.1%} of a core")


if __name__ == "__main__":
    main(sys.argv[1:] or [*CASES, "diagnosis"])
