cimport cython

from srwo_ros.core.filter cimport vectors as vec
from srwo_ros.core.filter.jacobian cimport Jacobian
from srwo_ros.core.filter.vectors cimport Quat, Vec

cdef Py_ssize_t POSITION, ATTITUDE, VELOCITY, RATES, FORCE
cdef double LEAST_SCALE


@cython.final
cdef class Kinematics:
    cdef readonly Py_ssize_t[15] elements
    cdef readonly bint in_body_axes, tilts
    cdef readonly Py_ssize_t number, speed_scale, turn_scale
    cdef readonly Vec position, angles, velocity, world_velocity, rates, force
    cdef public Vec steady_velocity, steady_rates
    cdef readonly Quat attitude
    cdef readonly double speed_gain, turn_gain

    cpdef void load(self, double[::1] mean) except *
    @cython.locals(angles=Vec)
    cdef int load_attitude(self, double[::1] mean) except -1
    @cython.locals(x=Py_ssize_t, y=Py_ssize_t, z=Py_ssize_t)
    cdef Vec read(self, double[::1] mean, Py_ssize_t first) except *
    cdef int write(self, double[::1] mean, Py_ssize_t first, Vec vector) except -1
    cdef int by(self, Jacobian jacobian, Py_ssize_t row, Py_ssize_t first, Vec gradient) except -1
    cdef int by_rates(self, Jacobian jacobian, Py_ssize_t row, Vec gradient) except -1
    cdef int by_velocity(self, Jacobian jacobian, Py_ssize_t row, Vec gradient) except -1
    cdef int by_world_velocity(self, Jacobian jacobian, Py_ssize_t row, Vec gradient) except -1


cdef double gain_of(double[::1] mean, Py_ssize_t scale) except? -1
