"""A filter's sensors as sources."""

from collections.abc import Iterator
from typing import Any

from srwo_ros.config.robot_localization.section import SENSOR, Section
from srwo_ros.messages.axes import AXES, FORCES, POSE, RATES, TWIST
from srwo_ros.messages.fixes import NAV_SAT_FIX
from srwo_ros.messages.imu import IMU
from srwo_ros.messages.odometry import ODOMETRY
from srwo_ros.messages.poses import POSE_WITH_COVARIANCE
from srwo_ros.messages.registry import TYPES
from srwo_ros.messages.twists import COMMANDS, TWIST_WITH_COVARIANCE

Keys = dict[str, Any]

_MESSAGES = {"odom": ODOMETRY, "imu": IMU, "pose": POSE_WITH_COVARIANCE, "twist": TWIST_WITH_COVARIANCE}
_PLANAR = ("x", "y", "yaw", "vx", "vy", "yaw_rate", "ax", "ay")
_COMMAND_VARIANCE = 1.0


def sources_of(section: Section, *, planar: bool, has_navsat: bool) -> Iterator[tuple[str, Keys]]:
    """Each by the name of its key. With `has_navsat`, the fixes are read in place of what navsat_transform makes."""
    for name, kind in _inputs(section):
        topic, message = section.get(name, "text", ""), _MESSAGES[kind].name
        chosen = [axis for axis, on in zip(AXES, section.flags(f"{name}_config", len(AXES)), strict=True) if on]
        if planar and {*RATES} & {*chosen} and kind == "imu":
            # Theirs are in the sensor's axes, where one on its side has the robot's yaw on another.
            chosen = (
                [axis for axis in AXES if axis in chosen or axis == "yaw_rate"]
                if len({*RATES} & {*chosen}) == 1
                else chosen
            )
        if has_navsat and topic.endswith("odometry/gps"):
            topic, message = "gps/fix", NAV_SAT_FIX.name
        measures = [axis for axis in chosen if axis in TYPES[message].measures and (axis in _PLANAR or not planar)]
        if topic and measures:
            yield from _split(section, name, {"topic": topic, "message": message, "measures": measures}, planar=planar)
        else:
            section.excuse(name, "it has no topic, or gives nothing that the model has")
    if section.get("use_control", "flag", False) and "control_config" not in section.keys:
        section.pass_over("use_control", "there is no control_config; add one")
    elif section.get("use_control", "flag", False):
        chosen = [axis for axis, on in zip(TWIST, section.flags("control_config", len(TWIST)), strict=True) if on]
        message = COMMANDS[section.get("stamped_control", "flag", False)].name
        if measures := [axis for axis in chosen if axis in _PLANAR or not planar]:
            keys = {"topic": "cmd_vel", "message": message, "measures": measures, "covariance": _COMMAND_VARIANCE}
            yield "control", keys | {"command": True}


def _inputs(section: Section) -> Iterator[tuple[str, str]]:
    """The key and the kind of each sensor that their node would read."""
    for match in filter(None, map(SENSOR.fullmatch, section.keys)):
        name, kind = match[0], match[1]
        numbered = (f"{kind}{number}" for number in range(min(int(match[2][:9]), len(section.keys))))
        if gap := next((each for each in numbered if each not in section.keys), ""):
            section.pass_over(name, f"there is no {gap}; number the sensors from 0, with no gap")
        elif section.keys.get(f"{name}_config") is None:
            section.pass_over(name, f"there is no {name}_config; add one")
        else:
            yield name, kind


def _split(section: Section, name: str, keys: Keys, *, planar: bool) -> Iterator[tuple[str, Keys]]:
    """A sensor whose pose is differential, and which gives more than that, is two sources."""
    pose = [axis for axis in keys["measures"] if axis in POSE]
    rest = [axis for axis in keys["measures"] if axis not in POSE]
    # They remove gravity if asked to, and otherwise expect it to be gone.
    if (
        not planar
        and {*FORCES} & {*rest}
        and not section.get(f"{name}_remove_gravitational_acceleration", "flag", False)
    ):
        keys["gravity_removed"] = True
    if not pose or TYPES[keys["message"]].is_fix:
        yield name, keys
    elif not section.get(f"{name}_differential", "flag", False):
        yield name, keys | ({"relative": True} if section.get(f"{name}_relative", "flag", False) else {})
    else:
        changes = {"topic": keys["topic"], "message": keys["message"], "measures": pose, "differential": True}
        yield from [(name, keys | {"measures": rest}), (f"{name}_pose", changes)] if rest else [(name, changes)]
