"""How the bank moves a model's state through a step, and takes it back to a reading's stamp."""

from collections.abc import Sequence

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.core.bank.bank import Bank
from srwo_ros.core.models.layout import LAG, PLACEMENT
from srwo_ros.core.models.motion import MotionModel, minus, predicted, wrapped_minus
from srwo_ros.core.models.placement import unplaced
from srwo_ros.core.models.quantity import RATES


class Motion:
    """For any model, by its own `predict`. Others add hidden states after the model's.

    A step has two halves. `stir` lets the state change at random, and `move` does what follows from that.
    """

    hidden_variances: tuple[float, ...] = ()
    forces = 0
    """How many axes of an accelerometer a sensor can see, after the model's states."""
    integrates, gravity = False, 0.0
    """Whether IMUs drive it, and the gravity that they feel."""

    def __init__(self, model: MotionModel) -> None:
        self.model, self.visible = model, len(model.state_names)
        self.size = self.visible + len(self.hidden_variances)
        self.slopes = np.full(self.size, -1)
        """By state, the one that is its rate of change, if that is hidden."""
        rates = [state for state, quantity in enumerate(model.quantities) if quantity in RATES]
        self.least_briskness = np.ones((2, self.size))
        """The least factor on each state's noise: while no source reads it, and while one does."""
        self.most_briskness = np.full(self.size, 1e4)
        self.brisk = rates or list(range(self.visible))
        """The states whose noise may be found to be larger. Noise on a pose would hide every fault."""

    @property
    def is_inertial(self) -> bool:
        """Whether an accelerometer drives the velocity in this step."""
        return False

    def sense(self, changes: Floats, read: Sequence[bool], *, weightless: bool) -> None:
        """Take what the IMUs give for the next step. `read` marks the states that other sources give."""

    def hold_course(self, bank: Bank) -> None:
        """Keep what positions have shown of the velocity while the heading is changed, until `release_course`."""

    def release_course(self, bank: Bank) -> None:
        """Undo `hold_course`."""

    def turn(self, bank: Bank, yaw: int, angles: Floats) -> None:
        """Turn each hypothesis about the vertical."""
        bank.means[:, yaw] += angles

    def realign(self, bank: Bank) -> None:
        """Forget what a wrong heading has done to the other states."""

    def is_felt(self, briskness: Floats) -> bool:
        """Whether an accelerometer, if there is one, has been feeling the changes in the speed."""
        return True

    def turn_errors(self, bank: Bank, slots: slice, paces: Floats, seconds: float) -> None:
        """Let the slow errors of an accelerometer, in these slots, follow a step."""

    def steady(self, bank: Bank, read: Sequence[bool]) -> None:
        """Before a step, hold down what no source shows. `read` marks the states that some source gives."""

    def stir(self, states: Floats, seconds: float, stamp: int) -> tuple[Floats, Floats, Floats]:
        """The states, their Jacobians and the noise. The last two may be one for all."""
        return predicted(self.model, states, seconds, stamp)

    def move(self, bank: Bank, before: Floats, seconds: float) -> Floats:
        """Finish a step that began with the states `before`. Returns how fast each state changed in it."""
        return (bank.means[:, : self.size] - before) * (self.model.continuous / seconds)

    def wandering(self, noises: Floats, briskness: Floats) -> Floats:
        """As `move_faults` takes it, from the noises that `stir` gave."""
        figures = np.zeros((4, self.size))
        figures[0] = noises[0].diagonal() * briskness[1] ** 2
        return figures

    def seen(self, means: Floats, paces: Floats, placements: Floats, seconds: float) -> tuple[Floats, Floats]:
        """What a sensor at the body's origin saw, each placement's lag ago, and the chains. `paces` is from `move`."""
        chains = unplaced(len(means), self.size, self.size)
        chains[:, :, LAG - PLACEMENT] = -paces
        return means[:, : self.size] - placements[:, LAG, None] * paces, chains

    def plus(self, states: Floats, steps: Floats) -> Floats:
        """As the model's, with the hidden states."""
        return states + steps

    def minus(self, states: Floats, origins: Floats) -> Floats:
        """Likewise."""
        if self.size == self.visible:
            return minus(self.model, states, origins)
        return wrapped_minus(states, origins, self.model.angle_indices)

    def mark(self, bank: Bank) -> Floats:
        """The states, as far as `settle` needs them to be kept."""
        return bank.means

    def settle(self, bank: Bank, before: Floats) -> None:
        """A correction has been added since the `mark`. Make good what plain addition gets wrong."""
