cimport cython
cimport libc.math as math
from libc.stdint cimport int64_t

cdef double NEAREST
cdef Py_ssize_t RANGE, BEARING, AHEAD, ASIDE, LEVER, MOUNT_YAW, PLACEMENT, X, Y, Z, YAW, VX, VY, YAW_RATE, AX, AY

@cython.locals(distance=double, by_x=double, by_y=double, by_facing=double, by_turn=double, arm_x=double, arm_y=double)
@cython.locals(far_x=double, far_y=double, dx=double, dy=double, facing=double)
cpdef void sight(
    const int64_t[:] parts,
    const double[:] own,
    const double[:] mount,
    const double[:] other,
    const double[:] marker,
    double[:] values,
    double[:, :] slopes,
) except *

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
