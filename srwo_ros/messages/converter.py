"""Turns one source's standard messages into measurements of the robot's base, in the world frame."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from pymap3d import geodetic2enu

from srwo_ros.config.build import build_sensor, measured_names
from srwo_ros.config.message_types import ANGLES, AXES, POSE, POSITION, RATES, TWIST, full_name
from srwo_ros.config.schema import Config, SourceConfig
from srwo_ros.core.arrays import Floats, as_covariance, positive_definite
from srwo_ros.core.limits import MAX_MAGNITUDE, MIN_VARIANCE
from srwo_ros.core.models.attitude_sensor import fit_for
from srwo_ros.core.models.magnetometer import Magnetometer, level_heading
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.mounted_sensor import MountedSensor
from srwo_ros.core.models.sensor import SensorModel
from srwo_ros.core.models.spatial import Spatial
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.core.rotations import UP, angles_of, matrix_of
from srwo_ros.messages import pressure
from srwo_ros.messages.frames import IDENTITY, Frames, Transform, mount_transform, vector_of
from srwo_ros.messages.reading import Reading, read_message

_NOT_MEASURED = 1e12
_GUESSED_VARIANCE = 0.01
_GUESSED_FIX_VARIANCE = 25.0
# At middle latitudes.
_LEVEL_SHARE_OF_FIELD = 0.4


class RefusalError(Exception):
    """A message that gives no measurement. The arguments are a drop reason and the detail."""


class Origin:
    """What all sources share. An empty `datum` is filled by the first fix."""

    def __init__(self, config: Config) -> None:
        self.datum, self.gravity = list(config.datum or ()), config.model.gravity
        self.altitude = self.datum[2] if len(self.datum) == 3 else None
        """Where a barometer reads zero. Without a datum, that is the first barometer's first reading."""


class Converter:
    """It keeps its sensor model while that is unchanged, since only readings that share one are averaged."""

    def __init__(
        self,
        source_id: str,
        config: SourceConfig,
        model: MotionModel,
        frames: Frames,
        origin: Origin,
        say_once: Callable[[str, str], None],
    ) -> None:
        self.source_id, self._model, self._frames, self._origin = source_id, model, frames, origin
        self._config, self._datum = config, origin.datum
        self._say_once = say_once
        self._kind = full_name(config.message)
        self._is_fix, self._is_range = self._kind.endswith("/NavSatFix"), self._kind.endswith("/Range")
        self._choose(measured_names(config, model))
        # An IMU that is not told what to give gives an orientation only once it has shown one.
        by_value = config.measures or config.offset or config.scale or config.covariance is not None
        self._awaits_orientation = self._kind.endswith("/Imu") and isinstance(model, Spatial) and not by_value
        if self._awaits_orientation:
            self._choose(self._names[len(ANGLES) :])
        self._mount = mount_transform(config.mount)
        self._covariance = (
            None
            if config.covariance is None
            else as_covariance(config.covariance, self._sensor.dimension, "covariance")
        )
        self._has_heading = "yaw" in model.state_names

    def convert(self, message: Any, stamp: int) -> Measurement:
        """The message's measurement. Raises RefusalError if it has none."""
        if self._is_range:
            return self._convert_range(message, stamp)
        if self._kind.endswith("/FluidPressure"):
            return self._convert_pressure(message, stamp)
        if self._kind.endswith("/MagneticField"):
            return self._convert_field(message, stamp)
        reading = read_message(self._kind, message)
        # Drivers with no orientation often leave it at its default, and do not mark it as absent.
        if self._awaits_orientation and reading.orientation is not None and (reading.orientation != np.eye(3)).any():
            self._awaits_orientation = False
            self._choose(ANGLES + self._names)
        if self._is_fix and reading.position is not None:
            reading.position = self._local(reading.position)
        mount = self._find_mount(reading.sensor_frame)
        # Values that are not numbers are refused below, by name.
        with np.errstate(all="ignore"):
            values, known, turns, lever = self._in_our_frames(reading, mount)
        values, known = values[self._slots], known[self._slots]
        if not known.any():
            raise RefusalError("no_reading", f"it gives no {', '.join(self._names)}")
        if not (np.abs(values) <= MAX_MAGNITUDE).all():
            raise RefusalError("bad_value", f"{', '.join(self._names)} = {values.tolist()}")
        covariance = self._declared(reading, turns[self._slots]) if self._covariance is None else self._covariance
        if not known.all():
            missing = ", ".join(name for name, there in zip(self._names, known, strict=True) if not there)
            self._say("missing", f"gives no {missing}, so only the rest is used; remove that from its `measures`")
            covariance = covariance * np.outer(known, known) + np.diag(~known * _NOT_MEASURED)
        return Measurement(stamp, self.source_id, values, covariance, self._sensor_at(lever))

    def _choose(self, names: tuple[str, ...]) -> None:
        model = self._model
        sensor = build_sensor(replace(self._config, measures=names), model)
        assert sensor is not None
        is_field = self._kind.endswith("/MagneticField")
        self._sensor = Magnetometer(model) if is_field and isinstance(model, Spatial) else fit_for(model, sensor)
        self._names, self._slots = names, [] if self._is_range else [AXES[name] for name in names]
        self._mounted: tuple[list[float], SensorModel] = [0, 0, 0], self._sensor

    def _convert_pressure(self, message: Any, stamp: int) -> Measurement:
        pascals, fluid, origin = float(message.fluid_pressure), self._config.fluid, self._origin
        if not (1.0 if fluid == "air" else -pressure.SEA_LEVEL) <= pascals <= MAX_MAGNITUDE:
            raise RefusalError("bad_value", f"the pressure is {pascals:g} Pa")
        height, per_pascal = pressure.height(pascals, fluid, origin.gravity)
        if fluid == "air":
            if pascals > pressure.HIGHEST_IN_AIR:
                raise RefusalError("bad_value", f"{pascals:g} Pa is no pressure of air; set the source's `fluid`")
            origin.altitude = height if origin.altitude is None else origin.altitude
            height -= origin.altitude
        sensor = self._sensor_at(self._find_mount(message.header.frame_id).translation)
        return Measurement(stamp, self.source_id, (height,), self._single(message.variance * per_pascal**2), sensor)

    def _convert_field(self, message: Any, stamp: int) -> Measurement:
        field = vector_of(message.magnetic_field)
        if not 0 < (strength := math.hypot(*field)) <= MAX_MAGNITUDE:
            raise RefusalError("bad_value" if strength else "no_reading", f"the field is {field.tolist()}")
        field = self._find_mount(message.header.frame_id).rotation @ (field / strength)
        deviation = (
            math.sqrt(abs(float(max(message.magnetic_field_covariance[::4])))) / strength / _LEVEL_SHARE_OF_FIELD
        )
        values = (float(level_heading(field)), *field.tolist())[: 1 + self._sensor.context]
        return Measurement(stamp, self.source_id, values, self._single(deviation * deviation), self._sensor)

    def _single(self, variance: float) -> Floats:
        """The covariance of a source with one value."""
        return (
            self._usable(np.array([[variance]], dtype=float), np.eye(1))
            if self._covariance is None
            else self._covariance
        )

    def _convert_range(self, message: Any, stamp: int) -> Measurement:
        distance = float(message.range)
        # REP-117 marks a reading that is too near, too far or invalid with an infinity or NaN.
        bounded = message.max_range > message.min_range
        if not math.isfinite(distance) or (bounded and not message.min_range <= distance <= message.max_range):
            raise RefusalError("no_reading", f"the range is {distance:g}")
        covariance = self._single(getattr(message, "variance", 0.0))
        sensor = self._sensor_at(self._find_mount(message.header.frame_id).translation)
        return Measurement(stamp, self.source_id, (distance,), covariance, sensor)

    def _in_our_frames(self, reading: Reading, mount: Transform) -> tuple[Floats, Any, Floats, Floats]:
        """All of `AXES`, which of them are known, the rotation that was applied, and the lever arm that is left."""
        values, known, turns, lever = np.zeros(15), np.zeros(15, dtype=bool), np.eye(15), mount.translation
        wants_pose = any(name in POSE for name in self._names)
        world_velocity = not self._has_heading and any(name in TWIST[:3] for name in self._names)
        world = self._find_world(reading.world_frame) if wants_pose or world_velocity else IDENTITY
        attitude = None if reading.orientation is None else world.rotation @ reading.orientation @ mount.rotation.T
        if reading.position is not None:
            values[:3], known[:3], turns[:3, :3] = (
                _turned(world.rotation, reading.position) + world.translation,
                True,
                world.rotation,
            )
            if attitude is not None and not self._has_heading:
                values[:3], lever = values[:3] - attitude @ lever, np.zeros(3)
            if self._is_fix and not math.isfinite(reading.position[2]):
                values[2], known[2] = 0, False
        if attitude is not None:
            values[3:6], known[3:6] = angles_of(attitude), True
            # An IMU gives its covariance about its own axes, and a pose about the world's.
            turns[3:6, 3:6] = (
                mount.rotation if reading.position is None else matrix_of(-values[5] * UP) @ world.rotation
            )
        for axes, vector in ((slice(9, 12), reading.turn_rate), (slice(12, 15), reading.force)):
            if vector is not None:
                values[axes], known[axes], turns[axes, axes] = _turned(mount.rotation, vector), True, mount.rotation
        if reading.velocity is not None:
            turn = mount.rotation
            if world_velocity and attitude is not None:
                turn = attitude @ mount.rotation
            elif world_velocity and reading.sensor_frame.lstrip("/") not in ("", self._frames.world):
                raise RefusalError("wrong_frame", f"a velocity in {reading.sensor_frame!r} needs a model with yaw")
            values[6:9], known[6:9], turns[6:9, 6:9] = _turned(turn, reading.velocity), True, turn
        return values, known, turns, lever

    def _find_world(self, frame: str) -> Transform:
        self._frames.adopt(frame)
        if transform := self._frames.between(self._frames.world, frame):
            return transform
        raise RefusalError("wrong_frame", f"it is in {frame!r}, and the estimate in {self._frames.world!r}")

    def _find_mount(self, frame: str) -> Transform:
        frames = self._frames
        if mount := self._mount or frames.between(frames.base, frame):
            return mount
        if not self._has_heading and frame.lstrip("/") == frames.world:
            return IDENTITY
        is_point = self._is_fix or self._is_range or self._kind.endswith("/FluidPressure")
        if is_point or (not self._has_heading and set(self._names) <= set(POSITION)):
            self._say(
                "mount", f"is on {frame!r}, which is taken to be at {frames.base!r}; set its `mount` if it is not"
            )
            return IDENTITY
        raise RefusalError("wrong_frame", f"it is on {frame!r}, and the base is {frames.base!r}")

    def _sensor_at(self, lever: Floats) -> SensorModel:
        if (arm := lever.tolist()) != self._mounted[0]:
            moves = self._is_range or not set(self._names) <= {*ANGLES, *RATES}
            self._mounted = arm, MountedSensor(self._model, self._sensor, lever) if moves and any(arm) else self._sensor
        return self._mounted[1]

    def _local(self, geodetic: Floats) -> Floats:
        latitude, longitude, altitude = geodetic.tolist()
        has_altitude = abs(altitude) < 1e8
        if not self._datum:
            self._datum += latitude, longitude, altitude if has_altitude else 0.0
            self._say("datum", f"gave the first fix, so the origin is at datum: {self._datum}")
        east, north, up = geodetic2enu(latitude, longitude, altitude if has_altitude else self._datum[2], *self._datum)
        return np.array([east, north, up if has_altitude else math.nan])

    def _declared(self, reading: Reading, turn: Floats) -> Floats:
        matrix = np.zeros((15, 15))
        if reading.pose_covariance is not None:
            matrix[:6, :6] = reading.pose_covariance
        if reading.twist_covariance is not None:
            matrix[6:12, 6:12] = reading.twist_covariance
        if reading.force_covariance is not None:
            matrix[12:, 12:] = reading.force_covariance
        needed = (np.abs(turn).max(axis=0) > 1e-6).nonzero()[0]
        return self._usable(matrix[np.ix_(needed, needed)], turn[:, needed])

    def _usable(self, declared: Floats, turn: Floats) -> Floats:
        """The declared covariance turned to our axes, with a guess for each variance that cannot be used."""
        variances = declared.diagonal()
        unknown, huge = ~(variances >= MIN_VARIANCE), variances > _NOT_MEASURED
        guess = _GUESSED_FIX_VARIANCE if self._is_fix else _GUESSED_VARIANCE
        diagonal = np.diag(np.where(unknown, guess, np.minimum(variances, _NOT_MEASURED)))
        plain = ~unknown & ~huge
        mended = np.where(np.outer(plain, plain), declared, diagonal)
        if unknown.any():
            self._say("covariance", f"declares no usable variance, so {guess:g} is assumed; set its `covariance`")
        elif huge.any():
            self._say("huge", "declares a variance so large that the value counts for nothing; set its `covariance`")
        if (mended != diagonal).any() and not positive_definite(mended[None])[0]:
            self._say("singular", "declares a singular covariance, so only its diagonal is used; set its `covariance`")
            mended = diagonal
        turned: Floats = turn @ mended @ turn.T
        # Turning a huge variance into a small one's axis leaves the matrix singular to rounding.
        return turned if not huge.any() or positive_definite(turned[None])[0] else np.diag(turned.diagonal())

    def _say(self, subject: str, text: str) -> None:
        self._say_once(f"{subject} {self.source_id}", f"source {self.source_id!r} {text}")


def _turned(rotation: Floats, vector: Floats) -> Floats:
    """As rotation @ vector, but a NaN on an axis that a driver does not fill stays on that axis."""
    turned: Floats = np.where(np.abs(rotation) > 1e-6, rotation * vector, 0).sum(axis=1)
    return turned
