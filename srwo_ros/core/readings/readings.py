"""The measurements of one tick, each with its form. This module is compiled."""

import numpy as np

from srwo_ros.core.arrays import Flags, Floats, Ints
from srwo_ros.core.limits import MAX_MAGNITUDE
from srwo_ros.core.readings.batch import Batch
from srwo_ros.core.readings.drops import Drop
from srwo_ros.core.readings.form import Form, Stacker


class Readings:
    """`values` has a column for each, which is padded with zeros. They are not changed once they have been checked.

    They are cheap to make and to pick from. What works on many at once asks for them as a `batch`.
    """

    def __init__(
        self, source_ids: list[str], forms: list[Form], stamps: Ints, values: Floats, stacker: Stacker
    ) -> None:
        self.source_ids, self.forms, self.stamps, self.values, self.stacker = source_ids, forms, stamps, values, stacker
        self._batch: Batch | None = None

    def __len__(self) -> int:
        return len(self.forms)

    def batch(self) -> Batch:
        """As arrays, which are shared, and so must not be changed."""
        if self._batch is None:
            described = self.stacker.stacked(self.forms, len(self.values))
            self._batch = described.with_readings(self.source_ids, self.stamps, self.values)
        return self._batch

    def take(self, index: Ints) -> "Readings":
        """The chosen ones."""
        places = index
        source_ids = [self.source_ids[places[at]] for at in range(places.shape[0])]
        forms = [self.forms[places[at]] for at in range(places.shape[0])]
        return Readings(source_ids, forms, self.stamps.take(index), self.values.take(index, 1), self.stacker)

    def joined(self, later: "Readings") -> "Readings":
        """These and then those."""
        count = len(self.forms)
        values = np.zeros((max(len(self.values), len(later.values)), count + len(later.forms)))
        values[: len(self.values), :count], values[: len(later.values), count:] = self.values, later.values
        stamps = np.concatenate([self.stamps, later.stamps])
        return Readings(self.source_ids + later.source_ids, self.forms + later.forms, stamps, values, self.stacker)

    def trusting(self, chosen: Flags) -> "Readings":
        """With these taken for those of trusted sources."""
        forms = list(self.forms)
        for at in chosen.nonzero()[0].tolist():
            forms[at] = forms[at].as_trusted()
        return Readings(self.source_ids, forms, self.stamps, self.values, self.stacker)

    def states(self) -> int:
        """A bit for each state that any of them reads."""
        states = 0
        for form in self.forms:
            states |= form.states
        return states

    def usable(self, drops: list[Drop]) -> "Readings":
        """Take the given offsets and scales out of the values, and add those that cannot be used to `drops`."""
        values, refused = self.values, []
        for at in range(len(self.forms)):
            form = self.forms[at]
            if form.calibration is not None:
                _correct(values[:, at], form.calibration[0], form.calibration[1])
            refusal = form.refusal
            for row in range(values.shape[0]):
                if not abs(values[row, at]) <= MAX_MAGNITUDE:
                    refusal = "bad_value"
            if refusal:
                refused.append(at)
                drops.append((refusal, str(self.source_ids[at])))
        return self.take(np.delete(np.arange(len(self.forms)), refused)) if refused else self


def _correct(values: Floats, offsets: Floats, scales: Floats) -> None:
    """What is too large stays so, to be refused."""
    for row in range(min(values.shape[0], offsets.shape[0])):
        if abs(values[row]) < MAX_MAGNITUDE * MAX_MAGNITUDE:
            values[row] = (values[row] - offsets[row]) / scales[row]
