"""A vehicle whose pose is a formula, the standard messages that it sends, and what the observer makes of them."""

import math

import numpy as np
from pymap3d import enu2geodetic
from scipy.spatial.transform import Rotation

from srwo_ros.config.build import build_estimator
from srwo_ros.core import Timeline
from srwo_ros.inputs.topics import Inputs
from support.files import SECOND, config_of
from support.messages import diagonal, message, raw, take

START = 1000 * SECOND
GRAVITY = 9.80665
DATUM = (47.0, 8.0, 400.0)
UP = np.array([0.0, 0.0, 1.0])
TYPES = {
    "imu": "sensor_msgs/msg/Imu",
    "pose": "geometry_msgs/msg/PoseWithCovarianceStamped",
    "twist": "geometry_msgs/msg/TwistWithCovarianceStamped",
    "fix": "sensor_msgs/msg/NavSatFix",
    "pressure": "sensor_msgs/msg/FluidPressure",
    "field": "sensor_msgs/msg/MagneticField",
    "range": "sensor_msgs/msg/Range",
}
_STEP = 1e-3


def weave(t):
    position = [3 * math.sin(0.7 * t), 2 * math.sin(0.9 * t + 1), 5 + math.sin(0.5 * t)]
    return np.array(position), Rotation.from_euler("xyz", [0.3 * math.sin(t), 0.2 * math.sin(1.3 * t), 2 + 0.4 * t])


def loop(t):
    """Level for 3 s, and then over its back, again and again."""
    angle = 0.8 * (t - 3 + math.hypot(t - 3, 1)) / 2
    return np.array([4 * math.sin(angle), math.sin(t), 4 - 4 * math.cos(angle)]), Rotation.from_euler("y", -angle)


class Sensor:
    """One that rides on `path`, at a mount. Its noise is drawn in the base's axes, whatever the mount."""

    def __init__(self, name, kind, rate, path, *, keys="", xyz=(0, 0, 0), rpy=(0, 0, 0), until=math.inf, **habits):
        self.name, self.kind, self.rate, self.path, self.until, self.habits = name, kind, rate, path, until, habits
        self.lever, self.turn = np.array(xyz, dtype=float), Rotation.from_euler("xyz", rpy)
        mount = f"mount: {{xyz: {self.lever.tolist()}, rpy: {[float(angle) for angle in rpy]}}}"
        self.config = f"  {name}: {{topic: /{name}, message: {TYPES[kind]}, {mount}, {keys}}}\n"

    def messages(self, seconds):
        self._random = np.random.default_rng(list(self.name.encode()))
        for count in range(round(min(seconds, self.until) * self.rate)):
            # Off the ticks, as real stamps are.
            stamp = round((count + 0.37) / self.rate * SECOND)
            t = stamp / SECOND
            fields = getattr(self, f"_{self.kind}")(t)
            yield START + stamp, f"/{self.name}", message(TYPES[self.kind], START + stamp, "", **fields)

    def _pose_at(self, t):
        position, attitude = self.path(t)
        return position + attitude.apply(self.lever), attitude * self.turn

    def _motion(self, t):
        """Velocity, turn rate and acceleration in its own axes, and its attitude."""
        (before, first), (now, attitude), (after, last) = (self._pose_at(t + k * _STEP) for k in (-1, 0, 1))
        velocity, acceleration = (
            attitude.inv().apply([(after - before) / 2, (after - 2 * now + before) / _STEP]) / _STEP
        )
        return velocity, (first.inv() * last).as_rotvec() / (2 * _STEP), acceleration, attitude

    def _noise(self, deviation):
        return self.turn.inv().apply(self._random.normal(0, deviation, 3))

    def _imu(self, t):
        _, rates, force, attitude = self._motion(t)
        force += attitude.inv().apply(UP) * self.habits.get("gravity", GRAVITY)
        errors = self.habits.get("errors", lambda _: np.zeros(6))(t)
        rates, force = np.array([rates, force]) + self.turn.inv().apply(np.reshape(errors, (2, 3)))
        oriented = self.habits.get("oriented")
        return {
            "orientation": tuple((attitude * Rotation.from_rotvec(self._noise(0.01))).as_quat() * bool(oriented)),
            "orientation_covariance": diagonal(1e-4 if oriented else -1, 1e-4, 1e-4),
            "angular_velocity": tuple(rates + self._noise(0.003)),
            "angular_velocity_covariance": diagonal(*[9e-6] * 3),
            "linear_acceleration": tuple(force + self._noise(0.03)),
            "linear_acceleration_covariance": diagonal(*[9e-4] * 3),
        }

    def _pose(self, t):
        position, attitude = self._pose_at(t)
        # In the axes that the vehicle starts with, so that the noise turns with the world.
        position += self.path(0)[1].apply(self._random.normal(0, 0.05, 3))
        return {
            "pose__pose__position": tuple(position),
            "pose__pose__orientation": tuple((attitude * Rotation.from_rotvec(self._noise(0.01))).as_quat()),
            "pose__covariance": diagonal(*[0.0025] * 3, *[1e-4] * 3),
        }

    def _twist(self, t):
        velocity, rates, _, _ = self._motion(t)
        return {
            "twist__twist__linear": tuple(velocity + self._noise(0.02)),
            "twist__twist__angular": tuple(rates + self._noise(0.01)),
            "twist__covariance": diagonal(*[4e-4] * 3, *[1e-4] * 3),
        }

    def _fix(self, t):
        place = enu2geodetic(*(self._pose_at(t)[0] + self._random.normal(0, 0.1, 3)), *DATUM)
        fields = dict(zip(("latitude", "longitude", "altitude"), map(float, place), strict=True))
        return fields | {"position_covariance": diagonal(0.01, 0.01, 0.01), "position_covariance_type": 2}

    def _pressure(self, t):
        height = self._pose_at(t)[0][2] + self._random.normal(0, 0.05)
        if density := self.habits.get("density"):
            return {"fluid_pressure": 101325 - density * GRAVITY * height, "variance": (0.05 * density * GRAVITY) ** 2}
        altitude = DATUM[2] + height + self.habits.get("weather", 0)
        return {"fluid_pressure": 101325 * (1 - 2.25577e-5 * altitude) ** 5.25588, "variance": 0.35}

    def _field(self, t):
        north = Rotation.from_euler("z", -self.habits.get("declination", 0)).apply([0, 2e-5, -4.3e-5])
        field = self._pose_at(t)[1].inv().apply(north) + self._noise(3e-7)
        return {"magnetic_field": tuple(field), "magnetic_field_covariance": diagonal(*[9e-14] * 3)}

    def _range(self, t):
        distance = np.linalg.norm(self._pose_at(t)[0] - self.habits["anchor"]) + self._random.normal(0, 0.05)
        return {"range": float(distance), "max_range": 100.0}


def configuration(sensors, top="", model="type: spatial"):
    return f"{top}\nmodel: {{{model}}}\nsources:\n" + "".join(sensor.config for sensor in sensors)


class Flight:
    """The observer's estimates, and their errors against the first sensor's path. `delay` is by topic."""

    def __init__(self, sensors, seconds, *, delay=None, config=None, **keys):
        config, self.said = config or config_of(configuration(sensors, **keys)), []
        self.estimator = build_estimator(config, from_messages=True)
        timeline = Timeline(self.estimator, config.max_delay, live=bool(delay))
        inputs = Inputs(config, timeline.drops, self.said.append, str)
        sent = [each for sensor in sensors for each in sensor.messages(seconds)]
        arrivals = sorted(
            (stamp + round((delay or {}).get(topic, 0) * SECOND), topic, raw(m)) for stamp, topic, m in sent
        )
        self.estimates = []
        for now, topic, content in arrivals:
            self.estimates += timeline.advance(now)
            for measurement in take(inputs, topic, content, now):
                timeline.add(measurement)
        self.estimates += timeline.finish()
        self.dropped = timeline.drops.by_reason()
        self.times = np.array([(each.stamp - START) / SECOND for each in self.estimates])
        self.states = np.array([each.state for each in self.estimates])
        self.deviations = np.sqrt([each.covariance.diagonal() for each in self.estimates])
        positions, attitudes = zip(*map(sensors[0].path, self.times), strict=True)
        self.positions, self.attitudes = np.array(positions), Rotation.concatenate(attitudes)

    @property
    def errors(self):
        """Of the position, and of the attitude about the world's axes."""
        turns = Rotation.from_euler("xyz", self.states[:, 3:6]) * self.attitudes.inv()
        return np.hstack([self.states[:, :3] - self.positions, turns.as_rotvec()])

    def worst(self, since):
        """The largest error in metres, and in radians."""
        return np.linalg.norm(self.errors[self.times >= since].reshape(-1, 2, 3), axis=2).max(axis=0)

    def blamed(self, source_id):
        """The times at which it is."""
        scores = (dict(zip(each.source_ids, each.scores, strict=True)) for each in self.estimates)
        return self.times[[each.get(source_id, 1) < 0.5 for each in scores]]

    def offsets(self, source_id):
        return {each.value: each.offset for each in self.estimator.calibrations() if each.source_id == source_id}
