"""The messages in which detectors report the markers that they see."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.messages.transforms import DEFINITION, TF_MESSAGE, decode_links
from srwo_ros.wire.definitions import parse
from srwo_ros.wire.reader import Place, Reader, frame_of

ARUCO, DETECTIONS_3D = "aruco_opencv_msgs/msg/ArucoDetection", "vision_msgs/msg/Detection3DArray"
TEXTS = {
    ARUCO: "std_msgs/Header header; MarkerPose[] markers; BoardPose[] boards",
    "aruco_opencv_msgs/msg/MarkerPose": "uint16 marker_id; geometry_msgs/Pose pose",
    "aruco_opencv_msgs/msg/BoardPose": "string board_name; geometry_msgs/Pose pose",
    DETECTIONS_3D: "std_msgs/Header header; Detection3D[] detections",
    "vision_msgs/msg/Detection3D": "std_msgs/Header header; ObjectHypothesisWithPose[] results; BoundingBox3D bbox; "
    "string id",
    "vision_msgs/msg/ObjectHypothesisWithPose": "ObjectHypothesis hypothesis; geometry_msgs/PoseWithCovariance pose",
    "vision_msgs/msg/ObjectHypothesis": "string class_id; float64 score",
    "vision_msgs/msg/BoundingBox3D": "geometry_msgs/Pose center; geometry_msgs/Vector3 size",
}
TAG_FRAME = re.compile(r"[\w/]+:(\d+)")
"""FAMILY:ID, as apriltag_ros names a tag's frame unless it is told otherwise."""
_UNDECLARED = (0.0,) * 36
_UNSET_QUATERNION = (0.0, 0.0, 0.0, 1.0)


class Detection(NamedTuple):
    """`pose` is a position and a quaternion in `frame`, and `ids` are what the marker may be listed as, best first.

    A link on /tf need not be a marker at all, and `is_marker` says whether it is known to be one.
    """

    stamp: int
    frame: str
    ids: tuple[str, ...]
    pose: tuple[float, ...]
    covariance: tuple[float, ...] = _UNDECLARED
    is_marker: bool = True


def _reader(kind: str, *paths: str) -> Callable[[bytes], tuple[Any, ...]]:
    return Reader([parse(kind, TEXTS)], {path: path for path in ("header.stamp", "header.frame_id", *paths)}).read


_read_aruco = _reader(ARUCO, "markers[*].marker_id", "markers[*].pose", "boards[*].board_name", "boards[*].pose")
_RESULT = "hypothesis.class_id", "hypothesis.score", "pose.pose", "pose.covariance"
_read_3d = _reader(
    DETECTIONS_3D,
    *(f"detections[*].{path}" for path in ("header.stamp", "header.frame_id", "bbox.center", "id")),
    *(f"detections[*].results[*].{path}" for path in _RESULT),
)


def _aruco(raw: bytes) -> Iterator[Detection]:
    (seconds, nanoseconds), frame, *rest = _read_aruco(raw)
    for marker, pose in zip(rest[::2], rest[1::2], strict=True):
        name = marker.decode() if isinstance(marker, bytes) else str(marker)
        yield Detection(seconds * NANOSECONDS + nanoseconds, frame_of(frame), (name,), pose)


def _detections_3d(raw: bytes) -> Iterator[Detection]:
    """Detectors fill in the array's header or each detection's, and the likeliest result's pose or the box's."""
    shared_time, shared_frame, *rest = _read_3d(raw)
    fields = iter(rest)
    for time in fields:
        frame, results = next(fields), []
        # Each result starts with its class, and the box follows the last.
        while isinstance(field := next(fields), bytes):
            results.append((field, next(fields), next(fields), next(fields)))
        box, track = field, next(fields)
        label, _, pose, covariance = max(results, key=lambda each: each[1], default=(b"", 0, box, _UNDECLARED))
        if not any(pose[:3]):
            pose = box
        if pose[3:] == _UNSET_QUATERNION:
            pose = *pose[:3], 0.0, 0.0, 0.0, 0.0
        seconds, nanoseconds = time if any(time) else shared_time
        ids = label.decode() or track.decode(), track.decode()
        yield Detection(seconds * NANOSECONDS + nanoseconds, frame_of(frame or shared_frame), ids, pose, covariance)


def _tag_frames(raw: bytes) -> Iterator[Detection]:
    for stamp, parent, child, pose in decode_links(raw):
        tag = TAG_FRAME.fullmatch(child)
        yield Detection(stamp, parent, (child, tag[1]) if tag else (child,), pose, is_marker=bool(tag))


DETECTORS: dict[str, Callable[[bytes], Iterator[Detection]]] = {
    ARUCO: _aruco,
    DETECTIONS_3D: _detections_3d,
    TF_MESSAGE: _tag_frames,
}
"""By type, what reads a message. It raises ValueError if the bytes are not of that type."""
_POSES = {
    ARUCO: Reader([parse(ARUCO, TEXTS)], {"pose": "markers[*].pose boards[*].pose"}),
    DETECTIONS_3D: Reader(
        [parse(DETECTIONS_3D, TEXTS)], {"pose": "detections[*].results[*].pose.pose detections[*].bbox.center"}
    ),
    TF_MESSAGE: Reader([DEFINITION], {"pose": "transforms[*].transform"}),
}


def poses_in(kind: str, raw: bytes) -> list[Sequence[Place]]:
    """Where the seven numbers of each pose lie in a message of one of those types. Raises ValueError."""
    places = _POSES[kind].places(raw).get("pose", ())
    return [places[start : start + 7] for start in range(0, len(places), 7)]
