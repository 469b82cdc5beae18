"""tf2_msgs/TFMessage."""

from functools import lru_cache
from struct import unpack_from
from typing import NamedTuple

from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.wire.definitions import TIME, parse
from srwo_ros.wire.reader import Reader, frame_of
from srwo_ros.wire.writer import Writer

TF_MESSAGE = "tf2_msgs/msg/TFMessage"
DEFINITION = parse(TF_MESSAGE, {TF_MESSAGE: "geometry_msgs/TransformStamped[] transforms"})
_PATHS = [f"transforms[*].{path}" for path in ("header.stamp", "header.frame_id", "child_frame_id", "transform")]
_STAMP, _PARENT, _CHILD, _TRANSFORM = _PATHS
_read_names = Reader([DEFINITION], {"names": f"{_PARENT} {_CHILD}"}).read
_places_in = Reader([DEFINITION], {"stamps": _STAMP, "numbers": _TRANSFORM}).places
encode_links = Writer(DEFINITION, *_PATHS)


class Link(NamedTuple):
    """One transform. `numbers` are its translation, and then its quaternion."""

    stamp: int
    parent: str
    child: str
    numbers: tuple[float, ...]


class Links:
    """Those of a message, each of which is decoded when it is asked for. Raises ValueError if it is no TFMessage."""

    def __init__(self, raw: bytes) -> None:
        (names,) = _read_names(raw) or [()]
        self._raw, self._places = raw, _places_in(raw)
        self.frames, self.by_child = _frames_of(names)
        """The parent and the child of each link, and the numbers of the links to each child."""

    def link(self, number: int) -> Link:
        """One of them, counted from zero."""
        stamp, first = self._places["stamps"][2 * number], self._places["numbers"][7 * number]
        order = first.format[0]
        seconds, nanoseconds = unpack_from(order + TIME, self._raw, stamp.offset)
        numbers = unpack_from(order + "7d", self._raw, first.offset)
        return Link(seconds * NANOSECONDS + nanoseconds, *self.frames[number], numbers)


def decode_links(raw: bytes) -> list[Link]:
    """Raises ValueError if the bytes are not a TFMessage."""
    links = Links(raw)
    return [links.link(number) for number in range(len(links.frames))]


@lru_cache(64)
def _frames_of(names: tuple[bytes, ...]) -> tuple[list[tuple[str, str]], dict[str, list[int]]]:
    """From a parent's name and a child's by turns. A publisher sends the same ones every time."""
    frames = list(zip(map(frame_of, names[::2]), map(frame_of, names[1::2]), strict=True))
    by_child: dict[str, list[int]] = {}
    for number, (_, child) in enumerate(frames):
        by_child.setdefault(child, []).append(number)
    return frames, by_child
