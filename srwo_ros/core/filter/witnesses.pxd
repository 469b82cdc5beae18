cimport cython

from srwo_ros.core.filter.channels cimport Channel, Value
from srwo_ros.core.filter.filter_set cimport FilterSet
from srwo_ros.core.filter.hypothesis cimport Hypothesis
from srwo_ros.core.filter.noise cimport Record

cdef double LEAVING_SECONDS


@cython.final
cdef class Witnesses:
    cdef dict _only_readers, _ranges
    cdef bint _crowd_has_ranges

    @cython.locals(channel=Channel, record=Record, leader=Hypothesis, is_present=bint)
    cdef void _hear(self, FilterSet bank) except *
    @cython.locals(value=Value)
    cdef void _add(self, Channel channel) except *
    cpdef set of(self, Channel channel)
