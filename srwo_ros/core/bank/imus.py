"""What the IMUs of a body in three dimensions say of one step."""

import math
from collections.abc import Mapping

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.algebra.rotations import cross, exp, matrix_of
from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.bank.constraints import standing
from srwo_ros.core.bank.flight import TILT, feels, tilt_variance
from srwo_ros.core.bank.layout import COUNT, GATE, LIVE, MEAN, STATE, VARIANCE, VOIDED_BY
from srwo_ros.core.bank.roster import Channel, Entry
from srwo_ros.core.bank.samples import Heard, gate_for, no_samples
from srwo_ros.core.bank.state import State
from srwo_ros.core.bank.step import Readings, Zeros
from srwo_ros.core.copying import shallow_copy
from srwo_ros.core.limits import MIN_VARIANCE, UNKNOWN_VARIANCE
from srwo_ros.core.models.quantity import INERTIAL, Quantity
from srwo_ros.core.models.spatial import ATTITUDE, RATES, VELOCITY
from srwo_ros.core.models.strapdown import SIZE
from srwo_ros.core.readings.batch import Batch, Description
from srwo_ros.core.readings.integration import FORCE, GYRO, Integrator
from srwo_ros.core.sources import noise
from srwo_ros.core.sources.noise import DECLARED, READINGS, USUAL_NOISE, WHITENESS, is_measured

Series = tuple[Ints, Floats, Floats, bool]
"""An IMU's stamps and values in a step, its lever arm, and whether it has taken gravity out."""
_MOST_CHANGE = {Quantity.GYRO: 10.0, Quantity.FORCE: 50.0}
"""In one step, in the quantity's unit. A change far beyond this is a wild reading."""
_NONE, _READS = np.zeros(6), np.eye(SIZE)[None]
_FIRST = RATES.start


def drive(
    state: State, batch: Batch | None, heard: Mapping[int, Heard], samples: Floats, stamp: int, seconds: float
) -> Readings:
    """What the IMUs give, integrated over the step. It is taken out of `samples`."""
    motion, series = state.motion, dict[str, Series]()
    for index, each in heard.items():
        inertial = [row for own in each.entry.channels if own.quantity in INERTIAL for row in own.rows]
        if inertial and batch:
            samples[inertial, COUNT], state.information[inertial] = 0, 0
            removed = getattr(each.description.sensor, "gravity_removed", False)
            series[each.entry.monitor.source_id] = (*batch.readings(index), each.description.lever, removed)
    imus, was_inertial = Imus(state, series, stamp, seconds), motion.is_inertial
    motion.sense(imus.changes, state.checks.read or [False] * motion.size, weightless=imus.weightless)
    zeros = standing(state, imus.samples) if state.zero_since else {}
    if motion.is_inertial != was_inertial and state.clock > state.began_at + tuning.SILENT_SECONDS:
        # Nothing knows what the body did while its IMU was silent, so the estimate is a mere guess again.
        state.placed_at = state.clock
    if motion.is_inertial:
        zeros |= _align(state, seconds, starting=not was_inertial)
    for each in heard.values():
        # A magnetic field dips twice as steeply as it lies level, and an error in the tilt lasts for a second.
        magnetic, rows = len(each.reading) > len(each.entry.rows), slice(each.entry.rows.start, each.entry.rows.stop)
        doubt = imus.bulge + magnetic * 2**2 * tilt_variance(state.bank) / tuning.STEP_SECONDS
        samples[rows, VARIANCE] += doubt * state.noise[rows, noise.IS_ANGLE]
    return Readings(imus.heard, imus.samples, zeros)


def _align(state: State, seconds: float, *, starting: bool) -> Zeros:
    """An IMU that nothing aids is taken to wander about one place, so that it stays level."""
    velocity = range(VELOCITY.start, VELOCITY.stop)
    aided = any(state.checks.ever_read[axis] for axis in (0, 1, *velocity[:2]))
    if (starting and tilt_variance(state.bank) > tuning.LEVEL_VARIANCE / 4) or (aided and state.aligned_at == math.inf):
        state.bank = bank = state.bank.copy()
        for axis in TILT:
            bank.loosen({axis: 1}, 2 * tuning.LEVEL_VARIANCE if starting else tuning.LEVEL_VARIANCE / 4)
        for axis in () if starting else velocity:
            bank.renew(axis, UNKNOWN_VARIANCE, bank.means[:, axis].copy())
        state.aligned_at = state.clock + tuning.GRACE_SECONDS[1]
    if aided:
        return {}
    state.aligned_at = math.inf
    return dict.fromkeys(velocity, 1 / seconds)


class Imus:
    """`readings` has those that were heard. Another's last sample may still stand."""

    def __init__(self, state: State, readings: Mapping[str, Series], stamp: int, seconds: float) -> None:
        self._state, self._gravity, self._seconds = state, state.motion.gravity, seconds
        self._rates, self._turning = state.bank.means[0, RATES].copy(), np.zeros(3)
        self._parts: list[tuple[Entry, Integrator, Channel]] = []
        self.samples, self.heard = no_samples(state), list[Heard]()
        state.integrators = {name: shallow_copy(each) for name, each in state.integrators.items()}
        # Gyros first, since an accelerometer without one needs to know how the body turns.
        for entry in sorted(
            state.roster.entries.values(), key=lambda each: Quantity.GYRO not in each.monitor.quantities
        ):
            source_id = entry.monitor.source_id
            if source_id in readings or (
                source_id in state.integrators and state.integrators[source_id].is_holding(stamp)
            ):
                self._integrate(
                    entry, state.integrators.setdefault(source_id, Integrator()), readings.get(source_id), stamp
                )
        removed = [each.gravity_removed for _, each, channel in self._parts if channel.quantity is Quantity.FORCE]
        self.weightless = bool(removed) and all(removed)
        self.changes = np.zeros(SIZE)
        """By state, the variance of its change since the last step. Zero where no IMU reads it."""
        for quantity in INERTIAL:
            self._sample([part for part in self._parts if part[2].quantity is quantity])

    @property
    def bulge(self) -> float:
        """The variance by which the attitude within the step may lie off the line between its ends."""
        return float(self._turning.dot(self._turning) * (self._seconds / 12) ** 2)

    def _integrate(self, entry: Entry, integrator: Integrator, series: Series | None, stamp: int) -> None:
        state, source_id = self._state, entry.monitor.source_id
        stamps, values, integrator.lever, integrator.gravity_removed = series or (
            np.zeros(0, dtype=np.int64),
            np.zeros((len(entry.rows), 0)),
            integrator.lever,
            integrator.gravity_removed,
        )
        samples, spin = np.zeros((len(stamps), 6)), self._rates.copy()
        channels = [each for each in entry.channels if each.quantity in INERTIAL]
        for channel in channels:
            for row, place, read in zip(channel.rows, channel.places, channel.states, strict=True):
                if noise.is_measured(state.noise, row):
                    samples[:, read - RATES.start] = values[place]
                    if channel.quantity is Quantity.GYRO:
                        slot = state.roster.slots.get((*state.roster.names[row], "offset"))
                        spin[read - RATES.start] = -state.bank.means[0, slot] if slot else 0.0
        integrator.advance(stamps, samples, stamp, self._seconds, integrator.lever, spin)
        for channel in channels:
            first = channel.rows.start
            frozen = noise.is_stale(state.noise, first) and state.noise[first, noise.WHITENESS] > 0.5
            whole = channel.quantity is Quantity.FORCE and len(channel.rows) == 3 and not integrator.gravity_removed
            if whole and self._gravity > 1 and state.weightless.get(source_id, True):
                # One that has never felt gravity has another unit, or has had it removed.
                state.weightless = state.weightless | {source_id: not feels(integrator.means[FORCE], self._gravity)}
            if not (whole and state.weightless.get(source_id)) and (not frozen or source_id in state.trusted):
                self._parts.append((entry, integrator, channel))
        if Quantity.GYRO in entry.monitor.quantities and not self._turning.any():
            self._rates, self._turning = integrator.means[GYRO] + spin, integrator.changes[GYRO]

    def _sample(self, parts: list[tuple[Entry, Integrator, Channel]]) -> None:
        """Of all that read one quantity."""
        if not parts:
            return
        state, quantity = self._state, parts[0][2].quantity
        columns = GYRO if quantity is Quantity.GYRO else FORCE
        # Errors that the next step takes back do not add up, so they are charged to all but the best of the IMUs.
        parts.sort(key=lambda part: (state.mode(part[2]) > 0, noise.excess(state.noise, part[2].rows.start)))
        strays = 4 * sum((integrator.strays for _, integrator, _ in parts), _NONE)
        # A jump that only one IMU shows is a surprise. One that they all show is the vehicle's.
        live = [each for _, each, channel in parts if not state.noise[channel.rows.start, noise.RUN]] or [parts[0][1]]
        change = min(*(math.hypot(*each.changes[columns].tolist()) for each in live), _MOST_CHANGE[quantity])
        for place, (entry, integrator, channel) in reversed(list(enumerate(parts))):
            found = self._means(entry, integrator), integrator.scatter, strays * (place > 0)
            shares = integrator.lasting_share(), integrator.interval / self._seconds
            own = self.samples, self.changes, state.noise, state.roster.values, channel.rows.start, channel.rows.stop
            sample_inertial(*own, *found, *shares, change, channel.source_id in state.trusted)
        for entry in {entry.monitor.source_id: entry for entry, _, _ in parts}.values():
            if all(each.entry is not entry for each in self.heard):
                matrix = _READS.take(entry.monitor.states, 1)
                self.heard.append(Heard(entry, Description(None, matrix), 0.0, _NONE[:0]))

    def _means(self, entry: Entry, integrator: Integrator) -> Floats:
        means = integrator.means.copy()
        if Quantity.GYRO not in entry.monitor.quantities:
            means[FORCE] -= cross(self._turning, integrator.lever) / self._seconds
        if integrator.gravity_removed and not self.weightless:
            # What it would read at rest, halfway through the step.
            attitude = matrix_of(self._state.bank.means[0, ATTITUDE]) @ exp(self._rates * (self._seconds / 2))
            means[FORCE] += attitude[2] * self._gravity
        return means


def sample_inertial(
    samples: Floats,
    changes: Floats,
    rows: Floats,
    values: Ints,
    first: int,
    end: int,
    means: Floats,
    scatters: Floats,
    extras: Floats,
    lasting: float,
    share: float,
    change: float,
    trusted: bool,
) -> None:
    """Enter the samples of one channel, and how far their states may have changed. A sample is this `share` of a step.

    An output that has been filtered shows too little of its noise, and one that is shaken too much.
    """
    for row in range(first, end):
        axis, declared, whiteness = values[row, STATE] - _FIRST, rows[row, DECLARED], rows[row, WHITENESS]
        scatter = max(scatters[axis], MIN_VARIANCE)
        white = max(scatter, math.pow(declared, 1 - whiteness) * math.pow(scatter, whiteness))
        white = max(white * lasting, min(white, declared))
        white = max(white, rows[row, USUAL_NOISE] * (rows[row, READINGS] < tuning.NOISE_EVIDENCE))
        samples[row, MEAN], samples[row, VARIANCE] = means[axis], white * share + extras[axis]
        samples[row, COUNT], samples[row, LIVE], samples[row, VOIDED_BY] = is_measured(rows, row), 1.0, -1.0
        samples[row, GATE] = gate_for(trusted)
        if samples[row, COUNT]:
            changes[_FIRST + axis] = 2 * change * change + 100 * samples[row, VARIANCE]
