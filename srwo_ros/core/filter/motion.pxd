cimport cython
cimport libc.math as math
from libc.stdint cimport int64_t

from srwo_ros.core.filter cimport vectors as vec
from srwo_ros.core.filter.jacobian cimport Jacobian
from srwo_ros.core.filter.kalman cimport Innovation, Kalman
from srwo_ros.core.filter.kinematics cimport Kinematics
from srwo_ros.core.filter.process cimport ProcessNoise
from srwo_ros.core.filter.vectors cimport Quat, Vec

cdef Py_ssize_t POSITION, ATTITUDE, VELOCITY, RATES, FORCE
cdef double TURN_SECONDS


cdef class Motion:
    cdef readonly object model
    cdef readonly Py_ssize_t size, visible
    cdef readonly double[::1] pace
    cdef readonly double gravity
    cdef readonly bint any_period, continuous
    cdef int64_t[::1] _angles
    cdef bint _adds_plainly

    @cython.locals(state='double[::1]', transition='double[:, ::1]', noise='double[:, ::1]', change=double)
    cpdef void predict(
        self, Kalman kalman, Innovation work, ProcessNoise process, double start, double seconds, object stamp
    ) except *
    @cython.locals(first=Py_ssize_t)
    cpdef void add(self, double[::1] mean, double[::1] correction) except *
    cdef void subtract(self, double[::1] mean, double[::1] origin, double[::1] gap) except *
    @cython.locals(gap=double)
    cpdef bint are_near(self, Kalman first, Kalman second) except -1
    cpdef void set_back(self, double[::1] mean, double seconds) except *
    cpdef void to_model(self, Kalman kalman, Innovation work) except *
    cpdef void from_model(self, Kalman kalman, Innovation work) except *
    @cython.locals(view='double[::1]')
    cpdef object state_of(self, double[::1] mean)
    cpdef void by_state(self, Jacobian jacobian, Py_ssize_t row, Py_ssize_t state, double factor) except *
    cdef void _wrap(self, double[::1] mean) except *


cdef class RigidMotion(Motion):
    cdef bint _turns_noise
    cdef readonly Kinematics body
    cdef double[::1] _noise
    cdef double _driven_noise

    @cython.locals(driven=Vec)
    cpdef void predict(
        self, Kalman kalman, Innovation work, ProcessNoise process, double start, double seconds, object stamp
    ) except *
    @cython.locals(element=Py_ssize_t, density=double, length=double, kept=double)
    cdef void _add_noise(self, Kalman kalman, ProcessNoise process, double start, double seconds, Vec driven) except *
    @cython.locals(body=Kinematics, along=Vec, first=Py_ssize_t, second=Py_ssize_t, share=double)
    cdef void _add_along(self, Kalman kalman, Vec axis, double variance) except *
    @cython.locals(gravity=Vec, rows=Py_ssize_t, row=Py_ssize_t)
    cdef void _move(self, Kalman kalman, Innovation work, double seconds, Vec driven) except *
    cdef void _by_acceleration(
        self, Jacobian jacobian, Py_ssize_t row, Vec gradient, Quat attitude, Vec driven, Vec acceleration
    ) except *
    @cython.locals(attitude=Quat, velocity=Vec, rates=Vec)
    cdef void subtract(self, double[::1] mean, double[::1] origin, double[::1] gap) except *
    @cython.locals(view='double[::1]')
    cpdef object state_of(self, double[::1] mean)
    @cython.locals(rows=Py_ssize_t)
    cdef void _aim_at_twist(self, Kalman kalman, Innovation work) except *
