"""The noise of one value, learned from its own readings, whatever they declare."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from srwo_ros.core import tuning
from srwo_ros.core.limits import MIN_VARIANCE
from srwo_ros.core.quantity import Quantity

_STRIDE = 3
_UNCLIPPED = 8
_CLIP = 9.0
_RECENT_GAIN = 0.12
_RESIDUAL_GAIN = 0.05
_GAP_INTERVALS = 5
_NEW_DECLARATION = 4.0
_NOT_MEASURED = 1e5
_NOISY = 3.0
_MOST_EXCUSED = 10.0
_MOST_SLOW_FACTOR = 1e9


@dataclass(slots=True)
class Noise:
    """The error is white noise plus a slow part, each a variance in the value's unit.

    How far a reading lies from the line between its neighbours shows white noise, and is blind to bias and drift. It
    shows far too little of an output that has been filtered, so it is believed only if neighbours further off agree.
    """

    quantity: Quantity
    is_angle: bool
    declared: float
    wary: bool = False
    """Whether all that it declares may be white until that is known. An IMU's alignment rests on the first readings."""
    white: float = 0.0
    usual: float = 0.0
    """What `white` is while nothing has made it rise."""
    slow_prior: float = 0.0
    slow_factor: float = 1.0
    """What the corrections have shown of the slow variance, over its prior."""
    windows: float = 0.0
    """How many windows of corrections that rests on."""
    readings: int = 0
    samples: float = 0.0
    near: float = 0.0
    """The mean squared distance from the line between the nearest neighbours."""
    far: float = 0.0
    recent: float = 0.0
    residual: float = math.inf
    """The mean squared residual against everything else, which white noise cannot exceed either."""
    evidence: float = 0.0
    """A cumulative sum of log likelihood ratios, for a rise in noise."""
    risen: bool = False
    borne_out: bool = False
    redeclared: bool = False
    resumed: bool = False
    """Whether it has come back from an outage, and the filters have not yet been told."""
    jumped: int | None = None
    """The stamp at which its readings last broke off from those before."""
    stamps: Sequence[int] = ()
    history: Sequence[float] = ()
    """The last few readings, at those stamps."""
    whiteness: float = 0.0
    """From 0 for an output that is smooth or not yet known, to 1 for one with plain white noise."""
    unsettled: bool = True
    """Whether enough has changed that `settle` cannot wait."""

    @property
    def slow(self) -> float:
        """The variance of the slow error."""
        return self.slow_prior * self.slow_factor

    @property
    def slow_seconds(self) -> float:
        """Its time constant."""
        smooth = (1 - self.whiteness) * (self.quantity is Quantity.POSITION)
        return tuning.HABITS[self.quantity].slow_seconds * float(tuning.SMOOTH_SLOWNESS**smooth)

    @property
    def is_measured(self) -> bool:
        """False where a huge variance says that the driver does not fill this value."""
        return self.declared < _NOT_MEASURED or self.quantity is Quantity.OTHER

    @property
    def is_filtered_position(self) -> bool:
        """Whether it behaves as the output of a receiver's own filter does."""
        return self.quantity is Quantity.POSITION and self.whiteness < 0.5

    @property
    def excess(self) -> float:
        """How many times its usual and its declared noise it has now, if that makes it noisy; else 1."""
        if not self.risen or self.samples < tuning.NOISE_EVIDENCE:
            return 1.0
        excused = min(self.declared, self.near * _MOST_EXCUSED) if self.whiteness else self.declared
        harmless = (tuning.HARMLESS_NOISE * tuning.HABITS[self.quantity].noise) ** 2
        ratio = min(self.recent, self.residual) / max(self.near, excused, harmless)
        return ratio if ratio > _NOISY else 1.0

    def declare(self, variance: float) -> None:
        """Take the declared variance. A large change, as from RTK fixed to float, makes what was learned void."""
        self.redeclared = not self.declared / _NEW_DECLARATION <= variance <= self.declared * _NEW_DECLARATION
        if self.redeclared:
            self.samples, self.evidence, self.risen, self.stamps, self.history = 0.0, 0.0, False, (), ()
            self.slow_factor, self.windows, self.residual, self.borne_out = 1.0, 0.0, math.inf, False
        self.declared, self.unsettled = variance, True

    def add(self, stamp: int, value: float, *, resting: bool) -> None:
        """Take one reading. A robot at rest is quieter than one that moves, so then little is learned."""
        stamps, history = self.stamps, self.history
        if history:
            if self.is_angle:
                value = history[-1] + math.remainder(value - history[-1], math.tau)
            usual = (stamps[-1] - stamps[0]) / (len(stamps) - 1) if len(stamps) > 1 else math.inf
            if not 0 < (gap := stamp - stamps[-1]) <= _GAP_INTERVALS * usual:
                stamps, history, self.resumed = (), (), gap > tuning.OUTAGE_SECONDS * 1e9
        self.stamps = stamps = [*stamps[-2 * _STRIDE :], stamp]
        self.history = history = [*history[-2 * _STRIDE :], value]
        self.readings += 1
        self.unsettled |= self.readings <= 2 * tuning.NOISE_EVIDENCE or self.resumed
        if len(history) < 3 or (resting and self.samples >= tuning.NOISE_EVIDENCE - 1):
            return
        # A constant says nothing of how noisy it would be if it were alive.
        if (near := _bend(stamps[-3:], history[-3:])) > MIN_VARIANCE:
            far = _bend(stamps[::_STRIDE], history[::_STRIDE]) if len(history) > 2 * _STRIDE else near
            if self.samples >= _UNCLIPPED and near > tuning.JUMP * self.near:
                self.jumped = stamp
            self._learn(near, far, (stamp - stamps[-2]) * 1e-9)

    def note_zero(self, stamp: int) -> None:
        """Take the first of a run of zeros, which say nothing of its noise."""
        if self.history and self.history[-1] ** 2 > tuning.JUMP * self.white:
            self.jumped = stamp

    def note_residual(self, square: float) -> None:
        """Take a squared residual, scaled to one reading."""
        if self.residual == math.inf:
            self.residual = max(square, self.white)
        if square > _CLIP * self.residual:
            square = min(square, _CLIP * max(self.residual, self.white))
        self.residual += _RESIDUAL_GAIN * (square - self.residual)

    def note_corrections(self, ratio: float) -> None:
        """Take the square of a window's corrections to the slow error, over what its present size would give."""
        if self.readings < tuning.NOISE_EVIDENCE:
            return
        self.windows += 1
        first, raw, smooth = tuning.SLOW_GAINS
        gain = max(first / math.sqrt(self.windows), smooth)
        if self.whiteness > 0.5 or self.borne_out:
            credible = 0.5 < self.declared / self.white < 1 + tuning.HABITS[self.quantity].slow_ratio
            if credible and not self.borne_out:
                # What it declares leaves a plausible slow error, which is better known than a few windows can tell.
                self.slow_factor, self.borne_out = 1.0, True
            gain = raw if credible else max(first / math.sqrt(self.windows) / 2, raw)
        elif self.is_filtered_position:
            # A receiver that admits to metres of error is less likely to be understating it.
            gain *= min(tuning.MOST_EXCURSION[1] / self.slow_prior, 1.0)
        factor = self.slow_factor * math.exp(gain * (ratio - 1))
        least = 1.0 if self.whiteness < 0.5 else tuning.LEAST_SLOW * self.white / self.slow_prior
        self.slow_factor = min(max(factor, least), _MOST_SLOW_FACTOR)

    def note_excursion(self, error: float) -> None:
        """Take the size of a fault. A smooth position that keeps straying a little is less accurate than it says."""
        if self.is_filtered_position:
            ratio, variance = tuning.MOST_EXCURSION
            wanted = min(min(error * error / 4, variance) / self.slow_prior, ratio)
            self.slow_factor = max(self.slow_factor, min(self.slow_factor * tuning.EXCURSION_GROWTH, wanted))

    def settle(self) -> None:
        """Work out `whiteness`, `white` and `slow_prior` from what has been taken."""
        self.whiteness, self.unsettled = self._whiteness(), False
        self.derive()

    def derive(self) -> None:
        """Work out the last two alone."""
        habits, whiteness = tuning.HABITS[self.quantity], self.whiteness
        floor = self.declared * (
            1.0 if self.quantity.is_rate or self.quantity is Quantity.RANGE else tuning.SMOOTH_WHITE_SHARE
        )
        seen = max(self.recent, self.near) if self.risen else self.near
        if not self.samples:
            white = floor
        elif seen < floor:
            white = floor * (seen / floor) ** whiteness
        else:
            # Between slow readings, the motion itself looks like noise.
            white = max(floor, min(seen, self.residual) * (1 - whiteness) + seen * whiteness)
        if self.wary and not self.quantity.is_rate:
            white = max(white, self.declared * (1 - self.readings / tuning.NOISE_EVIDENCE))
        if self.declared < 1e-3 * habits.noise**2:
            white = max(white, habits.noise**2 * 0.25 ** max(min(self.readings - 3, 50), 0))
        usual = min(white, max(self.near, floor))
        unexplained = max(self.declared - usual * whiteness - floor * (1 - whiteness), tuning.LEAST_SLOW * usual)
        if self.declared < 0.1 * usual:
            unexplained = min(habits.slow_ratio, 1.0) * usual
        self.white, self.usual = white, usual if self.risen else white
        self.slow_prior = unexplained * min(habits.slow_ratio * usual / unexplained, 1.0) ** whiteness

    def _whiteness(self) -> float:
        if self.samples < tuning.NOISE_EVIDENCE / 2 or not self.is_measured:
            return 0.0
        low, high = tuning.WHITE_RATIOS
        plain = min(max((high - self.far / self.near) / (high - low), 0.0), 1.0)
        if self.quantity is Quantity.POSITION and self.near < 2 * self.residual:
            low, high = tuning.AS_DECLARED
            ratio = max(self.near / self.declared, self.declared / self.near)
            plain = max(plain, min((high - ratio) / (high - low), 1.0))
        return plain * min(2 * self.samples / tuning.NOISE_EVIDENCE - 1, 1.0)

    def _learn(self, near: float, far: float, interval: float) -> None:
        self.unsettled |= self.risen or self.samples <= 2 * tuning.NOISE_EVIDENCE
        if self.samples >= _UNCLIPPED:
            ratio = tuning.SCATTER_RATIO
            step = min((near / self.near * (1 - 1 / ratio) - math.log(ratio)) / 2, tuning.SCATTER_EVIDENCE / 5)
            self.evidence = min(max(self.evidence + step, 0.0), 1.5 * tuning.SCATTER_EVIDENCE)
            self.risen = self.evidence > (0.0 if self.risen else tuning.SCATTER_EVIDENCE)
            self.unsettled |= self.risen
            self.recent += _RECENT_GAIN * (min(near, _CLIP * max(self.recent, self.near)) - self.recent)
            near, far = min(near, _CLIP * self.near), min(far, _CLIP * self.near)
        if self.risen and self.samples >= tuning.NOISE_EVIDENCE:
            growth = math.exp(min(interval / tuning.SCATTER_SECONDS, 1.0))
            self.near, self.far = self.near * growth, self.far * growth
        elif self.risen:
            self.near = self.far = self.recent
            self.samples, self.evidence, self.risen = _UNCLIPPED, 0.0, False
        else:
            self.samples = min(self.samples + 1, tuning.NOISE_MEMORY)
            self.near += (near - self.near) / self.samples
            self.far += (far - self.far) / self.samples
            if self.samples <= _UNCLIPPED:
                self.recent = self.near


def _bend(stamps: Sequence[int], values: Sequence[float]) -> float:
    """The squared distance of a reading from the line between two others, scaled to the variance of white noise."""
    share = (stamps[1] - stamps[0]) / (stamps[2] - stamps[0])
    miss = values[1] - values[0] - share * (values[2] - values[0])
    return miss * miss / (1 + share * share + (1 - share) ** 2)
