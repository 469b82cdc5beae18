"""The messages of detectors of markers."""

import math

import numpy as np
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from srwo_ros.messages.detections import ARUCO, DETECTIONS_3D, TEXTS
from srwo_ros.messages.transforms import TF_MESSAGE, encode_links
from support.messages import NOW, message, turned

LINES = {name: text.replace("; ", "\n") for name, text in TEXTS.items()}
STORE = get_typestore(Stores.ROS2_HUMBLE)
for _name, _text in LINES.items():
    STORE.register(get_types_from_msg(_text, _name))
KINDS = [ARUCO, DETECTIONS_3D, TF_MESSAGE]
OPTICAL = {"roll": -math.pi / 2, "yaw": -math.pi / 2}
FACING_THE_CAMERA = turned(roll=math.pi)
MAP = 'model: {type: planar}\nlandmarks: {"7": {position: [4, 0]}, dock: {position: [0, 5], marker: "9"}}\n'


def made(kind, *fields):
    return STORE.types[kind.replace("/", "/msg/") if kind.count("/") == 1 else kind](*fields)


def header(stamp, frame):
    return message("geometry_msgs/msg/PoseStamped", stamp, frame).header


def pose(place, quaternion=(0, 0, 0, 0)):
    return message("geometry_msgs/msg/Pose", position=tuple(place), orientation=quaternion)


def result(label, place, quaternion=(0, 0, 0, 0), score=1.0, variances=(0,) * 6):
    placed = made("geometry_msgs/PoseWithCovariance", pose(place, quaternion), np.diag(variances).ravel() * 1.0)
    return made("vision_msgs/ObjectHypothesisWithPose", made("vision_msgs/ObjectHypothesis", label, score), placed)


def detection(results, centre=(0, 0, 0), track="", stamp=0, frame=""):
    box = made("vision_msgs/BoundingBox3D", pose(centre), message("geometry_msgs/msg/Vector3"))
    return made("vision_msgs/Detection3D", header(stamp, frame), results, box, track)


def encoded(kind, *fields):
    return bytes(STORE.serialize_cdr(made(kind, *fields), kind))


def seen(kind, markers, frame="base_link", stamp=NOW):
    """Each marker is a number, a place and a quaternion."""
    if kind == TF_MESSAGE:
        return encode_links([(stamp, frame, f"tag36h11:{name}", (*place, *turn)) for name, place, turn in markers])
    if kind == ARUCO:
        found = [made("aruco_opencv_msgs/MarkerPose", name, pose(*rest)) for name, *rest in markers]
        return encoded(kind, header(stamp, frame), found, [])
    return encoded(kind, header(stamp, frame), [detection([result(str(name), *rest)]) for name, *rest in markers])
