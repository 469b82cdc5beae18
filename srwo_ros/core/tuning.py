"""The default estimator's tuned constants. Each is followed by its unit and its meaning."""

# Records

BIAS_TOLERANCE = 0.3
"""Standard deviations. The bias that every real sensor is allowed."""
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
SILENT_INTERVALS = 10
"""Its usual intervals for which a source may go unheard."""
SILENT_SECONDS = 2
"""Seconds for which any source may."""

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
