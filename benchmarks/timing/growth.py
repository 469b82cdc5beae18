"""Each interface, on a small input and on one that is ten times larger. Neither cost may grow faster than the job."""

import re
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path
from subprocess import Popen
from tempfile import TemporaryDirectory
from typing import Any

from timing import inputs, live
from timing.inputs import Load
from timing.processes import SRWO, Cost, calling, cost_of, costs_over, running

SEED = 7
"""Another drive than the goals'."""
Observed = Callable[[Path, int], AbstractContextManager[Popen[str]]]


def step_robot(folder: Path, ticks: int) -> Cost:
    return cost_of(folder, *calling("timing.library", f"step_robot({ticks})"))


def step_crowd(folder: Path, sources: int) -> Cost:
    return cost_of(folder, *calling("timing.library", f"step_crowd({sources}, 600)"))


def table(folder: Path, rows: int) -> Cost:
    (folder / "config.yaml").write_text(inputs.CROWD_CONFIG)
    return cost_of(folder, *calling("timing.library", f"replay_table(500, {rows // 500})"))


def csv_file(folder: Path, rows: int) -> Cost:
    inputs.write_crowd(folder, 500, rows // 500)
    return cost_of(folder, *SRWO, "replay", "log.csv", "--config=config.yaml", "--output=out")


def on_bag(command: str, load: Load, folder: Path, minutes: int) -> Cost:
    inputs.write_bag(folder, load, 60 * minutes, SEED)
    return cost_of(folder, *SRWO, *command.split(), "input.mcap", "--output=out")


def batch(folder: Path, count: int) -> Cost:
    for seed in range(count):
        inputs.write_bag(folder / "bags" / str(seed), inputs.ROVER, 30, seed)
    return cost_of(folder, *SRWO, "replay", "bags", "--output=out")


def node(observed: Observed, folder: Path, size: int) -> Cost:
    with observed(folder, size) as observer:
        return costs_over(live.SECONDS, observer)[0]


def watch(observed: Observed, folder: Path, size: int) -> Cost:
    """The server's and the page's together, while the page is open."""
    with observed(folder, size), running(folder, *SRWO, "watch") as server, _page() as (page, cost_of_page):
        page.goto(re.findall(r"http\S+", server.stdout.readline())[0])
        time.sleep(live.SECONDS)
        before, (served,), after = cost_of_page(), costs_over(live.SECONDS, server), cost_of_page()
    return Cost(served.cpu + (after.cpu - before.cpu) / live.SECONDS, served.megabytes + after.megabytes)


def report(folder: Path, minutes: int) -> Cost:
    """The page's, until it is drawn."""
    on_bag("replay", inputs.ROVER, folder, minutes)
    with _page() as (page, cost_of_page):
        page.goto((folder / "out/report.html").as_uri())
        page.wait_for_selector("body[data-shown]")
        return cost_of_page()


@contextmanager
def _page() -> Iterator[tuple[Any, Callable[[], Cost]]]:
    """A tab, and what gives its main thread's CPU so far and its JavaScript heap."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1400, "height": 900})
        session = page.context.new_cdp_session(page)
        session.send("Performance.enable", {"timeDomain": "threadTicks"})

        def cost() -> Cost:
            metrics = {each["name"]: each["value"] for each in session.send("Performance.getMetrics")["metrics"]}
            return Cost(metrics["TaskDuration"], metrics["JSHeapTotalSize"] / 2**20)

        yield page, cost


_GIVEN = "--config=config.yaml"
JOBS: dict[str, tuple[Callable[[Path, int], Cost], int, str]] = {
    "`step` of a robot": (step_robot, 3000, "ticks"),
    "`step_arrays`, 600 ticks": (step_crowd, 500, "sources"),
    "`tables.replay`, smoothed": (table, 100_000, "rows"),
    "`srwo replay` of a CSV file": (csv_file, 100_000, "rows"),
    "`srwo replay` of a robot": (partial(on_bag, f"replay {_GIVEN}", inputs.ROVER), 3, "minutes"),
    "`srwo replay` of a robot, smoothed": (partial(on_bag, f"replay {_GIVEN} --smooth", inputs.ROVER), 3, "minutes"),
    "`srwo replay` of a robot, with no configuration": (partial(on_bag, "replay", inputs.ROVER), 3, "minutes"),
    "`srwo replay` of a drone, with no configuration": (partial(on_bag, "replay", inputs.DRONE), 1, "minutes"),
    "`srwo replay` with 100 joints on `/tf`": (partial(on_bag, "replay", inputs.ROVER_WITH_ARM), 1, "minutes"),
    "A batch of 30 s bags": (batch, 2, "bags"),
    "`srwo whatif`": (partial(on_bag, f"whatif {_GIVEN}", inputs.ROVER), 1, "minutes"),
    "Opening a report": (report, 3, "minutes"),
}
"""By name: what measures it, the small input's size, and the unit of that."""
SERVICES: dict[str, tuple[Callable[[Path, int], Cost], int, str]] = {
    "The node, of a crowd": (partial(node, live.crowd), 100, "sources"),
    "The node, of a fleet": (partial(node, live.fleet), 3, "robots"),
    "`srwo watch` and its page, of a crowd": (partial(watch, live.crowd), 100, "sources"),
    "`srwo watch` and its page, of a fleet": (partial(watch, live.fleet), 3, "robots"),
}


def print_table(is_wanted: Callable[[str], bool]) -> None:
    print("| Interface | Sizes | CPU | Peak memory |\n" + "|---" * 4 + "|")
    for name, (measure, size, unit) in (JOBS | SERVICES).items():
        if not is_wanted(name):
            continue
        with TemporaryDirectory() as first, TemporaryDirectory() as second:
            small, large = measure(Path(first), size), measure(Path(second), 10 * size)
        cpu = (
            f"{small.cpu:.1f} and {large.cpu:.1f} s"
            if name in JOBS
            else f"{small.cpu:.0%} and {large.cpu:.0%} of a core"
        )
        memory = f"{small.megabytes:.0f} and {large.megabytes:.0f} MB"
        print(f"| {name} | {size:,} and {10 * size:,} {unit} | {cpu} | {memory} |", flush=True)
