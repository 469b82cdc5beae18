cimport cython
cimport libc.math as math
from libc.stdint cimport int64_t

cdef double _LEAST_GAIN, STEPPED
cdef Py_ssize_t FAULT, OFFSET, RANK, SCALE, SKID, SUSPECT

@cython.locals(total=double)
cdef void _mix(double[:, ::1] rows, Py_ssize_t first, Py_ssize_t slot, int64_t[::1] slots, double[::1] factors) except *

@cython.locals(mixed=double[::1], factor=double, source=Py_ssize_t)
cdef void _mix_errors(
    double[:, ::1] covariance,
    double[:, ::1] named,
    Py_ssize_t slot,
    int64_t[::1] slots,
    double[::1] factors,
    double noise,
) except *

@cython.locals(slots=int64_t[::1], factors=double[::1], gain=double, faulty=double, true=double)
cpdef void take_rate(
    double[:, :, ::1] figures,
    const double[:, :] modes,
    double[:, ::1] covariance,
    double[:, ::1] named,
    Py_ssize_t rates,
    Py_ssize_t axis,
    const double[:] row,
    const int64_t[:] terms,
    double reading,
    double variance,
) except *

@cython.locals(slots=int64_t[::1], factors=double[::1], along=double, across=double, swing=double, ahead=double)
@cython.locals(aside=double, turn=double, heading=double)
cpdef void roll_robot(
    double[:, :, ::1] figures,
    double[:, ::1] covariance,
    double[:, ::1] named,
    Py_ssize_t start,
    double seconds,
    const double[:, :] noise,
) except *

@cython.locals(slots=int64_t[::1], factors=double[::1])
cpdef void fade_error(
    double[:, :, ::1] figures,
    double[:, ::1] covariance,
    double[:, ::1] named,
    Py_ssize_t slot,
    double kept,
    double variance,
) except *
