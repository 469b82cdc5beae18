"""What all converters of standard messages share: a source's mount, its sensor model, and its refusals."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from srwo_ros.config.build import build_sensor
from srwo_ros.config.schema import LandmarkConfig, PathsConfig, SourceConfig
from srwo_ros.config.sources import kind_of
from srwo_ros.core.arrays import Floats, Ints, as_covariance
from srwo_ros.core.models.attitude_sensor import fit_for
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.mounted_sensor import MountedSensor
from srwo_ros.core.models.sensor import SensorModel
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.frames.joint import STALE
from srwo_ros.frames.origin import Origin
from srwo_ros.frames.transform import IDENTITY, Transform, mount_transform
from srwo_ros.frames.tree import Frames, SensorLink
from srwo_ros.inputs.declared import sealed
from srwo_ros.inputs.lean import Lean
from srwo_ros.inputs.recipe import Recipe
from srwo_ros.messages.axes import ANGLES, RATES
from srwo_ros.messages.base import RefusalError
from srwo_ros.wire.definitions import Definition
from srwo_ros.wire.reader import Block

# Readings are averaged only while they share a sensor model, and these hardly depend on the lever arm.
_RATE_LEVER_TOLERANCE = 0.02


Outcome = Measurement | RefusalError


class Surroundings(NamedTuple):
    """What a source's converter shares with the others. `say_once` takes a subject and a warning."""

    model: MotionModel
    frames: Frames
    origin: Origin
    say_once: Callable[[str, str], None]
    definition_of: Callable[[str], Definition | None]
    markers: Mapping[str, LandmarkConfig | None]
    lean: Lean | None = None


class Converter(ABC):
    """Turns one source's messages into measurements of the robot's base, in the world frame."""

    def __init__(self, source_id: str, config: SourceConfig, around: Surroundings) -> None:
        self.source_id, self.config, self.kind = source_id, config, kind_of(config)
        self._model, self._frames, self._origin, self._say_once, _, _, self._lean = around
        self._mount = mount_transform(config.mount)
        self.fixed_mount: Transform | None = None
        """The last one that was used, unless it moves."""
        self._frame = ""
        self._is_point = False
        """Whether its orientation does not matter, so that it can do without a mount."""
        self._needs_mount = True
        """Whether any other is refused when nothing links it to the base."""
        self.is_fixed = False
        """Whether its last messages needed nothing from /tf."""

    def ready(self, block: Block) -> int:
        """How many of the first messages have the moving transforms that they need."""
        count = len(block.stamps)
        for parent, child in self._links(block):
            if not self._frames.between(parent, child) and (span := self._frames.span(parent, child)):
                ahead = np.flatnonzero(block.stamps[:count] > span[1])
                count = int(ahead[0]) if len(ahead) else count
        return count

    def recipe(self) -> Recipe | None:
        """What its last conversion came to, if the next may be the same."""
        return None

    def convert(self, block: Block) -> list[Outcome]:
        """A measurement or a refusal for each message."""
        try:
            self.is_fixed = True
            # Values that are not numbers are refused by name.
            with np.errstate(all="ignore"):
                return self._convert(block)
        except RefusalError as refusal:
            self.is_fixed = False
            if len(block.stamps) == 1 or refusal.args[-1] is not None:
                return [refusal] * len(block.stamps)
        return [self.convert(block.rows(slice(row, row + 1)))[0] for row in range(len(block.stamps))]

    @abstractmethod
    def _convert(self, block: Block) -> list[Outcome]:
        """Raises RefusalError if the frames allow none."""

    def static_mount(self, frame: str) -> Transform | None:
        """Of a sensor on this frame, unless that moves or is not linked to the base."""
        return self._mount or self._frames.between(self._frames.base, frame)

    def link(self) -> SensorLink | None:
        """The one that places the frame of its last messages, unless that frame moves."""
        frames = self._frames
        is_moving = not frames.between(frames.base, self._frame) and frames.span(frames.base, self._frame)
        return None if is_moving else frames.link_to(self._frame)

    def _links(self, block: Block) -> list[tuple[str, str]]:
        """The pairs of frames that it looks up."""
        return [] if self._mount else [(self._frames.base, block.frame)]

    def _choose(self, names: tuple[str, ...], sensor: SensorModel | None = None) -> None:
        plain = replace(self.config, measures=names, message="", paths=PathsConfig(), fields=None, differential=False)
        built = sensor or build_sensor(plain, self._model)
        assert built is not None
        self.names, self._sensor = names, fit_for(self._model, built)
        self._ignores_lever = bool(names) and set(names) <= {*ANGLES, *RATES}
        self._mounted: tuple[list[float], SensorModel] = [0, 0, 0], self._sensor
        given = self.config.covariance
        self._covariance = None if given is None else sealed(as_covariance(given, self._sensor.dimension, "covariance"))

    def _between(self, parent: str, child: str, stamps: Ints) -> Transform | None:
        if static := self._frames.between(parent, child):
            return static
        self.is_fixed = False
        if not (span := self._frames.span(parent, child)):
            return None
        if stamps.min() < span[0] - STALE or stamps.max() > span[1] + STALE:
            # The None asks for the messages to be tried one by one.
            raise RefusalError("wrong_frame", f"/tf does not link {child!r} to {parent!r} at its stamp", None)
        return self._frames.at(parent, child, stamps)

    def _find_mount(self, frame: str, stamps: Ints, *, strict: bool = True) -> Transform:
        frames, self._frame = self._frames, frame
        if mount := self._mount or self._between(frames.base, frame, stamps):
            self.fixed_mount = mount if mount.translation.ndim == 1 else None
            return mount
        if "yaw" not in self._model.state_names and frame == frames.world:
            return IDENTITY
        if strict and self._needs_mount and not self._is_point:
            raise RefusalError("wrong_frame", f"it is on {frame!r}, and the base is {frames.base!r}")
        self._say("mount", f"is on {frame!r}, which is taken to be at {frames.base!r}; set its `mount` if it is not")
        return IDENTITY

    def _sensors_at(self, levers: Floats, stamps: Ints) -> list[SensorModel]:
        """The sensor model for each message, from one lever arm or one for each."""
        count = len(stamps)
        if self._ignores_lever or (levers is IDENTITY.translation and self._mounted[1] is self._sensor):
            return [self._sensor] * count
        exact, sensors = self._is_point or bool({*self.names} & {"x", "y", "z"}), []
        if exact and self._lean:
            levers = self._lean.applied_to(levers, stamps)
        for arm in levers.reshape(-1, 3).tolist():
            last = self._mounted[0]
            if arm != last and (
                exact or levers.ndim == 1 or np.abs(np.subtract(arm, last)).max() > _RATE_LEVER_TOLERANCE
            ):
                self._mounted = arm, MountedSensor(self._model, self._sensor, arm) if any(arm) else self._sensor
            sensors.append(self._mounted[1])
        return sensors * (count // len(sensors))

    def _say(self, subject: str, text: str) -> None:
        self._say_once(f"{subject} {self.source_id}", f"source {self.source_id!r} {text}")
