cimport cython
cimport libc.math as math
from libc.stdint cimport int64_t

cdef Py_ssize_t LEVER, MOUNT_YAW, PLACEMENT, X, Y, Z, YAW, VX, VY, YAW_RATE, AX, AY

@cython.locals(forward=double, left=double, east=double, north=double, rate=double, ahead=double, aside=double)
@cython.locals(x=Py_ssize_t, y=Py_ssize_t, yaw=Py_ssize_t, vx=Py_ssize_t, vy=Py_ssize_t, turn=Py_ssize_t)
cpdef void mount_in_plane(
    double[:, :] seen, double[:, :, :] chains, const double[:, :] placements, const int64_t[:] axes
) except *

cdef void _move(
    double[:, :] seen,
    double[:, :, :] chains,
    Py_ssize_t each,
    Py_ssize_t row,
    double step,
    Py_ssize_t cause,
    double slope,
) except *
