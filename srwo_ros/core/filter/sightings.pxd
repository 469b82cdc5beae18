cimport cython
cimport libc.math as math

from srwo_ros.core.filter cimport vectors as vec
from srwo_ros.core.filter.channels cimport Channel, Reading, Value
from srwo_ros.core.filter.kalman cimport Innovation, Kalman
from srwo_ros.core.filter.vectors cimport Quat, Vec

cdef Py_ssize_t ATTITUDE, POSE_AXES, _RANGE, _BEARING, _YAW
cdef double NEAREST, _LEFT_OUT


cdef class MarkerChannel(Channel):
    cdef readonly bint is_fixed


cdef class SightingChannel(Channel):
    cdef readonly bint is_foreign
    cdef public Py_ssize_t displacement
    cdef readonly Vec line, miss
    cdef list _parts
    cdef double[:, ::1] _by_party
    cdef Quat _facing

    @cython.locals(part=Py_ssize_t, residual=double, seen=Vec, local=Vec)
    cpdef void compare(self, Kalman kalman, Reading reading, double lag, Innovation work) except *
    @cython.locals(mask=Vec, position=Vec, attitude=Quat, line=Vec, by_local=Vec, part=Py_ssize_t, side=double, distance=double, square=double, first=Py_ssize_t)
    cdef void expect(self, double[::1] mean, Reading reading, Innovation work) except *
    cdef Quat _attitude_then(self)
    cdef void _by(self, Py_ssize_t row, Vec by_position, Vec by_attitude) except *
    cdef void add_errors(self, Kalman kalman, Reading reading, Innovation work) except *
    @cython.locals(value=Value, read=double)
    cpdef list own_end(self, Kalman kalman, Reading reading, double lag, Innovation work)
