"""The default estimator. docs/estimators.md explains it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.copying import shallow_copy
from srwo_ros.core.crowd import records, redundancy, relocation, variance
from srwo_ros.core.crowd.crowd import Crowd, Tape
from srwo_ros.core.estimators import calibration, enrolment, health, modelled, steps
from srwo_ros.core.estimators.base import Estimator
from srwo_ros.core.estimators.enrolment import IN_CROWD
from srwo_ros.core.estimators.estimate import Calibration, Estimate, Outcome, Suspicion
from srwo_ros.core.estimators.sightings import Sightings
from srwo_ros.core.estimators.taped import TapedBank
from srwo_ros.core.filter import history, tape
from srwo_ros.core.filter.bank import Bank
from srwo_ros.core.filter.channels import Reading
from srwo_ros.core.filter.description import Description, Member
from srwo_ros.core.filter.neighbours import Neighbours
from srwo_ros.core.filter.nominal import Start
from srwo_ros.core.filter.tape import Entry
from srwo_ros.core.limits import MAX_STEPS_PER_TICK
from srwo_ros.core.models.inertial_sensor import forces_of
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.sensor import Source
from srwo_ros.core.models.sighting import Sighting
from srwo_ros.core.periods import NANOSECONDS, period_of
from srwo_ros.core.readings.averaging import one_per_source
from srwo_ros.core.readings.drops import Drop
from srwo_ros.core.readings.encounter import Encounter
from srwo_ros.core.sources.loops import rows_of
from srwo_ros.core.sources.table import BANNED, Column, Heard


class AdaptiveEstimator(Estimator):
    """One Kalman filter that learns each source's calibration and noise, with hypotheses of who is at fault.

    Each reading counts at its own stamp, so the rate only says how often there is an estimate. Where sources are many
    enough to outvote one another, each one's record sets its weight instead.
    """

    _evolving = ("_pending", "_has_begun")
    _pending: Heard | None
    """The crowd's readings in a step that is not over."""
    _has_received = False
    tape: Tape = None
    """The smoother's. Not part of the stable API."""
    listener: Callable[[Bank, Reading], None] | None = None
    """Is given each reading before the filter takes it. The diagnosis's. Not part of the stable API."""

    def __init__(
        self,
        model: MotionModel,
        sources: Mapping[str, Source] | None = None,
        *,
        rate: float = 10.0,
        initial_state: ArrayLike | None = None,
        initial_covariance: ArrayLike | None = None,
    ) -> None:
        super().__init__(model, sources, rate=rate, initial_state=initial_state, initial_covariance=initial_covariance)
        self._begin()

    @property
    def overrulings(self) -> int:  # type: ignore[override]
        return int(self._bank.hypotheses[0].relocations)

    def reset(self) -> None:
        self.end_tape()
        self._begin()
        super().reset()

    def set_state(self, state: ArrayLike, covariance: ArrayLike) -> None:
        super().set_state(state, covariance)
        self._bank.place(*self.current())
        self._note(tape.Placing(*self.current()))
        # What was read before is of the old state.
        self._pending, self._crowd.persistence = None, 1.0

    def forget(self, source_id: str) -> bool:
        self._forget_calibration([source_id])
        return super().forget(source_id)

    def snapshot(self) -> object:
        own = {
            "_bank": self._bank.copy(),
            "_crowd": shallow_copy(self._crowd),
            "_sightings": shallow_copy(self._sightings),
        }
        return cast(dict[str, Any], super().snapshot()) | own

    def set_sources(self, sources: Mapping[str, Source]) -> None:
        before = self._catalogue
        super().set_sources(sources)
        # What was learned was on top of what was known.
        members, given = self._bank.layout.members, calibration.premises
        owners = {*(name for name, each in members.items() if not each.is_party), *(key[0] for key in self._bank.known)}
        self._forget_calibration(
            [each for each in owners if given(before.source(each)) != given(self._catalogue.source(each))]
        )

    def calibrations(self) -> list[Calibration]:
        return list(calibration.calibrations(self._table, self._bank, self._catalogue))

    def placements(self) -> list[Calibration]:
        return list(calibration.placements(self._bank))

    def last_fix(self) -> int | None:
        return health.last_fix(self._bank, self._table)

    def mean_nis(self) -> dict[str, float]:
        return health.mean_nis(self._bank)

    def export_records(self) -> dict[str, Any]:
        return super().export_records() | {"calibration": calibration.export_calibration(self._bank, self._catalogue)}

    def collect(self) -> Outcome:
        outcome, self._sightings.outcome = self._sightings.outcome, Outcome([], [], [])
        return outcome

    def receive(self, letter: Encounter) -> None:
        row = self._table.rows.get(letter.source_id)
        self._bank.neighbours = Neighbours(self.targets.name, self.targets.landmarks, self.places)
        if not self._sightings.is_new(letter):
            self._sightings.outcome.dropped.append(("duplicate", letter.source_id))
        elif row is not None and self._table["override"][row] == BANNED:
            self._sightings.outcome.dropped.append(("banned", letter.source_id))
        else:
            self._sightings.receive(self._taped, letter, self._stamp)
            self._has_received = True

    def revised(self, estimate: Estimate) -> Estimate:
        if not self._has_received:
            return estimate
        self._has_received = False
        self._publish()
        state, covariance = self._visible(self._state, self._published_covariance())
        weights = self._table["weight"][rows_of(estimate.source_ids, self._table.rows)[0]]
        return replace(estimate, state=state, covariance=covariance, weights=weights)

    def suspicions(self) -> dict[str, Suspicion]:
        return self._sightings.suspicions(self._bank)

    def end_tape(self) -> None:
        """Tell the smoother how the run came out. Not part of the stable API."""
        if self.tape and self._has_begun:
            self.tape(tape.Ending(history.events_of(self._bank.hypotheses[0]), calibration.learned(self._bank)))

    def _import(self, records: Mapping[str, Any]) -> None:
        known = calibration.import_calibration(records["calibration"], self._catalogue)
        super()._import(records)
        table = self._table
        # The hypotheses are not saved, so whoever was modelled starts without blame.
        table["score"][table["finding"] >= 0] = 1.0
        table.clear(slice(None), ["finding", "onset", "unreviewed"])
        if "steps" not in records["columns"]:
            table["steps"][:] = table["count"]
        self._taped.leave(list(self._bank.layout.members))
        self._bank.known, self._crowd.rescaling, self._pending = known, bool((table["baseline"] != 1).any()), None

    def _begin(self) -> None:
        step = period = round(period_of(self.rate) * NANOSECONDS)
        if self.model.any_period:
            step = max(round(tuning.STEP_SECONDS * NANOSECONDS), period // MAX_STEPS_PER_TICK)
        self._bank, self._crowd = Bank(self.model, Start(*self._initial, 0, step), {}), Crowd(len(self._state))
        self._pending, self._has_begun, self._sightings = None, False, Sightings()

    def _note(self, entry: Entry) -> None:
        if self.tape and self._has_begun:
            self.tape(entry)

    @property
    def _taped(self) -> TapedBank:
        return TapedBank(self._bank, self.tape if self._has_begun else None)

    def _forget_calibration(self, source_ids: list[str]) -> None:
        rows = [
            self._table.rows[name] for name in source_ids if name in self._bank.layout.members.keys() & self._table.rows
        ]
        self._table.clear(rows, ["finding", "onset", "unreviewed", "score"])
        self._taped.leave(source_ids)
        self._bank.known = {key: prior for key, prior in self._bank.known.items() if key[0] not in source_ids}
        self._pending = None

    def _hidden_names(self) -> tuple[str, ...]:
        return forces_of(self.model)

    def _columns(self) -> dict[str, Column]:
        crowd = records.COLUMNS | redundancy.columns(len(self._state)) | relocation.COLUMNS | variance.COLUMNS
        return crowd | enrolment.columns()

    def _scores(self, rows: Ints) -> Floats:
        return records.beliefs(self._table, rows)

    def _travel(self) -> Floats | None:
        return self._bank.travel_until(self._stamp) if self.model.rigid and not self._crowd.steps else None

    def _published_covariance(self) -> Floats:
        # Where the crowd's errors persist, so do the model's, and averaging gains less than the filter believes.
        factor = self._crowd.persistence * self._bank.widening
        return self._covariance if factor == 1 else self._covariance * factor

    def _advance(self, heard: Heard | None, drops: list[Drop]) -> Heard | None:
        bank, table, stamp = self._bank, self._table, self._stamp
        if not (self._has_begun and self._follows_on):
            self._keep_time()
        taped = self._taped
        if self.places or self.targets.names:
            bank.neighbours = Neighbours(self.targets.name, self.targets.landmarks, self.places)
            self._sightings.outcome = Outcome([], [], [])
        active = own = crowd = None
        merged: list[Drop] = []
        if heard:
            active = one_per_source(*heard, merged, average=True)
            table.count(*active, stamp)
            self._enrol(active)
            own, crowd = modelled.apart(heard, table["finding"])
            if merged:
                drops.extend(drop for drop in merged if drop[0] == "duplicate")
        readings = modelled.for_the_filter(own, self.model, stamp) if own else []

        # A model that takes no other period has all of a tick's readings at its end.
        if not self.model.any_period:
            taped.predict(stamp)
        for end, step in self._crowd_steps(crowd) if crowd or self._pending else ():
            self._take_until(taped, end, readings)
            taped.predict(end)
            if step is heard and active:
                drops.extend(drop for drop in merged if drop[0] != "duplicate")
            means, rows = active if step is heard and active else steps.averaged(step, drops)
            table["weight"][rows] = self._crowd.correct(bank, table, means.batch(), rows, self.tape)
            bank.crowd = enrolment.quantities_of_crowd(table, bank)
        self._take_until(taped, math.inf, readings)
        if heard and not crowd and not self._pending and self._crowd.steps:
            self._crowd.note_absence(table, stamp, bank.step)
            bank.crowd = enrolment.quantities_of_crowd(table, bank)
        if self.targets.names or bank.clues:
            self._sightings.expire(taped, stamp, round(self._seconds * NANOSECONDS))
        bank.review_until(stamp + 1)
        if self.tape:
            self.tape(tape.Tick(stamp))
        self._publish()
        return active

    def _keep_time(self) -> None:
        """The initial state is one tick before the first. After a leap of the clock, the estimate goes on from it."""
        bank, before = self._bank, self._stamp - round(self._seconds * NANOSECONDS)
        if not self._has_begun:
            self._has_begun = True
            bank.hypotheses[0].history = () if self.tape else None
            self._note(tape.Beginning(Start(*self.current(), before, bank.step), bank.known))
        if not self._follows_on:
            bank.skip_to(before)
            self._note(tape.Skip(before))

    def _enrol(self, active: Heard) -> None:
        table = self._table
        if np.count_nonzero(is_new := table["unreviewed"][active[1]]):
            readings, rows = steps.part(active, is_new.nonzero()[0])
            leaving = enrolment.enrol(table, readings.batch(), rows, self.model)
            # The table may have let go of a source that was long silent.
            members = self._bank.layout.members
            gone = [name for name, each in members.items() if name not in table.rows and not each.is_party]
            self._taped.leave([table.ids[row] for row in leaving.tolist()] + gone)

    def _take_until(self, taped: TapedBank, end: float, readings: list[tuple[Description, Reading]]) -> None:
        table = self._table
        while readings and readings[-1][1].stamp <= end:
            description, reading = readings.pop()
            name, sensor = reading.source_id, description.sensor
            member = taped.bank.layout.members.get(name)
            if member is None or member.description.key != description.key:
                variances = np.array(reading.covariance).diagonal()[: sensor.dimension]
                taped.join(name, Member(description, self._catalogue.source(name), variances), reading.stamp)
                table["reshapes"][table.rows[name]] += member is not None
            if sensor.context and isinstance(sensor, Sighting):
                self._sightings.take(taped, reading, sensor, self.targets.names[int(reading.values[sensor.dimension])])
            else:
                if self.listener:
                    self.listener(taped.bank, reading)
                taped.take(reading)

    def _crowd_steps(self, crowd: Heard | None) -> list[tuple[int, Heard]]:
        """The end and the readings of each step that this tick completes. The rest are kept."""
        crowd, length = steps.joined(self._pending, crowd), self._bank.step
        self._pending = None
        if crowd is None:
            return []
        if not self.model.any_period or (self._stamp % length == 0 and self._seconds * NANOSECONDS < 1.5 * length):
            return [(self._stamp, crowd)]
        found = steps.by_step(crowd, self._bank.stamp + 1, self._stamp, length)
        if found[-1][0] > self._stamp:
            self._pending = found.pop()[1]
        return found

    def _publish(self) -> None:
        """The leader at the tick's stamp, with a covariance that spans its rivals."""
        bank, table, size = self._bank, self._table, len(self.model.state_names)
        leader = bank.peek(bank.hypotheses[0], self._stamp)
        mean, covariance, _ = leader.arrays()
        if modelled.is_overflowing(mean, covariance):
            self._start_again()
            return
        self._state, self._covariance = np.zeros(len(self._state)), covariance[:size, :size]
        self._state[: bank.motion.size] = mean[: bank.motion.size]
        if self._pending:
            means, rows = one_per_source(*self._pending, [], average=True)
            fused = self._crowd.peek(bank, leader, self._stamp, table, means.batch(), rows)
            self._state, self._covariance, table["weight"][rows] = (
                fused.state,
                fused.covariance[:size, :size],
                fused.weights,
            )
        self._state = self._wrapped(self._state)
        if len(bank.hypotheses) > 1:
            self._covariance = self._covariance + bank.spread_of_rivals()
        modelled.enter_blames(table, bank)

    def _start_again(self) -> None:
        self.end_tape()
        known, rows = self._bank.known, (self._table["finding"] != IN_CROWD).nonzero()[0]
        self._table.clear(rows, ["finding", "onset", "unreviewed", "score"])
        self._begin()
        self._bank.known = known
        self.start_over()
        self._has_stepped = False

    def _judge(self, rows: Ints) -> Ints:
        table = self._table
        findings, in_crowd = modelled.verdicts(table["finding"], table["weight"], rows)
        return np.where(findings == IN_CROWD, records.verdicts(table, rows), findings) if in_crowd else findings
