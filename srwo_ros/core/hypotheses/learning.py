"""What the likeliest hypothesis teaches of each value: the size of its residuals, and of its slow error."""

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats
from srwo_ros.core.hypotheses.bank import Bank
from srwo_ros.core.hypotheses.correction import Outcome
from srwo_ros.core.hypotheses.layout import ERROR
from srwo_ros.core.hypotheses.roster import Roster
from srwo_ros.core.hypotheses.rows import Rows
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.trust.monitor import Channel

_LEAST_WINDOW_TICKS = 3


def learn_errors(roster: Roster, rows: Rows, prior: Bank, outcome: Outcome, stamp: int) -> None:
    """From a correction of the hypothesis that was the likeliest before it."""
    after, modes, channels = outcome.bank, prior.modes[0].tolist(), roster.channels
    for (_, value, _, _, readings), miss in zip(rows.samples, outcome.residuals[0].tolist(), strict=False):
        value.noise.note_residual(miss * miss * readings)
    # A source that has long kept one offset is as good a reference as a sound one.
    if not any(modes) or (prior.steadiness[0, prior.modes[0] > 0] > tuning.SETTLED_SECONDS).all():
        _note_corrections(roster, modes, prior, after)
    window = tuning.SLOW_WINDOW * NANOSECONDS
    for channel in channels:
        channel.window_ticks += channel.index in rows.channels
        if abs(stamp - channel.window_start) >= window and channel.window_ticks >= _LEAST_WINDOW_TICKS:
            _close_window(channel, stamp, after.means[0] if modes[channel.index] else None)


def _note_corrections(roster: Roster, modes: list[int], prior: Bank, after: Bank) -> None:
    steps = (after.means[0] - prior.means[0]).tolist()
    falls = (prior.covariances[0].diagonal() - after.covariances[0].diagonal()).tolist()
    quantities, resting = [channel.quantity for channel in roster.channels], roster.is_resting()
    for channel, quantity, mode in zip(roster.channels, quantities, modes, strict=True):
        # Alone on its state, a rate would take every smooth acceleration for an error of its own.
        alone = quantity.is_rate and not quantity.is_inertial and (resting or quantities.count(quantity) == 1)
        if channel.checked and not mode and not alone:
            for value in channel.values:
                value.corrections += steps[value.slot + ERROR]
                value.expected_corrections += falls[value.slot + ERROR]


def _close_window(channel: Channel, stamp: int, faulty: Floats | None) -> None:
    """If a slow error is larger than was thought, the corrections to it keep one direction, and sum to too much.

    `faulty` is the likeliest mean, if the channel is at fault in it.
    """
    live = [value for value in channel.fallible() if value.expected_corrections > 0]
    ratios = [min(value.corrections**2 / value.expected_corrections, tuning.SLOW_CLIP) for value in live]
    for value in live:
        value.noise.note_corrections(sum(ratios) / len(ratios))
    for value in channel.values:
        value.corrections = value.expected_corrections = 0.0
        if faulty is not None:
            value.noise.note_excursion(max(abs(faulty[each.slot + ERROR]) for each in channel.values))
    channel.window_start, channel.window_ticks = stamp, 0
