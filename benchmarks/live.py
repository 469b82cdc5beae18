"""The live observer's CPU per message, and its delay from tick to state: python benchmarks/live.py"""

import os
import random
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

os.environ |= {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_DOMAIN_ID": str(random.randint(1, 29))}

import numpy as np
import rclpy

from srwo_ros.core import Measurement
from srwo_ros.frames.tree import stamp_of
from srwo_ros.messages.own import encode_measurement
from srwo_ros.msg import Measurement as MeasurementMessage
from srwo_ros.msg import SourceWeights, StateEstimate

SECONDS = 15
OBSERVER = ["-m", "srwo_ros.cli.main", "observer", "--ros-args", "--log-level", "error", "-p", "model.dimensions:=3"]
OBSERVER += ["-p", 'sources.default.measures:=["x","y","z"]', "-p", "sources.default.covariance:=0.09"]
EMPTY_NODE = """
import rclpy
from srwo_ros.msg import Measurement
rclpy.init()
node = rclpy.create_node("empty")
node.create_subscription(Measurement, "measurements", lambda message: None, 20000)
try:
    rclpy.spin(node)
except BaseException:
    pass
"""


@contextmanager
def process(publisher: Any, *arguments: str) -> Iterator[int]:
    others = publisher.get_subscription_count()
    with subprocess.Popen([sys.executable, *arguments]) as child:
        try:
            while publisher.get_subscription_count() == others:
                time.sleep(0.1)
            yield child.pid
        finally:
            child.terminate()
    while publisher.get_subscription_count() > others:
        time.sleep(0.1)


def cpu_seconds(pid: int) -> float:
    """Of all its threads, the middleware's included."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def send(publisher: Any, sources: int, rate: float, seconds: float) -> int:
    """Each source at `rate`, stamped as it is sent, in bursts a hundredth of a second apart."""
    noise, started, sent = np.random.default_rng(0), time.monotonic(), 0
    while (elapsed := time.monotonic() - started) < seconds:
        while sent < elapsed * rate * sources:
            value = noise.normal(sent % sources % 5 == 0, 0.3, 3)
            publisher.publish(encode_measurement(Measurement(time.time_ns(), f"s{sent % sources}", value)))
            sent += 1
        time.sleep(0.01)
    return sent


def cpu_per_message(publisher: Any, sources: int, *arguments: str) -> float:
    with process(publisher, *arguments) as pid:
        send(publisher, sources, 10, 5)
        before, sent = cpu_seconds(pid), send(publisher, sources, 10, SECONDS)
        return 1e6 * (cpu_seconds(pid) - before) / sent


def delays(node: Any, publisher: Any) -> list[float]:
    """From each tick's time to the middleware's own stamp of sending its state, in milliseconds."""
    subscription, found = node.create_subscription(StateEstimate, "state", lambda _: None, 20_000), []
    with process(publisher, *OBSERVER, "-p", "rate:=100"):
        send(publisher, 15, 100, SECONDS)
    while taken := subscription.handle.take_message(StateEstimate, False):
        found.append((taken[1]["source_timestamp"] - stamp_of(taken[0].header)) / 1e6)
    # Discovery can hold up the first seconds.
    return found[300:]


def main() -> None:
    rclpy.init()
    node = rclpy.create_node("benchmark")
    publisher = node.create_publisher(MeasurementMessage, "measurements", 20_000)
    # Listeners, so that the observer does publish.
    for kind, topic in ((StateEstimate, "state"), (SourceWeights, "weights")):
        node.create_subscription(kind, topic, lambda _: None, 1, raw=True)
    # On a slow machine, the empty node cannot keep up with many more.
    empty, ours = cpu_per_message(publisher, 100, "-c", EMPTY_NODE), cpu_per_message(publisher, 100, *OBSERVER)
    print(f"1,000 a second: {ours:.0f} us each, the empty node {empty:.0f} us, ratio {empty / ours:.1f}")
    middle, worst = np.percentile(delays(node, publisher), [50, 99])
    print(f"tick to state at 100 Hz with 15 sources: median {middle:.2f} ms, 99th percentile {worst:.2f} ms")


if __name__ == "__main__":
    main()
