"""Satellite fixes, in a driver's type or in one of the user's own."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.diagnosis.setup.fields.sample import Discovery, Fields, usual
from srwo_ros.diagnosis.setup.fields.speeds import known_speeds, places_of, speeds_along
from srwo_ros.logs.bags.bag import Bag
from srwo_ros.messages.receivers import DEGREES_PER_RADIAN, RECEIVERS, Receiver
from srwo_ros.messages.registry import TYPES, type_of

_UNIT = r"(_?(deg(rees)?|rad(ians)?))?"
_PLACE = {
    "latitude": rf"(\w+\.)*(gps_?)?lat(itude)?{_UNIT}",
    "longitude": rf"(\w+\.)*(gps_?)?(lon|lng|long|longitude){_UNIT}",
}
_ALTITUDE = r"(\w+\.)*(gps_?)?(alt(itude)?|height)(_?(m|msl_m))?"
_DEVIATION = r"_?(std(_?dev)?|stdev|sigma)"
_DEVIATIONS = {
    "east": rf"lon(gitude)?{_DEVIATION}",
    "north": rf"lat(itude)?{_DEVIATION}",
    "up": rf"(alt(itude)?|height){_DEVIATION}",
}
_QUALITY = r"gps_?qual(ity)?|fix_?(quality|type)"
_HEMISPHERES = {"latitude": ("{lat_dir}", "S"), "longitude": ("{lon_dir}", "W")}

# Xsens's driver sends its solution as a plain vector, on filter/positionlla.
_XSENS = Receiver("", {"latitude": "{vector.x}", "longitude": "{vector.y}", "altitude": "{vector.z}"}, is_ins=True)

_TEN_MILLIONTHS = "1e-07"
"""Of a degree: what receivers count in where they use integers. A whole altitude is then in millimetres."""
_POLE_IN_NMEA = 9000.0
_NEAR_ZERO = 0.1
"""A simulator with no datum stays within this many degrees of 0, 0. As many radians around there are open sea."""
_FASTEST = 100.0
"""Metres per second that no robot keeps up."""


def fixes_in(fields: Fields) -> Discovery | None:
    """None if it has no latitude and longitude."""
    if found := receiver_in(fields):
        return found
    if place := fields.find_all(_PLACE):
        return _from_names(fields, place)
    if fields.bag.types[fields.topic] == "nmea_msgs/msg/Sentence":
        return Discovery([], "it holds NMEA's text; nmea_navsat_driver's nmea_topic_driver makes a NavSatFix of that")
    return None


def receiver_in(fields: Fields) -> Discovery | None:
    """None unless it is one of the drivers' types that are known."""
    receiver = _receiver_of(fields)
    return _from_receiver(fields, receiver) if receiver else None


def has_standard_fixes(bag: Bag) -> bool:
    """Whether a topic has messages of a standard type of fix."""
    return any(type_of(message).is_fix and bag.counts[topic] for topic, message in bag.types.items())


def _receiver_of(fields: Fields) -> Receiver | None:
    candidates = (*RECEIVERS, _XSENS) if "positionlla" in fields.words else RECEIVERS
    return next((each for each in candidates if fields.has(" ".join([each.marks, *each.fix.values()]))), None)


def _from_receiver(fields: Fields, receiver: Receiver) -> Discovery:
    def spelled(paths: Mapping[str, str]) -> dict[str, str]:
        return {key: fields.spelled(template) for key, template in paths.items()}

    sources: list[dict[str, Any]] = [{"paths": spelled(receiver.fix)}]
    if receiver.is_ins and _has_other_fixes(fields):
        return Discovery([], "it is an INS's own estimate, and the bag has other fixes", sources[0])
    # A driver that publishes standard fixes gives its velocity in a standard type too.
    if receiver.velocity and fields.has(" ".join(receiver.velocity.values())) and not has_standard_fixes(fields.bag):
        sources.append({"paths": spelled(receiver.velocity), "twist_in_world": True})
    return Discovery(sources)


def _has_other_fixes(fields: Fields) -> bool:
    """In a standard type, or from a receiver that is no INS."""
    bag = fields.bag
    for topic, message in bag.types.items():
        if bag.counts[topic] and message not in TYPES:
            receiver = _receiver_of(Fields(bag, topic, bag.definition(message) or ()))
            if receiver and not receiver.is_ins:
                return True
    return has_standard_fixes(bag)


def _from_names(fields: Fields, place: dict[str, str]) -> Discovery:
    latitudes, longitudes = fields.values(place["latitude"]), fields.values(place["longitude"])
    # Receivers give zeros until they have a fix.
    located = np.isfinite(latitudes + longitudes) & ((latitudes != 0) | (longitudes != 0))
    latitudes, longitudes = np.where(located, latitudes, math.nan), np.where(located, longitudes, math.nan)
    unit = _unit_of(fields, place["latitude"], latitudes, longitudes)
    if not unit:
        reason = f"its latitude, {usual(latitudes):.10g}, is in no usual unit; NMEA's ddmm.mm has to be converted first"
        return Discovery([], reason)

    paths = {}
    for (key, path), values in zip(place.items(), (latitudes, longitudes), strict=True):
        # NMEA's fields have no sign, and a letter for the hemisphere.
        field, letter = _HEMISPHERES[key]
        is_negative = fields.has(field) and fields.usual_text(fields.spelled(field)) == letter and usual(values) > 0
        factor = "-" + unit if is_negative else unit
        paths[key] = path if factor == "1" else f"{path} * {factor}"
    if altitude := fields.find(_ALTITUDE):
        is_in_millimetres = unit == _TEN_MILLIONTHS and bool((np.nan_to_num(fields.values(altitude)) % 1 == 0).all())
        paths["altitude"] = f"{altitude} * 0.001" if is_in_millimetres else altitude
    return Discovery([{"paths": paths | _qualities(fields)}])


def _qualities(fields: Fields) -> dict[str, str]:
    paths = {}
    if fields.has("{position_covariance}"):
        paths["covariance"] = fields.spelled("{position_covariance}")
    elif deviations := fields.find_all(_DEVIATIONS):
        paths["deviation"] = ", ".join(deviations.values())

    # Zero means no fix in every receiver's numbering. A field that is always zero has never been filled in.
    quality = fields.find(_QUALITY)
    if quality and (fields.values(quality) > 0).any():
        paths["status"] = f"{quality} > 0"
    elif fields.has("{position_status}") and fields.usual_text(fields.spelled("{position_status}")) in ("A", "V"):
        paths["status"] = fields.spelled("{position_status} == A")
    return paths


def _unit_of(fields: Fields, name: str, latitudes: Floats, longitudes: Floats) -> str:
    """Its size in degrees, as text. Empty if no usual unit fits."""
    latitude, longitude = abs(usual(latitudes)), abs(usual(longitudes))
    if fields.is_whole(name) or latitude > _POLE_IN_NMEA:
        return _TEN_MILLIONTHS
    if latitude > 90 or longitude > 360:
        return ""
    if named := re.search(r"(deg|rad)[a-z]*$", name.lower()):
        return DEGREES_PER_RADIAN if named[1] == "rad" else "1"
    could_be_radians = latitude <= math.pi / 2 and longitude <= math.tau
    return DEGREES_PER_RADIAN if could_be_radians and _are_radians(fields, latitudes, longitudes) else "1"


def _are_radians(fields: Fields, latitudes: Floats, longitudes: Floats) -> bool:
    """For values that could be either. Read as radians, the track is some 57 times as long as it is in degrees."""
    places = places_of(np.degrees(latitudes), np.degrees(longitudes))
    as_radians = usual(speeds_along(fields.times, fields.times, places).while_moving().values)
    if as_radians and (speeds := next(known_speeds(fields.bag), None)):
        # Halfway between the two, on a scale of ratios.
        return usual(speeds.values) > as_radians / math.sqrt(math.degrees(1))
    if as_radians > _FASTEST:
        return False
    # As degrees, these places are in the Gulf of Guinea, where only simulated robots are common.
    return max(abs(usual(latitudes)), abs(usual(longitudes))) > _NEAR_ZERO
