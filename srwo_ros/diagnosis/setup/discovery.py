"""Finds readings in a type that is not a standard one: a standard message inside it, or fields with telling names.

A field that is wrongly guessed and fused does more harm than one that is left out. So where a name leaves the unit,
the axes or the owner open, and the values do not settle it, the source is only offered.
"""

from collections.abc import Iterator

from srwo_ros.diagnosis.setup.fields.fixes import fixes_in, receiver_in
from srwo_ros.diagnosis.setup.fields.inertial import angles_in, imu_in
from srwo_ros.diagnosis.setup.fields.places import depth_in, east_and_north_in, planar_pose_in
from srwo_ros.diagnosis.setup.fields.ranges import ranges_in
from srwo_ros.diagnosis.setup.fields.sample import Discovery, Fields
from srwo_ros.diagnosis.setup.fields.velocities import speed_in, velocity_in
from srwo_ros.logs.bags.bag import Bag
from srwo_ros.messages.own import MEASUREMENT
from srwo_ros.messages.paths import PathError, reader_for
from srwo_ros.messages.registry import TYPES
from srwo_ros.messages.transforms import TF_MESSAGE
from srwo_ros.wire.definitions import SINGLE, Definition
from srwo_ros.wire.picker import header_of

_NO_SENSORS = "sensor_msgs/", "nav_msgs/", "visualization_msgs/", "rcl_interfaces/", "rosgraph_msgs/"
_KNOWN_DRIVERS = "mavros_msgs/", "ublox_msgs/", "ublox_ubx_msgs/", "novatel_oem7_msgs/", "septentrio_gnss_driver/"
"""Beside their fixes, these have places and speeds that are no readings: of home, of targets, and of other aircraft."""
_SURE_READINGS = fixes_in, planar_pose_in, imu_in, ranges_in
_PLAIN_READINGS = velocity_in, east_and_north_in, depth_in, speed_in, angles_in
"""These count only where a message has nothing else, from which they could be made, as a receiver's `speed` is."""


def discover(bag: Bag, topic: str) -> Discovery:
    """What a topic of a type that is not a standard one holds."""
    message = bag.types[topic]
    if not bag.counts[topic] or message in (TF_MESSAGE, MEASUREMENT) or message.startswith(_NO_SENSORS):
        return Discovery([])
    definition = bag.definition(message) or ()
    nested = list(_nested(definition, "", header_of(definition).get("stamp", "")))
    fields = Fields(bag, topic, definition, without=[each["message"] for each in nested])

    found = [Discovery([{"paths": paths}]) for paths in nested]
    if message.startswith(_KNOWN_DRIVERS):
        found += filter(None, [receiver_in(fields)])
    else:
        found += filter(None, (look(fields) for look in _SURE_READINGS))
        if not found:
            found += filter(None, (look(fields) for look in _PLAIN_READINGS))
    sources = [keys for each in found for keys in each.sources]
    if not sources:
        return found[0] if found else Discovery([])
    try:
        for keys in sources:
            reader_for(definition, keys["paths"])
    except PathError as error:
        return Discovery([], f"its fields are not of the kinds that their names suggest: {error}")
    return Discovery(sources)


def _nested(definition: Definition, prefix: str, stamp: str) -> Iterator[dict[str, str]]:
    """A wrapper's own stamp is the one that its author is likelier to have filled in."""
    for name, inner, length in definition:
        if length != SINGLE or isinstance(inner, str):
            continue
        kind = next((each for each in TYPES.values() if each.has_header and each.definition == inner), None)
        if kind and not kind.needs:
            yield {"message": prefix + name, "type": kind.name} | ({"stamp": stamp} if stamp else {})
        elif not kind:
            yield from _nested(inner, f"{prefix}{name}.", stamp)
