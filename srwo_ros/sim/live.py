"""The sources that one source node plays, with the changes that are made to them while it runs."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from srwo_ros.config.keys import ConfigError, suggest
from srwo_ros.core.arrays import Floats
from srwo_ros.core.models.sensor import Geometry
from srwo_ros.core.readings.encounter import robot_of
from srwo_ros.core.readings.measurement import Measurement, is_valid_id
from srwo_ros.core.text import listed
from srwo_ros.inputs.nuisance import SILENT
from srwo_ros.sim.fleet import Fleet
from srwo_ros.sim.scenario import Scenario
from srwo_ros.sim.schema import GroupConfig, SourceNodeConfig, span_at
from srwo_ros.sim.simulation import Simulation

_MOST_ADDED = 100
_SOUND = GroupConfig()


class Played(NamedTuple):
    """A source, and the fault that it has now."""

    source_id: str
    fault: str
    size: float
    can_be_copied: bool


class LiveSources:
    """`start` is the stamp at which the scenario begins, and other times are in seconds since then."""

    def __init__(self, scenario: Scenario, keys: SourceNodeConfig, start: int) -> None:
        self._keys, self._is_fleet = keys, scenario.keys.layout == "fleet"
        cast = scenario.cast
        if keys.source_id and not self._is_fleet:
            cast = {keys.source_id: cast.get(keys.source_id, (keys.source_id, _SOUND))}
        if keys.fault != SILENT and not self._is_fleet:
            # A fault that is given at the start keeps to the times of the scenario's own.
            cast = {name: (group, _with_fault(behaviour, keys)) for name, (group, behaviour) in cast.items()}
            keys = replace(keys, fault="", size=None)
        self._scenario, self._taken = replace(scenario, cast=cast), {*scenario.cast, *scenario.observer.sources}
        self._faults: dict[str, str] = {}
        self._sizes: dict[str, float] = {}
        self._added: dict[str, str] = {}
        """For each added source, the one that it is like."""
        self.begin(start)
        self.change(keys, 0.0)

    def begin(self, start: int) -> None:
        """Start the scenario again at this stamp. The changes that were made stay."""
        kind: type[Fleet | Simulation] = Fleet if self._is_fleet else Simulation
        self.simulation = kind(self._scenario, self._keys.seed, start, self._keys.robot)
        for source_id, like in self._added.items():
            self.simulation.add_source(source_id, like)
        for source_id, fault in self._faults.items():
            self.simulation.set_fault(source_id, fault, self._size_of(source_id), 0.0)

    def change(self, keys: SourceNodeConfig, seconds: float) -> None:
        """Apply those of `fault`, `size` and `sources` that are set. If one is refused, nothing changes."""
        added = {name: each.like for name, each in keys.sources.items() if each.like not in ("", self._added.get(name))}
        for source_id, like in added.items():
            self._check_addition(source_id, like, len(added))
        for source_id, each in keys.sources.items():
            self._check_fault([added.get(source_id, source_id)], each.fault)
        self._check_fault(list(self.simulation.sensors), keys.fault)

        for source_id, like in added.items():
            self._added[source_id] = like
            self.simulation.add_source(source_id, like)
        for source_id in self.simulation.sensors:
            own = keys.sources.get(source_id, keys)
            fault, size = own.fault or keys.fault, keys.size if own.size is None else own.size
            if size is not None:
                self._sizes[source_id] = size
            if fault and fault in self.simulation.kinds_of(source_id):
                self._faults[source_id] = fault
            elif size is not None and (present := self._fault_of(source_id, seconds)) not in ("none", SILENT):
                self._faults[source_id] = present
            else:
                continue
            self.simulation.set_fault(source_id, self._faults[source_id], self._size_of(source_id), seconds)

    def step(self, tick: int) -> tuple[Floats, list[Measurement], list[Measurement]]:
        """The truth at this tick, the readings, and the invalid ones among them."""
        state, readings, valid = self.simulation.step(tick)
        sound = set(valid)
        invalid = [self._described(each) for each in readings if each not in sound]
        return state, list(map(self._described, readings)), invalid

    def played(self, seconds: float) -> list[Played]:
        """Each source as it is at this time."""
        return [
            Played(source_id, *self._present_fault(source_id, seconds), self._can_be_copied(source_id))
            for source_id in self.simulation.sensors
        ]

    def _present_fault(self, source_id: str, seconds: float) -> tuple[str, float]:
        size = self._size_of(source_id) if source_id in self._faults else self._group_of(source_id).size
        return self._fault_of(source_id, seconds), size

    def _group_of(self, source_id: str) -> GroupConfig:
        return self._scenario.cast.get(source_id, ("", _SOUND))[1]

    def _fault_of(self, source_id: str, seconds: float) -> str:
        group = self._group_of(source_id)
        if span_at(group.silent, seconds):
            return SILENT
        return self._faults.get(source_id) or (group.fault if span_at(group.during, seconds) else "none")

    def _size_of(self, source_id: str) -> float:
        return self._sizes.get(source_id, self._group_of(source_id).size)

    def _described(self, reading: Measurement) -> Measurement:
        """The observer has never heard of an added source, so each of its readings carries its model."""
        if reading.source_id not in self._added:
            return reading
        sensor, noise = self.simulation.sensors[reading.source_id]
        _, jacobian = sensor.observe(np.zeros(len(self.simulation.model.state_names)))
        return reading._replace(covariance=tuple(noise.ravel().tolist()), observation=tuple(jacobian.ravel().tolist()))

    def _can_be_copied(self, source_id: str) -> bool:
        """Whether a Measurement can describe its sensor."""
        sensor, _ = self.simulation.sensors[source_id]
        return sensor.geometry == Geometry.LINEAR and not sensor.forces

    def _check_fault(self, source_ids: list[str], fault: str) -> None:
        played = self.simulation.sensors
        for source_id in source_ids:
            if source_id not in played:
                raise ConfigError(f"this node does not play {source_id!r:.200}{suggest(source_id, played)}")
        kinds = dict.fromkeys(kind for source_id in source_ids for kind in self.simulation.kinds_of(source_id))
        if fault and fault not in kinds:
            raise ConfigError(f"{listed(source_ids)} cannot have the fault {fault}; give one of {', '.join(kinds)}")

    def _check_addition(self, source_id: str, like: str, count: int) -> None:
        self._check_fault([like], "")
        if not self._can_be_copied(like):
            raise ConfigError(f"{like} cannot be copied: only a source that reads states directly can describe itself")
        if not is_valid_id(source_id) or source_id in self._taken or source_id in self.simulation.sensors:
            raise ConfigError(f"{source_id!r:.200} is taken, or is no valid ID; give the new source another")
        if self._is_fleet and robot_of(source_id) != robot_of(like):
            raise ConfigError(f"name the new source {robot_of(like)}/NAME, since it is on that robot")
        if len(self._added) + count > _MOST_ADDED:
            raise ConfigError(f"a node adds at most {_MOST_ADDED} sources; start another, or use a larger scenario")


def _with_fault(group: GroupConfig, keys: SourceNodeConfig) -> GroupConfig:
    return replace(group, fault=keys.fault or group.fault, size=group.size if keys.size is None else keys.size)
