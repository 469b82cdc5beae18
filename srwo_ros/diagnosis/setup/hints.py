"""What a topic's name suggests. The choice weighs that against what the topic holds."""

import re
from collections.abc import Collection
from typing import NamedTuple

from srwo_ros.messages.base import MessageType

COMMAND = "it is a command"
TRUTH = "it is ground truth"
OUTPUT = "it is another filter's output"

_COMMANDS = {"cmd", "command", "commands", "commanded", "teleop", "joy", "setpoint", "setpoints", "desired", "target"}
_COMMANDS |= {"goal", "goals", "initialpose", "clicked", "waypoint", "waypoints", "lookahead", "carrot"}
_PLANS = {"control", "controller", "ctrl", "guidance", "planner", "plan", "planned", "mpc", "pid", "ref", "reference"}
_PLANS |= {"sp", "des", "trajectory", "traj", "path"}
_TRUTHS = {"truth", "groundtruth", "gt", "p3d"}
_FILTERS = {"filtered", "fused", "fusion", "combined", "kf", "eskf", "feedback"}
_KALMAN = re.compile("ekf|ukf|kalman")
"""These count within a word too, as in ekfpose."""
_ESTIMATES = {"estimate", "estimated", "estimation", "estimator", "est", "filter", "pf", "smoothed", "predicted"}
_WHEELS = {"odom", "raw", "wheel", "wheels", "encoder", "encoders", "measured"}
_KNOWN_OUTPUTS = re.compile(
    # robot_localization's, and the autopilot's estimate as MAVROS calls it.
    r"odometry/(local|global|gps)$|/local_position/|/global_position/(global|local)$"
    r"|mavros/(odometry/in|vfr_hud|altitude|global_position/(rel_alt|compass_hdg))$"
)


class Hint(NamedTuple):
    """`role` is empty for a name that suggests none. Sensors often have a word in their names that is not `firm`."""

    role: str = ""
    is_firm: bool = False


def words_of(name: str) -> set[str]:
    """Its runs of letters, split at capitals too, and its parts with their digits."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower()
    return {*re.findall("[a-z]+", spaced), *re.findall("[a-z0-9]+", name.lower())}


def hint_of(topic: str, kind: MessageType, ignored: Collection[str] = ()) -> Hint:
    """`ignored` are words that say nothing here, such as those of the robot's name."""
    if kind.is_imu:
        return Hint()
    words = words_of(topic).difference(ignored)
    if names_a_command(topic, ignored):
        return Hint(COMMAND, is_firm=True)
    if words & _TRUTHS:
        return Hint(TRUTH, is_firm=True)
    if kind.is_estimate or words & _FILTERS or any(map(_KALMAN.search, words)) or _KNOWN_OUTPUTS.search(topic):
        return Hint(OUTPUT, is_firm=True)
    if kind.is_twist and not kind.has_header and not words & _WHEELS:
        # Drivers stamp what they measure, and cmd_vel has no stamp.
        return Hint(COMMAND)
    if words & _ESTIMATES:
        return Hint(OUTPUT)
    # ros2_control's wheel odometry is named after its controller.
    if words & _PLANS and not words & (_WHEELS | {"odometry"}):
        return Hint(COMMAND)
    return Hint()


def names_a_command(topic: str, ignored: Collection[str] = ()) -> bool:
    """Whether it has a word such as cmd or goal."""
    return bool(words_of(topic).difference(ignored) & _COMMANDS) or topic.endswith("/set_pose")
