cimport cython
cimport libc.math as math
from libc.stdint cimport int64_t

from srwo_ros.core.filter cimport kalman as algebra
from srwo_ros.core.filter cimport vectors as vec
from srwo_ros.core.filter.channels cimport Channel
from srwo_ros.core.filter.kalman cimport Innovation, Kalman
from srwo_ros.core.filter.noise cimport Noise, Record
from srwo_ros.core.filter.vectors cimport Vec

cdef double DRIFT_SECONDS, SEARCH_SECONDS, SETTLING_SECONDS, _WANDER_GAIN


@cython.final
cdef class Fault:
    cdef public double found
    cdef public Py_ssize_t element, size, readings
    cdef public double onset, reversals, last_change
    cdef public bint drifts
    cdef readonly double[::1] wander

    @cython.locals(twin=Fault)
    cpdef Fault copy(self)
    @cython.locals(noise=Noise, step=double, steady=double, settling=double, of_rate=bint, speed=Py_ssize_t, rate=Py_ssize_t)
    cdef void predict(self, Kalman kalman, Innovation work, Channel channel, Record record) except *
    @cython.locals(drift=double)
    cpdef list squares(self, Kalman kalman, double seconds)
    cdef void add_to(self, Kalman kalman, Innovation work) except *
    cdef void follow(self, Kalman kalman, Innovation work, bint is_surprised) except *
    cdef void follow_marker(self, Kalman kalman, Vec miss, double gap, bint is_surprised) except *


@cython.final
cdef class Detector:
    cdef readonly Channel channel
    cdef readonly object block
    cdef readonly double onset, log_prior
    cdef readonly bint is_slope, is_jump
    cdef readonly tuple means, deviations
    cdef readonly Py_ssize_t width
    cdef readonly bint of_rate

    @cython.locals(noise=Noise)
    cpdef double signature(self, Record record, Py_ssize_t row) except? -1


@cython.final
cdef class Hypothesis:
    cdef readonly Kalman kalman
    cdef public double log_weight, founded, born
    cdef public Py_ssize_t relocations
    cdef public object history
    cdef readonly dict faults
    cdef readonly list detectors
    cdef int64_t[::1] _widths, _channels
    cdef readonly frozenset watched
    cdef readonly double[::1] scores
    cdef readonly double[:, ::1] information

    @cython.locals(twin=Hypothesis)
    cpdef Hypothesis copy(self)
    cpdef bint is_searching(self, double time)
    @cython.locals(detector=Detector, first=Py_ssize_t)
    cdef void write_signatures(self, Channel channel, Record record, Innovation work) except *
    cdef void gather_evidence(self, Channel channel, Innovation work, double share) except *
    @cython.locals(detector=Detector, first=Py_ssize_t, column=Py_ssize_t)
    cdef void _ignore_slips(self, Channel channel, Innovation work) except *
    @cython.locals(detector=Detector, first=Py_ssize_t, gain=double, score=double, information=double, mean=double, deviation=double, other=double)
    cpdef list log_odds(self, Innovation work)
    @cython.locals(detector=Detector, old=Kalman, firsts=dict, first=Py_ssize_t, count=Py_ssize_t, widest=Py_ssize_t, column=Py_ssize_t, scores='double[::1]', information='double[:, ::1]')
    cpdef void set_detectors(self, list detectors) except *
    cdef void _take_directions(self, Kalman other, Py_ssize_t first, Py_ssize_t column, Py_ssize_t count) except *
    @cython.locals(detector=Detector, place=Py_ssize_t)
    cdef void _list_detectors(self, list detectors) except *


cdef double log_likelihood(Innovation work, Py_ssize_t size, double misfit, double log_outlier_chance)
