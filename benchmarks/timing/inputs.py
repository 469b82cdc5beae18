"""What is timed: a sound robot and a sound drone as their drivers would publish them, a crowd, and a fleet."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from srwo_ros.cli import fleet
from srwo_ros.config.schema import RobotConfig
from srwo_ros.logs.bags.writer import bag_writer
from srwo_ros.messages.registry import type_of
from srwo_ros.messages.transforms import TF_MESSAGE, Link, encode_links
from srwo_ros.sim.drive import Drive
from srwo_ros.sim.fleet import Fleet
from srwo_ros.sim.scenario import crewed, load_scenario
from srwo_ros.sim.schema import TruthConfig
from srwo_ros.sim.voyage import Voyage
from srwo_ros.wire.writer import Writer

TYPES = {
    "/imu": "sensor_msgs/msg/Imu",
    "/odom": "nav_msgs/msg/Odometry",
    "/fix": "sensor_msgs/msg/NavSatFix",
    "/tf": TF_MESSAGE,
}
METRES_PER_DEGREE = 110_574.0, 111_320.0
JOINTS = 100


class Load(NamedTuple):
    """An observer's rate, model and sources, and each topic's rate."""

    rate: int
    model: str
    sources: dict[str, tuple[str, str]]
    """By name, its topic and what it measures."""
    topics: dict[str, int]

    def config(self) -> str:
        lines = [f"rate: {self.rate}", "datum: [0.0, 0.0, 0.0]" * ("/fix" in self.topics)]
        lines += [f"model: {{type: {self.model}}}", "sources:"]
        for name, (topic, measures) in self.sources.items():
            lines.append(f"  {name}: {{topic: {topic}, message: {TYPES[topic]}, measures: [{measures}]}}")
        return "\n".join(lines) + "\n"


_WHEELS_AND_GYRO = {"wheels": ("/odom", "vx, vy, yaw_rate"), "gyro": ("/imu", "yaw_rate")}
ROBOT = Load(50, "planar", _WHEELS_AND_GYRO, {"/imu": 200, "/odom": 50})
DRONE = Load(
    100,
    "spatial",
    {"imu": ("/imu", "ax, ay, az, roll_rate, pitch_rate, yaw_rate"), "gnss": ("/fix", "x, y, z")},
    {"/imu": 400, "/fix": 10},
)
ROVER = Load(
    10,
    "planar",
    _WHEELS_AND_GYRO | {"compass": ("/imu", "yaw"), "gnss": ("/fix", "x, y")},
    {"/imu": 50, "/odom": 20, "/fix": 5},
)
ROVER_WITH_ARM = ROVER._replace(topics=ROVER.topics | {"/tf": 50})
CROWD_CONFIG = """
model: {type: constant_velocity, dimensions: 3, process_noise: [0, 0, 0, 0.05, 0.05, 0.05]}
sources: {default: {measures: [x, y, z], covariance: 0.09}}
"""


def messages(load: Load, start: int, seconds: float, seed: int = 0) -> Iterator[tuple[int, str, bytes]]:
    """The stamp, the topic and the bytes of each, in order."""
    random = np.random.default_rng(seed)
    drive = Drive(TruthConfig(speed=1.0), np.zeros(6), [], [seed], 0.1)
    voyage = Voyage(TruthConfig(vehicle="drone", speed=3.0), np.zeros(12), 9.80665, [seed])
    for elapsed, topic in heapq.merge(*(_times(topic, rate, seconds) for topic, rate in load.topics.items())):
        stamp = start + round(elapsed * 1e9)
        if topic == "/tf":
            yield stamp, topic, _joints(stamp, elapsed)
            continue
        if load.model == "spatial":
            state = voyage.at(elapsed)
        else:
            state = np.zeros(15)
            state[[0, 1, 5, 6, 7, 11]] = drive.at(elapsed)
            state[14] = 9.80665
        fields = {"header.stamp": stamp, "header.frame_id": "base_link"}
        fields |= _body(topic, state, random.normal(size=7), has_compass="compass" in load.sources)
        yield stamp, topic, _writer(topic, *fields)(*fields.values())


def write_bag(folder: Path, load: Load, seconds: float, seed: int = 0) -> Path:
    """input.mcap and config.yaml, in the folder that it returns."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "config.yaml").write_text(load.config())
    with bag_writer(folder / "input.mcap", {topic: TYPES[topic] for topic in load.topics}) as write:
        for stamp, topic, raw in messages(load, 10**18, seconds, seed):
            write(topic, stamp, raw)
    return folder


def crowd_readings(sources: int, ticks: int) -> Iterator[np.ndarray]:
    """For each tick, a position from each source. A fifth of them are biased."""
    random = np.random.default_rng(0)
    for _ in range(ticks):
        yield random.normal(0, 0.3, (sources, 3)) + (np.arange(sources) % 5 == 0)[:, None]


def write_crowd(folder: Path, sources: int, ticks: int) -> None:
    """log.csv and config.yaml."""
    (folder / "config.yaml").write_text(CROWD_CONFIG)
    with (folder / "log.csv").open("w") as file:
        file.write("stamp,source_id,y0,y1,y2\n")
        for tick, values in enumerate(crowd_readings(sources, ticks)):
            for number, (x, y, z) in enumerate(values.tolist()):
                file.write(f"{1000 + tick / 10:.1f},s{number},{x:.4f},{y:.4f},{z:.4f}\n")


def write_fleet(folder: Path, robots: int, seconds: float) -> None:
    """fleet.mcap and fleet.config.yaml. Each robot is told its start, or most would be lost for the whole run."""
    scenario = load_scenario("fleet", duration=seconds)
    scenario = replace(scenario, keys=replace(scenario.keys, groups={}), observer=crewed(scenario.observer, robots))
    starts = zip(scenario.observer.robots, Fleet(scenario, 0).states(-1).tolist(), strict=True)
    placed = {name: RobotConfig(tuple(start), (0.01, 0.01, 0.003, 1, 0.01, 1)) for name, start in starts}
    fleet.simulate(folder, "fleet.mcap", replace(scenario, observer=replace(scenario.observer, robots=placed)), 0)


def _times(topic: str, rate: int, seconds: float) -> Iterator[tuple[float, str]]:
    return ((index / rate, topic) for index in range(math.ceil(seconds * rate)))


@cache
def _writer(topic: str, *paths: str) -> Writer:
    return Writer(type_of(TYPES[topic]).definition, *paths)


def _body(topic: str, state: np.ndarray, noise: np.ndarray, *, has_compass: bool) -> dict[str, Any]:
    if topic == "/imu":
        half_yaw = (state[5] + 0.05 * noise[6]) / 2
        return {
            "orientation": (0, 0, math.sin(half_yaw), math.cos(half_yaw)) if has_compass else (0, 0, 0, 1),
            "orientation_covariance": np.eye(3) * (0.05**2 if has_compass else -1),
            "angular_velocity": state[9:12] + 0.01 * noise[:3],
            "angular_velocity_covariance": np.eye(3) * 0.01**2,
            "linear_acceleration": state[12:15] + 0.1 * noise[3:6],
            "linear_acceleration_covariance": np.eye(3) * 0.1**2,
        }
    if topic == "/odom":
        forward, sideways, turn = state[[6, 7, 11]] + 0.03 * noise[:3]
        return {
            "header.frame_id": "odom",
            "child_frame_id": "base_link",
            "twist.twist": (forward, sideways, 0, 0, 0, turn),
            "twist.covariance": np.eye(6) * 0.03**2,
        }
    east, north, altitude = state[:3] + 0.5 * noise[:3]
    return {
        "latitude": north / METRES_PER_DEGREE[0],
        "longitude": east / METRES_PER_DEGREE[1],
        "altitude": altitude,
        "position_covariance": np.eye(3) * 0.5**2,
        "position_covariance_type": 2,
    }


def _joints(stamp: int, elapsed: float) -> bytes:
    """Arms of ten joints each, which carry no sensor."""
    turn = (0.1, 0, 0, 0, 0, math.sin(elapsed / 2), math.cos(elapsed / 2))
    parents = (f"link{joint - 1}" if joint % 10 else "base_link" for joint in range(JOINTS))
    return bytes(encode_links([Link(stamp, parent, f"link{joint}", turn) for joint, parent in enumerate(parents)]))
