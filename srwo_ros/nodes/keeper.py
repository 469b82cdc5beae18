"""When the node reads and writes its state file."""

import time
from pathlib import Path

from srwo_ros.config.keys import ConfigError
from srwo_ros.core.team.team import Team
from srwo_ros.logs.state_file import StateFile
from srwo_ros.nodes.runtime import ThrottledLog

_LEAST_INTERVAL = 0.9
_SHARE_OF_TIME = 0.02


class Keeper:
    """Saves every second, or less often if that would take over 2% of the time. An empty path keeps nothing.

    The node's `namespace` tells its file from those of other observers that were given the same path.
    """

    def __init__(self, path: str, team: Team, log: ThrottledLog, namespace: str = "") -> None:
        name = namespace.strip("/").replace("/", ".")
        self._file = StateFile(Path(path).expanduser(), team, log.notice, name) if path else None
        self._log, self._due = log, 0.0
        self.load()

    def load(self) -> None:
        """Give the team the saved records."""
        if not (file := self._file):
            return
        try:
            if count := file.load():
                self._log.info(f"remembering {count} sources from {file.path}")
        except OSError as error:
            raise ConfigError(f"state_file: cannot use {file.path} ({error.strerror}); choose another path") from None

    def save_if_due(self) -> None:
        """Call this often."""
        if time.monotonic() >= self._due:
            self.save()

    def save(self) -> None:
        """Write the records now."""
        if not (file := self._file):
            return
        started = time.monotonic()
        try:
            file.save()
        except OSError as error:
            self._log.warn("state_file", f"cannot write {file.path} ({error.strerror}); the last saved records stand")
        self._due = started + max(_LEAST_INTERVAL, (time.monotonic() - started) / _SHARE_OF_TIME)
