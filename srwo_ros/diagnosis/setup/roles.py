"""Which topics are sensors, and what each is to measure."""

from collections.abc import Iterator
from typing import Any

from srwo_ros.diagnosis.setup.odometry import twist_loses_motion
from srwo_ros.diagnosis.setup.survey import Topic
from srwo_ros.diagnosis.topics import OUTPUT, role_by_name, words_of
from srwo_ros.messages.axes import ANGLES, FORCES, POSE, POSITION, RATES, TWIST
from srwo_ros.messages.base import SingleType
from srwo_ros.messages.fluid_pressure import FLUID_PRESSURE, climbs, fluid_of

Keys = dict[str, Any]

_PLANAR = {"x", "y", "yaw", "vx", "vy", "yaw_rate"}
_FEW = 5
_OTHER_PRESSURES = {"diff", "differential", "airspeed", "pitot", "internal", "hull", "enclosure", "tyre", "tire"}
_OTHER_PRESSURES |= {"pump", "tank", "brake", "oil", "hydraulic", "pneumatic", "gripper", "vacuum"}
_RECEIVERS = {"fix", "gps", "gnss", "ublox", "navsat"}
_LEAST_CLIMB = 0.15


def objection(topic: Topic, others: list[Topic]) -> str:
    """Why it is no sensor, or cannot be used as one. Empty if it can."""
    kind = topic.kind
    if topic.count < _FEW or not topic.blocks:
        return f"it has {'under five' if topic.count < _FEW else 'no readable'} messages"
    if role := role_by_name(topic.name, kind):
        return role
    if topic.name.endswith("odometry/gps") and any(each.kind.is_fix and "filtered" not in each.name for each in others):
        return OUTPUT
    if kind is FLUID_PRESSURE and (words_of(topic.name) & _OTHER_PRESSURES or not fluid_of(topic.blocks)):
        return "it is no pressure of the air or the water around it"
    if isinstance(kind, SingleType):
        return kind.objection
    return "" if topic.values else "it holds no reading"


def twin_of(topic: Topic, chosen: list[Topic]) -> Topic | None:
    """One that is already chosen, and that has the same sensor behind it."""
    for other in chosen:
        shared = other.alive(*topic.alive(*RATES, *TWIST[:3]))
        same_frame = topic.frames[0] == other.frames[0]
        if topic.kind.is_imu and other.kind.is_imu and same_frame and shared:
            return other
        if topic.kind.is_fix and other.kind.is_fix and same_frame and topic.keys["message"] != other.keys["message"]:
            return other
        if topic.kind.measures == ("yaw",) and other.kind.is_imu and same_frame and other.alive("yaw"):
            return other
    return None


def is_wheeled(topic: Topic) -> bool:
    """Whether it tells of motion on the ground alone."""
    if not topic.kind.has_twist:
        return False
    if is_of_a_receiver(topic):
        return False
    return (bool(topic.alive("x", "y", "vx", "vy")) or _is_parked(topic)) and not topic.alive("z", "vz")


def is_of_a_receiver(topic: Topic) -> bool:
    """Whether it is a receiver's velocity, which drivers give in east, north and up."""
    named = topic.kind.is_twist and words_of(f"{topic.name}/{topic.frames[0]}") & _RECEIVERS
    return bool(named and topic.alive("vy"))


def _is_parked(topic: Topic) -> bool:
    return topic.kind.is_odometry and "vx" in topic.values and not topic.alive(*POSE, *TWIST)


def why_spatial(topics: list[Topic]) -> str:
    """Empty if the robot stays on the ground."""
    if any(map(is_wheeled, topics)):
        return ""
    for topic in topics:
        if (topic.alive("vz") and not is_of_a_receiver(topic)) or (
            topic.kind is FLUID_PRESSURE and climbs(topic.blocks)
        ):
            return f"{topic.name} tells of climbing or diving"
        if topic.alive("az"):
            return f"{topic.name} has an accelerometer, and no wheels hold the robot to the ground"
        if topic.spread("z") > _LEAST_CLIMB and not topic.kind.is_fix:
            return f"{topic.name} changes its height"
    return ""


def sources_of(topic: Topic, chosen: list[Topic], *, spatial: bool) -> Iterator[tuple[str, Keys, str]]:
    """Each source's name, its keys beside the topic's, and why."""
    kind, usable = topic.kind, {*POSE, *TWIST, *FORCES} if spatial else _PLANAR

    has_gyro = any(each.kind.is_imu and each.alive("yaw_rate") for each in chosen)

    def among(names: Any) -> list[str]:
        return [name for name in names if name in usable]

    if kind.is_imu:
        yield from _of_imu(topic, spatial=spatial)
    elif topic.kind.is_fix:
        yield "gnss", {"measures": among(name for name in POSITION if name in topic.values)}, "satellite fixes"
    elif isinstance(kind, SingleType):
        yield from kind.proposals(topic.blocks, spatial=spatial)
    elif len(chosen) == 1 and kind.is_odometry and topic.alive("x", "y", "yaw") and topic.frames[0].endswith("odom"):
        keys = {"measures": among(name for name in POSE if name in topic.values), "covariance": 1e-6}
        yield (
            "odometry",
            keys | {"trusted": True, "calibrate": False},
            "its own pose, since nothing could improve on that",
        )
    elif kind.is_odometry and is_wheeled(topic) and twist_loses_motion(topic, has_gyro=has_gyro):
        keys = {"measures": among(POSE), "differential": True}
        yield "wheels", keys, "its pose's changes, since its twist does not add up to all of those"
    elif _is_parked(topic):
        yield "wheels", {"measures": ["vx", "vy", "yaw_rate"]}, "its twist, which says that the robot stands"
    elif is_of_a_receiver(topic):
        keys = {"measures": among(topic.alive(*TWIST[:3])), "twist_in_world": True}
        yield "velocity", keys, "a receiver's velocity, which is east, north and up"
    elif topic.alive(*TWIST[:3]) or (among(topic.alive(*TWIST)) and not topic.alive(*POSITION)):
        yield _of_twist(topic, among(topic.alive(*TWIST)))
    elif measures := among(topic.alive(*POSE)):
        if kind.is_odometry and is_wheeled(topic) and topic.frames[0].endswith("odom"):
            yield (
                "wheels",
                {"measures": measures, "differential": True},
                "odometry with no twist, so its pose's changes",
            )
        else:
            yield "heading" if measures == ["yaw"] else "pose", {"measures": measures}, "a pose"


def _of_twist(topic: Topic, measures: list[str]) -> tuple[str, Keys, str]:
    if not is_wheeled(topic):
        return "velocity", {"measures": measures}, "a velocity"
    # A sideways speed that is always zero is a fact about wheels.
    measures = [name for name in TWIST if name in measures or (name == "vy" and name in topic.values)]
    why = "its twist, since its pose is only that added up" if topic.kind.is_odometry else "a twist on the ground"
    return "wheels", {"measures": measures}, why


def has_own_north(topics: list[Topic]) -> str:
    """The pose that says which way the world's axes point, if no fix does. A compass would then be off by any angle."""
    if any(each.kind.is_fix for each in topics):
        return ""
    poses = (each for each in topics if each.kind.has_pose and each.alive("x") and not each.alive(*TWIST))
    return next((each.name for each in poses if not is_wheeled(each)), "")


def _of_imu(topic: Topic, *, spatial: bool) -> Iterator[tuple[str, Keys, str]]:
    turns, oriented = topic.alive(*RATES), bool(topic.alive(*ANGLES))
    if spatial and (inertial := [*(RATES if turns else ()), *(FORCES if topic.alive(*FORCES) else ())]):
        yield "imu", {"measures": inertial}, "its raw samples, each integrated"
    elif turns:
        yield "gyro", {"measures": ["yaw_rate"]}, "its turn rate"
    if oriented:
        tilt = ANGLES[:2] if spatial and not topic.alive(*FORCES) else ()
        yield "compass", {"measures": [*tilt, "yaw"]}, "its orientation, judged apart from its other values"
