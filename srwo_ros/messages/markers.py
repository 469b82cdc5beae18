"""visualization_msgs/MarkerArray as it has been since Humble, which is only published."""

from collections.abc import Sequence
from typing import NamedTuple

from srwo_ros.wire.definitions import parse
from srwo_ros.wire.reader import HEADER
from srwo_ros.wire.writer import Writer

MARKERS = "visualization_msgs/msg/MarkerArray"
ARROW, SPHERE, CYLINDER, TEXT = 0, 2, 3, 9
_ADD, _DELETE_ALL = 0, 3
DEFINITION = parse(
    MARKERS,
    {
        MARKERS: "Marker[] markers",
        "visualization_msgs/msg/Marker": "std_msgs/Header header; string ns; int32 id; int32 type; int32 action; "
        "geometry_msgs/Pose pose; geometry_msgs/Vector3 scale; std_msgs/ColorRGBA color; "
        "builtin_interfaces/Duration lifetime; bool frame_locked; geometry_msgs/Point[] points; "
        "std_msgs/ColorRGBA[] colors; string texture_resource; sensor_msgs/CompressedImage texture; "
        "UVCoordinate[] uv_coordinates; string text; string mesh_resource; MeshFile mesh_file; "
        "bool mesh_use_embedded_materials",
        "visualization_msgs/msg/UVCoordinate": "float32 u; float32 v",
        "visualization_msgs/msg/MeshFile": "string filename; uint8[] data",
        "std_msgs/msg/ColorRGBA": "float32 r; float32 g; float32 b; float32 a",
        "sensor_msgs/msg/CompressedImage": "std_msgs/Header header; string format; uint8[] data",
    },
)
_PATHS = (*HEADER.values(), "action", "ns", "id", "type", "pose", "scale", "color", "text")
_write = Writer(DEFINITION, *(f"markers[*].{path}" for path in _PATHS))


class Marker(NamedTuple):
    """`pose` is a translation and a quaternion."""

    group: str = ""
    number: int = 0
    shape: int = ARROW
    pose: Sequence[float] = (0, 0, 0, 0, 0, 0, 1)
    size: Sequence[float] = (0, 0, 0)
    colour: Sequence[float] = (0, 0, 0, 0)
    text: str = ""


def encode_markers(stamp: int, frame: str, markers: Sequence[Marker]) -> bytes:
    """These, in place of all earlier ones."""
    return _write([(stamp, frame, _DELETE_ALL, *Marker()), *((stamp, frame, _ADD, *each) for each in markers)])
