"""One flight as PX4 records it: in a ULog, or in a bag of px4_msgs.

A topic is a list of messages, and a message a dictionary, whose values' types give its fields' types.
"""

import math
import struct

import numpy as np
from pymap3d import enu2geodetic

from srwo_ros.logs.bags.writer import bag_writer
from srwo_ros.wire.definitions import parse
from srwo_ros.wire.writer import Writer
from support.files import write
from support.ground import DATUM, GRAVITY

BOOT = 10_000_000
"""The microseconds at which the flight starts."""
SECONDS = 6
VELOCITY = np.array([2.0, 1.0, 0.5])
"""East, north and up."""
HEADING = math.radians(30)
YAW = math.pi / 2 - HEADING
GEOID = 47.0
_PRECISE = "latitude", "longitude", "altitude"


def series(rate, fields_at):
    """`fields_at` takes the seconds since the start."""
    return [{"timestamp": BOOT + round(t * 1e6), **fields_at(t)} for t in np.arange(0, SECONDS, 1 / rate).tolist()]


def imu(rate=50):
    noise = np.random.default_rng(0).normal
    return series(rate, lambda _: {"gyro_rad": noise(0, 1e-3, 3), "accelerometer_m_s2": noise((0, 0, -GRAVITY), 0.01)})


def receiver(rate=5, version="1.15", seed=1, **more):
    noise = np.random.default_rng(seed).normal

    def fields_at(t):
        latitude, longitude, height = map(float, enu2geodetic(*noise(VELOCITY * t, 0.02), *DATUM))
        east, north, up = noise(VELOCITY, 0.02).tolist()
        common = {"eph": 0.1, "epv": 0.2, "fix_type": 3, "vel_ned_valid": 1}
        if version == "main":
            own = {"latitude": latitude, "longitude": longitude, "altitude_msl": height - GEOID}
            own |= {"altitude_ellipsoid": height, "vel_north": north, "vel_east": east, "vel_down": -up}
            return common | own | {"speed_accuracy": 0.05} | more
        if version == "1.15":
            own = {"latitude_deg": latitude, "longitude_deg": longitude}
            own |= {"altitude_msl_m": height - GEOID, "altitude_ellipsoid_m": height}
        else:
            own = {"lat": round(latitude * 1e7), "lon": round(longitude * 1e7)}
            own |= {"alt": round((height - GEOID) * 1e3), "alt_ellipsoid": round(height * 1e3)}
        own |= {"vel_n_m_s": north, "vel_e_m_s": east, "vel_d_m_s": -up, "s_variance_m_s": 0.05}
        return common | own | {"heading": noise(HEADING, 0.005), "heading_accuracy": 0.01} | more

    return series(rate, fields_at)


def local_position(error=0.0):
    def fields_at(t):
        east, north, up = (VELOCITY * t).tolist()
        return {"x": north, "y": east + error * t, "z": -up, "heading": HEADING, "xy_valid": 1}

    return series(10, fields_at)


def pascals(t, above=0.0):
    return 101_325 * (1 - (100 + above + VELOCITY[2] * t) / 44_330.8) ** 5.25588


def _field(name, value):
    """Its type in a ULog, its type in ROS, and its code of `struct`."""
    if name in ("timestamp", "timestamp_sample"):
        return "uint64_t", "uint64", "Q"
    if isinstance(value, int):
        return "int32_t", "int32", "i"
    if np.ndim(value):
        return f"float[{len(value)}]", f"float32[{len(value)}]", f"{len(value)}f"
    return ("double", "float64", "d") if name.startswith(_PRECISE) else ("float", "float32", "f")


def _formats(message, nested):
    """The text of its ULog format, and its codes. The formats of the messages within it are added to `nested`."""
    text = codes = ""
    for name, value in message.items():
        if isinstance(value, dict):
            nested[f"{name}_t"], code = _formats(value, nested)
            text += f"{name}_t {name};"
        else:
            kind, _, code = _field(name, value)
            text += f"{kind} {name};"
        codes += code
    return text, codes


def _flat(message):
    for value in message.values():
        if isinstance(value, dict):
            yield from _flat(value)
        else:
            yield from np.ravel(value).tolist()


def ulog(path, topics, **parameters):
    """A key of `topics` is a name, or a name and an instance."""

    def record(kind, content):
        return struct.pack("<HB", len(content), ord(kind)) + content

    formats, subscriptions, data = {}, [], []
    for number, (key, messages) in enumerate(topics.items()):
        name, instance = (key, 0) if isinstance(key, str) else key
        formats[name], codes = _formats(messages[0], formats)
        subscriptions.append(record("A", struct.pack("<BH", instance, number) + name.encode()))
        data += [(each["timestamp"], number, struct.pack(f"<H{codes}", number, *_flat(each))) for each in messages]
    parts = [b"ULog\x01\x125\x01" + bytes(8), *(record("F", f"{k}:{text}".encode()) for k, text in formats.items())]
    for name, value in parameters.items():
        key = f"float {name}".encode()
        parts.append(record("P", bytes([len(key)]) + key + struct.pack("<f", value)))
    return write(path, b"".join([*parts, *subscriptions, *(record("D", each) for *_, each in sorted(data))]))


def definition_text(message):
    return "\n".join(f"{_field(name, value)[1]} {name}" for name, value in message.items())


def px4_msgs_bag(path, topics, recorder_ahead=0):
    """`topics` has, by name, its type within px4_msgs and its messages. `recorder_ahead` is in nanoseconds."""
    types = {topic: f"px4_msgs/msg/{name}" for topic, (name, _) in topics.items()}
    texts = {types[topic]: definition_text(messages[0]) for topic, (_, messages) in topics.items()}
    records = []
    for topic, (_, messages) in topics.items():
        encode = Writer(parse(types[topic], texts), *messages[0])
        records += [(1000 * each["timestamp"] + recorder_ahead, topic, encode(*each.values())) for each in messages]
    with bag_writer(path, types, texts) as add:
        for time, topic, raw in sorted(records):
            add(topic, time, raw)
    return path
