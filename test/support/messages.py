"""Standard messages as CDR bytes, with no ROS."""

import numpy as np
from rosbags.interfaces import Nodetype
from scipy.spatial.transform import Rotation

from srwo_ros.core.readings.drops import Drops
from srwo_ros.inputs.topics import Inputs
from srwo_ros.logs.bags.definitions import typestore
from support.files import SECOND, config_of

NOW = 100 * SECOND


def blank(kind):
    def value(node, details):
        if node == Nodetype.NAME:
            return blank(details)
        if node == Nodetype.BASE:
            return {"string": "", "float32": 0.0, "float64": 0.0}.get(details[0], 0)
        return np.zeros(details[1]) if node == Nodetype.ARRAY else []

    return typestore().types[kind](**{name: value(*field) for name, field in typestore().fielddefs[kind][1]})


def message(kind, stamp=None, frame=None, **fields):
    """A message with fields set by path, as pose__pose__position__x=1. A tuple sets x, y, z and w."""
    made = blank(kind)
    if stamp is not None:
        made.header.stamp.sec, made.header.stamp.nanosec = divmod(stamp, 1_000_000_000)
    if frame is not None:
        made.header.frame_id = frame
    for path, value in fields.items():
        *parents, last = path.split("__")
        holder = made
        for name in parents:
            holder = getattr(holder, name)
        if isinstance(value, tuple):
            for axis, part in zip("xyzw", value, strict=False):
                setattr(getattr(holder, last), axis, float(part))
        else:
            setattr(holder, last, value)
    return made


def raw(made):
    return bytes(typestore().serialize_cdr(made, made.__msgtype__))


def turned(roll=0.0, pitch=0.0, yaw=0.0):
    return tuple(Rotation.from_euler("xyz", [roll, pitch, yaw]).as_quat())


def diagonal(*variances):
    return np.diag(np.array(variances, dtype=float)).ravel()


def static_transform(parent, child, xyz=(0, 0, 0), **angles):
    link = message(
        "geometry_msgs/msg/TransformStamped",
        frame=parent,
        child_frame_id=child,
        transform__translation=xyz,
        transform__rotation=turned(**angles),
    )
    return message("tf2_msgs/msg/TFMessage", transforms=[link])


def take(inputs, topic, content, now):
    """The measurements of one message."""
    return [measurement for _, measurement in inputs.take([(now, topic, content)])]


class Feed:
    def __init__(self, kind, keys="", top="model: {type: planar}"):
        self.kind, self.drops, self.said = kind, Drops(), []
        config = config_of(f"{top}\nsources:\n  s: {{topic: /in, message: {kind}, {keys}}}")
        self.inputs = Inputs(config, self.drops, self.said.append, str)

    def send(self, frame="", stamp=NOW, now=NOW, **fields):
        header = {} if self.kind.endswith("/Twist") else {"stamp": stamp, "frame": frame}
        return next(iter(take(self.inputs, "/in", raw(message(self.kind, **header, **fields)), now)), None)
