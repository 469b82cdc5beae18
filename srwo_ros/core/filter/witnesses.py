"""Which other sources can contradict a channel. Without one, it cannot be blamed."""

from collections.abc import Collection

from srwo_ros.core.filter.channels import Channel
from srwo_ros.core.filter.filter_set import FilterSet
from srwo_ros.core.filter.noise import Record
from srwo_ros.core.models.quantity import INERTIAL, LOCATING, Quantity
from srwo_ros.core.tuning import LEAVING_SECONDS

_LOCATING = {*LOCATING}
_PLACES = {*LOCATING, Quantity.HEIGHT}
_HEADINGS = {Quantity.HEADING, Quantity.BEARING}
_TURNS = {Quantity.TURN_RATE, Quantity.GYRO}
_MOVES = {Quantity.SPEED, Quantity.FORCE}


class Witnesses:
    """What the crowd and the sources read just now, as far as they are present and the leader believes them."""

    def __init__(self, bank: FilterSet, crowd: Collection[Quantity]) -> None:
        self._only_readers: dict[Quantity, str | None] = dict.fromkeys(crowd)
        """Of each quantity that is read, its source, or None if there are several."""
        self._ranges: dict[str, int] = {}
        """By source, how many values it has in channels of a range."""
        self._crowd_has_ranges = Quantity.RANGE in crowd
        self._hear(bank)

    def _hear(self, bank: FilterSet) -> None:
        leader, commands = bank.hypotheses[0], bank.layout.commands
        for channel in bank.layout.channels:
            record = bank.records[channel.number]
            # Sightings come in bursts, with long gaps between.
            is_present = record.is_present(bank.time) or (
                record.reading.party is not None and bank.time - record.heard_at < LEAVING_SECONDS
            )
            if is_present and channel.key not in leader.faults and channel.source_id not in commands:
                self._add(channel)

    def _add(self, channel: Channel) -> None:
        name = channel.source_id
        for value in channel.values:
            if self._only_readers.setdefault(value.quantity, name) != name:
                self._only_readers[value.quantity] = None
        if channel.quantity is Quantity.RANGE:
            self._ranges[name] = self._ranges.get(name, 0) + channel.size

    def of(self, channel: Channel) -> set[Quantity]:
        """What is read by any but this channel's source."""
        name = channel.source_id
        found = {quantity for quantity, reader in self._only_readers.items() if reader != name}
        if Quantity.RANGE in found and not self._crowd_has_ranges:
            ranges = sum(self._ranges.values()) - self._ranges.get(name, 0) + (channel.quantity is Quantity.RANGE)
            if ranges <= 1:
                # One range leaves most of a position open.
                found.discard(Quantity.RANGE)
        return found


def has_peer(channel: Channel, read: set[Quantity]) -> bool:
    """Whether these quantities show the channel's own directly, so that they would show a jump of the robot too."""
    if channel.quantity in _PLACES:
        return bool(read & (_PLACES if channel.quantity is Quantity.HEIGHT else _LOCATING))
    if channel.quantity is Quantity.HEADING:
        return bool(read & _HEADINGS or (read & _LOCATING and read & _MOVES))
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
        return bool(read & _HEADINGS or (read & _LOCATING and read & _MOVES))
    return bool(read & {*LOCATING, Quantity.SPEED} if quantity in INERTIAL else read)


def can_fail(channel: Channel, record: Record, read: set[Quantity]) -> bool:
    """Whether to entertain a fault. Nothing is given up on the word of an IMU alone, nor an IMU on one other's."""
    if not record.count or record.reading.trusted:
        return False
    if channel.quantity is Quantity.FORCE and {Quantity.POSITION, Quantity.HEIGHT} <= read:
        return True
    if channel.quantity in (*INERTIAL, Quantity.HEIGHT) or (channel.quantity is Quantity.RANGE and channel.size == 1):
        return has_peer(channel, read)
    return is_checked(channel, read - {Quantity.FORCE, Quantity.LEVEL_FORCE})


def holds_against_imu(channel: Channel, read: set[Quantity]) -> bool:
    """Whether a jump in it would show against an accelerometer, which can stand in for it for a short time."""
    return Quantity.FORCE in read and channel.quantity in (*_PLACES, Quantity.SPEED)
