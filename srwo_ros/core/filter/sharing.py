"""Keeps what two filters tell each other from counting twice.

Two estimates that have met share some of their error. So a filter names its error before it sends it: it writes it as a
combination of a fixed number of independent draws, which everyone's errors are combinations of. The covariance of two
estimates is then the product of their coefficients. That takes no record of who has met whom, so it holds through any
loss, delay or restart. A filter's own covariance stays exact.
"""

from typing import NamedTuple

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.core.filter import draws
from srwo_ros.core.filter.bank import Bank
from srwo_ros.core.filter.channels import Reading
from srwo_ros.core.filter.layout import UNKNOWN_ANGLE
from srwo_ros.core.filter.party import POSE_AXES
from srwo_ros.core.filter.sightings import SightingChannel
from srwo_ros.core.limits import LOST_VARIANCE
from srwo_ros.core.models.body import POSITION

_UNDECIDED_TURN = 0.01
"""The variance that rival headings may add to a sensor's, before its sightings are of no use to others."""
_UNDECIDED_PLACE = 0.03
"""Square metres that a search's rival poses may add to a position's variance. Others would confirm the wrong one."""


class Side(NamedTuple):
    """A filter's end of a sighting: its pose, what its sensor adds to the values, and those as `Encounter` has them."""

    pose: Floats
    flaws: Floats
    errors: Floats
    spread: float
    usable: bool


def side_of(bank: Bank, channel: SightingChannel, reading: Reading, seed: int) -> Side:
    """By the leader. It is not usable if the body is lost, or if its own sensor or marker is at fault."""
    leader, lag = bank.hypotheses[0], (bank.stamp - reading.stamp) * 1e-9
    bank.courses[channel.body.number].lend(channel.body)
    found = np.array(channel.own_end(leader.kalman, reading, lag, bank.work))
    variances, spread, turn = draws.variances(leader.kalman, bank.work), 0.0, 0.0
    if len(bank.hypotheses) > 1:
        rivals = bank.spread_of_rivals().diagonal().tolist()
        spread = sum(rivals[element] for element in bank.layout.elements_of(channel.body, POSITION))
        turn = sum(rivals[element] for element in bank.model.angle_indices)

    own = bank.layout.by_key[reading.party.marker] if channel.is_foreign else channel
    is_lost = max(variances[:3]) + spread > LOST_VARIANCE
    is_lost |= spread > _UNDECIDED_PLACE and leader.is_searching(bank.time)
    if not channel.is_foreign and (channel.size > 1 or channel.values[0].is_angle):
        is_lost |= variances[5] > 2 * UNKNOWN_ANGLE or turn > _UNDECIDED_TURN
    if is_lost or bank.is_blamed(own):
        return Side(found[:POSE_AXES], found[POSE_AXES:], np.zeros((0, 0)), 0.0, False)
    leader.join_team()
    errors = draws.named(leader.kalman, bank.work, POSE_AXES if channel.is_foreign else len(found), seed)
    # As it is sent, so that a replay gives what the nodes do.
    errors = errors.astype(np.float16).astype(float)
    return Side(found[:POSE_AXES], found[POSE_AXES:], errors, spread, True)
