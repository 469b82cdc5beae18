cimport cython
cimport libc.math as math
from libc.stdint cimport int64_t

cdef Py_ssize_t SCORE, MEMORY_USED, MISSES, NOISE, LAST_VALUE, REPEATS, CHECK, ADMISSION
cdef Py_ssize_t BIAS, RECENT, POWER, JITTER, LAST_RESIDUAL
cdef Py_ssize_t DECLARED, VARIANCE, MEAN, DIFFERENCE, LAST
cdef int64_t RECORD_TICKS, _NEW, _TRUSTED, _UNCHECKED, _OUTLIER, _BIASED, _NOISY, _STUCK
cdef double BIAS_TOLERANCE, EXCUSED_RATIO, LEAST_CHECK, MAX_PERSISTENCE, RECENT_MEMORY, RECORD_MEMORY
cdef double LIMIT, _RECENT_GAIN

@cython.locals(size=double, change=double, steps=double, summed=double, fit=double, gain=double, early=double)
@cython.locals(residual=double, gap=double, step=double, news=double)
cpdef void learn_residuals(
    double[:, :] tallies,
    double[:, :, :] moments,
    const double[:, :] residuals,
    const double[:] gates,
    const double[:] checks,
    const double[:, :] values,
    const int64_t[:] dimensions,
    const double[:] spreads,
    const double[:, :] persistences,
    const double[:] changes,
) except *

@cython.locals(scores=double[::1], bias=double, persistence=double, allowed=double, hits=double, share=double)
cpdef score_records(
    const double[:, :] tallies,
    const double[:, :] biases,
    const double[:, :] persistences,
    const double[:] chances,
    const unsigned char[:] nonlinear,
    double excused,
)

@cython.locals(found=int64_t[::1], row=Py_ssize_t)
cpdef judge_records(
    const double[:, :] tallies,
    const double[:] spreads,
    const int64_t[:] steps,
    const double[:] weights,
    const int64_t[:] rows,
)

@cython.locals(spreads=double[::1])
cpdef spreads_of(const double[:] noise)

@cython.locals(persistences=double[:, ::1], own=double)
cpdef persistences_of(const double[:, :] power, const double[:, :] jitter)

@cython.locals(own=double[::1], gain=double, recent=double, miss=double, limit=double, scale=double)
cpdef learn_moments(
    double[:, :, :] moments,
    const double[:] earlier,
    const double[:, :] scales,
    const double[:, :] before,
    const double[:, :] after,
    const double[:] limits,
)

@cython.locals(found=double[:, ::1], surprise=double, excess=double)
cpdef plausibility(
    const double[:, :] residuals,
    const double[:, :] doubts,
    const double[:] spreads,
    const double[:] gates,
    const unsigned char[:] trusted,
)

@cython.locals(found=double[:, ::1], largest=double, doubt=double, admitted=double, share=double, used=double)
cpdef cut_gains(
    const double[:] scores,
    const double[:] tails,
    const double[:] fits,
    const double[:] admission,
    const double[:, :] doubts,
    const int64_t[:] dimensions,
    const double[:] spreads,
    const double[:, :] persistences,
)

@cython.locals(shares=double[::1], total=double)
cpdef by_others(const double[:, :] reads, const double[:] support, const int64_t[:] rows)
