"""Warnings about the inputs, each of which is given once."""

from collections.abc import Callable

from srwo_ros.config.schema import Config
from srwo_ros.core.periods import NANOSECONDS

AHEAD = 2 * NANOSECONDS
"""By which a stamp may lead its arrival before the clock is doubted."""
_MAX_NOTICES = 50


class Notices:
    """For the sources of `config`. Stamps that are ahead are told of only if it `checks_clocks`."""

    def __init__(self, config: Config, warn: Callable[[str], None]) -> None:
        self.config = config
        self.checks_clocks = True
        self._warn = warn
        self._said: set[str] = set()

    def say_once(self, subject: str, text: str) -> None:
        """Warn, unless this subject has come up before, or a great many have."""
        if subject not in self._said and len(self._said) < _MAX_NOTICES + 4 * len(self.config.sources):
            self._said.add(subject)
            self._warn(text)

    def check_clock(self, stamp: int, now: int, source_id: str) -> None:
        """Warn of a stamp that is zero, or ahead of its arrival."""
        if stamp and stamp - now <= AHEAD:
            return
        name, source = f"{source_id!r:.140}", self.config.sources.get(source_id)
        if not stamp:
            self.say_once(f"zero {name}", f"source {name} sends zero stamps, so its time of arrival is used; stamp it")
        elif self.checks_clocks and not (source and source.own_clock):
            ahead = (stamp - now) / NANOSECONDS
            self.say_once(f"ahead {name}", f"source {name} stamps its readings {ahead:.4g} s ahead; set its clock")
