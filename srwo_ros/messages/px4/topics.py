"""Which of PX4's topics hold readings, and whether those are a sensor's, EKF2's or a simulator's."""

import re

from srwo_ros.messages.px4.readings import (
    ATTITUDE,
    AVERAGED_IMU,
    BAROMETER,
    FIX,
    FULL_POSE,
    GLOBAL_POSITION,
    HEADING,
    INTEGRATED_IMU,
    LEVEL_POSE,
    MAGNETOMETER,
    VELOCITY,
    Reading,
)

_PACKAGE = "px4_msgs/msg/"
_TRUTH = "Groundtruth"

_SENSORS = {
    # Up to 1.7 it held the magnetometer and the barometer too.
    "SensorCombined": (AVERAGED_IMU, MAGNETOMETER, BAROMETER),
    "VehicleImu": (INTEGRATED_IMU,),
    "SensorGps": (FIX, VELOCITY, HEADING),
    "VehicleGpsPosition": (FIX, VELOCITY, HEADING),
    "SensorGnss": (FIX, VELOCITY, HEADING),
    "VehicleGnss": (FIX, VELOCITY, HEADING),
    "VehicleGnssHeading": (HEADING,),
    "VehicleMagnetometer": (MAGNETOMETER,),
    "SensorBaro": (BAROMETER,),
    "VehicleAirData": (BAROMETER,),
    "VehicleVisualOdometry": (FULL_POSE,),
    "VehicleMocapOdometry": (FULL_POSE,),
    "AttPosMocap": (FULL_POSE,),
}
_ESTIMATES = {
    "VehicleOdometry": (FULL_POSE,),
    "VehicleLocalPosition": (LEVEL_POSE,),
    "VehicleGlobalPosition": (GLOBAL_POSITION,),
    "VehicleAttitude": (ATTITUDE,),
}
_FROM_OUTSIDE = re.compile(r"(^|/)in(/|$)|visual|mocap|aux_global")
"""The topics on which a type of EKF2's carries what is sent to PX4."""
_UNREAD = {
    "Setpoint": "it is a set point",
    "^HomePosition$": "it is where the vehicle will return to, and no reading",
    "^Sensor(Accel|Gyro|Mag)(Fifo)?$": "it is not calibrated, and is in the axes of its board",
    "^(Estimator|Ekf)": "it is of EKF2's inner workings",
}


def is_px4(message: str) -> bool:
    """Whether this is a type of px4_msgs."""
    return message.startswith(_PACKAGE)


def message_of(uorb_name: str) -> str:
    """The type that stands for a topic of a ULog."""
    return _PACKAGE + uorb_name.title().replace("_", "")


def short_name(message: str) -> str:
    """Of a type of px4_msgs."""
    return message.removeprefix(_PACKAGE)


def readings_of(message: str) -> tuple[Reading, ...]:
    """What some version of this type holds. A source takes the first, unless it names another."""
    name = short_name(message).removesuffix(_TRUTH)
    return _SENSORS.get(name) or _ESTIMATES.get(name, ()) if is_px4(message) else ()


def is_truth(topic: str, message: str) -> bool:
    """Whether it is what a simulator knows."""
    return message.endswith(_TRUTH) or _TRUTH.lower() in topic


def is_estimate(topic: str, message: str) -> bool:
    """Whether it is EKF2's output."""
    return short_name(message) in _ESTIMATES and not _FROM_OUTSIDE.search(topic) and not is_truth(topic, message)


def why_unread(message: str) -> str:
    """Of a type that has no readings."""
    reasons = (why for pattern, why in _UNREAD.items() if re.search(pattern, short_name(message)))
    return next(reasons, "its type holds no reading that is known")
