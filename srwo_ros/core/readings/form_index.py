"""Recognises measurements that describe themselves as others have. This module is compiled."""

from collections.abc import Mapping, Sequence
from typing import Any

from numpy import dtype, ndarray

from srwo_ros.core.arrays import Ints
from srwo_ros.core.models.sensor import is_sensor
from srwo_ros.core.readings.form import Form
from srwo_ros.core.readings.packing import flat

_LEAST_ROOM = 100
"""How many forms are kept, beside a few for each reading of the largest tick."""
_FLOAT = dtype(float)


class FormIndex:
    """Finds the form of each measurement, if one like it has been seen.

    `entries` has each configured ID's entry in the catalogue, and any other ID has the first. By entry, `settled` has
    the form if the configuration says it all, and `sources` has what it says.
    """

    def __init__(self, entries: dict[str, int], sources: list[Any], settled: list[Form | None]) -> None:
        self._entries, self._settled = entries, settled
        self._lacks_sensor = [source.sensor is None for source in sources]
        self._lacks_covariance = [source.covariance is None for source in sources]
        self._forms: dict[object, Form] = {}
        self._sensors: list[object] = []
        """They are kept so that the identities in the keys stay theirs."""
        self._room = 0

    def find(
        self, ids: list[str], lengths: Ints, measurements: Sequence[Any], unknown: dict[object, list[int]]
    ) -> list[Any]:
        """Where there is none yet, it gives None, and notes the measurement's place in `unknown`, under its key."""
        forms = []
        for at in range(len(ids)):
            entry = self._entries.get(ids[at], 0)
            form = self._settled[entry]
            if form is None or form.length != lengths[at]:
                covariance = sensor = None
                if measurements:
                    covariance, sensor = measurements[at].covariance, measurements[at].observation
                key = (
                    entry,
                    lengths[at],
                    _key_of(covariance) if self._lacks_covariance[entry] else None,
                    _key_of(sensor) if self._lacks_sensor[entry] else None,
                )
                form = self._forms.get(key)
                if form is None:
                    unknown.setdefault(key, []).append(at)
            forms.append(form)
        self._room = max(self._room, _LEAST_ROOM + 4 * len(ids))
        return forms

    def add(self, forms: Mapping[object, Form], sensors: list[object]) -> None:
        """Keep these by their keys. `sensors` are what their measurements gave as such."""
        if len(self._forms) > self._room:
            self._forms, self._sensors = {}, []
        self._forms.update(forms)
        self._sensors += sensors


def _key_of(given: Any) -> object:
    """Numbers go by their content, since their owner may change them in place. A sensor model goes by its identity."""
    if given is None:
        return None
    if type(given) is ndarray and given.dtype == _FLOAT:
        return given.tobytes()
    if type(given) is not tuple and is_sensor(given):
        return id(given)
    numbers = flat(given)
    return numbers if type(numbers) is tuple else numbers.tobytes()
