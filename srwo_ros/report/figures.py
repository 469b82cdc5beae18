"""What a figure shows, as plain data. It knows nothing of where that came from, or of how it is drawn."""

from collections.abc import Sequence
from typing import NamedTuple

from srwo_ros.core.arrays import Floats
from srwo_ros.report import styles
from srwo_ros.report.styles import Style


class Mark(NamedTuple):
    """A span in seconds from the start, such as a fault, of the source, robot or target of this `name`.

    One that `is_open` had not ended when the run did.
    """

    name: str
    reason: str
    start: float
    end: float
    style: Style = styles.FAULT
    is_open: bool = False

    @property
    def seconds(self) -> float:
        """Its length."""
        return self.end - self.start


class Line(NamedTuple):
    """`rows` are of a time, a value, and perhaps how far a band reaches to either side.

    One that is not `shown` can be, from the legend.
    """

    label: str
    rows: Floats
    style: Style
    shown: bool = True


class Chart(NamedTuple):
    """Lines over time. `marks` are shaded."""

    title: str
    unit: str
    lines: Sequence[Line]
    marks: Sequence[Mark] = ()


class Layer(NamedTuple):
    """Of a map. Each of `paths` has rows of a time, x and y. The cursor follows those that are `followed`."""

    label: str
    paths: Sequence[Floats]
    style: Style
    followed: bool = False
    shown: bool = True
    is_reckoned: bool = False


class Place(NamedTuple):
    """`mark` is a span that begins here."""

    name: str
    x: float
    y: float
    mark: Mark | None = None


class Plan(NamedTuple):
    """A map. `places` are landmarks, robots at the end, and sources that are too many for a track each."""

    layers: Sequence[Layer]
    places: Sequence[Place]
    onsets: Sequence[Place]
    labels: Sequence[Place]
