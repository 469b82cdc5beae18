"""Keeps the sources' records and calibration between runs, as versioned JSON."""

import json
import os
from contextlib import ExitStack
from itertools import count
from pathlib import Path
from typing import Any

from srwo_ros.core.estimators.base import Estimator
from srwo_ros.core.readings.encounter import robot_of
from srwo_ros.core.team.team import Team
from srwo_ros.logs.log import Warn
from srwo_ros.logs.manifest import checksum, sync
from srwo_ros.logs.scratch import clear_abandoned, locked, scratch_in
from srwo_ros.logs.staging import numbered

_VERSION = 3
_RENAMED_SINCE_1 = {"welcome": "admission", "standing": "confirmation", "hearings": "comparisons"}


class StateFile:
    """An observer's records on disk. It replaces only the content that it has loaded or saved itself.

    Observers on one host may all be given one path. The first to save keeps it, and each other moves to a file that
    has its `name` in it, such as `trust.robot2.json`, where it looks first at its next start.
    """

    def __init__(self, path: Path, team: Team, warn: Warn, name: str = "") -> None:
        self._team, self._warn, self._robot = team, warn, team.setting.own
        name = self._robot or name
        self._own_path = path.parent / f"{path.stem}.{name}{path.suffix}" if name else path
        self.path = self._own_path if os.path.lexists(self._own_path) else path
        self._checksum = ""
        """Of the content that may be replaced."""

    def load(self) -> int:
        """Give the team the saved records, and return how many sources they are of."""
        # Taken first, so that a change while the file is read counts as someone else's.
        found = checksum(self.path) if self.path.exists() else ""
        robots = _robots_in(self.path) if self._robot else set()
        if robots and self._robot not in robots:
            return 0
        loaded = load_records(self.path, self._team, self._warn)
        # A peer takes only the records of what runs in it, so saving would lose those of any other.
        self._checksum = found if all(map(self._team.setting.runs, robots)) else ""
        return loaded

    def save(self) -> None:
        """Replace the file in one step, so that a kill at any moment leaves the old one or the new."""
        while not self._replace():
            self._move_on()

    def _replace(self) -> bool:
        """Returns False, and changes nothing, if the file's content is someone else's."""
        # A symbolic link stays one, and the file that it leads to is replaced.
        target = Path(os.path.realpath(self.path))
        target.parent.mkdir(parents=True, exist_ok=True)
        with ExitStack() as stack:
            with locked(target.parent) as is_locked:
                if is_locked:
                    clear_abandoned(target.parent)
                unfinished = stack.enter_context(scratch_in(target.parent)) / "records"
            save_records(unfinished, self._team)
            saved = checksum(unfinished)
            with locked(target.parent):
                if target.exists() and checksum(target) != self._checksum:
                    return False
                unfinished.replace(target)
        self._checksum = saved
        return True

    def _move_on(self) -> None:
        taken = self.path
        self.path = next(path for path in numbered(self._own_path) if not os.path.lexists(path))
        self._warn(
            f"the state file {taken} holds what another observer or a person wrote, and is left as it is; "
            f"this observer's records go to {self.path}"
        )


def save_records(path: Path, estimator: Estimator | Team) -> None:
    """Write the estimator's records to a file."""
    path.write_text(json.dumps({"format_version": _VERSION, **estimator.export_records()}), encoding="utf-8")
    sync(path)


def load_records(path: Path, estimator: Estimator | Team, warn: Warn) -> int:
    """Give the estimator the file's records, and return how many. A file that cannot be used is set aside."""
    if not path.exists():
        return 0
    try:
        content = _current(json.loads(path.read_bytes()))
        estimator.import_records(content)
        return len(content["source_ids"])
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        names = (path.with_name(f"{path.name}.set-aside-{number}") for number in count(1))
        aside = path.rename(next(name for name in names if not name.exists()))
        warn(f"the state file {path} cannot be used ({error!s:.200}); it is kept as {aside}, and trust starts afresh")
        return 0


def _robots_in(path: Path) -> set[str]:
    """Those that a team's file has records of. None if it is any other file."""
    try:
        content = json.loads(path.read_bytes())
        # Release 0.1 kept a joint team's records in one observer, which has no name.
        return set(map(robot_of, content["source_ids"]) if content["joint"] else content["observers"])
    except (FileNotFoundError, ValueError, TypeError, KeyError, AttributeError, RecursionError):
        return set()


def _current(content: dict[str, Any]) -> dict[str, Any]:
    """The content in today's format."""
    if content["format_version"] == 1:
        columns = {_RENAMED_SINCE_1.get(name, name): column for name, column in content["columns"].items()}
        return content | {"columns": columns, "calibration": {}}
    # The estimator reads the calibration of format 2 as it is.
    if content["format_version"] not in (2, _VERSION):
        raise ValueError(f"it has format {content['format_version']!r}, and this release reads 1 to {_VERSION}")
    return content
