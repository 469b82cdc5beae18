"""The monitored sources' part of a step: choosing them, and taking their readings to the hypotheses."""

from typing import NamedTuple

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Flags, Floats, Ints, wrap_angle
from srwo_ros.core.estimators.inertia import Inertia, Series
from srwo_ros.core.hypotheses.alignment import TILT, tilt_variance
from srwo_ros.core.hypotheses.blame import blame
from srwo_ros.core.hypotheses.layout import CALIBRATION, ERROR
from srwo_ros.core.hypotheses.rows import Heard
from srwo_ros.core.hypotheses.tracker import Tracker
from srwo_ros.core.models.inertial_sensor import InertialSensor
from srwo_ros.core.models.linear_sensor import row_names
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.mounted_sensor import unmounted
from srwo_ros.core.models.sensor import Source
from srwo_ros.core.models.strapdown import Sensing, Strapdown
from srwo_ros.core.quantity import Quantity
from srwo_ros.core.readings.batch import Batch
from srwo_ros.core.readings.catalogue import Catalogue
from srwo_ros.core.trust import records, relapse, selection, variance
from srwo_ros.core.trust.monitor import Monitor, monitor_for
from srwo_ros.core.trust.redundancy import presence
from srwo_ros.core.trust.selection import PENDING, UNMONITORED
from srwo_ros.core.trust.table import SourceTable
from srwo_ros.core.trust.verdict import DISTRUSTED, Verdict

_MOST_RESHAPES = 3


class Integrated(NamedTuple):
    """The share of each IMU's readings that was used in moving a spatial model, and `Inertia.bulge`."""

    used: dict[str, float]
    bulge: float


class Monitoring:
    """Made for one step, since a snapshot may replace the table and the tracker between steps."""

    def __init__(self, model: MotionModel, table: SourceTable, tracker: Tracker, stamp: int, period: float) -> None:
        self._model, self._table, self._tracker, self._stamp = model, table, tracker, stamp
        self._roster, self._period = tracker.roster, period

    def select(self, batch: Batch, rows: Ints, catalogue: Catalogue, drives: Flags) -> None:
        """Review these sources, which have just been heard, and those that are monitored."""
        table, state = self._table, self._tracker.likeliest()[0]
        table["information"][:, rows] = information = np.square(batch.whitened(state)[1]).sum(axis=1)
        table["reads"][:, rows], table["unreviewed"][rows] = information > 0, False
        slopes = batch.residuals(state)[1]
        is_direct = slopes == 1
        table["states"][: len(batch.values), rows] = np.where(is_direct.any(axis=0), is_direct.argmax(axis=0), -1)
        self._release()
        self._promote(batch, rows, catalogue)
        for index in (table["finding"][rows] >= 0).nonzero()[0].tolist():
            if self._is_unchanged(batch, index, rows[index]):
                for channel in self._roster.monitors[batch.source_ids[index]].channels:
                    positions = [value.position for value in channel.values if value.noise.is_measured]
                    channel.slopes = np.square(slopes[:, positions, index]).sum(axis=1)
        selection.mark_checked(table, self._roster.channels, drives)
        self._roster.refer_heights(self._tracker.bank)
        direct = all(value.state is not None for channel in self._roster.channels for value in channel.values)
        self._roster.reviewed = self._attendance() if direct and len(self._roster.monitors) == len(table.rows) else None

    def is_steady(self) -> bool:
        """Whether a review would find what the last did: all are monitored, read states, and neither come nor go."""
        return self._roster.reviewed is not None and self._roster.reviewed == self._attendance()

    def _attendance(self) -> tuple[int, bytes]:
        return len(self._table.rows), (presence(self._table) > tuning.LEAST_CHECK).tobytes()

    def allowing_for_offsets(self, batch: Batch, rows: Ints) -> Batch:
        """With more noise on the ranges that wait to be monitored, so that an offset is not held against them."""
        pending = (self._table["finding"].take(rows) == PENDING).nonzero()[0]
        if len(pending):
            scales = batch.whiteners[0, 0]
            scales[pending] = 1 / np.hypot(1 / scales[pending], tuning.SHARED_RANGE_OFFSET)
        return batch

    def release(self, source_id: str, *, keep: bool = True) -> None:
        """Hand a source back to its record, and `keep` its calibration or not."""
        self._tracker.bank = self._roster.remove(self._tracker.bank, source_id, keep=keep)
        if (row := self._table.rows.get(source_id)) is not None:
            self._table.clear([row], ["finding", "onset", "unreviewed"])

    def chosen(self, batch: Batch, rows: Ints) -> list[int]:
        """The places of those of these sources that are monitored."""
        monitored = (self._table["finding"].take(rows) >= 0).nonzero()[0].tolist()
        return [index for index in monitored if self._is_unchanged(batch, index, rows.item(index))]

    def integrate(self, model: Strapdown, heard: tuple[Batch, Ints] | None) -> Integrated:
        """Move the hypotheses through the step, by whichever IMUs there are."""
        readings = {}
        for index in self.chosen(*heard) if heard else ():
            if heard and self._roster.monitors[heard[0].source_ids[index]].integrator:
                readings[heard[0].source_ids[index]] = self._take(heard[0], index)
        inertia = Inertia(model, self._tracker, readings, self._stamp, self._period)
        table, channels = self._table, self._roster.channels
        present = selection.read_directly(table, channels, presence(table) > tuning.LEAST_CHECK)
        ever = selection.read_directly(table, channels, table["count"] > 0)
        model = model.under(Sensing(tuple((inertia.changes > 0).tolist()), tuple(present), inertia.weightless))
        aided = any(ever[index] for index in model.indices(["x", "y", "vx", "vy"]))
        used = self._tracker.integrate(model, inertia.heard, inertia.changes, self._period, self._stamp, aided=aided)
        return Integrated(used, inertia.bulge)

    def correct(self, batch: Batch, indices: list[int], lags: Floats | None, done: Integrated | None) -> list[float]:
        """Take the readings of these monitored sources, and return the share of each that was used."""
        monitors, heard, imus = self._roster.monitors, [], dict[str, Series]()
        resting = self._roster.is_resting()
        for index in indices:
            monitor = monitors[batch.source_ids[index]]
            if not (monitor.integrator and done):
                readings = self._take(batch, index, resting=resting)
                imus |= {batch.source_ids[index]: readings} if monitor.integrator else {}
            if monitor.sampled:
                heard.append(self._heard(batch, index, 0.0 if lags is None else lags[index], done))
        if imus:
            heard += Inertia(self._model, self._tracker, imus, self._stamp, self._period).heard
        used = self._tracker.correct(heard, self._table["reads"], self._stamp, self._is_located)
        for source_id, share in done.used.items() if done else ():
            used[source_id] = min(used.get(source_id, 1.0), share)
        return [used.get(batch.source_ids[index], 0.0) for index in indices]

    def _take(self, batch: Batch, index: int, *, resting: bool | None = None) -> Series:
        """Let a source's monitor learn from its single readings, and return them."""
        monitor, (stamps, series) = self._roster.monitors[batch.source_ids[index]], batch.readings(index)
        if resting is None:
            resting = self._roster.is_resting()
        smooth = series
        if batch.nonlinear[index]:
            sensor, monitor.lever = unmounted(batch.sensors[index])
            monitor.gravity_removed = isinstance(sensor, InertialSensor) and sensor.gravity_removed
            if sensor.oriented:
                smooth = monitor.unwind(sensor, self._tracker.likeliest()[0][: batch.visible], series)
        for channel in monitor.channels:
            channel.trusted = batch.trusted.item(index)
        if monitor.take(stamps, smooth, batch.variances(index), resting=resting):
            self._roster.revise(self._tracker.bank, monitor)
        return stamps, series

    def _heard(self, batch: Batch, index: int, lag: float, done: Integrated | None) -> Heard:
        monitor, correlation = self._roster.monitors[batch.source_ids[index]], None
        size, reading = len(monitor.names), batch.values[: batch.length(index), index]
        sensor = batch.sensors[index] if batch.nonlinear[index] else batch.observations[:, :size, index].T
        if batch.correlated and size > 1:
            declared = batch.covariance(index)
            correlation = declared / np.sqrt(np.outer(declared.diagonal(), declared.diagonal()))
        if done and self._tracker.levelled and abs((state := self._tracker.likeliest()[0])[TILT[1]]) < 1:
            monitor.note_roll(reading, state[TILT[0]])
        samples = monitor.samples(reading.tolist(), batch.count(index))
        if len(samples) < monitor.sampled:
            self._check_repeats(monitor, batch, index)
        if done:
            extra = done.bulge + (len(reading) > size) * tuning.TILTED_FIELD * tilt_variance(self._tracker.bank)
            samples = [each.noisier(extra) if each.value.noise.is_angle else each for each in samples]
        return Heard(samples, sensor, correlation, lag, monitor.resting, reading)

    def _is_located(self) -> bool:
        """Whether only positions can give the heading."""
        at, model = self._model.state_names, self._tracker.model
        if isinstance(model, Strapdown):
            read = model.sensing.read
            return read[at.index("x")] and not read[at.index("yaw")] and (model.is_inertial or read[at.index("vx")])
        if "x" not in at or "yaw" not in at:
            return False
        reads = self._table["reads"]
        return any(reads[at.index("x")].tolist()) and not reads[at.index("yaw"), self._table["finding"] < 0].any()

    def judge(self) -> None:
        """Enter what the hypotheses now say of each monitored source."""
        table = self._table
        # The odds move slowly, unless another account has taken the lead.
        occasion = self._stamp // round(tuning.JUDGING_SECONDS * 1e9), self._tracker.bank.modes[0].tobytes()
        if not self._roster.monitors or occasion == self._roster.judged:
            return
        self._roster.judged = occasion
        onsets, scores, findings = table["onset"], table["score"], table["finding"]
        for source_id, (score, verdict, onset) in blame(self._tracker.bank, self._roster).items():
            row, monitor = table.rows[source_id], self._roster.monitors[source_id]
            if verdict is not Verdict.CONFLICT:
                monitor.undisputed = self._stamp
            elif self._stamp - monitor.undisputed < tuning.CONFLICT_SECONDS * 1e9:
                verdict = Verdict.TRUSTED
            onsets[row] = (onsets.item(row) or onset or self._stamp) if verdict in DISTRUSTED else 0
            scores[row], findings[row] = score, int(verdict)

    def _is_unchanged(self, batch: Batch, index: int, row: int) -> bool:
        """Whether a monitored source still reads what it did. If not, it is released."""
        if self._names(batch, index) == self._roster.monitors[batch.source_ids[index]].names:
            return True
        self.release(batch.source_ids[index])
        self._table["reshapes"][row] += 1
        return False

    def _promote(self, batch: Batch, rows: Ints, catalogue: Catalogue) -> None:
        table, least = self._table, tuning.MONITORED_SHARES
        by_number, by_information = selection.shares(table, rows)
        pending = table["finding"][rows] == PENDING
        table["finding"][rows[pending]] = UNMONITORED
        candidates = (table["finding"][rows] < 0) & (table["reshapes"][rows] < _MOST_RESHAPES)
        candidates &= (by_number > tuning.CALIBRATED_SHARE) | (by_information > least[1])
        for index in (candidates & (pending | (table["score"][rows] >= 0.5))).nonzero()[0].tolist():
            source_id, row = batch.source_ids[index], rows[index]
            monitor = self._monitor(batch, index, catalogue.source(source_id))
            wanted = _is_wanted(monitor, by_number[index], by_information[index], least)
            if not wanted or not self._roster.has_room(len(monitor.names)):
                continue
            # A curved model is left to the iterated correction at first, since the state may be anywhere.
            urgent = _is_needed(monitor) or (_is_direct(monitor) and by_number[index] > least[0])
            if table["count"][row] >= tuning.PROBATION or urgent:
                self._tracker.bank = self._roster.add(self._tracker.bank, source_id, monitor)
                table.clear([row], [*records.COLUMNS, *relapse.COLUMNS, *variance.COLUMNS])
                table["finding"][row] = Verdict.UNCHECKED
            elif monitor.calibrate and monitor.names == Quantity.RANGE.value:
                table["finding"][row] = PENDING
        self._roster.pending = bool((table["finding"] == PENDING).any())

    def _release(self) -> None:
        table, monitors = self._table, self._roster.monitors
        for source_id in [name for name in (*monitors, *self._roster.kept) if name not in table.rows]:
            self.release(source_id, keep=False)
        if not monitors:
            return
        rows = np.array([table.rows[name] for name in monitors])
        gone = table["absence"][rows] > tuning.RELEASE_SECONDS * 1e9
        for (source_id, monitor), *facts, is_gone in zip(
            list(monitors.items()), *selection.shares(table, rows), gone, strict=True
        ):
            if is_gone or not _is_wanted(monitor, facts[0], facts[1], tuning.RELEASED_SHARES):
                self.release(source_id)

    def _monitor(self, batch: Batch, index: int, source: Source) -> Monitor:
        angles, declared = batch.angles[:, index].tolist(), batch.variances(index)
        source_id, names = batch.source_ids[index], self._names(batch, index)
        return monitor_for(source_id, names, self._model, angles, declared, source)

    def _names(self, batch: Batch, index: int) -> tuple[str, ...]:
        if sensor := batch.sensors[index]:
            return tuple(sensor.value_names)
        return row_names(batch.observations[:, : batch.dimensions.item(index), index].T, self._model)

    def _check_repeats(self, monitor: Monitor, batch: Batch, index: int) -> None:
        """Note of each channel that repeats itself whether the estimate has left it behind."""
        bank, (state, covariance) = self._tracker.bank, self._tracker.likeliest()
        residuals, jacobians = (each[..., 0] for each in batch.take(np.array([index])).residuals(state))
        doubts = (covariance.dot(jacobians) * jacobians).sum(axis=0)
        for channel in monitor.channels:
            for value in channel.values if channel.repeats.run else ():
                errors = bank.means[0, value.slot + CALIBRATION] + bank.means[0, value.slot + ERROR]
                miss = residuals[value.position] - errors
                miss = wrap_angle(miss) if value.noise.is_angle else miss
                limit = tuning.SURPRISE * (value.noise.white + min(doubts[value.position], value.noise.slow))
                channel.repeats.contradicted |= bool(miss * miss > limit)


def _is_direct(monitor: Monitor) -> bool:
    return all(value.state is not None for value in monitor.values())


def _is_needed(monitor: Monitor) -> bool:
    """Whether it is of no use as it comes: an IMU has to be integrated, and a height has to have its zero found."""
    return bool(monitor.integrator) or monitor.channels[0].quantity is Quantity.HEIGHT


def _is_wanted(monitor: Monitor, by_number: float, by_information: float, least: tuple[float, float]) -> bool:
    """A source is monitored if the others cannot outvote it, or if it is one of a few with something to calibrate."""
    if (
        monitor.integrator or any(value.calibration for value in monitor.values())
    ) and by_number > tuning.CALIBRATED_SHARE:
        return True
    # Landmarks come into view and leave it, so each is often alone for a while. Their records span that.
    known = _is_direct(monitor) or any(channel.quantity is not Quantity.OTHER for channel in monitor.channels)
    return known and (by_number > least[0] or by_information > least[1])
