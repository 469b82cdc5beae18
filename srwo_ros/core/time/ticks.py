"""Exact arithmetic between stamps and ticks."""

from fractions import Fraction

from srwo_ros.core.periods import NANOSECONDS, period_of


class TickGrid:
    """Tick k falls at k / rate and takes the stamps in ((k - 1) / rate, k / rate]."""

    def __init__(self, rate: float) -> None:
        self.period = period_of(rate)
        # Through its decimal text, so that a rate of 0.1 is exactly one tick in ten seconds.
        period = NANOSECONDS / Fraction(repr(float(rate)))
        self._numerator, self._denominator = period.numerator, period.denominator

    def tick_of(self, stamp: int) -> int:
        """The tick that takes this stamp."""
        return -(-stamp * self._denominator // self._numerator)

    def last_due(self, now: int) -> int:
        """The latest tick whose stamp is not after `now`."""
        return ((now + 1) * self._denominator - 1) // self._numerator

    def stamp_of(self, tick: int) -> int:
        """The tick's time in nanoseconds, rounded down."""
        return tick * self._numerator // self._denominator


def format_stamp(stamp: int) -> str:
    """Nanoseconds as decimal seconds, with nothing lost."""
    seconds, fraction = divmod(abs(stamp), NANOSECONDS)
    return f"{'-' if stamp < 0 else ''}{seconds}.{f'{fraction:09d}'.rstrip('0') or '0'}"
