cimport cython
cimport libc.math as math

from srwo_ros.core.filter.channels cimport Channel, Value
from srwo_ros.core.filter.course cimport Course
from srwo_ros.core.filter.hypothesis cimport Fault, Hypothesis
from srwo_ros.core.filter.kalman cimport Innovation, Kalman
from srwo_ros.core.filter.kinematics cimport Kinematics
from srwo_ros.core.filter.motion cimport Motion
from srwo_ros.core.filter.noise cimport Noise, Record
from srwo_ros.core.filter.process cimport ProcessNoise

cdef Py_ssize_t CROWD
cdef double DOUBTFUL_MISFIT, GATE, LEAD, PULL_SECONDS, WINDOW_SECONDS, _NEGLIGIBLE


cdef class FilterSet:
    cdef public object layout
    cdef public Motion motion
    cdef public list hypotheses, records, courses
    cdef public Hypothesis challenger
    cdef public Innovation work
    cdef public ProcessNoise process
    cdef public object stamp, step, origin, review_at
    cdef public double time, lead, misfit
    cdef public double[::1] corrections, reductions

    @cython.locals(twin=FilterSet, hypothesis=Hypothesis, record=Record, course=Course)
    cpdef object copy(self)
    cpdef list filters(self)
    cpdef void on_review(self) except *
    cpdef bint is_due(self, double seconds) except -1
    cpdef void review_until(self, object stamp) except *
    @cython.locals(leader=Hypothesis, hypothesis=Hypothesis, seconds=double, body=Kinematics, course=Course)
    cpdef void predict(self, object stamp) except *
    cpdef Kalman peek(self, Hypothesis hypothesis, object stamp)
    @cython.locals(leader=Hypothesis, rival=Hypothesis, total=double, view='double[:, ::1]', gap='double[::1]')
    cpdef object spread_of_rivals(self)
    @cython.locals(course=Course, leader=Hypothesis)
    cpdef object travel_until(self, object stamp)
    @cython.locals(value=Value, noise=Noise, hypothesis=Hypothesis, fault=Fault, kept=double, expected=double)
    cdef void age_errors(self, Channel channel, Record record) except *
    cpdef void update(self, Hypothesis hypothesis, Channel channel, double share) except *
    cdef void note_correction(self) except *
    @cython.locals(element=Py_ssize_t, seen=double, expected=double)
    cpdef double excess_of(self, list elements) except? -2
    @cython.locals(channel=Channel, record=Record, usual=double)
    cpdef void compare_misfits(self) except *
    @cython.locals(leader=Hypothesis, hypothesis=Hypothesis, best=Py_ssize_t, most=double)
    cpdef void choose_leader(self) except *
