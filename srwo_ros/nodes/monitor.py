"""Starts a demo's sources together, and records what its observers publish."""

import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter

from srwo_ros.core.estimators.estimate import Estimate, SourceStatus
from srwo_ros.core.readings.drops import Drops
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.frames.tree import stamp_of
from srwo_ros.messages.own import MEASUREMENT, SIGHTING, decode_measurement, decode_sighting
from srwo_ros.msg import SourceWeights, StateEstimate
from srwo_ros.nodes.heard import sources_in
from srwo_ros.nodes.inbox import Inbox
from srwo_ros.nodes.runtime import ThrottledLog
from srwo_ros.nodes.source import INVALID_TOPIC
from srwo_ros.sim.graph import NodeSpec


@dataclass
class Recording:
    """One observer's inputs and outputs. `active` has, by stamp, the sources that were heard since the tick before."""

    measurements: list[Measurement] = field(default_factory=list)
    invalid: list[Measurement] = field(default_factory=list)
    """The readings that their sources say are wrong."""
    truth: dict[int, list[float]] = field(default_factory=dict)
    states: dict[int, Any] = field(default_factory=dict)
    active: dict[int, list[SourceStatus]] = field(default_factory=dict)
    sources: list[SourceStatus] = field(default_factory=list)
    dropped: dict[str, int] = field(default_factory=dict)

    def estimates(self) -> list[Estimate]:
        """The published ticks."""
        ticks = []
        for stamp, message in sorted(self.states.items()):
            active, state = self.active.get(stamp, []), np.array(message.state)
            weights, scores = np.array([(each.weight, each.score) for each in active]).reshape(-1, 2).T
            covariance = np.reshape(message.covariance, (len(state), len(state)))
            ticks.append(Estimate(stamp, state, covariance, [each.source_id for each in active], weights, scores, []))
        return ticks


class Monitor:
    """`recordings` is by the observer's namespace, or in a fleet by the robot's or the target's.

    The `rivals` are only waited for.
    """

    def __init__(
        self, nodes: list[NodeSpec], rivals: list[NodeSpec], *, is_fleet: bool = False, targets: Iterable[str] = ()
    ) -> None:
        self._node = node = Node("demo")
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        sources, observers = ([spec for spec in nodes if spec.executable == kind] for kind in ("source", "observer"))
        self.recordings = {spec.namespace: Recording() for spec in (sources if is_fleet else observers)}
        self.recordings |= {name: Recording() for name in targets}
        self._watched = [spec.namespace or next(iter(self.recordings)) for spec in observers]
        self._rivals, self.node_count = rivals, len(nodes) + len(rivals)
        self._clients = [
            node.create_client(SetParameters, _name(spec.namespace, spec.name, "set_parameters")) for spec in sources
        ]
        self._inputs: dict[str, list[Measurement]] = {}
        """By topic, the list that its readings go to."""
        for spec in sources:
            recording = self.recordings.get(spec.namespace) or self.recordings[""]
            self._inputs[_name(spec.namespace, "measurements")] = recording.measurements
            if not is_fleet:
                self._inputs[_name(spec.namespace, spec.name, INVALID_TOPIC)] = recording.invalid
        self._sightings = {
            _name(name, "sightings"): each.measurements for name, each in self.recordings.items() if is_fleet
        }
        self._inbox = Inbox(node, ThrottledLog(node), Drops())
        self._inbox.listen(dict.fromkeys(self._inputs, MEASUREMENT) | dict.fromkeys(self._sightings, SIGHTING))
        for namespace, recording in self.recordings.items():
            for kind, topic, take in (
                (StateEstimate, "state", _take_state),
                (StateEstimate, "truth", _take_truth),
                (SourceWeights, "weights", _take_weights),
            ):
                node.create_subscription(kind, _name(namespace, topic), partial(take, recording), 1000)
        node.create_subscription(DiagnosticArray, "/diagnostics", self._take_diagnostics, 100)

    def strangers(self) -> list[str]:
        """The topics of ours on which more is published than our own observers account for."""
        topics = [_name(namespace, "state") for namespace in self.recordings]
        return [topic for topic in topics if self._node.count_publishers(topic) > 1]

    def ready(self) -> int:
        """How many of the nodes are up."""
        observers = sum(bool(self._node.count_publishers(_name(namespace, "state"))) for namespace in self._watched)
        # An observer offers its services once it is ready to listen.
        services = dict(self._node.get_service_names_and_types()) if self._rivals else {}
        observers += sum(_name(spec.namespace, spec.name, "ban_source") in services for spec in self._rivals)
        return observers + sum(bool(client.service_is_ready()) for client in self._clients)

    def begin(self, start: float) -> None:
        """Tell every source when the scenario begins."""
        request = SetParameters.Request(parameters=[Parameter("start", value=start).to_parameter_msg()])
        for client in self._clients:
            client.call_async(request)

    def spin(self) -> None:
        """Take in what has arrived, waiting briefly if nothing has."""
        self._executor.spin_once(timeout_sec=0.05)
        for _, topic, raw in self._inbox.drain(0):
            decode, by_topic = (
                (decode_sighting, self._sightings) if topic in self._sightings else (decode_measurement, self._inputs)
            )
            by_topic[topic].append(decode(raw)[0])

    def close(self) -> None:
        """Leave the graph."""
        self._node.destroy_node()

    def _take_diagnostics(self, message: Any) -> None:
        for status in message.status:
            recording = self.recordings.get(status.hardware_id.rpartition("/")[0].lstrip("/"))
            if recording and status.name.endswith("observer: drops"):
                recording.dropped = {pair.key: int(pair.value) for pair in status.values}


def _take_state(recording: Recording, message: Any) -> None:
    recording.states[stamp_of(message.header)] = message


def _take_truth(recording: Recording, message: Any) -> None:
    recording.truth[stamp_of(message.header)] = list(message.state)


def _take_weights(recording: Recording, message: Any) -> None:
    counts = {each.source_id: each.tick_count for each in recording.sources}
    recording.sources = sources_in(message)
    active = [each for each in recording.sources if each.tick_count > counts.get(each.source_id, 0)]
    recording.active[stamp_of(message.header)] = active


def _name(*parts: str) -> str:
    return "/" + "/".join(filter(None, parts))


def is_domain_free(patience: float) -> bool:
    """Whether no publisher of our messages turns up in this many seconds."""
    node = Node("demo", start_parameter_services=False)
    try:
        deadline = time.monotonic() + patience
        while time.monotonic() < deadline and not _others(node):
            time.sleep(0.05)
        return not _others(node)
    finally:
        node.destroy_node()


def _others(node: Any) -> bool:
    """A mere listener does no harm."""
    topics = (
        name for name, kinds in node.get_topic_names_and_types() if any(each.startswith("srwo_ros/") for each in kinds)
    )
    return any(map(node.count_publishers, topics))
