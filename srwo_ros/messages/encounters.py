"""srwo_ros/Encounter, which has three axes of a pose, and srwo_ros/SpatialEncounter, which has all six."""

from collections.abc import Sequence

import numpy as np

from srwo_ros.core.arrays import Floats, as_covariance
from srwo_ros.core.errors import ModelError
from srwo_ros.core.limits import DRAWS, MAX_MAGNITUDE
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.sighting import KINDS, Sighting
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.encounter import Encounter
from srwo_ros.core.readings.measurement import is_valid_id
from srwo_ros.messages.own import reader_of, writer_of

ENCOUNTER = "srwo_ros/msg/Encounter"
SPATIAL_ENCOUNTER = "srwo_ros/msg/SpatialEncounter"
_POSE_AXES = 6
_AXES = {ENCOUNTER: [0, 1, 5], SPATIAL_ENCOUNTER: [0, 1, 2, 3, 4, 5]}
"""Which of x, y, z, roll, pitch and yaw each type holds."""
_HALVES = np.dtype("<f2")
_MOST_TOLD = 100
_WRITERS = {name: writer_of(name) for name in _AXES}
_READERS = {name: reader_of(name) for name in _AXES}


def encounter_type(model: MotionModel) -> str:
    """That which robots of this model exchange."""
    return SPATIAL_ENCOUNTER if "z" in model.state_names else ENCOUNTER


def encode_encounter(encounter: Encounter, message: str = ENCOUNTER) -> bytes:
    """Its message of this type."""
    stamp, source_id, target, number, kind, values, noise, pose, errors, *rest = encounter
    halves = errors[_rows(message, len(values))].T.astype(_HALVES).tobytes() if encounter.usable else b""
    side = pose[_AXES[message]], np.frombuffer(halves, np.uint8)
    return _WRITERS[message](stamp, "", source_id, target, number, kind, values, noise, *side, *rest)


def decode_encounter(raw: bytes, message: str = ENCOUNTER) -> Encounter:
    """Raises ValueError unless the bytes are of this type, and their parts fit together."""
    fields = _READERS[message](raw)
    (seconds, nanoseconds), _, source_id, target, number, kind, values, noise, given, halves = fields[:10]
    spread, usable, vouched, *told = fields[10:]
    source_id, target, kind, *told = (each.decode() for each in (source_id, target, kind, *_flat(told)))
    count = len(values)
    if count not in _sizes(kind, message) or spread < 0 or len(told) > _MOST_TOLD:
        raise ValueError("its values do not fit its kind, or it says too much")
    if "/" not in source_id or not all(map(is_valid_id, (source_id, target, *told))):
        raise ValueError("a name in it is not valid")

    pose, errors = np.zeros(_POSE_AXES), np.zeros((_POSE_AXES + count, DRAWS) if usable else (0, 0))
    pose[_AXES[message]] = given
    if usable:
        rows = _rows(message, count)
        errors[rows] = np.frombuffer(bytes(halves), _HALVES).reshape(DRAWS, len(rows)).T
    if not all((np.abs(each) <= MAX_MAGNITUDE).all() for each in (values, pose, errors, [spread])):
        raise ValueError("a number in it is not finite, or is too large")

    key = seconds * NANOSECONDS + nanoseconds, source_id, target, number
    reading = kind, np.array(values, float), _covariance(noise, count)
    encounter = Encounter(*key, *reading, pose, errors, spread, bool(usable), bool(vouched), tuple(told))
    if encounter.sender == encounter.recipient:
        raise ValueError("no robot sights itself")
    return encounter


def _rows(message: str, count: int) -> list[int]:
    """Those of an `Encounter`'s errors that the type holds."""
    return [*_AXES[message], *range(_POSE_AXES, _POSE_AXES + count)]


def _sizes(kind: str, message: str) -> set[int]:
    """How many values a sighting of this kind may have. An answer has no kind."""
    if kind not in KINDS:
        return set() if kind else {0}
    return {len(KINDS[kind]), Sighting(kind, in_space=message == SPATIAL_ENCOUNTER).dimension}


def _covariance(noise: Sequence[float], count: int) -> Floats:
    try:
        return as_covariance(noise, count, "covariance") if count else np.zeros((0, 0))
    except ModelError as error:
        raise ValueError(str(error)) from None


def _flat(told: list[bytes | tuple[bytes, ...]]) -> list[bytes]:
    return [name for each in told for name in (each if isinstance(each, tuple) else (each,))]
