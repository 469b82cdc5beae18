"""Units of time, and the rates that an estimator can run at."""

from operator import index
from typing import Any

from srwo_ros.core.errors import ModelError

NANOSECONDS = 1_000_000_000
MIN_RATE = 1e-6
MAX_RATE = 1e4


def period_of(rate: float) -> float:
    """The seconds in one tick."""
    if not MIN_RATE <= rate <= MAX_RATE:
        raise ModelError(f"rate must be between {MIN_RATE:g} and {MAX_RATE:g} ticks per second; got {rate}")
    return 1 / rate


def as_stamp(value: Any) -> int:
    """A caller's stamp. A float is refused, since it is most likely in seconds, and cannot hold today's nanoseconds."""
    try:
        return index(value)
    except TypeError:
        raise ModelError(
            f"a stamp must be an integer of nanoseconds; got {value!r:.200}. For seconds, give round(seconds * 1e9)"
        ) from None
