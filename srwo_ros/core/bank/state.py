"""All that a step of the bank changes."""

from dataclasses import dataclass, field

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Floats
from srwo_ros.core.bank.bank import Bank
from srwo_ros.core.bank.layout import FOUNDED, MODES
from srwo_ros.core.bank.motion import Motion
from srwo_ros.core.bank.roster import Channel, Key, Prior, Roster
from srwo_ros.core.copying import shallow_copy
from srwo_ros.core.readings.integration import Integrator
from srwo_ros.core.sources.noise import COLUMNS


@dataclass(frozen=True)
class Checks:
    """By channel: whether another source constrains it at all, and whether one reads its states or what they drive.

    `reach` is how much it depends on each state.
    """

    checked: tuple[bool, ...] = ()
    rivalled: tuple[bool, ...] = ()
    reach: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    read: tuple[bool, ...] = ()
    """By state, whether a source that is present gives it, other than an IMU in three dimensions."""
    ever_read: tuple[bool, ...] = ()
    outvoted: bool = False
    """Whether a crowd vouches for the pose."""
    pairs: tuple[tuple[int, int], ...] = ()
    """The channels of a rate that have each other for their only witness."""


class State:
    """Times are seconds on `clock`, which is the sum of the steps. `noise` has a row for each monitored value."""

    def __init__(self, motion: Motion, mean: Floats, covariance: Floats) -> None:
        self.motion, self.bank = motion, Bank.of(mean, covariance)
        self.roster = Roster([], {}, motion.model.state_names, motion.forces, motion.size)
        self.checks, self.noise = Checks(), np.zeros((0, COLUMNS))
        self.began_at = self.clock = tuning.HOLD_SECONDS
        self.briskness, self.taught = np.maximum(motion.least_briskness, 1.0), np.zeros((2, motion.size))
        """The factor on each state's process noise; and the sums from which that and the slow errors are learned."""
        self.information = np.zeros(0)
        """By value, what a step's readings of a rate tell of it."""
        self.widenable = np.zeros(0, dtype=bool)
        """By flaw, whether the readings could show that it is large."""
        self.discount = 1.0
        """The share that evidence for that counts for."""
        self.integrators: dict[str, Integrator] = {}
        self.zero_since: dict[str, float] = {}
        """For each odometry that reads zero, since when."""
        self.weightless: dict[str, bool] = {}
        """For each accelerometer, whether it has never felt gravity, though it should."""
        self.trusted: frozenset[str] = frozenset()
        self.kept: dict[Key, Prior] = {}
        """What was learned of the flaws of sources that are not monitored now."""
        self.levers: dict[str, Floats] = {}
        """For the owner of each flaw, the lever arm that was known when it joined."""
        self.aligned_at = self.clock
        """When an inertial vehicle's attitude will have settled."""
        self.unheaded, self.lever = False, 0.0
        """Whether it has stood since the search for its heading, and the squared lever arm that turns with that."""
        self.faced: frozenset[int] = frozenset()
        """The eighths of a turn in which a compass has read."""
        self.has_driven = False
        """Whether it has set off, and its compasses have been put to the test."""
        self.started_at = 0.0
        """When a first reading last gave the state a value, or the search for a heading began."""
        self.placed_at = self.searched_at = self.trouble = self.undisputed_at = 0.0

    def copy(self) -> "State":
        """A copy that later steps leave alone. The other members are only ever replaced."""
        twin = shallow_copy(self)
        twin.noise, twin.taught, twin.information = self.noise.copy(), self.taught.copy(), self.information.copy()
        twin.motion = shallow_copy(self.motion)
        return twin

    def place(self, mean: Floats, covariance: Floats) -> None:
        """Put the state somewhere. The calibration stays."""
        self.bank = bank = self.bank.take([0])
        bank.put(mean, covariance)
        self.placed_at = bank.facts[:, FOUNDED] = self.clock
        bank.contested[:] = 0

    def mode(self, channel: Channel) -> int:
        """What the likeliest hypothesis says of a channel."""
        return int(self.bank.facts.item(0, MODES + channel.number))

    def is_resting(self, source_id: str) -> bool:
        """Whether this odometry has read exactly zero for a while."""
        return (
            self.clock - self.zero_since.get(source_id, self.clock)
            >= tuning.OVERDUE_INTERVALS * tuning.STEP_SECONDS - 1e-9
        )
