"""An explanation is a change of configuration, with what it says is wrong and how likely that is beforehand."""

from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from srwo_ros.diagnosis.edits import Changes, Edit, with_keys, without
from srwo_ros.diagnosis.series import Series
from srwo_ros.messages.axes import POSE, TWIST, rate_name

APPARENT = 100.0
"""The odds of what a proposer has itself checked against another source, in a way that the relations cannot."""
SHOWN = 1e3
"""Those of what the messages themselves show, such as a repeated reading. It takes no replay."""
PLAIN = 1e100
"""Those of what is so whatever the readings say."""


class Explanation(NamedTuple):
    """What is wrong with these `values` of a source. `odds` is how likely that is, before the readings are compared.

    `text` follows the source's name.
    """

    series: Series
    values: tuple[str, ...]
    kind: str
    text: str
    odds: float
    changes: Changes = MappingProxyType({})
    max_delay: float = 0.0
    """What that key has to be at least."""
    unless: str = ""
    """An innocent account that nothing can rule out, if there is one."""
    judged_as: Changes | None = None
    """Changes that claim the same of the readings, if its own would hide some of those from the relations."""
    witness: str = ""
    """The source that the text names as the one that it does not fit, if it names one."""

    @property
    def identity(self) -> tuple[str, str, str]:
        """What it shares with the same one, when that is proposed again."""
        return self.series.name, self.kind, repr(self.changes)

    @property
    def is_shown(self) -> bool:
        """Whether the messages themselves show it, so that there is nothing for a replay to confirm."""
        return self.odds >= SHOWN

    @property
    def leaves_out(self) -> bool:
        """Whether its remedy gives some values up."""
        return any(edit.dropped for edit in self.changes.values())

    def as_claimed(self) -> "Explanation":
        """With the changes that the relations judge it by."""
        return self if self.judged_as is None else self._replace(changes=self.judged_as)


def by_its_changes(series: Series, kind: str, text: str, odds: float) -> Explanation:
    """That only the changes of the source's pose can be used. Its own twist gives those, if it has one."""
    live = series.alive & {*TWIST}
    if live & {"vx", "vy"} or (live and not {"x", "y"} & series.values.keys()):
        changes, how = without(series, POSE), "Its twist serves in place of that."
    elif "x" in series.values and np.ptp(series.fields.get("vx", 0)):
        rates = tuple(rate_name(each) for each in series.measures if each in POSE and rate_name(each) in series.fields)
        changes = with_keys(series, measures=rates, fields=None, scale=None, offset=None, covariance=None)
        how = "Its twist serves in place of that."
    elif "yaw" not in series.kind.measures or len(series.kind.measures) == 1 or not series.topic:
        changes, how = without(series, POSE), "It cannot be used."
    else:
        # What was given for a pose does not hold for its changes.
        keys = {"differential": True, "offset": None, "covariance": None}
        changes = {series.name: Edit(keys, dropped=tuple(each for each in series.measures if each in TWIST))}
        how = "Only its changes can be used."
    names = tuple(each for each in series.measures if each in POSE)
    claim = with_keys(series, differential=True, measures=series.measures)
    return Explanation(series, names, kind, f"{text} {how}", odds, changes, judged_as=claim)
