"""The estimators that run in one process, behind the face of one."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, cast

from srwo_ros.core.errors import ModelError
from srwo_ros.core.estimators.base import Estimator
from srwo_ros.core.estimators.estimate import Calibration, Estimate, Sighted, SourceStatus, Suspicion
from srwo_ros.core.filter.neighbours import Place
from srwo_ros.core.limits import MAX_ROBOTS, UNKNOWN_VARIANCE
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.drops import Drop
from srwo_ros.core.readings.encounter import EVERY, Encounter
from srwo_ros.core.readings.loops import any_observation_is
from srwo_ros.core.readings.measurement import Measurement, is_valid_id
from srwo_ros.core.team import hearsay, records
from srwo_ros.core.team.post import Post
from srwo_ros.core.team.setting import LONE, Setting

_STARTING_SECONDS = 10.0


class Tick(NamedTuple):
    """Each present robot's and target's estimate, by name, and what came of the sightings.

    `suspicions` are those that are borne out well enough to tell of.
    """

    stamp: int
    robots: dict[str, Estimate]
    dropped: list[Drop]
    sighted: Sequence[Sighted] = ()
    suspicions: Mapping[str, Suspicion] = {}


def is_placed(estimate: Estimate) -> bool:
    """Whether it says where its body is."""
    return bool(estimate.covariance.item(0) < UNKNOWN_VARIANCE / 4)


def _place_of(estimate: Estimate) -> Place:
    state, covariance = estimate.state, estimate.covariance
    return Place(state.item(0), state.item(1), max(covariance.item(0, 0), covariance.item(1, 1)))


def as_mail(stamp: int, encounter: Encounter) -> Measurement:
    """One side of a sighting, as it reaches the other robot at this time."""
    return Measurement(stamp, f"{encounter.recipient}/", (), None, cast(Any, encounter))


class Team:
    """Each robot and each target has an estimator, which is made when it is first heard or sighted."""

    def __init__(self, setting: Setting) -> None:
        self.setting, self.model, self.rate = setting, setting.model, setting.rate
        self.post = Post(setting)
        self.on_joining: Callable[[str, Estimator], None] = lambda *_: None
        self.estimators: dict[str, Estimator] = {}
        self._met: dict[str, int] = {}
        """When each that is present was last heard or sighted."""
        self._suspicions: Mapping[str, Suspicion] = {}
        self._places: Mapping[str, Place] = {}
        self._starts_checked_until: float | None = None
        if LONE in setting.names:
            self.estimator_of(LONE)

    def estimator_of(self, name: str) -> Estimator:
        """It is made if there is none yet."""
        if name not in self.estimators:
            self.estimators = self.estimators | {name: self.setting.build(name)}
            self.on_joining(name, self.estimators[name])
        return self.estimators[name]

    def step(self, stamp: int, measurements: Sequence[Measurement] = ()) -> Tick:
        """As `Estimator.step`."""
        dropped: list[Drop] = []
        letters: list[Encounter] = []
        if any_observation_is(Encounter, measurements):
            letters = [each.observation for each in measurements if isinstance(each.observation, Encounter)]
            measurements = [each for each in measurements if not isinstance(each.observation, Encounter)]
        heard = {LONE: measurements} if LONE in self.setting.names else self._by_robot(measurements, dropped)
        self._check_starts(stamp)
        self._met = self._present(stamp) | dict.fromkeys(heard, stamp)
        robots = {}
        for name in sorted(self._met):
            robots[name] = self._step(name, stamp, heard.get(name, ()))
        sighted: Sequence[Sighted] = ()
        if self.setting.has_sightings:
            robots, sighted = self._exchange(stamp, robots, letters, dropped)
        self._note_places(robots)
        for estimate in robots.values():
            dropped += estimate.dropped
        return Tick(stamp, robots, dropped, sighted, self._suspicions)

    def _by_robot(self, measurements: Sequence[Measurement], dropped: list[Drop]) -> Mapping[str, list[Measurement]]:
        heard: dict[str, list[Measurement]] = {}
        for each in measurements:
            name = self.setting.owner_of(each.source_id)
            if name in heard:
                heard[name].append(each)
            elif reason := self._refusal(name, each.source_id):
                dropped.append((reason, each.source_id))
            else:
                heard[name] = [each]
        return heard

    def _exchange(
        self, stamp: int, robots: dict[str, Estimate], letters: list[Encounter], dropped: list[Drop]
    ) -> tuple[dict[str, Estimate], list[Sighted]]:
        """Let the robots take both sides of the tick's sightings. Returns their estimates after that."""

        def recipient(name: str) -> Estimator | None:
            if name not in robots:
                if name not in self.setting.names and name not in self.estimators:
                    return None
                robots[name] = self._step(name, stamp, ())
            self._met[name] = stamp
            return self.estimators[name]

        senders = [self.estimators[name] for name in robots]
        sighted = self.post.exchange(stamp, senders, letters, recipient, dropped)
        robots = {name: self.estimators[name].revised(robots[name]) for name in sorted(robots)}
        # A target starts at the first sighting that places it.
        robots = {name: each for name, each in robots.items() if name not in self.setting.targets or is_placed(each)}
        held = {name: self.estimators[name].suspicions() for name in robots}
        self._suspicions = hearsay.borne_out(held, self.post.rumours, self.setting.landmarks)
        return robots, sighted

    def _check_starts(self, stamp: int) -> None:
        """Starts are given together, and go stale together. Two that prove wrong at once discredit them all.

        Otherwise the rest would confirm one another against the few sources that know better.
        """
        if self._starts_checked_until is None:
            self._starts_checked_until = stamp + _STARTING_SECONDS * NANOSECONDS
        setting = self.setting
        if (
            not (setting.has_sightings and setting.is_anchored)
            or setting.is_apart
            or stamp > self._starts_checked_until
        ):
            return
        if sum(each.overrulings > 0 for each in self.estimators.values()) > 1:
            self._starts_checked_until = -math.inf
            self.doubt_state()

    def _present(self, stamp: int) -> dict[str, int]:
        """One that has left has to be placed again when it comes back."""
        patience, present = self.setting.patience * NANOSECONDS, {}
        for name, met in self._met.items():
            if stamp - met > patience:
                self.estimators[name].doubt_state()
            else:
                present[name] = met
        return present

    def _step(self, name: str, stamp: int, measurements: Sequence[Measurement]) -> Estimate:
        estimator = self.estimator_of(name)
        estimator.places = self.post.places_known_to(name, stamp) if self.setting.is_apart else self._places
        return estimator.step(stamp, measurements)

    def _note_places(self, robots: Mapping[str, Estimate]) -> None:
        if len(robots) > 1 and self.model.state_names[:2] == ("x", "y"):
            self._places = {name: _place_of(each) for name, each in robots.items()}

    def _refusal(self, name: str, source_id: str) -> str:
        setting = self.setting
        if name in self.estimators and name not in setting.targets:
            return ""
        if not name or name == EVERY or not is_valid_id(source_id) or name in setting.taken_names:
            return "no_robot"
        if setting.own and name != setting.own:
            return "not_its_own"
        return "team_limit" if len(self.estimators) >= MAX_ROBOTS else ""

    def sources(self) -> list[SourceStatus]:
        """Every robot's, and then the landmarks and markers that are blamed."""
        own = [each for estimator in self.estimators.values() for each in estimator.sources()]
        return hearsay.with_suspicions(own, self._suspicions)

    def calibrations(self) -> list[Calibration]:
        """As `Estimator.calibrations`."""
        return [each for estimator in self.estimators.values() for each in estimator.calibrations()]

    def placements(self) -> list[Calibration]:
        """As `Estimator.placements`."""
        return [each for estimator in self.estimators.values() for each in estimator.placements()]

    def knows(self, source_id: str) -> bool:
        """As `Estimator.knows`."""
        estimator = self.estimators.get(self.setting.owner_of(source_id))
        return estimator is not None and estimator.knows(source_id)

    def trust(self, source_id: str) -> None:
        """As `Estimator.trust`."""
        self._keeper_of(source_id).trust(source_id)

    def ban(self, source_id: str) -> None:
        """As `Estimator.ban`. A peer can ban another's camera too."""
        self._keeper_of(source_id).ban(source_id)

    def forget(self, source_id: str) -> bool:
        """As `Estimator.forget`."""
        return self._keeper_of(source_id).forget(source_id)

    def _keeper_of(self, source_id: str) -> Estimator:
        if self._refusal(self.setting.owner_of(source_id), source_id) not in ("", "not_its_own"):
            raise ModelError(f"{source_id!r:.200} is no source of this team; give it as ROBOT/NAME")
        return self.estimator_of(self.setting.own or self.setting.owner_of(source_id))

    def snapshot(self) -> object:
        """As `Estimator.snapshot`."""
        own = [each.snapshot() for each in self.estimators.values()]
        # These are only ever replaced, so a snapshot can share them.
        shared = self.estimators, self._met, self._suspicions, self._places, self._starts_checked_until
        return shared, own, self.post.snapshot()

    def restore(self, snapshot: object) -> None:
        """As `Estimator.restore`."""
        shared, own, post = cast(Any, snapshot)
        self.estimators, self._met, self._suspicions, self._places, self._starts_checked_until = shared
        for estimator, each in zip(self.estimators.values(), own, strict=True):
            estimator.restore(each)
        self.post.restore(post)

    def reset(self) -> None:
        """As `Estimator.reset`."""
        for estimator in self.estimators.values():
            estimator.reset()
        self._met, self._suspicions, self._places = {}, {}, {}
        self._starts_checked_until = None
        self.post.reset()

    def doubt_state(self) -> None:
        """As `Estimator.doubt_state`."""
        for estimator in self.estimators.values():
            estimator.doubt_state()

    def export_records(self) -> dict[str, Any]:
        """As `Estimator.export_records`."""
        return records.exported(self.estimators)

    def import_records(self, content: Mapping[str, Any]) -> None:
        """As `Estimator.import_records`."""
        found = {
            name: each for name, each in records.by_robot(content, self.setting).items() if self.setting.runs(name)
        }
        # If any of them cannot be used, nothing changes.
        for name in found.keys() - {LONE}:
            self.setting.build(name).import_records(found[name])
        for name, each in found.items():
            self.estimator_of(name).import_records(each)
