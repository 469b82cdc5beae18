"""All the observers of a team that run in one process, behind the face of one estimator."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from srwo_ros.core.errors import ModelError
from srwo_ros.core.estimators.estimate import Calibration, Estimate, SourceStatus
from srwo_ros.core.limits import MAX_ROBOTS
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.core.sources.table import is_valid_id
from srwo_ros.core.team.encounters import Encounter
from srwo_ros.core.team.observer import Observer, Setting, Tick
from srwo_ros.core.team.readings import EVERY, robot_of
from srwo_ros.core.team.solo import Solo

Unit = Observer | Solo
_ALL = ""


@dataclass(frozen=True, slots=True, kw_only=True)
class TeamEstimate(Estimate):
    """It has no state of its own. `tick` has each robot's, and who was blamed."""

    tick: Tick


def as_mail(stamp: int, encounter: Encounter) -> Measurement:
    """One side of a sighting, as it reaches the other robot at this time."""
    return Measurement(stamp, f"{encounter.recipient}/", (), None, cast(Any, encounter))


class Team:
    """`unit_for` makes the observer of a robot. If it is `joint`, one serves them all.

    With `own`, it is that robot's alone, and what it has for the others goes to `post`. Otherwise that is delivered a
    tick later, if the network `carries` it.
    """

    overrulings = 0

    def __init__(
        self, setting: Setting, unit_for: Callable[[Setting, str], Unit], *, joint: bool, own: str = ""
    ) -> None:
        self.setting, self._unit_for, self._joint, self.own = setting, unit_for, joint, own
        self.model, self.rate = setting.model, setting.rate
        self.post: Callable[[Encounter], None] = lambda _: None
        self.carries: Callable[[Encounter], bool] = lambda _: True
        self.on_unit: Callable[[str, Unit], None] = lambda *_: None
        self._units: dict[str, Unit] = {}
        self._mail: Sequence[Encounter] = ()

    def step(self, stamp: int, measurements: Sequence[Measurement] = ()) -> TeamEstimate:
        """As `Estimator.step`."""
        tick, by_unit = Tick({}, [], [], [], [], [], []), dict[str, list[Measurement]]()
        for each in measurements:
            if reason := self._refusal(each.source_id):
                tick.dropped.append((reason, each.source_id))
            else:
                self._unit_of(each.source_id)
                by_unit.setdefault(_ALL if self._joint else robot_of(each.source_id), []).append(each)
        for letter in self._mail:
            by_unit.setdefault(letter.recipient, []).append(as_mail(stamp, letter))
        for name, unit in sorted(self._units.items()):
            unit.step(stamp, by_unit.get(name, ()), tick)
        self._mail = [each for each in tick.sent if not self.own and self.carries(each)]
        for letter in tick.sent if self.own else ():
            self.post(letter)
        nothing = np.empty(0)
        return TeamEstimate(stamp, nothing, nothing, [], nothing, nothing, tick.dropped, tick=tick)

    def sources(self) -> list[SourceStatus]:
        """Every robot's, and the landmarks and markers that are blamed. A peer speaks for no other robot."""
        found = [
            each
            for name, unit in self._units.items()
            for each in unit.sources()
            if self._joint or robot_of(each.source_id) == name or each.source_id in self.setting.landmarks
        ]
        return list({each.source_id: each for each in found}.values())

    def calibrations(self) -> list[Calibration]:
        """As `Estimator.calibrations`."""
        return [each for unit in self._units.values() for each in unit.calibrations()]

    def placements(self) -> list[Calibration]:
        """As `Estimator.placements`."""
        return [each for unit in self._units.values() if isinstance(unit, Solo) for each in unit.estimator.placements()]

    def states_read(self, robot: str) -> frozenset[str]:
        """As `Estimator.states_read`, of one robot. A sighting reads the whole pose."""
        unit = self._units.get(robot)
        return unit.estimator.states_read() if isinstance(unit, Solo) else frozenset(self.model.state_names)

    def knows(self, source_id: str) -> bool:
        """Whether its robot has an observer."""
        return (_ALL if self._joint else robot_of(source_id)) in self._units

    def trust(self, source_id: str) -> None:
        """As `Estimator.trust`."""
        self._override(source_id, "trusted")

    def ban(self, source_id: str) -> None:
        """As `Estimator.ban`. A peer can ban another's camera too."""
        self._override(source_id, "banned")

    def forget(self, source_id: str) -> bool:
        """As `Estimator.forget`."""
        return self._override(source_id, "")

    def change(self, setting: Setting, renew: Callable[[str, Solo], None]) -> None:
        """Take other sources. `renew` gives them to a robot that has an estimator of its own."""
        self.setting = setting
        for name, unit in self._units.items():
            if isinstance(unit, Solo):
                renew(name, unit)
            else:
                unit.setting = setting

    def snapshot(self) -> object:
        """As `Estimator.snapshot`."""
        return {name: unit.copy() for name, unit in self._units.items()}, self._mail

    def restore(self, snapshot: object) -> None:
        """As `Estimator.restore`."""
        self._units, self._mail = cast(Any, snapshot)
        self.change(self.setting, lambda *_: None)

    def reset(self) -> None:
        """As `Estimator.reset`."""
        self._units, self._mail = {}, ()

    def doubt_state(self) -> None:
        """As `Estimator.doubt_state`."""
        for unit in self._units.values():
            unit.doubt_state()

    def export_records(self) -> dict[str, Any]:
        """As `Estimator.export_records`."""
        observers = {name: unit.export_records() for name, unit in self._units.items()}
        ids = sorted({each.source_id for each in self.sources()})
        return {"estimator": type(self).__name__, "joint": self._joint, "source_ids": ids, "observers": observers}

    def import_records(self, records: Mapping[str, Any]) -> None:
        """As `Estimator.import_records`."""
        if (records["estimator"], records.get("joint")) != (type(self).__name__, self._joint):
            raise ModelError("it was saved for one robot, or for another kind of cooperation")
        units = {name: self._unit_for(self.setting, name) for name in records["observers"] if self.own in ("", name)}
        for name, unit in units.items():
            unit.import_records(records["observers"][name])
        self._units = units

    def _refusal(self, source_id: str) -> str:
        robot, slash, _ = source_id.partition("/")
        if not (robot and slash and is_valid_id(source_id)) or robot == EVERY or robot in self.setting.landmarks:
            return "no_robot"
        if self.own and robot != self.own:
            return "not_its_own"
        return "team_limit" * (not self.knows(source_id) and len(self._units) >= MAX_ROBOTS)

    def _unit_of(self, source_id: str) -> Unit:
        if (name := _ALL if self._joint else robot_of(source_id)) not in self._units:
            self._units[name] = self._unit_for(self.setting, name)
            self.on_unit(name, self._units[name])
        return self._units[name]

    def _override(self, source_id: str, word: str) -> bool:
        if self._refusal(source_id) not in ("", "not_its_own"):
            raise ModelError(f"{source_id!r:.200} is no source of this team; give it as ROBOT/NAME")
        return self._unit_of(f"{self.own}/" if self.own else source_id).override(source_id, word)


class RobotView:
    """One robot of a team, as its publishers see it."""

    def __init__(self, team: Team, name: str) -> None:
        self._team, self._name = team, name
        self.model: MotionModel = team.model
        self._sources: list[SourceStatus] = []

    def show(self, sources: list[SourceStatus]) -> None:
        """Take the team's. It keeps its own, its marker, and the landmarks."""
        landmarks = self._team.setting.landmarks
        self._sources = [
            each for each in sources if robot_of(each.source_id) == self._name or each.source_id in landmarks
        ]

    def states_read(self) -> frozenset[str]:
        """As `Estimator.states_read`."""
        return self._team.states_read(self._name)

    def sources(self) -> list[SourceStatus]:
        """As it was last shown them."""
        return self._sources

    def calibrations(self) -> list[Calibration]:
        """Its own."""
        return [each for each in self._team.calibrations() if robot_of(each.source_id) == self._name]

    def placements(self) -> list[Calibration]:
        """Its own."""
        return [each for each in self._team.placements() if robot_of(each.source_id) == self._name]
