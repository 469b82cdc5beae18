"""Puts the measurements of robots with clocks of their own on one clock."""

from dataclasses import replace
from typing import NamedTuple

from srwo_ros.config.robots import general_name, listed_sources, names_of
from srwo_ros.config.schema import Config, RobotConfig, SourceConfig
from srwo_ros.config.sources import is_detector, is_sighting, kind_of, sources_in_use
from srwo_ros.core.limits import MAX_ROBOTS, MAX_SOURCES
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.encounter import robot_of
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.core.team.setting import LONE
from srwo_ros.inputs.robot_clocks import Place, RobotClocks
from srwo_ros.messages.axes import FORCES, TWIST

Arrival = tuple[int, Measurement]


class _Timed(NamedTuple):
    robot: str
    place: Place
    delay: float


class Timing:
    """Knows from the configuration which sources say anything of their robot's clock."""

    def __init__(self, config: Config, clocks: RobotClocks) -> None:
        self._robots, self._clocks = config.robots, clocks
        self._sources = listed_sources(config) | sources_in_use(config)
        self._has_clocks = names_of(config) != [LONE]
        self._timed: dict[str, _Timed | None] = {}
        self._heard: set[str] = set()

    def corrected(self, arrivals: list[Arrival]) -> list[Arrival]:
        """The next measurements, in the order of arrival."""
        return [(time, self._corrected(time, each)) for time, each in arrivals] if self._has_clocks else arrivals

    def with_own_clocks(self, config: Config) -> Config:
        """With `own_clock` on each source that is being corrected, which does much the same for one robot alone."""
        listed = listed_sources(config)
        tied = {
            name: replace(listed[name], own_clock=True)
            for name, timed in self._timed.items()
            if timed and name in listed and self._clocks.offset_of(timed.robot, name)
        }
        return replace(config, sources=config.sources | tied)

    def _corrected(self, time: int, measurement: Measurement) -> Measurement:
        source_id = measurement.source_id
        if source_id not in self._timed and len(self._timed) < MAX_SOURCES:
            self._timed[source_id] = self._timed_as(source_id)
        if not (timed := self._timed.get(source_id)):
            return measurement
        lateness = (time - measurement.stamp) / NANOSECONDS
        # A `delay` is either time that the reading really took, or has mended this very clock by hand.
        lateness = min(lateness, max(lateness - timed.delay, 0.0))
        self._clocks.note(timed.robot, source_id, timed.place, lateness, time)
        offset = self._clocks.offset_of(timed.robot, source_id, lateness)
        return measurement._replace(stamp=measurement.stamp - round(offset * NANOSECONDS)) if offset else measurement

    def _timed_as(self, source_id: str) -> _Timed | None:
        robot = robot_of(source_id)
        source = self._sources.get(source_id) or self._sources.get(general_name(source_id)) or SourceConfig()
        is_stamped = not source.message or is_detector(source) or kind_of(source).has_header
        if source.own_clock or not is_stamped or not self._robots.get(robot, RobotConfig()).learn_clock:
            return None
        if robot not in self._heard and len(self._heard) >= MAX_ROBOTS:
            return None
        self._heard.add(robot)
        return _Timed(robot, _place_of(source), source.delay)


def _place_of(source: SourceConfig) -> Place:
    if is_sighting(source):
        return Place.CAMERA
    names = {*(source.measures or kind_of(source).measures)}
    # A command may come from an operator's computer.
    return Place.DRIVE if names & {*TWIST, *FORCES} and not source.command else Place.ANYWHERE
