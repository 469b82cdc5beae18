cimport cython
cimport libc.math as math

cdef double _MOST_INFORMATION

@cython.locals(total=double)
cdef bint _factorise(const double[:, :] matrix, double[:, ::1] root) except -1

@cython.locals(marks=cython.uchar[:, ::1])
cpdef dependences(const double[:, :, :] jacobians)

@cython.locals(doubts=double[:, ::1], part=double[::1], factor=double)
cpdef doubts_of(const double[:, :] root, const double[:, :, :] jacobians, const unsigned char[:, :] marks)

@cython.locals(total=double, pull=double, weighted=double)
cdef void _add_information(
    double[:, ::1] sums,
    const double[:, :, :] jacobians,
    const unsigned char[:, :] marks,
    const double[:, :] residuals,
    const double[:, :] weights,
) except *

@cython.locals(work=double[:, ::1], sums=double[:, ::1], normal=double[:, ::1], pull=double[::1])
@cython.locals(step=double[::1], root=double[:, ::1], terms=double, half=double, total=double)
cpdef solve_normal(
    const double[:, :] prior_root,
    const double[:, :, :] jacobians,
    const unsigned char[:, :] marks,
    const double[:, :] residuals,
    const double[:, :] weights,
)
