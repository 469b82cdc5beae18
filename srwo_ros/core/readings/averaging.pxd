cimport cython
cimport libc.math as math
from libc.stdint cimport int64_t

from srwo_ros.core.readings.form cimport Form
from srwo_ros.core.readings.readings cimport Readings


cdef class Means(Readings):
    cdef object singles
    cdef list attitudes

    cpdef object batch(self)


@cython.locals(owners=int64_t[:], stamps=int64_t[:], values=double[:, :], order=int64_t[:])
@cython.locals(means=Means, mean_rows=int64_t[:], mean_stamps=int64_t[:], mean_values=double[:, :], form=Form)
@cython.locals(count=Py_ssize_t, first=Py_ssize_t, end=Py_ssize_t, newest=Py_ssize_t, used=Py_ssize_t)
@cython.locals(source=Py_ssize_t)
cpdef tuple one_per_source(Readings readings, rows, list drops, bint average)

cdef bint _is_ascending(const int64_t[:] rows) except -1

@cython.locals(first=Py_ssize_t, end=Py_ssize_t, place=Py_ssize_t, is_same_source=bint)
cdef void _break_ties(Readings readings, int64_t[:] order, const int64_t[:] rows, const int64_t[:] stamps) except *

@cython.locals(newest=Form, form=Form, last=Py_ssize_t, used=Py_ssize_t, at=Py_ssize_t, after=Py_ssize_t, is_copy=bint)
cdef Py_ssize_t _sift(
    Readings readings, int64_t[:] places, const int64_t[:] stamps, const double[:, :] values, list drops, bint average
) except -1

@cython.locals(earlier=int64_t, newest=int64_t)
cdef int64_t _mean_stamp(const int64_t[:] stamps, const int64_t[:] places) except? -1

@cython.locals(newest=double, total=double, gap=double, is_angle=bint)
cdef void _average(const double[:, :] values, const int64_t[:] places, Form form, double[:] mean) except *
