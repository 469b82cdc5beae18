"""The default estimator's constants, each with its unit and meaning. benchmarks/ablation.py varies them."""

from typing import NamedTuple

from srwo_ros.core.models.quantity import Quantity

# Motion

STEP_SECONDS = 0.1
"""Seconds. The estimator works in steps of this length, whatever its rate."""
PROCESS_NOISE = (2e-5, 0.1)
"""Variance per second on a position, and on a speed or turn rate. Noise on the pose would hide every fault."""
ACCELERATION_SECONDS = 0.5
"""Seconds for which an acceleration lasts, or a turn that nothing reads."""
LEAST_BRISKNESS = (0.35, 2.3)
"""The least factor on a rate's noise, as a standard deviation: while no source reads it, and while one does."""
BRISKNESS_GAIN = 0.06
"""Per second. How fast the logarithm of that factor follows the corrections."""
MANOEUVRE_RATE = 0.03
"""Per second. How often a rate changes at once, as in a collision."""
MOST_MANOEUVRE = 5.0
"""Metres or radians per second. The standard deviation of the largest change in a rigid body's rate in one step."""
SIDESLIP_VARIANCE = 0.0025
"""Square metres per square second. How far from zero a rolling robot's sideways speed is taken to be."""
SWAY = 0.3
"""Metres. How far from its origin a chassis may pivot as it rocks and skids, which only an accelerometer feels."""
STANDSTILL_VARIANCE = 1e-6
"""Of a speed or turn rate, in SI units. How still it then stands."""

# Motion in three dimensions

UNREAD_SPEED_NOISE = 1.0
"""Variance per second on the velocities while nothing reads one, since the body may then well be flying."""
MISSED_SPEED_NOISE = 1e-6
"""The same while an accelerometer drives them."""
WHEELED_BRISKNESS = (30.0, 90.0)
"""Factors on its deviation beside a source of the speed: the least, and the most for a credible accelerometer."""
LEVEL_VARIANCE = 0.09
"""Square radians. Of a tilt that is taken from one reading of gravity, or from nothing at all."""
VIBRATION_SECONDS = 0.02
"""Seconds over which samples are averaged to tell noise, which adds up, from vibration, which does not."""
VIBRATION_MEMORY = 1.0
"""Seconds over which that noise is measured. It changes with every throttle setting."""
LASTING_VIBRATION = 0.1
"""The share of what vibration leaves in those averages that adds up. The rest is motion, and is taken back."""

# Faults

FAILING_RATE = 3e-4
"""Per second. How often a sound source begins a fault."""
MISHEADED_CHANCE = 0.03
"""The probability that a compass is wrong from the start, by any amount."""
CHANGING_RATE = 0.01
"""Per second. How often a faulty one goes wrong in another way."""
RECOVERY_RATE = 0.1
"""Per second. How often a fault ends, but for what `HABITS` says."""
OUTLIER_CHANCE = 2.5e-3
"""The probability that one reading is wild."""
DRIFT_SECONDS = 20.0
"""Seconds in which a drift reaches the size of a fault, and for which it keeps its rate."""
HOLD_SECONDS = 60.0
"""Seconds for which dead reckoning holds out, at most, against an absolute source that keeps one offset."""
POSE_RECOVERY_RATE = 0.3
"""Per second. How often a fault in a whole pose ends. A localiser that keeps its new pose has usually found it."""
BLAME_ODDS = 8.0
"""The odds that count as clear: that a source is at fault, or that one axis of a flaw is large if the other is."""

# The search among hypotheses

SURPRISE = 9.0
"""Variances. A residual beyond this is not put down to chance."""
PROPOSAL_SECONDS = 1.0
"""Seconds between hypotheses that a fault has begun or ended unnoticed."""
GRACE_SECONDS = (2.0, 8.0)
"""Seconds for which such a hypothesis is kept, since its evidence comes late. A change takes the longer to settle."""
HEADINGS = 12
"""How many headings are tried where none is known."""
BEAM_DEPTH = 20.0
"""Log posterior by which a hypothesis may trail the likeliest."""

# Noise

NOISE_MEMORY = 600
"""Readings over which a value's white noise is measured."""
NOISE_EVIDENCE = 30
"""Readings before that measure can replace a larger declared variance, or a latecomer has a vote of its own."""
SCATTER_RATIO = 16.0
"""A ratio of variances. The rise in noise that the scatter alarm is tuned to."""
WINDOW_SECONDS = 3.0
"""Seconds over which what is slow is judged: a slow error, a conflict, or a tilt that nothing shows."""
SLOW_GAINS = (0.5, 0.06)
"""Per window. How fast the logarithm of a slow error's size follows its corrections: at first, and in the long run."""
LEAST_SLOW_SHARE = 0.002
"""The least slow variance, as a share of the white. A fault wanders by as much in each second."""
SMOOTHING = 3.0
"""How many times longer a filtered output's errors last than a raw one's. They vary more too, and look like flaws."""


class Habits(NamedTuple):
    """How sensors of one quantity usually err. Sizes are standard deviations, in the quantity's unit."""

    noise: float
    """What one reading is given until its noise has been seen, if far less is declared."""
    slow_ratio: float
    """The most slow variance that a raw sensor starts with, as a multiple of its white variance."""
    slow: float
    """The slow error that it starts with, where that has nothing to do with what it declares."""
    slow_seconds: float
    """The time constant of its slow error."""
    fault: float
    """The size of a fault that begins unnoticed."""
    recovery: float = RECOVERY_RATE
    """Per second. How often a fault ends."""


HABITS = {
    Quantity.POSITION: Habits(0.1, 20.0, 0.0, 14.0, 2.0),
    Quantity.HEIGHT: Habits(0.1, 3.0, 0.0, 30.0, 2.0),
    Quantity.RANGE: Habits(0.1, 0.3, 0.04, 2.0, 0.5),
    Quantity.HEADING: Habits(0.1, 0.3, 0.0, 4.0, 0.3),
    Quantity.TILT: Habits(0.03, 0.3, 0.0, 5.0, 0.2),
    Quantity.SPEED: Habits(0.1, 0.01, 0.0, 2.0, 0.7, recovery=0.4),
    Quantity.TURN_RATE: Habits(0.1, 0.01, 0.0, 2.0, 0.1),
    Quantity.GYRO: Habits(0.01, 0.0, 3e-4, 20.0, 0.1),
    Quantity.FORCE: Habits(0.1, 0.0, 0.02, 20.0, 1.0),
    Quantity.OTHER: Habits(0.0, 0.3, 0.0, 30.0, 0.0),
}
SLOPE = Habits(0.1, 0.0, 0.5, 30.0, 1.0)
"""An accelerometer's on a planar robot, whose slow error is the part of gravity that lies along the ground."""

# Calibration

FLAWS = {
    ("wheel speed", "scale"): (0.02, 0.08, 0.03),
    ("wheel turn rate", "scale"): (0.1, 0.5),
    ("wheel turn rate", "offset"): (3e-4, 0.02),
    # Most drivers take the bias out as they start, and the rest do not.
    ("turn rate", "offset"): (0.001, 0.05, 1.0),
    ("turn rate", "scale"): (0.003, 0.15, 0.1),
    ("gyro", "offset"): (0.05, 0.2),
    ("force", "offset"): (0.25, 1.0),
    ("heading", "offset"): (0.1, 0.5, 0.1),
    ("heading", "iron"): (0.003, 0.3, 0.05),
    ("height", "offset"): (0.01, 0.01),
    # Its offset once something else says where zero is: ranges, or a position.
    ("height", "zero"): (1.5, 300.0),
    ("range", "offset"): (0.06, 0.3),
    ("every range", "offset"): (0.3, 1.0),
    ("every range", "scale"): (0.01, 0.06, 0.5),
    ("position", "delay"): (0.003, 0.08, 0.3),
    ("heading", "delay"): (0.002, 0.1, 0.1),
    ("source", "lever"): (0.01, 0.6, 0.1),
    ("source", "mount yaw"): (0.002, 0.1),
}
"""By what is read and the kind of flaw: the standard deviations of its prior's core and tail, and the tail's odds."""
CALIBRATION_SECONDS = 1e6
"""Seconds over which a calibration forgets what it has learned."""

# Which sources are monitored

MONITORED_SHARES = (0.45, 0.6)
"""Its share of the sources, and of the information, on some state, above which the others cannot outvote a source."""
CALIBRATED_SHARE = 0.11
"""Its share of the sources above which one with something to calibrate is monitored."""
LEAST_CHECK = 0.1
"""Sources. With less support than this from others, a source is unchecked."""
SILENT_INTERVALS = 10
"""Its usual intervals for which a source may go unheard."""
SILENT_SECONDS = 2
"""Seconds for which any source may."""
OVERDUE_INTERVALS = 3.0
"""Its usual intervals after which its last reading no longer stands; and steps after which zeros mean a standstill."""

# The crowd's records. A reading here is a source's mean over one step.

BIAS_TOLERANCE = 0.3
"""Standard deviations. The bias that every real sensor is allowed."""
RECORD_MEMORY = 50.0
"""Readings. How many a record spans."""
RECENT_MEMORY = 7.0
"""Readings. How many show what a source does now. So many exact repeats make a faulty one stuck."""
EXCUSED_RATIO = 1.7
"""A ratio of variances. A noise or a squared bias within this of what is declared, or usual, is put down to chance."""
MAX_PERSISTENCE = 4.0
"""Readings. The most that are taken to share one error."""
PLACEHOLDER_RATIOS = (0.2, 100.0)
"""A crowd's noise over its declared variance. Outside these, what is declared is replaced."""

# The crowd's votes

PROBATION = 10
"""Readings before a newcomer has its full weight."""
TENTATIVE_VOTES = 2
"""Votes that all tentative sources share."""
LEAST_SAY = 0.03
"""The share of a vote that a source keeps however wrong or unvouched it has been, so that it is never locked out."""
CONTEST = 0.7
"""Dissenting votes per agreeing one at which a relocation is proposed."""
DECISIVE_EVIDENCE = 14.0
"""A log likelihood ratio that settles a question: that a noise has risen, or which side a source is on."""

# Teams

MISREAD_CHANCE = 0.01
"""The probability that a sighting is wild, as when a marker is misread."""
WILD_SPREAD = 2.5
"""The logarithm of how many times more widely a wild value is spread than a sound one."""
TEAM_FLAWS = {
    "wheel speed": (0.08, 0.0, 0.05),
    "wheel turn rate": (0.1, 3e-4),
    "turn rate": (0.02, 0.02),
    "heading": (0.0, 0.1),
    "range": (0.04, 0.03),
    "bearing": (0.0, 0.02),
}
"""By what is read: the standard deviations of its scale, of its offset, and of the speed that is lost in turning."""
SLOW_SHARE = 0.3
"""The share of a sighting's or a position's declared variance that is a slow error."""
SLOW_SECONDS = 3.0
"""Its time constant."""
WANDER = 0.002
"""The share of a fault's variance by which that of a rate or a marker changes in a second."""
LEAD = 2.0
"""The log odds by which a hypothesis has to be ahead, to take the lead."""
SLIP_RATE = 1e-3
"""Slips of the wheels per second."""
SLIP_SHARE = 0.3
"""The share of the time unseen for which they are taken to have slipped."""
REFUND = 4.0
"""The log odds that a hypothesis gains for each blame that it makes needless."""
TEAM_MEMORY = 300
"""Readings from which a source's noise is learned."""
TEAM_RECOVERY = 0.1
"""Recoveries per second in which a faulty source is checked."""
RELOCATION_RARITY = 6.0
"""The most by which a relocation is rarer than a fault, as a logarithm."""
LEAVING_SECONDS = 30.0
"""Seconds for which a robot may be neither heard nor sighted, before it is taken to have left."""
