"""The parameters of one of robot_localization's nodes, and an account of what became of each."""

import re
from collections.abc import Mapping
from typing import Any

from srwo_ros.config.keys import ConfigError, Key, suggest

SENSOR = re.compile(r"(odom|imu|pose|twist)(\d+)")
_NAVSAT_KEYS = {
    "magnetic_declination_radians",
    "yaw_offset",
    "zero_altitude",
    "publish_filtered_gps",
    "use_odometry_yaw",
    "wait_for_datum",
    "use_local_cartesian",
    "broadcast_utm_transform",
    "broadcast_cartesian_transform",
}
_FILTER_KEYS = {"frequency", "two_d_mode", "world_frame", "base_link_frame", "process_noise_covariance"}
_NOT_NEEDED = {
    "sensor_timeout predict_to_current_time": "the estimate is predicted to every tick",
    "transform_timeout": "a reading waits for its transform, for up to half of max_delay",
    "print_diagnostics": "/diagnostics is always published",
    "debug debug_out_file": "`srwo replay --report` shows what the estimator did",
    "permit_corrected_publication smooth_lagged_data": "late readings always count at their own stamps",
    "reset_on_time_jump": "the observer always starts again when the clock goes back",
    "publish_acceleration": "accel/filtered is published while anyone listens",
    "publish_filtered_gps": "gps/filtered is published while anyone listens",
    "process_noise_covariance dynamic_process_noise_covariance": "that was tuned for another filter, and noise on "
    "the pose hides faults; `srwo convert --process-noise` keeps it",
    "initial_estimate_covariance": "what a source gives starts at its first reading, and the rest at the initial state",
    "alpha kappa beta": "the filters are not unscented",
    "control_timeout": "a command counts only at the time when it is sent",
    "acceleration_limits acceleration_gains deceleration_limits deceleration_gains": "a command is a source with a "
    "wide covariance, which allows for the time that the robot takes to follow it",
    "stamped_control control_config": "use_control is off",
    "delay": "the first fix is used as soon as it comes",
    "frequency": "each fix is used as it comes",
    "use_odometry_yaw": "the heading is estimated, from the fixes too, and is never fixed at the start",
    "use_local_cartesian": "the world is always east, north and up at the datum",
    "broadcast_utm_transform broadcast_cartesian_transform broadcast_utm_transform_as_parent_frame "
    "broadcast_utm_transform_as_parent_frame_ broadcast_cartesian_transform_as_parent_frame": "there is no utm "
    "frame; fromLL and toLL convert positions",
    "datum": "wait_for_datum is off, so robot_localization does not read it either",
    "magnetic_declination_radians yaw_offset": "no absolute heading is fused, so that is found from the fixes",
    "zero_altitude wait_for_datum": "no filter reads odometry/gps",
    "_queue_size _nodelay": "every message is read, at every tick",
    "_rejection_threshold": "outliers are weighed down, and never lock a source out",
    "_pose_use_child_frame": "a pose is always of its child frame",
    "_remove_gravitational_acceleration": "that takes a spatial model with an accelerometer",
    "_relative _differential": "nothing of that sensor's pose is fused in that way",
    "_config": "the sensor is not used",
    "gravitational_acceleration": "the model is planar",
    "history_length": "smooth_lagged_data is off",
}
_REASONS = {name: reason for names, reason in _NOT_NEEDED.items() for name in names.split()}


def is_navsat_key(name: str) -> bool:
    """Whether navsat_transform has this key, and a filter does not."""
    return name in _NAVSAT_KEYS or name in ("datum", "delay") or name.startswith("broadcast_")


class Section:
    """Reading a key marks it as honoured. `warnings` tell of what their node would pass over too."""

    def __init__(self, name: str, keys: Mapping[str, Any]) -> None:
        self.name, self.keys = name, dict(keys)
        self.warnings: list[str] = []
        self._honoured: set[str] = set()
        self._excused: dict[str, str] = {}

    @property
    def is_filter(self) -> bool:
        """Whether it is that of ekf_node or ukf_node."""
        return any(map(SENSOR.fullmatch, self.keys)) or len(_FILTER_KEYS & self.keys.keys()) > 1

    @property
    def is_navsat(self) -> bool:
        """Whether it is that of navsat_transform_node."""
        return not self.is_filter and bool(_NAVSAT_KEYS & self.keys.keys())

    def peek(self, name: str, kind: str, default: Any) -> Any:
        """A key's checked value."""
        value = self.keys.get(name)
        return default if value is None else Key(kind, default, "").check(self._called(name), value)

    def get(self, name: str, kind: str, default: Any) -> Any:
        """The same, for a key that is honoured."""
        self._honoured.add(name)
        return self.peek(name, kind, default)

    def flags(self, name: str, count: int) -> list[bool]:
        """A list of booleans that must be there."""
        self._honoured.add(name)
        if not isinstance(given := self.keys.get(name), list | tuple) or len(given) != count:
            raise ConfigError(f"{self._called(name)} must be a list of {count} times true or false; got {given!r:.200}")
        return [Key("flag", False, "").check(f"each of {self._called(name)}", each) for each in given]

    def numbers(self, name: str, *counts: int) -> tuple[float, ...] | None:
        """A list of one of these lengths, if it is there."""
        given: tuple[float, ...] | None = self.get(name, "vector", None)
        if given is not None and len(given) not in counts:
            raise ConfigError(
                f"{self._called(name)} must have {' or '.join(map(str, counts))} numbers; got {len(given)}"
            )
        return given

    def excuse(self, name: str, reason: str) -> None:
        """Give a key's own reason for not being honoured."""
        self._excused[name] = reason

    def pass_over(self, name: str, reason: str) -> None:
        """Warn that a key is without effect, here as there."""
        self._honoured.add(name)
        self.warnings.append(f"{self._called(name)} is not used, as it is not by robot_localization: {reason}")

    def unused(self) -> dict[str, str]:
        """The reason for each key that is not honoured."""
        names = [name for name in self.keys if name not in self._honoured or name in self._excused]
        return {name: self._excused.get(name) or self._reason(name) for name in names}

    def _reason(self, name: str) -> str:
        if SENSOR.match(name):
            if found := next((reason for end, reason in _REASONS.items() if end[0] == "_" and name.endswith(end)), ""):
                return found
        elif name in _REASONS:
            return _REASONS[name]
        known = [*self._honoured, *_REASONS]
        if sensor := SENSOR.match(name):
            known = [sensor[0] + key[own.end() :] for key in known if (own := SENSOR.match(key))] or known
        return f"it is not a key of robot_localization that is known here{suggest(name, known)}"

    def _called(self, name: str) -> str:
        return f"{name} of {self.name.rpartition('/')[2]}" if self.name.strip("/*") else name
