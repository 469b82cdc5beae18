"""The converter of poses, twists, IMUs and fixes."""

from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from srwo_ros.config.build import measured_names, sensed_names
from srwo_ros.config.schema import SourceConfig
from srwo_ros.core.algebra.rotations import UP, angles_of, inverse, log, matrix_of, turned
from srwo_ros.core.arrays import Flags, Floats, Ints, take_each
from srwo_ros.core.limits import MAX_MAGNITUDE
from srwo_ros.core.models.motion import tilts
from srwo_ros.core.models.world_twist import WorldTwistSensor
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.core.readings.packing import are_within
from srwo_ros.frames.transform import IDENTITY, Transform
from srwo_ros.inputs import declared
from srwo_ros.inputs.converter import Converter, Outcome, Surroundings
from srwo_ros.inputs.earlier_poses import Differential, Relative
from srwo_ros.inputs.recipe import Recipe
from srwo_ros.messages.axes import ANGLES, AXES, POSE, rate_name
from srwo_ros.messages.base import RefusalError
from srwo_ros.messages.reading import (
    ATTITUDE,
    FORCE,
    POSITION,
    RATES,
    VECTORS,
    VELOCITY,
    Readings,
    present_fields,
)
from srwo_ros.wire.reader import Block

_JOINT_STEP = NANOSECONDS // 1000
_ALIGNED = 1e-6


class Axes(NamedTuple):
    """Messages in our frames: all of `AXES` for each, which of them are known, and the lever arm that is left."""

    stamps: Ints
    values: Floats
    known: Flags
    levers: Floats
    turns: dict[int, Floats]
    """By part, the rotation that it was given: one, or one for each message."""
    readings: Readings


class _Known(NamedTuple):
    """How messages convert while the sensor's `frame` keeps this mount, and a pose's frame its place in the world."""

    recipe: Recipe
    frame: str
    mount: Transform | None
    world_frame: str
    world: Transform | None


class MotionConverter(Converter):
    """It keeps its sensor model while that is unchanged, since only readings that share one are averaged."""

    def __init__(self, source_id: str, config: SourceConfig, around: Surroundings) -> None:
        super().__init__(source_id, config, around)
        model, is_odometry = self._model, self.kind.is_odometry
        self._is_fix, self._has_heading = self.kind.is_fix, "yaw" in model.state_names
        self._relative = Relative() if config.relative and not config.differential else None
        self._differential = Differential() if config.differential else None
        # Odometry has an attitude of its own to turn its twist by. For any other type, that takes the estimate's.
        self._in_world = (config.twist_in_world or self.kind.is_in_world) and not is_odometry
        self._turns_twist = config.twist_in_world and is_odometry
        # An IMU that is not told what to give gives an orientation only once it has shown one.
        told = config.measures or config.offset or config.scale or config.covariance is not None or config.differential
        self._awaits_orientation = self.kind.is_imu and "roll" in self.kind.measures and tilts(model) and not told
        self._known: _Known | None = None
        self._pick(sensed_names(config, model)[len(ANGLES) * self._awaits_orientation :])
        self._is_point = self._is_fix or (not self._has_heading and {*measured_names(config, model)} <= {*"xyz"})
        # Odometry's child frame is that of its twist. Its pose is commonly of the base, whatever that is called.
        self._needs_mount = not (is_odometry and {*(config.measures or AXES)} <= {*POSE})

    def axes(self, block: Block, wanted: set[int], *, strict: bool = True) -> Axes:
        """These parts of the messages. Unless `strict`, what no transform places stays in its own frame."""
        readings = self.kind.read(block, wanted | {ATTITUDE} if self._needs_attitude(wanted) else wanted)
        if self._is_fix:
            self._localise(readings)
        if self._turns_twist:
            _turn_twist_to_body(readings)
        own = readings.parts.get(ATTITUDE), readings.given.get(ATTITUDE)
        if self._differential:
            self._differential.apply(readings)
        mount = IDENTITY if self._in_world else self._find_mount(readings.sensor_frame, block.stamps, strict=strict)
        if self._relative:
            self._to_base(readings, mount)
            self._relative.apply(readings)
        count = len(block.stamps)
        axes = Axes(
            readings.stamps, np.zeros((count, 15)), np.zeros((count, 15), bool), mount.translation, {}, readings
        )
        flat = not self._has_heading and VELOCITY in wanted
        placed = bool(wanted & {POSITION, ATTITUDE}) and not self._differential
        world = self._find_world(readings, strict=strict) if placed or flat else IDENTITY
        if placed:
            axes = self._add_pose(axes, world, IDENTITY if self._relative else mount)
        self._add_rates(axes, mount)
        if flat and VELOCITY in readings.parts:
            self._turn_velocity_to_world(axes, world, mount, *own)
        if self.kind.nan_is_absent:
            axes.known[np.isnan(axes.values)] = False
        return axes

    def recipe(self) -> Recipe | None:
        known = self._known
        if not known or known.mount is not self.static_mount(known.frame):
            return None
        if known.world_frame and known.world is not self._frames.between(self._frames.world, known.world_frame):
            return None
        return known.recipe

    def convert(self, block: Block) -> list[Outcome]:
        if (recipe := self.recipe()) and (outcomes := recipe.of_block(block)):
            return outcomes
        self._known = None
        return super().convert(block)

    def _convert(self, block: Block) -> list[Outcome]:
        if self._awaits_orientation and (first := _first_oriented(self.kind.read(block, {ATTITUDE}))) is not None:
            before = self._measure(block.rows(slice(first))) if first else []
            self._awaits_orientation = False
            self._pick(ANGLES + self.names)
            return before + self._measure(block.rows(slice(first, None)))
        return self._measure(block)

    def _measure(self, block: Block) -> list[Outcome]:
        axes = self.axes(block, self._wanted)
        values, known = take_each((axes.values, axes.known), self._slots, 1)
        before = self._last_declared
        covariances, sensors = self._covariances(axes), self._sensors_at(axes.levers, axes.stamps)
        # As `Measurement._make`, without a call into Python for each.
        fields = zip(axes.stamps.tolist(), repeat(self.source_id), values, covariances, sensors)
        outcomes: list[Any] = list(map(tuple.__new__, repeat(Measurement), fields))
        if np.count_nonzero(known) == known.size and are_within(values, MAX_MAGNITUDE):
            if self.is_fixed and self._last_declared is before and self._is_repeatable(block, axes):
                self._remember(block, axes, outcomes[-1])
            return outcomes
        for row in np.flatnonzero(~(known & (np.abs(values) <= MAX_MAGNITUDE)).all(axis=1)).tolist():
            outcomes[row] = self._incomplete(outcomes[row], known[row])
        return outcomes

    def _is_repeatable(self, block: Block, axes: Axes) -> bool:
        """Whether a `Recipe` can stand for this conversion."""
        if self._is_fix or self._differential or self._needs_attitude(self._wanted) or not block.fields.dtype.isnative:
            return False
        if POSITION in self._wanted and self._lean and self._lean.moves(axes.levers):
            return False
        # The covariance of a pose's roll and pitch turns with its heading.
        has_tilt = bool({AXES["roll"], AXES["pitch"]} & {*self._slots.tolist()})
        return not (has_tilt and self._covariance is None and axes.turns[ATTITUDE].ndim > 2)

    def _remember(self, block: Block, axes: Axes, last: Measurement) -> None:
        frame = axes.readings.sensor_frame
        world_frame = axes.readings.world_frame if self._wanted & {POSITION, ATTITUDE} else ""
        mount, world = self.static_mount(frame), self._frames.between(self._frames.world, world_frame)
        assert world
        sums = []
        for slot in self._slots.tolist():
            part, axis = divmod(slot, 3)
            row = (IDENTITY.rotation if part == ATTITUDE else axes.turns[part])[axis]
            added = world.translation.item(axis) if part == POSITION else 0.0
            sums.append((VECTORS.get(part, "orientation"), (row * (np.abs(row) > _ALIGNED)).tolist(), added))
        constants = [name for _, name, _ in present_fields(block.fields.dtype.names, *self._wanted)[1]]
        constants += ["orientation", "orientation_covariance"] * self._awaits_orientation
        turns = world.rotation, (mount if mount and not self._in_world else IDENTITY).rotation
        recipe = Recipe(block, last, sums, constants, turns if ATTITUDE in self._wanted else None)
        self._known = _Known(recipe, frame, mount, world_frame, world)

    def _incomplete(self, measurement: Measurement, known: Flags) -> Outcome:
        values = np.where(known, measurement.value, 0.0)
        if not known.any():
            return RefusalError("no_reading", f"it gives no {', '.join(self.names)}")
        if not (np.abs(values) <= MAX_MAGNITUDE).all():
            return RefusalError("bad_value", f"{', '.join(self.names)} = {values.tolist()}")
        missing = ", ".join(name for name, there in zip(self.names, known, strict=True) if not there)
        self._say("missing", f"gives no {missing}, so only the rest is used; remove that from its `measures`")
        covariance = np.outer(known, known) * np.asarray(measurement.covariance) + np.diag(
            ~known * declared.NOT_MEASURED
        )
        return measurement._replace(value=values, covariance=covariance)

    def _pick(self, names: tuple[str, ...]) -> None:
        config = self.config
        self._choose(names, WorldTwistSensor(self._model, names) if self._in_world and self._has_heading else None)
        fields = [rate_name(name) if config.differential else name for name in config.fields or ()]
        self._slots = np.array([AXES[name] for name in fields or names])
        self._wanted = {POSITION, ATTITUDE} if config.differential else set((self._slots // 3).tolist())
        self._wanted |= {VELOCITY} if config.differential and self._slots.min() < 3 * RATES else set()
        self._last_declared: tuple[bytes, Floats] | None = None
        self._known = None

    def _needs_attitude(self, wanted: set[int]) -> bool:
        moved = not self._has_heading and bool(wanted & {POSITION, VELOCITY})
        return moved or self._turns_twist or self._relative is not None

    def _links(self, block: Block) -> list[tuple[str, str]]:
        if (recipe := self.recipe()) and (block.frame, block.child_frame) == recipe.frames:
            return []
        placed, frames = "position" in block.fields.dtype.names, self._frames
        links = [] if self._mount or self._in_world else [(frames.base, block.child_frame if placed else block.frame)]
        in_world = placed and self._wanted & {POSITION, ATTITUDE} and not (self._differential or self._relative)
        return links + [(frames.world, block.frame)] * bool(in_world)

    def _localise(self, readings: Readings) -> None:
        origin, geodetic, given = self._origin, readings.parts[POSITION], readings.given[POSITION]
        if not origin.datum and given.any():
            origin.settle(geodetic[given.argmax()])
            self._say("datum", f"gave the first fix, so the origin is at datum: {origin.datum}")
        readings.parts[POSITION] = local = np.zeros((len(given), 3))
        if given.any():
            local[given] = origin.to_local(geodetic[given])

    @staticmethod
    def _to_base(readings: Readings, mount: Transform) -> None:
        """Make the sensor's pose the base's, so that the first of them can be the origin."""
        if ATTITUDE in readings.parts:
            readings.parts[ATTITUDE] = attitudes = readings.parts[ATTITUDE] @ inverse(mount.rotation)
            if POSITION in readings.parts:
                readings.parts[POSITION] = readings.parts[POSITION] - turned(attitudes, mount.translation)

    def _find_world(self, readings: Readings, *, strict: bool) -> Transform:
        frames, frame = self._frames, readings.world_frame
        if self._relative:
            return IDENTITY
        # A depth gauge names its own frame, and a height is the same in any level one.
        strict = strict and self.kind.measures != ("z",)
        if strict:
            frames.adopt(frame)
        if transform := self._between(frames.world, frame, readings.stamps):
            return transform
        if strict:
            raise RefusalError("wrong_frame", f"it is in {frame!r}, and the estimate in {frames.world!r}")
        return IDENTITY

    def _add_pose(self, axes: Axes, world: Transform, mount: Transform) -> Axes:
        parts, given, attitudes = axes.readings.parts, axes.readings.given, None
        if self._relative and ATTITUDE in parts and POSITION in parts and self._slots.max() < 3 * VELOCITY:
            axes = axes._replace(levers=IDENTITY.translation)
        elif self._relative and ATTITUDE in parts and POSITION in parts:
            # Its twist needs the lever arm, so the position goes back to the sensor.
            parts[POSITION] = parts[POSITION] + turned(parts[ATTITUDE], axes.levers)
        if ATTITUDE in parts:
            attitudes = world.rotation @ parts[ATTITUDE] @ inverse(mount.rotation)
            angles = angles_of(attitudes)
            # An IMU gives its covariance about its own axes, and a pose about the world's.
            posed = POSITION in parts or POSITION in axes.readings.covariances
            turn = matrix_of(-angles[:, 2:] * UP) @ world.rotation if posed else mount.rotation
            _put(axes, ATTITUDE, angles, turn)
        if POSITION in parts:
            positions = _turned(world.rotation, parts[POSITION]) + world.translation
            if attitudes is not None and not self._has_heading and axes.levers.any():
                oriented = given[ATTITUDE][:, None]
                positions = positions - turned(attitudes, axes.levers) * oriented
                axes = axes._replace(levers=axes.levers * ~oriented)
            _put(axes, POSITION, positions, self._origin.to_world if self._is_fix else world.rotation)
            if self._is_fix:
                axes.known[:, 2] &= np.isfinite(positions[:, 2])
        return axes

    def _add_rates(self, axes: Axes, mount: Transform) -> None:
        readings, joint = axes.readings, dict[int, Floats]()
        if mount.rotation.ndim > 2 and readings.parts.keys() & {VELOCITY, RATES}:
            # What the joint does is not the base's motion.
            before = self._frames.at(self._frames.base, readings.sensor_frame, readings.stamps - _JOINT_STEP)
            steps = mount.translation - before.translation, log(mount.rotation @ inverse(before.rotation))
            joint = {
                part: step * (NANOSECONDS / _JOINT_STEP) for part, step in zip((VELOCITY, RATES), steps, strict=True)
            }
        for part in readings.parts.keys() & {VELOCITY, RATES, FORCE}:
            vectors = _turned(mount.rotation, readings.parts[part])
            _put(axes, part, vectors - joint[part] if part in joint else vectors, mount.rotation)

    def _turn_velocity_to_world(
        self, axes: Axes, world: Transform, mount: Transform, attitudes: Floats | None, oriented: Flags | None
    ) -> None:
        """For a model that has no heading."""
        frame, turn = axes.readings.sensor_frame, mount.rotation
        if attitudes is not None and oriented is not None and oriented.all():
            turn = world.rotation @ attitudes
        elif frame not in ("", self._frames.world) and not self._in_world:
            raise RefusalError("wrong_frame", f"a velocity in {frame!r} needs a model with yaw", None)
        _put(axes, VELOCITY, _turned(turn, axes.readings.parts[VELOCITY]), turn)

    def _covariances(self, axes: Axes) -> list[Floats]:
        """For each message. Most repeat the one before, which is then not worked out again."""
        count, readings = len(axes.stamps), axes.readings
        if self._covariance is not None:
            return [self._covariance] * count
        stacks, fixed, covariances = [*readings.covariances.values()], b"", list[Floats]()
        for part, turn in axes.turns.items():
            if turn.ndim > 2:
                stacks += [turn[:, slot % 3] for slot in self._slots.tolist() if slot // 3 == part]
            else:
                fixed += turn.tobytes()
        for start, end, key in declared.runs(stacks, count):
            if self._last_declared is None or key + fixed != self._last_declared[0]:
                self._last_declared = key + fixed, self._declared(axes, start)
            covariances += [self._last_declared[1]] * (end - start)
        return covariances

    def _declared(self, axes: Axes, row: int) -> Floats:
        covariance, matrix = axes.readings.covariance(row), np.zeros((len(self._slots), 15))
        for place, slot in enumerate(self._slots.tolist()):
            turn = axes.turns.get(slot // 3, IDENTITY.rotation)
            matrix[place, slot - slot % 3 : slot - slot % 3 + 3] = (turn[row] if turn.ndim > 2 else turn)[slot % 3]
        guess = declared.GUESSED_FIX_VARIANCE if self._is_fix else declared.GUESSED_VARIANCE
        say = (lambda *_: None) if self._differential else self._say
        return declared.usable(covariance, matrix, declared.axes_used(matrix), guess, say)


def _put(axes: Axes, part: int, values: Floats, turn: Floats) -> None:
    own, given = slice(3 * part, 3 * part + 3), axes.readings.given.get(part)
    axes.values[:, own], axes.known[:, own], axes.turns[part] = values, True if given is None else given[:, None], turn


def _turned(rotation: Floats, vectors: Floats) -> Floats:
    """As rotation @ vector, but a NaN on an axis that a driver does not fill stays on that axis."""
    if rotation is IDENTITY.rotation:
        return vectors
    products: Floats = np.where(np.abs(rotation) > _ALIGNED, rotation * vectors[:, None], 0).sum(axis=2)
    return products


def _turn_twist_to_body(readings: Readings) -> None:
    back = inverse(readings.parts[ATTITUDE])
    for part in readings.parts.keys() & {VELOCITY, RATES}:
        readings.parts[part], readings.given[part] = _turned(back, readings.parts[part]), readings.given[ATTITUDE]


def _first_oriented(readings: Readings) -> int | None:
    """Drivers with no orientation often leave it at its default, and do not mark it as absent."""
    shown = readings.given[ATTITUDE] & (readings.parts[ATTITUDE] != IDENTITY.rotation).any(axis=(1, 2))
    return int(shown.argmax()) if shown.any() else None
