"""What the live view costs, with 1,000 sources and with 30 robots: python benchmarks/watch.py [PICTURES]"""

import re
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from live import cpu_seconds
from playwright.sync_api import sync_playwright

from srwo_ros.cli import fleet
from srwo_ros.core.share import share_folder
from srwo_ros.sim.scenario import crewed, load_scenario

SECONDS = 15
HISTORY_SECONDS = 60
LETTING_GO_SECONDS = 5
TRACKER = share_folder() / "config/observers/tracker.yaml"
CROWD = f"""
observer: {TRACKER}
truth: {{amplitudes: [6, 4], frequencies: [0.15, 0.25]}}
groups:
  valid: {{count: 900, activity: 0.1}}
  nuisance: {{count: 100, activity: 0.1, fault: bias, size: 10}}
"""


@contextmanager
def srwo(*words: object) -> Iterator[Any]:
    command = [sys.executable, "-m", "srwo_ros.cli.main", *map(str, words)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as child:
        try:
            yield child
        finally:
            child.terminate()


def crowd(folder: Path) -> tuple[Path, list[object]]:
    """The observer's file, and the command that feeds it."""
    (path := folder / "crowd.yaml").write_text(CROWD)
    return TRACKER, ["source", "--ros-args", "-p", f"scenario:={path}", "-p", "truth_topic:=truth"]


def robots(folder: Path) -> tuple[Path, list[object]]:
    """They are played from a bag, since DDS would not find a node for each."""
    scenario = load_scenario("fleet", duration=HISTORY_SECONDS + 4 * SECONDS)
    fleet.simulate(folder, "fleet.mcap", replace(scenario, observer=crewed(scenario.observer, 30)), 0)
    return folder / "fleet.config.yaml", ["play", folder / "fleet.mcap"]


def shares(*pids: int) -> list[float]:
    """Of a core, in percent."""
    before = list(map(cpu_seconds, pids))
    time.sleep(SECONDS)
    return [100 * (cpu_seconds(pid) - earlier) / SECONDS for pid, earlier in zip(pids, before, strict=True)]


def measure(browser: Any, name: str, config: Path, feeding: list[object]) -> None:
    with ExitStack() as stack:
        observer = stack.enter_context(srwo("observer", "--ros-args", "-p", f"config:={config}"))
        watch = stack.enter_context(srwo("watch"))
        url = re.findall(r"http\S+", watch.stdout.readline())[0]
        stack.enter_context(srwo(*feeding))

        page = browser.new_page(viewport={"width": 1400, "height": 900})
        page.goto(url)
        time.sleep(HISTORY_SECONDS)
        session = page.context.new_cdp_session(page)
        session.send("Performance.enable", {"timeDomain": "threadTicks"})
        page.evaluate("performance.clearResourceTimings()")
        looked_at = shares(observer.pid, watch.pid)
        metrics = {each["name"]: each["value"] for each in session.send("Performance.getMetrics")["metrics"]}
        sizes = page.evaluate("performance.getEntriesByType('resource').map((each) => each.encodedBodySize)")
        for folder in sys.argv[1:]:
            page.screenshot(path=Path(folder, f"{name}.png"), full_page=True)
        page.close()
        time.sleep(LETTING_GO_SECONDS)
        idle = shares(observer.pid, watch.pid)
        print(
            f"{name}: the observer takes {idle[0]:.0f}% of a core, and {looked_at[0]:.0f}% with a page open; "
            f"srwo watch {idle[1]:.1f}% and {looked_at[1]:.0f}%. The page shows {len(sizes) / SECONDS:.1f} frames a "
            f"second, each of {max(sizes) / 1e3:.0f} kB and {1e3 * metrics['TaskDuration'] / len(sizes):.0f} ms of CPU"
        )


def main() -> None:
    with TemporaryDirectory() as folder, sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        measure(browser, "1,000 sources", *crowd(Path(folder)))
        measure(browser, "30 robots", *robots(Path(folder)))


if __name__ == "__main__":
    main()
