"""Which other sources can contradict a channel. Without one, it cannot be blamed."""

from collections.abc import Collection

from srwo_ros.core import tuning
from srwo_ros.core.filter.channels import Channel
from srwo_ros.core.filter.hypothesis import Hypothesis
from srwo_ros.core.filter.nominal import NominalFilter
from srwo_ros.core.models.quantity import INERTIAL, LOCATING, Quantity

_PLACES = {*LOCATING, Quantity.HEIGHT}
_HEADINGS = {Quantity.HEADING, Quantity.BEARING}
_TURNS = {Quantity.TURN_RATE, Quantity.GYRO}
_MOVES = {Quantity.SPEED, Quantity.FORCE}


def others(bank: NominalFilter, hypothesis: Hypothesis, channel: Channel, crowd: Collection[Quantity]) -> set[Quantity]:
    """What the crowd and the other sources read, as far as they are present and this hypothesis believes them."""
    found, ranges = set(crowd), int(channel.quantity is Quantity.RANGE)
    for other, record in zip(bank.layout.channels, bank.records, strict=True):
        # Sightings come in bursts, with long gaps between.
        is_present = record.is_present(bank.time) or (
            record.reading.party and bank.time - record.heard_at < tuning.LEAVING_SECONDS
        )
        if other.source_id != channel.source_id and other.key not in hypothesis.faults and is_present:
            if bank.layout.members[other.source_id].source.command:
                continue
            found.update(value.quantity for value in other.values)
            ranges += other.size * (other.quantity is Quantity.RANGE)
    # One range leaves most of a position open.
    return found if ranges > 1 or Quantity.RANGE in crowd else found - {Quantity.RANGE}


def has_peer(channel: Channel, read: set[Quantity]) -> bool:
    """Whether these quantities show the channel's own directly, so that they would show a jump of the robot too."""
    if channel.quantity in _PLACES:
        return bool(read & (_PLACES if channel.quantity is Quantity.HEIGHT else {*LOCATING}))
    if channel.quantity is Quantity.HEADING:
        return bool(read & _HEADINGS or (read & {*LOCATING} and read & _MOVES))
    if channel.quantity is Quantity.TILT:
        return bool(read & {Quantity.TILT, Quantity.FORCE})
    return bool(read & _TURNS if channel.quantity in _TURNS else channel.quantity in read)


def is_checked(channel: Channel, read: set[Quantity]) -> bool:
    """Whether these quantities constrain the channel, directly or through the motion."""
    quantity = channel.quantity
    if has_peer(channel, read):
        return True
    if quantity in _PLACES:
        return bool(read & _MOVES)
    if quantity in (Quantity.HEADING, Quantity.TILT):
        return bool(read & _TURNS)
    if quantity is Quantity.SPEED:
        return bool(read & {*LOCATING, *INERTIAL} - _TURNS)
    if quantity in _TURNS:
        return bool(read & _HEADINGS or (read & {*LOCATING} and read & _MOVES))
    return bool(read & {*LOCATING, Quantity.SPEED} if quantity in INERTIAL else read)


def can_fail(channel: Channel, read: set[Quantity]) -> bool:
    """Whether to entertain a fault. Nothing is given up on the word of an IMU alone, nor an IMU on one other's."""
    if channel.quantity is Quantity.FORCE and {Quantity.POSITION, Quantity.HEIGHT} <= read:
        return True
    if channel.quantity in (*INERTIAL, Quantity.HEIGHT) or (channel.quantity is Quantity.RANGE and channel.size == 1):
        return has_peer(channel, read)
    return is_checked(channel, read - {Quantity.FORCE, Quantity.LEVEL_FORCE})


def holds_against_imu(channel: Channel, read: set[Quantity]) -> bool:
    """Whether a jump in it would show against an accelerometer, which can stand in for it for a short time."""
    return Quantity.FORCE in read and channel.quantity in (*_PLACES, Quantity.SPEED)
