"""What the likeliest hypothesis teaches: how large each slow error is, and how briskly the vehicle moves.

Both rest on one idea. If a figure changes more than the filter allows, the corrections to it keep one direction, and
their sum is larger than the falls in its variance lead one to expect.
"""

import math
from collections.abc import Sequence

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.algebra.filters import change_prior
from srwo_ros.core.arrays import Floats, Ints
from srwo_ros.core.bank.correction import PRODUCT
from srwo_ros.core.bank.layout import CHANNEL, COUNT, DETACHED, GAIN, MODES, SLOW, STATE, WIDE
from srwo_ros.core.bank.roster import Channel
from srwo_ros.core.bank.state import State
from srwo_ros.core.models.quantity import INERTIAL, Quantity
from srwo_ros.core.sources import noise
from srwo_ros.core.sources.noise import ASSUMED_SLOW, REDECLARED, SLOW_PRIOR, note_residual

_MOST_RATIO = 6.0
_MOST_FACTOR = 1e4


def note_residuals(rows: Floats, samples: Floats, misses: Floats) -> bool:
    """Take a step's residuals. Returns whether the prior of some slow error is no longer what the filters assume."""
    changed: bool = False
    for row in range(samples.shape[0]):
        if samples[row, COUNT]:
            note_residual(rows, row, misses[row, PRODUCT])
    for row in range(rows.shape[0]):
        assumed = rows[row, ASSUMED_SLOW]
        changed = changed or not assumed / 2 <= rows[row, SLOW_PRIOR] <= 2 * assumed
    return changed


def revise_slow_errors(state: State) -> None:
    """Tell the filters of each prior that has changed."""
    bank, rows = state.bank, state.noise
    for channel in state.roster.channels:
        for row, read in zip(channel.rows, channel.states, strict=True):
            (assumed, prior), slot = rows[row, [ASSUMED_SLOW, SLOW_PRIOR]].tolist(), state.roster.values[row, SLOW]
            if assumed / 2 <= prior <= 2 * assumed:
                continue
            if rows[row, REDECLARED]:
                bank.renew(slot, prior)
            elif prior < assumed:
                for each in range(len(bank)):
                    change_prior(bank.means, bank.covariances, each, slot, 0.0, assumed, prior)
            elif read >= 0 and rows[row, noise.BENDS] <= 2 * tuning.NOISE_EVIDENCE:
                # The state was taken from readings that were believed too much.
                bank.loosen({slot: 1, read: -1}, prior - assumed)
            rows[row, ASSUMED_SLOW], rows[row, REDECLARED] = prior, 0.0


def learn_briskness(state: State) -> None:
    """From the sums since the last call."""
    motion, brisk, briskness = state.motion, state.motion.brisk, state.briskness.copy()
    sums, falls = state.taught[:, np.where(motion.slopes >= 0, motion.slopes, np.arange(motion.size))[brisk]]
    ratios = np.where(falls > 0, np.minimum(sums * sums / np.maximum(falls, 1e-300), 3 * _MOST_RATIO), 1.0)
    own = _is_read(state)[brisk], brisk
    briskness[own] *= np.exp(tuning.BRISKNESS_GAIN * (ratios - 1))
    state.briskness, state.taught[:, : motion.size] = briskness.clip(motion.least_briskness, motion.most_briskness), 0


def _is_read(state: State) -> Ints:
    """By state, 1 if the likeliest hypothesis has a source of that rate."""
    values, read = state.roster.values, np.zeros(state.motion.size, dtype=np.int64)
    attached = (state.information > 0) & (state.bank.facts[0, MODES + values[:, CHANNEL]] != DETACHED)
    read[values[attached, STATE]] = 1
    return read


def learn_slow_errors(state: State) -> None:
    """Likewise. Nothing is learned while a fault is young, since it may be blamed on the wrong source."""
    roster, facts = state.roster, state.bank.facts[0]
    onsets = facts[roster.onsets : roster.tails][facts[MODES : roster.onsets] > 0]
    resting = any(map(state.is_resting, state.zero_since))
    for channel in roster.channels if (state.clock - onsets > tuning.GRACE_SECONDS[1]).all() else ():
        # Alone on its state, a rate would take every smooth acceleration for an error of its own.
        alone = channel.is_rate and channel.quantity not in INERTIAL and (resting or not roster.has_peer(channel))
        if state.checks.checked[channel.number] and not state.mode(channel) and not alone:
            _learn_slow_error(state, channel, state.taught[:, roster.values[channel.rows, SLOW]])
    state.taught[:, state.motion.size :] = 0


def _learn_slow_error(state: State, channel: Channel, taught: Floats) -> None:
    ratios = [min(total * total / fall, _MOST_RATIO) for total, fall in taught.T.tolist() if fall > 0]
    first, least = tuning.SLOW_GAINS
    level = float(np.square(state.bank.means[0, state.roster.values[channel.rows, SLOW]]).max())
    for row in state.noise[channel.rows.start : channel.rows.stop] if ratios else ():
        if row[noise.READINGS] < tuning.NOISE_EVIDENCE or (
            row[noise.RISEN] and not channel.is_rate and row[noise.WHITENESS] > 0.5
        ):
            continue
        row[noise.WINDOWS] += 1
        white = row[noise.WHITENESS] > 0.5
        # What it declares leaves a plausible slow error, which is better known than a few windows can tell.
        credible = white and 0.5 < row[noise.DECLARED] / row[noise.WHITE] < 1 + row[noise.SLOW_RATIO]
        gain = least if credible or row[noise.LEAST_SLOW] else max(first / math.sqrt(row[noise.WINDOWS]), least)
        if channel.quantity is Quantity.POSITION and _is_filtered(row):
            # Its error changes with its surroundings.
            gain *= tuning.SMOOTHING
        factor = row[noise.SLOW_FACTOR] * math.exp(gain * (sum(ratios) / len(ratios) - 1))
        if not white:
            # A filtered output strays, and where it has got to is two standard deviations at most.
            factor = max(factor, level / 2**2 / row[SLOW_PRIOR])
        lowest = tuning.LEAST_SLOW_SHARE * row[noise.WHITE] / row[SLOW_PRIOR] if white else 1.0
        row[noise.SLOW_FACTOR] = min(max(factor, min(lowest, 1.0)), _MOST_FACTOR)


def _is_filtered(row: Floats) -> bool:
    return bool(row[noise.WHITENESS] < 0.5 and row[noise.NEAR] < row[noise.DECLARED] / 10)


def doubt_the_model(state: State, surprised: Sequence[Channel]) -> None:
    """A rate that is left out as an outlier corrects nothing, so each surprise counts by itself."""
    reads = {read for each in surprised if each.is_rate and not state.mode(each) for read in each.states}
    doubted, state.briskness = [each for each in state.motion.brisk if each in reads], state.briskness.copy()
    own, factor = (_is_read(state)[doubted], doubted), math.exp(tuning.BRISKNESS_GAIN * tuning.SURPRISE / 2)
    state.briskness[own] = np.minimum(state.briskness[own] * factor, state.motion.most_briskness[doubted])


def note_widenable(state: State) -> None:
    """Which flaws the readings could show to be large. The motion's own prior is too rough to show any."""
    roster, allowed = state.roster, np.ones(len(state.roster.flaws), dtype=bool)
    quantities = {each.quantity for each in roster.channels}
    moved, turned = (
        bool(quantities & {Quantity.SPEED, Quantity.FORCE}),
        bool(quantities & {Quantity.TURN_RATE, Quantity.GYRO}),
    )
    for channel in roster.channels:
        if not channel.is_rate:
            shown = turned if channel.quantity is Quantity.HEADING else moved
            allowed[
                [
                    flaw
                    for flaw in roster.flaws_of(channel)
                    if not shown and roster.kinds[flaw] not in ("offset", "scale")
                ]
            ] = False
        if channel.quantity is Quantity.HEADING:
            state.faced |= {int(state.noise[channel.rows.start, noise.LAST] / math.tau * 8 % 8)}
    # Over a narrow arc, iron fits any small error, and then says that the heading is anywhere.
    allowed[[flaw for flaw, kind in enumerate(roster.kinds) if kind.startswith("iron")]] &= len(state.faced) > 2
    for row, (read, scale) in enumerate(roster.values[:, [STATE, GAIN]].tolist()):
        if scale >= 0 and (known := state.information[roster.values[:, STATE] == read].sum()):
            # Noise that is taken for motion looks like a scale, as large as its share of the rate.
            flaw = scale - roster.size
            power = state.noise[row, noise.POWER] - 1.3 * state.noise[row, noise.WHITE]
            allowed[flaw] = known * power * math.sqrt(roster.flaws[flaw, WIDE]) > 3
    # A filtered output can stray far and smoothly, which looks much like a flaw.
    rows = [state.noise[each.rows.start : each.rows.stop] for each in roster.channels if not each.is_rate]
    filtered = any(all(map(_is_filtered, own)) for own in rows)
    state.widenable, state.discount = allowed, tuning.SMOOTHING**-2 if filtered else 1.0
