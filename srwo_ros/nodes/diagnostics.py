"""/diagnostics, and the log's throttled account of the same."""

import time
from collections.abc import Mapping, Sequence
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from srwo_ros.core.estimators.estimate import SourceStatus
from srwo_ros.core.readings.drops import Drops
from srwo_ros.core.team.team import Team, Tick
from srwo_ros.core.text import printable
from srwo_ros.core.time.ticks import format_stamp
from srwo_ros.diagnosis.finding import Finding
from srwo_ros.nodes.coverage import Coverage
from srwo_ros.nodes.examiner import told
from srwo_ros.nodes.runtime import ThrottledLog
from srwo_ros.replay.history import CONFLICT, FaultHistory

_INTERVAL = 0.9
_RECENT_SECONDS = 5.0
_MAX_SOURCES_LISTED = 100
# Dropped by design, and no sign of a fault.
_ROUTINE = ("superseded", "banned", "reset", "not_its_own", "warm_up", "no_cooperation")
_MISTAKES = {"late", "future", "wrong_frame"}
_POINTER = "for a mistake of units, frames or clocks, see the status `findings`, or run `srwo replay` on a bag"


class Diagnostics:
    """A status each for the inputs, drops, timing, observability and findings, and for each source in trouble."""

    def __init__(self, node: Any, team: Team, drops: Drops, log: ThrottledLog) -> None:
        self._node, self._team, self._drops, self._log = node, team, drops, log
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._coverage, self._history = Coverage(team), FaultHistory(team.rate)
        self._started = self._due = time.monotonic()
        self._counted: dict[str, int] = {}
        self._logged: dict[str, int] = {}
        self._happened: dict[str, float] = {}
        self._announced: set[str] = set()
        self._listed: list[str] = []
        self._ticks = self._overruns = 0
        self._longest = 0.0

    def add(self, tick: Tick) -> None:
        """Take a tick, before the next is run."""
        self._coverage.add(tick)
        self._history.add_tick(tick, self._team)

    def note_ticks(self, ticks: int, seconds: float, *, simulated: bool) -> None:
        """Count ticks that ran together. On the wall clock, all but the last of them were late."""
        self._ticks += ticks
        self._longest = max(self._longest, seconds / max(ticks, 1))
        if late := (0 if simulated else max(ticks - 1, 0)) or ticks * (seconds * self._team.rate > ticks):
            self._overruns += late
            self._happened["overrun"] = time.monotonic()

    def report(
        self, failures: Sequence[str], problems: Mapping[str, str], read: int, findings: Sequence[Finding]
    ) -> None:
        """Publish, once a second. `failures` are errors, and `problems` says why nothing may be happening."""
        if time.monotonic() < self._due:
            return
        if failures:
            self._log.warn("failures", "; ".join(failures[:5]))
        self._due = time.monotonic() + _INTERVAL
        if time.monotonic() - self._started > _RECENT_SECONDS:
            fresh = [text for text in problems.values() if text not in self._announced]
            if fresh and self._log.warn("problems", "; ".join(fresh[:5])):
                self._announced |= set(fresh) if len(self._announced) < 1000 else set()
        # These also write to the log, so they are made whether or not anyone listens.
        drops, sources = self._drop_status(), self._source_statuses()
        longest, self._longest = self._longest, 0.0
        if not self._publisher.get_subscription_count():
            return
        lost = self._coverage.lost()
        overrun = "ticks take longer than their period; lower `rate`" if self._is_recent("overrun") else ""
        timing = {"ticks": self._ticks, "overruns": self._overruns, "longest_tick_ms": f"{1e3 * longest:.2f}"}
        inputs = self._status("inputs", "; ".join([*failures, *problems.values()][:10]), {"measurements_read": read})
        if failures:
            inputs.level = DiagnosticStatus.ERROR
        message = DiagnosticArray()
        message.header.stamp = self._node.get_clock().now().to_msg()
        message.status = [
            inputs,
            drops,
            self._status("timing", overrun, timing),
            self._status("observability", f"no trusted source observes {'; '.join(lost):.500}" if lost else "", {}),
            self._finding_status(findings),
            *sources,
        ]
        self._publisher.publish(message)

    def close(self) -> None:
        """Give up the publisher."""
        self._node.destroy_publisher(self._publisher)

    def _drop_status(self) -> Any:
        totals = self._drops.by_reason()
        faults = [reason for reason in totals if reason not in _ROUTINE]
        for reason in faults:
            if totals[reason] > self._counted.get(reason, 0):
                self._happened[reason] = time.monotonic()
            if totals[reason] > self._logged.get(reason, 0) and self._log.warn(reason, self._drops.describe(reason)):
                self._logged[reason] = totals[reason]
        self._counted = totals
        recent = list(filter(self._is_recent, faults))
        texts = [*map(self._drops.describe, recent), *[_POINTER] * bool(_MISTAKES.intersection(recent))]
        return self._status("drops", "; ".join(texts), totals)

    def _finding_status(self, findings: Sequence[Finding]) -> Any:
        names = [f"{'perhaps ' * (not each.certain)}{each.source} ({each.kind})" for each in findings]
        return self._status("findings", ", ".join(names), dict(zip(names, map(told, findings), strict=True)))

    def _source_statuses(self) -> list[Any]:
        sources = self._team.sources()
        # An ID that was heard once and never again is not a sensor that has failed.
        flagged = [each for each in sources if each.distrusted or (each.status == "silent" and each.tick_count > 2)]
        conflicting = [each for each in sources if each.reason == CONFLICT]
        flagged.sort(key=lambda each: not each.distrusted)
        distrusted = [f"{each.source_id!r} ({each.reason})" for each in flagged if each.distrusted]
        if set(distrusted) - self._announced and self._log.warn(
            "distrust", f"distrusting {', '.join(distrusted):.500}"
        ):
            self._announced |= set(distrusted) if len(self._announced) < 1000 else set()
        counts = {"known": len(sources), "distrusted": len(distrusted), "silent": len(flagged) - len(distrusted)}
        overruled = sum(each.overrulings for each in self._team.estimators.values())
        counts |= {"overruled": overruled, "in_conflict": len(conflicting)}
        troubles = [f"{len(distrusted)} distrusted"] * bool(distrusted)
        troubles += [f"{len(conflicting)} in a conflict, or not fitting the model"] * bool(conflicting)
        # A status that stopped coming would go stale, which diagnostic_aggregator counts as an error.
        troubled = {each.source_id: each for each in conflicting + flagged}
        fresh = [name for name in troubled if name not in self._listed]
        self._listed += fresh[: _MAX_SOURCES_LISTED - len(self._listed)]
        summary = self._status("sources", "; ".join(troubles + [_POINTER] * bool(troubles)), counts)
        return [summary, *(self._source_status(name, troubled.get(name)) for name in self._listed)]

    def _source_status(self, name: str, source: SourceStatus | None) -> Any:
        if source is None:
            return self._status(f"source {name}", "", {})
        values: dict[str, object] = {"weight": source.weight, "score": source.score, "count": source.tick_count}
        if (since := self._history.since(name)) is not None:
            values["since"] = format_stamp(since)
        trouble = source.status if source.status == source.reason else f"{source.status}: {source.reason}"
        return self._status(f"source {name}", trouble, values)

    def _is_recent(self, event: str) -> bool:
        return time.monotonic() - self._happened.get(event, -_RECENT_SECONDS) < _RECENT_SECONDS

    def _status(self, name: str, trouble: str, values: Mapping[str, object]) -> Any:
        own = self._node.get_fully_qualified_name()
        return DiagnosticStatus(
            level=DiagnosticStatus.WARN if trouble else DiagnosticStatus.OK,
            name=printable(f"{own.lstrip('/')}: {name}"),
            message=printable(trouble or "ok"),
            hardware_id=own,
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
