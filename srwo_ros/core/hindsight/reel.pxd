cimport cython

from srwo_ros.core.filter.channels cimport Reading
from srwo_ros.core.hindsight.follower cimport Follower

cdef Py_ssize_t _TICK, _PREDICTION, _CROWD, _OTHER


@cython.final
cdef class ReelWriter:
    cdef list _codes, _gaps, _values, _settings, _covariances, _others
    cdef dict _last
    cdef object _stamp
    cdef readonly Py_ssize_t ticks

    cpdef void add(self, entry) except *
    cdef void _add_code(self, code, stamp) except *
    @cython.locals(last=tuple)
    cdef void _add_reading(self, Reading reading, was_rejected) except *
    cdef void _add_setting(self, Reading reading, was_rejected) except *


cdef bint _have_one_setting(Reading first, Reading second) except -1


@cython.final
cdef class ReelPlayer:
    cdef list _codes, _gaps, _settings
    cdef const double[:] _values
    cdef object _numbers, _others, _stamp
    cdef Py_ssize_t _next, _next_value
    cdef readonly Py_ssize_t ticks

    @cython.locals(code=Py_ssize_t)
    cpdef play_tick(self, Follower rerun)
    cdef _crowd_update(self, stamp)
    cdef _next_numbers(self, Py_ssize_t count)
    @cython.locals(reading=Reading, start=Py_ssize_t)
    cdef Reading _reading(self, Reading pattern, stamp, party)
