"""Sightings from the poses at which a detector sees markers."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from srwo_ros.config.schema import SourceConfig
from srwo_ros.config.sources import target_of
from srwo_ros.core.algebra.rotations import rotations_of
from srwo_ros.core.arrays import Floats
from srwo_ros.core.limits import MAX_MAGNITUDE
from srwo_ros.core.models.sensor import NEAREST
from srwo_ros.core.models.sighting import Target
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.frames.transform import Transform
from srwo_ros.inputs import declared
from srwo_ros.inputs.converter import Converter, Outcome, Surroundings
from srwo_ros.messages.base import RefusalError
from srwo_ros.messages.detections import Detection
from srwo_ros.wire.reader import Block

_FIELDS = np.dtype(
    [("marker", object), ("position", float, 3), ("orientation", float, 4), ("pose_covariance", float, 36)]
)
_LEFT_OUT = 1e6
"""The variance of a value that a detection does not give."""
_STEEPEST = math.sin(math.pi / 4)
"""An axis that rises by more than this per unit length stands upright, and shows no heading."""


def blocks_of(detections: Sequence[tuple[str, Detection]]) -> Iterator[Block]:
    """With a row for each detection, which comes after the ID of its marker."""
    for frame, run in groupby(detections, lambda each: each[1].frame):
        own = list(run)
        rows = [(marker, each.pose[:3], each.pose[3:], each.covariance) for marker, each in own]
        yield Block(np.array([each.stamp for _, each in own], dtype=np.int64), frame, "", np.array(rows, _FIELDS))


class DetectionConverter(Converter):
    """A sighting is from the sensor's place in the base's axes, so an optical frame needs nothing but its mount.

    It also takes a pose that `paths` lead to, which is of that source's one target.
    """

    def __init__(self, source_id: str, config: SourceConfig, around: Surroundings) -> None:
        super().__init__(source_id, config, around)
        self._choose(())
        self._markers = around.markers

    def _convert(self, block: Block) -> list[Outcome]:
        if block.frame != self._frames.base and block.frame in (self._frames.world, self._frames.odom):
            raise RefusalError("wrong_frame", f"it is in {block.frame!r}, and a sighting has to be in its sensor's")
        fields, count = block.fields, len(block.stamps)
        mount = self._find_mount(block.frame, block.stamps)
        sensors = self._sensors_at(mount.translation, block.stamps)
        given = fields.dtype.names
        markers = fields["marker"] if "marker" in given else [target_of(self.config)] * count
        covariances = fields["pose_covariance"] if "pose_covariance" in given else np.zeros((count, 36))
        attitudes, is_turned = rotations_of(fields["orientation"] if "orientation" in given else np.zeros((count, 4)))
        turns = np.broadcast_to(mount.rotation, (count, 3, 3))
        outcomes: list[Outcome] = []
        for row, stamp in enumerate(block.stamps.tolist()):
            seen = Transform(turns[row] @ attitudes[row], turns[row] @ fields["position"][row])
            if not NEAREST < np.abs(seen.translation).max() < MAX_MAGNITUDE:
                # A detector that was given no marker size or camera calibration leaves its poses at zero.
                outcomes.append(
                    RefusalError("no_reading", f"{markers[row]!r} is at {fields['position'][row].tolist()}")
                )
                continue
            values, jacobian = self._values(markers[row], seen, is_turned=bool(is_turned[row]))
            covariance = self._covariance_of(values, jacobian, turns[row], covariances[row].reshape(6, 6))
            numbers = [value or 0.0 for value in values]
            outcomes.append(Measurement(stamp, self.source_id, numbers, covariance, Target(markers[row], sensors[row])))
        return outcomes

    def _values(self, marker: str, seen: Transform, *, is_turned: bool) -> tuple[list[float | None], Floats]:
        """None stands for one that is not known. The Jacobian is by the marker's pose in the base's axes."""
        landmark = self._markers.get(marker)
        has_height = "z" in self._model.state_names and not (landmark and len(landmark.position or ()) < 3)
        x, y, z = seen.translation.tolist()
        z *= has_height
        distance, square = max(math.hypot(x, y, z), NEAREST), max(x * x + y * y, NEAREST**2)
        yaw = _heading(seen, is_landmark=landmark is not None) if is_turned else None
        parts: dict[str, tuple[float | None, list[float]]] = {
            "x": (x, [1, 0, 0, 0, 0, 0]),
            "y": (y, [0, 1, 0, 0, 0, 0]),
            "z": (z if has_height else None, [0, 0, 1, 0, 0, 0]),
            "yaw": (yaw, [0, 0, 0, 0, 0, 1]),
            "range": (distance, [x / distance, y / distance, z / distance, 0, 0, 0]),
            "bearing": (math.atan2(y, x), [-y / square, x / square, 0, 0, 0, 0]),
        }
        names = self._sensor.value_names
        return [parts[name][0] for name in names], np.array([parts[name][1] for name in names], dtype=float)

    def _covariance_of(self, values: list[float | None], jacobian: Floats, turn: Floats, own: Floats) -> Floats:
        covariance = self._covariance
        if covariance is None:
            by_own_axes = np.hstack([jacobian[:, :3] @ turn, jacobian[:, 3:] @ turn])
            given, axes = own.astype(float), list(range(len(own)))
            covariance = declared.usable(given, by_own_axes, axes, declared.GUESSED_VARIANCE, self._say)
        if None not in values:
            return covariance
        is_known = np.array([value is not None for value in values])
        return declared.sealed(np.where(np.outer(is_known, is_known), covariance, _LEFT_OUT * np.eye(len(values))))


def _heading(seen: Transform, *, is_landmark: bool) -> float | None:
    """The way that a marker faces. A tag's z axis is its normal, and a body's is up.

    So one whose z axis is upright faces along its x axis, and a tag on a wall faces out of the side that is seen.
    A tag on the side of a robot could be on any side, and says nothing of that robot's heading.
    """
    forward, _, normal = seen.rotation.T
    if abs(normal[2]) > _STEEPEST:
        return math.atan2(forward[1], forward[0])
    if not is_landmark:
        return None
    outward = -normal if normal @ seen.translation > 0 else normal
    return math.atan2(outward[1], outward[0])
