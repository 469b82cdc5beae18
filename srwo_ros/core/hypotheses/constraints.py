"""The states that no source reads, and that are implied to be about zero."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats
from srwo_ros.core.hypotheses.bank import Bank
from srwo_ros.core.hypotheses.layout import CALIBRATION
from srwo_ros.core.hypotheses.rows import Heard
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.strapdown import Strapdown
from srwo_ros.core.quantity import Quantity
from srwo_ros.core.trust.monitor import Monitor, Sample


def rolling(model: MotionModel, samples: Sequence[Sample], reads: Floats) -> dict[int, float]:
    """With their variances, the speeds that a vehicle on wheels does not have. `reads` is by state and source."""
    values = {sample.value.name: sample.value for sample in samples}
    if not model.rolls or "vx" not in values:
        return {}
    at = model.state_names.index
    if not isinstance(model, Strapdown):
        return {} if "vy" in values or np.count_nonzero(reads[at("vy")]) else {at("vy"): tuning.SIDESLIP_VARIANCE}
    read = model.sensing.read
    # What moves sideways and reads its height, as a drone with optical flow does, has no wheels.
    flies = "vy" in values and values["vy"].varies and read[at("z")]
    return {at(name): tuning.SIDESLIP_VARIANCE for name in ("vy", "vz")[: 2 - flies] if not read[at(name)]}


def swaying(
    model: MotionModel, bank: Bank, heard: Sequence[Heard], zeros: dict[int, float], period: float
) -> tuple[Sequence[Heard], dict[int, float]]:
    """With more noise on the speeds that wheels take to be zero, as the chassis turns and rocks."""
    speeds = [sample.value for each in heard for sample in each.samples if sample.channel.quantity is Quantity.SPEED]
    assumed = {value.slot for value in speeds if value.name != "vx" and not value.varies}
    if not zeros and not assumed:
        return heard, zeros
    rates = [bank.means.item(0, index) for index, name in enumerate(model.state_names) if name in Quantity.GYRO.value]
    sway = (tuning.SWAY * math.hypot(*rates)) ** 2
    # Else the wander that a fault allows would explain every tremor better than sound wheels do.
    for state in {*zeros, *(value.state for value in speeds if value.state is not None)}:
        bank.loosen({state: 1}, tuning.HABITS[Quantity.SPEED].wander ** 2 * period)

    def loosened(sample: Sample) -> Sample:
        return sample.noisier(sway) if sample.value.slot in assumed else sample

    changed = [each._replace(samples=list(map(loosened, each.samples))) for each in heard]
    return changed, {index: variance + sway for index, variance in zeros.items()}


def standing(bank: Bank, samples: Sequence[Sample], monitors: Iterable[Monitor]) -> dict[int, float]:
    """With their variances, the turn rates of a robot whose wheels stand still and do not give them."""
    if not (resting := [monitor.names for monitor in monitors if monitor.resting]):
        return {}
    turns = [sample for sample in samples if sample.channel.quantity in (Quantity.TURN_RATE, Quantity.GYRO)]
    # Such wheels also read zero in a turn on the spot, which only the gyro can tell.
    if not all(_is_still(bank, turn) for turn in turns):
        return {}
    return {
        turn.value.state: tuning.STANDSTILL_VARIANCE
        for turn in turns
        if turn.value.state is not None and any(turn.value.name not in names for names in resting)
    }


def _is_still(bank: Bank, turn: Sample) -> bool:
    slot = turn.value.slot + CALIBRATION
    variance = turn.variance + turn.value.noise.slow + bank.covariances[0, slot, slot]
    return bool((turn.mean - bank.means[0, slot]) ** 2 < tuning.SURPRISE * variance)
