cimport cython
cimport libc.math as math

from srwo_ros.core.filter cimport vectors as vec
from srwo_ros.core.filter.kalman cimport Kalman
from srwo_ros.core.filter.kinematics cimport Kinematics

cdef Py_ssize_t VELOCITY, _AXES
cdef double GATE


@cython.final
cdef class Course:
    cdef readonly double[6] travel, steady
    cdef double _travelled_at

    @cython.locals(twin=Course)
    cpdef Course copy(self)
    cpdef void travel_on(self, Kinematics body, double[::1] mean, double time) except *
    @cython.locals(element=Py_ssize_t, now=double)
    cpdef void relinearise(self, Kinematics body, Kalman kalman) except *
    cpdef void lend(self, Kinematics body) except *


cdef double _twist(Kinematics body, Py_ssize_t axis)
