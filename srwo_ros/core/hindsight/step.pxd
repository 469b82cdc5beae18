cimport cython

from srwo_ros.core.filter.hypothesis cimport Hypothesis
from srwo_ros.core.filter.kalman cimport Innovation, Kalman
from srwo_ros.core.filter.motion cimport Motion

cdef double _ROUNDING


@cython.final
cdef class Step:
    cdef readonly object stamp, last_fix
    cdef readonly Py_ssize_t size
    cdef Motion _motion
    cdef Kalman _kalman
    cdef object _transition
    cdef double[::1] _adjoint
    cdef double[:, ::1] _information

    cdef void _take(self, Hypothesis hypothesis) except *
    @cython.locals(state=Py_ssize_t)
    cpdef list unknown(self, double[::1] limits)
    @cython.locals(kalman=Kalman)
    cpdef tuple smoothed(self, adjoint, information, double lead, Innovation work)
    @cython.locals(covariance=double[:, ::1])
    cdef void _reduce(self, double[:, ::1] reduction) except *
    @cython.locals(scores=double[::1], sums=double[:, ::1])
    cpdef tuple earlier(self, adjoint, information)
