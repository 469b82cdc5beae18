"""PX4's ULog, as standard messages. PX4's axes are north-east-down and forward-right-down, and are turned to ours."""

import heapq
import os
from collections.abc import Callable, Collection, Iterator
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path
from struct import Struct
from typing import Any

import numpy as np

from srwo_ros.core.algebra.rotations import quaternion_of, rotations_of
from srwo_ros.core.arrays import Floats
from srwo_ros.logs.bags.storage import Record, Recording, start_of
from srwo_ros.logs.log import LogError, Warn
from srwo_ros.messages.registry import TYPES
from srwo_ros.wire.writer import Writer

_TO_WORLD, _TO_BODY = np.array([[0.0, 1, 0], [1, 0, 0], [0, 0, -1]]), np.diag([1.0, -1, -1])
_TESLAS_PER_GAUSS = 1e-4
_THREE_DIMENSIONAL_FIX = 3
_FILE_HEADER_BYTES = 16
_MESSAGE_HEADER = Struct("<Hc")
"""The size of the payload, and the type of the message."""
_FLAG_BITS = Struct("<16x3Q")
"""The payload of the first message, of type B: flags, and then the offsets of data that was appended."""

Columns = dict[str, Any]
_Form = tuple[str, str, Columns]
"""A standard type, its frame, and by path a column of what to write there."""


def is_ulog(path: Path) -> bool:
    """By its content."""
    return path.is_file() and os.access(path, os.R_OK) and start_of(path).startswith(b"ULog")


def _is_cut_short(path: Path) -> bool:
    """Whether the file ends within a message, which pyulog passes over in silence.

    A ULog has no end mark, so a cut exactly between two messages cannot be seen.
    """
    size, position = path.stat().st_size, _FILE_HEADER_BYTES
    with path.open("rb") as file:
        while position + _MESSAGE_HEADER.size <= size:
            file.seek(position)
            length, kind = _MESSAGE_HEADER.unpack(file.read(_MESSAGE_HEADER.size))
            position += _MESSAGE_HEADER.size + length
            if kind == b"B" and length >= _FLAG_BITS.size and position <= size:
                # PX4 appends a crash dump wherever the log broke off, so whole messages resume at the last offset.
                position = max(position, *_FLAG_BITS.unpack(file.read(_FLAG_BITS.size)))
    return position != size


def _stacked(data: Columns, name: str, count: int = 3) -> Floats:
    return np.column_stack([data[f"{name}[{axis}]"] for axis in range(count)]).astype(float)


def _attitudes(data: Columns) -> list[list[float]]:
    matrices, usable = rotations_of(np.roll(_stacked(data, "q", 4), -1, axis=1))
    turned = _TO_WORLD @ matrices @ _TO_BODY
    return [quaternion_of(each) if there else [0.0] * 4 for each, there in zip(turned, usable, strict=True)]


def _imu(data: Columns) -> _Form:
    rates, forces = (_stacked(data, name) @ _TO_BODY for name in ("gyro_rad", "accelerometer_m_s2"))
    absent = [[-1.0] + [0.0] * 8] * len(rates)
    fields = {"orientation_covariance": absent, "angular_velocity": rates, "linear_acceleration": forces}
    return "sensor_msgs/msg/Imu", "base_link", fields


def _fix(data: Columns) -> _Form:
    newer, older = ("latitude_deg", "longitude_deg", "altitude_msl_m"), {"lat": 1e-7, "lon": 1e-7, "alt": 1e-3}
    place = [data[name] for name in newer] if newer[0] in data else [data[name] * unit for name, unit in older.items()]
    variances = np.zeros((len(place[0]), 9))
    variances[:, ::4] = np.square(np.column_stack([data["eph"], data["eph"], data["epv"]]))
    fields = dict(zip(("latitude", "longitude", "altitude"), place, strict=True))
    fields["status.status"] = np.where(data["fix_type"] >= _THREE_DIMENSIONAL_FIX, 0, -1)
    fields |= {"position_covariance": variances, "position_covariance_type": [2] * len(variances)}
    return "sensor_msgs/msg/NavSatFix", "base_link", fields


def _pose(data: Columns) -> _Form:
    places = _stacked(data, "position") if "position[0]" in data else np.column_stack([data[axis] for axis in "xyz"])
    return "geometry_msgs/msg/PoseStamped", "map", {"pose": np.column_stack([places @ _TO_WORLD, _attitudes(data)])}


_FORMS: dict[str, Callable[[Columns], _Form]] = {
    "sensor_combined": _imu,
    "vehicle_gps_position": _fix,
    "sensor_gps": _fix,
    "vehicle_visual_odometry": _pose,
    "vehicle_mocap_odometry": _pose,
    "vehicle_attitude": lambda data: (
        "geometry_msgs/msg/QuaternionStamped",
        "base_link",
        {"quaternion": _attitudes(data)},
    ),
    "vehicle_magnetometer": lambda data: (
        "sensor_msgs/msg/MagneticField",
        "base_link",
        {"magnetic_field": _stacked(data, "magnetometer_ga") @ _TO_BODY * _TESLAS_PER_GAUSS},
    ),
    "vehicle_air_data": lambda data: (
        "sensor_msgs/msg/FluidPressure",
        "base_link",
        {"fluid_pressure": data["baro_pressure_pa"]},
    ),
}


class ULogFile(Recording):
    """Each of its topics that is no sensor has a type of the package px4_msgs, and gives no messages."""

    def __init__(self, path: Path, warn: Warn) -> None:
        from pyulog import ULog

        super().__init__()
        self._forms: dict[str, tuple[list[int], _Form]] = {}
        try:
            with redirect_stdout(StringIO()):
                log = ULog(str(path))
        except Exception as error:  # Damage shows up as any error that a parser has.
            raise LogError(f"{path} cannot be read as a ULog ({error!s:.100}); copy it again") from None
        if log.file_corruption:
            warn(f"{path} is damaged; the messages that can be read are used")
        elif _is_cut_short(path):
            warn(f"{path} is truncated; the messages before that point are used")
        for each in log.data_list:
            topic, data = f"/{each.name}" + f"_{each.multi_id}" * bool(each.multi_id), each.data
            self.types[topic] = f"px4_msgs/msg/{each.name.title().replace('_', '')}"
            self.counts[topic] = len(data["timestamp"])
            try:
                form = _FORMS[each.name](data)
            except KeyError:
                continue
            stamps = np.where(data.get("timestamp_sample", 0), data.get("timestamp_sample", 0), data["timestamp"])
            self.types[topic], self._forms[topic] = form[0], ([1000 * stamp for stamp in stamps.tolist()], form)

    def records(self, topics: Collection[str]) -> Iterator[Record]:
        return heapq.merge(*map(self._messages, self._forms.keys() & topics), key=lambda each: each[1::-1])

    def _messages(self, topic: str) -> Iterator[Record]:
        stamps, (kind, frame, columns) = self._forms[topic]
        write = Writer(TYPES[kind].definition, "header.stamp", "header.frame_id", *columns)
        for stamp, *row in zip(stamps, *columns.values(), strict=True):
            yield topic, stamp, write(stamp, frame, *row)
