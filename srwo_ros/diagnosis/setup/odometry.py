"""Whether an odometry's twist adds up to its pose. The pose holds what happened in a gap, and over uneven intervals."""

import numpy as np

from srwo_ros.core.algebra.rotations import angles_of, rotations_of
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.diagnosis.setup.survey import Topic

_MOST_LOST_TURN, _MOST_LOST_SHARE = 0.1, 0.05
_AGREEING = 0.3


def twist_loses_motion(topic: Topic, *, has_gyro: bool) -> bool:
    """False too where they are wholly unlike, since that is a mistake for the diagnosis to name."""
    blocks = list(filter(None, topic.reader.blocks(topic.run)))
    stamps = np.concatenate([each.stamps for each in blocks]) if blocks else np.zeros(0)
    if len(stamps) < 3 or not stamps.all():
        return False
    places, quaternions, velocities, rates = (
        np.nan_to_num(np.concatenate([each.fields[name] for each in blocks]))
        for name in ("position", "orientation", "velocity", "rates")
    )
    seconds, yaws = np.diff(stamps) / NANOSECONDS, np.unwrap(angles_of(rotations_of(quaternions)[0])[:, 2])
    ahead = (np.diff(places[:, 0] + 1j * places[:, 1]) * np.exp(-0.5j * (yaws[1:] + yaws[:-1]))).real
    lost = []
    for steps, speeds in ((np.diff(yaws), rates[:, 2]), (ahead, velocities[:, 0])):
        added, moving = (speeds[1:] + speeds[:-1]) / 2 * seconds, np.abs(steps) > np.abs(steps).mean()
        if not moving.any() or not abs(np.median(added[moving] / steps[moving]) - 1) < _AGREEING:
            return False
        # A wild twist is only an outlier, and loses nothing.
        lost.append(float(np.ptp(((steps - added) * (np.abs(added) < 2 * np.abs(steps).max())).cumsum())))
    return (lost[0] > _MOST_LOST_TURN and not has_gyro) or lost[1] > _MOST_LOST_SHARE * np.abs(ahead).sum()
