"""PX4 publishes each sensor on a topic of its own, and the one that it has selected again on another.

Fusing both would count one sensor twice.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from srwo_ros.messages.px4.columns import Columns
from srwo_ros.messages.px4.topics import is_estimate, short_name

_DEVICE_FIELDS = "device_id", "baro_device_id", "gyro_device_id"
_MUCH_FASTER = 1.5
"""The selected topic has corrected stamps and values, so it is kept unless the other has so many times its messages."""
_BLENDED = 3
"""What `selected` holds, in 1.12 and 1.13, for a mix of the receivers."""
_TRACKS = "VehicleOdometry", "VehicleLocalPosition", "VehicleGlobalPosition"
"""The forms of EKF2's track, the fullest first."""


class Stream(NamedTuple):
    """One reading of a topic. `columns` are of some of its messages, and `total` counts them all."""

    topic: str
    message: str
    reading: str
    total: int
    columns: Columns
    instance: int = 0

    @property
    def vehicle(self) -> str:
        """Its namespace. That of a ULog's topics is empty."""
        return re.split(r"/(?:fmu|sensor_|vehicle_)", self.topic)[0]

    @property
    def is_selected(self) -> bool:
        """Whether PX4 gives there the one sensor of several that it uses."""
        # px4_msgs has one type for both of a receiver's topics.
        if "vehicle_gps_position" in self.topic:
            return True
        return short_name(self.message) in ("SensorCombined", "VehicleAirData", "VehicleGnss", "VehicleGpsPosition")

    @property
    def devices(self) -> set[float]:
        """The IDs of the sensors behind it, as far as it says."""
        found = self.columns.number(*_DEVICE_FIELDS)
        return set(found[found > 0].tolist())


def copies_among(streams: Sequence[Stream]) -> Iterator[tuple[Stream, str]]:
    """Those that repeat another, each with the reason. Streams are compared only within a vehicle's namespace."""

    def family(stream: Stream) -> tuple[str, bool, str]:
        from_ekf2 = is_estimate(stream.topic, stream.message) and short_name(stream.message) in _TRACKS
        return stream.vehicle, from_ekf2, "" if from_ekf2 else stream.reading

    for (_, from_ekf2, reading), group in groupby(sorted(streams, key=family), family):
        own = list(group)
        if from_ekf2:
            best = min(own, key=lambda each: _TRACKS.index(short_name(each.message)))
            yield from ((each, f"{best.topic} has the same estimate") for each in own if each is not best)
        elif reading in ("fix", "velocity", "heading", "imu", "barometer"):
            yield from _copies_of_sensors([each for each in own if short_name(each.message) not in _TRACKS])


def _copies_of_sensors(streams: Sequence[Stream]) -> Iterator[tuple[Stream, str]]:
    singles = [each for each in streams if not each.is_selected]
    for selected in (each for each in streams if each.is_selected):
        behind, is_certain = _sensors_behind(selected, singles)
        if not behind:
            continue
        fastest = max(behind, key=lambda each: each.total)
        if (len(behind) > 1 and is_certain) or fastest.total > _MUCH_FASTER * selected.total:
            yield selected, f"it repeats {' and '.join(each.topic for each in behind)}"
        else:
            how = "has" if len(behind) == 1 else "may have"
            yield from ((each, f"{selected.topic} {how} the same sensor behind it") for each in behind)


def _sensors_behind(selected: Stream, singles: Sequence[Stream]) -> tuple[Sequence[Stream], bool]:
    """Those that it may have been taken from, and whether it says so."""
    if selected.devices and all(each.devices for each in singles):
        return [each for each in singles if each.devices & selected.devices], True
    if "selected" in selected.columns:
        instances = set(np.unique(selected.columns.number("selected")).tolist())
        return [each for each in singles if instances & {each.instance, _BLENDED}], True
    return singles, False
