cimport cython

from srwo_ros.core.filter.channels cimport Channel, Reading
from srwo_ros.core.filter.hypothesis cimport Hypothesis
from srwo_ros.core.filter.noise cimport Record
from srwo_ros.core.filter.tracker cimport Tracker


@cython.final
cdef class TapedBank:
    cdef readonly Tracker bank
    cdef readonly object note

    @cython.locals(channel=Channel, record=Record, leader=Hypothesis, was_rejected=bint)
    cdef void _note_taken(self, Reading reading, in_hindsight) except *
