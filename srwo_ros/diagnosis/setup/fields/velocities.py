"""A Doppler velocity log's velocity, and a vehicle's speed."""

import re
from itertools import islice
from typing import Any

import numpy as np

from srwo_ros.diagnosis.setup.fields.sample import Discovery, Fields, usual
from srwo_ros.diagnosis.setup.fields.speeds import Speeds, known_speeds
from srwo_ros.logs.bags.bag import Bag
from srwo_ros.messages.registry import type_of
from srwo_ros.messages.transforms import TF_MESSAGE
from srwo_ros.wire.picker import header_of

_VELOCITY = {f"v{axis}": rf"(velocity|vel|v)[._]?{axis}" for axis in "xyz"}
_VECTOR = {f"v{axis}": rf"(vector\.)?{axis}" for axis in "xyz"}
_DVL_CONDITIONS = (
    "{velocity_valid}",  # Water Linked's drivers.
    "{velocity_mode} != 2",  # marine_acoustic_msgs. Mode 2 is the speed through the water, which a current moves.
    "{velocity_covariance}[0] >= 0",  # The UUV Simulator's and Stonefish's mark of a bad reading is -1.
)
_DVL_QUALITIES = (
    ("covariance", "{velocity_covar}"),
    ("covariance", "{velocity_covariance}"),
    ("deviation", "{fom}"),
)
_Z_DOWN = [3.141593, 0.0, 0.0]
_TF_MESSAGES = 500
"""Of each topic of transforms, in which a frame is looked for."""

_METRES_PER_SECOND = {"mps": 1.0, "kph": 1 / 3.6, "kmh": 1 / 3.6, "kmph": 1 / 3.6, "mph": 0.44704, "knots": 0.514444}
_SPEED = (
    r"((vehicle|car|wheel|ground|forward|linear|current)_?)?(speed|velocity|vel)"
    rf"(_?(?P<unit>{'|'.join(_METRES_PER_SECOND)}))?"
)
_OF_THE_VEHICLE = {"vehicle", "car", "ego", "can", "chassis", "odom", "odometry"}
_OF_OTHER_THINGS = {"wind", "air", "water", "sound", "fan", "motor", "engine", "left", "right", "angular", "yaw"}
_OF_OTHER_THINGS |= {"steer", "steering", "gps", "gnss", "radar", "object", "lead", "limit", "max", "ref", "reference"}
_OF_OTHER_THINGS |= {"cmd", "command", "commands", "control", "target", "desired", "setpoint", "goal", "plan"}
_MOST_MISMATCH = 0.15
"""The share by which a speed may usually differ from the track's: a worn tyre and a fix's noise stay below it."""
_FASTEST_CAR = 45.0
"""Metres per second. A speed that is over this is in some other unit."""


def velocity_in(fields: Fields) -> Discovery | None:
    """None if it has no velocity of three axes."""
    paths = fields.find_all(_VELOCITY)
    if not paths and fields.words & {"vel", "velocity"}:
        paths = fields.find_all(_VECTOR)
    if not paths:
        return None
    is_dvl = "dvl" in fields.words or fields.has("{num_good_beams}") or fields.has("{fom} {altitude}")
    if not is_dvl:
        reason = "nothing says whose velocity it has, or in which axes; in the world's, add `twist_in_world: true`"
        return Discovery([], reason, {"paths": paths})

    conditions = [fields.spelled(each) for each in _DVL_CONDITIONS if fields.has(each)]
    # Three beams give a velocity. Not every driver counts them.
    if (beams := fields.find("num_good_beams")) and (fields.values(beams) > 0).any():
        conditions.append(f"{beams} >= 3")
    if conditions:
        paths["status"] = " and ".join(conditions)
    for key, template in _DVL_QUALITIES:
        if fields.has(template):
            paths[key] = fields.spelled(template)
            break
    keys: dict[str, Any] = {"paths": paths}
    if not _is_placed_by_tf(fields):
        # A DVL's x is forward, and its z points at the bottom.
        keys["mount"] = {"rpy": _Z_DOWN}
    return Discovery([keys])


def _is_placed_by_tf(fields: Fields) -> bool:
    path = header_of(fields.definition).get("frame")
    frame = fields.usual_text(path).lstrip("/") if path else ""
    if not frame:
        return False
    if frame.endswith("base_link"):
        return True
    bag, name = fields.bag, frame.encode() + b"\0"
    topics = [topic for topic, message in bag.types.items() if message == TF_MESSAGE]
    return any(name in raw for topic in topics for _, _, raw in islice(bag.records([topic]), _TF_MESSAGES))


def speed_in(fields: Fields) -> Discovery | None:
    """None if it has no single speed that could be the robot's."""
    path = fields.find(_SPEED)
    name = path
    if fields.numbers == ["data"]:
        path, name = "data", fields.topic.rpartition("/")[2]
    named = re.fullmatch(_SPEED, name, re.IGNORECASE)
    if not named or fields.words & _OF_OTHER_THINGS:
        return None

    unit = _METRES_PER_SECOND.get((named["unit"] or "").lower())
    offer = _speed_source(path, unit or 1.0)
    if _has_odometry(fields.bag):
        return Discovery([], "it has a speed, which the bag's odometry may be made from", offer)
    if tracks := list(known_speeds(fields.bag)):
        fitting = next(filter(None, (_unit_by_track(fields, path, track) for track in tracks)), None)
        if not fitting:
            return Discovery([], "it has a speed that is not the track's in any usual unit", offer)
        return Discovery([_speed_source(path, fitting)])

    is_the_vehicle_s = fields.words & _OF_THE_VEHICLE or name.lower().startswith(("vehicle", "car"))
    speeds = np.abs(fields.values(path)) * (unit or 1.0)
    if not is_the_vehicle_s or (speeds > _FASTEST_CAR).any() or (fields.is_whole(path) and not unit):
        return Discovery([], "it has a speed, and nothing shows that it is the robot's, in metres per second", offer)
    return Discovery([offer])


def _speed_source(path: str, unit: float) -> dict[str, Any]:
    """A vehicle with one speed does not slide sideways, and the speed is its own whatever frame is named."""
    forward = path if unit == 1 else f"{path} * {unit:.6g}"
    return {"paths": {"vx": forward, "vy": f"{path} * 0"}, "mount": {"xyz": [0.0, 0.0, 0.0]}}


def _has_odometry(bag: Bag) -> bool:
    return any(type_of(message).is_odometry and bag.counts[topic] for topic, message in bag.types.items())


def _unit_by_track(fields: Fields, path: str, track: Speeds) -> float | None:
    """The unit in which it is the track's speed, if there is one."""
    speeds = np.abs(fields.values(path))
    if not np.isfinite(speeds).any():
        return None
    ratios = np.interp(track.times, fields.times, speeds) / track.values
    mismatches = {unit: usual(np.abs(ratios * unit - 1)) for unit in _METRES_PER_SECOND.values()}
    best = min(mismatches, key=mismatches.__getitem__)
    return best if mismatches[best] < _MOST_MISMATCH else None
