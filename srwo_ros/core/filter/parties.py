"""Makes the `Party` of a sighting, from a landmark or from another robot's side of it."""

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.core.filter import vectors as vec
from srwo_ros.core.filter.channels import Reading
from srwo_ros.core.filter.nominal import NominalFilter
from srwo_ros.core.filter.party import POSE_AXES, Party, marker_id
from srwo_ros.core.filter.sightings import SightingChannel
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.sighting import Landmark
from srwo_ros.core.readings.encounter import Encounter

_ACCELERATIONS = np.array([1.0, 1.0, 1.0, 0.0, 0.0, 1.0])
"""In SI units, by axis of a pose: how a body may have changed its pace since a reading that comes late."""
_SHARED_SECONDS = 1.0
"""For which the smoother takes another robot's sightings to have one error."""


def of_landmark(model: MotionModel, target: str, landmark: Landmark | None, yaw: float) -> Party:
    """For a sensor that is turned by `yaw`. With no landmark, the other end is yet to be filled in."""
    position, facing = (landmark.position, landmark.yaw) if landmark else ((0.0, 0.0, 0.0), None)
    mask = 1.0, 1.0, float(len(position) > 2 and "z" in model.state_names)
    place = position[0], position[1], position[2] if len(position) > 2 else 0.0
    attitude, turn = vec.turn_by((0.0, 0.0, facing or 0.0)), vec.turn_by((0.0, 0.0, yaw))
    return Party((marker_id(target), "x"), place, attitude, mask, facing is not None, turn)


def of_robot(bank: NominalFilter, unplaced: Party, theirs: Encounter, size: int, lag: float) -> Party:
    """For a reading of so many values, which this body has to be taken back by `lag` seconds for."""
    named = np.zeros((POSE_AXES + size, theirs.errors.shape[1]))
    named[: len(theirs.errors)] = theirs.errors
    variances = np.zeros(len(named))
    variances[:POSE_AXES] = np.square(_ACCELERATIONS * lag * lag / 2)
    variances[:3] += theirs.spread
    x, y, z, roll, pitch, yaw = theirs.pose.tolist()
    # A target that has no heading has no error in one either.
    has_heading = bool(named[5].any()) if theirs.is_answer else bank.layout.bodies[0].elements[5] >= 0
    return unplaced._replace(
        position=(x, y, z),
        attitude=vec.from_angles((roll, pitch, yaw)),
        has_heading=has_heading,
        named=named,
        covariance=np.diag(variances),
        vouched=theirs.vouched,
    )


def with_party(reading: Reading, party: Party) -> Reading:
    """The same reading, of this party."""
    own = reading.values, reading.covariance, reading.lever, reading.trusted
    return Reading(reading.source_id, reading.stamp, *own, party)


def as_seen_now(reading: Reading, moved: Floats, stamp: int) -> Reading:
    """As if it had been taken at this stamp, from where the sensor was. `moved` is the twist's integral since."""
    x, y, z, roll, pitch, yaw = moved.tolist()
    back, halfway = vec.turn_by((-roll, -pitch, -yaw)), vec.turn_by((-roll / 2, -pitch / 2, -yaw / 2))
    lever = vec.minus(vec.rotate(back, reading.lever), vec.rotate(halfway, (x, y, z)))
    party = reading.party._replace(turn=vec.compose(back, reading.party.turn))
    return Reading(reading.source_id, stamp, reading.values, reading.covariance, lever, reading.trusted, party)


def in_hindsight(bank: NominalFilter, reading: Reading, own_errors: Floats) -> Party:
    """The party of a reading that has just been used, for a filter that has no draws.

    The error that the two ends have in common is left out, since that would not show in the reading.
    """
    party: Party = reading.party
    assert party.named is not None
    assert party.covariance is not None
    theirs = party.named
    share = (
        np.square(theirs[:3] - own_errors[:3]).sum() / (np.square(theirs[:3]).sum() + 1e-300) if len(own_errors) else 1
    )
    gap = bank.records[bank.layout.by_key[party.marker].number].gap
    repeats = max(_SHARED_SECONDS / max(gap, 0.05), 1.0)
    return party._replace(named=None, covariance=party.covariance + min(share, 1.0) * repeats * theirs @ theirs.T)


def misses_of(bank: NominalFilter, channel: SightingChannel) -> Floats:
    """By how much the channel's last reading misses the leader's estimate, whatever that holds against it."""
    channel.displacement = -1
    channel.compare(bank.hypotheses[0].kalman, bank.records[channel.number].reading, 0.0, bank.work)
    return np.array(bank.work.residual[: channel.size])
