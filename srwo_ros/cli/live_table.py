"""The demo's table of sources and weights."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live
from rich.table import Table
from rich.text import Text

from srwo_ros.cli.terminal import say
from srwo_ros.core.estimators.estimate import SourceStatus
from srwo_ros.core.text import printable

_Sources = Mapping[str, Sequence[SourceStatus]]
_BAR = 20
_MAX_PIPED = 40


@contextmanager
def live_table(url: str) -> Iterator[Callable[[float, _Sources], bool]]:
    """A function that takes the time and each observer's sources, and says whether it drew them."""
    terminal, due = sys.stdout.isatty(), 0.0
    console = Console()

    def show(elapsed: float, observers: _Sources) -> bool:
        nonlocal due
        if elapsed < due:
            return False
        due = elapsed + (0.2 if terminal else 2.0)
        if terminal:
            live.update(_table(elapsed, observers, console.height - 6, url), refresh=True)
        for name, sources in () if terminal else observers.items():
            cells = [f"{each.source_id}={each.weight:.2f}" for each in sorted(sources)[:_MAX_PIPED]]
            say(" ".join(filter(None, [f"{elapsed:5.1f} s", name, *(cells or ["waiting"])])))
        return True

    with Live(console=console if terminal else Console(quiet=True), auto_refresh=False, redirect_stdout=False) as live:
        yield show


def _table(elapsed: float, observers: _Sources, room: int, url: str) -> Table:
    rows = [(name, each) for name, sources in observers.items() for each in sorted(sources)]
    shown = sorted(sorted(rows, key=lambda row: (not row[1].distrusted, -row[1].tick_count))[: max(room, 1)])
    hidden = f", and {len(rows) - len(shown)} more sources" if len(shown) < len(rows) else ""
    table = Table(
        "source",
        "weight",
        "",
        "score",
        "ticks",
        "status",
        "why",
        box=None,
        caption=f"{elapsed:.1f} s{hidden}\nlive view: {url}",
    )
    for name, each in shown:
        colour = "red" if each.distrusted else "green" if each.weight >= 0.5 and each.status != "silent" else "yellow"
        cells = (
            printable(f"{name}/{each.source_id}" if name else each.source_id),
            f"{each.weight:.2f}",
            ("#" * round(_BAR * each.weight)).ljust(_BAR, "."),
            f"{each.score:.2f}",
            str(each.tick_count),
            each.status,
            each.reason,
        )
        table.add_row(*map(Text, cells), style=colour)
    return table
