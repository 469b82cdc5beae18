"""tf2_msgs/TFMessage."""

from functools import lru_cache
from typing import NamedTuple

from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.wire.definitions import parse
from srwo_ros.wire.reader import Reader, frame_of
from srwo_ros.wire.writer import Writer

TF_MESSAGE = "tf2_msgs/msg/TFMessage"
DEFINITION = parse(TF_MESSAGE, {TF_MESSAGE: "geometry_msgs/TransformStamped[] transforms"})
_PATHS = [f"transforms[*].{path}" for path in ("header.stamp", "header.frame_id", "child_frame_id", "transform")]
_read = Reader([DEFINITION], dict(zip(_PATHS, _PATHS, strict=True))).read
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
        self._fields = _read(raw)
        self.count = len(self._fields) // len(_PATHS)
        self.by_child = _numbers_by_frame(self._fields[2 :: len(_PATHS)])
        """The numbers of the links to each frame."""

    def link(self, number: int) -> Link:
        """Raises ValueError if its parent's name is not text."""
        start = number * len(_PATHS)
        (seconds, nanoseconds), parent, child, numbers = self._fields[start : start + len(_PATHS)]
        return Link(seconds * NANOSECONDS + nanoseconds, frame_of(parent), frame_of(child), numbers)


def decode_links(raw: bytes) -> list[Link]:
    """Raises ValueError if the bytes are not a TFMessage."""
    links = Links(raw)
    return [links.link(number) for number in range(links.count)]


@lru_cache(64)
def _numbers_by_frame(names: tuple[bytes, ...]) -> dict[str, list[int]]:
    """Where each frame is among these. A publisher sends the same ones every time."""
    numbers: dict[str, list[int]] = {}
    for number, name in enumerate(names):
        numbers.setdefault(frame_of(name), []).append(number)
    return numbers
