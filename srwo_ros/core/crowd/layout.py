"""The rows of the crowd's blocks in the source table, with a fresh source's values."""

TALLIES = {
    "score": 1.0,
    "memory": 0.0,
    "misses": 0.0,
    "noise": 1.0,
    "last_value": 0.0,
    "repeats": 0.0,
    "check": 0.0,
    "admission": 1.0,
}
SCORE, MEMORY_USED, MISSES, NOISE, LAST_VALUE, REPEATS, CHECK, ADMISSION = range(len(TALLIES))

MOMENTS = {"bias": 0.0, "recent_bias": 0.0, "power": 0.3, "jitter": 0.3, "last_residual": 0.0}
BIAS, RECENT, POWER, JITTER, LAST_RESIDUAL = range(len(MOMENTS))

VARIANCE_MOMENTS = ("declared", "variance", "mean_miss", "difference", "last_miss")
DECLARED, VARIANCE, MEAN, DIFFERENCE, LAST = range(len(VARIANCE_MOMENTS))
