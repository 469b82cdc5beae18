"""What the commands print."""

import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from srwo_ros.core.estimators.estimate import SourceStatus
from srwo_ros.core.text import printable
from srwo_ros.replay.history import FaultHistory

_QUIET_SECONDS = 1.0
_PIPED_INTERVAL = 10.0
_MAX_NAMED = 20


def say(text: str) -> None:
    """A line on stdout, whatever its encoding."""
    encoding = sys.stdout.encoding or "utf-8"
    print(printable(text).encode(encoding, "backslashreplace").decode(encoding), flush=True)


def warn(text: str, kind: str = "warning") -> None:
    """A message on stderr."""
    erase = "\r\x1b[K" if sys.stderr.isatty() else ""
    print(f"{erase}srwo: {kind}: " + "\n".join(map(printable, text.split("\n"))), file=sys.stderr, flush=True)


def distrust_line(sources: Sequence[SourceStatus]) -> str:
    """Who is distrusted, and why."""
    names = [f"{source.source_id} ({source.reason})" for source in sorted(sources) if source.distrusted]
    more = f" and {len(names) - _MAX_NAMED} more" if len(names) > _MAX_NAMED else ""
    return f"distrusted: {', '.join(names[:_MAX_NAMED]) or 'none'}{more}"


@contextmanager
def progress(label: str, piped_interval: float = _PIPED_INTERVAL) -> Iterator[Callable[[float], None]]:
    """A function to call often, with the share that is done. Work that takes a while then shows how far it is."""
    terminal = sys.stderr.isatty()
    due = time.monotonic() + (_QUIET_SECONDS if terminal else piped_interval)

    def show(done: float) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + (0.2 if terminal else piped_interval)
            print(f"{label} {min(done, 1):.0%}", end="\r" if terminal else "\n", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        if terminal:
            print("\x1b[K", end="", file=sys.stderr, flush=True)


def tell_faults(history: FaultHistory, sources: Sequence[SourceStatus], label: str = "") -> None:
    """A line for each source that the report names."""
    lines = [
        f"{history.subject(each)} was {history.when(each.episodes, reasons=True)}"
        for each in history.accounts(sources)
        if each.notable
    ]
    lines += [
        f"{name} was carried off, or began from a wrong pose, and was found again at {history.elapsed(each.end):.1f} s"
        for name, own in history.relocated().items()
        for each in own
    ]
    lines += [
        f"{name} was in a conflict {history.when(own)}: nothing could say who was wrong, or the model did not fit"
        for name, own in history.conflicts().items()
    ]
    if lines:
        say(f"{label}during the run:")
    for line in lines[:_MAX_NAMED]:
        say(f"  {label}{line}")
    if len(lines) > _MAX_NAMED:
        say(f"  {label}and {len(lines) - _MAX_NAMED} more, in summary.json")


def tell_error(summary: Mapping[str, Any], truth: Path | None) -> None:
    """Against the truth, if that was given."""
    if "rmse" in summary:
        for label, scores in (("", summary), (", smoothed", summary.get("smoothed"))):
            if scores:
                figures = f"rmse {scores['rmse']:.4g}, nees {scores['nees']:.3g}, largest {scores['max_error']:.4g}"
                say(f"error against the truth{label}: {figures}")
        for name, each in summary.get("accuracy", {}).items():
            relative = f", relative {each['relative']:.3g} m in {each['stretch']:g} m" if each["relative"] else ""
            say(f"  position, {name}: absolute {each['absolute']:.3g} m{relative}")
        if "alignment" in summary:
            say(f"  {summary['alignment']}")
    elif truth:
        warn(f"no stamp of {truth} is within the replay, so the error is not measured; check its clock")
