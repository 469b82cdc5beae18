"""How long messages spend on their way."""


class Transit:
    """A message arrived after its queue was last found empty, which bounds its time in transit from below.

    The middleware's own time of reception will not do: Cyclone DDS gives zero for it in Humble, and the time at which
    the message was taken in Jazzy.
    """

    def __init__(self) -> None:
        self._emptied = 0

    def found_empty(self, now: int) -> None:
        """Take the time on the wall clock, from before the look that found nothing."""
        self._emptied = now

    def at_least(self, sent: int) -> int:
        """Nanoseconds, for a message just taken. `sent` is zero where the middleware does not say."""
        return max(self._emptied - sent, 0) if sent else 0
