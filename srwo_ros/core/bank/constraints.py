"""What a vehicle on wheels does not do: slide, or turn while it stands."""

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats
from srwo_ros.core.bank.layout import COUNT, LIVE, MEAN, VARIANCE
from srwo_ros.core.bank.state import State
from srwo_ros.core.bank.step import Zeros
from srwo_ros.core.models.quantity import Quantity
from srwo_ros.core.sources import noise


def rolling(state: State, samples: Floats) -> Zeros:
    """The speeds that it does not have, while its wheels are heard and nothing reads those."""
    zeros = Zeros()
    for entry in state.roster.entries.values() if state.motion.model.rolls else ():
        if entry.monitor.is_odometry and samples.item(entry.rows.start, COUNT):
            _, _, z, _, _, _, vx, vy, vz, *rates = entry.axes[:12].tolist()
            read, own, sway = state.checks.read, entry.monitor.states, 0.0
            # What moves sideways and reads its height, as a drone with optical flow does, has no wheels.
            flies = vy in own and read[z] and samples[entry.rows, LIVE].all()
            axes = [axis for axis in (vy, vz)[: 2 - flies] if vx in own and axis >= 0 and not read[axis]]
            if state.motion.forces:
                # A chassis pivots off its origin as it rocks and skids, which only an accelerometer feels.
                sway = tuning.SWAY**2 * sum(state.bank.means.item(0, axis) ** 2 for axis in rates if axis >= 0)
                samples[entry.rows, VARIANCE] += sway * (1 - samples[entry.rows, LIVE])
            zeros |= dict.fromkeys(axes, tuning.SIDESLIP_VARIANCE + sway)
    return zeros


def standing(state: State, samples: Floats) -> Zeros:
    """The turn rates of a robot whose wheels stand still and do not give them.

    Such wheels also read zero in a turn on the spot, which only the gyro can tell.
    """
    zeros, bank = Zeros(), state.bank
    resting = [state.roster.entries[name].monitor.states for name in state.zero_since if state.is_resting(name)]
    for channel in state.roster.channels if resting else ():
        for row, read in zip(channel.rows, channel.states, strict=True):
            if channel.quantity not in (Quantity.TURN_RATE, Quantity.GYRO) or not samples[row, COUNT]:
                continue
            slot = state.roster.slots.get((*state.roster.names[row], "offset"))
            offset, doubt = (bank.means[0, slot], bank.covariances[0, slot, slot]) if slot else (0.0, 0.0)
            doubt += samples[row, VARIANCE] + state.noise[row, noise.SLOW_PRIOR] * state.noise[row, noise.SLOW_FACTOR]
            if (samples[row, MEAN] - offset) ** 2 > tuning.SURPRISE * doubt:
                return {}
            if read >= 0 and any(read not in states for states in resting):
                zeros[read] = tuning.STANDSTILL_VARIANCE
    return zeros
