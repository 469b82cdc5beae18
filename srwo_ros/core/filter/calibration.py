"""Which calibration parameters a source has. That depends on the others, since only those can show them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from srwo_ros.core import tuning
from srwo_ros.core.filter.channels import Channel, Value
from srwo_ros.core.models.quantity import INERTIAL, LOCATING, Quantity

SHARED = ""
"""The owner of what all ranges have in common, since one tag or camera measures them."""
LEVER = ("lever_x", "lever_y", "lever_z")
IRON = ("iron_sin", "iron_cos", "iron_sin2", "iron_cos2")
KINDS = ("offset", "scale", "skid", "delay", "mount_yaw", *LEVER, *IRON)
CORRELATED = "correlated"
_FORCES = Quantity.FORCE, Quantity.LEVEL_FORCE

Key = tuple[str, str, str]
"""An element's owner, the value that it is of or else nothing, and its kind."""


class Block(NamedTuple):
    """Elements of the state that are zero beforehand, give or take `deviation`.

    A `wide` prior is taken up only once separate stretches of motion have agreed on it.
    """

    keys: tuple[Key, ...]
    deviation: float = 0.0
    wide: float = 0.0


class Company:
    """Who reads what of one body. `values` is by source, the most precise first."""

    def __init__(self, values: Mapping[str, Sequence[Value]], angles: int) -> None:
        self.values, self.angles = values, angles
        self._quantities = {name: {each.quantity for each in own} for name, own in values.items()}
        self._readers: dict[tuple[Quantity, ...], tuple[str, ...]] = {}
        self._wheels = {name for name, own in values.items() if angles and any(map(_is_body_speed, own))}

    def readers(self, *quantities: Quantity) -> tuple[str, ...]:
        """The sources of any of these."""
        if quantities not in self._readers:
            found = (name for name, read in self._quantities.items() if not read.isdisjoint(quantities))
            self._readers[quantities] = tuple(found)
        return self._readers[quantities]

    def has_wheels(self, source_id: str) -> bool:
        """Whether this source reads the body's speed in the body's own axes."""
        return source_id in self._wheels

    def gyros(self) -> list[str]:
        """The sources of a turn rate that are not wheels."""
        return [name for name in self.readers(Quantity.TURN_RATE, Quantity.GYRO) if not self.has_wheels(name)]


def _is_body_speed(value: Value) -> bool:
    return value.quantity is Quantity.SPEED and not value.name.startswith("world_")


def blocks_of(source_id: str, company: Company) -> Iterator[Block]:
    """A block that is shared comes from each source that has a share in it."""
    values = company.values[source_id]
    quantities = {each.quantity for each in values}
    for value in values:
        for owner, read, kind in _parameters_of(source_id, value, quantities, company):
            kinds = IRON if kind == "iron" else (kind,)
            yield Block(tuple((owner, value.name, each) for each in kinds), *tuning.CALIBRATION[read, kind])
    # An accelerometer alone shows no scale, and would only shrink it so as to make the motion look smoother.
    if company.has_wheels(source_id) and (company.readers(*LOCATING) or not company.readers(*_FORCES)):
        yield Block(
            ((source_id, next(filter(_is_body_speed, values)).name, "scale"),), *tuning.CALIBRATION["speed", "scale"]
        )
        if company.angles == 1 and "vx" in {each.name for each in values}:
            yield Block(((source_id, "vx", "skid"),), *tuning.CALIBRATION["speed", "skid"])
        yield Block(((source_id, "", "mount_yaw"),), *tuning.CALIBRATION["speed", "mount_yaw"])
    # Without dead reckoning to compare with, a late or displaced sensor only shows a late or displaced robot.
    owner = _owner_of(source_id, values[0])
    is_reckoned = bool(company.angles and company.readers(Quantity.SPEED, *INERTIAL))
    # A gyro alone is enough for an attitude, but a chance error in a pose's delay would move its position far.
    is_turned = company.readers(Quantity.TURN_RATE, Quantity.GYRO)
    if quantities & {*LOCATING} and is_reckoned:
        yield Block(((owner, "", "delay"),), *tuning.CALIBRATION["pose", "delay"])
        axes = LEVER if company.angles > 1 else LEVER[:2]
        yield Block(tuple((owner, "", axis) for axis in axes), *tuning.CALIBRATION["pose", "lever"])
    elif quantities & {Quantity.HEADING, Quantity.TILT} and not quantities & {*LOCATING} and is_turned:
        yield Block(((owner, "", "delay"),), *tuning.CALIBRATION["pose", "delay"])


def _owner_of(source_id: str, first: Value) -> str:
    """Of a source's scale, delay and lever arm. Sources that each range to one anchor are taken to be one device."""
    return SHARED if first.quantity is Quantity.RANGE and not first.is_sighted else source_id


def _parameters_of(
    source_id: str, value: Value, quantities: set[Quantity], company: Company
) -> Iterator[tuple[str, str, str]]:
    """The owner of each of a value's parameters, and its two names in `tuning.CALIBRATION`."""
    quantity = value.quantity
    if value.is_sighted:
        kinds = {"range": ("offset", "scale"), "bearing": ("offset",), "yaw": ()}.get(value.name, ("scale",))
        read = "every bearing" if value.is_angle else "camera" if len(quantities) > 1 else "every range"
        yield from ((source_id, read, kind) for kind in kinds)
    elif quantity is Quantity.TURN_RATE and company.angles == 1:
        if not company.has_wheels(source_id):
            yield from ((source_id, "turn rate", kind) for kind in ("offset", "scale"))
        elif company.gyros():
            yield source_id, "wheel turn rate", "scale"
        else:
            yield source_id, "only turn rate", "offset"
            yield source_id, "only turn rate", "scale"
    elif quantity is Quantity.GYRO and value.name.startswith("yaw") and not _shows_heading(company):
        # Gravity does not show it, and speeds hardly do.
        yield source_id, "unchecked gyro", "offset"
    elif quantity in INERTIAL:
        yield source_id, "gyro" if quantity is Quantity.GYRO else "force", "offset"
    elif quantity is Quantity.HEADING and Quantity.POSITION not in quantities:
        # The heading of a whole pose is in the same frame as its position, and has neither.
        yield source_id, "heading", "offset"
        if company.readers(Quantity.TURN_RATE, Quantity.GYRO):
            yield source_id, "heading", "iron"
    elif quantity is Quantity.HEIGHT and _zero_of_heights(company) != source_id:
        yield source_id, "height", "offset"
    elif quantity is Quantity.RANGE:
        # A radio's antenna delay is seldom calibrated, and a camera usually is.
        shared = "every sighting" if company.readers(Quantity.BEARING) else "every range"
        yield from ((SHARED, shared, kind) for kind in ("offset", "scale"))
        yield source_id, "range", "offset"
    elif quantity is Quantity.BEARING:
        yield SHARED, "every bearing", "offset"


def _shows_heading(company: Company) -> bool:
    return bool(company.readers(Quantity.HEADING, Quantity.TURN_RATE, *LOCATING))


def _zero_of_heights(company: Company) -> str:
    """The source that says where zero is. Ranges do so only weakly, so they leave it to a height."""
    whole = [
        name for name in company.readers(Quantity.POSITION) if any(each.axis == 2 for each in company.values[name])
    ]
    return [*whole, *company.readers(Quantity.HEIGHT)][0]


def assign(channel: Channel, index: Mapping[Key, int], *, calibrated: bool) -> None:
    """Tell a channel where the elements of its errors are."""
    source_id, first = channel.source_id, channel.values[0]
    for value in channel.values:
        value.correlated = index.get((source_id, value.name, CORRELATED), -1)
    if not calibrated:
        return
    owner = _owner_of(source_id, first)
    for value in channel.values:
        # The speeds of one source share a scale, which goes by the name of the first.
        scaled = first.name if value.quantity is Quantity.SPEED else value.name
        value.scale = index.get((owner, scaled, "scale"), -1)
        value.skid = index.get((source_id, value.name, "skid"), -1)
        value.offset = index.get((source_id, value.name, "offset"), -1)
        value.shared_offset = -1 if value.is_sighted else index.get((SHARED, value.name, "offset"), -1)
        channel.iron = max(channel.iron, index.get((source_id, value.name, IRON[0]), -1))
    if channel.quantity is Quantity.SPEED:
        channel.mount_yaw = index.get((source_id, "", "mount_yaw"), -1)
    elif channel.quantity in (*LOCATING, Quantity.HEADING, Quantity.TILT):
        channel.delay, channel.lever = index.get((owner, "", "delay"), -1), index.get((owner, "", LEVER[0]), -1)
    channel.drift = tuning.BIAS_DRIFTS.get(channel.quantity, 0.0)
