"""The source node: simulated sensors, valid or nuisance."""

from dataclasses import replace
from typing import Any

import numpy as np
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node

from srwo_ros.config import tree
from srwo_ros.config.parameter_file import is_ros_own
from srwo_ros.core.errors import SrwoError
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.messages.own import encode_measurement, encode_state
from srwo_ros.msg import Measurement, Sighting, StateEstimate
from srwo_ros.sim.fleet import Fleet
from srwo_ros.sim.scenario import load_scenario
from srwo_ros.sim.schema import GroupConfig, SourceNodeConfig
from srwo_ros.sim.simulation import Simulation

_HOUR = 3600 * NANOSECONDS


class SourceNode(Node):  # type: ignore[misc]
    """Each tick's readings go out up to a tick early, so that they are there when the observer runs that tick."""

    def __init__(self) -> None:
        super().__init__("source")
        given = {name: each.value for name, each in self._parameter_overrides.items() if not is_ros_own(name)}
        self._keys = keys = tree.build(SourceNodeConfig, tree.check(SourceNodeConfig, given))
        for name, about in tree.keys_of(SourceNodeConfig).items():
            descriptor = ParameterDescriptor(description=about.text, read_only=not about.live, dynamic_typing=True)
            self.declare_parameter(name, getattr(keys, name), descriptor, ignore_override=True)
        scenario = load_scenario(keys.scenario, keys.robots)
        cast = scenario.cast
        if keys.source_id:
            cast = {keys.source_id: cast.get(keys.source_id, (keys.source_id, GroupConfig()))}
        if keys.fault:
            cast = {name: (group, replace(behaviour, fault=keys.fault)) for name, (group, behaviour) in cast.items()}
        self._scenario = replace(scenario, cast=cast)
        self._measurements = self.create_publisher(Measurement, "measurements", 1000)
        self._is_fleet = scenario.keys.layout == "fleet"
        self._sightings = self.create_publisher(Sighting, "sightings", 1000) if self._is_fleet else self._measurements
        self._truth = self.create_publisher(StateEstimate, keys.truth_topic, 100) if keys.truth_topic else None
        self._begin(keys.start)
        self.add_on_set_parameters_callback(self._on_set)
        self.create_timer(0.5 / scenario.observer.rate, self._publish)

    def _begin(self, start: float) -> None:
        now = self.get_clock().now().nanoseconds
        stamp = round(start * NANOSECONDS) if start else now // _HOUR * _HOUR
        kind: type[Fleet | Simulation] = Fleet if self._is_fleet else Simulation
        self._start, self._simulation = start, kind(self._scenario, self._keys.seed, stamp, self._keys.robot)
        self._next = 0

    def _on_set(self, parameters: list[Any]) -> Any:
        for parameter in (each for each in parameters if each.name == "start"):
            try:
                self._begin(tree.check(SourceNodeConfig, {"start": parameter.value})["start"] or 0.0)
            except SrwoError as error:
                return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _publish(self) -> None:
        now, simulation = self.get_clock().now().nanoseconds, self._simulation
        due = simulation.grid.tick_of(now) - simulation.first_tick
        if (due < self._next - 2 and self._next) or (
            not self._start and not self._next and due * simulation.grid.period > 3600
        ):
            # The clock went back, or /clock has only now begun.
            self._begin(self._start)
            return
        recent = due - round(1 / simulation.grid.period)
        for tick in range(max(self._next, recent if self._next else due, 0), due + 1):
            state, measurements, _ = simulation.step(tick)
            for measurement in measurements:
                (self._sightings if measurement.observation else self._measurements).publish(
                    encode_measurement(measurement)
                )
            if self._truth:
                stamp, names = simulation.grid.stamp_of(simulation.first_tick + tick), simulation.model.state_names
                self._truth.publish(encode_state(stamp, "", names, state, np.zeros((len(state), len(state)))))
            self._next = tick + 1
