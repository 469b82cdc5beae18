"""A source that too few others can outvote is monitored: its errors are modelled, value by value."""

from collections.abc import Sequence
from typing import NamedTuple

from srwo_ros.core import tuning
from srwo_ros.core.models.body import Body
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.quantity import FORCES, RATES, Quantity
from srwo_ros.core.models.sensor import SensorModel, Source, quantities_of
from srwo_ros.core.sources.flaws import Flaw, flaws_of


class Monitor(NamedTuple):
    """What is fixed of a monitored source. `states` has the state that each value reads directly, or -1."""

    source_id: str
    names: tuple[str, ...]
    quantities: tuple[Quantity, ...]
    states: tuple[int, ...]
    body: Body
    flaws: tuple[Flaw, ...]
    is_odometry: bool
    """Whether its zeros mean that the body stands."""
    unsigned: int = -1
    """The place of a speed that has no sign, if it gives one."""

    def habits(self, quantity: Quantity) -> tuning.Habits:
        """How its values of this quantity usually err."""
        if {Quantity.POSITION, Quantity.HEADING} <= {*self.quantities} and quantity not in RATES:
            return tuning.HABITS[quantity]._replace(recovery=tuning.POSE_RECOVERY_RATE)
        return tuning.SLOPE if quantity is Quantity.FORCE and len(self.body.attitude) < 3 else tuning.HABITS[quantity]


def monitor_for(
    source_id: str,
    names: tuple[str, ...],
    sensor: SensorModel | None,
    source: Source,
    model: MotionModel,
    touched: Sequence[str],
) -> Monitor:
    """For a source whose readings depend on the `touched` states."""
    body = max(model.bodies, key=lambda each: len(each.quantities().keys() & touched))
    quantities = quantities_of(names, sensor, model)
    if len(body.attitude) > 1 and names == tuple(body.position[2:]):
        quantities = [Quantity.HEIGHT]
    elif len(body.attitude) > 1 and Quantity.SPEED not in quantities:
        quantities = [Quantity.GYRO if each is Quantity.TURN_RATE else each for each in quantities]
    readable = (*model.state_names, *(FORCES if sensor and sensor.forces else ()))
    states = tuple(readable.index(name) if name in readable else -1 for name in names)
    calibrated = source.calibrate and not source.command
    flaws = tuple(flaws_of(source_id, names, quantities, len(body.attitude))) if calibrated else ()
    is_odometry = Quantity.SPEED in quantities and bool(body.attitude) and not source.command
    unsigned = (
        names.index(body.velocity[0]) if source.unsigned and body.velocity[:1] and body.velocity[0] in names else -1
    )
    return Monitor(source_id, names, tuple(quantities), states, body, flaws, is_odometry, unsigned)
