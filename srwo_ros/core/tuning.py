"""The default estimator's tuned constants. Each is followed by its unit and its meaning."""

from typing import NamedTuple

from srwo_ros.core.quantity import Quantity

# Records

BIAS_TOLERANCE = 0.3
"""Standard deviations. The bias that every real sensor is allowed."""
LANDMARK_TOLERANCE = 1.0
"""The same for a source with a curved model, whose survey and whose sensor err alike for as long as it is in view."""
CHANCE_DEVIATIONS = 2.0
"""Standard deviations of its mean by which a sound record may stray."""
CHANGE_DEVIATIONS = 3.5
"""Standard deviations by which recent readings must differ from a record to restart it."""
RECORD_MEMORY = 50.0
"""Readings. How many a record spans."""
RECENT_MEMORY = 7.0
"""Readings. How many show what a source does now."""
MISS_MEMORY = 20.0
"""Readings over which outliers are counted."""
SPREAD_MEMORY = 40.0
"""Readings over which a source's noise is measured."""
SPREAD_ALLOWED = 1.8
"""A ratio of variances. Noise within this of the declared is put down to chance."""
MISSES_ALLOWED = 0.15
"""The share of its readings that a sound source may miss with."""
USUAL_BIAS_MARGIN = 1.5
"""A ratio. A squared bias up to this many times the median source's is excused."""
MAX_PERSISTENCE = 4.0
"""Readings. The most that are taken to share one error."""
LEAST_JITTER = 0.01
"""Declared variances. Errors smoother than this look no more persistent for it."""
UNMOVED = 0.025
"""Standard deviations of a reading per tick, under which the view of a landmark has not changed."""
LEAST_NOVELTY = 0.02
"""Readings. What a landmark seen again from the same place adds to its record."""
RELAPSE_SIZE = 1.8
"""Standard deviations. An offset this large is watched for after it ends."""
RELAPSE_WATCH = 300.0
"""Readings without a relapse after which that stops."""
RELAPSE_CHANCE = 0.04
"""Per reading. The probability that a watched source starts or stops."""
PLACEHOLDER_RATIOS = (0.2, 100.0)
"""A crowd's noise over its declared variance. Outside these, what is declared is replaced."""
MEASURED_CROWD = 100
"""Sources in a tick up to which their variances are measured at every tick."""
CROWD_SELECTION_TICKS = 50
"""Ticks between searches of a larger crowd for a source to monitor."""
STUCK_REPEATS = 5
"""Readings. So many exact repeats make a faulty source stuck, rather than biased."""
LEAST_CHECK = 0.1
"""Sources. With less support than this from others, a source is unchecked."""

# Newcomers and silence

PROBATION = 10
"""Readings before a newcomer has its full weight."""
CONFIRMATION = 30
"""Readings in agreement before a latecomer has a vote of its own."""
UNVOUCHED_RATE = 0.01
"""The share of the usual pace at which a source is confirmed while nobody can check it."""
TENTATIVE_VOTES = 2
"""Votes that all tentative sources share."""
REPUTATION_MEMORY = 100.0
"""Readings over which a reputation is earned or lost."""
LEAST_REPUTATION = 0.05
"""The share of its vote that a source keeps however long it has been wrong, so that it is never locked out."""
SILENT_INTERVALS = 10
"""Its usual intervals for which a source may go unheard."""
SILENT_SECONDS = 2
"""Seconds for which any source may."""
OVERDUE_SHARE = 0.3
"""The share of that wait after which a source is overdue."""

# Relocation

RELOCATION_AGE = 50
"""Ticks of evidence after which a relocation that has not won gives way to a fresh one."""
DECISIVE_EVIDENCE = 25.0
"""Twice a log-likelihood ratio, at which a source has chosen a side. No one reading gives so much."""
CONTEST = 0.7
"""Dissenting votes per agreeing one at which a relocation is proposed."""

# The correction

PULL_GAIN = 0.05
"""Per tick. How fast the sum of the corrections forgets."""
PULL_GATE = 9.0
"""Variances. Corrections that sum to more than this loosen the estimate."""
STEADY_REVIEW_READINGS = 100
"""While nobody comes or goes, monitored sources are reviewed after this many readings, and not after `PROBATION`."""
REVIEW_TICKS = 5
"""Ticks between workings-out of what is usual among the sources."""
GATE_DEVIATIONS = 3.09
"""Standard deviations beyond which a reading is an outlier: one sound reading in a thousand."""
LINEAR_ENOUGH = 0.5
"""Variances of a reading. A linearisation that errs by more is iterated."""
CURVATURE = 0.1
"""The share of an iterated step that is added to the standard deviation."""
UNKNOWN_VARIANCE = 1e4
"""In the state's own units, squared. The prior of a state that is not given."""
UNKNOWN_ANGLE_VARIANCE = 10.0
"""Square radians. The same for an angle."""

# The planar model

PLANAR_PROCESS_NOISE = (2e-5, 2e-5, 0.0, 0.1, 0.1, 0.1)
"""Variance per second on x, y, yaw, vx, vy and yaw_rate. Noise on the pose would hide every fault."""
LONGEST_STEP = 0.1
"""Seconds. A longer tick of a planar robot is taken in steps."""
SWAY = 0.3
"""Metres. How far from its origin a chassis may pivot as it rocks and skids, which only an accelerometer feels."""
SIDESLIP_VARIANCE = 0.0025
"""Square metres per square second. How far from zero a rolling robot's sideways speed is taken to be."""
STANDSTILL_SECONDS = 0.3
"""Seconds for which the wheels must read exactly zero before the robot is taken to stand still."""
ZERO_RATE = 1e-4
"""Metres or radians per second, up to which a reading counts as zero."""
STANDSTILL_VARIANCE = 1e-6
"""Of a speed or turn rate, in SI units. How still it then stands."""
STANDING_SPEED = 0.15
"""Metres per second, under which dead reckoning is not being put to the test."""
IDLE_PACE = 0.25
"""The share of its usual pace at which a faulty absolute source wins back then, or while it drifts."""

# The spatial model

GRAVITY = 9.80665
"""Metres per second squared. Standard gravity."""
SPATIAL_PROCESS_NOISE = (2e-5,) * 3 + (0.0,) * 3 + (0.1,) * 6
"""Variance per second on its twelve states, where no IMU drives them."""
UNREAD_SPEED_NOISE = 1.0
"""The same on its velocities while nothing reads one, since then it may well be flying."""
UNREAD_RATE_SECONDS = 0.7
"""Seconds in which a turn dies away while nothing reads it."""
UNREAD_TILT_SECONDS = 2.0
"""Seconds in which it returns to level while nothing shows its tilt."""
LEVEL_VARIANCE = 0.09
"""Square radians. Of a tilt that is taken from one reading of gravity, or from nothing at all."""
WEIGHT_RANGE = (0.5, 2.0)
"""The multiples of gravity between which a specific force may be mostly that."""
UNLEVEL_VARIANCE = 0.02
"""Square radians. An accelerometer that starts sets a tilt that is less certain than this."""
ADRIFT_SPEED_DENSITY = 1.0
"""Square metres per second. How fast an IMU that nothing else aids is taken to wander, so that it stays level."""
ALIGNMENT_SECONDS = 10.0
"""Seconds from an IMU's first aid in which a source without a rival is not suspected."""
CURVATURE_SECONDS = 0.5
"""Seconds for which an error of the linearisation keeps its direction."""
RESTART_SPEED_VARIANCE = 100.0
"""Square metres per square second. Of the velocity, in a search for the heading of an inertial vehicle."""

# IMUs

HOLD_INTERVALS = 3.5
"""Its usual intervals for which an IMU's last sample stands."""
LONGEST_HOLD = 0.5
"""Seconds for which it does at most."""
VIBRATION_SECONDS = 0.02
"""Seconds over which samples are averaged to tell noise, which adds up, from vibration, which does not."""
VIBRATION_MEMORY = 1.0
"""Seconds over which that noise is measured. It changes with every throttle setting."""
VIBRATION_RATIOS = (1.5, 3.0)
"""Scatter of single samples against that of their averages: it is noise up to the first, vibration from the second."""
LASTING_VIBRATION = 0.1
"""The share of what vibration leaves in those averages that adds up. The rest is motion, and is taken back."""
NOISIER_THAN_PEER = 10.0
"""A ratio of variances. An IMU is noisy if its noise has grown by this beside another's."""
GYRO_SCALE_ERROR = 0.002
"""The share of a turn rate by which scale and alignment falsify it, for a second at a time."""
INERTIAL_SLOW = {Quantity.GYRO: 3e-4**2, Quantity.FORCE: 0.02**2}
"""Variance of the slow error that an IMU starts with, beside its bias."""
INERTIAL_GAIN = 0.1
"""Per window. How fast that variance moves."""
INERTIAL_RANGE = (0.1, 100.0)
"""The least and the most that it is multiplied by."""
MOST_CHANGE = {Quantity.GYRO: 10.0, Quantity.FORCE: 50.0}
"""Per step, in the quantity's unit. A change far beyond this is a wild reading."""
LEAST_CHANGE = 100.0
"""Variances of an IMU's reading by which the motion may always change in a step."""
TILTED_FIELD = 40.0
"""Variances of the tilt that a step's magnetic heading gains. The field dips, and the tilt's error lasts."""
SHARP_CHANGE = 0.1
"""Metres per second. A change of speed in one step that an accelerometer should not miss."""
MISSED_CHANGE_SECONDS = (0.4, 60.0)
"""Seconds within which misses count as one, and seconds over which they are forgotten."""
MOST_MISSED_CHANGES = 3.5
"""The count at which it is no longer believed against a source of the speed."""
PLANAR_FORCE_PRIOR = 1.0
"""Metres per second squared. The prior of an accelerometer's bias on a planar robot, with its mount's tilt."""
SLOPE_VARIANCE = 0.25
"""Square metres per second to the fourth. Of the part of gravity that lies along the ground."""
SLOPE_NOISE = (2e-4, 2e-3)
"""What is added to that: per second, and per metre."""
SLOPE_COST = 3.0
"""Minus the log probability that the slope changes at once, as at a ramp."""

# Which sources are monitored

MONITORED_SHARES = (0.45, 0.6)
"""Its share of the sources, and of the information, on some state, above which the others cannot outvote a source."""
RELEASED_SHARES = (0.36, 0.52)
"""The same, under which it goes back to being judged by its record."""
CALIBRATED_SHARE = 0.11
"""Its share of the sources above which one with something to calibrate is monitored."""
RELEASE_SECONDS = 600.0
"""Seconds of silence after which a source gives up its place."""

# Noise

NOISE_MEMORY = 600
"""Readings over which a monitored value's white noise is measured."""
NOISE_EVIDENCE = 30
"""Readings before that measure can replace a larger declared variance."""
SETTLING_SECONDS = 1
"""Seconds between workings-out of a source's noise, once it is known and while it is as usual."""
WHITE_RATIOS = (1.45, 1.9)
"""Scatter over three readings against scatter over one: noise is white up to the first, and smooth from the second."""
AS_DECLARED = (1.6, 2.5)
"""The same for scatter against the declared variance, either way. In a fast vehicle, only that can show white noise."""
SMOOTH_WHITE_SHARE = 0.1
"""The share of its declared variance that a smooth position or heading is taken to have as white noise."""
SMOOTH_SLOWNESS = 3.5
"""How many times longer the slow error of a smooth position lasts than that of a raw one."""
SCATTER_RATIO = 16.0
"""A ratio of variances. The rise in noise that the scatter alarm is tuned to."""
SCATTER_EVIDENCE = 15.0
"""Log likelihood ratio at which that alarm sounds. One reading gives a fifth of it at most."""
SCATTER_DELAY = 5.0
"""Seconds before it sounds in which a fault that began is put down to the scatter."""
SCATTER_SECONDS = 30.0
"""Seconds in which the usual noise grows by a factor of e while it sounds, so that a lasting change is accepted."""
HARMLESS_NOISE = 0.3
"""The share of its quantity's `noise` that a source may always have. Most are far quieter at rest than in motion."""
JUMP = 25.0
"""Variances. A reading this far from the line between its neighbours is a jump."""
RESTING_INTERVALS = 2.5
"""Its usual intervals after which a source that is silent when still is taken to have stopped."""
SILENCE_GAIN = 0.2
"""Per reading. How fast that usual interval moves."""
FROZEN_EVIDENCE = 12.0
"""Minus the log probability of a run of exact repeats, at which it is no longer chance."""
TIMING_SHARE = 0.25
"""The share of a rate's change over one tick by which imperfect timing may falsify its mean."""
TIMING_LIMIT = 100.0
"""Variances of the mean. A larger change than this is a jump, and no matter of timing."""
SLOW_WINDOW = 3.0
"""Seconds over which the corrections to a slow error are summed, to learn its size."""
SLOW_CLIP = 6.0
"""Variances. The most that one such sum counts for."""
SLOW_GAINS = (0.7, 0.02, 0.05)
"""Per window. How fast that size moves: at first, in the long run for a raw sensor, and for a smooth one."""
LEAST_SLOW = 0.002
"""The least slow variance, as a share of the white."""
EXCURSION_GROWTH = 1.3
"""Per window. How fast the slow variance of a smooth position grows to cover a fault."""
MOST_EXCURSION = (10.0, 6.0)
"""The most that it grows to: as a multiple of what it declares, and in square metres, as for a cheap receiver."""
OUTAGE_SECONDS = 10.0
"""Seconds of silence after which a smooth position has to settle again."""
UNSETTLED = 4.0
"""Its slow variance then, as a multiple of the usual."""
SETTLED_SECONDS = 10.0
"""Seconds for which every fault must have been steady before slow errors are learned again."""

# Calibration

LEAST_REGRESSOR = 2.0
"""Standard deviations of its reading that a quantity must be from zero to teach a scale."""
CALIBRATION_SECONDS = 1e6
"""Seconds over which a calibration forgets what it has learned."""
RESTART_SHARE = 0.2
"""The share of its prior by which a saved calibration may have changed."""
SHARED_RANGE_OFFSET = 0.5
"""Metres. The standard deviation of the offset that all ranges have in common, as from the tag's antenna delay."""
WEATHER = 10.0
"""Metres. What the zero of a height forgets towards, so that it wanders by 0.3 m in ten minutes."""
RANGED_HEIGHT_SHARE = 0.005
"""The share of its prior that a height's offset has where only ranges can show it."""
CALIBRATION_LIMIT = 4.0
"""Standard deviations of its prior beyond which a calibration is a fault."""

# Hypotheses. Costs are minus log prior probabilities.

FAULT_COST = 9.0
"""For a source to begin a fault."""
CHANGE_COST = 5.0
"""For a faulty source to recover, or to go wrong in another way."""
HOLD_COST = 0.2
"""For a search of the heading, per second that dead reckoning would still hold out."""
OUTLIER_COST = 6.0
"""For one reading to be wild."""
MANOEUVRE_COST = 5.0
"""For a rate to change at once, as in a collision."""
MISCALIBRATION_COST = 1.0
"""For a sensor to need the wide prior of its calibration."""
CAUTION_COST = 4.0
"""For the same, besides, while only smooth positions can bear it out."""
HOLD_SECONDS = 60.0
"""Seconds for which dead reckoning holds out, at most, against an absolute source that keeps one offset."""
POSE_HOLD_SECONDS = 10.0
"""The same against a source of whole poses."""
SPEED_HOLD_SECONDS = 25.0
"""The same for an accelerometer against a source of the speed."""
HOLD_RATIO = 2.0
"""Seconds that it holds out for each second that it had stood."""
LEAST_FAULT = 3.0
"""Standard deviations of its source's noise. The least size of a fault."""
LEAST_DRIFT = 0.18
"""The same per second, for the rate of a drift."""
DRIFT_SECONDS = 15.0
"""Seconds over which that rate changes."""
DRIFT_RETURN = 60.0
"""Seconds in which a drift that has stopped growing returns to zero."""
SURPRISE = 9.0
"""Variances. A residual beyond this makes hypotheses that something has just changed."""
JUDGING_SECONDS = 0.1
"""At faster rates, the bank is pruned and the verdicts are given this often, and whenever the lead changes."""
PROPOSAL_SECONDS = 1.0
"""Seconds between hypotheses that a fault has begun or ended unnoticed."""
GRACE_SECONDS = (2.0, 2.0, 2.0, 8.0)
"""Seconds for which such hypotheses are kept, by turns, since its evidence comes late."""
SEARCH_SECONDS = 8.0
"""Seconds between searches for the heading while the position is in trouble, and for which each is kept."""
RELOCATION_GRACE = 1.1
"""Seconds for which a hypothesis that the state has just jumped is kept."""
USUAL_TURN_VARIANCE = 1.0
"""Square radians per square second. Of a turn rate that nothing has read."""
HEADINGS = 12
"""How many headings such a search tries."""
MERGE_VARIANCES = 2.0
"""Variances of each state within which two hypotheses that blame alike are one."""
BEAM_DEPTH = 30.0
"""Log likelihood ratio by which a hypothesis may trail the likeliest."""
BEAM_WIDTH = 14
"""How many hypotheses are kept, beside those in their grace."""
MOST_BLEND = 4.0
"""Standard deviations by which the other hypotheses may move the published state from the likeliest."""
NEGLIGIBLE_CHANCE = 1e-3
"""The probability under which a hypothesis has no say in the published state."""
BLAME_ODDS = 8.0
"""The odds that a source is at fault at which its score is a half."""
CONFLICT_SECONDS = 3.0
"""Seconds for which a fault must be certain and its source not, before that is called a conflict."""


class Habits(NamedTuple):
    """How sensors of one quantity usually err. Sizes are standard deviations, in the quantity's unit."""

    noise: float
    """What one reading is given until its noise has been seen, if far less is declared."""
    slow_ratio: float
    """The most slow variance that a raw sensor starts with, as a multiple of its white variance."""
    slow_seconds: float
    """The time constant of its slow error."""
    fault: float
    """The size of a fault that begins unnoticed."""
    wander: float
    """How far a faulty source's offset wanders in a second."""
    drift: float
    """The rate of a drift, per second."""
    offset: float = 0.0
    """The prior of a constant offset."""
    scale: float = 0.0
    """The prior of a scale error, as a share. A source that reads a speed has this instead of an offset."""
    usual: float = 1.0
    """The share of that prior which a sensor has if it was set up with some care."""
    cost_rate: float = 0.2
    """What a fault costs per second. Wheels seldom slip for long, and a receiver can be off for minutes."""


HABITS = {
    Quantity.POSITION: Habits(0.1, 20.0, 14.0, fault=2.0, wander=0.02, drift=0.15, cost_rate=0.05),
    Quantity.HEADING: Habits(0.1, 0.3, 10.0, fault=0.3, wander=0.005, drift=0.03, offset=0.3, usual=0.35),
    Quantity.SPEED: Habits(0.1, 0.01, 2.0, fault=0.7, wander=0.02, drift=0.0, scale=0.08, cost_rate=0.4, usual=0.25),
    Quantity.TURN_RATE: Habits(0.1, 0.01, 2.0, fault=0.1, wander=0.005, drift=0.0, offset=0.02, scale=0.3),
    Quantity.RANGE: Habits(0.1, 0.01, 3.0, fault=0.5, wander=0.02, drift=0.1, offset=0.02),
    Quantity.OTHER: Habits(0.0, 0.3, 30.0, fault=0.0, wander=0.0, drift=0.0),
    Quantity.TILT: Habits(0.03, 0.3, 5.0, fault=0.2, wander=0.005, drift=0.02),
    Quantity.GYRO: Habits(0.01, 0.0, 20.0, fault=0.1, wander=0.002, drift=0.0, offset=0.05),
    Quantity.FORCE: Habits(0.1, 0.0, 10.0, fault=1.0, wander=0.02, drift=0.0, offset=0.25),
    Quantity.HEIGHT: Habits(0.1, 3.0, 30.0, fault=2.0, wander=0.02, drift=0.15, offset=300.0, cost_rate=0.1),
}
