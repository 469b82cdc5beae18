cimport cython
cimport libc.math as math
from libc.stdint cimport int64_t

@cython.locals(dimensions=int64_t[::1], padded=double[:, ::1], width=int64_t, place=Py_ssize_t)
cpdef padded_columns(rows, Py_ssize_t most)

cpdef bint are_within(const double[:, :] values, double most) except -1

@cython.locals(sums=double[::1])
cpdef squared_lengths(const double[:, :] values)

cpdef bint ascending(const int64_t[:] rows) except -1

@cython.locals(found=int64_t[:, ::1], groups=Py_ssize_t, tied=bint)
cpdef group(const int64_t[:] order, const int64_t[:] rows, const int64_t[:] stamps)

@cython.locals(times=int64_t[::1], means=double[:, ::1], earlier=int64_t, total=double, gap=double, first=Py_ssize_t)
@cython.locals(last=Py_ssize_t, reading=Py_ssize_t)
cpdef group_means(
    const int64_t[:] stamps, const double[:, :] values, const int64_t[:] bounds, const unsigned char[:, :] angles
)
