"""srwo_ros/Encounter."""

import numpy as np

from srwo_ros.core.arrays import as_covariance
from srwo_ros.core.errors import ModelError
from srwo_ros.core.limits import MAX_MAGNITUDE
from srwo_ros.core.models.sighting import KINDS
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.sources.table import is_valid_id
from srwo_ros.core.team.encounters import DRAWS, Encounter
from srwo_ros.messages.own import reader_of, writer_of

ENCOUNTER = "srwo_ros/msg/Encounter"
_HALVES = np.dtype("<f2")
_MOST_TOLD = 100
_write, _read = writer_of(ENCOUNTER), reader_of(ENCOUNTER)


def encode_encounter(encounter: Encounter) -> bytes:
    """Its message."""
    stamp, *names, values, noise, pose, errors, spread, usable, vouched, distrusted = encounter
    halves = np.frombuffer(errors.astype(_HALVES).tobytes(), np.uint8)
    return _write(stamp, "", *names, values, noise, pose, halves, spread, usable, vouched, distrusted)


def decode_encounter(raw: bytes) -> Encounter:
    """Raises ValueError unless the bytes are one whose parts fit together."""
    (seconds, nanoseconds), _, source_id, target, number, kind, values, noise, pose, halves, *rest = _read(raw)
    spread, usable, vouched, *told = rest
    source_id, target, kind, *told = (each.decode() for each in (source_id, target, kind, *_flat(told)))
    count, errors = len(values), np.frombuffer(bytes(halves), _HALVES).astype(float)
    errors = errors.reshape(DRAWS, 3 + count) if usable else np.zeros((0, 0))
    is_sound = count == len(KINDS.get(kind, ())) and spread >= 0 and len(told) <= _MOST_TOLD and "/" in source_id
    numbers = np.abs([*values, *pose, spread, errors.sum()])
    if not (is_sound and (numbers <= MAX_MAGNITUDE).all() and all(map(is_valid_id, (source_id, target, *told)))):
        raise ValueError
    try:
        covariance = as_covariance(noise, count, "covariance") if count else np.zeros((0, 0))
    except ModelError:
        raise ValueError from None
    own = np.array(values, float), covariance, np.array(pose), errors, spread, bool(usable), bool(vouched), tuple(told)
    return Encounter(seconds * NANOSECONDS + nanoseconds, source_id, target, number, kind, *own)


def _flat(told: list[bytes | tuple[bytes, ...]]) -> list[bytes]:
    return [name for each in told for name in (each if isinstance(each, tuple) else (each,))]
