"""Reduces a tick to one measurement per source, in an order that does not depend on arrival. It is compiled."""

import math
from functools import partial

import numpy as np

from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.readings.batch import Batch
from srwo_ros.core.readings.drops import Drop
from srwo_ros.core.readings.form import Form
from srwo_ros.core.readings.readings import Readings


class Means(Readings):
    """Each is the mean of some `singles`. A mean of attitudes is dear, so it is left until a batch is asked for.

    `attitudes` has, for each that needs one, its place here and the places of its singles.
    """

    def __init__(self, singles: Readings, count: int) -> None:
        stamps, values = np.empty(count, np.int64), np.empty((len(singles.values), count))
        Readings.__init__(self, [], [], stamps, values, singles.stacker)
        self.singles = singles.values
        self.attitudes: list[tuple[int, Ints]] = []

    def batch(self) -> Batch:
        while self.attitudes:
            at, places = self.attitudes.pop()
            length, sensor = self.forms[at].length, self.forms[at].sensor
            self.values[:length, at] = sensor.mean(self.singles[:length, places].T, self.values[:length, at])
        return Readings.batch(self)


def one_per_source(readings: Readings, rows: Ints, drops: list[Drop], average: bool) -> tuple[Readings, Ints]:
    """Keep each source's newest measurement or, with `average`, the mean of those that are alike."""
    owners = rows
    if _is_ascending(owners):
        return readings, rows
    stamps, values = readings.stamps, readings.values
    order_array = order = np.lexsort((readings.stamps, rows))
    _break_ties(readings, order, owners, stamps)
    count = 1
    for place in range(1, order.shape[0]):
        count += owners[order[place]] != owners[order[place - 1]]

    means = Means(readings, count)
    rows_array = mean_rows = np.empty(count, np.int64)
    mean_stamps, mean_values, first = means.stamps, means.values, 0
    for source in range(count):
        end = first + 1
        while end < order.shape[0] and owners[order[end]] == owners[order[first]]:
            end += 1
        newest = order[end - 1]
        form = readings.forms[newest]
        used = _sift(readings, order[first:end], stamps, values, drops, average)
        mean_rows[source], mean_stamps[source] = owners[newest], _mean_stamp(stamps, order[first : first + used])
        _average(values, order[first : first + used], form, mean_values[:, source])
        means.source_ids.append(readings.source_ids[newest])
        means.forms.append(form)
        if used > 1 and form.nonlinear and form.sensor.oriented:
            means.attitudes.append((source, order_array[first : first + used]))
        first = end
    return means, rows_array


def _is_ascending(rows: Ints) -> bool:
    for place in range(1, rows.shape[0]):  # noqa: SIM110 (A generator is not compiled.)
        if rows[place - 1] >= rows[place]:
            return False
    return True


def _break_ties(readings: Readings, order: Ints, rows: Ints, stamps: Ints) -> None:
    """Order a source's readings with equal stamps by their content, since arrival order must not matter."""
    first = 0
    for end in range(1, order.shape[0] + 1):
        is_same_source = end < order.shape[0] and rows[order[end]] == rows[order[first]]
        if is_same_source and stamps[order[end]] == stamps[order[first]]:
            continue
        if end - first > 1:
            tied = [order[place] for place in range(first, end)]
            is_mixed = len({readings.forms[at] for at in tied}) > 1
            tied.sort(key=partial(_content, readings, is_mixed))
            for place in range(first, end):
                order[place] = tied[place - first]
        first = end


def _content(readings: Readings, with_form: bool, at: int) -> list[float]:
    values: list[float] = readings.values[::-1, at].tolist()
    return values + readings.forms[at].content() if with_form else values


def _sift(readings: Readings, places: Ints, stamps: Ints, values: Floats, drops: list[Drop], average: bool) -> int:
    """Of one source's readings, in order: move those that are used to the front of `places`, and return how many."""
    last, used = places.shape[0] - 1, 0
    newest = readings.forms[places[last]]
    for place in range(last):
        at, after = places[place], places[place + 1]
        form = readings.forms[at]
        is_copy = stamps[at] == stamps[after] and form.has_observation_of(readings.forms[after])
        for row in range(values.shape[0]):
            is_copy = is_copy and values[row, at] == values[row, after]
        if is_copy:
            drops.append(("duplicate", readings.source_ids[at]))
        elif average and form.is_like(newest):
            places[used] = at
            used += 1
        else:
            drops.append(("superseded", readings.source_ids[at]))
    places[used] = places[last]
    return used + 1


def _mean_stamp(stamps: Ints, places: Ints) -> int:
    count, earlier = places.shape[0], 0
    newest = stamps[places[count - 1]]
    for place in range(count - 1):
        earlier += newest - stamps[places[place]]
    mean: int = newest - earlier // count
    return mean


def _average(values: Floats, places: Ints, form: Form, mean: Floats) -> None:
    """Angles are averaged about the last."""
    count = places.shape[0]
    for row in range(values.shape[0]):
        newest, total = values[row, places[count - 1]], 0.0
        is_angle = row < form.dimension and form.angles[row]
        for place in range(count - 1):
            gap = values[row, places[place]] - newest
            total += math.remainder(gap, 2 * math.pi) if is_angle else gap
        mean[row] = newest + total / count
