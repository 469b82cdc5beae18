"""Which sources are monitored, and which of their channels another source can check."""

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Flags, Floats, Ints
from srwo_ros.core.bank import membership
from srwo_ros.core.bank.roster import Channel
from srwo_ros.core.bank.state import Checks, State
from srwo_ros.core.crowd import records, variance
from srwo_ros.core.crowd.redundancy import presence
from srwo_ros.core.limits import MAX_MONITORED_SPATIAL_VALUES, MAX_MONITORED_VALUES
from srwo_ros.core.models.linear_sensor import row_names
from srwo_ros.core.models.motion import MotionModel, predicted
from srwo_ros.core.models.quantity import INERTIAL, Quantity
from srwo_ros.core.readings.batch import Batch
from srwo_ros.core.readings.catalogue import Catalogue
from srwo_ros.core.sources import noise
from srwo_ros.core.sources.monitor import Monitor, monitor_for
from srwo_ros.core.sources.table import Column, SourceTable
from srwo_ros.core.sources.verdict import Verdict

UNMONITORED, PENDING = -1, -2
_MOST_RESHAPES = 3
_BESIDE = 1e-3


def columns(states: int) -> dict[str, Column]:
    """`finding` is a monitored source's verdict. `reshapes` counts how often it has changed what it reads.

    `states` has the state that each value reads directly, if any.
    """
    return {
        "information": Column(np.zeros(states)),
        "finding": Column(UNMONITORED),
        "reshapes": Column(0),
        "unreviewed": Column(True),
        "states": Column(-1, per_value=True),
    }


def links(model: MotionModel, size: int, period: float, stamp: int) -> Flags:
    """By row, the states that are the row's own, or drive it, however indirectly. Forces drive the velocity."""
    visible = len(model.state_names)
    drives = np.eye(size, dtype=bool)
    # Anywhere but at zero, where a robot's heading would not move it.
    drives[:visible, :visible] |= predicted(model, np.linspace(0.3, 0.7, visible), period, stamp)[1] != 0
    speeds = _states_of(model, Quantity.SPEED)
    drives[speeds, visible:] = True
    if Quantity.TILT in model.quantities:
        drives[speeds[:, None], model.angle_indices] = True
    for _ in range(size.bit_length()):
        drives = drives @ drives
    return drives


def _states_of(model: MotionModel, quantity: Quantity) -> Ints:
    return np.flatnonzero([each is quantity for each in model.quantities])


def value_names(batch: Batch, index: int, model: MotionModel) -> tuple[str, ...]:
    """Of a source in a batch."""
    if sensor := batch.sensors[index]:
        return tuple(sensor.value_names)
    return row_names(batch.description(index).matrix[0, :, : batch.visible], model)


class Selection:
    """Made for one review, since a snapshot may replace the table and the state between steps."""

    def __init__(self, table: SourceTable, state: State, drives: Flags) -> None:
        self._table, self._state, self._drives, self._model = table, state, drives, state.motion.model
        self._reach = {
            (each.source_id, each.quantity): state.checks.reach[each.number] for each in state.roster.channels
        }

    def review(self, batch: Batch, rows: Ints, catalogue: Catalogue) -> None:
        """Of these sources, which have just been heard, and of those that are monitored."""
        table, mean = self._table, self._state.bank.means[0, : len(self._drives)]
        # Just beside the mean, since an anchor is often at the origin, where an unknown state starts.
        beside, position = mean.copy(), _states_of(self._model, Quantity.POSITION)
        beside[position] += _BESIDE * (not mean[position].any())
        table["information"][:, rows] = information = np.square(batch.whitened(beside)[1]).sum(axis=1)
        table["reads"][:, rows], table["unreviewed"][rows] = information > 0, False
        slopes = batch.residuals(mean)[1]
        is_direct = slopes == 1
        table["states"][: len(batch.values), rows] = np.where(is_direct.any(axis=0), is_direct.argmax(axis=0), -1)
        self._release()
        self._promote(batch, rows, catalogue)
        for index in (table["finding"][rows] >= 0).nonzero()[0].tolist():
            entry = self._state.roster.entries[batch.source_ids[index]]
            for channel in entry.channels if len(entry.rows) == batch.dimensions[index] else ():
                places = [
                    place for row, place in zip(channel.rows, channel.places, strict=True) if self._is_measured(row)
                ]
                self._reach[channel.source_id, channel.quantity] = np.square(slopes[:, places, index]).sum(axis=1)
        self.check()

    def release(self, source_id: str, *, keep: bool) -> None:
        """Hand a source back to its record, and `keep` its calibration or not. `check` has to follow."""
        membership.leave(self._state, source_id, keep=keep)
        if (row := self._table.rows.get(source_id)) is not None:
            self._table.clear([row], ["finding", "onset", "unreviewed"])

    def check(self) -> None:
        """Note of each channel which other sources constrain its states."""
        table, state, drives = self._table, self._state, self._drives
        channels, present = state.roster.channels, presence(table) > tuning.LEAST_CHECK
        reach = np.array([self._reach.get((each.source_id, each.quantity), 0.0 * drives[0]) for each in channels])
        partial = [
            table.rows[each.source_id] for each in channels if each.quantity in (Quantity.FORCE, Quantity.HEIGHT)
        ]
        checked, rivalled, lone = [], [], dict[tuple[int, ...], list[int]]()
        for channel in channels:
            own, direct = reach[channel.number] > 0, self._direct(channel)
            others = np.arange(len(present)) != table.rows[channel.source_id]
            # The heading that a lever arm brings in is not what a position is of.
            driven = drives[:, direct or own].any(axis=1)
            rivals = (drives[:, direct].T if direct else np.atleast_2d(driven)).dot(table["reads"]) * others
            # An accelerometer shows only how a speed changes, and a height only a part of it.
            rivals[:, partial] *= channel.quantity is not Quantity.SPEED
            rivalled.append(bool(rivals.any(axis=1).all()))
            checked.append(
                bool((((driven | drives[own].any(axis=0)).dot(table["reads"]) > 0) & others & present).any())
            )
            if channel.is_rate and np.count_nonzero(rivals.any(axis=0) & present) == 1:
                lone.setdefault(channel.states[:1], []).append(channel.number)
        crowd = table["finding"] < 0
        read, ever = (self._read(among & crowd, among, reach) for among in (present, table["count"] > 0))
        outvoted = bool(np.count_nonzero(present & crowd & (table["steps"] >= tuning.PROBATION)) > 1)
        pairs = tuple((each[0], each[1]) for each in lone.values() if len(each) == 2)
        state.checks = Checks(tuple(checked), tuple(rivalled), reach, read, ever, outvoted, pairs)
        for channel in channels:
            if channel.quantity is Quantity.HEIGHT:
                self._refer(channel)

    def _read(self, crowd: Flags, among: Flags, reach: Floats) -> tuple[bool, ...]:
        """The states that these sources are of. That leaves out what a lever arm brings in, and what is integrated."""
        read = np.zeros(self._state.motion.size, dtype=bool)
        read[: len(self._drives)] = self._table["reads"].dot(crowd) > 0
        for channel, own in zip(self._state.roster.channels, reach, strict=True):
            if channel.quantity not in INERTIAL and among[self._table.rows[channel.source_id]]:
                touched = own[: len(self._model.quantities)].nonzero()[0]
                if channel.quantity is Quantity.RANGE:
                    touched = np.intersect1d(touched, _states_of(self._model, Quantity.POSITION))
                read[self._direct(channel) or touched] = True
        return tuple(read.tolist())

    def _refer(self, channel: Channel) -> None:
        """Once something else says where zero is, a height has an offset. Ranges are too curved to say much."""
        table, roster, (height,) = self._table, self._state.roster, channel.states
        others = (table["reads"][height] > 0) & (table["dimension"] > 0)
        others[[table.rows[each.source_id] for each in roster.channels if each.quantity is Quantity.HEIGHT]] = False
        direct = (table["states"] == height).any(axis=0) & (table["dimension"] > 1)
        if others.any() and (key := (*roster.names[channel.rows.start], "offset")) in roster.priors:
            membership.widen(self._state, key, tuning.FLAWS["height", "zero"][int((others & direct).any())])

    def _direct(self, channel: Channel) -> list[int]:
        return [
            read for row, read in zip(channel.rows, channel.states, strict=True) if read >= 0 and self._is_measured(row)
        ]

    def _is_measured(self, row: int) -> bool:
        return noise.is_measured(self._state.noise, row)

    def _promote(self, batch: Batch, rows: Ints, catalogue: Catalogue) -> None:
        table, state, model = self._table, self._state, self._model
        by_number, by_information = _shares(table, rows)
        pending = table["finding"][rows] == PENDING
        table["finding"][rows[pending]] = UNMONITORED
        candidates = (table["finding"][rows] < 0) & (table["reshapes"][rows] < _MOST_RESHAPES)
        candidates &= (by_number > tuning.CALIBRATED_SHARE) | (by_information > tuning.MONITORED_SHARES[1])
        room = MAX_MONITORED_SPATIAL_VALUES if Quantity.TILT in model.quantities else MAX_MONITORED_VALUES
        for index in (candidates & (pending | (table["score"][rows] >= 0.5))).nonzero()[0].tolist():
            source_id, row, names = batch.source_ids[index], rows[index], value_names(batch, index, model)
            touched = [name for name, read in zip(model.state_names, table["reads"][:, row], strict=False) if read]
            monitor = monitor_for(source_id, names, batch.sensors[index], catalogue.source(source_id), model, touched)
            if not _is_wanted(monitor, by_number[index], by_information[index]) or len(state.noise) + len(names) > room:
                continue
            # An IMU has to be integrated, and a height to have its zero found. A curved model is left to the crowd's
            # iterated correction at first, since the state may be anywhere.
            urgent = {*monitor.quantities} & {*INERTIAL, Quantity.HEIGHT} or (
                min(monitor.states) >= 0 and (by_number[index] > tuning.MONITORED_SHARES[0] or monitor.flaws)
            )
            ranged = Quantity.RANGE in monitor.quantities and monitor.flaws
            if urgent or table["steps"][row] >= tuning.PROBATION or (ranged and self._is_located(batch, index, row)):
                if ranged:
                    self._allow_for_flaws(batch.values[0, index], table["reads"][:, row])
                own = batch.description(index)
                membership.join(state, monitor, own.variances, batch.angles[:, index].tolist(), own.lever)
                table.clear([row], [*records.COLUMNS, *variance.COLUMNS])
                table["finding"][row] = Verdict.UNCHECKED
            elif ranged:
                table["finding"][row], table["unreviewed"][row] = PENDING, True

    def _is_located(self, batch: Batch, index: int, row: int) -> bool:
        """Whether the position is known so well that a range is all but straight across it."""
        places = _states_of(self._model, Quantity.POSITION)
        spread = self._state.bank.covariances[0, places, places].sum()
        return bool(self._table["steps"][row] > 2 and spread < (batch.values[0, index] / 10) ** 2)

    def _allow_for_flaws(self, distance: float, reads: Floats) -> None:
        """The position was found without the flaws that all ranges share."""
        state = self._state
        if not any(each.quantity is Quantity.RANGE for each in state.roster.channels):
            state.bank = bank = state.bank.copy()
            for read in reads.nonzero()[0].tolist():
                if self._model.quantities[read] is Quantity.POSITION:
                    bank.loosen({read: 1}, min(float(range_doubt(distance)), 1e3 * bank.covariances[0, read, read]))

    def _release(self) -> None:
        table, state = self._table, self._state
        for source_id in {*state.roster.entries, *(key[0] for key in state.kept)} - table.rows.keys() - {""}:
            self.release(source_id, keep=False)
        if entries := state.roster.entries:
            rows = np.array([table.rows[name] for name in entries])
            gone = table["absence"][rows] > 10 * tuning.HOLD_SECONDS * 1e9
            for (source_id, entry), *shares, is_gone in zip(entries.items(), *_shares(table, rows), gone, strict=True):
                # With some slack, so that none goes back and forth.
                if is_gone or not _is_wanted(entry.monitor, shares[0] * 1.25, shares[1] * 1.15):
                    self.release(source_id, keep=True)


def range_doubt(distances: Floats | float) -> Floats | float:
    """The variance that the flaws give to ranges whose flaws are not being learned yet."""
    return tuning.FLAWS["every range", "offset"][0] ** 2 + (tuning.FLAWS["every range", "scale"][1] * distances) ** 2


def _shares(table: SourceTable, rows: Ints) -> tuple[Floats, Floats]:
    """On the state where each source matters most: its share of the sources present, and of their information."""
    present, reads, information = presence(table), table["reads"], table["information"]
    own_reads, own = reads[:, rows], information[:, rows]
    others = reads.dot(present)[:, None] - own_reads * present[rows]
    useful = present * table["score"]
    rest = np.maximum(information.dot(useful)[:, None] - own * useful[rows], 0.0)
    return (own_reads / (1 + others)).max(axis=0), (own / np.maximum(own + rest, 1e-300)).max(axis=0)


def _is_wanted(monitor: Monitor, by_number: float, by_information: float) -> bool:
    """A source is monitored if the others cannot outvote it, or if it is one of a few with something to calibrate."""
    if by_number > tuning.CALIBRATED_SHARE and (
        any(each.value for each in monitor.flaws) or {*monitor.quantities} & {*INERTIAL}
    ):
        return True
    # Landmarks come into view and leave it, so each is often alone for a while. Their records span that.
    known = min(monitor.states) >= 0 or {*monitor.quantities} != {Quantity.OTHER}
    return known and (by_number > tuning.MONITORED_SHARES[0] or by_information > tuning.MONITORED_SHARES[1])
