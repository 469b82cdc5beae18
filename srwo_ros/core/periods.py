"""Units of time, and the rates that an estimator can run at."""

from srwo_ros.core.errors import ModelError

NANOSECONDS = 1_000_000_000
MIN_RATE = 1e-6
MAX_RATE = 1e4


def period_of(rate: float) -> float:
    """The seconds in one tick."""
    if not MIN_RATE <= rate <= MAX_RATE:
        raise ModelError(f"rate must be between {MIN_RATE:g} and {MAX_RATE:g} ticks per second; got {rate}")
    return 1 / rate
