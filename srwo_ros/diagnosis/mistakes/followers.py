"""A pose that is computed from a turn rate in the wrong unit, as AMCL's is from wheels, and so shares the mistake."""

from collections.abc import Iterator

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.diagnosis.edits import scaled, without
from srwo_ros.diagnosis.explanation import PLAIN, Explanation
from srwo_ros.diagnosis.relations.foresight import BLOCKS, SKIDDING_SCALES
from srwo_ros.diagnosis.relations.gyros import turn_ratio, vouched_gyros
from srwo_ros.diagnosis.series import Series
from srwo_ros.diagnosis.trial import CLEARLY, Trial, lead
from srwo_ros.messages.axes import POSE, RATES


def propose(trial: Trial) -> Iterator[Explanation]:
    """It fits that rate as it was sent, and better than the mended one, which a gyro bears out."""
    for wheels in (each for each in trial.used if "yaw_rate" in each.alive and each.config.scale):
        scale = (wheels.config.scale or ())[wheels.measures.index("yaw_rate")]
        if SKIDDING_SCALES[0] < abs(scale) < SKIDDING_SCALES[1] or not _is_borne_out(trial, wheels):
            continue
        as_sent = trial.changed(scaled(wheels, RATES, 1 / scale))
        for pose in (each for each in trial.used if {"x", "yaw"} <= each.alive):
            if (
                _follows(as_sent, pose.name, wheels.name)
                and lead(_gains_of(as_sent, pose) - _gains_of(trial, pose)) > CLEARLY
            ):
                text = (
                    f"turns as {wheels.name} does in the wrong unit, so it is computed from that. It is best left out."
                )
                names = tuple(name for name in pose.measures if name in POSE)
                yield Explanation(pose, names, "inconsistent", text, PLAIN, without(pose, names), witness=wheels.name)


def _is_borne_out(trial: Trial, wheels: Series) -> bool:
    gyros = [each for each in vouched_gyros(trial) if each.series.device != wheels.device]
    return any(SKIDDING_SCALES[0] < turn_ratio(wheels.total("yaw_rate"), each) < SKIDDING_SCALES[1] for each in gyros)


def _gains_of(trial: Trial, pose: Series) -> Floats:
    own = [each for each in trial.accounts if any(party.name == pose.name for party, _ in each.parties)]
    return sum((each.gains for each in own), np.zeros(BLOCKS))


def _follows(trial: Trial, pose: str, wheels: str) -> bool:
    """Whether the pose's track has the shape that the wheels' turn rate gives."""
    for account in trial.accounts:
        parties = {(series.name, names) for series, names in account.parties}
        if {(pose, ("x", "y")), (wheels, ("yaw_rate",))} <= parties and account.gain > CLEARLY:
            return True
    return False
