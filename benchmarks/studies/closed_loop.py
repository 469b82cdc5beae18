"""A robot that follows a path and docks by our output, and by a plain filter's."""

import argparse
import heapq
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from srwo_ros.config import tree
from srwo_ros.config.build import build_estimator
from srwo_ros.config.load import make_config
from srwo_ros.config.schema import Config
from srwo_ros.config.yaml_file import parse_yaml
from srwo_ros.core import Measurement, Timeline
from srwo_ros.core.arrays import Floats
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.frames.origin import Origin
from srwo_ros.frames.tree import Frames
from srwo_ros.logs.bags.definitions import typestore
from srwo_ros.outputs.publication import Publication

STEP = 0.002
"""Seconds between the simulation's steps. The intervals below are in steps."""
TICK, WHEELS, GYRO, LOCALISER = 10, 10, 5, 100
START = 1000 * NANOSECONDS
LONGEST, SETTLING = 90.0, 1.0
"""Seconds after which a robot that has not docked gives up, and for which it stands at the start and at the end."""

TRACK, COUNT = 0.4, 0.0005
"""Metres between the wheels, and per encoder count. At the docking speed a reading has about one count."""
CRUISE, CREEP, ACCELERATION = 0.5, 0.03, 1.0
MOST_TURN, TURN_ACCELERATION = 0.8, 3.2
CORNERS = np.array([0, 6, 6 + 4j, 4j])
"""The path, as x + iy. The dock is at its end."""
LOOKAHEAD, APPROACH = 0.5, 0.4
"""Metres to the point that is steered at, and from the dock at which the robot creeps."""

VARIANCES = {"wheels": [2e-4, 1e-4, 4e-3], "gyro": [2.5e-5], "localiser": [4e-4, 4e-4, 1e-4]}
GYRO_BIAS, WHEEL_SCALES = 0.003, np.array([1.005, 1.015])
CONFIG = f"""
rate: {1 / (TICK * STEP)}
frames: {{world: map, smooth_odom: true}}
model: {{type: planar, initial_state: [0, 0, 0, 0, 0, 0], initial_covariance: [1.0e-4, 1.0e-4, 1.0e-4, 1, 1, 1]}}
sources:
  wheels: {{measures: [vx, vy, yaw_rate]}}
  gyro: {{measures: [yaw_rate]}}
  localiser: {{measures: [x, y, yaw]}}
"""

FAULT_FROM, FAULT_TO = 15.0, 21.0
SLIP, JUMP, BIAS_STEP = 1.5, 1.0, 0.15
"""The factor by which the wheels outrun the ground, the localiser's jump in metres, and the gyro's in rad/s."""


class Case(NamedTuple):
    """How many seconds late the readings arrive, and which source is at fault in the path's second leg."""

    lateness: float = 0.0
    localiser_lateness: float = 0.0
    faulty: str = ""


FAULTS = {"sound": "", "wheels slip": "wheels", "localiser jumps": "localiser", "gyro's bias steps": "gyro"}
CASES = {
    name + suffix: Case(lateness, lateness, faulty)
    for name, faulty in FAULTS.items()
    for suffix, lateness in (("", 0.0), (", late", 0.05))
} | {"sound, late, localiser 0.4 s late": Case(0.05, 0.4)}


class Output(NamedTuple):
    """What a controller is given: the pose in the map, the heading in odom, and the turn rate."""

    place: complex = 0j
    heading: float = 0.0
    odom_heading: float = 0.0
    turn_rate: float = 0.0


class Result(NamedTuple):
    """In metres and radians. A false step is the error of one tick's change of the heading in odom."""

    cross_track: float
    docking: float
    turn_rates: tuple[float, float]
    true_turn_rates: tuple[float, float]
    false_step: float
    blamed: set[str]


def wrap(angle: float) -> float:
    return math.remainder(angle, math.tau)


class Robot:
    """A differential drive whose accelerations are limited, and its sensors."""

    def __init__(self, faulty: str, seed: int) -> None:
        self.place, self.heading, self.speed, self.turn_rate = 0j, 0.0, 0.0, 0.0
        self._faulty, self._random = faulty, np.random.default_rng(seed)
        self._rolled = self._random.random(2) * COUNT
        self._counts = np.zeros(2)

    def move(self, step: int, speed: float, turn_rate: float) -> None:
        """One step towards the commanded speed and turn rate."""
        self.speed += _clipped(speed - self.speed, ACCELERATION * STEP)
        self.turn_rate += _clipped(turn_rate - self.turn_rate, TURN_ACCELERATION * STEP)
        self.place += self.speed * STEP * complex(math.cos(self.heading), math.sin(self.heading))
        self.heading += self.turn_rate * STEP
        speeds = self.speed + np.array([-0.5, 0.5]) * TRACK * self.turn_rate
        self._rolled += speeds * STEP * WHEEL_SCALES * (SLIP if self._fails("wheels", step) else 1.0)

    def readings(self, step: int) -> Iterator[tuple[str, list[float]]]:
        """Of the sensors that are due. Their clocks are not in phase with the ticks."""
        if step % WHEELS == 3:
            counts = np.floor(self._rolled / COUNT)
            left, right = (counts - self._counts) * COUNT / (WHEELS * STEP)
            self._counts = counts
            yield "wheels", [(left + right) / 2, 0.0, (right - left) / TRACK]
        if step % GYRO == 1:
            yield "gyro", self._noisy("gyro", [self.turn_rate + GYRO_BIAS + BIAS_STEP * self._fails("gyro", step)])
        if step % LOCALISER == 7:
            x = self.place.real + JUMP * self._fails("localiser", step)
            yield "localiser", self._noisy("localiser", [x, self.place.imag, wrap(self.heading)])

    def _fails(self, source: str, step: int) -> bool:
        return source == self._faulty and FAULT_FROM <= step * STEP < FAULT_TO

    def _noisy(self, source: str, values: list[float]) -> list[float]:
        return list(self._random.normal(values, np.sqrt(VARIANCES[source])))


def _clipped(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)


class Controller:
    """Pure pursuit along each leg in turn. It creeps up to the dock, and stops where it believes that to be."""

    def __init__(self) -> None:
        self.has_docked = False
        self._leg = 0

    def command(self, output: Output) -> tuple[float, float]:
        """The speed and the turn rate."""
        start, end = CORNERS[self._leg : self._leg + 2]
        direction = (end - start) / abs(end - start)
        left, speed = ((end - output.place) / direction).real, CRUISE
        if self._leg < len(CORNERS) - 2:
            self._leg += left < CRUISE / MOST_TURN
        else:
            self.has_docked |= left <= 0
            speed = min(max(left - APPROACH, CREEP), CRUISE)
        if self.has_docked:
            return 0.0, 0.0
        aim = end + (LOOKAHEAD - left) * direction - output.place
        return speed, _clipped(2 * speed * math.sin(np.angle(aim) - output.heading) / abs(aim), MOST_TURN)


class Observer:
    """The node's timeline and publication, driven as it drives them on the wall clock, without the transport."""

    def __init__(self) -> None:
        config = make_config(tree.check(Config, parse_yaml(CONFIG)))
        self._estimator = build_estimator(config)
        self._timeline = Timeline(self._estimator, config.max_delay)
        self._timeline.thrifty = True
        self._publication = Publication(config, self._estimator, Frames(config.frames), Origin(config), alone=False)
        self.blamed: set[str] = set()

    def add(self, reading: Measurement) -> None:
        self._timeline.add(reading)
        if self._timeline.is_latecomer(reading.stamp):
            self._publication.watchdog.note_latecomer(reading.source_id)

    def tick(self, now: int) -> Output:
        output = Output()
        for estimate in self._timeline.advance(now):
            messages = dict(self._publication.poses(estimate, lambda topic: topic.startswith("odometry/")))
            in_map, in_odom = (_decoded(messages[topic]) for topic in ("odometry/filtered", "odometry/local"))
            place = complex(in_map.pose.pose.position.x, in_map.pose.pose.position.y)
            output = Output(place, _heading_of(in_map), _heading_of(in_odom), in_odom.twist.twist.angular.z)
            self.blamed |= {source.source_id for source in self._estimator.sources() if source.distrusted}
        return output


def _decoded(raw: bytes) -> Any:
    return typestore().deserialize_cdr(raw, "nav_msgs/msg/Odometry")


def _heading_of(odometry: Any) -> float:
    orientation = odometry.pose.pose.orientation
    return 2 * math.atan2(orientation.z, orientation.w)


class Ekf:
    """Of x, y, yaw, vx, vy and the turn rate. It has no gate and no biases, and takes each reading as it arrives."""

    NOISE = np.diag([1e-4, 1e-4, 1e-5, 0.1, 0.01, 0.5])
    """Variance per second."""
    READS = (("wheels", [3, 4, 5]), ("gyro", [5]), ("localiser", [0, 1, 2]))

    def __init__(self) -> None:
        self.state: Floats = np.zeros(6)
        self._covariance: Floats = np.diag([1e-4, 1e-4, 1e-4, 1, 1, 1])
        self._stamp = START

    def add(self, reading: Measurement) -> None:
        if reading.stamp > self._stamp:
            self._predict((reading.stamp - self._stamp) / NANOSECONDS)
            self._stamp = reading.stamp
        jacobian = np.eye(6)[dict(self.READS)[reading.source_id]]
        innovation = np.array(reading.value) - jacobian @ self.state
        if reading.source_id == "localiser":
            innovation[2] = wrap(innovation[2])
        crossed = self._covariance @ jacobian.T
        gain = crossed @ np.linalg.inv(jacobian @ crossed + np.diag(VARIANCES[reading.source_id]))
        self.state = self.state + gain @ innovation
        self._covariance = self._covariance - gain @ crossed.T
        self._covariance = (self._covariance + self._covariance.T) / 2

    def _predict(self, seconds: float) -> None:
        cos, sin = math.cos(self.state[2]), math.sin(self.state[2])
        transition = np.eye(6)
        transition[:3, 3:] = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]) * seconds
        moved = transition @ self.state
        transition[:2, 2] = self.state[1] - moved[1], moved[0] - self.state[0]
        self.state, self._covariance = moved, transition @ self._covariance @ transition.T + self.NOISE * seconds


class Plain:
    """The usual pair of filters: one for the map, and one for odom that does not hear the localiser."""

    def __init__(self) -> None:
        self._map, self._odom = Ekf(), Ekf()
        self.blamed: set[str] = set()

    def add(self, reading: Measurement) -> None:
        self._map.add(reading)
        if reading.source_id != "localiser":
            self._odom.add(reading)

    def tick(self, now: int) -> Output:
        x, y, heading = self._map.state[:3]
        return Output(complex(x, y), heading, self._odom.state[2], self._odom.state[5])


def distance_from_path(places: Any) -> Floats:
    """Of each place from the nearest leg, or NaN where the robot is meant to cut a corner."""
    along = (places[:, None] - CORNERS[:-1]) / np.diff(CORNERS)
    distances = np.abs((along - along.real.clip(0, 1)) * np.diff(CORNERS)).min(axis=1)
    return np.where(np.abs(places[:, None] - CORNERS[1:-1]).min(axis=1) > 3 * LOOKAHEAD, distances, np.nan)


def drive(estimator: Observer | Plain, case: Case, seed: int) -> Result:
    """One run from the start to the dock."""
    robot, controller, command = Robot(case.faulty, seed), Controller(), (0.0, 0.0)
    in_transit: list[tuple[int, str, Measurement]] = []
    places, ticks, end = [], [], LONGEST
    for step in range(round(LONGEST / STEP)):
        seconds, now = step * STEP, START + round(step * STEP * NANOSECONDS)
        robot.move(step, *command)
        for name, values in robot.readings(step):
            lateness = round((case.localiser_lateness if name == "localiser" else case.lateness) * NANOSECONDS)
            heapq.heappush(in_transit, (now + lateness, name, Measurement(now, name, values, VARIANCES[name])))
        while in_transit and in_transit[0][0] <= now:
            estimator.add(heapq.heappop(in_transit)[2])
        if step % TICK:
            continue
        output = estimator.tick(now)
        if seconds >= SETTLING:
            command = controller.command(output)
            places.append(robot.place)
            ticks.append((output.turn_rate, robot.turn_rate, output.odom_heading - robot.heading))
        if controller.has_docked and seconds >= (end := min(end, seconds + SETTLING)):
            break
    published, true, heading_errors = np.transpose(ticks)
    return Result(
        float(np.nanmax(distance_from_path(np.array(places)))),
        abs(robot.place - CORNERS[-1]),
        (published.min(), published.max()),
        (true.min(), true.max()),
        np.abs(np.diff(np.unwrap(heading_errors))).max(),
        estimator.blamed,
    )


def row_of(results: list[Result]) -> str:
    """The errors on the path and at the dock are means over the runs. The rest are the extremes."""
    published, true = np.array([(each.turn_rates, each.true_turn_rates) for each in results]).transpose(1, 0, 2)
    blamed = sorted(name for each in results for name in each.blamed)
    cells = [
        f"{100 * np.mean([each.cross_track for each in results]):.1f}",
        f"{100 * np.mean([each.docking for each in results]):.1f}",
        f"{published.min():.2f} to {published.max():.2f} ({true.min():.2f} to {true.max():.2f})",
        f"{max(each.false_step for each in results):.4f}",
        ", ".join(f"{name} ({blamed.count(name)})" for name in dict.fromkeys(blamed)) or "nobody",
    ]
    return " | ".join(cells)


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seeds", type=int, default=5, help="runs of each case")


def run(options: argparse.Namespace) -> None:
    seeds = range(options.seeds)
    print(
        "| case | filter | cross-track, cm | docking, cm | turn rate (true), rad/s | false step, rad | blamed (runs) |"
    )
    print("|---" * 7 + "|")
    for name, case in CASES.items():
        print(f"| {name} | ours | {row_of([drive(Observer(), case, seed) for seed in seeds])} |")
        print(f"| | plain | {row_of([drive(Plain(), case, seed) for seed in seeds])} |", flush=True)
