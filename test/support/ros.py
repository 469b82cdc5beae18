"""Real nodes in real processes, on a DDS domain of their own."""

import fcntl
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rcl_interfaces.srv import SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile
from rclpy.signals import SignalHandlerOptions
from rosgraph_msgs.msg import Clock

from srwo_ros.msg import Measurement, SourceWeights, StateEstimate
from support.files import PLANE, SECOND, write

PATIENCE = 60


class Domain:
    def __init__(self, folder, monkeypatch):
        self.folder, self.children, self.logs = folder, [], {}
        # A lock keeps tests that run at once, in any checkout, out of each other's domain.
        for self.id in np.random.default_rng().permutation(np.arange(30, 100)).tolist():
            self._lock = Path(tempfile.gettempdir(), f"srwo-test-domain-{self.id}").open("w")  # noqa: SIM115
            try:
                fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except OSError:
                self._lock.close()
        monkeypatch.setenv("ROS_DOMAIN_ID", str(self.id))
        monkeypatch.setenv("ROS_LOG_DIR", str(folder / "ros_log"))
        self._random = np.random.default_rng(0)

    def __enter__(self):
        self._context = rclpy.Context()
        rclpy.init(args=[], context=self._context, domain_id=self.id, signal_handler_options=SignalHandlerOptions.NO)
        self.node = rclpy.create_node("tester", context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        return self

    def __exit__(self, *_):
        for child in self.children:
            if child.poll() is None:
                child.kill()
            child.wait()
            print(self.log(child))
        self._executor.shutdown()
        self.node.destroy_node()
        rclpy.shutdown(context=self._context)
        self._lock.close()

    def start(self, *arguments, program=(sys.executable, "-m", "srwo_ros.cli.main"), **environment):
        log = self.folder / f"process{len(self.children)}.log"
        with log.open("wb") as output:
            child = subprocess.Popen(
                [*program, *map(str, arguments)],
                stdout=output,
                stderr=output,
                cwd=self.folder,
                env=os.environ | environment,
            )
        self.children.append(child)
        self.logs[child.pid] = log
        return child

    def observer(self, config=PLANE, *ros_arguments, **environment):
        path = config if isinstance(config, Path) else write(self.folder / "observer.yaml", config)
        return self.start("observer", "--ros-args", "-p", f"config:={path}", *ros_arguments, **environment)

    def log(self, child):
        return self.logs[child.pid].read_text(errors="replace")

    def finish(self, child, interrupt=False):
        if interrupt:
            child.send_signal(signal.SIGINT)
        self.until(lambda: child.poll() is not None, patience=3 * PATIENCE)
        return child.returncode

    def listen(self, kind, topic):
        heard = []
        self.node.create_subscription(kind, topic, heard.append, 10_000)
        return heard

    def outputs(self, namespace=""):
        return self.listen(StateEstimate, f"{namespace}/state"), self.listen(SourceWeights, f"{namespace}/weights")

    def diagnostics(self):
        """A function that gives the latest statuses, by the last part of their name. One not heard yet is blank."""
        heard = self.listen(DiagnosticArray, "/diagnostics")

        def statuses():
            found = heard[-1].status if heard else []
            return defaultdict(DiagnosticStatus, {status.name.partition(": ")[2]: status for status in found})

        return statuses

    def publisher(self, topic="/measurements", kind=Measurement, **qos):
        """One that someone already listens to."""
        publisher = self.node.create_publisher(kind, topic, QoSProfile(depth=1000, **qos))
        self.until(publisher.get_subscription_count)
        return publisher

    def send(self, publisher, source_id, value, stamp=None, **fields):
        message = Measurement(source_id=source_id, value=[float(part) for part in value], **fields)
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(
            time.time_ns() if stamp is None else stamp, SECOND
        )
        publisher.publish(message)

    def network(self, publisher, liar=(4, 5)):
        """A function that sends one round from three honest sources at (1, 2), and a liar."""

        def send():
            for name, place in (("a", (1, 2)), ("b", (1, 2)), ("c", (1, 2)), ("liar", liar)):
                self.send(publisher, name, place + self._random.normal(0, 0.05, 2))

        return send

    def clock(self):
        """A function that publishes a time."""
        publisher = self.publisher("/clock", Clock)

        def tell(stamp):
            message = Clock()
            message.clock.sec, message.clock.nanosec = divmod(stamp, SECOND)
            publisher.publish(message)

        return tell

    def call(self, kind, name, **fields):
        client = self.node.create_client(kind, name)
        self.until(client.service_is_ready)
        # The server has to find our reply topic too.
        self.spin(0.2)
        future = client.call_async(kind.Request(**fields))
        self.until(future.done)
        self.node.destroy_client(client)
        return future.result()

    def set(self, name, value):
        parameter = Parameter(name, value=value).to_parameter_msg()
        return self.call(SetParameters, "/observer/set_parameters", parameters=[parameter]).results[0]

    def spin(self, seconds):
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            self._executor.spin_once(timeout_sec=0.01)

    def until(self, condition, doing=None, patience=PATIENCE):
        deadline = time.monotonic() + patience
        while not (result := condition()):
            assert time.monotonic() < deadline, "it did not happen in time"
            if doing:
                doing()
            self.spin(0.05)
        return result


def latest(weights):
    """The last SourceWeights' entries, by ID."""
    return {each.source_id: each for each in weights[-1].sources} if weights else {}


def status_of(weights, source_id):
    return getattr(latest(weights).get(source_id), "status", None)


def stamp_of(message):
    return message.header.stamp.sec * SECOND + message.header.stamp.nanosec


def is_near(states, place, tolerance=0.2):
    return bool(states) and np.allclose(states[-1].state[: len(place)], place, atol=tolerance)


def values_of(status):
    return {pair.key: float(pair.value) for pair in status.values} if status else {}
