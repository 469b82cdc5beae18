"""The types in which GNSS and INS drivers give their fixes, as `paths`.

A type is known by its fields, and not by its name: forks rename their packages, and rostopic's CSV names no type.
A field is in braces. Its letter case and underscores do not matter, since those changed from ROS 1 to ROS 2.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

DEGREES_PER_RADIAN = repr(math.degrees(1))


class Receiver(NamedTuple):
    """A type is this one if it has the `marks` and all the fields of `fix`. `velocity` is east, north and up."""

    marks: str
    fix: Mapping[str, str]
    velocity: Mapping[str, str] | None = None
    is_ins: bool = False
    """Whether it is an inertial navigation system's solution, which has the receiver's fixes behind it."""


_DEGREES = {"latitude": "{latitude}", "longitude": "{longitude}"}
_SHORT_DEGREES = {"latitude": "{lat}", "longitude": "{lon}"}
_WHOLE_DEGREES = {"latitude": "{lat} * 1e-7", "longitude": "{lon} * 1e-7"}

# Without a solution, `error` says why, and the place is -2e10. An accuracy that is not known is 655 m.
_SEPTENTRIO = {
    "latitude": "{latitude} * " + DEGREES_PER_RADIAN,
    "longitude": "{longitude} * " + DEGREES_PER_RADIAN,
    "altitude": "{height}",
    "status": "{error} == 0",
}
_SEPTENTRIO_TYPES = (
    # PVTGeodetic. Its accuracies are centimetres, and twice the RMS: of the distance in the plane, and of the height.
    Receiver(
        "{rx_clk_bias}",
        _SEPTENTRIO | {"deviation": "{h_accuracy} * 0.00354, {v_accuracy} * 0.005"},
        {"vx": "{ve}", "vy": "{vn}", "vz": "{vu}", "status": "{error} == 0"},
    ),
    # INSNavGeod.
    Receiver(
        "{gnss_age}",
        _SEPTENTRIO | {"deviation": "{longitude_std_dev}, {latitude_std_dev}, {height_std_dev}"},
        is_ins=True,
    ),
)

_UBLOX = _WHOLE_DEGREES | {"altitude": "{height} * 1e-3", "deviation": "{h_acc} * 1e-3, {v_acc} * 1e-3"}
_UBLOX_PRECISE = _UBLOX | {"deviation": "{h_acc} * 1e-4, {v_acc} * 1e-4"}
_UBLOX_VELOCITY = {"vx": "{vel_e} * 1e-3", "vy": "{vel_n} * 1e-3", "vz": "{vel_d} * -1e-3"}
# Type 1 is dead reckoning alone, and 5 is a time alone.
_UBLOX_STATUS = {"status": "{fix_type} >= 2 and {fix_type} <= 4"}
_DGNSS_STATUS = {"status": "{gnss_fix_ok} and {gps_fix.fix_type} >= 2 and {gps_fix.fix_type} <= 4"}
_UBLOX_TYPES = (
    # NAV-PVT, in ublox_msgs and in ublox_ubx_msgs.
    Receiver("{i_tow}", _UBLOX | _UBLOX_STATUS, _UBLOX_VELOCITY | {"deviation": "{s_acc} * 1e-3"} | _UBLOX_STATUS),
    Receiver("{i_tow}", _UBLOX | _DGNSS_STATUS, _UBLOX_VELOCITY | {"deviation": "{s_acc} * 1e-3"} | _DGNSS_STATUS),
    # NAV-HPPOSLLH, likewise. Its last digits, worth under a centimetre, are in other fields and are not read.
    Receiver("{lat_hp}", _UBLOX_PRECISE | {"status": "{invalid_llh} == 0"}),
    Receiver("{lat_hp}", _UBLOX_PRECISE | {"status": "{invalid_lat} == 0"}),
    # NAV-POSLLH has no status. Without a fix, its accuracy is kilometres.
    Receiver("{i_tow} {h_msl}", _UBLOX),
)

_NOVATEL_TYPES = (
    # BESTPOS, in novatel_oem7_msgs and in novatel_gps_msgs.
    Receiver(
        "",
        _SHORT_DEGREES
        | {
            "altitude": "{hgt}",
            "deviation": "{lon_stdev}, {lat_stdev}, {hgt_stdev}",
            "status": "{sol_status.status} == 0 and {pos_type.type} != 0",
        },
    ),
    Receiver(
        "",
        _SHORT_DEGREES
        | {
            "altitude": "{height}",
            "deviation": "{lon_sigma}, {lat_sigma}, {height_sigma}",
            "status": "{solution_status} == SOL_COMPUTED",
        },
    ),
    # INSPVAX, likewise.
    Receiver(
        "{azimuth}",
        _DEGREES
        | {
            "altitude": "{height}",
            "deviation": "{longitude_stdev}, {latitude_stdev}, {height_stdev}",
            "status": "{pos_type.type} != 0",
        },
        is_ins=True,
    ),
    Receiver(
        "{azimuth}",
        _DEGREES
        | {
            "altitude": "{altitude}",
            "deviation": "{longitude_std}, {latitude_std}, {altitude_std}",
            "status": "{position_type} != NONE",
        },
        is_ins=True,
    ),
    # INSPVA, likewise.
    Receiver("{azimuth}", _DEGREES | {"altitude": "{height}", "status": "{status.status} != 0"}, is_ins=True),
    Receiver(
        "{azimuth} {novatel_msg_header.port}",
        _DEGREES | {"altitude": "{height}", "status": "{status} != INS_INACTIVE"},
        is_ins=True,
    ),
)

# The accuracy's x is north, unless the driver is set to ENU. The two are seldom far apart.
_SBG = _DEGREES | {
    "altitude": "{altitude}",
    "deviation": "{position_accuracy.y}, {position_accuracy.x}, {position_accuracy.z}",
}
_OTHER_TYPES = (
    # SbgGpsPos and SbgEkfNav.
    Receiver("{gps_tow}", _SBG | {"status": "{status.status} == 0 and {status.type} != 0"}),
    Receiver("", _SBG | {"status": "{status.position_valid}"}, is_ins=True),
    # vectornav's Ins.
    Receiver("{ins_status}", _DEGREES | {"altitude": "{altitude}", "deviation": "{pos_uncertainty}"}, is_ins=True),
    # mavros_msgs/GPSRAW. Its `eph` is a dilution, and MAVLink 1 leaves the accuracies and `alt_ellipsoid` at zero.
    Receiver(
        "{eph}",
        _WHOLE_DEGREES
        | {
            "altitude": "{alt} * 1e-3",
            "deviation": "{h_acc} * 1e-3, {v_acc} * 1e-3",
            "status": "{fix_type} >= 2",
        },
    ),
)

RECEIVERS = (*_SEPTENTRIO_TYPES, *_UBLOX_TYPES, *_NOVATEL_TYPES, *_OTHER_TYPES)
"""The first that fits is the one."""
