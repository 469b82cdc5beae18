"""What every kind of recorded input offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any

from srwo_ros.config.schema import Config
from srwo_ros.core.errors import SrwoError
from srwo_ros.core.readings.drops import Drops
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.frames.origin import Origin
from srwo_ros.frames.transform import Transform
from srwo_ros.frames.tree import SensorLink

Warn = Callable[[str], None]


class LogError(SrwoError):
    """A file that cannot be read or written."""


class Log(ABC):
    """Measurements as they arrived. `read` counts those met so far, dropped ones included."""

    from_messages = False
    """Whether it holds ROS messages, which arrive with a delay and may describe their source."""

    def __init__(self) -> None:
        self.drops = Drops()
        self.read = 0
        self.topics: set[str] = set()
        """Those that it takes, if it is a bag."""

    @abstractmethod
    def arrivals(self) -> Iterator[tuple[int, Measurement]]:
        """Each measurement, with the time on the observer's clock when it arrived."""

    def records(self) -> Iterator[Any]:
        """What `arrivals` is made from, for a caller that changes it on the way. Each is a tuple, with a time first."""
        return self.arrivals()

    def converted(self, records: Iterator[Any]) -> Iterator[tuple[int, Measurement]]:
        """The arrivals in the next of its `records`, but for any that have to wait for a later one."""
        return records

    def remainder(self) -> Iterator[tuple[int, Measurement]]:
        """Those that still wait, once there are no more records."""
        return iter(())

    def mount_of(self, source_id: str) -> Transform | None:
        """Where a source's messages have last been taken to come from, if they name a frame."""
        return None

    def link_of(self, source_id: str) -> SensorLink | None:
        """The static link that places a source, if it is one of standard messages."""
        return None

    def origin(self, config: Config) -> Origin:
        """Where the world frame is, by now."""
        return Origin(config)

    @abstractmethod
    def progress(self) -> float:
        """How much has been read, from 0 to 1."""
