"""Checks what each sighting is of, and lets that go through a batch as a number."""

from collections.abc import Collection, Mapping, Sequence

from srwo_ros.core.limits import MAX_SOURCES
from srwo_ros.core.models.mounted_sensor import is_sighting
from srwo_ros.core.models.sighting import Landmark, Target
from srwo_ros.core.readings.catalogue import Catalogue
from srwo_ros.core.readings.drops import Drop
from srwo_ros.core.readings.loops import any_observation_is
from srwo_ros.core.readings.measurement import Measurement, is_valid_id


class Targets:
    """What the robot `name` may sight: its `landmarks`, and any other body if it `cooperates`.

    `markers` has the target for each ID that is not its name. `names` is by number, and only ever grows.
    """

    def __init__(
        self,
        name: str = "",
        landmarks: Mapping[str, Landmark] | None = None,
        markers: Mapping[str, str] | None = None,
        bodies: Collection[str] | None = (),
        *,
        cooperates: bool = False,
    ) -> None:
        self.name, self.landmarks, self._markers = name, landmarks or {}, markers or {}
        self._bodies, self._cooperates = bodies, cooperates
        self.names: list[str] = []
        self._numbers: dict[str, int] = {}

    def numbered(
        self, measurements: Sequence[Measurement], catalogue: Catalogue, drops: list[Drop]
    ) -> Sequence[Measurement]:
        """The measurements, with the number of each sighting's target after its values."""
        if not catalogue.has_sightings and not any_observation_is(Target, measurements):
            return measurements
        found = []
        for each in measurements:
            target = each.observation if isinstance(each.observation, Target) else None
            sensor = catalogue.source(each.source_id).sensor or (target.sensor if target else None)
            sights = sensor is not None and is_sighting(sensor)
            if not sights and not target:
                found.append(each)
            elif not sights or not target:
                drops.append(("bad_target", each.source_id))
            elif reason := self._refusal(name := self._markers.get(target.name, target.name)):
                drops.append((reason, each.source_id))
            else:
                values = [*each.value, self._number_of(name)]
                found.append(Measurement(each.stamp, each.source_id, values, each.covariance, target.sensor))
        return found

    def _refusal(self, name: str) -> str:
        if name in self.landmarks:
            return ""
        is_body = name in self._bodies if self._bodies is not None else is_valid_id(name) and "/" not in name
        if not is_body or name == self.name or (name not in self._numbers and len(self.names) >= MAX_SOURCES):
            return "bad_target"
        return "" if self._cooperates else "no_cooperation"

    def _number_of(self, name: str) -> int:
        if name not in self._numbers:
            self._numbers[name] = len(self.names)
            self.names.append(name)
        return self._numbers[name]
