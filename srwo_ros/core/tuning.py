"""The default estimator's constants, each with its unit and reason. The ablation benchmark varies them."""

from typing import NamedTuple

from srwo_ros.core.models.quantity import Quantity

# Motion

STEP_SECONDS = 0.1
"""Seconds between the reviews of the hypotheses, and between the crowd's updates."""
PROCESS_NOISE = (2e-5, 0.1)
"""Variance per second on a position, and on a speed or turn rate, for the paper's observer."""
POSITION_NOISE = 1e-3
"""Variance per second on a rigid body's position, for what its dead reckoning misses. Much more would hide faults."""
SPEED_NOISE = 1.0
"""Variance per second on its velocity."""
TURN_NOISE = (0.3, 3.0)
"""The same on its turn rates: in the plane, and in space."""
FORCE_NOISE = 300.0
"""The same on its specific force."""
DRIVEN_NOISE = (1e-3, 1e-4)
"""The same on a velocity that an accelerometer drives: in the plane, where it may lean, and in space."""
NOISE_SCALES = (0.1, 1e4)
"""The least and the most by which a default process noise is multiplied. One that is given is only ever raised."""
NOISE_GAIN = 0.1
"""Per second. How fast the logarithm of that factor follows the corrections."""
TURN_SECONDS = 2.0
"""Seconds in which a turn that nothing reads dies away."""
HELD_INTERVALS = 5.0
"""Its usual intervals for which the last reading of a rate stands."""
LONGEST_HOLD = 1.5
"""Seconds. The longest interval over which a rate is taken to be constant."""
FIRST_DEVIATIONS = {Quantity.SPEED: 20.0, Quantity.TURN_RATE: 1.0}
"""Of a rigid body's velocity and turn rates where they are not known, in SI units."""
TILT_DEVIATION = 0.2
"""Radians. Of a tilt that is taken from one reading of gravity, or from nothing at all."""
SIDESLIP_VARIANCE = 0.0025
"""Square metres per square second. How far from zero a rolling robot's sideways speed is taken to be."""
STANDSTILL_SECONDS = 0.3
"""Seconds for which wheels read exactly zero before the robot is taken to stand."""
STANDSTILL_VARIANCE = 1e-6
"""Of its turn rate then."""
WANDERING = 4.0
"""Square metres per second. How far a body with nothing but an IMU is taken to stray, which keeps its tilt."""
STEEP = 0.3
"""The cosine of the pitch under which a roll or a yaw by itself begins to mean nothing."""

# Noise

HUBER = 1.345
"""Standard deviations. Huber's (1964) constant, which loses 5% of the efficiency on normal noise."""
GATE = SURPRISE = 9.0
"""Variances. An innovation beyond this is not put down to chance."""
GROSS = 25.0
"""Variances of all the error that a source usually shows. An innovation beyond it is an outlier, a fault or a jump."""
JUMP_RATIO = 16.0
"""How many times its usual squared change makes a change in a rate a jump."""
OUTLIER_CHANCE = 2.5e-3
"""The probability that one reading is wild."""
NOT_MEASURED = 1e5
"""A declared variance that says that the driver does not fill this value."""
SCATTER_SHARE = 0.1
"""The share of a scatter that is taken for noise while it may still be the motion's."""
VIBRATION_SHARE = 0.03
"""The share of an IMU's scatter that does not cancel, since a driver or a logger samples it without filtering."""
NOISE_MEMORY = 600
"""Readings over which a value's white noise is measured."""
NOISE_EVIDENCE = 30
"""Readings before that measure can replace a larger declared variance, or a latecomer has a vote of its own."""
WINDOW_SECONDS = 3.0
"""Seconds for which a doubt or a misfit has to last to be a conflict."""
DOUBTFUL_MISFIT = 2.0
"""The usual normalised innovation squared above which a filter has not settled."""
MISFIT = 9.0
"""The mean normalised innovation squared above which a channel does not fit the model."""


class Habits(NamedTuple):
    """How sensors of one quantity usually err. Sizes are standard deviations, in the quantity's unit."""

    noise: float
    """What one reading is given until its noise has been seen, if far less is declared."""
    correlated_share: float
    """The share of a declared variance that is taken to be a correlated (Gauss-Markov) error."""
    correlated_ratio: float
    """The most that this can be, as a multiple of a white variance that has been measured."""
    correlated: float
    """The least that it is."""
    correlated_seconds: float
    """Its time constant."""
    fault: float
    """The size of a fault that begins unnoticed."""
    least_fault: float
    """A smaller error is no fault, however precise the sensor."""
    fault_wander: float = 0.0
    """The share of its square by which a fault's variance grows in a second."""
    wild: float = 0.0
    """A change in a rate, from one reading to the next, that no vehicle makes."""
    vibrates: bool = False


HABITS = {
    Quantity.POSITION: Habits(0.1, 0.9, 10.0, 0.0, 30.0, 2.0, 0.1),
    Quantity.HEIGHT: Habits(0.1, 0.5, 3.0, 0.0, 30.0, 2.0, 0.1),
    Quantity.RANGE: Habits(0.1, 0.2, 0.3, 0.0, 2.0, 1.0, 0.9, 0.02),
    Quantity.BEARING: Habits(0.03, 0.2, 0.3, 0.0, 2.0, 0.2, 0.05),
    Quantity.HEADING: Habits(0.1, 0.8, 0.1, 0.0, 8.0, 0.3, 0.1),
    Quantity.TILT: Habits(0.03, 0.2, 0.3, 0.0, 4.0, 0.2, 0.05),
    Quantity.SPEED: Habits(0.1, 0.0, 0.0, 0.0, 2.0, 0.7, 0.08, 0.02, wild=5.0),
    Quantity.TURN_RATE: Habits(0.1, 0.0, 0.0, 0.0, 2.0, 0.1, 0.04, 0.02, wild=10.0),
    Quantity.GYRO: Habits(0.01, 0.0, 0.0, 0.0, 20.0, 0.1, 0.04, 0.02, wild=30.0, vibrates=True),
    Quantity.FORCE: Habits(0.1, 0.0, 0.0, 0.0, 20.0, 2.0, 0.7, 0.02, wild=300.0, vibrates=True),
    Quantity.LEVEL_FORCE: Habits(0.1, 0.0, 0.0, 0.3, 40.0, 1.0, 0.5, 0.02, wild=300.0, vibrates=True),
    Quantity.MARKER: Habits(0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 0.3),
    Quantity.OTHER: Habits(0.0, 0.2, 0.3, 0.0, 30.0, 0.0, 0.0),
}
LEAST_COMPASS_ERROR = 0.02
"""Radians. The least correlated error of a heading that is no part of a pose. An IMU's strays so far from its gyro."""
LEAST_SIGHTED_FAULT = 0.3
"""Metres. The least fault in a range that has a bearing. A radio's has to be larger, since sound ones echo."""

# Calibration

CALIBRATION = {
    ("speed", "scale"): (0.05, 0.0),
    ("speed", "skid"): (0.05, 0.0),
    ("speed", "mount_yaw"): (0.0, 0.1),
    ("wheel turn rate", "scale"): (0.2, 0.0),
    ("only turn rate", "scale"): (0.1, 0.3),
    ("only turn rate", "offset"): (0.04, 0.0),
    ("turn rate", "scale"): (0.0, 0.15),
    ("turn rate", "offset"): (0.007, 0.03),
    ("gyro", "offset"): (0.02, 0.0),
    ("unchecked gyro", "offset"): (0.0, 0.05),
    ("force", "offset"): (0.25, 0.0),
    ("heading", "offset"): (0.15, 0.0),
    ("heading", "iron"): (0.07, 0.3),
    ("height", "offset"): (100.0, 0.0),
    ("range", "offset"): (0.05, 0.0),
    ("every range", "offset"): (0.3, 0.0),
    ("every range", "scale"): (0.05, 0.0),
    ("every sighting", "offset"): (0.03, 0.3),
    ("every sighting", "scale"): (0.01, 0.05),
    ("camera", "offset"): (0.03, 0.0),
    ("camera", "scale"): (0.03, 0.0),
    ("every bearing", "offset"): (0.02, 0.0),
    ("pose", "delay"): (0.08, 0.0),
    ("pose", "lever"): (0.0, 0.5),
}
"""By what is read and the parameter: its prior's standard deviation, and a wider one that has to be earned."""
BIAS_DRIFTS = {Quantity.TURN_RATE: 1e-9, Quantity.GYRO: 1e-8, Quantity.FORCE: 1e-5, Quantity.LEVEL_FORCE: 1e-5}
"""Variance per second by which an IMU's offsets wander."""
CREEPING_SPEED = 0.02
"""Metres per second. Under this, wheels have no direction in which to skid."""
ROLLING_SPEED = 1.0
"""Metres per second. From this speed on, the wheels' turn rate has all of its offset."""
STRETCH_SECONDS = 4.0
"""Seconds of motion that each give a verdict on a wide prior."""
STRETCH_EVIDENCE = 5.0
"""The log Bayes factor by which a stretch has to confirm what the earlier ones found."""
STRETCHES = 3
"""How many have to."""

# Faults

FAILING_RATE = 3e-4
"""Per second. How often a sound source begins a fault."""
SLIPPING_RATE = 3e-5
"""The same for a speed that goes wrong with no jump. It is kept low, since multipath can look like it."""
DRIFTING_RATES = (1e-8, 1e-6)
"""The same for a drift in a place: in the only source, where it looks like the commoner slip, and in one of several."""
JUMP_FAULT_CHANCE = 0.03
"""The probability that a jump in a rate's readings is a fault, and not the vehicle's."""
PULL_SECONDS = 30.0
"""Seconds for which it is remembered where a source has drawn the estimate."""
RECOVERY_RATE = 0.1
"""Per second. How often a fault ends."""
SETTLING_SECONDS = 2.0
"""Seconds for which a new fault in a rate may still change by all of its size."""
DRIFT_SECONDS = 10.0
"""Seconds in which a drift reaches the size of a fault, and for which it keeps its rate."""
HOLD_SECONDS = 60.0
"""Seconds for which dead reckoning holds out, at most, against the only source of a pose."""
RELOCATION_RARITY = 6.0
"""The most by which a jump of the robot is rarer than a fault, as a logarithm."""
BLAME_ODDS = 8.0
"""The odds at which a source is blamed."""
LEAD = 2.0
"""The log odds by which a hypothesis has to be ahead to take the lead, so that the estimate does not flip."""
PROPOSAL_SECONDS = 1.0
"""Seconds between hypotheses that a fault has begun or ended unnoticed."""
DETECTOR_SECONDS = 8.0
"""Seconds for which the first kind is kept, since its evidence comes late."""
SEARCHED_HEADINGS = 12
"""How many headings are tried where none is known."""
SEARCH_SECONDS = 20.0
"""Seconds for which each of them is given time to settle."""
BEAM_DEPTH = 20.0
"""Log posterior by which a hypothesis may trail the likeliest."""
BEAM_WIDTH = 16
"""How many full filters may run."""

# Which sources are a crowd

CROWD = 3
"""So many sources of the same states can outvote one of them."""
CALIBRATED_CROWD = 9
"""The same for sources that have a calibration to learn. Ranges and landmarks are never a crowd while there is room."""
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

MISTAKEN_READINGS = 8
"""So many readings have to bear a suspicion of a marker out, since a few are often misread."""
LEAVING_SECONDS = 30.0
"""Seconds for which a robot may be neither heard nor sighted, before it is taken to have left."""
