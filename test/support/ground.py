"""A ground robot's bag, in which any driver can be given a mistake."""

import math
from functools import cache

import numpy as np
from pymap3d import enu2geodetic
from scipy.spatial.transform import Rotation

from srwo_ros.logs.bags.writer import bag_writer
from srwo_ros.messages.registry import type_of
from srwo_ros.wire.writer import Writer
from support.files import SECOND, write

START = 1_700_000_000 * SECOND
DATUM = (48.0, 11.0, 500.0)
GRAVITY = 9.80665
ANCHORS = {"a0": (-15, -15), "a1": (25, -15), "a2": (25, 25), "a3": (-15, 25)}
TYPES = {
    "odom": "nav_msgs/msg/Odometry",
    "twist": "geometry_msgs/msg/TwistWithCovarianceStamped",
    "imu": "sensor_msgs/msg/Imu",
    "fix": "sensor_msgs/msg/NavSatFix",
    "pose": "geometry_msgs/msg/PoseWithCovarianceStamped",
    "heading": "geometry_msgs/msg/QuaternionStamped",
    **dict.fromkeys(ANCHORS, "sensor_msgs/msg/Range"),
}
_RATES = {"odom": 10, "twist": 10, "imu": 20}
_STEP = 0.005


@cache
def writer_of(kind, *paths):
    return Writer(type_of(kind).definition, *paths)


class Drive:
    """It weaves about at a changing speed, and stands from 15 to 22 s. `topics` has each one's values by name."""

    def __init__(self, seed=0, seconds=40, start=(3.0, -2.0, 0.8), fix_noise=0.02, reverses=False):
        self._random = random = np.random.default_rng(seed)
        self._times = t = np.arange(-3, seconds + 3, _STEP)
        going = np.clip(t - 1, 0, 1) * np.clip(np.abs(t - 18.5) - 3.5, 0, 1)
        (a, b, c), phases = random.uniform(0.3, 0.7, 3), random.uniform(0, math.tau, 3)
        speed = going * (1 + 0.3 * np.sin(a * t + phases[0]))
        speed *= np.where(reverses & (t > 18.5), -1, 1) * np.where(reverses, np.clip(np.abs(t - 30), 0, 1), 1)
        speed *= np.where(reverses & (t > 30), -1, 1)
        turn = going * (0.1 + 0.3 * np.sin(b * t + phases[1]) + 0.1 * np.sin(2 * c * t + phases[2]))
        yaw = start[2] + turn.cumsum() * _STEP
        place = complex(*start[:2]) + (speed * np.exp(1j * yaw)).cumsum() * _STEP
        self._truth = {"x": place.real, "y": place.imag, "yaw": yaw, "vx": speed, "yaw_rate": turn}
        self._truth |= {"ax": np.gradient(speed, _STEP), "ay": speed * turn}
        self._start, self._fix_noise, self._seconds = start, fix_noise, seconds
        self.topics = {name: self._sense(name) for name in TYPES}

    def truth(self, times):
        return {name: np.interp(times, self._times, values) for name, values in self._truth.items()}

    def _sense(self, topic):
        times = np.arange(0.013, self._seconds, 1 / _RATES.get(topic, 5))
        true, zero = self.truth(times), 0 * times

        def noisy(values, deviation):
            return values + self._random.normal(0, deviation, len(times))

        own = {"t": times, "stamp": times.copy(), "frame": "base_link", "length": 1 + zero}
        own |= dict.fromkeys(["x", "y", "z", "roll", "pitch", "yaw", "vx", "vy", "vz", "roll_rate", "pitch_rate"], zero)
        if topic in ("odom", "twist"):
            own |= {name: noisy(true[name], 0.02) * (true["vx"] != 0) for name in ("vx", "yaw_rate")}
            place = (true["x"] + 1j * true["y"] - complex(*self._start[:2])) * np.exp(-1j * self._start[2])
            own |= {"x": place.real, "y": place.imag, "yaw": true["yaw"] - self._start[2]}
        elif topic in ("imu", "heading"):
            own |= {name: noisy(true.get(name, zero), 0.01) for name in ("yaw", "roll_rate", "pitch_rate", "yaw_rate")}
            own |= {name: noisy(true.get(name, GRAVITY + zero), 0.03) for name in ("ax", "ay", "az")}
        elif topic in ANCHORS:
            own["range"] = noisy(np.hypot(true["x"] - ANCHORS[topic][0], true["y"] - ANCHORS[topic][1]), 0.03)
        else:
            own |= {name: noisy(true[name], self._fix_noise if topic == "fix" else 0.02) for name in ("x", "y", "yaw")}
        return own | ({"frame": "map"} if topic == "pose" else {"frame": "odom"} if topic == "odom" else {})

    def messages(self, topic, start=START):
        """Each one's time of arrival, and its bytes."""
        own = self.topics[topic]
        angles = np.column_stack([own["roll"], own["pitch"], own["yaw"]])
        quaternions = Rotation.from_euler("xyz", angles).as_quat() * own["length"][:, None]
        quaternions = np.roll(quaternions, own.get("shift", 0), axis=1)
        for row in np.flatnonzero(own.get("sent", own["t"] > 0)):
            values = {name: column[row] for name, column in own.items() if np.ndim(column)}
            fields = {
                "header.stamp": start + round(values["stamp"] * SECOND),
                "header.frame_id": values.get("frame", own["frame"]),
            }
            fields |= self._body(topic, values, quaternions[row])
            yield start + round((values["t"] + 0.002) * SECOND), writer_of(TYPES[topic], *fields)(*fields.values())

    def _body(self, topic, values, quaternion):
        def pick(names):
            return [values[name] for name in names.split()]

        if topic in ANCHORS:
            return {"range": values["range"], "variance": 9e-4}
        if topic == "fix":
            place = zip(("latitude", "longitude", "altitude"), enu2geodetic(*pick("x y z"), *DATUM), strict=True)
            return {**dict(place), "position_covariance": self._fix_noise**2 * np.eye(3), "position_covariance_type": 2}
        rates, fields = "roll_rate pitch_rate yaw_rate", {"child_frame_id": "base_link"}
        if topic in ("odom", "pose"):
            fields |= {"pose.pose": [*pick("x y z"), *quaternion], "pose.covariance": 4e-4 * np.eye(6)}
        if topic in ("odom", "twist"):
            fields |= {"twist.twist": pick(f"vx vy vz {rates}"), "twist.covariance": 4e-4 * np.eye(6)}
        if topic == "imu":
            parts = {
                "orientation": quaternion,
                "angular_velocity": pick(rates),
                "linear_acceleration": pick("ax ay az"),
            }
            variances = zip(parts, (1e-4, 1e-4, 9e-4), strict=True)
            fields |= parts | {f"{name}_covariance": variance * np.eye(3) for name, variance in variances}
        return {"quaternion": quaternion} if topic == "heading" else fields

    def write(self, folder, topics):
        """Writes truth.csv, and returns a bag of these topics."""
        times = np.arange(5, self._seconds, 0.5)
        true = self.truth(times)
        rows = [f"{START / SECOND + t},{x},{y}" for t, x, y in zip(times, true["x"], true["y"], strict=True)]
        write(folder / "truth.csv", "\n".join(["stamp,x,y", *rows]))
        with bag_writer(folder / "drive.mcap", {f"/{topic}": TYPES[topic] for topic in topics}) as add:
            for time, topic, raw in sorted((t, each, raw) for each in topics for t, raw in self.messages(each)):
                add(f"/{topic}", time, raw)
        return folder / "drive.mcap"


def configuration(sources, start=(3.0, -2.0, 0.8), model="planar"):
    """From words such as `odom:vx,vy imu:yaw_rate`. Without a position, it is told the start."""
    lines, placed = [], False
    for word in sources.split():
        topic, _, measures = word.partition(":")
        keys = f"type: range, position: {list(ANCHORS[topic])}" if topic in ANCHORS else f"measures: [{measures}]"
        lines.append(f"  {topic}: {{topic: /{topic}, message: {TYPES[topic]}, {keys}}}")
        placed |= topic in ("fix", "pose", *ANCHORS)
    known = "" if placed else f", initial_state: {[*start, 0, 0, 0]}, initial_covariance: [0, 0, 0, 1, 1, 1]"
    world = "" if "odom:x" in sources else "frames: {world: map}\n"
    return f"datum: {list(DATUM)}\n{world}model: {{type: {model}{known}}}\nsources:\n" + "\n".join(lines)


def topics_of(sources):
    return [word.partition(":")[0] for word in sources.split()]


def bag_of(folder, topics, drive=None):
    """`topics` has, by name, the topic of a drive that each repeats, or another drive and its topic."""
    drive = drive or Drive(seconds=10)
    topics = {name: own if isinstance(own, tuple) else (drive, own) for name, own in topics.items()}
    sent = [(time, name, raw) for name, (its, own) in topics.items() for time, raw in its.messages(own)]
    with bag_writer(folder / "robot.mcap", {name: TYPES[own] for name, (_, own) in topics.items()}) as add:
        for time, name, raw in sorted(sent):
            add(name, time, raw)
    return folder / "robot.mcap"
