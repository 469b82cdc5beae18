"""Message definitions, in the language of `.msg` files."""

import re
from collections.abc import Mapping
from typing import NamedTuple

SINGLE, LIST = 0, -1
STRING, TIME = "s", "iI"
CODES = {
    **{f"int{8 << size}": code for size, code in enumerate("bhiq")},
    **{f"uint{8 << size}": code for size, code in enumerate("BHIQ")},
    "bool": "?",
    "byte": "B",
    "octet": "B",
    "boolean": "?",
    "float": "f",
    "double": "d",
    "char": "B",
    "float32": "f",
    "float64": "d",
    "string": STRING,
    **dict.fromkeys(("builtin_interfaces/Time", "builtin_interfaces/Duration"), TIME),
}
_FIELD = re.compile(r"^[ \t]*([\w/]+)(?:<=\d+)?(\[(?:<=\d+|(\d*))\])?[ \t]+(\w+)\b(?![ \t]*=)", re.MULTILINE)

PARTS = {
    "std_msgs/msg/Header": "builtin_interfaces/Time stamp; string frame_id",
    "geometry_msgs/msg/Point": "float64 x; float64 y; float64 z",
    "geometry_msgs/msg/Vector3": "float64 x; float64 y; float64 z",
    "geometry_msgs/msg/Quaternion": "float64 x; float64 y; float64 z; float64 w",
    "geometry_msgs/msg/Pose": "Point position; Quaternion orientation",
    "geometry_msgs/msg/PoseWithCovariance": "Pose pose; float64[36] covariance",
    "geometry_msgs/msg/Transform": "Vector3 translation; Quaternion rotation",
    "geometry_msgs/msg/TransformStamped": "std_msgs/Header header; string child_frame_id; Transform transform",
    "geometry_msgs/msg/Twist": "Vector3 linear; Vector3 angular",
    "geometry_msgs/msg/TwistWithCovariance": "Twist twist; float64[36] covariance",
}
"""What several types are made of. A semicolon stands for a new line."""


class Field(NamedTuple):
    """`kind` is a code of `struct`, or the fields of a nested message. `length` is `SINGLE`, `LIST` or an array's."""

    name: str
    kind: "str | Definition"
    length: int


Definition = tuple[Field, ...]


def parse(name: str, texts: Mapping[str, str]) -> Definition:
    """The type package/msg/Name. `texts` has its definition, and those of the types in it that are not in `PARTS`."""
    fields = []
    text = re.sub("#.*", "", texts.get(name) or PARTS[name]).replace(";", "\n")
    for kind, brackets, length, field in _FIELD.findall(text):
        package, _, own = kind.rpartition("/")
        found = CODES.get(kind) or parse(f"{package or name.partition('/')[0]}/msg/{own}", texts)
        fields.append(Field(field, found, int(length or LIST) if brackets else SINGLE))
    return tuple(fields)
