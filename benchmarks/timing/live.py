"""The running node, under each load."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from subprocess import Popen

from srwo_ros.core.share import share_folder
from timing import inputs
from timing.inputs import Load
from timing.processes import SRWO, Cost, calling, costs_over, running
from timing.yardsticks import PLAIN_NODE

WARM_UP, SECONDS = 8, 20
_TRACKER = share_folder() / "config/observers/tracker.yaml"


def observer(config: Path | str) -> tuple[str, ...]:
    """Python's arguments for the node."""
    return *SRWO, "observer", "--ros-args", "-p", f"config:={config}"


def beside_plain_node(folder: Path, name: str, seconds: float = SECONDS) -> list[Cost]:
    """Ours and the plain node hear the same messages at once, from the load of this name in `inputs`."""
    load: Load = getattr(inputs, name)
    (folder / "config.yaml").write_text(load.config())
    with (
        running(folder, *observer("config.yaml")) as ours,
        running(folder, "-c", PLAIN_NODE, load.rate, *load.topics) as plain,
        running(folder, *calling("timing.live", f"publish(inputs.{name})")) as drivers,
    ):
        if not drivers.stdout.readline():
            sys.exit("the benchmark's publisher failed")
        time.sleep(min(WARM_UP, seconds))
        return costs_over(seconds, ours, plain, drivers)[:2]


def publish(load: Load) -> None:
    """Play the drivers, and listen to the output. It prints a line once both nodes have subscribed."""
    import rclpy

    from srwo_ros.nodes.available import message_class

    rclpy.init()
    node = rclpy.create_node("drivers")
    node.create_subscription(message_class(inputs.TYPES["/odom"]), "odometry/filtered", lambda _: None, 1, raw=True)
    publishers = {topic: node.create_publisher(message_class(inputs.TYPES[topic]), topic, 100) for topic in load.topics}
    while any(each.get_subscription_count() < 2 for each in publishers.values()):
        time.sleep(0.1)
    print("publishing", flush=True)
    for stamp, topic, raw in inputs.messages(load, time.time_ns(), 3600):
        time.sleep(max(stamp - time.time_ns(), 0) / 1e9)
        publishers[topic].publish(raw)


@contextmanager
def crowd(folder: Path, sources: int) -> Iterator[Popen[str]]:
    """An observer of so many sources at 1 Hz each, a tenth of which are biased."""
    (folder / "crowd.yaml").write_text(
        f"observer: {_TRACKER}\n"
        "truth: {amplitudes: [6, 4], frequencies: [0.15, 0.25]}\n"
        "groups:\n"
        f"  valid: {{count: {sources - sources // 10}, activity: 0.1}}\n"
        f"  nuisance: {{count: {sources // 10}, activity: 0.1, fault: bias, size: 10}}\n"
    )
    source = *SRWO, "source", "--ros-args", "-p", "scenario:=crowd.yaml", "-p", "truth_topic:=truth"
    with running(folder, *observer(_TRACKER)) as node, running(folder, *source):
        time.sleep(WARM_UP)
        yield node


@contextmanager
def fleet(folder: Path, robots: int) -> Iterator[Popen[str]]:
    """One observer of them all. They are played from a bag, since DDS would not find a node for each."""
    inputs.write_fleet(folder, robots, 2 * WARM_UP + 3 * SECONDS)
    with running(folder, *observer("fleet.config.yaml")) as node, running(folder, *SRWO, "play", "fleet.mcap"):
        time.sleep(WARM_UP)
        yield node
