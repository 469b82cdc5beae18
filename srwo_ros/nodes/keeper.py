"""When the node reads and writes its state file."""

import time
from pathlib import Path

from srwo_ros.config.keys import ConfigError
from srwo_ros.core.estimators.base import Estimator
from srwo_ros.core.team.team import Team
from srwo_ros.logs.state_file import load_records, save_records
from srwo_ros.nodes.runtime import ThrottledLog

_LEAST_INTERVAL = 0.9
_SHARE_OF_TIME = 0.02


class Keeper:
    """Saves every second, or less often if that would take over 2% of the time. An empty path keeps nothing."""

    def __init__(self, path: str, estimator: Estimator | Team, log: ThrottledLog) -> None:
        self._path = Path(path).expanduser() if path else None
        self._estimator, self._log, self._due = estimator, log, 0.0
        self.load()

    def load(self) -> None:
        """Give the estimator the saved records."""
        try:
            if self._path and (count := load_records(self._path, self._estimator, self._log.notice)):
                self._log.info(f"remembering {count} sources from {self._path}")
        except OSError as error:
            raise ConfigError(f"state_file: cannot use {self._path} ({error.strerror}); choose another path") from None

    def save_if_due(self) -> None:
        """Call this often."""
        if time.monotonic() >= self._due:
            self.save()

    def save(self) -> None:
        """Write the records now."""
        started = time.monotonic()
        try:
            if self._path:
                save_records(self._path, self._estimator)
        except OSError as error:
            self._log.warn("state_file", f"cannot write {self._path} ({error.strerror}); the last saved records stand")
        self._due = started + max(_LEAST_INTERVAL, (time.monotonic() - started) / _SHARE_OF_TIME)
