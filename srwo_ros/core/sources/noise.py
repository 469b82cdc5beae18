"""How noisy each monitored value is, and whether its output has frozen. Both show in its own readings.

White noise is measured by how far a reading lies from the line between its neighbours, which is blind to bias and
drift. What the declared variance has beyond that is taken to be a slow error.
"""

import math

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.limits import MIN_VARIANCE
from srwo_ros.core.models.quantity import RATES, Quantity

# The columns of a value's row. First, what is fixed by its quantity.
IS_ANGLE, IS_RATE, USUAL_NOISE, SLOW_RATIO, LEAST_SLOW, WHITE_SHARE = range(6)
DECLARED, READINGS, VARIES, LAST = range(6, 10)
NEAR, FAR, RECENT, BENDS = range(10, 14)
"""The mean squared bend over one reading, over three, and of late; and how many have been taken."""
RESIDUAL = 14
"""The white variance as the residuals against everything else show it."""
ALARM, RISEN = 15, 16
"""The log odds that the noise has risen, and whether those have been decisive."""
WHITENESS, WHITE, SLOW_PRIOR, SLOW_FACTOR, WINDOWS = range(17, 22)
"""Whiteness is from 0 for an output that is smooth or not yet known, to 1 for one with plain white noise."""
RUN, RUN_START, RUN_EVIDENCE, REPEATS, CHANCES = range(22, 27)
"""Of exact repeats. A channel's first value keeps these for all."""
HEARD_AT, STOOD, REDECLARED, ASSUMED_SLOW = range(27, 31)
"""When it was last heard; for how long it has been without a break; and what the filters have yet to be told."""
POWER = 31
"""The mean square of its readings."""
AT_ZERO = 32
"""Whether its last reading was a zero that may well repeat."""
_QUIET = 33
"""`NEAR` as it was before it first rose. A rise in the white noise takes nothing from the slow error."""
_RECENT_FAR, _KEPT, _TIMES, _HISTORY, _LENGTH, COLUMNS = 34, 35, 36, 43, 7, 50

_NOT_MEASURED = 1e5
_GAP_INTERVALS = 4.0
_CLIP = 9.0
_FEW = 5


def fresh_noise(quantity: Quantity, habits: tuning.Habits, declared: float, *, is_angle: bool) -> Floats:
    """The row of a value that has not been heard."""
    row = np.zeros(COLUMNS)
    whole = quantity in RATES or quantity is Quantity.RANGE
    row[:DECLARED] = is_angle, quantity in RATES, habits.noise**2, habits.slow_ratio, habits.slow**2, whole or 0.1
    row[[DECLARED, RESIDUAL, _QUIET, SLOW_FACTOR]] = declared, math.inf, math.inf, 1.0
    derive(row[None], 0)
    row[ASSUMED_SLOW] = row[SLOW_PRIOR]
    return row


def take_channel(
    noise: Floats,
    first: int,
    places: Ints,
    series: Floats,
    stamps: Ints,
    now: int,
    clock: float,
    zero: float,
    resting: bool,
) -> None:
    """Learn from the single readings of a channel whose values are the rows from `first` on, and `places` of `series`.

    `now` is the stamp at which the estimator's own time is `clock`. A reading within `zero` of it may well repeat.
    """
    count = places.shape[0]
    for reading in range(stamps.shape[0]):
        time = clock + (stamps[reading] - now) * 1e-9
        largest, change, gap = 0.0, 0.0, time - noise[first, HEARD_AT]
        if noise[first, HEARD_AT]:
            stood = noise[first, STOOD] + min(gap, 1.0) - max(gap - 1, 0.0) / 2
            noise[first, STOOD] = min(max(stood, 0.0), tuning.HOLD_SECONDS / 2)
        noise[first, HEARD_AT] = time
        for index in range(count):
            largest = max(largest, abs(series[places[index], reading]))
            change += abs(series[places[index], reading] - noise[first + index, LAST])
        if largest <= zero:
            noise[first, RUN] = noise[first, RUN_EVIDENCE] = 0.0
            for index in range(count):
                noise[first + index, LAST], noise[first + index, AT_ZERO] = 0.0, 1.0
            continue
        _count_repeat(noise, first, change == 0 and noise[first, READINGS] > 0, time)
        for index in range(count):
            value, row = series[places[index], reading], first + index
            noise[row, LAST], noise[row, AT_ZERO] = value, 0.0
            noise[row, VARIES] = max(noise[row, VARIES], 1.0 if value != 0 else 0.0)
            _take_reading(noise, row, time, value, resting)
    share = 0.0
    for row in range(first, first + count):
        derive(noise, row)
        shown = min(noise[row, SLOW_PRIOR], noise[row, SLOW_RATIO] * noise[row, NEAR])
        share = max(share, shown / noise[row, DECLARED])
    # The world's axes mean nothing to a receiver, so the slow error that one shows is allowed along all.
    for row in range(first, first + count * (noise[first, WHITE_SHARE] < 1)):
        noise[row, SLOW_PRIOR] = max(noise[row, SLOW_PRIOR], share * noise[row, DECLARED])


def declare(noise: Floats, row: int, variance: float) -> None:
    """A large change in the declared variance, as from RTK fixed to float, makes what was learned void."""
    if not noise[row, DECLARED] / 4 <= variance <= noise[row, DECLARED] * 4:
        noise[row, BENDS] = noise[row, ALARM] = noise[row, RISEN] = noise[row, _KEPT] = noise[row, WINDOWS] = 0.0
        noise[row, SLOW_FACTOR], noise[row, RESIDUAL], noise[row, REDECLARED] = 1.0, math.inf, 1.0
        noise[row, _QUIET] = math.inf
    noise[row, DECLARED] = variance


def _count_repeat(noise: Floats, row: int, repeated: bool, time: float) -> None:
    """A source that often repeats itself, as a coarse one does, is not suspected for it."""
    run = noise[row, RUN]
    if repeated:
        noise[row, RUN] = run + 1
        # Laplace's rule of succession.
        noise[row, RUN_EVIDENCE] += math.log((noise[row, CHANCES] + run + 2) / (noise[row, REPEATS] + run + 1))
        return
    counted = 0.0 if is_frozen(noise, row) else run
    kept = min(tuning.NOISE_MEMORY / (noise[row, CHANCES] + counted + 1), 1.0)
    noise[row, CHANCES], noise[row, REPEATS] = (
        (noise[row, CHANCES] + counted + 1) * kept,
        (noise[row, REPEATS] + counted) * kept,
    )
    noise[row, RUN], noise[row, RUN_START], noise[row, RUN_EVIDENCE] = 0.0, time, 0.0


def is_stale(noise: Floats, row: int) -> bool:
    """Whether the last reading is a repeat, from a source that seldom repeats."""
    return bool(noise[row, RUN] > 0 and noise[row, REPEATS] + 1 < 0.1 * noise[row, CHANCES])


def is_frozen(noise: Floats, row: int) -> bool:
    """Whether its run of repeats is less likely by chance than by a fault."""
    return bool(noise[row, RUN_EVIDENCE] > -math.log(tuning.FAILING_RATE * tuning.STEP_SECONDS / tuning.BLAME_ODDS))


def _take_reading(noise: Floats, row: int, time: float, value: float, resting: bool) -> None:
    """A robot at rest is quieter than one that moves, so then little is learned."""
    kept: int = int(noise[row, _KEPT])
    gap = time - noise[row, _TIMES]
    if kept and noise[row, IS_ANGLE]:
        value = noise[row, _HISTORY] + math.remainder(value - noise[row, _HISTORY], math.tau)
    if gap <= 0 or (
        kept > 1 and gap * (kept - 1) > _GAP_INTERVALS * (noise[row, _TIMES] - noise[row, _TIMES + kept - 1])
    ):
        kept = 0
    for age in range(_LENGTH - 1, 0, -1):
        noise[row, _TIMES + age], noise[row, _HISTORY + age] = (
            noise[row, _TIMES + age - 1],
            noise[row, _HISTORY + age - 1],
        )
    noise[row, _TIMES], noise[row, _HISTORY], noise[row, _KEPT] = time, value, min(kept + 1, _LENGTH)
    noise[row, READINGS] += 1
    noise[row, POWER] += (value * value - noise[row, POWER]) / min(noise[row, READINGS], 10 * tuning.NOISE_MEMORY)
    if kept < 2 or (resting and noise[row, BENDS] >= tuning.NOISE_EVIDENCE):
        return
    near = _bend(noise, row, 1)
    # A constant says nothing of how noisy it would be if it were alive.
    if near > MIN_VARIANCE:
        _take_bends(noise, row, near, _bend(noise, row, 3) if kept + 1 >= _LENGTH else near, gap)


def _bend(noise: Floats, row: int, stride: int) -> float:
    """The squared distance of a reading from the line between two others, scaled to the variance of white noise."""
    time, value = noise[row, _TIMES], noise[row, _HISTORY]
    share = (noise[row, _TIMES + stride] - time) / (noise[row, _TIMES + 2 * stride] - time)
    miss = noise[row, _HISTORY + stride] - value - share * (noise[row, _HISTORY + 2 * stride] - value)
    return float(miss * miss / (1 + share * share + (1 - share) * (1 - share)))


def _take_bends(noise: Floats, row: int, near: float, far: float, seconds: float) -> None:
    """A cumulative sum of log likelihood ratios tells a rise. One wild reading, with its three bends, cannot."""
    usual, bends, ratio, decisive = noise[row, NEAR], noise[row, BENDS], tuning.SCATTER_RATIO, tuning.DECISIVE_EVIDENCE
    if bends >= _FEW:
        evidence = min((near / usual * (1 - 1 / ratio) - math.log(ratio)) / 2, decisive / 5)
        noise[row, ALARM] = min(max(noise[row, ALARM] + evidence, 0.0), 1.5 * decisive)
        noise[row, RISEN] = 1.0 if noise[row, ALARM] > (0.0 if noise[row, RISEN] else decisive) else 0.0
        # More large bends in a row than one wild reading makes are taken at their size.
        limit = _CLIP * max(noise[row, RECENT], usual) * (_CLIP if noise[row, ALARM] > 0.6 * decisive else 1.0)
        noise[row, RECENT] += (min(near, limit) - noise[row, RECENT]) / 8
        noise[row, _RECENT_FAR] += (min(far, 3 * limit) - noise[row, _RECENT_FAR]) / 8
        near, far = min(near, _CLIP * usual), min(far, _CLIP * usual)
    if noise[row, RISEN] and bends >= tuning.NOISE_EVIDENCE:
        # So that a lasting change is accepted.
        growth = math.exp(min(2 * seconds / tuning.HOLD_SECONDS, 1.0))
        noise[row, NEAR], noise[row, _QUIET] = usual * growth, min(noise[row, _QUIET], usual)
        noise[row, FAR] += (growth - 1) * usual * noise[row, _RECENT_FAR] / noise[row, RECENT]
    elif noise[row, RISEN]:
        noise[row, NEAR], noise[row, FAR] = noise[row, RECENT], noise[row, _RECENT_FAR]
        noise[row, BENDS], noise[row, ALARM], noise[row, RISEN] = _FEW, 0.0, 0.0
    else:
        noise[row, BENDS] = bends = min(bends + 1, tuning.NOISE_MEMORY)
        noise[row, NEAR] += (near - usual) / bends
        noise[row, FAR] += (far - noise[row, FAR]) / bends
        if bends <= _FEW:
            noise[row, RECENT] = noise[row, NEAR]


def derive(noise: Floats, row: int) -> None:
    """Work out the whiteness, the white variance and the prior of the slow one."""
    declared, near, residual = noise[row, DECLARED], noise[row, NEAR], noise[row, RESIDUAL]
    floor, whiteness = declared * noise[row, WHITE_SHARE], 0.0
    known = min(2 * noise[row, BENDS] / tuning.NOISE_EVIDENCE - 1, 1.0)
    if known > 0 and is_measured(noise, row):
        # White noise scatters as much between next neighbours as between further ones, and so does not a smooth output.
        whiteness = min(max((1.9 - noise[row, FAR] / near) / 0.45, 0.0), 1.0)
        # The motion of a fast vehicle swamps the further ones, and then only what is declared can bear the noise out.
        if near < 2 * residual and noise[row, WHITE_SHARE] < 1:
            whiteness = max(whiteness, min(2.7 - max(near / declared, declared / near), 1.0))
        whiteness *= known
    seen, white = max(noise[row, RECENT], near) if noise[row, RISEN] else near, floor
    if noise[row, IS_RATE] and noise[row, BENDS]:
        # No residual can tell a rate's noise from its motion. But motion bends further neighbours thrice as much.
        further = noise[row, _RECENT_FAR] / noise[row, RECENT] if noise[row, RISEN] else noise[row, FAR] / near
        whiteness = min(whiteness, max(3 - further, 0.0))
        residual = seen * min(max((3 - further) / 2, 0.0), 1.0)
    if noise[row, BENDS] and seen < floor:
        white = floor * math.pow(seen / floor, whiteness)
    elif noise[row, BENDS]:
        # Between slow readings, the motion itself looks like noise.
        white = max(floor, min(seen, residual) * (1 - whiteness) + seen * whiteness)
    # Until more is known, all that it declares may be white.
    white = max(white, declared * (1 - noise[row, BENDS] / tuning.NOISE_EVIDENCE))
    if declared < 1e-3 * noise[row, USUAL_NOISE]:
        white = max(white, noise[row, USUAL_NOISE] * math.pow(0.25, min(max(noise[row, READINGS] - 3, 0.0), 50.0)))
    usual, ratio = min(white, max(near, floor)), noise[row, SLOW_RATIO]
    # A gap that the measure's own scatter explains is no sign of a slow error.
    explained = min(usual, noise[row, _QUIET]) * (1 + 3 / math.sqrt(max(noise[row, BENDS], 1.0)))
    slow = max(declared - explained * whiteness - floor * (1 - whiteness), tuning.LEAST_SLOW_SHARE * usual)
    if declared < 0.1 * usual:
        slow = max(min(ratio, 1.0), tuning.LEAST_SLOW_SHARE) * usual
    slow *= math.pow(min(max(ratio, tuning.LEAST_SLOW_SHARE) * usual / slow, 1.0), whiteness)
    noise[row, WHITENESS], noise[row, WHITE] = whiteness, white
    noise[row, SLOW_PRIOR] = noise[row, LEAST_SLOW] if noise[row, LEAST_SLOW] else slow


def is_measured(noise: Floats, row: int) -> bool:
    """False where a huge variance says that the driver does not fill this value."""
    return noise[row, DECLARED] < _NOT_MEASURED or not noise[row, USUAL_NOISE]


def scatter_odds(noise: Floats, row: int) -> float:
    """The log odds that a pose has begun to scatter, by the readings before the last, until that is decided.

    Where the bends are not plain noise, they are mostly motion, and say nothing of that.
    """
    if noise[row, RISEN] or noise[row, WHITE_SHARE] == 1:
        return 0.0
    return float(max(noise[row, ALARM] - tuning.DECISIVE_EVIDENCE / 5, 0.0) * noise[row, WHITENESS])


def note_residual(noise: Floats, row: int, product: float) -> None:
    """Take the product of a residual before and after its correction, whose mean is the white variance."""
    mean = max(product, noise[row, WHITE]) if noise[row, RESIDUAL] == math.inf else noise[row, RESIDUAL]
    noise[row, RESIDUAL] = mean + (min(product, _CLIP * max(mean, noise[row, WHITE])) - mean) / 10


def excess(noise: Floats, row: int) -> float:
    """How many times its usual and its declared noise a value has now, if that makes it noisy; else 1."""
    if not noise[row, RISEN] or noise[row, BENDS] < tuning.NOISE_EVIDENCE:
        return 1.0
    # What is declared excuses any noise, unless it is plainly a placeholder.
    plausible = max(_CLIP * noise[row, NEAR], noise[row, USUAL_NOISE] / 3)
    excused = min(noise[row, DECLARED], plausible) if noise[row, WHITENESS] else noise[row, DECLARED]
    # Most sensors are far quieter at rest than in motion, so some noise is always allowed.
    allowed, seen = max(noise[row, NEAR], excused, noise[row, USUAL_NOISE] / 10), noise[row, RESIDUAL]
    if noise[row, IS_RATE]:
        # So is what an acceleration of one unit does between readings, since the vehicle may well be jerking.
        interval = noise[row, _TIMES] - noise[row, _TIMES + 1]
        allowed, seen = max(allowed, interval * interval), noise[row, WHITE]
    ratio = min(noise[row, RECENT], seen) / allowed
    return ratio if ratio > 3 else 1.0
