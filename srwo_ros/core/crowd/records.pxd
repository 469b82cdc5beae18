cimport cython
cimport libc.math as math
from libc.stdint cimport int64_t

cdef Py_ssize_t SCORE, MEMORY_USED, MISSES, NOISE, LAST_VALUE, REPEATS, CHECK, ADMISSION
cdef Py_ssize_t BIAS, RECENT, POWER, JITTER, LAST_RESIDUAL
cdef int64_t RECORD_TICKS, _NEW, _TRUSTED, _UNCHECKED, _OUTLIER, _BIASED, _NOISY, _STUCK
cdef double BIAS_TOLERANCE, EXCUSED_RATIO, LEAST_CHECK, MAX_PERSISTENCE, RECENT_MEMORY, RECORD_MEMORY
cdef const double[:] _CHANCE, _CHANGE


@cython.final
cdef class Records:
    cdef object _table, _rows, _batch, _blocks
    cdef readonly object scores, spreads, persistences
    cdef double[:, :] _tallies
    cdef double[:, :, :] _moments
    cdef double[::1] _spreads
    cdef double[:, ::1] _persistences
    cdef const int64_t[:] _dimensions
    cdef const unsigned char[:] _trusted

    @cython.locals(scores=double[::1], width=Py_ssize_t, power=double, jitter=double)
    cdef void _read(self) except *
    @cython.locals(values='const double[:, :]', normalised=double[::1], summed=double, is_repeat=bint)
    cpdef learn(
        self,
        const double[:, :] residuals,
        const double[:, :] doubts,
        const double[:] gates,
        const double[:] checks,
        const double[:] admission,
        double usual,
    )
    @cython.locals(size=double, change=double, steps=double, fit=double, gain=double, early=double, recent=double)
    @cython.locals(residual=double, gap=double, step=double, clipped=double, memory=double, misses=double, noise=double)
    cdef void _learn_source(self, Py_ssize_t source, double[::1] residuals, double gate, double news) except *
    @cython.locals(scores=double[::1], nonlinear='const unsigned char[:]', bias=double, persistence=double)
    @cython.locals(allowed=double, hits=double, share=double, tolerated=double)
    cdef _scored(self, double excused)


cdef double _spread(double noise)
@cython.locals(own=double)
cdef double _persistence(double power, double jitter)
@cython.locals(tallies=double[:, :], found=double[::1], row=Py_ssize_t)
cpdef beliefs(table, const int64_t[:] rows)
@cython.locals(tallies=double[:, :], steps=int64_t[:], weights=double[:], found=int64_t[::1], row=Py_ssize_t)
@cython.locals(spread=double)
cpdef verdicts(table, const int64_t[:] rows)
@cython.locals(tallies=double[:, :], moments=double[:, :, :], dimensions=int64_t[:])
@cython.locals(weight=double, weights=double, logs=double, total=double)
cpdef double usual_persistence(table, const double[:] support) except -1
