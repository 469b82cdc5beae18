"""A planar pose, a place by east and north, and a depth."""

from srwo_ros.diagnosis.setup.fields.fixes import has_standard_fixes
from srwo_ros.diagnosis.setup.fields.sample import Discovery, Fields, usual
from srwo_ros.messages.fluid_pressure import FLUID_PRESSURE

_PLANAR = {"x": r"(\w+\.)*x", "y": r"(\w+\.)*y", "yaw": r"(\w+\.)*theta"}
_EAST_NORTH = {"x": r"(position\.|utm_?)?east(ing)?(_m)?", "y": r"(position\.|utm_?)?north(ing)?(_m)?"}
_NO_PLACES = {"vel", "velocity", "wind", "current", "error", "offset", "baseline", "accuracy", "mag", "origin"}
_OF_A_GAUGE = {"pressure", "baro", "barometer", "bar"}
_OF_OTHER_DEPTHS = {"sounder", "echosounder", "sonar", "ping", "altimeter", "camera", "image", "water", "bottom"}
_OF_OTHER_DEPTHS |= {"ref", "reference", "error", "max", "pid", "controller"}
_ABOVE_THE_SURFACE = 0.3
"""Metres that a gauge's offset may explain. A depth that is usually further below zero counts upwards."""


def planar_pose_in(fields: Fields) -> Discovery | None:
    """As in geometry_msgs/Pose2D. None if it has none."""
    paths = fields.find_all(_PLANAR)
    return Discovery([{"paths": paths}]) if paths else None


def east_and_north_in(fields: Fields) -> Discovery | None:
    """As from a USBL. None if it has neither. A `depth` beside them is from the transceiver, and has either sign."""
    paths = fields.find_all(_EAST_NORTH)
    if not paths or fields.words & _NO_PLACES:
        return None
    is_whole = fields.is_whole(paths["x"])
    if up := fields.find(r"(position\.)?up"):
        paths["z"] = up
    elif down := fields.find(r"(position\.)?down"):
        paths["z"] = f"{down} * -1"
    if deviation := fields.find("sigma|std|std_?dev"):
        paths["deviation"] = deviation
    if is_whole:
        return Discovery([], "its east and north are integers, and nothing gives their unit", {"paths": paths})
    if has_standard_fixes(fields.bag):
        return Discovery([], "its east and north may be made from the fixes, or have another origin", {"paths": paths})
    return Discovery([{"paths": paths}])


def depth_in(fields: Fields) -> Discovery | None:
    """None if it has none. An echo sounder's is called the same, so there has to be a sign of a pressure gauge."""
    path = fields.find("depth(_m)?")
    if fields.numbers == ["data"] and fields.topic.endswith("/depth"):
        path = "data"
    if not path or fields.words & _OF_OTHER_DEPTHS:
        return None
    counts_upwards = usual(fields.values(path)) < -_ABOVE_THE_SURFACE
    keys = {"paths": {"z": path if counts_upwards else f"{path} * -1"}}

    bag = fields.bag
    if FLUID_PRESSURE.name in bag.types.values():
        return Discovery([], "its depth may be made from the bag's pressure", keys)
    # A robot with a DVL has the distance to the bottom from that, as its altitude.
    has_dvl = any("dvl" in f"{topic} {message}".lower() for topic, message in bag.types.items())
    is_of_a_gauge = (
        fields.find(r"\w*pressure\w*") or fields.words & _OF_A_GAUGE or ("depth" in fields.words and has_dvl)
    )
    if not is_of_a_gauge or fields.is_whole(path):
        return Discovery([], "nothing shows that its depth is the robot's own, in metres", keys)
    return Discovery([keys])
