"""summary.json."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from srwo_ros.config.schema import Config
from srwo_ros.core.estimators.estimate import Calibration, SourceStatus
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.drops import Drops
from srwo_ros.replay.history import Episode, FaultHistory

_VERSION = 1


def summarise(
    config: Config, ticks: int, read: int, drops: Drops, sources: Sequence[SourceStatus], learned: Iterable[Calibration]
) -> dict[str, Any]:
    """How things stand at the end of a run."""
    entries: dict[str, dict[str, Any]] = {
        name: {"weight": weight, "score": score, "count": count, "status": status, "reason": reason}
        for name, weight, score, count, _, status, reason in sorted(sources)
    }
    for each in learned:
        for key, figure in (("offset", each.offset), ("scale", each.scale), ("variance", each.variance)):
            if figure is not None and each.source_id in entries:
                entries[each.source_id].setdefault(key, {})[each.value] = figure
    return {
        "format_version": _VERSION,
        "estimator": config.estimator,
        "ticks": ticks,
        "measurements_read": read,
        "dropped": drops.by_reason(),
        "dropped_by_source": drops.by_source(),
        "distrusted": sorted(source.source_id for source in sources if source.distrusted),
        "sources": entries,
    }


def summarise_faults(history: FaultHistory, sources: Sequence[SourceStatus]) -> dict[str, Any]:
    """What happened during it."""
    named = [account for account in history.accounts(sources) if account.notable]
    return {
        "faults": [_entry(account.source_id, each) for account in named for each in account.episodes],
        "conflicts": [_entry(name, each) for name, own in history.conflicts().items() for each in own],
    }


def write_summary(folder: Path, summary: dict[str, Any]) -> None:
    """Write summary.json."""
    (folder / "summary.json").write_text(json.dumps(summary, indent=1) + "\n", encoding="utf-8")


def _entry(source_id: str, episode: Episode) -> dict[str, Any]:
    end = episode.end / NANOSECONDS if episode.ended else None
    return {"source": source_id, "reason": episode.reason, "start": episode.start / NANOSECONDS, "end": end}
