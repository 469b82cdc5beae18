"""What one topic shows of itself, whatever it is called."""

import numpy as np

from srwo_ros.diagnosis.setup.hints import words_of
from srwo_ros.diagnosis.setup.odometry import has_junk_sideways
from srwo_ros.diagnosis.setup.survey import Topic
from srwo_ros.diagnosis.setup.tracks import LEAST_POINTS
from srwo_ros.messages.axes import FORCES, POSE, TWIST

LEAST_CLIMB = 0.15
"""Metres by which a height must change, to be more than a floor's unevenness."""
_RECEIVERS = {"fix", "gps", "gnss", "ublox", "navsat"}
_CREEP = 0.005
"""Metres a second under which a body stands."""
_MOST_OFF_AXIS = 0.15
"""The share of its forward speed that a wheeled robot's odometry may show sideways or upwards."""
_STANDING_POSE, _STANDING_FIX = 0.05, 5.0
"""Metres within which the position of a body that stands is expected to stay."""
_FEW_PLACES = 5
_LEAST_DWELL = 4.0
"""Seconds from one change to the next, which is longer than any position sensor takes."""
_COMMAND_DWELL = 1.0
"""Seconds for which a measured velocity does not stay the very same while the robot moves."""
_DRAWN_ROUGHNESS = 4e-3
"""Sideways metres for each metre of track. A localiser's corrections alone come to several times this."""
_COARSE = 0.01
"""Metres of white noise, which is more than a filter or a reference system leaves."""
_RECEIVER_INTERVAL = 0.4
"""Seconds. No filter or reference system is as slow."""
_CAPTURE_RATE = 25.0
"""Hertz. Motion capture runs at 30 or more."""
_SLOWEST_ACCELEROMETER = 8.0
"""Hertz. Slower samples of a shaking body do not add up to its velocity."""


def has_useful_force(topic: Topic) -> bool:
    """Whether it has an accelerometer that is read often enough to be integrated."""
    return bool(topic.alive(*FORCES)) and topic.rate > _SLOWEST_ACCELEROMETER


def has_place(topic: Topic) -> bool:
    """Whether its position changes."""
    return bool(topic.alive("x", "y"))


def has_speed(topic: Topic) -> bool:
    """Whether its linear velocity changes."""
    return bool(topic.alive(*TWIST[:3]))


def is_anchored(topic: Topic) -> bool:
    """Whether it is the range to an anchor whose place is known."""
    return "position" in topic.keys


def tells_travel(topic: Topic) -> bool:
    """Whether it says how far the body goes, if only that it stands."""
    return has_place(topic) or has_speed(topic) or is_parked(topic) or topic.kind.is_fix


def is_in_odom(topic: Topic) -> bool:
    """Whether its frame is one that starts where the robot does, and drifts."""
    return "odom" in topic.frames[0].lower()


def is_absolute(topic: Topic) -> bool:
    """Whether it gives a position that is not dead reckoning."""
    return topic.kind.is_fix or (has_place(topic) and not is_wheeled(topic) and not is_in_odom(topic))


def is_parked(topic: Topic) -> bool:
    """Whether it is an odometry that never moves."""
    if not topic.kind.is_odometry or "vx" not in topic.values:
        return False
    if not has_speed(topic):
        return not topic.alive(*POSE, *TWIST)
    return max(map(topic.size, TWIST[:3])) < _CREEP and topic.track.extent < _STANDING_POSE


def stands(topic: Topic) -> bool:
    """Whether it has a position, and that stays within its noise."""
    if not len(topic.track.times) or (has_speed(topic) and not is_parked(topic)):
        return False
    room = _STANDING_FIX if topic.kind.is_fix else _STANDING_POSE
    # The box round white noise has a diagonal of 6 standard deviations.
    return topic.track.extent < room + 8 * topic.fine_track.noise and topic.spread("z") < room + LEAST_CLIMB


def is_in_world(topic: Topic) -> bool:
    """Whether its velocity is east, north and up. Where the data do not say, a receiver's is taken to be."""
    if topic.kind.is_in_world:
        return True
    if "twist_in_world" in topic.keys:
        return bool(topic.keys["twist_in_world"])
    is_named = topic.kind.is_twist and words_of(f"{topic.name}/{topic.frames[0]}") & _RECEIVERS
    return bool(is_named and topic.alive("vy"))


def is_wheeled(topic: Topic) -> bool:
    """Whether it tells of motion on the ground alone."""
    is_speedometer = "vx" in topic.kind.measures and {*topic.kind.measures} <= {"vx", "vy", "yaw_rate"}
    if not (topic.kind.has_twist or is_speedometer) or is_in_world(topic):
        return False
    if is_parked(topic):
        return True
    if not topic.alive("x", "y", "vx", "vy"):
        return False
    if not topic.alive("z", "vz"):
        return True
    if not is_in_odom(topic) or not topic.alive("vx"):
        return False
    # Some bases turn their odometry by their IMU's tilt.
    is_on_axis = max(topic.size("vy"), topic.size("vz")) < _MOST_OFF_AXIS * topic.size("vx")
    return (is_on_axis and topic.spread("z") < LEAST_CLIMB) or has_junk_sideways(topic)


def is_constant(topic: Topic) -> bool:
    """Whether it has a position and little else, and that is always one of a few: a home, an anchor, a lost body."""
    if "x" not in topic.values or topic.alive(*TWIST) or is_parked(topic):
        return False
    places = len(np.unique(topic.track.places))
    if places > _FEW_PLACES or (places > 1 and topic.count < 4 * places):
        return False
    # Its heading or its height may be what it is for.
    return all(len(np.unique(topic.values[name])) <= _FEW_PLACES for name in topic.alive("z", "yaw"))


def is_stepped(topic: Topic) -> bool:
    """Whether it holds each value for seconds and then jumps, as goals and keyed commands do."""
    if topic.kind.is_twist and not is_in_world(topic):
        times, speeds, turns = topic.run.known("vx", "yaw_rate")
        moving = np.flatnonzero((speeds[:-1] != 0) | (turns[:-1] != 0))
        changes = int(np.count_nonzero((np.diff(speeds + 1j * turns) != 0)[moving]))
        seconds = np.diff(times)[moving].sum()
        return bool(changes < len(moving) / 4 and seconds > _COMMAND_DWELL * max(changes, 1))
    if topic.kind.is_fix or has_speed(topic) or not has_place(topic) or topic.sample.declared_deviation:
        return False
    # An acoustic tracker is as slow as goals are, and comes in a type of its own, or with a depth.
    is_repeated = topic.count > 3 * len(topic.track.changes.times)
    if not is_repeated and ("paths" in topic.keys or topic.alive("z")):
        return False
    return topic.track.changes.interval > _LEAST_DWELL and topic.fine_track.changes.interval > _LEAST_DWELL


def is_drawn(topic: Topic) -> bool:
    """Whether its track is a curve with no noise and no tilt, which no sensor gives. Wheels add up to one too."""
    if topic.kind.is_fix or not has_place(topic) or topic.alive("roll", "pitch"):
        return False
    if topic.kind.is_odometry and (is_in_odom(topic) or has_noisy_speed(topic)):
        return False
    return is_uncorrected(topic)


def is_uncorrected(topic: Topic) -> bool:
    """Whether nothing ever moves its track sideways, as noise or a filter's correction would."""
    return _roughness(topic) < _DRAWN_ROUGHNESS


def _roughness(topic: Topic) -> float:
    """The sideways metres for each metre of track that neither its heading nor a smooth bend explains."""
    steps = np.diff(topic.fine_track.changes.places)
    if len(steps) < LEAST_POINTS:
        return np.inf
    lengths = np.abs(steps)
    # A reversal is no bend.
    bends = np.angle((steps[1:] / steps[:-1]) ** 2) / 2
    curvatures = 2 * bends / (lengths[1:] + lengths[:-1])
    shortest = np.lib.stride_tricks.sliding_window_view(lengths, 4).min(axis=1)
    sideways = np.sum(np.abs(np.diff(curvatures, 2)) * shortest**2) / shortest.sum()
    if topic.alive("yaw"):
        _, x, y, yaws = topic.run.known("x", "y", "yaw")
        yaws = np.unwrap(yaws)
        slips = (np.diff(x + 1j * y) * np.exp(-0.5j * (yaws[1:] + yaws[:-1]))).imag
        sideways = min(sideways, np.abs(slips).sum() / lengths.sum())
    return float(sideways)


def has_noisy_speed(topic: Topic) -> bool:
    """Noise turns a speed's change round at most readings, and a planned speed turns a few times in all."""
    changes = np.diff(topic.run.known("vx")[1])
    changes = changes[np.abs(changes) > 1e-6]
    return len(changes) > LEAST_POINTS and float(np.mean(changes[1:] * changes[:-1] < 0)) > 0.2


def is_coarse(topic: Topic) -> bool:
    """Whether its position is plainly a sensor's own: noisy, or a fix that is as slow as a plain receiver's."""
    if not has_place(topic):
        return False
    if topic.kind.is_fix and topic.fine_track.changes.interval > _RECEIVER_INTERVAL:
        return True
    return topic.fine_track.noise > _COARSE


def is_saturated(topic: Topic) -> bool:
    """Whether its speed is often exactly its highest, as a controller's is and no measured one."""
    speeds = np.abs(topic.values.get("vx", np.zeros(0)))
    speeds = speeds[speeds > 0]
    return len(speeds) > LEAST_POINTS and float(np.mean(speeds == speeds.max())) > 0.25


def is_captured(topic: Topic) -> bool:
    """Whether it looks like motion capture: a fast and precise pose in all six axes, that declares no covariance."""
    if len(topic.alive(*POSE)) < len(POSE) or topic.sample.declared_deviation or is_in_odom(topic):
        return False
    return topic.rate > _CAPTURE_RATE and not is_coarse(topic)
