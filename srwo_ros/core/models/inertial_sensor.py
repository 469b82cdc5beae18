"""An IMU with an accelerometer."""

from collections.abc import Sequence

import numpy as np

from srwo_ros.core.errors import ModelError
from srwo_ros.core.models.attitude_sensor import AttitudeSensor
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.quantity import FORCES


class InertialSensor(AttitudeSensor):
    """Reads the named states, and any of `ax`, `ay` and `az`, in the body's axes. Only the default estimator takes it.

    Those are specific force, so +9.81 on z at rest, unless `gravity_removed` says that they are acceleration.
    """

    def __init__(self, model: MotionModel, names: Sequence[str], *, gravity_removed: bool = False) -> None:
        offered = forces_of(model)
        if refused := [name for name in names if name in FORCES and name not in offered]:
            raise ModelError(f"{refused[0]!r} needs a spatial model{'' if refused[0] == 'az' else ', or a planar one'}")
        if len(set(names)) < len(names):
            raise ModelError(f"each value can be measured once; got {list(names)}")
        observation = np.zeros((len(names), len(model.state_names)))
        plain = [row for row, name in enumerate(names) if name not in offered]
        observation[plain, model.indices([names[row] for row in plain])] = 1
        super().__init__(model, observation)
        self.value_names, self.gravity_removed = tuple(names), gravity_removed
        self.forces = tuple(name for name in names if name in offered)


def forces_of(model: MotionModel) -> tuple[str, ...]:
    """The axes of an accelerometer that this model can use."""
    return tuple(FORCES[: len(model.bodies[0].velocity) * model.rigid])
