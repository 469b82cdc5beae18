cimport cython

from srwo_ros.core.filter.channels cimport Channel
from srwo_ros.core.filter.filter_set cimport FilterSet
from srwo_ros.core.filter.hypothesis cimport Hypothesis
from srwo_ros.core.filter.noise cimport Record
from srwo_ros.core.filter.tracker cimport Tracker


cdef class Follower(Tracker):
    cdef public list changes
    cdef readonly bint was_rejected
    cdef dict _spans
    cdef Py_ssize_t _next_change

    @cython.locals(twin=Follower)
    cpdef object copy(self)
    @cython.locals(record=Record)
    cpdef bint leaves_out(self, Channel channel) except -1
    cdef bint _is_at_fault(self, key) except -1
    cpdef void update(self, Hypothesis hypothesis, Channel channel, double share) except *
