"""The source node: simulated sensors, valid or nuisance."""

from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from srwo_ros.config import tree
from srwo_ros.config.parameter_file import is_ros_own
from srwo_ros.core.arrays import Floats
from srwo_ros.core.errors import SrwoError
from srwo_ros.core.models.sighting import Target
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.messages.own import encode_measurement, encode_state
from srwo_ros.msg import Measurement, Sighting, StateEstimate
from srwo_ros.sim.fleet import Fleet
from srwo_ros.sim.live import LiveSources, Played
from srwo_ros.sim.scenario import load_scenario
from srwo_ros.sim.schema import SourceNodeConfig

FAULTS_TOPIC, INVALID_TOPIC = "faults", "invalid"
"""Under the node's own name: the fault that each source has now, and a copy of each reading that is wrong."""
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_HOUR = 3600 * NANOSECONDS


class SourceNode(Node):  # type: ignore[misc]
    """Each tick's readings go out up to a tick early, so that they are there when the observer runs that tick."""

    def __init__(self) -> None:
        # The keys under `sources` hold IDs, of which there may be thousands, so they are not declared.
        super().__init__("source", allow_undeclared_parameters=True)
        given = {name: each.value for name, each in self._parameter_overrides.items() if not is_ros_own(name)}
        keys = tree.build(SourceNodeConfig, tree.check(SourceNodeConfig, given))
        for name, about in tree.keys_of(SourceNodeConfig).items():
            if "." not in name:
                descriptor = ParameterDescriptor(description=about.text, read_only=not about.live, dynamic_typing=True)
                self.declare_parameter(name, getattr(keys, name), descriptor, ignore_override=True)
        scenario = load_scenario(keys.scenario, keys.robots)
        self._start, self._next = keys.start, 0
        self._sources = LiveSources(scenario, keys, self._start_stamp())
        self._played: list[Played] = []

        self._measurements = self.create_publisher(Measurement, "measurements", 1000)
        is_fleet = scenario.keys.layout == "fleet"
        self._sightings = self.create_publisher(Sighting, "sightings", 1000) if is_fleet else self._measurements
        self._invalid = self.create_publisher(Measurement, f"~/{INVALID_TOPIC}", 1000)
        self._faults = self.create_publisher(DiagnosticArray, f"~/{FAULTS_TOPIC}", LATCHED)
        self._truth = self.create_publisher(StateEstimate, keys.truth_topic, 100) if keys.truth_topic else None
        # A target has no node of its own, so the first robot's publishes its truth.
        targets = scenario.observer.targets if is_fleet and self._truth and not keys.robot else ()
        self._target_truths = {name: self.create_publisher(StateEstimate, f"/{name}/truth", 100) for name in targets}
        self.add_on_set_parameters_callback(self._on_set)
        self.create_timer(0.5 / scenario.observer.rate, self._publish)

    def _start_stamp(self) -> int:
        return round(self._start * NANOSECONDS) if self._start else self.get_clock().now().nanoseconds // _HOUR * _HOUR

    def _begin(self) -> None:
        self._sources.begin(self._start_stamp())
        self._next = 0

    def _on_set(self, parameters: list[Any]) -> Any:
        try:
            values = tree.check(SourceNodeConfig, {p.name: p.value for p in parameters if not is_ros_own(p.name)})
            keys = tree.build(SourceNodeConfig, values)
            # From the first reading that has not been sent yet.
            self._sources.change(keys, max(self._next - 1, 0) * self._sources.simulation.grid.period)
            if "start" in values:
                self._start = keys.start
                self._begin()
        except SrwoError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _publish(self) -> None:
        now, simulation = self.get_clock().now().nanoseconds, self._sources.simulation
        due = simulation.grid.tick_of(now) - simulation.first_tick
        if (due < self._next - 2 and self._next) or (
            not self._start and not self._next and due * simulation.grid.period > 3600
        ):
            # The clock went back, or /clock has only now begun.
            self._begin()
            return
        recent = due - round(1 / simulation.grid.period)
        for tick in range(max(self._next, recent if self._next else due, 0), due + 1):
            self._publish_tick(tick)
            self._next = tick + 1

    def _publish_tick(self, tick: int) -> None:
        simulation = self._sources.simulation
        stamp = simulation.grid.stamp_of(simulation.first_tick + tick)
        state, measurements, invalid = self._sources.step(tick)
        for measurement in invalid if self._invalid.get_subscription_count() else ():
            self._invalid.publish(encode_measurement(measurement._replace(covariance=None, observation=None)))
        for measurement in measurements:
            publisher = self._sightings if isinstance(measurement.observation, Target) else self._measurements
            publisher.publish(encode_measurement(measurement))
        if self._truth:
            self._truth.publish(self._as_truth(stamp, state))
        if self._target_truths and isinstance(simulation, Fleet):
            states = dict(zip(simulation.bodies, simulation.states(tick), strict=True))
            for name, publisher in self._target_truths.items():
                publisher.publish(self._as_truth(stamp, states[name]))
        if (played := self._sources.played(tick * simulation.grid.period)) != self._played:
            self._played = played
            message = DiagnosticArray(status=list(map(_status_of, played)))
            message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp, NANOSECONDS)
            self._faults.publish(message)

    def _as_truth(self, stamp: int, state: Floats) -> bytes:
        names = self._sources.simulation.model.state_names
        return encode_state(stamp, "", names, state, np.zeros((len(state), len(state))))


def _status_of(source: Played) -> Any:
    values = {"size": f"{source.size:g}", "can_be_copied": str(source.can_be_copied)}
    return DiagnosticStatus(
        level=DiagnosticStatus.OK if source.fault == "none" else DiagnosticStatus.WARN,
        name=source.source_id,
        message=source.fault,
        values=[KeyValue(key=key, value=value) for key, value in values.items()],
    )


def played_in(message: Any) -> list[Played]:
    """The sources of a message on `FAULTS_TOPIC`. Raises ValueError if it is of something else."""
    found = []
    for status in message.status:
        size, can_be_copied = (pair.value for pair in status.values)
        found.append(Played(status.name, status.message, float(size), can_be_copied == "True"))
    return found
