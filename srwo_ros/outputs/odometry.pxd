cimport cython
cimport libc.math as math

from srwo_ros.core.filter cimport vectors as vec
from srwo_ros.core.filter.vectors cimport Quat, Vec
from srwo_ros.frames.pose cimport Pose

cdef double _LONGEST_STEP, _LEVELLING_RATE, _ERROR_SECONDS, _CATCH_UP_SECONDS, _MOST_MISSED


@cython.final
cdef class SmoothOdometry:
    cdef public Pose pose
    cdef object _stamp
    cdef list _travel
    cdef double[::1] _missed, _motion

    @cython.locals(seconds=double, most_tilt=double, motion=double[::1], moved=Pose)
    cpdef double add(self, stamp, Pose estimated, twist, travel) except -1
    @cython.locals(largest=double, made_up=double)
    cdef void _integrate(self, twist, list travel, double seconds) except *


@cython.final
cdef class Drift:
    cdef readonly object covariance
    cdef double[:, :] _total, _added

    @cython.locals(total=double[:, :], added=double[:, :], midway=Quat, step=Vec)
    cpdef void add(self, Pose before, Pose after, twist_covariance, double seconds) except *


cdef void _turn_rows(double[:, :] matrix, Quat rotation) except *
cdef void _swing_rows(double[:, :] matrix, Vec step) except *
cdef Vec _vector(double[:, :] matrix, Py_ssize_t row, Py_ssize_t start) except *
cdef void _put(double[:, :] matrix, Py_ssize_t row, Py_ssize_t start, Vec vector) except *
