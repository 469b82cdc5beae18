"""Poses over time, and TUM's files of them."""

import re
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from srwo_ros.config.encoding import decode
from srwo_ros.core.algebra.rotations import exp, inverse, log, matrix_of, quaternion_of, rotations_of
from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.limits import MAX_MAGNITUDE
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.time.ticks import format_stamp
from srwo_ros.logs.log import LogError, Warn
from srwo_ros.messages.axes import ANGLES, POSITION

_TUM_COLUMNS = 8
_GAP_INTERVALS, _LEAST_GAP = 5, NANOSECONDS
_LATEST = 2**32
_FIRST_NUMBER = re.compile(r"[-+]?\.?\d")


class Trajectory(NamedTuple):
    """In stamp order. `attitudes` are matrices, if it has any. The `positions` of fixes are `geodetic` at first."""

    stamps: Ints
    positions: Floats
    attitudes: Floats | None
    geodetic: bool = False

    def take(self, index: Any) -> "Trajectory":
        """Some of its poses."""
        attitudes = None if self.attitudes is None else self.attitudes[index]
        return Trajectory(self.stamps[index], self.positions[index], attitudes, self.geodetic)

    def ordered(self) -> "Trajectory":
        """With one pose for each stamp."""
        return self.take(np.unique(self.stamps, return_index=True)[1])

    def covers(self, stamps: Ints) -> Any:
        """Which of these are within it, and in no gap."""
        steps, after = np.diff(self.stamps), np.searchsorted(self.stamps, stamps).clip(1, len(self.stamps) - 1)
        longest = max(_GAP_INTERVALS * np.median(steps), _LEAST_GAP)
        return (stamps >= self.stamps[0]) & (stamps <= self.stamps[-1]) & (steps[after - 1] <= longest)

    def at(self, stamps: Ints) -> "Trajectory":
        """Interpolated."""
        after = np.searchsorted(self.stamps, stamps).clip(1, len(self.stamps) - 1)
        first, second = self.take(after - 1), self.take(after)
        shares, attitudes = ((stamps - first.stamps) / (second.stamps - first.stamps))[:, None], None
        if first.attitudes is not None and second.attitudes is not None:
            attitudes = exp(shares * log(second.attitudes @ inverse(first.attitudes))) @ first.attitudes
        return Trajectory(stamps, first.positions + shares * (second.positions - first.positions), attitudes)


def trajectory_of(stamps: Ints, names: Sequence[str], rows: Floats) -> Trajectory:
    """Of states with these names. One that is not among them is zero."""

    def columns(wanted: Sequence[str]) -> Floats:
        return np.column_stack([rows[:, names.index(name)] if name in names else 0 * rows[:, 0] for name in wanted])

    return Trajectory(stamps, columns(POSITION), matrix_of(columns(ANGLES)) if "yaw" in names else None)


def tum_lines(trajectory: Trajectory) -> Iterable[str]:
    """The stamp, x y z, and the quaternion's x y z w."""
    stamps, positions, attitudes, _ = trajectory
    turns: Iterable[Iterable[float]] = (
        [[0, 0, 0, 1]] * len(stamps) if attitudes is None else map(quaternion_of, attitudes)
    )
    for stamp, position, turn in zip(stamps.tolist(), positions.tolist(), turns, strict=True):
        yield f"{format_stamp(stamp)} {' '.join(map(str, (*position, *turn)))}\n"


def is_tum(path: Path) -> bool:
    """Whether its first line, but for comments and TUM's own header, is eight numbers."""
    try:
        cells = next(_cells(path), (0, [""]))[1] if path.is_file() else [""]
    except OSError:
        return False
    return len(cells) == _TUM_COLUMNS and all(map(_FIRST_NUMBER.match, cells))


def read_tum(path: Path, warn: Warn) -> Trajectory:
    """One whose quaternions never change is taken to have no attitudes."""
    stamps, rows, bad_lines = [], [], []
    for line, (stamp, *cells) in _cells(path):
        try:
            numbers, nanoseconds = [float(each) for each in cells], _nanoseconds(Decimal(stamp))
            if len(numbers) != _TUM_COLUMNS - 1 or not sum(map(abs, numbers)) < MAX_MAGNITUDE:
                raise ValueError
        except (ValueError, ArithmeticError):
            bad_lines.append(line)
            continue
        if not abs(nanoseconds) < 2**62:
            raise LogError(f"{path}, line {line}: {stamp:.40} is no time in seconds; give a TUM file's stamps in those")
        stamps.append(nanoseconds)
        rows.append(numbers)
    if bad_lines:
        warn(f"{path}: {len(bad_lines)} lines are not eight numbers and are left out, from line {bad_lines[0]}")
    if len(set(stamps)) < 2:
        raise LogError(f"{path} has fewer than two poses; give lines of `stamp x y z qx qy qz qw`")
    positions, turns = np.hsplit(np.array(rows), [3])
    return Trajectory(np.array(stamps), positions, attitudes_of(turns)).ordered()


def attitudes_of(quaternions: Floats) -> Floats | None:
    """None if they are placeholders."""
    matrices, given = rotations_of(np.ascontiguousarray(quaternions))
    return matrices if given.all() and np.ptp(quaternions, axis=0).any() else None


def _nanoseconds(stamp: Decimal) -> int:
    """One that is too large for seconds since 1970 is in the first smaller unit that fits."""
    scale = next((each for each in (1, 10**3, 10**6) if abs(stamp) < _LATEST * each), NANOSECONDS)
    return round(stamp * NANOSECONDS / scale)


def _cells(path: Path) -> Iterator[tuple[int, list[str]]]:
    for line, content in enumerate(decode(path.read_bytes()).text.splitlines(), 1):
        cells = content.partition("#")[0].replace(";", " ").split()
        # Among commas alone they separate, and otherwise they are decimal.
        cells = [each for each in "".join(cells).split(",") if each] if "," in content and "." in content else cells
        if cells and [each.lower() for each in cells[1:4]] != ["tx", "ty", "tz"]:
            yield line, [each.replace(",", ".") for each in cells]
