"""A demo while it runs: its start, its table in the terminal, and when it ends."""

import os
import random
import time
from collections.abc import Callable
from threading import Event
from typing import TYPE_CHECKING, Any

from srwo_ros.cli.live_table import live_table
from srwo_ros.cli.terminal import say
from srwo_ros.nodes.available import RosError
from srwo_ros.sim.scenario import Scenario

if TYPE_CHECKING:
    from srwo_ros.nodes.monitor import Monitor

_STARTUP_SECONDS = 120
_SETTLING_SECONDS = 1.5
_DISCOVERY_SECONDS = 0.5
_DOMAINS_TRIED = 5
_LONGEST_STAY = 3600.0
"""Seconds. All that a demo's observers hear is kept in memory, and replayed for the results."""


class LiveDemo:
    """It lasts for the scenario's duration, and beyond that if it `stays`. `stop` ends it early."""

    def __init__(self, scenario: Scenario, stop: Event) -> None:
        self._scenario, self._stop = scenario, stop
        self.stays: Callable[[], bool] = lambda: False
        self.start = 0.0
        """When the scenario began, in seconds."""

    def shown(self) -> dict[str, Any]:
        """What the live view says of it."""
        keys = self._scenario.keys
        return {
            "name": self._scenario.path.stem,
            "description": keys.description,
            "elapsed": time.time() - self.start if self.start else None,
            "duration": None if self.stays() else keys.duration,
            "is_ending": self._stop.is_set(),
        }

    def begin(self, monitor: "Monitor", check: Callable[[], None]) -> None:
        """Wait for the nodes, and start the scenario. `check` raises if one of them has ended."""
        deadline = time.monotonic() + _STARTUP_SECONDS
        while monitor.ready() < monitor.node_count:
            check()
            if self._stop.wait(0.1):
                raise KeyboardInterrupt
            if time.monotonic() > deadline:
                raise RosError(
                    f"only {monitor.ready()} of {monitor.node_count} nodes were found; "
                    "check that DDS can use this host's loopback"
                )
        monitor.spin()
        self._stop.wait(_SETTLING_SECONDS / 2)
        self.start = round(time.time() + _SETTLING_SECONDS, 1) + 0.0005
        monitor.begin(self.start)

    def follow(self, monitor: "Monitor", check: Callable[[], None], url: str) -> None:
        """Record and show it until it ends."""
        duration = self._scenario.keys.duration
        with live_table(url) as show:
            while not self._stop.is_set():
                elapsed = time.time() - self.start
                if elapsed >= (max(duration, _LONGEST_STAY) if self.stays() else duration):
                    break
                monitor.spin()
                if monitor.strangers():
                    raise _domain_in_use()
                sources = {name: each.sources for name, each in monitor.recordings.items()}
                if self._scenario.keys.layout == "fleet":
                    sources = {"": list({each.source_id: each for own in sources.values() for each in own}.values())}
                if elapsed > 0 and show(elapsed, sources):
                    check()
        if self.stays():
            say("Replaying what was heard, for the results.")


def keep_to_ourselves() -> None:
    """Unless told otherwise, stay on this machine, and in a domain that nobody else uses."""
    from srwo_ros.nodes.monitor import is_domain_free
    from srwo_ros.nodes.runtime import ros_session

    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ.setdefault("ROS_LOCALHOST_ONLY", "1")
    os.environ.setdefault("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    given = os.environ.get("ROS_DOMAIN_ID")
    for domain in [given] if given else map(str, random.sample(range(1, 101), _DOMAINS_TRIED)):
        os.environ["ROS_DOMAIN_ID"] = domain
        with ros_session([]) as stop:
            if is_domain_free(_DISCOVERY_SECONDS) and not stop.is_set():
                return
        if stop.is_set():
            raise KeyboardInterrupt
    raise _domain_in_use()


def _domain_in_use() -> RosError:
    return RosError(
        f"ROS_DOMAIN_ID={os.environ['ROS_DOMAIN_ID']} is in use by another observer or its sources; "
        "end those, or set ROS_DOMAIN_ID to another number"
    )
