"""summary.json."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from srwo_ros.config.robots import listed_sources
from srwo_ros.config.schema import Config
from srwo_ros.core.estimators.estimate import Calibration, SourceStatus
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.drops import Drops
from srwo_ros.core.team.setting import LONE
from srwo_ros.frames.transform import IDENTITY
from srwo_ros.messages.registry import full_name
from srwo_ros.replay.history import RELOCATED, Episode, FaultHistory
from srwo_ros.replay.placements import joint_keys, mount_keys
from srwo_ros.replay.replay import Replay

_VERSION = 1
_LEARNED = ("offset", "offset_deviation", "scale", "scale_deviation", "variance", "variance_deviation")
_CONVERTING_KEYS = ("fields", "differential", "twist_in_world")
"""With one of these, the values that the estimator reads are not the message's own."""
_UNIT_FACTOR = 3.0
"""A `scale` beyond this converts a unit, and is no calibration."""


def summarise(
    config: Config, ticks: int, read: int, drops: Drops, sources: Sequence[SourceStatus], learned: Iterable[Calibration]
) -> dict[str, Any]:
    """How things stand at the end of a run."""
    entries: dict[str, dict[str, Any]] = {
        name: {"weight": weight, "score": score, "count": count, "status": status, "reason": reason}
        for name, weight, score, count, _, status, reason in sorted(sources)
    }
    for each in learned:
        for key in _LEARNED:
            if (figure := getattr(each, key)) is not None and each.source_id in entries:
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


def summarise_inputs(replay: Replay) -> dict[str, dict[str, Any]]:
    """By source, how its messages were read, which ties what was learned to a driver, and any joint that TF lacks."""
    found, log = dict[str, dict[str, Any]](), replay.log
    for name, source in listed_sources(replay.config).items():
        if not (source.topic and log.from_messages):
            continue
        read: dict[str, Any] = {"topic": "/" + source.topic.lstrip("/"), "message": full_name(source.message)}
        read["converted_by"] = [key for key in _CONVERTING_KEYS if getattr(source, key)]
        if any(not 1 / _UNIT_FACTOR < abs(scale) < _UNIT_FACTOR for scale in source.scale or ()):
            read["converted_by"].append("scale")
        found[name] = {"input": read}
        mount, link = log.mount_of(name), log.link_of(name)
        if mount and mount is not IDENTITY:
            read["mount"] = mount_keys(mount)
        if mount and link and source.mount.xyz and mount_keys(mount) != mount_keys(link.child_in_base):
            found[name]["joint"] = joint_keys(link, mount)
    return found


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
