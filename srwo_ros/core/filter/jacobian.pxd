cimport cython
from libc.stdint cimport int64_t

from srwo_ros.core.filter.vectors cimport Vec

ctypedef (Py_ssize_t, Py_ssize_t, Py_ssize_t) Three

cdef Py_ssize_t MAX_STATES


@cython.final
cdef class Jacobian:
    cdef int64_t[::1] _rows, _columns
    cdef double[::1] _factors
    cdef Py_ssize_t _count
    cdef readonly Py_ssize_t height, width
    cdef bint is_shared

    cpdef void clear(self, Py_ssize_t height, Py_ssize_t width) except *
    cpdef int add(self, Py_ssize_t row, Py_ssize_t column, double factor) except -1
    cdef int add_three(self, Py_ssize_t row, Three columns, Vec factors) except -1
    @cython.locals(total=double)
    cdef double applied(self, Py_ssize_t row, double[::1] vector)
    cdef void scale_row(self, Py_ssize_t row, double factor)
    @cython.locals(row=Py_ssize_t, column=Py_ssize_t, factor=double, entry=Py_ssize_t)
    @cython.locals(second=Py_ssize_t, third=Py_ssize_t, second_factor=double, third_factor=double)
    cdef void multiply(self, double[:, ::1] matrix, double[:, ::1] product) except *
    @cython.locals(row=Py_ssize_t, column=Py_ssize_t, factor=double)
    cdef void complete(self, double[:, ::1] product, double[:, ::1] square)
