"""An estimate from before a robot's first position is of no place at all, so it is not kept."""

import shutil
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from srwo_ros.core.team.team import Tick, is_placed
from srwo_ros.logs.csv.cells import text_cell


class FirstPlaces:
    """When each robot first knew where it is. One that never does keeps all its dead reckoning."""

    def __init__(self, state_names: Sequence[str]) -> None:
        self._has_position = state_names[0] == "x"
        self.stamps: dict[str, int] = {}
        """By robot that has been placed, the stamp of the tick that did it."""
        self._waited = Counter[str]()

    def add(self, tick: Tick) -> None:
        """Take the next tick."""
        for name in tick.robots.keys() - self.stamps.keys():
            if self._has_position and not is_placed(tick.robots[name]):
                self._waited[name] += 1
            else:
                self.stamps[name] = tick.stamp

    @property
    def ticks_before(self) -> dict[str, int]:
        """By robot that has been placed, how many went by until then."""
        return {name: self._waited[name] for name in self.stamps}

    @property
    def ticks_before_first(self) -> int:
        """How many went by until some robot was placed, if one was."""
        return min(self.ticks_before.values(), default=0)

    def keeps(self, robot: str, stamp: int) -> bool:
        """Once the run is over: whether its estimate at this stamp is to be written."""
        return stamp >= self.stamps.get(robot, stamp)

    def cut(self, path: Path, *, with_names: bool) -> None:
        """Once the run is over: take the rows that are not to be kept out of a file that has a row for each tick."""
        left = Counter(
            {f"{text_cell(name)}," if with_names else "": count for name, count in self.ticks_before.items()}
        )
        if not left.total():
            return
        whole = path.replace(path.with_suffix(".whole"))
        with whole.open(encoding="utf-8", newline="") as old, path.open("w", encoding="utf-8", newline="") as new:
            new.write(old.readline())
            while left.total() and (row := old.readline()):
                after_stamp = row.partition(",")[2]
                robot = next(filter(after_stamp.startswith, +left), None)
                if robot is None:
                    new.write(row)
                else:
                    left[robot] -= 1
            shutil.copyfileobj(old, new)
        whole.unlink()
