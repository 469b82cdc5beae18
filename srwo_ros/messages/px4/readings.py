"""PX4's readings as the fields of standard messages.

PX4's world is north-east-down and its body forward-right-down; ours are east-north-up and forward-left-up.
A value that a message does not hold is NaN.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from srwo_ros.core.arrays import Flags, Floats, Ints
from srwo_ros.messages.axes import ANGLES, FORCES, POSE, POSITION, RATES, TWIST
from srwo_ros.messages.base import MessageType
from srwo_ros.messages.fixes import NAV_SAT_FIX
from srwo_ros.messages.fluid_pressure import FLUID_PRESSURE
from srwo_ros.messages.imu import IMU
from srwo_ros.messages.magnetic_field import MAGNETIC_FIELD
from srwo_ros.messages.px4.columns import Columns
from srwo_ros.messages.registry import TYPES
from srwo_ros.messages.twists import TWIST_WITH_COVARIANCE

_TESLAS_PER_GAUSS = 1e-4
PASCALS_PER_MILLIBAR = 100.0
MOST_MILLIBARS = 1200.0
"""No air is denser. As pascals, it would be 30 km up."""
SECONDS_PER_MICROSECOND = 1e-6
_THREE_DIMENSIONAL_FIX = 3
_NO_RELATIVE_STAMP = 2**31 - 1
"""What sensor_combined gives for a sensor that has no reading."""
# Of a NavSatFix.
_FIX, _NO_FIX, _DIAGONAL_KNOWN = 0, -1, 2
# The standard atmosphere, by which old versions turned a pressure into the altitude that they logged.
_SEA_LEVEL_PASCALS, _SCALE_HEIGHT_METRES, _PRESSURE_EXPONENT = 101_325.0, 44_330.8, 5.25588

Fields = dict[str, Any]
"""A column for each of the names that a standard type's `paths` has."""


class Reading(NamedTuple):
    """One thing that a topic holds. `convert` gives the `Fields` of its `kind`, and which messages hold it.

    `relative_stamp` is the field that says how much later than its message it was taken.
    """

    name: str
    kind: MessageType
    convert: Callable[[Columns], tuple[Fields, Flags]]
    relative_stamp: str = ""


def _to_world(vectors: Floats) -> Floats:
    north, east, down = vectors.T
    return np.array([east, north, -down]).T


def _to_body(vectors: Floats) -> Floats:
    return vectors * [1.0, -1.0, -1.0]


def to_orientations(quaternions: Floats) -> Floats:
    """From PX4's w x y z to our x y z w, with both the world's axes and the body's exchanged."""
    w, x, y, z = quaternions.T
    turned: Floats = np.column_stack([x + y, x - y, w - z, w + z]) / math.sqrt(2)
    return turned


def _level_orientations(headings: Floats) -> Floats:
    """A heading is clockwise from north, and a yaw anticlockwise from east."""
    halves = (math.pi / 2 - headings) / 2
    return np.column_stack([np.zeros((len(halves), 2)), np.sin(halves), np.cos(halves)])


def _covariances(deviations: list[Floats], size: int) -> Floats:
    """Flat diagonal matrices, with these standard deviations on their first axes."""
    matrices = np.zeros((len(deviations[0]), size * size))
    for axis, column in enumerate(deviations):
        matrices[:, axis * (size + 1)] = np.square(np.nan_to_num(column))
    return matrices


def _absent(count: int) -> Floats:
    """The covariance by which an Imu marks what it does not give."""
    matrices = np.zeros((count, 9))
    matrices[:, 0] = -1
    return matrices


def _finite(vectors: Floats) -> Flags:
    """The rows that hold any value."""
    return np.asarray(np.isfinite(vectors).any(axis=1))


def _inertial(rates: Floats, forces: Floats) -> tuple[Fields, Flags]:
    fields = {"orientation_covariance": _absent(len(rates)), "rates": _to_body(rates), "force": _to_body(forces)}
    return fields, _finite(rates)


def _averaged_imu(columns: Columns) -> tuple[Fields, Flags]:
    forces = columns.vector("accelerometer_m_s2")
    forces[columns.number("accelerometer_timestamp_relative") == _NO_RELATIVE_STAMP] = np.nan
    return _inertial(columns.vector("gyro_rad"), forces)


def _integrated_imu(columns: Columns) -> tuple[Fields, Flags]:
    def per_second(name: str) -> Floats:
        microseconds = columns.number(f"{name}_dt")
        seconds = np.where(microseconds > 0, microseconds * SECONDS_PER_MICROSECOND, np.nan)
        return columns.vector(name) / seconds[:, None]

    return _inertial(per_second("delta_angle"), per_second("delta_velocity"))


def _geodetic(columns: Columns, place: list[Floats], ellipsoid: Floats, sea: Floats, held: Flags) -> Fields:
    # Some drivers give only the height above the sea, and leave the other at zero.
    heights = np.where(np.isfinite(ellipsoid) & (ellipsoid != 0), ellipsoid, sea)
    horizontal, vertical = columns.number("eph"), columns.number("epv")
    return {
        "status": np.where(held, _FIX, _NO_FIX),
        "geodetic": np.column_stack([*place, heights]),
        "position_covariance": _covariances([horizontal, horizontal, vertical], 3),
        "covariance_type": np.full(columns.count, _DIAGONAL_KNOWN),
    }


def _has_fix(columns: Columns) -> Flags:
    return columns.number("fix_type") >= _THREE_DIMENSIONAL_FIX


def _fix(columns: Columns) -> tuple[Fields, Flags]:
    if "lat" in columns:
        # Up to 1.14 they are integers.
        place = [columns.number("lat") * 1e-7, columns.number("lon") * 1e-7]
        ellipsoid, sea = columns.number("alt_ellipsoid") * 1e-3, columns.number("alt") * 1e-3
    else:
        place = [columns.number("latitude_deg", "latitude"), columns.number("longitude_deg", "longitude")]
        ellipsoid = columns.number("altitude_ellipsoid_m", "altitude_ellipsoid")
        sea = columns.number("altitude_msl_m", "altitude_msl")
    held = _has_fix(columns)
    return _geodetic(columns, place, ellipsoid, sea, held), held


def _global_position(columns: Columns) -> tuple[Fields, Flags]:
    place, held = [columns.number("lat"), columns.number("lon")], columns.is_valid("lat_lon_valid")
    fields = _geodetic(columns, place, columns.number("alt_ellipsoid"), columns.number("alt"), held)
    fields["geodetic"][~columns.is_valid("alt_valid"), 2] = np.nan
    return fields, held


def _doppler_velocity(columns: Columns) -> tuple[Fields, Flags]:
    names = ("vel_n_m_s", "vel_north"), ("vel_e_m_s", "vel_east"), ("vel_d_m_s", "vel_down")
    velocities = _to_world(np.column_stack([columns.number(*each) for each in names]))
    velocities[~(_has_fix(columns) & columns.is_valid("vel_ned_valid"))] = np.nan
    # Despite its name, s_variance_m_s is a standard deviation.
    deviations = columns.number("s_variance_m_s", "speed_accuracy")
    return {"velocity": velocities, "twist_covariance": _covariances([deviations] * 3, 6)}, _finite(velocities)


def _antennas_heading(columns: Columns) -> tuple[Fields, Flags]:
    """The driver has taken out `heading_offset`, the direction of the antennas on the body."""
    headings = columns.number("heading")
    # A receiver with one antenna should give NaN, but some drivers never touch the field.
    headings[headings == 0] = np.nan
    fields = {
        "orientation": _level_orientations(headings),
        "orientation_covariance": _covariances([columns.number("heading_accuracy")] * 3, 3),
        "rates_covariance": _absent(columns.count),
        "force_covariance": _absent(columns.count),
    }
    return fields, np.isfinite(headings)


def _magnetic_field(columns: Columns) -> tuple[Fields, Flags]:
    fields = _to_body(columns.vector("magnetometer_ga")) * _TESLAS_PER_GAUSS
    fields[columns.number("magnetometer_timestamp_relative") == _NO_RELATIVE_STAMP] = np.nan
    return {"field": fields, "covariance": np.zeros((columns.count, 9))}, _finite(fields)


def _pressure(columns: Columns) -> tuple[Fields, Flags]:
    if "baro_pressure_pa" in columns:
        pascals = columns.number("baro_pressure_pa")
    elif "pressure" in columns:
        # Before 1.13 sensor_baro was in millibars, under the same name.
        pressures = columns.number("pressure")
        pascals = np.where(pressures < MOST_MILLIBARS, pressures * PASCALS_PER_MILLIBAR, pressures)
    else:
        altitudes = columns.number("baro_alt_meter")
        altitudes[columns.number("baro_timestamp_relative") == _NO_RELATIVE_STAMP] = np.nan
        pascals = _SEA_LEVEL_PASCALS * (1 - altitudes / _SCALE_HEIGHT_METRES) ** _PRESSURE_EXPONENT
    return {"pressure": pascals, "variance": np.zeros(columns.count)}, np.isfinite(pascals) & (pascals > 0)


def barometer_altitudes(columns: Columns) -> tuple[Ints, Floats]:
    """The stamps of a barometer's readings, and their metres above the sea."""
    with np.errstate(all="ignore"):
        fields, held = _pressure(columns)
    shares = fields["pressure"][held] / _SEA_LEVEL_PASCALS
    return columns.stamps()[held], _SCALE_HEIGHT_METRES * (1 - shares ** (1 / _PRESSURE_EXPONENT))


def _positions(columns: Columns) -> Floats:
    if "position" in columns:
        return _to_world(columns.vector("position"))
    positions = _to_world(np.column_stack([columns.number(axis) for axis in "xyz"]))
    positions[~columns.is_valid("xy_valid"), :2] = np.nan
    positions[~columns.is_valid("z_valid"), 2] = np.nan
    return positions


def _pose(columns: Columns) -> tuple[Fields, Flags]:
    positions, orientations = _positions(columns), to_orientations(columns.vector("q", 4))
    return {"position": positions, "orientation": orientations}, _finite(positions) | _finite(orientations)


def _level_pose(columns: Columns) -> tuple[Fields, Flags]:
    positions, orientations = _positions(columns), _level_orientations(columns.number("heading", "yaw"))
    return {"position": positions, "orientation": orientations}, _finite(positions)


def _attitude(columns: Columns) -> tuple[Fields, Flags]:
    orientations = to_orientations(columns.vector("q", 4))
    return {"orientation": orientations}, _finite(orientations)


def _part_of(kind: MessageType, measures: tuple[str, ...], *, is_in_world: bool = False) -> MessageType:
    part = kind.narrowed(measures)
    part.nan_is_absent, part.is_in_world = True, is_in_world
    return part


_INERTIAL = _part_of(IMU, (*RATES, *FORCES))
_POSE_STAMPED = TYPES["geometry_msgs/msg/PoseStamped"]

AVERAGED_IMU = Reading("imu", _INERTIAL, _averaged_imu)
INTEGRATED_IMU = Reading("imu", _INERTIAL, _integrated_imu)
FIX = Reading("fix", NAV_SAT_FIX, _fix)
GLOBAL_POSITION = Reading("fix", NAV_SAT_FIX, _global_position)
VELOCITY = Reading("velocity", _part_of(TWIST_WITH_COVARIANCE, TWIST[:3], is_in_world=True), _doppler_velocity)
# An Imu is the one standard type that has an orientation with its covariance, and no position.
HEADING = Reading("heading", _part_of(IMU, ("yaw",)), _antennas_heading)
MAGNETOMETER = Reading("magnetometer", MAGNETIC_FIELD, _magnetic_field, "magnetometer_timestamp_relative")
BAROMETER = Reading("barometer", FLUID_PRESSURE, _pressure, "baro_timestamp_relative")
FULL_POSE = Reading("pose", _part_of(_POSE_STAMPED, POSE), _pose)
LEVEL_POSE = Reading("pose", _part_of(_POSE_STAMPED, (*POSITION, "yaw")), _level_pose)
ATTITUDE = Reading("attitude", _part_of(TYPES["geometry_msgs/msg/QuaternionStamped"], ANGLES), _attitude)
