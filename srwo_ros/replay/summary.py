"""summary.json."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from srwo_ros.config.schema import Config
from srwo_ros.core.estimators.estimate import Calibration, SourceStatus
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.drops import Drops
from srwo_ros.core.team.setting import LONE
from srwo_ros.replay.history import RELOCATED, Episode, FaultHistory
from srwo_ros.replay.replay import Replay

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
    faults = [
        _entry("target" if account.source_id in history.markers else "source", account.source_id, each.reason, each)
        for account in history.accounts(sources)
        if account.notable
        for each in account.episodes
    ]
    faults += [_entry("target", name, RELOCATED, each) for name, own in history.relocated().items() for each in own]
    conflicts = [_entry("source", name, each.reason, each) for name, own in history.conflicts().items() for each in own]
    return {"faults": faults, "conflicts": conflicts}


def summarise_robots(replay: Replay) -> dict[str, Any]:
    """Who was estimated, unless there are no names, and how often an estimate jumped to its sources."""
    found: dict[str, Any] = {"overruled": sum(each.overrulings for each in replay.team.estimators.values())}
    named, targets = replay.history.robots - {LONE}, replay.config.targets.keys()
    if replay.has_names:
        found |= {"robots": sorted(named - targets), "targets": sorted(named & targets)}
    return found


def write_summary(folder: Path, summary: dict[str, Any]) -> None:
    """Write summary.json."""
    (folder / "summary.json").write_text(json.dumps(summary, indent=1) + "\n", encoding="utf-8")


def _entry(key: str, name: str, reason: str, episode: Episode) -> dict[str, Any]:
    end = episode.end / NANOSECONDS if episode.ended else None
    return {key: name, "reason": reason, "start": episode.start / NANOSECONDS, "end": end}
