"""The monitored sources, and their slots in the bank."""

from operator import attrgetter
from typing import NamedTuple

from srwo_ros.core import tuning
from srwo_ros.core.copying import shallow_copy
from srwo_ros.core.hypotheses.bank import Bank
from srwo_ros.core.hypotheses.layout import CALIBRATION, ERROR, SLOTS, Mode
from srwo_ros.core.hypotheses.prediction import Dynamics
from srwo_ros.core.hypotheses.stacks import Scaled
from srwo_ros.core.limits import MAX_MONITORED_SPATIAL_VALUES, MAX_MONITORED_VALUES
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.spatial import Spatial
from srwo_ros.core.quantity import Quantity
from srwo_ros.core.trust.monitor import OFFSET, Channel, Monitor, Value

_LEARNED = 0.8
_RESTING = attrgetter("resting")


class Learned(NamedTuple):
    """An offset, or a scale less one, and its variance."""

    kind: str
    mean: float
    variance: float


class Roster:
    """`kept` has, by source and value, the calibration of those that are not monitored now."""

    def __init__(self, model: MotionModel) -> None:
        self._model, self._size = model, len(model.state_names)
        self._room = MAX_MONITORED_SPATIAL_VALUES if isinstance(model, Spatial) else MAX_MONITORED_VALUES
        self.monitors: dict[str, Monitor] = {}
        self.channels: list[Channel] = []
        self.dynamics: Dynamics | None = None
        """Kept from step to step, and cleared when what it rests on changes."""
        self.reviewed: object = None
        """Who was present at the last review, if another would find nothing new while that holds."""
        self.judged: object = None
        """When the sources were last given their verdicts."""
        self.pending = False
        """Whether some source waits to be monitored."""
        self.kept: dict[str, dict[str, Learned]] = {}

    def copy(self) -> "Roster":
        """An independent copy."""
        twin = shallow_copy(self)
        twin.monitors = {source_id: monitor.copy() for source_id, monitor in self.monitors.items()}
        twin.channels = [channel for monitor in twin.monitors.values() for channel in monitor.channels]
        return twin

    def has_room(self, values: int) -> bool:
        """Whether a source with this many values can be added."""
        return values + sum(len(channel.values) for channel in self.channels) <= self._room

    def is_resting(self) -> bool:
        """Whether some odometry says that the robot stands still."""
        return any(map(_RESTING, self.monitors.values()))

    def scaled(self) -> Scaled:
        """As the last readings have left the shares."""
        return [
            (channel.index, value.state, value.slot + CALIBRATION, value.share)
            for channel in self.channels
            for value in channel.values
            if value.share and value.state is not None and (value.varies or value in channel.fallible())
        ]

    def add(self, bank: Bank, source_id: str, monitor: Monitor) -> Bank:
        """Start to monitor a source. Returns the bank with slots for it."""
        self.monitors[source_id] = monitor
        bank = self._arranged(bank)
        for channel in monitor.channels:
            for value in channel.values:
                value.assumed_slow = value.noise.slow_prior
                bank.renew(value.slot + ERROR, value.noise.slow)
                kept = self.kept.get(source_id, {}).get(value.name)
                # The zero of a height is the weather's, and is soon found again.
                if kept and kept.kind == value.calibration and channel.quantity is not Quantity.HEIGHT:
                    # Some of it may have changed with the power off.
                    variance = min(kept.variance + (tuning.RESTART_SHARE * value.usual_prior) ** 2, value.prior**2)
                    self._start_calibrating(bank, value, kept.mean, max(variance, kept.variance))
                elif channel.quantity is Quantity.RANGE:
                    value.shares_offset = True
        return bank

    def remove(self, bank: Bank, source_id: str, *, keep: bool) -> Bank:
        """Stop monitoring a source, if it is, and `keep` its calibration or not. Returns the bank without its slots."""
        learned = self.learned(bank, source_id) if keep else {}
        self.kept = {name: each for name, each in (self.kept | {source_id: learned}).items() if each}
        return self._arranged(bank) if self.monitors.pop(source_id, None) else bank

    def learned(self, bank: Bank, source_id: str) -> dict[str, Learned]:
        """By value, each calibration that has been observed. The others stay at their priors, and are left out."""
        if source_id not in self.monitors:
            return self.kept.get(source_id, {})
        found = {}
        for channel, value in ((each, value) for each in self.monitors[source_id].channels for value in each.values):
            slots = [value.slot + CALIBRATION] + [self._size] * value.shares_offset
            variance = float(bank.covariances[0][slots][:, slots].sum())
            own = value.prior if bank.miscalibrated[0, channel.index] else value.usual_prior
            prior = (value.referred or own) ** 2 + value.shares_offset * tuning.SHARED_RANGE_OFFSET**2
            if value.calibrating and (variance < _LEARNED * prior or value.name in self.kept.get(source_id, {})):
                found[value.name] = Learned(value.calibration, float(bank.means[0, slots].sum()), max(variance, 0.0))
        return found

    def revise(self, bank: Bank, monitor: Monitor) -> None:
        """Tell the filters of what has changed in what is known of this source."""
        self.dynamics = None
        for channel in monitor.channels:
            for value in channel.values:
                # A gyro's bias is learned at rest too, with nothing to check it.
                observable = channel.checked or (value.calibration == OFFSET and channel.quantity.is_rate)
                observable &= channel.rivalled or not (channel.quantity is Quantity.SPEED and self._model.hidden_names)
                if (
                    value.calibration
                    and observable
                    and not value.calibrating
                    and channel.quantity is not Quantity.HEIGHT
                ):
                    if value.shares_offset and not self._has_shared_offset():
                        # The position was found without allowing for it.
                        for state in channel.slopes.nonzero()[0].tolist():
                            bank.loosen(
                                {state: 1}, min(tuning.SHARED_RANGE_OFFSET**2, 100 * bank.covariances[0, state, state])
                            )
                    self._start_calibrating(bank, value, 0.0, value.usual_prior**2)
                self._revise_slow_error(bank, channel, value)
                if value.noise.resumed and value.noise.is_filtered_position:
                    # A receiver's first fixes after an outage are its worst.
                    bank.loosen({value.slot + ERROR: 1}, (tuning.UNSETTLED - 1) * value.noise.slow)
                value.noise.resumed = value.noise.redeclared = False

    def refer_heights(self, bank: Bank) -> None:
        """Once something else says where zero is, the heights have offsets, and what they gave is no longer z."""
        for channel in (each for each in self.channels if each.quantity is Quantity.HEIGHT):
            (value,) = channel.values
            prior = channel.datum * value.prior
            if value.calibration and value.state is not None and prior > value.referred:
                if value.last_mean is not None:
                    bank.loosen({value.state: 1}, prior**2)
                bank.loosen({value.slot + CALIBRATION: 1}, prior**2)
                value.calibrating, value.referred, self.dynamics = True, prior, None

    def _has_shared_offset(self) -> bool:
        return any(value.shares_offset and value.calibrating for channel in self.channels for value in channel.values)

    def _revise_slow_error(self, bank: Bank, channel: Channel, value: Value) -> None:
        noise, slot, assumed = value.noise, value.slot + ERROR, value.assumed_slow
        if assumed / 2 <= noise.slow_prior <= 2 * assumed:
            return
        sound = bank.modes[:, channel.index] == Mode.SOUND
        if noise.redeclared:
            bank.renew(slot, noise.slow, which=sound)
        elif noise.slow_prior < assumed:
            bank.tighten(slot, 1 / (1 / noise.slow_prior - 1 / assumed), sound, self._model)
        elif value.state is not None and noise.samples <= 2 * tuning.NOISE_EVIDENCE:
            # The state was taken from readings that were believed too much.
            bank.loosen({slot: 1, value.state: -1}, noise.slow_prior - assumed)
        value.assumed_slow = noise.slow_prior

    @staticmethod
    def _start_calibrating(bank: Bank, value: Value, mean: float, variance: float) -> None:
        value.calibrating, slot = True, value.slot + CALIBRATION
        bank.renew(slot, 0.0, mean)
        # What it has said so far shares the offset.
        shared = value.calibration == OFFSET and value.state is not None and value.last_mean is not None
        bank.loosen({slot: 1} | ({value.state: -1} if shared and value.state is not None else {}), variance)

    def _arranged(self, bank: Bank) -> Bank:
        fresh = bank.means.shape[1] == self._size
        self.dynamics = self.reviewed = self.judged = None
        self.channels = [channel for monitor in self.monitors.values() for channel in monitor.channels]
        slots, places = list(range(self._size)), [channel.index for channel in self.channels]
        slots += [-1 if fresh else self._size] * bool(self.channels)
        for index, channel in enumerate(self.channels):
            channel.index, channel.partner = index, None
            for value in channel.values:
                old, value.slot = value.slot, len(slots)
                slots += range(old, old + SLOTS) if old >= 0 else [-1] * SLOTS
        bank = bank.rearranged(slots, places)
        if fresh and self.channels:
            bank.renew(self._size, tuning.SHARED_RANGE_OFFSET**2)
        return bank
