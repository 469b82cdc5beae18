cimport cython
cimport libc.math as math

from srwo_ros.core.filter cimport vectors as vec
from srwo_ros.core.filter.channels cimport Channel, Reading, Value
from srwo_ros.core.filter.vectors cimport Vec

cdef double SCATTER_SHARE, VIBRATION_SHARE, GATE, JUMP_RATIO, NOISE_EVIDENCE, NOISE_MEMORY, NOT_MEASURED, _FEW, _ALARM_GAIN, _MISFIT_MEMORY
cdef double BLAME_ODDS, MISFIT, WINDOW_SECONDS
cdef Py_ssize_t _STRIDE


@cython.final
cdef class Noise:
    cdef bint _is_angle, _vibrates
    cdef double _typical, _share, _most_ratio, _least_correlated, _near, _far, _product, _last_bend
    cdef double _innovations, _unexplained
    # Twice the stride, and one.
    cdef double[7] _times, _levels
    cdef Py_ssize_t _remembered
    cdef readonly double seconds, least_fault, fault_wander, bends, whiteness, last, change, usual_change, declared, white, correlated
    cdef public double assumed, followed, pull
    cdef readonly bint varies, is_measured

    @cython.locals(twin=Noise)
    cdef Noise copy(self)
    cdef void take(self, double time, double value, double declared, bint learns)
    cpdef bint has_jumped(self)
    @cython.locals(square=double)
    cdef void note_change(self)
    cdef void note_innovation(self, double residual, double predicted)
    @cython.locals(level=double, bend=double, far=double, age=Py_ssize_t)
    cdef void _remember(self, double time)
    cdef double _bend(self, Py_ssize_t stride)
    @cython.locals(white=double, correlated=double, is_placeholder=bint, typical=double)
    cdef void _derive(self)


@cython.final
cdef class Record:
    cdef readonly list noises
    cdef readonly Reading reading
    cdef readonly double first_heard_at, heard_at, gap, interval, count, repeats, repeating, changed_at
    cdef readonly double sound_count, nis_sum
    cdef readonly bint is_zero, has_jumped
    cdef bint _may_repeat, was_gross
    cdef public double misfit, recent_misfit, weight, usual_score, faulty_share, fits_at, believed_at, strays, strayed_at
    cdef public Vec last_rates

    @cython.locals(twin=Record, noise=Noise)
    cpdef Record copy(self)
    cdef void hear(self, double time)
    @cython.locals(value=Value, noise=Noise, has_changed=bint, declared=double)
    cdef void take(self, Channel channel, Reading reading, double time, bint learns) except *
    @cython.locals(noise=Noise)
    cpdef bint is_frozen(self) except -1
    cpdef bint is_present(self, double time)
    cpdef bint is_disputed(self, double time)
    cpdef bint is_remarkable(self, double time) except -1
    cpdef void note_doubt(self, double time, double chance) except *
    cpdef void note_false_alarm(self, double log_likelihood_ratio)
    @cython.locals(seconds=double, memory=double)
    cdef void note_fit(self, double nis, bint is_faulty)
