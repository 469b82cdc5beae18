"""Drivers' mistakes: the robot's sources, what is done to one topic, and the kind of finding that it should get."""

import math

import numpy as np

DEGREES = math.degrees(1)
RECKONING = "odom:vx,vy,yaw_rate imu:yaw_rate"
OUTDOOR = "odom:vx,vy imu:yaw_rate fix:x,y"
COMPASS = "odom:vx,vy,yaw_rate imu:yaw,yaw_rate fix:x,y"
INDOOR = "odom:vx,vy,yaw_rate imu:yaw_rate pose:x,y,yaw"
FEELING = "odom:vx,vy,yaw_rate imu:yaw_rate,ax,ay fix:x,y"
SLOPES = "odom:vx,vy imu:roll,pitch,yaw,roll_rate,pitch_rate,yaw_rate,ax,ay,az fix:x,y,z"
RANGED = "odom:vx,vy,yaw_rate imu:yaw_rate a0 a1 a2 a3"


def times(factor, names):
    return lambda own: {name: own[name] * factor for name in names.split()}


def late(seconds):
    return lambda own: {"stamp": own["stamp"] + seconds, "t": own["t"] + seconds}


def in_world(own):
    # As the robot's own odometry has it, or as a receiver does.
    heading = own["yaw"] + (0.8 if own["frame"] == "base_link" else 0)
    return {"vx": own["vx"] * np.cos(heading), "vy": own["vx"] * np.sin(heading)}


def reset(own):
    row = np.searchsorted(own["t"], 27)
    place, later = own["x"] + 1j * own["y"], own["t"] >= own["t"][row]
    place = np.where(later, (place - place[row]) * np.exp(-1j * own["yaw"][row]), place)
    return {"x": place.real, "y": place.imag, "yaw": own["yaw"] - later * own["yaw"][row]}


def elsewhere(own):
    place = (own["x"] + 1j * own["y"]) * np.exp(1j) + 7
    return {"x": place.real, "y": place.imag, "yaw": own["yaw"] + 1}


def on_its_side(own):
    turned = {"pitch_rate": own["yaw_rate"], "yaw_rate": -own["pitch_rate"], "ay": own["az"], "az": -own["ay"]}
    return turned | {"roll": own["roll"] + math.pi / 2}


def north_east_down(own):
    return {"yaw": math.pi / 2 - own["yaw"], "x": own["y"], "y": own["x"], "roll": own["roll"] + math.pi}


def forward_right_down(own):
    return {"yaw": math.pi / 2 - own["yaw"]} | times(-1, "pitch pitch_rate yaw_rate ay az")(own)


def stalled(own):
    """The link holds messages for up to 0.6 s, and they are stamped as they come."""
    times = np.where(own["t"] % 1.9 < 0.6, own["t"] - own["t"] % 1.9 + 0.6 + own["t"] % 1.9 / 100, own["t"])
    return {"t": times, "stamp": times}


def stale(own):
    return {name: own[name][np.arange(len(own[name])) // 4 * 4] for name in ("x", "y", "yaw")}


def beside(other):
    """Another's messages come between its own."""

    def change(own):
        theirs = own | other(own) | {"t": own["t"] + 0.004, "stamp": own["stamp"] + 0.004}
        columns = {name: [np.broadcast_to(each[name], len(own["t"])) for each in (theirs, own)] for name in own}
        return {name: np.ravel(pair, "F") for name, pair in columns.items()}

    return change


def relocalising(own):
    return {"x": own["x"] + 0.6 * (own["t"] > 9) + 0.5 * (own["t"] > 31), "y": own["y"] - 0.4 * (own["t"] > 9)}


def uncalibrated(own):
    """Its own field is stronger than the Earth's, so its heading never goes round."""
    return {"yaw": np.angle(np.exp(1j * own["yaw"]) + 2.5 - 1j)}


def converging(own):
    return {"x": own["x"] + 9 * np.exp(-np.maximum(own["t"] - 15.5, 0) / 0.7), "sent": own["t"] > 15.5}


MISTAKES = {
    "gyro in degrees": (RECKONING, "imu", times(DEGREES, "roll_rate pitch_rate yaw_rate"), "degrees"),
    "gyro in milliradians": (OUTDOOR, "imu", times(1000, "yaw_rate"), "milliradians"),
    "the only gyro in degrees": ("twist:vx imu:yaw_rate", "imu", times(DEGREES, "yaw_rate"), "degrees"),
    "gyro converted twice": (OUTDOOR, "imu", times(1 / DEGREES, "yaw_rate"), "degrees"),
    "wheels converted twice": (RECKONING, "odom", times(1 / DEGREES, "yaw_rate yaw"), "degrees"),
    "wheels in degrees": (RECKONING, "odom", times(DEGREES, "yaw_rate"), "degrees"),
    "wheels in millimetres": (OUTDOOR, "odom", times(1000, "vx"), "millimetres"),
    "all odometry in millimetres": (RECKONING, "odom", times(1000, "vx x y"), "millimetres"),
    "wheels in km/h": (OUTDOOR, "odom", times(3.6, "vx"), "speed_unit"),
    "wheels of twice the size": (OUTDOOR, "odom", times(2, "vx x y"), "scale"),
    "poses in millimetres": (INDOOR, "pose", times(1000, "x y"), "millimetres"),
    "poses in centimetres": (INDOOR, "pose", times(100, "x y"), "centimetres"),
    "a range in millimetres": (RANGED, "a1", times(1000, "range"), "millimetres"),
    "accelerometer in g": (FEELING, "imu", times(1 / 9.80665, "ax ay az"), "g"),
    "accelerometer in g, in space": (SLOPES, "imu", times(1 / 9.80665, "ax ay az"), "g"),
    "gravity removed": (SLOPES, "imu", lambda own: {"az": own["az"] - 9.80665}, "gravity"),
    "accelerometer negated": (SLOPES, "imu", times(-1, "ax ay az"), "flipped"),
    "accelerometer swapped": (FEELING, "imu", lambda own: {"ax": own["ay"], "ay": own["ax"]}, "swapped"),
    "gyro flipped": (RECKONING, "imu", times(-1, "yaw_rate"), "flipped"),
    "gyro flipped and in degrees": (OUTDOOR, "imu", times(-DEGREES, "yaw_rate"), "flipped"),
    "wheels turn the wrong way": (COMPASS, "odom", times(-1, "yaw_rate yaw y"), "flipped"),
    "wheels run backwards": (COMPASS, "odom", times(-1, "vx"), "flipped"),
    "a velocity askew": (
        "twist:vx,vy pose:x,y,yaw",
        "twist",
        lambda own: {"vx": own["vx"] * math.cos(1), "vy": own["vx"] * math.sin(1)},
        "no_mount",
    ),
    "speed on y": (RECKONING, "odom", lambda own: {"vx": own["vy"], "vy": own["vx"]}, "swapped"),
    "gyro on its side": (RECKONING, "imu", on_its_side, "no_mount"),
    "no mount": (COMPASS, "imu", lambda own: on_its_side(own) | {"frame": "imu_link"}, "no_mount"),
    "poses mirrored": (INDOOR, "pose", times(-1, "y"), "flipped"),
    "poses from north-east-down": (INDOOR, "pose", north_east_down, "swapped"),
    "positions swapped": (OUTDOOR + " pose:x,y", "pose", lambda own: {"x": own["y"], "y": own["x"]}, "swapped"),
    "attitude from north-east-down": (SLOPES, "imu", north_east_down, "ned"),
    "IMU wholly north-east-down": (SLOPES, "imu", forward_right_down, "ned"),
    "heading clockwise": (OUTDOOR + " heading:yaw", "heading", lambda own: {"yaw": math.pi / 2 - own["yaw"]}, "ned"),
    "heading flipped": (COMPASS, "imu", times(-1, "yaw"), "flipped"),
    "heading from north": (COMPASS, "imu", lambda own: {"yaw": own["yaw"] - math.pi / 2}, "heading_from_north"),
    "heading clockwise, with no speed": (
        "heading:yaw fix:x,y",
        "heading",
        lambda own: {"yaw": math.pi / 2 - own["yaw"]},
        "ned",
    ),
    "a long quaternion": (COMPASS, "imu", times(16384, "length"), "quaternion"),
    "angles in a quaternion": (COMPASS, "imu", lambda own: {"length": np.hypot(1, own["yaw"])}, "quaternion"),
    "odometry's twist in the world": (RECKONING, "odom", in_world, "twist_in_world"),
    "a twist in the world": ("twist:vx,vy imu:yaw,yaw_rate fix:x,y", "twist", in_world, "twist_in_world"),
    "wheels on their own clock": (RECKONING, "odom", lambda own: {"stamp": own["stamp"] * 1.0001 - 1.6e9}, "own_clock"),
    "fixes on satellite time": (OUTDOOR, "fix", lambda own: {"stamp": own["stamp"] + 18}, "own_clock"),
    "fixes delayed": (OUTDOOR, "fix", late(0.2), "delay"),
    "poses delayed": (INDOOR, "pose", late(0.8), "delay"),
    "gyro delayed": (RECKONING, "imu", late(0.3), "delay"),
    "wheels delayed": (OUTDOOR, "odom", late(0.25), "delay"),
    "a clock a little behind": (OUTDOOR, "fix", lambda own: {"stamp": own["stamp"] - 2}, "delay"),
    "odometry's pose beside a beacon": (
        "pose:x,y,yaw odom:x,y,yaw imu:yaw_rate",
        "pose",
        lambda _: {"frame": "odom"},
        "integrated",
    ),
    "odometry's pose beside fixes": ("fix:x,y twist:vx odom:x,y,yaw,vx", "odom", lambda _: {}, "integrated"),
    "odometry reset": ("odom:x,y,yaw imu:yaw_rate", "odom", reset, "reset"),
    "poses from another origin": (OUTDOOR + " pose:x,y,yaw", "pose", elsewhere, "origin"),
    "w first": (COMPASS, "imu", lambda _: {"shift": 1}, "quaternion_order"),
    "w taken to be first": (INDOOR, "pose", lambda _: {"shift": -1}, "quaternion_order"),
    "heading stuck": (COMPASS, "imu", lambda own: {"yaw": 0.4 + own["pitch_rate"]}, "inconsistent"),
    "heading never filled in": (COMPASS, "imu", times(0, "yaw"), "empty"),
    "heading in roll": (COMPASS, "imu", lambda own: {"yaw": own["pitch_rate"], "roll": own["yaw"]}, "quaternion_order"),
    "an uncalibrated compass": (OUTDOOR + " heading:yaw", "heading", uncalibrated, "inconsistent"),
    "an IMU upside down": (RECKONING, "imu", times(-1, "pitch_rate yaw_rate ay az"), "no_mount"),
    "a twist never filled in": (INDOOR + " twist:vx,vy,yaw_rate", "twist", times(0, "vx yaw_rate"), "empty"),
    "a body's frame turned": (INDOOR, "pose", lambda own: {"yaw": own["yaw"] + math.pi / 2}, "heading_offset"),
    "fixes in bursts": (OUTDOOR, "fix", stalled, "bursts"),
    "poses in bursts": (INDOOR, "pose", stalled, "bursts"),
    "stale fixes": (OUTDOOR, "fix", stale, "stale"),
    "stale poses": (OUTDOOR + " pose:x,y", "pose", stale, "stale"),
    "overflowing stamps": (RECKONING, "imu", lambda own: {"stamp": own["stamp"] % 16.384}, "own_clock"),
    "two bodies": (INDOOR, "pose", beside(lambda own: {"x": own["y"] + 9, "y": own["x"] / 2}), "shared_topic"),
    "two IMUs": (RECKONING, "imu", beside(lambda own: {"frame": "arm", "yaw_rate": own["ax"]}), "shared_topic"),
    "odometry relocalising": ("twist:vx imu:yaw_rate odom:x,y,yaw", "odom", relocalising, "jumps"),
    "a receiver converging": (OUTDOOR, "fix", converging, "converging"),
    "wheels silent when still": (RECKONING, "odom", lambda own: {"sent": own["vx"] != 0}, "silent_when_still"),
    "a twist silent when still": (
        "twist:vx imu:yaw_rate",
        "twist",
        lambda own: {"sent": own["vx"] != 0},
        "silent_when_still",
    ),
}
