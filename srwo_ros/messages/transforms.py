"""tf2_msgs/TFMessage."""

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


def decode_links(raw: bytes) -> list[Link]:
    """Raises ValueError if the bytes are not a TFMessage."""
    fields = [iter(_read(raw))] * len(_PATHS)
    return [
        Link(seconds * NANOSECONDS + nanoseconds, frame_of(parent), frame_of(child), numbers)
        for (seconds, nanoseconds), parent, child, numbers in zip(*fields, strict=True)
    ]
