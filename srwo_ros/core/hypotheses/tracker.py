"""One step of the bank: propose, correct, prune, and learn from the likeliest."""

from collections.abc import Callable, Sequence

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats
from srwo_ros.core.copying import shallow_copy
from srwo_ros.core.hypotheses import alignment, constraints, stacks
from srwo_ros.core.hypotheses.bank import Bank
from srwo_ros.core.hypotheses.correction import Outcome, correct
from srwo_ros.core.hypotheses.layout import CALIBRATION, Mode
from srwo_ros.core.hypotheses.learning import learn_errors
from srwo_ros.core.hypotheses.prediction import Dynamics
from srwo_ros.core.hypotheses.proposals import Proposer
from srwo_ros.core.hypotheses.roster import Roster
from srwo_ros.core.hypotheses.rows import Heard, Rows
from srwo_ros.core.hypotheses.vouching import Vouching, allow_changes
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.spatial import VELOCITY
from srwo_ros.core.models.strapdown import SIZE, Strapdown
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.quantity import LOCATING, Quantity
from srwo_ros.core.trust.monitor import Sample

_UNKNOWN_HEADING = 1.0
_TROUBLE_GAIN = 0.1


class Tracker:
    """Holds the bank, and the roster of the sources that its hypotheses speak of."""

    def __init__(self, model: MotionModel, state: Floats, covariance: Floats) -> None:
        self.model, self._size, self._period = model, len(state), 0.0
        self.inertial = self._adrift = self.levelled = False
        """Whether an accelerometer is heard; whether nothing else has been, to aid it; whether it has set the tilt."""
        self._places = {name: index for index, name in enumerate(model.state_names)}
        self.bank, self.roster = Bank.of(state, covariance), Roster(model)
        self._proposed = self._searched = self._rounds = 0
        self._pruned = 0, 0
        """When the bank last was, and how many that left."""
        self._aligning = tuning.ALIGNMENT_SECONDS * isinstance(model, Strapdown)
        """The seconds of aided integration that are still to pass before the attitude has settled."""
        self._vouching = Vouching()
        self._caution = 0.0
        """What a large calibration costs besides, while no raw position can bear it out."""
        self._trouble = 1.0
        """The share of the recent positions that were a surprise, or at fault."""

    def copy(self) -> "Tracker":
        """A copy that later steps leave alone."""
        twin = shallow_copy(self)
        twin.roster = self.roster.copy()
        return twin

    def likeliest(self) -> tuple[Floats, Floats]:
        """The model's state and its covariance."""
        size = self._size
        return self.bank.means[0, :size], self.bank.covariances[0, :size, :size]

    def estimate(self) -> tuple[Floats, Floats]:
        """The mean and covariance of the model's state, with every hypothesis counted by its probability."""
        bank, size = self.bank, self._size
        if len(bank) == 1:
            return bank.means[0, :size].copy(), bank.covariances[0, :size, :size].copy()
        shift, spread = stacks.blend(bank.weights, bank.contested, bank.differences(self.model), bank.covariances)
        return self.model.plus(bank.means[0, :size], shift), spread

    def place(self, state: Floats, covariance: Floats, stamp: int) -> None:
        """Put the state somewhere. The calibration stays."""
        self.bank = bank = self.bank.take([0])
        bank.put(state, covariance)
        bank.foundings[:], bank.contested[:] = stamp, False

    def predict(self, period: float, stamp: int) -> None:
        """Move every hypothesis on."""
        self._predict(period, stamp, self.model.predict_each(self.bank.means[:, : self._size], period, stamp))
        if self.model.hidden_names:
            self._dynamics(period).keep_scales_unobserved(self.bank, self.roster.scaled())

    def integrate(
        self, model: Strapdown, imus: Sequence[Heard], changes: Floats, period: float, stamp: int, *, aided: bool
    ) -> dict[str, float]:
        """Move every hypothesis on by what it makes of the IMUs, and return the share of each that was used.

        `changes` is as `Strapdown.stir` takes it. `aided` says that a position or a speed has ever been heard.
        """
        self.model, self.inertial = model, model.is_inertial
        self._predict(period, stamp, model.stir(self.bank.means[:, :SIZE], period, changes))
        if self._adrift and aided:
            alignment.forget_velocity(self.bank, tuning.UNKNOWN_VARIANCE)
            self._aligning = tuning.ALIGNMENT_SECONDS
            self.bank.loosen({alignment.TILT[0]: 1}, tuning.UNLEVEL_VARIANCE)
            self.bank.loosen({alignment.TILT[1]: 1}, tuning.UNLEVEL_VARIANCE)
        self._adrift = self.inertial and not aided
        self._aligning -= period
        used = {}
        if samples := [sample for each in imus for sample in each.samples]:
            self._start(samples, stamp)
            zeros = constraints.standing(self.bank, samples, self.roster.monitors.values())
            if self._adrift:
                zeros |= dict.fromkeys(range(VELOCITY.start, VELOCITY.stop), tuning.ADRIFT_SPEED_DENSITY / period)
            used = self._weigh(imus, zeros, stamp)
            self.prune(stamp)
        doubt = alignment.tilt_variance(self.bank)
        if doubt > (2 * tuning.LEVEL_VARIANCE if self.levelled else tuning.UNLEVEL_VARIANCE):
            self.levelled = alignment.level(self.bank, model)
        else:
            self.levelled = self.inertial
        if not any(model.sensing.read[axis] for axis in alignment.TILT):
            alignment.assume_level(self.bank)
        before = self.bank.means[:, :SIZE].copy()
        self.bank.means[:, :SIZE], jacobians = model.move(before, period)
        self.bank.transform(slice(0, SIZE), slice(0, SIZE), jacobians)
        if self.inertial:
            alignment.add_curvature(self.bank.means, self.bank.covariances, model.is_anchored, period)
        self.bank.motions = model.minus(self.bank.means[:, :SIZE], before)
        self._dynamics(period).keep_scales_unobserved(self.bank, self.roster.scaled())
        return used

    def _predict(self, period: float, stamp: int, predicted: tuple[Floats, Floats, Floats]) -> None:
        self.bank = self._dynamics(period).predict(self.bank, stamp, predicted, self.roster.scaled())
        self._period = period

    def _dynamics(self, period: float) -> Dynamics:
        if self.roster.dynamics is None:
            self.roster.dynamics = Dynamics(self.model, self.roster.channels, period)
        return self.roster.dynamics

    def prune(self, stamp: int) -> None:
        """Put the likeliest first, and drop what is of no more use."""
        (last, count), turn = self._pruned, round(tuning.JUDGING_SECONDS * NANOSECONDS)
        recent = stamp != last and stamp // turn == last // turn and len(self.bank) == count
        if len(self.bank) > 1 and (not recent or self.bank.weights.argmax()):
            self._balance_pairs()
            self.bank = self.bank.pruned(stamp, self.model)
            self._pruned = stamp, len(self.bank)

    def correct(
        self, heard: Sequence[Heard], reads: Floats, stamp: int, located: Callable[[], bool]
    ) -> dict[str, float]:
        """Take the monitored sources' samples, and return the share of each source's that was used.

        `reads` marks the states that each source reads. `located` says whether only positions can give the heading.
        """
        samples = [sample for each in heard for sample in each.samples]
        quantities = [sample.channel.quantity for sample in samples]
        if isinstance(self.model, Strapdown):
            for each in heard:
                alignment.start_attitude(self.bank, each)
        elif not samples:
            return {}
        else:
            self.inertial = Quantity.FORCE in quantities
        self._start(samples, stamp)
        yaw = self._places.get("yaw")
        lost = yaw is not None and "yaw_rate" in self._places and self.bank.covariances[0, yaw, yaw] > _UNKNOWN_HEADING
        if yaw is not None and lost and Quantity.HEADING not in quantities and located():
            self.bank = self._proposer(stamp).headings(yaw)
            if self.inertial and self._aligning > 0:
                self.bank.graces[:] = stamp + round(tuning.ALIGNMENT_SECONDS / 2 * NANOSECONDS)
        zeros = constraints.rolling(self.model, samples, reads)
        if self.inertial:
            heard, zeros = constraints.swaying(self.model, self.bank, heard, zeros, self._period)
        zeros |= constraints.standing(self.bank, samples, self.roster.monitors.values())
        return self._weigh(heard, zeros, stamp) if samples else {}

    def _proposer(self, stamp: int) -> Proposer:
        aligning = self.inertial and self._aligning > 0
        vouched = self.inertial and self._vouching.holds(stamp)
        channels = self.roster.channels
        return Proposer(
            self.bank, channels, self.model, stamp, inertial=self.inertial, vouched=vouched, aligning=aligning
        )

    def _weigh(self, heard: Sequence[Heard], zeros: dict[int, float], stamp: int) -> dict[str, float]:
        self._be_cautious()
        rows = Rows(heard, zeros, self.model, self._period, inertial=self.inertial)
        if self.inertial and (self._aligning > 0 or not self._vouching.holds(stamp)):
            allow_changes(self.bank, rows.samples)
        prior, proposer = self.bank, self._proposer(stamp)
        outcome = correct(prior.joined(self._scheduled(proposer, stamp)), rows)
        self.bank, shares = outcome.bank, outcome.shares
        if children := proposer.sudden(rows, outcome):
            later = correct(children[0].joined(children[1:]), rows)
            self.bank, shares = self.bank.joined([later.bank]), np.concatenate([shares, later.shares])
        learn_errors(self.roster, rows, prior, outcome, stamp)
        self._note_trouble(rows, prior, outcome)
        if self.inertial:
            self._vouching = self._vouching.after(rows.samples, outcome.residuals[0].tolist(), stamp)
        used: dict[str, float] = {}
        if self.bank.contested[best := self.bank.weights.argmax()]:
            best = np.where(self.bank.contested, -np.inf, self.bank.weights).argmax()
        for sample, share in zip(rows.samples, shares[best].tolist(), strict=False):
            if share <= used.get(source_id := sample.channel.source_id, 1.0):
                used[source_id] = share
        return used

    def _start(self, samples: list[Sample], stamp: int) -> None:
        """A state that is unknown starts at its first reading, however far off."""
        bank, spatial = self.bank, isinstance(self.model, Strapdown)
        variances = bank.covariances[0].diagonal().tolist()
        for channel, value, mean, _, _ in samples:
            unknown = tuning.UNKNOWN_ANGLE_VARIANCE if value.noise.is_angle else tuning.UNKNOWN_VARIANCE
            aligned = spatial and value.noise.is_angle
            if value.state is not None and variances[value.state] >= unknown / 2 and not aligned:
                offsets = bank.means[:, value.slot + CALIBRATION] if channel.quantity is Quantity.HEIGHT else 0.0
                bank.means[:, value.state] = mean - offsets
            if not channel.window_start and not channel.quantity.is_rate:
                channel.window_start, bank.foundings = stamp, np.full(len(bank), stamp)

    def _balance_pairs(self) -> None:
        """Two sources that only have each other are alike suspect, unless one of them jumped when they fell out.

        Their likelihoods differ by accident alone, and that would add up to a verdict. They take turns in the lead, so
        that both accounts are kept up.
        """
        bank, channels = self.bank, self.roster.channels
        for first in channels:
            if first.partner is None or first.partner < first.index:
                continue
            pair = first, channels[first.partner]
            sides: tuple[list[int], list[int]] = [], []
            for place, modes in enumerate(bank.modes.tolist()):
                if (modes[first.index] == Mode.SOUND) != (modes[first.partner] == Mode.SOUND):
                    sides[modes[first.index] == Mode.SOUND].append(place)
            if not all(sides):
                continue
            weights = bank.weights.tolist()
            bests = [max(side, key=weights.__getitem__) for side in sides]
            ahead = int(weights[bests[1]] > weights[bests[0]])
            onset = bank.onsets.item(bests[ahead], pair[ahead].index) - tuning.PROPOSAL_SECONDS * NANOSECONDS
            if not any(each.noise.jumped is not None and each.noise.jumped >= onset for each in pair[ahead].values):
                for turn, (side, best) in enumerate(zip(sides, bests, strict=True)):
                    rise = weights[bests[ahead]] - weights[best] - 1e-3 * ((self._rounds + turn) % 2)
                    for place in side:
                        bank.weights[place] = weights[place] + rise

    def _be_cautious(self) -> None:
        """A filtered position can stray far and smoothly, which looks much like a wrong scale or heading."""
        raw = any(channel.quantity in LOCATING and channel.is_white() for channel in self.roster.channels)
        if (caution := 0.0 if raw else tuning.CAUTION_COST) != self._caution:
            self.bank.weights -= (caution - self._caution) * self.bank.miscalibrated.sum(axis=1)
            self._caution = caution

    def _scheduled(self, proposer: Proposer, stamp: int) -> list[Bank]:
        period = round(tuning.PROPOSAL_SECONDS * NANOSECONDS)
        if stamp // period == self._proposed:
            return []
        self._proposed, self._rounds = stamp // period, self._rounds + 1
        if self._rounds == 1:
            # Against a state that is still unknown, any fault would fit better than none.
            return []
        children = proposer.unnoticed(tuning.GRACE_SECONDS[self._rounds % len(tuning.GRACE_SECONDS)], self._caution)
        checked = [channel for channel in self.roster.channels if channel.checked]
        positions = [channel for channel in checked if channel.quantity in LOCATING]
        rolling = "yaw" in self._places and any(channel.quantity is Quantity.SPEED for channel in checked)
        rolling |= self.inertial and isinstance(self.model, Strapdown)
        due = abs(stamp - self._searched) >= tuning.SEARCH_SECONDS * NANOSECONDS
        if due and self._trouble > 0.5 and positions and rolling:
            self._searched = stamp
            children.append(proposer.heading_search(self._places["yaw"], positions))
        return children

    def _note_trouble(self, rows: Rows, prior: Bank, outcome: Outcome) -> None:
        for row, (channel, value, _, _, _) in enumerate(rows.samples):
            if channel.quantity in LOCATING and value is channel.values[-1]:
                off = np.count_nonzero(prior.modes[0]) or outcome.surprises.item(0, row) > tuning.SURPRISE
                self._trouble += _TROUBLE_GAIN * (bool(off) - self._trouble)
