"""What is known of a type of message that a source can send."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Protocol

from srwo_ros.core.arrays import Floats
from srwo_ros.core.copying import shallow_copy
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.sensor import SensorModel
from srwo_ros.messages.axes import FORCES, POSE, TWIST
from srwo_ros.messages.reading import Readings, read_block
from srwo_ros.wire.definitions import Definition, parse
from srwo_ros.wire.reader import HEADER, Block, Reader


class RefusalError(Exception):
    """Why a message gives no measurement. The arguments are a drop reason and the detail."""


class Blocks(Protocol):
    """A Reader, or what stands in for one."""

    def blocks(self, raws: Sequence[bytes]) -> Iterator[Block | None]:
        """The messages in order. None stands for one that is not of this type."""


class Geometry(NamedTuple):
    """Of a vehicle's wheels, as the keys under `wheels` give it."""

    radius: float
    separation: float
    base: float
    left: Sequence[str] | None
    right: Sequence[str] | None


class MessageType:
    """`text` is its definition, and `parts` has those of the types that only it holds.

    `measures` are the states that it can give. `paths` says where it has each of the fields that `reading` names.
    """

    earlier_text = ""
    """Its definition in older distributions, if that differs."""
    needs: tuple[str, ...] = ()
    """What it takes of the wheels' geometry."""
    is_fix = False
    has_true_units = False
    """Whether its form leaves no room for another unit."""
    nan_is_absent = False
    """Whether NaN marks a value that a message does not give, so that its other values can be used."""
    is_in_world = False
    """Whether its velocity is east, north and up by definition, as if its source had `twist_in_world`."""
    is_estimate = False
    """Whether it is known to be an autopilot's own estimate, and no sensor's reading."""

    def __init__(
        self, name: str, text: str, measures: Sequence[str], parts: Mapping[str, str] | None = None, **paths: str
    ) -> None:
        self.name, self.texts = name, {name: text, **(parts or {})}
        self.has_header = text.startswith("std_msgs/Header")
        self.paths = HEADER | paths if self.has_header else paths
        self._set_measures(measures)

    def _set_measures(self, measures: Sequence[str]) -> None:
        self.measures = tuple(measures)
        self.has_pose, self.has_twist = {*POSE} <= {*measures}, {*TWIST} <= {*measures}
        self.is_odometry, self.is_twist = self.has_pose and self.has_twist, self.measures == TWIST
        self.is_imu = {*FORCES} <= {*measures}

    def narrowed(self, measures: Sequence[str]) -> "MessageType":
        """A copy, for messages that fill only these values."""
        narrow = shallow_copy(self)
        narrow._set_measures(measures)
        return narrow

    @cached_property
    def definition(self) -> Definition:
        """Its fields."""
        return parse(self.name, self.texts)

    @cached_property
    def reader(self) -> Reader:
        """Of its `paths`."""
        earlier = [parse(self.name, {self.name: self.earlier_text})] if self.earlier_text else []
        return Reader([self.definition, *earlier], self.paths)

    def reader_for(self, geometry: Geometry) -> Blocks:
        """Of one source's messages."""
        return self.reader

    def read(self, block: Block, wanted: set[int]) -> Readings:
        """Those of the `wanted` parts that the messages have."""
        return read_block(block, wanted)


class Setting(NamedTuple):
    """What a single value depends on beside its message. `rotation` is the mount's: one, or one for each message."""

    rotation: Floats
    fluid: str
    gravity: float
    above_origin: Callable[[float], float]
    """The height of an altitude."""


Value = tuple[tuple[float, ...], float] | RefusalError
"""A reading with any context that its sensor model can use, and its variance."""


class Proposal(NamedTuple):
    """A source that a topic could be: its name, its keys beside the topic's, and why."""

    name: str
    keys: dict[str, Any]
    why: str


class SingleType(MessageType):
    """One that gives a single value, which has to be worked out."""

    is_point = True
    """Whether its orientation does not matter, so that it can do without a mount."""
    objection = ""
    """Why it cannot be used without a configuration, if it cannot."""

    def values(self, fields: Any, setting: Setting) -> list[Value]:
        """One for each message."""
        raise NotImplementedError

    def sensor_for(self, model: MotionModel) -> SensorModel | None:
        """Its model, unless that is a plain reading of the state."""
        return None

    def proposals(self, blocks: Sequence[Block], *, spatial: bool) -> Iterator[Proposal]:
        """For a topic with these messages."""
        return iter(())
