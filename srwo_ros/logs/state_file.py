"""Keeps the sources' records and calibration between runs, as versioned JSON."""

import json
import os
from itertools import count
from pathlib import Path
from typing import Any

from srwo_ros.core.estimators.base import Estimator
from srwo_ros.core.team.team import Team
from srwo_ros.logs.log import Warn

_VERSION = 3
_RENAMED_SINCE_1 = {"welcome": "admission", "standing": "confirmation", "hearings": "comparisons"}


def save_records(path: Path, estimator: Estimator | Team) -> None:
    """Replace the file in one step, so that a kill at any moment leaves the old one or the new."""
    content = {"format_version": _VERSION, **estimator.export_records()}
    unfinished = path.with_name(path.name + ".unfinished")
    path.parent.mkdir(parents=True, exist_ok=True)
    with unfinished.open("w", encoding="utf-8") as file:
        file.write(json.dumps(content))
        file.flush()
        os.fsync(file.fileno())
    unfinished.replace(path)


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


def _current(content: dict[str, Any]) -> dict[str, Any]:
    """The content in today's format."""
    if content["format_version"] == 1:
        columns = {_RENAMED_SINCE_1.get(name, name): column for name, column in content["columns"].items()}
        return content | {"columns": columns, "calibration": {}}
    # The estimator reads the calibration of format 2 as it is.
    if content["format_version"] not in (2, _VERSION):
        raise ValueError(f"it has format {content['format_version']!r}, and this release reads 1 to {_VERSION}")
    return content
