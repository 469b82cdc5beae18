cimport cython
cimport libc.math as math

from srwo_ros.core.filter cimport hypothesis as hypotheses
from srwo_ros.core.filter cimport vectors as vec
from srwo_ros.core.filter.channels cimport Channel, ForceChannel, Reading, Value
from srwo_ros.core.filter.course cimport Course
from srwo_ros.core.filter.filter_set cimport FilterSet
from srwo_ros.core.filter.hypothesis cimport Fault, Hypothesis
from srwo_ros.core.filter.kalman cimport Innovation, Kalman
from srwo_ros.core.filter.noise cimport Noise, Record
from srwo_ros.core.filter.sightings cimport SightingChannel

cdef double GATE, GROSS, HOLD_SECONDS, HUBER, STANDSTILL_SECONDS, _LOG_OUTLIER_CHANCE, _LEFT_OUT
cdef Reading _ZEROS


cdef class Tracker(FilterSet):
    cpdef bint on_unknown(self, Channel channel) except -1
    cpdef bint is_of_another(self, Channel channel, bint is_gross) except -1
    cpdef void on_gross(self, Channel channel) except *
    cpdef void on_sighting(self, Channel channel, bint is_gross) except *
    cpdef void on_jump(self, Channel channel) except *
    cpdef bint leaves_out(self, Channel channel) except -1
    @cython.locals(channel=Channel, record=Record, lag=double, fault=Fault, course=Course, leader=Hypothesis, variance=double, density=double)
    cpdef void take(self, Reading reading) except *
    @cython.locals(leader=Hypothesis, forces=ForceChannel, element=Py_ssize_t, limit=double)
    cdef bint _is_usable(self, Channel channel, Record record, double lag) except -1
    @cython.locals(value=Value, hypothesis=Hypothesis, limit=double, square=double)
    cdef bint _follows_jump(self, Channel channel, Record record, double lag) except -1
    @cython.locals(value=Value, other=Value, noise=Noise, its_noise=Noise, fault=Fault, is_dead=bint, sighting=SightingChannel)
    cpdef void compare(self, Hypothesis hypothesis, Channel channel, Record record, double lag) except *
    cdef bint _blames(self, Hypothesis hypothesis, Channel channel) except -1
    @cython.locals(noise=Noise, square=double, usual=double, least=double)
    cpdef bint is_gross(self, Channel channel, Record record) except -1
    @cython.locals(leader=Hypothesis, value=Value, noise=Noise, nis=double, is_sound=bint, is_believed=bint)
    cdef void _correct_all(self, Channel channel, Record record, double lag) except *
    @cython.locals(noise=Noise, is_sighting=bint)
    cdef void _note_innovation(self, Channel channel, Record record, bint is_sound) except *
    cdef void _clear_strays(self, Record record) except *
    @cython.locals(hypothesis=Hypothesis)
    cdef void _correct_rivals(self, Hypothesis leader, Channel channel, Record record, double lag) except *
    @cython.locals(hypothesis=Hypothesis, excess=double)
    cdef void _hold_back_newborn(self, Hypothesis leader) except *
    @cython.locals(work=Innovation, kalman=Kalman, misfit=double, fault=Fault, weight=double, sighting=SightingChannel, is_surprised=bint)
    cdef double _correct(self, Hypothesis hypothesis, Channel channel, Record record, double lag) except? -1
    cdef bint _is_hearsay(self, Hypothesis hypothesis, SightingChannel channel, Record record) except -1
    @cython.locals(size=Py_ssize_t)
    cdef void _update_faults(self, Hypothesis hypothesis) except *
    cdef Record _marker_record(self, Record record)
    cdef Fault _marker_fault(self, Hypothesis hypothesis, Record record)
    @cython.locals(channel=Channel, record=Record)
    cdef bint _stands(self) except -1
    @cython.locals(channel=Channel, record=Record)
    cdef bint _reads_only_zeros(self, Channel wheels) except -1
    @cython.locals(hypothesis=Hypothesis)
    cdef void _constrain(self, Channel channel, double variance, bint must_agree) except *
