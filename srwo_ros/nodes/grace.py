"""How long the node waits after a tick's time for readings that are nearly there."""

from srwo_ros.core.periods import NANOSECONDS

_LONGEST = NANOSECONDS // 40
_RISE = NANOSECONDS // 2000
_FALL = _RISE // 50


class Grace:
    """A short wait is cheaper than running the tick again. It settles where about one tick in fifty is missed.

    Readings that are later than the longest wait do not lengthen it.
    """

    def __init__(self) -> None:
        self.nanoseconds = 0
        self._ran = 0
        self._missed = False

    def heard(self, stamp: int, earliest: int) -> None:
        """A reading with this stamp has come, at `earliest` or after."""
        if stamp <= self._ran and earliest - stamp < _LONGEST:
            self._missed = True

    def ticked(self, stamp: int) -> None:
        """The tick at this stamp has run."""
        self.nanoseconds = min(max(self.nanoseconds + (_RISE if self._missed else -_FALL), 0), _LONGEST)
        self._ran, self._missed = stamp, False
